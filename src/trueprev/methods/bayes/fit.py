"""From a likelihood to a checked posterior of prevalence."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from trueprev.core import accuracy, checks, notes
from trueprev.core.accuracy import FLAT, Accuracy, Prior, as_beta
from trueprev.core.checks import Floats, Indices
from trueprev.core.results import Estimate
from trueprev.core.scaled_beta import ScaledBeta
from trueprev.methods.bayes import density, likelihood
from trueprev.methods.bayes.density import Distribution, Panels
from trueprev.methods.bayes.quadrature import TINY

TARGET = 1e-5  # For the numerical error of the mean, the median and the limits.
# Nodes per dimension: each attempt is checked against a coarser rule.
_ORDERS = ((40, 30), (80, 60), (160, 120))
_USUAL_ORDER, _ROUGH_ORDER = _ORDERS[0]
_LEAST_MASS = 1e-12  # A node with less of the posterior is left out of that check.
# A panel's last coefficients overstate the error of its integral, so they are divided by this.
_OVERSTATEMENT = 10
_MIDPOINTS = (np.arange(400) + 0.5) / 400


@dataclass(frozen=True)
class Model:
    """The priors, and the log likelihood of (prevalence, se, sp, order) averaged over two of them.

    The posterior density of the prevalence p is proportional to prior(p) L(p), where

        L(p) = ∫∫ P(counts | p, se, sp) prior(se) prior(sp) dse dsp.

    `apparent` is the share of positive tests if the likelihood is a ridge along it.
    """

    log_likelihood: Callable[[Floats, ScaledBeta, ScaledBeta, int], Floats]
    se: Accuracy
    sp: Accuracy
    prior: Prior
    apparent: float = np.nan

    def integrate(self, se: ScaledBeta, sp: ScaledBeta, order: int) -> Panels:
        """Integrate over prevalence: once, or for each value in an array of known `se` or `sp`."""

        def log_likelihood(prevalence: Floats, owner: Indices) -> Floats:
            own_se, own_sp = likelihood.select(se, owner), likelihood.select(sp, owner)
            return self.log_likelihood(prevalence, own_se, own_sp, order)

        # A large survey's peak could fall between the nodes, so a panel ends at its likely
        # place: the Rogan-Gladen estimate, (apparent + sp - 1) / (se + sp - 1).
        youden = np.atleast_1d(se.mean + sp.mean - 1)
        ridge = (self.apparent - 1 + sp.mean) / np.where(youden == 0, np.nan, youden)
        return density.update(as_beta(self.prior), log_likelihood, ridge[:, None])

    def solve(self, probabilities: list[float]) -> tuple[Distribution, Floats, float]:
        """The posterior, its quantiles, and an estimate of their error and of the mean's.

        1. Integrate over prevalence, with L(p) from a rule of the usual order.
        2. Estimate the error, by taking L(p) at the same prevalences from a coarser rule.
        3. If that is above half of `TARGET`, start again with twice the order.
        """
        for order, coarser in _ORDERS:
            panels = self.integrate(as_beta(self.se), as_beta(self.sp), order)
            distribution = Distribution.from_panels(panels, as_beta(self.prior))
            quantiles = distribution.quantile(probabilities)
            error = self._error(panels, coarser, quantiles, distribution.pdf(quantiles))
            if error <= TARGET / 2:
                break
        return distribution, quantiles, error

    def _error(self, panels: Panels, coarser: int, quantiles: Floats, heights: Floats) -> float:
        """How far a coarser rule would move the mean, or quantiles of density `heights`.

        If it multiplies L by exp(d) at a node with posterior mass m, that node gains
        m (exp(d) - 1). To first order, normalising then takes the total gain back from all
        nodes in proportion to m. With these net gains,

            the mean moves by sum(gain * p),
            a quantile q moves by sum(gain where p <= q) / density(q).
        """
        prior, se, sp = as_beta(self.prior), as_beta(self.se), as_beta(self.sp)
        values, _ = panels.normalised()
        mass = values * panels.weights
        used = mass > _LEAST_MASS
        mass, logits = mass[used], panels.nodes[used]
        prevalence = density.value_at(prior, logits)
        # The panels hold log prior + log L, so the prior is added back.
        change = self.log_likelihood(prevalence, se, sp, coarser) - panels.log_values[used]
        change += density.log_prior(prior, logits)
        # The limit keeps a wild value at a node with next to no mass from ruling the estimate.
        gain = mass * np.expm1(change.clip(-1, 1))
        gain -= mass * gain.sum()
        misplaced = np.abs(gain @ (prevalence[:, None] <= quantiles))
        misplaced += panels.errors().sum() / _OVERSTATEMENT
        return float(max(*(misplaced / heights.clip(TINY)), abs(gain @ prevalence)))

    def marginal(self, name: str) -> Distribution:
        """The posterior of "se" or "sp": its prior times the evidence at each of its values.

        The evidence is ∫ prior(p) L(p) dp, with that accuracy taken as known.
        """
        priors = {"se": as_beta(self.se), "sp": as_beta(self.sp)}
        if priors[name].known:
            raise ValueError(f"{name} has no posterior: it was given as {getattr(self, name)}")

        def log_evidence(values: Floats) -> Floats:
            fixed = priors | {name: ScaledBeta(1.0, 1.0, values, values)}
            _, log_integrals = self.integrate(fixed["se"], fixed["sp"], _USUAL_ORDER).normalised()
            return log_integrals

        return density.tabulate(priors[name], log_evidence)


@dataclass(frozen=True, repr=False, kw_only=True)
class Credible(Estimate):
    """An `Estimate` whose `estimate` is a posterior median, with equal-tailed limits.

    Attributes
    ----------
    median : float
        The same as `estimate`.
    mean : float
        The posterior mean. A ratio's mean is infinite whenever the reference group's
        positives could all be false.
    error : float
        The estimated numerical error of the median and limits: a Monte Carlo standard error
        if they come from sampling.
    """

    kind: str = "credible"
    mean: float
    error: float

    @property
    def median(self) -> float:
        return self.estimate


@dataclass(frozen=True, repr=False, kw_only=True)
class Posterior(Credible):
    """A `Credible` estimate of one prevalence, with the whole posterior behind it.

    Attributes
    ----------
    distribution : Distribution
        Density, distribution function, quantiles, shortest interval and draws.
    """

    distribution: Distribution = field(compare=False)
    model: Model = field(compare=False)

    def marginal(self, name: str) -> Distribution:
        """The posterior of the sensitivity (``"se"``) or of the specificity (``"sp"``)."""
        return self.model.marginal(checks.one_of("name", name, ("se", "sp")))


def equal_tails(level: float) -> list[float]:
    """The probabilities below the lower limit, the median and the upper limit."""
    return [(1 - level) / 2, 0.5, (1 + level) / 2]


def summarise(model: Model, level: float, found_notes: tuple[str, ...]) -> Posterior:
    """Summarise a model's posterior, adding the notes that every model needs."""
    distribution, quantiles, error = model.solve(equal_tails(level))
    low, median, high = quantiles.tolist()
    if (mass := notes.worse_than_chance(model.se, model.sp)) >= notes.REAL_MASS:
        found_notes += (
            f"The priors give probability {mass:.0%} to a test that is worse than chance "
            "(Se + Sp < 1), for which more positives mean less disease. That is included here; "
            "narrow the priors if you rule it out.",
        )
    found_notes += _prior_conflict(model)
    if error > TARGET:
        found_notes += (
            f"The integration fell short of its target of {TARGET:g}: the estimate and limits "
            f"may be off by {error:.1g} or more.",
        )
    return Posterior(
        quantity="prevalence",
        estimate=median,
        low=low,
        high=high,
        level=level,
        method="posterior",
        assumed=f"{accuracy.describe(model.se, model.sp)}, prior {model.prior}",
        notes=found_notes,
        mean=distribution.mean,
        error=error,
        distribution=distribution,
        model=model,
    )


