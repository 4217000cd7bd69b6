"""Change a model's terms for uncorrelated ones of equal spread, in which the search is easier."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from trueprev.core.checks import Floats

_LEAST_SHARE = 1e-10  # Of a term's variance, that the terms before it must leave unexplained.


class CollinearError(ValueError):
    """Term number `term` is a combination of the `others`, or is constant if there are none."""

    def __init__(self, term: int, others: list[int]) -> None:
        super().__init__(term, others)
        self.term, self.others = term, others


@dataclass(frozen=True, eq=False)
class Basis:
    """z = `mixing` @ (x - `centre`), where x has a row for each term.

    Row j of `contrasts` gives coefficient j from the b that goes with z.
    """

    centre: Floats
    mixing: Floats
    contrasts: Floats

    @classmethod
    def of(cls, x: Floats) -> "Basis":
        has_intercept = bool(np.all(x[0] == 1))
        # Centring first keeps the digits of a term such as the calendar year.
        centre = x.mean(axis=1) * (np.arange(len(x)) > 0) if has_intercept else np.zeros(len(x))
        products = np.zeros((len(x), len(x)))
        for part in _parts(x.shape[1]):
            centred = x[:, part] - centre[:, None]
            products += centred @ centred.T / x.shape[1]
        spread = np.sqrt(np.diag(products))
        if (constant := spread <= 1e-12 * abs(centre)).any():
            raise CollinearError(int(constant.argmax()), [])
        correlation = products / np.outer(spread, spread)
        for j in range(1, len(x)):
            weights = np.linalg.solve(correlation[:j, :j], correlation[:j, j])
            if 1 - weights @ correlation[:j, j] < _LEAST_SHARE:
                raise CollinearError(j, np.flatnonzero(abs(weights) > 1e-4).tolist())
        lower = np.linalg.cholesky(correlation)
        mixing = linalg.solve_triangular(lower, np.diag(1 / spread), lower=True)
        contrasts = mixing.T.copy()
        contrasts[0] -= mixing @ centre
        return cls(centre, mixing, contrasts)

    def change(self, x: Floats) -> Floats:
        """Turn x into z, in place, since it can be most of the memory in use."""
        for part in _parts(x.shape[1]):
            x[:, part] = self.mixing @ (x[:, part] - self.centre[:, None])
        return x

    @property
    def directions(self) -> Floats:
        """For each term, the b that gives its centred values as eta."""
        return np.linalg.inv(self.mixing).astype(float)


def _parts(size: int) -> list[slice]:
    return [slice(start, start + 16_384) for start in range(0, size, 16_384)]
