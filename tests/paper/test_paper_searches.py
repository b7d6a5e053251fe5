"""The paper's search, the bisection and the scan."""

import math
from itertools import pairwise, product

import naive
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bisbm_gt.fitting import fit
from bisbm_gt.model.flat import Model
from bisbm_gt.model.generators import bicliques, planted_partition
from bisbm_gt.model.network import BipartiteNetwork
from bisbm_gt.model.objective import counts_objective
from bisbm_gt.model.partition import trivial_partition
from bisbm_gt.paper.engines.metropolis import Metropolis
from bisbm_gt.paper.searches.adaptive import PaperSearch, _AdaptiveSearch
from bisbm_gt.paper.searches.bisection import bisection_search
from bisbm_gt.paper.searches.scan import Scan
from bisbm_gt.registry import ENGINES, SEARCHES
from bisbm_gt.search.limits import make_limits
from bisbm_gt.search.run import Run, StopSearch

QUICK = Metropolis(sweeps=10)
each_search = pytest.mark.parametrize(
    "search",
    [PaperSearch(), bisection_search, Scan(range(1, 6), range(1, 6))],
    ids=["paper", "bisection", "scan"],
)


def run_of(network, limits=None, engine=QUICK, **fields):
    limits = limits or make_limits(network.shape)
    return Run(
        counts_objective(network, Model()),
        limits,
        np.random.default_rng(0),
        engine,
        counts=network,
        **fields,
    )


def fitted_points(path):
    return [step.n_blocks for step in path if step.fitted]


@pytest.fixture(scope="module")
def planted():
    return planted_partition((120, 120), (4, 4), mean_degree=12, epsilon=0.03, seed=1)[0]


@each_search
@pytest.mark.parametrize(
    "matrix",
    [
        [[1]],
        [[1] * 9],
        [[1]] * 9,
        [[0, 0, 0], [0, 1, 0], [0, 0, 0]],
        [[1, 1, 1, 1], [0, 0, 0, 0]],
        [[10**9, 0, 1], [0, 10**9, 0], [3, 0, 10**8]],
    ],
    ids=["edge", "row", "column", "isolated", "star", "heavy"],
)
def test_degenerate_networks_end_no_higher_than_trivial(search, matrix):
    network = BipartiteNetwork(matrix)
    run = run_of(network)
    search(run)
    assert run.record.best_length == pytest.approx(
        Model().description_length(network, run.record.best), rel=1e-9
    )
    assert run.record.best_length <= Model().description_length(
        network, trivial_partition(network.shape)
    )


@each_search
@given(naive.multigraphs(max_side=5), st.data())
def test_limits_are_honoured(search, matrix, data):
    point = [data.draw(st.integers(1, size)) for size in matrix.shape]
    limits = make_limits(
        matrix.shape,
        tuple(data.draw(st.sampled_from([None, count])) for count in point),
        total_low=data.draw(st.none() | st.integers(2, sum(point))),
        total_high=data.draw(st.none() | st.integers(sum(point), 10)),
    )
    run = run_of(BipartiteNetwork(matrix), limits)
    search(run)
    record = run.record
    assert all(limits.allows(step.n_blocks) for step in record.path)
    assert record.best_length == pytest.approx(naive.description_length(matrix, *record.best))


@each_search
def test_planted_counts_are_found_and_a_seed_repeats(search, planted):
    first, second = (fit(planted, search=search, engine=QUICK, seed=3) for _ in range(2))
    assert first.n_blocks == (4, 4)
    assert first.path == second.path
    assert len(set(fitted_points(first.path))) == len(fitted_points(first.path))


@pytest.mark.parametrize(("search", "engine"), list(product(SEARCHES, ENGINES)))
def test_any_engine_runs_under_any_search(search, engine):
    assert fit(bicliques(3, (5, 6))[0], search=search, engine=engine, seed=1).n_blocks == (3, 3)


@each_search
def test_a_users_engine_is_called_once_per_fitted_point(search):
    called = []

    class Idle:
        def improve(self, network, model, partition, rng, betas=None):
            called.append(partition.n_blocks)
            return partition

    path = fit(bicliques(3)[0], search=search, engine=Idle(), seed=1).path
    assert called == [point for point in fitted_points(path) if point != (1, 1)] != []


@pytest.mark.parametrize("h", [1, 3])
def test_the_path_goes_from_the_frontier_to_a_checked_minimum(planted, h):
    found = fit(planted, search=PaperSearch(h=h), engine=QUICK, seed=1)
    trivial, frontier, *_ = found.path
    assert trivial.n_blocks == (1, 1)
    assert min(frontier.n_blocks) == math.floor(math.sqrt(2 * planted.n_edges) / 2)
    around = set(product(*(range(count - h, count + h + 1) for count in found.n_blocks)))
    assert around <= set(fitted_points(found.path))
    merges = [(a, b) for a, b in pairwise(found.path) if not a.fitted and not b.fitted]
    assert len(merges) > 20
    assert all(sum(a.n_blocks) - sum(b.n_blocks) == 1 for a, b in merges)


