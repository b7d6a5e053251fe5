"""The one module that knows graph-tool's private names and how its versions differ."""

from __future__ import annotations

import importlib
import math
import re
from collections.abc import Callable, Sequence
from functools import cache
from types import ModuleType
from typing import Any

OLDEST, FIRST_UNSUPPORTED = (2, 45), (3, 0)


def require_graph_tool() -> ModuleType:
    """The graph_tool package with its inference module loaded, or an ImportError with the mend."""
    try:
        graph_tool = importlib.import_module("graph_tool")
    except ImportError as error:
        raise ImportError(
            f"This needs graph-tool, which this Python cannot import ({error}). It is not on PyPI: "
            "run `conda install -c conda-forge 'graph-tool>=2.45,<3'`, or `apt install "
            "python3-graph-tool` and make the virtual environment with --system-site-packages. "
            "bisbm_gt.fit and bisbm_gt.fit_nested work without it."
        ) from error
    release = tuple(map(int, re.findall(r"\d+", graph_tool.__version__)[:2]))
    if not OLDEST <= release < FIRST_UNSUPPORTED:
        raise ImportError(
            f"This needs graph-tool>=2.45,<3, and {graph_tool.__version__.split()[0]} is "
            "installed. Install a version in that range, or call bisbm_gt.fit(g), which reads a "
            "graph through public calls only and hands the labels back as a vertex property map."
        )
    try:
        # It and the inference module import each other, and on 2.98 only this order gets through.
        importlib.import_module("graph_tool.draw")
    except ValueError as error:
        raise ImportError(
            f"graph-tool is installed but cannot load ({error}): where it finds PyGObject it "
            "needs GTK 3 too. Run `apt install gir1.2-gtk-3.0 python3-gi-cairo`, or `conda "
            "install -c conda-forge gtk3`. bisbm_gt.fit and bisbm_gt.fit_nested work without it."
        ) from error
    importlib.import_module("graph_tool.inference")
    return graph_tool


@cache
def installed_q_table() -> str:
    """Which table of q the installed graph-tool uses: "exact" or "legacy"."""
    library = require_graph_tool().inference.libgraph_tool_inference
    library.init_q_cache(10)
    return "exact" if round(math.exp(library.log_q(5, 5))) == 7 else "legacy"


def draw_seed() -> int:
    """48 bits from graph-tool's generator, so that graph_tool.seed_rng governs our kernels too."""
    draw = _twelve_bits().sample
    return draw() << 36 | draw() << 24 | draw() << 12 | draw()


@cache
def _twelve_bits() -> Any:
    graph_tool = require_graph_tool()
    values, weights = graph_tool.Vector_int32_t(), graph_tool.Vector_double()
    values.extend(range(4096))
    weights.extend([1.0] * 4096)
    return graph_tool.generation.Sampler(values, weights)


def entropy_defaults(state: Any) -> dict[str, Any]:
    """A state's own, changeable defaults for the flags of `entropy`."""
    return state._entropy_args


def upper_level(state: Any) -> Any:
    """The next level of the NestedBlockState that a state belongs to, or None."""
    return state._coupled_state and state._coupled_state[0]


def upper_flags(state: Any) -> dict[str, Any]:
    """The flags under which the entropy of `upper_level(state)` counts."""
    return state._coupled_state[1]


def count_edge_blocks(b: Any, histograms: Any, update: float) -> Any:
    """Add each edge's pair of blocks to its histogram; None starts new ones."""
    graph_tool, g = require_graph_tool(), b.get_graph()
    library = graph_tool.inference.libgraph_tool_inference
    if histograms is None:
        histograms = g.new_ep("object", vals=[library.BlockPairHist() for _ in g.edges()])
    maps = graph_tool._prop("v", g, b), graph_tool._prop("e", g, histograms)
    library.edge_marginals(g._Graph__graph, *maps, update)
    return histograms


def with_consistency_checks(sweep: Callable[..., Any]) -> Callable[..., Any]:
    """After `set_test(True)`, graph-tool compares the sweep's dS with the change in entropy."""
    return require_graph_tool().inference.base_states.mcmc_sweep_wrap(sweep)


def with_deferred_sweeps(cls: type) -> type:
    """Let TemperingState run the callables that a class's sweeps return for `dispatch=False`."""

    def runner(inherited: Callable[..., Any]) -> Callable[..., Any]:
        def run(states: Sequence[Any], sweeps: Sequence[Any]) -> Any:
            if callable(sweeps[0]):
                return [sweep() for sweep in sweeps]
            return inherited(states, sweeps)

        return run

    for sweep in ("mcmc_sweep", "multiflip_mcmc_sweep", "gibbs_sweep"):
        hook = f"_{sweep}_parallel_dispatch"
        setattr(cls, hook, runner(getattr(cls, hook)))
    return cls
