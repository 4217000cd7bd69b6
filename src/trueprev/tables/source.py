"""Rows of text from a CSV file, a workbook or a DataFrame, one at a time."""

import codecs
import csv
import datetime
import io
import os
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from trueprev.tables.text import Merged, Number, key, some

MOST_BYTES = 2_000_000_000
MOST_UNPACKED = 300_000_000
_BLOCK = 1 << 22
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame
Rows: TypeAlias = Iterator[
    tuple[Any, list[str]]
]  # Each row's number, as its user sees it, and cells.


@dataclass(frozen=True)
class Reading:
    """One way to read a source: a separator for text, or a sheet of a workbook."""

    description: str
    rows: Callable[[], Rows]
    decimal: str = "."
    sheet: str | None = None
    is_text: bool = False
    is_frame: bool = False
    notes: tuple[str, ...] = ()


def readings(source: Source, sheet: str | int | None, encoding: str | None) -> list[Reading]:
    """The ways in which a source might be read."""
    if not isinstance(source, str | os.PathLike | pd.DataFrame):
        raise TypeError(
            f"the data must be a file's path or a DataFrame, got {type(source).__name__}"
        )
    if isinstance(source, pd.DataFrame):
        result = [Reading("a DataFrame", lambda: _frame_rows(source), is_frame=True)]
    else:
        path = Path(source).expanduser()
        if not path.is_file():
            raise FileNotFoundError(f"there is no file {str(source)!r}")
        if (size := path.stat().st_size) > MOST_BYTES:
            raise ValueError(
                f"{path.name} must be at most {MOST_BYTES // 10**6:,} MB, got "
                f"{size // 10**6:,} MB; "
                "add its rows up into counts first"
            )
        with path.open("rb") as file:
            start = file.read(4096)
        if start.startswith(b"PK\x03\x04"):
            return _sheets(path, sheet)
        if start.startswith((b"\xd0\xcf\x11\xe0", b"%PDF", b"\x1f\x8b")):
            raise ValueError(
                f"{path.name} is an old or locked workbook, a PDF or an archive; save it as "
                "xlsx or CSV"
            )
        result = _separators(path, *_encoding(path, start, encoding))
    if sheet is not None:
        raise ValueError(f"--sheet {sheet!r} was given, but the data are not an xlsx workbook")
    return result


def as_text(value: Any, pattern: str = "") -> str:
    """A typed value as the text that its owner sees."""
    if isinstance(value, str):
        return value
    if value is None or pd.isna(value) is True:
        return ""
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, Real) and not isinstance(value, bool):
        # Fifteen digits are what a spreadsheet shows: 5.000000000000001 is 5.
        text = str(value) if isinstance(value, Integral) else f"{float(value):.15g}"
        return Number(text.zfill(len(pattern)) if set(pattern) == {"0"} else text)
    return str(value)


def _frame_rows(frame: pd.DataFrame) -> Rows:
    labels = frame.index
    # An index counts as columns if it has names, or holds labels such as "Total".
    for level, name in enumerate(labels.names):
        values = labels.get_level_values(level)
        if name not in frame.columns and (name is not None or values.dtype.kind == "O"):
            frame = frame.copy(deep=False)
            frame.insert(0, "index" if name is None else name, values.array, allow_duplicates=True)
    yield "header", [as_text(name) for name in frame.columns]
    for start in range(0, len(frame), 100_000):
        block, columns = frame.iloc[start : start + 100_000], []
        for _, column in block.items():
            try:
                codes, values = pd.factorize(column)
            except TypeError:  # Cells that hold lists.
                codes, values = pd.factorize(column.map(str))
            columns.append(pd.array([*map(as_text, values), ""], dtype=object).to_numpy()[codes])
        yield from zip(block.index, map(list, zip(*columns, strict=True)), strict=True)


def _encoding(path: Path, start: bytes, given: str | None) -> tuple[str, tuple[str, ...]]:
    if given is not None:
        try:
            b"\0\0\0\0".decode(given)
        except LookupError:
            raise ValueError(f"--encoding must be a name such as cp1251, got {given!r}") from None
        return given, ()
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name, ()
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be", ()
    valid = invalid = False
    with path.open("rb") as file:
        while block := file.read(_BLOCK) + file.readline(_BLOCK):
            if not block.isascii():
                text = block.decode("utf-8", "surrogateescape")
                invalid |= bool(re.search("[\udc80-\udcff]", text))
                valid |= bool(re.search("[^\0-\x7f\udc80-\udcff]", text))
    if valid or not invalid:
        return "utf-8", ()
    return "cp1252", (
        "The file is not UTF-8, so it was read as Windows Western (cp1252). If names look wrong, "
        "give its code page with --encoding, such as cp1250, cp1251 or gbk.",
    )


