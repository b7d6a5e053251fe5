"""A network of any number of node types."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from ..writing.text import for_terminal
from .network import BipartiteNetwork

Pair = tuple[str, str]  # the types of a relation's rows and of its columns


class MultipartiteNetwork:
    """Node types, and relations between pairs of them. Each relation spans all nodes of its two.

    Attributes
    ----------
    types, shape
        The types' names, in order of first mention, and their numbers of nodes.
    names
        Each type's node names.
    relations
        A `BipartiteNetwork` for each pair of types that may be linked.
    """

    def __init__(self, relations: Mapping[Pair, BipartiteNetwork]) -> None:
        self.relations = dict(relations)
        self.names: dict[str, Sequence[Hashable]] = {}
        for pair, network in self.relations.items():
            for node_type, names in zip(pair, (network.row_names, network.col_names), strict=True):
                if pair[0] == pair[1] or len(self.names.setdefault(node_type, names)) != len(names):
                    raise ValueError(f"The relation {pair} does not span the nodes of two types.")
        self.types = tuple(self.names)
        self.shape = tuple(map(len, self.names.values()))
        self.n_edges = sum(network.n_edges for network in self.relations.values())

    @classmethod
    def of(cls, networks: Iterable[BipartiteNetwork]) -> MultipartiteNetwork:
        """From relations whose `side_names` are their types."""
        return cls({network.side_names or ("", ""): network for network in networks})

    def kinds(self, pair: Pair) -> tuple[int, int]:
        """The positions of a relation's two types in `types`."""
        return self.types.index(pair[0]), self.types.index(pair[1])

    def __repr__(self) -> str:
        nodes = ", ".join(
            f"{len(names)} {for_terminal(node_type)}" for node_type, names in self.names.items()
        )
        return f"<MultipartiteNetwork: {nodes} nodes, {self.n_edges} edges>"


@contextmanager
def in_relation(pair: Pair | None) -> Iterator[None]:
    """Say in an error which relation it is about, unless `pair` is None."""
    try:
        yield
    except (ValueError, TypeError) as error:
        if pair is None:
            raise
        category = ValueError if isinstance(error, ValueError) else TypeError
        raise category(f"The relation {pair}: {error}") from error
