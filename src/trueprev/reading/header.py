"""Find a table's header among titles and other clutter."""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, zip_longest

from trueprev.core.options import OptionError, about, option
from trueprev.core.wording import some
from trueprev.reading import outcomes, text
from trueprev.reading.account import Account
from trueprev.reading.formats.cells import as_text
from trueprev.reading.formats.rows import RawTable, Row, Run, Wanted
from trueprev.reading.formats.source import Source, raw_tables
from trueprev.reading.roles import role

_PREVIEW = 200


@dataclass(frozen=True)
class Column:
    """A column that the user named with an option. `otherwise` is what else the option may do."""

    option: str
    name: Hashable
    otherwise: str = ""


@dataclass(frozen=True)
class Header:
    """A source whose header has been found."""

    table: RawTable
    skipped: int
    number: object
    cells: list[str]
    preview: list[list[str]]

    @cached_property
    def names(self) -> dict[int, str]:
        """The named columns by place. An unnamed first column, of row names, is "column 1"."""
        named = {i: text.label(cell) for i, cell in enumerate(self.cells) if text.label(cell)}
        return named if 0 in named or not any(self.sample(0)) else {0: "column 1", **named}

    @property
    def is_whole(self) -> bool:
        """Whether the preview has every row."""
        return self.skipped + 1 + len(self.preview) < _PREVIEW

    def sample(self, place: int) -> list[str]:
        """A column's first values that are not blank."""
        return [row[place] for row in self.preview if place < len(row) and row[place].strip()]

    def has(self, name: str) -> bool:
        return text.letters(name) in map(text.letters, self.names.values())

    def find(self, column: Column) -> int:
        """The place of a column that the user named, exactly or but for case and punctuation."""
        name = as_text(column.name)
        with about(column.option) as spelt:
            for spell in (text.label, text.key, text.letters):
                places = [i for i, own in self.names.items() if spell(own) == spell(name)]
                if len(places) == 1:
                    return places[0]
                if places:
                    numbers = some(place + 1 for place in places)
                    raise ValueError(
                        f"{option(column.option, name)} fits columns {numbers}; rename all but one"
                    )
            rule = f"name a column or {column.otherwise}" if column.otherwise else "name a column"
            raise ValueError(f"{spelt} must {rule}, got {name!r}; {self.listing()}")

    def listing(self) -> str:
        return f"the columns of {self.table.description} are {some(self.names.values(), 30)}"

    def body(self, account: Account, wanted: Wanted | None = None) -> Iterator[Row | Run]:
        """The rows of data, each as wide as the header; in runs, if possible, when `wanted`."""
        parts = self.table.runs(wanted) if wanted and self.table.runs else self.table.rows()
        width, last, separator = len(self.cells), max(self.names), self.table.separator
        short: list[object] = []
        joined: list[object] = []
        repeated: list[object] = []
        for part in islice(parts, self.skipped + 1, None):
            if isinstance(part, Run):
                yield part
                continue
            number, cells = part
            if len(cells) != width:
                if separator and "".join(cells[width:]).strip():
                    account.fault(
                        number,
                        f"row {number} has {len(cells)} cells but the header has {width}; put "
                        "quotation marks around a value that contains the separator",
                    )
                    continue
                if separator and 1 < len(cells) <= last and len(short) < 5:
                    short.append(number)
                cells = cells[:width] + [""] * (width - len(cells))
            content = "".join(cells)
            if separator and "\n" in content and _reads_as_rows(cells, separator):
                joined.append(number)
            if cells == self.cells and width > 1:
                repeated.append(number)
            elif content.strip():
                yield number, cells
        account.notes[:0] = self.table.notes
        if repeated:
            account.notes.append(
                f"The header recurs in rows {some(repeated)}; the tables were joined."
            )
        if short:
            account.notes.append(
                f"Some rows, such as {some(short)}, have fewer cells than the header. They were "
                "taken to lack the last ones: check that their values are in the right columns."
            )
        if joined:
            account.warn(
                f"Quotation marks join several lines into one row, in row {some(joined)}. Each of "
                "those lines looks like a row of its own: if it is one, remove the marks."
            )


def _reads_as_rows(cells: list[str], separator: str) -> bool:
    """Whether a row's lines could each be a row, as they are between two stray quotation marks.

    The first line then has all its separators, those after the mark being inside the cell.
    """
    lines = separator.join(cells).split("\n")
    return all(line.count(separator) == len(cells) - 1 for line in lines[:2])


