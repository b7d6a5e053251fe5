"""`bisbm table`: the paper's Table I, for a folder of networks."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import click

from ..compare.trials import make_plan
from ..model.flat import DEFAULT_LIKELIHOOD
from ..model.likelihoods import LIKELIHOODS
from ..model.network import BipartiteNetwork
from ..paper.datasets.download import cache_folder, fetch_network, sources
from ..paper.datasets.published import canonical_name, published_figures
from ..paper.table.formats import FORMATS, formatted
from ..paper.table.rows import make_rows
from ..paper.table.store import Store
from ..writing.atomic import atomic_path, check_writable
from ..writing.text import for_terminal
from . import INTERRUPTED, describe_error
from .compare import comma_separated, model_options
from .reading import load_network, network_options
from .running import run_options

COMPRESSED = (".gz", ".bz2", ".xz", ".zip")
NOT_NETWORKS = ("readme", "license", "licence", "citation")

Loaders = dict[str, Callable[[], BipartiteNetwork]]


@click.command("table")
@click.argument(
    "folder", metavar="[DIR]", required=False, type=click.Path(True, False, path_type=Path)
)
@click.option("--download", is_flag=True, help="Fetch the paper's public networks in place of DIR.")
@click.option("--mirror", metavar="URL", help="Download from URL/NAME/FILE.")
@click.option(
    "--only",
    multiple=True,
    metavar="NAMES",
    callback=comma_separated,
    help="Only these networks, separated by commas.",
)
@click.option("--max-edges", type=click.IntRange(min=1), metavar="N", help="Skip larger networks.")
@click.option(
    "--format",
    "table_format",
    type=click.Choice(list(FORMATS)),
    help="[default: by the suffix of --output, else markdown]",
)
@click.option("--output", "-o", metavar="FILE", help="Write the table here.")
@click.option(
    "--store",
    type=click.Path(file_okay=False),
    metavar="DIR",
    help="Where finished fits are kept.  [default: the user's cache]",
)
@model_options
@click.option(
    "--likelihood",
    type=click.Choice(list(LIKELIHOODS)),
    default=DEFAULT_LIKELIHOOD,
    show_default=True,
    help="How the weights of every network are described.",
)
@run_options
@partial(network_options, format_flag="--input-format")
def command(
    folder: Path | None,
    download: bool,
    mirror: str | None,
    only: list[str] | None,
    max_edges: int | None,
    table_format: str | None,
    output: str | None,
    store: str | None,
    running: dict[str, Any],
    reading: dict[str, Any],
    **options: Any,
) -> None:
    """Compare the models on every network in DIR, as in the paper's Table I.

    Each finished fit is stored, so the same command resumes where it was stopped. For that, the
    seed is 0 unless one is given.
    """
    if download == (folder is not None):
        raise click.UsageError("Give either a folder of networks or --download.")
    if mirror is not None and not download:
        raise click.UsageError("--mirror applies only with --download.")
    if mirror is not None and not mirror.startswith(("http://", "https://")):
        raise click.UsageError("--mirror must start with http:// or https://.")
    if "layers" in reading:
        raise click.UsageError("Comparing models does not work with layers. Leave --layers out.")
    if download and reading:
        raise click.UsageError("The downloads are read as the paper did. Give no reading flags.")
    target = None if output in (None, "-") else Path(str(output)).expanduser()
    if target is not None:
        _check_output(target, folder)
    plan = make_plan(
        **options, n_init=running["n_init"], effort=running["effort"], seed=running["seed"] or 0
    )
    if plan.note:
        _say(plan.note)
    loaders = _downloads(mirror, max_edges) if folder is None else folder_loaders(folder, reading)
    chosen = _chosen(loaders, only, known=list(sources() if download else loaders))
    kept = Store(cache_folder() / "fits" if store is None else store)
    networks, unread = _load(chosen, max_edges)
    try:
        rows, unfitted = make_rows(networks, plan, kept, running["n_jobs"], running["progress"])
    except KeyboardInterrupt:
        _say(f"Interrupted. The finished fits are in {kept.folder}; the same command resumes.")
        click.get_current_context().exit(INTERRUPTED)
    for name, error in unfitted.items():
        _report(name, error)
    failed = [*unread, *unfitted]
    if rows:
        _write(formatted(rows, plan, table_format or _format_of(target), reading), target)
    if failed:
        raise ValueError(f"{len(failed)} of {len(failed) + len(rows)} failed: {', '.join(failed)}.")
    if not rows:
        raise ValueError(f"Every network has more than {max_edges} edges. Raise --max-edges.")


def _check_output(target: Path, folder: Path | None) -> None:
    check_writable(target)
    if folder is not None and target.resolve().parent == folder.resolve():
        raise click.UsageError(
            f"{target} would stand among the networks, or replace one. Write it outside {folder}."
        )


def folder_loaders(folder: Path, reading: dict[str, Any]) -> Loaders:
    """What reads each network in a folder, by its file's name without the suffixes."""
    paths = [
        path
        for path in sorted(folder.iterdir())
        if not path.is_dir() and not path.name.startswith(".")
        if path.stem.lower() not in NOT_NETWORKS
    ]
    if not paths:
        raise ValueError(f"{folder} holds no network files. Subfolders are not searched.")
    stems = [Path(path.stem if path.suffix.lower() in COMPRESSED else path).stem for path in paths]
    # Files that would share a name keep their suffixes.
    uses = Counter([*stems, *(path.name for path in paths if path.suffix)])
    return {
        stem if uses[stem] == 1 else path.name: partial(load_network, str(path), reading)
        for stem, path in zip(stems, paths, strict=True)
    }


