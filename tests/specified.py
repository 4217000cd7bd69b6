"""The default exact comparison, written from book/reference/exact-test.md alone, by a model that
had not seen the library's code."""

from collections import namedtuple

import numpy as np
from scipy import special

Group = namedtuple("Group", "x n se sp")

EPSILON = 1e-7


# The data and the hypothesis


def apparent(group, prevalence):
    return prevalence * group.se + (1 - prevalence) * (1 - group.sp)


def true(group, p):
    return (p - (1 - group.sp)) / (group.se - (1 - group.sp))


def curve(measure, theta, pi0):
    if measure == "risk_ratio":
        return theta * pi0
    if measure == "risk_difference":
        return pi0 + theta
    if measure == "odds_ratio":
        return theta * pi0 / (theta * pi0 + (1 - pi0))
    raise ValueError(measure)


def exchanged(measure, theta):
    """The null value when the groups change places."""
    return -theta if measure == "risk_difference" else 1 / theta


def inverse_curve(measure, theta, pi1):
    return curve(measure, exchanged(measure, theta), pi1)


# Step 1: the knots


def lattice(group):
    u, v = np.arcsin(np.sqrt(1 - group.sp)), np.arcsin(np.sqrt(group.se))
    m = int(np.floor(10 * np.sqrt(group.n) * (v - u))) + 3
    prevalences = true(group, np.sin(np.linspace(u, v, m)) ** 2)
    prevalences[0], prevalences[-1] = 0, 1
    return prevalences


def knots(measure, theta, one, zero):
    pi1 = np.concatenate([lattice(one), curve(measure, theta, lattice(zero))])
    pi0 = np.concatenate([inverse_curve(measure, theta, lattice(one)), lattice(zero)])
    keep = (pi1 >= 0) & (pi1 <= 1) & (pi0 >= 0) & (pi0 <= 1)
    return pi1[keep], pi0[keep]


# Step 2: the statistic


def log_likelihood(group, k, p):
    return special.xlogy(k, p) + special.xlogy(group.n - k, 1 - p)


def drop(group, k, p):
    p_hat = np.clip(k / group.n, 1 - group.sp, group.se)
    return log_likelihood(group, k, p_hat) - log_likelihood(group, k, p)


def statistic(one, zero, pi1, pi0, sign=1):
    """T of every outcome, indexed by [k1, k0]. A sign of -1 reverses both inequalities."""
    k1, k0 = np.arange(one.n + 1), np.arange(zero.n + 1)
    least = np.full((one.n + 1, zero.n + 1), np.inf)
    for p1, p0 in zip(apparent(one, pi1), apparent(zero, pi0), strict=True):
        first = np.where(sign * k1 > sign * one.n * p1, drop(one, k1, p1), 0)
        second = np.where(sign * k0 < sign * zero.n * p0, drop(zero, k0, p0), 0)
        least = np.minimum(least, first[:, None] + second[None, :])
    return np.minimum(least, 1e9)


# Step 3: the extreme outcomes


def extreme_outcomes(one, zero, pi1, pi0):
    """Which outcomes are extreme, and whether the counts point towards "greater"."""
    t = statistic(one, zero, pi1, pi0)
    if t[one.x, zero.x] > 2 * EPSILON:
        return t >= t[one.x, zero.x] - EPSILON, True
    t_prime = statistic(one, zero, pi1, pi0, sign=-1)
    return (t >= EPSILON) | (t_prime < t_prime[one.x, zero.x] + EPSILON), False


# Step 4: the box


def side_of_box(group, alpha):
    x, n, tail = group.x, group.n, 0.0025 * alpha
    low = special.betaincinv(x, n - x + 1, tail) if x > 0 else 0
    high = 1 - special.betaincinv(n - x, x + 1, tail) if x < n else 1
    return np.clip(true(group, np.array([low, high])), 0, 1)


def binomial(group, prevalences):
    """The probability of each count (columns) at each true prevalence (rows)."""
    k, p = np.arange(group.n + 1), np.clip(apparent(group, prevalences), 0, 1)
    return special.binom(group.n, k) * p[:, None] ** k * (1 - p[:, None]) ** (group.n - k)


def probability(extreme, one, zero, pi1, pi0):
    return np.sum((binomial(one, pi1) @ extreme) * binomial(zero, pi0), axis=1)


def maximum(function, low, high):
    """Scan a grid that is denser at its ends, and zoom in on every peak near the highest.

    Four zooms, each by 8, leave a spacing under 4e-6 of the range. The error in the height of a
    smooth peak is of the order of its square.
    """
    grid = low + (high - low) * np.sin(np.linspace(0, np.pi / 2, 101)) ** 2
    values = function(grid)
    best = values.max()
    padded = np.concatenate([[-1], values, [-1]])
    peaks = (values > padded[:-2]) & (values >= padded[2:]) & (values >= 0.9 * best)
    for peak in np.flatnonzero(peaks):
        points, i = grid, peak
        for _ in range(4):
            points = np.linspace(points[max(i - 1, 0)], points[min(i + 1, len(points) - 1)], 17)
            heights = function(points)
            i, best = heights.argmax(), max(best, heights.max())
    return best


def g(measure, theta, one, zero, extreme, alpha):
    (low1, high1), (low0, high0) = side_of_box(one, alpha), side_of_box(zero, alpha)
    if curve(measure, theta, high0) < low1:
        return 0

    def on_upper_edge(pi0):
        pi1 = np.clip(curve(measure, theta, pi0), low1, high1)
        return probability(extreme, one, zero, pi1, pi0)

    # Once the edge has reached the top of the box, the probability can only fall.
    start, end = np.clip(inverse_curve(measure, theta, np.array([low1, high1])), low0, high0)
    return maximum(on_upper_edge, start, end)


# Step 5: the P value


def pvalue_greater(measure, theta, one, zero):
    extreme, points_towards = extreme_outcomes(one, zero, *knots(measure, theta, one, zero))

    def rejects(alpha):
        return g(measure, theta, one, zero, extreme, alpha) <= 0.99 * alpha

    low, high = 1e-12 if points_towards else 0.5, 1.0
    if rejects(low):
        return low
    if not rejects(high):
        return 1.0
    while high / low > 1 + 1e-9:
        middle = np.sqrt(low * high)
        low, high = (low, middle) if rejects(middle) else (middle, high)
    return float(high)


# Other alternatives


def pvalue(measure, study, reference, null, tests, alternative):
    """The groups are (positive, tested), and the tests are ((se1, sp1), (se0, sp0))."""
    one, zero = Group(*study, *tests[0]), Group(*reference, *tests[1])
    if alternative == "greater":
        return pvalue_greater(measure, null, one, zero)
    if alternative == "less":
        return pvalue_greater(measure, exchanged(measure, null), zero, one)
    if alternative == "two-sided":
        sides = [pvalue(measure, study, reference, null, tests, s) for s in ("greater", "less")]
        return min(1.0, 2 * min(sides))
    raise ValueError(alternative)
