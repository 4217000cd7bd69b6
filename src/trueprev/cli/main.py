"""The entry point: run a command, and turn any failure into one message."""

import argparse
import atexit
import gc
import os
import sys
from collections.abc import Sequence

from trueprev.cli import arguments, notebooks, terminal
from trueprev.core.options import on_command_line, spelt_as


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    try:
        with terminal.guarded():
            return _status(argv)
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141


def _status(argv: Sequence[str] | None) -> int:
    # Python's last sweep for garbage, over all of SciPy and pandas, takes a fifth of a second.
    atexit.register(gc.freeze)
    given = arguments.parser().parse_args(argv)
    try:
        with spelt_as(on_command_line):
            status = _run(given)
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        raise
    except KeyboardInterrupt:
        print("trueprev: interrupted.", file=sys.stderr)
        return 130
    except (ValueError, TypeError, OSError, notebooks.NotebookError) as error:
        print(f"trueprev: {error}", file=sys.stderr)
    except Exception as error:
        print(f"trueprev: unexpected {type(error).__name__}: {error}", file=sys.stderr)
    return 1


def _run(given: argparse.Namespace) -> int:
    # Each command imports only what it needs: Matplotlib alone takes longer than most estimates.
    if given.command == "estimate":
        from trueprev.cli.estimate import write_estimates

        write_estimates(arguments.request(given), given.format, given.output)
    elif given.command == "regress":
        from trueprev.cli.estimate import write_regressions

        request = arguments.request(given)
        write_regressions(request, given.covariate, given.reference, given.format, given.output)
    elif given.command == "report":
        from trueprev.cli.report_page import write_report

        keywords = arguments.keywords(given)
        write_report(arguments.request(given), keywords, given.output, given.force)
    else:
        from trueprev.cli import book

        if given.command == "verify":
            return book.verify(given.paper, given.format)
        book.copy(given.folder, given.force)
    return 0
