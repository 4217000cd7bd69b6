"""The calculator's fields. The page is built from them, and a message names one by its label."""

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

from trueprev.core.options import OptionError, Value, about
from trueprev.reading import text

MOST_MEGABYTES = 50
Entries: TypeAlias = Mapping[str, str | list[str]]


class FormField(NamedTuple):
    """`kind` is "text", "lines", "choice", "column" or "columns". A `rare` field is folded away."""

    name: str
    label: str
    hint: str = ""
    example: str = ""
    kind: str = "text"
    choices: tuple[str, ...] = ()
    rare: bool = False


_SPELT = "0.9, 90%, validation counts such as 103/122, or a range such as 0.8..0.95"
_SE, _SP = (
    FormField("se", "Sensitivity", _SPELT, "80%"),
    FormField("sp", "Specificity", "Written in the same ways", "90%"),
)
_LEVEL = FormField("level", "Level", "Of the interval", "95%", rare=True)
_ONE_GROUP = ("unified", "clopper-pearson", "blaker", "sterne", "wilson", "lang-reiczigel")
_TWO_GROUPS = ("exact", "reiczigel", "profile-cc")


def _method(*choices: str) -> FormField:
    every = ("auto", *choices, "profile", "posterior")
    return FormField(
        "method", "Method", "auto suits what you know of the test", "auto", "choice", every, True
    )


def _column(name: str, label: str, hint: str, rare: bool = False) -> FormField:
    return FormField(name, label, hint, kind="column", rare=rare)


FORMS = {
    "one": (
        FormField("positive", "Number positive", example="120"),
        FormField("tested", "Number tested", example="500"),
        _SE,
        _SP,
        _LEVEL,
        _method(*_ONE_GROUP),
    ),
    "two": (
        FormField("positive", "Positive in the study group", example="120"),
        FormField("tested", "Tested in the study group", example="500"),
        FormField("reference_positive", "Positive in the reference group", example="85"),
        FormField("reference_tested", "Tested in the reference group", example="500"),
        _SE,
        _SP,
        FormField(
            "measure",
            "Measure",
            "",
            "risk ratio",
            "choice",
            ("risk ratio", "risk difference", "odds ratio"),
        ),
        FormField(
            "reference_se",
            "Sensitivity in the reference group",
            "Only if it had another test",
            rare=True,
        ),
        FormField(
            "reference_sp",
            "Specificity in the reference group",
            "Only if it had another test",
            rare=True,
        ),
        _LEVEL,
        _method(*_TWO_GROUPS),
    ),
    "size": (
        FormField("prevalence", "Expected true prevalence", "Such as 0.2 or 20%", "20%"),
        FormField("margin", "Margin of error", "5% means plus or minus 5 percentage points", "5%"),
        _SE._replace(hint="One number, such as 0.8 or 80%"),
        _SP._replace(hint="One number"),
        FormField("population", "Size of the population", "Only if it is small", rare=True),
        FormField(
            "cluster_size",
            "Number tested in each cluster",
            "For a survey of villages or herds",
            rare=True,
        ),
        FormField(
            "icc", "Intraclass correlation", "Of the true state, within a cluster", rare=True
        ),
        _LEVEL,
    ),
    "file": (
        _SE._replace(hint=f"{_SPELT}; or a column's name", example=""),
        _SP._replace(example=""),
        _column(
            "result", "Result", "Each subject's result or reading. Usual names are found without it"
        ),
        FormField(
            "cutoff", "Cut-off", "For readings: 1.1 is positive at or above; or <35; or 0.8..1.1"
        ),
        FormField("by", "Groups", "Gives a prevalence for each group", kind="columns"),
        FormField(
            "reference",
            "Reference group",
            "The group to compare the others with, as the file spells it",
        ),
        _column("cluster", "Clusters", "Villages or herds, if the survey sampled them"),
        FormField("covariate", "Covariates", "Risk factors for a regression", kind="columns"),
        _column(
            "banded", "Column to cut into bands", "Also tick it under Groups or Covariates", True
        ),
        FormField(
            "bands",
            "Edges of the bands",
            "Such as 0,18,65; for dates, week, month, quarter or year",
            rare=True,
        ),
        _column("weight", "Weights", "Sampling weights", True),
        FormField("strata", "Strata", kind="columns", rare=True),
        FormField(
            "baselines",
            "Reference categories",
            "For covariates, one on each line, such as sex=male",
            kind="lines",
            rare=True,
        ),
        FormField(
            "compare",
            "Comparison",
            "With the reference group",
            "ratio",
            "choice",
            ("ratio", "difference"),
            True,
        ),
        _column("positive", "Column of positives", "For a table of counts", True),
        _column("tested", "Column of numbers tested", "For a table of counts", True),
        _column("negative", "Column of negatives", "In place of the numbers tested", True),
        FormField(
            "where",
            "Rows to keep",
            "One condition on each line, such as year=2021 or site!=pilot",
            kind="lines",
            rare=True,
        ),
        FormField(
            "map",
            "Meanings of results",
            "One on each line, such as doubtful=omit. The meanings are positive, negative and omit",
            kind="lines",
            rare=True,
        ),
        FormField("sheet", "Sheet", "Of a workbook, by name or number", rare=True),
        FormField("encoding", "Code page", "Such as cp1251, if letters look wrong", rare=True),
        FormField(
            "decimal",
            "Decimal mark",
            "If 1.000 could be one or a thousand",
            "",
            "choice",
            ("", ".", ","),
            True,
        ),
        FormField(
            "dates",
            "Order of dates",
            "If 03/04/2021 could be two dates",
            "",
            "choice",
            ("", "dmy", "mdy", "ymd"),
            True,
        ),
        _LEVEL,
        _method(*_ONE_GROUP, *_TWO_GROUPS),
    ),
}


def spell(form: str, name: str, values: tuple[Value, ...]) -> str:
    """An option as a form names it: “Groups”, or “Groups” set to sex."""
    if form == "file" and name == "reference" and any("=" in value for value in values):
        name = "baselines"
    label = next((field.label for field in FORMS[form] if field.name == name), name)
    words = [
        value if isinstance(value, str) else ", ".join(map("=".join, value.items()))
        for value in values
    ]
    return f"“{label}” set to {' and '.join(words)}" if words else f"“{label}”"


def typed(entries: Entries, name: str, required: bool = False) -> str:
    """What a field of text holds."""
    value = str(entries.get(name, "")).strip()
    if required and not value:
        with about(name) as spelt:
            raise OptionError(name, f"{spelt} must be filled in")
    return value


def proportion(entries: Entries, name: str) -> float:
    """A field that holds one number from 0 to 1, which may be in per cent."""
    value = typed(entries, name, required=True)
    with about(name) as spelt:
        if not isinstance(parsed := text.parse_accuracy(spelt, value), float):
            raise ValueError(f"{spelt} must be one number, such as 0.2 or 20%, got {value!r}")
    return parsed
