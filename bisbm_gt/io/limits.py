"""How much a file may unpack to: one limit for compression, containers and declared sizes."""

from __future__ import annotations

import math
import os
import re
import sys
from dataclasses import dataclass

from ..model.network import check_shape
from .messages import shown

VARIABLE = "BISBM_UNPACK_LIMIT"
# Lists of edges pack about 5 times, and sheets of zeros 30. Whole matrices of zeros pack further,
# but are seldom larger than the allowance. A file built to fill the memory packs 1,000 times.
RATIO = 200
ALLOWANCE = 150 * 10**6
# A node without edges takes this many bytes in a network, and in the smallest fit of it.
_READ_NODE, _FITTED_NODE = 16, 40
_UNITS = {"kb": 10**3, "mb": 10**6, "gb": 10**9, "tb": 10**12}


class TooLarge(ValueError):
    """Unlike a library's error, this is never reported as damage."""


@dataclass(frozen=True)
class Limit:
    """The limit of one file, which its members share."""

    file_size: int

    @property
    def n_bytes(self) -> int:
        if not (setting := os.environ.get(VARIABLE, "").strip()):
            return RATIO * self.file_size + ALLOWANCE
        size = re.fullmatch(r"(\d{1,9}(?:\.\d+)?) *([kmgt]b)", setting.lower())
        if size is None:
            raise TooLarge(f"{VARIABLE} must be a size such as 8GB or 500MB, not {shown(setting)}.")
        return int(float(size[1]) * _UNITS[size[2]])

    def check(self, n_bytes: int, cause: str) -> None:
        """`cause` starts the message, as in "The archive unpacks to"."""
        if n_bytes <= self.n_bytes:
            return
        rule = f"{RATIO} times its size, plus {_spelled(ALLOWANCE)}"
        raise TooLarge(
            f"{cause} {_spelled(n_bytes)} or more, past the limit of {_spelled(self.n_bytes)} "
            f"({'as you set it' if os.environ.get(VARIABLE) else rule}). If you trust the file, "
            f"raise the limit with an environment variable such as "
            f"{VARIABLE}={math.ceil(4 * n_bytes / 10**9)}GB."
        )

    def check_shape(self, n_rows: int, n_cols: int) -> None:
        check_shape(n_rows, n_cols)
        self.check_nodes(int(n_rows) + int(n_cols))

    def check_nodes(self, n_nodes: int) -> None:
        """Refuse declared nodes before they are allocated."""
        declares = f"The file declares {n_nodes:,} nodes, which would take"
        if n_nodes * _FITTED_NODE > (memory := _memory()):
            raise TooLarge(
                f"{declares} {_spelled(n_nodes * _FITTED_NODE)} or more, past the limit of this "
                f"process's memory, {_spelled(memory)}. Number the nodes without gaps."
            )
        self.check(n_nodes * _READ_NODE, declares)

    def check_json(self, content: bytes) -> None:
        """Parsed, each list, object and string takes far more than its few characters."""
        n_objects = content.count(b"[") + content.count(b"{") + content.count(b'"') // 2
        self.check(len(content) + 8 * content.count(b",") + 56 * n_objects, "The JSON unpacks to")


def _memory() -> float:
    if sys.platform == "win32":
        return math.inf
    import resource

    caps = [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    physical = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return min(cap for cap in (physical, *caps) if cap > 0)


def _spelled(n_bytes: float) -> str:
    for unit in ("GB", "MB", "kB"):
        if n_bytes >= (size := _UNITS[unit.lower()]):
            return f"{n_bytes / size:,.1f}".removesuffix(".0") + f" {unit}"
    return f"{n_bytes:.0f} bytes"
