"""An exact unconditional test that is not conservative at the ends of the null curve.

Everything here tests "the measure is at most its null value" against "it is greater". The other
side exchanges the groups, and a two-sided test spends half of its level on each.

Outcomes are ordered by T, the log likelihood ratio against the null region, whose edge is taken
at the curve's knots. T never falls as study positives rise or reference positives fall, so the
outcomes at least as extreme as the observed one lie above a staircase.

At level alpha the test rejects if the staircase's chance is at most 0.99 alpha at every null
point inside a confidence box of level 1 - 0.01 alpha (the device of Berger and Boos, 1994). The
box misses the truth with chance at most 0.01 alpha, so the size is at most alpha. The P value is
the smallest alpha that rejects.

The steps, for one null curve:

1. `statistic`: T(x, y) is the least, over the knots k, of u_k(x) + d_k(y). The term u_k is 0
   until the study count x passes what knot k expects, and then climbs. The term d_k does the same
   as the reference count y falls short.
2. `_Axis`: keep only the counts that are probable somewhere in the box.
3. `_staircase`: for each y, a row, find the first x, a column, at which T reaches the observed T.
4. `_tail`: sum the chances beyond the staircase, and maximise the sum over the box.
5. `pvalue` solves for alpha, and `lower_limit` searches over the curves.
"""

import math
from dataclasses import replace
from functools import cache, lru_cache

import numpy as np
from scipy import optimize, special

from trueprev.core import binomial
from trueprev.core.binomial import TIE
from trueprev.core.checks import FloatOrArray, Floats, Indices, Numeric
from trueprev.methods.comparison.levels import end_to_end, running_total
from trueprev.methods.comparison.measures import FAR
from trueprev.methods.comparison.null import ComparedGroup, Null

MOST_TESTED = 10_000_000
SMALLEST_P = 1e-12
_BOX_SHARE = 0.01
_PRECISION = 1e-4  # Of a limit, both in standard errors and in the shift.
_DEPTH = 14  # An axis leaves out exp(-14) of alpha, about a millionth, in each tail.
# Finite stand-ins for log(0), which a count of 0 can then cancel, and for T of impossible counts.
_LOG_OF_ZERO = -1e290
_LARGEST_T = 1e9
# A range of shifts is short if it is within both of these.
_SHORT_IN_ERRORS = 0.25
_SHORT_IN_SHIFT = 0.05
# A search that needs more bounds than this is being misled by its guesses.
_MOST_GUIDED = 40


@lru_cache(maxsize=8)
def _box(group: ComparedGroup, alpha: float) -> Floats:
    """One side of the confidence box, moved into [0, 1] so that it is never empty."""
    # Each group takes half of the chance that the box may miss the truth.
    limits = binomial.clopper_pearson(group.positive, group.tested, _BOX_SHARE * alpha / 2)
    return group.true(np.array(limits)).clip(0, 1)


def _excess(
    group: ComparedGroup, positive: Numeric, best: FloatOrArray, knots: Floats, side: int
) -> Floats:
    """A group's term of T: the log likelihood ratio, if the count is off to the given side.

    That is best - (x log p + (n - x) log(1 - p)) where side * (x - n p) > 0, and otherwise 0.
    `knots` is a table from `_knot_tables`.
    """
    expected, log_p, log_q = knots
    off = positive > expected if side > 0 else positive < expected
    return np.where(off, best - (positive * log_p + (group.tested - positive) * log_q), 0.0)


@lru_cache(maxsize=8)
def _knot_tables(null: Null) -> tuple[Floats, Floats]:
    """For each group, rows of n p, log p and log(1 - p), with a column for each knot."""
    tables = []
    for group, prevalence in zip((null.study, null.reference), null.knots, strict=True):
        p = group.apparent(prevalence)
        with np.errstate(divide="ignore"):
            tables.append(np.maximum([group.tested * p, np.log(p), np.log1p(-p)], _LOG_OF_ZERO))
    return tables[0], tables[1]


def statistic(null: Null) -> float:
    """T for the observed counts: 0 if the null region holds their best fit."""
    upward, downward = _knot_tables(null)
    total = _one_term(null.study, null.study.positive, upward, +1)
    total += _one_term(null.reference, null.reference.positive, downward, -1)
    return min(max(float(total.min()), 0.0), _LARGEST_T)


