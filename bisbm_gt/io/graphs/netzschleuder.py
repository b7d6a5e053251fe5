"""Netzschleuder's CSV download: edges.csv and nodes.csv, in a zip archive or a folder."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from typing import Any

from ..bundles import Bundle
from ..options import Options
from ..source import Source
from .builder import GraphBuilder, as_number
from .properties import NAME_PROPERTIES, PropertyGraph

FILES = {"edges.csv", "nodes.csv"}

_CELL = r'(?:"(?:[^"]++|"")*+"|[^",\n]*+)'
_STANDARD_CSV = re.compile(rf"(?:{_CELL}[,\n])*+")
_BACKSLASH = re.compile(r'(\\["\\])|\\')


def read_netzschleuder(source: Source, options: Options) -> PropertyGraph:
    options.allow_only("Netzschleuder's CSV files", "format", "weight", "types", "encoding")
    bundle, graph = Bundle(source, options.encoding), GraphBuilder()
    graph.is_directed = False
    for values in _records(bundle, "nodes.csv", "index"):
        graph.add_node(values.pop("index"), values)
    for values in _records(bundle, "edges.csv", "source", "target"):
        graph.add_edge(values.pop("source"), values.pop("target"), values)
    return graph.finish("Netzschleuder CSV")


def _records(bundle: Bundle, file: str, *needed: str) -> Iterator[dict[str, Any]]:
    text = bundle.open(file).text()
    if '\\"' in text and not _STANDARD_CSV.fullmatch(text):
        # Quotes are escaped by a backslash. One before any other character is part of the name.
        text = _BACKSLASH.sub(lambda match: match[1] or "\\\\", text)
        rows = csv.reader(io.StringIO(text), escapechar="\\", doublequote=False)
    else:
        rows = csv.reader(io.StringIO(text))
    try:
        keys = [cell.strip("# ") for cell in next(rows, [])]
        if not set(needed) <= set(keys):
            raise ValueError(
                f"{file} should start with '# {', '.join(needed)}', as Netzschleuder writes it. "
                "Pass the file of edges alone."
            )
        for row in filter(None, rows):
            if len(row) != len(keys):
                raise csv.Error(f"it has {len(row):,} cells under {len(keys):,} headings")
            yield {
                key: cell if key in NAME_PROPERTIES else as_number(cell)
                for key, cell in zip(keys, row, strict=True)
                if cell or key in needed
            }
    except csv.Error as error:
        raise ValueError(f"Line {rows.line_num} of {file} is faulty: {error}.") from error
