"""A cell of any format, as the text that its owner sees."""

import datetime
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache
from numbers import Integral, Real

import numpy as np

# The text of a formula that has no value. Only a column that is used need be refused for it.
UNCALCULATED = "#UNCALCULATED (open and save the file)"
# Colour codes, control codes other than spaces, and marks of width and of direction.
_INVISIBLE = re.compile(
    r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f-\x9f\u200b\ufeff"
    r"\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069]"
)
_REMEMBERED = 1 << 14


class Number(str):
    """The text of a cell that a workbook or DataFrame holds as a number, so not ambiguous."""


class Merged(str):
    """The text that a cell shows because it is merged with one above. It can be a label only."""


def refuse_uncalculated(cells: Iterable[str], column: str) -> None:
    """Refuse a column that the analysis uses, if any of its formulas has no value."""
    if any(cell == UNCALCULATED for cell in cells):
        raise ValueError(
            f"column {column!r} has formulas that were never calculated; open the file in Excel "
            "and save it (in LibreOffice, press Ctrl+Shift+F9 before saving)"
        )


@lru_cache(maxsize=_REMEMBERED)
def label(cell: str) -> str:
    """A cell as typed, without stray spaces and invisible characters."""
    if not cell.isprintable():
        # Bytes that were never decoded are spelt out, since dropping them could merge labels.
        cell = _INVISIBLE.sub("", cell).encode(errors="backslashreplace").decode()
    return " ".join(unicodedata.normalize("NFC", cell).split())


@lru_cache(maxsize=_REMEMBERED)
def key(cell: str) -> str:
    """What two spellings of one label have in common."""
    return label(cell).casefold()


def as_text(value: object, pattern: str = "") -> str:
    """A typed value as the text that its owner sees.

    Examples
    --------
    >>> as_text(np.float32(1.1)), as_text(5.000000000000001), as_text(7, "000")
    ('1.1', '5', '007')
    """
    if isinstance(value, str):
        return value
    import pandas as pd  # The calculator reads typed text with this module, and has no pandas.

    if value is None or pd.isna(value) is True:
        return ""
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, np.float32 | np.float16):
        # The shortest decimal that gives this value is what was typed: 1.1, not 1.10000002.
        value = float(np.format_float_scientific(value))
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        # Fifteen digits are what a spreadsheet shows: 5.000000000000001 is 5.
        text = str(value) if isinstance(value, Integral) else f"{float(value):.15g}"
        if 1e15 <= abs(float(value)) <= 2**53 and float(value).is_integer():  # A long identifier.
            text = str(int(float(value)))
        return Number(text.zfill(len(pattern)) if set(pattern) == {"0"} else text)
    return str(value)
