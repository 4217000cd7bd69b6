"""Climb to a maximum of a likelihood that is not concave, and that may rise for ever."""

import numpy as np

from trueprev.core.checks import Floats
from trueprev.methods.regression.surface import Point, Surface

# A climb ends when the next step promises less than this. Towards a maximum at infinity, each
# step gains a fixed share of what is left, so those rows have then reached 0 or 1 for all purposes.
TOLERANCE = 1e-10
_MOST_STEPS = 400
_PATIENCE = 40
_LEAST_CURVATURE = 1e-13
_LONGEST_TURN = 0.1  # Of an angle, in one step.
_FLAT = 1e-7  # Information on eta: a standard error of over 3,000.


class UnfinishedError(ValueError):
    """A climb was still gaining when its steps ran out. `point` is where it had got to."""

    def __init__(self, point: Point) -> None:
        super().__init__(
            "the search for the best fit did not finish, because the data say too little about "
            "some covariate. Use fewer covariates, or cut numbers into a few bands"
        )
        self.point = point


def climb(surface: Surface, start: Floats, free: Floats | None = None, ridge: float = 0) -> Point:
    """Newton's method, moving only along the columns of `free`.

    `ridge` takes ridge * |b|^2 / 2 from the value, which keeps the maximum finite.
    """
    free = np.eye(start.size) if free is None else free
    pull = ridge * (np.arange(start.size) < surface.terms)

    def at(theta: Floats) -> Point:
        point = surface.at(theta)
        if not ridge:
            return point
        value = point.value - float(pull @ theta**2) / 2
        return Point(theta, value, point.slope - pull * theta, point.curvature + np.diag(pull))

    here = at(start)
    if not free.size:
        return here
    values = []
    for _ in range(_MOST_STEPS):
        values.append(here.value)
        # Along a narrow ridge to infinity, the gains can dwindle long before the promises do.
        if len(values) > _PATIENCE and here.value - values[-_PATIENCE] < 1e-7:
            return here
        bends, axes = np.linalg.eigh(free.T @ here.curvature @ free)
        slopes = here.slope @ free @ axes
        # Where the surface bends upwards, the size of the bend still gives a step that climbs.
        lengths = slopes / np.maximum(abs(bends), _LEAST_CURVATURE * max(bends[-1], 1))
        at_rest = slopes @ lengths < 2 * TOLERANCE
        if at_rest and np.any((bends < 0) & (abs(lengths) > 0.1)):
            at_rest = False  # This is level ground that rises ahead, and not a summit.
        elif at_rest and bends[0] > -1e-6:
            last = free @ axes @ np.where(abs(lengths) < 1e-3, lengths, 0)
            return here._replace(theta=here.theta + last)
        if at_rest:  # A saddle. It is left along its upward bend.
            lengths[0] = np.copysign(1 / np.sqrt(-bends[0]), slopes[0])
        step = _shortened(surface, here.theta, free @ axes @ lengths)
        rounding = 0 if at_rest else 1e-14 * abs(here.value)
        for halvings in range(30):
            there = at(here.theta + step / 2**halvings)
            if there.value > here.value - rounding:
                break
        else:
            return here
        here = there
    raise UnfinishedError(here)


def _shortened(surface: Surface, theta: Floats, step: Floats) -> Floats:
    """A step that cannot leap over a maximum on to the level ground beyond it."""
    k = surface.terms
    eta, change = np.abs(np.array([theta[:k], step[:k]]) @ surface.z)
    turn = np.abs(step[k:]).max(initial=0) / _LONGEST_TURN
    return step / max((change / (2 + eta / 2)).max(), turn, 1)


def level_directions(surface: Surface, theta: Floats) -> Floats:
    """The directions of b, as columns, in which the data have nothing more to say.

    There are some if the maximum is at infinity: the only rows that they move are at 0 or 1.
    """
    k = surface.terms
    known = surface.fixed(np.sin(theta[k:]) ** 2)
    information, axes = np.linalg.eigh(known.at(theta[:k], expected=True).curvature)
    weak = information < 0.05
    reach = np.abs(axes[:, weak].T @ surface.z).max(axis=1, initial=1)
    return axes[:, weak][:, information[weak] < _FLAT * reach**2]
