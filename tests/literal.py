"""Slow versions of the exact methods, written as their definitions read, over all outcomes."""

import numpy as np
from scipy import special, stats

TIE = 1 + 1e-7


def one_group_pvalue(method, x, n, apparent, se, sp):
    """The two-sided P value at each apparent prevalence."""
    k, p = np.arange(n + 1), np.asarray(apparent)[:, None]
    chance = stats.binom.pmf(k, n, p)
    if method == "sterne":
        rank = chance
    elif method == "blaker":
        rank = np.minimum(stats.binom.cdf(k, n, p), stats.binom.sf(k - 1, n, p))
    else:
        rank = chance / stats.binom.pmf(k, n, np.clip(k / n, 1 - sp, se))
    return (chance * (rank <= rank[:, [x]] * (1 + 1e-10))).sum(axis=1)


def joint_chances(sizes, study, reference):
    """Probabilities indexed [point, reference count, study count]."""
    across = stats.binom.pmf(np.arange(sizes[0] + 1), sizes[0], np.atleast_1d(study)[:, None])
    along = stats.binom.pmf(np.arange(sizes[1] + 1), sizes[1], np.atleast_1d(reference)[:, None])
    return along[:, :, None] * across[:, None, :]


def ratio_segment(ratio, tests, points):
    """Apparent prevalences (study, reference) at evenly spaced points of a risk ratio's null."""
    reference = np.linspace(0, min(1, 1 / ratio), points)
    pairs = zip((np.minimum(ratio * reference, 1), reference), tests, strict=True)
    return [p * se + (1 - p) * (1 - sp) for p, (se, sp) in pairs]


def _sterne_tails(chance):
    """For each outcome, the total chance of those that are no more probable."""
    ordered = np.sort(chance, axis=None)
    return ordered.cumsum()[np.searchsorted(ordered, chance * TIE, side="right") - 1]


def _sterne_region(observed, chances):
    kindest = np.max([_sterne_tails(chance) for chance in chances], axis=0)
    return kindest <= kindest[observed[1], observed[0]] * TIE + 1e-13


def reiczigel_region(observed, sizes, grid):
    """Steps 1 and 2 of Reiczigel, Singer and Lang (2017). `observed` is (study, reference)."""
    return _sterne_region(observed, joint_chances(sizes, *grid))


def reiczigel_pvalue(observed, sizes, grid):
    """All three steps on one grid, with every probability computed once."""
    chances = joint_chances(sizes, *grid)
    return np.tensordot(chances, _sterne_region(observed, chances)).max()


def largest_chance(region, sizes, points):
    """Step 3."""
    return (joint_chances(sizes, *points) * region).sum(axis=(1, 2)).max()


def likelihood_ratio_order(null):
    """The exact method's T for every outcome, indexed [reference count, study count]."""

    def term(group, prevalence, side):
        n = group.tested
        k, p = np.arange(n + 1), group.apparent(prevalence)[:, None]
        best = np.clip(k / n, 1 - group.sp, group.se)
        drop = sum(
            special.xlogy(c, a) - special.xlogy(c, b)
            for c, a, b in ((k, best, p), (n - k, 1 - best, 1 - p))
        )
        return np.where(side * (k - n * p) > 0, drop, 0)

    study, reference = null.knots
    return (
        term(null.reference, reference, -1)[:, :, None] + term(null.study, study, 1)[:, None, :]
    ).min(axis=0)


def survey_covariance(first, second, weight=None, strata=None, cluster=None):
    """The linearised covariance of two weighted means. NaN marks a subject outside a domain."""
    size = len(first)
    weight = np.ones(size) if weight is None else weight
    strata = np.zeros(size) if strata is None else strata
    cluster = np.arange(size) if cluster is None else cluster
    scores = []
    for y in first, second:
        w = np.where(np.isnan(y), 0, weight)
        scores.append(w * np.nan_to_num(y - np.nansum(w * y) / w.sum()) / w.sum())
    covariance = 0
    for stratum in set(strata):
        units = [(strata == stratum) & (cluster == c) for c in set(cluster[strata == stratum])]
        a, b = (np.array([score[unit].sum() for unit in units]) for score in scores)
        m = len(units)
        covariance += m / (m - 1) * (a - a.mean()) @ (b - b.mean()) if m > 1 else a @ b
    return covariance
