"""Versions of graph-tool that we do not know, broken ones, and its other states."""

import pickle
import subprocess
import sys
import types
from pathlib import Path

import numpy as np
import pytest
from gt_graphs import by_node, by_vertex, groups, gt, mixes, planted_matrix, scrambled

from bisbm_gt import (
    BipartiteBlockState,
    fit,
    minimize_blockmodel_dl,
    minimize_nested_blockmodel_dl,
)
from bisbm_gt.gt.compat import require_graph_tool

pytestmark = pytest.mark.filterwarnings("ignore:No pclabel", "ignore:The graph is directed")
PLANTED = np.arange(36) // 6


@pytest.fixture(params=["2.44", "3.0 (commit 1)"])
def unknown_version(monkeypatch, request):
    monkeypatch.setattr(sys.modules["graph_tool"], "__version__", request.param)


def test_an_unknown_version_gets_its_own_states_with_our_partition(unknown_version):
    g = scrambled(planted_matrix())
    arguments = {"eweight": g.ep.count, "pclabel": g.vp.kind, "deg_corr": False}
    with pytest.warns(UserWarning, match="untested.*general SBM's prior") as warned:
        flat = minimize_blockmodel_dl(g, state_args=arguments | {"b": g.vp.kind}, parallel=True)
    assert len(warned) == 1 and warned[0].filename == __file__
    with pytest.warns(UserWarning, match="untested.*top level"):
        nested = minimize_nested_blockmodel_dl(
            g, base_state=gt.BlockState, base_state_args=arguments
        )
    assert type(nested) is gt.NestedBlockState
    for state in (flat, nested.levels[0]):
        assert type(state) is gt.BlockState and not state.deg_corr
        assert state.get_E() == planted_matrix().sum()
        assert groups(by_node(g, state.b)) == groups(PLANTED)
        assert groups(state.pclabel.a) == groups(g.vp.kind.a)


def test_what_an_unknown_version_cannot_do_is_refused(unknown_version):
    g = scrambled(planted_matrix(), weighted=False)
    with pytest.raises(ImportError, match=r"graph-tool>=2\.45,<3.*fit\(g\)"):
        require_graph_tool()
    recs = {"recs": [g.new_ep("double", val=1)], "rec_types": ["discrete-poisson"]}
    for minimize in (minimize_blockmodel_dl, minimize_nested_blockmodel_dl):
        for options in ({"state_args": recs}, {"state": gt.PPBlockState}):
            with pytest.raises(ValueError, match="BlockState"):
                minimize(g, **options)
    assert groups(by_node(g, fit(g, seed=1).vertex_blocks(g))) == groups(PLANTED)


def test_the_minimisers_load_without_graph_tools_insides():
    script = (
        "import sys, graph_tool.all as gt, graph_tool; graph_tool.__version__ = '3.0'\n"
        "from bisbm_gt import *\n"
        "del graph_tool.inference.libgraph_tool_inference\n"
        "g = gt.Graph(directed=False); g.add_edge_list([(0, 1), (1, 2)])\n"
        "assert type(minimize_blockmodel_dl(g)) is gt.BlockState\n"
        "assert 'bisbm_gt.gt.levels' not in sys.modules"
    )
    subprocess.run([sys.executable, "-W", "ignore", "-c", script], check=True)


def test_the_names_load_before_graph_tool_is_imported():
    script = "from bisbm_gt import minimize_blockmodel_dl"
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(
    ("module", "error", "mend"),
    [
        ("graph_tool", RuntimeError("built for NumPy 1"), "NumPy 1.*conda install"),
        ("graph_tool.draw", ValueError("Namespace Gtk"), r"Gtk.*apt install gir1\.2-gtk-3\.0"),
        ("graph_tool.inference", RuntimeError("no converter"), "cannot load.*no converter"),
        ("graph_tool.draw", ImportError("no cairo"), None),
    ],
)
def test_a_graph_tool_that_fails_to_load_is_an_import_error(monkeypatch, module, error, mend):
    stand_in = types.ModuleType("graph_tool")
    stand_in.__version__ = "2.98"

    def fake_import(name, *args, real=__import__, **kwargs):
        if name == module:
            raise error
        return stand_in if name.startswith("graph_tool") else real(name, *args, **kwargs)

    monkeypatch.setattr("builtins.__import__", fake_import)
    if mend is None:
        assert require_graph_tool() is stand_in
    else:
        with pytest.raises(ImportError, match=mend):
            require_graph_tool()


