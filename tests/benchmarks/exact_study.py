"""The default exact comparison: its power beside its relatives', and a sweep for failures.

Run by `make coverage`. Power is summed over all outcomes, so it has no simulation error.
"""

import sys
from itertools import product
from pathlib import Path

import numpy as np
from scipy import stats

import trueprev as tp

sys.path.insert(0, str(Path(__file__).parents[1]))
import specified
from specified import Group

ALPHA = 0.025
SIZES = [(10, 10), (20, 20), (15, 45), (30, 30), (50, 50), (60, 25), (80, 80)]
TESTS = [(1, 1), (0.8, 0.9), (0.95, 0.98)]
RATIOS = [1, 2]


def rejected(sizes, test, ratio, whole_curve):
    """The outcomes that reject "at most `ratio`", indexed [study count, reference count]."""
    one, zero = (Group(0, n, *test) for n in sizes)
    points = specified.knots("risk_ratio", ratio, one, zero)
    if whole_curve:
        along = np.sin(np.linspace(0, np.pi / 2, 20_001)) ** 2
        points = along, along / ratio
    order = specified.statistic(one, zero, *points)
    found = np.zeros(order.shape, bool)
    for x1, x0 in np.argwhere(order > 2 * specified.EPSILON):
        extreme = order >= order[x1, x0] - specified.EPSILON
        groups = one._replace(x=x1), zero._replace(x=x0)
        found[x1, x0] = specified.g("risk_ratio", ratio, *groups, extreme, ALPHA) <= 0.99 * ALPHA
    return found


def rejected_by_scipy(function, sizes):
    """Walks along the edge of the region, which is a staircase for each of these tests."""
    found, x1 = np.zeros((sizes[0] + 1, sizes[1] + 1), bool), 0
    for x0 in range(sizes[1] + 1):
        while x1 <= sizes[0]:
            counts = [[x1, x0], [sizes[0] - x1, sizes[1] - x0]]
            if function(counts, alternative="greater").pvalue <= ALPHA:
                break
            x1 += 1
        found[x1:, x0] = True
    return found


def power(region, sizes, test, ratio):
    """At each pair of prevalences, in steps of 1%, that is outside the null region."""
    grid = np.linspace(0.01, 0.99, 99)
    study, reference = (specified.binomial(Group(0, n, *test), grid) for n in sizes)
    return (study @ region @ reference.T)[grid[:, None] > ratio * grid + 1e-9]


def row(name, gains):
    means, points = [gain.mean() for gain in gains], np.concatenate(gains)
    ahead, behind = np.sum(np.greater(means, 1e-12)), np.sum(np.less(means, -1e-12))
    print(
        f"| {name} | {len(gains)} | {ahead} | {behind} | {100 * np.mean(means):+.2f} "
        f"| {100 * points.min():+.1f} to {100 * points.max():+.1f} |",
        flush=True,
    )


def compare_power():
    print("| Compared with | Designs | Ours ahead | Ours behind | Mean gain | Range of the gain |")
    print("|---|---|---|---|---|---|")
    designs = list(product(SIZES, TESTS, RATIOS))
    ours = {design: power(rejected(*design, False), *design) for design in designs}
    row(
        "The likelihood ratio over the whole curve",
        [ours[design] - power(rejected(*design, True), *design) for design in designs],
    )
    for function in stats.barnard_exact, stats.boschloo_exact, stats.fisher_exact:
        perfect = [(sizes, (1, 1), 1) for sizes in SIZES]
        gains = [ours[d] - power(rejected_by_scipy(function, d[0]), *d) for d in perfect]
        row(f"`{function.__name__}`", gains)


def sweep(count=12_000):
    """Ordinary input, with round numbers and ties, must give consistent P values."""
    rng, failures = np.random.default_rng(2), 0
    measures = [
        (tp.risk_ratio_test, [1, 0.5, 2, 0.7, 1.5, 10]),
        (tp.risk_difference_test, [0, -0.1, 0.1, 0.05, 0.5, -0.2]),
        (tp.odds_ratio_test, [1, 0.5, 2, 0.1, 3, 10]),
    ]
    for number in range(count):
        test, nulls = measures[number % 3]
        sizes = rng.choice([5, 10, 20, 50, 100, 500, *rng.integers(1, 300, 6)], 2)
        shares = rng.uniform(size=2) if number % 2 else rng.uniform() * rng.uniform(0.6, 1, 2)
        study, reference = zip(rng.binomial(sizes, shares), sizes, strict=True)
        given = {"se": rng.choice([0.7, 0.8, 0.9, 1]), "sp": rng.choice([0.8, 0.9, 0.99, 1])}
        given |= {"reference": reference, "null": rng.choice(nulls)}
        given |= {"reference_se": rng.choice([None, None, 0.85])}
        try:
            less, greater, both = (
                test(study, alternative=side, **given).pvalue
                for side in ("less", "greater", "two-sided")
            )
            assert 0 < min(less, greater) <= max(less, greater) <= 1
            assert max(less, greater) >= 0.5 and both == min(2 * less, 2 * greater, 1)
        except Exception as error:
            failures += 1
            print(test.__name__, study, given, repr(error))
    print(f"\n{failures} failures in {count:,} inputs, each with all three alternatives.")


if __name__ == "__main__":
    compare_power()
    sweep()
