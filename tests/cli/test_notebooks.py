"""The kernel that runs a report or a chapter."""

import asyncio
import os
import signal
import subprocess
import sys
import time

import nbformat
import pytest

from trueprev.cli import notebooks


def notebook(*cells):
    return nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in cells])


def test_none_of_the_readers_own_code_runs(tmp_path, monkeypatch):
    folder, profile = tmp_path / "data", tmp_path / "ipython/profile_default"
    (profile / "startup").mkdir(parents=True)
    folder.mkdir()
    planted = [folder / f"{name}.py" for name in ("trueprev", "numpy", "ipykernel_launcher")]
    planted += [profile / "startup/00.py", profile / "ipython_config.py", tmp_path / "start.py"]
    for path in planted:
        path.write_text(f"open({str(tmp_path / 'ran')!r}, 'a').write({path.name!r})")
    monkeypatch.setenv("IPYTHONDIR", str(profile.parent))
    monkeypatch.setenv("PYTHONSTARTUP", str(tmp_path / "start.py"))
    monkeypatch.setenv("PYTHONPATH", ".")
    chapter = notebook("import os, trueprev; print(trueprev.__version__, os.getcwd())")
    notebooks.run(chapter, folder)
    assert str(folder) in chapter.cells[0].outputs[0].text
    assert not (tmp_path / "ran").exists()


def test_a_kernel_that_dies_is_reported(tmp_path):
    with pytest.raises(notebooks.NotebookError, match="Python stopped"):
        notebooks.run(notebook("import os; os._exit(1)"), tmp_path)


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.skipif(os.name != "posix", reason="it sends a signal")
@pytest.mark.parametrize("moment", ["starting", "running"])
def test_ctrl_c_ends_a_report_cleanly(write, tmp_path, moment):
    # The kernel's start, or a cell of the report, is made to leave a mark and then wait.
    mark, survey = tmp_path / "mark", write("positive,tested\n1,9\n")
    wait = f"import os, time; open({str(mark)!r}, 'w').write(str(os.getpid())); time.sleep(600)"
    patches = {
        "starting": f"notebooks._IGNORE_FOLDER = '--IPKernelApp.code_to_run=' + {wait!r}",
        "running": f"report_page._parameters = lambda *given: {wait!r}",
    }
    script = f"""
import signal, sys
from trueprev.cli import main, notebooks, report_page
signal.signal(signal.SIGINT, signal.default_int_handler)
{patches[moment]}
sys.exit(main.main())"""
    options = ["report", survey, "--se", "0.9", "--sp", "0.9", "-o", tmp_path / "r.html"]
    command = [sys.executable, "-c", script, *options]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        wait_for(lambda: mark.exists() and mark.read_text())
        process.send_signal(signal.SIGINT)
        err = process.communicate(timeout=120)[1]
    assert (process.returncode, err) == (130, "trueprev: interrupted.\n")
    assert sorted(tmp_path.iterdir()) == [mark, survey]
    with pytest.raises(ProcessLookupError):
        os.kill(int(mark.read_text()), 0)


def test_a_notebook_runs_for_a_caller_that_has_an_event_loop(tmp_path):
    async def as_in_jupyter(chapter):
        notebooks.run(chapter, tmp_path)

    chapter = notebook("print(6 * 7)", "raise ValueError('no such column')")
    with pytest.raises(notebooks.NotebookError, match="no such column"):
        asyncio.run(as_in_jupyter(chapter))
    assert chapter.cells[0].outputs[0].text == "42\n"
