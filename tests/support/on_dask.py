"""Run by test_dask.py: fits on a real cluster on loopback. Prints what it saw as JSON."""

import importlib.util
import json
import os
import signal
import sys
from functools import partial
from pathlib import Path

import scipy.io
from click.testing import CliRunner
from distributed import Client, LocalCluster
from joblib import parallel_config

from bisbm_gt.cli import cli
from bisbm_gt.compare import compare_models
from bisbm_gt.fitting import fit
from bisbm_gt.model.generators import planted_partition
from bisbm_gt.search.anneal import anneal_search


def search_and_kill_one_worker(folder, client_pid, run):
    """The third run to start on a worker takes that worker down, once."""
    if os.getpid() != client_pid:
        for slot in range(3):
            try:
                (folder / f"started-{slot}").touch(exist_ok=False)
            except FileExistsError:
                continue
            if slot == 2:
                run.watcher = lambda *seen: os.kill(os.getpid(), signal.SIGKILL)
            break
    anneal_search(run)


def search_and_kill_every_worker(run):
    os.kill(os.getpid(), signal.SIGKILL)


def error_of_a_fatal_run(network):
    try:
        with parallel_config(backend="dask"):
            fit(network, search=search_and_kill_every_worker, n_init=2, n_jobs=-1)
    except ChildProcessError as error:
        return str(error)


def outcomes(network, folder):
    search = partial(search_and_kill_one_worker, folder, os.getpid())
    result = fit(network, search=search, seed=1, n_init=6, effort="fast")
    models = ["biSBM", "nested"] + ["SBM"] * bool(importlib.util.find_spec("graph_tool"))
    frame = compare_models(network, models=models, seed=1, effort="fast").to_frame()
    return {
        "fit": [result.row_labels.tolist(), result.description_length, str(result.landscape)],
        "compare": frame.description_length.to_dict(),
    }


def commands(folder, store, *flags):
    shared = ["--runs=2", "--effort=fast", "--seed=1", *flags]
    table = [
        "table",
        str(folder / "networks"),
        "--models=biSBM,nested",
        f"--store={folder / store}",
    ]
    fit_file = ["fit", str(folder / "networks/planted.mtx"), "--json"]
    runs = [CliRunner().invoke(cli, [*command, *shared]) for command in (table, fit_file)]
    return [[run.exit_code, run.stdout] for run in runs]


def main(folder):
    network = planted_partition((80, 80), (5, 5), mean_degree=7, epsilon=0.04, seed=1)[0]
    (folder / "networks").mkdir()
    scipy.io.mmwrite(folder / "networks/planted.mtx", network.matrix)
    seen = {"local": outcomes(network, folder), "local commands": commands(folder, "local")}
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        protocol="tcp://",
        dashboard_address=None,
        # Even without a dashboard the scheduler serves HTTP, by default on a fixed port.
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "allowed_failures": 1},
        local_directory=folder,
    )
    with cluster, Client(cluster) as client:
        before = set(client.run(os.getpid).values())
        with parallel_config(backend="dask"):
            seen["cluster"] = outcomes(network, folder)
        client.wait_for_workers(2, timeout=120)
        seen["workers lost"] = len(before - set(client.run(os.getpid).values()))
        done = cluster.scheduler.n_tasks
        address = cluster.scheduler_address
        seen["cluster commands"] = commands(folder, "remote", f"--scheduler={address}")
        seen["tasks of the commands"] = cluster.scheduler.n_tasks - done
        seen["fatal run"] = error_of_a_fatal_run(network)
    print(json.dumps(seen))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
