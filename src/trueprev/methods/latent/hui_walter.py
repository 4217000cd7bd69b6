"""Maximum likelihood for two tests in several populations (Hui and Walter, 1980).

A point is (se1, se2, sp1, sp2, a prevalence for each population). Its log likelihood is
sum(count * log(chance)) over all cells, with the chances of `two_tests.cells`.

1. Maximise it from several starts, among tests that are no worse than chance (`best_fit`).
2. Refuse counts that a model which identifies nothing fits as well (`_identification`).
3. Take standard errors from the expected information (`_standard_errors`).
4. Move each parameter each way, refitting the others, until the log likelihood has fallen by
   half of chi-squared's quantile with one degree of freedom (`_limit`).
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from trueprev.core import checks, constrained
from trueprev.core.checks import Floats, Integers
from trueprev.core.results import Estimate
from trueprev.methods.latent import two_tests
from trueprev.methods.latent.two_tests import FIRST, SECOND, TwoTests, pattern

MOST_POPULATIONS = 50
# Distances from 0 and 1. A fit stays _EDGE away, which keeps every logarithm finite. Within
# _AT_EDGE an estimate counts as 0 or 1. A refit starts _START_EDGE away, because nearer than that
# the gradients are too steep for the optimiser.
_EDGE = 1e-10
_AT_EDGE = 1e-7
_START_EDGE = 1e-4
_DECIMALS = 9  # Rounding an estimate to these takes _EDGE off again.
# Starts for (se1, se2, sp1, sp2): two good tests, either one the more sensitive, and two poor ones.
_STARTS = (
    (0.9, 0.9, 0.9, 0.9),
    (0.9, 0.5, 0.7, 0.95),
    (0.5, 0.9, 0.95, 0.7),
    (0.6, 0.6, 0.6, 0.6),
)
# A limit is looked for at these fractions of the way from the estimate to 0 or 1.
_STRIDES = (0.02, 0.1, 0.3, 0.6, 0.9, 1)
_SAME_FIT = 1e-6  # Log likelihoods this close count as equal.
_POOR_FIT = 0.05  # A deviance with a smaller P value gets a note.
_WEAK_EVIDENCE = 0.01  # So does identification with a larger one.


@dataclass(frozen=True, repr=False, kw_only=True)
class LikelihoodEstimate(Estimate):
    """An `Estimate` with a `standard_error` from the expected information; NaN at 0 or 1."""

    standard_error: float


@dataclass(frozen=True, repr=False)
class LikelihoodTwoTests(TwoTests[tuple[LikelihoodEstimate, ...]]):
    """`TwoTests` in which every estimate has a `standard_error`."""

    se: tuple[LikelihoodEstimate, LikelihoodEstimate]
    sp: tuple[LikelihoodEstimate, LikelihoodEstimate]


def hui_walter(counts: ArrayLike, *, level: float = 0.95) -> LikelihoodTwoTests:
    """Prevalences and the accuracy of two tests, with no gold standard and no priors.

    The populations must differ in prevalence. Each test must have the same accuracy in all of
    them, and the tests must err independently, given the true state.

    Parameters
    ----------
    counts : list of four int
        For each population, the numbers positive on both tests, the first only, the second only,
        and neither.
    level : float
        Level of the profile-likelihood intervals, which are approximate.

    Returns
    -------
    TwoTests
        Of the two labellings that fit equally well, the one whose tests are better than chance.
        Each estimate also has a `standard_error`.

    Raises
    ------
    ValueError
        If the counts do not identify the parameters.

    Examples
    --------
    >>> result = hui_walter([(14, 4, 9, 528), (887, 31, 37, 367)])
    >>> [round(p.estimate, 4) for p in result.prevalence]
    [0.0268, 0.7168]
    """
    tables = two_tests.checked_tables("counts", counts, ndim=2)
    level = checks.inner_proportion("level", level)
    checks.require(
        len(tables) <= MOST_POPULATIONS,
        "counts",
        f"hold at most {MOST_POPULATIONS} populations",
        len(tables),
    )
    if len(tables) < 2:
        raise ValueError(
            "counts must hold at least 2 populations, got 1; with one the model is not "
            "identified, and two_test_posterior makes up for it with priors"
        )
    best, point = best_fit(tables)
    found_notes = _identification(tables, best)
    errors = _standard_errors(tables, point)
    if np.isnan(errors).any():
        found_notes += ("An estimate is at 0 or 1, where likelihood intervals are least reliable.",)
    found_notes += _misfit(tables, best)
    names = [*two_tests.NAMES, *(f"prevalence in population {i + 1}" for i in range(len(tables)))]
    drop = special.chdtri(1, 1 - level) / 2
    se1, se2, sp1, sp2, *prevalences = (
        LikelihoodEstimate(
            quantity=name,
            estimate=float(point[index].round(_DECIMALS)),
            low=_limit(tables, point, index, 0.0, best - drop),
            high=_limit(tables, point, index, 1.0, best - drop),
            level=level,
            method="hui-walter, profile likelihood",
            assumed=f"{two_tests.INDEPENDENT}, and are equally accurate in every population",
            notes=found_notes,
            standard_error=float(errors[index]),
        )
        for index, name in enumerate(names)
    )
    return LikelihoodTwoTests(tuple(prevalences), (se1, se2), (sp1, sp2))


def _chances(point: Floats) -> tuple[Floats, Floats]:
    """The chances by population and cell, and their derivatives, with a parameter on axis 0.

    They are ``prevalence * pattern(se1, se2) + (1 - prevalence) * pattern(1 - sp1, 1 - sp2)``.
    """
    se1, se2, sp1, sp2 = point[:4]
    prevalence = point[4:, None]
    sick, well = pattern(se1, se2), pattern(1 - sp1, 1 - sp2)
    # A pattern has a factor `rate` where a test is positive and `1 - rate` where it is negative.
    # Its slope in that rate is therefore +2 or -2 times its value at a rate of one half.
    first, second = np.where(FIRST, 2, -2), np.where(SECOND, 2, -2)
    slopes = np.zeros((point.size, prevalence.size, 4))
    slopes[0] = prevalence * first * pattern(0.5, se2)
    slopes[1] = prevalence * second * pattern(se1, 0.5)
    slopes[2] = (prevalence - 1) * first * pattern(0.5, 1 - sp2)
    slopes[3] = (prevalence - 1) * second * pattern(1 - sp1, 0.5)
    # A prevalence moves only its own population's cells.
    slopes[4:] = np.eye(prevalence.size)[..., None] * (sick - well)
    return prevalence * sick + (1 - prevalence) * well, slopes


def maximise(tables: Integers, start: Floats, fixed: int | None = None) -> tuple[float, Floats]:
    """The largest log likelihood near `start`, among tests that are no worse than chance.

    The parameter with the index `fixed` keeps its value. The best point is returned too.
    """
    total, saturated = tables.sum(), _saturated(tables)

    # The cost is (saturated - log likelihood) / total. It is near 0 at a good fit however many
    # were tested, which suits the optimiser's absolute tolerance.
    def cost(point: Floats) -> tuple[float, Floats]:
        chances, slopes = _chances(point.clip(_EDGE, 1 - _EDGE))
        gradient = (slopes * (tables / chances)).sum(axis=(1, 2))
        return (saturated - np.sum(tables * np.log(chances))) / total, -gradient / total

    lower, upper = np.full(start.size, _EDGE), np.full(start.size, 1 - _EDGE)
    start = start.clip(lower, upper)
    if fixed is not None:
        lower[fixed] = upper[fixed] = start[fixed]
    # se1 + sp1 >= 1 and se2 + sp2 >= 1. This also rules out the fit with switched labels.
    useful = optimize.LinearConstraint(np.eye(2, start.size) + np.eye(2, start.size, 2), lb=1)
    point = constrained.minimum(
        cost,
        start,
        bounds=optimize.Bounds(lower, upper),
        constraints=useful,
        options={"ftol": 1e-15, "maxiter": 400},
    )
    return saturated - total * cost(point)[0], point.clip(lower, upper)


def best_fit(tables: Integers) -> tuple[float, Floats]:
    """The largest log likelihood from several starts, and the point that has it."""
    # Each prevalence starts at the two tests' mean share of positives, kept off 0 and 1.
    rough = (tables @ (FIRST + SECOND) / 2 + 0.5) / (tables.sum(axis=1) + 1)
    fits = [maximise(tables, np.append(rates, rough)) for rates in _STARTS]
    return max(fits, key=lambda fit: fit[0])


def _saturated(tables: Floats | Integers) -> float:
    """The log likelihood if every population's cells had their observed shares."""
    return float(special.xlogy(tables, tables / tables.sum(axis=-1, keepdims=True)).sum())


