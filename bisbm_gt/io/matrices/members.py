"""Lists of members, each of which is a row: GMT gene sets, and Python's dicts and ragged lists."""

from __future__ import annotations

import re
from array import array
from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence, Set
from itertools import chain
from numbers import Real
from typing import Any

import numpy as np

from ...model.network import BipartiteNetwork
from ...writing.text import counted
from ..counts import as_weights, cells_network
from ..graphs.objects import is_instance
from ..messages import guess, listing, shown, warn
from ..options import Options
from ..source import Source

_NO_MEMBER = re.compile(r"(?i)https?://.*|na|")  # what stands for a gene set's description
_WEIGHTED = re.compile(r"(.+),(-?\d+\.\d+(?:e[-+]?\d+)?)")  # as Enrichr writes a gene
_CONFIRM = "To confirm, use read_network(data, format='baskets')."
_USUAL_SHARE = 0.9  # of rows with one length, from which the others look like slips


def is_gmt(source: Source, lines: list[str]) -> bool:
    """By its suffix, or by lines of many lengths with a description in their second cell."""
    if source.path and re.search(r"(?i)\.gmt(\.(gz|bz2|xz|zst))?$", source.path.name):
        return True
    rows = [line.split("\t") for line in lines if not line.startswith("#")]
    if not rows or not all(len(row) > 2 and all(row[2:]) for row in rows):
        return False
    is_uneven = max(Counter(map(len, rows)).values()) <= 0.6 * len(rows)
    if not is_uneven or len({row[0] for row in rows}) < len(rows):
        return False
    if any(" " in gene for row in rows for gene in row[2:]):
        return False
    is_described = (_NO_MEMBER.fullmatch(b) or a == b or " " in b for a, b, *_ in rows)
    # A table of numbers repeats them within its rows, and a set hardly does.
    return all(is_described) and all(len(set(row[2:])) > 0.9 * len(row[2:]) for row in rows)


def read_gmt(source: Source, options: Options) -> BipartiteNetwork:
    options.allow_only("a GMT file", "format", "encoding")
    names, sets = [], []
    for _, line in source.lines():
        if not line.startswith("#"):
            name, *cells = (cell.strip() for cell in line.split("\t"))
            genes = list(filter(None, cells[1:]))
            weighted = [match for gene in genes if (match := _WEIGHTED.fullmatch(gene))]
            names.append(name)
            if len(weighted) == len(genes):
                sets.append({match[1]: float(match[2]) for match in weighted})
            else:
                sets.append(dict.fromkeys(genes, 1))
    if not any(sets):
        raise ValueError("A line of GMT holds a name, a description and genes, with tabs between.")
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        warn(f"Several sets have one name, and stay separate nodes: {listing(repeated, 5)}.")
    if options.format is None and not (source.path and ".gmt" in source.path.name.lower()):
        text = "The file was read as GMT: a set's name, a description, and then its members."
        guess(text, format="baskets")
    return _network(names, sets, options, source="GMT", side_names=("set", "gene"))


def read_members(data: Any, options: Options) -> BipartiteNetwork:
    """Each list is a row. A member that it repeats counts as often."""
    options.allow_only("lists of members", "format")
    if options.format not in (None, "baskets"):
        raise ValueError(
            f"Lists of members cannot be read as {shown(options.format)}. Leave format= out, or "
            "give a list of rows that all have one length."
        )
    is_named = hasattr(data, "keys")  # a dict, or pandas' Series
    names = list(data.keys()) if is_named else range(len(data))
    lists = list(data.values() if isinstance(data, Mapping) else data)
    for name, members in zip(names, lists, strict=True):
        if not _is_list(members):
            raise TypeError(
                f"Item {shown(name)} is {shown(members)}, and no list, set or dict of members."
                + " Split a text into its words first." * isinstance(members, str)
                + " For several matrices, use fit_multipartite." * hasattr(members, "shape")
            )
    if _are_counted(lists):
        warn("Each pair was read as a member and its count, as gensim lists a document's words.")
        lists = [_added_up(pairs) for pairs in lists]
    elif options.format is None and not is_instance(data, "pandas", "Series"):
        _check_lookalikes(lists, is_named)
    network = _network(names, lists, options, source="lists of members")
    if options.format is None and is_named and _is_symmetric(network):
        warn(
            "The keys and their members were read as separate nodes, though each lists the other. "
            f"{_CONFIRM} If they are neighbours in one graph, pass networkx.Graph(data)."
        )
    return network


