"""The cells that an analysis needs, a record for each row or for each kind of subject."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from trueprev.core.checks import Floats, Indices
from trueprev.core.options import OptionError, option
from trueprev.core.wording import plural, some
from trueprev.reading import text
from trueprev.reading.account import Account
from trueprev.reading.carried import Carried
from trueprev.reading.cutting.periods import PeriodSorter
from trueprev.reading.cutting.sorting import ScaleSorter
from trueprev.reading.formats.cells import Merged
from trueprev.reading.formats.rows import GLIMPSED_ROWS, Coded, Row, Run, Wanted, crossed
from trueprev.reading.header import Header
from trueprev.reading.overlap import subtotals
from trueprev.reading.sampling.weights import Weigher

MOST_RECORDS = 500_000
MOST_CELLS = 20_000_000
_ROWS_AT_A_TIME = 20_000
Progress: TypeAlias = Callable[[str], None]
Sorter: TypeAlias = ScaleSorter | PeriodSorter


class Field(NamedTuple):
    """A column of the records: its place in the file, and what puts its cells into classes."""

    place: int
    sorter: Sorter | Weigher | None = None


@dataclass
class Glimpse:
    """Further columns for the first rows of a list of subjects, with each row's record."""

    places: list[int]
    _runs: list[tuple[Indices, list[Coded]]] = field(default_factory=list)

    def add(self, run: Run, records: Indices) -> None:
        columns = [run.columns.get(place) for place in self.places]
        if coded := [column for column in columns if isinstance(column, Coded)]:
            self._runs.append((records, coded))

    @property
    def records(self) -> Indices:
        return np.concatenate([records for records, _ in self._runs])

    @property
    def columns(self) -> dict[int, Coded]:
        each_place = zip(*(columns for _, columns in self._runs), strict=True)
        return dict(zip(self.places, map(Coded.joined, each_place), strict=False))


def collect(header: Header, places: Iterable[int], account: Account) -> pd.DataFrame:
    """A record for each row, with the cells in the given places as they are."""
    return gather(header, {place: Field(place) for place in places}, account)


def gather(
    header: Header,
    fields: Mapping[Hashable, Field],
    account: Account,
    *,
    result: int | None = None,
    glimpse: Glimpse | None = None,
    carried: Carried | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """A column of text for each field, with each record's first "row" and its "repeats".

    If each row is one subject, `result` is the place of its result. Rows that agree in every
    field then become one record, so that the file takes no more memory than its summary.

    With a field of weights, a record also has their "sum of weights" and "sum of squares".
    The `carried` columns are kept row by row, beside the records.
    """
    wanted = _wanted(header, list(fields.values()), glimpse.places if glimpse else [], carried)
    if result is None:
        parts = header.body(account)
    else:
        parts = subtotals.subjects(header, header.body(account, wanted), result, account)
    numbers: dict[Hashable, int] = {}
    rows: list[tuple[object, ...]] = []
    sums = np.zeros((3, 0))  # For each record: its rows, their weights, and the squares of those.
    done = 0
    for run in _in_runs(parts, wanted):
        columns, weights = _sorted_fields(run, fields.values())
        size = len(run.numbers)
        kind, firsts = (np.arange(size),) * 2 if result is None else _kinds(columns)
        cells = zip(*(np.array(c.cells, object)[c.codes[firsts]] for c in columns), strict=True)
        found = []
        for first, row in zip(firsts.tolist(), cells, strict=True):
            number = len(rows) if result is None else numbers.setdefault(row, len(rows))
            if number == len(rows):
                rows.append((*row, run.numbers[first]))
            found.append(number)
        _check_size(len(rows), len(fields))
        record = np.array(found, np.intp)[kind]
        sums = np.pad(sums, [(0, 0), (0, len(rows) - sums.shape[1])])
        sums[0] += np.bincount(record, minlength=len(rows))
        if weights is not None:
            sums[1:] += [np.bincount(record, values, len(rows)) for values in (weights, weights**2)]
        if glimpse and done < GLIMPSED_ROWS:
            glimpse.add(run, record)
        if carried:
            carried.add(run, record, weights)
        done += size
        if progress and done >= _ROWS_AT_A_TIME:
            progress(f"Reading row {done:,}")
    if not rows:
        account.refuse_faults()
        raise ValueError(f"{header.table.description} has a header but no rows of data")
    table = pd.DataFrame(rows, columns=[*fields, "row"], dtype=object)
    table["repeats"] = sums[0].astype(np.int64)
    if weights is not None:
        table["sum of weights"], table["sum of squares"] = sums[1:]
    return table


def _wanted(
    header: Header, fields: list[Field], glimpsed: list[int], carried: Carried | None
) -> Wanted:
    places = [field.place for field in fields]
    numeric = {}
    for place, sorter in fields:
        if isinstance(sorter, ScaleSorter | Weigher):
            mark = sorter.marks.preview(header.sample(place), header.table)
            if sorter.takes_floats and places.count(place) == 1:
                numeric[place] = mark
    if carried:
        numeric |= {place: mark for place, mark in carried.numeric.items() if place not in places}
        places += carried.marks
    return Wanted(
        header.cells, header.skipped + 1, sorted(set(places)), numeric, subtotals.WORDS, glimpsed
    )


def _in_runs(parts: Iterator[Row | Run], wanted: Wanted) -> Iterator[Run]:
    """Runs as they come, and single rows gathered into runs."""
    numbers: list[object] = []
    kept: list[list[str]] = []
    done, places = 0, wanted.places_after(0)
    for part in chain(parts, [None]):
        if isinstance(part, tuple):
            numbers.append(part[0])
            kept.append([part[1][place] for place in places])
        if kept and (not isinstance(part, tuple) or len(kept) == _ROWS_AT_A_TIME):
            columns = map(Coded.of, zip(*kept, strict=True))
            yield Run(numbers, dict(zip(places, columns, strict=True)))
            done += len(kept)
            numbers, kept, places = [], [], wanted.places_after(done)
        if isinstance(part, Run):
            yield part


def _sorted_fields(run: Run, fields: Iterable[Field]) -> tuple[list[Coded], Floats | None]:
    """Each field's cells, or their classes if it has a sorter; and any weights."""
    columns, weights = [], None
    for place, sorter in fields:
        column = run.columns[place]
        if isinstance(sorter, Weigher):
            column, weights = sorter.weigh(column)
        elif isinstance(sorter, ScaleSorter):
            column = sorter.sort(column)
        assert isinstance(column, Coded)
        if isinstance(sorter, PeriodSorter):
            column = sorter.sort(column)
        if sorter:
            classes = Coded.of(column.cells)  # Many cells now have one class.
            column = Coded(classes.codes[column.codes], classes.cells)
        columns.append(column)
    return columns, weights


def _kinds(columns: list[Coded]) -> tuple[Indices, Indices]:
    """A number for each row's combination of cells, and the first row that has each number."""
    kind = np.zeros(columns[0].codes.size, np.intp)
    for column in columns:
        kind = crossed(kind, column.codes)
    # They are numbered as they appear, so a new one raises the running maximum.
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(kind), prepend=-1))
    return kind, firsts


