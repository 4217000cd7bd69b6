"""The posterior of prevalence when samples are pooled before they are tested."""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from trueprev.core import accuracy, binomial, checks, notes
from trueprev.core.accuracy import FLAT, Accuracy, Prior
from trueprev.core.checks import Floats
from trueprev.core.model import to_apparent
from trueprev.core.scaled_beta import ScaledBeta
from trueprev.methods.bayes import concave, likelihood
from trueprev.methods.bayes.fit import Model, Posterior, summarise
from trueprev.methods.bayes.quadrature import BELOW_ONE, TINY, in_blocks

_MOST_NODES = 100_000  # At a time, which bounds the memory used.
# The pools are saturated at a prevalence that leaves fewer than this expected to be uninfected.
_FEWEST_CLEAN = 0.1


def pooled_posterior(
    positive: ArrayLike,
    pools: ArrayLike,
    *,
    size: ArrayLike,
    se: Accuracy,
    sp: Accuracy,
    prior: Prior = FLAT,
    level: float = 0.95,
) -> Posterior:
    """Posterior of the prevalence among individuals, from tests of pooled samples.

    A pool is infected if any member is, and the test's accuracy is that for a pool, the same at
    every size: dilution is not modelled. In R, ``truePrevPools`` (prevalence 0.4.1) takes the
    accuracy for one individual instead, so its ``SE`` and ``SP`` must not be copied here.

    Parameters
    ----------
    positive, pools, size : int or list of int
        In each row, `positive` of `pools` pools of `size` individuals tested positive. Sizes may
        repeat, so a row can be a single pool.
    se, sp, prior, level
        As in `posterior`.

    Returns
    -------
    Posterior

    Examples
    --------
    >>> result = pooled_posterior([2, 6], [12, 8], size=[5, 25], se=0.9, sp=0.99)
    >>> round(result.median, 3)
    0.063
    """
    rows = _rows_by_size(positive, pools, size)
    se, sp = accuracy.checked_test(se, sp)
    prior, level = accuracy.checked_prior(prior), checks.inner_proportion("level", level)
    all_positive, all_pools, smallest = rows[:, 0].sum(), rows[:, 1].sum(), rows[0, 2]
    model = Model(partial(_log_likelihood, rows), se, sp, prior)
    result = summarise(model, level, notes.conflict(all_positive, all_pools, se, sp))
    # At most all_pools * (1 - p)^smallest pools are expected to be uninfected.
    if smallest > 1 and (1 - result.high) ** smallest < _FEWEST_CLEAN / all_pools:
        saturated = (
            "At the upper limit practically every pool would be infected, so the counts cannot "
            "tell it from any higher prevalence: the prior sets that limit, and may set the "
            "estimate and the lower limit too. Test some smaller pools, or use a prior that rules "
            "out what is implausible."
        )
        return replace(result, notes=(*result.notes, saturated))
    return result


def _rows_by_size(positive: ArrayLike, pools: ArrayLike, size: ArrayLike) -> Floats:
    """Check the counts, and add them up to a row (positive, pools, size) for each size, rising."""
    checks.same_labels(positive=positive, pools=pools, size=size)
    part, total = checks.count_columns(("positive", "pools"), positive, pools, least=1)
    members = checks.whole_numbers("size", size, least=1)
    if members.ndim == 0:
        members = np.full(total.size, members)
    checks.same_length(pools=total, size=members)
    sizes, row = np.unique(members, return_inverse=True)
    return np.column_stack([np.bincount(row, part), np.bincount(row, total), sizes])


def _log_likelihood(
    rows: Floats, prevalence: Floats, se: ScaledBeta, sp: ScaledBeta, order: int
) -> Floats:
    """The log likelihood of rows (positive, pools, size), averaged over both priors.

    At prevalence p a pool is infected with chance 1 - (1 - p)^size, and tests positive with

        chance = infected * se + (1 - infected) * (1 - sp).

    The likelihood is the product over rows of chance^positive (1 - chance)^(pools - positive).
    As `chance` is linear in se and sp, it is log-concave in them. It is averaged over sp at each
    se, and then over se. The arrays' axes are prevalence, se and sp, in that order.
    """

    def block(part: slice) -> Floats:
        # With log1p and expm1, 1 - (1 - p)^size keeps its digits when p is tiny.
        log_healthy = np.log1p(-prevalence[part, None, None])
        se_part, sp_part = likelihood.select(se, part), likelihood.select(sp, (part, None))

        def given_se(sensitivity: Floats) -> Floats:
            def given_both(specificity: Floats) -> Floats:
                total = np.zeros(specificity.shape)
                for positive, pools, size in rows:
                    infected = -np.expm1(size * log_healthy)
                    chance = to_apparent(infected, sensitivity[..., None], specificity)
                    total += binomial.log_likelihood(positive, pools, chance.clip(TINY, BELOW_ONE))
                return total

            return concave.log_prior_mean(sp_part, given_both, sensitivity.shape, order)

        return concave.log_prior_mean(se_part, given_se, log_healthy.shape[:1], order)

    uncertain = [prior for prior in (se, sp) if not prior.known]
    return in_blocks(block, prevalence.size, order ** len(uncertain), _MOST_NODES)
