"""Columns that are kept for every row, because subjects who differ in them cannot be added up."""

from collections.abc import Collection, Sequence

import numpy as np

from trueprev.core.checks import Floats, Indices
from trueprev.core.options import option
from trueprev.reading.cutting.marks import DecimalMarks
from trueprev.reading.formats.rows import Coded, Run
from trueprev.reading.header import Header

MOST_ROWS = 5_000_000
MOST_VALUES = 60_000_000


class Carried:
    """Some columns of a list of subjects, run by run, with each row's record and weight.

    The columns in `numeric` may come as floats: those that look like numbers, and are not `labels`.
    """

    def __init__(
        self, header: Header, places: Sequence[int], labels: Collection[int], decimal: str | None
    ) -> None:
        self.marks = {place: DecimalMarks(decimal) for place in places}
        self.numeric = {
            place: marks.preview(header.sample(place), header.table)
            for place, marks in self.marks.items()
            if place not in labels
        }
        self.columns: dict[int, list[Coded | Floats]] = {place: [] for place in places}
        self.records: list[Indices] = []
        self.weights: list[Floats] = []
        self._numbers: list[Sequence[object]] = []

    def add(self, run: Run, records: Indices, weights: Floats | None) -> None:
        for place, parts in self.columns.items():
            parts.append(run.columns[place])
        self.records.append(records)
        self._numbers.append(run.numbers)
        if weights is not None:
            self.weights.append(weights)
        most = min(MOST_ROWS, MOST_VALUES // max(len(self.columns), 1))
        if sum(map(len, self.records)) > most:
            raise ValueError(
                f"a regression on these covariates can have at most {most:,} rows, and the data "
                f"have more. Cut the numbers into groups with {option('bands')}, or add the "
                "subjects up into counts"
            )

    def number(self, place: int) -> object:
        """The number by which a user knows the row in that place among all."""
        starts = np.cumsum([0, *map(len, self._numbers)])
        run = int(np.searchsorted(starts, place, side="right")) - 1
        return self._numbers[run][place - starts[run]]