def _check_size(records: int, fields: int) -> None:
    most = min(MOST_RECORDS, MOST_CELLS // fields)
    if records > most:
        raise ValueError(
            f"the data must have at most {most:,} different rows, and have more; check that no "
            f"column used for grouping is an identifier, and that readings have a "
            f"{option('cutoff')}"
        )


def each(cells: pd.Series, function: Callable[[str], object]) -> pd.Series:
    """Apply a function once to each different cell."""
    codes, different = Coded.of(cells.to_numpy())
    values = pd.Series([function(cell) for cell in different], dtype=object).to_numpy()
    return pd.Series(values[codes], index=cells.index, dtype=object)


def report_faults(
    records: pd.DataFrame, cells: pd.Series, name: str, problems: pd.Series, account: Account
) -> None:
    """Tell the account of each cell of column `name` that has one of the `problems`."""
    wrong = problems.dropna()
    found = records.loc[wrong.index]
    each_fault = zip(found["row"], found["repeats"], cells[wrong.index], wrong, strict=True)
    for row, repeats, cell, problem in each_fault:
        if repeats > 1:
            problem += f" ({plural(repeats - 1, 'more row')} like it)"
        account.fault(row, f"row {row}, column {name!r}: {text.label(cell[:60])!r} {problem}")


def numbers(
    header: Header,
    records: pd.DataFrame,
    place: int,
    decimal: str | None,
    whole: bool,
    account: Account | None = None,
) -> pd.Series:
    """A column as floats, with NaN where it is missing. `whole` asks for counts.

    Bad cells are refused at once; or, given an `account`, are NaN and are kept there as faults.
    """
    cells, name = records[place], header.names[place]
    mark = decimal or text.decimal_mark(set(cells), header.table.decimal, whole)
    if mark is None:
        first = (
            each(cells, lambda c: text.number(c, ".") != text.number(c, ",")).astype(bool).idxmax()
        )
        raise OptionError(
            "decimal",
            f"row {records['row'][first]}, column {name!r}: {text.label(cells[first])!r} could "
            f"have decimals or thousands; give the decimal mark with {option('decimal')}",
        )
    problems, faults = each(cells, lambda cell: _problem(cell, mark, whole)), account or Account()
    report_faults(records, cells, name, problems, faults)
    if account is None:
        faults.refuse_faults()
    return each(cells, lambda cell: text.number(cell, mark)).astype(float).where(problems.isna())


def _problem(cell: str, decimal: str, whole: bool) -> str | None:
    """What is wrong with a cell that should hold a number or a count."""
    value = text.number(cell, decimal)
    if isinstance(cell, Merged):
        return "is merged with the cell above"
    if whole and (cell.strip().endswith("%") if value is None else value % 1 > 0):
        return "is not a count: give numbers of subjects, not proportions or percentages"
    if value is None or not math.isfinite(value):
        if text.is_missing(cell):
            return None
        return "is not a number; correct it, or empty the cell to leave the row out"
    if whole and not 0 <= value <= 1e12:
        return "is not a possible count"
    return None


def labels(records: pd.DataFrame, place: int, name: str) -> tuple[pd.Series, list[str]]:
    """A column's labels, each in its commonest spelling, and a note if spellings were merged."""
    typed = each(records[place], text.label)
    counts = (
        records["repeats"]
        .groupby(typed, sort=False)
        .sum()
        .sort_values(ascending=False, kind="stable")
    )
    usual: dict[str, str] = {}
    merged = [label for label in counts.index if usual.setdefault(label.casefold(), label) != label]
    notes = []
    if merged:
        notes.append(
            f"In column {name!r}, labels that differ only in letter case were merged: "
            f"{some(merged)}."
        )
    return each(typed, lambda label: usual[label.casefold()]), notes
