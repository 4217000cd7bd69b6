"""The one reader: from a file or DataFrame, as it is, to counts by group."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from trueprev.core.display import Sentences, Table, say, table
from trueprev.core.options import OptionError, option
from trueprev.core.wording import some
from trueprev.reading import outcomes
from trueprev.reading.counting import Counted, count
from trueprev.reading.filters import Where
from trueprev.reading.formats.source import Source
from trueprev.reading.records import Progress
from trueprev.reading.settings import BandsGiven, Cutoff, ReadSettings, columns, read_settings


@dataclass(frozen=True, repr=False, eq=False)
class Survey:
    """Counts by group, and an account of how they were read.

    Attributes
    ----------
    by : dict
        For each grouping column as it was asked for, its name in `counts`.
    counts : DataFrame
        The grouping columns; ``positive`` and ``tested``; ``omitted``, the subjects left out for
        want of a clear result; and ``missing``, the rows left out for a missing value.
    read : tuple of str
        What was recognised.
    notes : tuple of str
        What was left out or merged.
    warnings : tuple of str
        Doubts about the counts themselves.
    """

    by: dict[Hashable, str]
    counts: pd.DataFrame
    read: tuple[str, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return "\n".join(map(repr, self._parts()))

    def _repr_html_(self) -> str:
        return "".join(part._repr_html_() for part in self._parts())

    def _parts(self) -> tuple[Sentences, Table]:
        return say(self.read, self.notes, self.warnings), table(self.counts.head(20))


def read_survey(
    data: Source,
    *,
    by: str | Collection[str] = (),
    positive: str | None = None,
    tested: str | None = None,
    negative: str | None = None,
    result: str | Sequence[str] | None = None,
    cutoff: Cutoff | Sequence[Cutoff] = None,
    bands: BandsGiven = None,
    dates: str | None = None,
    where: Where = None,
    map: Mapping[object, str] | None = None,
    sheet: str | int | Sequence[str | int] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    progress: Progress | None = None,
) -> Survey:
    """Read counts, or one row per subject, and add them up by group.

    Each argument is the command line's option of the same name.

    Parameters
    ----------
    data : path or DataFrame
        A file, such as CSV, xlsx or Stata, or a DataFrame.
    by : str or list of str
        The columns whose labels define the groups.
    positive, tested, negative : str, optional
        The columns of counts, for when the usual names are absent or ambiguous.
    result : str or list of str, optional
        The column with each subject's result or reading. With `tested`, it reads a table of
        frequencies. Several are counted one by one, and named in a first column, ``result``.
    cutoff : float, str or list, optional
        Turns readings into results. ``1.1`` is positive at or above 1.1, ``"<35"`` is positive
        below 35, and ``"0.8..1.1"`` makes the band between unclear. Give one for all results, or
        a list with one for each, and None for a column that needs none.
    bands : str, list of str or dict, optional
        Cuts a column of `by` or `where` into bands, as ``"age=0,18,65"`` or
        ``{"age": [0, 18, 65]}``; or its dates into periods, as ``"date=month"``. The periods are
        week, month, quarter and year.
    dates : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year, if the dates in a banded column do not settle it.
    where : str, list of str or dict, optional
        Rows to keep, as ``"round=1"``, ``"site!=pilot"`` or ``{"round": [1, 2]}``.
    map : dict, optional
        The meaning of unclear results: ``"positive"``, ``"negative"`` or ``"omit"``.
    sheet : str, int or list, optional
        A workbook's sheet, by name or by number from 1. Several are counted one by one, and named
        in a first column, ``sheet``.
    encoding : str, optional
        A text file's code page, if it is neither Unicode nor Windows Western.
    decimal : {".", ","}, optional
        The decimal mark, if a count such as ``1.000`` could be read either way.
    progress : callable, optional
        Called now and then with a line on how far the work has got.

    Returns
    -------
    Survey

    Examples
    --------
    >>> herds = pd.DataFrame({"Herd": ["A", "A", "B"], "Result": ["pos", "neg", "Reactive"]})
    >>> read_survey(herds, by="herd").counts
      Herd  positive  tested  omitted  missing
    0    A         1       2        0        0
    1    B         1       1        0        0
    """
    settings = read_settings(
        positive=positive,
        tested=tested,
        negative=negative,
        result=result,
        cutoff=cutoff,
        bands=bands,
        dates=dates,
        where=where,
        map=map,
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
    )
    asked = columns("by", by)
    parts = [count(data, asked, settings, part, progress) for part in settings.parts]
    return as_survey(parts, settings)


def as_survey(parts: list[Counted], settings: ReadSettings) -> Survey:
    """The counts of every part of the data in one table, with one account of them."""
    if len({part.labels for part in parts}) < len(parts):
        name = settings.part_columns[-1]
        listing = some(", ".join(part.labels) for part in parts)
        raise OptionError(name, f"{option(name)} must not name one thing twice, got {listing}")
    tables = []
    for part in parts:
        # Sheets may spell a column's name in different ways. The first one's is used.
        counts = part.counts.rename(
            columns={part.by[c]: name for c, name in parts[0].by.items() if c in part.by}
        )
        labels = pd.DataFrame(
            dict(zip(settings.part_columns, part.labels, strict=True)), counts.index
        )
        tables.append(counts if labels.columns.empty else labels.join(counts))

    def gathered(sentences: list[list[str]]) -> tuple[str, ...]:
        """Each part's sentences after its name. What all the parts share is said once."""
        found = []
        for part, own in zip(parts, sentences, strict=True):
            for sentence in own:
                shared = all(sentence in other for other in sentences)
                found.append(sentence if shared else f"{', '.join(part.labels)}: {sentence}")
        return tuple(dict.fromkeys(found))

    unused = outcomes.unused(dict(settings.meanings), (c for part in parts for c in part.mappable))
    return Survey(
        by=parts[0].by,
        counts=pd.concat(tables, ignore_index=True),
        read=gathered([part.account.read for part in parts]),
        notes=gathered([part.account.notes + unused for part in parts]),
        warnings=gathered([part.account.warnings for part in parts]),
    )
