"""`likelihood="auto"` finds the groups that are there, and a misfit is said aloud."""

import json
import warnings

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from benchmarks.abundance import COUNT_NOISES
from benchmarks.likelihoods import KINDS, draw, is_recovered
from benchmarks.significance import uneven
from bisbm_gt import (
    BipartiteNetwork,
    Fit,
    FitInterrupted,
    compare_models,
    description_length,
    fit,
    fit_nested,
    read_network,
)
from bisbm_gt.cli import cli
from bisbm_gt.model.candidates import candidates
from bisbm_gt.model.facts import histogram_cost
from bisbm_gt.model.flat import Model
from bisbm_gt.model.partition import as_partition
from bisbm_gt.options import Options

QUICK = {"effort": "fast", "seed": 1}


def with_labels(matrix, rows, cols, likelihood="counts"):
    network = BipartiteNetwork(matrix)
    blocks = as_partition(rows, cols, network.shape)
    return Fit(network, blocks, Model(likelihood=likelihood), seed=None, options={})


@pytest.mark.parametrize("kind", KINDS)
def test_noise_has_no_groups(kind):
    noise = draw(kind, 1, planted=False, shape=(40, 30))
    assert fit(noise, likelihood="auto", **QUICK).n_blocks == (1, 1)


@pytest.mark.parametrize(
    "kind, likelihood",
    [
        ("Poisson counts", "counts"),
        ("negative binomial counts", "abundance"),
        ("half stars", "ratings"),
        ("weights that follow abundance", "relative"),
        ("gamma biomass", "relative"),
        ("0/1 with a quadrant missing", "categorical"),
        ("normal table", "normal"),
    ],
)
def test_planted_groups_are_found_under_the_right_likelihood(kind, likelihood):
    matrix = draw(kind, 0, planted=True)
    found = fit(matrix, likelihood="auto", **QUICK)
    assert (found.model.likelihood, is_recovered(found)) == (likelihood, True)
    scored = description_length(matrix, *found.partition, likelihood=likelihood)
    assert found.compared[likelihood] == pytest.approx(scored)
    totals = [length + found.charges[name] for name, length in found.compared.items()]
    assert totals == sorted(totals)
    assert description_length(matrix, *found.partition, likelihood="auto") == scored


@pytest.mark.parametrize("side", [15, 200])
def test_a_block_per_node_does_not_win_on_dense_lumps(side):
    lumps = np.random.default_rng(0).negative_binomial(1, 0.1, (side, side))
    alone, together = (as_partition(b, b, lumps.shape) for b in (range(side), [0] * side))
    by_name = {one.name: one for one in candidates(BipartiteNetwork(lumps), Model())}
    assert by_name["geometric"].length([together]) < by_name["counts"].length([alone])
    assert "lumpy" in with_labels(lumps, *alone).warnings[0]


def test_a_density_does_not_win_through_ties():
    rng = np.random.default_rng(0)
    ones = np.where(rng.random((40, 30)) < 0.9, 1, rng.integers(2, 40, (40, 30)))
    assert fit(ones, likelihood="auto", **QUICK).model.likelihood == "octaves"
    tied = with_labels(ones, np.arange(40) % 2, [0] * 30, "lognormal")
    assert "gains on tied values" in tied.warnings[0]


def test_heavy_tails_that_blocks_explain_do_not_rule_out_a_normal_table():
    table = np.random.default_rng(0).normal(size=(40, 30))
    table[:8, :6] += 8
    found = fit(table, **QUICK)
    assert (found.model.likelihood, found.n_blocks) == ("normal", (2, 2))


def test_the_histogram_code_is_a_little_longer_than_the_entropy():
    values = np.random.default_rng(0).exponential(size=20_000)
    assert 1 < histogram_cost(values) / len(values) < 1.06


CELLS = st.sampled_from([0, 0, 1, 2, np.nan, -1]) | st.floats(-1e100, 1e100) | st.integers(0, 99)


@settings(max_examples=20)
@given(
    arrays(
        float, st.tuples(st.integers(1, 6), st.integers(1, 6)), elements=CELLS, fill=st.nothing()
    ),
    st.booleans(),
)
def test_any_table_gets_a_finite_fit(table, is_positive):
    table = np.nan_to_num(abs(table)) if is_positive else table
    table[0, 0] = 0.5
    found = fit(table, **QUICK)
    assert np.isfinite([found.description_length, *found.compared.values()]).all()


