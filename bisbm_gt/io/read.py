"""`read_network`: tells a file's format from its content, and hands it to that format's reader."""

from __future__ import annotations

import os
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

from ..model.layers import layered
from ..model.network import BipartiteNetwork
from ..writing.text import counted
from .counts import capped, changed
from .formats import READERS, format_of, read_format
from .graphs.objects import is_graph, is_instance, read_graph_layers
from .graphs.properties import PropertyGraph
from .matrices.parquet import parquet_frame
from .objects import object_reader
from .options import Options, check_choice
from .source import Source
from .tables.delimited import read_table
from .tables.frames import frame_table, read_frame
from .tables.incidence import matrix_network
from .tables.pipeline import table_layers, table_network, table_networks
from .tables.sequences import are_pairs, has_words, rows_table
from .tables.table import Table
from .tables.vocabulary import is_list_header, is_number
from .tables.workbook import read_sheet

LAYOUTS = ("edgelist", "matrix")
FORMATS = (*LAYOUTS, *READERS)


def read_network(
    path: Any,
    *,
    format: str | None = None,
    columns: Sequence[Any] | None = None,
    weight: Any = None,
    binary: bool = False,
    sheet: str | int | None = None,
    header: int | None = None,
    row_names: int | None = None,
    names: str | None = None,
    shape: Sequence[int] | None = None,
    types: Any = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    missing: str | None = None,
    network: str | int | None = None,
    drop_rows: Any = None,
    drop_columns: Any = None,
    keep: Any = None,
    split: str | bool | None = None,
    decimal: str | None = None,
    layers: Any = None,
) -> BipartiteNetwork:
    r"""Read a bipartite network from a file, a table or a graph.

    By default the reader works out each option from the data. It warns of any guess that changes
    the network, and raises a `ValueError` if the data are ambiguous. Both messages name the option
    that settles the matter.

    Parameters
    ----------
    path : str, path-like, file, DataFrame, list, dict or graph
        The path of a file or folder, "-" for standard input, or an open file. Files may be
        compressed with gzip, bzip2, xz or zstd. It may also be a DataFrame, a list of pairs or of
        rows, a dict or a ragged list of members, an AnnData object, a BIOM table, or a networkx,
        igraph or graph-tool graph.
    format : str, optional
        A table is an "edgelist", with a line for each edge, or a "matrix". The other formats are
        "mtx", "konect", "pajek", "graphml", "gml", "gt", "gexf", "lgl", "netzschleuder", "parquet",
        "npz", "mat", "10x", "uci", "h5ad", "biom", "gmt", "hif" and "baskets". The last also reads
        a list of lists as lists of members.
    columns : tuple of (str or int), optional
        The two columns of an edge list that hold the nodes, by name or by position from 1. The
        nodes of the first become the rows.
    weight : str, int or False, optional
        The column or edge property that holds the weights. With False, each line is one edge.
    binary : bool
        Whether to count each linked pair once, whatever its weight.
    sheet : str or int, optional
        The sheet of a workbook, by name or by position from 1.
    header, row_names : bool or int, optional
        Whether the first line, and the first column of a matrix, hold names. A number joins that
        many lines or columns into one name each.
    names : {"separate", "shared"}, optional
        With "separate", each column of an edge list is one side. With "shared", a name is the same
        node in either column, and the sides are worked out from the edges.
    shape : tuple of int, optional
        The numbers of rows and columns of an edge list whose nodes are numbered. Give it to keep
        the nodes that have no edges.
    types : str, dict, array_like or VertexPropertyMap, optional
        The side of each node of a graph: a node property or its name, a dict, or a value for each
        node.
    delimiter : str, optional
        The mark between the cells of a text file. " " stands for any run of spaces and tabs.
    encoding : str, optional
        The encoding of a text file, such as "latin-1".
    missing : {"unobserved", "zero"}, optional
        Whether NA stands for a cell that was not observed, or for no edge. By default it is
        unobserved in an array, and in a file that also has zeros.
    network : str or int, optional
        Which of a file's several networks or variables to read, by name or by position from 1. For
        AnnData it is "X", "raw" or the name of a layer.
    drop_rows, drop_columns : str, int or sequence, optional
        The rows and columns of a table to leave out, by name or by position from 1. In a file, the
        position of a row is its line number.
    keep : str, int or sequence, optional
        Names or line numbers that no guess may leave out, such as a species called "Total".
    split : str or False, optional
        The mark between several names in one cell of an edge list, such as ";". With False, no cell
        is split.
    decimal : {".", ","}, optional
        The decimal mark. The other of the two is then taken to separate thousands.
    layers : str or int, optional
        The column of an edge list, or the edge property, that says which layer each edge is in,
        such as its year or site. All layers have the same nodes.

    Returns
    -------
    BipartiteNetwork
        The network, with the names of its nodes. Its `source` says how it was read.

    Examples
    --------
    >>> from io import StringIO
    >>> network = read_network(StringIO("insect,plant,visits\nbee,rose,3\nfly,rose,1\n"))
    >>> network.row_names, network.col_names, network.n_edges
    (('bee', 'fly'), ('rose',), 4)
    """
    check_choice("format", format, FORMATS)
    options = Options(
        format=format,
        columns=columns,
        weight=weight,
        binary=binary,
        sheet=sheet,
        header=header,
        row_names=row_names,
        names=names,
        shape=shape,
        types=types,
        delimiter=delimiter,
        encoding=encoding,
        missing=missing,
        network=network,
        drop_rows=drop_rows,
        drop_columns=drop_columns,
        keep=keep,
        split=split,
        decimal=decimal,
    )
    if layers is not None:
        return layered(read_layers(path, layers, **vars(options)))
    return _finished(_read(path, options), path, options)


