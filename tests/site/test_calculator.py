"""The calculator, in a browser. Starting Python is slow, so each test tries several things."""

import json
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from live_page import PATIENCE, downloaded, finished, is_too_wide, press
from playwright.sync_api import expect
from support import ROOT

import trueprev as tp
from trueprev.core.results import percent

PAGE = "book/practice/calculator.html"
MARKUP = "<img src=x onerror=alert(1)><b>North</b>"
SECRET = "Kisumu-7731"


def fill(page, form, **entries):
    page.locator(f"[name=form][value={form}]").check()
    for name, value in entries.items():
        field = page.locator(f"#{form}-{name}")
        field.evaluate("e => e.closest('details')?.setAttribute('open', '')")
        if isinstance(value, list):
            for column in value:
                field.get_by_label(column, exact=True).check()
        elif field.evaluate("e => e.matches('select')"):
            field.select_option(value)
        else:
            field.fill(value)


def calculate(page, form, **entries):
    fill(page, form, **entries)
    press(page, "Calculate")
    return page.locator("[data-answer]").inner_text()


def choose(page, path):
    fill(page, "file")
    page.locator("#file-file").set_input_files(path)
    finished(page)


def fetched(page):
    return " ".join(request.url for request in page.requests)


def assert_nothing_was_sent(page, site):
    """Every request is a plain one for a file of the site or of the runtime."""
    manifest = json.loads((ROOT / "_build/html/_static/live/manifest.json").read_bytes())
    files = [file for stage in manifest["stages"].values() for file in stage]
    runtime = {manifest["address"] + file["name"] for file in files}
    for request in page.requests:
        address, _, query = request.url.partition("#")[0].partition("?")
        if address.startswith("blob:"):
            continue
        assert request.method == "GET" and request.post_data is None
        assert address in runtime or (ROOT / "_build/html" / address.removeprefix(site)).is_file()
        assert re.fullmatch(r"((v|digest)=)?[0-9a-f]*", query), request.url
        assert SECRET not in str(request.headers)
    assert page.faults == []


def test_calculator_gives_the_librarys_numbers_for_typed_counts(visit, site, runtime):
    page = visit(PAGE, runtime)
    expect(page.locator("[data-form=one] [data-download]")).to_contain_text(re.compile(r"\d+ MB"))
    assert ".whl" not in fetched(page) and ".wasm" not in fetched(page)

    page.locator("#one-tested").press("Enter")
    finished(page)
    expect(page.locator("[data-answer]")).to_be_focused()
    expect(page.locator(".headline")).to_contain_text(
        "20.0% (95% confidence interval 14.7% to 25.6%)"
    )
    assert "scipy" in fetched(page) and "pandas" not in fetched(page)

    for se, accuracy in ("103/122", tp.Counts(103, 122)), ("0.7..0.9", tp.Uniform(0.7, 0.9)):
        wanted = tp.prevalence(50, 3330, se=accuracy, sp=tp.Counts(399, 401))
        answer = calculate(page, "one", positive="50", tested="3330", se=se, sp="399/401")
        assert all(part in answer for part in [*percent(wanted), *wanted.notes])
    groups = {"reference": (85, 500), "se": 0.8, "sp": 0.9}
    for compare in tp.risk_ratio, tp.risk_difference, tp.odds_ratio:
        answer = calculate(page, "two", measure=compare.__name__.replace("_", " "))
        assert compare((120, 500), **groups).headline() in answer
    wanted = tp.survey_size(0.2, margin=0.05, se=0.8, sp=0.9)
    assert f"Test {wanted:,} subjects" in calculate(page, "size")
    assert "too few for the normal approximation" in calculate(page, "size", margin="50%")

    assert calculate(page, "one", positive="9999") == ""
    expect(page.locator("#one-positive-error")).to_contain_text("must not exceed “Number tested”")
    expect(page.locator("#one-positive")).to_be_focused()
    calculate(page, "one", positive="51", level="90%")
    assert not is_too_wide(page)
    assert_nothing_was_sent(page, site)

    shared = visit(page.locator("#share").get_attribute("href").removeprefix(site))
    for name, value in {"positive": "51", "sp": "399/401", "level": "90%"}.items():
        expect(shared.locator(f"#one-{name}")).to_have_value(value)
        expect(shared.locator(f"#one-{name}")).to_be_visible()


