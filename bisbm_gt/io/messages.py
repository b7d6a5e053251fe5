"""Pieces that the readers' messages share."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Sequence


def shown(value: object) -> str:
    """A user's value, short and with its control characters escaped."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:55]}...{text[-1]}"


def listing(values: Sequence[object], limit: int = 30) -> str:
    more = f" and {len(values) - limit:,} more" if len(values) > limit else ""
    return ", ".join(map(shown, values[:limit])) + more or "none"


def warn(message: str) -> None:
    """Warn at the caller's line, however deep in the package the cause was found."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").startswith("bisbm_gt."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, stacklevel=level)
