"""Restarts, parallel backends, progress, the time limit and Ctrl-C."""

import _thread
import multiprocessing
import pickle
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from types import SimpleNamespace

import joblib
import numpy as np
import pytest

from bisbm_gt.fitting import FitInterrupted, fit, fit_nested
from bisbm_gt.model.generators import bicliques, planted_partition
from bisbm_gt.model.partition import as_partition
from bisbm_gt.search import restarts
from bisbm_gt.search.parallel import run_seed
from bisbm_gt.search.progress import Progress

CLIQUES, PLANTED = bicliques(3, size=(5, 5))


@pytest.fixture(scope="module")
def rugged():
    """Runs on it end in different optima."""
    return planted_partition((150, 150), (8, 8), mean_degree=8, epsilon=0.03, seed=2)[0]


def essence(result):
    levels = [(level.row_labels.tolist(), level.col_labels.tolist()) for level in result.levels]
    return levels, result.description_length, result.landscape, result.path


def visit(run, partition):
    length = run.model.description_length(run.network, partition)
    run.visit(partition.n_blocks, length, lambda: partition)


def endless(run):
    for _ in range(6000):
        visit(run, PLANTED)
        time.sleep(0.005)
    raise AssertionError("the search was never stopped")


@pytest.mark.parametrize("function", [fit, fit_nested])
def test_restarts_keep_the_best_of_single_runs(rugged, function):
    runs = [function(rugged, effort="fast", seed=run_seed(5, run)) for run in range(4)]
    assert runs[0].seed == 5
    assert len({str(run.landscape) for run in runs}) == 4
    best = function(rugged, effort="fast", seed=5, n_init=4)
    assert best.seed == 5
    assert best.description_length == pytest.approx(min(run.description_length for run in runs))
    assert best.path in [run.path for run in runs]
    assert best.landscape == {
        point: min(run.landscape.get(point, np.inf) for run in runs)
        for point in set().union(*(run.landscape for run in runs))
    }


@pytest.mark.parametrize("function", [fit, fit_nested])
@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_the_result_does_not_depend_on_n_jobs(rugged, function, backend):
    options = {"effort": "fast", "seed": 7, "n_init": 4}
    with joblib.parallel_config(backend=backend):
        parallel = function(rugged, n_jobs=2, progress=True, **options)
    assert essence(parallel) == essence(function(rugged, **options))


def test_a_tie_goes_to_the_first_run_even_if_it_ends_last():
    second_has_ended = threading.Event()
    first_draw = np.random.default_rng(1).random()

    def search(run):
        is_first = run.rng.random() == first_draw
        if is_first:
            assert second_has_ended.wait(30)
            time.sleep(0.05)
        rows = np.arange(15) // 5 == (0 if is_first else 2)
        run.visit((2, 1), 0.0, lambda: as_partition(rows, [0] * 15, (15, 15)))
        second_has_ended.set()

    assert fit(CLIQUES, search=search, seed=1, n_init=2, n_jobs=2).row_labels[0] == 1


@pytest.mark.parametrize("options", [{"effort": "fast"}, {"effort": "fast", "q_table": "legacy"}])
def test_fits_in_concurrent_threads_equal_serial_ones(options):
    def run(seed):
        network = planted_partition((40 + 20 * seed, 50), (3, 3), epsilon=0.1, seed=seed)[0]
        return essence(fit(network, seed=seed, **options))

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(run, range(4))) == [run(seed) for seed in range(4)]


def test_progress_shows_block_counts_and_length_on_standard_error(capsys):
    result = fit(CLIQUES, seed=1, n_init=2, progress=True)
    out, err = capsys.readouterr()
    assert out == ""
    assert "100%" in err
    assert f"best so far: 3 x 3 blocks, description length {result.description_length:,.1f}" in err
    fit(CLIQUES, seed=1, n_init=2)
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_max_time_ends_all_runs_with_the_best_so_far(n_jobs):
    result = fit(CLIQUES, search=endless, max_time=0.05, n_init=50, n_jobs=n_jobs)
    assert (result.n_blocks, result.interrupted) == ((3, 3), True)


@pytest.mark.parametrize("function", [fit, fit_nested])
@pytest.mark.parametrize("n_blocks", [None, (2, 3)])
def test_the_shortest_time_limit_still_gives_a_fit_within_the_limits(rugged, function, n_blocks):
    result = function(rugged, max_time=1e-9, n_blocks=n_blocks, seed=1, n_init=3)
    assert result.interrupted
    if n_blocks:
        assert result.n_blocks == n_blocks
    else:
        assert result.description_length <= result.trivial_description_length + 1e-9


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_no_run_is_dispatched_after_the_deadline(monkeypatch, n_jobs):
    clock, dispatched, run_once = SimpleNamespace(time=lambda: 0.0), [], restarts._run_once

    def run_then_pass_the_deadline(*args):
        attempt = run_once(*args)
        dispatched.append(attempt.index)
        if attempt.index >= 5:
            clock.time = lambda: 2.0
        return attempt

    monkeypatch.setattr(restarts, "time", clock)
    monkeypatch.setattr(restarts, "_run_once", run_then_pass_the_deadline)
    search = partial(visit, partition=PLANTED)
    result = fit(CLIQUES, search=search, max_time=1, n_init=1000, n_jobs=n_jobs)
    assert (result.n_blocks, result.interrupted) == ((3, 3), True)
    assert 6 <= len(dispatched) < 20


