"""A population's mix of covariates, read as the values of a model that has been fitted."""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd

from trueprev.core.checks import Floats
from trueprev.core.options import OptionError, option
from trueprev.core.wording import some
from trueprev.reading import text
from trueprev.reading.covariates import Values, category_label
from trueprev.reading.formats.source import Source
from trueprev.reading.population import loose, read_population
from trueprev.reading.settings import ReadSettings


def read_mix(
    data: Source,
    like: Mapping[Hashable, Values],
    names: Mapping[Hashable, str],
    settings: ReadSettings,
) -> tuple[dict[Hashable, Values], Floats, tuple[str, ...]]:
    """Each stratum's values, of the same kinds as those in `like`; its size; and any notes."""
    try:
        population = read_population(data, [names[key] for key in like], (), None, settings)
    except OptionError as error:
        if error.option not in ("strata", "weight"):
            raise
        raise OptionError(
            "population",
            f"{option('population')} needs the columns {some(names[key] for key in like)}, and one "
            "column of sizes with a name such as 'population' or 'n'; "
            f"{str(error).partition('; ')[2]}",
        ) from None
    sizes = population.sizes[population.sizes["size"] > 0]
    if sizes.empty:
        raise OptionError("population", f"{option('population')} must have a size above 0")
    values: dict[Hashable, Values] = {}
    for level, (key, column) in enumerate(like.items()):
        labels = list(sizes.index.get_level_values(level))
        if isinstance(column, pd.Categorical):
            places = {loose(label): place for place, label in enumerate(column.categories)}
            codes = [places.get(category_label(label), -1) for label in labels]
            values[key] = pd.Categorical.from_codes(codes, column.categories)
            rule = f"one of the model's categories, {some(column.categories, 20)}"
        else:
            values[key] = np.array(
                [text.number(label, settings.decimal or ".") for label in labels], float
            )
            rule = "a number"
        if unknown := [
            label for label, lost in zip(labels, pd.isna(values[key]), strict=True) if lost
        ]:
            raise OptionError(
                "population",
                f"in the population, column {names[key]!r} must be {rule}, got "
                f"{some(dict.fromkeys(unknown))}",
            )
    account = population.account
    return values, sizes["size"].to_numpy(float), (*account.notes, *account.warnings)