def _downloads(mirror: str | None, max_edges: int | None) -> Loaders:
    def fetch(name: str) -> BipartiteNetwork:
        _say(f"{name}: {sources()[name].credit} Source: {sources()[name].url}")
        return fetch_network(name, mirror)

    return {
        name: partial(fetch, name)
        for name in sources()
        if not _too_large(name, published_figures()[name].edges or 0, max_edges)
    }


def _chosen(loaders: Loaders, only: list[str] | None, known: list[str]) -> Loaders:
    if only is None:
        return loaders
    for name in only:
        if canonical_name(name) not in map(canonical_name, known):
            raise ValueError(f"--only names {name!r}, which is not among {', '.join(known)}.")
    wanted = set(map(canonical_name, only))
    return {name: load for name, load in loaders.items() if canonical_name(name) in wanted}


def _load(loaders: Loaders, max_edges: int | None) -> tuple[dict[str, BipartiteNetwork], list[str]]:
    """The networks that are small enough, and the names of those that could not be had."""
    networks, failed = {}, []
    for name, load in loaders.items():
        try:
            network = load()
        except Exception as error:
            _report(name, error)
            failed.append(name)
            continue
        if not _too_large(name, network.n_edges, max_edges):
            networks[name] = network
    return networks, failed


def _too_large(name: str, n_edges: int, max_edges: int | None) -> bool:
    if max_edges is None or n_edges <= max_edges:
        return False
    _say(f"Skipped {name}: {n_edges:,} edges.")
    return True


def _format_of(target: Path | None) -> str:
    by_suffix = {suffix: name for name, suffix in FORMATS.items()}
    return by_suffix.get(target.suffix.lower() if target else "", "markdown")


def _write(table: str, target: Path | None) -> None:
    if target is None:
        click.echo(table.encode(), nl=False)
        return
    with atomic_path(target) as scratch:
        scratch.write_bytes(table.encode())


def _report(name: str, error: Exception) -> None:
    _say(f"Failed: {name}: {describe_error(error) or type(error).__name__}")


def _say(text: str) -> None:
    click.echo(for_terminal(text), err=True)
