"""The flags that say how to read a network, shared by the commands."""

from __future__ import annotations

import csv
import functools
import os
import re
from collections.abc import Callable
from typing import Any

import click

from ..io.options import MISSING_READINGS, NAME_READINGS
from ..io.read import FORMATS, read_network
from ..model.network import BipartiteNetwork
from ..writing.text import counted, for_terminal

EACH_FILE = "each file"  # what --layers without a value stands for
_FLAGS: dict[str, dict[str, Any]] = {
    "--format": {"type": click.Choice(FORMATS), "help": "The file's format. Default: detected."},
    "--columns": {
        "metavar": "A,B",
        "help": "An edge list's two columns of nodes, by name or by position from 1.",
    },
    "--weight": {"metavar": "NAME", "help": "The column or edge property with the weights."},
    "--no-weight": {"is_flag": True, "help": "Ignore the weights: one edge per row."},
    "--binary": {"is_flag": True, "help": "Count each linked pair once, whatever its weight."},
    "--layers": {
        "metavar": "NAME",
        "is_flag": False,
        "flag_value": EACH_FILE,
        "help": "The column or edge property that gives each edge's layer, such as its year. "
        "For `fit` with several files, give it without a name: each file is then a layer.",
    },
    "--sheet": {"metavar": "NAME", "help": "A workbook's sheet, by name or by position from 1."},
    "--missing": {
        "type": click.Choice(MISSING_READINGS),
        "help": "What NA stands for. Default: unobserved if the file also has zeros.",
    },
    "--network": {
        "metavar": "NAME",
        "help": "One of a file's several networks or variables, by name or by position from 1.",
    },
    "--header/--no-header": {"default": None, "help": "Whether the first row holds names."},
    "--row-names/--no-row-names": {
        "default": None,
        "help": "Whether a matrix's first column holds names.",
    },
    "--header-rows": {
        "type": click.IntRange(0),
        "metavar": "N",
        "help": "Join the first N rows into one header.",
    },
    "--name-columns": {
        "type": click.IntRange(0),
        "metavar": "N",
        "help": "Join a matrix's first N columns into the rows' names.",
    },
    "--drop-rows": {
        "metavar": "A,B",
        "multiple": True,
        "help": "Rows to leave out, by name or by line number.",
    },
    "--drop-columns": {
        "metavar": "A,B",
        "multiple": True,
        "help": "Columns to leave out, by name or by position from 1.",
    },
    "--keep": {
        "metavar": "A,B",
        "multiple": True,
        "help": "Names or line numbers that no guess may leave out.",
    },
    "--split": {"metavar": "MARK", "help": "What separates several names in one cell."},
    "--no-split": {"is_flag": True, "help": "Read each cell as one name."},
    "--names": {
        "type": click.Choice(NAME_READINGS),
        "help": "separate: each column is one side. shared: a name is one node in either column.",
    },
    "--shape": {
        "metavar": "N1,N2",
        "help": "The size of a numbered edge list's sides, to keep its isolated nodes.",
    },
    "--types": {
        "metavar": "NAME",
        "help": "The node property that tells a graph file's sides; for `fit`, also a long "
        "table's column of node types, or two as A,B.",
    },
    "--delimiter": {"metavar": "MARK", "help": "What separates the cells; also 'tab' or 'space'."},
    "--decimal": {"metavar": "MARK", "help": "The decimal mark: . or ,"},
    "--encoding": {"metavar": "NAME", "help": "The text's encoding, such as cp1252."},
}
_DELIMITER_WORDS = {"tab": "\t", "\\t": "\t", "space": " "}


def network_options(
    command: Callable[..., Any], format_flag: str = "--format"
) -> Callable[..., Any]:
    """Add the reading flags. Those that were given reach the command as the dict `reading`."""
    keys = {flag: flag.partition("/")[0][2:].replace("-", "_") for flag in _FLAGS}

    @functools.wraps(command)
    def with_reading(*args: Any, **arguments: Any) -> Any:
        reading = _as_reading({key: arguments.pop(f"reading_{key}") for key in keys.values()})
        return command(*args, reading=reading, **arguments)

    for flag, settings in reversed(_FLAGS.items()):
        spelling = format_flag if flag == "--format" else flag
        click.option(spelling, f"reading_{keys[flag]}", **settings)(with_reading)
    return with_reading


def _as_reading(flags: dict[str, Any]) -> dict[str, Any]:
    for name in ("weight", "split"):
        if flags.pop(f"no_{name}"):
            if flags[name] is not None:
                raise click.UsageError(f"--{name} and --no-{name} exclude each other.")
            flags[name] = False
    for name, counting in [("header", "header_rows"), ("row_names", "name_columns")]:
        if (count := flags.pop(counting)) is not None:
            if flags[name] not in (None, bool(count)):
                flag = counting.replace("_", "-")
                raise click.UsageError(f"--{flag} {count} contradicts another flag.")
            flags[name] = count
    for name in ("drop_rows", "drop_columns", "keep"):
        flags[name] = [pick for text in flags[name] for pick in _picks(text)] or None
    if flags["columns"] is not None:
        flags["columns"] = _picks(flags["columns"])
        if len(flags["columns"]) != 2:
            raise click.UsageError("--columns takes two columns, as in --columns plant,insect.")
    if flags["shape"] is not None:
        if not (sizes := re.fullmatch(r" *(\d+) *[,x] *(\d+) *", flags["shape"])):
            raise click.UsageError("--shape takes two numbers, as in --shape 246,105.")
        flags["shape"] = int(sizes[1]), int(sizes[2])
    flags["binary"] = flags["binary"] or None
    flags["delimiter"] = _DELIMITER_WORDS.get(flags["delimiter"], flags["delimiter"])
    return {key: value for key, value in flags.items() if value is not None}


def _picks(text: str) -> list[str]:
    """Names between commas. One that holds a comma is quoted, as in CSV."""
    return next(csv.reader([text.replace("\n", " ").replace("\r", " ")]), [])


def load_network(path: str | os.PathLike[str], reading: dict[str, Any]) -> BipartiteNetwork:
    """Read a file, or standard input for "-", and say on standard error what was read."""
    if reading.get("layers") == EACH_FILE:
        raise click.UsageError("--layers needs the name of a column here, as in --layers year.")
    file = os.fspath(path)
    title = "standard input" if file == "-" else file
    try:
        network = read_network(file, **reading)
    except ValueError as error:
        raise ValueError(f"{title}: {error}") from error
    say_read(title, network)
    return network


def say_read(title: str, network: BipartiteNetwork) -> None:
    n_rows, n_cols = network.shape
    summary = f"{n_rows:,} x {n_cols:,} nodes, {counted(network.n_edges, 'edge')}"
    if network.layers is not None:
        summary += f" in {counted(len(network.layers), 'layer')}"
    click.echo(for_terminal(f"Read {title}: {summary} ({network.source})."), err=True)
