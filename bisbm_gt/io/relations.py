"""Several bipartite networks as one: which of their nodes are the same."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..model.layers import refuse_layers
from ..model.multipartite import MultipartiteNetwork, Pair, in_relation
from ..model.network import BipartiteNetwork, name_cell
from .convert import as_network
from .counts import changed, transposed
from .graphs.objects import is_instance
from .messages import listing, shown, warn
from .names import Names, name_key, united

Relations = dict[Pair, BipartiteNetwork]
Positions = NDArray[np.intp]  # of the nodes that one relation lists, among all of their type

_EXAMPLE = "{('plant', 'ant'): a, ('plant', 'bird'): b}"


class _Listed(NamedTuple):
    """One relation's nodes of one type."""

    pair: Pair
    names: Names


def as_relations(data: Any, missing: str | None = None) -> Relations:
    """Each relation as a network of the nodes that it lists, its rows of the pair's first type."""
    if not isinstance(data, Mapping) or not data:
        raise (ValueError if isinstance(data, Mapping) else TypeError)(
            f"Give a dict with a network for each pair of node types, such as {_EXAMPLE}, not "
            f"{'an empty one' if isinstance(data, Mapping) else type(data).__name__}."
        )
    relations: Relations = {}
    for key, given in data.items():
        pair = _as_pair(key)
        with in_relation(pair):
            network = _numbered_like(given, as_network(given, missing=missing))
        refuse_layers(network, "A fit of several node types")
        if pair[0] == pair[1]:
            edge = name_cell(network, network.matrix, 0)
            raise ValueError(
                f"The relation {pair} has edges within a type, such as the one {edge}. The model "
                "links different types only: leave these edges out, or give their two ends "
                "different types."
            )
        if pair[::-1] in relations:
            raise ValueError(
                f"The relations {pair[::-1]} and {pair} link the same two types. Add them up "
                "into one, or give them to fit as layers."
            )
        relations[pair] = transposed(network) if _is_reversed(network, pair) else network
    return relations


class Matching:
    """All nodes of each type, and where those that each relation lists stand among them."""

    def __init__(self, relations: Relations, *, must_share: bool = True) -> None:
        listed: dict[str, list[_Listed]] = {}
        for pair, network in relations.items():
            for kind, names in zip(pair, (network.row_names, network.col_names), strict=True):
                listed.setdefault(kind, []).append(_Listed(pair, names))
        self.names: dict[str, Names] = {}
        self._places: dict[tuple[Pair, str], Positions] = {}
        for kind, lists in listed.items():
            self.names[kind], positions = _matched(kind, lists)
            if must_share and len(lists) > 1:
                _check_shared(kind, lists, positions)
            self._places |= {(one.pair, kind): at for one, at in zip(lists, positions, strict=True)}

    def joined(self, relations: Relations, tables: Collection[Pair] = ()) -> MultipartiteNetwork:
        """A node that a relation leaves out is unlinked there, and in `tables` unobserved."""
        return MultipartiteNetwork(
            {pair: self.padded(pair, one, pair in tables) for pair, one in relations.items()}
        )

    def padded(self, pair: Pair, network: BipartiteNetwork, is_table: bool) -> BipartiteNetwork:
        """One relation of `joined`."""
        row_names, col_names = (self.names[kind] for kind in pair)
        shape, positions = (len(row_names), len(col_names)), [self._places[pair, k] for k in pair]

        def moved(matrix: sparse.csr_array) -> sparse.coo_array:
            cells = matrix.tocoo()
            ends = positions[0][cells.row], positions[1][cells.col]
            return sparse.coo_array((cells.data, ends), shape=shape)

        missing = None if network.missing is None else moved(network.missing)
        if is_table and shape != network.shape:
            unlisted = _unlisted_cells(shape, positions)
            missing = unlisted if missing is None else missing + unlisted
        return changed(
            network,
            matrix=moved(network.matrix),
            row_names=row_names,
            col_names=col_names,
            missing=missing,
            side_names=pair,
        )


def _as_pair(key: object) -> Pair:
    if not (isinstance(key, tuple) and len(key) == 2 and all(isinstance(k, str) for k in key)):
        raise TypeError(
            f"A relation's key is a pair of type names, as in {_EXAMPLE}, not {shown(key)}."
        )
    return str(key[0]), str(key[1])


def _is_reversed(network: BipartiteNetwork, pair: Pair) -> bool:
    """Whether the data's own headings put the types the other way round."""
    if network.side_names in (None, pair):
        return False
    rows, cols, first, second = map(str.casefold, (*(network.side_names or ()), *pair))
    return (rows == second or cols == first) and rows != first and cols != second


