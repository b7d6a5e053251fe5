"""What `bisbm fit` reads besides one network: several files, a table of types, pinned nodes."""

from __future__ import annotations

import os
import shlex
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import PurePath
from typing import Any

import click

from ..io.counts import changed
from ..io.layers import as_layers
from ..io.messages import shown
from ..io.node_types import relations_of_parts, types_of_files
from ..io.read import read_network, read_relations
from ..io.relations import Relations
from ..model.multipartite import Pair
from ..model.network import BipartiteNetwork
from ..writing.text import counted, for_terminal
from .reading import EACH_FILE, load_network, say_read


def load_input(
    files: Sequence[str], sides: Sequence[Pair], reading: dict[str, Any]
) -> BipartiteNetwork | Relations:
    """One network, or the relations of several files or of a table with a column of types."""
    if "layers" in reading:
        if sides:
            raise click.UsageError("--sides does not go with --layers. Leave one out.")
        if len(files) > 1 or reading["layers"] == EACH_FILE or os.path.isfile(reading["layers"]):
            return _layer_files(files, reading)
        return load_network(files[0], reading)
    if sides and len(sides) != len(files):
        raise click.UsageError(
            f"--sides is given {counted(len(sides), 'time')} for {counted(len(files), 'file')}. "
            "Give it once for each file, in their order."
        )
    if len(files) > 1:
        return _several_files(files, sides, reading)
    if "types" not in reading:
        network = load_network(files[0], reading)
    elif isinstance(found := _typed_file(files[0], reading), BipartiteNetwork):
        network = found
    elif sides:
        raise click.UsageError("--types names a table's types. Leave --sides out.")
    else:
        return found
    return changed(network, side_names=sides[0]) if sides else network


def load_pins(file: str) -> dict[Hashable, Hashable]:
    """A list of nodes and their groups is itself an edge list, in any format that we read."""
    with _in_file(file):
        network = read_network(file, columns=(1, 2), weight=False, names="separate")
    pins: dict[Hashable, Hashable] = {}
    for row, col in zip(*network.matrix.nonzero(), strict=True):
        node, group = network.row_names[row], network.col_names[col]
        if pins.setdefault(node, group) != group:
            raise ValueError(f"{file} puts {shown(node)} in two groups. Keep one.")
    found = f"{counted(len(pins), 'node')} in {counted(network.shape[1], 'group')}"
    click.echo(for_terminal(f"Read {file}: {found}."), err=True)
    return pins


def _several_files(
    files: Sequence[str], sides: Sequence[Pair], reading: dict[str, Any]
) -> Relations:
    networks = [load_network(file, reading) for file in files]
    pairs = sides or types_of_files(files, networks)
    relations: Relations = {}
    for file, pair, network in zip(files, pairs, networks, strict=True):
        if pair in relations:
            raise click.UsageError(
                f"--sides gives two files the types {','.join(pair)}. Tell their types apart, or "
                "join them into one file."
            )
        relations[pair] = changed(network, side_names=pair)
        if not sides:
            guess = f"Took {file} as --sides {shlex.quote(','.join(pair))}."
            click.echo(for_terminal(guess), err=True)
    return relations


def _layer_files(files: Sequence[str], reading: dict[str, Any]) -> BipartiteNetwork:
    """One layer for each file, named after it."""
    options = dict(reading)
    if os.path.isfile(value := options.pop("layers")):  # the flag stood before the first file
        files = [value, *files]
    elif value != EACH_FILE:
        raise click.UsageError(
            f"--layers {value} names a column of one table. To take each of several files as a "
            "layer, give --layers alone, after the files."
        )
    if len(set(files)) < max(len(files), 2):
        raise click.UsageError(
            "--layers needs a column, as in --layers year, or two or more different files."
        )
    stems = [PurePath(file).name.partition(".")[0] for file in files]
    names = stems if len(set(stems)) == len(stems) else files
    networks = (load_network(file, options) for file in files)
    return as_layers(dict(zip(names, networks, strict=True)))


def _typed_file(file: str, reading: dict[str, Any]) -> BipartiteNetwork | Relations:
    options = {name: value for name, value in reading.items() if name != "types"}
    with _in_file(file) as title:
        parts = read_relations(file, reading["types"], **options)
    if None in parts:  # a graph, whose property tells its two sides
        say_read(title, parts[None])
        return parts[None]
    relations = relations_of_parts(parts, reading["types"])
    for (first, second), network in relations.items():
        say_read(f"{title}, {first} x {second}", network)
    return relations


@contextmanager
def _in_file(file: str) -> Iterator[str]:
    title = "standard input" if file == "-" else file
    try:
        yield title
    except ValueError as error:
        raise ValueError(f"{title}: {error}") from error
