"""What a release promises for good: its names, arguments and flags, and what it can pickle.

At a release, run `python tests/support/release_record.py tests/released/COMMIT`, and commit the
folder.
"""

import inspect
import json
import pickle
import sys
from collections.abc import Mapping
from itertools import zip_longest
from pathlib import Path

import click
import numpy as np

import bisbm_gt
from bisbm_gt.cli import cli

NEED_GRAPH_TOOL = ("BipartiteBlockState", "minimize_blockmodel_dl", "minimize_nested_blockmodel_dl")
# Users get these from a function, and never call the class.
BUILT_BY_US = (
    "Comparison",
    "Engine",
    "Fit",
    "MergeTree",
    "MultipartiteFit",
    "NestedFit",
    "Posterior",
)
MATRIX = np.kron(np.eye(3, dtype=int), np.ones((4, 6), int))


def arguments(function):
    """Each as [name, kind], and the default's repr if that is a plain value."""
    plain = (type(None), bool, int, float, str, tuple)
    return [
        [one.name, one.kind.name, *[repr(one.default)] * isinstance(one.default, plain)]
        for one in inspect.signature(function).parameters.values()
    ]


def callables(name):
    """The arguments of a public function, or of a class and of each member that we define."""
    found = getattr(bisbm_gt, name)
    if inspect.ismodule(found):
        return {f"{name}.{plot}": arguments(getattr(found, plot)) for plot in found.__all__}
    is_called = name not in BUILT_BY_US and not name.endswith("Warning")
    listed = {name: arguments(found) if is_called else []}
    ours = [one for one in getattr(found, "__mro__", ()) if one.__module__.startswith("bisbm_gt")]
    for member in sorted({key for one in ours for key in vars(one) if not key.startswith("_")}):
        value = getattr(found, member)
        listed[f"{name}.{member}"] = (
            arguments(value) if inspect.isroutine(value) and callable(value) else []
        )
    return listed


def flags(command=cli, path="bisbm"):
    """Each command's flags, with their choices if they have any."""
    found = {
        f"{path} {flag}": [str(choice) for choice in getattr(one.type, "choices", ())]
        for one in command.params
        for flag in (*one.opts, *one.secondary_opts)
    }
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            found |= flags(command.get_command(context, name), f"{path} {name}")
    return found


def things():
    """One of everything that a user may hold, and so pickle."""
    import graph_tool

    network = bisbm_gt.BipartiteNetwork(MATRIX, list("abcdefghijkl"), source="typed")
    flat = bisbm_gt.fit(network, search="bisection", seed=1)
    nested = bisbm_gt.fit_nested(network, base=flat, seed=1)
    g = graph_tool.Graph(directed=False)
    g.add_edge_list(np.add(np.argwhere(MATRIX), (0, len(MATRIX))))
    types = [0] * MATRIX.shape[0] + [1] * MATRIX.shape[1]
    rng = np.random.default_rng(1)
    lumpy = MATRIX * rng.geometric(0.1, MATRIX.shape)
    answers = np.where(rng.random(MATRIX.shape) < 0.1, np.nan, MATRIX)
    relations = {("plant", "ant"): MATRIX, ("plant", "bird"): lumpy[:, ::2]}
    three_types = bisbm_gt.fit_multipartite(
        relations, likelihood="auto", n_blocks={"plant": 3}, pinned={"plant": {0: "x"}}, seed=1
    )
    pinned = bisbm_gt.fit(network, pinned={"a": "x", "e": "y"}, n_blocks=(None, 3), seed=1)
    recs = {"recs": [g.new_ep("double", vals=rng.random(72))], "rec_types": ["real-exponential"]}
    return {
        "auto": bisbm_gt.fit(lumpy, likelihood="auto", seed=1),
        "table": bisbm_gt.fit(answers, seed=1),
        "pinned": pinned,
        "coarse": pinned.coarsen(2, 2),
        "merge_tree": flat.merge_tree,
        "posterior": pinned.sample(8, seed=1),
        "nested_posterior": nested.sample(8, seed=1),
        "table_posterior": bisbm_gt.fit(answers, seed=1).sample(8, seed=1),
        "weighted_posterior": bisbm_gt.fit(lumpy, likelihood="relative", seed=1).sample(8, seed=1),
        "weighted_merge_tree": bisbm_gt.fit(lumpy, likelihood="geometric", seed=1).merge_tree,
        "multipartite": three_types,
        "multipartite_nested": bisbm_gt.fit_multipartite(relations, nested=True, seed=1),
        "multipartite_level": three_types.levels[0],
        "multipartite_network": three_types.network,
        "multipartite_posterior": three_types.sample(8, seed=1),
        "gt_covariates": bisbm_gt.minimize_blockmodel_dl(g, state_args=recs, types=types, seed=1),
        "network": network,
        "flat": flat,
        "nested": nested,
        "level": nested.levels[0],
        "partition": flat.partition,
        "model": nested.model,
        "terms": flat.terms,
        "step": flat.path[-1],
        "comparison": bisbm_gt.compare_models(network, models=["nested"], effort="fast", seed=1),
        "interruption": bisbm_gt.FitInterrupted(flat),
        "heat_bath": bisbm_gt.HeatBath(),
        "metropolis": bisbm_gt.Metropolis(sweeps=7),
        "kernighan_lin": bisbm_gt.KernighanLin(),
        "paper_search": bisbm_gt.PaperSearch(sigma=1.5),
        "scan": bisbm_gt.Scan(range(2, 4), range(3, 5)),
        "estimator": bisbm_gt.BipartiteSBM(
            search="bisection", engine=bisbm_gt.HeatBath(), random_state=1
        ).fit(MATRIX),
        "functions": [getattr(bisbm_gt, name) for name in bisbm_gt.__all__ if name.islower()],
        "gt_flat": bisbm_gt.minimize_blockmodel_dl(g, types=types, seed=1),
        "gt_nested": bisbm_gt.minimize_nested_blockmodel_dl(g, types=types, seed=1),
    }


def described(thing, like=None):
    """What must be the same after unpickling, as plain values.

    With an earlier description, `like`, it reads the attributes that the earlier one has.
    """
    if hasattr(thing, "entropy"):
        return {"type": type(thing).__name__, "entropy": round(thing.entropy(), 6)}
    if isinstance(thing, np.ndarray):
        return thing.tolist()
    if isinstance(thing, list | tuple | range):
        return [described(item, old) for item, old in zip_longest(thing, like or ())]
    if isinstance(thing, Mapping):
        return {str(key): described(one, (like or {}).get(str(key))) for key, one in thing.items()}
    if hasattr(thing, "toarray"):
        return thing.toarray().tolist()
    if inspect.isfunction(thing):
        return thing.__name__
    if hasattr(thing, "__dict__"):
        names = [name for name in like or vars(thing) if name != "type" and name[0] != "_"]
        public = {name: getattr(thing, name) for name in names}
        return {"type": type(thing).__name__, **described(public, like)}
    return round(thing, 6) if isinstance(thing, float) else thing


def write(folder):
    folder.mkdir(parents=True)
    promised = {
        "names": {name: callables(name) for name in dir(bisbm_gt)},
        "flags": flags(),
        "pickles": {},
    }
    for name, thing in things().items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(thing, 4))
        promised["pickles"][name] = described(thing)
        if hasattr(thing, "save"):
            thing.save(folder / f"{name}.bisbm")
    for part, entries in promised.items():
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        (folder / f"{part}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    write(Path(sys.argv[1]))
