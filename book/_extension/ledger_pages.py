"""The scorecard's and the ledger's tables, from the values that this build's chapters computed.

A directive leaves a placeholder, which is filled once every chapter has run.
"""

import json
from collections import Counter
from collections.abc import Callable, Iterable
from html import escape
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.util.docutils import SphinxDirective

from trueprev.textbook import evidence
from trueprev.textbook.evidence import Entry
from trueprev.textbook.ledger_files import CHECKS, GRADES, VERDICTS, papers

DOWNLOAD = "book/papers/ledger.csv"
Link = Callable[[Entry], str]


class placeholder(nodes.General, nodes.Element):
    pass


class LedgerTable(SphinxDirective):
    """The argument is `numbers`, `claims`, `filter`, `download`, a grade, a verdict or a paper."""

    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        return [placeholder(what=self.arguments[0])]


def computed(app: Sphinx) -> list[Entry]:
    folder = Path(app.env.mystnb_config.output_folder) / "book" / "papers"
    found = []
    for paper in papers():
        executed = json.loads(
            (folder / f"{paper}.ipynb").read_text(encoding="utf-8")
        )
        found += evidence.entries(paper, executed)
    return found


def link(app: Sphinx, page: str, entry: Entry) -> str:
    """The address of a row's place in its chapter.

    That is the label PAPER-topic. If the chapter explains a topic's differences apart from where
    it shows the values, the rows that agree go to PAPER-topic-shown.
    """
    labels = app.env.get_domain("std").anonlabels
    label = f"{entry.paper}-{entry.row.topic}"
    if (
        entry.verdict in ("reproduced", "not-a-check")
        and f"{label}-shown" in labels
    ):
        label += "-shown"
    if label not in labels or entry.verdict == evidence.UNCONFIRMED:
        message = f"{entry.paper} {entry.row.id} needs a computed value and the label {label}"
        logging.getLogger(__name__).warning(message, location=page)
        return ""
    chapter, anchor = labels[label]
    return f"{app.builder.get_relative_uri(page, chapter)}#{anchor}"


def html_table(headings: Iterable[str], rows: Iterable[str], kind: str) -> str:
    head = "".join(f'<th scope="col">{heading}</th>' for heading in headings)
    return (
        f'<div class="trueprev-table {kind} tex2jax_ignore mathjax_ignore" tabindex="0">'
        f'<table class="table"><thead><tr>{head}</tr></thead>'
        f"<tbody>{''.join(rows)}</tbody></table></div>"
    )


def counts(found: list[Entry], verdicts: Iterable[str]) -> str:
    """The checks of each paper, and then the rows that are not counted."""
    rows, verdicts = [], list(verdicts)
    for paper in [*papers(), "All"]:
        count = Counter(
            entry.verdict for entry in found if paper in (entry.paper, "All")
        )
        cells = [sum(count[v] for v in CHECKS), *(count[v] for v in verdicts)]
        numbers = "".join(f"<td>{cell}</td>" for cell in cells)
        rows.append(f'<tr><th scope="row">{paper}</th>{numbers}</tr>')
    headings = [verdict.capitalize().replace("-", " ") for verdict in verdicts]
    return html_table(["Paper", "Checks", *headings], rows, "ledger-counts")


def listing(found: list[Entry], address: Link, one_paper: bool) -> str:
    rows = []
    for entry in found:
        row = entry.row
        where = row.location if one_paper else f"{entry.paper}, {row.location}"
        what = f'<a href="{address(entry)}">{escape(row.description)}</a>'
        if row.note:
            what += f"<small>{escape(row.note)}</small>"
        cells = [escape(where), what, escape(row.stated), entry.shown]
        if one_paper:
            detail = GRADES.get(row.grade) or (
                row.tolerance and f"Within {row.tolerance}"
            )
            cells.append(
                entry.verdict + (f"<small>{detail}</small>" if detail else "")
            )
        line = "".join(f"<td>{cell}</td>" for cell in cells)
        rows.append(f'<tr data-verdict="{entry.verdict}">{line}</tr>')
    headings = ["Where", "Value", "Printed", "Computed"]
    if one_paper:
        headings.append("Verdict")
    return html_table(headings, rows, "ledger-rows")


def choices(found: list[Entry]) -> str:
    """Buttons that the style sheet turns into a filter, with no script."""
    count = Counter(entry.verdict for entry in found)
    buttons = [
        f'<label><input type="radio" name="verdict" value="{verdict}"'
        f"{' checked' if verdict == 'all' else ''}> {verdict} ({number})</label>"
        for verdict, number in [
            ("all", len(found)),
            *((v, count[v]) for v in VERDICTS),
        ]
    ]
    hidden = ", ".join(
        f'article:has([name="verdict"][value="{v}"]:checked) '
        f'tr[data-verdict]:not([data-verdict="{v}"])'
        for v in VERDICTS
    )
    return (
        f'<fieldset class="ledger-filter"><legend>Show</legend>{"".join(buttons)}</fieldset>'
        f"<style>{hidden} {{ display: none; }}</style>"
    )


def render(what: str, found: list[Entry], address: Link) -> str:
    if what == "numbers":
        return counts([entry for entry in found if not entry.row.reading], VERDICTS)
    if what == "claims":
        claims = [entry for entry in found if entry.row.reading]
        return counts(claims, ["reproduced", "discrepancy", "not-a-check"])
    if what == "filter":
        return choices(found)
    if what == "download":
        return '<p><a href="ledger.csv" download>Download the whole ledger as CSV</a></p>'
    chosen = [e for e in found if what in (e.paper, e.verdict, e.row.grade)]
    return listing(chosen, address, one_paper=what in papers())


def fill(app: Sphinx, tree: nodes.document, page: str) -> None:
    places = list(tree.findall(placeholder))
    found = computed(app) if places else []
    for place in places:
        text = render(place["what"], found, lambda entry: link(app, page, entry))
        place.replace_self(nodes.raw("", text, format="html"))


def write_download(app: Sphinx, error: Any) -> None:
    if error is None:
        path = Path(app.outdir) / DOWNLOAD
        path.write_bytes(evidence.as_csv(computed(app)).encode())


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_directive("ledger", LedgerTable)
    app.connect("doctree-resolved", fill)
    app.connect("build-finished", write_download)
    return {"parallel_read_safe": True}
