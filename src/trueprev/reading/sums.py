"""Add the records up by group, with a note for everything that does not reach the sums."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from trueprev.core.checks import Indices
from trueprev.core.options import option
from trueprev.core.wording import plural, some
from trueprev.reading import records, tallies, text
from trueprev.reading.account import Account
from trueprev.reading.records import Sorter


def by_group(
    counts: pd.DataFrame,
    rows: pd.DataFrame,
    names: dict[int, str],
    needed: list[int],
    account: Account,
) -> pd.DataFrame:
    """The sums of `counts` by the labels in those places of `rows` that have `names`.

    `counts` gains those labels. A record with no label in one of the `needed` places is left out.
    """
    for place, name in names.items():
        counts[name], notes = records.labels(rows, place, name)
        account.notes += notes
    required = sorted({names[place] for place in needed})
    for name in required:
        _doubt_missing_labels(counts[name], account)
    before = len(account.notes)
    _note_missing(counts, rows, account)
    unlabelled = counts[required].eq("").any(axis=1)
    lost = int(counts["tested"][unlabelled].sum())
    reason = f"with no label in {' or '.join(map(repr, required))} ({lost:,} tested)"
    _left_out(rows[unlabelled & counts["missing"].eq(0)], reason, account)
    counts = counts[~unlabelled]
    _note_omitted(counts, account)
    labels = list(names.values())
    if labels:
        summed = counts.groupby(labels, sort=False, as_index=False).sum()
    else:
        summed = counts.sum().to_frame().T
    summed = summed.astype(dict.fromkeys(tallies.COLUMNS, np.int64))
    if not summed["tested"].any():
        reasons = [*account.notes[before:], *account.warnings]
        raise ValueError(" ".join(["no subject with a result is left.", *reasons]))
    if (empty := summed["tested"] == 0).any():
        listing = some(", ".join(row) for row in summed.loc[empty, labels].to_numpy())
        account.notes.append(
            f"Nobody with a result is left in {plural(empty.sum(), 'group')}: {listing}."
        )
    return summed[~empty].reset_index(drop=True)


def note_unused(counts: pd.DataFrame, rows: pd.DataFrame, account: Account) -> None:
    """Note the rows with a missing value, and the subjects with no clear result."""
    _note_missing(counts, rows, account)
    _note_omitted(counts, account)


def _note_missing(counts: pd.DataFrame, rows: pd.DataFrame, account: Account) -> None:
    _left_out(rows[counts["missing"] > 0], "with a missing value", account)


def _note_omitted(counts: pd.DataFrame, account: Account) -> None:
    if omitted := int(counts["omitted"].sum()):
        account.notes.append(f"Left out {plural(omitted, 'subject')} with no clear result.")


def _left_out(rows: pd.DataFrame, reason: str, account: Account) -> None:
    if rows.empty:
        return
    size = rows["repeats"].sum()
    place = (
        f": {some(rows['row'])}" if size == len(rows) else f", first in row {rows['row'].iloc[0]}"
    )
    account.notes.append(f"Left out {plural(size, 'row')} {reason}{place}.")


def _doubt_missing_labels(labels: pd.Series, account: Account) -> None:
    """A label such as NA stays a group, since it can be Namibia or North America."""
    for label in labels.unique():
        if any(map(str.isalpha, label)) and text.is_missing(label):
            account.warn(
                f"{label!r} in column {labels.name!r} was kept as a group, but may mean that the "
                f"value is missing. To leave it out, add "
                f"{option('where', f'{labels.name}!={label}')}.",
                labels.index[labels == label],
            )


def in_natural_order(
    summed: pd.DataFrame, names: dict[int, str], bands: Mapping[int, Sorter]
) -> pd.DataFrame:
    """If any column is banded, sort the groups: bands rise, and other labels keep their order."""
    if not bands.keys() & names.keys():
        return summed
    ranks = []
    for place, name in names.items():
        labels = list(summed[name].unique())
        if place in bands:
            labels = bands[place].in_order(labels)
        ranks.append(summed[name].map({label: i for i, label in enumerate(labels)}).to_numpy())
    return summed.iloc[np.lexsort(ranks[::-1])].reset_index(drop=True)


def rows_of(counts: pd.DataFrame, summed: pd.DataFrame, names: list[str]) -> Indices:
    """For each record of `counts`, the row of `summed` that has its labels, or -1."""
    if not names:
        return np.zeros(len(counts), np.intp)
    rows = pd.MultiIndex.from_frame(summed[names])
    return rows.get_indexer(pd.MultiIndex.from_frame(counts[names]))


def warnings_by_group(
    summed: pd.DataFrame, everything: pd.DataFrame, names: dict[int, str], account: Account
) -> list[tuple[str, ...]]:
    """For each row of `summed`, the warnings about records that have its labels."""

    def keys(labels: pd.DataFrame) -> list[tuple[str, ...]]:
        return [tuple(map(text.key, row)) for row in labels.to_numpy()]

    found: list[tuple[str, ...]] = [()] * len(summed)
    groups = keys(summed[list(names.values())]) if account.doubts else []
    for warning, about in account.doubts:
        touched = set(groups if about is None else keys(everything.loc[list(about), list(names)]))
        found = [
            (*w, warning) if key in touched else w for w, key in zip(found, groups, strict=True)
        ]
    return found
