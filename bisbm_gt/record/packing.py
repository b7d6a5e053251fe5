"""A result as plain values and arrays, which saved files and pickles hold, and back."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..io.pins import as_pins
from ..model.candidates import Score
from ..model.flat import Model, check_choice
from ..model.layers import LayeredCells, layered_cells, over_nodes_of
from ..model.multipartite import MultipartiteNetwork
from ..model.network import BipartiteNetwork, check_shape
from ..model.objective import Counts, Labelling
from ..search.run import Step
from .archive import FORMAT, NAME_KEYS, VERSION, Arrays, Header, as_json, current, field, is_a
from .relation import FittedRelation
from .result import Constraints, Result, SearchLog
from .significance import Significance

LAYERED_ARRAYS = ("edge_rows", "edge_cols", "edge_counts", "edge_layers")
OPTION_TYPES: dict[str, tuple[type, ...]] = {
    "n_blocks": (list,),
    "pinned": (list,),
    "fixed_base": (bool,),
    "effort": (str,),
    "n_init": (int,),
    "max_time": (Real,),
}


def pack(result: Result) -> tuple[Header, Arrays]:
    log = result.log
    header: Header = {
        "format": FORMAT,
        "version": VERSION,
        "seed": as_json(log.seed),
        "options": as_json(result.options),
        "interrupted": bool(log.interrupted),
        "landscape": [[*map(int, at), float(length)] for at, length in log.landscape.items()],
        "path": [[*map(int, at), float(length), bool(fitted)] for at, length, fitted in log.path],
        "n_levels": len(result.hierarchy),
        "description_length": float(result.terms.total),
        "model": as_json(result.model_options),
    }
    if result.tests and (latest := result.tests[-1]) is not None:
        header["significance"] = as_json(vars(latest))
    relations = [_pack_relation(relation) for relation in result.relations]
    if result.is_multipartite:
        header |= {"kind": "multipartite", "nested": result.nested}
        header["relations"] = [described for described, _ in relations]
        arrays = {
            f"relation_{index}/{name}": array
            for index, (_, cells) in enumerate(relations)
            for name, array in cells.items()
        }
    else:
        described, arrays = relations[0]
        header |= {"kind": "nested" if result.nested else "flat", **described}
    for depth, level in enumerate(result.hierarchy):
        names = _label_names(result.is_multipartite, len(level), depth)
        arrays.update(zip(names, level, strict=True))
    return header, arrays


def unpack(header: Header, arrays: Arrays) -> Result:
    header = current(header)
    check_choice("kind", header["kind"], ("flat", "nested", "multipartite"))
    model, is_multipartite = Model(**header["model"]), header["kind"] == "multipartite"
    # The labels were really read, so unlike a declared shape their lengths are safe to allocate.
    sizes = {len(array) for name, array in arrays.items() if name.endswith("_labels_0")}
    if is_multipartite:
        nested, relations = field(header, "nested", bool), []
        for index, described in enumerate(field(header, "relations", list)):
            own = {name.removeprefix(f"relation_{index}/"): one for name, one in arrays.items()}
            likelihood = field(described, "likelihood", str)
            relations.append(_unpack_relation(described, own, likelihood, sizes))
        network = MultipartiteNetwork.of(one.network for one in relations)
        pairs = zip(relations, network.relations, strict=True)
        relations = [replace(one, types=network.kinds(pair)) for one, pair in pairs]
        n_types = len(network.types)
    else:
        nested, n_types = header["kind"] == "nested", 2
        relations = [_unpack_relation(header, arrays, model.likelihood, sizes)]
    hierarchy = [
        tuple(_whole_numbers(arrays, name) for name in _label_names(is_multipartite, n_types, at))
        for at in range(field(header, "n_levels", int))
    ]
    landscape = _rows(header, "landscape", [int] * n_types + [Real])
    path = _rows(header, "path", [int] * n_types + [Real, bool])
    result = assembled(
        relations,
        hierarchy,
        model,
        nested=nested,
        is_multipartite=is_multipartite,
        seed=field(header, "seed", int, type(None)),
        options=_options(header, n_types),
        interrupted=field(header, "interrupted", bool),
        landscape={tuple(at): float(length) for *at, length in landscape},
        path=[Step(tuple(at), float(length), fitted) for *at, length, fitted in path],
    )
    if "significance" in header:
        result.tests.append(_significance(field(header, "significance", dict)))
    return result


def assembled(
    relations: Iterable[FittedRelation],
    hierarchy: Iterable[Labelling],
    model: Model,
    *,
    nested: bool,
    is_multipartite: bool = False,
    seed: int | None,
    options: Mapping[str, Any],
    interrupted: bool = False,
    landscape: Mapping[Counts, float] | None = None,
    path: Iterable[Step] = (),
) -> Result:
    """A result from the plain values that a fit shows, with its constraints among `options`."""
    settings = dict(options)
    n_blocks, pinned = settings.pop("n_blocks", None), settings.pop("pinned", None)
    constraints = Constraints(n_blocks and tuple(n_blocks), None, settings.pop("fixed_base", None))
    log = SearchLog(seed, settings, interrupted, dict(landscape or {}), tuple(path))
    result = Result(
        tuple(relations), tuple(hierarchy), model, nested, constraints, log, is_multipartite
    )
    pins = as_pins(pinned, dict(zip(result.keys, result.node_names, strict=True)))
    return replace(result, constraints=replace(constraints, pins=pins)) if pins else result


def as_scores(
    lengths: Mapping[str, float] | None, charges: Mapping[str, float] | None = None
) -> dict[str, Score]:
    """Before version 3 of the format there are no charges, since the lengths include them."""
    return {
        name: Score(length, charges[name] if charges else 0.0)
        for name, length in (lengths or {}).items()
    }


def _label_names(is_multipartite: bool, n_types: int, depth: int) -> list[str]:
    types = [f"type_{index}" for index in range(n_types)] if is_multipartite else ["row", "col"]
    return [f"{name}_labels_{depth}" for name in types]


def _pack_relation(relation: FittedRelation) -> tuple[Header, Arrays]:
    """The names stay as they are, for pickle's sake."""
    network = relation.network
    header: Header = {
        "shape": network.shape,
        "source": network.source,
        "name": network.name,
        "side_names": network.side_names,
        "row_names": network.row_names,
        "col_names": network.col_names,
        "likelihood": relation.likelihood,
        "compared": as_json(relation.lengths),
        "charges": as_json(relation.charges),
    }
    edges = network.matrix.tocoo()
    arrays = {"edge_rows": edges.row, "edge_cols": edges.col, "edge_counts": edges.data}
    if network.layers is not None:
        header["layer_names"] = tuple(network.layers)
        arrays = dict(zip(LAYERED_ARRAYS, layered_cells(network), strict=True))
    if network.missing is not None:
        arrays["missing_rows"], arrays["missing_cols"] = network.missing.nonzero()
    return header, arrays


