"""Every format that is no table: how it is recognised, and which function reads it."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from typing import Any

from ..model.network import BipartiteNetwork
from . import foreign
from .bundles import ZIP_MAGIC, Bundle
from .graphs import gml, gt_file, konect, lgl, netzschleuder, pajek, xml_files
from .graphs.properties import PropertyGraph
from .matrices import (
    annotated,
    arrays,
    baskets,
    json_files,
    matrix_market,
    members,
    parquet,
    tenx,
    uci,
)
from .options import Options
from .source import Source

# A PropertyGraph has yet to become one network, or its layers.
READERS: dict[str, Callable[[Source, Options], BipartiteNetwork | PropertyGraph]] = {
    "mtx": matrix_market.read_matrix_market,
    "konect": konect.read_konect,
    "pajek": pajek.read_pajek,
    "graphml": xml_files.read_graphml,
    "gml": gml.read_gml,
    "gt": gt_file.read_gt,
    "gexf": xml_files.read_gexf,
    "lgl": lgl.read_lgl,
    "netzschleuder": netzschleuder.read_netzschleuder,
    "parquet": parquet.read_parquet,
    "npz": arrays.read_npz,
    "mat": arrays.read_mat,
    "10x": tenx.read_10x,
    "uci": uci.read_uci,
    "baskets": baskets.read_baskets,
    "gmt": members.read_gmt,
    "hif": json_files.read_hif,
    "biom": json_files.read_biom,
    "h5ad": annotated.read_hdf5,
}
_MAGIC = {
    "gt": gt_file.MAGIC,
    "parquet": parquet.MAGIC,
    "npz": arrays.NPY_MAGIC,
    "mat": arrays.MAT_MAGIC,
    "h5ad": annotated.HDF5_MAGIC,  # its reader tells BIOM from h5ad
    "gml": rb"\s*+graph\s*+\[",  # not always valid text
}
_BANNERS = {"mtx": matrix_market.BANNER, "konect": konect.BANNER.pattern}
_XML_PROLOGUE = r"(?s)(<[?!].*?)?<(\w++:)?"
_SIGNATURES = {
    "pajek": pajek.SIGNATURE,
    "graphml": _XML_PROLOGUE + r"graphml\b",
    "gexf": _XML_PROLOGUE + r"gexf\b",
    "gml": gml.SIGNATURE,
    "uci": uci.SIGNATURE,
}
_COMMENT = re.compile(r"^[ \t]*+[%#].*", re.MULTILINE)
_SAMPLE_SIZE = 1 << 16


def format_of(source: Source, given: str | None) -> str | None:
    """A key of READERS, or anything else for a table."""
    Bundle(source).check_size()
    if given in READERS or (given and source.is_text):
        return given
    # A binary file, such as Parquet, may hold a table in the layout that `given` names.
    return _detect_format(source)


def read_format(format: str, source: Source, options: Options) -> BipartiteNetwork:
    found = READERS[format](source, options)
    return found.network(options) if isinstance(found, PropertyGraph) else found


def _detect_format(source: Source) -> str | None:
    """A key of READERS, or None for a table. Raises for a known format that is not read."""
    if source.is_folder or source.start.startswith(ZIP_MAGIC):
        return _detect_bundle(source)
    foreign.refuse_binary(source.start)
    return _matching(_MAGIC, source.start) or _detect_text(source)


def _matching(patterns: Mapping[str, Any], start: str | bytes) -> str | None:
    return next((name for name, pattern in patterns.items() if re.match(pattern, start)), None)


def _detect_text(source: Source) -> str | None:
    uncommented = _COMMENT.sub("", source.opening).lstrip()
    format = _matching(_BANNERS, source.opening) or _matching(_SIGNATURES, uncommented)
    if format := format or json_files.json_format(source):
        return format
    if lgl.is_lgl(source.opening):
        return "lgl"
    sample = source.opening[:_SAMPLE_SIZE].split("\n")[:-1][:200]
    lines = list(filter(None, map(str.strip, sample)))
    if not baskets.is_lda_c(lines):
        foreign.refuse_text(uncommented[:_SAMPLE_SIZE])
    if members.is_gmt(source, lines):
        return "gmt"
    return "baskets" if baskets.is_baskets(source, lines) else None


def _detect_bundle(source: Source) -> str | None:
    names = Bundle(source).names
    if tenx.samples(names):
        return "10x"
    if netzschleuder.FILES.issubset(names):
        return "netzschleuder"
    if source.is_folder:
        raise ValueError(
            "The path is a directory with neither 10x Genomics' matrix.mtx nor Netzschleuder's "
            "edges.csv and nodes.csv. Pass the file that holds the network."
        )
    if names and all(name.endswith(".npy") for name in names):
        return "npz"
    if not any(re.fullmatch(r"xl/workbook\w*\.xml", name) for name in names):
        foreign.refuse_archive(names)
    return None
