"""Pictures of a fit. Each function draws on `ax`, or on a new figure, and returns the axes."""

from ._flow import plot_flow
from ._graph import plot_block_graph
from ._hierarchy import plot_hierarchy
from ._landscape import plot_landscape
from ._layers import plot_layers
from ._matrix import plot_matrix
from ._pairs import plot_block_matrix, plot_expected
from ._probabilities import plot_probabilities
from ._web import plot_web

__all__ = [
    "plot_block_graph",
    "plot_block_matrix",
    "plot_expected",
    "plot_flow",
    "plot_hierarchy",
    "plot_landscape",
    "plot_layers",
    "plot_matrix",
    "plot_probabilities",
    "plot_web",
]
