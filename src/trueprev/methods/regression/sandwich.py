"""The covariance of a total over a survey, with units drawn with replacement within strata.

This is step 3 of `surveys.variance`, for a vector of scores in place of one.
"""

from dataclasses import dataclass

import numpy as np

from trueprev.core.checks import Floats, Indices
from trueprev.methods.regression.maxima import Maximum
from trueprev.methods.regression.surface import Surface
from trueprev.methods.surveys.variance import stratum_factors


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """How the rows were drawn. A `weight` is that of each subject in its row.

    `units` has the number of clusters, or else of subjects, in each stratum of the whole design,
    with those that no row belongs to. Clusters are numbered through all strata.
    """

    weight: Floats
    stratum: Indices
    cluster: Indices | None
    units: Floats

    @property
    def lonely(self) -> Indices:
        """The strata that have rows, and only one unit."""
        has_rows = np.bincount(self.stratum, minlength=self.units.size) > 0
        return np.flatnonzero(has_rows & (self.units == 1))

    def df(self, tested: Floats) -> int:
        """The units less the strata, among those that have rows."""
        units = (
            tested.sum() if self.cluster is None else np.count_nonzero(np.bincount(self.cluster))
        )
        return int(units - np.count_nonzero(np.bincount(self.stratum)))

    def worth(self, tested: Floats) -> float | None:
        """The number of equal clusters that the clusters are worth, given their total weights."""
        if self.cluster is None:
            return None
        totals = np.bincount(self.cluster, self.weight * tested)
        return float(totals.sum() ** 2 / (totals @ totals))


def covariance(fit: Maximum, rows: Surface, sampling: Sampling) -> Floats:
    """The covariance of b. `rows` has the weighted counts of each row that `sampling` describes."""
    _, _, mu, nu, d = rows.chances(fit.b, np.zeros(0))
    # A positive subject scores w z d / mu, and a negative one -w z d / (1 - mu).
    score = d * (rows.positive / mu - rows.negative / nu)
    factor, centring = stratum_factors(sampling.units)
    if sampling.cluster is None:
        squares = sampling.weight * d**2 * (rows.positive / mu**2 + rows.negative / nu**2)
        squares *= factor[sampling.stratum]
        spread = np.array([rows.z @ (term * squares) for term in rows.z])
        by_stratum = np.array(
            [np.bincount(sampling.stratum, term * score, factor.size) for term in rows.z]
        )
    else:
        totals = np.array([np.bincount(sampling.cluster, term * score) for term in rows.z])
        stratum = np.zeros(totals.shape[1], np.intp)
        stratum[sampling.cluster] = sampling.stratum
        spread = (totals * factor[stratum]) @ totals.T
        by_stratum = np.array([np.bincount(stratum, term, factor.size) for term in totals])
    spread -= (by_stratum * centring) @ by_stratum.T
    return fit.covariance @ spread @ fit.covariance
