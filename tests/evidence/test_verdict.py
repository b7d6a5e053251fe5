"""The cases of the verdict, and the best split."""

import json
import warnings

import numpy as np
import pytest

from benchmarks.significance import uneven
from bisbm_gt import BipartiteNetwork, fit, fit_multipartite, fit_nested
from bisbm_gt.cli import main
from bisbm_gt.cli.as_json import as_json
from bisbm_gt.evidence.significance import RectangleTest
from bisbm_gt.model.layers import layered

pytestmark = pytest.mark.filterwarnings("ignore::bisbm_gt.MisfitWarning")

# Two cliques that are plain to see, and too small to pay for themselves.
SLIGHT = np.kron(np.eye(2), np.ones((4, 3)))


def test_planted_groups_go_beyond_abundance():
    verdict = fit(uneven("Poisson", (40, 50), 0, contrast=8), seed=1, effort="fast").verdict
    assert verdict.case == "groups" and verdict.significance.p_value == 0.01
    assert "go beyond" in str(verdict)


def test_groups_in_lumpy_noise_do_not():
    found = fit(uneven("negative binomial", (30, 50), 0), seed=1, effort="fast")
    assert min(found.n_blocks) > 1 and found.verdict.case == "abundance"
    assert not found.verdict.is_significant


def test_classes_of_abundance_miss_the_structure_that_is_there():
    table = uneven("negative binomial", (60, 90), 0, contrast=8)
    classes = [
        np.argsort(np.argsort(table.sum(axis))) * 4 // table.shape[1 - axis] for axis in (1, 0)
    ]
    verdict = fit(table, pinned=classes, seed=1, effort="fast").verdict
    assert verdict.case == "abundance" and verdict.is_significant
    assert "miss it" in str(verdict)


def test_even_noise_is_nothing():
    assert fit(np.random.default_rng(0).poisson(1, (20, 30)), seed=1).verdict.case == "nothing"


def test_southern_women_have_two_cliques_that_cannot_pay(published):
    found = fit(published("southern-women"), seed=1)
    split, verdict = found.best_split(), found.verdict
    assert found.n_blocks == (1, 1) and verdict.case == "slight"
    assert found.significance().p_value <= 0.01
    assert verdict.shortfall == pytest.approx(split.description_length - found.description_length)
    assert split.n_blocks == verdict.split_blocks and split.n_blocks[0] == 2
    # The women on whom the analyses in Freeman's survey of 2003 agree.
    assert len({*split.row_labels[:7]}) == len({*split.row_labels[9:15]}) == 1
    assert split.row_labels[0] != split.row_labels[9]


@pytest.mark.parametrize("fitter", [fit, fit_nested])
def test_the_json_has_the_split_of_slight_structure(fitter):
    found = fitter(SLIGHT, seed=1)
    verdict = json.loads(as_json(found))["verdict"]
    assert verdict["case"] == "slight" and verdict["p_value"] <= 0.05
    assert verdict["best_split"]["shortfall"] > 0
    assert verdict["best_split"]["row_labels"] in ([0] * 4 + [1] * 4, [1] * 4 + [0] * 4)


def test_the_summary_opens_with_the_verdict_and_lists_the_split():
    found = fit(SLIGHT, seed=1)
    for text in (" ".join(found.summary().split()), found._repr_html_()):
        assert text.index(str(found.verdict)) < text.index("Description length")
        assert "support no groups" not in text
        assert text.index("those of best_split()") < text.index("R1")


def test_the_command_line_takes_draws_and_writes_the_split(tmp_path, capsys):
    np.savetxt(table := tmp_path / "table.txt", SLIGHT, "%d")
    arguments = ["fit", str(table), "--seed=1", "--draws=39", "--best-split", "--json"]
    with pytest.raises(SystemExit, match="0"):
        main(arguments)
    printed = json.loads(capsys.readouterr().out)
    assert printed["verdict"]["n_draws"] == 39 and printed["n_blocks"] == [2, 2]


def test_a_fit_that_was_held_to_one_block_is_told_of_the_shorter_split():
    verdict = fit(np.kron(np.eye(3), np.ones((6, 8))), n_blocks=(1, 1), seed=1).verdict
    assert verdict.shortfall < 0 and "which this fit misses" in str(verdict)


def test_the_best_split_keeps_pins_and_needs_two_nodes():
    split = fit(SLIGHT, pinned={0: "a", 7: "a"}, seed=1).best_split()
    assert split.row_labels[0] == split.row_labels[7] and min(split.n_blocks) == 2
    with pytest.raises(ValueError, match="single node"):
        fit([[1, 2, 3]], seed=1).best_split()


def test_several_types_get_a_verdict_and_a_split():
    cliques = np.kron(np.eye(3), np.ones((6, 8)))
    found = fit_multipartite({("a", "b"): cliques, ("a", "c"): np.ones((18, 4))}, seed=1)
    assert found.verdict.case == "groups"
    assert set(found.labels["c"]) == {0} and set(found.best_split().labels["c"]) == {0, 1}


@pytest.mark.parametrize(("contrast", "is_significant"), [(1, False), (8, True)])
def test_each_layer_has_its_own_abundances(contrast, is_significant):
    layers = {
        seed: BipartiteNetwork(uneven("Poisson", (30, 40), seed, contrast)) for seed in (1, 2)
    }
    verdict = fit(layered(layers), seed=1, effort="fast").verdict
    assert verdict.is_significant == (verdict.case == "groups") == is_significant


def test_groups_that_no_single_layer_shows_are_not_dismissed():
    layers = {seed: BipartiteNetwork(uneven("Poisson", (30, 40), seed)) for seed in (1, 2)}
    verdict = fit(layered(layers), n_blocks=(2, 2), seed=1, effort="fast").verdict
    assert verdict.case == "untested" and "within the layers (p = " in str(verdict)


def test_a_fit_runs_no_test_and_the_verdict_follows_the_last(monkeypatch):
    with monkeypatch.context() as patched, warnings.catch_warnings(action="ignore"):
        patched.delattr(RectangleTest, "__init__")
        found = fit(np.kron(np.eye(3), np.ones((6, 8))), seed=1)
    monkeypatch.setattr(RectangleTest, "run_if_cheap", lambda *_: None)
    assert found.verdict.case == "untested"
    test = found.significance(19, seed=3)
    assert found.verdict.significance is test is found.coarsen(2, 2).verdict.significance


@pytest.mark.parametrize("n_draws", [0, 2.5, "many"])
def test_the_number_of_draws_is_checked(n_draws):
    with pytest.raises((ValueError, TypeError), match="n_draws"):
        fit(SLIGHT, seed=1).significance(n_draws)


def test_an_interrupted_fit_is_tested_only_on_request():
    stopped = fit(np.kron(np.eye(2), np.ones((8, 6))), seed=1, max_time=1e-9)
    assert stopped.interrupted
    assert "not known yet" in stopped.summary()
    assert (stopped.verdict.case, stopped.verdict.significance) == ("untested", None)
    stopped.significance(39, seed=1)
    assert stopped.verdict.is_significant