def read_relations(path: Any, by: Any, **reading: Any) -> dict[Hashable, BipartiteNetwork]:
    """A network for each value in the column `by` of a long table, or in two columns, "A,B".

    A graph file has the one key None, and `by` names the property with its node types.
    """
    check_choice("With types, format", reading.get("format"), ("edgelist", *READERS))
    options = Options(**reading)
    table = _long_table(path, options)
    if isinstance(table, Source):
        network = read_format(
            str(format_of(table, options.format)), table, replace(options, types=by)
        )
        return {None: _finished(network, path, options)}
    options = replace(options, names=options.names or "separate")
    networks = table_networks(table, options, by, share_nodes=False)
    return {key: _finished(network, path, options) for key, network in networks.items()}


def read_layers(data: Any, by: Any, **reading: Any) -> dict[Hashable, BipartiteNetwork]:
    """A network for each value of an edge property or a table's column, all on the same nodes."""
    check_choice("With layers, format", reading.get("format"), ("edgelist", *READERS))
    options = Options(**reading)
    if is_graph(data):
        layers = read_graph_layers(data, by, options)
    elif isinstance(table := _long_table(data, options), Table):
        layers = table_layers(table, options, by)
    else:
        format = str(format_of(table, options.format))
        found = READERS[format](table, options)
        if not isinstance(found, PropertyGraph):
            raise ValueError(
                f"The format {format!r} has no edge property to take layers from. Save the edges "
                "as a table with a column of layers, or give one file for each layer."
            )
        layers = found.layers(by, options)
    return {label: _finished(network, data, options) for label, network in layers.items()}


def _long_table(data: Any, options: Options) -> Table | Source:
    """The data as a table of edges, or the file if it is in another format."""
    if isinstance(data, list | tuple):
        return rows_table(data)
    if not (_is_frame(data) or _is_file(data)):
        raise TypeError(
            f"{type(data).__name__} has no column to take layers or types from. Pass a table of "
            "edges, as a file or a DataFrame, or a graph."
        )
    if _is_file(data):
        source = Source(data, options.encoding)
        if (format := format_of(source, options.format)) != "parquet":
            return source if format in READERS else _file_table(source, options)
        data = parquet_frame(source, options)
    return frame_table(data, replace(options, format="edgelist"))


def _is_file(data: Any) -> bool:
    return isinstance(data, str | bytes | os.PathLike) or hasattr(data, "read")


def _is_frame(data: Any) -> bool:
    return is_instance(data, "pandas", "DataFrame") or is_instance(data, "pandas", "Series")


def _read(data: Any, options: Options) -> BipartiteNetwork:
    if reader := object_reader(data, options.format):
        return reader(data, options)
    if _is_frame(data):
        return read_frame(data, options)
    if _is_file(data):
        return _read_file(Source(data, options.encoding), options)
    if isinstance(data, list | tuple) or hasattr(data, "shape"):
        try:
            return _read_rows(data, options)
        except ValueError as error:
            if options != Options(missing=options.missing) or not has_words(data):
                raise
            advice = "If each row lists its members, use read_network(data, format='baskets')."
            raise ValueError(f"{error} {advice}") from error
    raise TypeError(
        f"Cannot read a network from {type(data).__name__}. Pass a path, an open file, "
        "a DataFrame, a list of pairs, lists of members, a matrix or a graph."
    )


def _finished(network: BipartiteNetwork, data: Any, options: Options) -> BipartiteNetwork:
    if options.missing == "zero" and network.missing is not None:
        network = changed(network, missing=None)
    if network.missing is not None:
        network.source += f"; {counted(network.missing.nnz, 'cell')} unobserved"
    path = getattr(data, "name", None) if hasattr(data, "read") else data
    if isinstance(path, str | bytes | os.PathLike) and path not in ("-", "<stdin>"):
        network.name = os.path.basename(os.path.abspath(os.fsdecode(path)))
    return capped(network) if options.binary else network


def _read_rows(data: Any, options: Options) -> BipartiteNetwork:
    options.refuse("a list or an array", "sheet", "delimiter", "encoding")
    check_choice("The format of a list or an array", options.format, LAYOUTS)
    if not has_words(data):
        is_told = options.columns is not None or options.weight is not None
        if not (options.format == "edgelist" if options.format else is_told or are_pairs(data)):
            options.allow_only(
                "a matrix of numbers", "format", "names", "drop_rows", "drop_columns"
            )
            return matrix_network(BipartiteNetwork(data, source="matrix"), options)
        options = replace(options, format="edgelist")
    table = rows_table(data if isinstance(data, list | tuple) else data.tolist())
    if options.header is None and table.n_columns < 4 and table.cells[0, 0]:
        heads_numbers = is_number(table.texts[table.cells[-1, -1]]) > is_number(table.top[-1])
        options = replace(options, header=heads_numbers or is_list_header(table.top))
    return table_network(table, options)


def _read_file(source: Source, options: Options) -> BipartiteNetwork:
    if (format := format_of(source, options.format)) in READERS:
        return read_format(format, source, options)
    return table_network(_file_table(source, options), options)


def _file_table(source: Source, options: Options) -> Table:
    if source.start.startswith(b"PK\x03\x04"):
        options.refuse("a workbook", "delimiter", "encoding")
        return read_sheet(source, options)
    options.refuse("a text file", "sheet")
    return read_table(source, options)
