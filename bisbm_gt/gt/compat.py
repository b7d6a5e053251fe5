"""The one module that knows graph-tool's private names and how its versions differ."""

from __future__ import annotations

import importlib
import math
import re
from functools import cache
from types import ModuleType

OLDEST, FIRST_UNSUPPORTED = (2, 45), (3, 0)


def require_graph_tool() -> ModuleType:
    """The graph_tool package with its inference module loaded, or an ImportError with the mend."""
    try:
        graph_tool = importlib.import_module("graph_tool")
    except ImportError as error:
        raise ImportError(
            f"This needs graph-tool, which this Python cannot import ({error}). It is not on PyPI: "
            "run `conda install -c conda-forge 'graph-tool>=2.45,<3'`, or `apt install "
            "python3-graph-tool` and make the virtual environment with --system-site-packages. "
            "bisbm_gt.fit and bisbm_gt.fit_nested work without it."
        ) from error
    release = tuple(map(int, re.findall(r"\d+", graph_tool.__version__)[:2]))
    if not OLDEST <= release < FIRST_UNSUPPORTED:
        raise ImportError(
            f"This needs graph-tool>=2.45,<3, and {graph_tool.__version__.split()[0]} is "
            "installed. Install a version in that range, or call bisbm_gt.fit(g), which reads a "
            "graph through public calls only and hands the labels back as a vertex property map."
        )
    importlib.import_module("graph_tool.inference")
    return graph_tool


@cache
def installed_q_table() -> str:
    """Which table of q the installed graph-tool uses: "exact" or "legacy"."""
    library = require_graph_tool().inference.libgraph_tool_inference
    library.init_q_cache(10)
    return "exact" if round(math.exp(library.log_q(5, 5))) == 7 else "legacy"
