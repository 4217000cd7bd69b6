"""The commands that work on the book itself: verify and copy."""

import sys
import tempfile
from contextlib import chdir
from pathlib import Path

from trueprev.cli import notebooks, terminal
from trueprev.core import checks
from trueprev.core.wording import some
from trueprev.textbook import evidence, files, ledger


def verify(paper: str | None, form: str | None = None) -> int:
    """Rerun the installed chapters against the installed ledger. Returns the exit status."""
    root = files.installed()
    with tempfile.TemporaryDirectory() as empty, chdir(empty):
        papers = (
            ledger.papers() if paper is None else [checks.one_of("PAPER", paper, ledger.papers())]
        )
        notebooks.require_jupyter("verify")
        failures, entries = {}, []
        with terminal.progress() as show:
            for name in papers:
                notebook = notebooks.read(root / "book" / "papers" / f"{name}.ipynb")
                try:
                    notebooks.run(notebook, Path(empty), show, name)
                except notebooks.NotebookError as error:
                    failures[name] = f"{name} failed: {error}"
                entries += evidence.entries(name, notebook)
        scorecard = ledger.scorecard(papers)
    results = ["FAILED" if name in failures else "passed" for name in papers]
    if len(papers) > 1:
        results.append("FAILED" if failures else "passed")
    scorecard.columns["Checks"] = results
    sys.stdout.write(evidence.as_csv(entries) if form == "csv" else f"{scorecard}\n")
    terminal.tell(failures.values())
    return int(bool(failures))


def copy(folder: Path, force: bool) -> None:
    """Write the chapters and data under `folder`, or nothing if that would undo an edit."""
    root = files.installed()
    sources = [*root.glob("book/*/*.ipynb"), *root.glob("book/**/*.md"), *root.glob("data/*/*.*")]
    contents = {folder / path.relative_to(root): path.read_bytes() for path in sorted(sources)}
    edited = [
        path for path, content in contents.items() if path.exists() and path.read_bytes() != content
    ]
    if edited and not force:
        raise ValueError(
            "nothing was copied, because "
            f"{some((path.relative_to(folder).as_posix() for path in edited), 4)} would "
            "lose changes; "
            "choose another folder, or add --force to replace them"
        )
    for path in contents:
        path.parent.mkdir(parents=True, exist_ok=True)
    terminal.write({p: text for p, text in contents.items() if p in edited or not p.exists()})
    print(
        f"Wrote {len(contents)} files to {folder}. Start with "
        f"{folder / 'book' / 'practice' / 'your-data.ipynb'}."
    )
    print("To open them in JupyterLab: pip install jupyterlab jupyterlab-myst, then jupyter lab.")
