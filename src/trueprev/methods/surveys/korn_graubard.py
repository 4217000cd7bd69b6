"""The true prevalence in one domain of a survey, with limits from its effective size."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from trueprev.core import accuracy, binomial
from trueprev.core.accuracy import Accuracy
from trueprev.core.model import to_true
from trueprev.core.results import Estimate
from trueprev.core.wording import plural
from trueprev.methods.single.interval import clipped_estimate
from trueprev.methods.surveys.recovery import Limits, accuracy_limits
from trueprev.methods.surveys.variance import Domain

METHOD = "korn-graubard"
# Below these the interval can cover less often than it should. See `make coverage`.
FEWEST_DF = 8
FEWEST_CLUSTERS = 12
FEWEST_CASES = 25


@dataclass(frozen=True, repr=False, kw_only=True)
class SurveyEstimate(Estimate):
    """An `Estimate` of prevalence that allows for a survey's weights, strata and clusters.

    Attributes
    ----------
    apparent : float
        The weighted share that tested positive.
    apparent_error : float
        Its standard error under the design.
    design_effect : float
        Its variance over that of a simple random sample of the same size, p (1 - p) / n. NaN if
        the data cannot show it.
    df : int
        The degrees of freedom: the clusters, or else the subjects, less the strata.
    effective_size : float
        The size of the simple random sample whose limits are used.
    """

    apparent: float
    apparent_error: float
    design_effect: float
    df: int
    effective_size: float

    def rounded(self) -> tuple[str, str]:
        estimate, limits = super().rounded()
        return estimate, limits if self.df >= 1 else "unknown"

    def basis(self) -> str:
        if math.isnan(self.design_effect):
            return super().basis()
        return f"{super().basis()} Design effect {self.design_effect:.3g}, with {self.df:,} df."


def effective_size(domain: Domain, alpha: float) -> float:
    """Korn and Graubard's size, p (1 - p) / variance * (t[n - 1] / t[df])^2, but at most n."""
    p = domain.apparent
    if p in (0, 1) or domain.df < 1:
        return domain.kish
    if domain.variance == 0:
        return domain.tested
    simple, designed = special.stdtrit([domain.tested - 1, domain.df], alpha / 2)
    return float(min(p * (1 - p) / domain.variance * (simple / designed) ** 2, domain.tested))


def domain_estimate(
    domain: Domain, se: Accuracy, sp: Accuracy, level: float, notes: tuple[str, ...]
) -> SurveyEstimate:
    """Correct a domain's apparent prevalence and its limits for the test, and clip them last."""
    p, alpha = domain.apparent, 1 - level
    size = effective_size(domain, alpha)
    apparent = np.array(binomial.clopper_pearson(p * size, size, alpha))
    if domain.df < 1:
        limits = 0.0, 1.0
    elif isinstance(se, float) and isinstance(sp, float):
        limits = tuple(to_true(apparent, se, sp))
    else:
        survey = Limits(apparent[0], p, apparent[1])
        rates = accuracy_limits(se, alpha), accuracy_limits(sp, alpha)
        # The upper limit of the diseased is one minus the lower limit of the healthy.
        limits = _lowest(survey, *rates), 1 - _lowest(survey.mirrored(), *rates[::-1])
    notes += may_be_short(domain, se, sp)
    plain = clipped_estimate(
        p * size, size, se, sp, limits, METHOD, level, notes, "survey prevalence"
    )
    measurable = 0 < p < 1 and domain.df >= 1
    return SurveyEstimate(
        quantity="prevalence",
        estimate=plain.estimate,
        low=plain.low if domain.df >= 1 else math.nan,
        high=plain.high if domain.df >= 1 else math.nan,
        level=level,
        method=METHOD,
        assumed=plain.assumed,
        notes=plain.notes,
        apparent=p,
        apparent_error=math.sqrt(domain.variance) if domain.df >= 1 else math.nan,
        design_effect=domain.variance * domain.tested / (p * (1 - p)) if measurable else math.nan,
        df=domain.df,
        effective_size=size,
    )


def _lowest(apparent: Limits, se: Limits, sp: Limits) -> float:
    """The lower limit of the prevalence q, with an uncertain test; infinite if all are rejected.

    It is where the excess of the apparent prevalence over q Se + (1 - q)(1 - Sp) equals its margin.
    Excess less margin is concave in q, so it changes sign at most once if it starts above 0.
    """

    def surplus(q: float) -> float:
        excess = apparent.estimate - q * se.estimate - (1 - q) * (1 - sp.estimate)
        return excess - math.hypot(
            apparent.estimate - apparent.low,
            q * (se.high - se.estimate),
            (1 - q) * (sp.estimate - sp.low),
        )

    if surplus(0) <= 0:
        return 0.0
    if surplus(1) > 0:
        return math.inf
    return float(optimize.brentq(surplus, 0, 1, xtol=1e-14))


def may_be_short(domain: Domain, se: Accuracy, sp: Accuracy) -> tuple[str, ...]:
    """A note if the sample cannot show its own variance well."""
    p, unit = domain.apparent, "subject" if domain.clusters is None else "cluster"
    if domain.df < 1:
        return (
            f"There is no interval, because the variance is measured between the {unit}s of a "
            f"stratum, and no stratum has two {unit}s with a result here.",
        )
    if p in (0, 1):
        note = (
            f"{'Nobody' if p == 0 else 'Everybody'} tested positive, so the variance cannot be "
            f"measured, and the limits use Kish's effective size ({domain.kish:,.0f})."
        )
        if domain.clusters is not None:
            note += " That cannot allow for the clusters, so the interval may be too short."
        return (note,)
    if domain.df < FEWEST_DF:
        return (
            f"With only {plural(domain.df, 'degree')} of freedom ({unit}s less strata), the "
            "variance is poorly known, and the interval may be too short.",
        )
    if domain.clusters is not None and round(domain.clusters) < FEWEST_CLUSTERS:
        return (
            f"Given their sizes and weights, the clusters count as only {domain.clusters:.0f} "
            "clusters of equal size. The variance is poorly known, and the interval may be too "
            "short.",
        )
    if domain.clusters is not None and _cases(domain, se, sp) < FEWEST_CASES:
        return (
            f"The {'cases' if p < 0.5 else 'healthy'} are few, or lie in few clusters. The "
            "interval may be too short, if the survey missed rare clusters that have many of them.",
        )
    return ()


def _cases(domain: Domain, se: Accuracy, sp: Accuracy) -> float:
    """The number of independent cases that would give this precision: (estimate / its error)^2.

    For a common disease it is the number of healthy subjects instead.
    """
    p = domain.apparent
    excess = max(min(p - (1 - accuracy.point(sp)), accuracy.point(se) - p), 0)
    return excess**2 / max(domain.variance, p * (1 - p) / domain.tested)
