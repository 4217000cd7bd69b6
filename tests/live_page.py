"""Helpers for Chromium, and for the pages that run Python."""

import os
import shutil
import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

from playwright.sync_api import expect

PATIENCE = 600_000  # Milliseconds. Only a page that has hung takes this long.
OFFLINE = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server"]


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


class Server(ThreadingHTTPServer):
    request_queue_size = 128  # A browser opens more connections at once than the default allows.


@contextmanager
def serving(folder, handler=Quiet):
    """The address at which this computer serves a folder."""
    with Server(("127.0.0.1", 0), partial(handler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/"
        finally:
            server.shutdown()


def chromium():
    names = filter(None, [os.environ.get("CHROMIUM"), "google-chrome", "chromium"])
    path = next(filter(None, map(shutil.which, names)), None)
    assert path, "install Chromium, or name it in the variable CHROMIUM"
    return path


def finished(page):
    """Wait until the page's Python has nothing to do, and return what its status says."""
    expect(page.locator(".status progress")).to_be_hidden(timeout=PATIENCE)
    return page.locator(".status [role=status]").inner_text()


def press(page, label):
    page.get_by_role("button", name=label, exact=True).click()
    return finished(page)


def downloaded(page, label):
    with page.expect_download(timeout=PATIENCE) as waiting:
        press(page, label)
    return waiting.value.path()


def is_too_wide(page):
    return page.evaluate("document.documentElement.scrollWidth > innerWidth")
