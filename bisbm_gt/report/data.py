"""What the report's script knows: the nodes, the groups and the sorted matrix, compressed."""

from __future__ import annotations

import base64
import gzip
import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..meaning.associations import Association
from ..model.hierarchy import parents
from ..plots._layout import Layout
from ..posterior.samples import FIRM, Posterior
from ..results.groups import Grouping, categories
from ..results.portraits import described
from ..results.summary import MEMBERS
from ..writing.text import for_terminal, in_a_row
from .opening import has_groups, plural

# Keeps the page of any network within what a browser opens.
MAX_CELLS = 5_000_000

Arrays = dict[str, NDArray[Any]]


def page_data(
    layout: Layout,
    overview: Grouping,
    probabilities: list[sparse.csr_array] | None,
    posterior: Posterior | None,
    associations: Sequence[Association],
) -> str:
    """Nodes are numbered across all types, and so are the groups of each tier."""
    result, shown = layout.result, layout.shown
    firsts = np.cumsum([0, *map(len, result.node_names)])
    groups = shown.groups_of(result.node_types)
    header = {
        "types": [
            _type(shown, node_type, int(firsts[node_type]), probabilities is not None)
            for node_type in result.node_types
        ],
        "tiers": [_tier(layout, at, posterior, associations) for at in range(len(layout.tiers))],
        "overview": layout.tiers.index(overview),
        # Above the overview the tree has a hierarchy's levels, but no further merges.
        "top": layout.tiers.index(layout.tiers[-1] if layout.tiers[-1].level else overview),
        "relations": [
            {
                "types": pair,
                "isTable": relation.is_table,
                "hasValues": relation.has_values,
                # The page has one weight for each pair of nodes, which for layers is a mean.
                "categories": [] if relation.has_layered_values else categories(relation).tolist(),
            }
            for relation, pair in zip(layout.relations, layout.pairs, strict=True)
        ],
        "unit": result.unit,
        "isTable": layout.is_table,
        "hasValues": layout.has_values,
        "hasGroups": has_groups(result),
        "isSampled": posterior is not None,
        "surePercent": 100 * FIRM,
        "longestName": max(
            len(tier.names(one)[-1]) for tier in layout.tiers for one in result.node_types
        ),
    }
    percents = sparse.csr_array((firsts[-1], len(groups)))
    if probabilities is not None:
        percents = sparse.csr_array(sparse.block_diag(probabilities))
    percents.data = np.round(100 * percents.data)
    percents.eliminate_zeros()
    arrays = {
        "degrees": np.concatenate(result.degrees),
        "members": np.concatenate([shown.members[one][at] + firsts[one] for one, at in groups]),
        "chanceStarts": percents.indptr,
        "chanceGroups": percents.indices,
        "chancePercents": percents.data,
        **_cells(layout),
    }
    for name, side, nodes in zip(("rows", "cols"), layout.sides, layout.nodes, strict=True):
        numbers = [np.arange(*firsts[node_type : node_type + 2]) for node_type in side.node_types]
        arrays[name] = np.concatenate(numbers)[nodes]
    return _serialised(header, arrays)


def n_cells(layout: Layout) -> int:
    return int(sum(one.shown_weights.nnz + one.n_missing for one in layout.relations))


def packed(content: bytes) -> str:
    return base64.b64encode(gzip.compress(content, compresslevel=5, mtime=0)).decode()


def _type(shown: Grouping, node_type: int, first: int, has_chances: bool) -> dict[str, Any]:
    result = shown.result
    names, title = result.shown_names[node_type], result.titles[node_type]
    variables = result.node_data[node_type].variables if node_type in result.node_data else ()
    columns = [(one.name, one.cells().tolist()) for one in variables]
    if names is not result.node_names[node_type]:
        columns.insert(0, ("name in the network", list(result.node_names[node_type])))
    return {
        "title": title,
        "plural": plural(title),
        "first": first,
        "count": len(names),
        "names": None if names == range(len(names)) else [*map(for_terminal, names)],
        "hasChances": has_chances and shown.counts[node_type] > 1,
        "variables": [
            {"name": for_terminal(name), "texts": [*map(_text, cells)]} for name, cells in columns
        ],
    }


def _text(cell: Any) -> str | None:
    if cell is None or cell != cell:
        return None
    return f"{cell:.15g}" if isinstance(cell, float) else for_terminal(cell)


def _tier(
    layout: Layout, at: int, posterior: Posterior | None, associations: Sequence[Association]
) -> dict[str, Any]:
    tier = layout.tiers[at]
    above = layout.tiers[at + 1] if at + 1 < len(layout.tiers) else None
    groups = []
    for node_type, labels in enumerate(tier.labels):
        parent_of = [None] * tier.counts[node_type]
        if above is not None:
            first = sum(above.counts[:node_type])
            parent_of = (parents(labels, above.labels[node_type]) + first).tolist()
        variables = [
            replace(one, labels=labels[~np.isnan(one.variable.values)])
            for one in associations
            if one.node_type == node_type
        ]
        degrees = tier.degrees(node_type).tolist()
        for label, phrase, size, partners, members in sorted(
            described(tier, node_type, MEMBERS, posterior)
        ):
            group = {
                "type": node_type,
                "name": tier.name(node_type, label),
                "phrase": phrase,
                "size": size,
                "partners": partners,
                "typical": in_a_row(members),
                "data": [one.describe(label) for one in variables],
                "count": len(tier.members[node_type][label]),
                "degree": degrees[label],
                "parent": parent_of[label],
            }
            groups.append(group)
    return {"groups": groups}


def _cells(layout: Layout) -> Arrays:
    """The sorted matrix by rows. A cell holds a code for its value, which is NaN if unobserved."""
    known, missing = layout.by_node(lambda one: one.shown_weights).tocoo(), layout.missing.tocoo()
    rows = np.argsort(layout.nodes[0])[np.append(known.row, missing.row)]
    cols = np.argsort(layout.nodes[1])[np.append(known.col, missing.col)]
    values = np.append(known.data, np.full(missing.nnz, np.nan))
    kept = np.argsort(rows * layout.shape[1] + cols)
    if len(kept) > MAX_CELLS:
        kept = kept[np.sort(np.random.default_rng(0).choice(len(kept), MAX_CELLS, replace=False))]
    distinct, codes = np.unique(values[kept], return_inverse=True)
    return {
        "rowSizes": np.bincount(rows[kept], minlength=layout.shape[0]),
        # Gaps between columns are small numbers, which compress well.
        "colSteps": np.diff(cols[kept], prepend=0) % layout.shape[1],
        "codes": codes,
        "values": distinct,
    }


def _serialised(header: dict[str, Any], arrays: Arrays) -> str:
    """The header's length in 8 bytes, the header as JSON, then the arrays, each aligned to 8."""
    narrow = {name: _narrowed(array) for name, array in arrays.items()}
    layout = [(name, array.dtype.name, len(array)) for name, array in narrow.items()]
    text = json.dumps(header | {"arrays": layout}).encode()
    parts = [len(text).to_bytes(8, "little"), text, *(one.tobytes() for one in narrow.values())]
    return packed(b"".join(part + bytes(-len(part) % 8) for part in parts))


def _narrowed(array: NDArray[Any]) -> NDArray[Any]:
    fits = ((array >= 0) & (array < 2**32) & (array == np.floor(array))).all()
    dtype = np.min_scalar_type(int(array.max(initial=0))) if fits else np.dtype(np.float64)
    return array.astype(dtype.newbyteorder("<"))
