"""Profile likelihood: hold one coefficient at each value in turn, and fit the rest.

A limit is the first value, walking outwards from the estimate, at which the log likelihood has
fallen by z^2 / 2. The distance r = sqrt(2 * fall) is nearly linear in the value, so Newton's method
on r needs few steps. Where the fit is at infinity, the walk is slower and tries several starts.
"""

import math

import numpy as np
from scipy import linalg, optimize, special

from trueprev.core.checks import Floats
from trueprev.methods.comparison.exact import SMALLEST_P
from trueprev.methods.regression.climbing import UnfinishedError, climb
from trueprev.methods.regression.maxima import Maximum
from trueprev.methods.regression.surface import Point

# A limit is infinite if eta's spread can grow by this much, and the fit still be accepted.
_FARTHEST = 40
# With few rows, once eta's spread has moved this far, a second ridge may be the higher one.
_FAR = 0.7
_FEW_ROWS = 2_000
_MOST_STEPS = 60


class Walk:
    """The profile of contrast . b, around one maximum."""

    def __init__(self, home: Maximum, contrast: Floats) -> None:
        self.home, self.surface, self.top = home, home.surface, home.point.value
        self.contrast = np.pad(contrast, (0, len(self.surface.validated)))
        self.estimate = float(contrast @ home.b)
        self.unit = float(np.linalg.norm(contrast))
        self.free = linalg.null_space(self.contrast[None])
        self._few = self.surface.size <= _FEW_ROWS
        self.careful = not home.determines(contrast) or (self._few and not home.is_finite)
        self.error, self.path = self.unit, self.contrast / self.unit**2
        if home.determines(contrast):
            inverse = home.inverse(home.point.curvature)
            if (variance := self.contrast @ inverse @ self.contrast) > 0:
                # On a quadratic surface the profile would follow `path`, and `across` would give
                # the step back to it from any point.
                self.error, self.path = math.sqrt(variance), inverse @ self.contrast / variance
                self.across = inverse - variance * np.outer(self.path, self.path)
            else:
                self.careful = True
        self._is_b = np.arange(self.contrast.size) < self.surface.terms
        self.visited = [home.point.theta]

    @property
    def has_sign(self) -> bool:
        """Whether 0 fits worse than the estimate. If not, an infinite estimate means nothing."""
        return self.distance(0.0) > 1e-3

    def distance(self, value: float) -> float:
        """r at a value: the square root of the likelihood-ratio statistic."""
        return self._distance(self._fit(value))

    def pvalue(self) -> float:
        """For a value of 0, or `SMALLEST_P` if it is smaller. That spares a long walk."""
        if not self.careful and abs(self.estimate) > 9 * self.error:
            nearer = self.estimate - math.copysign(8 * self.error, self.estimate)
            if 2 * special.ndtr(-self.distance(nearer)) < SMALLEST_P:
                return SMALLEST_P
        return max(2 * float(special.ndtr(-self.distance(0.0))), SMALLEST_P)

    def _distance(self, point: Point) -> float:
        return math.sqrt(2 * max(self.top - point.value, 0))

    def _fit(self, value: float) -> Point:
        """The best fit at a value, from the nearest fits so far."""
        nearest, *others = sorted(self.visited, key=lambda t: abs(t @ self.contrast - value))
        gap = value - nearest @ self.contrast
        start = nearest + gap * self.path
        far = self.careful or (self._few and abs(value - self.estimate) > _FAR * self.unit)
        point = None if far else self._without_curvature(start)
        if point is None:
            starts = [start]
            # Far out, the profile follows a straight line again, but not the first one.
            apart = (t for t in others if abs((nearest - t) @ self.contrast) > abs(gap) / 4 > 0)
            if (second := next(apart, None)) is not None:
                line = nearest + gap * (nearest - second) / ((nearest - second) @ self.contrast)
                starts.append(np.where(self._is_b, line, nearest))
            if far or abs(value - self.estimate) > 3 * self.unit:
                starts += self._other_starts(value, nearest)
            point = max(map(self._climb, starts), key=lambda p: p.value)
        self.visited.append(point.theta)
        return point

    def _climb(self, start: Floats) -> Point:
        try:
            return climb(self.surface, start, self.free)
        except UnfinishedError as error:  # It is on a ridge to infinity, and nearly at the top.
            return error.point

    def _other_starts(self, value: float, nearest: Floats) -> list[Floats]:
        """The tamed fit, with all prevalences lower or higher; and the nearest fit, rescaled.

        A wider gap between two groups can come from lowering one, or from raising the other.
        """
        tamed, starts = self.home.tamed, []
        shift = np.zeros(tamed.size)
        shift[0] = abs(value - tamed @ self.contrast) / self.unit
        for theta in (tamed - shift, tamed + shift) if self._few else (tamed,):
            starts.append(theta + (value - theta @ self.contrast) * self.contrast / self.unit**2)
        if 0.1 * abs(value) < np.sign(value) * (nearest @ self.contrast):
            starts.append(
                np.where(self._is_b, nearest * value / (nearest @ self.contrast), nearest)
            )
        return starts

    def _without_curvature(self, theta: Floats) -> Point | None:
        """The fit by cheap steps that borrow the maximum's curvature; None if they are too slow."""
        if any(sample.errors == 0 for sample in self.surface.validated):
            return None  # These steps cannot leave an error rate of 0.
        allowed = math.inf
        for _ in range(6):
            point = self.surface.at(theta, curved=False)
            step = self.across @ point.slope
            gain, theta = float(point.slope @ step) / 2, theta + step
            fall = max(self.top - point.value, 1)
            if gain < 1e-6 * fall**2 and gain < 0.01 * fall:
                return point._replace(theta=theta, value=point.value + gain)
            if not gain < min(allowed, fall):
                break
            allowed = gain / 10
        return None

    def limit(self, side: int, z: float) -> float:
        """The lower (`side` -1) or upper (+1) limit, which may be infinite."""
        inside, outside = self.estimate, side * math.inf
        if not self.home.determines(self.contrast[: self.surface.terms]):
            if (found := self._accepted_value(side, z)) is None:
                return outside
            inside = found
        origin, stride = inside, min(z * self.error, 2 * self.unit)
        value, before = inside + side * stride, math.nan
        for count in range(_MOST_STEPS):
            point = self._fit(value)
            distance = self._distance(point)
            if distance < z:
                inside = value
            else:
                outside = value
            # d r / d value = -slope / r, and only the slope along the contrast is left.
            rate = -side * float(point.slope @ self.path) / max(distance, 1e-9)
            move = (z - distance) / rate if rate > 0 and not self.careful else math.inf
            # A first guess that is this good shows that r is straight enough to stop early.
            if abs(move) < (1e-5 if count else 5e-3) * min(self.error, self.unit):
                return value + side * move
            if math.isinf(outside):
                reach = abs(value - origin) / self.unit
                is_level = reach > 8 and abs(distance - before) < 1e-6 < distance and move > 1e3
                if reach > _FARTHEST or is_level:
                    return outside
                before = distance
                value += side * min(move, abs(value - origin))
            elif side * inside < side * (value + side * move) < side * outside and count < 8:
                value += side * move
            else:
                break
        return self._crossing(inside, outside, z) if math.isfinite(outside) else outside

    def _accepted_value(self, side: int, z: float) -> float | None:
        """A moderate value that is accepted; None if the estimate is infinite on this `side`."""
        value = float(self.home.tamed @ self.contrast)
        towards = math.copysign(1, self.estimate - value)
        if side == towards:
            return None
        stride = self.unit
        while self.distance(value) >= z:
            value, stride = value + towards * stride, 2 * stride
            if towards * value > towards * self.estimate:
                return self.estimate
        return value

    def _crossing(self, inside: float, outside: float, z: float) -> float:
        def excess(value: float) -> float:
            if value in (inside, outside):  # Another start must not change a sign that is known.
                return -1.0 if value == inside else 1.0
            return self._distance(self._fit(value)) - z

        return float(optimize.brentq(excess, inside, outside, xtol=1e-7 * self.unit))
