"""When names from two sources stand for one node."""

from __future__ import annotations

import unicodedata
from collections.abc import Hashable, Iterable, Sequence
from numbers import Integral

import numpy as np
from numpy.typing import NDArray

Names = Sequence[Hashable]


def name_key(name: Hashable) -> Hashable:
    """Equal for 7 from a frame and "7" from a file, and whatever the spacing or Unicode form."""
    if isinstance(name, str):
        return unicodedata.normalize("NFC", " ".join(name.split()))
    if isinstance(name, int | Integral) or (isinstance(name, float) and name.is_integer()):
        return str(int(name))
    return name


def positions_by_key(names: Names) -> dict[Hashable, list[int]]:
    positions: dict[Hashable, list[int]] = {}
    for position, name in enumerate(names):
        positions.setdefault(name_key(name), []).append(position)
    return positions


def united(lists: Iterable[Names]) -> tuple[Names, list[NDArray[np.intp]]]:
    """All names, each as it is first spelled, and where each list's stand among them."""
    position_of: dict[Hashable, int] = {}
    nodes: list[Hashable] = []
    positions = []
    for names in lists:
        keys = list(map(name_key, names))
        for key, name in zip(keys, names, strict=True):
            if position_of.setdefault(key, len(nodes)) == len(nodes):
                nodes.append(name)
        positions.append(np.array([position_of[key] for key in keys], np.intp))
    return tuple(nodes), positions
