"""The notes on a regression: why its numbers may not mean what they seem to."""

from collections.abc import Hashable, Iterator, Mapping

import numpy as np
import pandas as pd

from trueprev.analysis.risk_factors.terms import INTERCEPT, Terms
from trueprev.core import accuracy, notes
from trueprev.core.accuracy import Counts
from trueprev.core.checks import Floats
from trueprev.core.display import table
from trueprev.core.wording import plural, some
from trueprev.methods.regression.designed import Designed
from trueprev.methods.regression.fitting import Fitted, RowRates
from trueprev.methods.surveys.korn_graubard import FEWEST_DF
from trueprev.reading.covariates import Values
from trueprev.reading.subjects import Subjects

# Below these, limits can cover less often than they should. See `make coverage`.
_CASES_PER_TERM = 10
_FEWEST_IN_A_CATEGORY = 5
_FEWEST_CLUSTERS = 30
_MOST_SHOWN = 4
_STRAY = 2


def on_the_fit(
    fitted: Fitted,
    terms: Terms,
    values: Mapping[Hashable, Values],
    subjects: Subjects,
    se: RowRates,
    sp: RowRates,
) -> tuple[str, ...]:
    found = [*_on_infinity(fitted, terms), *_on_rivals(fitted, terms)]
    if len(se.values) == len(sp.values) == 1:
        test = se.values[0], sp.values[0]
        amounts = subjects.weight * subjects.tested
        share = subjects.weight @ subjects.positive / amounts.sum()
        if subjects.drawn is None:
            found += notes.conflict(share * subjects.tested.sum(), subjects.tested.sum(), *test)
        found += notes.weak_validation(*test)
    found += _on_stray_labels(values, subjects)
    found += _on_few_cases(terms, values, subjects, se, sp)
    counted = [rate for rate in (*se.values, *sp.values) if isinstance(rate, Counts)]
    if isinstance(fitted.inference, Designed):
        found += _on_the_design(fitted.inference, subjects, bool(counted))
    elif flawless := [str(rate) for rate in counted if rate.correct == rate.total]:
        found.append(
            f"The validation sample {', '.join(flawless)} has no errors, and the likelihood alone "
            "would trust it too much. So the limits also allow for half of an error."
        )
    return tuple(found)


def _on_infinity(fitted: Fitted, terms: Terms) -> Iterator[str]:
    if fitted.best.is_finite:
        return
    lost = [
        n for n, b in zip(terms.names, fitted.coefficients(fitted.best), strict=True) if np.isinf(b)
    ]
    eta = fitted.best.b @ fitted.best.surface.z
    ends = [end for end, reached in (("0", eta.min() < -10), ("100%", eta.max() > 10)) if reached]
    note = (
        f"The best fit puts the true prevalence at {' or '.join(ends or ['0'])} for some subjects, "
        f"so there is no finite estimate for {some([n for n in lost if n != INTERCEPT] or lost)}. "
        "That happens when a group has no more positives than false alarms would give, or no more "
        "negatives than missed cases would. "
    )
    if isinstance(fitted.inference, Designed):
        yield note + "With a design, such a term has no limits. Merge categories, or leave it out."
    else:
        yield note + "Report the limits, and not an odds ratio of 0 or infinity."


def _on_rivals(fitted: Fitted, terms: Terms) -> Iterator[str]:
    if not fitted.rivals:
        return
    rival = fitted.rivals[0]
    ours, theirs = fitted.coefficients(fitted.best), fitted.coefficients(rival)
    with np.errstate(invalid="ignore", over="ignore"):
        change = np.nan_to_num(abs(theirs - ours) / np.linalg.norm(fitted.basis.contrasts, axis=1))
        ratios = table({"": np.exp(theirs)}, ".3g").columns[""]
    moved = [i for i in np.argsort(-change, kind="stable") if terms.names[i] != INTERCEPT]
    listing = ", ".join(f"{ratios[i]} for {terms.names[i]!r}" for i in moved[:_MOST_SHOWN])
    gain = rival.point.value - fitted.best.point.value
    how = "better than" if gain > 0 else "almost as well as"
    note = (
        f"There is a rival fit, which explains the data {how} this one (its log likelihood is "
        f"{abs(gain):.2g} {'higher' if gain > 0 else 'lower'})."
    )
    if not rival.is_finite:
        note += " In it, the prevalence jumps to 0 or 100% for some subjects."
    for sample, rate in zip(rival.surface.validated, rival.error_rates, strict=True):
        if abs(rate - sample.errors / sample.total) > 0.005:
            note += (
                f" It has a {'sensitivity' if sample.is_miss else 'specificity'} of {1 - rate:.3f}."
            )
    if listing:
        note += f" It has odds ratios of {listing}."
    reach = "were widened to include" if gain > 0 else "may leave out"
    note += f" The intervals {reach} that fit."
    yield f"{note} So these estimates are much less certain than they may look."


