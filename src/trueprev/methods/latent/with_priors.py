"""Prevalence from two tests in one population, with priors to make up for the missing standard."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from trueprev.core import accuracy, checks, notes
from trueprev.core.accuracy import FLAT, Accuracy, Prior, as_beta
from trueprev.core.checks import Floats, Integers
from trueprev.core.scaled_beta import ScaledBeta
from trueprev.methods.bayes import draws
from trueprev.methods.bayes.fit import Credible, equal_tails
from trueprev.methods.bayes.quadrature import TINY
from trueprev.methods.latent import finite_sum, sampler, two_tests
from trueprev.methods.latent.two_tests import TwoTests

_Z = 1.96  # Leaves `notes.CONFLICT` in one tail of the normal distribution.
_PLAUSIBLE = np.array([0.001, 0.999])  # The quantiles of a prior between which a fit may look.
_POOR_FIT = 0.005  # The P value of a deviance that gets a note.


@dataclass(frozen=True, repr=False)
class CredibleTwoTests(TwoTests[Credible]):
    """`TwoTests` in which every estimate is `Credible`."""

    se: tuple[Credible, Credible]
    sp: tuple[Credible, Credible]


class _Marginal(NamedTuple):
    """One parameter's posterior: (low, median, high), its mean, and their numerical error."""

    quantiles: Floats
    mean: float
    error: float


def two_test_posterior(
    counts: ArrayLike,
    *,
    se: tuple[Accuracy, Accuracy],
    sp: tuple[Accuracy, Accuracy],
    prior: Prior = FLAT,
    level: float = 0.95,
    rng: np.random.Generator | int = 0,
) -> CredibleTwoTests:
    """Posterior of the prevalence and of two tests' accuracy, from one population.

    The table has three degrees of freedom for five unknowns, so the priors matter however many
    are tested. The tests must err independently, given the true state.

    Parameters
    ----------
    counts : four int
        Numbers positive on both tests, the first only, the second only, and neither.
    se, sp : pair of float, Counts, Uniform, Beta or Pert
        What is known of the first and of the second test.
    prior, level
        As in `posterior`.
    rng : Generator or int
        Used only for a table past the exact sum's limit, whose result then has a note with its
        Monte Carlo error.

    Returns
    -------
    TwoTests
        Medians and equal-tailed limits. Calling the diseased healthy and the reverse fits any
        table equally well; if the priors leave that reading 1% or more, it is dropped, with a note.

    References
    ----------
    Joseph, Gyorkos and Coupal (1995), Am J Epidemiol 141:263-272.

    Examples
    --------
    >>> from trueprev import Beta
    >>> se, sp = (Beta(21.96, 5.49), Beta(4.44, 13.31)), (Beta(4.1, 1.76), Beta(71.25, 3.75))
    >>> round(two_test_posterior((38, 87, 2, 35), se=se, sp=sp).prevalence.estimate, 4)
    0.7733
    """
    table = two_tests.checked_tables("counts", counts, ndim=1)
    pairs = zip(_pair("se", se), _pair("sp", sp), strict=True)
    tests = [accuracy.checked_test(*pair) for pair in pairs]
    prior, level = accuracy.checked_prior(prior), checks.inner_proportion("level", level)
    (se1, sp1), (se2, sp2) = tests
    priors = [as_beta(value) for value in (prior, se1, se2, sp1, sp2)]
    # A cell with no chance at the priors' means has none anywhere: some Se or Sp is 0 or 1.
    chances = two_tests.cells(*(each.mean for each in priors))
    if np.any(table[chances == 0]):
        raise ValueError(f"counts must be possible with the se and sp given, got {table.tolist()}")
    found_notes = _conflicts(table, tests)
    if finite_sum.affordable(table):
        method = "exact sum"
        marginals, switched = _by_sum(table, priors, equal_tails(level))
    else:
        method, generator = "sampling", np.random.default_rng(rng)
        marginals, switched = _by_sampling(table, priors, equal_tails(level), generator)
        found_notes += (
            "The table is too large for the exact sum, so it was sampled. The Monte Carlo "
            f"standard error is at most {marginals[0].error:.1g} for the prevalence and its "
            f"limits, and {max(each.error for each in marginals[1:]):.1g} for the tests.",
        )
    found_notes += _misfit(table, priors, np.array([each.quantiles[1] for each in marginals]))
    if switched >= notes.REAL_MASS:
        found_notes += (
            f"The priors leave probability {switched:.0%} to switched labels, with the diseased "
            "testing positive less often than the healthy. That part was dropped. Priors so vague "
            "cannot replace a gold standard, so expect wide limits.",
        )
    stated = "; ".join(f"test {i} {accuracy.describe(*t)}" for i, t in enumerate(tests, 1))

    def credible(name: str, marginal: _Marginal) -> Credible:
        low, median, high = marginal.quantiles.tolist()
        return Credible(
            quantity=name,
            estimate=median,
            low=low,
            high=high,
            level=level,
            method=method,
            assumed=f"{two_tests.INDEPENDENT}; {stated}; prior {prior}",
            notes=found_notes,
            mean=float(marginal.mean),
            error=marginal.error,
        )

    prevalence, *rates = map(credible, ("prevalence", *two_tests.NAMES), marginals)
    return CredibleTwoTests(prevalence, (rates[0], rates[1]), (rates[2], rates[3]))


