"""The Python objects that are neither tables nor matrices, and which function reads each."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Set
from itertools import chain
from numbers import Integral
from typing import Any

import numpy as np

from ..model.network import BipartiteNetwork
from .graphs.objects import is_graph, is_instance, read_graph
from .options import Options


def object_reader(
    data: Any, format: str | None = None
) -> Callable[[Any, Options], BipartiteNetwork] | None:
    """Each reader is imported on demand, since the fit of a plain matrix asks too."""
    if is_graph(data):
        return read_graph
    if is_instance(data, "anndata", "AnnData"):
        from .matrices.annotated import read_anndata

        return read_anndata
    if is_instance(data, "biom", "Table"):
        from .matrices.annotated import read_biom_table

        return read_biom_table
    if isinstance(data, Mapping) and _are_records(data.get("incidences")):
        from .matrices.json_files import read_parsed_hif

        return read_parsed_hif
    if isinstance(data, Mapping) or _lists_members(data, format):
        from .matrices.members import read_members

        return read_members
    return None


def _are_records(items: Any) -> bool:
    return isinstance(items, list) and all(isinstance(item, Mapping) for item in items)


def _lists_members(data: Any, format: str | None) -> bool:
    """Whether the data are a list that can be neither a matrix nor a list of edges."""
    is_series = is_instance(data, "pandas", "Series")
    is_objects = (is_series or isinstance(data, np.ndarray)) and (data.dtype.kind, data.ndim) == (
        "O",
        1,
    )
    if not (is_objects or isinstance(data, list | tuple)):
        return False
    if format is not None:
        return format == "baskets"
    row_types = set(map(type, data))
    if any(issubclass(kind, Set | Counter) for kind in row_types):
        return True
    if not all(issubclass(kind, list | tuple | np.ndarray) for kind in row_types):
        return False
    if is_series or len(set(map(len, data))) < 2:
        return is_series and len(data) > 0
    # Fractions, or names beside numbers, are rather a matrix or weighted edges with a slip.
    kinds = set(map(type, chain.from_iterable(data)))
    return any(all(issubclass(kind, one) for kind in kinds) for one in (str, Integral, tuple))
