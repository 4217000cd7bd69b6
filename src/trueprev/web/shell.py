"""Run a notebook's cells in this very process, since a browser has no others."""

import base64
import io
from contextlib import redirect_stderr, redirect_stdout
from functools import cache
from typing import Any

from IPython.core.displayhook import DisplayHook
from IPython.core.displaypub import DisplayPublisher
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

_outputs: list[dict[str, Any]] = []


def _add(kind: str, data: dict[str, Any], metadata: dict[str, Any] | None) -> None:
    data = {
        mime: base64.b64encode(value).decode() if isinstance(value, bytes) else value
        for mime, value in data.items()
    }
    _outputs.append({"output_type": kind, "data": data, "metadata": metadata or {}})


class _Result(DisplayHook):
    def write_output_prompt(self) -> None:
        """There is no terminal to write "Out[1]" on."""

    def write_format_data(self, format_dict: Any, md_dict: Any = None) -> None:
        _add("execute_result", format_dict, md_dict)


class _Publisher(DisplayPublisher):
    def publish(self, data: Any, metadata: Any = None, *_: Any, **__: Any) -> None:
        _add("display_data", data, metadata)


class _Stream(io.TextIOBase):
    def __init__(self, name: str) -> None:
        self.stream_name = name

    def write(self, text: str) -> int:
        if _outputs and _outputs[-1].get("name") == self.stream_name:
            _outputs[-1]["text"] += text
        elif text:
            _outputs.append({"output_type": "stream", "name": self.stream_name, "text": text})
        return len(text)


class _Shell(InteractiveShell):
    def enable_gui(self, gui: object = None) -> None:
        """Figures are pictures, so there is no window to look after."""

    def _showtraceback(self, etype: Any, evalue: Any, stb: Any) -> None:
        error = {"ename": etype.__name__, "evalue": str(evalue), "traceback": stb}
        _outputs.append({"output_type": "error", **error})


@cache
def _shell() -> InteractiveShell:
    config = Config()
    config.HistoryManager.enabled = False
    config.InteractiveShell.colors = "nocolor"
    shell: InteractiveShell = _Shell.instance(
        config=config, displayhook_class=_Result, display_pub_class=_Publisher
    )
    shell.separate_out = shell.separate_out2 = ""
    shell.run_line_magic("matplotlib", "inline")
    return shell


def reset() -> None:
    """Forget every name that a cell has made."""
    _shell().reset()


def run(source: str) -> list[dict[str, Any]]:
    """A cell's outputs, in the notebook format."""
    shell = _shell()
    _outputs.clear()
    with redirect_stdout(_Stream("stdout")), redirect_stderr(_Stream("stderr")):
        # The history is how the shell sees that a cell ends in a semicolon, and so shows nothing.
        result = shell.run_cell(source, store_history=True)
    for output in _outputs:
        if output["output_type"] == "execute_result":
            output["execution_count"] = result.execution_count
    return list(_outputs)
