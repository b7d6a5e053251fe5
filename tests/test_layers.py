"""Imports point down the layers, form no circle, stay light, and are declared."""

import ast
import graphlib
import importlib.util
import re
import subprocess
import sys
import tomllib
from functools import cache
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

from bisbm_gt.model.likelihoods import LIKELIHOODS

ROOT = Path(__file__).resolve().parents[1]
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in sorted(ROOT.glob("bisbm_gt/**/*.py"))
}
# From the bottom up. A part may import from its own layer and from those below. A module belongs
# to the longest name that it starts with.
LAYERS = [
    {"_kernels", "_moved", "exceptions", "writing"},
    {"model"},
    {"search"},
    {"paper.engines", "paper.searches", "paper.parameters"},
    {"io"},
    {"record"},
    {"posterior", "evidence"},
    {"results", "meaning"},
    {"registry", "options", "selection"},
    {"inference"},
    {"fitting", "multipartite"},
    {"gt"},
    {"compare"},
    {"paper"},
    {"plots", "report", "estimator"},
    {"cli", "__main__"},
]
HEIGHT = {f"bisbm_gt.{part}": height for height, layer in enumerate(LAYERS) for part in layer}


@cache
def imports(module):
    """The absolute name of everything that a module imports, inside functions too."""
    path, names = MODULES[module], []
    package = ".".join(path.relative_to(ROOT).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            home = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            names += [f"{home}.{alias.name}" for alias in node.names]
    return names


def longest_prefix(name, known):
    return max((one for one in known if f"{name}.".startswith(f"{one}.")), key=len, default=None)


def our_imports(module):
    return {longest_prefix(name, MODULES) for name in imports(module)} - {None, module}


def height(module):
    """The package itself hands out the public names, so it is on top."""
    return len(LAYERS) if module == "bisbm_gt" else HEIGHT[longest_prefix(module, HEIGHT)]


def test_imports_point_down():
    upward = [
        f"{module} imports {other}"
        for module in MODULES
        for other in our_imports(module)
        if height(other) > height(module)
    ]
    assert upward == []


def test_imports_form_no_circle():
    graph = {module: our_imports(module) for module in MODULES}
    graph["bisbm_gt.cli"].clear()  # it loads a command only when that is called
    graphlib.TopologicalSorter(graph).prepare()  # its error lists the circle


def test_only_the_table_knows_the_likelihoods_by_name():
    tests = [
        f"{module}, line {node.lineno}"
        for module, path in MODULES.items()
        if module != "bisbm_gt.plots._lettering"  # where "normal" is the style of a font
        for comparison in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(comparison, ast.Compare | ast.MatchValue)
        for node in ast.walk(comparison)
        if isinstance(node, ast.Constant) and node.value in LIKELIHOODS
    ]
    assert tests == []


def test_no_import_is_by_string():
    by_string = re.compile("import_module|__import__")
    assert [
        name for name, path in MODULES.items() if by_string.search(path.read_text("utf-8"))
    ] == []


def test_every_library_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = project["optional-dependencies"]
    requirements = project["dependencies"] + [
        one for extra in ("sklearn", "dask", "anndata", "biom") for one in extras[extra]
    ]
    declared = {re.match(r"[\w.-]+", requirement)[0] for requirement in requirements}
    libraries = {name.split(".")[0] for module in MODULES for name in imports(module)}
    libraries -= {*sys.stdlib_module_names, "bisbm_gt", "graph_tool", "distributed"}
    libraries -= {"compression", "backports"}  # one or the other, by the version of Python
    providers = packages_distributions()
    undeclared = [
        library
        for library in sorted(libraries)
        if declared.isdisjoint(
            name.lower().replace("_", "-") for name in [library, *providers.get(library, [])]
        )
    ]
    assert undeclared == []


@pytest.mark.parametrize(
    "code",
    [
        "import bisbm_gt",
        "import bisbm_gt; bisbm_gt.fit([[1, 0], [1, 2]]); bisbm_gt.fit_nested([[1, 0], [1, 2]])",
    ],
)
def test_imports_stay_light(code):
    listing = subprocess.check_output(
        [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"], cwd=ROOT, text=True
    )
    loaded = set(listing.split())
    assert "bisbm_gt" in loaded
    assert not loaded & {"graph_tool", "matplotlib", "pandas", "networkx", "sklearn", "dask"}


def test_every_kernel_has_a_stub():
    kernels = {path.stem for path in ROOT.glob("cython_src/*/*.pyx")}
    assert kernels == {path.stem for path in ROOT.glob("bisbm_gt/_kernels/*.pyi")}


def test_a_star_import_needs_no_optional_library():
    script = "from bisbm_gt import *; import sys; fit, Fit; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).split()
    assert not {"graph_tool", "sklearn"} & set(loaded)


def test_tests_do_not_import_each_other():
    importing = re.compile(r"(?m)^\s*(from|import) (tests\.\S*)?test_")
    tests = ROOT.glob("tests/**/*.py")
    assert [path.name for path in tests if importing.search(path.read_text("utf-8"))] == []
