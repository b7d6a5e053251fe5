"""The result of a fit, for any number of node types. Everything that follows a fit reads it."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..io.counts import changed
from ..io.node_data import NodeData
from ..io.pins import Pins
from ..model.adequacy import misfit_warnings
from ..model.flat import Model, Terms
from ..model.hierarchy import Hierarchy, check_hierarchy, parents, project
from ..model.objective import Counts, Labelling, Objective, as_labelling, block_counts
from ..model.partition import Partition, largest_first, read_only
from ..search.run import Step
from ..writing.text import for_terminal
from .relation import FittedRelation, joint_objective
from .significance import Significance

SIDES = ("row", "column")

Derived = TypeVar("Derived")


@dataclass(frozen=True)
class Constraints:
    """What the user held fixed."""

    n_blocks: tuple[int | None, ...] | None = None  # per type; None for one that is searched
    pins: Pins | None = None
    fixed_base: bool | None = None  # whether a hierarchy's base was given; None in a flat search

    @classmethod
    def given(cls, n_blocks: Sequence[int | None] | None, pins: Pins | None) -> Constraints:
        if n_blocks is None:
            return cls(None, pins)
        return cls(tuple(None if count is None else int(count) for count in n_blocks), pins)

    @property
    def pin_labels(self) -> Labelling | None:
        return self.pins.labels if self.pins else None

    def holds_count(self, node_type: int) -> bool:
        return bool(self.fixed_base or (self.n_blocks and self.n_blocks[node_type] is not None))

    def of_types(self, types: Sequence[int]) -> Constraints:
        n_blocks = self.n_blocks and tuple(self.n_blocks[one] for one in types)
        pins = self.pins and Pins(
            tuple(self.pins.labels[one] for one in types), [self.pins.groups[one] for one in types]
        )
        return Constraints(n_blocks, pins, self.fixed_base)


@dataclass(frozen=True)
class SearchLog:
    """How the search was run, and what it saw."""

    seed: int | None
    settings: Mapping[str, Any]  # such as effort and n_init, as plain values
    interrupted: bool = False
    landscape: Mapping[Counts, float] = field(default_factory=dict)
    path: Sequence[Step] = ()


@dataclass(frozen=True, eq=False)
class Result:
    """The blocks of each type are renumbered, largest first, at every level."""

    relations: tuple[FittedRelation, ...]
    hierarchy: Hierarchy  # a flat fit has one level
    model: Model
    nested: bool
    constraints: Constraints
    log: SearchLog
    is_multipartite: bool = False  # then the user addresses the types by their names
    node_data: Mapping[int, NodeData] = field(default_factory=dict)  # from `annotate`, by type
    name_prefix: str = ""  # of its groups, while they are shown in place of another fit's
    # Tests of the data for structure, the latest last; None where a quick one gave no answer.
    # Regrouped results share the list.
    tests: list[Significance | None] = field(default_factory=list, repr=False)
    # Each node's block at each level, from the base up.
    levels: tuple[Labelling, ...] = field(init=False)
    objective: Objective = field(init=False)
    _derived: dict[Any, Any] = field(init=False, default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        objective = joint_objective(self.relations, self.model)
        check_hierarchy(self.hierarchy, objective.shape, self.nested)
        levels = [
            as_labelling(read_only(largest_first(labels)) for labels in level)
            for level in project(self.hierarchy)
        ]
        objective, hierarchy = objective.tuned(levels[0]), [levels[0]]
        for lower, upper in pairwise(levels):
            hierarchy.append(as_labelling(map(read_only, map(parents, lower, upper))))
        vars(self).update(
            objective=objective,
            model=objective.model,
            levels=tuple(levels),
            hierarchy=tuple(hierarchy),
        )

    def derived(self, compute: Callable[..., Derived], *arguments: Hashable) -> Derived:
        """`compute(self, *arguments)`, kept for the next caller."""
        if (compute, arguments) not in self._derived:
            self._derived[compute, arguments] = compute(self, *arguments)
        return self._derived[compute, arguments]

    # The network

    @property
    def node_types(self) -> range:
        return range(len(self.levels[0]))

    @cached_property
    def node_names(self) -> list[Sequence[Hashable]]:
        """Per type."""
        firsts = (self.relations_of(node_type)[0] for node_type in self.node_types)
        return [one.network.col_names if side else one.network.row_names for one, side in firsts]

    @cached_property
    def shown_names(self) -> list[Sequence[Hashable]]:
        """Per type, what summaries and plots call the nodes."""
        given = {node_type: data.shown_names for node_type, data in self.node_data.items()}
        return [given.get(node_type) or names for node_type, names in enumerate(self.node_names)]

    @cached_property
    def type_names(self) -> tuple[str, ...] | None:
        """What the data call the types, or None if they are just rows and columns."""
        pairs = [relation.network.side_names or () for relation in self.relations]
        if not self.is_multipartite:
            return pairs[0] or None
        return tuple(dict.fromkeys(name for pair in pairs for name in pair))

    @property
    def types(self) -> tuple[str, ...]:
        return self.type_names or SIDES

    @property
    def keys(self) -> tuple[str, ...]:
        """Of the dictionaries by type that users get."""
        return self.types if self.is_multipartite else SIDES

    @cached_property
    def titles(self) -> list[str]:
        """The types' names, safe to print."""
        return [for_terminal(name) for name in self.types]

    @property
    def name(self) -> str:
        return ", ".join(filter(None, dict.fromkeys(one.network.name for one in self.relations)))

    @property
    def source(self) -> str:
        return "; ".join(filter(None, dict.fromkeys(one.network.source for one in self.relations)))

    @property
    def unit(self) -> str:
        """What `degrees` counts. A link is one pair of nodes, whatever its weight."""
        tables = [relation.is_table for relation in self.relations]
        if any(tables):
            return "cell" if all(tables) else "observation"
        return "link" if all(relation.has_values for relation in self.relations) else "edge"

    @cached_property
    def degrees(self) -> list[NDArray[np.int64]]:
        """Per type, over all its relations."""
        return [
            np.sum([one.degrees(side) for one, side in self.relations_of(node_type)], axis=0)
            for node_type in self.node_types
        ]

    def relations_of(self, node_type: int) -> list[tuple[FittedRelation, int]]:
        """The relations that a type is in, each with the side that the type is on."""
        related = (one for one in self.relations if node_type in one.types)
        return [(one, one.types.index(node_type)) for one in related]

    def title_of(self, relation: FittedRelation) -> str:
        return " x ".join(self.titles[node_type] for node_type in relation.types)

    def type_index(self, side: str | int) -> int:
        """A type by its name or position. Two types also answer to "row" and "column"."""
        for known in (self.types, SIDES if len(self.types) == 2 else (), self.node_types):
            if side in known:
                return list(known).index(side)
        raise ValueError(
            f"The fit has no side {side!r}. It has {', '.join(map(repr, self.types))}."
        )

    def relation_index(self, relation: tuple[str, str] | None) -> int:
        known = [tuple(self.keys[at] for at in one.types) for one in self.relations]
        if relation is None and len(known) == 1:
            return 0
        if isinstance(relation, tuple | list) and tuple(relation) in known:
            return known.index(tuple(relation))
        raise ValueError(
            f"relation must be one of {', '.join(map(repr, known))}, not {relation!r}."
        )

    # The fit

    @property
    def labelling(self) -> Labelling:
        """Each node's block at the base."""
        return self.levels[0]

    @property
    def held_types(self) -> list[int]:
        """Those whose numbers of blocks were given."""
        return [one for one in self.node_types if self.constraints.holds_count(one)]

    @cached_property
    def terms(self) -> Terms:
        return self._terms(self.objective, self.hierarchy)

    @cached_property
    def trivial_length(self) -> float:
        """The description length under the same model with one block of each type."""
        trivial = self.objective.trivial()
        return self._terms(self.objective.tuned(trivial), [trivial]).total

    @property
    def options(self) -> dict[str, Any]:
        """The keywords that repeat the search, as plain values."""
        held = self.constraints
        options: dict[str, Any] = {"n_blocks": held.n_blocks and list(held.n_blocks)}
        if held.pins is not None:
            options["pinned"] = [groups and list(groups) for groups in held.pins.groups]
        options |= self.log.settings
        if held.fixed_base is not None:
            options["fixed_base"] = held.fixed_base
        return options

    @property
    def model_options(self) -> dict[str, Any]:
        """The same for the model. A multipartite fit's likelihoods are its relations'."""
        model = vars(self.model)
        return {key: model[key] for key in model if key != "likelihood" or not self.is_multipartite}

    @property
    def warnings(self) -> tuple[str, ...]:
        """Sentences on why the blocks may be artefacts of a likelihood that misfits the data."""
        return tuple(sentence for sentences in self.misfits for sentence in sentences)

    @cached_property
    def misfits(self) -> list[tuple[str, ...]]:
        """The `warnings` of each relation."""
        if self.is_multipartite:
            return [self._misfits_of(relation) for relation in self.relations]
        (relation,) = self.relations
        if relation.network.layers is not None:
            # Independent events stay so when pooled. Other weights do not keep their law.
            return [()] if relation.has_values else self.pooled().misfits
        found = misfit_warnings(
            self.objective,
            relation.network,
            Partition(*self.labelling),
            self.terms.total,
            is_held=self.log.interrupted or bool(self.held_types),
            compared=relation.scores,
        )
        return [found]

    def alone(self, relation: FittedRelation) -> Result:
        """One relation under these blocks, as a bipartite result."""
        nested = self.nested and not relation.family.is_table
        levels = self.hierarchy if nested else self.hierarchy[:1]
        return Result(
            (replace(relation, types=(0, 1)),),
            tuple(Partition(*(level[one] for one in relation.types)) for level in levels),
            self.model,
            nested,
            self.constraints.of_types(relation.types),
            replace(self.log, landscape={}, path=()),
            node_data={
                side: self.node_data[one]
                for side, one in enumerate(relation.types)
                if one in self.node_data
            },
        )

    def pooled(self) -> Result:
        """A layered result's blocks on the sum of its layers."""
        (relation,) = self.relations
        return replace(self, relations=(replace(relation, network=changed(relation.network)),))

    def regrouped(self, labelling: Labelling) -> Result:
        """A flat result with other groups, whose counts are then held."""
        return replace(
            self,
            hierarchy=(labelling,),
            nested=False,
            constraints=replace(self.constraints, n_blocks=block_counts(labelling)),
            log=replace(self.log, landscape={}, path=()),
        )

    def _terms(self, objective: Objective, hierarchy: Sequence[Labelling]) -> Terms:
        return objective.nested_terms(hierarchy) if self.nested else objective.terms(hierarchy[0])

    def _misfits_of(self, relation: FittedRelation) -> tuple[str, ...]:
        alone = self.derived(Result.alone, relation)
        # With one block on a side, the cells of a 0/1 matrix have no say in the other's blocks.
        if min(block_counts(alone.labelling)) == 1 and relation.matrix.data.max() == 1:
            return ()
        return tuple(f"Between {' and '.join(alone.titles)}: {one}" for one in alone.warnings)


def key_index(keys: Sequence[str], name: str) -> int:
    if name not in keys:
        raise ValueError(f"There is no node type {name!r}. Choose {' or '.join(map(repr, keys))}.")
    return keys.index(name)
