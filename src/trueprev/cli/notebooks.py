"""Running the book's notebooks, which needs the optional Jupyter packages."""

import asyncio
import logging
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Coroutine
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nbclient import NotebookClient
    from nbformat import NotebookNode

_NEEDED = {"nbclient": "nbclient", "ipykernel": "ipykernel", "markdown_it": "markdown-it-py"}
# Messages from a notebook that a command runs must name that command's options.
_SPELL_FLAGS = (
    "--IPKernelApp.exec_lines=import trueprev.core.options as _options; "
    "_options.SPELLING.set(_options.on_command_line); del _options"
)
_IGNORE_FOLDER = "--InteractiveShellApp.ignore_cwd=True"


class NotebookError(Exception):
    """A cell failed. The message is that cell's own."""


def require_jupyter(command: str) -> None:
    if missing := [package for module, package in _NEEDED.items() if find_spec(module) is None]:
        raise ValueError(
            f"'trueprev {command}' runs notebooks, and needs the 'report' extra. Install it with: "
            f'"{sys.executable}" -m pip install {" ".join(missing)}'
        )


def read(path: Path) -> "NotebookNode":
    import nbformat

    return nbformat.read(path, as_version=4)


def from_json(notebook: dict[str, Any]) -> "NotebookNode":
    import nbformat

    return nbformat.from_dict(notebook)


def tagged(cell: "NotebookNode", tag: str) -> bool:
    return tag in cell.metadata.get("tags", ())


def run(
    notebook: "NotebookNode",
    folder: Path,
    progress: Callable[[str], None] | None = None,
    title: str = "",
) -> None:
    """Execute a notebook in place, in this very Python, whatever kernels the user has set up."""
    from jupyter_client.kernelspec import KernelSpecManager
    from jupyter_client.manager import AsyncKernelManager
    from nbclient import NotebookClient
    from nbclient.exceptions import CellExecutionError, DeadKernelError

    def started(cell_index: int, **_: object) -> None:
        if progress:
            progress(f"Running {title}: cell {cell_index + 1} of {len(notebook.cells)}")

    quiet = logging.getLogger("trueprev.kernel")
    quiet.disabled = True
    specs = KernelSpecManager(kernel_dirs=[], log=quiet)
    manager = AsyncKernelManager(kernel_name="python3", kernel_spec_manager=specs, log=quiet)
    client = NotebookClient(
        notebook,
        km=manager,
        timeout=None,
        record_timing=False,
        on_cell_start=started,
        log=quiet,
        extra_arguments=[_SPELL_FLAGS, _IGNORE_FOLDER],
    )
    try:
        with tempfile.TemporaryDirectory() as private:
            # The user's data then pass through no network port. Socket paths must be short.
            if os.name == "posix" and len(private) < 90:
                manager.transport, manager.ip = "ipc", f"{private}/kernel"
            _wait_for(_execute(client, folder, private))
    except CellExecutionError as error:
        raise NotebookError(error.evalue or f"a check failed ({error.ename})") from None
    except DeadKernelError:
        raise NotebookError("the notebook's Python stopped, perhaps for lack of memory") from None


def _wait_for(work: Coroutine[Any, Any, None]) -> None:
    """A thread can run only one event loop, and a caller such as Jupyter already runs one."""
    try:
        asyncio.get_running_loop()
        occupied = True
    except RuntimeError:
        occupied = False
    if occupied:
        with ThreadPoolExecutor(1) as thread:
            thread.submit(asyncio.run, work).result()
    else:
        asyncio.run(work)


async def _execute(client: "NotebookClient", folder: Path, private: str) -> None:
    """Run every cell, and leave no kernel behind.

    The client's own `execute` takes Ctrl-C for itself and then fails an assertion. Here
    `asyncio.run` handles it: it cancels this task, and raises KeyboardInterrupt afterwards.
    """
    from nbclient.util import ensure_async

    task = asyncio.current_task()
    try:
        await client.async_start_new_kernel(
            cwd=str(folder), env=_environment(private), stderr=subprocess.DEVNULL
        )
        await client.async_start_new_kernel_client()
        for index, cell in enumerate(client.nb.cells):
            await client.async_execute_cell(cell, index, client.code_cells_executed + 1)
    finally:
        if client.kc:
            client.kc.stop_channels()
        if client.km and client.km.has_kernel:
            await ensure_async(client.km.shutdown_kernel(now=True))
        if task and task.cancelling():  # The client takes a cancellation for a dead kernel.
            raise asyncio.CancelledError


def _environment(private: str) -> dict[str, str]:
    """The kernel's variables. It imports nothing from its folder, and runs no start-up file."""
    variables = dict(os.environ, PYTHONSAFEPATH="1", IPYTHONDIR=private)
    variables.pop("PYTHONSTARTUP", None)
    if "PYTHONPATH" in variables:
        # A relative entry must mean what it means to this process, not the kernel's folder.
        entries = variables["PYTHONPATH"].split(os.pathsep)
        variables["PYTHONPATH"] = os.pathsep.join(os.path.abspath(e) for e in entries if e)
    return variables
