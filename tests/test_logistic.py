import numpy as np
import pytest
from pytest import approx
from scipy import optimize, special

import trueprev as tp
from trueprev import logistic


def test_bayes_estimate_is_the_ratio_of_incomplete_betas():
    x = np.arange(21)

    def area(a, b):
        return special.beta(a, b) * (special.betainc(a, b, 0.7) - special.betainc(a, b, 0.2))

    literal = (area(x + 2, 21 - x) / area(x + 1, 21 - x) - 0.2) / 0.5
    assert logistic.bayes_estimate(x, 20, se=0.7, sp=0.8) == approx(literal, abs=1e-8)


@pytest.mark.parametrize(("x", "n"), [(0, 500), (500, 500), (0, 100_000), (30_000, 100_000)])
def test_bayes_estimate_far_in_the_tails(x, n):
    mean = tp.posterior(x, n, se=0.7, sp=0.7).mean
    assert logistic.bayes_estimate(x, n, se=0.7, sp=0.7) == approx(mean, rel=1e-6)


def test_fit_is_least_squares():
    x = np.arange(1, 61)
    target = logistic.bayes_estimate(x, 60, se=0.7, sp=0.8)
    best = optimize.curve_fit(lambda p, a, b: special.expit(a + b * p), x / 60, target)[0]
    fit = logistic.fit(60, se=0.7, sp=0.8)
    assert (fit.b0, fit.b1) == approx(best, abs=1e-4)


def test_rules():
    fit = logistic.fit(80, se=0.8, sp=0.9)
    assert logistic.coefficients(80, se=0.8, sp=0.9) == approx((fit.b0, fit.b1))
    assert logistic.estimate(9, 80, se=0.99, sp=1) == logistic.estimate(9, 80, se=0.9, sp=0.9)
    assert logistic.estimate(120, 500, se=0.8, sp=0.9) == approx(0.2)
    assert logistic.estimate(25, 500, se=0.8, sp=0.9) == 0
    with pytest.raises(ValueError, match=r"se must be from 0\.7"):
        logistic.estimate(9, 80, se=0.6, sp=0.9)
    with pytest.raises(ValueError, match="tested must be from 20"):
        logistic.estimate(9, 19, se=0.8, sp=0.9)
