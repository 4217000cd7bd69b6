"""Every chapter is stored clean, has what a chapter needs, and adapts to other values."""

import re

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
        if "plt.subplots" in cell.source and not tagged(cell, "hide-cell"):
            assert cell.metadata.mystnb.figure.caption and cell.metadata.mystnb.image.alt
    if name != "your-data":
        solutions = [cell for cell in code if tagged(cell, "solution")]
        assert len(solutions) >= 3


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