def _prior_conflict(model: Model) -> tuple[str, ...]:
    """A note if the prior for prevalence and the posterior from a flat prior barely overlap.

    With p drawn from that posterior, they do if the prior's mean probability below p, or above
    it, is under `notes.CONFLICT`.
    """
    prior = as_beta(model.prior)
    if max(prior.a, prior.b) <= 1 and (prior.low, prior.high) == (0, 1):
        return ()
    flat = replace(model, prior=FLAT)
    panels = flat.integrate(as_beta(model.se), as_beta(model.sp), _ROUGH_ORDER)
    alone = Distribution.from_panels(panels, as_beta(FLAT))
    values = alone.quantile(_MIDPOINTS)
    # Where the prior's density does not fall towards an end, only values past it are surprising.
    below = np.mean(prior.cdf(values) if prior.a > 1 else values >= prior.low)
    above = np.mean(1 - prior.cdf(values) if prior.b > 1 else values <= prior.high)
    if min(below, above) >= notes.CONFLICT:
        return ()
    low, high = alone.quantile([0.025, 0.975])
    return (
        f"The counts conflict with the prior for prevalence ({model.prior}): with a flat prior "
        f"they give {low:.3g} to {high:.3g}, which your prior makes very unlikely. Either that "
        "prior or the test's stated accuracy is probably wrong, so do not rely on this result.",
    )