def _numbered_like(given: Any, network: BipartiteNetwork) -> BipartiteNetwork:
    """The default index of a frame that is a matrix holds positions, not names."""
    if not is_instance(given, "pandas", "DataFrame") or not network.source.startswith("matrix"):
        return network
    changes = {
        field: range(len(index))
        for field, index in (("row_names", given.index), ("col_names", given.columns))
        if is_instance(index, "pandas", "RangeIndex")
        and getattr(network, field) == tuple(range(len(index)))
    }
    return changed(network, **changes) if changes else network


def _matched(kind: str, lists: list[_Listed]) -> tuple[Names, list[Positions]]:
    """All nodes of a type, and where each relation's stand among them."""
    numbered = [one for one in lists if isinstance(one.names, range)]
    named = [one for one in lists if not isinstance(one.names, range)]
    for one in numbered[1:]:
        _check_counts(kind, numbered[0], one)
    if named and numbered and _are_among(named, numbered[0].names):
        nodes, positions = _by_name(kind, [numbered[0], *named])
        where = {one.pair: at for one, at in zip(named, positions[1:], strict=True)}
        return numbered[0].names, [where.get(one.pair, positions[0]) for one in lists]
    if differing := [one for one in named[1:] if one.names != named[0].names]:
        if not numbered:
            return _by_name(kind, lists)
        raise ValueError(
            f"The relation {numbered[0].pair} has no names for its {kind} nodes, and "
            f"{named[0].pair} and {differing[0].pair} list them differently, so positions cannot "
            "match them. Give it names."
        )
    if named and numbered:
        _check_counts(kind, named[0], numbered[0])
    nodes = (named or numbered)[0].names
    return nodes, [np.arange(len(nodes))] * len(lists)


def _are_among(named: list[_Listed], numbers: Names) -> bool:
    keys = set(map(name_key, numbers))
    return all(keys.issuperset(map(name_key, one.names)) for one in named)


def _check_counts(kind: str, one: _Listed, other: _Listed) -> None:
    if len(one.names) != len(other.names):
        raise ValueError(
            f"The relations disagree about the {kind} nodes: {one.pair} has {len(one.names):,} "
            f"and {other.pair} has {len(other.names):,}. Without names, nodes match by position. "
            "Check that each matrix has its pair's first type in rows, or name the nodes."
        )


def _by_name(kind: str, lists: list[_Listed]) -> tuple[Names, list[Positions]]:
    nodes, positions = united(one.names for one in lists)
    for (pair, names), at in zip(lists, positions, strict=True):
        if len(np.unique(at)) < len(at):
            repeated = [key for key, count in Counter(map(name_key, names)).items() if count > 1]
            raise ValueError(
                f"The relation {pair} has several {kind} nodes named {listing(repeated, 3)}, so "
                "they cannot be matched with the other relations'. Rename them, or add them up."
            )
    _warn_of_near_misses(kind, nodes, positions)
    return nodes, positions


def _check_shared(kind: str, lists: list[_Listed], positions: list[Positions]) -> None:
    n_lists = np.bincount(np.concatenate(positions))
    for one, at in zip(lists, positions, strict=True):
        if n_lists[at].max() == 1:
            other = lists[one is lists[0]]
            raise ValueError(
                f"The relations disagree about the {kind} nodes: {one.pair} has "
                f"{listing(one.names, 3)} and {other.pair} has {listing(other.names, 3)}, with "
                "no name in common. Spell the names alike, and check that each network has its "
                "pair's first type in rows."
            )


def _warn_of_near_misses(kind: str, nodes: Names, positions: list[Positions]) -> None:
    """Two spellings that no relation has both of are probably one node."""
    listed_in = np.zeros((len(nodes), len(positions)), dtype=bool)
    for column, at in enumerate(positions):
        listed_in[at, column] = True
    first: dict[str, int] = {}
    for node in np.flatnonzero(~listed_in.all(axis=1)).tolist():
        other = first.setdefault(re.sub(r"[\s_.]+", " ", str(nodes[node]).casefold()).strip(), node)
        if not (listed_in[node] & listed_in[other]).any():
            warn(
                f"The relations have similar {kind} names, such as "
                f"{listing([nodes[other], nodes[node]])}, which stay separate nodes. If they are "
                "one, spell them alike."
            )
            return


def _unlisted_cells(shape: tuple[int, int], positions: Sequence[Positions]) -> sparse.csr_array:
    rows, cols = (
        sparse.csr_array(np.isin(np.arange(count), at, invert=True)[np.newaxis])
        for count, at in zip(shape, positions, strict=True)
    )
    all_rows, all_cols = (sparse.csr_array(np.ones((1, count), dtype=bool)) for count in shape)
    return rows.T @ all_cols + all_rows.T @ cols
