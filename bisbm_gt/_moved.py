"""Pickles name a class by its module, so what a release could pickle stays at its old address."""

from __future__ import annotations

import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any

import lazy_loader

# Each old module, and the present homes of its names.
MOVED = {
    "engines": {},
    "engines.heat_bath": {"search.heat_bath": ["HeatBath"]},
    "engines.kernighan_lin": {"paper.engines.kernighan_lin": ["KernighanLin"]},
    "engines.metropolis": {"paper.engines.metropolis": ["Metropolis"]},
    "generators": {"model.generators": ["bicliques", "planted_partition"]},
    "io.saved": {"results.saved": ["load_fit"], "results.fit": ["unpack"]},
    "model": {"model.flat": ["Model", "Terms"]},
    "network": {"model.network": ["BipartiteNetwork"]},
    "partition": {"model.partition": ["Partition"]},
    "posterior.fitted": {"posterior.legacy": ["Fitted"]},
    "report": {"report.page": ["write_report"]},
    "results": {"results.fit": ["Fit", "Level", "NestedFit"]},
    "search.paper": {"paper.searches.adaptive": ["PaperSearch"]},
    "search.scan": {"paper.searches.scan": ["Scan"]},
}
# These are packages now, and each takes its `__getattr__` from `forwarder`.
PACKAGES = ("model", "report", "results")


def forwarder(module: str) -> Callable[[str], Any]:
    """A `__getattr__` for an old module, which loads a name from its present home."""
    homes = MOVED[module.removeprefix("bisbm_gt.")]
    load = lazy_loader.attach("bisbm_gt", submod_attrs=homes)[0]

    def forward(name: str) -> Any:
        if not any(name in names for names in homes.values()):
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return load(name)

    return forward


def keep_old_modules() -> None:
    for name in (f"bisbm_gt.{old}" for old in MOVED if old not in PACKAGES):
        sys.modules[name] = ModuleType(name)
        vars(sys.modules[name])["__getattr__"] = forwarder(name)
