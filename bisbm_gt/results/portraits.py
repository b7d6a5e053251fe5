"""Each group in words: its size, its ties and its most telling members."""

from __future__ import annotations

from collections.abc import Iterator
from heapq import nlargest
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from ..io.pins import pinned_blocks
from ..posterior.samples import Posterior
from ..record.relation import FittedRelation
from ..writing.text import counted, figure, for_terminal, shorten
from .certainty import firm_shares
from .groups import Grouping

MAX_PARTNERS = 3
MIN_PARTNER_SHARE = 0.05
NAME_WIDTH = 48


class Group(NamedTuple):
    """One group in words."""

    label: int
    name: str
    size: str
    partners: str
    members: list[str]


def described(
    shown: Grouping, node_type: int, members: int, posterior: Posterior | None = None
) -> Iterator[Group]:
    """A type's groups, heaviest first."""
    result, weights = shown.result, shown.weights(node_type)
    partners = _partners(shown, node_type)
    firm = None if posterior is None else firm_shares(shown, node_type, posterior)
    pinned = pinned_blocks(result.constraints.pins, node_type, shown.labels[node_type])
    for label in shown.heaviest_first(node_type):
        count = len(shown.members[node_type][label])
        size = counted(count, "node") + ("" if firm is None else f" ({firm[label]:.0%} firm)")
        if result.unit != "cell":
            size += f", {counted(weights[label], result.unit)}"
        if label in pinned:
            size += f', pinned as "{shorten(for_terminal(pinned[label]), NAME_WIDTH)}"'
        names = [
            shorten(name, NAME_WIDTH) for name in shown.member_names(node_type, label, members)
        ]
        if names and count > members:
            names.append(f"and {count - members:,} more")
        yield Group(int(label), shown.name(node_type, label), size, partners[label], names)


def _partners(shown: Grouping, node_type: int) -> list[str]:
    """For each group of a type, its main ties in words."""
    places = shown.result.relations_of(node_type)
    ties: list[list[tuple[int, str]]] = [[] for _ in range(shown.counts[node_type])]
    for relation, side in places:
        if not relation.is_table:
            for found, more in zip(ties, _ties(shown, relation, side), strict=True):
                found += more
    most = MAX_PARTNERS - any(relation.has_values for relation, _ in places)
    totals: Any = sum(
        np.bincount(shown.labels[node_type], relation.degrees(side))
        for relation, side in places
        if not relation.is_table
    )
    tables = [_extremes(shown, relation, side) for relation, side in places if relation.is_table]
    texts = []
    for label, found in enumerate(ties):
        main = ", ".join(
            f"{edges / totals[label]:.0%} to {partner}"
            for rank, (edges, partner) in enumerate(nlargest(most, found, key=itemgetter(0)))
            if rank == 0 or edges >= MIN_PARTNER_SHARE * totals[label]
        )
        texts.append("; ".join(filter(None, [main, *(table[label] for table in tables)])))
    return texts


def _ties(shown: Grouping, relation: FittedRelation, side: int) -> Iterator[list[tuple[int, str]]]:
    """For each group on one side of a relation, the edges to its largest partners, and those."""
    ties = shown.ties(relation).T.tocsr() if side else shown.ties(relation)
    typical = np.swapaxes(shown.typical(relation), 0, side) if relation.has_values else None
    for label in range(ties.shape[0]):
        cells = slice(*ties.indptr[label : label + 2])
        largest = np.argsort(-ties.data[cells], kind="stable")[:MAX_PARTNERS]
        yield [
            (
                int(edges),
                shown.name(relation.types[1 - side], partner)
                + ("" if typical is None else f" (weight {figure(typical[label, partner])})"),
            )
            for edges, partner in zip(
                ties.data[cells][largest], ties.indices[cells][largest], strict=True
            )
        ]


def _extremes(shown: Grouping, relation: FittedRelation, side: int) -> list[str]:
    """For each group on one side of a table, where it is furthest above and below the others."""
    means, contrasts = (
        np.swapaxes(table, 0, side)
        for table in (shown.typical(relation), shown.contrast(relation, side))
    )
    largest, texts = np.nanmax(np.abs(means)), []
    for mean, contrast in zip(means, contrasts if len(means) > 1 else means, strict=True):
        known = np.flatnonzero(~np.isnan(mean))
        ranked = known[np.argsort(-contrast[known], kind="stable")]
        ends = dict.fromkeys([*ranked[:1], *ranked[-1:]])
        named = (
            f"{figure(mean[at], largest)} with {shown.name(relation.types[1 - side], at)}"
            for at in ends
        )
        texts.append(f"mean {', '.join(named)}" if ends else "")
    return texts
