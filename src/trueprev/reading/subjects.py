"""One sheet and one column of results, as rows with covariates, for a regression."""

from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from trueprev.core.checks import Floats, Indices
from trueprev.core.options import OptionError, option
from trueprev.core.wording import plural, some
from trueprev.reading import outcomes, sums, text
from trueprev.reading.account import Account
from trueprev.reading.carried import Carried
from trueprev.reading.covariates import Cells, Values, in_natural_order
from trueprev.reading.cutting.marks import DecimalMarks
from trueprev.reading.formats.cells import as_text
from trueprev.reading.formats.rows import Coded
from trueprev.reading.formats.source import Source
from trueprev.reading.header import Column
from trueprev.reading.records import Progress
from trueprev.reading.sampling.design import Design, Drawn
from trueprev.reading.selection import Plan, Selection, make_plan, select
from trueprev.reading.settings import Part, ReadSettings


@dataclass(frozen=True, eq=False)
class Subjects:
    """The rows that have a result and every covariate. Each is one subject, or a count of them.

    `values` has each column that was asked for, under the name that it was asked for by, and
    `names` has its name in the data. `record` is each row's place in the table of `drawn`.
    """

    labels: tuple[str, ...]
    values: dict[Hashable, Values]
    names: dict[Hashable, str]
    result_name: str
    one_per_row: bool
    positive: Floats
    tested: Floats
    weight: Floats
    record: Indices
    drawn: Drawn | None
    account: Account


def read_subjects(
    data: Source,
    columns: Sequence[Column],
    categories: Collection[Hashable],
    settings: ReadSettings,
    part: Part,
    design: Design,
    progress: Progress | None,
) -> Subjects:
    """Read as `counting.count` does, but keep the rows apart. `categories` are never numbers."""
    plan = make_plan(data, columns, settings, part, design)
    header, layout = plan.header, plan.layout
    places = {column.name: header.find(column) for column in columns}
    for column in columns:
        if places[column.name] in (layout.result, *layout.counts):
            raise OptionError(
                column.option,
                f"column {header.names[places[column.name]]!r} holds the results, so it cannot "
                f"also be given as {option(column.option)}",
            )
    orders = _given_orders(data, plan)
    labelled = {*orders, *(places[name] for name in categories)}
    carried = None
    if layout.one_per_row:
        unbanded = [place for place in plan.groups if place not in plan.bands]
        carried = Carried(header, unbanded, labelled, settings.decimal)
    chosen = select(plan, settings, progress, design, carried)
    account, everything = chosen.account, chosen.everything
    sums.note_unused(chosen.counts, chosen.rows, account)
    account.notes += outcomes.unused(dict(settings.meanings), chosen.mappable)

    record = np.concatenate(carried.records) if carried else np.arange(len(everything))
    counts = chosen.counts[["positive", "tested"]].div(chosen.rows["repeats"], axis=0)
    positive, tested = counts.reindex(everything.index).fillna(0).to_numpy(float).T[:, record]
    wanted = everything.index.isin(chosen.rows.index)[record]
    number_of = carried.number if carried else everything["row"].__getitem__
    found: dict[int, Values] = {}
    for place in plan.groups:
        if carried and place in carried.columns:
            parts, marks = carried.columns.pop(place), carried.marks[place]
        else:
            codes, cells = Coded.of(everything[place])
            parts, marks = [Coded(codes[record], cells)], DecimalMarks(settings.decimal)
            marks.preview(header.sample(place), header.table)
        name = header.names[place]
        with_result = Cells(name, parts, marks, tested > 0, number_of)
        if place not in labelled and with_result.are_numbers():
            found[place] = with_result.numbers(account)
        else:
            order = orders.get(place, in_natural_order)
            found[place] = Cells(name, parts, marks, wanted, number_of).categories(order, account)
    account.refuse_faults()

    kept = _complete(found, header.names, tested, number_of, account)
    used = pd.DataFrame(
        {
            name: np.bincount(record, values * kept, len(everything))
            for name, values in (("positive", positive), ("tested", tested))
        }
    )
    drawn = chosen.with_design(design, used[used["tested"] > 0].assign(row=0))
    rows = slice(None) if kept.all() else kept
    weight = _weights(chosen, carried, record)[rows]
    record = record[rows]
    result = layout.positive if layout.result is None else layout.result
    assert result is not None
    for place in found:
        found[place] = found[place][rows]
    return Subjects(
        labels=chosen.part_labels(settings),
        values={name: found[place] for name, place in places.items()},
        names={name: header.names[place] for name, place in places.items()},
        result_name=header.names[result],
        one_per_row=layout.one_per_row,
        positive=positive[rows],
        tested=tested[rows],
        weight=weight,
        record=drawn.table.index.get_indexer(everything.index)[record] if drawn else record,
        drawn=drawn,
        account=account,
    )


def _given_orders(data: Source, plan: Plan) -> dict[int, Callable[[list[str]], list[str]]]:
    """The columns whose categories have an order of their own: bands, and pandas categoricals."""
    orders: dict[int, Callable[[list[str]], list[str]]] = {}
    types = data.dtypes.items() if isinstance(data, pd.DataFrame) else ()
    categorical = {
        text.label(as_text(n)): t for n, t in types if isinstance(t, pd.CategoricalDtype)
    }
    for place in plan.groups:
        if place in plan.bands:
            orders[place] = plan.bands[place].in_order
        elif (kind := categorical.get(plan.header.names[place])) is not None:
            ranks = {text.key(as_text(label)): i for i, label in enumerate(kind.categories)}
            orders[place] = _by_rank(ranks)
    return orders


def _by_rank(ranks: dict[str, int]) -> Callable[[list[str]], list[str]]:
    return lambda labels: sorted(labels, key=lambda label: ranks.get(text.key(label), len(ranks)))


def _complete(
    found: dict[int, Values],
    names: dict[int, str],
    tested: Floats,
    number_of: Callable[[int], object],
    account: Account,
) -> NDArray[np.bool_]:
    """The rows with a result and every value. The account is told of the others."""
    kept, before = tested > 0, len(account.notes)
    for place, values in found.items():
        if (lacking := kept & pd.isna(values)).any():
            account.notes.append(
                f"Left out {plural(int(tested[lacking].sum()), 'subject')} with a result but no "
                f"value in column {names[place]!r}, first in row "
                f"{number_of(int(lacking.argmax()))}."
            )
            kept &= ~lacking
    if not kept.any():
        reasons = [*account.notes[before:], *account.warnings] or account.notes
        raise ValueError(" ".join(["no subject with a result is left.", *reasons]))
    for place, values in found.items():
        if isinstance(values, pd.Categorical):
            sizes = np.bincount(values.codes[kept], minlength=len(values.categories))
            if empty := list(values.categories[sizes == 0]):
                account.warn(
                    f"In column {names[place]!r}, no subject with a result and every covariate is "
                    f"left in {some(empty)}, so the model has no term for that."
                )
                found[place] = values.remove_categories(empty)
    return kept


def _weights(chosen: Selection, carried: Carried | None, record: Indices) -> Floats:
    everything = chosen.everything
    if "sum of weights" not in everything:
        return np.ones(record.size)
    means = (everything["sum of weights"] / everything["repeats"]).to_numpy(float)[record]
    if not carried:
        return means
    # A weight like 1,125 was 0 until its column had shown the decimal mark. Its record has it now.
    own = np.concatenate(carried.weights)
    return np.where(own > 0, own, means)
