import hashlib
import html
import re

import nbformat
import pytest

import trueprev as tp
from trueprev.cli import notebooks
from trueprev.report import Report

LABELS = ["$5 to $\\frac", "<b>bold</b>", "*a* {{b}} '''"]
DATA = "site,positive,tested\n" + "".join(
    f"{label},{20 + 9 * i},200\n" for i, label in enumerate(LABELS)
)
TEST = ["--se", "45/50", "--sp", "0.98"]


def test_report(run, write, tmp_path):
    path, page, beside = write(DATA, "it's <mine>.csv"), tmp_path / "r.html", tmp_path / "r.ipynb"
    command = ["report", path, *TEST, "--by", "site", "--reference", LABELS[0], "-o", page]
    assert run(*command)[0] == 0
    text = page.read_text(encoding="utf-8")
    assert (
        all(html.escape(label) in text for label in LABELS)
        and "<b>" not in text
        and "<mine>" not in text
    )
    assert f"{tp.prevalence(20, 200, se=tp.Counts(45, 50), sp=0.98).high:.1%}" in text
    assert (
        hashlib.sha256(DATA.encode()).hexdigest() in text and "Lang Z, Reiczigel J (2014)" in text
    )
    assert re.findall(r'(?:src|href)="(.{5})', text) == ["data:"]
    assert "Geneva" not in text and str(tmp_path) not in text + beside.read_text(encoding="utf-8")

    notebook = nbformat.read(beside, 4)
    nbformat.validate(notebook)
    assert run(*command)[0] == 0
    notebook.cells[0].source += "\n# mine"
    nbformat.write(notebook, beside)
    status, _, err = run(*command)
    assert status == 1 and "--force" in err and "# mine" in beside.read_text(encoding="utf-8")
    assert run(*command, "--force")[0] == 0 and "# mine" not in beside.read_text(encoding="utf-8")


def test_a_bad_file_gives_one_line_and_no_report(run, write, tmp_path):
    path = write("positive,tested\n11,10\n")
    status, _, err = run("report", path, *TEST, "-o", tmp_path / "r.html")
    assert status == 1 and err.startswith("trueprev: row 2:") and err.count("\n") == 1
    assert list(tmp_path.iterdir()) == [path]


def test_without_jupyter_it_says_what_to_install(run, write, tmp_path, monkeypatch):
    monkeypatch.setattr(notebooks, "find_spec", lambda name: None)
    for command in ["report", write(DATA), *TEST, "-o", tmp_path / "r.html"], ["verify"]:
        status, _, err = run(*command)
        assert status == 1 and "pip install nbclient ipykernel" in err


@pytest.mark.parametrize(
    ("options", "cited"),
    [
        ({}, ["Rogan", "Feldman", "Berger"]),
        ({"method": "reiczigel"}, ["Rogan", "Feldman", "Reiczigel"]),
        ({"method": "sterne"}, ["Rogan", "Sterne", "Berger"]),
        ({"se": "0.8..0.9"}, ["Speybroeck"]),
    ],
)
def test_the_methods_paragraph_cites_what_was_used(write, options, cited):
    report = Report(
        write(DATA), **{"se": 0.9, "sp": 0.98, "by": "site", "reference": LABELS[0]} | options
    )
    assert [line.split()[0] for line in report.methods().items[1:]] == cited


def test_dependence_on_the_test(write):
    columns = Report(write("x,n\n120,500\n"), se=0.8, sp=0.9).dependence().columns
    # Doubling and halving the odds of an error gives 2/3 and 8/9 for Se, 9/11 and 18/19 for Sp.
    assert columns["Prevalence if Se is 66.67% to 88.89%"] == [
        f"{0.14 / (2 / 3 - 0.1):.1%} to {0.14 / (8 / 9 - 0.1):.1%}"
    ]
    assert columns["Prevalence if Sp is 81.82% to 94.74%"] == [
        f"{(0.24 - 2 / 11) / (0.8 - 2 / 11):.2%} to {(0.24 - 1 / 19) / (0.8 - 1 / 19):.1%}"
    ]


@pytest.mark.parametrize("method", ["auto", "posterior"])
def test_the_range_of_a_ratio_holds_its_estimate(write, method):
    path = write("week,x,n\nfirst,12,334\nfifth,82,767\n")
    report = Report(path, se="154/181", sp="176/176", by="week", reference="first", method=method)
    low, high = report.dependence().columns["Ratio, over both ranges"][1].split(" to ")
    assert float(low) <= float(f"{report.table.ratio[1]:.3g}") <= float(high)


def test_dependence_gives_each_group_its_own_range(write):
    path = write("site,x,n,se\nA,120,500,0.8\nB,50,500,0.9\n")
    columns = Report(path, se="se", sp=0.9, by="site", reference="B").dependence().columns
    assert columns["Range of Se"] == ["66.67% to 88.89%", "81.82% to 94.74%"]
    assert columns["Prevalence if Sp is 81.82% to 94.74%"][1] == f"0% to {0.9 / 16.1:.2%}"
    assert columns["Ratio, over both ranges"][0].endswith(" to infinity")


@pytest.mark.parametrize(
    ("se", "method", "said"),
    [("45/50", "posterior", True), ("45/50", "auto", False), ("0.8..0.9", "auto", False)],
)
def test_the_methods_paragraph_says_when_counts_became_a_prior(write, se, method, said):
    paragraph = Report(write(DATA), se=se, sp=0.98, method=method).methods().items[0]
    assert ("Beta(k + 1, n - k + 1)" in paragraph) == said
