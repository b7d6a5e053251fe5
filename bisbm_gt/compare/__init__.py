"""Model selection: flat against hierarchical, on one network or on a table of them."""

from .comparison import Comparison, compare_models

__all__ = ["Comparison", "compare_models"]
