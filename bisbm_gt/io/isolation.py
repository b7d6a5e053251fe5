"""Runs a library's compiled reader in a process of its own, since a damaged file can crash it."""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from typing import Any, TypeVar

from .limits import Limit

Result = TypeVar("Result")

# Sizes are checked beforehand. These caps only end a reader that damage has sent astray, so they
# leave room for the libraries themselves, for copies of the data, and for a slow machine.
_BASE_MEMORY, _COPIES = 700 * 10**6, 2
_BASE_SECONDS, _BYTES_PER_SECOND = 10, 20 * 10**6
# Threads and pools would reserve memory that counts against the cap.
_SETTINGS = {"OPENBLAS_NUM_THREADS": "1", "ARROW_DEFAULT_MEMORY_POOL": "system"}


def isolated(kind: str, limit: Limit, load: Callable[..., Result], *arguments: Any) -> Result:
    """What `load(*arguments)` returns, or the ValueError that it raises."""
    paths = os.pathsep.join(str(path) or os.getcwd() for path in sys.path)
    child = subprocess.run(
        [sys.executable, "-P", "-W", "ignore", "-c", f"from {__name__} import serve; serve()"],
        input=pickle.dumps((limit.n_bytes, load, arguments)),
        capture_output=True,
        env=os.environ | _SETTINGS | {"PYTHONPATH": paths},
    )
    if child.returncode:
        last_words = "".join(child.stderr.decode(errors="replace").splitlines()[-1:])
        cause = last_words[:200] or "its reader crashed, or did not finish"
        raise ValueError(f"The file fails as {kind} ({cause}). Fetch or save it again.")
    if isinstance(result := pickle.loads(child.stdout), ValueError):
        raise result
    return result


def serve() -> None:
    n_bytes, load, arguments = pickle.load(sys.stdin.buffer)
    if sys.platform == "linux":
        import resource

        for kind, cap in [
            (resource.RLIMIT_DATA, _BASE_MEMORY + _COPIES * n_bytes),
            (resource.RLIMIT_CPU, _BASE_SECONDS + n_bytes // _BYTES_PER_SECOND),
            (resource.RLIMIT_CORE, 0),
        ]:
            if cap < 2**63 and not 0 <= resource.getrlimit(kind)[0] <= cap:
                resource.setrlimit(kind, (cap, cap))
    answers, sys.stdout = sys.stdout.buffer, sys.stderr  # a library may print
    try:
        result = load(*arguments)
    except ValueError as error:
        result = error
    pickle.dump(result, answers, pickle.HIGHEST_PROTOCOL)
