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
from ..plots._sheet import Sheet
from ..posterior.samples import Posterior
from ..results.certainty import chances
from ..results.portraits import described
from ..results.summary import MEMBERS
from ..writing.text import for_terminal, in_a_row

# Keeps the page of any network within what a browser opens.
MAX_CELLS = 5_000_000

Arrays = dict[str, NDArray[Any]]


def page_data(sheet: Sheet, posterior: Posterior | None) -> str:
    """Nodes are numbered across all types, and so are the groups of each step of the ladder."""
    result, shown = sheet.result, sheet.shown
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
        "steps": [_step(sheet, at, posterior) for at in range(len(sheet.steps))],
        "unit": result.unit,
        "isTable": sheet.is_table,
        "hasValues": sheet.has_values,
        "isSampled": posterior is not None,
        "related": [links.types for links in result.relations],
    }
    odds = sparse.csr_array(sparse.block_diag(chances(shown, posterior)))
    odds.data = np.round(100 * odds.data)
    odds.eliminate_zeros()
    arrays = {
        "degrees": np.concatenate(result.degrees),
        "members": np.concatenate(
            [nodes + firsts[kind] for kind in result.node_types for nodes in shown.members[kind]]
        ),
        "chanceStarts": odds.indptr,
        "chanceGroups": odds.indices,
        "chancePercents": odds.data,
        **_cells(sheet),
    }
    for name, side, nodes in zip(("rows", "cols"), sheet.sides, sheet.nodes, strict=True):
        numbers = [np.arange(*firsts[kind : kind + 2]) for kind in side.kinds]
        arrays[name] = np.concatenate(numbers)[nodes]
    return _serialised(header, arrays)


def n_cells(sheet: Sheet) -> int:
    return int(sheet.weights.nnz + sheet.missing.nnz)


def packed(content: bytes) -> str:
    return base64.b64encode(gzip.compress(content, compresslevel=5, mtime=0)).decode()


def _step(sheet: Sheet, at: int, posterior: Posterior | None) -> dict[str, Any]:
    step, above = sheet.steps[at], sheet.steps[at + 1 : at + 2]
    groups: list[dict[str, Any]] = []
    for kind in sheet.result.node_types:
        above_each = [None] * step.counts[kind]
        for upper in above:
            first = sum(upper.counts[:kind])
            above_each = (parents(step.labels[kind], upper.labels[kind]) + first).tolist()
        in_words = {group.label: group for group in described(step, kind, MEMBERS, posterior)}
        groups += (
            {
                "type": kind,
                "name": group.name,
                "size": group.size,
                "ties": group.partners,
                "telling": in_a_row(group.members),
                "count": len(step.members[kind][label]),
                "weight": weight,
                "parent": above_each[label],
            }
            for (label, group), weight in zip(
                sorted(in_words.items()), step.weights(kind).tolist(), strict=True
            )
        )
    return {"title": "" if step.level == 0 else step.title, "groups": groups}


def _cells(sheet: Sheet) -> Arrays:
    """The sorted matrix by rows. A cell holds a code for its value, which is NaN if unobserved."""
    known, missing = sheet.weights.tocoo(), sheet.missing.tocoo()
    rows = np.argsort(sheet.nodes[0])[np.append(known.row, missing.row)]
    cols = np.argsort(sheet.nodes[1])[np.append(known.col, missing.col)]
    values = np.append(known.data, np.full(missing.nnz, np.nan))
    kept = np.argsort(rows * sheet.shape[1] + cols)
    if len(kept) > MAX_CELLS:
        kept = kept[np.sort(np.random.default_rng(0).choice(len(kept), MAX_CELLS, replace=False))]
    distinct, codes = np.unique(values[kept], return_inverse=True)
    return {
        "rowSizes": np.bincount(rows[kept], minlength=sheet.shape[0]),
        # Steps between columns are small numbers, which compress well.
        "colSteps": np.diff(cols[kept], prepend=0) % sheet.shape[1],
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
    kind = np.min_scalar_type(int(array.max(initial=0))) if fits else np.dtype(np.float64)
    return array.astype(kind.newbyteorder("<"))