def _unpack_relation(
    header: Header, arrays: Arrays, likelihood: str, sizes: set[int]
) -> FittedRelation:
    shape = tuple(field(header, "shape", list, tuple))
    if not sizes.issuperset(shape):
        raise ValueError("its shape is not that of its labels")
    check_shape(*shape)

    def matrix(prefix: str, values: NDArray[Any]) -> sparse.coo_array:
        cells = (_whole_numbers(arrays, f"{prefix}_{side}") for side in ("rows", "cols"))
        return sparse.coo_array((values, tuple(cells)), shape=shape)

    missing = None
    if "missing_rows" in arrays or "missing_cols" in arrays:
        missing = matrix("missing", np.ones(len(arrays["missing_rows"]), bool))
    network = BipartiteNetwork(
        matrix("edge", arrays["edge_counts"]),
        *(field(header, key, tuple, range) for key in NAME_KEYS),
        source=field(header, "source", str),
        name=field(header, "name", str),
        side_names=field(header, "side_names", list, tuple, type(None)),
        missing=missing,
    )
    if "layer_names" in header:
        cells = LayeredCells(*(arrays[name] for name in LAYERED_ARRAYS))
        names = field(header, "layer_names", tuple)
        if len(set(names)) != len(names) or _whole_numbers(arrays, "edge_layers").max() >= len(
            names
        ):
            raise ValueError("its layers are not those that it names")
        network = over_nodes_of(network, cells, names)
    charges = _nats(header, "charges") if "charges" in header else None
    scores = as_scores(_nats(header, "compared"), charges)
    return FittedRelation((0, 1), network, likelihood, scores)


def _significance(test: Header) -> Significance:
    shape = field(test, "tested_shape", list, type(None))
    n_rows_and_cols = None if shape is None else (int(shape[0]), int(shape[1]))
    p_value, z = (float(field(test, key, Real)) for key in ("p_value", "z"))
    return Significance(p_value, z, abs(field(test, "n_draws", int)), n_rows_and_cols)


def _nats(header: Header, key: str) -> dict[str, float]:
    lengths = field(header, key, dict)
    return {name: float(field(lengths, name, Real)) for name in lengths}


def _whole_numbers(arrays: Arrays, name: str) -> NDArray[Any]:
    if arrays[name].dtype.kind not in "iu":
        raise ValueError(f"its {name} are not whole numbers")
    return arrays[name]


def _options(header: Header, n_types: int) -> dict[str, Any]:
    options: dict[str, Any] = field(header, "options", dict)
    for key in options.keys() & OPTION_TYPES:
        field(options, key, *OPTION_TYPES[key], type(None))
    counts = options.get("n_blocks") or [None] * n_types
    if len(counts) != n_types or not all(is_a(count, int, type(None)) for count in counts):
        raise ValueError(f"its n_blocks is {counts!r:.60}")
    return options


def _rows(header: Header, key: str, classes: Sequence[type]) -> list[list[Any]]:
    rows: list[list[Any]] = field(header, key, list)
    for row in rows:
        is_whole = (
            isinstance(row, list) and len(row) == len(classes) and all(map(is_a, row, classes))
        )
        if not is_whole or any(
            k is int and not 0 < n < 2**31 for n, k in zip(row, classes, strict=True)
        ):
            raise ValueError(f"its {key} holds {row!r:.60}")
    return rows
