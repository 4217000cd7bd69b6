"""The linearised variance of a weighted share, in any domain of a survey.

The first-stage units (the clusters, or else the subjects) are taken to be drawn with replacement
within their strata. A domain's apparent prevalence is p = sum(w y) / W, with W = sum(w).

1. A subject of the domain scores w (y - p) / W. Anyone else scores 0, but stays in the design.
2. The scores are added up by unit, to give z.
3. A stratum of m units adds m / (m - 1) * sum((z - mean z)^2) to the variance. A stratum of one
   unit has no spread of its own, and adds z^2: its distance from the mean of the whole sample.

Only the units that have subjects of a domain are stored for it, so the work grows with the number
of rows and not with the number of clusters times the number of domains.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from trueprev.core.checks import Floats, Indices

OUTSIDE = -1


@dataclass(frozen=True, kw_only=True)
class Sample:
    """A survey, with an element for each set of subjects who share a cluster and a stratum.

    Of its `size` subjects, `tested` have a result and count towards its `domain`, which is
    `OUTSIDE` if it is in none. `weight` and `square` are the means of their weights and of the
    squares of those. Domains, strata and clusters are numbered from 0. A cluster's number need be
    unique only within its stratum.
    """

    positive: Floats
    tested: Floats
    size: Floats
    weight: Floats
    square: Floats
    domain: Indices
    stratum: Indices
    cluster: Indices | None


class Domain(NamedTuple):
    """What a survey shows of one domain.

    `kish` is Kish's effective size, W^2 / sum(w^2). `clusters` is the same for the clusters' total
    weights: the number of equal clusters that they are worth. It is None if there are no clusters.
    """

    apparent: float
    variance: float
    tested: float
    kish: float
    clusters: float | None
    df: int


def stratum_factors(units: Floats) -> tuple[Floats, Floats]:
    """Step 3 is factor * sum(z^2) - centring * sum(z)^2. These are the two, for each stratum."""
    centring = np.where(units > 1, 1 / np.maximum(units - 1, 1), 0)
    return 1 + centring, centring


class Linearised:
    """The variance in each of a sample's domains, and the covariance between any two."""

    def __init__(self, sample: Sample) -> None:
        inside = (sample.domain != OUTSIDE) & (sample.tested > 0)
        domain, stratum = sample.domain[inside], sample.stratum[inside]
        positive, tested = sample.positive[inside], sample.tested[inside]
        # Only the ratios of the weights matter. On this scale their squares cannot overflow.
        scale = sample.weight[inside].max()
        weight, square = sample.weight[inside] / scale, sample.square[inside] / scale / scale
        total = np.bincount(domain, weight * tested)
        apparent = (np.bincount(domain, weight * positive) / total).clip(0, 1)
        p = apparent[domain]
        score = weight * (positive - p * tested) / total[domain]

        self._cells: _Cells | None = None
        clusters: list[float | None] = [None] * apparent.size
        if sample.cluster is None:
            self.units = np.bincount(sample.stratum, sample.size).astype(float)
            squares = square * (positive * (1 - p) ** 2 + (tested - positive) * p**2)
            squares /= total[domain] ** 2
            units_with_subjects = np.bincount(domain, tested)
        else:
            unit, first = _pairs(sample.stratum, sample.cluster)
            self.units = np.bincount(sample.stratum[first]).astype(float)
            cell, first = _pairs(domain, unit[inside])
            domain, stratum, score = (
                domain[first],
                stratum[first],
                np.bincount(cell, score).astype(float),
            )
            squares = score**2
            units_with_subjects = np.bincount(domain).astype(float)
            shares = np.bincount(cell, weight * tested) / total[domain]
            clusters = (1 / np.bincount(domain, shares**2)).tolist()
            self._cells = _Cells(domain, unit[inside][first], stratum, score)

        self._factor, self._centring = stratum_factors(self.units)
        part, first = _pairs(domain, stratum)
        sums = _Cells(
            domain[first], stratum[first], stratum[first], np.bincount(part, score).astype(float)
        )
        self._sums = sums
        gross = np.bincount(domain, self._factor[stratum] * squares)
        variance = gross - np.bincount(sums.domain, self._centring[sums.stratum] * sums.score**2)

        subjects = np.bincount(sample.domain[inside], tested)
        # What is left of a variance of 0 after rounding is far below that of a simple sample.
        simple = apparent * (1 - apparent) / subjects
        variance = np.where((variance > 1e-12 * simple) & (simple > 0), variance, 0)
        kish = total**2 / np.bincount(sample.domain[inside], square * tested)
        df = units_with_subjects - np.bincount(sums.domain)
        self.domains = [
            Domain(
                apparent=float(apparent[i]),
                variance=float(variance[i]),
                tested=float(subjects[i]),
                kish=float(kish[i]),
                clusters=clusters[i],
                df=int(df[i]),
            )
            for i in range(apparent.size)
        ]

    @property
    def df(self) -> int:
        """The degrees of freedom of the whole design: its units less its strata."""
        return int(self.units.sum()) - int(np.count_nonzero(self.units))

    def lonely_strata(self, domain: int) -> Indices:
        """The strata that have subjects of a domain, and only one unit."""
        strata = self._sums.of(domain).stratum
        return strata[self.units[strata] == 1]

    def covariance(self, first: int, second: int) -> float:
        """The covariance of two domains' apparent prevalences: step 3, with products for squares.

        A subject is in only one domain, so without clusters the products of the scores are all 0.
        """
        covariance = -self._sums.product(first, second, self._centring)
        if self._cells:
            covariance += self._cells.product(first, second, self._factor)
        return covariance


@dataclass(frozen=True)
class _Cells:
    """Sums of scores by domain and by `place`, which is a unit or a stratum, in that order."""

    domain: Indices
    place: Indices
    stratum: Indices
    score: Floats

    def of(self, domain: int) -> "_Cells":
        own = slice(*np.searchsorted(self.domain, [domain, domain + 1]))
        return _Cells(self.domain[own], self.place[own], self.stratum[own], self.score[own])

    def product(self, first: int, second: int, by_stratum: Floats) -> float:
        """The sum, over the places that two domains share, of both scores and a factor."""
        one, other = self.of(first), self.of(second)
        match = np.searchsorted(other.place, one.place).clip(0, other.place.size - 1)
        shared = other.place[match] == one.place
        return float(np.sum((by_stratum[one.stratum] * one.score * other.score[match])[shared]))


def _pairs(major: Indices, minor: Indices) -> tuple[Indices, Indices]:
    """Number the different pairs in ascending order. Also gives an element that has each pair."""
    keys = major.astype(np.int64) * (int(minor.max()) + 1) + minor
    _, first, numbers = np.unique(keys, return_index=True, return_inverse=True)
    return numbers, first
