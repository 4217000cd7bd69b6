"""The calculator's form for a file: a look at it, its analysis, and the downloads."""

import base64
import io
from contextlib import chdir
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from trueprev.analysis import output
from trueprev.core.display import Table
from trueprev.core.harmless import harmless
from trueprev.core.options import OptionError, about, on_command_line, option, spelt_as
from trueprev.reading import text
from trueprev.reading.header import find_header
from trueprev.reading.records import Progress
from trueprev.web.form import FORMS, Entries, proportion, typed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from trueprev.report import Report

_ROWS_SHOWN = 5
_MOST_ROWS = 500  # Of results on the page. The downloads have them all.


def look(path: Path, entries: Entries) -> dict[str, Any]:
    """The file's columns, its first rows, and some values of each column."""
    header = find_header(
        path, typed(entries, "sheet") or None, typed(entries, "encoding") or None, []
    )
    rows = [
        [text.label(row[place]) if place < len(row) else "" for place in header.names]
        for row in header.preview[:_ROWS_SHOWN]
    ]
    return {
        "description": f"Found {header.table.description}. These are its first rows.",
        "table": {"headings": list(header.names.values()), "rows": rows},
        "values": [
            list(dict.fromkeys(map(text.label, header.sample(place))))[:50]
            for place in header.names
        ],
    }


def keywords(entries: Entries) -> dict[str, Any]:
    """The fields that are filled in, as the arguments of `Report`."""
    found: dict[str, Any] = {}
    for field in FORMS["file"]:
        value: object = typed(entries, field.name, required=field.name in ("se", "sp"))
        if field.kind == "columns":
            value = list(entries.get(field.name, []))
        elif field.kind == "lines":
            value = [line.strip() for line in str(value).splitlines() if line.strip()]
        if value and not (field.kind == "choice" and value == field.example):
            found[field.name] = value
    if found.pop("level", None) and (level := proportion(entries, "level")) != 0.95:
        found["level"] = level
    if found.keys() & {"banded", "bands"}:
        column, edges = (typed(entries, name, required=True) for name in ("banded", "bands"))
        found["bands"] = [f"{column}={edges}"]
        del found["banded"]
    references = [found["reference"]] if "reference" in found else []
    if references := references + _baselines(found):
        found["reference"] = references
    if "map" in found:
        found["map"] = _meanings(found["map"])
    return found


def _baselines(found: dict[str, Any]) -> list[str]:
    from trueprev.analysis.risk_factors.asking import for_groups

    lines: list[str] = found.pop("baselines", [])
    if others := for_groups(lines, found.get("covariate", [])):
        raise OptionError(
            "baselines",
            f"{option('baselines')} must be a column that is ticked under {option('covariate')}, "
            f"then =, then one of its values; got {others[0]!r}",
        )
    return lines


def _meanings(lines: list[str]) -> dict[str, str]:
    meanings: dict[str, str] = {}
    with about("map") as name:
        for line in lines:
            value, equals, meaning = (part.strip() for part in line.rpartition("="))
            if not equals:
                raise ValueError(f"{name} must be like doubtful=omit, got {line!r}")
            if meanings.setdefault(value, meaning) != meaning:
                raise ValueError(f"{name} gives {value!r} two meanings")
    return meanings


@dataclass(frozen=True)
class Upload:
    """A file that has been analysed."""

    path: Path
    keywords: dict[str, Any]
    report: "Report"

    @classmethod
    def analysed(cls, path: Path, entries: Entries, progress: Progress) -> "Upload":
        from trueprev.report import Report

        given = keywords(entries)
        try:
            return cls(path, given, Report(path, progress=progress, **given))
        except OptionError as error:
            # The library has one option for references, where the form has two fields.
            columns = (
                line.partition("=")[0].strip() for line in typed(entries, "baselines").splitlines()
            )
            if error.option == "reference" and any(repr(name) in error.message for name in columns):
                message = error.message.replace(option("reference"), option("baselines"))
                raise OptionError("baselines", message) from None
            raise

    def shown(self) -> list[dict[str, Any]]:
        """The parts of the page, in order. All text is plain, and never markup."""
        report = self.report
        parts: list[dict[str, Any]] = [{"heading": "What was read"}]
        parts.append({"text": report.reading().items})
        parts += [{"heading": "Prevalence"}, *_table(report.estimates())]
        parts.append(
            _picture(report.forest(), "A forest plot of the prevalences in the table above.")
        )
        parts += [{"heading": "Warnings"}, {"text": report.warnings().items}]
        if isinstance(comparisons := report.comparisons(), Table):
            parts += [{"heading": "Comparisons"}, *_table(comparisons)]
        for fit in report.regressions:
            read = [line for line in fit.read if line not in report.reading().items]
            parts += [{"heading": "Risk factors"}, {"text": [fit.headline() + ".", *read]}]
            parts += [*_table(fit.shown()), {"text": [fit.basis(), *fit.notes]}]
            parts.append(
                _picture(fit.forest(), "A forest plot of the odds ratios in the table above.")
            )
        return [*parts, {"heading": "Methods"}, {"text": report.methods().items}]

    def download(self, what: str, progress: Progress) -> dict[str, str]:
        """`what` is "report", "notebook", or a table and a format, as in "prevalence.csv"."""
        content: str | bytes
        if what in ("report", "notebook"):
            name = "report.html" if what == "report" else "report.ipynb"
            content = self._report(progress)[what == "notebook"]
        else:
            name, (table, _, form) = what, what.partition(".")
            frame = self.report.regressions[0].table if table == "regression" else self.report.table
            content = output.FOR_PROGRAMS[form](frame)
        data = harmless(content).encode() if isinstance(content, str) else content
        return {"name": f"{self.path.stem}-{name}", "base64": base64.b64encode(data).decode()}

    def _report(self, progress: Progress) -> tuple[str, str]:
        from trueprev.cli import report_page
        from trueprev.web import shell

        notebook = report_page.template(self.path, self.keywords, self.path.parent)
        cells = [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]
        shell.reset()
        with chdir(self.path.parent), spelt_as(on_command_line):
            for number, cell in enumerate(cells, 1):
                progress(f"Writing the report: part {number} of {len(cells)}")
                cell["outputs"], cell["execution_count"] = shell.run(cell["source"]), number
                for failure in (o for o in cell["outputs"] if o["output_type"] == "error"):
                    raise ValueError(failure["evalue"])
        return report_page.finished(notebook, self.path.name)


def _table(table: Table) -> list[dict[str, Any]]:
    rows = list(zip(*table.columns.values(), strict=True))
    parts: list[dict[str, Any]] = [
        {"table": {"headings": list(table.columns), "rows": rows[:_MOST_ROWS]}}
    ]
    if len(rows) > _MOST_ROWS:
        parts.append(
            {
                "text": [
                    f"These are the first {_MOST_ROWS} of {len(rows):,} rows. The downloads "
                    "have them all."
                ]
            }
        )
    return parts


def _picture(figure: "Figure", alt: str) -> dict[str, Any]:
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=200)
    return {"png": base64.b64encode(content.getvalue()).decode(), "alt": alt}
