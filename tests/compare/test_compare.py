import json
import math
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pytest
from click.testing import CliRunner
from sample_fits import nested_terms

from bisbm_gt.cli import cli
from bisbm_gt.compare import Comparison, compare_models
from bisbm_gt.compare.evidence import stars
from bisbm_gt.compare.trials import make_plan
from bisbm_gt.fitting import fit, fit_nested
from bisbm_gt.gt import baselines
from bisbm_gt.gt.compat import installed_q_table
from bisbm_gt.model.flat import Model
from bisbm_gt.model.generators import bicliques, planted_partition
from bisbm_gt.model.network import BipartiteNetwork
from bisbm_gt.model.partition import trivial_partition
from bisbm_gt.results.fit import Fit

OURS = ["biSBM", "nested"]


@pytest.fixture(scope="module")
def network():
    return planted_partition((50, 40), (4, 4), mean_degree=7, epsilon=0.03, seed=1)[0]


@pytest.fixture
def no_graph_tool(monkeypatch):
    monkeypatch.setitem(sys.modules, "graph_tool", None)


def figures(comparison):
    return comparison.to_frame().drop(columns="seconds").to_dict()


def listed(levels):
    return [[side.tolist() for side in level] for level in levels]


@pytest.mark.parametrize(
    "decades, marks",
    [(0, 0), (1.99, 0), (2.01, 1), (99.9, 1), (100.1, 2), (9999, 2), (10001, 3), (1e300, 3)],
)
def test_stars_follow_the_papers_thresholds(decades, marks):
    assert stars(decades * math.log(10)) == "*" * marks


def test_southern_women_gets_the_known_lengths(gt, published):
    comparison = compare_models(published("southern-women"), seed=1)
    flat, general, nested = {
        "legacy": (191.7253616, 200.0428836, 201.4291780),
        "exact": (192.1897365, 200.5072584, 201.8935528),
    }[comparison.q_table]
    frame = comparison.to_frame()
    assert frame.index.tolist() == ["biSBM", "SBM", "hSBM", "nested"]
    lengths = np.array([flat, general, nested, nested])
    assert frame.description_length.to_numpy() == pytest.approx(lengths)
    assert frame.per_edge.to_numpy() == pytest.approx(lengths / 89)
    assert frame.log_odds.to_numpy() == pytest.approx(flat - lengths)
    assert frame.stars.tolist() == ["", "*", "*", "*"]
    assert frame.levels.tolist() == [1] * 4
    assert (frame.seconds >= 0).all()
    assert comparison.verdict == (
        "The flat biSBM wins: it is 8.3 nats shorter than the flat SBM, "
        "which makes posterior odds of 10^3.6 to 1."
    )


def test_the_hierarchy_wins_on_many_bicliques_and_is_not_its_own_rival(gt):
    comparison = compare_models(bicliques(45, size=(4, 4))[0], seed=1, effort="fast")
    assert comparison.best in ("hSBM", "nested")
    assert comparison.verdict.startswith("The hierarchical SBM wins")
    assert "than the flat biSBM" in comparison.verdict


def test_the_states_are_graph_tools_and_score_the_same(gt, network):
    comparison = compare_models(network, seed=1, effort="fast")
    for name, state in comparison.states.items():
        assert isinstance(
            state, gt.NestedBlockState if name in ("hSBM", "nested") else gt.BlockState
        )
        assert state.entropy() == pytest.approx(comparison.fits[name].description_length, rel=1e-9)
    assert list(comparison.states) == list(comparison.fits)
    pickled = pickle.dumps(comparison)
    assert b"graph_tool" not in pickled
    assert figures(pickle.loads(pickled)) == figures(comparison)


def test_our_rows_are_the_fits_of_the_same_seed(network):
    options = {"seed": 3, "n_init": 3, "effort": "fast", "deg_corr": False, "q_table": "legacy"}
    fits = compare_models(network, models=OURS, **options).fits
    for name, function in zip(OURS, (fit, fit_nested), strict=True):
        expected = function(network, **options).description_length
        assert fits[name].description_length == pytest.approx(expected, rel=1e-12)


