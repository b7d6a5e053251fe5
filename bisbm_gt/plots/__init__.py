"""Pictures of a fit. Each function draws on `ax`, or on a new figure, and returns the axes."""

from ._hierarchy import plot_hierarchy
from ._landscape import plot_landscape
from ._matrices import plot_block_matrix, plot_matrix

__all__ = ["plot_block_matrix", "plot_hierarchy", "plot_landscape", "plot_matrix"]