def _misfit(tables: Integers, best: float) -> tuple[str, ...]:
    """A note if the deviance, 2 (saturated - best), is large.

    K populations give 3K free counts for K + 4 parameters, which leaves 2 (K - 2) degrees of
    freedom. Two populations leave none, but the limits on the parameters can still
    prevent a perfect fit. That deviance is judged as if it had one.
    """
    deviance, freedom = 2 * (_saturated(tables) - best), 2 * (len(tables) - 2)
    if special.chdtrc(max(freedom, 1), max(deviance, 0)) < _POOR_FIT:
        return (
            f"The model fits the counts poorly (deviance {deviance:.3g}, {freedom} degrees of "
            "freedom): the tests may be dependent, or their accuracy may differ between the "
            "populations.",
        )
    return ()


def _identification(tables: Integers, best: float) -> tuple[str, ...]:
    """Compare the fit with those of the simpler models in which parameters can take any value.

    With one prevalence, all populations share one table. With a useless test, its share of
    positives is the same everywhere and independent of the other test. Each is compared by
    2 (best - simpler), for which chi-squared is only a rough guide where nothing is identified.
    """
    # For each: its log likelihood, the degrees of freedom, and what the counts must show.
    rivals = [
        (_saturated(tables.sum(axis=0)), len(tables) - 1, "the populations differ in prevalence")
    ]
    for number, own, other in ((1, FIRST, SECOND), (2, SECOND, FIRST)):
        own_margin = tables @ np.column_stack([own, 1 - own])
        other_margin = tables @ np.column_stack([other, 1 - other])
        useless = _saturated(own_margin.sum(axis=0)) + _saturated(other_margin)
        rivals.append((useless, len(tables) + 1, f"test {number} is better than chance"))
    found_notes = []
    for simpler, freedom, needed in rivals:
        if best - simpler < _SAME_FIT:
            raise ValueError(
                f"the model is not identified: it needs counts which show that {needed}, got "
                f"{tables.tolist()}; two_test_posterior can use priors instead"
            )
        pvalue = special.chdtrc(freedom, 2 * (best - simpler))
        if pvalue > _WEAK_EVIDENCE:
            found_notes.append(
                "The model is only weakly identified: the counts do not clearly show that "
                f"{needed} (P = {pvalue:.2g}). Do not rely on the estimates or their limits."
            )
    return tuple(found_notes)


