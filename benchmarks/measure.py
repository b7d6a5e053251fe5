"""What the workers run. Importing this loads little, so that their memory is the fit's."""

from __future__ import annotations

import multiprocessing
import resource
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import bisbm_gt
from bisbm_gt import BipartiteNetwork

if TYPE_CHECKING:  # an earlier release has it elsewhere
    from bisbm_gt.model.partition import Partition

Row = dict[str, Any]
SETTING_UP = 2.0  # seconds; more than graph-tool needs to build a graph before its timed fit
warnings.filterwarnings("ignore", "The counts are too lumpy")
_warmed: set[tuple[Any, ...]] = set()


@contextmanager
def measured() -> Iterator[Row]:
    """A row that gets the block's time, and the whole process's peak memory during it."""
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")  # Linux: forget the peak so far
    row: Row = {}
    started, cpu_started = time.perf_counter(), time.process_time()
    yield row
    row["seconds"] = time.perf_counter() - started
    row["cpu_seconds"] = time.process_time() - cpu_started
    row["peak_mb"] = _peak_bytes() / 1e6


def _peak_bytes() -> int:
    if sys.platform == "linux":
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _describe(network: BipartiteNetwork, n_blocks: tuple[int, int], length: float) -> Row:
    size = {"shape": network.shape, "edges": network.n_edges}
    return size | {"n_blocks": n_blocks, "per_edge": length / network.n_edges}


def _warm(network: BipartiteNetwork, q_table: str) -> None:
    """Fill our tables as far as this network needs them, once per process."""
    if (key := (network.shape, network.n_edges, q_table)) not in _warmed:
        bisbm_gt.fit(network, effort="fast", q_table=q_table, seed=0, max_time=1)
        _warmed.add(key)


def our_fit(matrix: Any, *, nested: bool, q_table: str, **options: Any) -> Row:
    """It takes a matrix, since an earlier release cannot unpickle our network."""
    network = BipartiteNetwork(matrix)
    _warm(network, q_table)
    with measured() as row:
        fit = (bisbm_gt.fit_nested if nested else bisbm_gt.fit)(network, q_table=q_table, **options)
    row |= {"q_table": q_table, "levels": len(fit.levels) if nested else 1}
    return row | _describe(network, fit.n_blocks, fit.description_length)


def graph_tool_fit(network: BipartiteNetwork, *, nested: bool, q_table: str, seed: int) -> Row:
    """A flat partition is rescored under the biSBM; a hierarchy keeps graph-tool's own entropy."""
    from bisbm_gt.gt.baselines import fit_baseline

    with measured() as row:
        run = fit_baseline(network, nested=nested, seed=seed)
    length = run.entropy
    if not nested:
        length = bisbm_gt.description_length(network, *run.partition, q_table=q_table)
    row |= {"seconds": run.seconds, "cpu_seconds": run.cpu_seconds}  # these leave out warming
    row |= {"q_table": q_table, "levels": len(run.levels)}
    return row | _describe(network, run.partition.n_blocks, length)


def graph_tool_fit_within(seconds: float, network: BipartiteNetwork, **options: Any) -> Row:
    """`graph_tool_fit`, or only a lower bound on its time if that would be over `seconds`."""
    import graph_tool.inference

    from bisbm_gt.gt.convert import to_graph

    # The child inherits graph-tool's tables, so filling them is no part of its time.
    g, types, eweight = to_graph(network)
    graph_tool.inference.BlockState(g, b=types, eweight=eweight).entropy()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        answer = pool.apply_async(graph_tool_fit, (network,), options)
        answer.wait(seconds + SETTING_UP)
        return answer.get() if answer.ready() else {"seconds": seconds, "stopped": True}


def read_and_fit(path: Path, **options: Any) -> Row:
    read_network = bisbm_gt.read_network  # its imports are no part of the time
    with measured() as row:
        started = time.perf_counter()
        network = read_network(path)
        row["read_seconds"] = time.perf_counter() - started
        row["read_peak_mb"] = _peak_bytes() / 1e6
        fit = bisbm_gt.fit(network, **options)
    row["interrupted"] = fit.interrupted
    return row | _describe(network, fit.n_blocks, fit.description_length)


def sweep_loop(
    network: BipartiteNetwork, start: Partition, *, ours: bool, calls: int, seed: int
) -> Row:
    import graph_tool.inference
    import numpy as np

    from bisbm_gt.gt.convert import to_graph

    g, types, eweight = to_graph(network)
    b = g.new_vp("int", vals=np.concatenate([start.rows, start.cols + start.n_blocks[0]]))
    state_class = bisbm_gt.BipartiteBlockState if ours else graph_tool.inference.BlockState
    state = state_class(g, b=b, pclabel=types, eweight=eweight)
    graph_tool.seed_rng(seed)
    state.mcmc_sweep(niter=1)  # fills the tables
    with measured() as row:
        outcomes = [state.mcmc_sweep(niter=10) for _ in range(calls)]
    _, attempts, moves = np.sum(outcomes, axis=0)
    return row | {"calls": calls, "attempts": int(attempts), "moves": int(moves)}
