"""The estimate command: a table of results, on the terminal or in a file."""

import sys
from pathlib import Path

from trueprev.analysis.estimates import analyse
from trueprev.analysis.output import FORMATS
from trueprev.analysis.request import Request
from trueprev.analysis.workers import available_cores
from trueprev.cli import terminal


def write_estimates(request: Request, form: str | None, output: Path | None) -> None:
    """Carry out a request. With no `form`, the ending of `output` decides it."""
    ending = output.suffix[1:].lower() if output else ""
    form = form or (ending if ending in FORMATS else "table")
    if output:
        terminal.check_output(output, request.files)
        if ending == "ipynb":
            raise ValueError("'trueprev estimate' writes no notebook; 'trueprev report' does")
    elif form == "xlsx":
        raise ValueError("--format xlsx needs a file, given with -o")
    with terminal.progress() as show:
        analysis = analyse(request, show, available_cores())
    terminal.tell([*analysis.survey.read, *analysis.survey.notes])
    if output or form != "table":
        terminal.tell(analysis.survey.warnings)
    content = FORMATS[form](analysis)
    if output:
        terminal.write({output: content})
    elif isinstance(content, str):
        sys.stdout.write(content)
