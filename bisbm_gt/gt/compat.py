"""The one module that knows graph-tool's private names and how its versions differ."""

from __future__ import annotations

import inspect
import math
import re
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import cache
from types import ModuleType, SimpleNamespace
from typing import Any

import numpy as np

OLDEST, FIRST_UNKNOWN = (2, 45), (3, 0)
_REC_TYPES = (
    *("none", "count", "real-exponential", "real-normal"),
    *("discrete-geometric", "discrete-poisson", "discrete-binomial"),
)
_RECONSTRUCTION_MODULES = "uncertain_blockmodel", "latent_layers", "reconstruction"
_PATCHING = threading.RLock()


def import_graph_tool() -> ModuleType:
    """The graph_tool package with its inference module loaded, or an ImportError with the mend."""
    try:
        import graph_tool
    except Exception as error:  # a build for another NumPy raises RuntimeError or AttributeError
        raise ImportError(
            f"This needs graph-tool, which this Python cannot import ({error}). It is not on PyPI: "
            "run `conda install -c conda-forge 'graph-tool>=2.45,<3'`, or `apt install "
            "python3-graph-tool` and make the virtual environment with --system-site-packages. "
            "bisbm_gt.fit and bisbm_gt.fit_nested work without it."
        ) from error
    return _with_inference(graph_tool)


@cache
def _with_inference(package: ModuleType) -> ModuleType:
    try:
        # It and the inference module import each other, and on 2.98 only this order gets through.
        with suppress(ImportError), warnings.catch_warnings():  # only drawing needs it to succeed
            warnings.filterwarnings("ignore", ".*drawing will not work", RuntimeWarning)
            import graph_tool.draw
        import graph_tool.inference  # noqa: F401
    except Exception as error:
        raise ImportError(
            f"graph-tool is installed but cannot load ({error}). Where it finds PyGObject it "
            "needs GTK 3 too: run `apt install gir1.2-gtk-3.0 python3-gi-cairo`, or `conda "
            "install -c conda-forge gtk3`. bisbm_gt.fit and bisbm_gt.fit_nested work without it."
        ) from error
    return package


def is_known_version() -> bool:
    """Whether we know this version's private names. Of any other we use only public calls."""
    return OLDEST <= _release() < FIRST_UNKNOWN


def installed_version() -> str:
    return import_graph_tool().__version__.split()[0]


def _release() -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", installed_version())[:2]))


