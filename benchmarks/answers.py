"""Coarse groups, link scores and the posterior, beside other libraries and known truths."""

from __future__ import annotations

import tempfile
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np
from scipy import sparse

import bisbm_gt
from bisbm_gt import BipartiteNetwork
from bisbm_gt.model.effects import fit_effects
from bisbm_gt.model.network import links
from bisbm_gt.posterior.alignment import aligned
from bisbm_gt.posterior.expectations import expected_links
from bisbm_gt.posterior.sampling import N_CHAINS, WARM_UP
from bisbm_gt.search.sparse import joined

from .harness import Row, Rows, Trial, out_option, resume_option, run_trials, seeds_option
from .markdown import fixed, print_count, print_heading, print_table, rounded
from .measure import measured

LABELLED = ("votes", "cstr", "cora", "webace", "classic3", "ng20")
LINKED = {
    "robertson": "table1/robertson.mtx.gz",
    "cora": "labelled/cora.mtx.gz",
    "ratings": "ratings.csv.gz",
}
RANKS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64)
N_SAMPLES, N_SWEEPS = 200, 10

data_argument = click.argument(
    "data", type=click.Path(exists=True, file_okay=False, path_type=Path)
)


@click.group()
def answers() -> None:
    """What can be asked of a fit. DATA holds labelled/, table1/ and ratings.csv.gz."""
    warnings.simplefilter("ignore")


def _run(
    name: str, cases: dict[str, Callable[[int], Row]], seeds: int, resume: bool, out: Path
) -> Rows:
    trials = [
        Trial(case, name, seed, None, partial(measure, seed))
        for case, measure in cases.items()
        for seed in range(1, seeds + 1)
    ]
    return run_trials(trials, out / f"answers-{name}.jsonl", resume=resume)


def _timed(function: Callable[[], Any]) -> tuple[Any, float]:
    """CPU seconds: everything here runs on one thread."""
    with measured() as row:
        result = function()
    return result, row["cpu_seconds"]


def _co_clusters(matrix: Any, count: int, seed: int) -> tuple[Any, Any]:
    from sklearn.cluster import SpectralCoclustering

    # It divides by the degrees, so nodes without links are left out, and get a group of their own.
    kept = [np.flatnonzero(matrix.sum(axis=axis)) for axis in (1, 0)]
    model = SpectralCoclustering(count, random_state=seed)
    model.fit(sparse.csr_matrix(matrix[kept[0]][:, kept[1]], dtype=float))
    rows, cols = (np.full(size, count) for size in matrix.shape)
    rows[kept[0]], cols[kept[1]] = model.row_labels_, model.column_labels_
    return rows, cols


def _louvain(matrix: Any, seed: int) -> tuple[Any, Any]:
    from sknetwork.clustering import Louvain

    model = Louvain(shuffle_nodes=True, random_state=seed)
    model.fit(sparse.csr_matrix(matrix, dtype=float, copy=True), force_bipartite=True)
    return model.labels_row_, model.labels_col_


def _svd(matrix: Any, rank: int) -> tuple[Any, Any]:
    """Factors whose first k columns multiply to the best approximation of rank k."""
    from sknetwork.embedding import SVD

    model = SVD(rank).fit(sparse.csr_matrix(matrix, dtype=float, copy=True))
    return model.singular_vectors_left_ * model.singular_values_, model.singular_vectors_right_


def _coarsened(folder: Path, name: str, seed: int) -> Row:
    from sklearn.cluster import KMeans
    from sklearn.metrics import normalized_mutual_info_score
    from sklearn.preprocessing import normalize

    classes = (folder / f"{name}.labels").read_text("utf-8").split()
    (path,) = (path for path in folder.glob(f"{name}.*") if path.suffix != ".labels")
    network, count = bisbm_gt.read_network(path), len(set(classes))
    fit, fit_seconds = _timed(partial(bisbm_gt.fit, network, seed=seed))
    coarse, seconds = _timed(partial(fit.coarsen, count))
    refitted, refit_seconds = _timed(partial(fit.coarsen, count, refit=True))
    likelihood, matrix = fit.model.likelihood, network.matrix
    told = bisbm_gt.fit(network, n_blocks=(count, None), likelihood=likelihood, seed=seed)
    if network.missing is not None:  # the others take no unobserved cells: a column per answer
        zeros = 1 - matrix.toarray() - network.missing.toarray()
        matrix = sparse.csr_array(np.hstack([matrix.toarray(), zeros]))
    embedding = normalize(_svd(matrix, count)[0])
    found = {
        "cut": coarse.row_labels,
        "refit": refitted.row_labels,
        "fit at the count": told.row_labels,
        "co-clustering": _co_clusters(matrix, count, seed)[0],
        "Louvain": _louvain(matrix, seed)[0],
        "SVD, k-means": KMeans(count, n_init=10, random_state=seed).fit_predict(embedding),
    }
    row = {method: normalized_mutual_info_score(classes, one) for method, one in found.items()}
    row |= {"classes": count, "likelihood": likelihood, "blocks": fit.n_blocks[0]}
    return row | {
        "suggested": fit.merge_tree.suggested["row"],
        "fit": fit_seconds,
        "seconds": seconds,
        "with refit": seconds + refit_seconds,
    }


