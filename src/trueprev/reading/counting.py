"""One sheet and one column of results, added up into counts by group."""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass

import pandas as pd

from trueprev.reading import sums, tallies
from trueprev.reading.account import Account
from trueprev.reading.formats.source import Source
from trueprev.reading.header import Column
from trueprev.reading.records import Progress
from trueprev.reading.sampling.design import Design, Drawn
from trueprev.reading.selection import make_plan, select
from trueprev.reading.settings import Part, ReadSettings

# A grouping column with one of these names would collide with a column of the output.
RESERVED = {*tallies.COLUMNS, "apparent", "estimate", "low", "high", "method", "notes"}
RESERVED |= {"ratio", "ratio_low", "ratio_high"}


@dataclass(frozen=True, eq=False)
class Counted:
    """The counts of one part of the data.

    `labels` are the part's result column and sheet, where there are several. `by` has the name in
    `counts` of each column that was asked for, and `warnings` those on each row of `counts`.
    `mappable` are the cells and names to which a user could give a meaning. `drawn` is the design,
    if one was given.
    """

    labels: tuple[str, ...]
    by: dict[Hashable, str]
    counts: pd.DataFrame
    warnings: list[tuple[str, ...]]
    account: Account
    mappable: list[str]
    drawn: Drawn | None


def count(
    data: Source,
    by: Sequence[Column],
    settings: ReadSettings,
    part: Part,
    progress: Progress | None,
    design: Design | None = None,
    reserved: Collection[str] = (),
) -> Counted:
    """Find the columns, gather the records, choose those to use, and add them up.

    With a `design`, even an empty one, there is a warning if the data seem to have more of one.
    `reserved` are further names that a grouping column must not keep.
    """
    plan = make_plan(data, by, settings, part, Design() if design is None else design)
    chosen = select(plan, settings, progress, design)
    header, rows, counts, account = plan.header, chosen.rows, chosen.counts, chosen.account

    taken = {*RESERVED, *reserved, *settings.part_columns}
    names = {place: header.names[place] for place in plan.groups}
    names |= {place: f"{name} (group)" for place, name in names.items() if name in taken}
    # A blank sensitivity is an error for the analysis to report, not a missing label.
    needed = [header.find(column) for column in by if column.option in ("by", "strata")]
    summed = sums.by_group(counts, rows, names, needed, account)
    summed = sums.in_natural_order(summed, names, plan.bands)

    found = None
    if design is not None:
        row = sums.rows_of(counts, summed, list(names.values()))
        used = counts[["positive", "tested"]].assign(row=row)[row >= 0]
        found = chosen.with_design(design, used)
    return Counted(
        labels=chosen.part_labels(settings),
        by={column.name: names[header.find(column)] for column in by},
        counts=summed,
        warnings=sums.warnings_by_group(summed, chosen.everything, names, account),
        account=account,
        mappable=chosen.mappable,
        drawn=found,
    )
