"""What a user asks of a regression, beyond what a table needs."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

from trueprev.analysis.request import Request
from trueprev.analysis.risk_factors import formulas
from trueprev.core.accuracy import Accuracy, Beta, Counts, as_beta
from trueprev.core.options import OptionError, about, option
from trueprev.core.wording import some
from trueprev.reading import text
from trueprev.reading.formats.cells import as_text
from trueprev.reading.header import Column
from trueprev.reading.settings import columns, listed


@dataclass(frozen=True)
class RegressionRequest:
    """`references` pairs a covariate's name with the label of its reference category."""

    table: Request
    covariates: tuple[Column, ...]
    formula: str | None
    references: tuple[tuple[Hashable, str], ...]


def with_covariates(table: Request, covariate: object, reference: object) -> RegressionRequest:
    """Only a single string can be a formula. The command line and a form always give a list."""
    formula = covariate if isinstance(covariate, str) and "~" in covariate else None
    with about("covariate") as name:
        covariates = columns("covariate", formulas.variables(formula) if formula else covariate)
        if not covariates and not formula:
            raise ValueError(f"{name} must name at least one column")
        if len({_spelling(column.name) for column in covariates}) < len(covariates):
            raise ValueError(
                f"{name} must not repeat a column, got {some(c.name for c in covariates)}"
            )
    if table.standard:
        raise OptionError(
            "population",
            f"a regression cannot go with {option('population')}. In Python, give the population "
            "to the fit's prevalence() instead",
        )
    for test in table.tests:
        for name, rate in ("se", test.se), ("sp", test.sp):
            if not isinstance(rate, Column):
                number_or_counts(name, rate)
    return RegressionRequest(table, covariates, formula, _references(reference, covariates))


def _spelling(name: object) -> str:
    return text.key(as_text(name))


def named(name: object, covariates: Mapping[Hashable, object] | list[Hashable]) -> Hashable | None:
    """The covariate that a name stands for, exactly or but for case and punctuation."""
    for spell in text.label, text.key, text.letters:
        for own in covariates:
            if spell(as_text(own)) == spell(as_text(name)):
                return own
    return None


def split_reference(item: object, names: list[Hashable]) -> tuple[Hashable, str] | None:
    """Read "sex=female". Both a name and a label may hold "=", so each one is tried."""
    words = str(item).split("=")
    for cut in range(1, len(words)):
        if (name := named("=".join(words[:cut]), names)) is not None:
            return name, "=".join(words[cut:])
    return None


def for_groups(reference: object, covariates: Sequence[Hashable]) -> list[Hashable]:
    """In a report, a reference like "sex=female" is for a covariate. These are the others."""
    return [item for item in listed(reference) if split_reference(item, list(covariates)) is None]


def _references(given: object, covariates: tuple[Column, ...]) -> tuple[tuple[Hashable, str], ...]:
    names = [column.name for column in covariates]
    items = listed(given)
    if isinstance(given, Mapping):
        items = [f"{as_text(name)}={as_text(label)}" for name, label in given.items()]
    found: dict[Hashable, str] = {}
    with about("reference") as spelt:
        for item in items:
            if (pair := split_reference(item, names)) is None:
                raise ValueError(
                    f"{spelt} must be a covariate and one of its values, as in "
                    f"{option('reference', 'sex=female')}, got {item!r}; the covariates are "
                    f"{some(names, 20)}"
                )
            if found.setdefault(*pair) != pair[1]:
                raise ValueError(f"{spelt} gives {pair[0]!r} two reference categories")
    return tuple(found.items())


def number_or_counts(name: str, rate: Accuracy) -> float | Counts:
    """Refuse a range or a prior, and say what to use instead."""
    if isinstance(rate, float | Counts):
        return rate
    prior = as_beta(rate)
    tail = 0.025 if isinstance(rate, Beta) else 0.0
    ends = prior.quantile(tail), prior.quantile(1 - tail)
    # As a prior, k of n is Beta(k + 1, n - k + 1). This matches its mean and variance.
    shape = prior.a / (prior.a + prior.b)
    variance = shape * (1 - shape) / (prior.a + prior.b + 1) * (prior.high - prior.low) ** 2
    strength = prior.mean * (1 - prior.mean) / variance - 1
    total = max(round(strength - 2), 1)
    correct = min(max(round(prior.mean * strength - 1), 0), total)
    raise OptionError(
        name,
        f"a regression needs {option(name)} as a number or as validation counts, got {rate}. Fit "
        f"it at {ends[0]:.3g} and at {ends[1]:.3g}, and report both; or give counts that are about "
        f"as uncertain, such as {option(name, f'{correct}/{total}')}",
    )
