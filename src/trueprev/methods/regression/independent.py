"""Intervals for a regression on independent subjects, from the likelihood."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from trueprev.core import constrained
from trueprev.core.checks import Floats
from trueprev.methods.regression.maxima import Maximum, first_maximum
from trueprev.methods.regression.quantities import Inferred, MeanPrevalence
from trueprev.methods.regression.walking import Walk


class Independent:
    """Profile limits for coefficients, and the delta method for mean prevalences.

    Limits reach as far as those of any of the `views`. Besides the reported maximum, these are
    any rival that is higher; and, if a validation sample had no errors, the fit with half of an
    error, because the likelihood alone trusts such a sample too much.
    """

    method = "profile"

    def __init__(self, best: Maximum, rivals: list[Maximum], level: float) -> None:
        self.best, self.z = best, float(special.ndtri((1 + level) / 2))
        self.views = [best, *(each for each in rivals[:1] if each.point.value > best.point.value)]
        self.for_errors = best
        if any(sample.errors == 0 for sample in best.surface.validated):
            samples = [v._replace(errors=max(v.errors, 0.5)) for v in best.surface.validated]
            surface = replace(best.surface, validated=tuple(samples))
            self.for_errors = first_maximum(surface, best.tamed[: surface.terms])
            self.views.append(self.for_errors)
        # Points that the limits of the coefficients have shown to be accepted, or nearly so.
        self._edge: list[Floats] = []

    def coefficient(self, contrast: Floats) -> Inferred:
        walks = [Walk(view, contrast) for view in self.views]
        low, high = (
            pick(walk.limit(side, self.z) for walk in walks) for pick, side in ((min, -1), (max, 1))
        )
        pvalue = max(walk.pvalue() for walk in walks)
        self._edge += walks[0].visited
        estimate, error = walks[0].estimate, math.inf
        if not self.best.determines(contrast):
            estimate = math.copysign(math.inf, estimate) if walks[0].has_sign else math.nan
            if math.isnan(estimate):
                low, high = -math.inf, math.inf
        elif self.for_errors.determines(contrast):
            error = _error(self.for_errors, contrast)
        return Inferred(estimate, error, low, high, pvalue)

    def margin(self, margin: MeanPrevalence) -> Inferred:
        ends = []
        for view in self.views:
            value, slope = margin.at(view.b)
            if view.is_finite:
                ends += [value - self.z * _error(view, slope), value + self.z * _error(view, slope)]
            else:
                ends += [self._farthest(view, margin, side) for side in (-1, 1)]
        estimate, slope = margin.at(self.best.b)
        return Inferred(estimate, _error(self.for_errors, slope), min(ends), max(ends), math.nan)

    def _farthest(self, view: Maximum, margin: MeanPrevalence, side: int) -> float:
        """A profile limit. At infinity the delta method sees no slope, and so no uncertainty."""
        surface, floor = view.surface, view.point.value - self.z**2 / 2
        k = surface.terms

        def goal(theta: Floats) -> tuple[float, Floats]:
            value, slope = margin.at(theta[:k])
            return -side * value, np.pad(-side * slope, (0, theta.size - k))

        def room(theta: Floats) -> float:
            return surface.at(theta, curved=False).value - floor

        accepted = [t for t in (view.point.theta, *self._edge) if room(t) > -1e-4]
        starts = [view.tamed, min(accepted, key=lambda theta: goal(theta)[0])]
        rule = {"type": "ineq", "fun": room, "jac": lambda t: surface.at(t, curved=False).slope}
        for start in starts:
            bounds = [(value - 50, value + 50) for value in start]
            found = constrained.minimum(goal, start, constraints=rule, bounds=bounds, tol=1e-9)
            if room(found) > -1e-4:
                accepted.append(found)
        return -side * min(goal(theta)[0] for theta in accepted)


def _error(view: Maximum, slope: Floats) -> float:
    k = view.surface.terms
    return math.sqrt(max(float(slope @ view.covariance[:k, :k] @ slope), 0))
