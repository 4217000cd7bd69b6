"""The ledger: what a paper derives or claims, and the check that a chapter makes of each item."""

import hashlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from trueprev.core import checks
from trueprev.core.display import Sentences, Table, table
from trueprev.core.wording import plural
from trueprev.textbook.ledger_files import VERDICTS, Row, editions, papers, read
from trueprev.textbook.printed import LedgerError, Printed

__all__ = ["VERDICTS", "Ledger", "LedgerError", "Printed", "Row", "papers", "read", "scorecard"]

# Where a chapter's last output keeps its computed values, in that output's metadata.
COMPUTED = "trueprev_computed"


@dataclass(frozen=True, repr=False)
class Finished(Sentences):
    """A chapter's closing tally, which carries its computed values to the ledger page."""

    computed: Mapping[str, float]

    def _repr_mimebundle_(self, **_: object) -> tuple[dict[str, str], dict[str, object]]:
        return {}, {COMPUTED: dict(self.computed)}


class Ledger:
    """A paper's ledger, and the values that its chapter has checked so far.

    Values are always judged, and shown, by today's verdicts. `edition` says which edition of the
    ledger the chapter was written for. That fixes what its code and prose rely on: the rows that
    it must check, the groups that `ids` returns, and the fingerprint.
    """

    def __init__(self, paper: str, edition: int = 1) -> None:
        kept = editions(paper)
        if checks.whole_number("edition", edition, least=1) > len(kept):
            raise LedgerError(
                f"this chapter needs edition {edition} of the ledger of {paper}, but the data "
                f"have edition {len(kept)}. Upgrade trueprev. If the chapter is in a folder "
                "that 'trueprev copy' made, move it out, or make a new copy"
            )
        self.paper, self.rows = paper, kept[-1].rows
        self._written_for = kept[edition - 1]
        self._computed: dict[str, float] = {}
        self._tolerances: set[str] = set()

    def _row(self, id: str) -> Row:
        if id not in self.rows:
            raise LedgerError(f"{self.paper} has no row {id!r}")
        return self.rows[id]

    def printed(self, id: str) -> float:
        """A printed number, for where the paper uses it as an input."""
        return Printed.parse(self._row(id).printed).value

    def check(self, values: Mapping[str, float]) -> None:
        """Compare computed values, by id, with their rows. Raises `LedgerError` on a mismatch."""
        faults = [
            f"{self.paper} {id}: printed {self._row(id).stated}, computed {value:.8g}, and {fault}"
            for id, value in values.items()
            if (fault := self._row(id).fault(float(value)))
        ]
        if faults:
            raise LedgerError("\n".join(faults))
        self._computed.update({id: float(value) for id, value in values.items()})

    def check_tolerances(self, tolerances: Mapping[str, float]) -> None:
        """Hold checked rows to the tolerances that the chapter derives from a stated reason.

        A close value must be within its tolerance, which the ledger has rounded up. A discrepancy
        must be outside it. Other rows need none, so one rule can be given for a whole table.
        """
        faults = []
        for id, tolerance in tolerances.items():
            row = self._row(id)
            if id not in self._computed:
                raise LedgerError(f"{self.paper} {id}: check the value before its tolerance")
            within = row.target.distance(self._computed[id]) <= tolerance + checks.ROUNDING
            if row.verdict == "close":
                listed = Printed.parse(row.tolerance)
                if not within:
                    faults.append(f"{id} is not within the derived tolerance, {tolerance:.3g}")
                elif not -checks.ROUNDING <= listed.value - tolerance < listed.unit:
                    faults.append(f"{id} lists the tolerance {row.tolerance}, not {tolerance:.6g}")
            elif row.verdict == "discrepancy" and within:
                faults.append(f"{id} is within {tolerance:.3g}, so it is close")
        if faults:
            raise LedgerError("\n".join(f"{self.paper} {fault}" for fault in faults))
        self._tolerances.update(tolerances)

    def ids(self, topic: str, verdict: str) -> list[str]:
        """The ids of one topic's rows that have one verdict in the chapter's edition."""
        rows = self._written_for.rows.values()
        return [row.id for row in rows if (row.topic, row.verdict) == (topic, verdict)]

    def claims(self) -> list[str]:
        """The ids of the claims in words in the chapter's edition."""
        return [row.id for row in self._written_for.rows.values() if row.reading]

    def compare(self, *ids: str) -> Table:
        """Printed values beside the ones that this chapter computed."""
        lines = []
        for id in ids:
            row = self._row(id)
            lines.append(
                {
                    "Value": row.description,
                    "Printed": row.stated,
                    "Computed": row.target.show(self._computed[id]),
                    "Verdict": row.verdict,
                }
            )
        return table(lines)

    def fingerprint(self) -> str:
        """A digest of what the chapter's edition prints and judges, row by row."""
        lines = sorted(
            f"{r.id} {r.printed} {r.verdict} {r.tolerance}{r.grade}{r.reading}"
            for r in self._written_for.rows.values()
        )
        return hashlib.sha256("\n".join(lines).encode()).hexdigest()[:8]

    def finish(self, fingerprint: str) -> Sentences:
        """The chapter's last check: no row was left out, and none has been edited.

        A comparison cannot see every edit: a wrong number changed to another is still wrong.
        """
        rows = self._written_for.rows.values()
        due = [row.id for row in rows if row.verdict != "not-recomputable"]
        if unchecked := [id for id in due if id not in self._computed]:
            raise LedgerError(
                f"{self.paper} has rows that were never checked: {', '.join(unchecked)}"
            )
        typed = [r.id for r in rows if r.verdict == "close" and r.id not in self._tolerances]
        if typed and self._written_for.format > 1:
            raise LedgerError(
                f"{self.paper} has tolerances that were never derived: {', '.join(typed)}"
            )
        if fingerprint != self.fingerprint():
            raise LedgerError(
                f"the ledger of {self.paper} has been edited. If it now agrees with the paper, "
                f"change the fingerprint in the chapter's last check to {self.fingerprint()!r}"
            )
        counts = Counter(self._row(row.id).verdict for row in rows)
        tally = "; ".join(
            f"{verdict}, {counts[verdict]}" for verdict in VERDICTS if counts[verdict]
        )
        sentences = f"All {len(rows)} rows of the ledger are accounted for: {tally}.", *self._news()
        return Finished(sentences, self._computed)

    def _news(self) -> list[str]:
        """A sentence on what has changed since the chapter's edition, if anything has."""
        old = self._written_for.rows
        changed = sum(row.verdict != self.rows[id].verdict for id, row in old.items())
        added = len(self.rows) - len(old)
        if not changed and not added:
            return []
        news = f"{plural(changed, 'new verdict')} and {plural(added, 'new row')}"
        return [
            f"This chapter was written for an earlier ledger. Today's has {news}. The tally has "
            "today's verdicts, but the text does not. To read about them, download it again."
        ]


def scorecard(names: Sequence[str]) -> Table:
    """The number of rows for each paper and verdict."""
    counts = {paper: Counter(row.verdict for row in read(paper).values()) for paper in names}
    if len(names) > 1:
        counts["All"] = sum(counts.values(), Counter())
    return table(
        [
            {
                "Paper": paper,
                "Numbers": count.total(),
                **{verdict.capitalize(): count[verdict] for verdict in VERDICTS},
            }
            for paper, count in counts.items()
        ]
    )
