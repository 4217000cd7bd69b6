"""A model's terms from a list of columns, and the refusal of columns that cannot be fitted."""

from collections.abc import Hashable, Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from trueprev.analysis.risk_factors.formulas import FormulaTerms
from trueprev.core.checks import Floats
from trueprev.core.options import OptionError, option
from trueprev.core.wording import plural, some
from trueprev.methods.regression.basis import CollinearError
from trueprev.reading import text
from trueprev.reading.carried import MOST_VALUES
from trueprev.reading.covariates import Values
from trueprev.reading.subjects import Subjects

INTERCEPT = "Intercept"
MOST_TERMS = 100
_MOST_CATEGORIES = 60
_FEWEST_TO_JUDGE = 20  # Rows, from which to tell an identifier.
_IDENTIFYING = {"id", "no", "nr", "number", "code", "seqn", "serial", "row", "index", "tag"}


class ListedTerms:
    """The intercept; each number; and an indicator of each category but the first."""

    is_rowwise = True

    def __init__(self, values: Mapping[Hashable, Values], names: Mapping[Hashable, str]) -> None:
        self.names = [INTERCEPT]
        self.sources: list[list[Hashable]] = [[]]
        for key, column in values.items():
            own = [names[key]]
            if isinstance(column, pd.Categorical):
                own = [f"{names[key]}[{label}]" for label in column.categories[1:]]
            self.names += own
            self.sources += [[key] for _ in own]

    def matrix(self, values: Mapping[Hashable, Values], size: int) -> Floats:
        """A row for each term."""
        x = np.ones((len(self.names), size))
        rows = iter(x[1:])
        for column in values.values():
            if isinstance(column, pd.Categorical):
                for code in range(1, len(column.categories)):
                    next(rows)[:] = column.codes == code
            else:
                next(rows)[:] = column
        return x


Terms: TypeAlias = ListedTerms | FormulaTerms


def label_of(name: str, column: pd.Categorical, given: object, argument: str) -> str:
    """The category that a user means, whatever its case. 2012 and 2012.0 are one."""
    wanted = text.key(str(given)).removesuffix(".0")
    for label in column.categories:
        if text.key(label).removesuffix(".0") == wanted:
            return str(label)
    raise OptionError(
        argument,
        f"{option(argument)} must be a value that column {name!r} has among the subjects in the "
        f"model, got {given!r}; it has {some(column.categories, 20)}",
    )


def with_reference(name: str, column: Values, label: str) -> pd.Categorical:
    assert isinstance(column, pd.Categorical)
    first = label_of(name, column, label, "reference")
    return column.reorder_categories([first, *column.categories.drop(first)])


def check_column(name: str, column: Values, subjects: Subjects) -> None:
    """Refuse a column that is constant, or that tells subjects apart and does not describe them."""
    size, problem = len(column), ""
    if isinstance(column, pd.Categorical):
        count = len(column.categories)
        if count == 1:
            problem = _constant(repr(column.categories[0]))
        elif count > _MOST_CATEGORIES or 2 * count > subjects.tested.sum() >= _FEWEST_TO_JUDGE:
            problem = (
                f"has {count:,} different labels among "
                f"{plural(int(subjects.tested.sum()), 'subject')}, "
                "which is too many for categories. If it identifies subjects, leave it out. If it "
                f"names villages or herds, use {option('cluster', name)}. If it holds dates or "
                f"readings, cut it up with {option('bands')}"
            )
    elif column.min() == column.max():
        problem = _constant(f"{column[0]:g}")
    elif subjects.one_per_row and size >= _FEWEST_TO_JUDGE and _all_differ(column):
        if _IDENTIFYING & set(text.words(name)):
            problem = (
                "has a different whole number for every subject, so it looks like an identifier. "
                "Leave it out; or, if it is a measurement, give it another name"
            )
        elif np.ptp(column) < 2 * size:
            subjects.account.warn(
                f"Column {name!r} has a different whole number for every subject. If it is an "
                "identifier, leave it out: its odds ratio means nothing."
            )
    if problem:
        raise OptionError("covariate", f"column {name!r} {problem}")


def _constant(value: str) -> str:
    return f"is {value} for every subject in the model, so it can explain nothing. Leave it out"


def _all_differ(column: Floats) -> bool:
    """Whether the values are whole numbers with no repeat. The first few usually settle it."""
    return all(
        not np.any(part % 1) and np.unique(part).size == part.size
        for part in (column[:500], column)
    )


def check_size(terms: Terms, size: int) -> None:
    count = len(terms.names)
    if count > MOST_TERMS or count * size > MOST_VALUES:
        raise OptionError(
            "covariate",
            f"a model can have at most {MOST_TERMS} terms, and {MOST_VALUES:,} terms times rows; "
            f"this has {count:,} terms and {size:,} rows. Use fewer covariates or categories",
        )


def collinear(error: CollinearError, terms: Terms, names: Mapping[Hashable, str]) -> OptionError:
    """The error for a term that adds nothing, in the words of its columns."""
    own = [names[key] for key in terms.sources[error.term]]
    others = dict.fromkeys(names[key] for term in error.others for key in terms.sources[term])
    what = f"column {some(own)}"
    if own != [terms.names[error.term]]:
        what = f"the term {terms.names[error.term]}, from {what},"
    if not others:
        return OptionError(
            "covariate",
            f"{what} is the same for every subject, so it cannot be estimated. If it is an "
            "interaction, no subject has that combination: merge some categories",
        )
    return OptionError(
        "covariate",
        f"{what} is fully determined by {some(others)}, so their effects cannot be told apart. "
        "Leave one of them out, or merge some categories",
    )
