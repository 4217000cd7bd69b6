"""A null hypothesis about two groups: a curve of prevalences, and maxima along it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from trueprev.core import binomial
from trueprev.core.checks import Floats, Shaped
from trueprev.core.model import to_apparent, to_true
from trueprev.methods.comparison.measures import Measure

# Spacings, in standard errors, of the points that order the outcomes and of those at which
# a maximum is first looked for.
_KNOT_STEP = 0.2
_PROBE_STEP = 0.4
_FEWEST_PROBES = 9
_MOST_PEAKS = 6
# A peak is climbed by looking around it, each time five times as closely. A rounded peak needs
# two looks. A pointed one, at the sharp bend of an extreme odds ratio's curve, needs more.
_FEWEST_ZOOMS = 2
_MOST_ZOOMS = 9
_ZOOM = 5

OPPOSITE = {"two-sided": "two-sided", "less": "greater", "greater": "less"}


@dataclass(frozen=True)
class ComparedGroup:
    """One group's counts, and the known accuracy of its test."""

    positive: int
    tested: int
    se: float
    sp: float

    @property
    def estimate(self) -> float:
        return float(np.clip(self.true(self.positive / self.tested), 0, 1))

    def apparent(self, prevalence: Shaped) -> Shaped:
        return to_apparent(prevalence, self.se, self.sp)

    def true(self, apparent: Shaped) -> Shaped:
        return to_true(apparent, self.se, self.sp)

    def ruler(self, prevalence: Floats) -> Floats:
        """Position on the scale on which this group's standard error is 1 everywhere.

        Whatever p is, arcsin(sqrt(X / n)) has a variance of about 1 / (4 n).
        """
        return 2 * np.sqrt(self.tested) * np.arcsin(np.sqrt(self.apparent(prevalence)))

    def surprise(self, apparent: Floats) -> Floats:
        """Minus the log probability of the count, at each apparent prevalence."""
        kernel = binomial.log_kernel(self.positive, self.tested, apparent)[:, 0]
        return -binomial.log_choose(self.tested, self.positive) - kernel


@lru_cache(maxsize=8)
def _lattice(tested: int, se: float, sp: float) -> Floats:
    """Prevalences from 0 to 1, evenly spaced in standard errors. The counts play no part."""
    # The spacing is even in arcsin(sqrt(apparent)), the scale of `ComparedGroup.ruler`.
    start, stop = np.arcsin(np.sqrt([1 - sp, se]))
    size = int(2 * np.sqrt(tested) * (stop - start) / _KNOT_STEP) + 3
    inner = to_true(np.sin(np.linspace(start, stop, size)[1:-1]) ** 2, se, sp)
    return np.concatenate([[0.0], inner, [1.0]])


