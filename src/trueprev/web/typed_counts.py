"""The calculator's forms for typed numbers. They need neither pandas nor Matplotlib."""

import re
import warnings
from collections.abc import Callable
from dataclasses import astuple
from typing import Any

import trueprev as tp
from trueprev.core import checks
from trueprev.core.accuracy import Accuracy, Counts, Uniform
from trueprev.core.options import OptionError, about, option
from trueprev.core.results import Estimate, percent
from trueprev.reading import text
from trueprev.web.form import FORMS, Entries, proportion, typed

_MEASURES = {
    "risk ratio": tp.risk_ratio,
    "risk difference": tp.risk_difference,
    "odds ratio": tp.odds_ratio,
}


def calculate(form: str, entries: Entries) -> dict[str, Any]:
    """The "headline", "basis", "notes", a "sentence" to quote, and the Python "call"."""
    try:
        return {"one": _one, "two": _two, "size": _size}[form](entries)
    except (ValueError, TypeError) as error:
        worded = _in_the_forms_words(form, str(error))
        raise OptionError(getattr(error, "option", worded.option), worded.message) from None


def _in_the_forms_words(form: str, message: str) -> OptionError:
    """A function's error starts with the name of its argument, which is also that of a field."""
    names = {field.name for field in FORMS[form]}
    start, must, rest = message.partition(" must ")
    found = [word for word in re.findall(r"\w+", start) if word in names]
    if "“" not in start and (must or found[:1] == start.split()[:1]):
        start = re.sub(r"\w+", lambda word: option(word[0]) if word[0] in names else word[0], start)
    return OptionError(found[0] if found else "", start + must + rest)


def _one(entries: Entries) -> dict[str, Any]:
    counts, given = _counts(entries), _test(entries) | _choices(entries)
    result = tp.prevalence(*counts, **given)
    estimate, limits = percent(result)
    sentence = (
        f"Of {counts[1]:,} tested, {counts[0]:,} ({counts[0] / counts[1]:.1%}) were positive. "
        f"Allowing for {_described(given['se'], given['sp'])}, the true prevalence was {estimate} "
        f"({_interval(result, limits)})."
    )
    headline = f"True prevalence {estimate} ({_interval(result, limits)})"
    return _answer(result, headline, sentence, _call(tp.prevalence, counts, given))


def _two(entries: Entries) -> dict[str, Any]:
    study, reference = _counts(entries), _counts(entries, "reference_")
    with about("measure") as name:
        compare = _MEASURES[checks.one_of(name, typed(entries, "measure"), _MEASURES)]
    given: dict[str, Any] = {"reference": reference} | _test(entries) | _choices(entries)
    for name in "reference_se", "reference_sp":
        if typed(entries, name):
            given[name] = _accuracy(entries, name)
    result = compare(study, **given)
    test = _described(given["se"], given["sp"])
    if given.keys() & {"reference_se", "reference_sp"}:
        own = _described(*(given.get(f"reference_{name}", given[name]) for name in ("se", "sp")))
        test += f" in the study group, and {own} in the reference group"
    estimate, limits = result.rounded()
    sentence = (
        f"The test was positive in {study[0]:,} of {study[1]:,} in the study group, and in "
        f"{reference[0]:,} of {reference[1]:,} in the reference group. Allowing for {test}, the "
        f"{result.quantity} was {estimate} ({_interval(result, limits)})."
    )
    return _answer(result, result.headline(), sentence, _call(compare, [study], given))


