"""The built site, served under a sub-path, in a Chromium that can reach nothing else."""

import json

import pytest
from live_page import OFFLINE, chromium, serving
from playwright.sync_api import sync_playwright
from support import ROOT

RUNTIME = ROOT / ".runtime"
OFFICIAL = json.loads((ROOT / "book/_extension/pyodide.json").read_bytes())["address"]


@pytest.fixture(scope="session")
def site():
    assert (ROOT / "_build/html/book/index.html").exists(), "run `make book` first"
    with serving(ROOT / "_build") as address:
        yield address + "html/"


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium(), args=OFFLINE)


@pytest.fixture
def visit(browser, site):
    """Open a page at a phone's width. It gathers its `faults`, `requests` and `loaded` bytes.

    `runtime` is the folder that answers for Pyodide's address. Without one, that address is a fault
    like any other outside request.
    """
    contexts = []

    def visit(path, runtime=None, **options):
        context = browser.new_context(
            viewport={"width": 360, "height": 740}, has_touch=True, **options
        )
        contexts.append(context)
        page = context.new_page()
        page.faults, page.requests, page.loaded = [], [], []

        def outside(route):
            address = route.request.url
            if runtime and address.startswith(OFFICIAL):
                file = runtime / address.removeprefix(OFFICIAL)
                if file.is_file():
                    return route.fulfill(path=file, headers={"Access-Control-Allow-Origin": "*"})
            page.faults.append(f"outside request for {address}")
            route.abort()

        def answered(response):
            page.loaded.append(int(response.headers.get("content-length", 0)))
            if not response.ok:
                page.faults.append(f"{response.status} for {response.url}")

        # The context sees a worker's requests too.
        context.route(lambda url: not url.startswith((site, "blob:")), outside)
        context.on("request", lambda request: page.requests.append(request))
        page.on("response", answered)
        page.on("pageerror", lambda error: page.faults.append(str(error)))
        page.goto(site + path)
        return page

    yield visit
    for context in contexts:
        context.close()


@pytest.fixture(scope="session")
def runtime():
    assert (RUNTIME / "pyodide.mjs").exists(), "run `make test-site`, which fills .runtime"
    return RUNTIME
