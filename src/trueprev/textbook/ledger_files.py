"""The rows of a paper's ledger, and the files that hold them, today's and earlier editions'."""

import csv
from dataclasses import dataclass, fields
from pathlib import Path

from trueprev.core import checks
from trueprev.textbook import files
from trueprev.textbook.printed import LedgerError, Printed

# The verdicts of a comparison that could have failed, and then the others.
CHECKS = ("reproduced", "close", "discrepancy")
VERDICTS = (*CHECKS, "not-recomputable", "not-a-check")
# How much a discrepancy matters, the gravest first.
GRADES = {
    "conclusion": "Conclusion changed",
    "number": "Wrong number",
    "last-digit": "Last digit",
}
_LAST_DIGIT_UNITS = 2


@dataclass(frozen=True)
class Row:
    """One row of a ledger, as text. A file in the first format lacks the last two columns.

    A row with a `reading` is a claim in words: `printed` has its key words, and `reading` the
    numbers that they are taken to allow.
    """

    id: str
    location: str
    description: str
    printed: str
    verdict: str
    recomputed: str
    tolerance: str
    note: str
    grade: str = ""
    reading: str = ""

    @property
    def topic(self) -> str:
        """The part of the id before the first dot, which names the passage that explains it."""
        return self.id.partition(".")[0]

    @property
    def target(self) -> Printed:
        """What a computed value is compared with."""
        return Printed.parse(self.reading or self.printed)

    @property
    def stated(self) -> str:
        """What the paper prints, with our reading if it is a claim in words."""
        return f"“{self.printed}”, so we expect {self.reading}" if self.reading else self.printed

    @property
    def complete(self) -> bool:
        """Whether the row has the fields that its verdict needs."""
        if self.verdict == "close":
            return bool(self.note and self.tolerance)
        if self.verdict == "discrepancy":
            return bool(self.note and self.recomputed)
        return self.verdict == "reproduced" or bool(self.note)

    def fault(self, value: float) -> str | None:
        """What is wrong, if the computed value does not bear out the verdict."""
        target = self.target
        if self.verdict == "not-recomputable":
            return "it is marked not-recomputable"
        if self.verdict in ("reproduced", "not-a-check"):
            return None if target.allows(value) else "that does not round to it"
        if target.allows(value):
            return f"that rounds to it, although the verdict is {self.verdict}"
        if self.verdict == "close":
            near = target.distance(value) <= float(self.tolerance) + checks.ROUNDING
            return None if near else f"that is not within {self.tolerance}"
        if self.grade == "last-digit" and target.distance(value) >= _LAST_DIGIT_UNITS * target.unit:
            return "that is too far off for the grade last-digit"
        expected = Printed.parse(self.recomputed).allows(value)
        return None if expected else f"the ledger expects {self.recomputed}"


_COLUMNS = [field.name for field in fields(Row)]
_FIRST_COLUMNS = _COLUMNS[:8]


@dataclass(frozen=True)
class Edition:
    """The rows of one file, by id. Only the second format has grades and derived tolerances."""

    rows: dict[str, Row]
    format: int


def papers() -> list[str]:
    """The names of the papers that have a ledger."""
    return sorted(path.stem for path in (files.data() / "published").glob("*.csv"))


def read(paper: str) -> dict[str, Row]:
    """A paper's rows by id, each with the fields that its verdict needs."""
    return editions(paper)[-1].rows


def editions(paper: str) -> list[Edition]:
    """Every edition of a paper's ledger that is kept, from the first to today's."""
    data, paths = files.data(), list[Path]()
    checks.one_of("paper", paper, papers())
    while (earlier := data / "editions" / f"{paper}-{len(paths) + 1}.csv").is_file():
        paths.append(earlier)
    return [_read_file(path) for path in (*paths, data / "published" / f"{paper}.csv")]


def _read_file(path: Path) -> Edition:
    rows: dict[str, Row] = {}
    with path.open(encoding="utf-8-sig", newline="") as file:
        lines = csv.reader(file)
        columns = next(lines, [])
        if columns not in (_COLUMNS, _FIRST_COLUMNS):
            raise LedgerError(
                f"{path.name} must have the columns {', '.join(_FIRST_COLUMNS)}, "
                "and may then have grade and reading"
            )
        graded = columns == _COLUMNS
        for cells in filter(any, lines):
            where = f"{path.name}, line {lines.line_num}"
            if len(cells) != len(columns):
                raise LedgerError(f"{where} has {len(cells)} fields, not {len(columns)}")
            row = Row(*cells)
            if row.id in rows or row.verdict not in VERDICTS:
                raise LedgerError(f"{where} needs a new id and one of the verdicts {VERDICTS}")
            if not row.complete:
                raise LedgerError(
                    f"{where} lacks the note, tolerance or recomputed value that it needs"
                )
            if graded and row.grade not in (GRADES if row.verdict == "discrepancy" else [""]):
                raise LedgerError(
                    f"{where}: a discrepancy, and no other row, has a grade from {tuple(GRADES)}"
                )
            rows[row.id] = row
    return Edition(rows, 2 if graded else 1)
