"""A model's terms from a formula. A formula is code, so only a Python caller can give one."""

import ast
import re
import warnings
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from trueprev.core.checks import Floats
from trueprev.core.options import OptionError, option
from trueprev.reading.covariates import Values


@contextmanager
def _explained(formula: str) -> Iterator[None]:
    """Give formulaic's errors, which are of many kinds, as one that names the formula."""
    from formulaic.errors import DataMismatchWarning, FormulaicError

    try:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            # formulaic would take a category that it has not seen for the reference one.
            warnings.simplefilter("error", DataMismatchWarning)
            yield
    except DataMismatchWarning:
        raise OptionError(
            "covariate", f"the formula {formula!r} has no category for one of the values given"
        ) from None
    except (FormulaicError, SyntaxError, ValueError, TypeError) as error:
        reason = re.sub(r"\x1b\[[\d;]*m", "", str(error)).strip().splitlines()[0]
        raise OptionError("covariate", f"the formula {formula!r} failed: {reason}") from None


def variables(formula: str) -> list[str]:
    """The columns that a formula uses. None of it is run."""
    from formulaic import Formula

    if not formula.lstrip().startswith("~"):
        raise ValueError(
            f"a formula must start with '~', got {formula!r}. Name the column of results with "
            f"{option('result')}. If this is a column's name, put it in a list"
        )
    found: list[str] = []
    with _explained(formula):
        terms: Any = Formula(formula)
        if (
            not isinstance(terms, Formula)
            or not hasattr(terms, "__getitem__")
            or "|" in _bare(formula)
        ):
            raise ValueError("it must have one part, without '|'")
        for factor in (factor for term in terms for factor in term.factors):
            if factor.eval_method.value == "lookup":
                found.append(factor.expr)
            elif factor.eval_method.value == "python":
                found += _names_in(factor.expr)
    return list(dict.fromkeys(found))


def _bare(formula: str) -> str:
    """A formula without what is quoted or in brackets."""
    while (shorter := re.sub(r"`[^`]*`|\([^()]*\)|\{[^{}]*\}", "", formula)) != formula:
        formula = shorter
    return formula


def _names_in(code: str) -> list[str]:
    """The names in some Python that are not functions or modules.

    formulaic's own list leaves out those inside a transform such as center(age).
    """
    tree = ast.parse(re.sub(r"`([^`]*)`", lambda match: f"Q({match[1]!r})", code), mode="eval")
    nodes = list(ast.walk(tree))
    calls = [node for node in nodes if isinstance(node, ast.Call)]
    called = {id(call.func) for call in calls}
    quoted = [ast.literal_eval(call.args[0]) for call in calls if ast.unparse(call.func) == "Q"]
    names = [node.id for node in nodes if isinstance(node, ast.Name) and id(node) not in called]
    return [name for name in names if name not in ("np", "contr")] + quoted


class FormulaTerms:
    """A formula's terms. Splines and the like keep the knots that the fitted data gave them."""

    def __init__(self, formula: str, values: Mapping[Hashable, Values], size: int) -> None:
        from formulaic import model_matrix

        self.formula = formula
        with _explained(formula):
            made = model_matrix(
                formula, _frame(values, size), output="numpy", na_action="ignore", context={}
            )
        self._spec = made.model_spec
        # "sex[T.male]" and "C(year)[T.2013.0]" become "sex[male]" and "C(year)[2013]".
        self.names = [re.sub(r"\.0\]", "]", n.replace("[T.", "[")) for n in self._spec.column_names]
        self.sources = [
            [name for name in values if name in self._spec.term_variables[term]]
            for term, places in self._spec.term_indices.items()
            for _ in places
        ]

        # A term such as I(age - age.mean()) would change its meaning with other data.
        rows = [int(np.argmax(getattr(column, "codes", column))) for column in values.values()]
        self.is_rowwise = all(
            np.allclose(
                self.matrix({key: column[[row]] for key, column in values.items()}, 1)[:, 0],
                made[row],
            )
            for row in {0, *rows}
        )

    def matrix(self, values: Mapping[Hashable, Values], size: int) -> Floats:
        """A row for each term."""
        with _explained(self.formula):
            made = self._spec.get_model_matrix(_frame(values, size), context={})
            x = np.array(np.asarray(made, float).T, order="C")
            for name, row in zip(self.names, x, strict=True):
                if not np.isfinite(row).all():
                    raise ValueError(f"its term {name} is infinite or undefined in some rows")
        return x


def _frame(values: Mapping[Hashable, Values], size: int) -> pd.DataFrame:
    return pd.DataFrame(dict(values), index=pd.RangeIndex(size))
