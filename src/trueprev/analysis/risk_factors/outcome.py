"""The result of a regression."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from html import escape
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from trueprev.analysis.risk_factors.standardised import FittedModel
from trueprev.analysis.risk_factors.terms import INTERCEPT
from trueprev.core import display
from trueprev.core.options import OptionError
from trueprev.core.results import Estimate, Printable
from trueprev.methods.regression.designed import Designed
from trueprev.methods.regression.quantities import Inferred
from trueprev.reading.formats.source import Source
from trueprev.reading.subjects import Subjects

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_AVERAGED = 20_000  # Rows behind each point of a plot.
_POINTS = 25


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Regression(Printable):
    """A logistic regression for the true state. It prints as a table for a paper.

    Attributes
    ----------
    table : DataFrame
        ``term, coefficient, std_error, odds_ratio, low, high, pvalue``. The limits are those of the
        odds ratio. The row ``Intercept`` has the odds when every other term is 0. Without a
        design, a P value is from the likelihood ratio, and one below 1e-12 is given as 1e-12.
    uncorrected : Series
        The odds ratio of each term in an ordinary logistic regression of the test's results.
    positive, tested : int
        The subjects in the model who tested positive, and all of them.
    log_likelihood : float
        At the estimate, with that of any validation samples. NaN with a design.
    df : float
        The degrees of freedom of the intervals: infinite without a design.
    level, method, assumed
        As in `Estimate`. The method is ``"profile"``, or ``"linearised"`` with a design.
    notes : tuple of str
        What was left out, and every doubt about the data or the fit.
    read : tuple of str
        What was recognised in the data, and how each covariate was taken.
    """

    table: pd.DataFrame
    uncorrected: pd.Series
    positive: int
    tested: int
    log_likelihood: float
    df: float
    level: float
    method: str
    assumed: str
    notes: tuple[str, ...]
    read: tuple[str, ...]
    labels: tuple[str, ...] = ()
    design: str = ""
    model: FittedModel = field(repr=False)

    @classmethod
    def of(cls, model: FittedModel, found: Sequence[Inferred], subjects: Subjects) -> "Regression":
        fitted, account = model.fitted, subjects.account
        estimate, error, low, high, pvalue = np.array(found).T
        with np.errstate(over="ignore"):
            columns = {"term": model.terms.names, "coefficient": estimate, "std_error": error}
            columns |= {"odds_ratio": np.exp(estimate), "low": np.exp(low), "high": np.exp(high)}
            uncorrected = np.exp(fitted.coefficients(fitted.uncorrected))
        designed = fitted.inference if isinstance(fitted.inference, Designed) else None
        return cls(
            table=pd.DataFrame(columns | {"pvalue": pvalue}),
            uncorrected=pd.Series(uncorrected, model.terms.names, name="odds_ratio"),
            positive=int(subjects.positive.sum()),
            tested=int(subjects.tested.sum()),
            log_likelihood=math.nan if designed else fitted.best.point.value,
            df=max(designed.df, 0) if designed else math.inf,
            level=model.level,
            method=fitted.inference.method,
            assumed=model.assumed,
            notes=(*account.notes, *account.warnings, *model.notes),
            read=tuple(account.read),
            labels=subjects.labels,
            design=subjects.drawn.summary if subjects.drawn else "",
            model=replace(model, notes=(*account.warnings, *model.notes)),
        )

    def prevalence(
        self, at: Mapping[object, object] | None = None, population: Source | None = None
    ) -> Estimate:
        """The true prevalence, if everyone had the values in `at` and kept their other covariates.

        Parameters
        ----------
        at : dict, optional
            A value for some covariates, such as ``{"sex": "male"}``.
        population : path or DataFrame, optional
            Whom to average over, in place of the sample. It has the other covariates, and a column
            such as ``population`` or ``weight`` with each row's size or share.
        """
        if not isinstance(at, Mapping | None):
            raise TypeError(f"at must be a dict such as {{'sex': 'male'}}, got {at!r}")
        return self.model.estimate("prevalence", [self.model.setting(at or {}, "at")], population)

    def risk_ratio(
        self, covariate: str, value: object, *, reference: object, population: Source | None = None
    ) -> Estimate:
        """The prevalence with `covariate` at `value`, over that with it at `reference`.

        Both are averaged over the same other covariates, as in `prevalence`.
        """
        return self._compared("risk ratio", covariate, value, reference, population)

    def risk_difference(
        self, covariate: str, value: object, *, reference: object, population: Source | None = None
    ) -> Estimate:
        """The prevalence with `covariate` at `value`, less that with it at `reference`."""
        return self._compared("risk difference", covariate, value, reference, population)

    def _compared(
        self, quantity: str, name: str, value: object, reference: object, population: Source | None
    ) -> Estimate:
        key = self.model.key(name, "covariate")
        pair = [
            self.model.setting({key: v}, a) for v, a in ((value, "value"), (reference, "reference"))
        ]
        if pair[0] == pair[1]:
            raise OptionError("reference", f"reference must differ from value, got {value!r} twice")
        return self.model.estimate(quantity, pair, population)

    def plot(self, covariate: str, *, by: str | None = None) -> "Figure":
        """The true prevalence against one covariate, with its interval, as `prevalence` gives it.

        `by` names a categorical covariate, and gives each of its categories a curve.
        """
        from trueprev import plots

        model = self.model
        if (size := model.amounts.size) > _MOST_AVERAGED:
            rows = np.random.default_rng(0).choice(size, _MOST_AVERAGED, replace=False)
            values = {key: column[rows] for key, column in model.values.items()}
            model = replace(model, values=values, amounts=model.amounts[rows])
        key = model.key(covariate, "covariate")
        groups: dict[str, dict[Hashable, float | str]] = {"": {}}
        if by is not None:
            other = model.key(by, "by")
            if other == key or not isinstance(labels := model.values[other], pd.Categorical):
                raise OptionError(
                    "by", f"by must name another covariate, of categories, got {by!r}"
                )
            groups = {
                f"{model.names[other]}: {label}": {other: label} for label in labels.categories
            }
        column = model.values[key]
        terms = zip(model.terms.names, model.terms.sources, strict=True)
        if isinstance(column, pd.Categorical):
            places = labels_shown = list(column.categories)
        elif any(key in keys and "C(" in name for name, keys in terms):
            places = np.unique(column).tolist()
            labels_shown = [f"{value:g}" for value in places]
        else:
            places = labels_shown = np.linspace(column.min(), column.max(), _POINTS).tolist()
        curves = {
            label: [model.estimate("prevalence", [fixed | {key: x}], None) for x in places]
            for label, fixed in groups.items()
        }
        return plots.prevalence_curves(model.names[key], labels_shown, curves)

    def forest(self) -> "Figure":
        """The corrected odds ratios with their intervals, beside the uncorrected ones."""
        return forest([self])

    def _is_shown(self) -> list[bool]:
        """The intercept is no odds ratio, so it is shown only when it is alone."""
        first_is_intercept = self.table.term[0] == INTERCEPT and len(self.table) > 1
        return [not first_is_intercept] + [True] * (len(self.table) - 1)

    def shown(self) -> display.Table:
        """The table for a reader, with a row for each reference category."""
        references = {}
        for key, column in self.model.values.items():
            if isinstance(column, pd.Categorical):
                for name in self.model.names[key], key:
                    first, second = (f"{name}[{label}]" for label in column.categories[:2])
                    references[second] = first
        terms, rows = set(self.table.term), []
        pairs = zip(self.table.itertuples(), self.uncorrected, self._is_shown(), strict=True)
        for row, uncorrected, is_shown in pairs:
            if row.term in references and references[row.term] not in terms:
                rows.append([references[row.term], "1", "1", "reference", ""])
            if is_shown:
                plain, ratio, low, high = _alike(uncorrected, row.odds_ratio, row.low, row.high)
                limits = "none" if math.isnan(row.low) else f"{low} to {high}"
                rows.append([row.term, plain, ratio, limits, _pvalue(row.pvalue)])
        interval = f"{100 * self.level:.8g}% interval"
        headings = "Term", "Uncorrected odds ratio", "Corrected odds ratio", interval, "P"
        return display.table(dict(zip(headings, zip(*rows, strict=True), strict=True)))

    def headline(self) -> str:
        part = f"{', '.join(self.labels)}: " if self.labels else ""
        counts = f"{self.positive:,} positive of {self.tested:,} tested"
        return f"{part}Odds ratios for the true state, from {counts}"

    def basis(self) -> str:
        if not self.design:
            return super().basis()
        return f"{super().basis()} The design has {self.design}, and leaves {self.df:,} df."

    def __repr__(self) -> str:
        headline, _, rest = super().__repr__().partition("\n")
        return f"{headline}\n\n{self.shown()}\n\n{rest}"

    def _repr_html_(self) -> str:
        notes = "".join(f"<br><strong>Note:</strong> {escape(note)}" for note in self.notes)
        return (
            f'<div class="trueprev-result {display.LITERAL}"><p><strong>{escape(self.headline())}'
            f"</strong></p>{self.shown()._repr_html_()}<p>{escape(self.basis())}{notes}</p></div>"
        )


def forest(fits: Sequence[Regression]) -> "Figure":
    """One picture of the odds ratios of several fits."""
    from trueprev import plots

    tables = []
    for fit in fits:
        table = fit.table.assign(uncorrected=fit.uncorrected.to_numpy())[fit._is_shown()]
        tables.append(table.assign(term=[": ".join([*fit.labels, term]) for term in table.term]))
    rows = pd.concat(tables)
    return plots.odds_ratios(
        list(rows.term), rows.odds_ratio, rows.low, rows.high, rows.uncorrected
    )


def _alike(*ratios: float) -> list[str]:
    """Two decimals; or more, for a very short interval or a very small value."""
    width = ratios[-1] - ratios[-2]
    decimals = max(2, 1 - math.floor(math.log10(width))) if 0 < width < math.inf else 2

    def text(value: float) -> str:
        if not math.isfinite(value):
            return "undefined" if math.isnan(value) else "infinity"
        if value >= 1e5 or value < 10 ** (1 - decimals):
            return f"{value:.2g}"
        return f"{value:.{decimals if value < 100 or decimals > 2 else 0}f}"

    return [text(value) for value in ratios]


def _pvalue(value: float) -> str:
    if math.isnan(value):
        return ""
    return "<0.001" if value < 0.001 else f"{value:.{3 if value < 0.1 else 2}f}"
