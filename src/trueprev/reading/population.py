"""A population's strata, read from a table and matched to a survey's."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import pandas as pd

from trueprev.core.options import OptionError, option, within
from trueprev.core.wording import some
from trueprev.reading import filters, records, text
from trueprev.reading.account import Account
from trueprev.reading.cutting import classes
from trueprev.reading.formats.source import Source
from trueprev.reading.header import Column, Header, find_header
from trueprev.reading.overlap import once, repeated_sizes
from trueprev.reading.records import Field
from trueprev.reading.settings import ReadSettings

_SIZES = {"population", "pop", "count", "n", "size"}
_SHARES = {"weight", "share", "proportion", "percent", "%"}


def loose(label: str) -> str:
    """What two spellings of a stratum have in common."""
    return text.without_accents(text.key(label))


@dataclass(frozen=True, eq=False)
class Population:
    """`sizes` has each stratum's "size" and "name", indexed by its labels in the `keys` columns."""

    keys: list[str]
    strata: list[str]
    sizes: pd.DataFrame
    account: Account

    def join(self, counts: pd.DataFrame) -> pd.DataFrame:
        """One group's "positive" and "tested" beside the "size" and "name" of all of its strata."""
        index = pd.MultiIndex.from_frame(counts[self.keys].map(loose))
        if (unknown := ~index.isin(self.sizes.index)).any():
            names = counts.loc[unknown, self.keys].agg(", ".join, axis=1)
            raise OptionError(
                "strata",
                f"the survey has strata that the population lacks: {some(names)}. The "
                f"population's include {some(self.sizes['name'], 4)}. Make the labels agree, "
                f"or leave those rows out with {option('where')}",
            )
        sizes = self.sizes
        for level in range(len(self.keys) - len(self.strata)):
            sizes = sizes[sizes.index.get_level_values(level) == index[0][level]]
        summed = counts[["positive", "tested"]].groupby(sizes.index.get_indexer(index)).sum()
        return sizes.reset_index(drop=True).join(summed).fillna(0)


def read_population(
    data: Source,
    strata: list[str],
    by: Sequence[str],
    weight: Column | None,
    settings: ReadSettings,
) -> Population:
    """The survey's grouping columns and filters apply here too, where the table has the column."""
    named = [Column("strata", name) for name in strata]
    header = find_header(data, None, None, [*named, weight] if weight else named)
    keys = [*(name for name in by if header.has(name) and name not in strata), *strata]
    places = [header.find(Column("strata", name)) for name in keys]
    size, account = _size_column(header, places, weight), Account()
    conditions = [c for c in settings.where if header.has(str(c.column.name))]
    in_use = [*places, *(header.find(condition.column) for condition in conditions)]
    bands = {
        place: classes.band_sorter(each, header.names[place], settings)
        for each in settings.bands
        if header.has(str(each.column.name)) and (place := header.find(each.column)) in in_use
    }
    fields: dict[Hashable, Field] = {i: Field(i, bands.get(i)) for i in header.names}
    rows = records.gather(header, fields | {f"raw {i}": Field(i) for i in bands}, account)
    problems = {
        i: classes.settle_bands(rows, i, header.names[i], sorter, account)
        for i, sorter in bands.items()
    }
    wanted = filters.matching(header, rows, conditions, strict=False)
    values = _sizes(header, rows[wanted], size, settings.decimal)
    if (values < 0).any():
        raise ValueError(f"row {rows['row'][values.idxmin()]} of the population has a size below 0")

    names = header.names | dict(zip(places, keys, strict=True))
    cells = {name: rows[i] for i, name in names.items() if i != size}
    raw = {names[i]: rows[f"raw {i}"] for i in bands}
    used = _counted_once(rows, size, values, cells, raw, keys, names[size], account)
    for i, found in problems.items():
        records.report_faults(rows, rows[i], names[i], found[used], account)
    with within("in the population, "):
        account.refuse_faults()
    table = pd.DataFrame({name: records.each(c[used], text.label) for name, c in cells.items()})
    if (blank := table[keys].eq("").any(axis=1) | values[table.index].isna()).any():
        account.notes.append(
            f"Left out rows with no label or size: {some(rows['row'][blank[blank].index])}."
        )
    table = table[~blank]
    if table.empty:
        raise ValueError(f"the population has no row with a size in column {names[size]!r}")
    blocks = [table[name].map(loose) for name in keys]
    if (repeats := table.groupby(blocks).size().max()) > 1:
        varying = [name for name in table if table[name].groupby(blocks).nunique().max() > 1]
        account.notes.append(
            f"Added up as many as {repeats} rows for each stratum, which differ in "
            f"{some([*raw, *varying]) or 'nothing else'}."
        )
    frame = pd.DataFrame(
        {"size": values[table.index], "name": table[strata].agg(", ".join, axis=1)}
    )
    sizes = frame.groupby(blocks, sort=False).agg({"size": "sum", "name": "first"})
    sizes.index = pd.MultiIndex.from_frame(sizes.index.to_frame())
    read = (
        f"Read the population from {header.table.description}: {len(sizes):,} strata by "
        f"{', '.join(keys)}, with sizes in column {names[size]!r}. Labels are matched whatever "
        "their case and accents."
    )
    result = Account([read], [f"Population: {note}" for note in account.notes])
    for warning in account.warnings:
        result.warn(f"Population: {warning}")
    return Population(keys, strata, sizes, result)


