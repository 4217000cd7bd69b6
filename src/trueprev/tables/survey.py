"""The one reader: from a file or DataFrame, as it is, to counts by group."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from trueprev import checks
from trueprev.display import say, table
from trueprev.tables import columns, filters, outcomes, records, tallies, text, totals
from trueprev.tables.filters import Where, listed
from trueprev.tables.records import Progress
from trueprev.tables.source import Source


@dataclass(frozen=True, repr=False, eq=False)
class Survey:
    """Counts by group, and an account of how they were read.

    Attributes
    ----------
    by : dict
        For each grouping column as it was asked for, its name in `counts`.
    counts : DataFrame
        The grouping columns; ``positive`` and ``tested``; ``omitted``, the subjects left out for
        want of a clear result; and ``missing``, the rows left out for a missing value.
    read : tuple of str
        What was recognised.
    notes : tuple of str
        What was left out or merged.
    warnings : tuple of str
        Doubts about the counts themselves.
    """

    by: dict[str, str]
    counts: pd.DataFrame
    read: tuple[str, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return f"{say(self.read, self.notes, self.warnings)}\n{table(self.counts.head(20))}"


# A grouping column with one of these names would collide with a column of the output.
RESERVED = {
    *tallies.COLUMNS,
    "apparent",
    "estimate",
    "low",
    "high",
    "method",
    "notes",
    "ratio",
    "ratio_low",
    "ratio_high",
}


def read_survey(
    data: Source,
    *,
    by: str | Collection[str] = (),
    positive: str | None = None,
    tested: str | None = None,
    negative: str | None = None,
    result: str | None = None,
    where: Where = None,
    map: Mapping[object, str] | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    progress: Progress | None = None,
) -> Survey:
    """Read counts, or one row per subject, and add them up by group.

    Each argument is the command line's option of the same name, which is how messages refer to it.

    Parameters
    ----------
    data : path or DataFrame
        A CSV, TSV or xlsx file, or a DataFrame.
    by : str or list of str
        The columns whose labels define the groups.
    positive, tested, negative, result : str, optional
        Column names, for when the usual ones are absent or ambiguous. `result` with `tested`
        reads a table of frequencies.
    where : str, list of str or dict, optional
        Rows to keep, as ``"round=1"``, ``"site!=pilot"`` or ``{"round": [1, 2]}``.
    map : dict, optional
        The meaning of unclear results: ``"positive"``, ``"negative"`` or ``"omit"``.
    sheet : str or int, optional
        A workbook's sheet, by name or by number from 1.
    encoding : str, optional
        A text file's code page, if it is neither Unicode nor Windows Western.
    decimal : {".", ","}, optional
        The decimal mark, if a count such as ``1.000`` could be read either way.
    progress : callable, optional
        Called now and then with a line on how far the work has got.

    Returns
    -------
    Survey

    Examples
    --------
    >>> herds = pd.DataFrame({"Herd": ["A", "A", "B"], "Result": ["pos", "neg", "Reactive"]})
    >>> read_survey(herds, by="herd").counts
      Herd  positive  tested  omitted  missing
    0    A         1       2        0        0
    1    B         1       1        0        0
    """
    given = {"positive": positive, "tested": tested, "negative": negative, "result": result}
    wanted, user = filters.conditions(where), outcomes.checked_map(map)
    decimal = None if decimal is None else checks.one_of("decimal", decimal, (".", ","))
    named = [*listed(by), *filter(None, given.values()), *(c.column for c in wanted)]
    header = columns.find_header(data, sheet, encoding, named)
    # A dict also says which option named each column, for the message if there is no such column.
    options = by if isinstance(by, dict) else dict.fromkeys(listed(by), "--by")
    asked = {name: header.find(name, option) for name, option in options.items()}
    groups = list(dict.fromkeys(asked.values()))
    filtered = [header.find(condition.column, "--where") for condition in wanted]
    layout = columns.layout(header, given, groups)
    measures = {layout.positive, layout.tested, layout.negative, layout.result, *layout.unclear}
    subjects = layout.result is not None and layout.tested is None
    # Any column of a table of counts may be the one that marks its totals.
    places = {*groups, *filtered, layout.result or 0} if subjects else set(header.names)
    everything = records.collect(header, places, gather=subjects, progress=progress)
    rows = everything[filters.matching(header, everything, wanted)]

    if layout.result is None:
        counts, read = tallies.from_counts(header, rows, layout, user, decimal)
    else:
        counts, read = tallies.from_results(
            header, rows, layout, set(everything[layout.result]), user, decimal
        )
    below = "" if header.reading.is_frame else f" below the header in row {header.number}"
    read.insert(
        0,
        f"Read {header.reading.description}: {text.plural(everything['repeats'].sum(), 'row')}{below}.",
    )
    if wanted:
        read.append(f"{text.plural(rows['repeats'].sum(), 'row')} met the --where conditions.")
    notes, warnings = list(header.reading.notes), list[str]()
    if not subjects:
        others = {
            name: rows[i]
            for i, name in header.names.items()
            if i in groups or i not in measures - {layout.result}
        }
        used, more, warnings = totals.without_totals(
            counts.assign(row=rows["row"]), others, [header.names[i] for i in groups]
        )
        rows, counts, notes = rows[used], counts[used], notes + more
    names = [
        f"{name} (group)" if name in RESERVED else name
        for name in (header.names[i] for i in groups)
    ]
    for place, name in zip(groups, names, strict=True):
        counts[name], more = records.labels(rows, place, name)
        notes += more
    summed, more = _by_group(counts, rows, names)
    found = {name: names[groups.index(i)] for name, i in asked.items()}
    return Survey(found, summed, tuple(read), tuple(notes + more), tuple(warnings))


def _by_group(
    counts: pd.DataFrame, rows: pd.DataFrame, names: list[str]
) -> tuple[pd.DataFrame, list[str]]:
    """Add the records up, with a note for everything that does not reach the sums."""
    notes = []

    def left_out(which: pd.Series, reason: str) -> None:
        if which.any():
            number = rows["repeats"][which].sum()
            listing = text.some(rows["row"][which])
            place = (
                f": {listing}"
                if number == which.sum()
                else f", first in row {rows['row'][which].iloc[0]}"
            )
            notes.append(f"Left out {text.plural(number, 'row')} {reason}{place}.")

    left_out(counts["missing"] > 0, "with a missing value")
    unlabelled = counts[names].eq("").any(axis=1)
    lost = int(counts["tested"][unlabelled].sum())
    left_out(
        unlabelled & counts["missing"].eq(0),
        f"with no label in {' or '.join(map(repr, names))} ({lost:,} tested)",
    )
    counts = counts[~unlabelled]
    if omitted := int(counts["omitted"].sum()):
        notes.append(f"Left out {text.plural(omitted, 'subject')} with no clear result.")
    summed = (
        counts.groupby(names, sort=False, as_index=False).sum()
        if names
        else counts.sum().to_frame().T
    )
    summed = summed.astype(dict.fromkeys(tallies.COLUMNS, np.int64))
    if not summed["tested"].any():
        raise ValueError(" ".join(["no subject with a result is left.", *notes]))
    if (empty := summed["tested"] == 0).any():
        listing = text.some(", ".join(row) for row in summed.loc[empty, names].to_numpy())
        notes.append(
            f"Nobody with a result is left in {text.plural(empty.sum(), 'group')}: {listing}."
        )
    return summed[~empty].reset_index(drop=True), notes
