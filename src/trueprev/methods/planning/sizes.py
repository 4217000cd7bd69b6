"""How large a study must be when its test is imperfect."""

import math
import warnings

from scipy import special

from trueprev.core import checks
from trueprev.core.model import to_apparent
from trueprev.methods.planning import fisher
from trueprev.methods.planning.clustered import ClusterPlan


def survey_size(
    prevalence: float,
    *,
    margin: float,
    se: float,
    sp: float,
    relative: bool = False,
    population: int | None = None,
    fixed_errors: bool = False,
    cluster_size: int | None = None,
    icc: float | None = None,
    level: float = 0.95,
) -> int:
    """Number to test so that the corrected prevalence has a given margin of error.

    It rests on known `se` and `sp`, and on the normal approximation: it warns if fewer than five
    positives or negatives are expected. With clusters, it warns if the interval of
    `survey_prevalence` is expected to be more than a tenth too wide, as it is when the clusters or
    the cases are few, and says how many clusters would do.

    Parameters
    ----------
    prevalence : float
        The true prevalence that you expect.
    margin : float
        Half the width of the interval that you want.
    se, sp : float
        Sensitivity and specificity.
    relative : bool
        Whether `margin` is a fraction of `prevalence`.
    population : int, optional
        The size of a finite population, sampled without replacement. Testing all of it removes
        the sampling error but not the test's own, so a small margin may be out of reach.
    fixed_errors : bool
        Take `se` and `sp` to be exactly the shares classified correctly in this very
        population, so that a census has no error. This is the usual n / (1 + n/N). R's
        ``epi.sssimpleestb`` (epiR 2.0.57) uses nN / (n + N - 1), which can give one more. If they
        are a test's long-run rates, either size is too small.
    cluster_size : int, optional
        The number tested in each herd, village or other cluster. It needs `icc`, and cannot go
        with `population`. Clusters of unequal sizes need a larger survey.
    icc : float, optional
        The intraclass correlation of the **true state**, not of the test results. The test's
        errors dilute it, so one that was estimated from test results is too small: see the notes.
    level : float
        The interval's level.

    Returns
    -------
    int
        The number of subjects. With `cluster_size` it makes whole clusters, and at least two.

    Notes
    -----
    Let q be the true prevalence, p the apparent one, and J = Se + Sp - 1. If the test's errors are
    independent, the intraclass correlation of the results is ``icc * J**2 * q(1 - q) / (p(1 - p))``
    and the design effect is ``1 + (cluster_size - 1)`` times that. So a correlation r that was
    observed in an earlier survey's results becomes ``icc = r * p(1 - p) / (J**2 * q(1 - q))``, with
    that survey's prevalence and test.

    Examples
    --------
    >>> survey_size(0.2, margin=0.05, se=0.8, sp=0.9)
    572
    >>> survey_size(0.2, margin=0.05, se=0.8, sp=0.9, population=1000)
    460
    >>> survey_size(0.2, margin=0.05, se=0.8, sp=0.9, cluster_size=25, icc=0.2)
    1775
    """
    true = checks.inner_proportion("prevalence", prevalence)
    relative = checks.flag("relative", relative)
    fixed_errors = checks.flag("fixed_errors", fixed_errors)
    unit = true if relative else 1
    margin = checks.inner_proportion("margin", margin) * unit
    checks.require(margin >= 1e-9, "margin", "be at least 1e-9", margin)
    se, sp = checks.known_accuracy(se, sp)
    level = checks.inner_proportion("level", level)
    if cluster_size is not None or icc is not None:
        plan = ClusterPlan(true, se, sp, *_clustering(cluster_size, icc, population), level)
        if shortfall := plan.shortfall(margin, unit):
            warnings.warn(shortfall, stacklevel=2)
        return plan.clusters(margin) * plan.size
    z = -special.ndtri((1 - level) / 2)
    apparent = to_apparent(true, se, sp)
    variance = apparent * (1 - apparent) / (se + sp - 1) ** 2
    unlimited = math.ceil(variance * (z / margin) ** 2)
    if (fewest := unlimited * min(apparent, 1 - apparent)) < 5:
        warnings.warn(
            f"a survey of {unlimited:,} would see about {fewest:.2g} of the rarer result, too few "
            "for the normal approximation: the real interval will be wider than the margin",
            stacklevel=2,
        )
    if population is None:
        return unlimited
    population = checks.whole_number("population", population, least=1)
    removable = variance if fixed_errors else true * (1 - true)
    size = math.ceil(variance / ((margin / z) ** 2 + removable / population) - 1e-9)
    if size > population:
        best = z * math.sqrt((variance - removable) / population) / unit
        raise ValueError(
            f"margin must be at least {best:.3g}, which the test's errors leave even if all "
            f"{population:,} are tested, got {margin / unit:g}"
        )
    return size