@dataclass(frozen=True)
class Null:
    """The hypothesis that the groups' true prevalences lie on one curve of a measure.

    A point of the curve is named by its total: the sum of the two prevalences.
    """

    measure: Measure
    shift: float
    study: ComparedGroup
    reference: ComparedGroup

    def swapped(self) -> "Null":
        """The same hypothesis with the groups' roles exchanged."""
        return Null(self.measure, -self.shift, self.reference, self.study)

    @cached_property
    def knots(self) -> tuple[Floats, Floats]:
        """The (study, reference) prevalences where the curve meets either group's lattice."""
        across, along = (_lattice(g.tested, g.se, g.sp) for g in (self.study, self.reference))
        study = np.append(across, self.measure.curve(along, self.shift))
        # Exchanging the groups negates the shift, so the curve for -shift is this one's inverse.
        reference = np.append(self.measure.curve(across, -self.shift), along)
        inside = (np.minimum(study, reference) >= 0) & (np.maximum(study, reference) <= 1)
        order = np.argsort((study + reference)[inside], kind="stable")
        return study[inside][order], reference[inside][order]

    @cached_property
    def _arc(self) -> tuple[Floats, Floats]:
        """Each knot's total, and its distance along the curve in standard errors."""
        study, reference = self.knots
        steps = np.hypot(np.diff(self.study.ruler(study)), np.diff(self.reference.ruler(reference)))
        return study + reference, np.append(0, steps.cumsum())

    def position(self, total: Floats) -> Floats:
        """Distance along the curve, in standard errors, from its start."""
        return np.interp(total, *self._arc)

    def apparent_at(self, position: Floats) -> tuple[Floats, Floats]:
        """The (study, reference) apparent prevalences at positions along the curve."""
        study, reference = self.measure.point(np.interp(position, *self._arc[::-1]), self.shift)
        return self.study.apparent(study), self.reference.apparent(reference)

    def even_positions(self, count: int) -> Floats:
        """The positions of `count` points whose totals are evenly spaced from end to end."""
        totals = self._arc[0]
        return self.position(np.linspace(totals[0], totals[-1], count))

    def surprise(self, study: Floats, reference: Floats) -> Floats:
        """Minus the log probability of the counts, at each pair of apparent prevalences."""
        return self.study.surprise(study) + self.reference.surprise(reference)

    @cached_property
    def least_surprise(self) -> float:
        """The surprise of the counts at the knot that fits them best."""
        study, reference = self.knots
        return self.surprise(self.study.apparent(study), self.reference.apparent(reference)).min()

    @property
    def deviance(self) -> float:
        """How far the counts are from the curve, as a drop in log likelihood."""
        perfect = (np.array([g.positive / g.tested]) for g in (self.study, self.reference))
        return float(self.least_surprise - self.surprise(*perfect)[0])

    def maximum(
        self,
        chance: Callable[[Floats, Floats], Floats],
        first: float = 0.0,
        last: float = 2.0,
        versus: float | None = None,
    ) -> float:
        """The largest chance of an event along the curve, for totals from `first` to `last`.

        `chance` takes the study and reference groups' apparent prevalences. The chance of a
        fixed event is smooth on the scale of a standard error, so probes closer than that find
        every peak, and each peak that could be the highest is then climbed.

        A caller who only compares the result with some value gives that as `versus`. If the
        probes settle the comparison, the highest probe is returned, and no peak is climbed.
        """
        start, stop = self.position(np.array([first, last]))
        size = max(int((stop - start) / _PROBE_STEP) + 2, _FEWEST_PROBES)
        positions, step = np.linspace(start, stop, size, retstep=True)
        values = chance(*self.apparent_at(positions))
        padded = np.concatenate([values[1:2], values, values[-2:-1]])
        neighbours = np.array([padded[:-2], padded[2:]])
        is_peak = values >= neighbours.max(axis=0)
        # A concave peak can rise above its probe by no more than the drop to the lower neighbour.
        # An end has one neighbour. The drop that counts there may be the one after it.
        drops = values - neighbours.min(axis=0)
        drops[[0, -1]] = np.maximum(drops[[0, -1]], drops[[1, -2]])
        promise = np.where(is_peak, values + drops, -1)
        if versus is not None and not values.max() <= versus < promise.max():
            return float(values.max())
        best = np.argsort(promise)[-_MOST_PEAKS:]
        peaks = positions[best[promise[best] >= values.max()]]
        for zooms in range(1, _MOST_ZOOMS + 1):
            step = step / _ZOOM
            around = (peaks[:, None] + step * np.arange(1 - _ZOOM, _ZOOM)).clip(start, stop)
            values = chance(*self.apparent_at(around.ravel())).reshape(around.shape)
            peaks = around[np.arange(peaks.size), values.argmax(axis=1)]
            if zooms >= _FEWEST_ZOOMS and not _is_pointed(values, around):
                break
        return _summit(values, around)


def _is_pointed(values: Floats, positions: Floats) -> bool:
    """Whether the highest value is at a peak that a parabola would not describe."""
    row, column = np.unravel_index(values.argmax(), values.shape)
    near = slice(max(column - 2, 0), column + 3)
    # Positions that were clipped to an end of the range coincide.
    heights = values[row, near][np.append(True, np.diff(positions[row, near]) > 0)]
    bends = np.diff(heights, 2)
    if column in (0, values.shape[1] - 1) or heights.size < 5:
        return False
    return bool(np.ptp(bends) > 0.1 * abs(bends).max() + 1e-8 * heights.max())


def _summit(values: Floats, positions: Floats) -> float:
    """The top of the parabola through the highest value and its evenly spaced neighbours.

    Through (-1, a), (0, b) and (1, c), that is b + (c - a)^2 / (8 (2 b - a - c)).
    """
    row, column = np.unravel_index(values.argmax(), values.shape)
    top = float(values[row, column])
    if not 0 < column < values.shape[1] - 1:
        return top
    # Positions that were clipped to an end of the range coincide, and give no parabola.
    if not np.all(np.diff(positions[row, column - 1 : column + 2])):
        return top
    before, after = values[row, column - 1], values[row, column + 1]
    bend = 2 * top - before - after
    if bend > 0:
        return float(top + (after - before) ** 2 / (8 * bend))
    return top
