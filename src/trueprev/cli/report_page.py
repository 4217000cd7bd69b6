"""The report command: the book's "your data" chapter, run on a user's file."""

import hashlib
import json
import os
from collections.abc import Mapping
from html import escape
from pathlib import Path
from typing import Any, TypeAlias

from trueprev.analysis.request import Request
from trueprev.cli import notebooks, terminal
from trueprev.textbook import files

Json: TypeAlias = dict[str, Any]
_PARAMETERS = ("se", "sp", "by", "reference")


def write_report(request: Request, keywords: Mapping[str, object], page: Path, force: bool) -> None:
    """Write the page, and beside it the executed notebook.

    `keywords` are the arguments that made the request. The notebook gets them as its parameters,
    so that it builds the same request, now and whenever its owner runs it again.
    """
    file = request.files[0]
    if page.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"-o must end in .html, got {str(page)!r}")
    beside = page.with_suffix(".ipynb")
    for path in page, beside:
        terminal.check_output(path, request.files)
    if beside.exists() and not force and _edited(beside):
        raise ValueError(
            f"{beside} has edits that would be lost; choose another name with -o, or add --force"
        )
    notebooks.require_jupyter("report")
    for path in request.files:
        if not path.is_file():
            raise FileNotFoundError(f"there is no file {str(path)!r}")

    folder = page.parent.resolve()
    notebook = notebooks.from_json(template(file, keywords, folder))
    with terminal.progress() as show:
        notebooks.run(notebook, folder, show, "the report")
    html, saved = finished(notebook, file.name)
    terminal.write({page: html, beside: saved})
    (reading,) = (cell for cell in notebook.cells if notebooks.tagged(cell, "reading"))
    terminal.tell([reading.outputs[-1].data["text/plain"], f"Wrote {page} and {beside}."])


def template(file: Path, keywords: Mapping[str, object], folder: Path) -> Json:
    """The report's notebook, ready to run in `folder`."""
    path = files.installed() / "book" / "practice" / "your-data.ipynb"
    notebook: Json = json.loads(path.read_text(encoding="utf-8"))
    unwanted = {"book-only"} if "covariate" in keywords else {"book-only", "regression"}
    cells = [c for c in notebook["cells"] if unwanted.isdisjoint(c["metadata"].get("tags", ()))]
    for cell in cells:
        cell["source"] = "".join(cell["source"])
        if "parameters" in cell["metadata"].get("tags", ()):
            cell["source"] = _parameters(file, keywords, folder)
    return notebook | {"cells": cells}


def finished(notebook: Json, name: str) -> tuple[str, str]:
    """The page, and the notebook's own text, from a report that has been run on the file `name`."""
    for cell in notebook["cells"]:
        if "outputs" in cell:
            # Other packages' warnings name files on this computer. Ours are notes on the results.
            cell["outputs"] = [each for each in cell["outputs"] if each.get("name") != "stderr"]
    notebook["metadata"]["trueprev"] = {"format": 1, "digest": _digest(notebook["cells"])}
    saved = json.dumps(notebook, indent=1, ensure_ascii=False) + "\n"
    return _html(notebook, f"Prevalence report: {name}"), saved


def _parameters(file: Path, keywords: Mapping[str, object], folder: Path) -> str:
    """The source of the parameters cell. Paths are relative, so the files can move together."""

    def relative(path: Path) -> str:
        try:
            return Path(
                os.path.relpath(path.expanduser().parent.resolve() / path.name, folder)
            ).as_posix()
        except ValueError:  # On another Windows drive.
            return str(path.resolve())

    rest = {
        k: relative(v) if isinstance(v, Path) else v
        for k, v in keywords.items()
        if k not in _PARAMETERS
    }
    values = {
        "file": relative(file),
        **{name: keywords.get(name) for name in _PARAMETERS},
        "options": rest,
    }
    return "\n".join(f"my_{name} = {value!r}" for name, value in values.items())


def _digest(cells: list[Json]) -> str:
    return hashlib.sha256(
        json.dumps(["".join(cell["source"]) for cell in cells]).encode()
    ).hexdigest()


def _edited(path: Path) -> bool:
    """Whether a notebook is anything but the untouched output of this command."""
    try:
        notebook = json.loads(path.read_text(encoding="utf-8"))
        return bool(notebook["metadata"]["trueprev"]["digest"] != _digest(notebook["cells"]))
    except (ValueError, KeyError, TypeError):
        return True


def _html(notebook: Json, title: str) -> str:
    """The notebook's prose and results as one page that loads nothing else."""
    from markdown_it import MarkdownIt

    parts = []
    for cell in notebook["cells"]:
        if cell["cell_type"] == "markdown":
            parts.append(MarkdownIt().render(cell["source"]))
        for data in (output.get("data", {}) for output in cell.get("outputs", ())):
            if "image/png" in data:
                alt = escape(cell["metadata"]["mystnb"]["image"]["alt"])
                parts.append(
                    f'<img alt="{alt}" src="data:image/png;base64,{data["image/png"].strip()}">'
                )
            elif "text/html" in data:
                parts.append(data["text/html"])
    style = Path(__file__).with_suffix(".css").read_text(encoding="utf-8")
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{style}</style></head>\n"
        f"<body><h1>{escape(title)}</h1>\n{''.join(parts)}</body></html>\n"
    )
