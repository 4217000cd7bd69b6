"""A tidy table of estimates by group."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby

import pandas as pd

from trueprev.analysis.groups import Group, make_groups
from trueprev.analysis.request import Request
from trueprev.analysis.workers import shared_out
from trueprev.core.options import about, option, within
from trueprev.core.results import Estimate
from trueprev.core.wording import some
from trueprev.methods.comparison.functions import risk_difference, risk_ratio
from trueprev.methods.comparison.measures import RISK_RATIO
from trueprev.methods.single.interval import prevalence
from trueprev.methods.single.strata import standardise, whole_counts
from trueprev.methods.surveys.contrasts import contrast
from trueprev.methods.surveys.korn_graubard import SurveyEstimate, domain_estimate
from trueprev.reading import text
from trueprev.reading.records import Progress
from trueprev.reading.survey import Survey


@dataclass(frozen=True, eq=False)
class Analysis:
    """Everything behind `estimate_table`, for the command line and the report.

    Each list has an item for each group. A group's reference is the group that it is compared
    with, which may be itself.
    """

    request: Request
    by: tuple[str, ...]
    survey: Survey
    groups: list[Group]
    estimates: list[Estimate]
    references: list[Group | None]
    comparisons: list[Estimate | None]

    @property
    def no_effect(self) -> float:
        """What the reference group has, compared with itself."""
        return float(self.request.measure.of(0.5, 0.5))

    @property
    def prefix(self) -> str:
        """What a note on a comparison starts with."""
        return f"{self.request.compare.capitalize()}: "

    def result_notes(self, index: int) -> tuple[str, ...]:
        """The notes on one group's estimate and comparison."""
        own, found, base = (
            self.estimates[index].notes,
            self.comparisons[index],
            self.references[index],
        )
        if not found or not base:
            return own
        # What the comparison says about this group's own counts has been said already.
        more = [note for note in found.notes if " in the study group" not in note]
        doubts = [
            warning for warning in base.warnings if warning not in self.groups[index].warnings
        ]
        more += [f"The reference group has a warning. {warning}" for warning in doubts]
        return own + tuple(self.prefix + note for note in more if note not in own)

    @property
    def table(self) -> pd.DataFrame:
        rows = []
        for index, (group, result) in enumerate(zip(self.groups, self.estimates, strict=True)):
            row: dict[str, object] = dict(zip(self.by, group.labels, strict=True))
            row |= {
                "positive": group.positive,
                "tested": group.tested,
                "apparent": group.apparent,
            }
            row |= {name: getattr(result, name) for name in ("estimate", "low", "high", "method")}
            row["notes"] = " ".join(group.notes + self.result_notes(index) + group.warnings)
            if columns := self.request.comparison_columns:
                found = self.comparisons[index]
                values = self.no_effect, math.nan, math.nan
                if found:
                    values = found.estimate, found.low, found.high
                row |= zip(columns, values, strict=True)
            if isinstance(result, SurveyEstimate):
                row |= {name: getattr(result, name) for name in self.request.design_columns}
            rows.append(row)
        table = pd.DataFrame(rows)
        table.attrs = {"read": self.survey.read, "notes": self.survey.notes + self.survey.warnings}
        return table


def analyse(request: Request, progress: Progress | None = None, cores: int = 1) -> Analysis:
    """Carry out a request: read the data, estimate each group, and compare it if asked.

    With several `cores`, a long run is shared among new processes. The results are the same.
    """
    survey, names, groups = make_groups(request, progress)
    references = _references(groups, names, request)
    # Many small groups share their counts, and are then computed once.
    keys = [_inputs(group, base) for group, base in zip(groups, references, strict=True)]
    jobs: dict[Hashable, tuple[Group, Group | None]] = {}
    for key, group, base in zip(keys, groups, references, strict=True):
        jobs.setdefault(key, (group, base))
    if request.design:
        cores = 1  # Each group holds the whole design, which takes longer to send than to use.
    work = partial(_results, request, bool(names))
    known = {}
    for key, results in zip(jobs, shared_out(work, list(jobs.values()), cores), strict=True):
        known[key] = results
        if progress:
            progress(f"Estimating group {len(known):,} of {len(jobs):,}")
    estimates, comparisons = [known[key][0] for key in keys], [known[key][1] for key in keys]
    return Analysis(request, names, survey, groups, estimates, references, comparisons)