def _size(entries: Entries) -> dict[str, Any]:
    prevalence = proportion(entries, "prevalence")
    given: dict[str, Any] = {name: proportion(entries, name) for name in ("margin", "se", "sp")}
    for name in "population", "cluster_size":
        if typed(entries, name):
            given[name] = _count(entries, name)
    if typed(entries, "icc"):
        given["icc"] = proportion(entries, "icc")
    given |= _choices(entries)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        size = tp.survey_size(prevalence, **given)
    notes = [str(warning.message) for warning in caught if warning.category is UserWarning]
    design = ""
    if "population" in given:
        design = f", from a population of {given['population']:,}"
    if "cluster_size" in given:
        design = (
            f", in {-(-size // given['cluster_size']):,} clusters of "
            f"{given['cluster_size']:,} with an intraclass correlation of {given['icc']:g}"
        )
    return {
        "headline": f"Test {size:,} subjects",
        "basis": "The size comes from the normal approximation. It takes the test's "
        "accuracy as known.",
        "notes": [f"{note[0].upper()}{note[1:]}." for note in notes],
        "sentence": (
            f"To estimate a true prevalence of {_percent(prevalence)} to within "
            f"{100 * given['margin']:.6g} percentage points, with "
            f"{_percent(given.get('level', 0.95))} "
            f"confidence and {_described(given['se'], given['sp'])}, {size:,} subjects are "
            f"needed{design}."
        ),
        "call": _call(tp.survey_size, [prevalence], given),
    }


def _count(entries: Entries, name: str) -> int:
    value = typed(entries, name, required=True)
    with about(name) as spelt:
        # 1.200 could be twelve hundred, or a proportion typed by mistake.
        number = text.number(value, ".")
        if number is None or number % 1 or number < 0 or re.fullmatch(r"\d+\.\d{3}", value):
            raise ValueError(f"{spelt} must be a whole number, got {value!r}")
        return checks.whole_number(spelt, number)


def _counts(entries: Entries, prefix: str = "") -> tuple[int, int]:
    positive, tested = (_count(entries, prefix + name) for name in ("positive", "tested"))
    with about(f"{prefix}positive" if tested else f"{prefix}tested"):
        return checks.counts(
            positive, tested, (option(f"{prefix}positive"), option(f"{prefix}tested"))
        )


def _accuracy(entries: Entries, name: str) -> Accuracy:
    value = typed(entries, name, required=True)
    with about(name) as spelt:
        if (parsed := text.parse_accuracy(spelt, value)) is None:
            raise ValueError(f"{spelt} must be like {text.ACCURACY_SPELLINGS}, got {value!r}")
    return parsed


def _test(entries: Entries) -> dict[str, Any]:
    return {name: _accuracy(entries, name) for name in ("se", "sp")}


def _choices(entries: Entries) -> dict[str, Any]:
    """The level and the method, unless they are the usual ones."""
    given: dict[str, Any] = {}
    if typed(entries, "level") and (level := proportion(entries, "level")) != 0.95:
        given["level"] = level
    if (method := typed(entries, "method")) not in ("", "auto"):
        given["method"] = method
    return given


def _percent(value: float) -> str:
    return f"{100 * value:.8g}%"


def _described(se: Accuracy, sp: Accuracy) -> str:
    def words(value: Accuracy) -> str:
        if isinstance(value, Uniform):
            return f"{_percent(value.low)} to {_percent(value.high)}"
        return _percent(value) if isinstance(value, float) else f"{value} in a validation study"

    return f"a sensitivity of {words(se)} and a specificity of {words(sp)}"


def _interval(result: Estimate, limits: str) -> str:
    return f"{_percent(result.level)} {result.kind} interval {limits}"


def _call(function: Callable[..., object], first: Any, given: dict[str, Any]) -> str:
    """Python that gives the same result. It is made of checked values, and never of typed text."""

    def source(value: object) -> str:
        if isinstance(value, Counts | Uniform):
            return f"tp.{type(value).__name__}{astuple(value)}"
        return repr(value)

    arguments = [*map(source, first), *(f"{name}={source(v)}" for name, v in given.items())]
    return f"import trueprev as tp\n\ntp.{function.__name__}({', '.join(arguments)})"


def _answer(result: Estimate, headline: str, sentence: str, call: str) -> dict[str, Any]:
    return {
        "headline": headline,
        "basis": result.basis(),
        "notes": result.notes,
        "sentence": sentence,
        "call": call,
    }
