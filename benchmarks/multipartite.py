"""Networks of three and more node types beside graph-tool, and what pinned nodes gain."""

from __future__ import annotations

import statistics
from collections.abc import Callable, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import click
import numpy as np
from scipy import sparse
from sklearn.metrics import normalized_mutual_info_score as nmi

import bisbm_gt
from bisbm_gt import MultipartiteFit, fit_multipartite
from bisbm_gt.gt.compat import installed_q_table, require_graph_tool
from bisbm_gt.model.multipartite import Pair
from bisbm_gt.model.objective import Labelling

from .harness import Row, Rows, seeds_option
from .markdown import fixed, print_heading, print_table, rounded
from .measure import measured

Relations = dict[Pair, Any]

# Each type's nodes and blocks, and the pairs that are linked. Both hold a triangle.
PLANTED = {
    "3": ({"a": (4000, 10), "b": (3000, 8), "c": (2000, 6)}, ["ab", "ac", "bc"]),
    "5": (
        {"a": (3000, 10), "b": (2000, 8), "c": (1500, 6), "d": (1000, 5), "e": (500, 4)},
        ["ab", "ac", "bc", "ad", "ce"],
    ),
}

existing = click.Path(exists=True, path_type=Path)
alone_option = click.option("--alone", is_flag=True, help="Leave graph-tool's side out.")


@click.group()
def multipartite() -> None:
    """Several node types, and pinned nodes."""


@multipartite.command()
@click.argument("files", nargs=-1, required=True, type=existing)
@seeds_option(5)
@alone_option
def files(files: Sequence[Path], seeds: int, alone: bool) -> None:
    """Flat and nested fits of FILES that share their rows."""
    relations = {("row", file.stem): file for file in files}
    table = []
    for nested in (False, True):
        for method, runs in _both_sides(relations, nested, seeds, alone).items():
            lengths = [run["length"] for run in runs]
            spread = {"best": min, "median": statistics.median, "worst": max}
            table.append(
                {"model": "nested" if nested else "flat", "method": method}
                | {name: fixed(pick(lengths), 2) for name, pick in spread.items()}
                | {"blocks of the best": min(runs, key=lambda run: run["length"])["blocks"]}
                | {"CPU seconds": rounded(_median(runs, "cpu_seconds"))}
            )
    print_heading("Files that share a side", Rows(), f"Nats over {seeds} seeds.")
    print_table(table)


@multipartite.command()
@click.option("--types", "cases", type=click.Choice(list(PLANTED)), multiple=True, default=PLANTED)
@click.option("--edges", type=click.IntRange(min=1000), default=100_000)
@click.option("--nested", is_flag=True, help="Fit hierarchies.")
@seeds_option(1)
@alone_option
def planted(cases: Sequence[str], edges: int, nested: bool, seeds: int, alone: bool) -> None:
    """Planted networks of 3 and 5 types: length beside the planted one's, and time."""
    table = []
    for case in cases:
        relations, truth = _draw(*PLANTED[case], edges)
        sides = _both_sides(relations, nested, seeds, alone)
        objective = sides["ours"][0]["objective"]
        top = tuple(np.zeros(labels.max() + 1, np.int32) for labels in truth)
        goal = (objective.nested_terms([truth, top]) if nested else objective.terms(truth)).total
        for method, runs in sides.items():
            seconds = _median(runs, "cpu_seconds")
            agreement = [min(map(nmi, truth, run["labelling"])) for run in runs]
            table.append(
                {
                    "types": case,
                    "method": method,
                    "blocks": runs[0]["blocks"],
                    "nats above planted": f"{_median(runs, 'length') - goal:+,.2f}",
                    "lowest NMI": fixed(statistics.median(agreement)),
                    "CPU seconds": rounded(seconds),
                    "times ours": rounded(seconds / _median(sides["ours"], "cpu_seconds")),
                }
            )
    print_heading("Planted types", Rows(), f"{edges:,} edges; medians of {seeds} seeds.")
    print_table(table)


@multipartite.command()
@seeds_option(20)
def revealed(seeds: int) -> None:
    """Groups of ants that are too faint alone, and show once birds sort the plants."""
    plants, ants, birds = (np.arange(count) % 3 for count in (600, 30, 60))
    found: dict[str, list[tuple[int, float]]] = {}
    for seed in range(seeds):
        rng = np.random.default_rng(seed)
        faint = {("plant", "ant"): _relation(plants, ants, 600, 0.4, rng)}
        clear = _relation(plants, birds, 4800, 0.1, rng)
        shuffled = clear[rng.permutation(len(plants))]
        for name, relations in {
            "ants alone": faint,
            "with birds": faint | {("plant", "bird"): clear},
            "with birds on shuffled plants": faint | {("plant", "bird"): shuffled},
        }.items():
            fit = fit_multipartite(relations, seed=seed)
            found.setdefault(name, []).append((fit.n_blocks["ant"], nmi(ants, fit.labels["ant"])))
    print_heading("A second relation", Rows(), f"3 planted groups of ants; {seeds} draws.")
    print_table(
        [
            {
                "relations": name,
                "draws with 1 group": str(sum(count == 1 for count, _ in runs)),
                "with 3 groups": str(sum(count == 3 for count, _ in runs)),
                "median NMI": fixed(statistics.median(score for _, score in runs), 2),
            }
            for name, runs in found.items()
        ]
    )


