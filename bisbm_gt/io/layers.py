"""Several networks as the layers of one: which of their nodes are the same."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from ..model.layers import LayeredCells, check_observed, from_cells
from ..model.network import BipartiteNetwork
from .counts import transposed
from .messages import listing, shown, warn
from .names import Names, name_key, united


def as_layers(networks: Mapping[Hashable, BipartiteNetwork]) -> BipartiteNetwork:
    """Nodes match by name, and by position where no layer names them."""
    if not networks:
        raise ValueError("There are no layers. Give a network for each, as in {2019: a, 2020: b}.")
    for name, network in networks.items():
        if network.layers is not None:
            raise ValueError(
                f"The layer {shown(name)} has layers of its own, which would be added up. Give "
                "each of those as a layer, or read it without layers=."
            )
    check_observed(networks)
    networks = _turned_alike(networks)
    sides = [_Nodes(networks, side) for side in (0, 1)]
    parts = []
    for index, (name, network) in enumerate(networks.items()):
        cells = network.matrix.tocoo()
        rows, cols = sides[0].places[name][cells.row], sides[1].places[name][cells.col]
        parts.append((rows, cols, cells.data, np.full(cells.nnz, index, np.int32)))
    headings = {network.side_names for network in networks.values()} - {None}
    return from_cells(
        LayeredCells(*map(np.concatenate, zip(*parts, strict=True))),
        list(networks),
        sides[0].names,
        sides[1].names,
        source="; ".join(dict.fromkeys(one.source for one in networks.values() if one.source)),
        side_names=headings.pop() if len(headings) == 1 else None,
    )


class _Nodes:
    """All nodes of one side, and where each layer's stand among them."""

    def __init__(self, networks: Mapping[Hashable, BipartiteNetwork], side: int) -> None:
        listed = {layer: _names(network, side) for layer, network in networks.items()}
        self.noun = ("rows", "columns")[side]
        if any(isinstance(names, range) for names in listed.values()):
            self._match_by_position(listed)
        else:
            self._match_by_name(listed)

    def _match_by_position(self, listed: Mapping[Hashable, Names]) -> None:
        (first, names), *others = listed.items()
        for layer, other in others:
            if other != names:
                raise ValueError(
                    f"The {self.noun} of the layers {shown(first)} and {shown(layer)} cannot be "
                    f"matched: they are {len(names):,} and {len(other):,}, and not all have names. "
                    "Name the nodes in every layer, or give unnamed matrices of one shape."
                )
        self.names = names
        self.places = dict.fromkeys(listed, np.arange(len(names)))

    def _match_by_name(self, listed: Mapping[Hashable, Names]) -> None:
        nodes, positions = united(listed.values())
        self.names, self.places = nodes, dict(zip(listed, positions, strict=True))
        for layer, places in self.places.items():
            if len(np.unique(places)) < len(places):
                raise ValueError(
                    f"The layer {shown(layer)} has several {self.noun} of one name, so they cannot "
                    "be matched with the other layers'. Rename them, or add them up."
                )
        if len(listed) > 1 and len(nodes) == sum(map(len, listed.values())):
            warn(
                f"No two layers have {self.noun} of the same name ({listing(nodes, 3)}), so each "
                "of them is in one layer alone. If they are the same nodes, spell them alike."
            )


def _turned_alike(
    networks: Mapping[Hashable, BipartiteNetwork],
) -> dict[Hashable, BipartiteNetwork]:
    """Transpose a layer whose row names are those of the earlier layers' columns."""
    seen: Sequence[set[Hashable]] = (set(), set())
    turned = {}
    for layer, network in networks.items():
        rows, cols = (_keys(network, side) for side in (0, 1))
        if (rows & seen[1] or cols & seen[0]) and not (rows & seen[0] or cols & seen[1]):
            warn(f"The layer {shown(layer)} has its sides the other way round, and was turned.")
            network, rows, cols = transposed(network), cols, rows
        seen[0].update(rows)
        seen[1].update(cols)
        turned[layer] = network
    return turned


def _names(network: BipartiteNetwork, side: int) -> Names:
    return network.col_names if side else network.row_names


def _keys(network: BipartiteNetwork, side: int) -> set[Hashable]:
    names = _names(network, side)
    return set() if isinstance(names, range) else set(map(name_key, names))
