"""The `pinned` argument: nodes whose groups the user knows, given by name or by position."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from ..model.objective import Labelling
from ..model.partition import Labels
from .graphs.objects import is_instance
from .messages import listing, shown
from .names import Names, name_key, positions_by_key

Group = str | int | float
Groups = list[Group | None]  # one per node; None if it is free


class Pins(NamedTuple):
    labels: Labelling  # per type: each node's group from 0, or -1 if it is free
    groups: list[Groups | None]  # the same in the user's words; None for a type without pins


def as_pins(
    pinned: Any, sides: Mapping[str, Names], aliases: Sequence[str] | None = None
) -> Pins | None:
    """Check `pinned` against each type's node names. `aliases` are other names for the types."""
    if pinned is None:
        return None
    given = _per_type(pinned, sides, aliases or ())
    groups = [_groups(one, *side) for one, side in zip(given, sides.items(), strict=True)]
    labels = tuple(map(_numbered, groups))
    kept = [one if (at >= 0).any() else None for one, at in zip(groups, labels, strict=True)]
    return Pins(labels, kept) if any(kept) else None


def pinned_blocks(pins: Pins | None, node_type: int, labels: Labels) -> dict[int, Group]:
    """The group that is pinned in each block of one type, for blocks that hold exactly one."""
    groups = pins.groups[node_type] if pins else None
    held: dict[int, set[Group]] = {}
    for block, group in zip(labels.tolist(), groups or (), strict=False):
        if group is not None:
            held.setdefault(block, set()).add(group)
    return {block: some.pop() for block, some in sorted(held.items()) if len(some) == 1}


def _per_type(pinned: Any, sides: Mapping[str, Names], aliases: Sequence[str]) -> list[Any]:
    if _is_lookup(pinned):
        if any(_is_collection(value) for _, value in pinned.items()):
            return _by_type_name(pinned, list(sides), aliases)
        return _by_node_name(pinned, sides)
    if not _is_collection(pinned) or isinstance(pinned, set | frozenset):
        raise TypeError(
            f"pinned must be a dict from nodes to their groups, not {shown(pinned)}. "
            "For example: pinned={'ann': 'staff', 'bob': 'guests'}."
        )
    entries = list(pinned)
    if len(entries) == len(sides) and all(one is None or _is_collection(one) for one in entries):
        return entries
    return [entries, *[None] * (len(sides) - 1)]


def _by_type_name(pinned: Any, types: list[str], aliases: Sequence[str]) -> list[Any]:
    given: list[Any] = [None] * len(types)
    kinds = {name: kind for names in (aliases, types) for kind, name in enumerate(names)}
    for name, value in pinned.items():
        kind = kinds.get(name, kinds.get(str(name).removesuffix("s")))
        if kind is None:
            raise ValueError(
                f"pinned has several values under {shown(name)}, which is no node type "
                f"({listing(list(kinds))}). Give {{node: group}}, or {{type: {{node: group}}}}."
            )
        if given[kind] is not None:
            raise ValueError(f"pinned names the {types[kind]} nodes twice. Join the two.")
        given[kind] = value
    return given


def _by_node_name(pinned: Any, sides: Mapping[str, Names]) -> list[Any]:
    """Each node goes to the type that has its name. Of two types, the rows have first claim."""
    known = [positions_by_key(names) for names in sides.values()]
    nodes = [node for node, _ in pinned.items()]
    are_positions = all(
        not any(name_key(node) in keys for keys in known) and isinstance(node, Integral)
        for node in nodes
    )
    if len(sides) == 2 and (are_positions or all(name_key(node) in known[0] for node in nodes)):
        return [pinned, None]
    given: list[dict[Hashable, Any]] = [{} for _ in sides]
    for node, group in pinned.items():
        kinds = [kind for kind, keys in enumerate(known) if name_key(node) in keys]
        if len(kinds) != 1:
            fault = "nodes of several types are" if kinds else "no node is"
            example = f"pinned={{{next(iter(sides))!r}: {{{shown(node)}: ...}}}}"
            raise ValueError(
                f"pinned has {shown(node)}, but {fault} named so. Correct the name, or give "
                f"names or positions under their type: {example}."
            )
        if given[kinds[0]].setdefault(node, group) != group and _as_group(group) is not None:
            raise _pinned_twice(node)
    return given


def _groups(given: Any, side: str, names: Names) -> Groups:
    groups: Groups = [None] * len(names)
    if given is None:
        return groups
    if not _is_lookup(given):
        entries = list(given) if _is_collection(given) else [given]
        if len(entries) != len(names):
            raise ValueError(
                f"pinned has {len(entries):,} groups for {len(names):,} {side} nodes. Give one "
                "each, with None for the free ones, or a dict from nodes to their groups."
            )
        return list(map(_as_group, entries))
    known = positions_by_key(names)
    # Where the names are numbers themselves, a number is never a position.
    takes_positions = not any(isinstance(key, str) and key.isdecimal() for key in known)
    for node, value in given.items():
        found = known.get(name_key(node), [])
        if not found and takes_positions and isinstance(node, Integral):
            found = [int(node)] if 0 <= int(node) < len(names) else []
        if len(found) != 1:
            raise ValueError(
                f"pinned has {shown(node)}, but {len(found) or 'no'} {side} nodes are named so. "
                f"The names are {listing(names, 3)}. Correct it, or give one group per node."
            )
        if (group := _as_group(value)) is not None:
            if groups[found[0]] not in (None, group):
                raise _pinned_twice(node)
            groups[found[0]] = group
    return groups


def _as_group(value: Any) -> Group | None:
    """None for each way to leave a node free. -1 is scikit-learn's."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, str):
        return value or None
    if isinstance(value, Real):
        number = float(value)
        if number == -1 or np.isnan(number):
            return None
        return value if isinstance(value, int) else int(number) if number.is_integer() else number
    if value is None or value is np.ma.masked or type(value).__name__ == "NAType":
        return None
    raise TypeError(
        f"pinned has the group {shown(value)}. Name each group by a string or a number, and "
        "leave a node free with None."
    )


def _numbered(groups: Groups) -> Labels:
    numbers: dict[Group | None, int] = {None: -1}
    return np.array([numbers.setdefault(one, len(numbers) - 1) for one in groups], np.int32)


def _pinned_twice(node: Hashable) -> ValueError:
    return ValueError(f"pinned puts {shown(node)} in two groups. Keep one.")


def _is_lookup(value: Any) -> bool:
    return isinstance(value, Mapping) or is_instance(value, "pandas", "Series")


def _is_collection(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)
