"""`bisbm inspect`: how a file is read."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import click
from tabulate import tabulate

from ..io.messages import Account, account, shell_flags
from ..io.read import read_network
from ..model.network import BipartiteNetwork
from ..writing.text import counted, for_terminal, shorten
from .reading import network_options

_SHOWN = 5  # rows and columns of the network


@click.command("inspect")
@click.argument("file", type=click.Path(allow_dash=True))
@network_options
def command(file: str, reading: dict[str, Any]) -> None:
    """Show how FILE is read, and fit nothing.

    Prints the file's first cells, each guess with the flag that overrides it, and the network
    that results. If the file is refused, the cells and guesses come before the error.
    """
    with account() as kept:
        try:
            network = read_network(file, **reading)
        finally:
            for section in _account(kept):
                click.echo(f"{section}\n")
    click.echo(_network(network))


def _account(kept: Account) -> Iterator[str]:
    if kept.first_cells:
        yield f"First cells:\n{_grid(kept.first_cells)}"
    for title, is_aloud in [("Reading", False), ("Guesses", True)]:
        lines = [
            f"{remark.rule}: " * bool(remark.rule)
            + remark.text
            + (f"  [override: {shell_flags(remark.override)}]" * bool(remark.override))
            for remark in kept.remarks
            if remark.is_aloud == is_aloud
        ]
        if lines:
            yield "\n".join([f"{title}:", *(f"  {for_terminal(line)}" for line in lines)])


def _network(network: BipartiteNetwork) -> str:
    n_rows, n_cols = network.shape
    size = f"{n_rows:,} x {n_cols:,} nodes, {counted(network.n_edges, 'edge')}"
    weights = network.matrix.data
    lines = [
        f"Network: {size} ({network.source})",
        f"  {counted(len(weights), 'linked pair')}, "
        f"weights from {weights.min():g} to {weights.max():g}",
    ]
    if network.layers is not None:
        lines.append(
            f"  {counted(len(network.layers), 'layer')}: {_first_and_last([*network.layers])}"
        )
    sides = network.side_names or ("", "")
    for word, side, names in zip(
        ("rows", "columns"), sides, (network.row_names, network.col_names), strict=True
    ):
        lines.append(f"  {word}{f' ({side})' if side else ''}: {_first_and_last(names)}")
    cells = [[f"{x:g}" for x in row] for row in network.matrix[:_SHOWN, :_SHOWN].toarray()]
    if network.missing is not None:
        for row, col in zip(*network.missing[:_SHOWN, :_SHOWN].nonzero(), strict=True):
            cells[row][col] = "NA"
    rows = [[name, *row] for name, row in zip(network.row_names, cells, strict=False)]
    corner = _grid([["", *network.col_names[:_SHOWN]], *rows])
    return "\n".join([*map(for_terminal, lines), "", corner])


def _first_and_last(names: Sequence[Hashable]) -> str:
    """Stray rows and columns stand first or last."""
    shown = names if len(names) <= 5 else [*names[:2], "...", *names[-2:]]
    return ", ".join(shorten(str(name), 30) for name in shown)


def _grid(rows: list[list[Any]]) -> str:
    cells = [[shorten(for_terminal(cell), 16) for cell in row] for row in rows]
    text = tabulate(cells, tablefmt="plain", disable_numparse=True)
    return "\n".join(f"  {line}" for line in text.split("\n"))