def reconstructions(g, **arguments):
    """Each of graph-tool's classes that edits the edges of a block state."""
    one, half = g.new_ep("int", val=1), g.new_ep("double", val=0.9)
    spins = g.new_vp("vector<int>", vals=np.ones((g.num_vertices(), 3), int))
    return {
        "MeasuredBlockState": lambda: gt.MeasuredBlockState(g, n=one, x=one, **arguments),
        "MixedMeasuredBlockState": lambda: gt.MixedMeasuredBlockState(g, one, one, **arguments),
        "UncertainBlockState": lambda: gt.UncertainBlockState(g, half, 0.01, **arguments),
        "LatentMultigraphBlockState": lambda: gt.LatentMultigraphBlockState(g, **arguments),
        "MeasuredClosureBlockState": lambda: gt.MeasuredClosureBlockState(g, one, one, **arguments),
        "IsingGlauberBlockState": lambda: gt.IsingGlauberBlockState(
            g=g, s=spins, beta=1, **arguments
        ),
    }


@pytest.fixture
def simple():
    gt.seed_rng(1)
    np.random.seed(1)
    return scrambled(planted_matrix().clip(max=1), weighted=False)


@pytest.mark.parametrize("name", reconstructions(scrambled([[1]])))
def test_reconstruction_refuses_the_bipartite_state(simple, name):
    flat = BipartiteBlockState(simple, b=by_vertex(simple, PLANTED))
    base = {"base_type": BipartiteBlockState}
    for arguments in (
        {"bstate": flat, "nested": False},
        {"bstate": gt.NestedBlockState(simple, **base)},
        {"state_args": base},
    ):
        with pytest.raises(NotImplementedError, match=rf"{name} adds.*to_block_state\(\)"):
            reconstructions(simple, **arguments)[name]()


@pytest.mark.parametrize("nested", [False, True])
@pytest.mark.parametrize("name", list(reconstructions(scrambled([[1]])))[:4])
def test_reconstruction_stays_consistent_on_the_other_results(simple, name, nested):
    if nested:
        bstate = minimize_nested_blockmodel_dl(simple)
    else:
        bstate = minimize_blockmodel_dl(simple).to_block_state()
    state = reconstructions(simple, bstate=bstate, nested=nested)[name]()
    for _ in range(20):
        state.mcmc_sweep(niter=3)
    blocks = state.get_block_state()
    base = blocks.levels[0] if nested else blocks
    assert base.get_E() == state.eweight.fa.sum()
    assert not mixes(base.b.a, simple.vp.kind.a)
    for twin in (blocks.copy(), pickle.loads(pickle.dumps(blocks))):
        assert twin.entropy() == pytest.approx(blocks.entropy())


def test_on_windows_the_build_stops_and_points_to_wsl():
    # These modules would look for Windows' own libraries if they were imported under its name.
    imports = "import hashlib, pathlib, pkgutil, runpy, shutil, subprocess, sys"
    script = f"{imports}; sys.platform = 'win32'; runpy.run_path('setup.py')"
    root = Path(__file__).parents[2]
    build = subprocess.run([sys.executable, "-c", script], cwd=root, capture_output=True, text=True)
    assert build.returncode == 1
    assert build.stderr.startswith("bisbm-gt cannot be built on Windows") and "WSL" in build.stderr
