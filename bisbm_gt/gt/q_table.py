"""States that fill graph-tool's table of q only when graph-tool's own code needs it.

The degree prior needs q(m, n), the number of partitions of m into at most n parts. A plain state
fills a table of it when it is built, which takes seconds and up to 800 MB. Without the table,
graph-tool falls back on an approximation. `entropy()` corrects that with our own values of q, and
every other calculation fills the table first.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from types import MethodType
from typing import TYPE_CHECKING, Any

import numpy as np

from ..model.flat import Model, formulas_for
from .arguments import entropy_flags_of_call, term_weights
from .compat import (
    consistency_checks_are_on,
    fill_q_table,
    installed_q_table,
    log_q_function,
    q_table_hooks,
    q_table_limit,
    require_graph_tool,
    skipping_q_table,
)

if TYPE_CHECKING:
    from graph_tool.inference import BlockState
else:
    BlockState = require_graph_tool().inference.BlockState


def _postpone(state: Any) -> None:
    state._lacks_q_table = bool(state.deg_corr)
    if state.g.is_directed() or (state.vweight.fa != 1).any():  # not covered by the correction
        _fill(state)


def _fill(state: Any) -> None:
    if state._lacks_q_table:
        fill_q_table(state)
        state._lacks_q_table = False


@contextmanager
def approximating_q(state: Any) -> Iterator[None]:
    """For a while, let graph-tool go on without the table."""
    before, state._lacks_q_table = state._lacks_q_table, False
    try:
        yield
    finally:
        state._lacks_q_table = before


def _error_in_log_q(state: Any) -> float:
    """What graph-tool's degree prior lacks, as long as it approximates q."""
    formulas = formulas_for(Model(q_table=installed_q_table()), state.get_E())
    their_log_q, error = log_q_function(), 0.0
    for part in state.layer_states if getattr(state, "layers", False) else [state]:
        degrees, sizes = part.mrp.a, part.wr.a
        is_tabled = (degrees > 0) & (degrees <= q_table_limit())
        for degree, size in np.column_stack([degrees, sizes])[is_tabled].tolist():
            error += formulas.log_q(degree, size) - their_log_q(degree, size)
    return error


def _lazy_methods(cls: Any) -> dict[str, Callable[..., Any]]:
    """What replaces the methods of one of graph-tool's classes in a state without the table."""

    @wraps(cls.entropy)
    def entropy(state: Any, *args: Any, **kwargs: Any) -> float:
        if consistency_checks_are_on():  # they compare graph-tool's figure before our correction
            _fill(state)
        if not state._lacks_q_table:
            return cls.entropy(state, *args, **kwargs)
        with approximating_q(state):
            approximate = cls.entropy(state, *args, **kwargs)
        flags = entropy_flags_of_call(state, args, kwargs)
        if flags["degree_dl_kind"] != "distributed":  # the other kinds have no q
            return approximate
        return approximate + term_weights(flags).degree * _error_in_log_q(state)

    @wraps(cls.get_edges_prob)
    def get_edges_prob(state: Any, *args: Any, **kwargs: Any) -> float:
        _fill(state)  # it asks for the entropy in the middle of changing the graph
        return cls.get_edges_prob(state, *args, **kwargs)

    hooks = q_table_hooks(cls, _fill, approximating_q)
    return hooks | {"entropy": entropy, "get_edges_prob": get_edges_prob}


class LazyBlockState(BlockState):
    """A plain BlockState, except for when it fills the table. Pickles name this class."""

    _lacks_q_table = False

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        with skipping_q_table():
            super().__init__(*args, **kwargs)
        _postpone(self)

    def copy(self, *args: Any, **kwargs: Any) -> Any:
        """A copy, with the arguments of BlockState.copy."""
        with skipping_q_table():
            twin = super().copy(*args, **kwargs)
        if type(twin) is BlockState:
            _make_lazy(twin)
        else:
            _fill(self)
        return twin


for _name, _method in _lazy_methods(BlockState).items():
    setattr(LazyBlockState, _name, _method)


def _make_lazy(state: Any) -> None:
    state.__class__ = LazyBlockState
    _postpone(state)


def built_lazily(build: Callable[[], Any]) -> Any:
    """Build a LayeredBlockState, or a hierarchy of them, without filling the table."""
    with skipping_q_table():
        result = build()
    state = getattr(result, "levels", [result])[0]
    for part in (state.agg_state, *state.layer_states):
        _make_lazy(part)
    # A hierarchy takes no subclass of LayeredBlockState, so the methods are set on the object.
    for name, method in _lazy_methods(type(state)).items():
        setattr(state, name, MethodType(method, state))
    _postpone(state)
    return result
