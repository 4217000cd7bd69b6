"""The parts of a report on a user's data. The book's "your data" chapter lays them out."""

import hashlib
import platform
from collections.abc import Hashable, Sequence
from dataclasses import replace
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy import special

from trueprev import __version__, plots
from trueprev.analysis import output
from trueprev.analysis.estimates import analyse
from trueprev.analysis.groups import Group
from trueprev.analysis.request import Request, make_request
from trueprev.analysis.risk_factors import asking, listing, outcome
from trueprev.analysis.risk_factors.asking import RegressionRequest
from trueprev.analysis.risk_factors.modelling import regress
from trueprev.analysis.risk_factors.outcome import Regression
from trueprev.core import accuracy
from trueprev.core.accuracy import Accuracy, Counts, as_beta, point
from trueprev.core.checks import Floats
from trueprev.core.display import Sentences, Table, say, table
from trueprev.core.model import to_true
from trueprev.methods.comparison.measures import Measure
from trueprev.reading.formats.source import Source
from trueprev.reading.records import Progress
from trueprev.reading.settings import listed

MOST_DRAWN = 60
_REFERENCES = {
    "Rogan and Gladen": "Rogan WJ, Gladen B (1978). Am J Epidemiol 107:71–76.",
    "Feldman and Cousins": "Feldman GJ, Cousins RD (1998). Phys Rev D 57:3873–3889.",
    "Clopper and Pearson": "Clopper CJ, Pearson ES (1934). Biometrika 26:404–413.",
    "Blaker": "Blaker H (2000). Can J Stat 28:783–798.",
    "Sterne": "Sterne TE (1954). Biometrika 41:275–278.",
    "Wilson": "Wilson EB (1927). J Am Stat Assoc 22:209–212.",
    "Lang and Reiczigel": "Lang Z, Reiczigel J (2014). Prev Vet Med 113:13–22.",
    "Speybroeck et al.": (
        "Speybroeck N, Devleesschauwer B, Joseph L, Berkvens D (2013). Int J Public Health "
        "58:791–795."
    ),
    "Reiczigel, Singer and Lang": (
        "Reiczigel J, Singer J, Lang Z (2017). Epidemiol Infect 145:187–193."
    ),
    "Berger and Boos": "Berger RL, Boos DD (1994). J Am Stat Assoc 89:1012–1016.",
    "Korn and Graubard": "Korn EL, Graubard BI (1998). Survey Methodology 24:193–201.",
    "Fieller": "Fieller EC (1954). J R Stat Soc B 16:175–185.",
    "Magder and Hughes": "Magder LS, Hughes JP (1997). Am J Epidemiol 146:195–203.",
    "Zou and Donner": "Zou GY, Donner A (2008). Stat Med 27:1693–1702.",
}
_METHODS = {
    "unified": "the exact likelihood-ratio construction of Feldman and Cousins (1998)",
    "clopper-pearson": "the method of Clopper and Pearson (1934)",
    "blaker": "the exact method of Blaker (2000)",
    "sterne": "the exact method of Sterne (1954)",
    "wilson": "the approximate method of Wilson (1927)",
    "lang-reiczigel": (
        "the approximate method of Lang and Reiczigel (2014), which allows for the uncertainty "
        "in the test's accuracy"
    ),
    "profile": "profile likelihood (approximate), over the survey and validation samples together",
    "profile-cc": (
        "profile likelihood (approximate), over the survey and validation samples together, with "
        "trueprev's own continuity correction for small counts"
    ),
    "posterior": (
        "the posterior distribution under a flat prior for prevalence, with the model of "
        "Speybroeck et al. (2013)"
    ),
    "exact": "trueprev's exact unconditional test, which uses the device of Berger and Boos (1994)",
    "korn-graubard": (
        "the approximate method of Korn and Graubard (1998), with the effective sample size "
        "limited to the actual one"
    ),
    "linearised": (
        "inverting a t test that allows for the covariance of the groups, which for a ratio is "
        "the method of Fieller (1954)"
    ),
    "reiczigel": "the exact unconditional test of Reiczigel, Singer and Lang (2017)",
}