def test_calculator_link_is_only_text_and_starts_nothing(visit):
    page = visit(f"{PAGE}#form=one&se={MARKUP}&sp=__import__('js')&method=x&form2=y")
    expect(page.locator("#one-se")).to_have_value(MARKUP)
    expect(page.locator("[data-form=one] [data-download]")).to_contain_text("MB")
    expect(page.locator(".status progress")).to_be_hidden()
    assert page.locator(".calculator img").count() == 0
    assert "worker.js" not in fetched(page) and page.faults == []


@pytest.fixture
def subjects():
    """A simulated survey of 24 villages, with labels that must not be run or sent."""
    rng = np.random.default_rng(0)
    village = np.repeat(np.arange(24), 25)
    chance = rng.beta(3, 7, 24)[village]
    return pd.DataFrame(
        {
            "village": [f"{SECRET}-{number}" for number in village],
            "région": np.where(village < 12, MARKUP, "South"),
            "age": rng.integers(1, 80, 600),
            "IgG": np.where(rng.random(600) < chance, 2.0, 0.3) + rng.random(600).round(2) / 2,
        }
    )


def assert_same_table(found, wanted):
    columns = ["positive", "tested", "estimate", "low", "high", "ratio", "ratio_low", "ratio_high"]
    np.testing.assert_allclose(found[columns], wanted[columns].astype(float), rtol=1e-8)


def test_calculator_reads_a_messy_csv_with_clusters(visit, site, runtime, subjects, write):
    lines = subjects.to_csv(sep=";", decimal=",", index=False, float_format="%.3f").splitlines()
    lines[5], lines[9] = (
        re.sub("[^;]*$", end, lines[n], count=1) for n, end in [(5, ""), (9, "<0,1")]
    )
    path = write("\r\n".join(["Serosurvey (simulated)", "", *lines]), encoding="cp1252")
    page = visit(PAGE, runtime)

    choose(page, write((ROOT / "tests/cases/strict.xlsx").read_bytes()[:999], "broken.xlsx"))
    expect(page.locator("#file-file-error")).to_contain_text("broken.xlsx")
    assert "/home" not in page.locator("#file-file-error").inner_text()
    choose(page, path)
    expect(page.locator("#file-file-error")).to_be_hidden()
    expect(page.locator("[data-preview] th")).to_have_text(list(subjects))
    assert "matplotlib" not in fetched(page)

    calculate(page, "file", se="90%", sp="98%", result="IgG")
    expect(page.locator("#file-cutoff-error")).to_contain_text("give a “Cut-off”")
    options = {"cutoff": "1.1", "by": ["région"], "reference": "South", "cluster": "village"}
    answer = calculate(page, "file", **options, covariate=["age"])
    options |= {"se": "90%", "sp": "98%", "result": "IgG"}
    with pytest.warns(UserWarning):
        wanted = tp.estimate_table(path, **options)
    assert_same_table(pd.read_csv(downloaded(page, "Table as CSV")), wanted)
    assert MARKUP in answer and f"{wanted.estimate[0]:.1%}" in answer and "1 row" in answer
    assert page.locator(".calculator b, .calculator img:not([src^='data:'])").count() == 0
    assert page.locator("[data-answer] img").count() == 2 and not is_too_wide(page)

    flags = [f"--{name}={''.join(value)}" for name, value in options.items()]
    flags += ["--covariate=age", "-o", path.with_name("r.html")]
    subprocess.run([sys.executable, "-m", "trueprev", "report", path, *flags], check=True)
    here, there = (
        re.sub(r'base64,[^"]*|<h2>Versions.*', "", report.read_text(encoding="utf-8"), flags=re.S)
        for report in (downloaded(page, "Report"), path.with_name("r.html"))
    )
    assert here == there and "Risk factors" in here
    assert_nothing_was_sent(page, site)


