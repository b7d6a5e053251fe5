"""A caller's graph with its types, and labels of its vertices as arrays in the nodes' order."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..exceptions import ReadingWarning, warn_at_caller
from ..io.graphs.objects import is_instance, split_graph, vertex_values
from ..model.flat import Model
from ..model.network import BipartiteNetwork
from ..model.objective import Labelling, Objective, Relation, as_labelling
from ..search.sparse import Layout, joined, layout_of
from .compat import import_graph_tool
from .covariates import as_covariate, listed_covariates, relations_of
from .edges import Edges, Numbers

# The arguments of a state that TypedGraph takes.
GRAPH_ARGUMENTS = "types", "eweight", "clabel", "pclabel", "recs", "rec_types", "rec_params"
# graph-tool allocates a block for every number up to the largest.
_SPARE_BLOCK_NUMBERS = 10**6


class TypedGraph:
    """Nodes are numbered type after type; vertices are the graph's indices.

    The caller's property maps are copied, and a directed graph is viewed as undirected.
    """

    is_layered = False

    def __init__(
        self,
        g: Any,
        types: Any = None,
        eweight: Any = None,
        clabel: Any = None,
        pclabel: Any = None,
        recs: Any = (),
        rec_types: Any = (),
        rec_params: Any = (),
    ) -> None:
        self.network: BipartiteNetwork | None = None  # of two types only, without the covariates
        parts = _many_types(g, pclabel if types is None else types)
        if parts is None:
            self.network, parts = _two_types(g, types, eweight, pclabel, clabel)
        self.g = import_graph_tool().GraphView(g, directed=False) if g.is_directed() else g
        self.shape = tuple(map(len, parts))
        self.vertices: Numbers = np.concatenate(parts).astype(np.int64)
        self._nodes = np.full(g.num_vertices(ignore_filter=True), -1)
        self._nodes[self.vertices] = np.arange(len(self.vertices))
        self.types: Numbers = np.arange(len(parts)).repeat(self.shape)
        self.eweight = eweight
        if self.network is None:
            self._check_edges_join_types()
        if eweight is not None:
            eweight = g.ep[eweight] if isinstance(eweight, str) else eweight
            self.eweight = self.g.own_property(eweight).copy("int", full=False)
        if pclabel is not None and self._numbered_classes("pclabel", pclabel).max() >= len(parts):
            raise ValueError(
                "pclabel divides one of the given types, and the model has one partition prior "
                "per type. Leave out types, or pass finer classes as clabel."
            )
        # Nodes of different classes never share a block. No two types share a class.
        self.classes = self.types if clabel is None else self._numbered_classes("clabel", clabel)
        self.class_labelling = self.labelling_of(self.classes)
        self.take_covariates(recs, rec_types, rec_params)
        if g.is_directed():
            self._warn_of_direction(g)

    @cached_property
    def edges(self) -> Edges:
        return Edges(self.g, self._nodes, self.shape, self.eweight)

    def take_covariates(self, recs: Any, rec_types: Any, rec_params: Any) -> None:
        self.covariates = [
            as_covariate(self.edges, rec, rec_type, params)
            for rec, rec_type, params in listed_covariates(recs, rec_types, rec_params)
        ]
        if self.network is None or self.covariates:
            self.relations = relations_of(self.edges, self.covariates)
        else:
            self.relations = (Relation((0, 1), self.network.matrix),)

    def objective(self, model: Model, nested: bool = False) -> Objective:
        """What the search minimises. Up to a constant, it is exact unless `is_estimated`."""
        if nested and self.covariates:
            # graph-tool's hierarchy describes the covariates' sums twice: at the base, and again
            # by the levels above. With a single level above, the two cost the same.
            return Objective(self.shape, relations_of(self.edges, self.covariates, 2.0), model)
        return Objective(self.shape, self.relations, model)

    @property
    def is_estimated(self) -> bool:
        """Whether a covariate's prior ties relations or variances together, unlike the search."""
        return any(
            one.prior_uses_variances or (one.is_microcanonical and len(self.relations) > 1)
            for one in self.covariates
        )

    def layout(self, model: Model, covariate_weight: float | None = 1.0) -> Layout:
        """For the exact chains. A weight of None leaves the covariates out."""
        layout, terms = layout_of(self.objective(model), self.class_labelling), []
        if covariate_weight is not None:
            for one, (_, _, *columns) in zip(self.covariates, layout.entries.terms, strict=False):
                terms.append((one.likelihood(covariate_weight)(), (-1, -1), columns[0], columns[1]))
        return layout._replace(entries=layout.entries._replace(terms=terms))

    def state_arguments(self) -> dict[str, Any]:
        """What a BlockState needs to know of the types, classes, multiplicities and covariates."""
        return {
            "eweight": None if self.eweight is None else self.eweight.copy(),
            "clabel": self.vertex_map(self.classes),
            "pclabel": self.vertex_map(self.types),
            **self.covariate_arguments(),
        }

    def covariate_arguments(self) -> dict[str, Any]:
        arguments = {
            "recs": [self.edges.edge_map(one.values) for one in self.covariates],
            "rec_types": [one.rec_type for one in self.covariates],
            "rec_params": [dict(one.params) for one in self.covariates],
        }
        return arguments if self.covariates else {}

    def node_values(self, name: str, values: Any) -> NDArray[Any]:
        """A vertex property map, its name, or one value per vertex, in the order of the nodes."""
        in_order = np.sort(self.vertices)
        found = np.asarray(vertex_values(self.g, values, in_order))
        if found.shape != in_order.shape:
            raise ValueError(
                f"{name} has shape {found.shape} for {len(in_order):,} vertices. "
                "Give one label per vertex."
            )
        return found[np.argsort(self._nodes[in_order])]

    def vertex_map(self, values: Numbers) -> Any:
        result = self.g.new_vp("int")
        result.a[self.vertices] = values
        return result

    def nodes_of(self, vertices: Iterable[Any]) -> Numbers:
        return np.array([self.node_of(vertex) for vertex in vertices], dtype=np.int64)

    def node_of(self, vertex: Any) -> int:
        if not isinstance(vertex, Integral | import_graph_tool().VertexBase):
            raise TypeError(f"Expected a vertex or its index, not {vertex!r}.")
        index = int(vertex)
        if not 0 <= index < len(self._nodes) or self._nodes[index] < 0:
            raise ValueError(f"The graph has no vertex {index}. Choose among g.get_vertices().")
        return int(self._nodes[index])

    def block_numbers(self, values: Any) -> Numbers:
        numbers = np.asarray(values)
        limit = len(self.vertices) + _SPARE_BLOCK_NUMBERS
        if numbers.dtype.kind not in "biuf":
            raise TypeError(f"Blocks are whole numbers, not values of type {numbers.dtype}.")
        is_valid = (numbers >= 0) & (numbers < limit) & (numbers == np.floor(numbers))
        if not is_valid.all():
            raise ValueError(
                f"Blocks are whole numbers from 0 to {limit - 1:,}, not "
                f"{numbers.flat[is_valid.argmin()]}. Renumber them."
            )
        return numbers.astype(np.int64)

    def checked_labels(self, b: Any) -> Numbers:
        labels = self.block_numbers(self.node_values("b", b))
        self.check_unmixed(labels)
        return labels

    def mixed_pair(self, labels: Numbers) -> tuple[int, int] | None:
        """Two nodes of different classes in one block, if there are any."""
        member = np.zeros(labels.max() + 1, dtype=np.int64)
        member[labels] = np.arange(len(labels))
        differs = self.classes != self.classes[member[labels]]
        node = int(differs.argmax())
        return (node, int(member[labels[node]])) if differs[node] else None

    def check_unmixed(self, labels: Numbers) -> None:
        if (pair := self.mixed_pair(labels)) is not None:
            one, other = pair
            mixed = "types" if self.types[one] != self.types[other] else "clabel classes"
            raise ValueError(
                f"Block {labels[one]} would mix {mixed}: vertices {self.vertices[one]} and "
                f"{self.vertices[other]} differ. Give each of the {mixed} blocks of its own."
            )

    def random_labels(self, n_blocks: int, rng: np.random.Generator) -> Numbers:
        """A random partition into so many occupied blocks, none of which mixes classes."""
        n_nodes, n_classes = len(self.classes), int(self.classes.max()) + 1
        if not n_classes <= n_blocks <= n_nodes:
            raise ValueError(f"B must lie between {n_classes} and {n_nodes}, not {n_blocks}.")
        rank = rng.random(n_nodes)
        rank[np.unique(self.classes, return_index=True)[1]] = -1  # so each class gets a block
        founders = np.argsort(rank)[:n_blocks]  # one node for each block, so that none is empty
        founders = founders[np.argsort(self.classes[founders], kind="stable")]
        counts = np.bincount(self.classes[founders])
        labels = (counts.cumsum() - counts)[self.classes] + rng.integers(counts[self.classes])
        labels[founders] = np.arange(n_blocks)
        return labels

    def labelling_of(self, values: NDArray[Any]) -> Labelling:
        """Number any labels, one per node, from 0 within each type."""
        return as_labelling(
            np.unique(part, return_inverse=True)[1].astype(np.int32)
            for part in np.split(values, np.cumsum(self.shape)[:-1])
        )

    def _numbered_classes(self, name: str, values: Any) -> Numbers:
        labels = self.node_values(name, values)
        if (is_missing := _are_missing(labels)).any():
            vertex = self.vertices[is_missing.argmax()]
            raise ValueError(f"{name} has no value for vertex {vertex}. Give one per vertex.")
        return joined(self.labelling_of(labels))

    def _warn_of_direction(self, g: Any) -> None:
        """Where all edges between two types run the same way, their direction says nothing."""
        source_type, target_type = self.types[self._nodes[g.get_edges()]].T
        n_types = len(self.shape)
        counts = np.bincount(source_type * n_types + target_type, minlength=n_types**2)
        counts = counts.reshape(n_types, n_types)
        if n_against := np.triu(np.minimum(counts, counts.T), 1).sum():
            warn_at_caller(
                f"The graph is directed, and {n_against:,} of its {g.num_edges():,} edges run "
                "against the others between the same types. The model ignores direction, so it "
                "misses any groups that only direction shows. Pass GraphView(g, directed=False) "
                "to accept that, or fit each direction's edges on their own.",
                ReadingWarning,
            )

    def _check_edges_join_types(self) -> None:
        source_type, target_type = self.types[self.edges.endpoints].T
        if (is_within := (source_type == target_type) & (self.edges.counts > 0)).any():
            raise ValueError(
                f"{self.edges.name_of(is_within.argmax())} joins two nodes of the same type; edges "
                f"like it: {is_within.sum():,}. Every edge must join two types: correct types or "
                "pclabel, or remove these edges."
            )


