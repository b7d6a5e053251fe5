"""The flags that bring in data about the nodes, and the files that say what the groups mean."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import click

from ..io.node_data import as_table, by_node_type
from ..io.relations import Relations, as_relations
from ..meaning.associations import association_frame, long_form
from ..meaning.markers import markers_of
from ..model.multipartite import MultipartiteNetwork
from ..model.network import BipartiteNetwork
from ..results import export
from ..results.groups import Grouping
from ..writing.text import counted

N_MARKERS = 10
SIDES = {"row": "rows", "col": "columns"}


def annotation_options() -> list[Any]:
    data = "A table about the {}, such as traits or known classes, matched to them by name."
    label = "Show this column of --{}-data in place of the nodes' names."
    return [
        option
        for side, nodes in SIDES.items()
        for option in (
            click.option(f"--{side}-data", metavar="FILE", help=data.format(nodes)),
            click.option(f"--{side}-label", metavar="COLUMN", help=label.format(side)),
        )
    ]


@dataclass(frozen=True)
class Annotations:
    row_data: str | None = None
    col_data: str | None = None
    row_label: str | None = None
    col_label: str | None = None

    def __post_init__(self) -> None:
        for side in SIDES:
            if vars(self)[f"{side}_label"] is not None and vars(self)[f"{side}_data"] is None:
                raise click.UsageError(f"--{side}-label names a column of --{side}-data. Add that.")

    @property
    def files(self) -> list[str]:
        return [file for file in (self.row_data, self.col_data) if file is not None]

    def check(self, data: BipartiteNetwork | Relations) -> None:
        """Raise before a long fit what `added_to` would raise after it."""
        if not self.files:
            return
        tables, labels = self._tables, (self.row_label, self.col_label)
        with warnings.catch_warnings(action="ignore"):
            if isinstance(data, BipartiteNetwork):
                by_node_type(export.sides_of(data), tables, labels, are_sides=True)
            else:
                names = MultipartiteNetwork(as_relations(data)).names
                by_node_type(names, tables, labels, are_sides=False)

    def added_to(self, fit: Any) -> Any:
        if not self.files:
            return fit
        return fit.annotate(*self._tables, row_label=self.row_label, col_label=self.col_label)

    @cached_property
    def _tables(self) -> list[Any]:
        return [None if file is None else as_table(file) for file in (self.row_data, self.col_data)]


def write_markers(shown: Grouping, path: str) -> None:
    import pandas as pd

    frames = [markers_of(shown, node_type, N_MARKERS) for node_type in shown.result.node_types]
    export.write_frame(pd.concat([one for one in frames if len(one)] or frames[:1]), path)


def write_associations(shown: Grouping, path: str) -> None:
    export.write_frame(long_form(association_frame(shown)), path)


def associations_as_json(shown: Grouping) -> list[dict[str, Any]]:
    """JSON has no NaN, and only texts as keys."""

    def plain(value: Any) -> Any:
        if isinstance(value, dict):
            return {str(key): plain(one) for key, one in value.items()}
        return None if value != value else value

    return [plain(line) for line in association_frame(shown).to_dict("records")]


def write_modules(fit: Any, path: str) -> None:
    modules = fit.modules()
    export.write_frame(modules.nodes, path)
    found = f"{counted(modules.n_modules, 'module')}, with Barber's Q = {modules.modularity:z.3f}"
    click.echo(f"Found {found}.", err=True)
