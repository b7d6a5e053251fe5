"""Pieces that the readers' messages share."""

from __future__ import annotations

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
    warnings.warn(message, stacklevel=2)