def _one_term(group: ComparedGroup, positive: int, knots: Floats, side: int) -> Floats:
    """The term of T for one count, at each knot."""
    apparent = min(max(positive / group.tested, 1 - group.sp), group.se)
    best = binomial.log_likelihood(positive, group.tested, apparent)
    return _excess(group, positive, best, knots, side)


class _Axis:
    """The counts of one group that are worth summing over at level `alpha`."""

    def __init__(self, group: ComparedGroup, alpha: float) -> None:
        self.group = group
        depth = _DEPTH - math.log(alpha)
        self.left_out = 2 * math.exp(-depth)
        low, high = group.apparent(_box(group, alpha))
        self.counts = binomial.span(group.tested, low, high, depth)
        self._floats = self.counts.astype(float)
        self._choose = binomial.log_choose(group.tested, self.counts)
        # The log likelihood of each count at the prevalence in [0, 1] that suits it best.
        suits = np.clip(self.counts / group.tested, 1 - group.sp, group.se)
        self._best = binomial.log_likelihood(self.counts, group.tested, suits)

    def chances(self, apparent: Floats) -> Floats:
        """The chance of each count, with a row for each apparent prevalence."""
        logs = binomial.log_kernel(self._floats, self.group.tested, apparent)
        logs += self._choose
        return np.exp(logs, out=logs)

    def terms(self, knots: Floats, side: int, cut: float) -> tuple[Indices, Indices, Floats]:
        """Each knot's terms of T over the band of counts where they climb from 0 to `cut`.

        Returns the knot, the place on the axis and the term, for all bands end to end.
        """
        group, size = self.group, self.counts.size
        centre = knots[0]
        # Bernstein's exponent is below the log likelihood ratio, so the term has passed `cut` here.
        far = centre + side * binomial.reach(group.tested, centre / group.tested, cut)
        # Past the range that the test allows, the term climbs more slowly than `reach` assumes.
        edge = group.tested * (group.se if side > 0 else 1 - group.sp)
        far = np.where(side * (far - edge) > 0, side * np.inf, far)
        ends = np.sort([centre, far], axis=0) - self.counts[0]
        first = np.floor(ends[0]).clip(0, size - 1).astype(np.intp)
        length = np.ceil(ends[1]).clip(0, size - 1).astype(np.intp) + 1 - first
        knot, place = end_to_end(first, length)
        spread = knots.repeat(length, axis=1)
        term = _excess(group, self._floats[place], self._best[place], spread, side)
        return knot, place, term.clip(0, cut)


def _staircase(null: Null, study: _Axis, reference: _Axis, cut: float) -> Indices:
    """For each reference count, how many of the study axis's counts have T below `cut`.

    T(x, y) < cut if u_k(x) < cut - d_k(y) at some knot k. Since u_k ascends, a binary search
    counts those x for one knot and one row, and the row's step is the largest count of any knot.
    """
    steps = np.zeros(reference.counts.size, np.intp)
    if cut <= 0:
        return steps
    upward, downward = _relevant_knots(null, study, reference, cut)
    column_knot, column, column_term = study.terms(upward, +1, cut)
    row_knot, row, row_term = reference.terms(downward, -1, cut)
    # Terms lie in [0, cut]. Lifting knot k's by 2 cut k makes all the bands one ascending array,
    # in which a search for cut - d_k(y), lifted alike, can only end in knot k's band.
    lifted = column_term + 2 * cut * column_knot
    found = np.searchsorted(lifted, 2 * cut * row_knot + cut - row_term)
    # The columns before a band have u_k = 0, so they count too:
    # below = (found - where the band starts in the array) + the band's first column.
    band_start = np.searchsorted(column_knot, np.arange(upward.shape[1]))
    below = found - (band_start - column[band_start])[row_knot]
    np.maximum.at(steps, row, np.where(row_term < cut, below, 0))
    # The rows after a band have d_k = 0, as its last row has, so they inherit that row's step.
    return np.maximum.accumulate(steps)


