"""Run cells as a chapter's page does. The shell changes its process, so each use gets a new one."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor


def pressed(*presses):
    """For each press of Run, as (sources, targets, edited), the outputs of the cells that run."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_pressed, presses).result()


def _pressed(presses):
    from trueprev.web.chapter import Chapter

    chapter = Chapter()
    return [
        {place: chapter.run(place, sources[place]) for place in chapter.plan(sources, *rest)}
        for sources, *rest in presses
    ]
