"""Whatever `fit` takes, as a network."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

from ..model.layers import layered
from ..model.network import BipartiteNetwork
from .counts import changed
from .graphs.objects import is_instance
from .layers import as_layers
from .objects import object_reader
from .options import MISSING_READINGS, check_choice
from .tables.sequences import are_pairs, has_words


def as_network(data: Any, missing: str | None = None, layers: Any = None) -> BipartiteNetwork:
    """A network from a biadjacency matrix, a DataFrame, a graph, a path or an open file."""
    check_choice("missing", missing, MISSING_READINGS)
    if layers is not None and layers is not False:
        return _in_layers(data, missing, layers)
    is_file = isinstance(data, str | os.PathLike) or hasattr(data, "read")
    is_frame = is_instance(data, "pandas", "DataFrame") or is_instance(data, "pandas", "Series")
    is_listed = object_reader(data) is not None or has_words(data)
    are_edges = not is_listed and are_pairs(data)
    if is_file or is_frame or is_listed or are_edges:
        from .read import read_network

        return read_network(data, missing=missing, format="edgelist" if are_edges else None)
    if not hasattr(data, "shape") and not isinstance(data, list | tuple):
        raise TypeError(
            f"Cannot take {type(data).__name__} as a network. Pass a biadjacency matrix, "
            "a DataFrame, a list of pairs, a networkx or graph-tool graph, or the path of a file."
        )
    network = data if isinstance(data, BipartiteNetwork) else BipartiteNetwork(data)
    if missing == "zero" and network.missing is not None:
        return changed(network, missing=None)
    return network


def _in_layers(data: Any, missing: str | None, layers: Any) -> BipartiteNetwork:
    from .read import read_layers

    if layers is not True:
        return layered(read_layers(data, layers, missing=missing))
    if not isinstance(data, Mapping | list | tuple) and getattr(data, "ndim", None) != 3:
        raise TypeError(
            "layers=True takes a dict or a list with a network for each layer, not "
            f"{type(data).__name__}. For a long table, give the column's name: layers='year'."
        )
    networks = {}
    for name, given in data.items() if isinstance(data, Mapping) else enumerate(data):
        try:
            networks[name] = as_network(given, missing)
        except ValueError as error:
            raise ValueError(f"The layer {name!r}: {error}") from error
    return as_layers(networks)