def _relevant_knots(
    null: Null, study: _Axis, reference: _Axis, cut: float
) -> tuple[Floats, Floats]:
    """The knots that give T below `cut` somewhere on the axes, less those that others beat."""
    upward, downward = _knot_tables(null)
    # Each term is least at the lowest study count or the highest reference count.
    near = _one_term(null.study, int(study.counts[0]), upward, +1) < cut
    near &= _one_term(null.reference, int(reference.counts[-1]), downward, -1) < cut
    # Of the knots that expect fewer reference positives than the whole axis, all have d_k = 0,
    # and the last has the least u_k.
    near[:-1] &= downward[0, 1:] > reference.counts[0] - 1
    # Likewise, of those that expect more study positives, the first has the least d_k.
    near[1:] &= upward[0, :-1] < study.counts[-1] + 1
    # When the null region holds both axes whole, the two rules above leave no knot between them.
    near[min(np.searchsorted(upward[0], study.counts[-1]), near.size - 1)] = True
    return upward[:, near], downward[:, near]


def _tail(
    null: Null,
    study: _Axis,
    reference: _Axis,
    steps: Indices,
    alpha: float,
    versus: float | None = None,
) -> float:
    """The largest chance of an outcome above the staircase, over the null region in the box.

    The chance grows with the study group's prevalence and falls with the reference group's, so
    it is largest on the curve, or at the box's corner if the null region holds the whole box.
    `versus` is as in `Null.maximum`.
    """

    def chance(upward: Floats, downward: Floats) -> Floats:
        # The sum over y of P(Y = y) P(X >= step of y). Summing from the top keeps small tails.
        above = running_total(study.chances(upward)[:, ::-1])[:, study.counts.size - steps]
        return np.einsum("hr,hr->h", reference.chances(downward), above)

    if not _reaches_box(null, alpha):
        return 0.0
    # Whatever the axes leave out is counted as extreme, which can only raise the P value.
    left_out = study.left_out + reference.left_out
    across, along = _box(null.study, alpha), _box(null.reference, alpha)
    heights = null.measure.curve(along, null.shift)
    if heights[0] >= across[1]:
        most = chance(null.study.apparent(across[1:]), null.reference.apparent(along[:1]))[0]
    else:
        # The totals at which the curve crosses each side of the box. It enters by the later of
        # the two lower sides, and leaves by the earlier of the two upper ones.
        widths = null.measure.curve(across, -null.shift)
        crossings = np.array([along + heights.clip(0, 1), across + widths.clip(0, 1)])
        first, last = crossings[:, 0].max(), crossings[:, 1].min()
        most = null.maximum(chance, first, last, None if versus is None else versus - left_out)
    return float(most) + left_out


def _reaches_box(null: Null, alpha: float) -> bool:
    """Whether the null region holds the box's corner that is most favourable to it."""
    highest = null.measure.curve(_box(null.reference, alpha)[1], null.shift)
    return bool(highest >= _box(null.study, alpha)[0] - 1e-15)


def pvalue(null: Null) -> float:
    """The P value against "greater", or `SMALLEST_P` if it is smaller.

    It solves alpha = g(alpha), where g is the staircase's largest chance in the box, over 0.99.
    """
    if not _reaches_box(null, SMALLEST_P):
        return SMALLEST_P
    study, reference = _Axis(null.study, SMALLEST_P), _Axis(null.reference, SMALLEST_P)
    observed = statistic(null)
    steps = _staircase(null, study, reference, max(observed - TIE, TIE))
    least = SMALLEST_P
    if observed <= 2 * TIE:
        # The counts point the other way: outcomes are then ordered by the opposite test's T.
        other = null.swapped()
        opposite = _staircase(other, reference, study, statistic(other) + TIE)
        # That staircase has a step for each column. Turn it over, to have one for each row.
        turned = np.searchsorted(opposite, np.arange(reference.counts.size), side="right")
        steps = np.minimum(steps, turned)
        least = 0.5

    @cache
    def surplus(log_alpha: float) -> float:
        """log g(alpha) - log alpha."""
        tail = _tail(null, study, reference, steps, math.exp(log_alpha))
        return math.log(max(tail, 1e-300) / (1 - _BOX_SHARE)) - log_alpha

    low = math.log(least)
    if surplus(low) <= 0:
        return least
    # The box shrinks as alpha grows, so g never rises. The root is therefore at most g(least),
    # and at least g(g(least)): a bracket that is usually very short.
    high = min(low + surplus(low), 0)
    if surplus(high) >= 0:
        return math.exp(high)
    # But g is a maximum found by search, whose last digits can rise. So the closer end is checked.
    closer = high + surplus(high) - 1e-6
    if closer > low and surplus(closer) > 0:
        low = closer
    return math.exp(optimize.brentq(surplus, low, high, xtol=1e-9))


