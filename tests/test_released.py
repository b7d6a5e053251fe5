"""Programs written against a release keep working, and what it pickled opens whole."""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import pytest
import release_record

import bisbm_gt

RELEASES = sorted((Path(__file__).parent / "released").iterdir())
# Fits are pickled in a format of our own. The rest also holds other libraries' internals.
PICKLED_WITH = {"graph_tool": "2.45", "scipy": "1.10", "sklearn": "1."}


def recorded(release, part):
    record = json.loads((release / f"{part}.json").read_text())
    if (release.name, part) == ("138e8af", "pickles"):
        del record["pinned"]["merge_tree"]  # that release's tree joined groups pinned apart
    return record


def promised(part):
    return [
        pytest.param(release, key, value, id=f"{release.name}-{key}")
        for release in RELEASES
        for key, value in recorded(release, part).items()
    ]


def holds(now, then):
    """Whether everything of then is there now. A dict may have gained keys."""
    if isinstance(then, dict):
        return all(key in now and holds(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


@pytest.mark.parametrize("release, name, then", promised("names"))
def test_names_and_arguments_are_kept(release, name, then, request):
    if name in release_record.NEED_GRAPH_TOOL:
        request.getfixturevalue("gt")
    if name == "BipartiteSBM":
        pytest.importorskip("sklearn")
    now = release_record.callables(name)
    assert then.keys() <= now.keys()
    for member, old in then.items():
        new = {argument[0]: argument for argument in now[member]}
        by_position = [argument[0] for argument in old if argument[1] == "POSITIONAL_OR_KEYWORD"]
        assert list(new)[: len(by_position)] == by_position, member
        for argument, kind, *default in old:
            if not kind.startswith("VAR_"):
                assert new[argument][1] in (kind, "POSITIONAL_OR_KEYWORD"), (member, argument)
                assert new[argument][2:] == default or not default, (member, argument)


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_flags_and_their_choices_are_kept(release):
    now = release_record.flags()
    then = json.loads((release / "flags.json").read_text())
    then = {flag: some for flag, some in then.items() if " -" in flag}  # arguments have no names
    assert [flag for flag, some in then.items() if flag not in now or {*some} - {*now[flag]}] == []


@pytest.mark.parametrize("release, name, then", promised("pickles"))
def test_pickles_open_whole(release, name, then):
    data = (release / f"{name}.pickle").read_bytes()
    for library, version in PICKLED_WITH.items():
        needs_it = library.encode() in data or (library, name) == ("sklearn", "estimator")
        if needs_it and not pytest.importorskip(library).__version__.startswith(version):
            pytest.skip(f"this pickle holds objects of {library} {version}")
    thing = pickle.loads(data)
    assert holds(release_record.described(thing, then), then)
    assert repr(thing)
    assert holds(release_record.described(pickle.loads(pickle.dumps(thing)), then), then)
    if name == "estimator":
        assert thing.fit(release_record.MATRIX).n_blocks_ == tuple(then["n_blocks_"])
    if name == "level":
        assert thing.block_values[0, 0] == 1


@pytest.mark.parametrize("path", sorted(RELEASES[1].glob("*.bisbm")), ids=lambda path: path.stem)
def test_saved_fits_open_whole(path):
    then = recorded(path.parent, "pickles")[path.stem]
    assert holds(release_record.described(bisbm_gt.load_fit(path), then), then)


def test_a_pickle_opens_before_the_package_is_imported():
    script = "import pickle, sys; print(pickle.load(sys.stdin.buffer).sweeps)"
    data = (RELEASES[0] / "metropolis.pickle").read_bytes()
    root = Path(__file__).parents[1]
    assert subprocess.check_output([sys.executable, "-c", script], input=data, cwd=root) == b"7\n"


def test_star_imports_replace_graph_tools_minimisers(gt):
    names = {}
    exec("from graph_tool.all import *; from bisbm_gt import *", names)
    for name in release_record.NEED_GRAPH_TOOL:
        assert names[name].__module__.startswith("bisbm_gt.")
