"""A graph whose edges lie in layers, as graph-tool's LayeredBlockState describes it."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..io.graphs.properties import check_known
from ..model.flat import Model, check_choice
from ..model.objective import Objective, block_counts
from .compat import import_graph_tool
from .covariates import relations_of
from .edges import Numbers
from .graph import TypedGraph


class LayeredGraph(TypedGraph):
    """`ec` gives each edge's layer. With `layers`, each layer has its own degrees too."""

    is_layered = True

    def __init__(self, g: Any, ec: Any, layers: Any, **arguments: Any) -> None:
        super().__init__(g, **arguments)
        check_choice("layers", layers, (True, False))
        if isinstance(ec, str):
            check_known(ec, g.ep.keys(), "edge")
            ec = g.ep[ec]
        if not hasattr(ec, "key_type") or ec.key_type() != "e":
            raise TypeError(
                "LayeredBlockState needs ec, an edge property map with each edge's layer. Pass "
                "state_args=dict(ec=...)."
            )
        if len(self.shape) > 2:
            raise ValueError(
                f"Layers need two node types, and this graph has {len(self.shape)}. Fit it without "
                "layers, or with graph-tool's own minimiser."
            )
        if ec.a is not None:
            is_missing = np.isnan(self.edges.values_of("ec", ec))
            if is_missing.any():
                edge = self.edges.name_of(is_missing.argmax())
                raise ValueError(f"{edge} has NaN in ec. Give each edge a layer, or filter it out.")
        self.network = None  # it is the pooled network, which is not what is fitted
        self._ec, self.has_layer_degrees = self.g.own_property(ec), bool(layers)
        numbered = import_graph_tool().perfect_prop_hash([self._ec])[0]
        self.edges.layers = self.edges.values_of("ec", numbered).astype(np.int64)
        self.relations = relations_of(self.edges, self.covariates)

    def objective(self, model: Model, nested: bool = False) -> Objective:
        """Unlike graph-tool's priors, its own also count the blocks that a layer lacks."""
        objective = super().objective(model, nested)
        return replace(objective, has_layer_degrees=self.has_layer_degrees)

    def share_present(self, labels: Numbers) -> float:
        """Of all pairs of blocks in all layers, the share whose blocks both have edges there."""
        labelling = self.labelling_of(labels)
        n_present = sum(
            math.prod(len(np.unique(side)) for side in layer.matrix_labels(labelling))
            for layer in self.relations
        )
        return n_present / (len(self.relations) * math.prod(block_counts(labelling)))

    def is_mostly_absent(self, labels: Numbers) -> bool:
        """Whether most of what the search's edge prior pays for is free in graph-tool's."""
        return self.share_present(labels) < 0.5

    def block_classes(self, labels: Numbers) -> Numbers:
        classes = np.zeros(labels.max() + 1, self.classes.dtype)
        classes[labels] = self.classes
        return classes

    def state_arguments(self) -> dict[str, Any]:
        return super().state_arguments() | {"ec": self._ec, "layers": self.has_layer_degrees}
