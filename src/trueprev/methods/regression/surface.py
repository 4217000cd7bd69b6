"""The log likelihood of a logistic model for the true state, with its first two derivatives.

A row's true prevalence is p = expit(eta), with eta = z . b and q = 1 - p. If the test misses a
share M = 1 - Se of cases, and flags a share F = 1 - Sp of the healthy, the row is positive with
chance mu = F q + (1 - M) p (Magder and Hughes, 1997).

The parameters are b, and then an angle for each error rate that a validation sample estimates.
The rate is sin(angle)^2. So a rate of 0 is an ordinary point, and the search needs no bounds.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from trueprev.core.checks import FloatOrArray, Floats, Indices

_FARTHEST = 300.0  # Of eta. Beyond it, squares of probabilities would underflow.
_BLOCK = 16_384  # Rows at a time, so that the work stays in the processor's cache.


class Validated(NamedTuple):
    """An error rate that a validation sample estimates. `rows` are those it applies to, or all."""

    is_miss: bool
    errors: float
    total: float
    rows: NDArray[np.bool_] | None


class Point(NamedTuple):
    """The log likelihood at `theta`. `curvature` is minus its second derivative, if asked for."""

    theta: Floats
    value: float
    slope: Floats
    curvature: Floats


@dataclass(frozen=True, eq=False)
class Surface:
    """The data. `z` has a row for each term, and a column for each row of the data.

    The counts may be weighted. `miss` and `false` are M and F: one number, or one for each row.
    """

    z: Floats
    positive: Floats
    negative: Floats
    miss: FloatOrArray
    false: FloatOrArray
    validated: tuple[Validated, ...] = ()

    @property
    def terms(self) -> int:
        return len(self.z)

    @property
    def size(self) -> int:
        return self.positive.size

    @cached_property
    def is_concave(self) -> bool:
        """Whether the test is perfect, which makes this ordinary logistic regression."""
        return not self.validated and not np.any(self.miss) and not np.any(self.false)

    def take(self, rows: Indices | slice) -> "Surface":
        def part(values: FloatOrArray) -> FloatOrArray:
            return values[rows] if isinstance(values, np.ndarray) else values

        validated = [v if v.rows is None else v._replace(rows=v.rows[rows]) for v in self.validated]
        counts = self.positive[rows], self.negative[rows]
        return Surface(self.z[:, rows], *counts, part(self.miss), part(self.false), (*validated,))

    def fixed(self, rates: Floats) -> "Surface":
        """The same data, with each validated error rate taken as known."""
        miss, false = self._rates(rates)
        return replace(self, miss=miss, false=false, validated=())

    def _rates(self, rates: Floats) -> tuple[FloatOrArray, FloatOrArray]:
        both = {True: self.miss, False: self.false}
        for sample, rate in zip(self.validated, rates, strict=True):
            others = both[sample.is_miss]
            both[sample.is_miss] = (
                float(rate) if sample.rows is None else np.where(sample.rows, rate, others)
            )
        return both[True], both[False]

    @cached_property
    def _blocks(self) -> list["Surface"]:
        return [self.take(slice(i, i + _BLOCK)) for i in range(0, self.size, _BLOCK)]

    def at(self, theta: Floats, curved: bool = True, expected: bool = False) -> Point:
        """The value and slope, and with `curved` the observed or `expected` curvature."""
        k, angles = self.terms, theta[self.terms :]
        rates = np.sin(angles) ** 2
        value, slope, curvature = 0.0, np.zeros(theta.size), np.zeros((theta.size, theta.size))
        for block in self._blocks:
            value += block._add(theta[:k], rates, slope, curvature if curved else None, expected)
        if self.validated:
            # From derivatives in the rates to derivatives in the angles, by the chain rule.
            stretch = np.append(np.ones(k), np.sin(2 * angles))
            curvature *= np.outer(stretch, stretch)
            own = -2 * np.cos(2 * angles) * slope[k:]
            slope *= stretch
            # A sample adds errors * log(sin^2) + correct * log(cos^2).
            errors = np.array([sample.errors for sample in self.validated])
            correct = np.array([sample.total for sample in self.validated]) - errors
            tangent = np.where(angles == 0, 1e-100, np.tan(angles))
            value += float(np.sum(special.xlogy(errors, rates) + special.xlog1py(correct, -rates)))
            slope[k:] += 2 * (errors / tangent - correct * tangent)
            own += 2 * (errors / tangent**2 + correct) * (1 + tangent**2)
            curvature[k:, k:] += np.diag(own)
        return Point(theta, value, slope, curvature)

    def chances(self, b: Floats, rates: Floats) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        """Each row's p, q, mu and 1 - mu, and d = d mu / d eta. None is found by subtraction."""
        miss, false = self._rates(rates)
        odds = np.exp((b @ self.z).clip(-_FARTHEST, _FARTHEST))
        q = 1 / (1 + odds)
        p = odds * q
        mu, nu = false * q + (1 - miss) * p, (1 - false) * q + miss * p
        return p, q, mu, nu, (1 - miss - false) * p * q

    def _add(
        self, b: Floats, rates: Floats, slope: Floats, curvature: Floats | None, expected: bool
    ) -> float:
        """Add these rows' derivatives, in b and in the rates, and return their log likelihood."""
        k = self.terms
        p, q, mu, nu, d = self.chances(b, rates)
        up, down = self.positive / mu, self.negative / nu
        rise = up - down  # The derivative in mu.
        slope[:k] += self.z @ (rise * d)
        # How mu moves with each validated rate, and with that rate and eta together.
        moves, crossed = np.zeros((2, len(self.validated), self.size))
        for i, sample in enumerate(self.validated):
            applies = 1.0 if sample.rows is None else sample.rows
            moves[i], crossed[i] = applies * (-p if sample.is_miss else q), applies * -p * q
        slope[k:] += moves @ rise
        if curvature is not None:
            bend = up / mu + down / nu
            if expected:
                bend, rise = (self.positive + self.negative) / (mu * nu), np.zeros(self.size)
            curvature[:k, :k] += (self.z * (d * (bend * d - rise * (q - p)))) @ self.z.T
            if self.validated:
                mixed = (moves * (bend * d) - crossed * rise) @ self.z.T
                curvature[k:, :k] += mixed
                curvature[:k, k:] += mixed.T
                curvature[k:, k:] += (moves * bend) @ moves.T
        return float(self.positive @ np.log(mu) + self.negative @ np.log(nu))
