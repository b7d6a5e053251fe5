"""`bisbm reproduce`: the paper's figures, each with its numbers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..fitting import fit
from ..model.generators import planted_partition
from ..model.network import BipartiteNetwork
from ..paper.experiments import methods
from ..paper.experiments.methods import Bench, Row, Task
from ..registry import SEARCHES
from ..search.parallel import as_finished
from ..search.progress import Progress
from ..writing.atomic import atomic_path, check_writable, file_identity
from ..writing.text import counted, for_terminal
from .reading import load_network, network_options
from .running import run_options

if TYPE_CHECKING:
    import pandas as pd

Function = Callable[..., Any]
Options = dict[str, Any]

# Each size: the default, and the paper's.
SIZES: dict[str, dict[str, tuple[Any, Any]]] = {
    "landscape": {"n_init": (1, 1), "points": (13, None)},
    "recovery": {
        "n_init": (3, 100),
        "nodes": (600, 10_000),
        "points": (6, 21),
        "reach": (1.0, 2.0),
        "schedule": ("short", "paper"),
    },
    "resolution": {"n_init": (1, 1), "cliques": (510, 510), "points": (60, 510)},
    "priors": {"points": (60, 300)},
    "posterior": {"n_init": (30, 100)},
    "hybrid": {"n_init": (30, 100)},
}
SIZE_FLAGS = {
    "points": (click.IntRange(min=2), "Values along each axis."),
    "nodes": (click.IntRange(min=38), "Nodes in each network."),
    "cliques": (click.IntRange(min=1), "The most bicliques."),
    "reach": (click.FloatRange(0, 3, min_open=True), "Multiplies the levels of noise."),
    "schedule": (click.Choice(["short", "paper"]), "How long the two 2D methods fit each point."),
}
BISBM_BY_SEARCH = {"anneal": methods.BISBM, "paper": methods.BISBM_2D}


@dataclass
class Output:
    """Where an experiment's figure and numbers go."""

    name: str
    folder: Path
    picture: str

    @property
    def paths(self) -> tuple[Path, Path, Path]:
        """The numbers, the figure, and the numbers of a run that did not finish."""
        stem = self.folder / self.name
        return Path(f"{stem}.csv"), Path(f"{stem}.{self.picture}"), Path(f"{stem}.partial.csv")

    def prepare(self, file: str | None) -> None:
        if file is not None and file_identity(file) in (file_identity(path) for path in self.paths):
            raise click.UsageError(f"The results would overwrite {file}. Give another --out.")
        self.folder.mkdir(parents=True, exist_ok=True)
        for path in self.paths:
            check_writable(path)

    def measure(self, tasks: Sequence[Task], running: Options) -> list[Row]:
        """The tasks' rows in the tasks' order. If one fails, or on Ctrl-C, keep what there is."""
        done: dict[int, list[Row]] = {}
        numbered = [partial(_numbered, *pair) for pair in enumerate(tasks)]
        try:
            with (
                Progress(len(tasks), running["progress"]) as progress,
                as_finished(numbered, running["n_jobs"], "processes") as results,
            ):
                for number, rows in results:
                    done[number] = rows
                    progress.say(self.name, runs=1)
        finally:
            rows = [row for number in sorted(done) for row in done[number]]
            if 0 < len(done) < len(tasks):
                _write_rows(rows, self.paths[2])
        return rows

    def write(self, rows: list[Row], title: str, *arguments: Any) -> pd.DataFrame:
        from ..plots import _experiments

        numbers, picture, _ = self.paths
        table = _write_rows(rows, numbers)
        draw = partial(getattr(_experiments, f"draw_{self.name}"), *arguments)
        _experiments.write_figure(draw, table, title, picture)
        click.echo(for_terminal(f"Wrote {picture}."), err=True)
        return table


@click.group("reproduce")
def command() -> None:
    """Redo a figure of Yen and Larremore (2020).

    Each experiment writes NAME.png and NAME.csv, and prints a summary.
    """


