"""Which results mean positive and which negative. Anything else must be mapped by the user."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cache, lru_cache

from trueprev.core import checks
from trueprev.core.options import OptionError, about, option
from trueprev.core.wording import plural, some
from trueprev.reading import text
from trueprev.reading.vocabulary import phrases

MEANINGS = ("positive", "negative", "omit")
_MOST_LISTED = 12


def _joined(word: str) -> str:
    """A word without its accents, spaces and hyphens. A sign alone stays as it is."""
    return text.without_accents(word.casefold()).translate(str.maketrans("", "", " _-.")) or word


@cache
def _words(positive: str, negative: str, language: str | None = None) -> dict[str, str]:
    words = dict.fromkeys(map(_joined, phrases(positive, language)), "positive")
    return words | dict.fromkeys(map(_joined, phrases(negative, language)), "negative")


_WORDS = _words("positive result", "negative result") | _words("yes", "no")


@lru_cache(maxsize=50_000, typed=True)
def _spelling(cell: str) -> str:
    """One spelling for "Non-reactive" and "nonreactive", for 1 and 1.0, and for every dash."""
    plain = unicodedata.normalize("NFKC", text.key(cell)).translate(str.maketrans("−–—", "---"))
    if (value := text.number(cell, ".")) is not None and "(" not in plain:
        return f"{value:.15g}"
    joined = _joined(plain)
    return joined if joined in _WORDS and joined != "+" else plain


def is_word(cell: str, of_a_test: bool = False, language: str | None = None) -> bool:
    """Whether a cell reads as a result; or, more strictly, as one that only a test gives."""
    if _spelling(cell) in _words("positive result", "negative result", language):
        return True
    return not of_a_test and _spelling(cell) in _words("yes", "no", language)


def is_result(cell: str, language: str | None) -> bool:
    return is_word(cell, language=language) or _spelling(cell) in ("0", "1")


def checked_map(given: object) -> dict[str, str]:
    """A user's meanings, by the spelling of the value."""
    if not isinstance(given, Mapping | None):
        raise TypeError(f"map must be a dict such as {{'equivocal': 'omit'}}, got {given!r}")
    with about("map"):
        return {
            _spelling(str(value)): checks.one_of(
                f"the meaning of {value!r}", text.key(str(meaning)), MEANINGS
            )
            for value, meaning in (given or {}).items()
        }


def unused(user: dict[str, str], cells: Iterable[str]) -> list[str]:
    """A note on the user's meanings that apply to nothing."""
    idle = user.keys() - {_spelling(cell) for cell in cells}
    if not idle:
        return []
    return [f"No result or column is called {some(sorted(idle))}, which {option('map')} names."]


def mapped(cell: str, user: dict[str, str]) -> str | None:
    return user.get(_spelling(cell))


def is_positive(cell: str, user: dict[str, str]) -> bool:
    """Whether a cell reads as positive on its own, without the checks of `meanings`."""
    spelling = _spelling(cell)
    return user.get(spelling, "positive" if spelling == "1" else _WORDS.get(spelling)) == "positive"


def meanings(
    everywhere: set[str], used: Counter[str], user: dict[str, str], column: str
) -> dict[str, str]:
    """The meaning of each value in `used`: one of `MEANINGS`, or "missing".

    `everywhere` has the column's values before any rows were filtered out.
    """
    seen = {_spelling(cell) for cell in everywhere}
    known = dict(_WORDS)
    codes = {value for value in seen if text.number(value, ".") is not None} - {"0", "1"}
    # Among other codes, 1 can mean negative (1/2) or doubtful (0/1/2).
    if not codes or ("0" in seen and all(user.get(code) == "omit" for code in codes)):
        known |= {"1": "positive", "0": "negative"}
    # Beside words or digits, a dash is as likely to mean "not tested".
    if "+" not in seen and any(value in known and value != "-" for value in seen):
        del known["-"]
    known |= user
    result, unknown = {}, Counter[str]()
    for cell, count in used.items():
        spelling = _spelling(cell)
        if spelling in known or (text.is_missing(cell) and spelling != "-"):
            result[cell] = known.get(spelling, "missing")
        else:
            unknown[text.label(cell)] += count
    if unknown:
        raise _unknown(unknown, column)
    return result


def how_to_map(value: str) -> str:
    """The option that gives a value a meaning, for a message. It suggests none of them."""
    return f"{option('map', {value: 'MEANING'})}; the meanings are positive, negative and omit"


def _unknown(values: Counter[str], column: str) -> OptionError:
    """The error for values with no known meaning. It never suggests what one of them means."""
    commonest = values.most_common(_MOST_LISTED)
    listing = ", ".join(f"{value[:40]!r} ({plural(n, 'row')})" for value, n in commonest)
    if len(values) > _MOST_LISTED:
        listing += f" and {len(values) - _MOST_LISTED:,} more"
    message = (
        f"column {column!r} has results that could mean more than one thing: {listing}. Say what "
        f"each means, as in {how_to_map(commonest[0][0][:40])}"
    )
    if any(text.any_number(value.lstrip("<>=≤≥ ").removeprefix("1:")) for value in values):
        message += f". If they are readings, such as titres, give a {option('cutoff')}"
        if len(values) > _MOST_LISTED:
            return OptionError("cutoff", message)
    return OptionError("map", message)