@answers.command()
@data_argument
@click.option("--only", type=click.Choice(LABELLED), multiple=True, default=LABELLED[:-1])
@seeds_option(3)
@resume_option
@out_option
def coarsen(data: Path, only: tuple[str, ...], seeds: int, resume: bool, out: Path) -> None:
    """The cut at the number of published classes, against those classes."""
    cases = {name: partial(_coarsened, data / "labelled", name) for name in only}
    rows = _run("coarsen", cases, seeds, resume, out)
    method = (
        f"Normalised mutual information, medians over {seeds} seed(s). Louvain picks its count."
    )
    print_heading("Coarsening", rows, method)
    methods = "cut", "refit", "fit at the count", "co-clustering", "Louvain", "SVD, k-means"
    median = {name: partial(rows.median, name, "coarsen") for name in only}
    print_table(
        [
            {"data": name}
            | {key: rows.of(name, "coarsen")[0][key] for key in ("likelihood", "classes", "blocks")}
            | {
                "suggested": "; ".join(
                    ", ".join(map(str, row["suggested"])) or "none"
                    for row in rows.of(name, "coarsen")
                )
            }
            | {method: fixed(median[name](method)) for method in methods}
            | {"fit, s": rounded(median[name]("fit")), "cut, s": rounded(median[name]("seconds"))}
            | {"cut and refit, s": rounded(median[name]("with refit"))}
            for name in only
        ]
    )
    gaps = {name: of("fit at the count") - of("refit") for name, of in median.items()}
    print_count("The refit is within 0.03 of the fit at the count", gaps, 0.03)
    print_count(
        "It is quicker than the fit", {n: of("with refit") - of("fit") for n, of in median.items()}
    )
    leads = {name: max(map(of, methods[3:])) - of("refit") for name, of in median.items()}
    print_count("No other library does better", leads)


