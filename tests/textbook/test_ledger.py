import os
import shutil
import subprocess
import sys

import pytest
from support import ROOT

from trueprev.textbook.ledger import Ledger, LedgerError, Printed, Row


@pytest.mark.parametrize(
    ("text", "allowed", "refused"),
    [
        ("0.50", [0.495, 0.505], [0.4949, 0.5051]),
        ("86·9 per cent", [0.8686], [0.868, 86.9]),
        ("–48 %", [-0.48], [0.48]),
        ("5,000", [5000], [5001]),
        ("25-fold", [24.6], [24.4]),
        ("40%-60%", [0.55], [0.61]),
        ("over 90%", [0.91], [0.89]),
        ("<5%", [0.01], [0.06, -3.95]),
        ("less than half", [0.49], [0.516]),
    ],
)
def test_printed_values(text, allowed, refused):
    printed = Printed.parse(text)
    assert all(map(printed.allows, allowed)) and not any(
        map(printed.allows, [*refused, float("nan")])
    )


@pytest.mark.parametrize(
    ("verdict", "good", "bad"),
    [
        ("reproduced", 0.504, [0.51]),
        ("close", 0.51, [0.5, 0.53]),
        ("discrepancy", 0.79, [0.5, 0.8]),
    ],
)
def test_each_verdict_is_enforced(verdict, good, bad):
    row = Row("id", "", "", "0.50", verdict, "0.79", "0.02", "why")
    assert row.fault(good) is None and all(map(row.fault, bad))


def test_unknown_and_uncheckable_rows():
    with pytest.raises(LedgerError, match="has no row"):
        Ledger("reiczigel2017").check({"invented": 1})
    with pytest.raises(LedgerError, match="not-recomputable"):
        Ledger("reiczigel2017").check({"example1.true-low": 3.58})


FIRST = "id,location,description,printed,verdict,recomputed,tolerance,note\n"
SECOND = FIRST.replace("note", "note,grade,reading")


@pytest.fixture
def own(tmp_path, monkeypatch):
    """Write a reader's own ledger, after any earlier editions of it."""
    for folder in "book/papers", "data/published", "data/editions":
        (tmp_path / folder).mkdir(parents=True)
    monkeypatch.chdir(tmp_path)

    def own(*texts):
        for number, text in enumerate(texts[:-1], 1):
            (tmp_path / f"data/editions/mine-{number}.csv").write_text(text)
        (tmp_path / "data/published/mine.csv").write_text(texts[-1])

    return own


OLD = FIRST + "t.a,p,A,0.50,close,,0.02,why\nt.b,p,B,7,reproduced,,,\n"
NEW = SECOND + (
    "t.a,p,A,0.50,discrepancy,0.51,,why,last-digit,\n"
    "t.b,p,B,7,not-a-check,,,an input,,\n"
    "t.c,p,C,rare,reproduced,,,,,<5%\n"
)


def test_a_chapter_keeps_working_when_every_verdict_changes(own):
    def chapter(fingerprint=None):
        ledger = Ledger("mine")
        ledger.check({"t.a": 0.51, "t.b": 7})
        (only,) = ledger.ids("t", "close")
        fingerprint = fingerprint or ledger.fingerprint()
        return fingerprint, repr(ledger.compare(only)), repr(ledger.finish(fingerprint))

    own(OLD)
    fingerprint, shown, tally = chapter()
    assert "close" in shown and "earlier" not in tally
    own(OLD, NEW)
    _, shown, tally = chapter(fingerprint)
    assert "discrepancy" in shown and "2 new verdicts and 1 new row" in tally
    today = Ledger("mine", edition=2)
    today.check({"t.a": 0.51, "t.b": 7})
    with pytest.raises(LedgerError, match=r"never checked: t\.c"):
        today.finish(today.fingerprint())
    with pytest.raises(LedgerError, match=r"rare.*so we expect <5%, computed 0\.076"):
        today.check({"t.c": 0.076})


def test_a_new_chapter_beside_old_data_says_so(own):
    own(OLD)
    with pytest.raises(LedgerError, match=r"needs edition 2 .* have edition 1"):
        Ledger("mine", edition=2)


@pytest.mark.parametrize(
    ("tolerances", "words"),
    [
        ({}, "never derived: t.a"),
        ({"t.a": 0.005}, "not within the derived tolerance"),
        ({"t.a": 0.0101}, "lists the tolerance 0.020, not 0.0101"),
        ({"t.a": 0.03}, "lists the tolerance"),
        ({"t.a": 0.0195, "t.b": 0.5}, "t.b is within 0.5, so it is close"),
    ],
)
def test_a_tolerance_must_be_derived_and_applies_both_ways(own, tolerances, words):
    own(SECOND + "t.a,p,A,0.50,close,,0.020,why,,\nt.b,p,B,0.50,discrepancy,0.9,,why,number,\n")
    ledger = Ledger("mine")
    ledger.check({"t.a": 0.51, "t.b": 0.9})
    with pytest.raises(LedgerError, match=words):
        ledger.check_tolerances(tolerances)
        ledger.finish(ledger.fingerprint())
    ledger.check_tolerances({"t.a": 0.0195, "t.b": 0.0195})
    assert "All 2 rows" in repr(ledger.finish(ledger.fingerprint()))


def test_a_discrepancy_needs_a_grade_that_fits(own):
    own(SECOND + "t.a,p,A,0.50,discrepancy,0.9,,why,,\n")
    with pytest.raises(LedgerError, match=r"line 2: a discrepancy.*has a grade"):
        Ledger("mine")
    own(SECOND + "t.a,p,A,0.50,discrepancy,0.9,,why,last-digit,\n")
    with pytest.raises(LedgerError, match="too far off"):
        Ledger("mine").check({"t.a": 0.9})


LEDGER = "data/published/campbell2008.csv"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        (LEDGER, "", "", "1 passed"),
        (LEDGER, "nested PCR,1.7,", "nested PCR,1.8,", "box4.pcr: printed 1.8"),
        (LEDGER, "Pap smear,0.98,", "Pap smear,0.97,", "has been edited"),
        (
            LEDGER,
            "box4.pcr,",
            "extra,Box 4,Another,1,reproduced,,,,,\nbox4.pcr,",
            "never checked: extra",
        ),
        # The formula goes wrong only for a poor test, where nothing but the ledger would see it.
        ("src/trueprev/tap.py", "1 - (1 - given) *", "1 - (1 - given.clip(0.2)) *", "table2."),
    ],
    ids=["untouched", "printed value", "printed discrepancy", "unchecked row", "formula"],
)
def test_nbmake_notices(tmp_path, file, old, new, words):
    for folder in "src", "data", "book/papers":
        shutil.copytree(ROOT / folder, tmp_path / folder)
    text = (tmp_path / file).read_text(encoding="utf-8")
    assert old in text
    (tmp_path / file).write_text(text.replace(old, new), encoding="utf-8")
    command = [sys.executable, "-m", "pytest", "--nbmake", "book/papers/campbell2008.ipynb"]
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "src")}
    result = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert result.returncode == (1 if old else 0) and words in result.stdout
