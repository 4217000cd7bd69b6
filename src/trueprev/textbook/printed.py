"""Numbers as the papers print them."""

import math
import re
from dataclasses import dataclass

from trueprev.core import checks

_PRINTED = re.compile(
    r"(?P<bound><|less than |over )?"
    r"(?P<first>-?[\d.]+)"
    r"(?:%?-(?P<second>[\d.]+))?"
    r"(?P<percent>%)?(-fold)?"
)
_SPELLINGS = {
    "·": ".",
    "−": "-",
    "–": "-",
    ",": "",
    " per cent": "%",
    " %": "%",
    "half": "0.5",
    "about ": "",
}


class LedgerError(AssertionError):
    """A chapter's computation and its paper's ledger disagree."""


@dataclass(frozen=True)
class Printed:
    """A number as a paper prints it, and the values that it allows."""

    value: float
    low: float
    high: float
    decimals: int
    percent: bool

    @classmethod
    def parse(cls, text: str) -> "Printed":
        """Read a number ("86·9 per cent"), a bound ("over 90%") or a range ("40%-60%")."""
        plain = text
        for spelling, usual in _SPELLINGS.items():
            plain = plain.replace(spelling, usual)
        if not (match := _PRINTED.fullmatch(plain)):
            raise LedgerError(f"cannot read {text!r} as a number, a bound or a range")
        scale = 100 if match["percent"] else 1
        decimals = len(match["first"].partition(".")[2])
        value = float(match["first"]) / scale
        half = 0.5 * 10.0**-decimals / scale  # Half a unit in the last printed place.
        if match["second"]:
            low, high = value, float(match["second"]) / scale
        elif match["bound"]:
            low, high = (value, math.inf) if match["bound"] == "over " else (0, value)
        else:
            low, high = value - half, value + half
        return cls(value, low, high, decimals, bool(match["percent"]))

    @property
    def unit(self) -> float:
        """One unit in the last printed place."""
        return 10.0**-self.decimals / (100 if self.percent else 1)

    def distance(self, value: float) -> float:
        """How far a value is from the printed number, or from the nearer end of a range."""
        if self.low < self.value:
            return abs(value - self.value)
        return max(self.low - value, value - self.high, 0)

    def allows(self, value: float) -> bool:
        # A value that lies exactly half-way may have been rounded either way.
        return self.low - checks.ROUNDING <= value <= self.high + checks.ROUNDING

    def show(self, value: float) -> str:
        """A computed value in the same units, with enough digits to see which way it rounds."""
        if value == round(value) and not self.decimals and not self.percent:
            return f"{value:,.0f}".replace("-", "−")
        kind = "%" if self.percent else "f"
        text, longer = (format(value, f".{self.decimals + more}{kind}") for more in (1, 2))
        return (longer if text.rstrip("%").endswith("5") else text).replace("-", "−")