def _clustering(size: int | None, icc: float | None, population: int | None) -> tuple[int, float]:
    if size is not None:
        size = checks.whole_number("cluster_size", size, least=1)
    if icc is not None:
        icc = checks.proportion("icc", icc)
    if size is None:
        raise ValueError("icc needs cluster_size, the number tested in each cluster")
    if icc is None:
        raise ValueError("cluster_size needs icc, the intraclass correlation of the true state")
    if population is not None:
        raise ValueError(
            "population cannot go with cluster_size: what a finite population saves depends on "
            "the share of its clusters that you visit and the share of each that you test, and "
            "its size tells neither. Leave it out, for a survey that errs on the large side"
        )
    return size, icc


def _apparent_rates(risk: float, reference: float, se: float, sp: float) -> tuple[float, float]:
    risk, reference = checks.proportion("risk", risk), checks.proportion("reference", reference)
    se, sp = checks.known_accuracy(se, sp)
    return to_apparent(risk, se, sp), to_apparent(reference, se, sp)


def trial_power(
    risk: float,
    *,
    reference: float,
    size: int,
    se: float,
    sp: float,
    alpha: float = 0.05,
    alternative: str = "two-sided",
) -> float:
    """Exact power of Fisher's test in a trial whose two equal arms use the same test.

    Parameters
    ----------
    risk, reference : float
        True risk in the intervention arm and in the control arm.
    size : int
        Participants per arm, at most a million.
    se, sp : float
        Sensitivity and specificity of the test that decides the outcome.
    alpha : float
        Significance level.
    alternative : {"two-sided", "less", "greater"}
        ``"less"`` tests whether `risk` is below `reference`.

    Returns
    -------
    float
        The chance of a significant result, summed over every outcome.

    Examples
    --------
    >>> round(trial_power(0.025, reference=0.05, size=960, se=0.8, sp=0.95), 2)
    0.3
    """
    rates = _apparent_rates(risk, reference, se, sp)
    size = checks.whole_number("size", size, least=1)
    most = fisher.MOST_PER_GROUP
    checks.require(size <= most, "size", f"be at most {most:,}", size)
    alpha = checks.inner_proportion("alpha", alpha)
    alternative = checks.one_of("alternative", alternative, checks.ALTERNATIVES)
    return fisher.power(*rates, size, alpha, alternative)


def trial_size(
    risk: float,
    *,
    reference: float,
    se: float,
    sp: float,
    power: float = 0.8,
    alpha: float = 0.05,
    alternative: str = "two-sided",
) -> int:
    """Participants per arm at which the exact power of Fisher's test first reaches `power`.

    Parameters
    ----------
    risk, reference, se, sp, alpha, alternative
        As in `trial_power`.
    power : float
        The power wanted, above `alpha` and at most 0.9999.

    Returns
    -------
    int
        The size of each arm. Exact power is a sawtooth, so a slightly larger trial can have
        slightly less power: check the size that you choose with `trial_power`.

    Examples
    --------
    >>> trial_size(0.025, reference=0.05, se=0.8, sp=0.95)
    3312
    """
    rates = _apparent_rates(risk, reference, se, sp)
    power = checks.inner_proportion("power", power)
    alpha = checks.inner_proportion("alpha", alpha)
    rule = f"be above alpha ({alpha:g}) and at most 0.9999"
    checks.require(alpha < power <= 0.9999, "power", rule, power)
    alternative = checks.one_of("alternative", alternative, checks.ALTERNATIVES)
    holds, side = {
        "two-sided": (risk != reference, "differ from"),
        "less": (risk < reference, "be below"),
        "greater": (risk > reference, "be above"),
    }[alternative]
    rule = f"{side} reference ({reference:g}) when alternative is {alternative!r}"
    checks.require(holds, "risk", rule, risk)
    return fisher.group_size(*rates, power, alpha, alternative)
