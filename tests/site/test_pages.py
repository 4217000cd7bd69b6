import io
import re
from functools import cache
from urllib.parse import unquote, urlsplit

import pandas as pd
import pytest
import yaml
from playwright.sync_api import expect
from support import ROOT

import trueprev as tp
from trueprev import trait
from trueprev.textbook import ledger

TOC = yaml.safe_load((ROOT / "_toc.yml").read_text(encoding="utf-8"))
PAGES = [TOC["root"], *(chapter["file"] for part in TOC["parts"] for chapter in part["chapters"])]


@cache
def anchors(path):
    return set(re.findall(r'id="([^"]+)"', path.read_text(encoding="utf-8")))


def settle(page):
    """Wait for the formulas and the fonts, which arrive after the page and change its layout."""
    page.evaluate(
        "async () => { await window.MathJax?.startup?.promise; await document.fonts.ready }"
    )


@pytest.mark.parametrize("name", PAGES)
def test_page(visit, site, name):
    page = visit(f"{name}.html")
    if formulas := page.locator("article .math").count():
        expect(page.locator("article .math mjx-container")).to_have_count(formulas, timeout=60_000)
    settle(page)
    assert page.locator("mjx-merror").count() == 0
    prose = page.eval_on_selector(
        "article",
        (
            "a => { a = a.cloneNode(true); a.querySelectorAll('pre, code, script').forEach(e => "
            "e.remove()); return a.textContent }"
        ),
    )
    assert not re.search(r"\{eval\}|\{(term|ref|doc|numref|eq)\}|np\.float64|\bnan\b|\$", prose)
    assert not page.eval_on_selector_all(
        "article code", "all => all.filter(e => e.textContent.startsWith('f\"{')).length"
    )
    assert page.eval_on_selector_all(
        "article img", "all => all.every(e => e.naturalWidth > 0 && e.alt.length > 30)"
    )
    for link in page.eval_on_selector_all("a[href]", "all => all.map(a => a.href)"):
        if link.startswith(site.removesuffix("html/")):
            parts = urlsplit(link)
            target = ROOT / "_build" / unquote(parts.path[1:])
            assert link.startswith(site) and target.is_file(), link
            assert not parts.fragment or unquote(parts.fragment) in anchors(target), link
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.faults == [] and sum(page.loaded) <= 5_000_000
    # On a desktop, nothing hints that a table scrolls, so a hidden column would be missed.
    page.set_viewport_size({"width": 1280, "height": 900})
    assert not page.eval_on_selector_all(
        ".trueprev-table", "all => all.filter(e => e.scrollWidth > e.clientWidth + 2).length"
    )


def test_downloads_are_the_notebooks_that_are_tested(visit, site):
    for name in PAGES:
        if (source := ROOT / f"{name}.ipynb").exists():
            assert (
                ROOT / "_build/html/_sources" / f"{name}.ipynb"
            ).read_bytes() == source.read_bytes()
    link = visit("book/papers/campbell2008.html").locator("a.btn-download-source-button")
    assert link.evaluate("a => a.href") == f"{site}_sources/book/papers/campbell2008.ipynb"


def test_the_ledger_can_be_filtered_without_scripts(visit):
    page = visit("book/papers/ledger.html", java_script_enabled=False)
    rows = [row for paper in ledger.papers() for row in ledger.read(paper).values()]
    assert page.locator("tr[data-verdict]:visible").count() == len(rows)
    for verdict in ledger.VERDICTS:
        page.locator(f"input[value={verdict}]").check()
        wanted = sum(row.verdict == verdict for row in rows)
        assert page.locator("tr[data-verdict]:visible").count() == wanted


def test_the_ledgers_download_is_what_verify_prints(run):
    downloaded = pd.read_csv(ROOT / "_build/html/book/papers/ledger.csv")
    fresh = pd.read_csv(io.StringIO(run("verify", "brenner1997", "--format", "csv")[1]))
    same_paper = downloaded.query("paper == 'brenner1997'").reset_index(drop=True)
    pd.testing.assert_frame_equal(same_paper, fresh)
    assert set(downloaded.verdict[downloaded.computed.isna()]) == {"not-recomputable"}


def test_search(visit):
    page = visit("search.html?q=Rogan")
    expect(
        page.locator("#search-results a", has_text="From positives to prevalence").first
    ).to_be_visible()


def test_the_phone_menu_opens(visit):
    page = visit("book/index.html")
    link = page.locator("nav.bd-links a", has_text="Glossary")
    expect(link).not_to_be_in_viewport()
    page.locator("button.primary-toggle:visible").tap()
    expect(link).to_be_in_viewport()


def posterior_readout():
    result = tp.posterior(120, 500, se=tp.Counts(1600, 2000), sp=tp.Counts(1800, 2000))
    return f"{result.median:.1%} ({result.low:.1%} to {result.high:.1%})"


def ratio_readout():
    test = tp.risk_ratio_test(
        (24, 36), reference=(23, 40), se=0.91, sp=0.8, null=4, method="reiczigel"
    )
    return f"P = {test.pvalue:.4f}"


# What each explorer must read with its first slider at the far right.
EXPLORERS = {
    "foundations/two-by-two": lambda: f"actual case: {tp.tap_ratio(0.9, se=0.9, sp=0.9):.2f}",
    "papers/speybroeck2013": posterior_readout,
    "papers/brenner1997": lambda: f"Sp {trait.normal(0.99, error=0.5).sp:.1%}",
    "papers/reiczigel2017": ratio_readout,
}


@pytest.mark.parametrize("name", EXPLORERS)
def test_an_explorer_follows_keyboard_mouse_and_touch(visit, name):
    page, wanted = visit(f"book/{name}.html"), EXPLORERS[name]()
    settle(page)
    explorer = page.locator(".trueprev-explorer")
    slider, readout, picture = (
        explorer.locator("input").first,
        explorer.locator("output"),
        explorer.locator("svg"),
    )
    right = {"x": slider.bounding_box()["width"] - 3, "y": 16}
    for move in (
        lambda: slider.press("End"),
        lambda: slider.click(position=right),
        lambda: slider.tap(position=right),
    ):
        slider.press("Home")
        expect(readout).not_to_contain_text(wanted)
        before = picture.inner_html()
        move()
        expect(readout).to_contain_text(wanted)
        assert picture.inner_html() != before
    assert page.faults == []


@pytest.mark.parametrize("name", EXPLORERS)
def test_an_explorer_is_a_figure_without_scripts(visit, name):
    live, still = (
        visit(f"book/{name}.html", java_script_enabled=on).locator(".trueprev-explorer")
        for on in (True, False)
    )
    expect(still.locator("svg")).to_be_visible()
    assert still.locator("output").inner_text() == live.locator("output").inner_text() != ""
    assert still.locator("path").first.get_attribute("d") == live.locator(
        "path"
    ).first.get_attribute("d")