class Report:
    """An analysis, ready to show. The arguments are those of `trueprev.estimate_table`.

    A list of columns as `covariate` adds a regression. A `reference` like ``"sex=female"`` is then
    for that covariate. A report takes no formula.
    """

    def __init__(self, data: Source, *, progress: Progress | None = None, **arguments: Any) -> None:
        covariates = listed(arguments.pop("covariate", None))
        references = listed(arguments.pop("reference", None))
        for_groups = asking.for_groups(references, covariates)
        request = make_request(data, reference=for_groups, **arguments)
        self._analysis = analyse(request, progress)
        self.regressions: list[Regression] = []
        if covariates:
            levels = [item for item in references if item not in for_groups]
            self.regressions = regress(_for_regression(request, covariates, levels), progress)
        self._checksums = [_checksum(file) for file in request.files]
        self.table = self._analysis.table

    def reading(self) -> Sentences:
        """What was read, and what was left out."""
        survey = self._analysis.survey
        return say(survey.read, survey.notes or "Nothing was left out.", survey.warnings)

    def estimates(self) -> Table:
        """Apparent and corrected prevalence in each group."""
        return table(output.shown(self._analysis, compared=False))

    def forest(self) -> Figure:
        """The estimates as a picture. Of very many groups, it shows the largest."""
        rows = self.table.nlargest(MOST_DRAWN, "tested").sort_index()
        names = [self._analysis.groups[index].name for index in rows.index]
        label = "Prevalence"
        if len(rows) < len(self.table):
            label += f" in the {MOST_DRAWN} largest groups"
        return plots.forest(
            names,
            rows.estimate,
            rows.low,
            rows.high,
            apparent=rows.apparent,
            axis_label=label,
            row_numbers=rows.index + 1,
        )

    def comparisons(self) -> Table | Sentences:
        """Each group's ratio to the reference group, or difference, before and after correction."""
        analysis = self._analysis
        if (first := analysis.references[0]) is None:
            return say("No reference group was named, so no groups were compared.")
        # With several results or sheets, each has a reference with the same labels of its own.
        own = first.labels[len(analysis.request.reading.part_columns) :] or first.labels[-1:]
        against = ", ".join(own)
        rows = []
        for group, base, ratio in zip(
            analysis.groups, analysis.references, analysis.comparisons, strict=True
        ):
            if base and ratio:
                apparent = analysis.request.measure.of(group.apparent, base.apparent)
                rows.append(
                    {
                        f"Against {against}": group.name,
                        f"Apparent {analysis.request.compare}": float(apparent),
                        f"Corrected {analysis.request.compare}": ratio.rounded()[0],
                        f"{100 * ratio.level:.8g}% interval": ratio.rounded()[1],
                    }
                )
        return table(rows, ".2f" if analysis.request.compare == "ratio" else ".3f")

    def risk_factors(self) -> "_Several | Sentences":
        """The regression's table and notes, for each column of results or sheet."""
        if not self.regressions:
            return say("No covariate was named, so no regression was fitted.")
        known = self._analysis.survey.read
        about = say(line for line in listing.said(self.regressions, "read") if line not in known)
        return _Several([about, *self.regressions])

    def odds_ratios(self) -> Figure | None:
        """The regression's odds ratios as a picture, if there is a regression."""
        return outcome.forest(self.regressions) if self.regressions else None

    def dependence(self) -> Table:
        """How each estimate moves as Se, and then Sp, goes over a plausible range."""
        groups = self._analysis.groups
        columns = {"Group": [group.name for group in groups]}
        for name in ("Se", "Sp"):
            ranges, moved = [], []
            for group in groups:
                ends = _plausible(group.se if name == "Se" else group.sp)
                rates = (ends, point(group.sp)) if name == "Se" else (point(group.se), ends)
                ranges.append(f"{100 * ends[0]:.4g}% to {100 * ends[1]:.4g}%")
                moved.append(_from_to(100 * _corrected(group, *rates), "%"))
            if len(set(ranges)) == 1:
                columns[f"Prevalence if {name} is {ranges[0]}"] = moved
            else:
                columns |= {f"Range of {name}": ranges, f"Prevalence over that {name}": moved}
        request = self._analysis.request
        if request.reference:
            columns[f"{request.compare.capitalize()}, over both ranges"] = [
                _compared_range(group, base, request.measure, found.estimate)
                if base and found
                else "reference"
                for group, base, found in zip(
                    groups, self._analysis.references, self._analysis.comparisons, strict=True
                )
            ]
        return table(columns)

    def warnings(self) -> Sentences:
        """Every note on the results."""
        notes = output.gathered_warnings(self._analysis) + output.gathered_notes(self._analysis)
        return say(notes or "None: the counts are consistent with the accuracy that was stated.")

    def methods(self) -> Sentences:
        """A paragraph for a paper's methods section, and its references."""
        groups, estimates = self._analysis.groups, self._analysis.estimates
        tests = dict.fromkeys(accuracy.describe(group.se, group.sp) for group in groups)
        stated = "; or ".join(tests)
        if len(tests) > 1:
            stated += ", by group"
        sentences = [
            f"We adjusted for the test's sensitivity (Se) and specificity (Sp), taking {stated}."
        ]
        sentences[:0] = self._cutoffs()
        if any(result.kind == "confidence" for result in estimates):
            sentences.append(
                "Prevalence was corrected by the formula of Rogan and Gladen (1978), and "
                "limited to the range 0 to 1."
            )
        if any(result.kind == "credible" for result in estimates):
            sentences.append("Bayesian estimates are posterior medians.")
        ratios = list(filter(None, self._analysis.comparisons))
        if any(result.kind == "credible" for result in estimates + ratios) and any(
            isinstance(rate, Counts) for group in groups for rate in (group.se, group.sp)
        ):
            sentences.append("As a prior, k correct of n was taken as Beta(k + 1, n - k + 1).")
        if groups[0].strata is not None:
            sentences.append(
                "Apparent prevalence was first standardised to the population's strata, and "
                "intervals are approximate, from an effective sample size adapted from Korn and "
                "Graubard (1998)."
            )
        sentences += self._design()
        compared = f"prevalence {self._analysis.request.compare}s"
        for what, results in ("prevalence", estimates), (compared, ratios):
            for level, kind, method in dict.fromkeys(
                (r.level, r.kind, r.method.split()[-1]) for r in results
            ):
                sentences.append(
                    f"The {100 * level:.8g}% {kind} intervals for {what} come from "
                    f"{_METHODS[method]}."
                )
        sentences += self._regression()
        paragraph = " ".join([*sentences, f"Calculations used trueprev {__version__}."])
        return say(
            paragraph, (full for short, full in _REFERENCES.items() if f" {short} (" in paragraph)
        )

    def _cutoffs(self) -> list[str]:
        """A sentence for each cut-off that made results of readings."""
        sentences = []
        for part in self._analysis.request.reading.parts:
            if part.cutoff:
                column = f" of {part.result.name}" if part.result else ""
                sentences.append(f"A reading{column} was taken as {part.cutoff.rule}.")
        return list(dict.fromkeys(sentences))

    def _design(self) -> list[str]:
        """The sentences on a survey's weights, strata and clusters."""
        groups, request = self._analysis.groups, self._analysis.request
        summaries = dict.fromkeys(group.domain.summary for group in groups if group.domain)
        if not summaries:
            return []
        sentences = [
            f"The analysis allowed for the survey's design: {'; or '.join(summaries)}. Variances "
            "were estimated by Taylor linearisation, with no finite-population correction."
        ]
        if request.by or request.reading.where:
            sentences.append("Subgroups were analysed as domains of the whole design.")
        if any(group.domain and group.domain.notes for group in groups):
            sentences.append("A stratum with one sampling unit was centred on the overall mean.")
        if not all(isinstance(rate, float) for group in groups for rate in (group.se, group.sp)):
            sentences.append(
                "Uncertainty in the test's accuracy was added by recovering variance estimates, "
                "after Zou and Donner (2008)."
            )
        return sentences

    def _regression(self) -> list[str]:
        """The sentences on the regression, if there is one."""
        if not self.regressions:
            return []
        fit = self.regressions[0]
        *others, last = (fit.model.names[key] for key in fit.model.values)
        names = f"{', '.join(others)} and {last}" if others else last
        limits = (
            "linearised standard errors under the survey's design"
            if fit.design
            else "profile likelihood"
        )
        if any(isinstance(r, Counts) for g in self._analysis.groups for r in (g.se, g.sp)):
            limits += ", allowing approximately for" if fit.design else ", jointly with"
            limits += " the validation samples"
        return [
            f"Odds ratios for {names} come from one logistic regression for the true state, fitted "
            "by maximum likelihood with the model of Magder and Hughes (1997), on the "
            f"subjects with no missing value. Their {100 * fit.level:.8g}% confidence intervals "
            f"come from {limits}."
        ]

    def provenance(self) -> Sentences:
        """The versions of the software, and the checksum of each input file."""
        packages = [f"{name} {metadata.version(name)}" for name in ("numpy", "scipy", "pandas")]
        versions = ", ".join(
            [f"trueprev {__version__}", f"Python {platform.python_version()}", *packages]
        )
        return say(f"{versions}.", self._checksums)


