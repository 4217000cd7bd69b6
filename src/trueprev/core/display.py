"""Tables and sentences that look the same in a notebook, the book and a report."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from html import escape
from numbers import Integral, Real
from typing import Any

# These classes stop MathJax from reading a user's dollar signs as formulas.
LITERAL = "tex2jax_ignore mathjax_ignore"
_NUMERIC = re.compile(r"[-+−<]?\d.{0,28}|none|infinity|undefined|empty|reference|")


def _text(value: object, pattern: str | None) -> str:
    if not isinstance(value, Real):
        return "" if value is None else str(value)
    if not math.isfinite(value):
        return "none" if math.isnan(value) else "infinity"
    pattern = pattern or (",d" if isinstance(value, Integral) else ".3f")
    # The "z" shows a negative number that rounds to zero without its minus sign.
    return format(value, "z" + pattern if pattern[0] == "." else pattern)


@dataclass(frozen=True, repr=False)
class Table:
    """Formatted columns under their headings."""

    columns: dict[str, list[str]]

    def _layout(self) -> list[tuple[str, list[str], bool]]:
        """Each column, and whether it holds short numbers, which align to the right."""
        return [
            (name, cells, all(map(_NUMERIC.fullmatch, cells)))
            for name, cells in self.columns.items()
        ]

    def __repr__(self) -> str:
        padded = []
        for name, cells, numeric in self._layout():
            width = max(map(len, [name, *cells]))
            padded.append([c.rjust(width) if numeric else c.ljust(width) for c in (name, *cells)])
        return "\n".join("  ".join(row).rstrip() for row in zip(*padded, strict=True))

    def _repr_html_(self) -> str:
        columns = []
        for name, cells, numeric in self._layout():
            align = f' style="text-align: {"right" if numeric else "left"}"'
            short = all(len(cell) <= 12 for cell in cells)
            wrap = ' class="unbroken"' if numeric or short else ""
            head = f'<th scope="col"{align}>{escape(name)}</th>'
            columns.append([head, *(f"<td{wrap}{align}>{escape(c)}</td>" for c in cells)])
        head, *body = (f"<tr>{''.join(row)}</tr>" for row in zip(*columns, strict=True))
        return (
            f'<div class="trueprev-table {LITERAL}" tabindex="0"><table><thead>{head}</thead>'
            f"<tbody>{''.join(body)}</tbody></table></div>"
        )


def table(columns: Any, formats: str | Mapping[str, str] | None = None) -> Table:
    """A table to show, from a dict of columns, a list of dicts or a DataFrame.

    `formats` is a format for every fractional number, or a format for each named column.

    Examples
    --------
    >>> table({"Group": ["cattle", "sheep"], "Share": [0.0988, 0.047]}, ".1%")
    Group   Share
    cattle   9.9%
    sheep    4.7%
    """
    if isinstance(columns, list):
        columns = {name: [row[name] for row in columns] for name in columns[0]}

    def cell(name: str, value: object) -> str:
        if isinstance(formats, str):
            return _text(value, None if isinstance(value, Integral) else formats)
        return _text(value, (formats or {}).get(name))

    return Table({str(name): [cell(name, v) for v in values] for name, values in columns.items()})


@dataclass(frozen=True, repr=False)
class Sentences:
    """Computed prose, a paragraph to an item. It is never read as Markdown, HTML or maths."""

    items: tuple[str, ...]

    def __repr__(self) -> str:
        return "\n".join(self.items)

    def _repr_html_(self) -> str:
        paragraphs = "".join(f"<p>{escape(item)}</p>" for item in self.items)
        return f'<div class="trueprev-text {LITERAL}">{paragraphs}</div>'


def say(*items: str | Iterable[str]) -> Sentences:
    """Sentences to show as a cell's result."""
    sentences: list[str] = []
    for item in items:
        if isinstance(item, str):
            sentences.append(item)
        else:
            sentences.extend(item)
    return Sentences(tuple(sentences))
