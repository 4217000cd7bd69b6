import csv
import io
import shutil

import pytest
from support import ROOT

from trueprev.cli import notebooks
from trueprev.textbook import files, ledger


def test_verify(run):
    status, out, _ = run("verify", "campbell2008")
    assert status == 0 and out.split()[-1] == "passed"
    status, _, err = run("verify", "campbell")
    assert status == 1 and "'campbell2008'" in err


def test_verify_fails_when_a_check_does(run, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    (tmp_path / "book" / "papers").mkdir(parents=True)
    text = (ROOT / "book/papers/campbell2008.ipynb").read_text(encoding="utf-8")
    (tmp_path / "book/papers/campbell2008.ipynb").write_text(
        text.replace("taps[2],", "taps[3],"), encoding="utf-8"
    )
    monkeypatch.setattr(files, "installed", lambda: tmp_path)
    status, out, err = run("verify", "campbell2008")
    assert status == 1 and "FAILED" in out and "box2.tap: printed about 0.5" in err
    status, out, _ = run("verify", "campbell2008", "--format", "csv")
    rows = list(csv.DictReader(io.StringIO(out)))
    assert status == 1 and {(r["computed"], r["verdict"]) for r in rows} == {("", "unconfirmed")}


def test_verify_as_csv_has_every_row_with_a_fresh_value(run):
    status, out, _ = run("verify", "campbell2008", "--format", "csv")
    assert out.startswith("paper,id,location,description,printed,computed,verdict\n")
    rows = {row["id"]: row for row in csv.DictReader(io.StringIO(out))}
    assert status == 0 and list(rows) == list(ledger.read("campbell2008"))
    assert (rows["box3.tap"]["printed"], rows["box3.tap"]["verdict"]) == ("0.98", "discrepancy")
    assert float(rows["box3.tap"]["computed"]) == pytest.approx(0.61 + 0.02 * 9)
    assert float(rows["box5.over70"]["computed"]) == pytest.approx(0.96 + 0.39 * 3 / 7 - 1)


def test_a_copy_runs_on_its_own_data_and_keeps_its_edits(run, tmp_path):
    assert run("copy", tmp_path)[0] == run("copy", tmp_path)[0] == 0
    geneva, missing = (
        tmp_path / "data/studies/geneva.csv",
        tmp_path / "book/papers/brenner1997.ipynb",
    )
    geneva.write_text(geneva.read_text().replace("Week 5", "My week"))
    chapter = notebooks.read(tmp_path / "book/practice/your-data.ipynb")
    notebooks.run(chapter, tmp_path / "book/practice")
    assert "My week" in str([cell.get("outputs") for cell in chapter.cells])
    missing.unlink()
    status, _, err = run("copy", tmp_path)
    assert status == 1 and "geneva.csv" in err and not missing.exists()
    assert run("copy", tmp_path, "--force")[0] == 0 and "My week" not in geneva.read_text()


def test_a_copy_keeps_a_read_only_file(run, tmp_path):
    run("copy", tmp_path)
    geneva = tmp_path / "data/studies/geneva.csv"
    geneva.chmod(0o444)
    assert run("copy", tmp_path)[0] == 0
    geneva.chmod(0o644)
    geneva.write_text("mine")
    geneva.chmod(0o444)
    status, _, err = run("copy", tmp_path, "--force")
    assert status == 1 and "read-only" in err and geneva.read_text() == "mine"
