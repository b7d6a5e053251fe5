"""A folder of finished runs, from which an interrupted table resumes."""

from __future__ import annotations

import hashlib
import warnings
from pathlib import Path
from typing import cast
from weakref import WeakKeyDictionary

import numpy as np

from ...compare.trials import BY_GRAPH_TOOL, Trial, family, own_version
from ...model.flat import DEFAULT_LIKELIHOOD
from ...model.network import BipartiteNetwork
from ...results.fit import Fit, NestedFit
from ...results.saved import load_fit
from ...writing.atomic import FilePath, check_writable


class Store:
    """One subfolder per network, named by its content, and one saved fit per run.

    A file's name holds all that decides its fit, so other settings never get a stale one.
    """

    def __init__(self, folder: FilePath) -> None:
        self.folder = Path(folder).expanduser()
        self.folder.mkdir(parents=True, exist_ok=True)
        check_writable(self.folder / "probe")
        self._digests: WeakKeyDictionary[BipartiteNetwork, str] = WeakKeyDictionary()

    def path(self, trial: Trial) -> Path:
        network, plan = trial.network, trial.plan
        if network not in self._digests:
            self._digests[network] = _digest(network)
        by_graph_tool = family(trial.model) in BY_GRAPH_TOOL
        search = f"gt{plan.graph_tool}" if by_graph_tool else f"{own_version()}-{plan.effort}"
        model = f"{plan.q_table}-{'dc' if trial.deg_corr else 'ndc'}"
        model += "" if plan.likelihood == DEFAULT_LIKELIHOOD else f"-{plan.likelihood}"
        name = f"{family(trial.model)}-{search}-{model}-{trial.seed}.bisbm"
        return self.folder / self._digests[network] / name

    def get(self, trial: Trial) -> Fit | NestedFit | None:
        try:
            return cast("Fit | NestedFit", load_fit(self.path(trial)))
        except FileNotFoundError:
            return None
        except (ValueError, OSError) as error:
            warnings.warn(f"A stored fit is unreadable and is made again. {error}", stacklevel=2)
            return None

    def put(self, trial: Trial, fit: Fit | NestedFit) -> None:
        path = self.path(trial)
        try:
            path.parent.mkdir(exist_ok=True)
            fit.save(path)
        except OSError as error:  # the table still gets the fit
            warnings.warn(f"Cannot store a fit in {self.folder}: {error.strerror}.", stacklevel=2)


def _digest(network: BipartiteNetwork) -> str:
    matrix, digest = network.matrix, hashlib.sha256()
    for array in (network.shape, matrix.indptr, matrix.indices):
        digest.update(np.asarray(array, dtype="<i4").tobytes())
    digest.update(matrix.data.astype(matrix.dtype.newbyteorder("<")).tobytes())
    if network.missing is not None:
        digest.update(np.asarray(network.missing.nonzero(), dtype="<i4").tobytes())
    return digest.hexdigest()[:20]
