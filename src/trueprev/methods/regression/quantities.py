"""What is asked of a fit: a coefficient, a mean prevalence, or a comparison of two of those."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from trueprev.core.checks import Floats

_LEVEL = 13  # On a log scale. A climb towards infinity goes at least this far.


class Inferred(NamedTuple):
    """A quantity, on the scale on which its limits were found. The P value is for a value of 0."""

    estimate: float
    error: float
    low: float
    high: float
    pvalue: float


@dataclass(frozen=True, eq=False)
class MeanPrevalence:
    """The mean prevalence in one population, or in each of two.

    Each `z` has a row for each term. `shares` weigh its columns, and add up to 1. `scale` is
    "logit" for one prevalence, and "log ratio" or "difference" for two.
    """

    z: tuple[Floats, ...]
    shares: Floats
    scale: str

    def at(self, b: Floats) -> tuple[float, Floats]:
        """The value, and its derivative in b."""
        means, slopes = [], []
        for z in self.z:
            p = special.expit((b @ z).clip(-300, 300))
            means.append(float(p @ self.shares))
            slopes.append(z @ (p * (1 - p) * self.shares))
        if self.scale == "difference":
            return means[0] - means[1], slopes[0] - slopes[1]
        if self.scale == "log ratio":
            return float(np.log(means[0] / means[1])), slopes[0] / means[0] - slopes[1] / means[1]
        mean = min(means[0], 1 - 1e-15)
        return float(special.logit(mean)), slopes[0] / (mean * (1 - mean))

    def is_nothing(self, b: Floats) -> bool:
        """Whether every prevalence is level with 0, so that a ratio of them means nothing."""
        return all((b @ z).max() < -_LEVEL for z in self.z)

    def natural(self, value: float) -> float:
        """A value on the reader's scale. What is level with 0 or infinity is given as that."""
        if self.scale == "difference":
            return float(np.clip(value, -1, 1))
        back: Callable[[float], float] = np.exp if self.scale == "log ratio" else special.expit
        return float(back(np.copysign(np.inf, value) if abs(value) > _LEVEL else value))
