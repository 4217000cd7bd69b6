"""Fit the model, and hand it to the kind of inference that suits the sampling."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from trueprev.core.accuracy import Counts
from trueprev.core.checks import FloatOrArray, Floats, Indices
from trueprev.methods.regression.basis import Basis
from trueprev.methods.regression.designed import Designed
from trueprev.methods.regression.independent import Independent
from trueprev.methods.regression.maxima import Maximum, best_and_rivals, first_maximum
from trueprev.methods.regression.sandwich import Sampling
from trueprev.methods.regression.surface import Surface, Validated

MOST_VALIDATED = 20
_GLANCE = 2_000  # Rows from which to judge whether many are alike.


class RowRates(NamedTuple):
    """A sensitivity or specificity: its different values, and with several, each row's."""

    values: Sequence[float | Counts]
    codes: Indices | None = None


@dataclass(frozen=True, eq=False)
class Fitted:
    """A fitted model. `uncorrected` is the ordinary logistic regression of the test's results."""

    basis: Basis
    best: Maximum
    rivals: list[Maximum]
    uncorrected: Maximum
    inference: Independent | Designed

    def coefficients(self, maximum: Maximum) -> Floats:
        """Those of another maximum. One that it does not determine is taken as infinite."""
        values = self.basis.contrasts @ maximum.b
        finite = [maximum.determines(contrast) for contrast in self.basis.contrasts]
        return np.where(finite, values, np.copysign(np.inf, values))


def fit(
    x: Floats,
    positive: Floats,
    tested: Floats,
    se: RowRates,
    sp: RowRates,
    sampling: Sampling | None,
    level: float,
) -> Fitted:
    """`x` has a row for each term, and is overwritten. Raises `CollinearError`."""
    basis = Basis.of(x)
    weight: FloatOrArray = 1.0
    if sampling:
        # With a mean weight of 1, the likelihood is on the scale of the real sample.
        scaled = sampling.weight / sampling.weight.max()
        weight = scaled * tested.sum() / (scaled @ tested)
        sampling = replace(sampling, weight=weight)
    (miss, misses), (false, falses) = _errors(se, is_miss=True), _errors(sp, is_miss=False)
    counts = weight * positive, weight * (tested - positive)
    rows = Surface(basis.change(x), *counts, miss, false, (*misses, *falses))
    surface = _merged(rows)
    uncorrected = first_maximum(
        Surface(surface.z, surface.positive, surface.negative, 0.0, 0.0), _flat(surface)
    )
    start = uncorrected.b if uncorrected.is_finite else _flat(surface)
    window = float(special.ndtri((1 + level) / 2)) ** 2 / 2
    if sampling is None:
        best, rivals = best_and_rivals(surface, start, basis.directions, window)
        return Fitted(basis, best, rivals, uncorrected, Independent(best, rivals, level))
    # A weighted likelihood overstates what the survey knows, so it may not revise Se and Sp.
    rates = np.array([sample.errors / sample.total for sample in surface.validated])
    best, rivals = best_and_rivals(surface.fixed(rates), start, basis.directions, window)
    inference = Designed(best, rivals, surface, rows.fixed(rates), sampling, tested, level)
    return Fitted(basis, best, rivals, uncorrected, inference)


def _flat(surface: Surface) -> Floats:
    """The b that gives every row about the overall share of positives."""
    share = (surface.positive.sum() + 0.5) / ((surface.positive + surface.negative).sum() + 1)
    b = np.zeros(surface.terms)
    if np.allclose(surface.z[0, :100], 1):
        b[0] = special.logit(share)
    return b


def _errors(rates: RowRates, is_miss: bool) -> tuple[FloatOrArray, list[Validated]]:
    """The known error rate of each row, and the validation samples for the others."""
    known = np.array([0.0 if isinstance(value, Counts) else 1 - value for value in rates.values])
    samples = [
        Validated(
            is_miss,
            errors=value.total - value.correct,
            total=value.total,
            rows=None if rates.codes is None else rates.codes == code,
        )
        for code, value in enumerate(rates.values)
        if isinstance(value, Counts)
    ]
    return float(known[0]) if rates.codes is None else known[rates.codes], samples


def _merged(rows: Surface) -> Surface:
    """Add up the rows that are alike, if there are many such."""

    def fingerprints(part: Surface) -> Floats:
        # A sum with irrational weights tells rows apart. Adding term by term rounds all alike.
        parts = [
            *part.z,
            part.miss,
            part.false,
            *(v.rows for v in part.validated if v.rows is not None),
        ]
        total = np.zeros(part.size)
        for number, values in enumerate(parts):
            total += np.exp(np.sqrt(number + 2) % 1 + number / 97) * values
        return total

    glance = rows.take(slice(0, _GLANCE))
    if np.unique(fingerprints(glance)).size > 0.9 * glance.size:
        return rows
    _, first, kind = np.unique(fingerprints(rows), return_index=True, return_inverse=True)
    counts = {"positive": rows.positive, "negative": rows.negative}
    positive, negative = (np.bincount(kind, values).astype(float) for values in counts.values())
    return replace(rows.take(first), positive=positive, negative=negative)
