"""What the methods return, and how it prints."""

import math
import re
import textwrap
from dataclasses import dataclass
from html import escape


class Printable:
    """One headline, one line of assumptions and any notes, as text or in a notebook."""

    method: str
    assumed: str
    notes: tuple[str, ...]

    def headline(self) -> str:
        raise NotImplementedError

    def basis(self) -> str:
        return f"Method: {self.method}. Assumes {self.assumed}."

    def __repr__(self) -> str:
        lines = [self.basis(), *(f"Note: {note}" for note in self.notes)]
        wrapped = (_wrap(line) for line in lines)
        return "\n".join([self.headline(), *wrapped])

    def _repr_html_(self) -> str:
        notes = "".join(f"<br><strong>Note:</strong> {escape(note)}" for note in self.notes)
        head, basis = escape(self.headline()), escape(self.basis())
        return f'<p class="trueprev-result"><strong>{head}</strong><br>{basis}{notes}</p>'


@dataclass(frozen=True, repr=False, kw_only=True)
class Estimate(Printable):
    """An estimate with its interval.

    Attributes
    ----------
    quantity : str
        What was estimated, such as ``"prevalence"`` or ``"risk ratio"``.
    estimate : float
        The estimate.
    low : float
        The lower limit; NaN when the method accepts no value.
    high : float
        The upper limit; NaN when the method accepts no value.
    level : float
        The interval's level, such as 0.95.
    kind : {"confidence", "credible"}
        Whether the interval is frequentist or Bayesian.
    method : str
        The method that gave the interval.
    assumed : str
        The accuracy of the test, and any prior, that the result rests on.
    notes : tuple of str
        What a reader of the result must know. Empty when all is well.
    """

    quantity: str
    estimate: float
    low: float
    high: float
    level: float
    kind: str = "confidence"
    method: str
    assumed: str
    notes: tuple[str, ...] = ()

    def rounded(self) -> tuple[str, str]:
        """The estimate and the interval as text."""
        return rounded(self.estimate, self.low, self.high)

    def headline(self) -> str:
        estimate, limits = self.rounded()
        interval = f"{100 * self.level:.8g}% {self.kind} interval {limits}"
        name = self.quantity.capitalize()
        if name[-1].isdigit():
            name += ":"
        return f"{name} {estimate} ({interval})"


@dataclass(frozen=True, repr=False, kw_only=True)
class HypothesisTest(Printable):
    """The test of one value of a quantity.

    It also has `estimate`, `method`, `assumed` and `notes`, as an `Estimate` does.

    Attributes
    ----------
    quantity : str
        What was tested, such as ``"risk ratio"``.
    pvalue : float
        The P value.
    null : float
        The value under the null hypothesis.
    alternative : {"two-sided", "less", "greater"}
        The alternative hypothesis.
    """

    quantity: str
    pvalue: float
    null: float
    alternative: str
    estimate: float
    method: str
    assumed: str
    notes: tuple[str, ...] = ()

    def headline(self) -> str:
        sign = {"two-sided": "!=", "less": "<", "greater": ">"}[self.alternative]
        hypotheses = f"{self.quantity} = {self.null:g} against {sign} {self.null:g}"
        return f"P = {self.pvalue:.3g} for {hypotheses} (estimate {_alike(self.estimate)[0]})"


def rounded(estimate: float, low: float, high: float, whole: float = 1) -> tuple[str, str]:
    """An estimate and its interval as text. Nothing else is rounded to 0 or to `whole`."""
    texts = _alike(estimate, low, high, whole=whole)
    return texts[0], "empty" if math.isnan(low) else f"{texts[1]} to {texts[2]}"


def percent(result: Estimate) -> tuple[str, str]:
    """A prevalence and its interval, in per cent."""
    value, limits = rounded(100 * result.estimate, 100 * result.low, 100 * result.high, whole=100)
    if math.isnan(result.low):
        return f"{value}%", result.rounded()[1]
    return f"{value}%", re.sub(r"(\S+) to (\S+)", r"\1% to \2%", limits)


def _wrap(line: str) -> str:
    """Wrap a sentence, but never inside a bracket such as Beta(1, 1)."""
    glued = re.sub(r"\([^()]{,24}\)", lambda match: match[0].replace(" ", "\0"), line)
    return textwrap.fill(glued, 88, subsequent_indent="  ").replace("\0", " ")


def _alike(*values: float, whole: float = 1) -> list[str]:
    """Round to shared decimals: three digits of the estimate and two of the interval's width."""
    sizes = [abs(value) for value in values if math.isfinite(value) and value]
    decimals = 2 - math.floor(math.log10(sizes[0])) if sizes else 0
    width = values[-1] - values[1] if len(values) > 1 else math.nan
    if 0 < width < math.inf:
        magnitude = math.floor(math.log10(width))
        decimals = min(max(decimals, 1 - magnitude), 2 - magnitude)

    def text(value: float) -> str:
        if not math.isfinite(value):
            return "undefined" if math.isnan(value) else "infinity"
        short = f"{value:.{max(decimals, 0)}f}"
        # A limit that only rounds to 0 or 1 would read as one that includes it.
        if float(short) == whole and abs(value - whole) > 1e-9:
            return f"{value:.{-math.floor(math.log10(abs(value - whole)))}f}"
        return short if float(short) else f"{value + 0.0:.1g}"

    return [text(value) for value in values]