def test_a_time_limit_that_is_not_reached_changes_nothing(rugged):
    limited = fit(rugged, seed=1, effort="fast", max_time=1e6)
    assert not limited.interrupted
    assert essence(limited) == essence(fit(rugged, seed=1, effort="fast"))


@pytest.mark.parametrize("n_init, n_jobs", [(1, 1), (9, 1), (9, 2)])
def test_ctrl_c_carries_the_best_of_the_unfinished_runs(n_init, n_jobs):
    press, started, ended = threading.Lock(), [], threading.Semaphore(0)

    def search(run):
        started.append(run)
        try:
            visit(run, PLANTED)
            if press.acquire(blocking=False):
                time.sleep(0.05)
                _thread.interrupt_main()
            endless(run)
        finally:
            ended.release()

    with pytest.raises(FitInterrupted) as caught:
        fit(CLIQUES, search=search, n_init=n_init, n_jobs=n_jobs, seed=4)
    assert isinstance(caught.value, KeyboardInterrupt)
    result = pickle.loads(pickle.dumps(caught.value)).fit
    assert (result.n_blocks, result.interrupted, result.seed) == ((3, 3), True, 4)
    assert all(ended.acquire(timeout=20) for _ in started)
    assert len(started) <= n_jobs


def test_ctrl_c_before_any_allowed_partition_is_a_plain_interrupt():
    def search(run):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        fit(CLIQUES, search=search, n_blocks=(2, 2))
    assert not isinstance(caught.value, FitInterrupted)
    with pytest.raises(FitInterrupted) as caught:
        fit(CLIQUES, search=search)
    assert caught.value.fit.n_blocks == (1, 1)


def test_ctrl_c_keeps_the_best_hierarchy(monkeypatch):
    keep = restarts.Attempt.keep

    def keep_then_interrupt(attempt, hierarchy):
        keep(attempt, hierarchy)
        if len(hierarchy) > 2:
            raise KeyboardInterrupt

    monkeypatch.setattr(restarts.Attempt, "keep", keep_then_interrupt)
    with pytest.raises(FitInterrupted) as caught:
        fit_nested(bicliques(24, size=(6, 6))[0], seed=1, effort="fast")
    assert len(caught.value.fit.levels) > 2
    assert caught.value.fit.interrupted


def test_an_error_in_one_run_ends_the_others():
    first, stopped = threading.Lock(), threading.Event()
    both_running = threading.Barrier(2, timeout=30)

    def search(run):
        both_running.wait()
        if first.acquire(blocking=False):
            raise ValueError("a faulty search")
        try:
            endless(run)
        finally:
            stopped.set()

    with pytest.raises(ValueError, match="a faulty search"):
        fit(CLIQUES, search=search, n_init=2, n_jobs=2)
    assert stopped.wait(20)


@pytest.fixture(scope="module")
def batched():
    """Large enough for its sweeps to go in batches."""
    return planted_partition((3000, 3000), (12, 12), mean_degree=25, epsilon=0.1, seed=0)[0]


@pytest.mark.parametrize("likelihood", ["counts", "geometric"])
@pytest.mark.parametrize("function", [fit, fit_nested])
def test_threads_inside_one_run_do_not_change_it(batched, function, likelihood):
    one, two = (
        function(batched, likelihood=likelihood, effort="fast", seed=1, n_jobs=n_jobs)
        for n_jobs in (1, 2)
    )
    assert one.description_length == two.description_length
    assert (one.row_labels == two.row_labels).all() and (one.col_labels == two.col_labels).all()


def threaded_length(network):
    return fit(network, effort="fast", seed=1, n_jobs=2).description_length


@pytest.mark.filterwarnings("ignore:.*use of fork")
def test_a_child_forked_after_a_threaded_fit_fits_with_threads(batched):
    expected = threaded_length(batched)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(threaded_length, [batched]).get(timeout=120) == expected


@pytest.mark.parametrize("function", [fit, fit_nested])
def test_the_share_done_rises_within_a_run(rugged, function, monkeypatch):
    shares = []
    monkeypatch.setattr(Progress, "advance_to", lambda _, share: shares.append(share))
    function(rugged, seed=1, progress=True)
    assert shares == sorted(shares) and shares[-1] == 1
    assert len({round(share, 1) for share in shares}) > 4
