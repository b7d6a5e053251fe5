"""Tasks on each of joblib's local backends. test_dask.py has the cluster."""

import os
import signal
import threading
import warnings
from functools import partial

import pytest
from joblib import parallel_config

import bisbm_gt
from bisbm_gt.search import parallel
from bisbm_gt.search.parallel import as_finished


def results(tasks, n_jobs, prefer="processes"):
    with as_finished(tasks, n_jobs, prefer) as finished:
        return list(finished)


@pytest.mark.filterwarnings("ignore:.*use of fork")
def test_the_multiprocessing_backend_gives_the_same_fit():
    network, _ = bisbm_gt.planted_partition((30, 30), (3, 3), mean_degree=6, epsilon=0.1, seed=1)
    fit = partial(bisbm_gt.fit, network, seed=1, n_init=3, effort="fast")
    with parallel_config(backend="multiprocessing"):
        processes = results([os.getpid] * 5, 2)
        elsewhere = fit(n_jobs=2)
    assert len(processes) == 5 and os.getpid() not in processes
    assert (elsewhere.row_labels == fit().row_labels).all()
    assert elsewhere.landscape == fit().landscape


def test_no_warning_filter_is_left_or_lost():
    before = list(warnings.filters)
    with as_finished([int] * 4, 1, "processes") as finished:
        warnings.filterwarnings("ignore", "the caller's own")
        next(finished)
    assert warnings.filters[1:] == before


def test_leaving_early_is_silent_and_drops_the_rest(recwarn):
    tasks = iter([int] * 100_000)
    with as_finished(tasks, 2, "threads") as finished:
        next(finished)
    assert list(tasks) and not recwarn


def test_a_killed_worker_is_a_plain_error():
    with pytest.raises(ChildProcessError, match="lack of memory"):
        results([partial(signal.raise_signal, signal.SIGKILL)] * 2, 2)


def test_one_task_starts_no_worker():
    assert results([threading.get_ident], 8, "threads") == [threading.get_ident()]


def test_all_cores_means_no_more_processes_than_memory_holds(monkeypatch):
    monkeypatch.setattr(parallel, "BYTES_PER_PROCESS", 2**60)
    assert results([os.getpid] * 2, -1) == [os.getpid()] * 2
