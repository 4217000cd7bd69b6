"""The built site, served under a sub-path, in a Chromium that can reach nothing else."""

import os
import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import sync_playwright
from support import ROOT


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture(scope="session")
def site():
    assert (ROOT / "_build/html/book/index.html").exists(), "run `make book` first"
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=ROOT / "_build")) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/html/"
        server.shutdown()


@pytest.fixture(scope="session")
def browser():
    names = filter(None, [os.environ.get("CHROMIUM"), "google-chrome", "chromium"])
    path = next(filter(None, map(shutil.which, names)), None)
    assert path, "install Chromium, or name it in the variable CHROMIUM"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def visit(browser, site):
    """Open a page at a phone's width. Its `faults` and `loaded` bytes gather as it runs."""
    contexts = []

    def visit(path, **options):
        contexts.append(
            browser.new_context(viewport={"width": 360, "height": 740}, has_touch=True, **options)
        )
        page = contexts[-1].new_page()
        page.faults, page.loaded = [], []

        def outside(route):
            page.faults.append(f"outside request for {route.request.url}")
            route.abort()

        def answered(response):
            page.loaded.append(int(response.headers.get("content-length", 0)))
            if not response.ok:
                page.faults.append(f"{response.status} for {response.url}")

        page.route(lambda url: not url.startswith(site), outside)
        page.on("response", answered)
        page.on("pageerror", lambda error: page.faults.append(str(error)))
        page.goto(site + path)
        return page

    yield visit
    for context in contexts:
        context.close()
