"""Prevalences that a fitted model implies, averaged over the sample or over a population."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from trueprev.analysis.risk_factors.asking import named
from trueprev.analysis.risk_factors.terms import Terms, label_of
from trueprev.core import checks
from trueprev.core.checks import Floats
from trueprev.core.notes import undefined
from trueprev.core.options import OptionError, about, option
from trueprev.core.results import Estimate
from trueprev.core.wording import some
from trueprev.methods.regression.designed import Designed
from trueprev.methods.regression.fitting import Fitted
from trueprev.methods.regression.quantities import MeanPrevalence
from trueprev.reading.covariates import Values
from trueprev.reading.formats.source import Source
from trueprev.reading.mixes import read_mix
from trueprev.reading.settings import ReadSettings

_SCALES = {"prevalence": "logit", "risk ratio": "log ratio", "risk difference": "difference"}


@dataclass(frozen=True, eq=False, kw_only=True)
class FittedModel:
    """A fit with its covariates. `amounts` is each row's weight in an average over the sample."""

    fitted: Fitted
    terms: Terms
    values: Mapping[Hashable, Values]
    names: Mapping[Hashable, str]
    amounts: Floats
    reading: ReadSettings
    level: float
    assumed: str
    notes: tuple[str, ...]

    def key(self, name: object, argument: str) -> Hashable:
        if (key := named(name, self.values)) is None:
            raise OptionError(
                argument,
                f"{option(argument)} must name a covariate of the model, got {name!r}; the "
                f"covariates are {some(self.values, 20)}",
            )
        return key

    def setting(self, given: Mapping[object, object], argument: str) -> dict[Hashable, float | str]:
        """Values to give to some covariates: a label for a category, and otherwise a number."""
        found: dict[Hashable, float | str] = {}
        for name, value in given.items():
            key = self.key(name, argument)
            if isinstance(column := self.values[key], pd.Categorical):
                found[key] = label_of(self.names[key], column, value, argument)
            else:
                with about(argument):
                    found[key] = checks.number(f"the value of {self.names[key]!r}", value)
        return found

    def estimate(
        self, quantity: str, settings: list[dict[Hashable, float | str]], population: Source | None
    ) -> Estimate:
        """One mean prevalence, or a comparison of two, with everyone given each setting in turn."""
        values, amounts, notes = self.values, self.amounts, self.notes
        if not self.terms.is_rowwise and (settings[0] or population is not None):
            raise ValueError(
                "the formula has a term that depends on all rows, such as age.mean(), so it cannot "
                "be applied to other values; use center() or scale(), or make a new column"
            )
        over = "the sample"
        needed = {key: column for key, column in values.items() if key not in settings[0]}
        if population is not None and needed:
            values, amounts, remarks = read_mix(population, needed, self.names, self.reading)
            notes, over = notes + remarks + self._beyond(values), "the population"
        margin = MeanPrevalence(
            tuple(self._rows(values, setting, amounts.size) for setting in settings),
            amounts / amounts.sum(),
            _SCALES[quantity],
        )
        found = self.fitted.inference.margin(margin)
        estimate, low, high = map(margin.natural, (found.estimate, found.low, found.high))
        if quantity == "risk ratio" and margin.is_nothing(self.fitted.best.b):
            estimate, low, high = math.nan, 0.0, math.inf
        for setting in settings:
            notes += self._beyond({key: np.array([v]) for key, v in setting.items()})
        if isinstance(self.fitted.inference, Designed) and self.fitted.inference.df < 1:
            low, high = margin.natural(-math.inf), margin.natural(math.inf)
        stated = " against ".join(
            ", ".join(f"{self.names[key]} = {_shown(value)}" for key, value in setting.items())
            for setting in settings
        )
        return Estimate(
            quantity=quantity,
            estimate=estimate,
            low=low,
            high=high,
            level=self.level,
            method="regression",
            assumed="; ".join(filter(None, [self.assumed, stated, f"averaged over {over}"])),
            notes=tuple(dict.fromkeys(notes + undefined(quantity, estimate))),
        )

    def _rows(
        self, values: Mapping[Hashable, Values], setting: dict[Hashable, float | str], size: int
    ) -> Floats:
        changed: dict[Hashable, Values] = {}
        for key, column in self.values.items():
            if key not in setting:
                changed[key] = values[key]
            elif isinstance(column, pd.Categorical):
                code = column.categories.get_loc(setting[key])
                changed[key] = pd.Categorical.from_codes(np.full(size, code), column.categories)
            else:
                changed[key] = np.full(size, setting[key], float)
        return self.fitted.basis.change(self.terms.matrix(changed, size))

    def _beyond(self, values: Mapping[Hashable, Values]) -> tuple[str, ...]:
        """A note for each number that is outside the range of the data."""
        notes = []
        for key, given in values.items():
            if isinstance(seen := self.values[key], pd.Categorical):
                continue
            if given.min() < seen.min() or given.max() > seen.max():
                notes.append(
                    f"The data have {self.names[key]!r} only from {seen.min():g} to "
                    f"{seen.max():g}. "
                    "Outside that range, this result rests on the model's shape alone."
                )
        return tuple(notes)


def _shown(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:g}"
