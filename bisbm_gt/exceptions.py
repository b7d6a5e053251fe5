"""The kinds of warning, so that users can filter each."""

from __future__ import annotations

import inspect
import warnings


class ReadingWarning(UserWarning):
    """The reader made a guess that changes the network. The message says how to override it."""


class MisfitWarning(UserWarning):
    """The model does not suit the data, so the groups that it found may be artefacts."""


class ConvergenceWarning(UserWarning):
    """The chains of `sample` disagree, so the probabilities that they give are not reliable."""


def warn_at_caller(message: str, category: type[UserWarning] = UserWarning) -> None:
    """Warn at the user's line, however deep in the package the cause was found."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").startswith("bisbm_gt."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)