def test_the_votes_are_fitted_as_they_are(shared_data):
    found = fit(shared_data / "labelled/votes.csv", seed=1)
    assert found.model.likelihood == "categorical"
    assert found.description_length <= 3134.8


@pytest.mark.parametrize("name, rival", [("mexican-drug", "counts"), ("foursquare", "geometric")])
def test_a_rival_that_needs_blocks_of_its_own_gets_its_fit(shared_data, name, rival):
    network = read_network(shared_data / f"table1/{name}.mtx.gz")
    by_name = {one.name: one for one in candidates(network, Model())}
    chosen = fit(network, likelihood="auto", **QUICK)
    alone = fit(network, likelihood=rival, **QUICK)
    shortest = by_name[chosen.model.likelihood].length([chosen.partition])
    assert shortest <= by_name[rival].length([alone.partition]) + 1e-6


def test_limits_pins_and_hierarchies_hold_under_auto():
    matrix = draw("lognormal biomass", 0, planted=True, shape=(45, 36))
    assert fit(matrix, n_blocks=(5, 2), **QUICK).n_blocks == (5, 2)
    pinned = fit(matrix, pinned=({0: "a", 1: "a", 3: "b"}, None), **QUICK).row_labels
    assert pinned[0] == pinned[1] != pinned[3]
    nested = fit_nested(matrix, base=(np.arange(45) % 2, np.arange(36) % 4), **QUICK)
    assert (nested.n_blocks, nested.levels[-1].n_blocks) == ((2, 4), (1, 1))
    with pytest.raises(ValueError, match="pinned has none to hold"):
        fit_nested(matrix, base=nested, pinned=({0: "a"}, None))


def test_a_time_limit_or_ctrl_c_keeps_the_best_so_far(monkeypatch):
    matrix = draw("negative binomial counts", 0, planted=False, shape=(15, 15))
    assert fit(matrix, likelihood="auto", max_time=1e-9).interrupted
    run, calls = Options.run, []

    def interrupt_the_second(*args):
        if calls:
            raise KeyboardInterrupt
        calls.append(run(*args))
        return calls[0]

    monkeypatch.setattr(Options, "run", interrupt_the_second)
    monkeypatch.setattr("bisbm_gt.selection.CLEAR_LEAD", 1e6)
    with pytest.raises(FitInterrupted) as caught:
        fit(matrix, likelihood="auto", **QUICK)
    assert (caught.value.fit.interrupted, caught.value.fit.n_blocks) == (True, (1, 1))


@pytest.mark.parametrize("fitter", [fit, fit_nested, compare_models])
def test_lumpy_counts_get_a_warning_unless_counts_is_named(fitter):
    lumps = draw("ten times a 0/1 matrix", 0, planted=False, shape=(20, 15))
    options = QUICK | ({"models": ["biSBM"]} if fitter is compare_models else {})
    with pytest.warns(UserWarning, match='lumpy.*likelihood="auto"') as caught:
        fitter(lumps, **options)
    assert [one.filename for one in caught] == [__file__]
    with warnings.catch_warnings(action="error"):
        fitter(lumps, likelihood="counts", **options)


@pytest.mark.parametrize("mean", [0.05, 0.5, 5, 50])
@pytest.mark.parametrize("contrast, spread", [(0, 0), (0.3, 0), (4, 0), (4, 1)])
def test_poisson_counts_get_none(mean, contrast, spread):
    rng, rows, cols = np.random.default_rng(0), np.arange(90) % 3, np.arange(120) % 3
    rates = np.outer(rng.lognormal(0, spread, 90), rng.lognormal(0, spread, 120))
    counts = rng.poisson(mean * rates * (1 + contrast * (rows[:, None] == cols)))
    assert with_labels(counts, rows, cols).warnings == ()


def test_dense_links_with_uneven_degrees_get_one_and_sparse_links_none():
    rng = np.random.default_rng(0)
    odds = np.outer(*rng.lognormal(0, 3, (2, 60)))
    links = rng.random(odds.shape) < odds / (1 + odds)
    with pytest.warns(UserWarning, match="only sort the nodes by degree"):
        fit(links, **QUICK)
    assert fit(links, likelihood="auto", **QUICK).n_blocks == (1, 1)
    blocks = np.arange(60) % 2
    for scale in (0.05, 0.6):
        links = rng.random(odds.shape) < scale * (0.1 + (blocks[:, None] == blocks))
        assert with_labels(links, blocks, blocks).warnings == ()


