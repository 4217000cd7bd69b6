"""The notes that several methods share, in plain words."""

import numpy as np
from scipy import special

from trueprev.core import binomial
from trueprev.core.accuracy import Accuracy, Counts, as_beta, point
from trueprev.core.checks import ROUNDING
from trueprev.core.options import option

# Counts conflict with an assumption that leaves them in a tail smaller than this.
CONFLICT = 0.025
# The threshold when a conflict is already certain, and the note has only to say where it lies.
ANY_CONFLICT = 0.5
# Priors deserve a note once they give this much probability to a test that is worse than chance.
REAL_MASS = 0.01
_MIDPOINTS = (np.arange(256) + 0.5) / 256

EMPTY = "The method accepts no value in the possible range, so the interval is empty."


def clipping(unclipped: float, who: str = "") -> tuple[str, ...]:
    """A note if a corrected prevalence had to be moved into [0, 1]."""
    if -ROUNDING <= unclipped <= 1 + ROUNDING:
        return ()
    bound = int(unclipped > 1)
    return (f"The corrected prevalence{who} is {unclipped:.3g}; it was clipped to {bound}.",)


def undefined(quantity: str, estimate: float) -> tuple[str, ...]:
    """A note if a comparison is of nothing with nothing."""
    if np.isnan(estimate):
        return (f"The estimated {quantity} is 0/0, so it is undefined.",)
    return ()


def conflict(
    positive: float,
    tested: float,
    se: Accuracy,
    sp: Accuracy,
    who: str = "",
    threshold: float = CONFLICT,
) -> tuple[str, ...]:
    """A note if no prevalence makes the counts plausible, given what is said of the test."""
    sides = (
        ("specificity", sp, "nobody", positive, "fewer", 1 - point(sp)),
        ("sensitivity", se, "everybody", tested - positive, "more", point(se)),
    )
    for name, value, extreme, wrong, side, rate in sides:
        prior = as_beta(value)
        # A prior that does not fall towards its top, as after no errors, vouches for that value.
        typical = prior.high if prior.b <= 1 else prior.quantile(0.5)
        tail = float(binomial.at_most(wrong, tested, 1 - typical))
        # Half of a prior lies beyond its median, which usually settles the matter without a sum.
        if prior.b > 1 and tail < 2 * threshold:
            tail = float(np.mean(binomial.at_most(wrong, tested, 1 - prior.quantile(_MIDPOINTS))))
        if tail < threshold:
            floor = 1e-12 if isinstance(value, float) else CONFLICT
            chance = f"{tail:.2g}" if tail > floor else f"below {floor:g}"
            return (
                f"The counts{who} conflict with the {name} ({value}): even if {extreme} had the "
                f"disease, about {100 * rate:.3g}% would test positive. The chance of "
                f"seeing {100 * positive / tested:.3g}% or {side} would then be {chance}. "
                f"The {name} is probably higher here than stated, so do not rely on this result.",
            )
    return ()


def worse_than_chance(se: Accuracy, sp: Accuracy) -> float:
    """The prior probability that Se + Sp is at most 1."""
    return float(np.mean(as_beta(se).cdf(1 - as_beta(sp).quantile(_MIDPOINTS))))


def weak_validation(se: Accuracy, sp: Accuracy, who: str = "") -> tuple[str, ...]:
    """A note if validation samples leave it open whether the test works at all."""
    if worse_than_chance(se, sp) < CONFLICT:
        return ()
    return (
        f"The validation samples{who} are too small to show that the test is better than "
        "chance, so the survey says little about the prevalence.",
    )


def few_errors_seen(se: Accuracy, sp: Accuracy, who: str = "") -> tuple[str, ...]:
    """A note for likelihood intervals, which trust a flawless validation sample too much."""
    found: tuple[str, ...] = ()
    for name, value in ("sensitivity", se), ("specificity", sp):
        if isinstance(value, Counts) and value.correct == value.total:
            lowest = special.betaincinv(value.total, 1, 0.025)  # Clopper and Pearson's 95% limit.
            found += (
                f"The {name}{who} was validated with no errors ({value}). This method then "
                f"allows too little for its uncertainty: it could be as low as {lowest:.3g}. "
                f"Compare with {option('method', 'posterior')}.",
            )
    return found