def experiment(function: Function) -> click.Command:
    """Make a subcommand whose sizes have their defaults and whose `output` is writable."""
    name = function.__name__
    sizes = SIZES[name]
    subcommand = command.command(name)(function)

    def with_sizes(full: bool, out: Path, picture: str, **arguments: Any) -> None:
        for size, (default, papers) in sizes.items():
            arguments[size] = arguments[size] or (papers if full else default)
        output = Output(name, out.expanduser(), picture)
        output.prepare(arguments.get("file"))
        function(output=output, **arguments)

    subcommand.callback = with_sizes
    for size, (default, full) in sizes.items():
        defaults = f"  [default: {default}; --full: {full or 'all'}]"
        if size == "n_init":  # here the runs are repeats, with a default that depends on --full
            flag: Any = next(param for param in subcommand.params if param.name == size)
            flag.default, flag.help = None, f"Repeats of each fit.{defaults}"
        else:
            kind, text = SIZE_FLAGS[size]
            click.option(f"--{size}", type=kind, help=text + defaults)(subcommand)
    for option in (
        click.option("--full", is_flag=True, help="The paper's size, which can take days."),
        click.option(
            "--out",
            default=".",
            type=click.Path(file_okay=False, path_type=Path),
            help="The folder to write to.  [default: .]",
        ),
        click.option(
            "--picture", type=click.Choice(["png", "svg", "pdf"]), default="png", show_default=True
        ),
    ):
        option(subcommand)
    return subcommand


def _on_network(searches: Sequence[str], default: str) -> Function:
    def decorate(function: Function) -> Function:
        function = run_options(network_options(function))
        search = click.option(
            "--search",
            type=click.Choice(searches),
            default=default,
            show_default=True,
            help="How the biSBM is fitted.",
        )
        return click.argument("file", required=False)(search(function))

    return decorate


@experiment
@_on_network(list(SEARCHES), "paper")
def landscape(
    output: Output,
    file: str | None,
    search: str,
    points: int | None,
    running: Options,
    reading: Options,
) -> None:
    """The description length over (B1, B2), and a search's path.

    Without FILE the network is a generated one.
    """
    from ..paper.experiments.landscape import path_rows, tasks

    network, title = _network(file, reading)
    bench = _bench([], running)
    found = fit(network, search=search, progress=running["progress"], **bench.options(0))
    scan = output.measure(tasks(bench, found, points), running)
    output.write(path_rows(found) + scan, f"{title}, search {search}", found)
    lowest = min(scan, key=lambda row: row["per_edge"])
    for what, blocks, per_edge, fits in (
        (
            f"Search {search}",
            found.n_blocks,
            found.description_length / network.n_edges,
            sum(step.fitted for step in found.path),
        ),
        ("Scan", (lowest["B1"], lowest["B2"]), lowest["per_edge"], len(scan) * len(bench.runs)),
    ):
        click.echo(f"{what}: {per_edge:.4f} nats per edge at {blocks}, {counted(fits, 'fit')}")


@experiment
@run_options
def recovery(
    output: Output, nodes: int, points: int, reach: float, schedule: str, running: Options
) -> None:
    """Recovery of planted blocks against noise."""
    from ..paper.experiments.recovery import METHODS, tasks

    bench = _bench(METHODS, running, shortened=schedule == "short")
    title = f"{nodes:,} nodes: median and quartiles of {counted(len(bench.runs), 'network')}"
    table = output.write(output.measure(tasks(bench, nodes, points, reach), running), title)
    click.echo("Median normalised mutual information")
    _print(table.pivot_table("nmi", ["test", "epsilon"], "method", "median", sort=False), 3)


