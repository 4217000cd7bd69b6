"""A chapter that a reader runs and edits in the page."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from trueprev.web import shell
from trueprev.web.needs import needed


class Chapter:
    """Keeps each result what it would be if the edited chapter were run from the top."""

    def __init__(self) -> None:
        self._folder = Path.cwd()
        # The cells that have run since the last reset, in order. One that failed has no source.
        self._history: dict[int, str | None] = {}

    def plan(
        self, sources: Sequence[str], targets: Sequence[int], edited: Sequence[int]
    ) -> list[int]:
        """The cells to run now, in order.

        The book's own cells are tested to need only what `needed` finds. A reader's code can do
        anything, so nothing is left out after the first edited cell.
        """
        after_an_edit = range(min(edited, default=len(sources)), max(targets))
        order = needed(sources, [*after_an_edit, *targets])
        new = [place for place in order if place in targets or place not in self._history]
        if all(p < new[0] and sources[p] == source for p, source in self._history.items()):
            return new
        # Running a cell twice, or out of order, could change its result.
        self._history.clear()
        os.chdir(self._folder)
        shell.reset()
        return order

    def run(self, place: int, source: str) -> list[dict[str, Any]]:
        outputs = shell.run(source)
        failed = any(output["output_type"] == "error" for output in outputs)
        self._history[place] = None if failed else source
        return outputs
