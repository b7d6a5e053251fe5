"""Networks in layers: the same nodes over years, sites or kinds of tie.

A layered network's own matrix is the sum of its layers, so whatever knows no layers sees the pooled
network. Each layer holds only the nodes that have edges in it, so memory grows with the edges.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .network import BipartiteNetwork, Layer


class LayeredCells(NamedTuple):
    """The non-zero cells of all layers."""

    rows: NDArray[Any]
    cols: NDArray[Any]
    weights: NDArray[Any]
    layers: NDArray[Any]  # numbered from 0


def layered(networks: Mapping[Hashable, BipartiteNetwork]) -> BipartiteNetwork:
    """One network from layers that all list the same nodes."""
    check_observed(networks)
    cells = _joined([network.matrix.tocoo() for network in networks.values()])
    return over_nodes_of(next(iter(networks.values())), cells, list(networks))


def from_cells(
    cells: LayeredCells,
    names: Sequence[Hashable],
    row_names: Sequence[Hashable],
    col_names: Sequence[Hashable],
    **details: Any,
) -> BipartiteNetwork:
    """Every layer must have a cell. `details` go to the constructor of the network."""
    shape = len(row_names), len(col_names)
    pooled = sparse.coo_array((cells.weights, (cells.rows, cells.cols)), shape=shape)
    network = BipartiteNetwork(pooled, row_names, col_names, **details)
    ends = np.cumsum(np.bincount(cells.layers, minlength=len(names)))[:-1]
    by_layer = np.split(np.argsort(cells.layers, kind="stable"), ends)
    network.layers = {
        name: _layer(cells.rows[at], cells.cols[at], cells.weights[at], network)
        for name, at in zip(names, by_layer, strict=True)
    }
    return network


def layered_cells(network: BipartiteNetwork) -> LayeredCells:
    """Layer after layer, each in the order of its matrix's `data`."""
    parts = []
    for layer in (network.layers or {}).values():
        cells = layer.network.matrix.tocoo()
        ends = layer.rows[cells.row], layer.cols[cells.col]
        parts.append(sparse.coo_array((cells.data, ends), shape=network.shape))
    return _joined(parts)


def side_by_side(network: BipartiteNetwork) -> BipartiteNetwork:
    """The layers as the components of one plain network, for choosing their likelihood."""
    if network.layers is None:
        return network
    matrices = [layer.network.matrix for layer in network.layers.values()]
    return BipartiteNetwork(sparse.block_diag(matrices))


def with_weights_of(network: BipartiteNetwork, plain: BipartiteNetwork) -> BipartiteNetwork:
    """A layered network with other weights, which `plain` holds in the order of `side_by_side`."""
    cells = layered_cells(network)._replace(weights=plain.matrix.data)
    return over_nodes_of(network, cells, list(network.layers or ()))


def refuse_layers(network: BipartiteNetwork, what: str) -> None:
    if network.layers is not None:
        raise ValueError(
            f"{what} does not work with layers. Leave out layers= (--layers) to use it on the "
            "pooled network."
        )


def check_observed(networks: Mapping[Hashable, BipartiteNetwork]) -> None:
    for name, network in networks.items():
        if network.missing is not None:
            raise ValueError(
                f"The layer {name!r} has unobserved cells, which layers cannot have. "
                "missing='zero' (--missing zero) reads them as no edge."
            )


def over_nodes_of(
    like: BipartiteNetwork, cells: LayeredCells, names: Sequence[Hashable]
) -> BipartiteNetwork:
    details = {"source": like.source, "name": like.name, "side_names": like.side_names}
    return from_cells(cells, names, like.row_names, like.col_names, **details)


def _joined(layers: Sequence[sparse.coo_array]) -> LayeredCells:
    return LayeredCells(
        np.concatenate([cells.row for cells in layers]),
        np.concatenate([cells.col for cells in layers]),
        np.concatenate([cells.data for cells in layers]),
        np.repeat(np.arange(len(layers), dtype=np.int32), [cells.nnz for cells in layers]),
    )


def _layer(
    rows: NDArray[Any], cols: NDArray[Any], weights: NDArray[Any], like: BipartiteNetwork
) -> Layer:
    present_rows, rows = np.unique(rows, return_inverse=True)
    present_cols, cols = np.unique(cols, return_inverse=True)
    network = BipartiteNetwork(
        sparse.coo_array((weights, (rows, cols)), shape=(len(present_rows), len(present_cols))),
        [like.row_names[node] for node in present_rows.tolist()],
        [like.col_names[node] for node in present_cols.tolist()],
        side_names=like.side_names,
    )
    return Layer(present_rows, present_cols, network)
