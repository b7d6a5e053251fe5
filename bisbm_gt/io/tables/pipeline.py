"""From a table of any origin to a network: profile its columns, decide by rules, and build."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace
from operator import itemgetter
from typing import Any

from ...model.network import BipartiteNetwork
from ..messages import flags, note_first_cells, say, shown
from ..names import name_key
from ..options import Options
from . import borders, ends, list_rows
from .edge_list import build_edge_lists
from .incidence import build_matrix
from .layout import layout
from .picks import no_such, without_picked
from .profile import Profile
from .reading import Reading
from .table import Table
from .titles import with_corner, without_size_line
from .words import words

# In their order, after the rule `layout`. In a matrix, `extras.RULES` follow on the numbers.
LIST_RULES = (
    ends.header,
    list_rows.stray_cells,
    ends.ends,
    ends.weight,
    list_rows.totals,
    list_rows.stray_rows,
    list_rows.absent_names,
    list_rows.several_names,
)
MATRIX_RULES = (
    words,
    borders.footer,
    borders.header,
    borders.row_names,
    borders.values,
    borders.names,
)
_SHOWN = 6  # rows and columns that `inspect` shows


def table_network(table: Table, options: Options) -> BipartiteNetwork:
    profile, reading = decide(*prepared(table, options))
    say(*reading.remarks)
    if reading.layout == "matrix":
        return build_matrix(profile.table, reading)
    return build_edge_lists(profile, reading)[()]


def table_networks(
    table: Table, options: Options, by: Any, *, share_nodes: bool
) -> dict[Hashable, BipartiteNetwork]:
    """A network for each value in the column `by` of a long table, or in several, "A,B"."""
    table, options = prepared(table, replace(options, format="edgelist"))
    if isinstance(by, str) and "," in by and by not in table.top:
        by = by.split(",")
    is_single = not isinstance(by, list | tuple)
    profile, reading = decide(table, options, [by] if is_single else by)
    say(*reading.remarks)
    networks = build_edge_lists(profile, reading, share_nodes)
    return {key[0] if is_single else key: network for key, network in networks.items()}


def table_layers(table: Table, options: Options, by: Any) -> dict[Hashable, BipartiteNetwork]:
    """A network for each value in the column `by`, in their order, all over the same nodes."""
    if isinstance(by, bool):
        raise ValueError(f"For one table, layers must name a column, and not be {by}.")
    layers = table_networks(table, options, by, share_nodes=True)
    texts = [str(name_key(name)) for name in layers]
    if all(re.fullmatch(r"-?(0|[1-9]\d*)(\.\d*[1-9])?", text) for text in texts):
        numbers = (float(text) if "." in text else int(text) for text in texts)
        return dict(sorted(zip(numbers, layers.values(), strict=True), key=itemgetter(0)))
    return {name: layers[name] for name in sorted(layers, key=str)}


def prepared(table: Table, options: Options) -> tuple[Table, Options]:
    """The table less what the user dropped and any line of sizes, and the options left to use."""
    options.refuse("a table, whose layout gives the sides", "types")
    options.refuse("a table", "network")
    if options.header is not False:
        table = with_corner(table)
    corner = table.cells[:_SHOWN, :_SHOWN]
    note_first_cells(
        [["", *map(str, table.positions[:_SHOWN])]]
        + [[str(table.number_of(at)), *table.text_of(row)] for at, row in enumerate(corner)]
    )
    table, options = without_picked(table, options)
    if options.format != "matrix" and options.header is None and not table.is_frame:
        table = without_size_line(table)
    return table, options


def decide(table: Table, options: Options, by: Sequence[Any] = ()) -> tuple[Profile, Reading]:
    """Nothing is said here, unless a rule refuses the table. `by` picks the columns of groups."""
    reading = Reading.of(options)
    picks = [*(options.columns or ()), options.weight, *by]
    has_named_pick = any(isinstance(pick, str) and not pick.isdecimal() for pick in picks)
    if has_named_pick and options.header is None:
        reading = reading.having(header=1)
    start = borders.count_headers(table) if reading.header is None else reading.header
    profile = Profile(table, min(start, len(table)))
    try:
        reading = reading.after(layout, profile)
        is_list = reading.layout == "edgelist"
        if is_list:
            _check_list(table, options)
            profile = Profile(table, 1) if reading.header is None and start > 1 else profile
            reading = reading.having(groups=tuple(profile.find(pick).at for pick in by))
        else:
            options.refuse("a matrix", "columns", "weight", "split")
        for rule in LIST_RULES if is_list else MATRIX_RULES:
            if is_list and (reading.header or 0) >= len(table):
                advice = f"If it is an edge, pass {flags(header=False)}."
                raise ValueError(f"There is a header but no edges. {advice}")
            reading = reading.after(rule, profile)
            if reading.header == 0 and profile.start:
                profile = Profile(table, 0)
    except ValueError:
        say(*reading.remarks)
        raise
    return profile, reading


def _check_list(table: Table, options: Options) -> None:
    options.refuse("an edge list", "row_names")
    for pick in options.drop_rows or ():
        raise no_such("row", pick, ())
    for pick in options.drop_columns or ():
        raise no_such("column", pick, table.top)
    if table.n_columns < 2:
        raise ValueError(
            f"{table.place(0)} has one cell, {shown(table.top[0])}, but an edge needs two. If "
            "something else separates them, name it with --delimiter (delimiter=)."
        )
