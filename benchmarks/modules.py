"""Barber's modularity of `modules()`, against the best of scikit-network's Louvain runs."""

from __future__ import annotations

import time
import warnings
from pathlib import Path

import click
import numpy as np
from scipy import sparse

from bisbm_gt import fit, read_network

from .markdown import fixed, pair, print_count, print_table

ALLOWED = 0.01


def barber(matrix: sparse.csr_matrix, rows: object, cols: object) -> float:
    """scikit-network's score of a bipartite matrix, as a directed graph from rows to columns."""
    from sknetwork.clustering import get_modularity
    from sknetwork.utils import bipartite2directed

    return get_modularity(bipartite2directed(matrix), np.append(rows, cols))


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--runs", default=10, type=click.IntRange(min=1), help="Of the Louvain method.")
def modules(folder: Path, runs: int) -> None:
    """The modules of each CSV file in FOLDER."""
    from sknetwork.clustering import Louvain

    warnings.simplefilter("ignore")
    table, behind, errors = [], {}, {}
    for path in sorted(folder.glob("*.csv")):
        network = read_network(path)
        found, matrix = (
            fit(network, seed=1, effort="fast"),
            sparse.csr_matrix(network.matrix, dtype=float),
        )
        started = time.process_time()
        ours = found.modules()
        seconds = time.process_time() - started
        peers = (
            Louvain(shuffle_nodes=True, random_state=seed).fit(matrix, force_bipartite=True)
            for seed in range(runs)
        )
        best = max(barber(matrix, one.labels_row_, one.labels_col_) for one in peers)
        behind[path.stem] = best - ours.modularity
        rescored = barber(matrix, ours.labels["row"] + 1, ours.labels["column"] + 1)
        errors[path.stem] = abs(rescored - ours.modularity)
        figures = {"Q": fixed(ours.modularity), "Louvain": fixed(best), "CPU s": fixed(seconds, 2)}
        table.append({"network": path.stem, "shape": pair(network.shape)} | figures)
    print_table(table)
    print_count("scikit-network gives our modules the same Q", errors)
    print_count(f"Q is within {ALLOWED} of Louvain's best of {runs}", behind, ALLOWED)
    print_count("Q is at least Louvain's best", behind)
