"""A table of estimates as text, CSV, JSON or a workbook."""

import json
import math
import re
import textwrap
from collections.abc import Callable

import pandas as pd

from trueprev.analysis import spreadsheet
from trueprev.analysis.estimates import Analysis
from trueprev.core import display
from trueprev.core.results import Estimate, percent
from trueprev.methods.surveys.korn_graubard import SurveyEstimate

_MOST_NAMED = 8


def shown(analysis: Analysis, compared: bool) -> list[dict[str, object]]:
    """The rows that a reader sees, with rounded values."""
    rows = []
    for group, result, found in zip(
        analysis.groups, analysis.estimates, analysis.comparisons, strict=True
    ):
        estimate, limits = percent(result)
        row: dict[str, object] = {
            ", ".join(analysis.by) + " " if analysis.by else "Group": group.name,
            "Positive": group.positive,
            "Tested": group.tested,
            "Apparent": f"{100 * group.apparent:.3g}%",
            "Corrected" if group.strata is None else "Standardised": estimate,
            f"{100 * result.level:.8g}% interval": limits,
        }
        if isinstance(result, SurveyEstimate):
            effect = result.design_effect
            row["Design effect"] = "" if math.isnan(effect) else f"{effect:.2f}"
            row["df"] = result.df
        if compared:
            shown_as = found.rounded() if found else (f"{analysis.no_effect:g}", "reference")
            row[analysis.request.compare.capitalize()], row["Its interval"] = shown_as
        rows.append(row)
    return rows


def as_text(analysis: Analysis) -> str:
    """A table for people, with its methods and notes beneath it."""
    below = [*_methods(analysis), *gathered_warnings(analysis), *gathered_notes(analysis)]
    table = display.table(shown(analysis, compared=bool(analysis.request.reference)))
    return "\n".join(
        [
            repr(table),
            "",
            *(
                textwrap.fill(
                    line, 88, subsequent_indent="  ", break_on_hyphens=False, break_long_words=False
                )
                for line in below
            ),
            "",
        ]
    )


def _methods(analysis: Analysis) -> list[str]:
    """Each method and its assumptions, after the results or sheets that it is for, if not all."""
    size = len(analysis.request.reading.part_columns)
    parts = [", ".join(group.labels[:size]) for group in analysis.groups]
    uses: dict[str, dict[str, None]] = {}
    for results in analysis.estimates, analysis.comparisons:
        for part, result in zip(parts, results, strict=True):
            if result:
                line = f"{result.quantity.capitalize()}, with a {result.kind} interval."
                uses.setdefault(f"{line} {Estimate.basis(result)}", {})[part] = None
    return [
        line if len(own) == len(set(parts)) else f"{'; '.join(own)}: {line}"
        for line, own in uses.items()
    ]


def gathered_warnings(analysis: Analysis) -> list[str]:
    """Each doubt about the counts, after the names of its groups unless it concerns them all."""
    touched: dict[str, list[str]] = {}
    for group in analysis.groups:
        for warning in group.warnings:
            touched.setdefault(warning, []).append(group.name)
    lines = []
    for warning, names in touched.items():
        listing = "; ".join(names[:_MOST_NAMED])
        if len(names) > _MOST_NAMED:
            listing += f" and {len(names) - _MOST_NAMED:,} more"
        lines.append(warning if len(names) == len(analysis.groups) else f"{listing}: {warning}")
    # A doubt can also be about rows that reach no result.
    return lines + [w for w in analysis.survey.warnings if not w.endswith(tuple(touched))]


def gathered_notes(analysis: Analysis) -> list[str]:
    """Each group's notes after its name, with those that all groups share said once."""
    # What was left out of each group is in the account of the reading already.
    each = [analysis.result_notes(index) for index in range(len(analysis.groups))]
    compared = [notes for notes, found in zip(each, analysis.comparisons, strict=True) if found]
    shared = [
        note
        for note in dict.fromkeys(note for notes in each[:2] for note in notes)
        if all(note in notes for notes in (compared if note.startswith(analysis.prefix) else each))
    ]
    own = (
        (group.name, [n for n in notes if n not in shared])
        for group, notes in zip(analysis.groups, each, strict=True)
    )
    return shared + [f"{name}: {' '.join(notes)}" for name, notes in own if notes]


def as_csv(table: pd.DataFrame) -> str:
    """CSV in which nothing that the user typed can run as a spreadsheet formula."""

    def inert(cell: object) -> object:
        is_live = isinstance(cell, str) and re.match(r"[=@]|[+-](?![\d.]*$)", cell)
        return f"'{cell}" if is_live else cell

    table = table.copy()
    for name in table.select_dtypes(exclude="number"):
        table[name] = table[name].map(inert)
    return table.rename(columns=inert).to_csv(index=False, lineterminator="\n")


def _records(table: pd.DataFrame) -> list[dict[str, object]]:
    """The rows without NaN and infinity, which neither JSON nor a workbook can hold."""

    def finite(value: object) -> object:
        if isinstance(value, float) and not math.isfinite(value):
            return None if math.isnan(value) else str(value).replace("inf", "Infinity")
        return value

    return [{name: finite(v) for name, v in row.items()} for row in table.to_dict("records")]


def as_json(table: pd.DataFrame) -> str:
    return json.dumps(_records(table), indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def as_workbook(table: pd.DataFrame) -> bytes:
    return spreadsheet.as_xlsx(_records(table))


FOR_PROGRAMS: dict[str, Callable[[pd.DataFrame], str | bytes]] = {
    "csv": as_csv,
    "json": as_json,
    "xlsx": as_workbook,
}


def rendered(form: str, analysis: Analysis) -> str | bytes:
    """An analysis as a "table" for people, or in one of the formats `FOR_PROGRAMS`."""
    return as_text(analysis) if form == "table" else FOR_PROGRAMS[form](analysis.table)
