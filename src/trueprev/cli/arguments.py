"""The command's options."""

import argparse
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from trueprev import __version__
from trueprev.core.options import OptionError

if TYPE_CHECKING:
    from trueprev.analysis.request import Request


class _Once(argparse.Action):
    """Store an option's value. A second, different one is an error, not a replacement."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: str | Sequence[object] | None,
        option_string: str | None = None,
    ) -> None:
        if getattr(namespace, self.dest) not in (None, values):
            parser.error(f"{option_string} takes one value, but was given two")
        setattr(namespace, self.dest, values)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}. See '{self.prog} --help'.\n")


def _level(text: str) -> float:
    try:
        return round(float(text[:-1]) / 100, 14) if text.endswith("%") else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"must be like 0.95 or 95%, got {text!r}") from None


def _meaning(text: str) -> tuple[str, str]:
    value, equals, meaning = text.rpartition("=")
    if not equals:
        raise argparse.ArgumentTypeError(
            f"must be VALUE=positive, =negative or =omit, got {text!r}"
        )
    return value, meaning


def _group_options(add: Callable[..., object]) -> None:
    add(
        "--by",
        action="append",
        metavar="COLUMN",
        help="a column that defines groups; may be repeated",
    )
    add(
        "--reference",
        action="append",
        metavar="GROUP",
        help="the group to compare the others with; give it once for each --by",
    )
    add("--compare", metavar="HOW", help="ratio (the default) or difference, with --reference")
    add(
        "--method",
        metavar="M",
        help=(
            "unified, clopper-pearson, blaker, sterne, wilson, lang-reiczigel, profile or "
            "posterior; for comparisons, also exact, reiczigel or profile-cc (default: auto)"
        ),
    )


def _analysis_options(command: argparse.ArgumentParser, *, compares: bool, regresses: bool) -> None:
    command.add_argument(
        "file", type=Path, metavar="FILE", help="a table: CSV, TSV, xlsx, Stata and others"
    )
    add = command.add_argument_group("analysis").add_argument
    spelt = "0.9, 90%%, 103/122 (validation counts), 0.7..0.9 (a range), or a column's name"
    add(
        "--se",
        required=True,
        action="append",
        help=f"sensitivity: {spelt}; once, or once for each --result or --sheet",
    )
    add("--sp", required=True, action="append", help="specificity, spelt in the same ways")
    if compares:
        _group_options(add)
    if regresses:
        add(
            "--covariate",
            action="append",
            required=not compares,
            metavar="COLUMN",
            help="a risk factor for a logistic regression; may be repeated",
        )
    if not compares:
        add(
            "--reference",
            action="append",
            metavar="COLUMN=VALUE",
            help="a covariate's reference category; it also makes categories of numbers",
        )
    add("--level", type=_level, metavar="L", help="level of the intervals (default: 0.95)")
    add = command.add_argument_group("a survey's design, or standardising").add_argument
    add("--cluster", metavar="COLUMN", help="the column with each village, herd or other cluster")
    add(
        "--strata",
        action="append",
        metavar="COLUMN",
        help="a column that defines strata, in the population too if there is one; may be repeated",
    )
    add(
        "--weight",
        metavar="COLUMN",
        help="the column of sampling weights; with --population, its column of sizes or shares",
    )
    if compares:
        add("--population", type=Path, metavar="FILE", help="a table of strata to standardise to")
    add = command.add_argument_group("reading the file").add_argument
    for role in ("positive", "tested", "negative"):
        add(f"--{role}", metavar="COLUMN", help=f"the column with the number {role}")
    add(
        "--result",
        action="append",
        metavar="COLUMN",
        help="the column with each subject's result or reading; may be repeated",
    )
    add(
        "--cutoff",
        action="append",
        metavar="VALUE",
        help=(
            "make results of readings: 1.1 (positive at or above), '<35', or 0.8..1.1 (unclear "
            "between); once, or once for each --result, with none for a column that needs none"
        ),
    )
    add(
        "--bands",
        action="append",
        metavar="COLUMN=EDGES",
        help=(
            "cut numbers into bands, as age=0,18,65, or dates into week, month, quarter or year; "
            "may be repeated"
        ),
    )
    add("--dates", metavar="ORDER", help="dmy, mdy or ymd, if 03/04/2021 could be two dates")
    add(
        "--map",
        action="append",
        type=_meaning,
        metavar="VALUE=MEANING",
        help="count an unclear result as positive, negative or omit; may be repeated",
    )
    add(
        "--where",
        action="append",
        metavar="COLUMN=VALUE",
        help="keep matching rows, or with != the others; may be repeated",
    )
    add("--sheet", action="append", help="a workbook's sheet, by name or number; may be repeated")
    add("--encoding", help="the file's code page, such as cp1251")
    add(
        "--decimal",
        choices=[".", ","],
        metavar="MARK",
        help="the decimal mark, if 1.000 could be one or a thousand",
    )


def parser() -> argparse.ArgumentParser:
    """The parser of the whole command line."""
    top = _Parser(prog="trueprev", description="Measure disease with an imperfect diagnostic test.")
    top.add_argument("--version", action="version", version=f"trueprev {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        added = commands.add_parser(
            name,
            help=purpose,
            description=f"{purpose[0].upper()}{purpose[1:]}.",
            allow_abbrev=False,
        )
        added.register("action", None, _Once)
        return added

    estimate = command("estimate", "print the true prevalence in each group of a file")
    _analysis_options(estimate, compares=True, regresses=False)
    regress = command("regress", "print the odds ratios of risk factors for the true state")
    _analysis_options(regress, compares=False, regresses=True)
    for add in estimate.add_argument, regress.add_argument:
        formats = ["table", "csv", "json", "xlsx"]
        add("--format", choices=formats, help="default: as OUT ends, or table")
        add("-o", "--output", type=Path, metavar="OUT", help="write to this file")

    report = command("report", "write a report on a file, as a web page and a notebook")
    _analysis_options(report, compares=True, regresses=True)
    report.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="OUT",
        required=True,
        help="the page, such as report.html",
    )
    report.add_argument(
        "--force", action="store_true", help="replace the notebook even if it has been edited"
    )

    verify = command("verify", "rerun the papers' chapters and print the scorecard")
    verify.add_argument(
        "paper", nargs="?", metavar="PAPER", help="such as brenner1997 (default: all)"
    )
    verify.add_argument(
        "--format",
        choices=["table", "csv"],
        help="table (the default) counts the verdicts; csv lists every printed and computed value",
    )

    copy = command("copy", "write the book's chapters and data to a folder")
    copy.add_argument("folder", type=Path, metavar="DIR", help="where to write them")
    copy.add_argument("--force", action="store_true", help="replace files that have been edited")
    return top


def keywords(given: argparse.Namespace) -> dict[str, Any]:
    """The options that the user gave, as the arguments of the same names in Python."""
    own = ("command", "file", "format", "output", "force")
    found = {name: v for name, v in vars(given).items() if name not in own and v is not None}
    for name in "se", "sp", "result", "cutoff", "sheet":
        if len(found.get(name, ())) == 1:
            (found[name],) = found[name]
    if given.map:
        found["map"] = dict(given.map)
        if len(found["map"]) < len(set(given.map)):
            raise OptionError("map", "--map gives one value two meanings")
    return found


def request(given: argparse.Namespace) -> "Request":
    """The request that a command line makes."""
    from trueprev.analysis.request import make_request  # It needs pandas, and --help does not.

    found = keywords(given)
    if "covariate" in found:
        from trueprev.analysis.risk_factors.asking import for_groups

        covariates, references = found.pop("covariate"), found.pop("reference", None)
        if given.command == "report":
            found["reference"] = for_groups(references, covariates)
    return make_request(given.file, **found)
