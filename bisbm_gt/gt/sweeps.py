"""graph-tool's sweeps, run in our kernels under the bipartite priors."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, MutableMapping
from contextlib import contextmanager
from functools import partial, wraps
from typing import Any, NamedTuple

import numpy as np

from .._kernels.merge_split import MergeSplitChain
from .._kernels.sparse_state import SparseState
from ..search.parallel import as_count
from .arguments import as_number, covariate_weight, entropy_flags, kernel_weights
from .base import BaseState
from .compat import draw_seed, upper_level, with_consistency_checks, with_deferred_sweeps
from .edges import Numbers
from .levels import TypedBlockState
from .search import search

Totals = tuple[float, int, int]  # dS, nattempts, nmoves


class KernelState(NamedTuple):
    """The kernels' copy of a state, kept from one sweep to the next."""

    state: SparseState
    names: Numbers  # graph-tool's label for each of the kernel's block numbers
    labels: Numbers  # graph-tool's labels when the two last agreed
    covariates: object  # the list of them, and the weight of their prior


def _sweep(method: Callable[..., Totals]) -> Callable[..., Any]:
    """Use graph-tool's sweep in a hierarchy, where the levels above replace the edge prior."""
    checked = with_consistency_checks(method)

    @wraps(method)
    def sweep(self: SweepingState, *args: Any, **kwargs: Any) -> Any:
        if upper_level(self) is None:
            run = partial(checked, self, *args)
            return run(**kwargs) if kwargs.pop("dispatch", True) else partial(run, **kwargs)
        if kwargs.get("entropy_args", {}).get("edges_dl", True):
            raise ValueError(
                "This state is the base of a NestedBlockState. Sweep that (ls=[0] for this level "
                "alone), or sweep a copy() of this state under the flat model."
            )
        return getattr(TypedBlockState, method.__name__)(self, *args, **kwargs)

    return sweep


