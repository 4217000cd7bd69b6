"""Every row of the ledger, beside the value that a run of its chapter has just computed."""

import csv
import io
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from trueprev.textbook.ledger import COMPUTED
from trueprev.textbook.ledger_files import Row, read

COLUMNS = ("paper", "id", "location", "description", "printed", "computed", "verdict")
# What stands in place of a verdict that no run has borne out.
UNCONFIRMED = "unconfirmed"


@dataclass(frozen=True)
class Entry:
    """A row, and its computed value if it has one."""

    paper: str
    row: Row
    computed: float | None

    @property
    def verdict(self) -> str:
        if self.computed is None and self.row.verdict != "not-recomputable":
            return UNCONFIRMED
        return self.row.verdict

    @property
    def shown(self) -> str:
        """The computed value, in the printed one's units."""
        return "" if self.computed is None else self.row.target.show(self.computed)


def entries(paper: str, executed: Mapping[str, Any]) -> list[Entry]:
    """A paper's rows, from its executed notebook. One that did not finish gives no values."""
    computed: dict[str, float] = {}
    for cell in executed["cells"]:
        for output in cell.get("outputs", ()):
            computed |= output.get("metadata", {}).get(COMPUTED, {})
    return [Entry(paper, row, computed.get(row.id)) for row in read(paper).values()]


def as_csv(found: Iterable[Entry]) -> str:
    """The table for a spreadsheet. A value that is printed in per cent is computed as a share."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(COLUMNS)
    for entry in found:
        row = entry.row
        computed = "" if entry.computed is None else f"{entry.computed:z.8g}"
        writer.writerow(
            [
                entry.paper,
                row.id,
                row.location,
                row.description,
                row.stated,
                computed,
                entry.verdict,
            ]
        )
    return text.getvalue()
