"""Runs trials in worker processes, and keeps their rows."""

from __future__ import annotations

import json
import multiprocessing
import statistics
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import click

from bisbm_gt.writing.text import for_terminal

from .release import import_from

Row = dict[str, Any]
FIRST_SEED = 1001  # the search was tuned on seeds below 100
KEY = ("network", "method", "seed")

out_option = click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default="build/benchmarks",
    help="The folder for raw rows and generated files.",
)
resume_option = click.option(
    "--resume", is_flag=True, help="Reuse the raw rows there, and run only what is missing."
)
concurrent_option = click.option(
    "--concurrent", is_flag=True, help="Run our side and graph-tool's at once, a core each."
)


def fresh_seeds(count: int) -> range:
    return range(FIRST_SEED, FIRST_SEED + count)


def seeds_option(default: int) -> Callable[[Any], Any]:
    return click.option(
        "--seeds", type=click.IntRange(min=1), default=default, help="Runs to take the median of."
    )


class Trial(NamedTuple):
    """One measurement. The trials of one `worker` share a process, and so its warm tables."""

    network: str
    method: str
    seed: int
    worker: str | Path | None  # None: the main process; a path: that checkout's package
    measure: Callable[[], Row]
    facts: Row | None = None  # to be kept in the row


class Rows:
    """Raw rows. A later row replaces an earlier one for the same network, method and seed."""

    def __init__(self) -> None:
        self.by_key: dict[tuple[Any, ...], Row] = {}

    @classmethod
    def read(cls, path: Path) -> Rows:
        rows = cls()
        for line in path.read_text("utf-8").splitlines():
            rows.add(json.loads(line))
        return rows

    def add(self, row: Row) -> None:
        self.by_key[tuple(row[name] for name in KEY)] = row

    def of(self, network: str, method: str) -> list[Row]:
        return [row for key, row in sorted(self.by_key.items()) if key[:2] == (network, method)]

    def median(self, network: str, method: str, field: str) -> float | None:
        values = [row[field] for row in self.of(network, method) if field in row]
        return statistics.median(values) if values else None

    def speedup(self, network: str, method: str, over: str) -> float | None:
        ours, theirs = (self.median(network, name, "seconds") for name in (method, over))
        return theirs / ours if ours and theirs else None

    def typical(self, network: str, method: str) -> Row:
        """The run with the median description length; of two in the middle, the longer."""
        finished = [row for row in self.of(network, method) if "per_edge" in row]
        runs = sorted(finished, key=lambda row: row["per_edge"])
        return runs[len(runs) // 2]


def run_trials(
    trials: Sequence[Trial], path: Path, *, resume: bool, concurrent: bool = False
) -> Rows:
    """Measure each trial in turn, or with `concurrent` one trial per worker at a time."""
    path.parent.mkdir(parents=True, exist_ok=True)
    earlier = Rows.read(path).by_key if resume and path.exists() else {}
    rows, missing = Rows(), []
    for trial in trials:
        if trial[:3] in earlier:
            rows.add(earlier[trial[:3]])
        else:
            missing.append(trial)
    for trial, measured in _measure(missing, concurrent):
        row = dict(zip(KEY, trial[:3], strict=True)) | (trial.facts or {}) | measured
        with path.open("a", encoding="utf-8") as raw:
            print(json.dumps(row), file=raw)
        rows.add(row)
        progress = "{network}, {method}, seed {seed}: {seconds:.3f} s".format(**row)
        click.echo(f"[{len(rows.by_key)}/{len(trials)}] {for_terminal(progress)}", err=True)
    return rows


def _measure(trials: list[Trial], concurrent: bool) -> Iterator[tuple[Trial, Row]]:
    with ExitStack() as stack:
        workers = {
            name: _start_worker(stack, name) for name in {one.worker for one in trials} if name
        }
        if concurrent:
            running = {workers[trial.worker].submit(trial.measure): trial for trial in trials}
            yield from ((running[future], future.result()) for future in as_completed(running))
            return
        for trial in trials:
            if trial.worker is None:
                yield trial, trial.measure()
            else:
                yield trial, workers[trial.worker].submit(trial.measure).result()


def _start_worker(stack: ExitStack, name: str | Path) -> ProcessPoolExecutor:
    # A forked worker would count the parent's memory as its own.
    start = partial(import_from, name.resolve()) if isinstance(name, Path) else None
    worker = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), start)
    stack.callback(worker.shutdown, cancel_futures=True)
    return worker
