"""What the report's script knows: the nodes, the groups and the sorted matrix, compressed."""

from __future__ import annotations

import base64
import gzip
import json
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..model.hierarchy import parents
from ..plots._layout import Layout
from ..posterior.samples import Posterior
from ..results.certainty import group_probabilities
from ..results.portraits import described
from ..results.summary import MEMBERS
from ..writing.text import for_terminal, in_a_row

# Keeps the page of any network within what a browser opens.
MAX_CELLS = 5_000_000

Arrays = dict[str, NDArray[Any]]


def page_data(layout: Layout, posterior: Posterior | None) -> str:
    """Nodes are numbered across all types, and so are the groups of each tier."""
    result, shown, types = layout.result, layout.shown, layout.result.node_types
    firsts = np.cumsum([0, *map(len, result.node_names)])
    header = {
        "types": [
            {
                "title": title,
                "first": int(first),
                "count": len(names),
                "names": None if names == range(len(names)) else [*map(for_terminal, names)],
            }
            for title, names, first in zip(result.titles, result.node_names, firsts, strict=False)
        ],
        "steps": [_tier(layout, at, posterior) for at in range(len(layout.tiers))],
        "unit": result.unit,
        "isTable": layout.is_table,
        "hasValues": layout.has_values,
        "isSampled": posterior is not None,
        "related": [relation.types for relation in result.relations],
    }
    percents = sparse.csr_array(sparse.block_diag(group_probabilities(shown, posterior)))
    percents.data = np.round(100 * percents.data)
    percents.eliminate_zeros()
    arrays = {
        "degrees": np.concatenate(result.degrees),
        "members": np.concatenate(
            [shown.members[one][label] + firsts[one] for one, label in shown.groups_of(types)]
        ),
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
    return int(sum(one.matrix.nnz + one.n_missing for one in layout.relations))


def packed(content: bytes) -> str:
    return base64.b64encode(gzip.compress(content, compresslevel=5, mtime=0)).decode()


def _tier(layout: Layout, at: int, posterior: Posterior | None) -> dict[str, Any]:
    tier, above = layout.tiers[at], layout.tiers[at + 1 : at + 2]
    groups: list[dict[str, Any]] = []
    for node_type in layout.result.node_types:
        above_each = [None] * tier.counts[node_type]
        for upper in above:
            first = sum(upper.counts[:node_type])
            above_each = (parents(tier.labels[node_type], upper.labels[node_type]) + first).tolist()
        in_words = {group.label: group for group in described(tier, node_type, MEMBERS, posterior)}
        groups += (
            {
                "type": node_type,
                "name": group.name,
                "size": group.size,
                "ties": group.partners,
                "telling": in_a_row(group.members),
                "count": len(tier.members[node_type][label]),
                "weight": weight,
                "parent": above_each[label],
            }
            for (label, group), weight in zip(
                sorted(in_words.items()), tier.degrees(node_type).tolist(), strict=True
            )
        )
    return {"title": "" if tier.level == 0 else tier.title, "groups": groups}


def _cells(layout: Layout) -> Arrays:
    """The sorted matrix by rows. A cell holds a code for its value, which is NaN if unobserved."""
    known, missing = layout.by_node(lambda one: one.matrix).tocoo(), layout.missing.tocoo()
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
