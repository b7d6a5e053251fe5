"""The guided sweeps, the modes, and the time limit."""

import itertools
import json
import math
import pickle
from collections import Counter

import naive
import numpy as np
import pytest
from click.testing import CliRunner
from given_fits import given_fit
from scipy.special import softmax

import bisbm_gt
from bisbm_gt._kernels.guided import GuidedSweeps
from bisbm_gt.cli import show
from bisbm_gt.exceptions import ConvergenceWarning
from bisbm_gt.posterior import sampling
from bisbm_gt.posterior.chains import layout_for, new_chain
from bisbm_gt.search.sparse import labelling_of

MODULES = np.kron(np.eye(3), np.ones((10, 8)))


def test_guided_sweeps_sample_the_enumerated_posterior_while_blocks_open_and_close():
    """The lists are arbitrary. They repeat an anchor, and one names its own node."""
    matrix = np.array([[3, 1], [2, 0], [0, 2], [1, 1]])
    start = given_fit(matrix, [0, 0, 1, 1], [0, 1])._result
    chain, seen = new_chain(start, layout_for(start), 1), Counter()
    anchors, weights = [[1, 2, 3], [0, 2, 2], [0, 1, 3], [0, 3, 1]], [[0.7, 0.2, 0.1]] * 4
    sweeps = GuidedSweeps(range(4), [0.5] * 4, anchors, weights, 1.0, True)
    for _ in range(5000):
        for _ in range(100):
            sweeps.sweep(chain)
        first = {}
        rows = labelling_of(chain.state)[0].tolist()
        seen[tuple(first.setdefault(block, len(first)) for block in rows)] += 1
    states = [tuple(rows) for rows in naive.set_partitions(4)]
    expected = softmax([-naive.description_length(matrix, rows, [0, 1]) for rows in states])
    assert abs(np.array([seen[rows] for rows in states]) / 5000 - expected).sum() / 2 < 0.05


def test_a_fit_in_the_only_mode_finds_no_other():
    posterior = bisbm_gt.fit(MODULES, seed=1, effort="fast").sample(40, seed=1)
    assert posterior.converged and not posterior.interrupted
    assert posterior.mode_disagreement == pytest.approx(0, abs=0.01)
    assert "Other starts" not in posterior.summary()


def test_a_better_mode_is_reported_apart_from_the_certainty_within_the_fits():
    sizes = [6, 6, 14]  # joining a small module with the large one is the worse choice
    rows = np.arange(3).repeat(sizes)
    stuck = given_fit(5 * (rows[:, None] == rows), rows == 0, rows == 0).coarsen(2, 2)
    with pytest.warns(ConvergenceWarning, match="Another start found a partition"):
        posterior = stuck.sample(40, seed=1)
    assert posterior.confidence["row"].min() == 1
    assert posterior.disagreement == 0
    assert posterior.mode_disagreement == pytest.approx(6 / 26)
    assert "a further 23% of the nodes" in posterior.summary()
    assert pickle.loads(pickle.dumps(posterior)).mode_disagreement == posterior.mode_disagreement


@pytest.mark.filterwarnings("ignore::bisbm_gt.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("across_modes", [False, True])
@pytest.mark.parametrize("ticks", [0.5, 2000])
def test_the_time_limit_keeps_the_samples_so_far(monkeypatch, ticks, across_modes):
    fit = bisbm_gt.fit(MODULES, seed=1, effort="fast")
    monkeypatch.setattr(sampling.time, "monotonic", itertools.count().__next__)
    posterior = fit.sample(10**6, seed=1, max_time=ticks, across_modes=across_modes)
    assert posterior.interrupted and "time limit" in posterior.summary()
    assert math.isnan(posterior.mode_disagreement)
    assert 0 < len(posterior.description_lengths) == len(posterior.samples["row"]) < 200
    assert posterior.confidence["row"].mean() > 0.9


def test_progress_is_shown_and_changes_nothing(capsys):
    fit = bisbm_gt.fit(MODULES, seed=1, effort="fast")
    shown = fit.sample(16, seed=1, progress=True)
    assert "100%" in capsys.readouterr().err
    assert np.array_equal(shown.description_lengths, fit.sample(16, seed=1).description_lengths)
    assert not capsys.readouterr().err


@pytest.mark.parametrize("bad", [{"max_time": 0}, {"max_time": "1"}, {"across_modes": "yes"}])
def test_bad_arguments_are_named(bad):
    with pytest.raises((TypeError, ValueError), match=next(iter(bad))):
        given_fit(MODULES, [0] * 30, [0] * 24).sample(**bad)


def test_the_command_line_limits_the_sampling(tmp_path):
    path = str(tmp_path / "modules.bisbm")
    bisbm_gt.fit(MODULES, seed=1, effort="fast").save(path)
    limited = [path, "--max-time", "1e-9"]
    assert "belong to --uncertainty" in CliRunner().invoke(show.command, limited).output
    output = CliRunner().invoke(show.command, [*limited, "--uncertainty", "--json"]).stdout
    found = json.loads(output[output.index("{") :])["uncertainty"]
    assert found["interrupted"] and found["mode_disagreement"] is None