def _is_symmetric(network: BipartiteNetwork) -> bool:
    if not set(network.col_names) <= set(network.row_names):
        return False
    cells = zip(*network.matrix.nonzero(), strict=True)
    pairs = {(network.row_names[row], network.col_names[col]) for row, col in cells}
    return all(one != other and (other, one) in pairs for one, other in pairs)


def _is_list(members: Any) -> bool:
    is_flat = getattr(members, "ndim", 1) == 1
    return isinstance(members, Collection) and is_flat and not isinstance(members, str | bytes)


def _are_counted(lists: Sequence[Any]) -> bool:
    return any(map(len, lists)) and all(
        isinstance(members, list)
        and all(type(m) is tuple and len(m) == 2 and isinstance(m[1], Real) for m in members)
        for members in lists
    )


def _added_up(pairs: Iterable[tuple[Hashable, Any]]) -> dict[Hashable, Any]:
    counts: dict[Hashable, Any] = {}
    for member, count in pairs:
        counts[member] = counts.get(member, 0) + count
    return counts


def _check_lookalikes(lists: Sequence[Any], is_named: bool) -> None:
    """A table's columns look like lists of members, and so do edges or a matrix with a slip."""
    if not lists or any(isinstance(members, Set | Mapping) for members in lists):
        return
    ((length, n_usual),) = Counter(map(len, lists)).most_common(1)
    if is_named:
        if n_usual == len(lists) > 1 and (length > len(lists) or any(map(_repeats, lists))):
            warn(
                f"Each key was read as a row, and its list as that row's members. {_CONFIRM} If "
                "they are the columns of a table, pass pandas.DataFrame(data)."
            )
        return
    are_edges = _have_two_ends(lists)
    if are_edges and all(isinstance(members, tuple) for members in lists):
        at = next(at for at, members in enumerate(lists) if len(members) != length)
        raise ValueError(
            f"The tuple at position {at} has {counted(len(lists[at]), 'item')}, and most have "
            f"{length}. Give every edge as many. For lists of members, pass format='baskets'."
        )
    are_numbers = all(isinstance(member, Real) for member in chain.from_iterable(lists))
    is_nearly_even = n_usual >= _USUAL_SHARE * len(lists)
    if are_edges or is_nearly_even or (are_numbers and any(map(_repeats, lists))):
        warn(
            f"The lists differ in length, so each was read as one row's members. {_CONFIRM} If "
            "they are edges or the rows of a matrix, give all of them one length."
        )


def _repeats(members: Any) -> bool:
    return len(set(map(str, members))) < len(members)


def _have_two_ends(lists: Sequence[Any]) -> bool:
    """Whether the lists are short, and names recur in the first or second place, but not both."""
    if max(map(len, lists)) > 3:
        return False
    ends = [[str(members[at]) for members in lists if len(members) > at] for at in (0, 1)]
    return set(ends[0]).isdisjoint(ends[1]) and any(map(_repeats, ends))


def _network(
    names: Sequence[Hashable], lists: Sequence[Any], options: Options, **details: Any
) -> BipartiteNetwork:
    columns: dict[Hashable, int] = {}
    cols = array("i")
    values: list[Any] = []
    for name, members in zip(names, lists, strict=True):
        if isinstance(members, Set):  # its order differs from run to run, and a seed's fit with it
            members = sorted(members, key=repr)
        values += members.values() if isinstance(members, Mapping) else [1] * len(members)
        try:
            cols.extend(columns.setdefault(member, len(columns)) for member in members)
        except TypeError as error:
            raise TypeError(
                f"The members of {shown(name)} must be names, and no {error}."
            ) from None
    col_names = [name.item() if isinstance(name, np.generic) else name for name in columns]
    if any(name is None or (isinstance(name, float) and name % 1) for name in col_names):
        raise ValueError(
            "A member is None, NaN or a fraction, which names no node. Leave it out; or, if the "
            "lists hold weights, pass a DataFrame or a dict of dicts."
        )
    rows = np.repeat(np.arange(len(names)), [len(members) for members in lists])

    def place(at: int) -> str:
        return f"The member {shown(col_names[cols[at]])} of {shown(names[rows[at]])}"

    weights = as_weights(values, options.binary, place, allow_nan=True)
    shape = len(names), len(columns)
    return cells_network(rows, np.array(cols), weights, shape, options, names, col_names, **details)
