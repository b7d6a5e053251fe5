"""graph-tool's own flat and nested fits of a bipartite network, to compare ours with."""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import threading
import time
from typing import Any, NamedTuple

import numpy as np

from ..model.network import BipartiteNetwork
from ..model.partition import Partition, as_partition, trivial_partition
from .compat import (
    as_public_arguments,
    base_arguments_keyword,
    import_graph_tool,
    is_known_version,
    seeded_on_one_thread,
)
from .convert import to_graph

# The child gets this process's import path first, so that it loads this very package.
CHILD = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    f"from {__name__} import _serve; _serve()"
)


class Baseline(NamedTuple):
    """One run of graph-tool. The times leave out building the graph and filling its tables."""

    levels: tuple[Partition, ...]  # of a flat fit, just its partition
    entropy: float  # graph-tool's own figure, with the installed table of q
    seconds: float
    cpu_seconds: float

    @property
    def partition(self) -> Partition:
        return self.levels[0]


def fit_baseline(
    network: BipartiteNetwork,
    *,
    nested: bool,
    seed: int,
    deg_corr: bool = True,
    isolated: bool = False,
) -> Baseline:
    """Run graph-tool's minimiser with its defaults, on one thread, keeping the types apart.

    Its random generator is global, so off the main thread the fit runs in a child process.
    `isolated` asks for a child too: Ctrl-C then acts at once, and a crash ends only the child.
    """
    if isolated or threading.current_thread() is not threading.main_thread():
        return _in_child(network, {"nested": nested, "seed": seed, "deg_corr": deg_corr})
    inference = import_graph_tool().inference
    g, types, eweight = to_graph(network)
    state_args = {"pclabel": types, "clabel": types, "eweight": eweight, "deg_corr": deg_corr}
    if not is_known_version():
        state_args = as_public_arguments(state_args)
    minimize = (
        inference.minimize_nested_blockmodel_dl if nested else inference.minimize_blockmodel_dl
    )
    with seeded_on_one_thread(seed):
        # This fills graph-tool's tables, once in each process.
        inference.BlockState(g, b=state_args["pclabel"].copy(), **state_args).entropy()
        started, cpu_started = time.perf_counter(), time.thread_time()
        state = minimize(g, **{base_arguments_keyword(minimize): state_args})
        seconds, cpu_seconds = time.perf_counter() - started, time.thread_time() - cpu_started
        entropy = float(state.entropy())
    if nested:
        levels = _as_hierarchy(state.get_bs(), network.shape)
    else:
        rows, cols = np.split(state.get_blocks().a, [network.shape[0]])
        levels = (as_partition(rows, cols, network.shape),)
    return Baseline(levels, entropy, seconds, cpu_seconds)


def _as_hierarchy(bs: list[Any], shape: tuple[int, int]) -> tuple[Partition, ...]:
    """graph-tool's levels up to the first with one block a side, without the empty blocks.

    It pads a hierarchy with levels that change nothing, and its last level may mix the types.
    """
    levels: list[Partition] = []
    rows, cols = np.split(np.arange(sum(shape)), [shape[0]])
    for b in bs:
        labels = np.asarray(getattr(b, "a", b))  # later versions give the base as a property map
        row_blocks, col_blocks = labels[rows], labels[cols]
        if np.intersect1d(row_blocks, col_blocks).size:
            break
        levels.append(as_partition(row_blocks, col_blocks, (len(rows), len(cols))))
        if levels[-1].n_blocks == (1, 1):
            return tuple(levels)
        rows, cols = np.unique(row_blocks), np.unique(col_blocks)
    return (*levels, trivial_partition((len(rows), len(cols))))


def _in_child(network: BipartiteNetwork, options: dict[str, Any]) -> Baseline:
    # Not multiprocessing: a Dask worker is a daemon, which that module lets have no children.
    request = pickle.dumps(sys.path) + pickle.dumps((network.matrix, options))
    child = subprocess.run([sys.executable, "-P", "-c", CHILD], input=request, capture_output=True)
    if child.returncode != 0:
        last_line = child.stderr.decode(errors="replace").strip().splitlines()[-1:]
        cause = last_line[0] if last_line else "it may have run out of memory"
        raise ChildProcessError(f"graph-tool's fit ended with status {child.returncode}: {cause}")
    return pickle.loads(child.stdout)


def _serve() -> None:
    with os.fdopen(os.dup(1), "wb") as answer:
        os.dup2(2, 1)  # nothing that graph-tool prints may end up in the answer
        matrix, options = pickle.load(sys.stdin.buffer)
        pickle.dump(fit_baseline(BipartiteNetwork(matrix), **options), answer)
