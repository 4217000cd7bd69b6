import math

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, special, stats
from support import expected, noted

import trueprev as tp
from trueprev import Counts, coverage


@pytest.mark.parametrize("row", expected("lang_reiczigel"))
def test_lang_reiczigel_reference(row):
    se = Counts(row["true_positives"], row["known_positive"])
    sp = Counts(row["true_negatives"], row["known_negative"])
    result = tp.prevalence(row["positive"], row["tested"], se=se, sp=sp, level=row["level"])
    assert result.method == "lang-reiczigel"
    assert (result.low, result.high) == approx((row["low"], row["high"]), abs=1e-9)


def literal_profile(x, n, se, sp, prevalence):
    def log_likelihood(s, f):
        terms = (
            (x, n, prevalence * s + (1 - prevalence) * f),
            (se.correct, se.total, s),
            (sp.correct, sp.total, 1 - f),
        )
        return sum(special.xlogy(k, p) + special.xlogy(m - k, 1 - p) for k, m, p in terms)

    def best(function, high):
        return -optimize.minimize_scalar(
            lambda v: -function(v), bounds=(0, high), options={"xatol": 1e-12}
        ).fun

    return best(lambda s: best(lambda f: log_likelihood(s, f), s), 1)


@pytest.mark.parametrize(
    ("x", "n", "se", "sp"),
    [
        (120, 500, Counts(80, 100), Counts(90, 100)),
        (50, 3330, Counts(103, 122), Counts(399, 401)),
        (12, 334, Counts(154, 181), Counts(176, 176)),
        (5, 500, Counts(800, 1000), Counts(900, 1000)),
        (100, 100, Counts(45, 50), Counts(99, 100)),
        (240_000, 10**6, Counts(20, 20), Counts(50, 50)),
    ],
)
def test_profile_limits_are_where_the_likelihood_drops(x, n, se, sp):
    result = tp.prevalence(x, n, se=se, sp=sp, method="profile")
    top = literal_profile(x, n, se, sp, result.estimate)
    for limit in result.low, result.high:
        deviance = 2 * (top - literal_profile(x, n, se, sp, limit))
        assert deviance < 3.8415 if limit in (0, 1) else deviance == approx(3.8415, abs=1e-3)


def test_one_known_rate_is_the_limit_of_a_huge_sample():
    for method in "profile", "lang-reiczigel":
        mixed = tp.prevalence(120, 500, se=Counts(80, 100), sp=0.9, method=method)
        huge = tp.prevalence(
            120, 500, se=Counts(80, 100), sp=Counts(9 * 10**7, 10**8), method=method
        )
        assert (mixed.low, mixed.high) == approx((huge.low, huge.high), abs=1e-5)


@pytest.mark.parametrize("method", ["lang-reiczigel", "profile"])
def test_limits_are_ordered_or_empty_with_a_note(method):
    rng = np.random.default_rng(3)
    for _ in range(100):
        n, m = (int(10 ** rng.uniform(0, 5)) for _ in range(2))
        se, sp = (
            Counts(int(rng.choice([m, rng.integers(m // 2 + 1, m + 1)])), m) for _ in range(2)
        )
        result = tp.prevalence(
            rng.choice([0, n, rng.integers(n + 1)]), n, se=se, sp=sp, method=method
        )
        if math.isnan(result.low):
            assert method == "lang-reiczigel" and noted(result, "conflict")
        else:
            assert (
                0 <= result.low <= result.estimate <= result.high <= 1 and result.low < result.high
            )


def test_warnings():
    assert noted(tp.prevalence(5, 500, se=Counts(800, 1000), sp=Counts(900, 1000)), "specificity")
    assert noted(tp.prevalence(100, 100, se=Counts(45, 50), sp=Counts(99, 100)), "sensitivity")
    assert noted(tp.prevalence(12, 40, se=Counts(6, 10), sp=Counts(6, 10)), "too small")
    assert noted(
        tp.prevalence(9, 99, se=0.9, sp=Counts(50, 50), method="profile"), "with no errors"
    )
    with pytest.raises(ValueError, match=r"se \+ sp must exceed 1"):
        tp.prevalence(9, 99, se=Counts(3, 10), sp=Counts(6, 10))


def test_a_method_never_ignores_uncertainty_in_the_test():
    with pytest.raises(ValueError, match="must be 'lang-reiczigel' or 'profile' or 'posterior'"):
        tp.prevalence(9, 99, se=Counts(8, 10), sp=0.9, method="sterne")
    result = tp.prevalence(9, 99, se=tp.Uniform(0.7, 0.9), sp=0.99)
    assert result.kind == "credible" and "credible" in str(result)


@pytest.mark.parametrize("method", ["lang-reiczigel", "profile"])
def test_the_coverage_study_counts_what_the_public_function_covers(method):
    total = 0
    for x, hits, false in np.ndindex(7, 4, 4):
        if hits > false:
            result = tp.prevalence(x, 6, se=Counts(hits, 3), sp=Counts(3 - false, 3), method=method)
            chance = stats.binom.pmf([x, hits, false], [6, 3, 3], [0.34, 0.9, 0.1]).prod()
            total += chance * (result.low <= 0.3 <= result.high)
    studied = coverage.with_validation(method, 0.3, (6, 3, 3), se=0.9, sp=0.9)
    # The public function also extends an interval that leaves out its own estimate.
    assert studied == approx(total, abs=1e-6) if method == "profile" else studied <= total + 1e-6


def test_no_positives_agree_with_a_flawless_validation():
    for sp in Counts(30, 30), tp.Uniform(0.95, 1):
        assert not noted(tp.prevalence(0, 10_000, se=Counts(45, 50), sp=sp), "conflict")


def test_a_rough_approximation_says_so():
    assert noted(tp.prevalence(100, 10_000, se=Counts(2, 10), sp=1), "small for this approximation")
    assert tp.prevalence(120, 500, se=Counts(80, 100), sp=Counts(90, 100)).notes == ()


@pytest.mark.parametrize("method", ["wilson", "clopper-pearson", "lang-reiczigel"])
@pytest.mark.parametrize("positive", [8, 11, 83])
def test_clipping_gets_one_note(method, positive):
    se = Counts(80, 100) if method == "lang-reiczigel" else 0.8
    result = tp.prevalence(positive, 100, se=se, sp=0.9, method=method)
    assert sum("clipped" in note for note in result.notes) == 1
