"""The notebooks and ledgers that readers kept from a release run on today's library."""

import csv
import re
import shutil
from pathlib import Path

import nbformat
import pytest
from support import ROOT

from trueprev.cli import notebooks
from trueprev.textbook import Ledger

HERE = Path(__file__).parent
CHAPTERS = sorted(HERE.glob("chapters/*.json"))
LEDGERS = sorted(HERE.glob("ledgers/*.csv"))


@pytest.mark.slow
@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_a_downloaded_chapter_runs_with_the_numbers_in_its_prose(path, tmp_path):
    notebook, cells = notebooks.read(path), []
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cells.append(cell)
        else:
            cells += map(nbformat.v4.new_code_cell, re.findall(r"\{eval\}`(.*?)`", cell.source))
    notebook.cells = cells
    notebooks.run(notebook, tmp_path)
    assert all(cell.execution_count for cell in cells)
    outputs = [output for cell in cells for output in cell.outputs]
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []


@pytest.mark.parametrize("path", LEDGERS, ids=lambda path: path.stem)
def test_a_copied_ledger_opens_whole_with_its_fingerprint(path, tmp_path, monkeypatch):
    (tmp_path / "book/papers").mkdir(parents=True)
    shutil.copytree(path.parent, tmp_path / "data/published")
    monkeypatch.chdir(tmp_path)
    ledger = Ledger(path.stem)
    with path.open(encoding="utf-8", newline="") as file:
        stored = list(csv.DictReader(file))
    rows = [{name: getattr(row, name) for name in stored[0]} for row in ledger.rows.values()]
    assert rows == stored
    chapter = (HERE / "chapters" / f"{path.stem}.json").read_text(encoding="utf-8")
    assert f'finish(\\"{ledger.fingerprint()}\\")' in chapter


@pytest.mark.parametrize("path", LEDGERS, ids=lambda path: path.stem)
def test_the_first_edition_is_the_released_ledger(path):
    assert (ROOT / f"data/editions/{path.stem}-1.csv").read_bytes() == path.read_bytes()
    with path.open(encoding="utf-8", newline="") as file:
        assert {row["id"] for row in csv.DictReader(file)} <= set(Ledger(path.stem).rows)


def test_a_stored_report_still_runs_and_counts_as_unedited(run, write, tmp_path):
    survey = write("site,positive,tested\nA,30,200\nB,12,180\n")
    stored = write((HERE / "report_format_1.json").read_bytes(), "r.ipynb")
    notebook = notebooks.read(stored)
    notebooks.run(notebook, tmp_path)
    assert f"{(0.15 - 0.02) / 0.88:.1%}" in str([cell.get("outputs") for cell in notebook.cells])
    assert run("report", survey, "--se", "0.9", "--sp", "0.98", "-o", tmp_path / "r.html")[0] == 0
