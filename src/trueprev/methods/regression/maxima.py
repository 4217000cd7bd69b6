"""Find the maximum to report, and look for rivals to it.

The likelihood can have several maxima, and often has one at infinity: a step from a prevalence of
0 to one of 1. The first search starts from the uncorrected fit. The others start from a fixed list
of places, so the same data always give the same answer.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from trueprev.core import binomial
from trueprev.core.checks import Floats
from trueprev.methods.regression.climbing import UnfinishedError, climb, level_directions
from trueprev.methods.regression.surface import Point, Surface

_MOST_SEARCHED = 4_000  # Rows. Larger data are searched for rivals on an even sample.
_RANDOM_STARTS = 6
_DIFFERENT = 0.02  # Two fits differ if some row's prevalence does by this much.


@dataclass(frozen=True, eq=False)
class Maximum:
    """A place where a climb ended."""

    surface: Surface
    point: Point

    @property
    def b(self) -> Floats:
        return self.point.theta[: self.surface.terms]

    @property
    def error_rates(self) -> Floats:
        return np.sin(self.point.theta[self.surface.terms :]) ** 2

    @cached_property
    def level(self) -> Floats:
        return level_directions(self.surface, self.point.theta)

    @property
    def is_finite(self) -> bool:
        return not self.level.size

    def determines(self, contrast: Floats) -> bool:
        """Whether contrast . b is finite and fixed, however far the climb is taken."""
        return bool(np.linalg.norm(contrast @ self.level) < 1e-4 * np.linalg.norm(contrast))

    @cached_property
    def covariance(self) -> Floats:
        """The inverse of the information, with no variance in the level directions.

        The information is the expected one for a known test, and otherwise the observed one.
        """
        information = self.point.curvature
        if not self.surface.validated:
            information = self.surface.at(self.point.theta, expected=True).curvature
        return self.inverse(information)

    def inverse(self, information: Floats) -> Floats:
        level = np.pad(self.level, [(0, len(self.surface.validated)), (0, 0)])
        rest = np.linalg.svd(level)[0][:, level.shape[1] :] if level.size else np.eye(len(level))
        return rest @ np.linalg.pinv(rest.T @ information @ rest, hermitian=True) @ rest.T

    @cached_property
    def tamed(self) -> Floats:
        """A point near the maximum at which every row's prevalence can still move."""
        start = np.append(np.zeros(self.surface.terms), _usual_angles(self.surface))
        return climb(self.surface, start, ridge=0.05).theta

    def differs_from(self, other: "Maximum") -> bool:
        first, second = (special.expit(each.b @ self.surface.z) for each in (self, other))
        return bool(np.abs(first - second).max() > _DIFFERENT)


def _usual_angles(surface: Surface) -> Floats:
    """The angles of the validation samples' own rates. None starts at 0, where its slope is 0."""
    return np.arcsin(np.sqrt([max(v.errors, 0.5) / v.total for v in surface.validated]))


def first_maximum(surface: Surface, b: Floats, angles: Floats | None = None) -> Maximum:
    """Climb from `b` with the error rates fixed, and then let them move too."""
    angles = _usual_angles(surface) if angles is None else angles
    if surface.validated:
        b = climb(surface.fixed(np.sin(angles) ** 2), b, ridge=1e-3).theta
    return Maximum(surface, climb(surface, np.append(b, angles)))


def best_and_rivals(
    surface: Surface, start: Floats, directions: Floats, window: float
) -> tuple[Maximum, list[Maximum]]:
    """The maximum to report, and the others that are above it or within `window`, best first.

    A finite maximum is reported even if one at infinity is higher, since only it gives odds
    ratios. The rows of `directions` are those of b along which to look for steps.
    """
    first = first_maximum(surface, start)
    if surface.is_concave:
        return first, []
    found = [first, *_others(first, directions, window)]
    eligible = [each for each in found if each.is_finite or not first.is_finite]
    best = max(eligible, key=lambda each: each.point.value + 1e-6 * (each is first))
    rivals = [
        each
        for each in found
        if each.point.value > best.point.value - window and each.differs_from(best)
    ]
    return best, sorted(rivals, key=lambda each: -each.point.value)


