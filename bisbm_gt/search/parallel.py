"""Seeds for independent runs, and joblib to spread them over cores or machines."""

from __future__ import annotations

import secrets
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, islice
from numbers import Integral
from typing import TypeVar

import numpy as np

T = TypeVar("T")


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
    if len(first) <= 1 and n_jobs == 1:
        yield (task() for task in first)
        return
    from joblib import Parallel, delayed

    if prefer == "processes":
        # joblib takes graph-tool's growing tables for a leak, and replaces the worker unharmed.
        warnings.filterwarnings("ignore", "A worker stopped while", UserWarning, "joblib")
    parallel = Parallel(
        n_jobs, prefer=prefer, return_as="generator_unordered", batch_size=1, max_nbytes=None
    )
    # Each task carries its own data. Dask would scatter an argument to one worker instead, and
    # could not recover it if that worker died.
    results = parallel(delayed(task)() for task in chain(first, later))
    try:
        yield results
    except BaseException:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # joblib warns of results that nobody collected
            results.close()
        raise
