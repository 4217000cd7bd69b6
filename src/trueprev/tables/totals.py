"""Keep a table of counts from counting anyone twice."""

import re

import numpy as np
import pandas as pd

from trueprev.tables import text
from trueprev.tables.records import each

_SURE = re.compile(r"(grand |sub ?)?(totals?|totaa?l|totale)|overall|gesamt|insgesamt|summe")
_POSSIBLE = re.compile(r"(all|both|sum|combined|pooled|(sub)?total|overall)( .*)?|.* (sub)?total")


def without_totals(
    counts: pd.DataFrame, labels: dict[str, pd.Series], groups: list[str]
) -> tuple[pd.Series, list[str], list[str]]:
    """Which rows to use, notes on those left out, and warnings about the result.

    `counts` has each row's "row", "positive" and "tested"; `labels` has every other column.
    """
    warnings: list[str] = []
    marks = pd.DataFrame(
        {name: _marks(counts, name, cells, warnings) for name, cells in labels.items()},
        index=counts.index,
    )
    marks = marks.loc[:, marks.any()]
    used = ~marks.any(axis=1)
    if used.all():
        used.iloc[-1:] = not _last_is_the_sum(counts, labels, warnings)
    else:
        used = _best_level(counts, marks, labels, groups, warnings)
    left = counts["row"][~used]
    notes = [f"Left out {text.plural(left.size, 'row')} of totals: {text.some(left)}."] * bool(
        left.size
    )
    if (kept := used & marks.any(axis=1)).any():
        notes.append(
            f"Used the totals where a group has no other counts: rows {text.some(counts['row'][kept])}."
        )
    others = {name: cells[used] for name, cells in labels.items() if name not in groups}
    return used, notes, warnings + _stacked(counts["tested"][used], others)


def _marks(counts: pd.DataFrame, name: str, cells: pd.Series, warnings: list[str]) -> pd.Series:
    """The rows that one column calls totals. "All" or "Total IgG" must also add up like one."""
    spelt = each(cells, lambda cell: " ".join(text.words(cell)))
    sure = each(spelt, _SURE.fullmatch).astype(bool)
    possible = each(spelt, _POSSIBLE.fullmatch).astype(bool) & ~sure
    if (sure | possible).all() and not (sure.any() and possible.any()):
        return sure & False
    rest = counts.loc[~sure & ~possible, ["positive", "tested"]].sum()
    if np.allclose(counts.loc[possible, ["positive", "tested"]].sum(), rest, rtol=0.02):
        return sure | possible
    if possible.any():
        first = text.label(cells[possible].iloc[0])
        warnings.append(
            f"Rows with {first!r} in column {name!r} do not add up like totals, so they were counted "
            f'as data. If they are totals, add --where "{name}!={first}".'
        )
    return sure


def _last_is_the_sum(
    counts: pd.DataFrame, labels: dict[str, pd.Series], warnings: list[str]
) -> bool:
    """Whether the last row is a total that is unlabelled, or labelled in another language."""
    values = counts[["positive", "tested"]]
    if len(values) < 3 or not values.iloc[-1].eq(values.iloc[:-1].sum()).all():
        return False
    unlabelled = any(
        not text.label(cells.iloc[-1]) and text.label(cells.iloc[0]) for cells in labels.values()
    )
    if unlabelled or (values["tested"] > 0).sum() > 3:
        return True
    warnings.append(
        f"Row {counts['row'].iloc[-1]} is the sum of the rows above it, but was counted as data. "
        "If it is a total, label it Total."
    )
    return False


def _best_level(
    counts: pd.DataFrame,
    marks: pd.DataFrame,
    labels: dict[str, pd.Series],
    groups: list[str],
    warnings: list[str],
) -> pd.Series:
    """In each group, the rows at the finest level of detail that holds any subjects."""
    keys = [each(labels[name], text.key) for name in groups]
    group = counts.groupby(keys, sort=False).ngroup() if keys else pd.Series(0, counts.index)
    level = marks.groupby([marks[name] for name in marks]).ngroup()
    rows = pd.DataFrame(
        {"group": group, "level": level, "depth": marks.sum(axis=1), "tested": counts["tested"]}
    )
    rows = rows[~marks[[name for name in groups if name in marks]].any(axis=1)]
    sums = rows.groupby(["group", "level", "depth"], as_index=False)["tested"].sum()
    ranked = sums.assign(empty=sums["tested"] == 0).sort_values(
        ["empty", "depth", "tested"], ascending=[True, True, False]
    )
    best = ranked.drop_duplicates("group").set_index("group")
    beyond = sums[sums["depth"] > 0].groupby("group")["tested"].max() - best["tested"]
    if extra := int(beyond.clip(lower=0).sum()):
        hint = " ".join(
            f'--where "{name}={text.label(labels[name][marks[name]].iloc[0])}"'
            for name in marks
            if name not in groups
        )
        warnings.append(
            f"The file's totals hold {extra:,} more tested than the rows that they sum up, which "
            f"were used. To use the totals instead, add {hint}."
        )
    return level.eq(group.map(best["level"])) & counts.index.isin(rows.index)


def _stacked(tested: pd.Series, labels: dict[str, pd.Series]) -> list[str]:
    """A warning for a column whose every value repeats the same uneven sample sizes."""
    warnings = []
    for name, cells in labels.items():
        blocks = tested.groupby(each(cells, text.key))
        if 2 <= blocks.ngroups <= len(tested) / 2 and tested.nunique() > 1:
            sizes = (
                {tuple(np.sort(block.fillna(0))) for _, block in blocks}
                if blocks.size().nunique() == 1
                else ()
            )
            if len(sizes) == 1:
                warnings.append(
                    f"The same numbers tested recur for every value of column {name!r}. If those are "
                    f"the same subjects, each was counted {blocks.ngroups} times and the intervals "
                    f"are too short: add --by {name!r}, or pick one value with --where."
                )
    return warnings
