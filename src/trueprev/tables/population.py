"""A population's strata, read from a table and matched to a survey's."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from trueprev.tables import columns, records, text, totals
from trueprev.tables.source import Source

_SIZES = ("population", "pop", "count", "n", "size", "weight", "share", "proportion")


def _loose(label: str) -> str:
    return text.without_accents(text.key(label))


@dataclass(frozen=True, eq=False)
class Population:
    """`sizes` has each stratum's "size" and "name", indexed by its labels in the `keys` columns."""

    keys: list[str]
    strata: list[str]
    sizes: pd.DataFrame
    read: tuple[str, ...]

    @classmethod
    def from_table(
        cls, data: Source, strata: Sequence[str], by: Sequence[str], weight: str | None
    ) -> "Population":
        """Grouping columns that the table also has give each group a population of its own."""
        header = columns.find_header(data, None, None, [*strata, *filter(None, [weight])])
        own = {"".join(text.words(name)) for name in header.names.values()}
        keys = [
            *(name for name in by if "".join(text.words(name)) in own and name not in strata),
            *strata,
        ]
        places = [header.find(name, "--strata") for name in keys]
        options = [
            n
            for i, n in header.names.items()
            if i not in places and set(text.words(n)) & set(_SIZES)
        ]
        if weight is None and len(options) != 1:
            raise ValueError(
                f"name the population's column of sizes with --weight; {header.listing()}"
            )
        size = header.find(options[0] if weight is None else weight, "--weight")
        rows = records.collect(header, header.names, gather=False)
        rows[size] = records.each(
            rows[size], lambda cell: cell.replace("%", "") if "%" in cell else cell
        )
        shares = any((value := text.number(cell, ".")) and 0 < value < 1 for cell in rows[size])
        whole = not shares and all((text.number(cell, None) or 0) % 1 == 0 for cell in rows[size])
        values = records.numbers(header, rows, size, None, whole=whole)
        labels = {
            name: records.each(rows[i], text.label) for name, i in zip(keys, places, strict=True)
        }
        counts = pd.DataFrame({"row": rows["row"], "positive": 0, "tested": values.fillna(0)})
        others = {name: rows[i] for i, name in header.names.items() if i not in [*places, size]}
        used, notes, _ = totals.without_totals(counts, others | labels, keys)
        table = pd.DataFrame(labels)
        used &= table.ne("").any(axis=1) | values.notna()
        if (wrong := used & ~((values >= 0) & table.ne("").all(axis=1))).any():
            raise ValueError(
                f"row {rows['row'][wrong.idxmax()]} of the population must have every label and a "
                f"size of at least 0 in column {header.names[size]!r}"
            )
        table = table[used]
        frame = pd.DataFrame(
            {"size": values[used], "name": table[list(strata)].agg(", ".join, axis=1)}
        )
        sizes = frame.groupby([table[name].map(_loose) for name in keys], sort=False).agg(
            {"size": "sum", "name": "first"}
        )
        sizes.index = pd.MultiIndex.from_frame(sizes.index.to_frame())
        read = (
            f"Read the population from {header.reading.description}: {text.plural(len(sizes), 'stratum').replace('stratums', 'strata')} "
            f"by {', '.join(keys)}, with sizes in column {header.names[size]!r}. Labels are matched "
            "whatever their case and accents."
        )
        return cls(
            keys,
            list(strata),
            sizes,
            (read, *header.reading.notes, *(f"Population: {note}" for note in notes)),
        )

    def join(self, counts: pd.DataFrame) -> pd.DataFrame:
        """One group's "positive" and "tested" beside the "size" and "name" of all of its strata."""
        index = pd.MultiIndex.from_frame(counts[self.keys].map(_loose))
        if (unknown := ~index.isin(self.sizes.index)).any():
            names = counts.loc[unknown, self.keys].agg(", ".join, axis=1)
            raise ValueError(
                f"the survey has strata that the population lacks: {text.some(names)}. The "
                f"population's include {text.some(self.sizes['name'], 4)}. Make the labels agree, "
                "or leave those rows out with --where"
            )
        sizes = self.sizes
        for level in range(len(self.keys) - len(self.strata)):
            sizes = sizes[sizes.index.get_level_values(level) == index[0][level]]
        places = sizes.index.get_indexer(index)
        summed = counts[["positive", "tested"]].groupby(places).sum()
        return sizes.reset_index(drop=True).join(summed).fillna(0)