@multipartite.command()
@click.argument("matrix", type=existing)
@click.argument("labels", type=existing)
@click.option("--share", type=click.FloatRange(0, 1, min_open=True, max_open=True), default=0.1)
@seeds_option(5)
def pinned(matrix: Path, labels: Path, share: float, seeds: int) -> None:
    """Pin a share of MATRIX's rows to their classes in LABELS, and score the other rows.

    With or without pins, a block predicts the commonest class among its rows of that share.
    """
    network = bisbm_gt.read_network(matrix)
    classes = np.unique(labels.read_text("utf-8").splitlines(), return_inverse=True)[1]
    n_classes = int(classes.max()) + 1
    table = []
    for count, with_pins in product((None, n_classes), (False, True)):
        runs = []
        for seed in range(seeds):
            known = np.random.default_rng(seed).permutation(len(classes)) < share * len(classes)
            pins = np.where(known, classes, -1) if with_pins else None
            blocks = bisbm_gt.fit(
                network, n_blocks=(count, None), pinned=pins, seed=seed
            ).row_labels
            votes = np.zeros((blocks.max() + 1, n_classes))
            np.add.at(votes, (blocks[known], classes[known]), 1)
            votes += np.bincount(classes[known], minlength=n_classes) / len(classes)  # for ties
            runs.append(
                {
                    "row blocks": len(votes),
                    "NMI": nmi(classes[~known], blocks[~known]),
                    "accuracy": np.mean((votes.argmax(axis=1)[blocks] == classes)[~known]),
                }
            )
        table.append(
            {"count": "fixed" if count else "searched", "pinned": "yes" if with_pins else "no"}
            | {name: f"{_median(runs, name):.3g}" for name in runs[0]}
        )
    print_heading("Pinned rows", Rows(), f"A share of {share} known; medians of {seeds} draws.")
    print_table(table)


def _draw(
    types: dict[str, tuple[int, int]], pairs: Sequence[str], n_edges: int
) -> tuple[Relations, Labelling]:
    rng = np.random.default_rng(0)
    truth = {
        kind: (rng.permutation(count) % n_blocks).astype(np.int32)
        for kind, (count, n_blocks) in types.items()
    }
    each = n_edges // len(pairs)
    relations = {(a, b): _relation(truth[a], truth[b], each, 0.2, rng) for a, b in pairs}
    return relations, tuple(truth.values())


def _relation(rows: Any, cols: Any, n_edges: int, noise: float, rng: Any) -> sparse.csr_array:
    """Each row block has one column block for partner, but for a share of random edges."""
    tails = rng.integers(len(rows), size=n_edges)
    wanted = rng.permutation(rows.max() + 1)[rows[tails]] % (cols.max() + 1)
    sizes = np.bincount(cols)
    within = (np.cumsum(sizes) - sizes)[wanted] + rng.integers(sizes[wanted])
    heads = np.argsort(cols, kind="stable")[within]
    heads = np.where(rng.random(n_edges) < noise, rng.integers(len(cols), size=n_edges), heads)
    return sparse.csr_array((np.ones(n_edges, int), (tails, heads)), (len(rows), len(cols)))


def _both_sides(
    relations: Relations, nested: bool, seeds: int, alone: bool
) -> dict[str, list[Row]]:
    options = {"nested": nested, "q_table": "legacy" if alone else installed_q_table()}
    warm = fit_multipartite(relations, effort="fast", seed=0, **options)  # fills the tables
    methods: dict[str, Callable[[int], Row]] = {
        "ours": lambda seed: _ours(warm.network.relations, seed=seed, **options),
        "graph-tool": lambda seed: _graph_tools(warm, seed),
    }
    return {
        name: [method(seed) for seed in range(1, seeds + 1)]
        for name, method in list(methods.items())[: 1 if alone else 2]
    }


def _ours(relations: Relations, **options: Any) -> Row:
    with measured() as row:
        fit = fit_multipartite(relations, **options)
    return (
        row
        | _outcome(tuple(fit.labels.values()), fit.description_length)
        | {"objective": fit._result.objective}
    )


def _graph_tools(like: MultipartiteFit, seed: int) -> Row:
    """A flat partition is rescored under our prior; a hierarchy keeps graph-tool's own entropy."""
    graph_tool, objective = require_graph_tool(), like._result.objective
    starts = np.cumsum([0, *objective.shape])
    g = graph_tool.Graph(directed=False)
    g.add_vertex(int(starts[-1]))
    eweight = g.new_ep("int")
    for relation in objective.relations:
        cells, (row_start, col_start) = relation.matrix.tocoo(), starts[list(relation.types)]
        edges = np.column_stack([cells.row + row_start, cells.col + col_start, cells.data])
        g.add_edge_list(edges, eprops=[eweight])
    types = g.new_vp("int", vals=np.repeat(np.arange(len(objective.shape)), objective.shape))
    state_args = {"clabel": types, "pclabel": types, "eweight": eweight}
    inference = graph_tool.inference
    inference.BlockState(g, b=types, **state_args).entropy()  # fills the tables
    graph_tool.seed_rng(seed)
    np.random.seed(seed)
    with measured() as row:
        if like.nested:
            state = inference.minimize_nested_blockmodel_dl(g, state_args=state_args)
        else:
            state = inference.minimize_blockmodel_dl(g, state_args=state_args)
    blocks = np.asarray(state.get_bs()[0] if like.nested else state.get_blocks().a)
    labelling = tuple(
        np.unique(labels, return_inverse=True)[1].astype(np.int32)
        for labels in np.split(blocks, starts[1:-1])
    )
    length = state.entropy() if like.nested else objective.terms(labelling).total
    return row | _outcome(labelling, length)


def _outcome(labelling: Labelling, length: float) -> Row:
    blocks = ", ".join(str(labels.max() + 1) for labels in labelling)
    return {"labelling": labelling, "length": length, "blocks": blocks}


def _median(runs: Sequence[Row], field: str) -> float:
    return float(statistics.median(run[field] for run in runs))