def test_the_result_does_not_depend_on_n_jobs(gt, network):
    options = {"seed": 2, "n_init": 2, "effort": "fast"}
    assert figures(compare_models(network, n_jobs=2, **options)) == figures(
        compare_models(network, **options)
    )


def test_graph_tool_never_fits_in_a_thread(gt, network, monkeypatch):
    options = {"models": ["SBM", "hSBM"], "seed": 2}
    serial = compare_models(network, **options)
    monkeypatch.setattr(baselines, "to_graph", None)  # a fit in this process would now fail
    with joblib.parallel_config(backend="threading"):
        assert figures(compare_models(network, n_jobs=2, **options)) == figures(serial)


def test_a_childs_failure_is_reported(network, monkeypatch):
    monkeypatch.setattr(baselines, "CHILD", "raise MemoryError('no room')")
    with ThreadPoolExecutor(1) as pool, pytest.raises(ChildProcessError, match="no room"):
        pool.submit(baselines.fit_baseline, network, nested=False, seed=1).result()


@pytest.mark.parametrize("deg_corr", [True, False])
@pytest.mark.parametrize("multiplicity", [1, 3])
def test_baselines_hand_over_the_labels_that_graph_tool_scored(gt, multiplicity, deg_corr):
    network = BipartiteNetwork(bicliques(12, size=(7, 6))[0].matrix * multiplicity)
    model = Model("general", deg_corr, installed_q_table())
    numpy_state = np.random.get_state()[1].copy()
    flat = baselines.fit_baseline(network, nested=False, seed=0, deg_corr=deg_corr)
    assert model.description_length(network, flat.partition) == pytest.approx(flat.entropy)
    nested = baselines.fit_baseline(network, nested=True, seed=0, deg_corr=deg_corr)
    assert nested_terms(network, nested.levels, model).total == pytest.approx(nested.entropy)
    assert len(nested.levels) > 1
    assert np.array_equal(np.random.get_state()[1], numpy_state)


def test_padding_and_mixed_levels_are_not_counted():
    base, closed = [5, 2, 2, 0, 3], [[[1, 0, 0], [0, 1]], [[0, 0], [0, 0]]]
    padded = [base, [1, 0, 0, 1, 0, 0], [0, 1], [0, 1], [0, 0]]
    assert listed(baselines._as_hierarchy(padded, (3, 2))) == closed
    assert listed(baselines._as_hierarchy([base, [0] * 6], (3, 2))) == closed


def test_without_graph_tool_our_fits_are_compared_and_it_says_so(no_graph_tool, network):
    comparison = compare_models(network, seed=1, effort="fast")
    assert (list(comparison.fits), comparison.q_table) == (OURS, "exact")
    assert "is not available" in str(comparison)
    assert "is not available" in comparison._repr_html_()
    with pytest.raises(ImportError, match="needs graph-tool"):
        compare_models(network, models=["hSBM"])


def test_huge_and_tiny_leads_are_worded(network):
    def comparison(lead):
        fits = {
            name: Fit(network, trivial_partition(network.shape), Model(), seed=0, options={})
            for name in OURS
        }
        terms = fits["biSBM"].terms
        vars(fits["biSBM"]._result)["terms"] = terms._replace(edges=terms.edges + lead)
        return Comparison(fits, dict.fromkeys(OURS, 0.0), make_plan(OURS))

    assert "odds of 10^434294.5 to 1" in comparison(1e6).verdict
    assert "-1,000,000.0  ***" in str(comparison(1e6))
    assert comparison(1).verdict.startswith("No model wins clearly")


