"""Share a long list of independent jobs among the computer's cores."""

import os
import signal
import time
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from trueprev.core.options import SPELLING, Spelling

Job = TypeVar("Job")
Result = TypeVar("Result")

# A new process takes about a second to start, and over 100 MB.
WORTH_SHARING = 5.0  # Seconds of work that remain.
_MOST_CORES = 8
_TRIAL = 0.3  # Seconds of work from which the rest is judged.
_JOBS_AT_A_TIME = 4


def available_cores() -> int:
    """The number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def shared_out(work: Callable[[Job], Result], jobs: Sequence[Job], cores: int) -> Iterator[Result]:
    """`map(work, jobs)`, which moves to other processes once the rest looks long.

    Each process imports the main program anew. So only a program that guards its entry point,
    as the `trueprev` command does, may ask for more than one core.
    """
    started = time.monotonic()
    for done, job in enumerate(jobs, 1):
        yield work(job)
        elapsed = time.monotonic() - started
        remaining = elapsed / done * (len(jobs) - done)
        if cores > 1 and elapsed >= _TRIAL and remaining > WORTH_SHARING:
            yield from _in_processes(work, jobs[done:], min(cores, _MOST_CORES))
            return


def _in_processes(
    work: Callable[[Job], Result], jobs: Sequence[Job], cores: int
) -> Iterator[Result]:
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import get_context

    try:
        pool = ProcessPoolExecutor(cores, get_context("spawn"), _start, (SPELLING.get(),))
    except (OSError, NotImplementedError):  # This system has no locks to share.
        yield from map(work, jobs)
        return
    try:
        yield from pool.map(work, jobs, chunksize=_JOBS_AT_A_TIME)
    finally:
        pool.shutdown(cancel_futures=True)


def _start(spelling: Spelling) -> None:
    SPELLING.set(spelling)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the first process to handle.
