"""BipartiteBlockState: copies, pickles, predictions and pictures, and what it refuses."""

from __future__ import annotations

import math
import pickle
from collections.abc import Iterable, Mapping
from typing import Any, NoReturn

import numpy as np

from ..model.objective import Objective, Relation
from .arguments import ENTROPY_FLAGS, entropy_flags, kernel_weights, require_default_flags
from .base import PICKLE_FORMAT
from .compat import count_edge_blocks, entropy_defaults, require_graph_tool, upper_level
from .q_table import BlockState
from .sweeps import SweepingState


class BipartiteBlockState(SweepingState):
    """A graph-tool BlockState under the bipartite priors on the edge counts and the partition.

    It takes BlockState's arguments, and `types`. `vweight`, `bfield` and `Bfield` are refused.
    A directed graph is viewed as undirected.

    Parameters
    ----------
    b, B
        The partition, in which no block may mix types. `B` alone draws a random one with so many
        blocks. The default is one block per type, or per class of `clabel`.
    types
        Two or more node types: a vertex property map, its name, or one value per vertex. The
        default is `pclabel`, else a two-valued `clabel`, else a vertex property "bipartite",
        "type" or "kind", else the direction of the edges, else a 2-colouring.
    recs, rec_types, rec_params
        Edge covariates of any of graph-tool's five types, microcanonical or with hyperparameters.
    clabel
        Vertices with different values never share a block. It may be finer than the types.

    Examples
    --------
    >>> import graph_tool
    >>> g = graph_tool.Graph(directed=False)
    >>> g.add_edge_list([(0, 2), (0, 3), (1, 3)])
    >>> state = BipartiteBlockState(g, b=[0, 1, 2, 2])
    >>> state.get_n_blocks()
    (2, 1)
    """

    def __repr__(self) -> str:
        blocks = f"{self.get_n_blocks()} blocks{', degree-corrected' if self.deg_corr else ''}"
        return f"<{type(self).__name__} object with {blocks}, for graph {self.g}, at {id(self):#x}>"

    def __getstate__(self) -> dict[str, Any]:
        """Arguments for the constructor, which is what NestedBlockState expects."""
        by_vertex = np.argsort(self._graph.vertices)
        return {
            "pickle_format": PICKLE_FORMAT,
            "g": self.g,
            "b": self._labels()[by_vertex].tolist(),
            "B": self.get_B(),
            "types": self._graph.types[by_vertex].tolist(),
            "clabel": self._graph.classes[by_vertex].tolist(),
            "eweight": self._graph.eweight,
            "deg_corr": self.deg_corr,
            "dense_bg": self.dense_bg,
            **self._graph.covariate_arguments(),
            "entropy_args": {
                name: value
                for name, value in entropy_defaults(self).items()
                if value != ENTROPY_FLAGS[name]
            },
        }

    def __deepcopy__(self, memo: dict[int, Any]) -> BipartiteBlockState:
        # A copied graph may number its edges anew, and a copied property map does not follow.
        return pickle.loads(pickle.dumps(self))

    def copy(
        self,
        g: Any = None,
        eweight: Any = None,
        vweight: Any = None,
        b: Any = None,
        B: int | None = None,
        deg_corr: bool | None = None,
        clabel: Any = None,
        overlap: bool = False,
        pclabel: Any = None,
        bfield: Any = None,
        dense_bg: bool | None = None,
        **kwargs: Any,
    ) -> Any:
        """A copy, with the given arguments changed; `overlap=True` gives an OverlapBlockState."""
        given = {"g": g, "eweight": eweight, "vweight": vweight, "b": b, "B": B, "clabel": clabel}
        given |= {"deg_corr": deg_corr, "pclabel": pclabel, "bfield": bfield, "dense_bg": dense_bg}
        changes = {name: value for name, value in given.items() if value is not None} | kwargs
        if overlap or (b is not None and self._is_projection_of_the_top(b)):
            return self.to_block_state().copy(overlap=overlap, **changes)
        # Property maps, unlike lists, also fit another view of the graph.
        own = self.__getstate__() | {"b": self.b, "types": self.pclabel, "clabel": self.clabel}
        if b is not None:
            del own["B"]
        if pclabel is not None:
            del own["types"]
        if "recs" in changes or "rec_types" in changes:  # the completed ones were for other values
            own.pop("rec_params", None)
        if changes.get("recs") == []:
            own.pop("rec_types", None)
        return type(self)(**(own | changes))

    def to_block_state(self) -> Any:
        """A plain BlockState with the same partition, and with the types as its pclabel."""
        return BlockState(
            self.g,
            b=self.b,
            B=self.get_B(),
            deg_corr=self.deg_corr,
            dense_bg=self.dense_bg,
            **self._graph.state_arguments(),
        )

    @classmethod
    def from_block_state(cls, state: Any, types: Any = None) -> BipartiteBlockState:
        """The partition of a plain BlockState under the biSBM. No block may mix types."""
        if not isinstance(state, BlockState) or state.overlap or hasattr(state, "layer_states"):
            raise TypeError(
                f"Expected a BlockState without overlap or layers, not {type(state).__name__}. "
                "Of a NestedBlockState, pass levels[0] or project_level(l)."
            )
        return cls(
            state.g,
            state.b,
            state.get_B(),
            state.eweight,
            state.vweight,
            state.rec,
            state.rec_types,
            state.rec_params,
            clabel=state.clabel,
            pclabel=state.pclabel,
            bfield=state.bfield,
            Bfield=state.Bfield,
            deg_corr=state.deg_corr,
            dense_bg=state.dense_bg,
            types=types,
        )

    def get_edges_prob(
        self,
        missing: Iterable[Any],
        spurious: Iterable[Any] = (),
        entropy_args: Mapping[str, Any] | None = None,
    ) -> float:
        """The fall in entropy if the `missing` edges were added and the `spurious` ones removed.

        That is their joint log-probability up to a constant, and -inf for an edge within a type.
        """
        changes = [(edge, 1) for edge in missing] + [(edge, -1) for edge in spurious]
        return -self._change_with_edges(changes, entropy_args)

    def modify_edge_dS(
        self, u: Any, v: Any, dm: int, entropy_args: Mapping[str, Any] | None = None
    ) -> float:
        """The change in entropy if the multiplicity between two vertices changed by `dm`."""
        return self._change_with_edges([((u, v), dm)], entropy_args)

    def collect_edge_marginals(self, p: Any = None, update: float = 1) -> Any:
        """Count the pair of blocks of each edge's ends. The inherited method fails on 2.98."""
        return count_edge_blocks(self.b, p, update)

    def sample_graph(
        self,
        canonical: bool = False,
        multigraph: bool = True,
        self_loops: bool = True,
        sample_params: bool = False,
        max_ent: bool = False,
        n_iter: int = 1000,
    ) -> Any:
        """A bipartite graph from the model. Its vertex property "bipartite" holds the types."""
        if sample_params:
            raise ValueError(
                "sample_params draws on the general SBM's prior, not the biSBM's. Leave it out."
            )
        if max_ent and canonical and not self.deg_corr:
            raise ValueError(
                "graph-tool cannot sample with both max_ent and canonical unless deg_corr is on. "
                "Leave one of the two out."
            )
        source = self._with_parallel_edges() if max_ent and not canonical else self
        sample = BlockState.sample_graph(
            source, canonical, multigraph, self_loops, max_ent=max_ent, n_iter=n_iter
        )
        sample.vp["bipartite"] = sample.new_vp("int", vals=self.pclabel.fa)
        return sample

    def draw(self, **kwargs: Any) -> Any:
        """Draw with graph_draw's arguments. Without `pos`, each type is a column of blocks."""
        if kwargs.get("pos") is None:
            kwargs["pos"] = self._column_positions()
        return super().draw(**kwargs)

    def multicanonical_sweep(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Refused: it would sample under the general SBM's prior."""
        _refuse("multicanonical_sweep", "samples under the general SBM's prior", "mcmc_sweep")

    def exhaustive_sweep(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Refused: it would mix types, and score under the general SBM's prior."""
        _refuse("exhaustive_sweep", "mixes types and has the general SBM's prior", "set_state")

    def remove_vertex(self, v: Any) -> NoReturn:
        """Refused: every vertex stays in a block."""
        _refuse("remove_vertex", "leaves a vertex without a block", "move_vertex")

    def add_vertex(self, v: Any, r: Any) -> NoReturn:
        """Refused: every vertex is in a block already."""
        _refuse("add_vertex", "needs a vertex without a block", "move_vertex")

    def modify_edge(self, u: Any, v: Any, dm: int) -> NoReturn:
        """Refused: the state never changes its graph."""
        _refuse("modify_edge", "changes the caller's graph", "modify_edge_dS, or a new state")

    def _is_projection_of_the_top(self, b: Any) -> bool:
        """A hierarchy's top level may join the types, and `project_level` then copies to it."""
        if upper_level(self) is None:
            return False
        labels = self._graph.block_numbers(self._graph.node_values("b", b))
        return self._graph.mixed_pair(labels) is not None

    def _change_with_edges(
        self, changes: list[tuple[Any, int]], entropy_args: Mapping[str, Any] | None
    ) -> float:
        flags, task = entropy_flags(self, entropy_args or {}), "edge probabilities"
        require_default_flags(flags, ("multigraph", "deg_entropy"), task)
        weights = kernel_weights(flags, task)
        graph = self._graph
        if graph.covariates and flags["recs"]:
            raise ValueError(
                "An added edge has no covariates. Pass entropy_args=dict(recs=False) to score "
                "the edges alone."
            )
        pairs = np.array([sorted(graph.nodes_of(edge)) for edge, _ in changes], dtype=np.int64)
        pairs = pairs.reshape(len(changes), 2)
        counts = np.array([count for _, count in changes], dtype=np.int64)
        crosses = graph.types[pairs[:, 0]] != graph.types[pairs[:, 1]]
        if (counts[~crosses] < 0).any():
            raise ValueError("An edge to remove is not in the graph, or not as many times.")
        changed = graph.edges.relations_with(pairs[crosses], counts[crosses])
        if counts[~crosses].any():
            return math.inf
        present = tuple(Relation(one.types, one.matrix) for one in graph.relations)
        before, after = (
            Objective(graph.shape, relations, self._model).terms(graph.labelling_of(self._labels()))
            for relations in (present, changed)
        )
        return float(np.dot(weights, np.subtract(after, before)))

    def _with_parallel_edges(self) -> Any:
        """A plain state for graph-tool's rewiring, which ignores multiplicities and filters."""
        edges, rank = self._graph.edges, np.argsort(np.argsort(self._graph.vertices))
        g = require_graph_tool().Graph(directed=False)
        g.add_vertex(len(rank))
        g.add_edge_list(rank[edges.endpoints].repeat(edges.counts, axis=0))
        return BlockState(g, b=np.array(self.b.fa), deg_corr=self.deg_corr)

    def _column_positions(self) -> Any:
        """A column per type. Beyond the first, blocks are sorted by their neighbours' height."""
        graph, labels = self._graph, self._labels()
        is_row, between = graph.types == 0, self.get_matrix()
        heights = np.arange(self.get_B(), dtype=float)
        linked = between @ heights / np.maximum(between @ np.ones_like(heights), 1)
        order = np.lexsort((labels, np.where(is_row, heights[labels], linked[labels]), graph.types))
        coordinates = np.zeros((2, self.g.num_vertices(ignore_filter=True)))
        for column, nodes in enumerate(np.split(order, np.cumsum(graph.shape)[:-1])):
            gaps = np.cumsum(np.diff(labels[nodes], prepend=labels[nodes[0]]) != 0)
            places = np.arange(len(nodes)) + gaps
            coordinates[0, graph.vertices[nodes]] = 0.8 * column / (len(graph.shape) - 1)
            coordinates[1, graph.vertices[nodes]] = (places + 0.5) / (places[-1] + 1)
        axes = [self.g.new_vp("double") for _ in coordinates]
        for axis, values in zip(axes, coordinates, strict=True):
            axis.a = values
        return require_graph_tool().group_vector_property(axes)


def _refuse(method: str, reason: str, instead: str) -> NoReturn:
    raise NotImplementedError(
        f"BipartiteBlockState has no {method}: graph-tool's {reason}. Use {instead}, or call it on "
        "to_block_state() for the general SBM."
    )