def test_models_are_compared_under_one_likelihood(tmp_path):
    matrix = draw("cover, rounded to 0.1", 0, planted=True, shape=(45, 36))
    comparison = compare_models(matrix, **QUICK)
    assert {name: one.model.likelihood for name, one in comparison.fits.items()} == dict.fromkeys(
        ["biSBM", "nested"], comparison.likelihood
    )
    assert comparison.fits["nested"].network.matrix.toarray().tolist() == matrix.tolist()
    with pytest.raises(ValueError, match="fitted to counts"):
        compare_models(matrix, models=["SBM"], likelihood="lognormal")
    np.savetxt(tmp_path / "table.csv", matrix[:9, :9], delimiter=",")
    flags = ["--likelihood", "normal", "--json", "--jobs", "1"]
    printed = json.loads(
        CliRunner().invoke(cli, ["compare", f"{tmp_path}/table.csv", *flags]).stdout
    )
    assert (printed["likelihood"], list(printed["models"])) == ("normal", ["biSBM"])
    assert "needs no hierarchy" in printed["method"]


def test_a_coarse_fit_keeps_the_comparison_and_that_the_search_was_cut_short():
    matrix = draw("cover, rounded to 0.1", 0, planted=True, shape=(45, 36))
    fine = fit(matrix, seed=1, max_time=1e-9)
    coarse = fine.coarsen(1, 1)
    assert (coarse.compared, coarse.charges) == (fine.compared, fine.charges)
    assert coarse.interrupted


@pytest.mark.parametrize(("cell", "cause"), [(-1, "^Negative weights"), (np.nan, "missing='zero'")])
def test_a_nested_fit_says_what_made_the_data_a_table(cell, cause):
    with pytest.raises(ValueError, match=cause):
        fit_nested(np.append(np.linspace(1, 2, 99), cell).reshape(10, 10))


@pytest.mark.parametrize("noise", COUNT_NOISES)
def test_common_and_rare_nodes_are_no_groups(noise):
    assert fit(uneven(noise, (40, 60), 3), likelihood="auto", **QUICK).n_blocks == (1, 1)


def test_a_shorter_rival_loses_if_its_blocks_sort_by_abundance():
    found = fit(uneven("Poisson", (30, 50), 3), likelihood="auto", **QUICK)
    assert (found.model.likelihood, found.n_blocks) == ("abundance", (1, 1))
    assert found.compared["counts"] < found.description_length - 20
    totals = [length + found.charges[name] for name, length in found.compared.items()]
    assert totals == sorted(totals)


def test_groups_in_clumps_are_found():
    found = fit(uneven("clumps", (90, 150), 0, contrast=5), likelihood="auto", **QUICK)
    assert (found.model.likelihood, found.n_blocks) == ("abundance", (3, 3))


def test_stars_of_popular_and_obscure_films_stay_ratings():
    rng, seen = np.random.default_rng(0), uneven("0/1", (60, 90), 0)
    found = fit(seen * rng.choice([3, 4, 5], seen.shape), likelihood="auto", **QUICK)
    assert found.model.likelihood == "ratings"


def test_blocks_around_outliers_are_dropped():
    table = uneven("Pareto counts", (30, 50), 2)
    assert fit(table, likelihood="abundance", **QUICK).n_blocks != (1, 1)
    assert fit(table, likelihood="auto", **QUICK).n_blocks == (1, 1)


def test_a_hierarchy_warns_that_it_cannot_allow_for_abundance():
    with pytest.warns(UserWarning, match="common and rare"):
        fit_nested(uneven("negative binomial", (40, 60), 0), likelihood="auto", **QUICK)


@pytest.mark.parametrize("path", ["web-of-life/M_PL_006.csv", "annotated/mite.tsv"])
def test_real_lumps_get_the_warning(shared_data, path):
    with warnings.catch_warnings(action="ignore"):
        assert "lumpy" in fit(shared_data / path, **QUICK).warnings[0]


@pytest.mark.parametrize("noise", COUNT_NOISES[1:5])
def test_uneven_lumps_get_the_warning(noise):
    assert "lumpy" in fit(uneven(noise, (40, 60), 0), likelihood="counts", **QUICK).warnings[0]
