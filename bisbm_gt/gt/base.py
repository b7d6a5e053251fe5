"""The biSBM on top of graph-tool's counts: the partition, its entropy, and moves by hand."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..model.flat import Model, check_choice
from ..model.objective import Counts
from ..search.parallel import as_count
from .arguments import entropy_flags, refuse_unmodelled, term_weights
from .compat import (
    calling_reconstruction,
    draw_seed,
    entropy_defaults,
    installed_q_table,
    store_rec_params,
    upper_level,
)
from .edges import Numbers
from .graph import TypedGraph
from .levels import TypedBlockState

PICKLE_FORMAT = 1


class BaseState(TypedBlockState):
    """graph-tool holds the partition. With the types as pclabel, only its edge prior is wrong."""

    def __init__(
        self,
        g: Any,
        b: Any = None,
        B: int | None = None,
        eweight: Any = None,
        vweight: Any = None,
        recs: Any = (),
        rec_types: Any = (),
        rec_params: Any = (),
        clabel: Any = None,
        pclabel: Any = None,
        bfield: Any = None,
        Bfield: Any = None,
        deg_corr: bool = True,
        dense_bg: bool = False,
        entropy_args: Mapping[str, Any] | None = None,
        *,
        types: Any = None,
        **kwargs: Any,
    ) -> None:
        # NestedBlockState passes a pickled dict as arguments, and a buffer that its levels share.
        if (found := kwargs.pop("pickle_format", PICKLE_FORMAT)) != PICKLE_FORMAT:
            raise ValueError(f"This state was pickled in format {found}. Upgrade bisbm-gt.")
        if (caller := calling_reconstruction()) is not None:
            raise NotImplementedError(
                f"{caller} adds and removes edges, also within a type, under the general SBM; "
                "a BipartiteBlockState cannot follow. Pass its to_block_state(), or a hierarchy "
                "with base_type=BlockState. get_edges_prob scores links under the biSBM."
            )
        shared_buffer = kwargs.pop("Lrecdx", None)
        check_choice("deg_corr", deg_corr, (True, False))
        self._graph = graph = TypedGraph(
            g, types, eweight, clabel, pclabel, recs, rec_types, rec_params
        )
        refuse_unmodelled(g, {**kwargs, "vweight": vweight, "bfield": bfield, "Bfield": Bfield})
        n_blocks = 0 if B is None else as_count("B", B)
        if b is not None:
            labels = self._graph.checked_labels(b)
            graph.block_numbers(max(n_blocks - 1, 0))  # refuses a B that would fill the memory
        elif B is not None:
            labels = graph.random_labels(n_blocks, np.random.default_rng(draw_seed()))
        else:
            labels = graph.classes
        self._model = Model("bipartite", bool(deg_corr), installed_q_table())
        self._formulas = graph.objective(self._model).formulas
        self._class_types = graph.types[np.unique(graph.classes, return_index=True)[1]]
        super().__init__(
            graph.g,
            b=graph.vertex_map(labels),
            B=max(n_blocks, int(labels.max()) + 1),
            deg_corr=self._model.deg_corr,
            dense_bg=dense_bg,
            **graph.state_arguments(),
            Lrecdx=shared_buffer,
        )
        entropy_defaults(self).update(entropy_flags(self, entropy_args or {}))

    def get_n_blocks(self) -> Counts:
        """Count the blocks that are not empty.

        Returns
        -------
        tuple of int
            The number for each node type.
        """
        return tuple(np.bincount(self._class_types[self.bclabel.a[self.wr.a > 0]]).tolist())

    def set_rec_params(self, params: Sequence[Mapping[str, float]]) -> None:
        """Change the hyperparameters of the edge covariates.

        Parameters
        ----------
        params : sequence of dict
            For each covariate, the hyperparameters to change. The others keep their values.
        """
        if not self._graph.covariates:
            return
        arguments = self._graph.covariate_arguments()
        for own, changes in zip(arguments["rec_params"], params, strict=False):
            own.update(changes)
        self._graph.take_covariates(**arguments)
        store_rec_params(self, [covariate.params for covariate in self._graph.covariates])

    def entropy(self, *args: Any, **kwargs: Any) -> float:
        """Compute the description length under the bipartite model.

        Parameters
        ----------
        *args, **kwargs
            The flags of `BlockState.entropy`, such as ``dl=False``, which choose the terms that
            count.

        Returns
        -------
        float
            The description length in nats.
        """
        options = {name: kwargs.pop(name) for name in ("test", "propagate") if name in kwargs}
        flags = entropy_flags(self, kwargs, args)
        rest = super().entropy(**{**flags, "edges_dl": False}, **options)
        return rest + term_weights(flags).edges * self._edge_prior(self.get_n_blocks())

    def set_state(self, b: Any) -> None:
        """Give every vertex a new block.

        Parameters
        ----------
        b : VertexPropertyMap or array_like
            The block of each vertex. No block may mix types, or classes of `clabel`.
        """
        self._assign(self._graph.checked_labels(b))

    def move_vertex(self, v: Any, s: Any) -> None:
        """Move one vertex, or several, to other blocks.

        Parameters
        ----------
        v : graph_tool.Vertex, int or iterable
            The vertex or vertices.
        s : int or array_like
            The new block, or one for each vertex. No block may mix types, or classes of `clabel`.
        """
        if isinstance(v, Iterable):
            nodes, targets = self._graph.nodes_of(v), self._graph.block_numbers(s)
            if targets.shape not in ((), nodes.shape):
                raise ValueError(f"Got {targets.size} blocks for {len(nodes)} vertices.")
        else:
            node, target = self._graph.node_of(v), int(self._graph.block_numbers(s))
            if self._block_size(target) and self.bclabel.a[target] == self._graph.classes[node]:
                super().move_vertex(v, target)
                return
            nodes, targets = np.array([node]), np.array(target)
        labels = self._labels()
        labels[nodes] = targets
        self._graph.check_unmixed(labels)
        self._assign(labels)

    def virtual_vertex_move(self, v: Any, s: int, **kwargs: Any) -> float:
        """Compute how the entropy would change if a vertex moved to another block.

        Parameters
        ----------
        v : graph_tool.Vertex or int
            The vertex.
        s : int
            The block that it would move to.
        **kwargs
            Flags of `entropy`.

        Returns
        -------
        float
            The change in nats. It is inf if the block would mix types, or classes of `clabel`.
        """
        node, target = self._graph.node_of(v), int(self._graph.block_numbers(s))
        flags, source = entropy_flags(self, kwargs), self.b[v]
        if target_is_empty := self._block_size(target) == 0:
            self._open_block(node, target)
        elif self.bclabel.a[target] != self._graph.classes[node]:
            return math.inf
        if self._graph.covariates and upper_level(self) is None:
            return self._change_by_moving(v, target, flags)
        change = super().virtual_vertex_move(v, target, **{**flags, "edges_dl": False})
        if target == source or upper_level(self) is not None:
            return change
        before = self.get_n_blocks()
        after = list(before)
        if target_is_empty:
            after[self._graph.types[node]] += 1
        if self._block_size(source) == 1:
            after[self._graph.types[node]] -= 1
        prior_change = self._edge_prior(after) - self._edge_prior(before)
        return change + term_weights(flags).edges * prior_change

    def sample_vertex_move(self, v: Any, c: float = 1.0, d: float = 0.1) -> int:
        """Propose a block for a vertex, as graph-tool does.

        Parameters
        ----------
        v : graph_tool.Vertex or int
            The vertex.
        c : float
            How little the proposals follow the blocks of a vertex's neighbours. At infinity they
            are uniform.
        d : float
            The probability of proposing a new, empty block.

        Returns
        -------
        int
            The block. It may belong to another type, and you must then reject the move.
        """
        self._graph.node_of(v)
        return super().sample_vertex_move(v, c, d)

    def get_move_prob(
        self, v: Any, s: int, c: float = 1.0, d: float = 0.1, reverse: bool = False
    ) -> float:
        """Compute how probable a proposal of `sample_vertex_move` is.

        Parameters
        ----------
        v : graph_tool.Vertex or int
            The vertex.
        s : int
            The proposed block.
        c, d : float
            As in `sample_vertex_move`.
        reverse : bool
            Whether to score the move back, from `s` to the vertex's present block.

        Returns
        -------
        float
            The logarithm of the probability.
        """
        self._graph.node_of(v)
        if self._graph.block_numbers(s) >= self.get_B():
            raise ValueError(f"There is no block {s}. Choose from 0 to {self.get_B() - 1}.")
        return super().get_move_prob(v, s, c, d, reverse)

    def _edge_prior(self, n_blocks: Sequence[int]) -> float:
        formulas, relations = self._formulas, self._graph.relations
        return formulas.log_multiset(len(relations), formulas.n_edges) + sum(
            formulas.edge_prior(n_blocks[one.types[0]], n_blocks[one.types[1]], one.n_edges)
            for one in relations
        )

    def _change_by_moving(self, v: Any, target: int, flags: Mapping[str, Any]) -> float:
        """Move and move back: with covariates, graph-tool's dS disagrees with its entropy()."""
        source, before = self.b[v], self.entropy(**flags)
        self.move_vertex(v, target)
        change = self.entropy(**flags) - before
        self.move_vertex(v, source)
        return change

    def _block_size(self, block: int) -> int:
        return int(self.wr.a[block]) if block < self.get_B() else 0

    def _labels(self) -> Numbers:
        return np.asarray(self.b.a)[self._graph.vertices].astype(np.int64)

    def _open_block(self, node: int, block: int) -> None:
        """Make an empty block ready for a node. graph-tool adds blocks only to fill them."""
        if block >= self.get_B() or upper_level(self) is not None:
            labels = self._labels()
            self._assign(np.where(np.arange(len(labels)) == node, block, labels))
            self._assign(labels)
        self.bclabel.a[block] = self._graph.classes[node]

    def _assign(self, labels: Numbers) -> None:
        """Hand graph-tool a valid partition; it moves only the vertices whose label changes."""
        graph, above = self._graph, upper_level(self)
        is_taken = self._label_is_taken(labels)
        if above is not None:
            if is_taken.any() or labels.max() >= above.g.num_vertices():
                raise ValueError(
                    "The level above has no place for this partition: it adds a block number, or "
                    "gives one to the other type. Use the NestedBlockState's copy(bs=...)."
                )
            above.pclabel.a[labels] = graph.types
        if is_taken.any():  # a label passes to another class, so its block must empty first
            super().set_state(graph.vertex_map(np.where(is_taken, self._labels(), labels)))
            is_taken = self._label_is_taken(labels)
        if is_taken.any():  # classes swap labels, so they pass through empty blocks
            waiting = np.unique(graph.classes[is_taken], return_inverse=True)[1]
            in_use = np.union1d(labels, self._labels())
            spare = np.setdiff1d(np.arange(len(in_use) + waiting.max() + 1), in_use)
            aside = labels.astype(np.int64)
            aside[is_taken] = spare[waiting]
            super().set_state(graph.vertex_map(aside))
        super().set_state(graph.vertex_map(labels))

    def _label_is_taken(self, labels: Numbers) -> NDArray[np.bool_]:
        """For each node, whether its new block now holds nodes of another class."""
        # -1 marks an empty block. The last one stands for all blocks that do not exist yet.
        block_classes = np.append(np.where(self.wr.a > 0, self.bclabel.a, -1), -1)
        present_class = block_classes.take(labels, mode="clip")
        return (present_class >= 0) & (present_class != self._graph.classes)
