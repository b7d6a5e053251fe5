"""The weights of a graph's edges: which property holds them, and what its gaps and twins mean."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..counts import as_weights
from ..messages import guess, listing, note, shown
from ..options import Options
from ..tables.vocabulary import heads_counts
from .arrays import Graph
from .sides import MAX_PROPERTIES, Properties

WEIGHT_PROPERTIES = ("weight", "Weight", "count", "value")

# What programs write on an edge for their own use.
_BOOKKEEPING = re.compile(r"_.*|(.*[\W_])?(id|suid|key|index|label|name)", re.IGNORECASE)


def weight_property(options: Options, of_edges: Properties) -> Any:
    """The name of the edge property that holds the weights, or None."""
    if options.weight is not None:
        return None if options.weight is False else options.weight
    usual = next((name for name in WEIGHT_PROPERTIES if name in of_edges), None)
    others = [
        name
        for name in islice(of_edges, MAX_PROPERTIES)
        if name != usual
        and not _BOOKKEEPING.fullmatch(str(name))
        and _could_weigh(of_edges[name]())
    ]
    likely = [name for name in others if heads_counts(str(name))]
    if usual is not None:
        text = f"The edge property {usual!r} was taken for the weights"
        if others and (likely or not _could_weigh(of_edges[usual]())):
            rival = (likely or others)[0]
            guess(f"{text}, and not {shown(rival)}.", weight=rival)
        else:
            note(f"{text}.", weight=False)
        return usual
    if len(likely) == 1:
        guess(f"The edge property {shown(likely[0])} was taken for the weights.", weight=False)
        return likely[0]
    if others and not options.binary:
        guess(
            f"Each edge counts once: its numbers under {listing(others, 5)} were passed over.",
            weight=(likely or others)[0],
        )
    return None


def _could_weigh(values: Any) -> bool:
    """Whether the values are numbers, and not all 1."""
    if not isinstance(values, np.ndarray):
        given = [value for value in values if value is not None]
        if any(isinstance(value, bool) for value in given[:1]):
            return False
        try:
            values = np.fromiter(map(float, given), np.float64, len(given))
        except (TypeError, ValueError, OverflowError):
            return False
    return bool((values != 1).any())


def edge_weights(
    graph: Graph, values: Any, options: Options, absent: float | None = None
) -> NDArray[Any]:
    """Checked weights, with NaN for an unobserved pair. None among the values is `absent`."""
    if not isinstance(values, np.ndarray):
        gaps = [at for at, value in enumerate(values) if value is None]
        if gaps and absent is None and not options.binary:
            guess(
                f"{graph.place(gaps[0])} has no weight, and was given 1; edges like it: "
                f"{len(gaps):,}.",
                weight=False,
            )
        filler = 1.0 if absent is None else absent
        values = [filler if value is None else value for value in values]
    weights = as_weights(values, options.binary, graph.place, allow_nan=True)
    if weights.dtype.kind != "f" or not (is_unknown := np.isnan(weights)).any():
        return weights
    if options.missing is None:
        guess(
            f"{graph.place(int(is_unknown.argmax()))} has no known weight, so the pair counts as "
            f"unobserved; edges like it: {np.count_nonzero(is_unknown):,}.",
            missing="zero",
        )
    return np.where(is_unknown, 0, weights) if options.missing == "zero" else weights


def once_per_pair(graph: Graph, options: Options) -> Graph:
    """An undirected graph that was saved as arcs in both directions, with each edge once."""
    if options.binary or not is_mirrored(graph):
        return graph
    if options.weight is False:
        guess("Every edge is listed in both directions, and the two add up.", binary=True)
        return graph
    guess("Every edge is listed in both directions, and was counted once.", weight=False)
    return forward_half(graph)


def is_mirrored(graph: Graph) -> bool:
    """Whether each edge has a twin of the same weight and layer that runs the other way."""
    halves = graph.tails < graph.heads, graph.tails > graph.heads
    if not 0 < np.count_nonzero(halves[0]) == np.count_nonzero(halves[1]):
        return False
    keys = [np.minimum(graph.tails, graph.heads), np.maximum(graph.tails, graph.heads)]
    keys += [values for values in (graph.weights, graph.layers) if values is not None]
    one, other = (np.array([key[half] for key in keys]) for half in halves)
    return np.array_equal(one[:, np.lexsort(one)], other[:, np.lexsort(other)], equal_nan=True)


def forward_half(graph: Graph) -> Graph:
    return replace(graph.part(graph.tails <= graph.heads), directed=False)
