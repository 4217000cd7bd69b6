"""The estimate and regress commands: a table of results, on the terminal or in a file."""

import sys
from pathlib import Path

from trueprev.analysis import output
from trueprev.analysis.estimates import analyse
from trueprev.analysis.request import Request
from trueprev.analysis.workers import available_cores
from trueprev.cli import terminal


def write_estimates(request: Request, form: str | None, path: Path | None) -> None:
    """Carry out a request. With no `form`, the ending of `path` decides it."""
    form = _checked_format("estimate", request, form, path)
    with terminal.progress() as show:
        analysis = analyse(request, show, available_cores())
    terminal.tell([*analysis.survey.read, *analysis.survey.notes])
    if path or form != "table":
        terminal.tell(analysis.survey.warnings)
    _deliver(output.rendered(form, analysis), path)


def write_regressions(
    request: Request,
    covariates: list[str],
    references: list[str],
    form: str | None,
    path: Path | None,
) -> None:
    from trueprev.analysis.risk_factors import asking, listing, modelling

    form = _checked_format("regress", request, form, path)
    with terminal.progress() as show:
        fits = modelling.regress(asking.with_covariates(request, covariates, references), show)
    terminal.tell(listing.said(fits, "read"))
    if path or form != "table":
        terminal.tell(f"Note: {note}" for note in listing.said(fits, "notes"))
    _deliver(listing.rendered(form, fits, request.reading.part_columns), path)


def _checked_format(command: str, request: Request, form: str | None, path: Path | None) -> str:
    ending = path.suffix[1:].lower() if path else ""
    form = form or (ending if ending in output.FOR_PROGRAMS else "table")
    if path:
        terminal.check_output(path, request.files)
        if ending == "ipynb":
            raise ValueError(f"'trueprev {command}' writes no notebook; 'trueprev report' does")
    elif form == "xlsx":
        raise ValueError("--format xlsx needs a file, given with -o")
    return form


def _deliver(content: str | bytes, path: Path | None) -> None:
    if path:
        terminal.write({path: content})
    elif isinstance(content, str):
        sys.stdout.write(content)
