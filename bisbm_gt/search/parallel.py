"""Seeds for independent runs, and joblib to spread them over cores or machines."""

from __future__ import annotations

import math
import os
import re
import secrets
import sys
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import ExitStack, contextmanager, suppress
from itertools import chain, islice
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")

BYTES_PER_PROCESS = 2 * 1024**3  # graph-tool's table of q alone takes up to 800 MB
LOST_WORKER = (
    "A run killed the worker that it ran on, most likely for lack of memory. "
    "Use fewer jobs or workers at a time, or give each more memory."
)


def as_seed(seed: object) -> int:
    """The caller's seed, checked, or a fresh one for None."""
    return secrets.randbits(32) if seed is None else as_count("seed", seed, least=0)


def run_seed(seed: int, run: int) -> int:
    """The seed of one of several runs. The first run keeps the seed itself."""
    if run == 0:
        return seed
    return int(np.random.SeedSequence(seed, spawn_key=(run,)).generate_state(1)[0])


def as_count(name: str, value: object, least: int = 1) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool):
        raise TypeError(f"{name} must be a whole number, not {value!r}.")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value}.")
    return int(value)


def as_seconds(max_time: object) -> float | None:
    if max_time is None:
        return None
    if not isinstance(max_time, Real) or isinstance(max_time, bool):
        raise TypeError(f"max_time must be a number of seconds or None, not {max_time!r}.")
    if not float(max_time) > 0:
        raise ValueError(f"max_time must be above 0, or None for no limit, not {max_time}.")
    return None if math.isinf(max_time) else float(max_time)


def check_n_jobs(n_jobs: object) -> None:
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or isinstance(n_jobs, bool)):
        raise TypeError(f"n_jobs must be a whole number, or -1 for all cores, not {n_jobs!r}.")
    if n_jobs == 0:
        raise ValueError("n_jobs cannot be 0. Give a number of cores, or -1 for all of them.")


@contextmanager
def as_finished(
    tasks: Iterable[Callable[[], T]], n_jobs: int | None, prefer: str
) -> Iterator[Iterator[T]]:
    """The tasks' results as they come in. Leaving the block drops the tasks that remain.

    Tasks are drawn only a few ahead of the workers, so an iterator can end the work early.
    `prefer` is "threads" or "processes"; a backend set by `joblib.parallel_config` overrides it.
    """
    later = iter(tasks)
    first = list(islice(later, 2))
    # Until joblib is imported, nobody can have chosen a backend.
    if len(first) <= 1 and (n_jobs == 1 or "joblib" not in sys.modules):
        yield (task() for task in first)
        return
    from joblib.parallel import get_active_backend

    backend, _ = get_active_backend(prefer=prefer)
    with ExitStack() as stack:
        if type(backend).__name__ == "DaskDistributedBackend":
            stack.enter_context(_reporting_lost_tasks(backend))
        elif n_jobs is not None:
            # joblib starts all its workers at once, also those that will get no task.
            n_jobs = _affordable(backend.effective_n_jobs(n_jobs), n_jobs < 0, prefer)
            first += islice(later, max(0, n_jobs - len(first)))
            n_jobs = min(n_jobs, len(first)) or 1
        if prefer == "processes":
            # joblib takes graph-tool's growing tables for a leak, and replaces the worker unharmed.
            stack.enter_context(_ignoring("A worker stopped while"))
        results = _results(chain(first, later), n_jobs, prefer, backend.supports_return_generator)
        try:
            yield results
        finally:
            with _ignoring(r"\d+ tasks"):  # joblib warns of results that nobody collected
                results.close()


def _results(
    tasks: Iterator[Callable[[], T]], n_jobs: int | None, prefer: str, one_by_one: bool
) -> Generator[T, None, None]:
    from joblib import Parallel, delayed, effective_n_jobs

    # Each task carries its own data. Dask would scatter an argument to one worker instead, and
    # could not recover it if that worker died.
    calls = (delayed(task)() for task in tasks)
    options = {"n_jobs": n_jobs, "prefer": prefer, "batch_size": 1, "max_nbytes": None}
    try:
        if one_by_one:
            yield from Parallel(return_as="generator_unordered", **options)(calls)
            return
        with Parallel(**options) as parallel:  # "multiprocessing" can only return whole lists
            while wave := list(islice(calls, effective_n_jobs(n_jobs))):
                yield from parallel(wave)
    except BrokenExecutor as error:
        raise ChildProcessError(LOST_WORKER) from error


def _affordable(workers: int, is_open: bool, prefer: str) -> int:
    """Where the number was left to us, no more processes than the memory holds."""
    if not (is_open and prefer == "processes" and hasattr(os, "sysconf")):
        return workers
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return max(1, min(workers, memory // BYTES_PER_PROCESS))


@contextmanager
def _reporting_lost_tasks(backend: Any) -> Iterator[None]:
    """joblib's Dask backend tells nobody of a task that the scheduler gave up on, and waits."""
    submit = backend.submit

    def submit_and_watch(task: Any, callback: Callable[[Any], None]) -> Future[Any]:
        def report(future: Future[Any]) -> None:
            if error := future.exception():
                lost = type(error).__name__ == "KilledWorker"
                callback(ChildProcessError(f"{LOST_WORKER} Dask says: {error}") if lost else error)

        future = submit(task, callback)
        future.add_done_callback(report)
        return future

    backend.submit = submit_and_watch
    try:
        yield
    finally:
        backend.submit = submit


@contextmanager
def _ignoring(message: str) -> Iterator[None]:
    """Ignore one of joblib's warnings. `catch_warnings` would undo other threads' filters too."""
    filters: Any = warnings.filters
    entry = ("ignore", re.compile(message), UserWarning, re.compile("joblib"), 0)
    filters.insert(0, entry)
    try:
        yield
    finally:
        with suppress(ValueError):
            filters.remove(entry)