def _standard_errors(tables: Integers, point: Floats) -> Floats:
    """Roots of the diagonal of the inverse of the expected information,

        information[i, j] = sum(tested * slope[i] * slope[j] / chance),

    summed over populations and cells. A parameter at 0 or 1 is held there, and gets NaN.
    """
    chances, slopes = _chances(point)
    inner = np.minimum(point, 1 - point) > _AT_EDGE
    scaled = (slopes * np.sqrt(tables.sum(axis=1, keepdims=True) / chances))[inner]
    information = np.einsum("ipc,jpc->ij", scaled, scaled)
    errors = np.full(point.size, np.nan)
    errors[inner] = np.sqrt(np.diag(np.linalg.pinv(information)))
    return errors


def _limit(tables: Integers, point: Floats, index: int, end: float, floor: float) -> float:
    """Where one parameter's profile likelihood falls to `floor`, on the way to `end`.

    It strides out from the estimate until the profile is below `floor`, and then finds the
    crossing within the last stride. If the profile never falls so far, the limit is `end`.
    """
    nearest = point  # The latest fit above the floor, from which the next one starts.

    def refit(start: Floats, value: float) -> tuple[float, Floats]:
        start = start.clip(_START_EDGE, 1 - _START_EDGE)
        start[index] = value
        return maximise(tables, start, fixed=index)

    def surplus(value: float) -> float:
        nonlocal nearest
        height, found = refit(nearest, value)
        # A local maximum would end the interval early, so a low fit gets a second start.
        if height < floor and nearest is not point:
            height, found = max((height, found), refit(point, value), key=lambda fit: fit[0])
        if height > floor:
            nearest = found
        return height - floor

    inside = point[index]
    for fraction in _STRIDES:
        outside = point[index] + fraction * (end - point[index])
        if surplus(outside) < 0:
            return optimize.brentq(surplus, inside, outside, xtol=1e-8)
        inside = outside
    return end