def test_calculator_reads_a_dropped_xlsx(visit, site, runtime, subjects, tmp_path):
    subjects.to_excel(path := tmp_path / "survey.xlsx", index=False)
    page = visit(PAGE, runtime)
    drop = """(area, bytes) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([new Uint8Array(bytes)], "survey.xlsx"));
        area.dispatchEvent(new DragEvent("drop", { dataTransfer }));
    }"""
    expect(page.locator("[data-form=one]")).to_be_visible()
    page.locator(".calculator").evaluate(drop, 51_000_000)
    expect(page.locator("#file-file-error")).to_contain_text("at most 50 MB")
    page.locator(".calculator").evaluate(drop, list(path.read_bytes()))
    finished(page)
    options = {"se": "90/100", "sp": "98%", "result": "IgG", "cutoff": "1.1", "by": ["age"]}
    calculate(page, "file", **options, banded="age", bands="0,40", reference="40+")
    with pytest.warns(UserWarning, match="named like clusters"):
        wanted = tp.estimate_table(path, **options, bands={"age": [0, 40]}, reference="40+")
    assert_same_table(pd.read_excel(downloaded(page, "Table as xlsx").open("rb")), wanted)
    assert_nothing_was_sent(page, site)


def test_calculator_is_usable_after_cancelling(visit, runtime):
    page = visit(PAGE, runtime)
    calculate(page, "one")
    large = {"positive": "2400", "tested": "9000", "method": "reiczigel"}
    fill(page, "two", **large, reference_positive="1700", reference_tested="9000")
    page.get_by_role("button", name="Calculate").click()
    expect(page.locator(".status progress")).to_be_visible()
    assert press(page, "Cancel") == "Cancelled."
    expect(page.locator("[data-answer]")).to_be_empty()
    assert "14.7% to 25.6%" in calculate(page, "one") and page.faults == []


@pytest.mark.parametrize("fault", ["no connection", "a changed file"])
def test_calculator_says_when_python_cannot_be_loaded(visit, runtime, tmp_path, fault):
    if fault == "a changed file":
        shutil.copytree(runtime, tmp_path, dirs_exist_ok=True)
        with (tmp_path / "pyodide.mjs").open("a") as file:
            file.write("\n// changed")
    page = visit(PAGE, tmp_path)
    assert "could not be loaded" in press(page, "Calculate")
    expect(page.locator(".status a")).to_contain_text("command line")
    shutil.copytree(runtime, tmp_path, dirs_exist_ok=True)
    assert "14.7% to 25.6%" in calculate(page, "one")


def test_calculator_needs_no_internet_once_the_site_has_the_runtime(visit, runtime):
    # The copy is inside the served folder, and so under a deeper path than the site.
    copy = ROOT / "_build/html/classroom"
    try:
        for part in "_static", "book/practice":
            shutil.copytree(ROOT / "_build/html" / part, copy / part, dirs_exist_ok=True)
        command = [sys.executable, ROOT / "book/_extension/runtime.py", copy, runtime]
        subprocess.run(command, check=True, timeout=PATIENCE / 1000)
        page = visit(f"classroom/{PAGE}")
        assert "14.7% to 25.6%" in calculate(page, "one")
        assert not any("outside" in fault for fault in page.faults)
    finally:
        shutil.rmtree(copy)


def test_calculator_shows_what_an_earlier_file_left_set(visit, runtime, tmp_path):
    page = visit(PAGE, runtime)
    first, second = tmp_path / "first.csv", tmp_path / "second.csv"
    for path in first, second:
        path.write_text("year,result\n2020,1\n2021,0\n")
    choose(page, first)
    expect(page.locator("#file-where")).to_be_hidden()
    calculate(page, "file", se="90", sp="99%", where="year=2020")
    expect(page.locator("#file-se")).to_have_accessible_description(re.compile("if you mean"))
    page.locator("[data-form=file] summary").click()
    expect(page.locator("#file-where")).to_be_hidden()
    choose(page, second)
    expect(page.locator("#file-where")).to_be_visible()
    expect(page.locator("#file-se")).not_to_have_accessible_description(re.compile("if you mean"))
