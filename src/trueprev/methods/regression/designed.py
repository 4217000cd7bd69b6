"""Intervals for a regression on a survey with weights, strata or clusters."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from trueprev.core import binomial
from trueprev.core.checks import Floats
from trueprev.methods.regression import sandwich
from trueprev.methods.regression.maxima import Maximum, first_maximum
from trueprev.methods.regression.quantities import Inferred, MeanPrevalence
from trueprev.methods.regression.sandwich import Sampling
from trueprev.methods.regression.surface import Surface
from trueprev.methods.regression.walking import Walk


class Designed:
    """The estimate, plus and minus t linearised standard errors, as R's `svyglm` gives.

    An error rate with a validation sample is moved to each of its own limits, and the model is
    fitted again. The changes are added in squares to the margin (Zou and Donner, 2008).
    """

    method = "linearised"

    def __init__(
        self,
        best: Maximum,
        rivals: list[Maximum],
        validated: Surface,
        rows: Surface,
        sampling: Sampling,
        tested: Floats,
        level: float,
    ) -> None:
        self.best, self.covariance = best, sandwich.covariance(best, rows, sampling)
        self.higher = [each for each in rivals[:1] if each.point.value > best.point.value]
        self.df, self.worth = sampling.df(tested) + 1 - rows.terms, sampling.worth(tested)
        self.lonely = sampling.lonely
        self.t = float(special.stdtrit(self.df, (1 + level) / 2)) if self.df > 0 else math.nan
        self.z = float(special.ndtri((1 + level) / 2))
        usual = np.array([sample.errors / sample.total for sample in validated.validated])
        self.refits: list[list[Maximum]] = []
        for i, sample in enumerate(validated.validated):
            ends = binomial.clopper_pearson(sample.errors, sample.total, 1 - level)
            surfaces = [
                validated.fixed(np.where(np.arange(usual.size) == i, e, usual)) for e in ends
            ]
            start = best.b if best.is_finite else best.tamed
            self.refits.append([first_maximum(surface, start) for surface in surfaces])

    def coefficient(self, contrast: Floats) -> Inferred:
        def value(fit: Maximum) -> float:
            found = float(contrast @ fit.b)
            return found if fit.determines(contrast) else math.copysign(math.inf, found)

        if not self.best.determines(contrast):
            has_sign = Walk(self.best, contrast).has_sign
            estimate = value(self.best) if has_sign else math.nan
            return Inferred(estimate, math.inf, -math.inf, math.inf, math.nan)
        return self._inferred(value, contrast)

    def margin(self, margin: MeanPrevalence) -> Inferred:
        estimate, slope = margin.at(self.best.b)
        if not all(self._determines(z) for z in margin.z):
            return Inferred(estimate, math.inf, -math.inf, math.inf, math.nan)
        return self._inferred(lambda fit: margin.at(fit.b)[0], slope)

    def _determines(self, z: Floats) -> bool:
        """Whether no row is at a prevalence of 0 or 1, where the delta method sees no variance."""
        return bool(np.abs(self.best.level.T @ z).max(initial=0) < 1e-3)

    def _inferred(self, value: Callable[[Maximum], float], slope: Floats) -> Inferred:
        estimate, variance = value(self.best), max(float(slope @ self.covariance @ slope), 0)
        if self.df < 1:
            return Inferred(estimate, math.nan, math.nan, math.nan, math.nan)
        changes = np.reshape(
            [[value(fit) - estimate for fit in two] for two in self.refits], (-1, 2)
        )
        down, up = (
            math.hypot(self.t * math.sqrt(variance), *(side * changes).max(axis=1, initial=0))
            for side in (-1, 1)
        )
        for rival in self.higher:
            down, up = max(down, estimate - value(rival)), max(up, value(rival) - estimate)
        error = math.hypot(math.sqrt(variance), *np.abs(changes).mean(axis=1) / self.z)
        # The margin on the side of 0 gives a P value that agrees with the limits.
        reach = down if estimate > 0 else up
        pvalue = 2 * special.stdtr(self.df, -self.t * abs(estimate) / reach) if reach else math.nan
        return Inferred(estimate, error, estimate - down, estimate + up, float(pvalue))
