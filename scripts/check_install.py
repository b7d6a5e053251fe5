"""Tries a plain install, with NumPy 2 and no graph-tool. The argument is the checkout."""

import importlib.util
import json
import subprocess
import sys
from pathlib import Path

import numpy as np

import bisbm_gt
from bisbm_gt.cli import COMMANDS

checkout, installed = Path(sys.argv[1]), Path(bisbm_gt.__file__).parent
example = checkout / "examples" / "pollinators.csv"


def bisbm(*arguments):
    command = [Path(sys.executable).with_name("bisbm"), *arguments]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, f"{command} failed:\n{done.stderr}"
    return done.stdout


def assert_asks_for(mend, use):
    try:
        use()
    except ImportError as error:
        assert mend in str(error), error
    else:
        raise AssertionError(f"Expected an ImportError that mentions {mend}.")


assert installed.is_relative_to(sys.prefix)
assert int(np.__version__.split(".")[0]) >= 2
assert importlib.util.find_spec("graph_tool") is None

tracked = subprocess.check_output(["git", "ls-files"], cwd=checkout / "bisbm_gt", text=True)
missing = [name for name in tracked.splitlines() if not (installed / name).exists()]
assert not missing, f"Not shipped: {missing}"

network, planted = bisbm_gt.bicliques(4)
assert bisbm_gt.fit(network.matrix, seed=1).n_blocks == planted.n_blocks
assert bisbm_gt.fit_nested(network.matrix, seed=1).n_blocks == planted.n_blocks

web = bisbm_gt.fit(example.with_name("fruit-eaters.csv"), likelihood="auto", seed=1)
assert web.n_blocks[0] == 3  # the columns are a near tie between 3 and 4 blocks
assert np.allclose(web.sample(20, seed=1).row_probabilities.sum(axis=1), 1)

outputs = ["--json", "--plot", "fit.png", "--report", "fit.html", "--save", "fit.bisbm"]
printed = json.loads(bisbm("fit", example, "--seed", "1", *outputs))
assert printed["description_length"] == bisbm_gt.fit(example, seed=1).description_length
assert Path("fit.png").read_bytes().startswith(b"\x89PNG")
assert "</html>" in Path("fit.html").read_text("utf-8")
assert "graph-tool" in bisbm("compare", example, "--seed", "1")
assert "honeysuckle" in bisbm("show", "fit.bisbm")
for name in COMMANDS:
    assert name in bisbm(name, "--help")

assert_asks_for("conda-forge", lambda: bisbm_gt.BipartiteBlockState(None))
assert_asks_for("conda-forge", lambda: bisbm_gt.minimize_blockmodel_dl(None))
assert_asks_for("conda-forge", lambda: bisbm_gt.minimize_nested_blockmodel_dl(None))
assert_asks_for("scikit-learn", lambda: bisbm_gt.BipartiteSBM())
print(f"The install works, with NumPy {np.__version__}.")
