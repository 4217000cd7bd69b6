"""Carry out a regression request: read the rows, build the terms, and fit."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from trueprev.analysis.risk_factors import doubts, terms
from trueprev.analysis.risk_factors.asking import RegressionRequest, number_or_counts
from trueprev.analysis.risk_factors.formulas import FormulaTerms
from trueprev.analysis.risk_factors.outcome import Regression
from trueprev.analysis.risk_factors.standardised import FittedModel
from trueprev.core import accuracy, checks
from trueprev.core.accuracy import Accuracy, Counts
from trueprev.core.options import OptionError, about, option, within
from trueprev.core.wording import plural
from trueprev.methods.regression import fitting
from trueprev.methods.regression.basis import CollinearError
from trueprev.methods.regression.fitting import RowRates
from trueprev.methods.regression.sandwich import Sampling
from trueprev.reading import text
from trueprev.reading.covariates import Values
from trueprev.reading.header import Column
from trueprev.reading.records import Progress
from trueprev.reading.settings import Part
from trueprev.reading.subjects import Subjects, read_subjects


def regress(request: RegressionRequest, progress: Progress | None = None) -> list[Regression]:
    """A fit for each column of results and each sheet."""
    return [_regress(request, part, progress) for part in request.table.reading.parts]


def _regress(request: RegressionRequest, part: Part, progress: Progress | None) -> Regression:
    table, references = request.table, dict(request.references)
    test = table.tests[part.test]
    own = [rate for rate in (test.se, test.sp) if isinstance(rate, Column)]
    subjects = read_subjects(
        table.data,
        [*request.covariates, *own],
        [*references, *(column.name for column in own)],
        table.reading,
        part,
        table.design,
        progress,
    )
    with within(f"in {', '.join(subjects.labels)!r}, " if subjects.labels else ""):
        values = _covariates(request, subjects)
        size = subjects.tested.size
        model: terms.Terms = terms.ListedTerms(values, subjects.names)
        if request.formula:
            model = FormulaTerms(request.formula, values, size)
        terms.check_size(model, size)
        se, sp = _rates("se", test.se, subjects), _rates("sp", test.sp, subjects)
        _check_test(se, sp)
        _check_results(subjects)
        if progress:
            progress("Fitting the model")
        try:
            fitted = fitting.fit(
                model.matrix(values, size),
                subjects.positive,
                subjects.tested,
                se,
                sp,
                _sampling(subjects),
                table.level,
            )
        except CollinearError as error:
            raise terms.collinear(error, model, subjects.names) from None
    inferred = []
    for number, contrast in enumerate(fitted.basis.contrasts, 1):
        if progress:
            progress(f"Finding the limits of term {number} of {len(model.names)}")
        inferred.append(fitted.inference.coefficient(contrast))
    stated = [_stated(rate, rates) for rate, rates in ((test.se, se), (test.sp, sp))]
    whole = FittedModel(
        fitted=fitted,
        terms=model,
        values=values,
        names=subjects.names,
        amounts=subjects.weight * subjects.tested,
        reading=table.reading,
        level=table.level,
        assumed=f"Se {stated[0]}, Sp {stated[1]}",
        notes=doubts.on_the_fit(fitted, model, values, subjects, se, sp),
    )
    return Regression.of(whole, inferred, subjects)


def _covariates(request: RegressionRequest, subjects: Subjects) -> dict[Hashable, Values]:
    """Each covariate, checked, with its reference category first. The account is told of it."""
    references, values, numbers = dict(request.references), {}, []
    for key in (column.name for column in request.covariates):
        name, column = subjects.names[key], subjects.values[key]
        terms.check_column(name, column, subjects)
        if key in references:
            column = terms.with_reference(name, column, references[key])
        if isinstance(column, pd.Categorical):
            subjects.account.read.append(
                f"Column {name!r} has {len(column.categories)} categories, and the reference is "
                f"{column.categories[0]!r}."
            )
        else:
            numbers.append(f"{name!r} ({column.min():.6g} to {column.max():.6g})")
        values[key] = column
    if numbers:
        subjects.account.read.append(
            f"Read as numbers: {', '.join(numbers)}. To make categories of codes, give "
            f"{option('reference', 'COLUMN=VALUE')}."
        )
    return values


def _rates(name: str, rate: Accuracy | Column, subjects: Subjects) -> RowRates:
    """A sensitivity or specificity. Rows with equal validation counts share that one sample."""
    if not isinstance(rate, Column):
        return RowRates([number_or_counts(name, rate)])
    column, where = subjects.values[rate.name], f"column {subjects.names[rate.name]!r}"
    assert isinstance(column, pd.Categorical)
    values = []
    with about(name) as spelt:
        for label in column.categories:
            value = text.parse_accuracy(f"{spelt} in {where}", label)
            if value is None:
                raise ValueError(
                    f"{spelt} must be like 0.9, 90% or 103/122, but {where} has {label!r}"
                )
            values.append(number_or_counts(name, value))
        places = {value: place for place, value in enumerate(dict.fromkeys(values))}
        if sum(isinstance(value, Counts) for value in places) > fitting.MOST_VALIDATED:
            raise ValueError(
                f"{spelt} can have at most {fitting.MOST_VALIDATED} different validation samples, "
                f"and {where} has more"
            )
    codes = np.array([places[value] for value in values], np.intp)[column.codes]
    return RowRates(list(places), codes if len(places) > 1 else None)


def _stated(rate: Accuracy | Column, rates: RowRates) -> str:
    if isinstance(rate, Column) and len(rates.values) > 1:
        return f"as in column {rate.name!r}"
    (value,) = rates.values
    return f"{value:.8g}" if isinstance(value, float) else str(value)


def _check_test(se: RowRates, sp: RowRates) -> None:
    def each_row(rates: RowRates) -> checks.FloatOrArray:
        points = np.array([accuracy.point(value) for value in rates.values])
        return float(points[0]) if rates.codes is None else points[rates.codes]

    with about("se"):
        checks.informative(each_row(se), each_row(sp))


def _check_results(subjects: Subjects) -> None:
    positive, tested = int(subjects.positive.sum()), int(subjects.tested.sum())
    if positive in (0, tested):
        raise OptionError(
            "result",
            f"column {subjects.result_name!r} has no {'negatives' if positive else 'positives'} "
            f"among the {plural(tested, 'subject')} in the model, so there are too few to show any "
            "risk factor. Estimate the prevalence instead",
        )


def _sampling(subjects: Subjects) -> Sampling | None:
    if subjects.drawn is None:
        return None
    table = subjects.drawn.table
    stratum = table["stratum"].to_numpy()
    cluster, units = None, np.bincount(stratum, table["size"].to_numpy(float)).astype(float)
    if "cluster" in table:
        numbers = table["cluster"].to_numpy()
        cluster = numbers[subjects.record]
        units = np.bincount(stratum[np.unique(numbers, return_index=True)[1]]).astype(float)
    return Sampling(
        weight=subjects.weight, stratum=stratum[subjects.record], cluster=cluster, units=units
    )