def _two_types(
    g: Any, types: Any, eweight: Any, pclabel: Any, clabel: Any
) -> tuple[BipartiteNetwork, list[Numbers]]:
    try:
        network, sides = split_graph(g, types, eweight, (pclabel, clabel))
    except ValueError as error:
        if "not bipartite" in str(error) and _many_types(g, clabel):
            raise ValueError(
                f"{error} If clabel holds the types, pass it as pclabel too."
            ) from None
        raise
    return network, list(sides)


def _many_types(g: Any, types: Any) -> list[Numbers] | None:
    """Each type's vertices, if there are three or more. `split_graph` handles other input."""
    if types is None or not is_instance(g, "graph_tool", "Graph"):
        return None
    vertices = g.get_vertices().astype(np.int64)
    values = np.asarray(vertex_values(g, types, vertices))
    if values.shape != vertices.shape or _are_missing(values).any():
        return None
    node_types, sizes = np.unique(values, return_inverse=True, return_counts=True)[1:]
    if len(sizes) < 3:
        return None
    return np.split(vertices[node_types.argsort(kind="stable")], sizes.cumsum()[:-1])


def _are_missing(values: NDArray[Any]) -> NDArray[np.bool_]:
    if values.dtype.kind in "OU":  # among strings, NumPy has turned NaN into "nan"
        return np.isin(values.astype(str), ("None", "nan", "<NA>"))
    return np.asarray(values != values)
