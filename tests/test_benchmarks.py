"""The benchmarks' bookkeeping, on rows whose right summary is known, and one real small run."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import bisbm_gt
from benchmarks.harness import Rows, Trial, run_trials
from benchmarks.markdown import print_count, print_ratios
from benchmarks.measure import measured

ROOT = Path(__file__).resolve().parents[1]


def trial(method, seed, seconds):
    return Trial("net", method, seed, None, lambda: {"seconds": seconds})


def test_rows_are_appended_and_reused_only_on_request(tmp_path):
    raw = tmp_path / "raw.jsonl"
    run_trials([trial("ours", 1, 1.0), trial("ours", 2, 9.0)], raw, resume=False)
    trials = [trial("ours", seed, 2.0) for seed in (1, 2, 3)] + [trial("theirs", 1, 10.0)]
    resumed = run_trials(trials, raw, resume=True)
    assert [row["seconds"] for row in resumed.of("net", "ours")] == [1.0, 9.0, 2.0]
    assert resumed.speedup("net", "ours", "theirs") == 5.0
    assert resumed.speedup("net", "ours", "absent") is None

    run_trials(trials, raw, resume=False)
    assert [row["seconds"] for row in Rows.read(raw).of("net", "ours")] == [2.0] * 3
    assert len(raw.read_text().splitlines()) == 8


def test_summaries_name_the_misses_and_the_extremes(capsys):
    print_count("Close", {"a": 0.005, "b": 0.02, "c": -1.0, "d": None}, allowed=0.005)
    print_ratios("Faster", {"a": 32.0, "b": 2.0, "c": None})
    assert capsys.readouterr().out.splitlines() == [
        "- Close: 2 of 3 (not b +0.02).",
        "- Faster: geometric mean 8.00 over 2, from 2.00 (b) to 32.0 (a).",
    ]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can reset the peak")
def test_peak_memory_sees_what_was_freed_again():
    with measured() as idle:
        pass
    with measured() as busy:
        np.ones(100_000_000, np.uint8)
    assert 90 < busy["peak_mb"] - idle["peak_mb"] < 150


def test_the_flat_benchmark_reports_the_fits(shared_data, published, tmp_path):
    def benchmark(*arguments):
        command = [sys.executable, "-m", "benchmarks", *map(str, arguments)]
        return subprocess.check_output(command, cwd=ROOT, text=True)

    folder, raw = shared_data / "table1", tmp_path / "flat-legacy.jsonl"
    printed = benchmark("flat", folder, "--only=joern", "--alone", "--seeds=1", "--out", tmp_path)
    network = published("joern")
    expected = (
        bisbm_gt.fit(network, q_table="legacy", seed=1001).description_length / network.n_edges
    )
    rows = {row["method"]: row for row in map(json.loads, raw.read_text().splitlines())}
    assert rows["default"]["per_edge"] == expected
    assert f"{expected:.4f}" in printed
    assert " 2.64 |" in printed  # the paper's value

    benchmark("plot", raw, tmp_path / "plot.png", "--min-edges=1")
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
