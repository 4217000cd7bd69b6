"""The library gives the numbers that book/reference/exact-test.md defines."""

import numpy as np
import pytest
import specified

import trueprev as tp

MEASURES = ["risk_ratio", "risk_difference", "odds_ratio"]
ALTERNATIVES = ["greater", "less", "two-sided"]
PERFECT = ((1.0, 1.0), (1.0, 1.0))

# `specified` bisects to 1e-9, and a grid 20 times as dense does not move its P values. The rest is
# room for the library's own searches: the largest difference in 1,009 cases was 3.4e-6.
TOLERANCE = 1e-5


def keywords(reference, tests, alternative):
    (se, sp), (reference_se, reference_sp) = tests
    return {
        "reference": reference,
        "se": se,
        "sp": sp,
        "reference_se": reference_se,
        "reference_sp": reference_sp,
        "alternative": alternative,
    }


def draw_tests(rng):
    """Perfect, shared or differential, with equal chances."""
    first, second = [(rng.uniform(0.7, 1), rng.choice([1, rng.uniform(0.8, 1)])) for _ in range(2)]
    return [PERFECT, (first, first), (first, second)][rng.integers(3)]


def draw_group(rng, n):
    return int(rng.choice([0, n, rng.integers(n + 1)], p=[0.1, 0.1, 0.8])), n


def draw_null(rng, measure):
    if measure == "risk_difference":
        return float(rng.choice([0, 0.1, -0.1, rng.uniform(-0.9, 0.9)]))
    return float(rng.choice([1, 0.5, 2, rng.lognormal(0, 1.5)]))


def moved(measure, theta, step):
    """Move along the scale on which the page states the accuracy of the limits."""
    if measure == "risk_difference":
        return np.tanh(np.arctanh(theta) + step / 2)
    return theta * np.exp(step)


def assert_same_pvalue(measure, study, reference, null, tests, alternative):
    test = getattr(tp, f"{measure}_test")
    found = test(study, null=null, **keywords(reference, tests, alternative)).pvalue
    expected = specified.pvalue(measure, study, reference, null, tests, alternative)
    assert found == pytest.approx(expected, rel=TOLERANCE, abs=0), (study, reference, null, tests)


@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize("measure", MEASURES)
def test_pvalue_with_a_perfect_test_and_equal_groups(measure, alternative):
    null = 0 if measure == "risk_difference" else 1
    assert_same_pvalue(measure, (8, 50), (2, 50), null, PERFECT, alternative)


@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize("measure", MEASURES)
def test_pvalues_are_as_specified(measure, alternative):
    rng = np.random.default_rng([MEASURES.index(measure), ALTERNATIVES.index(alternative)])
    for _ in range(12):
        n1 = int(rng.integers(1, rng.choice([10, 80]) + 1))
        n0 = n1 if rng.random() < 0.3 else int(rng.integers(1, 81))
        study, reference = draw_group(rng, n1), draw_group(rng, n0)
        null, tests = draw_null(rng, measure), draw_tests(rng)
        assert_same_pvalue(measure, study, reference, null, tests, alternative)


@pytest.mark.parametrize("null", [1e-4, 1e-5, 1e-6, 1e-7])
def test_a_maximum_in_the_sharp_bend_of_an_odds_ratio(null):
    assert_same_pvalue("odds_ratio", (1, 29), (12, 13), null, ((0.67, 0.69),) * 2, "less")


def test_the_example_of_a_near_tie():
    one, zero = specified.Group(8, 50, 1, 1), specified.Group(2, 50, 1, 1)
    on_knots = specified.statistic(one, zero, *specified.knots("risk_ratio", 1, one, zero))
    whole = specified.statistic(one, zero, *[np.linspace(0, 1, 10_001)] * 2)
    assert on_knots[3, 0] > on_knots[8, 2] and whole[3, 0] < whole[8, 2]
    tail = specified.g("risk_ratio", 1, one, zero, whole >= whole[8, 2] - 1e-7, 0.0245)
    assert round(2 * tail / 0.99, 3) == 0.049
    assert round(tp.risk_ratio_test((8, 50), reference=(2, 50), se=1, sp=1).pvalue, 3) == 0.088


def test_a_maximum_next_to_the_end_of_the_box():
    high = tp.risk_ratio((0, 20), reference=(23, 50), se=0.7, sp=0.9, level=0.99).high
    inside, outside = (
        specified.pvalue("risk_ratio", (0, 20), (23, 50), null, ((0.7, 0.9),) * 2, "less")
        for null in (0.9999 * high, high)
    )
    assert outside <= 0.005 < inside


@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize("measure", MEASURES)
def test_limits_are_as_specified(measure, alternative):
    rng = np.random.default_rng([MEASURES.index(measure), ALTERNATIVES.index(alternative), 1])
    tests = draw_tests(rng)
    # Counts well within the test's range, so that the limits are finite.
    study, reference = [(round(n * rng.uniform(0.4, 0.5)), n) for n in rng.integers(40, 81, 2)]
    result = getattr(tp, measure)(study, **keywords(reference, tests, alternative))
    level = 0.025 if alternative == "two-sided" else 0.05

    for side, limit, inwards in [("greater", result.low, 1), ("less", result.high, -1)]:
        if alternative not in (side, "two-sided"):
            continue
        # The P value is jagged, so look at several distances outside.
        nulls = [moved(measure, limit, inwards * step) for step in (1e-4, -1e-6, -0.01, -0.1)]
        inside, *outside = [
            specified.pvalue(measure, study, reference, null, tests, side) for null in nulls
        ]
        assert max(outside) <= level < inside
