"""The node types in several files or one long table: which sides are one type, and its name."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence
from itertools import combinations
from pathlib import PurePath
from typing import NamedTuple

from ..model.multipartite import Pair
from ..model.network import BipartiteNetwork
from .counts import changed, transposed
from .messages import warn
from .names import name_key
from .relations import Matching, Relations

SURE = 0.5  # as the share of the smaller side's names that the other has too
_SIDES = ("row", "column")
_MEND = "Name each file's row and column types, in order: --sides plant,ant --sides plant,bird."


class _Side(NamedTuple):
    file: int
    axis: int


def types_of_files(files: Sequence[str], networks: Sequence[BipartiteNetwork]) -> list[Pair]:
    """Each file's two types. Sides are one type if they share names, a heading or a numbering."""
    stems = ["input" if file == "-" else PurePath(file).name.split(".")[0] for file in files]
    words = list(map(_words, stems))
    sides = [_Side(file, axis) for file in range(len(files)) for axis in (0, 1)]
    headings = {side: (networks[side.file].side_names or ("", ""))[side.axis] for side in sides}
    keys = {side: _keys(networks[side.file], side.axis) for side in sides}
    numbered = {side for side in sides if _are_numbers(keys[side])}

    def likeness(one: _Side, other: _Side) -> float:
        """From `SURE` up it is enough by itself. Less only ties a file to the rest."""
        first, second = (headings[side].casefold() for side in (one, other))
        if one not in numbered and other not in numbered:
            share = len(keys[one] & keys[other]) / min(len(keys[one]), len(keys[other]))
            return share * (2.5 if first and first == second else 1)
        if first and second:
            return float(first == second)
        if keys[one] != keys[other]:
            return 0
        # Equal numbering proves little, unless the files are named as plant-ant and plant-bird.
        own, others = (words[side.file][side.axis : side.axis + 1] for side in (one, other))
        return SURE if own and own == others else SURE / (2 + one.axis + other.axis)

    types = _same_types(files, sides, likeness)
    names = _type_names(types, headings, stems)
    pairs = [(names[_Side(file, 0)], names[_Side(file, 1)]) for file in range(len(files))]
    for first, second in combinations(range(len(files)), 2):
        if set(pairs[first]) == set(pairs[second]):
            raise ValueError(
                f"{files[first]} and {files[second]} seem to link the same two types. {_MEND} "
                "If they do, join them into one file."
            )
    return pairs


def relations_of_parts(parts: Mapping[Hashable, BipartiteNetwork], column: str = "") -> Relations:
    """A long table's parts as relations. A key is the type of both ends, or of the one that varies.

    The other end is named by its heading. `column` is the heading of the types.
    """
    if all(isinstance(key, tuple) for key in parts):
        return _both_ways_joined({_pair(key): network for key, network in parts.items()})
    networks = list(parts.values())
    axis = _shared_end(networks, column)
    shared = (networks[0].side_names or _SIDES)[axis]
    pairs = [(str(key), shared) if axis else (shared, str(key)) for key in parts]
    return _both_ways_joined(dict(zip(pairs, networks, strict=True)))


def _shared_end(networks: Sequence[BipartiteNetwork], column: str) -> int:
    """Not the animal, if the types are headed animal_group; else the end whose names recur more."""
    headings = networks[0].side_names or _SIDES
    is_described = [heading.casefold() in column.casefold() for heading in headings]
    if sum(is_described) == 1:
        return is_described.index(False)
    rows, cols = ([_keys(network, axis) for network in networks] for axis in (0, 1))
    if all(map(_are_numbers, rows)):  # these may recur by chance, or be the shared end's
        return 0
    distinct = [len(set().union(*keys)) / sum(map(len, keys)) for keys in (rows, cols)]
    return int(distinct[1] < distinct[0])


def _pair(key: Hashable) -> Pair:
    first, second = map(str, key)  # type: ignore[call-overload]
    return first, second


def _both_ways_joined(parts: Relations) -> Relations:
    """Rows from a to b and rows from b to a are one relation."""
    relations: Relations = {}
    for pair, network in parts.items():
        if (reverse := pair[::-1]) not in relations:
            relations[pair] = changed(network, side_names=pair)
            continue
        both = {reverse: relations[reverse], pair: network}
        one, other = Matching(both, must_share=False).joined(both).relations.values()
        other = transposed(other)
        if not (one.matrix != other.matrix).nnz:
            warn(f"Every edge of {reverse} is listed in both orders, and was counted once.")
            continue
        gaps = [part.missing for part in (one, other) if part.missing is not None]
        weights = one.matrix.astype(float) + other.matrix
        relations[reverse] = changed(one, matrix=weights, missing=sum(gaps) if gaps else None)
    return relations


def _keys(network: BipartiteNetwork, axis: int) -> set[Hashable]:
    return set(map(name_key, network.col_names if axis else network.row_names))


def _are_numbers(keys: set[Hashable]) -> bool:
    """Bare, or as R and spreadsheets head columns that have no name."""
    return all(re.fullmatch(r"[VX]?\d+", str(key)) for key in keys)


def _words(stem: str) -> list[str]:
    """'plant-ant-2016' as plant and ant."""
    words = re.split("-" if "-" in stem else r"[_ ]", stem)
    return [word for word in words if word and not word.isdecimal()]


def _same_types(
    files: Sequence[str], sides: Sequence[_Side], likeness: Callable[[_Side, _Side], float]
) -> list[list[_Side]]:
    from scipy.cluster.hierarchy import DisjointSet  # slow to load, and one file needs none

    types = DisjointSet(sides)
    linked = DisjointSet(range(len(files)))
    links = [(likeness(*two), *two) for two in combinations(sides, 2) if two[0].file != two[1].file]
    for score, one, other in sorted(links, key=lambda link: -link[0]):
        if score >= SURE or (score > 0 and not linked.connected(one.file, other.file)):
            types.merge(one, other)
            linked.merge(one.file, other.file)
    for file, name in enumerate(files):
        if not linked.connected(0, file):
            raise ValueError(
                f"It is not clear which side {name} shares with {files[0]}: no names, headings or "
                f"numbers of nodes match. {_MEND}"
            )
        if types.connected(_Side(file, 0), _Side(file, 1)):
            raise ValueError(
                f"Both sides of {name} seem to be one type, and the model has no edges within a "
                f"type. Leave the file out, unless they differ. {_MEND}"
            )
    return sorted(sorted(sides) for sides in types.subsets())


def _type_names(
    types: list[list[_Side]], headings: Mapping[_Side, str], stems: Sequence[str]
) -> dict[_Side, str]:
    """A type's heading if no other has it; else what just its files' names have in common."""
    uses = Counter(title for sides in types for title in {headings[side] for side in sides})
    words = list(map(_words, stems))
    names: dict[_Side, str] = {}
    for sides in sorted(types, key=len, reverse=True):
        files = {side.file for side in sides}
        common = [
            word
            for word in words[sides[0].file]
            if {file for file, some in enumerate(words) if word in some} == files
        ]
        candidates = [
            *(headings[side] for side in sides if uses[headings[side]] == 1),
            " ".join(word for word in common if word not in names.values()),
            stems[sides[0].file] if len(files) == 1 else _SIDES[sides[0].axis],
            f"{_SIDES[sides[0].axis]} {sides[0].file + 1}",
        ]
        name = next(name for name in candidates if name and name not in names.values())
        names |= dict.fromkeys(sides, name)
    return names
