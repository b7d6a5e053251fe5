"""Levels that keep the node types apart up to the top of a NestedBlockState.

NestedBlockState builds its top level without the types, while the sweeps of the level below write
types into it. Its entropy then drifts from the sum of the dS, and on graph-tool 2.45 turns NaN. It
asks each level for the next, also in `copy` and when it is unpickled, so the mend is made there.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any

import numpy as np

from ..model.flat import Model, Terms, formulas_for
from .arguments import entropy_flags_of_call, term_weights
from .compat import (
    keeping_covariates_above,
    shared_covariate_prior,
    upper_flags,
    upper_level,
)
from .edges import Numbers
from .q_table import BlockState, LazyBlockState


def _with_top_level_change(sweep: Callable[..., Any]) -> Callable[..., Any]:
    """Make a sweep's dS follow the entropy that TopLevel reports."""

    @wraps(sweep)
    def corrected(self: TypedBlockState, *args: Any, **kwargs: Any) -> Any:
        levels = [self]
        while upper_level(levels[-1]) is not None:
            levels.append(upper_level(levels[-1]))
        top = levels[-1]
        if not isinstance(top, TopLevel) or not kwargs.get("dispatch", True):
            return sweep(self, *args, **kwargs)
        flags = kwargs.get("entropy_args", {})
        beta_dl = flags.get("beta_dl", 1.0)

        def measured() -> float:
            if not top.joins_types:
                return cost_of_ignoring_types(top, Terms(1.0, beta_dl, beta_dl, beta_dl))
            # graph-tool's dS is wrong for a block of several types, so measure the whole entropy.
            above = sum(upper_level(s).entropy(**upper_flags(s), test=False) for s in levels[:-1])
            return self.entropy(**flags, test=False) + beta_dl * (
                above + shared_covariate_prior(levels)
            )

        before = measured()
        change, n_attempts, n_moves = sweep(self, *args, **kwargs)
        correction = measured() - before
        return correction if top.joins_types else change + correction, n_attempts, n_moves

    return corrected


class TypedBlockState(LazyBlockState):
    """A plain BlockState, except that the levels built on it keep its pclabel and clabel.

    Pickled hierarchies name this class and this module.
    """

    _replaces: Any = None  # the level in whose place this one was built

    mcmc_sweep = _with_top_level_change(BlockState.mcmc_sweep)
    multiflip_mcmc_sweep = _with_top_level_change(BlockState.multiflip_mcmc_sweep)
    multilevel_mcmc_sweep = _with_top_level_change(BlockState.multilevel_mcmc_sweep)
    _inherited_gibbs_sweep = _with_top_level_change(BlockState.gibbs_sweep)

    def gibbs_sweep(
        self,
        beta: float = 1.0,
        niter: int = 1,
        entropy_args: Mapping[str, Any] | None = None,
        allow_new_group: bool = True,
        *args: Any,
        **kwargs: Any,
    ) -> Any:
        """graph-tool's Gibbs sweep gives new blocks no type, so Metropolis moves open them."""
        kwargs |= {"entropy_args": entropy_args or {}, "beta": beta, "niter": niter}
        kwargs |= zip(("sequential", "deterministic", "vertices", "verbose"), args, strict=False)
        totals = self._inherited_gibbs_sweep(allow_new_group=False, **kwargs)
        if not allow_new_group:
            return totals
        return tuple(map(sum, zip(totals, self.mcmc_sweep(**kwargs), strict=True)))

    def get_block_state(self, b: Any = None, vweight: Any = False, **kwargs: Any) -> Any:
        """Make the state of the block graph, whose vertices are this state's blocks.

        Parameters
        ----------
        b : VertexPropertyMap or array_like, optional
            The group of each block.
        vweight : bool or VertexPropertyMap
            The weights of the block graph's vertices, as in `BlockState.get_block_state`.
        **kwargs
            Other arguments of `BlockState.get_block_state`.

        Returns
        -------
        graph_tool.inference.BlockState
            A state under graph-tool's general model.
        """
        if kwargs.get("copy_bg", True):  # only a hierarchy shares the block graph
            return super().get_block_state(b, vweight, **kwargs)
        # Before 2.98, move_vertex builds all levels anew and does not say which is the top.
        replaced = upper_level(self) or (self._replaces and upper_level(self._replaces))
        is_top = isinstance(replaced, TopLevel)
        if kwargs.get("pclabel", ...) is None and kwargs.get("clabel", ...) is None:
            del kwargs["pclabel"], kwargs["clabel"]
            is_top = True
        if not is_top and b is not None:
            b = self._split_mixed_parents(b)
        with keeping_covariates_above(self):
            level = super().get_block_state(b, vweight, **kwargs)
        level.__class__, level._replaces = TopLevel if is_top else TypedBlockState, replaced
        if is_top:
            level.joins_types = (self._split_mixed_parents(level.b) != level.b.a).any()
        return level

    def _split_mixed_parents(self, b: Any) -> Numbers:
        """Divide any parent of several types, such as the zeros that pad a hierarchy, by class."""
        given = np.asarray(getattr(b, "fa", b))[: self.get_B()]
        parents = np.zeros(self.get_B(), dtype=np.int64)
        parents[: len(given)] = given
        blocks = np.flatnonzero(self.wr.a > 0)
        own, types, classes = parents[blocks], self.get_bpclabel().a, self.get_bclabel().a
        keys = np.column_stack([own, types[blocks], classes[blocks]])
        parts, part = np.unique(keys, axis=0, return_inverse=True)
        parent, node_type = parts[:, 0], parts[:, 1]
        is_later_part = np.r_[False, parent[1:] == parent[:-1]]  # the first keeps the label
        mixed = parent[is_later_part & (np.diff(node_type, prepend=0) != 0)]
        needs_label = is_later_part & np.isin(parent, mixed)
        names = np.where(needs_label, parents.max() + needs_label.cumsum(), parent)
        parents[blocks] = names[part.ravel()]
        return parents


class TopLevel(TypedBlockState):
    """Its sweeps know the types, but its entropy is that of graph-tool's top, which does not."""

    joins_types = False  # it was given a block of several types, and may keep such blocks

    def entropy(self, *args: Any, **kwargs: Any) -> float:
        flags = entropy_flags_of_call(self, args, kwargs)
        return super().entropy(*args, **kwargs) + cost_of_ignoring_types(self, term_weights(flags))


def cost_of_ignoring_types(top: Any, weights: Terms) -> float:
    """What the priors of a top level would cost more if it did not know the types."""
    n_edges, is_node = top.get_E(), top.vweight.a > 0
    formulas = formulas_for(Model(deg_corr=False), n_edges)  # which needs no table of q
    labels, types = top.b.a[is_node], top.pclabel.a[is_node]

    def priors(*groups: Numbers) -> float:
        sizes = [np.unique(group, return_counts=True)[1] for group in groups]
        n_blocks = sum(map(len, sizes))
        edges = formulas.log_multiset(n_blocks * (n_blocks + 1) // 2, n_edges)
        partition = sum(map(formulas.partition_prior, sizes))
        return weights.edges * edges + weights.partition * partition

    return priors(labels) - priors(*(labels[types == one] for one in np.unique(types)))
