"""`bisbm generate`: synthetic networks as MatrixMarket files, which keep isolated nodes."""

from __future__ import annotations

import gzip
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import click
import numpy as np
from numpy.typing import NDArray

from ..model.generators import bicliques, planted_partition
from ..model.network import BipartiteNetwork
from ..model.partition import Partition
from ..results.export import sides_of, write_memberships
from ..search.parallel import as_seed
from ..writing.atomic import atomic_path, check_writable, file_identity
from ..writing.text import counted, for_terminal

LINES_AT_ONCE = 200_000  # a few megabytes of text


def _parse_pair(ctx: click.Context, param: click.Parameter, text: str | None) -> Any:
    if text is None:
        return None
    parts = [part.strip() for part in text.replace("x", ",").split(",")]
    if len(parts) != 2 or not all(part.isdecimal() and int(part) > 0 for part in parts):
        raise click.BadParameter("give two counts from 1, as in 4,15.")
    return int(parts[0]), int(parts[1])


def _outputs(command: Callable[..., Any]) -> Callable[..., Any]:
    click.option("--labels", metavar="FILE", help="Write each node's planted block as CSV.")(
        command
    )
    return click.argument("file")(command)


@click.group("generate")
def command() -> None:
    """Write a synthetic network with known blocks."""


@command.command("planted")
@click.option("--shape", required=True, metavar="N1,N2", callback=_parse_pair, help="Node counts.")
@click.option("--n-blocks", metavar="B1,B2", callback=_parse_pair, help="Block counts.")
@click.option(
    "--affinity",
    metavar="FILE",
    help="In place of --n-blocks: a B1 x B2 table of bare numbers, proportional to the expected "
    "edge counts.",
)
@click.option("--mean-degree", default=10.0, show_default=True, help="2E / (N1 + N2).")
@click.option("--epsilon", default=0.0, show_default=True, help="Noise, from 0 to 1.")
@click.option("--degree-exponent", type=float, help="Draw degrees from this power law.")
@click.option("--seed", type=click.IntRange(min=0), metavar="N", help="Fixes the network.")
@_outputs
def planted(
    file: str, labels: str | None, affinity: str | None, seed: int | None, **options: Any
) -> None:
    """Draw a degree-corrected planted partition.

    FILE ends in .mtx or .mtx.gz, or is - for standard output.
    """
    if (affinity is None) == (options["n_blocks"] is None):
        raise click.UsageError("Give either --n-blocks or --affinity.")
    _check_outputs(file, labels, affinity)
    weights, seed = None if affinity is None else _read_affinity(affinity), as_seed(seed)
    _write(*planted_partition(affinity=weights, seed=seed, **options), file, labels, seed)


@command.command("bicliques")
@click.option("--cliques", required=True, type=click.IntRange(min=1), metavar="N", help="How many.")
@click.option(
    "--size",
    default="10,10",
    show_default=True,
    metavar="N1,N2",
    callback=_parse_pair,
    help="Rows and columns in each.",
)
@_outputs
def disjoint_bicliques(file: str, labels: str | None, cliques: int, size: tuple[int, int]) -> None:
    """Build disjoint complete bipartite graphs.

    FILE ends in .mtx or .mtx.gz, or is - for standard output.
    """
    _check_outputs(file, labels)
    _write(*bicliques(cliques, size), file, labels)


def _check_outputs(file: str, labels: str | None, affinity: str | None = None) -> None:
    if labels == "-":
        raise click.UsageError("--labels needs a file name.")
    if file != "-" and not file.lower().endswith((".mtx", ".mtx.gz")):
        raise ValueError(
            f"The network is written as MatrixMarket, so end {file} in .mtx or .mtx.gz."
        )
    outputs = [path for path in (file, labels) if path is not None and path != "-"]
    for path in outputs:
        check_writable(path)
    paths = outputs if affinity is None else [*outputs, affinity]
    if len(set(map(file_identity, paths))) < len(paths):
        raise click.UsageError("FILE, --labels and --affinity must name different files.")


def _read_affinity(path: str) -> NDArray[np.float64]:
    try:
        lines = Path(path).expanduser().read_text("utf-8-sig").splitlines()
        delimiter = "," if any("," in line.partition("#")[0] for line in lines) else None
        with warnings.catch_warnings():
            warnings.simplefilter("error", UserWarning)  # NumPy only warns of an empty file
            return np.loadtxt(lines, delimiter=delimiter, ndmin=2)
    except (ValueError, UserWarning):
        raise ValueError(
            f"{path} is no affinity matrix. Write one line of numbers per row block, all of one "
            "length, with commas or spaces between them and no names."
        ) from None


def _write(
    network: BipartiteNetwork,
    blocks: Partition,
    file: str,
    labels: str | None,
    seed: int | None = None,
) -> None:
    if labels is not None:
        write_memberships(sides_of(network), {"block": np.concatenate(blocks)}, labels)
    if file == "-":
        for chunk in _matrix_market(network):
            click.echo(chunk, nl=False)
    else:
        with atomic_path(file) as scratch, open(scratch, "wb") as output:
            for chunk in _matrix_market(network):
                # Members of a gzip file may follow each other. With no time in them, a seed
                # always gives the same bytes.
                is_packed = file.lower().endswith(".gz")
                output.write(gzip.compress(chunk, 1, mtime=0) if is_packed else chunk)
    facts = "{:,} x {:,} nodes, {} x {} blocks".format(*network.shape, *blocks.n_blocks)
    facts += f", {counted(network.n_edges, 'edge')}" + ("" if seed is None else f", seed {seed}")
    title = "standard output" if file == "-" else file
    click.echo(for_terminal(f"Wrote {title}: {facts}."), err=True)


def _matrix_market(network: BipartiteNetwork) -> Iterator[bytes]:
    """Not SciPy's writer, which before version 1.12 formats each entry in Python."""
    entries = network.matrix.tocoo()
    yield b"%%MatrixMarket matrix coordinate integer general\n"
    yield b"%d %d %d\n" % (*network.shape, entries.nnz)
    for start in range(0, entries.nnz, LINES_AT_ONCE):
        part = slice(start, start + LINES_AT_ONCE)
        lines = np.column_stack([entries.row[part] + 1, entries.col[part] + 1, entries.data[part]])
        yield b"%d %d %d\n" * len(lines) % tuple(lines.ravel().tolist())
