"""Regressions as text, CSV, JSON or a workbook."""

from collections.abc import Sequence

import pandas as pd

from trueprev.analysis import output
from trueprev.analysis.risk_factors.outcome import Regression


def joined(fits: Sequence[Regression], part_columns: Sequence[str]) -> pd.DataFrame:
    """The fits' tables, after a column for the result or sheet if there are several."""
    tables = [
        pd.DataFrame(dict(zip(part_columns, fit.labels, strict=True)), fit.table.index).join(
            fit.table
        )
        for fit in fits
    ]
    return pd.concat(tables, ignore_index=True)


def rendered(form: str, fits: Sequence[Regression], part_columns: Sequence[str]) -> str | bytes:
    if form == "table":
        return "\n\n".join(map(repr, fits)) + "\n"
    return output.FOR_PROGRAMS[form](joined(fits, part_columns))


def said(fits: Sequence[Regression], kind: str) -> list[str]:
    """The fits' `read` or `notes`, each after its fit's name unless all of them share it."""
    each = [getattr(fit, kind) for fit in fits]
    lines = (
        line if all(line in own for own in each) else f"{', '.join(fit.labels)}: {line}"
        for fit, own in zip(fits, each, strict=True)
        for line in own
    )
    return list(dict.fromkeys(lines))
