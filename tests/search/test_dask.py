"""A real Dask cluster, confined to loopback."""

import json
import os
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

import bisbm_gt
from bisbm_gt.cli import cli, running

pytest.importorskip("distributed", reason="Dask is not installed")

# Loaded by every process of the cluster. Left to itself, Dask finds its own address by aiming a
# socket at a public host; this stops any such call before it is made.
LOOPBACK_ONLY = """
import os, sys

def refuse_other_hosts(event, arguments):
    if event in ("socket.bind", "socket.connect", "socket.sendto"):
        host = arguments[1][0] if isinstance(arguments[1], tuple) else "127.0.0.1"
    elif event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[0]
    else:
        return
    with open(os.environ["HOSTS_LOG"], "a") as log:
        print(host, file=log)
    if host not in ("127.0.0.1", "::1"):
        raise RuntimeError(f"{event} to {host!r}")

sys.addaudithook(refuse_other_hosts)
"""


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    (folder / "sitecustomize.py").write_text(LOOPBACK_ONLY)
    paths = [str(folder), str(Path(bisbm_gt.__file__).parents[1]), os.getenv("PYTHONPATH", "")]
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(filter(None, paths)),
        "HOSTS_LOG": str(folder / "hosts"),
    }
    script = [sys.executable, Path(__file__).parents[1] / "support/on_dask.py", folder]
    done = subprocess.run(script, env=environment, capture_output=True, text=True, timeout=500)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout) | {"hosts": set((folder / "hosts").read_text().splitlines())}


def test_results_equal_local_ones_though_a_worker_is_killed_mid_run(seen):
    assert seen["workers lost"] == 1
    assert seen["cluster"] == seen["local"]


def test_a_run_that_keeps_killing_its_worker_is_an_error(seen):
    assert "killed the worker" in seen["fatal run"]


def test_the_commands_run_on_the_scheduler(seen):
    assert [status for status, _ in seen["cluster commands"]] == [0, 0]
    assert seen["cluster commands"] == seen["local commands"]
    assert seen["tasks of the commands"] == 6


def test_the_cluster_stays_on_loopback(seen):
    assert seen["hosts"] - {"::1"} == {"127.0.0.1"}


def test_a_scheduler_that_does_not_answer_is_an_error(monkeypatch):
    monkeypatch.setattr(running, "CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        result = CliRunner().invoke(cli, ["compare", "unread.csv", "--scheduler", address])
    assert result.exit_code == 1
    assert f"No Dask scheduler answers at '{address}'" in result.stderr
