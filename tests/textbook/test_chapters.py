"""Every chapter is stored clean, has what a chapter needs, and adapts to other values."""

import ast
import builtins
import re
import runpy

import nbformat
import numpy as np
import pytest
from support import ROOT

import trueprev as tp
from trueprev import trait
from trueprev.cli.notebooks import read, run, tagged

CHAPTERS = {path.stem: path for path in sorted(ROOT.glob("book/*/*.ipynb"))}


@pytest.mark.parametrize("name", CHAPTERS)
def test_form(name):
    notebook = read(CHAPTERS[name])
    nbformat.validate(notebook)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in code)
    assert not any("user_expressions" in cell.metadata for cell in notebook.cells)
    for cell in code:
        # The build would run a removed cell late, after the sentences that quote its values.
        assert not tagged(cell, "remove-cell")
        if "plt.subplots" in cell.source and not tagged(cell, "hide-cell"):
            assert cell.metadata.mystnb.figure.caption and cell.metadata.mystnb.image.alt


TEACHING = [name for name in CHAPTERS if name != "your-data"]


def is_folded(cell):
    """Whether a reader does not see a cell's code. A solution is meant to be opened."""
    hidden = ("hide-cell", "hide-input", "remove-input")
    return any(tagged(cell, tag) for tag in hidden) and not tagged(cell, "solution")


@pytest.mark.parametrize("name", TEACHING)
def test_a_teaching_chapter_has_its_parts(name):
    cells = read(CHAPTERS[name]).cells
    prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    opening = prose.partition("\n## ")[0]
    assert "you will be able to" in opening
    assert re.search("You should have read|You need only", opening)
    assert prose.count("{warning}") == 1
    assert re.findall("^## (.*)", prose, re.MULTILINE)[-3:] == [
        "Summary",
        "Exercises",
        "References",
    ]
    exercises = re.findall(r"^\*\*\d\. (.*?)\.\*\*", prose, re.MULTILINE)
    assert exercises[0] == "Pencil and paper" and exercises[-1] == "A small analysis"
    assert {"Interpret", "Criticise"} & set(exercises)
    in_words = [cell for cell in cells if cell.cell_type == "markdown" and tagged(cell, "solution")]
    assert len(in_words) == len(exercises)
    assert sum(tagged(cell, "parameters") for cell in cells) == 1


@pytest.mark.parametrize("name", CHAPTERS)
def test_visible_code_is_plain_and_needs_nothing_that_is_folded(name):
    known = set(dir(builtins))
    for cell in read(CHAPTERS[name]).cells:
        if cell.cell_type != "code" or is_folded(cell):
            continue
        nodes = list(ast.walk(ast.parse(cell.source)))
        for node in nodes:
            assert not isinstance(node, TRICKS), cell.source
            assert not (isinstance(node, ast.Call) and is_unpacking(node)), cell.source
            if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                known.add(node.id)
            elif isinstance(node, ast.alias):
                known.add((node.asname or node.name).partition(".")[0])
            elif isinstance(node, ast.FunctionDef):
                known.update([node.name, *(argument.arg for argument in node.args.args)])
        assert {node.id for node in nodes if isinstance(node, ast.Name)} <= known, cell.source


def test_the_references_and_the_notes_on_installing_are_up_to_date():
    shared_cells = runpy.run_path(str(ROOT / "book/_extension/shared_cells.py"))
    assert [path.name for path, _ in shared_cells["outdated"]()] == [], "run `make shared-cells`"
    for path in CHAPTERS.values():
        (cell,) = (cell for cell in read(path).cells if cell.source.startswith("## References"))
        assert cell.metadata.references


def test_the_citation_is_of_this_version():
    assert f"version: {tp.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


TRICKS = ast.Assert, ast.Lambda, ast.NamedExpr, ast.Starred, ast.DictComp, ast.GeneratorExp


def is_unpacking(call):
    """Whether a call has a ** argument. A reader's own further options are allowed."""
    return any(k.arg is None and ast.unparse(k.value) != "my_options" for k in call.keywords)


def other_readings():
    rng = np.random.default_rng(1)
    return (rng.normal(5.5, 1, 300) + rng.normal(0, 0.3, (2, 300))).round(2)


# Other parameters, and something that the chapter must then say.
ADAPTED = {
    "campbell2008": (
        "my_prevalence, my_se, my_sp = 0.6, 0.7, 1",
        lambda: "0.70 times the true 60.00%",
    ),
    "karaagaoglu1999": (
        "my_positive, my_tested, my_se, my_sp = 0, 10, 1, 1",
        lambda: f"estimate is {1 / 12:.2%}",
    ),
    "speybroeck2013": (
        "my_positive, my_tested, my_se, my_sp = 50, 3330, tp.Counts(103, 122), 0.995",
        lambda: tp.posterior(50, 3330, se=tp.Counts(103, 122), sp=0.995).headline(),
    ),
    "brenner1997": (
        "my_file, my_columns, my_cutpoint = 'glucose.csv', ('Monday', 'Friday'), 7",
        lambda: f"error {trait.from_repeats(*other_readings()).error_sd:.3g}",
    ),
    "reiczigel2017": (
        "my_study, my_reference, my_null = (9, 30), (1, 25), 2\n"
        "my_se, my_sp, my_reference_se, my_reference_sp = 0.7, 0.95, 0.9, None",
        lambda: "to infinity",
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", ADAPTED)
def test_a_papers_chapter_runs_on_other_values_in_an_empty_folder(name, tmp_path):
    lines = (f"{a};{b}".replace(".", ",") for a, b in other_readings().T)
    (tmp_path / "glucose.csv").write_text("\n".join(["Monday;Friday", *lines]))
    notebook, (parameters, wanted) = read(CHAPTERS[name]), ADAPTED[name]
    (start,) = (i for i, cell in enumerate(notebook.cells) if tagged(cell, "parameters"))
    notebook.cells[start].source = parameters
    run(notebook, tmp_path)
    outputs = [output for cell in notebook.cells[start:] for output in cell.get("outputs", ())]
    shown = "\n".join(output.get("data", {}).get("text/plain", "") for output in outputs)
    assert wanted() in shown and "accounted for" in shown and not re.search(r"\bnan\b", shown)
    # The prose stays true because none of it uses the reader's values.
    assert not any("my_" in cell.source for cell in notebook.cells if cell.cell_type == "markdown")