def lower_limit(null: Null, alpha: float) -> float:
    """The smallest shift that the test accepts at level `alpha`, which is below one half.

    The P value is a sawtooth in the shift, so the search is by branch and bound: a range of
    shifts is discarded only when a bound shows that all of it is rejected. Any other range
    is halved, and its lower half is searched first.
    """
    search = _Search(null, alpha)
    if not search.rejects(-FAR, -FAR):
        return -FAR
    found = search.first_accepted(-FAR, FAR)
    return FAR if found is None else found


class _Search:
    """One search for a limit, with what it has computed and learnt so far."""

    def __init__(self, null: Null, alpha: float) -> None:
        self.null, self.alpha = null, alpha
        self.allowed = (1 - _BOX_SHARE) * alpha
        self.axes = _Axis(null.study, alpha), _Axis(null.reference, alpha)
        self.at, self.stairs = cache(self._at), cache(self._stairs)
        # A guess at the limit's distance. It only saves trying bounds that would fail.
        self.guess = -float(special.ndtri(self.allowed))
        self.bounds = 0

    def _at(self, shift: float) -> tuple[Null, float]:
        moved = replace(self.null, shift=shift)
        return moved, statistic(moved)

    def _stairs(self, shift: float, observed: float) -> Indices:
        return _staircase(self.at(shift)[0], *self.axes, observed - TIE)

    def distance(self, shift: float) -> float:
        """From the counts to a curve, in standard errors: sqrt(2 T)."""
        return math.sqrt(2 * self.at(shift)[1])

    def within(self, start: float, stop: float, errors: float, width: float) -> bool:
        return stop - start <= width and self.distance(start) - self.distance(stop) <= errors

    def first_accepted(self, start: float, stop: float) -> float | None:
        if self.within(start, stop, _PRECISION, _PRECISION) or stop - start < 1e-14:
            return None if self.rejects(start, stop) else start
        if self.worth_trying(start, stop) and self.rejects(start, stop):
            return None
        middle = (start + stop) / 2
        found = self.first_accepted(start, middle)
        return self.first_accepted(middle, stop) if found is None else found

    def worth_trying(self, start: float, stop: float) -> bool:
        """Whether the bound is likely to reject a range. A wrong answer only costs time."""
        if self.bounds > _MOST_GUIDED:
            return True
        nearest = self.distance(stop)
        if nearest < self.guess:
            return False
        if self.within(start, stop, _SHORT_IN_ERRORS, _SHORT_IN_SHIFT):
            return True
        # The bound for a long range gives away about the range's length.
        length = self.distance(start) - nearest
        return nearest - length >= self.guess or not _reaches_box(self.at(stop)[0], self.alpha)

    def rejects(self, start: float, stop: float) -> bool:
        """Whether a bound rejects the range. Its largest null region is the one at `stop`."""
        self.bounds += 1
        last, observed = self.at(stop)
        if observed <= 2 * TIE:
            return False
        if not _reaches_box(last, self.alpha):
            return True
        short = self.within(start, stop, _SHORT_IN_ERRORS, _SHORT_IN_SHIFT)
        if short:
            # Over so short a range an outcome passes the observed one at most once.
            steps = np.minimum(self.stairs(start, self.at(start)[1]), self.stairs(stop, observed))
        else:
            # T falls as the shift grows. An outcome that is extreme anywhere in the range thus
            # has T(outcome, start) >= T(observed, stop), and this staircase holds them all.
            steps = self.stairs(start, observed)
        tail = _tail(last, *self.axes, steps, self.alpha, self.allowed)
        if short:
            # If the tail were normal, it would equal the allowed one this much further out.
            further = special.ndtri(min(tail, 0.5)) - special.ndtri(self.allowed)
            self.guess = self.distance(stop) + float(further)
        return tail <= self.allowed