def find_header(
    source: Source, sheet: str | int | None, encoding: str | None, named: Iterable[Column]
) -> Header:
    """The row, under any titles, that looks most like a header with the `named` columns."""
    wanted = {text.letters(as_text(column.name)) for column in named}
    found, errors = [], []
    for table in raw_tables(source, sheet, encoding):
        rows: list[tuple[object, list[str]]] = []
        try:
            rows.extend(islice(table.rows(), _PREVIEW))
        except ValueError as error:  # The wrong separator can make quotation marks look stray.
            errors.append(error)
        if scored := list(_scored(table, rows, wanted)):
            found.append(max(scored, key=lambda pair: pair[0]))
    if not found:
        raise errors[0] if errors else ValueError("the data are empty")
    best = max(found, key=lambda pair: pair[0])
    # A sheet that cannot be read may be the one with the data. And a separator that is not in
    # the file gives no error, but only one column.
    if errors and (best[1].table.sheet or len(best[1].cells) == 1):
        raise errors[0]
    if best[1].table.sheet:
        likely = [header for score, header in found if score[0] or not best[0][0]]
        # A sheet that describes the columns has their names, but no results below them.
        likely = [header for header in likely if _has_results(header, wanted)] or likely
        if len(likely) > 1:
            raise OptionError(
                "sheet",
                f"several sheets could hold the data: {some(h.table.sheet for h in likely)}. Pick "
                f"one with {option('sheet')}, or several",
            )
        return likely[0]
    return best[1]


def _has_results(header: Header, wanted: set[str]) -> bool:
    """Whether a column with a usual or a wanted name holds mostly numbers or results."""
    for place, name in header.names.items():
        if role(name) or text.letters(name) in wanted:
            cells = [cell for cell in header.sample(place) if not text.is_missing(cell)]
            data = [c for c in cells if outcomes.is_word(c) or any(map(str.isdigit, c[:3]))]
            if data and len(data) >= len(cells) / 2:
                return True
    return False


def _scored(
    table: RawTable, rows: list[tuple[object, list[str]]], wanted: set[str]
) -> Iterator[tuple[tuple[int, int], Header]]:
    is_below_names = False
    for skipped, (number, cells) in enumerate(rows[: 1 if table.is_frame else 50]):
        if skipped and any(map(role, cells)) and any(map(role, upper := rows[skipped - 1][1])):
            # In a header of two rows, a name with nothing below it stands for both.
            cells = [c if c.strip() else u for c, u in zip_longest(cells, upper, fillvalue="")]
        header = Header(table, skipped, number, cells, [row for _, row in rows[skipped + 1 :]])
        filled = [(place, cell) for place, cell in enumerate(cells) if cell.strip()]
        if not filled:
            continue
        # "Positive" above counts is a name; in a column of results it is just another result.
        above = [row for _, row in rows[:skipped]]
        roles: set[str | None] = {None}
        tried: set[str] = set()
        for place, cell in filled:
            # In a wide table of results, a row has the same few words many times.
            if role(cell) not in roles and cell not in tried:
                tried.add(cell)
                if not _among_results(cell, place, header, above):
                    roles.add(role(cell))
        # One word such as "neg" or "-" does not make a header of a row of data, or of units.
        if _names_every_column(header):
            is_below_names = True
        elif is_below_names and roles in ({None, "positive"}, {None, "negative"}):
            roles = {None}
        score = len(roles - {None}) + 2 * len(wanted & {text.letters(cell) for _, cell in filled})
        # Side tables can make a data row wider than the header, but not its unbroken start.
        start = next(
            (i for i, (place, _) in enumerate(filled) if place > filled[0][0] + i), len(filled)
        )
        yield (score, start), header


def _names_every_column(header: Header) -> bool:
    """Whether each column of the first rows below has a name of its own, with a letter in it."""
    used = {place for row in header.preview[:5] for place, cell in enumerate(row) if cell.strip()}
    names = {header.cells[place].strip() for place in used if place < len(header.cells)} - {""}
    return len(names) == len(used) and all(any(map(str.isalpha, name)) for name in names)


def _among_results(cell: str, place: int, header: Header, above: list[list[str]]) -> bool:
    if not outcomes.is_word(cell) and role(cell) != "unclear":
        return False
    below = header.sample(place)
    if not any(text.number(other, ".") is not None for other in below):
        return True
    others = below + [row[place] for row in above if place < len(row)]
    return sum(map(outcomes.is_word, others)) > len(others) / 2