def _separators(path: Path, encoding: str, notes: tuple[str, ...]) -> list[Reading]:
    def reading(separator: str, skip: bool) -> Reading:
        name = _SEPARATORS.get(separator, repr(separator))
        return Reading(
            f"{path.name} ({encoding.removesuffix('-sig')}, separated by {name})",
            lambda: _text_rows(path, encoding, separator, skip),
            decimal="," if separator == ";" else ".",
            is_text=True,
            notes=notes,
        )

    with path.open(encoding=encoding, errors="replace") as file:
        declared = re.fullmatch(
            r'\ufeff?"?sep=(.)"?[,;\t ]*\n?', file.readline(1000), re.IGNORECASE
        )
    return [reading(declared[1], True)] if declared else [reading(s, False) for s in _SEPARATORS]


def _text_rows(path: Path, encoding: str, separator: str, skip: bool) -> Rows:
    with path.open(encoding=encoding, newline="") as file:
        reader, line, number = csv.reader(file, delimiter=separator, skipinitialspace=True), 0, 0
        try:
            for number, cells in enumerate(reader, 1):
                # A stray quotation mark makes one cell of the rows that follow it.
                if reader.line_num > line + 1 and _swallowed(cells, separator):
                    raise csv.Error
                line = reader.line_num
                if number > skip:
                    yield number, cells
        except csv.Error:
            raise ValueError(
                f"line {line + 1} of {path.name} has a quotation mark that is not closed, "
                "or is not part of a table"
            ) from None
        except UnicodeError:
            with path.open(encoding=encoding, errors="replace") as again:
                line = next((i for i, text in enumerate(again, 1) if "\ufffd" in text), number)
            raise ValueError(
                f"line {line} of {path.name} is not {encoding.removesuffix('-sig')} text; save the "
                "file as UTF-8, or name its code page with --encoding"
            ) from None


def _swallowed(cells: list[str], separator: str) -> bool:
    """Whether a later line of some cell has as many separators as a row of its own."""
    lines = (line for cell in cells for line in cell.splitlines()[1:])
    return any(line.count(separator) >= max(len(cells) - 1, 1) for line in lines)


def _open_workbook(path: Path) -> Any:
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked <= MOST_UNPACKED:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # They concern styles, which are not used.
                return openpyxl.load_workbook(
                    io.BytesIO(path.read_bytes()), read_only=True, data_only=True
                )
    except Exception:
        raise ValueError(
            f"{path.name} is not a readable xlsx workbook; save it as xlsx or CSV"
        ) from None
    raise ValueError(
        f"{path.name} must unpack to at most {MOST_UNPACKED // 10**6} MB, got "
        f"{unpacked // 10**6:,} MB; save it as CSV"
    )


def _sheets(path: Path, wanted: str | int | None) -> list[Reading]:
    sheets = _open_workbook(path).worksheets
    chosen = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    if wanted is not None:
        chosen = [sheet for sheet in sheets if key(sheet.title) == key(str(wanted))]
        chosen = chosen or [sheet for i, sheet in enumerate(sheets, 1) if str(i) == str(wanted)]
    if not chosen:
        raise ValueError(f"--sheet must be one of {some(s.title for s in sheets)}, got {wanted!r}")

    def reading(sheet: Any) -> Reading:
        description = f"{path.name} (sheet {sheet.title!r})"
        return Reading(description, lambda: _sheet_rows(sheet, description), sheet=sheet.title)

    return [reading(sheet) for sheet in chosen]


def _sheet_rows(sheet: Any, description: str) -> Rows:
    from openpyxl.utils import range_boundaries

    try:
        # A label merged down several rows is stored in the first alone.
        merged: dict[int, list[tuple[int, int]]] = {}
        with sheet._get_source() as xml:
            for match in re.finditer(rb'mergeCell ref="([A-Z\d:]+)"', xml.read()):
                left, top, _, bottom = range_boundaries(match[1].decode())
                merged.setdefault(top, []).append((left - 1, bottom))
        sheet.reset_dimensions()
        running: dict[int, tuple[str, int]] = {}
        for number, row in enumerate(sheet.iter_rows(), 1):
            cells = [as_text(cell.value, cell.number_format or "") for cell in row]
            cells += [""] * (max([-1, *running]) + 1 - len(cells))
            for column, (text, bottom) in running.items():
                cells[column] = Merged(text) if number <= bottom else cells[column]
            starting = [pair for pair in merged.get(number, ()) if pair[0] < len(cells)]
            running.update({column: (cells[column], bottom) for column, bottom in starting})
            yield number, cells
    except Exception:
        raise ValueError(f"{description} is damaged; save it again as xlsx or CSV") from None
