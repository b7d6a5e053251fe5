"""The flags that say how a fit is printed and which files are written from it."""

from __future__ import annotations

import functools
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, fields
from typing import Any

import click
from click.core import ParameterSource

from ..meaning.graph import check_graph_suffix, write_graph
from ..posterior.samples import Posterior
from ..results import export
from ..results.groups import GroupCounts, Grouping, overview
from ..writing.atomic import check_writable, file_identity
from ..writing.interrupts import uninterrupted
from ..writing.suffixes import TABLE, check_suffix
from . import describe_error
from .as_json import as_json
from .meaning import (
    Annotations,
    annotation_options,
    associations_as_json,
    write_associations,
    write_markers,
    write_modules,
)


def _write_memberships(fit: Any, path: str, outputs: Outputs) -> None:
    table = export.membership_table(fit._result, outputs.posterior, outputs.groups_of(fit))
    export.write_memberships(*table, path)


def _write_block_matrix(fit: Any, path: str, outputs: Outputs) -> None:
    groups = []
    if names := outputs.coarse_names:
        down = dict.fromkeys(relation.types[0] for relation in fit._result.relations)
        groups = [name for node_type in down for name in names[node_type]]
    export.write_block_matrix(export.block_table(fit._result), path, groups)


def _write_graph(fit: Any, path: str, outputs: Outputs) -> None:
    write_graph(fit._result, outputs.groups_of(fit), path, outputs.posterior)


def _write_plot(result: Any, path: str, outputs: Outputs) -> None:
    from ..plots import _canvas, plot_matrix

    if outputs.picture is not None:
        _canvas.write_plot(outputs.picture, result, path)
    else:
        _canvas.write_plot(plot_matrix, result, path, **outputs.keywords("level", "n_groups"))


def _write_report(result: Any, path: str, outputs: Outputs) -> None:
    from ..report.page import write_report

    write_report(result, path, **outputs.keywords("level", "n_groups", "posterior"))


# The saved fit comes first: the rest can be made from it.
FILES: dict[str, tuple[Callable[[Any, str, Outputs], None], str]] = {
    "save": (lambda fit, path, _: fit.save(path), "Save the fit, for load_fit."),
    "memberships": (_write_memberships, "Write each node's block and group as CSV."),
    "block-matrix": (_write_block_matrix, "Write the edge counts between blocks as CSV."),
    "markers": (
        lambda fit, path, outputs: write_markers(outputs.groups_of(fit), path),
        "Write as CSV the ten nodes of the other side that best tell each group apart.",
    ),
    "associations": (
        lambda fit, path, outputs: write_associations(outputs.groups_of(fit), path),
        "Write as CSV how each variable of --row-data and --col-data goes with the groups.",
    ),
    "modules": (
        lambda fit, path, _: write_modules(fit, path),
        "Write each node's module, c and z as CSV, and print Barber's modularity.",
    ),
    "graph": (
        _write_graph,
        "Write the network with its groups for Gephi or Cytoscape (.graphml, .gexf).",
    ),
    "plot": (_write_plot, "Draw the matrix sorted by blocks (.png, .svg, .pdf, ...)."),
    "report": (_write_report, "Write one HTML page to search, unfold and zoom."),
}
# These hold labels, so at a coarser resolution they are those of a flat fit with these groups.
LABEL_OUTPUTS = ("save", "memberships", "block-matrix")
# What the files hold, where it is no table. The plot and the graph follow their suffixes.
WRITTEN_AS = {"save": ("a saved fit", "a ZIP archive"), "report": ("HTML",)}
JSON_HELP = (
    "Print one JSON object: verdict, shape, edges, n_blocks, description_length, terms, "
    "trivial_description_length, seed, interrupted, options, warnings, the names, labels and "
    "groups of all nodes, and levels if nested."
)