def _hidden_links(path: Path, seed: int) -> Row:
    from sklearn.metrics import roc_auc_score

    rng, whole = np.random.default_rng(seed), bisbm_gt.read_network(path).matrix
    entries = whole.tocoo()
    hidden = rng.permutation(whole.nnz)[: whole.nnz // 10]
    left = whole.copy()
    left.data[hidden] = 0
    network = BipartiteNetwork(left)
    pairs = [rng.integers(count, size=10**6) for count in whole.shape]
    unlinked = np.flatnonzero(np.asarray(whole[pairs[0], pairs[1]]).ravel() == 0)[:100_000]
    rows, cols = (
        np.r_[ends[hidden], drawn[unlinked]]
        for ends, drawn in zip((entries.row, entries.col), pairs, strict=True)
    )
    auc = partial(roc_auc_score, np.arange(len(rows)) < len(hidden))

    def by_groups(labels: tuple[Any, Any]) -> float:
        rates = expected_links(network, "poisson", True, [side[None] for side in labels])
        return auc(rates.at(rows, cols))

    fit = bisbm_gt.fit(network, seed=seed)
    posterior, linked = fit.sample(seed=seed), links(network)
    across = fit.sample(seed=seed, across_modes=True)
    u, v = _svd(linked, max(RANKS))
    svd, rank = max((auc((u[rows, :k] * v[cols, :k]).sum(axis=1)), k) for k in RANKS)
    row = {
        "fit, s": _timed(lambda: fit.link_scores(*pairs))[1],
        "seconds": _timed(lambda: posterior.link_scores(*pairs))[1],
        "posterior": auc(posterior.link_scores(rows, cols)),
        "across modes": auc(across.link_scores(rows, cols)),
        "fit": auc(fit.link_scores(rows, cols)),
        "SVD": svd,
        "rank": rank,
        "co-clustering": max(by_groups(_co_clusters(linked, k, seed)) for k in (2, 4, 8, 16)),
        "Louvain": by_groups(_louvain(linked, seed)),
    }
    if fit.model.likelihood != "counts":
        at, kept = (entries.row[hidden], entries.col[hidden]), network.matrix
        effects = fit_effects(kept, kept.data.astype(float))
        guesses = {
            "across modes": across.expected_values(*at),
            "posterior": posterior.expected_values(*at),
            "fit": fit.expected_values(*at),
            "row and column effects": effects.mean + effects.rows[at[0]] + effects.cols[at[1]],
            "mean": effects.mean,
        }
        row["errors"] = {
            k: np.sqrt(np.mean((x - entries.data[hidden]) ** 2)) for k, x in guesses.items()
        }
    return row


@answers.command("links")
@data_argument
@click.option("--only", type=click.Choice(list(LINKED)), multiple=True, default=list(LINKED))
@seeds_option(1)
@resume_option
@out_option
def hidden_links(data: Path, only: tuple[str, ...], seeds: int, resume: bool, out: Path) -> None:
    """A tenth of the links hidden, against 100,000 random unlinked pairs."""
    cases = {name: partial(_hidden_links, data / LINKED[name]) for name in only}
    rows = _run("links", cases, seeds, resume, out)
    print_heading(
        "Hidden links",
        rows,
        f"AUC, medians over {seeds} split(s). The rank of the SVD and the number of co-clusters "
        "are the best on the hidden links. Other libraries' groups are scored as our blocks are. "
        "The times are for a million pairs.",
    )
    median = {name: partial(rows.median, name, "links") for name in only}
    methods = "across modes", "posterior", "fit", "SVD", "co-clustering", "Louvain"
    print_table(
        [
            {"data": name}
            | {method: fixed(of(method)) for method in methods}
            | {"rank": fixed(of("rank"), 0)}
            | {"fit, s": rounded(of("fit, s")), "posterior, s": rounded(of("seconds"))}
            for name, of in median.items()
        ]
    )
    print_count(
        "The posterior beats the SVD", {n: of("SVD") - of("posterior") for n, of in median.items()}
    )
    for name in only:
        errors = [row["errors"] for row in rows.of(name, "links") if "errors" in row]
        for method in errors[0] if errors else ():
            error = np.median([one[method] for one in errors])
            click.echo(
                f"- Root mean square error of the hidden weights of {name}, {method}: {error:.3f}"
            )


def _sampled(network: BipartiteNetwork, seed: int) -> Row:
    import graph_tool.inference

    from bisbm_gt.gt.convert import to_graph

    fit = bisbm_gt.fit(network, seed=seed)
    fit.sample(8, seed=seed)  # loads the modules
    _, seconds = _timed(lambda: fit.sample(N_SAMPLES, n_sweeps=N_SWEEPS, seed=seed).probabilities)
    g, types, eweight = to_graph(network)
    b = g.new_vp("int", vals=joined(fit.partition))
    state = graph_tool.inference.BlockState(g, b=b, pclabel=types, eweight=eweight)
    graph_tool.seed_rng(seed)
    graph_tool.openmp_set_num_threads(1)
    state.multiflip_mcmc_sweep()  # fills the tables
    with measured() as theirs:
        state.multiflip_mcmc_sweep(niter=N_SWEEPS * N_CHAINS * -(-N_SAMPLES // N_CHAINS // WARM_UP))
        partitions = []
        for _ in range(N_SAMPLES):
            state.multiflip_mcmc_sweep(niter=N_SWEEPS)
            partitions.append(state.b.a.copy())
        graph_tool.inference.PartitionModeState(partitions, converge=True).get_marginal(g)
    return {"seconds": seconds, "graph-tool": theirs["cpu_seconds"]}


@answers.command()
@data_argument
@seeds_option(1)
@resume_option
@out_option
def sampling(data: Path, seeds: int, resume: bool, out: Path) -> None:
    """Membership probabilities on robertson, against graph-tool's sweeps and alignment."""
    network = bisbm_gt.read_network(data / LINKED["robertson"])
    rows = _run("sampling", {"robertson": partial(_sampled, network)}, seeds, resume, out)
    print_heading(
        "Sampling and alignment",
        rows,
        f"{N_SAMPLES} samples, {N_SWEEPS} sweeps apart, after the same warm-up, on one thread. "
        "Ours includes the quick fits that look for other modes. The sweeps differ: each of "
        "graph-tool's proposes a move for every node, and ours favour the nodes in doubt.",
    )
    ours, theirs = (rows.median("robertson", "sampling", key) for key in ("seconds", "graph-tool"))
    print_table(
        [
            {
                "ours, s": rounded(ours),
                "graph-tool, s": rounded(theirs),
                "speed-up": rounded(theirs / ours),
            }
        ]
    )


def _followed(path: Path, nested: bool, n_samples: int, seed: int) -> Row:
    network = bisbm_gt.read_network(path)
    fit, seconds = _timed(
        partial(bisbm_gt.fit_nested if nested else bisbm_gt.fit, network, seed=seed)
    )
    posterior, sampling = _timed(partial(fit.sample, n_samples, seed=seed))
    with tempfile.TemporaryDirectory() as folder:
        _, report = _timed(partial(bisbm_gt.write_report, fit, Path(folder, "report.html")))
    tracemalloc.start()
    size = fit.classify(network.matrix).nbytes
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return {
        "seconds": seconds,
        "sample / fit": sampling / seconds,
        "R-hat": posterior.r_hat,
        "between chains": posterior.disagreement,
        "between modes": posterior.mode_disagreement,
        "report / fit": report / seconds,
        "classify: peak / result": peak / size,
    }


@answers.command("after-fit")
@data_argument
@seeds_option(1)
@resume_option
@out_option
def after_fit(data: Path, seeds: int, resume: bool, out: Path) -> None:
    """What sampling, the report and classify cost, beside the fit that they follow."""
    cases = {
        "classic3, 200 samples": partial(_followed, data / "labelled/classic3.mtx.gz", False, 200),
        "nested youtube, 20 samples": partial(_followed, data / "table1/youtube.mtx.gz", True, 20),
    }
    rows = _run("after-fit", cases, seeds, resume, out)
    print_heading("After the fit", rows, f"CPU time on one thread, medians over {seeds} seed(s).")
    keys = "sample / fit", "R-hat", "between chains", "between modes", "report / fit"
    print_table(
        [
            {"data": name, "fit, s": rounded(rows.median(name, "after-fit", "seconds"))}
            | {
                key: fixed(rows.median(name, "after-fit", key), 2)
                for key in (*keys, "classify: peak / result")
            }
            for name in cases
        ]
    )


def _calibrated(options: Row, seed: int) -> Row:
    network, truth = bisbm_gt.planted_partition(seed=seed, **options)
    fit = bisbm_gt.fit(network, seed=seed)
    posterior, seconds = _timed(partial(fit.sample, seed=seed))
    chances, right = [], []
    for found, labels, true in zip(
        posterior.probabilities.values(), fit.partition, truth, strict=True
    ):
        chances += found.max(axis=1).tolist()
        right += (found.argmax(axis=1) == aligned([true], labels)[0]).tolist()
    return {
        "seconds": seconds,
        "chances": chances,
        "right": right,
        "converged": posterior.converged,
    }


@answers.command()
@seeds_option(5)
@resume_option
@out_option
def calibration(seeds: int, resume: bool, out: Path) -> None:
    """How often a node's likeliest block is its planted one, by the probability given."""
    planted = {
        "3 x 3": {"shape": (300, 300), "n_blocks": (3, 3), "mean_degree": 8, "epsilon": 0.15},
        "4 x 6": {"shape": (400, 600), "n_blocks": (4, 6), "mean_degree": 16, "epsilon": 0.15},
        "8 x 8, heavy-tailed": {
            "shape": (800, 800),
            "n_blocks": (8, 8),
            "mean_degree": 10,
            "epsilon": 0.05,
            "degree_exponent": 2.5,
        },
    }
    cases = {name: partial(_calibrated, options) for name, options in planted.items()}
    rows = _run("calibration", cases, seeds, resume, out)
    print_heading(
        "Calibration", rows, f"Share right (nodes), over {seeds} network(s) of each kind."
    )
    table = []
    for name in planted:
        runs = rows.of(name, "calibration")
        chances, right = (
            np.concatenate([run[key] for run in runs]) for key in ("chances", "right")
        )
        line = {"blocks": name, "converged": f"{sum(run['converged'] for run in runs)} of {seeds}"}
        for given in (0.5, 0.6, 0.7, 0.8, 0.9, 1.0):
            near = right[np.round(chances, 1) == given]
            line[f"given {given}"] = f"{near.mean():.2f} ({len(near):,})" if len(near) else ""
        table.append(line)
    print_table(table)
