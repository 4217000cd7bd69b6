"""Read a covariate's cells as numbers, or as categories."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from trueprev.core.checks import Floats
from trueprev.core.options import option
from trueprev.core.wording import plural, some
from trueprev.reading import text
from trueprev.reading.account import Account
from trueprev.reading.cutting.marks import DecimalMarks, undecided
from trueprev.reading.formats.cells import Number, refuse_uncalculated
from trueprev.reading.formats.rows import Coded

Values: TypeAlias = Floats | pd.Categorical


@dataclass(frozen=True, eq=False)
class Cells:
    """One column in runs, and what is needed to judge it. Only the `used` rows can be at fault."""

    name: str
    parts: Sequence[Coded | Floats]
    marks: DecimalMarks
    used: NDArray[np.bool_]
    number_of: Callable[[int], object]

    def _runs(self) -> list[tuple[int, Coded | Floats, NDArray[np.bool_]]]:
        """Each run, after the place of its first row, with which of its rows are used."""
        sizes = [part.codes.size if isinstance(part, Coded) else part.size for part in self.parts]
        starts = np.cumsum([0, *sizes]).tolist()
        return [
            (start, part, self.used[start : start + size])
            for start, part, size in zip(starts, self.parts, sizes, strict=False)
        ]

    def are_numbers(self) -> bool:
        """Whether most of the values are numbers. The others are then taken for mistakes."""
        votes = 0
        for _, part, used in self._runs():
            if not isinstance(part, Coded):
                return True
            refuse_uncalculated(part.cells, self.name)
            counts = np.bincount(part.codes[used], minlength=len(part.cells))
            for cell, count in zip(part.cells, counts.tolist(), strict=True):
                if count and not text.is_missing(cell):
                    votes += count if _value(cell, ".") is not None else -count
        return votes > 0

    def numbers(self, account: Account) -> Floats:
        """The values, with NaN where one is missing. A cell that is no number is a fault."""
        for part in self.parts:
            if isinstance(part, Coded):
                self.marks.learn(part.cells)
        found = []
        for start, part, used in self._runs():
            if not isinstance(part, Coded):
                found.append(part)
                continue
            marks = [self.marks.possible(cell) for cell in part.cells]
            values = np.array(list(map(_value, part.cells, marks)), float)[part.codes]
            wrong = np.flatnonzero(np.isnan(values) & used)
            codes, firsts, sizes = np.unique(
                part.codes[wrong], return_index=True, return_counts=True
            )
            for code, first, size in zip(codes, wrong[firsts], sizes, strict=True):
                if not text.is_missing(part.cells[code]):
                    self._fault(
                        part.cells[code], len(marks[code]) > 1, start + first, size, account
                    )
            found.append(values)
        return np.concatenate(found)

    def _fault(self, cell: str, in_doubt: bool, place: int, size: int, account: Account) -> None:
        row = self.number_of(place)
        problem = (
            "is not a number, but most of the column is. Correct it, or empty the cell. To take "
            f"the column as categories, give {option('reference', f'{self.name}=VALUE')}"
        )
        if in_doubt:
            problem = undecided()
        if size > 1:
            problem += f" ({plural(size - 1, 'more row')} like it)"
        account.fault(row, f"row {row}, column {self.name!r}: {text.label(cell[:60])!r} {problem}")

    def categories(
        self, order: Callable[[list[str]], list[str]], account: Account
    ) -> pd.Categorical:
        """The labels of the used rows, each in its commonest spelling, put in `order`."""
        codes, cells = Coded.joined([part for part in self.parts if isinstance(part, Coded)])
        refuse_uncalculated(cells, self.name)
        labels = [category_label(cell) for cell in cells]
        counts = pd.Series(np.bincount(codes[self.used], minlength=len(cells)), labels)
        counts = (
            counts.groupby(level=0, sort=False).sum().sort_values(ascending=False, kind="stable")
        )
        # Beside a plus sign, a dash is a minus sign and not a gap.
        signs = ("-", "–", "—") if "+" in labels else ()
        usual: dict[str, str] = {}
        merged = []
        for label in counts.index[counts > 0]:
            is_value = label in signs or not text.is_missing(label)
            if is_value and usual.setdefault(label.casefold(), label) != label:
                merged.append(label)
        if merged:
            account.notes.append(
                f"In column {self.name!r}, labels that differ only in letter case were merged: "
                f"{some(merged)}."
            )
        worded = [
            label for label in counts.index[counts > 0] if label and label.casefold() not in usual
        ]
        if worded:
            account.read.append(f"In column {self.name!r}, {some(worded)} means a missing value.")
        levels = order(list(usual.values()))
        places = {level.casefold(): place for place, level in enumerate(levels)}
        numbered = np.array([places.get(label.casefold(), -1) for label in labels], np.intp)
        return pd.Categorical.from_codes(numbered[codes], pd.Index(levels, dtype=object))


def _value(cell: str, marks: str) -> float | None:
    if isinstance(cell, Number):  # This is the quick way for a workbook's many numbers.
        value: float | None = float(cell)
    else:
        value = text.number(cell, marks) if len(marks) == 1 else None
    return value if value is not None and np.isfinite(value) else None


def category_label(cell: str) -> str:
    """A category's label. Software that writes 2012.0 means the same as that which writes 2012."""
    return re.sub(r"^(-?\d+)\.0$", r"\1", text.label(cell))


def in_natural_order(labels: list[str]) -> list[str]:
    """Alphabetical order, but with 9 before 10, and "<5" before both."""

    def key(label: str) -> list[tuple[int, float, str]]:
        parts = re.split(r"(\d+(?:\.\d+)?)", text.without_accents(label.casefold()))
        if parts[0].strip() in (">", ">=", "≥"):
            parts[0] = ""
        ranks = [(1, float(p), "") if i % 2 else (2, 0.0, p) for i, p in enumerate(parts) if p]
        return [(0, 0.0, ""), *ranks] if label.startswith(("<", "≤")) else ranks

    return sorted(labels, key=key)
