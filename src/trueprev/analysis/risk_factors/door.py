"""The way in from Python."""

import warnings
from collections.abc import Mapping, Sequence

from trueprev.analysis.request import make_request
from trueprev.analysis.risk_factors.asking import with_covariates
from trueprev.analysis.risk_factors.modelling import regress
from trueprev.analysis.risk_factors.outcome import Regression
from trueprev.core.accuracy import Counts
from trueprev.core.options import OptionError
from trueprev.reading.filters import Where
from trueprev.reading.formats.source import Source
from trueprev.reading.records import Progress
from trueprev.reading.settings import BandsGiven, Cutoff


def regression(
    data: Source,
    covariate: str | Sequence[str],
    *,
    se: float | Counts | str,
    sp: float | Counts | str,
    reference: str | Sequence[str] | Mapping[str, object] | None = None,
    weight: str | None = None,
    strata: str | Sequence[str] | None = None,
    cluster: str | None = None,
    level: float = 0.95,
    positive: str | None = None,
    tested: str | None = None,
    negative: str | None = None,
    result: str | None = None,
    cutoff: Cutoff = None,
    bands: BandsGiven = None,
    dates: str | None = None,
    where: Where = None,
    map: Mapping[object, str] | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    progress: Progress | None = None,
) -> Regression:
    """Logistic regression for the true state of each subject, when the test is imperfect.

    Parameters
    ----------
    data : path or DataFrame
        Subjects or counts, in any form that `read_survey` reads.
    covariate : list of str, or str
        The columns to adjust for. A column of text, a pandas categorical, or a column that has
        `bands` or a `reference` is taken as categories, and any other as a number. Or a formula
        for formulaic, such as ``"~ bs(age, df=3) + sex * region"``. A formula is run as code, so
        never take one from someone else. The names in a list are never run.
    se, sp : float, Counts or str
        A known value; validation counts, which widen the intervals; or a column with either for
        each row. Rows with equal counts share one validation sample. A range or prior is refused.
    reference : dict, optional
        The reference category of some covariates, as ``{"sex": "male"}`` or ``"sex=male"``. By
        default it is the first in alphabetical order, or in a categorical's or bands' own order.
    weight, strata, cluster : str, optional
        The columns of a survey's design, as in `estimate_table`.
    level : float
        The intervals' level.
    positive, tested, negative, result, cutoff, bands, dates
        As in `read_survey`.
    where, map, sheet, encoding, decimal, progress
        As in `read_survey`.

    Returns
    -------
    Regression
        Its `table` has no place for notes, so each note is also given as a warning.

    References
    ----------
    Magder LS, Hughes JP (1997). Am J Epidemiol 146:195-203.

    Examples
    --------
    >>> import pandas as pd
    >>> farms = pd.DataFrame({"water": ["well", "pond"], "positive": [40, 90], "tested": 300})
    >>> fit = regression(farms, ["water"], se=0.9, sp=0.95, reference={"water": "well"})
    >>> fit.shown()
    Term         Uncorrected odds ratio  Corrected odds ratio  95% interval       P
    water[well]                       1                     1     reference
    water[pond]                    2.79                  3.83  2.20 to 7.37  <0.001
    >>> round(fit.risk_ratio("water", "pond", reference="well").estimate, 2)
    3.0
    """
    table = make_request(
        data,
        se=se,
        sp=sp,
        weight=weight,
        strata=strata or (),
        cluster=cluster,
        level=level,
        positive=positive,
        tested=tested,
        negative=negative,
        result=result,
        cutoff=cutoff,
        bands=bands,
        dates=dates,
        where=where,
        map=map,
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
    )
    for name in table.reading.part_columns:
        raise OptionError(
            name, f"{name} must name one thing, since this gives one fit; call it for each"
        )
    (fit,) = regress(with_covariates(table, covariate, reference), progress)
    for note in fit.notes:
        warnings.warn(note, stacklevel=2)
    return fit