def _inputs(group: Group, base: Group | None) -> Hashable:
    """All that a group's results depend on."""
    if group.strata is None and group.domain is None and group is not base:
        return group.positive, group.tested, group.se, group.sp, base
    return group


def _results(
    request: Request, named: bool, job: tuple[Group, Group | None]
) -> tuple[Estimate, Estimate | None]:
    """A group's estimate, and its comparison with its reference."""
    group, base = job
    with within(f"in group {group.name!r}, " if named else ""):
        estimate = _estimate(group, request)
        return estimate, _compare(group, base, request) if base and group is not base else None


def _estimate(group: Group, request: Request) -> Estimate:
    if domain := group.domain:
        return domain_estimate(domain.own, group.se, group.sp, request.level, domain.notes)
    if group.strata is None:
        return prevalence(
            group.positive,
            group.tested,
            se=group.se,
            sp=group.sp,
            method=request.prevalence_method,
            level=request.level,
        )
    return standardise(
        group.strata["positive"],
        group.strata["tested"],
        population=group.strata["size"],
        labels=list(group.strata["name"]),
        se=group.se,
        sp=group.sp,
        level=request.level,
    )


def _compare(group: Group, base: Group, request: Request) -> Estimate:
    if group.domain and base.domain:
        pair = group.domain.paired_with(base.domain, (group.se, base.se), (group.sp, base.sp))
        return contrast(pair, request.measure, request.level)
    function = risk_ratio if request.measure is RISK_RATIO else risk_difference

    def compare(study: tuple[int, int], reference: tuple[int, int]) -> Estimate:
        # Groups with equal values share one test, and so one error in its accuracy.
        return function(
            study,
            reference=reference,
            se=group.se,
            sp=group.sp,
            reference_se=None if base.se == group.se else base.se,
            reference_sp=None if base.sp == group.sp else base.sp,
            method=request.ratio_method,
            level=request.level,
        )

    if group.strata is None:
        return compare((group.positive, group.tested), (base.positive, base.tested))
    # The methods need whole counts, so each limit takes the rounding that moves it outwards.
    fewer, more = whole_counts(*group.effective)
    base_fewer, base_more = whole_counts(*base.effective)
    lower, upper = compare(fewer, base_more), compare(more, base_fewer)
    estimate = request.measure.of(
        _estimate(group, request).estimate, _estimate(base, request).estimate
    )
    note = "The limits for standardised groups come from effective counts, and are approximate."
    return replace(
        upper,
        estimate=float(estimate),
        low=lower.low,
        method=f"effective-size {upper.method}",
        notes=(note, *(n for n in upper.notes if "approximate" not in n)),
    )


def _references(
    groups: list[Group], names: tuple[str, ...], request: Request
) -> list[Group | None]:
    """Each group's reference, from its own part. If there are no groups, sheets are compared."""
    if not request.reference:
        return [None] * len(groups)
    apart = len(request.reading.part_columns)
    if not request.by and "sheet" in request.reading.part_columns:
        apart -= 1
    found = {}
    for part, members in groupby(groups, lambda group: group.labels[:apart]):
        with within(f"in {', '.join(part)!r}, " if part else ""):
            found[part] = _find_reference(list(members), names[apart:], request.reference)
    return [found[group.labels[:apart]] for group in groups]


def _find_reference(groups: list[Group], by: tuple[str, ...], labels: tuple[str, ...]) -> Group:
    with about("reference") as name:
        if not by or len(groups) < 2:
            raise ValueError(f"{name} needs {option('by')}, and at least two groups")
        wanted = [text.key(label) for label in labels]
        if len(wanted) == 1 < len(by):
            wanted = [text.key(label) for label in wanted[0].split(",")]
        for group in groups:
            if [text.key(label) for label in group.labels[-len(by) :]] == wanted:
                return group
        known = (", ".join(group.labels[-len(by) :]) for group in groups)
        raise ValueError(
            f"{name} must be a group of {', '.join(by)}, got {', '.join(labels)!r}; "
            f"the groups are {some(known, 20)}"
        )