def _on_stray_labels(values: Mapping[Hashable, Values], subjects: Subjects) -> Iterator[str]:
    for key, column in values.items():
        if isinstance(column, pd.Categorical):
            stray = np.bincount(column.codes, subjects.tested) <= _STRAY
            if stray.any():
                yield (
                    f"In column {subjects.names[key]!r}, only one or two subjects have "
                    f"{some(column.categories[stray])}. If that is a typing error, correct it: it "
                    "was taken as a category of its own."
                )


def _on_few_cases(
    terms: Terms, values: Mapping[Hashable, Values], subjects: Subjects, se: RowRates, sp: RowRates
) -> Iterator[str]:
    """Notes if the results are worth few cases, in all or in one category."""

    def errors(rates: RowRates) -> Floats:
        each = 1 - np.array([accuracy.point(value) for value in rates.values])
        return subjects.tested * (each[0] if rates.codes is None else each[rates.codes])

    rows = subjects.positive, errors(sp), subjects.tested - subjects.positive, errors(se)
    needed = _CASES_PER_TERM * max(len(terms.names) - 1, 1)
    if (worth := float(_worth(*(row.sum() for row in rows)))) < needed:
        yield (
            f"There are too few {_scarce(rows[0].sum(), rows[2].sum())} in column "
            f"{subjects.result_name!r} for this model. Allowing for the test's errors, they are "
            f"worth about {worth:.0f} from a perfect test, and {needed} would be enough. The "
            "estimates are unstable, and their limits are only rough."
        )
        return
    for key, column in values.items():
        if isinstance(column, pd.Categorical):
            sums = [np.bincount(column.codes, row).astype(float) for row in rows]
            if (few := _worth(*sums) < _FEWEST_IN_A_CATEGORY).any():
                yield (
                    f"In column {subjects.names[key]!r}, there are too few "
                    f"{_scarce(sums[0][few].sum(), sums[2][few].sum())} beyond the "
                    "test's errors in "
                    f"{some(column.categories[few])}. Comparisons with that are only rough."
                )


def _worth(positive: Floats, false: Floats, negative: Floats, missed: Floats) -> Floats:
    """The cases, or the healthy if fewer, that would give this precision with a perfect test."""
    return np.minimum(
        np.maximum(positive - false, 0) ** 2 / np.maximum(positive, 1),
        np.maximum(negative - missed, 0) ** 2 / np.maximum(negative, 1),
    )


def _scarce(positive: float, negative: float) -> str:
    return "positives" if positive <= negative else "negatives"


def _on_the_design(inference: Designed, subjects: Subjects, counted: bool) -> Iterator[str]:
    unit = "subject" if inference.worth is None else "cluster"
    if inference.df < 1:
        yield (
            f"There are no limits, because the design has too few {unit}s for this many terms: "
            f"{unit}s less strata must be at least the number of terms. Use fewer covariates."
        )
    elif inference.df < FEWEST_DF:
        yield (
            f"With only {plural(inference.df, 'degree')} of freedom left, the variance is poorly "
            "known, and the intervals may be too short."
        )
    elif inference.worth is not None and round(inference.worth) < _FEWEST_CLUSTERS:
        yield (
            f"Given their sizes and weights, the clusters count as only {inference.worth:.0f} "
            "clusters of equal size. The intervals may be too short, above all for a covariate "
            "that is the same throughout each cluster."
        )
    assert subjects.drawn is not None
    if inference.df >= 1 and inference.lonely.size:
        yield (
            f"There is only one {unit} in stratum "
            f"{some(subjects.drawn.strata[i] for i in inference.lonely)}. "
            "Its variance was taken about the whole sample's mean, which errs on the cautious side."
        )
    if counted:
        yield (
            "Validation counts and a design together are handled only approximately. The model was "
            "fitted again at each limit of the test's accuracy, and the changes were added to the "
            "design's margins."
        )
