"""The calculator's downloads and times in Chromium, beside the same work in ordinary Python.

Run by `make bench-browser`. The site and Pyodide come from this computer, so no time is spent on a
network. A download is counted as it would be after gzip, which public servers apply.
"""

import gzip
import json
import shutil
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright
from speed import duration, simulate_subjects

from trueprev.web.form import FORMS

ROOT = Path(__file__).parents[2]
sys.path.insert(0, str(ROOT / "tests"))
from live_page import OFFLINE, PATIENCE, Quiet, chromium, serving  # noqa: E402

RUNS = 3
FILE_OPTIONS = {"se": "90%", "sp": "95%"}
# The page's own clock, from an event to the end of the work that it starts.
STOPWATCH = """
for (const event of ["submit", "change"]) {
  addEventListener(event, () => { window.started = performance.now(); }, true);
}
new MutationObserver(() => {
  if (document.querySelector(".status progress").hidden) window.took = performance.now() - started;
}).observe(document.querySelector(".status progress"), { attributes: true });
"""
NATIVE = """
import json, sys, time
start = time.perf_counter()
from trueprev.web.bridge import answer
for question in json.loads(sys.argv[1]):
    assert "result" in json.loads(answer(json.dumps(question), lambda text: None))
    print(time.perf_counter() - start)
    start = time.perf_counter()
"""
served = []


class Counting(Quiet):
    def log_request(self, *_):
        served.append(self.translate_path(self.path))


@cache
def megabytes(path):
    return len(gzip.compress(Path(path).read_bytes(), 6)) / 1e6


def steps(small, large):
    """Each thing that one reader does, in order: its name, its form, and a file to choose."""
    return [
        ("One group, the first answer", "one", None),
        ("One group, again", "one", None),
        ("Two groups", "two", None),
        ("Size of a survey", "size", None),
        ("Choosing a file of 1,000 subjects", "file", small),
        ("Its table and plot", "file", None),
        ("Its table and plot, again", "file", None),
        ("Choosing a file of a million subjects", "file", large),
        ("The table and plot of that file", "file", None),
    ]


def in_browser(browser, address, steps):
    """The seconds and the megabytes of each step, in a new visit with nothing cached."""
    with browser.new_context() as context:
        page = context.new_page()
        page.goto(address, wait_until="networkidle")
        page.evaluate(STOPWATCH)
        for _, form, file in steps:
            page.locator(f"[name=form][value={form}]").check()
            page.evaluate("window.took = 0")
            served.clear()
            if file:
                page.locator("#file-file").set_input_files(file)
            else:
                if form == "file":
                    for name, value in FILE_OPTIONS.items():
                        page.locator(f"#file-{name}").fill(value)
                    page.locator("#file-by").get_by_label("site").check()
                page.get_by_role("button", name="Calculate").click()
            took = page.wait_for_function("window.took", timeout=PATIENCE, polling=200)
            assert page.locator("[data-preview] th" if file else "[data-answer] p").count()
            yield took.json_value() / 1000, sum(map(megabytes, served))


def natively(steps):
    questions, path = [], None
    for _, form, file in steps:
        entries, path = {field.name: field.example for field in FORMS[form]}, file or path
        if form == "file":
            entries = FILE_OPTIONS | {"by": ["site"]}
        task = "look" if file else "analyse"
        questions.append({"form": form, "entries": entries, "task": task, "path": str(path)})
    command = [sys.executable, "-c", NATIVE, json.dumps(questions)]
    return list(map(float, subprocess.check_output(command).split()))


def main(scratch):
    site, small, large = scratch / "site", scratch / "small.csv", scratch / "large.csv"
    shutil.copytree(ROOT / "_build/html", site)
    put_runtime = [sys.executable, ROOT / "book/_extension/runtime.py", site, ROOT / ".runtime"]
    subprocess.run(put_runtime, check=True)
    simulate_subjects(large, 1, False, np.random.default_rng(0))
    small.write_text("".join(large.read_text().splitlines(keepends=True)[:1001]))
    plan = steps(small, large)

    with serving(site, Counting) as home, sync_playwright() as playwright:
        address = home + "book/practice/calculator.html"
        browser = playwright.chromium.launch(executable_path=chromium(), args=OFFLINE)
        print(
            f"Chromium {browser.version}. The large file has {large.stat().st_size / 1e6:.0f} MB."
        )
        ours = np.median([list(in_browser(browser, address, plan)) for _ in range(RUNS)], axis=0)
    native = np.median([natively(plan) for _ in range(RUNS)], axis=0)

    print("\n| Step | Download | In the browser | In ordinary Python |\n|---|---|---|---|")
    for (name, *_), (seconds, size), baseline in zip(plan, ours, native, strict=True):
        download = f"{size:.1f} MB" if size else ""
        print(f"| {name} | {download} | {duration(seconds)} | {duration(baseline)} |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
