"""Builds the network of an edge list, as its reading says."""

from __future__ import annotations

from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model.network import BipartiteNetwork, check_edge_count
from ..messages import flags, guess, listing, warn
from .pairs import pairs_networks
from .profile import Profile
from .reading import Reading
from .table import Codes, Table
from .vocabulary import parts_of, side_names
from .weights import keeps_missing, weights_of

Key = tuple[Hashable, ...]


def build_edge_lists(
    profile: Profile, reading: Reading, share_nodes: bool = True
) -> dict[Key, BipartiteNetwork]:
    """A network for each combination of values in the reading's groups, in order of first use."""
    options = reading.options
    body = profile.table.without_rows(reading.dropped_rows).below(profile.start)
    for column, mark in reading.marks:
        body = _split(body, column, mark)
    ends, is_void = _ends(body, reading)
    weights, source = _weights(body, reading, is_void), f"{body.origin}edge list"
    are_measures = reading.weight is not None and profile.columns[reading.weight].hint == "measure"
    if reading.weight is not None:
        kind = "counts" if weights.dtype.kind == "i" and not are_measures else "weights"
        source += f", {kind} from {profile.columns[reading.weight].title}"
    sides = side_names([profile.headings[end] for end in reading.ends])
    build = partial(pairs_networks, options=options, source=source, side_names=sides)
    groups, networks = _groups(body, profile, reading), []
    if share_nodes:
        filled = {key: rows for key, rows in groups.items() if weights[rows].any()} or groups
        if empty := [key[0] for key in groups if key not in filled]:
            warn(f"Layers with no edge were left out: {listing(empty, 8)}.")
        groups, networks = filled, build(body, ends, weights, [*filled.values()])
    else:
        for rows in groups.values():
            pair = [codes[rows] for codes in ends]
            networks += build(body.rows(rows), pair, weights[rows], [slice(None)])
    if are_measures and not options.binary:  # two ratings of 3 are no rating of 6
        n_repeats = np.count_nonzero(weights > 0) - sum(network.matrix.nnz for network in networks)
        if n_repeats > 0:
            guess(f"The weights of pairs that recur were added up: {n_repeats:,}.", binary=True)
    return dict(zip(groups, networks, strict=True))


def _ends(body: Table, reading: Reading) -> tuple[list[Codes], NDArray[np.bool_]]:
    """The two columns, and which rows lack a name. Such a row gets any name, and no edge."""
    absent = [body.texts.index(name) for name in reading.absent_names]
    ends, is_void = [body.cells[:, end] for end in reading.ends], np.zeros(len(body), dtype=bool)
    for side, codes in enumerate(ends):
        if len(absent) > 1 or not codes.all():
            is_absent = np.isin(codes, absent)
            ends[side] = np.where(is_absent, codes[is_absent.argmin()], codes)
            is_void |= is_absent
    return ends, is_void


def _weights(body: Table, reading: Reading, is_void: NDArray[np.bool_]) -> NDArray[Any]:
    column, options = reading.weight, reading.options
    if column is None:
        return (~is_void).astype(np.int8)
    codes = body.cells[:, column]
    if is_void.any():
        codes = np.where(is_void, body.codes_for(["0"])[0], codes)
    if options.missing is None and (is_short := body.widths <= column).any():
        raise ValueError(
            f"{body.place(int(is_short.argmax()))} has no count. Write one there, or say what that "
            f"means: {flags(missing='zero')} or {flags(missing='unobserved')}."
        )

    def mend(row: int) -> str:
        return f"{body.how_to_drop(row)}, or ignore the weights with {flags(weight=False)}"

    weights = weights_of(body, codes, options, body.place, mend)
    if weights.dtype.kind == "f" and (n_missing := np.count_nonzero(np.isnan(weights))):
        is_unobserved = bool(codes.all() and (weights[~is_void] <= 0).any())
        if not keeps_missing(n_missing, is_unobserved, options):
            weights = np.nan_to_num(weights)
    return np.abs(np.sign(weights)) if options.binary else weights


def _groups(body: Table, profile: Profile, reading: Reading) -> dict[Key, Any]:
    if not reading.groups:
        return {(): slice(None)}
    keys = body.cells[:, list(reading.groups)]
    if not keys.all():
        row, at = np.argwhere(keys == 0)[0]
        raise ValueError(
            f"{body.place(row)} has nothing in {profile.columns[reading.groups[at]].title}. Fill "
            f"it in, or {body.how_to_drop(row)}."
        )
    flat = np.ravel_multi_index(tuple(keys.T), [len(body.texts)] * keys.shape[1])
    order = np.argsort(flat, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(flat[order])) + 1)
    return {tuple(body.names_of(keys[rows[0]])): rows for rows in sorted(groups, key=np.min)}


def _split(body: Table, column: int, mark: str) -> Table:
    """A row for each of the names that share a cell."""
    distinct, rank = np.unique(body.cells[:, column], return_inverse=True)
    lists = [parts_of(text, mark) for text in body.text_of(distinct)]
    sizes: NDArray[Any] = np.array([len(some) for some in lists])
    if sizes.max() == 1:
        return body
    codes = np.array(body.codes_for([part for some in lists for part in some]), dtype=np.int32)
    check_edge_count(float(sizes[rank].sum()))
    rows = np.repeat(np.arange(len(body)), sizes[rank])
    within = np.arange(len(rows)) - (np.cumsum(sizes[rank]) - sizes[rank])[rows]
    body = body.rows(rows)
    body.cells[:, column] = codes[(np.cumsum(sizes) - sizes)[rank][rows] + within]
    return body
