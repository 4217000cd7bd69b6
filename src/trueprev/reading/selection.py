"""One sheet and one column of results, from the rows of the file to the records to analyse."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import pandas as pd

from trueprev.core.options import option
from trueprev.core.wording import plural
from trueprev.reading import filters, records, tallies, text
from trueprev.reading.account import Account
from trueprev.reading.carried import Carried
from trueprev.reading.cutting import classes
from trueprev.reading.cutting.sorting import ScaleSorter
from trueprev.reading.formats.cells import refuse_uncalculated
from trueprev.reading.formats.rows import Coded
from trueprev.reading.formats.source import Source
from trueprev.reading.header import Column, Header, find_header
from trueprev.reading.layout import Layout, find_layout
from trueprev.reading.overlap import once
from trueprev.reading.records import Field, Glimpse, Progress, Sorter
from trueprev.reading.roles import names_the_test
from trueprev.reading.sampling import hints
from trueprev.reading.sampling.design import Design, DesignPlaces, Drawn, drawn, usable
from trueprev.reading.sampling.weights import Weigher
from trueprev.reading.settings import Part, ReadSettings


@dataclass(frozen=True)
class Plan:
    """The place of every column that one part needs, and what sorts its cells."""

    header: Header
    layout: Layout
    groups: list[int]
    filtered: list[int]
    labels: list[int]
    design: DesignPlaces
    bands: dict[int, Sorter]
    cutoff: ScaleSorter | None

    @property
    def used(self) -> set[int | None]:
        """The columns that the results depend on."""
        layout = self.layout
        return {*self.groups, *self.filtered, *self.design.every, *layout.counts, layout.result}


@dataclass(frozen=True, eq=False)
class Selection:
    """`everything` has all the records, and `rows` those to use, whose tallies are `counts`.

    `in_design` are the records that belong to the survey, whether or not they meet the conditions.
    `mappable` are the cells and names to which a user could give a meaning.
    """

    plan: Plan
    everything: pd.DataFrame
    rows: pd.DataFrame
    counts: pd.DataFrame
    in_design: pd.Index
    mappable: list[str]
    glimpse: Glimpse
    account: Account

    def with_design(self, design: Design, used: pd.DataFrame) -> Drawn | None:
        """The design, if there is one. A warning says if the data seem to have more of one.

        `used` has the "positive" and "tested" of each record in use, and its group as "row".
        """
        plan, everything = self.plan, self.everything
        _hint(plan, everything, used, self.glimpse, design, self.account)
        if not design:
            return None
        sizes = everything["repeats"]
        if not plan.layout.one_per_row:
            sizes = tallies.rough(everything, plan.layout, {})["tested"]
            sizes = used["tested"].combine_first(sizes)
        found = drawn(plan.header, plan.design, everything, sizes[self.in_design], used)
        self.account.read.append(f"The design has {found.summary}.")
        return found

    def part_labels(self, settings: ReadSettings) -> tuple[str, ...]:
        """The result column and the sheet, where there are several."""
        header, result = self.plan.header, self.plan.layout.result
        labels = {"sheet": text.label(header.table.sheet or "")}
        if result is not None:
            labels["result"] = header.names[result]
        return tuple(labels[name] for name in settings.part_columns)


def select(
    plan: Plan,
    settings: ReadSettings,
    progress: Progress | None,
    design: Design | None,
    carried: Carried | None = None,
) -> Selection:
    """Gather the records, choose those to use, and tally each. Bad rows are refused."""
    account = Account()
    header, layout = plan.header, plan.layout
    if layout.doubt:
        account.warn(layout.doubt)
    glimpse = Glimpse([])
    if design is not None and not design.cluster:
        # A condition can leave many clusters in, as village!=7 does.
        passed = (plan.used - set(plan.filtered)) | {*plan.groups, *plan.bands, layout.result}
        glimpse.places = hints.candidates(header, passed, layout.one_per_row)
    everything = _gather(plan, settings, glimpse, carried, account, progress)
    rows, passed_over = _choose(plan, everything, settings, account)
    if layout.result is None:
        counts = tallies.from_counts(header, rows, layout, settings, account)
        unclear = [header.names[place] for place in layout.unclear]
        mappable = [*unclear, *(text.words(name)[0] for name in unclear)]
    else:
        mappable = list(everything["result"].unique())
        counts = tallies.from_results(
            header, rows, layout, mappable, settings, plan.cutoff, account
        )
    in_design = rows.index.union(passed_over)
    if design:
        kept = usable(header, plan.design, rows, counts["tested"], account)
        rows, counts = rows[kept], counts[kept].copy()
    account.refuse_faults()
    return Selection(plan, everything, rows, counts, in_design, mappable, glimpse, account)


def make_plan(
    data: Source, by: Sequence[Column], settings: ReadSettings, part: Part, design: Design
) -> Plan:
    """Find the header, and the columns that one part needs."""
    roles = [*settings.roles, *filter(None, [part.result])]
    filtering = [condition.column for condition in settings.where]
    named = [*by, *filtering, *roles, *design.columns]
    header = find_header(data, part.sheet, settings.encoding, named)
    groups = list(dict.fromkeys(header.find(column) for column in by))
    filtered = [header.find(column) for column in filtering]
    places = DesignPlaces.find(header, design)
    layout = find_layout(header, roles, [*groups, *places.every])
    return Plan(
        header=header,
        layout=layout,
        groups=groups,
        filtered=filtered,
        labels=_label_columns(header, layout, groups),
        design=places,
        bands=classes.band_sorters(header, settings, [*groups, *filtered, *places.labels]),
        cutoff=classes.cutoff_sorter(layout, part, settings),
    )


def _gather(
    plan: Plan,
    settings: ReadSettings,
    glimpse: Glimpse,
    carried: Carried | None,
    account: Account,
    progress: Progress | None,
) -> pd.DataFrame:
    """The records. A column is under its place, but for the "result", "weight" and "raw" ones."""
    header, layout = plan.header, plan.layout
    apart = carried.marks if carried else {}
    labels = [place for place in plan.labels if place not in apart]
    places = [*labels, *plan.filtered, *plan.design.labels, *layout.counts]
    fields: dict[Hashable, Field] = {place: Field(place, plan.bands.get(place)) for place in places}
    if layout.result is not None:
        fields["result"] = Field(layout.result, plan.cutoff)
    weigher = Weigher(settings.decimal)
    if plan.design.weight is not None:
        fields["weight"] = Field(plan.design.weight, weigher)
    if layout.one_per_row:
        everything = records.gather(
            header,
            fields,
            account,
            result=layout.result,
            glimpse=glimpse,
            carried=carried,
            progress=progress,
        )
    else:
        fields |= {f"raw {place}": Field(place) for place in plan.bands}
        everything = records.gather(header, fields, account, progress=progress)
    if "weight" in fields:
        weigher.settle(everything)
    for key, field in fields.items():
        if field.place in plan.used:
            refuse_uncalculated(everything[key], header.names[field.place])
    below = "" if header.table.is_frame else f" below the header in row {header.number}"
    size = plural(everything["repeats"].sum(), "row")
    account.read.append(f"Read {header.table.description}: {size}{below}.")
    return everything


def _choose(
    plan: Plan, everything: pd.DataFrame, settings: ReadSettings, account: Account
) -> tuple[pd.DataFrame, pd.Index]:
    """The records to use, which count nobody twice; and those that fail the conditions."""
    header = plan.header
    problems = {
        place: classes.settle_bands(everything, place, header.names[place], sorter, account)
        for place, sorter in plan.bands.items()
    }
    wanted = filters.matching(header, everything, settings.where)
    passed_over = everything.index[~wanted]
    if settings.where:
        size = plural(everything["repeats"][wanted].sum(), "row")
        account.read.append(f"{size} met the {option('where')} conditions.")
    cells = {
        header.names[place]: everything[place]
        for place in sorted(plan.labels)
        if place in everything
    }
    grouping = [header.names[place] for place in plan.groups if place in everything]
    if plan.layout.one_per_row:
        once.of_subjects({name: c[wanted] for name, c in cells.items()}, grouping, account)
    else:
        raw = {header.names[place]: everything[f"raw {place}"] for place in plan.bands}
        rough = tallies.rough(everything, plan.layout, dict(settings.meanings))
        wanted = once.counted_once(rough, cells, grouping, wanted, account, raw=raw)
    for place, found in problems.items():
        # A cell with no band meets no condition, so there it is a fault in any row but a total.
        at_issue = wanted
        if place in plan.filtered:
            at_issue = ~records.each(everything[place], text.is_total).astype(bool)
        name = header.names[place]
        records.report_faults(everything, everything[place], name, found[at_issue], account)
    return everything[wanted], passed_over


def _label_columns(header: Header, layout: Layout, groups: list[int]) -> list[int]:
    """The columns that may say what a row is about, and whether it is a total."""
    if layout.one_per_row:
        others = [
            i for i, name in header.names.items() if names_the_test(name) and i != layout.result
        ]
    else:
        # Whatever lies beyond an empty column is a table of its own.
        last = max(place for place in (*layout.counts, layout.result) if place is not None)
        gaps = (
            i
            for i in range(last, len(header.cells))
            if i not in header.names and not header.sample(i)
        )
        edge = next(gaps, len(header.cells))
        others = [i for i in header.names if i < edge and i not in layout.counts]
    return list(dict.fromkeys([*groups, *others]))


def _hint(
    plan: Plan,
    everything: pd.DataFrame,
    used: pd.DataFrame,
    glimpse: Glimpse,
    design: Design,
    account: Account,
) -> None:
    """Warn of clusters and weights that the design lacks. `used` has the records' counts."""
    counts = used.rename(columns={"row": "group"}).reindex(everything.index).fillna(0)
    if not plan.layout.one_per_row:
        columns = {
            place: Coded.of(everything[place]) for place in glimpse.places if place in plan.labels
        }
        hints.on_clusters(plan.header, columns, counts, design, account)
    elif glimpse.places:
        counts[["positive", "tested"]] = counts[["positive", "tested"]].div(
            everything["repeats"], axis=0
        )
        hints.on_clusters(
            plan.header, glimpse.columns, counts.iloc[glimpse.records], design, account
        )
    # Weights change nothing unless rows are added up.
    if plan.layout.one_per_row or used["row"].duplicated().any():
        hints.on_weights(plan.header, plan.used, design, account)