def _for_regression(
    request: Request, covariates: list[Hashable], levels: list[Hashable]
) -> RegressionRequest:
    """A covariate that also defines the groups takes their reference, unless it has its own."""
    chosen = asking.with_covariates(request, covariates, levels)
    if len(request.by) != len(request.reference):
        return chosen
    pairs = zip(request.by, request.reference, strict=True)
    shared = {asking.named(column.name, covariates): label for column, label in pairs}
    shared.pop(None, None)
    return replace(chosen, references=tuple((shared | dict(chosen.references)).items()))


class _Several:
    """Results to show one after another."""

    def __init__(self, parts: Sequence[Sentences | Regression]) -> None:
        self._parts = parts

    def __repr__(self) -> str:
        return "\n\n".join(map(repr, self._parts))

    def _repr_html_(self) -> str:
        return "".join(part._repr_html_() for part in self._parts)


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return f"SHA-256 of {path.name}: {hashlib.file_digest(file, 'sha256').hexdigest()}"


def _plausible(value: Accuracy) -> np.ndarray:
    """The middle 95% of an uncertain rate; or a known one with its odds halved and doubled."""
    prior = as_beta(value)
    if not prior.known:
        low, high = prior.quantile(np.array([0.025, 0.975]))
        # After no errors the stated value, 100%, is beyond the middle 95%.
        return np.array([min(low, point(value)), max(high, point(value))])
    if prior.low == 1:
        return np.array([0.99, 1])
    return special.expit(special.logit(prior.low) + np.log([0.5, 2]))


def _corrected(group: Group, se: float | Floats, sp: float | Floats) -> np.ndarray:
    positive, tested = (group.apparent, 1) if group.domain else group.effective
    useful = se + sp > 1
    corrected = to_true(positive / tested, np.where(useful, se, 2), sp)
    return np.where(useful, corrected, np.nan).clip(0, 1)


def _from_to(values: np.ndarray, unit: str = "") -> str:
    """The first value and the last, each to three digits."""
    if np.isnan(values).any():
        return "anything"
    digits = (f"{v:#.3g}".rstrip(".") if v else "0" for v in (values[0], values[-1]))
    return " to ".join(dict.fromkeys(text.replace("inf", "infinity") + unit for text in digits))


def _compared_range(group: Group, base: Group, measure: Measure, own: float) -> str:
    """A comparison's range over all four ends, with its `own` estimate.

    A rate that the groups share moves in both.
    """
    se, sp, own_se, own_sp = np.ix_(*map(_plausible, (group.se, group.sp, base.se, base.sp)))
    reference = _corrected(
        base, se if base.se == group.se else own_se, sp if base.sp == group.sp else own_sp
    )
    return _from_to(np.sort(np.append(measure.of(_corrected(group, se, sp), reference), own)))