def _pair(name: str, value: object) -> tuple[object, object]:
    if not isinstance(value, tuple | list | np.ndarray) or len(value) != 2:
        raise TypeError(f"{name} must be a pair, one for each test, got {value!r}")
    return value[0], value[1]


def _conflicts(table: Integers, tests: list[tuple[Accuracy, Accuracy]]) -> tuple[str, ...]:
    """Notes if either test's positives conflict with its accuracy, or the two tests disagree."""
    total = int(table.sum())
    found_notes = notes.conflict(int(table @ two_tests.FIRST), total, *tests[0], " of test 1")
    found_notes += notes.conflict(int(table @ two_tests.SECOND), total, *tests[1], " of test 2")
    # Two useful, independent tests agree more often than chance, never less. The log odds ratio,
    # with half a count added to each cell, has the variance sum(1 / count).
    padded = table + 0.5
    both, first, second, neither = padded
    if np.log(both * neither / (first * second)) < -_Z * np.sqrt(np.sum(1 / padded)):
        found_notes += (
            "The tests agree less often than chance, which conflicts with the model: check the "
            f"order of the counts, {two_tests.CELLS}.",
        )
    return found_notes


def _misfit(table: Integers, priors: list[ScaledBeta], medians: Floats) -> tuple[str, ...]:
    """A note if no values that the priors find at all plausible explain the table."""

    def deviance(point: Floats) -> float:
        expected = table.sum() * two_tests.cells(*point).clip(TINY)
        return float(2 * special.rel_entr(table, expected).sum())

    limit = special.chdtri(3, _POOR_FIT)  # Four cells with a fixed total: 3 degrees of freedom.
    if deviance(medians) < limit:
        return ()
    ranges = np.array([prior.quantile(_PLAUSIBLE) for prior in priors])
    # The note is about the tests, so the prevalence may take any value that its prior allows.
    ranges[0] = priors[0].low, priors[0].high
    if optimize.minimize(deviance, medians.clip(*ranges.T), bounds=ranges).fun < limit:
        return ()
    return (
        "The counts conflict with the model: independent tests as accurate as stated would hardly "
        "ever give them. The tests may be dependent, or the priors wrong.",
    )


def _by_sum(
    table: Integers, priors: list[ScaledBeta], probabilities: list[float]
) -> tuple[list[_Marginal], float]:
    """Each parameter's posterior, and the probability of switched labels."""
    mixture = finite_sum.Mixture(table, priors)

    def marginal(index: int, prior: ScaledBeta) -> _Marginal:
        if prior.known:
            return _Marginal(np.full(3, prior.low), prior.low, 0.0)
        posterior = mixture.posterior(index, keep_switched=mixture.switched < notes.REAL_MASS)
        return _Marginal(posterior.quantile(probabilities), posterior.mean, 0.0)

    return [marginal(index, prior) for index, prior in enumerate(priors)], mixture.switched


def _by_sampling(
    table: Integers, priors: list[ScaledBeta], probabilities: list[float], rng: np.random.Generator
) -> tuple[list[_Marginal], float]:
    """As `_by_sum`, from draws. Their axes are parameter, replicate and draw."""
    points = np.stack([sampler.draw(table, priors, rng) for _ in range(sampler.REPLICATES)], axis=1)
    # The labels are upright if (se1 + sp1 - 1) + (se2 + sp2 - 1) > 0.
    upright = points[1:].sum(axis=0) > 2
    if not upright.any(axis=1).all():
        raise ValueError(
            "se and sp must describe tests that are better than chance, got priors that do not"
        )
    switched = float(1 - upright.mean())
    weights = upright.astype(float)
    if switched < notes.REAL_MASS:
        weights[:] = 1

    def marginal(values: Floats) -> _Marginal:
        found, errors = draws.quantiles(values, weights, probabilities)
        return _Marginal(found, float(np.average(values, weights=weights)), float(errors.max()))

    return [marginal(values) for values in points], switched
