"""Find a table's header, and the role of each column."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

from trueprev.tables import outcomes, text
from trueprev.tables.source import Reading, Rows, Source, readings

_PREVIEW = 200
_FILLERS = {"n", "no", "nr", "num", "number", "of", "count", "total"}
_SUBJECTS = {
    "sample",
    "samples",
    "animals",
    "subjects",
    "people",
    "persons",
    "participants",
    "sera",
    "test",
    "tests",
}
# A name has a role if, once the words above are set aside, it is one of these.
_CORES = {
    "positive": {"positive", "positives", "pos", "seropositive", "reactive", "+", "+ ve", "cases", "x", "tested positive", "positive cases", "positive results"},
    "negative": {"negative", "negatives", "neg", "seronegative", "non reactive", "nonreactive", "ve", "tested negative", "negative results"},
    "tested": {"tested", "examined", "sampled", "screened", "size", "denominator"},
    "result": {"result", "results", "outcome", "status", "serostatus"},
    "unclear": {"indeterminate", "equivocal", "inconclusive", "borderline", "doubtful", "invalid", "suspect", "unknown"},
}  # fmt: skip


def role(name: str) -> str | None:
    """What a column of this name usually holds."""
    words = text.words(name)
    if words[-2:] == ["n", "%"]:  # As in "Positive, n (%)".
        words = words[:-1]
    core = " ".join(word for word in words if word not in _FILLERS | _SUBJECTS)
    if not core:
        # "N" and "Total samples" are sizes, but "No.", "Sample" and "Test number" identify a row.
        sizes = {"n", "total", "count", "samples", "tests", "of"}
        return "tested" if sizes & set(words) else None
    for found, cores in _CORES.items():
        if core in cores or core.removeprefix("n") in cores or core.removeprefix("num") in cores:
            return found
    return {"testresult": "result", "samplesize": "tested"}.get(core)


@dataclass(frozen=True)
class Header:
    """A source whose header has been found."""

    reading: Reading
    skipped: int
    number: object
    cells: list[str]
    preview: list[list[str]]

    @property
    def names(self) -> dict[int, str]:
        """The named columns by place. An unnamed first column, of row names, is "column 1"."""
        named = {i: text.label(cell) for i, cell in enumerate(self.cells) if text.label(cell)}
        return named if 0 in named or not any(self.sample(0)) else {0: "column 1", **named}

    def sample(self, place: int) -> list[str]:
        """A column's first values that are not blank."""
        return [row[place] for row in self.preview if place < len(row) and row[place].strip()]

    def find(self, name: str, option: str) -> int:
        """The place of a column that the user named, exactly or but for case and punctuation."""
        if not isinstance(name, str):
            raise TypeError(f"{option} must be a column's name, got {name!r}")
        for spell in (text.label, text.key, _letters):
            places = [i for i, own in self.names.items() if spell(own) == spell(name)]
            if len(places) == 1:
                return places[0]
            if places:
                numbers = text.some(place + 1 for place in places)
                raise ValueError(f"{option} {name!r} fits columns {numbers}; rename all but one")
        raise ValueError(f"{option} must name a column, got {name!r}; {self.listing()}")

    def listing(self) -> str:
        return f"the columns of {self.reading.description} are {text.some(self.names.values(), 30)}"

    def rows(self) -> Rows:
        """The rows below the header that are not blank, each as wide as the header."""
        width, is_text = len(self.cells), self.reading.is_text
        for number, cells in islice(self.reading.rows(), self.skipped + 1, None):
            if len(cells) != width:
                if is_text and "".join(cells[width:]).strip():
                    raise ValueError(
                        f"row {number} has {len(cells)} cells but the header has {width}; put "
                        "quotation marks around a value that contains the separator"
                    )
                cells = cells[:width] + [""] * (width - len(cells))
            if "".join(cells).strip():
                yield number, cells


def _letters(name: str) -> str:
    return "".join(text.words(name)) or name


def find_header(
    source: Source, sheet: str | int | None, encoding: str | None, named: Iterable[str]
) -> Header:
    """The row, under any titles, that looks most like a header with the `named` columns."""
    wanted = {_letters(str(name)) for name in named}
    found, errors = [], []
    for reading in readings(source, sheet, encoding):
        rows: list[tuple[object, list[str]]] = []
        try:
            rows.extend(islice(reading.rows(), _PREVIEW))
        except ValueError as error:  # The wrong separator can make quotation marks look stray.
            errors.append(error)
        if scored := list(_scored(reading, rows, wanted)):
            found.append(max(scored, key=lambda pair: pair[0]))
    if not found:
        raise errors[0] if errors else ValueError("the data are empty")
    best = max(found, key=lambda pair: pair[0])
    tables = [header.reading.sheet for score, header in found if score[0] or not best[0][0]]
    if best[1].reading.sheet and len(tables) > 1:
        raise ValueError(
            f"several sheets could hold the data: {text.some(tables)}. Pick one with --sheet"
        )
    return best[1]