@dataclass(frozen=True)
class Outputs:
    """What the user asked to have printed and written."""

    paths: dict[str, str]  # by flag
    as_json: bool
    members: int
    n_draws: int | None = None
    best_split: bool = False
    annotations: Annotations = field(default_factory=Annotations)
    level: int | None = None
    n_groups: GroupCounts | None = None
    shown: Grouping | None = None  # the groups that `level` and `n_groups` ask for
    posterior: Posterior | None = None
    picture: Callable[..., Any] | None = None  # what --plot draws in place of the matrix

    def keywords(self, *names: str) -> dict[str, Any]:
        """Those of these fields that are set."""
        return {name: value for name in names if (value := getattr(self, name)) is not None}

    def check(self, *inputs: str) -> None:
        """Find what would fail or be overwritten now, rather than after a long fit."""
        taken = {file_identity(file): "the input" for file in [*inputs, *self.annotations.files]}
        if "associations" in self.paths and not self.annotations.files:
            raise click.UsageError("--associations needs data. Add --row-data or --col-data.")
        for flag, path in self.paths.items():
            if path == "-":
                raise click.UsageError(
                    f"--{flag} needs a file name. Standard output holds the result."
                )
            check_writable(path)
            if (user := taken.setdefault(file_identity(path), f"--{flag}")) != f"--{flag}":
                raise click.UsageError(
                    f"--{flag} would overwrite {user}, {path}. Give another name."
                )
        for flag, path in self.paths.items():
            if flag == "graph":
                check_graph_suffix(path)
            elif flag != "plot":
                check_suffix(path, *WRITTEN_AS.get(flag, TABLE))
        if "plot" in self.paths:
            from ..plots._canvas import image_format

            image_format(self.paths["plot"])

    def groups_of(self, fit: Any) -> Grouping:
        """Those that the summary lists."""
        return self.shown or overview(fit._result)

    @property
    def coarse_names(self) -> list[list[str]] | None:
        """By type, the names of the groups that were asked for, unless they are the blocks."""
        if self.shown is None or self.shown.level == 0 or not self.keywords("level", "n_groups"):
            return None
        return [self.shown.names(node_type) for node_type in self.shown.result.node_types]

    def prepared(self, fit: Any) -> Any:
        """The fit to deliver, with the work done that may take long and can be interrupted."""
        if self.n_draws is not None:
            fit.significance(self.n_draws)
        return fit.best_split() if self.best_split else fit

    def deliver(self, result: Any, coarse: Any = None) -> bool:
        """Print the result and write its files. Returns whether all were written.

        `coarse` is the fit at `level` or `n_groups`, for the outputs that cannot regroup it.
        """
        plain = result if coarse is None else coarse
        with uninterrupted():
            try:
                click.echo(self._text(result, plain))
            finally:  # a closed pipe must not cost the files
                written = [
                    self._write(plain if flag in LABEL_OUTPUTS else result, flag)
                    for flag in self.paths
                ]
        return all(written)

    def _text(self, result: Any, plain: Any) -> str:
        if self.as_json:
            return as_json(plain, self.posterior, self._meaning(result), self.coarse_names)
        return result.summary(self.members, **self.keywords("level", "n_groups", "posterior"))

    def _meaning(self, fit: Any) -> dict[str, Any]:
        shown = self.groups_of(fit)
        groups = {}
        for node_type, key in enumerate(fit._result.keys):
            names = shown.names(node_type)
            groups[key] = [names[label] for label in shown.labels[node_type].tolist()]
        found: dict[str, Any] = {"groups": groups}
        if fit._result.node_data:
            found["associations"] = associations_as_json(shown)
        if "modules" in self.paths:
            with suppress(ValueError):  # writing the file reports it
                found["modularity"] = fit.modules().modularity
        return found

    def _write(self, result: Any, flag: str) -> bool:
        try:
            FILES[flag][0](result, self.paths[flag], self)
        except (OSError, ValueError) as error:
            click.echo(f"Error: --{flag} was not written. {describe_error(error)}", err=True)
            return False
        return True


def output_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the flags to a command, which gets them as one argument, `outputs`."""

    @functools.wraps(command)
    def with_outputs(*arguments: Any, as_json: bool, members: int, **others: Any) -> Any:
        if as_json:
            refuse_beside("--json", "members")
        paths = {flag: others.pop(flag.replace("-", "_")) for flag in FILES}
        given = {flag: path for flag, path in paths.items() if path is not None}
        asked = {name: others.pop(name) for name in ("n_draws", "best_split")}
        tables = {one.name: others.pop(one.name) for one in fields(Annotations)}
        asked["annotations"] = Annotations(**tables)
        return command(*arguments, outputs=Outputs(given, as_json, members, **asked), **others)

    flags = [
        click.option("--json", "as_json", is_flag=True, help=JSON_HELP),
        click.option(
            "--members",
            type=click.IntRange(min=0),
            default=5,
            metavar="N",
            help="Names to print for each group.  [default: 5]",
        ),
        click.option(
            "--draws",
            "n_draws",
            type=click.IntRange(min=19),
            metavar="N",
            help="Test for structure beyond abundance against N shuffled tables.  [default: up to "
            "99, where that takes less than the fit or a second]",
        ),
        click.option(
            "--best-split",
            is_flag=True,
            help="Print and write the shortest flat partition with two or more groups a side, "
            "even where one group is shorter.",
        ),
        *annotation_options(),
        *(
            click.option(f"--{flag}", metavar="FILE", help=text)
            for flag, (_, text) in FILES.items()
        ),
    ]
    for flag in reversed(flags):
        flag(with_outputs)
    return with_outputs


def refuse_beside(other: str, *names: str) -> None:
    """No flag is ignored: raise if one of these was given."""
    context = click.get_current_context()
    for one in context.command.params:
        source = context.get_parameter_source(one.name or "")
        if one.name in names and source is not ParameterSource.DEFAULT:
            raise click.UsageError(f"{one.opts[0]} does not apply with {other}. Leave one out.")
