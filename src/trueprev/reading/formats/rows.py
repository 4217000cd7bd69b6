"""What every kind of source gives: numbered rows of text, one at a time or many at once."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from trueprev.core.checks import Floats, Indices

MOST_COLUMNS = 5_000
GLIMPSED_ROWS = 20_000

# A row's number, as its user sees it, and its cells.
Row: TypeAlias = tuple[object, list[str]]
Rows: TypeAlias = Iterator[Row]


class Coded(NamedTuple):
    """A column as its different cells, and for each row the place of its cell among them."""

    codes: Indices
    cells: list[str]

    @classmethod
    def of(cls, column: Iterable[str]) -> "Coded":
        cells = list(column)
        # A cell's type is part of its meaning: the Number 1.234 is not the text 1.234.
        mixed = len(set(map(type, cells))) > 1
        keys = list(zip(map(type, cells), cells, strict=True)) if mixed else cells
        different = dict(zip(keys, cells, strict=True))
        places = {key: place for place, key in enumerate(different)}
        codes = np.fromiter(map(places.__getitem__, keys), np.intp, len(cells))
        return cls(codes, list(different.values()))

    @classmethod
    def joined(cls, parts: Sequence["Coded"]) -> "Coded":
        """One column of plain text from those of several runs."""
        starts = np.cumsum([0, *(len(part.cells) for part in parts)])
        codes = [part.codes + start for part, start in zip(parts, starts, strict=False)]
        different = cls.of(str(cell) for part in parts for cell in part.cells)
        return cls(different.codes[np.concatenate(codes)], different.cells)


def crossed(first: Indices, second: Indices) -> Indices:
    """A number for each pair of codes, from 0 in the order of appearance."""
    # The product can pass 2**31, which is the limit of an index in a browser.
    pairs = first.astype(np.int64, copy=False) * (int(second.max(initial=0)) + 1) + second
    return pd.factorize(pairs)[0]


@dataclass(frozen=True)
class Run:
    """Ordinary rows that follow each other: their numbers, and the wanted columns by place."""

    numbers: Sequence[object]
    columns: Mapping[int, Coded | Floats]


@dataclass(frozen=True)
class Wanted:
    """What a long list of subjects is read for, so that a format can read it in runs.

    A row may be part of a run if it is ordinary: below the first `skipped` rows, as wide as the
    `header`, not blank, not the header again, and without any of the `odd_words`. The row before
    one that is not ordinary, and the last row, also come singly.

    A column in `numeric`, which gives its decimal mark, may come as floats with NaN for a blank.
    The `glimpsed` columns are wanted only until `GLIMPSED_ROWS` have been read.
    """

    header: list[str]
    skipped: int
    places: list[int]
    numeric: Mapping[int, str | None]
    odd_words: tuple[str, ...]
    glimpsed: list[int]

    def places_after(self, rows: int) -> list[int]:
        """The columns of a run that starts after so many rows."""
        return sorted({*self.places, *self.glimpsed}) if rows < GLIMPSED_ROWS else self.places


@dataclass(frozen=True)
class RawTable:
    """One way to read a source: a separator for text, or a sheet of a workbook.

    `runs` gives what `rows` gives, but faster. `notes` is complete once either has ended.
    """

    description: str
    rows: Callable[[], Rows]
    runs: Callable[[Wanted], Iterator[Row | Run]] | None = None
    separator: str | None = None
    sheet: str | None = None
    is_frame: bool = False
    notes: Sequence[str] = ()

    @property
    def decimal(self) -> str:
        """The decimal mark that usually goes with the separator."""
        return "," if self.separator == ";" else "."