@experiment
@run_options
def resolution(output: Output, cliques: int, points: int, running: Options) -> None:
    """Blocks found against the number of bicliques."""
    from ..paper.experiments.resolution import METHODS, tasks, transitions

    bench = _bench(METHODS, running)
    fits = output.measure(tasks(bench, cliques, points), running)
    predicted = transitions(bench.plan.q_table)
    rows = [{"kind": "fit"} | row for row in fits]
    rows += [{"kind": "transition"} | row for row in predicted]
    output.write(rows, "Disjoint bicliques of 10 + 10 nodes")
    for row in predicted:
        click.echo(
            "{method}: the odds favour groups of {group} from {cliques} cliques".format(**row)
        )
    for method in METHODS:
        apart = [row for row in fits if row["method"] == method and row["B1"] == row["cliques"]]
        most = max((row["cliques"] for row in apart), default=0)
        click.echo(f"{method}: the most cliques that a fit kept apart is {most}")


@experiment
def priors(output: Output, points: int) -> None:
    """Where a flat edge prior beats the hierarchical one."""
    from ..paper.experiments.priors import costs

    table = output.write(costs(points), "Flat against hierarchical priors on the edge counts")
    is_cheaper = table[[methods.SBM, methods.BISBM]].lt(table[methods.HSBM], axis=0)
    click.echo("Share of the grid on which the flat prior is the cheaper")
    _print(is_cheaper.groupby(table.branching).mean(), 3)


@experiment
@_on_network(list(BISBM_BY_SEARCH), "anneal")
def posterior(search: str, **arguments: Any) -> None:
    """The spread of repeated fits of the three models.

    Without FILE the network is a generated one.
    """
    chosen = (BISBM_BY_SEARCH[search], methods.GT_SBM, methods.GT_HSBM, methods.SBM, methods.HSBM)
    _repeat(chosen, hybrid=False, **arguments)


@experiment
@_on_network(list(BISBM_BY_SEARCH), "anneal")
def hybrid(search: str, **arguments: Any) -> None:
    """The biSBM, the hSBM, and a hierarchy on the biSBM's fit.

    Without FILE the network is a generated one.
    """
    _repeat((BISBM_BY_SEARCH[search], methods.GT_HSBM, methods.HSBM), hybrid=True, **arguments)


def _repeat(
    chosen: Sequence[str],
    hybrid: bool,
    output: Output,
    file: str | None,
    running: Options,
    reading: Options,
) -> None:
    from ..paper.experiments.repeats import summary, tasks

    network, title = _network(file, reading)
    bench = _bench(chosen, running)
    rows = output.measure(tasks(bench, network, hybrid=hybrid), running)
    table = output.write(rows, f"{title}, {counted(len(bench.runs), 'run')} of each method")
    click.echo(f"Description lengths in nats per edge, on the {bench.plan.q_table} table of q")
    _print(summary(table), 4)


def _network(file: str | None, reading: Options) -> tuple[BipartiteNetwork, str]:
    if file is not None:
        return load_network(file, reading), "Standard input" if file == "-" else Path(file).name
    if reading:
        raise click.UsageError("The reading flags need a FILE. Give one, or leave them out.")
    network, _ = planted_partition(
        (200, 400), (6, 12), mean_degree=8, epsilon=0.02, degree_exponent=2, seed=0
    )
    return network, "A generated network with 6 x 12 blocks"


def _bench(chosen: Sequence[str], running: Options, shortened: bool = False) -> Bench:
    runs, seed, effort = running["n_init"], running["seed"], running["effort"]
    bench = methods.make_bench(chosen, runs=runs, seed=seed, effort=effort, shortened=shortened)
    if seed is None:
        click.echo(f"Seed {bench.plan.seed}.", err=True)
    return bench


def _numbered(number: int, task: Task) -> tuple[int, list[Row]]:
    return number, task()


def _write_rows(rows: list[Row], path: Path) -> pd.DataFrame:
    import pandas as pd

    with atomic_path(path) as scratch:
        # As objects, counts stay whole numbers in a column that some rows lack.
        pd.DataFrame(rows, dtype=object).to_csv(scratch, index=False)
    click.echo(for_terminal(f"Wrote {path}."), err=True)
    return pd.DataFrame(rows)


def _print(table: pd.DataFrame, decimals: int) -> None:
    click.echo(table.round(decimals).reset_index().to_string(index=False))
