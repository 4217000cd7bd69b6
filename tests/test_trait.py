import numpy as np
import pytest
from pytest import approx
from scipy import integrate, special, stats

from trueprev import trait


@pytest.mark.parametrize("error", [1e-4, 0.125, 1, 30])
def test_closed_form_at_one_half(error):
    assert trait.normal(0.5, error=error).false_negative == approx(
        np.arctan(error) / (2 * np.pi), rel=1e-10
    )


@pytest.mark.parametrize("mean", [-20, -8, -3, 0.5, 5])
@pytest.mark.parametrize("error", [0.125, 1, 3])
def test_relative_accuracy_in_the_tails(mean, error):
    # The cells add up to the chance that the measured trait is positive, which has a closed form.
    table = trait.normal(special.ndtr(mean), error=error)
    assert table.apparent == approx(special.ndtr(mean / np.hypot(1, error)), rel=1e-8, abs=0)

    def missed(x):
        return stats.norm.pdf(x - mean) * special.ndtr(-x / error)

    literal = integrate.quad(missed, 0, 12, epsabs=0, epsrel=1e-11, points=[0.1, 1])[0]
    assert table.false_negative == approx(literal, rel=1e-8, abs=0)


def test_rare_and_common_diseases_mirror_each_other():
    rare, common = trait.normal(2.0**-40, error=0.25), trait.normal(1 - 2.0**-40, error=0.25)
    assert rare.lr_positive == approx(1 / common.lr_negative, rel=1e-9)


@pytest.mark.parametrize("prevalence", [0.01, 0.5, 0.99])
def test_exponential_against_simulation(prevalence):
    rng = np.random.default_rng(1)
    true = rng.exponential(-1 / np.log(prevalence), 2_000_000)
    sick, positive = true >= 1, true * rng.lognormal(0, 0.5, true.size) >= 1
    cells = [np.mean(a & b) for a in (positive, ~positive) for b in (sick, ~sick)]
    table = np.array(trait.exponential(prevalence, error=0.5))
    assert np.all(abs(table - cells) < 4 * np.sqrt(table / true.size))


def test_repeats_recover_a_simulated_error():
    rng = np.random.default_rng(0)
    first, second = rng.normal(125, 16, 50_000) + rng.normal([[2], [0]], 8, (2, 50_000))
    first[:7] = np.nan
    fit = trait.from_repeats(first, second)
    assert (fit.pairs, fit.trait_sd, fit.error_sd) == approx((49_993, 16, 8), abs=0.15)
    assert "7 subjects" in fit.notes[0] and "differ" in fit.notes[1]


@pytest.mark.parametrize("second", [[3, 2, 1], [1, 2, 3], [1, 2], [1, np.nan, 4], [1, np.inf, 4]])
def test_repeats_that_show_no_trait_or_no_error(second):
    with pytest.raises(ValueError, match="second"):
        trait.from_repeats([1, 2, 3], second)
