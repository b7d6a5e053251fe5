"""States that fill graph-tool's table of q only when graph-tool's own code needs it.

The degree prior needs q(m, n), the number of partitions of m into at most n parts. A plain state
fills a table of it when it is built, which takes seconds and up to 800 MB. Without the table,
graph-tool falls back on an approximation. `entropy()` corrects that with our own values of q, and
every other calculation fills the table first.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from ..model.flat import Model, formulas_for
from .arguments import entropy_flags_of_call, term_weights
from .compat import (
    consistency_checks_are_on,
    fill_q_table,
    installed_q_table,
    log_q_function,
    q_table_limit,
    require_graph_tool,
    skipping_q_table,
    with_q_table_hooks,
)

if TYPE_CHECKING:
    from graph_tool.inference import BlockState
else:
    BlockState = require_graph_tool().inference.BlockState


@with_q_table_hooks
class LazyBlockState(BlockState):
    """A plain BlockState, except for when it fills the table. Pickles name this class."""

    _lacks_q_table = False

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        with skipping_q_table():
            super().__init__(*args, **kwargs)
        self._postpone_table()

    def copy(self, *args: Any, **kwargs: Any) -> Any:
        """A copy, with the arguments of BlockState.copy."""
        with skipping_q_table():
            twin = super().copy(*args, **kwargs)
        if type(twin) is BlockState:
            twin.__class__ = LazyBlockState
            twin._postpone_table()
        else:
            self._need_q_table()
        return twin

    def entropy(self, *args: Any, **kwargs: Any) -> float:
        """The description length in nats, with the flags of BlockState.entropy."""
        if consistency_checks_are_on():  # they compare graph-tool's figure before our correction
            self._need_q_table()
        if not self._lacks_q_table:
            return super().entropy(*args, **kwargs)
        with self._without_q_table():
            approximate = super().entropy(*args, **kwargs)
        flags = entropy_flags_of_call(self, args, kwargs)
        if flags["degree_dl_kind"] != "distributed":  # the other kinds have no q
            return approximate
        return approximate + term_weights(flags).degree * sum(self._errors_in_log_q())

    def get_edges_prob(self, *args: Any, **kwargs: Any) -> float:
        """As BlockState.get_edges_prob."""
        self._need_q_table()  # it asks for the entropy in the middle of changing the graph
        return super().get_edges_prob(*args, **kwargs)

    def _need_q_table(self) -> None:
        if self._lacks_q_table:
            fill_q_table(self)
            self._lacks_q_table = False

    @contextmanager
    def _without_q_table(self) -> Iterator[None]:
        """Let graph-tool go on with its approximation for a while."""
        before, self._lacks_q_table = self._lacks_q_table, False
        try:
            yield
        finally:
            self._lacks_q_table = before

    def _postpone_table(self) -> None:
        self._lacks_q_table = bool(self.deg_corr)
        if self.g.is_directed() or (self.vweight.fa != 1).any():  # not covered by the correction
            self._need_q_table()

    def _errors_in_log_q(self) -> Iterator[float]:
        formulas = formulas_for(Model(q_table=installed_q_table()), self.get_E())
        their_log_q, degrees, sizes = log_q_function(), self.mrp.a, self.wr.a
        is_tabled = (degrees > 0) & (degrees <= q_table_limit())
        for degree, size in zip(
            degrees[is_tabled].tolist(), sizes[is_tabled].tolist(), strict=True
        ):
            yield formulas.log_q(degree, size) - their_log_q(degree, size)
