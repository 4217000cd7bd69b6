"""What runs in the reader's browser: the wheel, the other packages, and the calculator's forms."""

import hashlib
import json
import zipfile
from html import escape
from importlib import metadata
from pathlib import Path
from typing import Any

from docutils import nodes
from hatchling.builders.wheel import WheelBuilder
from runtime import LIVE, PINS
from shared_cells import WHEEL
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from trueprev.web.form import FORMS, MOST_MEGABYTES, FormField

# Pure-Python packages for each stage, which are packed from the build's own environment.
PACKED = {
    "files": "openpyxl et-xmlfile xlrd",
    "notebooks": (
        "ipython ipython-pygments-lexers matplotlib-inline traitlets stack-data asttokens "
        "executing pure-eval prompt-toolkit wcwidth pygments markdown-it-py mdurl "
        "formulaic interface-meta narwhals wrapt typing-extensions"
    ),
}
COMPILED = ".pyc", ".so", ".pyd", ".pyi"
TITLES = {
    "one": "One group",
    "two": "Two groups",
    "size": "Size of a survey",
    "file": "A file",
}


def pack(names: list[str], path: Path) -> None:
    """Each package with its licence, and without anything compiled."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in (file for name in names for file in metadata.files(name) or ()):
            if ".." not in file.parts and file.suffix not in COMPILED:
                # A fixed date keeps the archive, and so the reader's cached copy, the same.
                entry = zipfile.ZipInfo(file.as_posix())
                archive.writestr(entry, file.read_binary(), zipfile.ZIP_DEFLATED)


def write_packages(app: Sphinx) -> None:
    """Build the wheel and the packs, and list what each stage of the runtime needs."""
    folder = Path(app.outdir) / LIVE
    folder.mkdir(parents=True, exist_ok=True)
    list(
        WheelBuilder(str(app.srcdir)).build(
            directory=str(folder), versions=["standard"]
        )
    )
    own = {"numbers": WHEEL} | {stage: f"{stage}.zip" for stage in PACKED}
    for stage, names in PACKED.items():
        pack(names.split(), folder / own[stage])
    stages: dict[str, list[dict[str, Any]]] = {}
    for stage, files in PINS["stages"].items():
        stages[stage] = [{"name": name, **file} for name, file in files.items()]
    for stage, name in own.items():
        content = (folder / name).read_bytes()
        file = {
            "name": name,
            "sha256": hashlib.sha256(content).hexdigest(),
            "own": True,
        }
        stages.setdefault(stage, []).append(file | {"bytes": len(content)})
    manifest = {"address": PINS["address"], "info": PINS["info"], "stages": stages}
    (folder / "manifest.json").write_text(json.dumps(manifest), encoding="utf-8")


def field_html(form: str, field: FormField) -> str:
    id, label = f"{form}-{field.name}", escape(field.label)
    common = (
        f'id="{id}" name="{field.name}" aria-describedby="{id}-hint {id}-error"'
    )
    below = (
        f'<small id="{id}-hint">{escape(field.hint)}</small>'
        f'<p class="error" id="{id}-error"></p>'
    )
    if field.kind == "columns":
        return (
            f'<fieldset class="field wide" {common} data-columns tabindex="-1">'
            f"<legend>{label}</legend><div></div>{below}</fieldset>"
        )
    if field.kind == "column":
        control = f"<select {common} data-column></select>"
    elif field.kind == "choice":
        options = "".join(
            f"<option>{escape(choice)}</option>" for choice in field.choices
        )
        control = f"<select {common}>{options}</select>"
    elif field.kind == "lines":
        control = f'<textarea {common} rows="2" spellcheck="false"></textarea>'
    else:
        control = (
            f'<input {common} value="{escape(field.example)}" autocomplete="off" '
            'autocapitalize="off" spellcheck="false">'
        )
    return f'<div class="field"><label for="{id}">{label}</label>{control}{below}</div>'


def form_html(form: str) -> str:
    usual, rare = (
        "".join(
            field_html(form, field) for field in FORMS[form] if field.rare == folded
        )
        for folded in (False, True)
    )
    fields = (
        f'<div class="fields">{usual}</div>'
        f'<details><summary>More options</summary><div class="fields">{rare}</div></details>'
        '<p><button class="main">Calculate</button> <small data-download></small></p>'
    )
    if form == "file":
        fields = (
            f'<div class="field drop" data-most="{MOST_MEGABYTES}">'
            '<label for="file-file">Choose a file, or drop it here</label>'
            '<input type="file" id="file-file" name="file" '
            'aria-describedby="file-file-hint file-file-error">'
            '<small id="file-file-hint">CSV, TSV, Excel, Stata or JSON, '
            f"up to {MOST_MEGABYTES} MB. "
            "It stays on your computer. <span data-download-to-look></span></small>"
            '<p class="error" id="file-file-error"></p></div>'
            f"<div data-preview></div><div data-options hidden>{fields}</div>"
        )
    # With method="dialog" the browser never sends a form anywhere, even if the script fails.
    attributes = f'data-form="{form}" method="dialog" aria-label="{TITLES[form]}"'
    return f"<form {attributes} hidden>{fields}</form>"


class Calculator(SphinxDirective):
    def run(self) -> list[nodes.Node]:
        choices = "".join(
            f'<label><input type="radio" name="form" value="{form}"> {title}</label>'
            for form, title in TITLES.items()
        )
        html = (
            '<div class="live calculator tex2jax_ignore mathjax_ignore">'
            "<noscript><p>The calculator needs JavaScript.</p></noscript>"
            f'<fieldset class="forms"><legend>What do you have?</legend>{choices}</fieldset>'
            f"{''.join(map(form_html, FORMS))}"
            '<div data-status></div><div data-answer tabindex="-1"></div></div>'
        )
        return [nodes.raw("", html, format="html")]


class Wheel(SphinxDirective):
    """A link to the wheel, and the command that installs it."""

    def run(self) -> list[nodes.Node]:
        address = "../" * self.env.docname.count("/") + (LIVE / WHEEL).as_posix()
        command = f'pip install "{WHEEL}[report]"'
        return [
            nodes.raw(
                "",
                f'<p><a href="{address}" download>{WHEEL}</a></p>',
                format="html",
            ),
            nodes.literal_block(command, command, language="sh"),
        ]


def add_scripts(
    app: Sphinx, page: str, template: str, context: Any, tree: Any
) -> None:
    if page == "book/practice/calculator":
        app.add_js_file("live/calculator.js", type="module")
    elif context.get("page_source_suffix") == ".ipynb":
        app.add_js_file("live/chapter.js", type="module")


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_directive("calculator", Calculator)
    app.add_directive("wheel", Wheel)
    app.connect("builder-inited", write_packages)
    app.connect("html-page-context", add_scripts)
    return {"parallel_read_safe": True}