def as_public_arguments(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """A state's arguments, for a version that we do not know."""
    # Those that say nothing are left out, since the version may lack them.
    public = {name: value for name, value in arguments.items() if value is not None}
    if not public.get("dense_bg"):
        public.pop("dense_bg", None)
    if "recs" in public:
        public["rec"] = public.pop("recs")
    # graph-tool 3 needs maps of 64 bits. It converts no eweight, and its weighted state nothing.
    has_weighted_state = hasattr(import_graph_tool().inference, "WeightedBlockState")
    maps = {"eweight", "b", "clabel", "pclabel"} if has_weighted_state else {"eweight"}
    for name in public.keys() & maps:
        public[name] = public[name].copy("int64_t")
    return public


def base_arguments_keyword(nested: Callable[..., Any]) -> str:
    """The keyword by which a hierarchy, or its minimiser, takes the arguments of its base."""
    is_renamed = "base_state_args" in inspect.signature(nested).parameters
    return "base_state_args" if is_renamed else "state_args"


def require_graph_tool() -> ModuleType:
    """`import_graph_tool`, for code that relies on its private names."""
    graph_tool = import_graph_tool()
    if not is_known_version():
        raise ImportError(
            f"This needs graph-tool>=2.45,<3, and {installed_version()} is "
            "installed. Install a version in that range. With any version, the two minimisers "
            "return graph-tool's own states, and bisbm_gt.fit(g) reads a graph."
        )
    return graph_tool


def installed_q_table() -> str:
    """Which table of q the installed graph-tool uses: "exact" or "legacy"."""
    if is_known_version():
        return _probed_q_table()
    return "legacy" if _release() < OLDEST else "exact"


@cache
def _probed_q_table() -> str:
    library = require_graph_tool().inference.libgraph_tool_inference
    library.init_q_cache(10)  # 5 has 7 partitions, and the legacy table says 2
    return "exact" if round(math.exp(library.log_q(5, 5))) == 7 else "legacy"


def q_table_limit() -> int:
    """The largest block degree for which graph-tool looks q up. Above, it approximates."""
    return require_graph_tool().inference.blockmodel._q_cache_max_n


@cache
def log_q_function() -> Callable[[int, int], float]:
    """graph-tool's ln q(m, n): from its table as far as that is filled, and else approximate."""
    return require_graph_tool().inference.libgraph_tool_inference.log_q


@contextmanager
def skipping_q_table() -> Iterator[None]:
    """The block states that this thread builds meanwhile do not fill the table of q."""
    module, thread = require_graph_tool().inference.blockmodel, threading.get_ident()
    with _PATCHING:
        fill = module.init_q_cache
        module.init_q_cache = lambda *size: None if threading.get_ident() == thread else fill(*size)
        try:
            yield
        finally:
            module.init_q_cache = fill


def fill_q_table(state: Any) -> None:
    """As far as a plain state fills it when it is built."""
    size = min(max(2 * state.get_E(), 2 * state.get_N(), 100), q_table_limit())
    require_graph_tool().inference.libgraph_tool_inference.init_q_cache(size)


def q_table_hooks(
    cls: Any,
    fill: Callable[[Any], None],
    not_filling: Callable[[Any], AbstractContextManager[None]],
) -> dict[str, Callable[..., Any]]:
    """Methods, by name, that call `fill` on a state before graph-tool computes anything with q.

    Whatever computes an entropy in C++, be it a sweep or a virtual move, first has the state
    convert the flags. So does coupling it to the level above, which only stores them.
    """

    def converting_flags(state: Any, *args: Any, **kwargs: Any) -> Any:
        fill(state)
        return cls._get_entropy_args(state, *args, **kwargs)

    def coupling(state: Any, *args: Any, **kwargs: Any) -> None:
        with not_filling(state):
            cls._couple_state(state, *args, **kwargs)

    return {"_get_entropy_args": converting_flags, "_couple_state": coupling}


def consistency_checks_are_on() -> bool:
    return require_graph_tool().inference.base_states._bm_test()


def rec_type_name(rec_type: Any) -> Any:
    """A state holds its `rec_types` as numbers."""
    is_number = isinstance(rec_type, int | np.integer) and 0 <= rec_type < len(_REC_TYPES)
    return _REC_TYPES[int(rec_type)] if is_number else rec_type


def binomial_has_priors_by_default() -> bool:
    """Whether `rec_params=[dict(N=n)]` implies alpha = beta = 1. Later versions take none."""
    return is_known_version() and _probed_binomial_priors()


@cache
def _probed_binomial_priors() -> bool:
    graph_tool = require_graph_tool()
    g = graph_tool.Graph(directed=False)
    g.add_edge(0, 1)
    recs = {"recs": [g.new_ep("double", val=1)], "rec_types": ["discrete-binomial"]}
    state = graph_tool.inference.BlockState(g, deg_corr=False, rec_params=[{"N": 1}], **recs)
    return not math.isnan(state.get_rec_params()[0]["alpha"])


def store_rec_params(state: Any, params: Sequence[dict[str, float]]) -> None:
    """BlockState.set_rec_params writes into copies, which the entropy never reads."""
    for place, own in enumerate(params, start=1):
        state.rec_params[place] = dict(own)
        state.wparams[place].a[:] = list(own.values())


@contextmanager
def keeping_covariates_above(state: Any) -> Iterator[None]:
    """While a level builds the next, label each covariate with hyperparameters as a count.

    Only microcanonical covariates are described above the base. graph-tool drops the others there,
    and then fails because the levels have different numbers of them. A count adds no entropy.
    """
    own = state.rec_types
    has_priors = [not any(map(math.isnan, params)) for params in state.wparams]
    covariates = list(zip(own, has_priors, strict=True))
    normals_have_priors = {has for code, has in covariates if rec_type_name(code) == "real-normal"}
    if normals_have_priors == {True, False}:
        raise ValueError(
            "In a hierarchy, graph-tool cannot mix microcanonical real-normal covariates with "
            "ones that have hyperparameters. Give all of them the same kind of rec_params."
        )
    if True in normals_have_priors and "recdx" in vars(state):
        # With that attribute, a hierarchy charges every normal the microcanonical prior too.
        state._recdx = vars(state).pop("recdx")
    count = _REC_TYPES.index("count")
    state.rec_types = [count if has else code for code, has in covariates]
    try:
        yield
    finally:
        state.rec_types = own


def shared_covariate_prior(levels: Sequence[Any]) -> float:
    """What a hierarchy adds to its levels' entropies for microcanonical normal covariates."""
    hierarchy = SimpleNamespace(levels=levels, base_type=None, Lrecdx=levels[0].Lrecdx)
    return require_graph_tool().inference.NestedBlockState._Lrecdx_entropy(hierarchy)


def refit_level(hierarchy: Any, level: int) -> None:
    """graph-tool's own search on one level. Older versions mix in single moves unless told."""
    sweep = require_graph_tool().inference.BlockState.multilevel_mcmc_sweep
    no_singles = {"psingle": 0} if "psingle" in inspect.signature(sweep).parameters else {}
    hierarchy.multilevel_mcmc_sweep(beta=math.inf, ls=[level], **no_singles)


def stack_typed_levels(hierarchy: Any, bs: Sequence[Any]) -> None:
    """Add levels to a hierarchy. Unlike its constructor, tell the top one the types too."""
    for b in bs:
        hierarchy.levels.append(hierarchy.levels[-1].get_block_state(b=b, **hierarchy.hstate_args))
    hierarchy._regen_Lrecdx()
    hierarchy._couple_levels(hierarchy.hentropy_args, None)


def calling_reconstruction() -> str | None:
    """The name of the reconstruction state that is building a block state just now, if one is.

    It will add and remove edges in C++, and tells the block state nothing of that.
    """
    frame = inspect.currentframe()
    while frame is not None:
        module = frame.f_globals.get("__name__", "")
        if module.startswith("graph_tool.") and module.endswith(_RECONSTRUCTION_MODULES):
            return type(frame.f_locals.get("self")).__name__
        frame = frame.f_back
    return None


def draw_seed() -> int:
    """48 bits from graph-tool's generator, so that graph_tool.seed_rng governs our kernels too."""
    if not is_known_version():
        return int(np.random.randint(2**48, dtype=np.int64))
    draw = _sampler_of_12_bits().sample
    return draw() << 36 | draw() << 24 | draw() << 12 | draw()


@contextmanager
def seeded_on_one_thread(seed: int) -> Iterator[None]:
    """Seed graph-tool for a while. Later draws still depend on the caller's own seeds alone."""
    graph_tool = import_graph_tool()
    threaded = graph_tool.openmp_enabled()
    threads = graph_tool.openmp_get_num_threads() if threaded else 1
    # graph-tool draws on NumPy's generator too. Its seeds have 31 bits, and 0 would mean "any".
    numpy_state, later_seed = np.random.get_state(), draw_seed() >> 17 | 1
    own_seed = int(np.random.SeedSequence(seed).generate_state(1)[0]) >> 1 | 1
    try:
        if threaded:
            graph_tool.openmp_set_num_threads(1)
        graph_tool.seed_rng(own_seed)
        np.random.seed(own_seed)
        yield
    finally:
        np.random.set_state(numpy_state)
        graph_tool.seed_rng(later_seed)
        if threaded:
            graph_tool.openmp_set_num_threads(threads)


@cache
def _sampler_of_12_bits() -> Any:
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