def _counted_once(
    rows: pd.DataFrame,
    place: int,
    values: pd.Series,
    cells: dict[str, pd.Series],
    raw: dict[str, pd.Series],
    keys: list[str],
    name: str,
    account: Account,
) -> pd.Index:
    """Of the wanted rows, which have `values`, those that are neither copies nor totals."""
    # Rows of one band are no copies of each other if they were different before it was cut.
    uncut = {f"{column}, as typed": labels for column, labels in raw.items()}
    own = {column: labels[values.index] for column, labels in (cells | uncut).items()}
    copies = repeated_sizes.copies(values, own, [*keys, *uncut], name, account)
    if copies.any():
        # The other labels of the rows that are left describe subjects, and not the population.
        rows, cells = rows.loc[copies.index[~copies]], {key: cells[key] for key in keys}
    wanted = pd.Series(rows.index.isin(values.index), rows.index)
    sizes = records.each(rows[place], text.any_number).astype(float).mask(wanted, values)
    counts = pd.DataFrame({"row": rows["row"], "positive": 0.0, "tested": sizes})
    labels = {column: labels[rows.index] for column, labels in cells.items()}
    raw = {column: labels[rows.index] for column, labels in raw.items()}
    return rows.index[once.counted_once(counts, labels, keys, wanted, account, raw, census=True)]


def _size_column(header: Header, labels: list[int], weight: Column | None) -> int:
    if weight is not None:
        with within(f"with {option('population')}, its table has the sizes, and "):
            return header.find(weight)
    usual = [i for i, name in header.names.items() if set(text.words(name)) & (_SIZES | _SHARES)]
    if len(options := [i for i in usual if i not in labels]) != 1:
        raise OptionError(
            "weight",
            f"name the population's column of sizes with {option('weight')}; {header.listing()}",
        )
    return options[0]


def _sizes(header: Header, rows: pd.DataFrame, place: int, decimal: str | None) -> pd.Series:
    """Counts of people, in which 1.250 can mean 1250; or shares, in which it cannot."""
    cells = rows[place]
    shares = bool(set(text.words(header.names[place])) & _SHARES) or any(
        "%" in cell or (text.any_number(cell) or 0) % 1 for cell in cells
    )
    bare = rows.copy()
    bare[place] = records.each(cells, lambda cell: cell.replace("%", "") if "%" in cell else cell)
    return records.numbers(header, bare, place, decimal, whole=not shares)