def _others(first: Maximum, directions: Floats, window: float) -> Iterator[Maximum]:
    """The maxima, other than the first, that the further starts lead to."""
    whole = first.surface
    if whole.size <= _MOST_SEARCHED:
        yield from _different(first, directions, window)
        return
    rows = np.random.default_rng(0).permutation(whole.size)[:_MOST_SEARCHED]
    sample, scale = whole.take(np.sort(rows)), whole.size / _MOST_SEARCHED
    smaller = [v._replace(errors=v.errors / scale, total=v.total / scale) for v in sample.validated]
    sample = replace(sample, validated=tuple(smaller))
    home = Maximum(sample, climb(sample, first.point.theta))
    for other in [home, *_different(home, directions, window + whole.terms)]:
        # Rows that the sample lacks can make this start poor, so it is only worth trying if the
        # sample's fit is far from the first one.
        if (
            np.abs(special.expit(other.b @ sample.z) - special.expit(first.b @ sample.z)).mean()
            > 0.05
        ):
            yield Maximum(whole, climb(whole, other.point.theta))


def _different(first: Maximum, directions: Floats, window: float) -> list[Maximum]:
    found = [first]
    for b, angles in _starts(first, directions, window):
        try:
            other = first_maximum(first.surface, b, angles)
        except UnfinishedError:  # A start that leads nowhere is no rival.
            continue
        near = other.point.value > first.point.value - window
        is_new = all(other.differs_from(each) for each in found)
        if near and (is_new or other.point.value > max(e.point.value for e in found) + 1e-4):
            found.append(other)
    return found[1:]


def _starts(first: Maximum, directions: Floats, window: float) -> Iterator[tuple[Floats, Floats]]:
    """Values of b and of the angles: other error rates, good steps, and some taken at random."""
    surface, usual = first.surface, _usual_angles(first.surface)
    zero = np.zeros(surface.terms)
    yield zero, usual
    for i, sample in enumerate(surface.validated):
        for errors in -2, 2, 4:  # An angle's standard error is 1 / (2 sqrt(n)).
            moved = abs(usual + (np.arange(usual.size) == i) * errors / np.sqrt(4 * sample.total))
            yield zero, moved.clip(1e-3, 1.2)
    known = surface.fixed(np.sin(usual) ** 2)
    # b for a constant eta of 1, as nearly as the terms allow.
    constant = np.linalg.lstsq(surface.z.T, np.ones(surface.size), rcond=None)[0]
    hopeless = known.at(first.b, curved=False).value - window - 3 * surface.terms
    steps = 0
    for direction in *directions, *-directions, first.b:
        place, value = _best_step(known, direction @ surface.z)
        if value > hopeless and (spread := np.std(direction @ surface.z)) > 1e-9:
            steps += 1
            for steepness in 4, 20:
                yield steepness * (direction - place * constant) / spread, usual
    if steps:  # The data are so weak that a step in some other direction might fit too.
        for b in np.random.default_rng(0).normal(0, 2, (_RANDOM_STARTS, surface.terms)):
            yield b - 3 * constant, usual


def _best_step(surface: Surface, x: Floats) -> tuple[float, float]:
    """The best place for the prevalence to jump from 0 to 1 as x rises, and its log likelihood.

    The rows at that very value of x may have any prevalence.
    """
    miss, false = np.maximum(surface.miss, 1e-3), np.maximum(surface.false, 1e-3)
    values, place = np.unique(x.round(9), return_inverse=True)
    healthy, diseased, positive, negative = (
        np.bincount(place, rows).astype(float)
        for rows in (
            surface.positive * np.log(false) + surface.negative * np.log1p(-false),
            surface.positive * np.log1p(-miss) + surface.negative * np.log(miss),
            surface.positive,
            surface.negative,
        )
    )
    share = np.clip(positive / (positive + negative), np.mean(false), 1 - np.mean(miss))
    own = binomial.log_likelihood(positive, positive + negative, share)
    totals = healthy.cumsum() - healthy + own + diseased.sum() - diseased.cumsum()
    return float(values[totals.argmax()]), float(totals.max())