def test_degree_correction_is_compared_in_one_call(network):
    options = {"models": OURS, "seed": 1, "effort": "fast"}
    both = compare_models(network, deg_corr="both", **options)
    assert list(both.fits) == ["biSBM", "biSBM-ndc", "nested", "nested-ndc"]
    for deg_corr, suffix in (True, ""), (False, "-ndc"):
        for name, alone in compare_models(network, deg_corr=deg_corr, **options).fits.items():
            assert both.fits[name + suffix].description_length == alone.description_length
    assert both.best.endswith("-ndc")  # the planted degrees are even
    assert "without degree correction wins" in both.verdict
    with pytest.raises(ValueError, match="no degree correction to compare"):
        compare_models(network, deg_corr="both", likelihood="categorical")


@pytest.mark.parametrize("longest, is_undecided", [(9, False), (11, True)])
def test_a_lead_within_the_range_of_the_runs_is_undecided(network, longest, is_undecided):
    fits = compare_models(network, models=OURS, seed=1, effort="fast").fits
    flat, nested = (fit.description_length for fit in fits.values())
    lead = abs(nested - flat)
    lengths = {"biSBM": [flat] * 3, "nested": [nested + lead * x / 10 for x in (longest, 0, 1)]}
    comparison = Comparison(fits, dict.fromkeys(OURS, 0.0), make_plan(OURS), lengths)
    fields = comparison.to_dict()
    assert (fields["lead"], fields["undecided"]) == (pytest.approx(lead), is_undecided)
    assert fields["models"]["nested"]["median"] == pytest.approx(nested + lead / 10)
    assert fields["models"]["nested"]["range"] == pytest.approx(lead * longest / 10)
    assert ("undecided" in comparison.verdict) == is_undecided


@pytest.mark.parametrize(
    "options, words",
    [
        ({"models": []}, "models is empty"),
        ({"models": ["louvain"]}, "must be one of 'biSBM'"),
        ({"effort": "max"}, "effort must be"),
        ({"q_table": "new"}, "q_table must be"),
        ({"n_init": 0}, "n_init must be"),
        ({"n_jobs": 0}, "n_jobs cannot"),
        ({"progress": "no"}, "progress must be"),
    ],
)
def test_bad_options_are_named(network, options, words):
    with pytest.raises(ValueError, match=words):
        compare_models(network, **options)


def test_two_tables_of_q_are_never_mixed(gt, network):
    other = {"exact": "legacy", "legacy": "exact"}[installed_q_table()]
    with pytest.raises(ValueError, match="must share one"):
        compare_models(network, q_table=other)


def test_the_command_prints_a_table_or_json(tmp_path):
    path = tmp_path / "cliques.csv"
    edges = zip(*bicliques(2, size=(6, 6))[0].matrix.nonzero(), strict=True)
    path.write_text("bee,flower\n" + "".join(f"b{row},f{col}\n" for row, col in edges))
    arguments = ["compare", str(path), "--models", "bisbm,nested", "--seed", "1", "--runs", "2"]
    arguments += ["--jobs", "1"]
    printed = CliRunner().invoke(cli, arguments)
    assert printed.exit_code == 0, printed.output
    assert "The flat biSBM wins" in printed.stdout
    assert "Best of 2 runs, seed 1" in printed.stdout
    fields = json.loads(CliRunner().invoke(cli, [*arguments, "--json"]).stdout)
    assert (fields["shape"], fields["edges"], fields["best"]) == ([12, 12], 72, "biSBM")
    assert fields["models"]["nested"]["levels"] == 2


@pytest.mark.parametrize(
    "flags, words",
    [
        (["--jobs", "0"], "--jobs cannot be 0"),
        (["--jobs", "2", "--scheduler", "tcp://127.0.0.1:1"], "Leave --jobs out"),
        (["--scheduler", " "], "needs an address"),
        (["--quiet", "--progress"], "contradict"),
        (["--runs", "0"], "--runs"),
        (["--compare-deg-corr", "--no-deg-corr"], "Give one of them"),
    ],
)
def test_bad_run_flags_are_usage_errors(flags, words):
    result = CliRunner().invoke(cli, ["compare", "unread.csv", *flags])
    assert result.exit_code == 2
    assert words in result.stderr