@with_deferred_sweeps
class SweepingState(BaseState):
    """Each sweep returns (dS, nattempts, nmoves), and draws on graph-tool's generator."""

    _kernel_state: KernelState | None = None

    @_sweep
    def mcmc_sweep(
        self,
        beta: float = 1.0,
        c: float = 0.5,
        d: float = 0.01,
        niter: int = 1,
        entropy_args: Mapping[str, Any] | None = None,
        allow_vacate: bool = True,
        sequential: bool = True,
        deterministic: bool = False,
        vertices: Any = None,
        verbose: Any = False,
    ) -> Totals:
        """Move single vertices by the Metropolis-Hastings rule.

        Like the other sweeps, it changes the state in place and follows `graph_tool.seed_rng`.

        Parameters
        ----------
        beta : float
            The inverse temperature. At 1 the sweep samples the posterior, and at infinity it
            accepts no move that raises the entropy.
        c : float
            How little the proposals follow the blocks of a vertex's neighbours. At infinity they
            are uniform.
        d : float
            The probability of proposing a new, empty block.
        niter : int
            The number of sweeps.
        entropy_args : dict, optional
            Flags of `entropy`, which choose the terms that count.
        allow_vacate : bool
            Whether blocks may be emptied and opened. False fixes the numbers of blocks.
        sequential : bool
            Whether a sweep visits each vertex once. Otherwise it draws vertices at random.
        deterministic : bool
            Whether sequential sweeps keep the order of the vertices, rather than shuffle it.
        vertices : iterable, optional
            The vertices to move. The default is all of them.
        verbose : bool
            Whether to print the totals at the end.

        Returns
        -------
        dS : float
            The change in entropy.
        nattempts : int
            The number of moves that were tried.
        nmoves : int
            The number of moves that were made.
        """
        n_sweeps, nodes = as_count("niter", niter, least=0), self._nodes(vertices)
        with self._chain(beta, entropy_args, c, d) as chain:
            chain.metropolis(n_sweeps, nodes, sequential, deterministic, allow_vacate)
        return self._report((chain.change, chain.n_attempts, chain.n_moves), verbose)

    @_sweep
    def gibbs_sweep(
        self,
        beta: float = 1.0,
        niter: int = 1,
        entropy_args: Mapping[str, Any] | None = None,
        allow_new_group: bool = True,
        sequential: bool = True,
        deterministic: bool = False,
        vertices: Any = None,
        verbose: Any = False,
    ) -> Totals:
        """Redraw each vertex's block from all the blocks that it may join.

        Parameters
        ----------
        beta : float
            As in `mcmc_sweep`.
        niter : int
            The number of sweeps.
        entropy_args : dict, optional
            Flags of `entropy`, which choose the terms that count.
        allow_new_group : bool
            Whether blocks may be opened and emptied. False fixes the numbers of blocks.
        sequential, deterministic : bool
            As in `mcmc_sweep`.
        vertices : iterable, optional
            As in `mcmc_sweep`.
        verbose : bool
            Whether to print the totals at the end.

        Returns
        -------
        dS : float
            The change in entropy.
        nattempts : int
            The number of moves that were tried.
        nmoves : int
            The number of moves that were made.
        """
        n_sweeps, nodes = as_count("niter", niter, least=0), self._nodes(vertices)
        with self._chain(beta, entropy_args) as chain:
            chain.gibbs(n_sweeps, nodes, sequential, deterministic, allow_new_group)
        return self._report((chain.change, chain.n_attempts, chain.n_moves), verbose)

    @_sweep
    def multiflip_mcmc_sweep(
        self,
        beta: float = 1.0,
        c: float = 0.5,
        psingle: float | None = None,
        psplit: float = 1,
        pmerge: float = 1,
        pmergesplit: float = 1,
        pmovelabel: float = 0,
        d: float = 0.01,
        gibbs_sweeps: int = 10,
        niter: int = 1,
        entropy_args: Mapping[str, Any] | None = None,
        accept_stats: MutableMapping[str, Any] | None = None,
        verbose: Any = False,
    ) -> Totals:
        """Move single vertices, and also merge and split whole blocks, on one side or on both.

        Parameters
        ----------
        beta, c : float
            As in `mcmc_sweep`.
        psingle : float, optional
            The relative rate of moves of one vertex. The default is the number of vertices.
        psplit, pmerge, pmergesplit : float
            The relative rates of splitting a block, of merging two, and of dividing two anew.
        pmovelabel : float
            It must be 0, since that move belongs to hierarchies.
        d : float
            As in `mcmc_sweep`.
        gibbs_sweeps : int
            The number of Gibbs sweeps that prepare a split.
        niter : int
            The number of sweeps, each of which has one step for each vertex.
        entropy_args : dict, optional
            Flags of `entropy`, which choose the terms that count.
        accept_stats : dict, optional
            The numbers of moves of each kind are added to its entries "proposal" and "acceptance".
        verbose : bool
            Whether to print the totals at the end.

        Returns
        -------
        dS : float
            The change in entropy.
        nattempts : int
            The number of moves that were tried.
        nmoves : int
            The number of moves that were made.
        """
        if pmovelabel:
            raise ValueError("pmovelabel moves blocks within a hierarchy. Leave it at 0 here.")
        given = {
            "psingle": self.get_N() if psingle is None else psingle,
            "psplit": psplit,
            "pmerge": pmerge,
            "pmergesplit": pmergesplit,
        }
        rates = [as_number(name, rate) for name, rate in given.items()]
        if not 0 < sum(rates) < math.inf:
            raise ValueError(f"{', '.join(given)} must be finite, and not all 0.")
        n_sweeps = as_count("niter", niter, least=0)
        n_gibbs_sweeps = as_count("gibbs_sweeps", gibbs_sweeps, least=0)
        with self._chain(beta, entropy_args, c, d) as chain:
            counts = chain.multiflip(n_sweeps, rates, n_gibbs_sweeps).astype(np.uint64)
        if accept_stats is not None:
            for key, row in zip(("proposal", "acceptance"), counts, strict=True):
                accept_stats[key] = accept_stats.get(key, 0) + row
        return self._report((chain.change, chain.n_attempts, chain.n_moves), verbose)

    @_sweep
    def multilevel_mcmc_sweep(
        self, niter: int = 1, beta: float = math.inf, **kwargs: Any
    ) -> Totals:
        """Search for the best blocks and their number, as `bisbm_gt.fit` does.

        The state takes the result, unless its own blocks are better and lie within the bounds.

        Parameters
        ----------
        niter : int
            The number of searches, of which the best is kept.
        beta : float
            It must be infinite, since this method only minimises.
        **kwargs
            `B_min` and `B_max` bound the total number of blocks, `verbose` shows progress, and
            `parallel` uses all cores. With `force_accept` the state takes even a worse result. The
            options of the search are as in `bisbm_gt.fit`: `n_blocks`, `effort`, `search`,
            `engine`, `seed`, `n_init`, `n_jobs`, `progress` and `max_time`.

        Returns
        -------
        dS : float
            The change in entropy.
        nattempts : int
            The number of vertices.
        nmoves : int
            The number of vertices whose label changed.
        """
        force_accept = kwargs.pop("force_accept", False)
        flags = entropy_flags(self, kwargs.pop("entropy_args", None) or {})
        given = {"niter": niter, "beta": beta, **kwargs}
        found = search(self._graph, self._model, flags, given, nested=False)
        new, old, before = found.levels[0], self._labels(), self.entropy(**flags)
        may_stay = not force_accept and found.limits.allows(self.get_n_blocks())
        self._assign(new)
        change = self.entropy(**flags) - before
        if change > 0 and may_stay:
            self._assign(old)
            return 0.0, len(old), 0
        return change, len(old), int(np.count_nonzero(old != new))

    def _nodes(self, vertices: Any) -> Numbers:
        if vertices is None:
            return np.arange(len(self._graph.vertices))
        return self._graph.nodes_of(vertices)

    @contextmanager
    def _chain(
        self, beta: float, entropy_args: Mapping[str, Any] | None, c: float = 0, d: float = 0
    ) -> Iterator[MergeSplitChain]:
        """A chain that starts from the state. The state takes its result, unless Ctrl-C ends it."""
        flags = entropy_flags(self, entropy_args or {})
        weights, weight = kernel_weights(flags, "sweeps"), covariate_weight(flags)
        covariates = (self._graph.covariates, weight) if self._graph.covariates else None
        settings = as_number("beta", beta), weights, as_number("c", c), as_number("d", d, most=1)
        labels = self._labels()
        cached, self._kernel_state = self._kernel_state, None
        if (
            cached is None
            or cached.covariates != covariates
            or not np.array_equal(labels, cached.labels)
        ):
            cached = KernelState(*self._new_state(labels, weight), labels, covariates)
        chain = MergeSplitChain(cached.state, draw_seed(), *settings)
        yield chain
        if chain.n_moves:
            labels = cached.names[cached.state.labels()]
            self._assign(labels)
        self._kernel_state = cached._replace(labels=labels)

    def _new_state(self, labels: Numbers, weight: float | None) -> tuple[SparseState, Numbers]:
        used, compact = np.unique(labels, return_inverse=True)
        names = np.concatenate([used, np.setdiff1d(np.arange(len(labels)), used)])
        return SparseState(self._graph.layout(self._model, weight), compact), names

    def _report(self, totals: Totals, verbose: Any) -> Totals:
        if verbose:
            change, n_attempts, n_moves = totals
            print(
                f"dS: {change:.6g}, attempts: {n_attempts}, moves: {n_moves}, "
                f"blocks: {self.get_n_blocks()}"
            )
        return totals
