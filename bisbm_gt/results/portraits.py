"""Each group in words: its size, where its edges go, and its characteristic members."""

from __future__ import annotations

from collections.abc import Iterator
from heapq import nlargest
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from ..io.pins import pinned_blocks
from ..posterior.samples import FIRM, Posterior
from ..record.relation import FittedRelation
from ..writing.text import counted, figure, for_terminal, shorten
from .certainty import firm_shares
from .groups import Floats, Grouping, categories

MAX_PARTNERS = 3  # as many as fit on a line
MIN_SHARE = 0.05  # a smaller share says little about the group
NAME_WIDTH = 48  # two such names fit on a line


class Portrait(NamedTuple):
    label: int
    name: str
    size: str
    partners: str
    members: list[str]


def described(
    shown: Grouping, node_type: int, members: int, posterior: Posterior | None = None
) -> Iterator[Portrait]:
    """A type's groups, those with the most edges first."""
    result, degrees = shown.result, shown.degrees(node_type)
    partners = _partners(shown, node_type)
    firm = None
    if posterior is not None and shown.counts[node_type] > 1:  # one group leaves no choice
        firm = firm_shares(shown, node_type, posterior)
    pinned = pinned_blocks(result.constraints.pins, node_type, shown.labels[node_type])
    for label in np.argsort(-degrees, kind="stable"):
        count = len(shown.members[node_type][label])
        size = counted(count, "node")
        if firm is not None:
            size += f" ({round(firm[label] * count):,} of them at least {FIRM:.0%} sure)"
        if result.unit != "cell":
            size += f", {counted(degrees[label], result.unit)}"
        if label in pinned:
            size += f', pinned as "{shorten(for_terminal(pinned[label]), NAME_WIDTH)}"'
        names = [
            shorten(name, NAME_WIDTH) for name in shown.member_names(node_type, label, members)
        ]
        if names and count > members:
            names.append(f"and {count - members:,} more")
        yield Portrait(int(label), shown.phrase(node_type, label), size, partners[label], names)


def _partners(shown: Grouping, node_type: int) -> list[str]:
    """For each group of a type, the groups that most of its edges go to, in words."""
    places = shown.result.relations_of(node_type)
    linked: list[list[tuple[int, str]]] = [[] for _ in range(shown.counts[node_type])]
    for relation, side in places:
        if not relation.is_table:
            for found, more in zip(linked, _linked(shown, relation, side), strict=True):
                found += more
    has_values = any(relation.has_values for relation, _ in places)
    most = MAX_PARTNERS - 1 if has_values else MAX_PARTNERS  # the weights need room too
    totals: Any = sum(
        np.bincount(shown.labels[node_type], relation.degrees(side))
        for relation, side in places
        if not relation.is_table
    )
    tables = [
        (_answers if len(categories(relation)) else _extremes)(shown, relation, side)
        for relation, side in places
        if relation.is_table
    ]
    texts = []
    for label, found in enumerate(linked):
        main = ", ".join(
            f"{edges / totals[label]:.0%} to {partner}"
            for rank, (edges, partner) in enumerate(nlargest(most, found, key=itemgetter(0)))
            if rank == 0 or edges >= MIN_SHARE * totals[label]
        )
        texts.append("; ".join(filter(None, [main, *(table[label] for table in tables)])))
    return texts


def _linked(
    shown: Grouping, relation: FittedRelation, side: int
) -> Iterator[list[tuple[int, str]]]:
    """For each group on one side of a relation, its largest partners as (edges, name)."""
    counts = shown.edge_counts(relation).T.tocsr() if side else shown.edge_counts(relation)
    typical = np.swapaxes(shown.typical_weights(relation), 0, side) if relation.has_values else None
    values = categories(relation)
    answers = np.swapaxes(shown.category_counts(relation), 0, side) if len(values) else None
    for label in range(counts.shape[0]):
        start, stop = counts.indptr[label : label + 2]
        partners = []
        for cell in start + np.argsort(-counts.data[start:stop], kind="stable")[:MAX_PARTNERS]:
            name = shown.phrase(relation.types[1 - side], counts.indices[cell])
            if answers is not None:
                name += f" with weight {_commonest(values, answers[label, counts.indices[cell]])}"
            elif typical is not None:
                name += f" (weight {figure(typical[label, counts.indices[cell]])})"
            partners.append((int(counts.data[cell]), name))
        yield partners


def _commonest(values: Floats, counts: Floats) -> str:
    """The two commonest values with their shares: "2 (60%) or 1 (30%)"."""
    shares = counts / counts.sum()
    ranked = np.argsort(-shares, kind="stable")[:2]
    return " or ".join(
        f"{values[at]:g} ({shares[at]:.0%})" for at in ranked if shares[at] >= MIN_SHARE
    )


def _answers(shown: Grouping, relation: FittedRelation, side: int) -> list[str]:
    """For each group on one side of a table of categories, where its answers differ most."""
    values, counts = categories(relation), np.swapaxes(shown.category_counts(relation), 0, side)
    cells, pooled = counts.sum(axis=2), counts.sum(axis=0)
    overall = pooled / np.maximum(pooled.sum(axis=1, keepdims=True), 1)
    distances = np.abs(counts / np.maximum(cells, 1)[..., None] - overall).sum(axis=2)
    texts = []
    for own, n_cells, distance in zip(counts, cells, distances, strict=True):
        ranked = [at for at in np.argsort(-distance.round(9), kind="stable") if n_cells[at]]
        named = (
            f"{_commonest(values, own[at])} with {shown.phrase(relation.types[1 - side], at)}"
            for at in ranked[:2]
        )
        texts.append(f"answers {'; '.join(named)}" if ranked else "")
    return texts


def _extremes(shown: Grouping, relation: FittedRelation, side: int) -> list[str]:
    """For each group on one side of a table, where it is furthest above and below the others."""
    means, contrasts = (
        np.swapaxes(table, 0, side)
        for table in (shown.typical_weights(relation), shown.contrast(relation, side))
    )
    largest, texts = np.nanmax(np.abs(means)), []
    for mean, contrast in zip(means, contrasts if len(means) > 1 else means, strict=True):
        known = np.flatnonzero(~np.isnan(mean))
        ranked = known[np.argsort(-contrast[known], kind="stable")]
        extremes = dict.fromkeys([*ranked[:1], *ranked[-1:]])
        named = (
            f"{figure(mean[at], largest)} with {shown.phrase(relation.types[1 - side], at)}"
            for at in extremes
        )
        texts.append(f"mean {', '.join(named)}" if extremes else "")
    return texts
