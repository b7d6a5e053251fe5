"""What `fit` and `fit_nested` return."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..model.effects import Reals
from ..model.flat import DEFAULT_LIKELIHOOD, Model
from ..model.layers import refuse_layers
from ..model.network import BipartiteNetwork
from ..model.objective import Labelling
from ..model.partition import Partition, block_matrix, read_only
from ..posterior.new_rows import over_columns
from ..posterior.placing import block_probabilities, shares
from ..posterior.refit import coarsened
from ..record import packing
from ..record.archive import Arrays, Header
from ..record.relation import FittedRelation
from ..record.result import Result
from ..writing.atomic import FilePath
from . import export
from .base import BaseFit, split_of
from .layers import LayerComparison, layer_comparison

if TYPE_CHECKING:
    import pandas as pd


class Level:
    """One partition of a network's nodes: a flat fit, or one level of a hierarchy.

    Attributes
    ----------
    n_blocks
        The block counts (B1, B2).
    row_labels, col_labels
        Each node's block. Each side counts from 0, largest block first. Read-only.
    partition
        Both arrays of labels, as a pair.
    network
        The `BipartiteNetwork` that was fitted.
    """

    _likelihood = DEFAULT_LIKELIHOOD  # for pickles from before there were others

    def __init__(self, relation: FittedRelation, labelling: Labelling) -> None:
        self.network, self._likelihood = relation.network, relation.likelihood
        self.partition = Partition(*labelling)
        self.row_labels, self.col_labels = self.partition
        self.n_blocks = self.partition.n_blocks

    @cached_property
    def block_matrix(self) -> NDArray[np.int64]:
        """The number of edges between each row block and each column block.

        Under the likelihood "counts" a weight is a number of edges, so the weights add up. Under
        any other, each non-zero cell is one edge, and `block_values` has the weights. The array is
        read-only.
        """
        edges = FittedRelation((0, 1), self.network, self._likelihood).edges
        return read_only(block_matrix(edges, self.partition).astype(np.int64).toarray())

    @cached_property
    def block_values(self) -> NDArray[np.float64]:
        """The typical weight between each row block and each column block, or NaN for none.

        It is the mean over the linked cells, or over the observed cells of a table. Under
        "power-law", "octaves", "lognormal" and "relative" it is the geometric mean. Read-only.
        """
        relation = FittedRelation((0, 1), self.network, self._likelihood)
        return read_only(relation.block_values(self.partition))

    def block_frame(self) -> pd.DataFrame:
        """Give `block_matrix` as a table with named blocks.

        Returns
        -------
        pandas.DataFrame
            The numbers of edges between the row blocks R0, R1, ... and the column blocks C0, C1,
            ...
        """
        return export.block_frame(export.bipartite_table(self.block_matrix))

    def write_block_matrix(self, path: FilePath) -> None:
        """Write `block_frame()` as CSV.

        Parameters
        ----------
        path : str or path-like
            The file to write.
        """
        export.write_block_matrix(export.bipartite_table(self.block_matrix), path)

    def vertex_blocks(self, g: Any) -> Any:
        """Give each vertex's block as a graph-tool property map.

        Parameters
        ----------
        g : graph_tool.Graph
            The graph that was fitted.

        Returns
        -------
        graph_tool.VertexPropertyMap
            A new map. The row blocks keep their numbers, and the column blocks are numbered after
            them.
        """
        return export.vertex_blocks(self.network, self.partition, g)

    def __repr__(self) -> str:
        return f"<Level: {self.n_blocks[0]} x {self.n_blocks[1]} blocks>"


class BipartiteFit(BaseFit, Level):
    """What flat and nested fits of rows and columns share."""

    def _show(self, result: Result) -> None:
        super()._show(result)
        (relation,) = result.relations
        Level.__init__(self, relation, result.labelling)
        self.levels = tuple(Level(relation, labelling) for labelling in result.levels)

    @property
    def compared(self) -> dict[str, float]:
        """After ``likelihood="auto"``, each candidate's description length, the winner first.

        The candidates are ranked by this length plus their entry in `charges`. With layers, the
        lengths are those of quick fits in which each layer's nodes stand apart.
        """
        return self._result.relations[0].lengths

    @property
    def charges(self) -> dict[str, float]:
        """What was added to each length in `compared` to make them comparable, in nats."""
        return self._result.relations[0].charges

    def coarsen(
        self, n_rows: int | None = None, n_cols: int | None = None, *, refit: bool = False
    ) -> Fit:
        """A flat fit with fewer groups. Groups that were pinned apart stay apart.

        Parameters
        ----------
        n_rows, n_cols : int, optional
            The numbers of groups. A side left None is chosen to suit the other; with both None
            the counts are those that stand out most in `merge_tree`.
        refit : bool
            Let nodes leave their blocks, by a short search from the merged groups with this fit's
            seed. Without it, each group is a union of this fit's blocks.

        Returns
        -------
        Fit
            The groups, under this fit's model.

        Examples
        --------
        >>> import numpy as np
        >>> from bisbm_gt import fit
        >>> fit(np.kron(np.eye(4), np.ones((6, 8))), seed=1).coarsen(2, 2, refit=True).n_blocks
        (2, 2)
        """
        return Fit._of(coarsened(self._result, {"row": n_rows, "column": n_cols}, refit))

    def best_split(self) -> Fit:
        """Find the best flat fit that has at least two blocks on each side.

        A small network may hold real groups that explain less than they cost to describe. This
        finds them, even if a single block on each side gives a shorter description. The search has
        this fit's model, seed, effort and pinned nodes.

        Returns
        -------
        Fit
            The best split. It has this fit's own blocks if they divide both sides, and came from a
            complete flat search that chose their numbers.
        """
        return Fit._of(split_of(self._result))

    def compare_layers(self) -> LayerComparison:
        """Whether the layers differ in how the groups connect, and where.

        Returns
        -------
        LayerComparison
            With the answer in `differ`, the two description lengths, and `changes()`.

        Examples
        --------
        >>> import numpy as np
        >>> from bisbm_gt import fit
        >>> spring = np.kron(np.eye(2), np.ones((8, 8)))
        >>> seasons = {"spring": spring, "autumn": 1 - spring}
        >>> fit(seasons, layers=True, seed=1).compare_layers().differ
        True
        """
        if (comparison := layer_comparison(self._result)) is None:
            raise ValueError("This fit has no layers to compare. Fit with layers= (--layers).")
        return comparison

    def classify(self, new_rows: Any) -> Reals:
        """Find how probable each row block is for rows that the fit has not seen.

        Each new row is judged alone, while the fitted nodes keep their blocks. A fit with layers is
        refused.

        Parameters
        ----------
        new_rows : array_like, sparse matrix, DataFrame, list of dict, path or BipartiteNetwork
            A plain matrix must have the fit's columns in the same order. Columns with names are
            matched by name, and those that the fit lacks are left out with a warning. Columns that
            the new rows lack count as 0; under "abundance", "categorical" and "normal" they are
            unobserved.

        Returns
        -------
        numpy.ndarray
            The probabilities, with a line for each new row and a column for each row block.

        Examples
        --------
        >>> import numpy as np
        >>> from bisbm_gt import fit
        >>> matrix = np.kron(np.eye(2), np.ones((6, 8)))
        >>> result = fit(matrix, seed=1)
        >>> bool(result.classify(matrix[:1]).argmax() == result.row_labels[0])
        True
        """
        refuse_layers(self.network, "classify")
        is_table = self._result.relations[0].family.is_table
        return block_probabilities(self._result, over_columns(new_rows, self.network, is_table))

    def mixtures(self, new_rows: Any = None) -> Reals:
        """Find the share of each row's weight that falls in each column block.

        If the rows are documents and the columns are words, these are each document's topics.
        Weights count by their absolute value, and an empty row gets the shares of the whole
        network.

        Parameters
        ----------
        new_rows : array_like, DataFrame, list of dict, path or BipartiteNetwork, optional
            Other rows, as `classify` takes them. The default is the fit's own rows.

        Returns
        -------
        numpy.ndarray
            The shares, with a line for each row and a column for each column block. Each line adds
            up to 1.
        """
        network = self.network
        rows = network.matrix if new_rows is None else over_columns(new_rows, network, False)
        return shares(rows, network, self.col_labels)

    def __reduce__(self) -> tuple[Any, ...]:
        # A pickle holds the versioned contents of a saved file, so it outlives these classes.
        return unpack, packing.pack(self._result)


class Fit(BipartiteFit):
    """The blocks of a network's rows and columns, as `fit` and `load_fit` return them.

    You need the parameters only to build a fit by hand from the parts of another.

    Parameters
    ----------
    network : BipartiteNetwork
        The data.
    partition : Partition
        The labels, as in the attribute `partition` of a fit.
    model : Model
        The model, as in the attribute `model` of a fit.
    **record
        How the fit was found: `seed` and `options`, and optionally `interrupted`, `landscape`,
        `path` and `compared`. Each becomes the attribute of that name.

    Attributes
    ----------
    n_blocks : tuple of int
        The numbers of row blocks and of column blocks, which the paper calls B1 and B2.
    row_labels, col_labels : numpy.ndarray
        The block of each row and of each column. The blocks of each side are numbered from 0, with
        the largest first. The arrays are read-only.
    partition : Partition
        Both arrays of labels, as the named pair ``(rows, cols)``.
    network : BipartiteNetwork
        The data that were fitted.
    levels : tuple
        A single level with this fit's blocks, so that code for a `NestedFit` works here too.
    """

    def __init__(
        self, network: BipartiteNetwork, partition: Partition, model: Model, **record: Any
    ) -> None:
        self._show(_assembled(network, [partition], model, nested=False, **record))


class NestedFit(BipartiteFit):
    """A hierarchy of blocks, as `fit_nested` and `load_fit` return it.

    The blocks and labels are those of the lowest level, and the description length is that of the
    whole hierarchy. `landscape` and `path` are those of the flat search that the fit began with.
    You need the parameters only to build a fit by hand from the parts of another.

    Parameters
    ----------
    network : BipartiteNetwork
        The data.
    hierarchy : iterable of Partition
        The labels of each level, as in the attribute `hierarchy` of a nested fit.
    model : Model
        The model, as in the attribute `model` of a fit.
    **record
        How the fit was found: `seed` and `options`, and optionally `interrupted`, `landscape`,
        `path` and `compared`. Each becomes the attribute of that name.

    Attributes
    ----------
    n_blocks : tuple of int
        The numbers of row blocks and of column blocks at the lowest level.
    row_labels, col_labels : numpy.ndarray
        The block of each row and of each column at the lowest level, numbered as in `Fit`.
    partition : Partition
        Both arrays of labels, as the named pair ``(rows, cols)``.
    network : BipartiteNetwork
        The data that were fitted.
    levels : tuple
        The levels from the lowest to the top, which has one block on each side. Each has
        `n_blocks`, `block_matrix`, and `row_labels` and `col_labels` with a label for each node.
    """

    def __init__(
        self, network: BipartiteNetwork, hierarchy: Iterable[Partition], model: Model, **record: Any
    ) -> None:
        self._show(_assembled(network, hierarchy, model, nested=True, **record))

    @property
    def hierarchy(self) -> tuple[Partition, ...]:
        """A pair of label arrays for each level, from the lowest up.

        The first pair gives the blocks of the nodes. Each later pair gives the groups of the blocks
        one level below.
        """
        return tuple(Partition(*level) for level in self._result.hierarchy)


def bipartite_fit(result: Result) -> Fit | NestedFit:
    return NestedFit._of(result) if result.nested else Fit._of(result)


def unpack(header: Header, arrays: Arrays) -> Fit | NestedFit:
    """Pickles name this function, so it must stay at this address."""
    return bipartite_fit(packing.unpack(header, arrays))


def _assembled(
    network: BipartiteNetwork,
    hierarchy: Iterable[Labelling],
    model: Model,
    compared: Mapping[str, float] | None = None,
    **record: Any,
) -> Result:
    relation = FittedRelation((0, 1), network, model.likelihood, packing.as_scores(compared))
    return packing.assembled([relation], hierarchy, model, **record)