def _scored(
    reading: Reading, rows: list[tuple[object, list[str]]], wanted: set[str]
) -> Iterator[tuple[tuple[int, int], Header]]:
    for skipped, (number, cells) in enumerate(rows[: 1 if reading.is_frame else 50]):
        header = Header(reading, skipped, number, cells, [row for _, row in rows[skipped + 1 :]])
        filled = [(place, cell) for place, cell in enumerate(cells) if cell.strip()]
        if not filled:
            continue
        # "Positive" above counts is a name; in a column of results it is just another result.
        above = [row for _, row in rows[:skipped]]
        roles = {
            role(cell) for place, cell in filled if not _among_results(cell, place, header, above)
        }
        score = len(roles - {None}) + 2 * len(wanted & {_letters(cell) for _, cell in filled})
        # Side tables can make a data row wider than the header, but not its unbroken start.
        start = next(
            (i for i, (place, _) in enumerate(filled) if place > filled[0][0] + i), len(filled)
        )
        yield (score, start), header


def _among_results(cell: str, place: int, header: Header, above: list[list[str]]) -> bool:
    if not outcomes.is_word(cell) and role(cell) != "unclear":
        return False
    others = header.sample(place) + [row[place] for row in above if place < len(row)]
    return not any(text.number(other, ".") is not None for other in header.sample(place)) or (
        sum(map(outcomes.is_word, others)) > len(others) / 2
    )


@dataclass(frozen=True)
class Layout:
    """The places of the columns that hold the data. With `result`, a row is one subject or `tested`."""

    positive: int | None = None
    tested: int | None = None
    negative: int | None = None
    result: int | None = None
    unclear: tuple[int, ...] = ()


def layout(header: Header, given: dict[str, str | None], taken: Iterable[int]) -> Layout:
    """Combine the columns that the user named with those recognised by name or content."""
    places = {r: header.find(name, f"--{r}") for r, name in given.items() if name is not None}
    if len(set(places.values())) < len(places):
        raise ValueError(f"--{' and --'.join(places)} must name different columns")
    free = {i: name for i, name in header.names.items() if i not in {*places.values(), *taken}}

    def candidates(wanted: str) -> list[int]:
        return [i for i, name in free.items() if role(name) == wanted]

    def pick(wanted: str, options: list[int]) -> int | None:
        if wanted not in places and len(options) > 1:
            names = text.some(header.names[i] for i in options)
            raise ValueError(
                f"several columns could be {wanted!r}: {names}. Pick one with --{wanted}"
            )
        return places.get(wanted, options[0] if options else None)

    if "result" in places:
        if places.keys() & {"positive", "negative"}:
            raise ValueError(
                "--result is for one row per subject, so it cannot go with --positive or --negative"
            )
        return Layout(result=places["result"], tested=places.get("tested"))
    positive = pick("positive", candidates("positive"))
    # Naming one denominator overrides the other.
    tested = pick("tested", candidates("tested") * ("negative" not in places))
    negative = pick("negative", candidates("negative") * ("tested" not in places))
    if positive is not None and (tested, negative) != (None, None):
        return Layout(positive, tested, negative, unclear=tuple(candidates("unclear")))

    def mostly(place: int, test: object) -> bool:
        sample = [
            cell
            for cell in header.sample(place)
            if cell.strip() == "-" or not text.is_missing(cell)
        ]
        return sum(map(test, sample)) > len(sample) / 2  # type: ignore[arg-type]

    if positive is not None and not mostly(positive, outcomes.is_result):
        raise ValueError(
            f"column {header.names[positive]!r} holds the positives, but no column is clearly the "
            f"number tested or negative. Name one with --tested or --negative; {header.listing()}"
        )
    by_content = [
        i for i in free if any(outcomes.is_word(c, of_a_test=True) for c in header.sample(i))
    ]
    # A "status" or "outcome" could be anything, so it does not outrank a column of test results.
    plain = [i for i in candidates("result") if "result" in _letters(free[i])]
    named = [positive] if positive is not None else []
    result = pick("result", plain + named or sorted({*candidates("result"), *by_content}))
    if result is None:
        raise ValueError(
            "no column is clearly the positives or the result. For counts, use --positive with "
            f"--tested or --negative; for one row per subject, use --result; {header.listing()}"
        )
    if sizes := [tested] * (tested is not None) or [
        i for i in free if _letters(free[i]) in ("freq", "frequency")
    ]:
        name, size = header.names[result], header.names[sizes[0] or 0]
        raise ValueError(
            f"a row could be one subject, or as many as column {size!r} says. Use --result {name!r} "
            f"for the first, and add --tested {size!r} for the second"
        )
    return Layout(result=result)
