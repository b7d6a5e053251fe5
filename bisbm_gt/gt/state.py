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
    """A graph-tool `BlockState` whose entropy and sweeps are those of the bipartite model.

    It holds a graph and a block for each vertex. No block may mix node types. Its entropy is the
    description length, in nats. It takes the arguments of `BlockState`, and `types`.

    Parameters
    ----------
    g : graph_tool.Graph
        A graph whose edges all join different node types. Its direction is ignored.
    b : VertexPropertyMap or array_like, optional
        The block of each vertex. The default is one block for each type, or for each class of
        `clabel`.
    B : int, optional
        The number of blocks. Without `b`, the vertices are placed in so many at random.
    eweight : EdgePropertyMap or str, optional
        How many parallel edges each edge stands for.
    vweight : None
        Vertex weights other than 1 are refused.
    recs : list of EdgePropertyMap
        Edge covariates, which are values on the edges that the blocks should explain too.
    rec_types : list of str
        The distribution of each covariate: "real-exponential", "real-normal", "discrete-geometric",
        "discrete-poisson" or "discrete-binomial".
    rec_params : list of (dict or str)
        For each covariate, its hyperparameters or "microcanonical", as in graph-tool.
    clabel : VertexPropertyMap or array_like, optional
        Vertices with different values never share a block. It may be finer than the types.
    pclabel : VertexPropertyMap or array_like, optional
        The node types, under graph-tool's name for them.
    bfield, Bfield : None
        Priors of your own on the labels and on the number of blocks are refused.
    deg_corr : bool
        Whether the model is degree-corrected.
    dense_bg : bool
        Whether graph-tool keeps the edge counts between blocks in a dense matrix.
    entropy_args : dict, optional
        New defaults for the flags of `entropy`.
    types : VertexPropertyMap, str or array_like, optional
        The type of each vertex, of two or more types. A string names a vertex property. By default
        they come from the first of these that gives them: `pclabel`, a `clabel` with two values, a
        vertex property called "bipartite", "type" or "kind", the direction of the edges, or a
        2-colouring of the graph.
    **kwargs
        What graph-tool passes when it copies or unpickles a state. Layers and overlapping blocks
        are refused.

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
        """Copy the state. Each argument that you give replaces the state's own.

        Parameters
        ----------
        g : graph_tool.Graph, optional
            As in `BipartiteBlockState`.
        eweight : EdgePropertyMap or str, optional
            As in `BipartiteBlockState`.
        vweight : None
            As in `BipartiteBlockState`.
        b : VertexPropertyMap or array_like, optional
            As in `BipartiteBlockState`.
        B : int, optional
            As in `BipartiteBlockState`.
        deg_corr : bool, optional
            As in `BipartiteBlockState`.
        clabel : VertexPropertyMap or array_like, optional
            As in `BipartiteBlockState`.
        overlap : bool
            Whether to convert to graph-tool's `OverlapBlockState`, which has the general model.
        pclabel : VertexPropertyMap or array_like, optional
            As in `BipartiteBlockState`.
        bfield : None
            As in `BipartiteBlockState`.
        dense_bg : bool, optional
            As in `BipartiteBlockState`.
        **kwargs
            Other arguments of `BipartiteBlockState`, such as `recs`.

        Returns
        -------
        BipartiteBlockState or graph_tool.inference.OverlapBlockState
            The copy. If this state is the base of a hierarchy and `b` mixes types, as the top level
            may, the copy is a plain `BlockState`.
        """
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
        """Convert to graph-tool's general model.

        Returns
        -------
        graph_tool.inference.BlockState
            A new state with the same blocks, and with the types as its `pclabel`.
        """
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
        """Put the blocks of a plain graph-tool state under the bipartite model.

        Parameters
        ----------
        state : graph_tool.inference.BlockState
            A state without overlap or layers, in which no block mixes types.
        types : VertexPropertyMap, str or array_like, optional
            As in `BipartiteBlockState`.

        Returns
        -------
        BipartiteBlockState
            A new state with the same graph, blocks, weights and covariates.
        """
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
        """Score the guess that some edges are missing from the graph and others are spurious.

        Parameters
        ----------
        missing : iterable of pairs of vertices
            The edges to add. The graph itself is not changed.
        spurious : iterable of pairs of vertices
            The edges to remove.
        entropy_args : dict, optional
            Flags of `entropy`, which choose the terms that count.

        Returns
        -------
        float
            How much the entropy would fall, which is the log-probability of the guess up to a
            constant. It is -inf if a missing edge joins two vertices of one type.
        """
        changes = [(edge, 1) for edge in missing] + [(edge, -1) for edge in spurious]
        return -self._change_with_edges(changes, entropy_args)

    def modify_edge_dS(
        self, u: Any, v: Any, dm: int, entropy_args: Mapping[str, Any] | None = None
    ) -> float:
        """Compute how the entropy would change with more or fewer edges between two vertices.

        Parameters
        ----------
        u, v : graph_tool.Vertex or int
            The two vertices.
        dm : int
            The number of edges to add. A negative number removes edges.
        entropy_args : dict, optional
            Flags of `entropy`, which choose the terms that count.

        Returns
        -------
        float
            The change in nats. It is inf for a new edge within a type.
        """
        return self._change_with_edges([((u, v), dm)], entropy_args)

    def collect_edge_marginals(self, p: Any = None, update: float = 1) -> Any:
        """Add the present blocks of each edge's two ends to a histogram for that edge.

        Parameters
        ----------
        p : EdgePropertyMap, optional
            The histograms from an earlier call. By default new ones are started.
        update : float
            The amount to add to each count.

        Returns
        -------
        graph_tool.EdgePropertyMap
            The histograms, as `BlockState.collect_edge_marginals` gives them.

        Notes
        -----
        It replaces the inherited method, which fails on graph-tool 2.98.
        """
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
        """Draw a new graph from the fitted model.

        Parameters
        ----------
        canonical : bool
            Whether the edge counts and the degrees are kept only on average, rather than exactly.
        multigraph : bool
            Whether parallel edges are allowed.
        self_loops : bool
            It is passed to graph-tool. No edge joins vertices of one type, so no loop is drawn.
        sample_params : bool
            It must be False, since graph-tool would draw from the general model's prior.
        max_ent : bool
            Whether to use graph-tool's maximum-entropy models. Together with `canonical` it needs a
            degree-corrected state.
        n_iter : int
            The number of rewiring sweeps, with `max_ent` and without `canonical`.

        Returns
        -------
        graph_tool.Graph
            The new graph. Its vertex property "bipartite" holds the types.
        """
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
        """Draw the graph with its vertices coloured by block.

        Parameters
        ----------
        **kwargs
            The arguments of graph-tool's `graph_draw`. Without `pos`, the vertices of each type
            stand in a column, sorted by block.

        Returns
        -------
        graph_tool.VertexPropertyMap or tuple
            What `graph_draw` returns. For a drawing to a file, that is the vertices' positions.
        """
        if kwargs.get("pos") is None:
            kwargs["pos"] = self._column_positions()
        return super().draw(**kwargs)

    def multicanonical_sweep(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Refuse this sweep, which would sample under the general model's prior.

        Parameters
        ----------
        *args, **kwargs
            Whatever is given, the call is refused.

        Raises
        ------
        NotImplementedError
            Always. Use `mcmc_sweep`.
        """
        _refuse("multicanonical_sweep", "samples under the general SBM's prior", "mcmc_sweep")

    def exhaustive_sweep(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Refuse this sweep, which would mix types and use the general model's prior.

        Parameters
        ----------
        *args, **kwargs
            Whatever is given, the call is refused.

        Raises
        ------
        NotImplementedError
            Always. Use `set_state` and `entropy` to score the partitions that you want.
        """
        _refuse("exhaustive_sweep", "mixes types and has the general SBM's prior", "set_state")

    def remove_vertex(self, v: Any) -> NoReturn:
        """Refuse to take a vertex out of its block, since every vertex must have one.

        Parameters
        ----------
        v : graph_tool.Vertex or int
            The vertex.

        Raises
        ------
        NotImplementedError
            Always. Use `move_vertex`.
        """
        _refuse("remove_vertex", "leaves a vertex without a block", "move_vertex")

    def add_vertex(self, v: Any, r: Any) -> NoReturn:
        """Refuse to add a vertex to a block, since every vertex has one already.

        Parameters
        ----------
        v : graph_tool.Vertex or int
            The vertex.
        r : int
            The block.

        Raises
        ------
        NotImplementedError
            Always. Use `move_vertex`.
        """
        _refuse("add_vertex", "needs a vertex without a block", "move_vertex")

    def modify_edge(self, u: Any, v: Any, dm: int) -> NoReturn:
        """Refuse to add or remove edges, since the state never changes its graph.

        Parameters
        ----------
        u, v : graph_tool.Vertex or int
            The two vertices.
        dm : int
            The change in the number of edges between them.

        Raises
        ------
        NotImplementedError
            Always. Use `modify_edge_dS`, or make a new state for the changed graph.
        """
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
