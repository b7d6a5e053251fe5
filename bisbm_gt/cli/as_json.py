"""A fit as the one JSON object that `--json` prints."""

from __future__ import annotations

import json
import math
from typing import Any

from ..posterior.samples import Posterior
from ..results.fit import BipartiteFit, Level, NestedFit
from ..results.layers import layer_comparison
from ..results.multipartite import MultipartiteFit

Fields = dict[str, Any]


def as_json(
    fit: BipartiteFit | MultipartiteFit,
    posterior: Posterior | None = None,
    more: Fields | None = None,
    block_names: list[list[str]] | None = None,
) -> str:
    """`block_names` are those that the blocks have as the coarser groups of another fit."""
    fields = {
        "verdict": _of_verdict(fit),
        "shape": fit.network.shape,
        "edges": fit.network.n_edges,
        "n_blocks": fit.n_blocks,
        "description_length": fit.description_length,
        "terms": fit.terms._asdict(),
        "trivial_description_length": fit.trivial_description_length,
        "seed": fit.seed,
        "interrupted": fit.interrupted,
        "options": fit._result.model_options | fit.options,
        "warnings": fit.warnings,
    }
    fields |= _of_types(fit) if isinstance(fit, MultipartiteFit) else _of_sides(fit)
    if (layers := layer_comparison(fit._result)) is not None:
        fields["layers"] = {
            "names": list(layers.block_matrices),
            "differ": layers.differ,
            "layered_length": layers.layered_length,
            "pooled_length": layers.pooled_length,
            "block_matrices": [edges.tolist() for edges in layers.block_matrices.values()],
            "changes": [change._asdict() for change in layers._changes(10, block_names)],
        }
    if posterior is not None:
        apart = posterior.mode_disagreement
        fields["uncertainty"] = {
            "probability": {name: some.tolist() for name, some in posterior.confidence.items()},
            "n_blocks": posterior.n_blocks,
            "converged": bool(posterior.converged),
            "mode_disagreement": None if math.isnan(apart) else apart,
            "interrupted": posterior.interrupted,
            "warnings": posterior.warnings,
        }
    return json.dumps(fields | (more or {}), default=str)


def _of_verdict(fit: BipartiteFit | MultipartiteFit) -> Fields:
    verdict = fit.verdict
    test = dict.fromkeys(["p_value", "z", "n_draws", "tested_shape"])
    test |= vars(verdict.significance) if verdict.significance else {}
    fields = {"case": verdict.case, "text": str(verdict), **test}
    if verdict.split_blocks is not None:
        split = fit.best_split()
        fields["best_split"] = {
            "shortfall": verdict.shortfall,
            "description_length": split.description_length,
            **_labels(split.levels[0]),
        }
    return fields


def _labels(level: Any) -> Fields:
    if isinstance(level, Level):
        rows, cols = (labels.tolist() for labels in level.partition)
        return {"n_blocks": level.n_blocks, "row_labels": rows, "col_labels": cols}
    labels = {name: labels.tolist() for name, labels in level.labels.items()}
    return {"n_blocks": level.n_blocks, "labels": labels}


def _of_sides(fit: BipartiteFit) -> Fields:
    network = fit.network
    levels = [_labels(level) for level in fit.levels]
    return {
        "compared": fit.compared,
        "charges": fit.charges,
        "side_names": network.side_names,
        "row_names": list(network.row_names),
        "col_names": list(network.col_names),
        **levels[0],
        **({"levels": levels} if isinstance(fit, NestedFit) else {}),
    }


def _of_types(fit: MultipartiteFit) -> Fields:
    network = fit.network
    levels = [_labels(level) for level in fit.levels]
    return {
        "types": network.types,
        "relations": [
            {
                "types": pair,
                "likelihood": name,
                "compared": fit.compared.get(pair, {}),
                "charges": fit.charges.get(pair, {}),
            }
            for pair, name in fit.likelihoods.items()
        ],
        "names": {name: list(names) for name, names in network.names.items()},
        **levels[0],
        **({"levels": levels} if fit.nested else {}),
    }
