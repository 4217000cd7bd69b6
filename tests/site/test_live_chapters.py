"""Chapters that are run and edited in the page."""

import re

import nbformat
import pytest
from live_page import downloaded, finished, is_too_wide, press
from playwright.sync_api import expect
from support import ROOT

import trueprev as tp
from trueprev.cli.notebooks import tagged

CHAPTERS = [path.relative_to(ROOT) for path in sorted(ROOT.glob("book/*/*.ipynb"))]
PASSED = "The whole chapter has run, and every check passed."


def edit(page, old, new):
    editor = page.locator(".tag_parameters textarea")
    assert old in editor.input_value()
    editor.fill(editor.input_value().replace(old, new))
    editor.press("Shift+Enter")
    return finished(page)


def test_an_edited_parameters_cell_changes_the_output(visit, runtime):
    page = visit("book/foundations/true-prevalence.html", runtime)
    expect(page.locator(".chapter-panel")).to_contain_text(re.compile(r"\d+ MB"))
    assert not any(".wasm" in request.url for request in page.requests)
    page.get_by_role("button", name="Run this chapter").click()
    expect(page.locator(".tag_parameters textarea")).to_be_visible()
    finished(page)
    result = page.locator(".tag_parameters ~ div.cell .cell_output").first
    before = result.inner_text()

    assert edit(page, "my_se = 0.8", "my_se = 0.7") == "Done."
    wanted = tp.prevalence(120, 500, se=0.7, sp=0.9)
    assert f"{wanted.estimate:.3f}" in result.inner_text() != before
    assert page.locator(".from-the-original").count() > 10 and not is_too_wide(page)
    expect(page.locator(".chapter-panel .caution")).to_be_visible()
    notebook = nbformat.read(downloaded(page, "Download"), as_version=4)
    nbformat.validate(notebook)
    assert any(tagged(c, "parameters") and "my_se = 0.7" in c.source for c in notebook.cells)

    assert edit(page, "my_se = 0.7", "my_se = 70") == "Stopped at an error."
    expect(page.locator(".failure")).to_contain_text("se must be a proportion")

    press(page, "Reset")
    assert result.inner_text() == before and page.locator(".from-the-original").count() == 0
    assert press(page, "Run all") == PASSED
    assert page.locator("figure img[src^='data:']").count() == page.locator("figure").count() > 0
    assert page.faults == []


def test_a_chapter_reads_the_readers_own_file(visit, runtime, write):
    page = visit("book/practice/your-data.html", runtime)
    page.get_by_role("button", name="Run this chapter").click()
    expect(page.locator(".tag_parameters textarea")).to_be_visible()
    finished(page)
    path = write("week,positive,tested\nWeek 1,12,345\nWeek 2,67,890\n")
    page.locator(".chapter-panel [type=file]").set_input_files(path)
    finished(page)
    assert edit(page, "my_file = None", 'my_file = "survey.csv"') == "Done."
    expect(page.locator("#prevalence .cell_output").first).to_contain_text("890")


def test_a_paper_verifies_in_place(visit, runtime):
    page = visit("book/papers/campbell2008.html", runtime)
    totals = page.locator("div.cell .cell_output").last
    built = totals.inner_text().strip()
    page.get_by_role("button", name="Verify this paper").click()
    expect(page.get_by_role("button", name="Run all")).to_be_visible()
    assert finished(page) == PASSED
    assert page.locator("div.cell:not([data-state=ran])").count() == 0
    assert totals.inner_text().strip() == built and "reproduced" in built

    # The check is a real one: a wrong value stops it.
    editor = page.locator("textarea").nth(
        page.locator("textarea").evaluate_all(
            "all => all.findIndex(e => e.value.includes('\"box2.tap\": taps[2]'))"
        )
    )
    editor.evaluate("e => { e.value = e.value.replace('\": taps[2]', '\": 2 * taps[2]') }")
    assert press(page, "Run all") == "Stopped at an error."
    expect(page.locator(".failure")).to_contain_text("box2.tap")
    assert page.faults == []


@pytest.mark.slow
@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_every_chapter_runs(visit, runtime, path):
    page = visit(path.with_suffix(".html").as_posix(), runtime)
    page.get_by_role("button", name="Run this chapter").click()
    expect(page.get_by_role("button", name="Run all")).to_be_visible()
    finished(page)
    assert press(page, "Run all") == PASSED, page.locator(".failure").text_content()
    assert page.locator("pre.stderr").all_inner_texts() == [] and page.faults == []
    assert not is_too_wide(page)