def test_the_frontier_is_capped_by_a_small_side():
    network = BipartiteNetwork(np.random.default_rng(0).integers(2, size=(3, 200)))
    frontier = fit(network, search="paper", engine=QUICK, seed=1).path[1]
    assert frontier.n_blocks == (3, math.floor(math.sqrt(2 * network.n_edges) / 2))


def test_merged_through_lengths_are_exact(planted):
    run, checked = run_of(planted), []

    def visit(n_blocks, length, partition, **flags):
        checked.append(length - Model().description_length(planted, partition()))

    run.visit = visit
    PaperSearch(h=1)(run)
    assert len(checked) > 40
    assert np.abs(checked).max() < 1e-7


@pytest.mark.parametrize(("c", "delta_0"), [(3, 0.22), (1, 0.05)])
def test_the_first_outlier_sets_delta_0(planted, c, delta_0):
    search = _AdaptiveSearch(PaperSearch(c=c), run_of(planted))
    for step in (0.01, 0.02, 0.03, 0.04, 0.05, 0.09, 0.22, 0.5):
        if search.is_intolerable(step, 0.0):
            break
    assert search.delta_0 == delta_0
    assert search.is_intolerable(0.0, delta_0)
    assert not search.is_intolerable(9.0, 0.99 * delta_0)


def test_overshooting_backs_off_to_the_best_point(planted):
    search = _AdaptiveSearch(PaperSearch(alpha=0.5, h=1), run_of(planted))
    search.fit((4, 4))
    search.delta_0 = 0.2
    too_far = search.fitter.fit_at((2, 2)).partition
    assert search.local_minimum_check(too_far) == (True, (4, 4))
    assert search.delta_0 == 0.1


@pytest.mark.parametrize("changed", [{"n_m": 2}, {"sigma": 1.5}, {"c": 100}])
def test_parameters_change_the_path(planted, changed):
    default, other = (
        fit(planted, search=PaperSearch(h=1, **options), engine=QUICK, seed=1).path
        for options in ({}, changed)
    )
    assert default != other


def test_bisection_fits_few_totals_and_both_neighbours_of_its_best(planted):
    found = fit(planted, search="bisection", engine=QUICK, seed=1)
    totals = [sum(point) for point in fitted_points(found.path)]
    assert {7, 8, 9} <= set(totals)
    assert len(set(totals)) == len(totals) < 15


def test_a_scan_fits_its_rectangle_within_the_grid():
    found = fit(np.eye(3), search=Scan(range(2, 9), [2, 1]), seed=1)
    assert fitted_points(found.path) == [(2, 1), (2, 2), (3, 1), (3, 2)]
    with pytest.raises(ValueError, match="no point"):
        fit(np.eye(3), search=Scan([1], [1]), n_blocks=(2, None))


@each_search
def test_the_watcher_can_stop_a_search_within_an_engine(search, planted):
    calls = []

    def watcher(n_blocks, length):
        calls.append(n_blocks)
        if len(calls) == 5:
            raise StopSearch

    limits = make_limits(planted.shape, (3, 3))
    run = run_of(planted, limits, Metropolis(sweeps=10**15), watcher=watcher)
    with pytest.raises(StopSearch):
        search(run)
    assert run.record.best.n_blocks == (3, 3)


@each_search
def test_what_cannot_be_honoured_is_refused(search, planted):
    with pytest.raises(ValueError, match="effort='fast'"):
        search(run_of(planted, effort="fast"))
    limits = make_limits(planted.shape, classes=trivial_partition(planted.shape))
    with pytest.raises(ValueError, match="classes"):
        search(run_of(planted, limits))


@pytest.mark.parametrize(
    ("make", "options", "error"),
    [
        (PaperSearch, {"n_m": 0}, ValueError),
        (PaperSearch, {"sigma": 1}, ValueError),
        (PaperSearch, {"alpha": 1}, ValueError),
        (PaperSearch, {"c": math.inf}, ValueError),
        (PaperSearch, {"h": 1.5}, TypeError),
        (Scan, {"rows": 3, "cols": [1]}, TypeError),
        (Scan, {"rows": range(3), "cols": [1]}, ValueError),
        (Scan, {"cols": [], "rows": [1]}, ValueError),
    ],
)
def test_bad_parameters_are_named(make, options, error):
    with pytest.raises(error, match=next(iter(options))):
        make(**options)
