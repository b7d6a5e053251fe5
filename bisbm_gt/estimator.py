"""The fit as a scikit-learn estimator."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Sequence
from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .fitting import fit, fit_nested
from .io.read import read_network
from .model.effects import Reals
from .model.flat import check_choice
from .model.network import BipartiteNetwork
from .model.partition import Labels
from .results.export import block_name
from .results.fit import Fit, NestedFit
from .results.groups import grouping
from .search.engine import Engine

try:
    from sklearn.base import BaseEstimator, BiclusterMixin, ClusterMixin, TransformerMixin
    from sklearn.utils import check_array, check_random_state
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        "BipartiteSBM needs scikit-learn 1.6 or later: pip install --upgrade scikit-learn"
    ) from error

FLAT_ONLY = {"search": "anneal", "engine": None, "prior": "bipartite"}
NAMING_COLUMNS = 3  # in a column block's name: enough to recognise it, and short enough for an axis


class BipartiteSBM(ClusterMixin, BiclusterMixin, TransformerMixin, BaseEstimator):
    """Cluster the rows and the columns of a matrix, and choose the numbers of clusters.

    This is `bisbm_gt.fit` as a scikit-learn estimator, for dense or sparse input.

    Parameters
    ----------
    n_blocks : tuple of (int or None), optional
        The numbers of row and column clusters to hold fixed. By default the fit chooses them.
    nested : bool
        Whether to run `fit_nested`. The clusters are then the blocks of the lowest level, and
        `search`, `engine` and `prior` must keep their defaults.
    likelihood : str, optional
        As in `bisbm_gt.fit`.
    effort : {"fast", "default", "thorough"}
        As in `bisbm_gt.fit`.
    search : {"anneal", "paper", "bisection"}
        As in `bisbm_gt.fit`.
    engine : {"heat-bath", "metropolis", "kernighan-lin"} or Engine, optional
        As in `bisbm_gt.fit`.
    prior : {"bipartite", "general"}
        As in `bisbm_gt.fit`.
    deg_corr : bool
        As in `bisbm_gt.fit`.
    q_table : {"exact", "legacy"}
        As in `bisbm_gt.fit`.
    n_init : int
        As in `bisbm_gt.fit`.
    n_jobs : int, optional
        As in `bisbm_gt.fit`.
    max_time : float, optional
        As in `bisbm_gt.fit`.
    random_state : int or numpy.random.RandomState, optional
        The seed of the fit, or a generator to draw it from. The default is NumPy's global one.

    Attributes
    ----------
    row_labels_, column_labels_ : numpy.ndarray
        The block of each row and of each column, numbered from 0 with the largest first. A row or
        column of a DataFrame that is not a node, such as a total, gets -1.
    labels_ : numpy.ndarray
        The row labels, which `fit_predict` returns.
    biclusters_ : tuple of numpy.ndarray
        The pair of `rows_` and `columns_`. A bicluster is a row block with a column block.
    components_ : numpy.ndarray
        Column blocks x columns: each column's share of its block's weight. As in a topic model,
        a line is a topic's distribution over the words, and `transform` gives the topics' shares.
    n_blocks_ : tuple of int
        The numbers of row blocks and of column blocks.
    description_length_ : float
        The description length of the fit, in nats.
    result_ : Fit or NestedFit
        The whole fit, for summaries, plots, `coarsen`, `sample` and saving.

    Notes
    -----
    It passes scikit-learn's `check_estimator`, except for ``check_estimator_sparse_array`` and
    ``check_estimator_sparse_matrix``. Those two assume that an estimator with `predict_proba` is a
    classifier.

    Examples
    --------
    >>> import numpy as np
    >>> BipartiteSBM(random_state=1).fit(np.kron(np.eye(3), np.ones((6, 8)))).n_blocks_
    (3, 3)
    """

    # Pickles from before these existed fall back on the class.
    nested = False
    likelihood: str | None = None

    def __init__(
        self,
        n_blocks: tuple[int | None, int | None] | None = None,
        *,
        nested: bool = False,
        likelihood: str | None = None,
        effort: str = "default",
        search: str = "anneal",
        engine: str | Engine | None = None,
        prior: str = "bipartite",
        deg_corr: bool = True,
        q_table: str = "exact",
        n_init: int = 1,
        n_jobs: int | None = None,
        max_time: float | None = None,
        random_state: Any = None,
    ) -> None:
        self.n_blocks = n_blocks
        self.nested = nested
        self.likelihood = likelihood
        self.effort = effort
        self.search = search
        self.engine = engine
        self.prior = prior
        self.deg_corr = deg_corr
        self.q_table = q_table
        self.n_init = n_init
        self.n_jobs = n_jobs
        self.max_time = max_time
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None, *, col_names: Any = None) -> Self:
        """Find the clusters of a matrix.

        Parameters
        ----------
        X : array_like, sparse matrix or DataFrame
            The weights, with a row for each sample and a column for each feature.
        y : None
            It is ignored, and is accepted so that pipelines work.
        col_names : sequence or vectoriser, optional
            The names of the columns, or the fitted vectoriser that made the matrix.

        Returns
        -------
        BipartiteSBM
            This estimator, fitted.
        """
        options = self._options()
        values = self._validated(X, reset=True)
        if hasattr(col_names, "get_feature_names_out"):
            col_names = col_names.get_feature_names_out()
        if hasattr(X, "iloc"):
            frame = X if col_names is None else X.set_axis(list(col_names), axis=1)
            network = read_network(frame, format="matrix")
            kept = _kept(frame.index, network.row_names), _kept(frame.columns, network.col_names)
        else:
            network = BipartiteNetwork(values, None, col_names)
            kept = np.arange(values.shape[0]), np.arange(values.shape[1])
        result = (fit_nested if self.nested else fit)(network, **options)
        return self._holding(result, kept, values.shape)

    def coarsen(
        self, n_rows: int | None = None, n_cols: int | None = None, *, refit: bool = False
    ) -> Self:
        """A fitted copy with fewer clusters, which predicts and transforms at that level.

        Parameters
        ----------
        n_rows, n_cols : int, optional
            The numbers of row and of column clusters, as `Fit.coarsen` takes them.
        refit : bool
            Let rows and columns leave their blocks.

        Returns
        -------
        BipartiteSBM
            The copy, whose parameter `n_blocks` holds its counts. This estimator is unchanged.

        Examples
        --------
        >>> import numpy as np
        >>> X = np.kron(np.eye(4), np.ones((6, 8)))
        >>> BipartiteSBM(random_state=1).fit(X).coarsen(2).predict_proba(X).shape
        (24, 2)
        """
        check_is_fitted(self)
        result = self.result_.coarsen(n_rows, n_cols, refit=refit)
        labels = self.row_labels_, self.column_labels_
        kept, shape = [np.flatnonzero(one >= 0) for one in labels], [len(one) for one in labels]
        coarse = copy.copy(self).set_params(n_blocks=result.n_blocks, nested=False)
        return coarse._holding(result, kept, shape)

    def predict(self, X: Any) -> Labels:
        """Find the most probable row block for each new row.

        Parameters
        ----------
        X : array_like, sparse matrix or DataFrame
            The rows, with the same columns as the matrix that was fitted.

        Returns
        -------
        numpy.ndarray
            The number of a block for each row.
        """
        return self.predict_proba(X).argmax(axis=1).astype(np.int32)

    def predict_proba(self, X: Any) -> Reals:
        """Find how probable each row block is for each new row, as `Fit.classify` does.

        Parameters
        ----------
        X : array_like, sparse matrix or DataFrame
            The rows, with the same columns as the matrix that was fitted.

        Returns
        -------
        numpy.ndarray
            The probabilities, with a line for each row and a column for each row block.
        """
        rows = self._new_rows(X)
        return self.result_.classify(rows)

    def transform(self, X: Any) -> Reals:
        """Find the share of each row's weight in each column block, as `Fit.mixtures` does.

        Parameters
        ----------
        X : array_like, sparse matrix or DataFrame
            The rows, with the same columns as the matrix that was fitted.

        Returns
        -------
        numpy.ndarray
            The shares, with a line for each row and a column for each column block.
        """
        rows = self._new_rows(X)
        return self.result_.mixtures(rows)

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[np.object_]:
        """Name the column blocks, which are the features that `transform` returns.

        Parameters
        ----------
        input_features : array_like of str, optional
            The names of the columns that were fitted. The default is the names that `fit` saw.

        Returns
        -------
        numpy.ndarray of str
            The name of each block, such as "C0". If the columns have names, those of the block's
            three most telling columns follow.
        """
        check_is_fitted(self)
        names: Sequence[Hashable] = self.result_.network.col_names
        if input_features is not None:
            names = self._checked_features(input_features)[self.column_labels_ >= 0].tolist()
        found = []
        for block, members in enumerate(grouping(self.result_._result).members[1]):
            first = [str(names[col]) for col in members[:NAMING_COLUMNS]]
            suffix = "" if isinstance(names, range) else f": {', '.join(first)}"
            found.append(block_name(1, block) + suffix)
        return np.array(found, dtype=object)

    @property
    def components_(self) -> Reals:
        """For each column block, each column's share of the block's weight."""
        check_is_fitted(self)
        weights = abs(self.result_.network.matrix).astype(np.float64)
        weights.data /= weights.data.max()  # so that no sum overflows
        totals, labels = np.ravel(weights.sum(axis=0)), self.result_.col_labels
        # In a block without any weight, all columns count alike.
        totals[np.bincount(labels, totals)[labels] == 0] = 1
        components = np.zeros((self.n_blocks_[1], self.n_features_in_))
        components[labels, np.flatnonzero(self.column_labels_ >= 0)] = totals
        return components / components.sum(axis=1, keepdims=True)

    # The masks have B1 B2 lines, which can take gigabytes, so they are made on request.
    @property
    def rows_(self) -> NDArray[np.bool_]:
        """A boolean matrix with a line for each bicluster, which is true at its rows."""
        check_is_fitted(self)
        return self.row_labels_ == np.arange(self.n_blocks_[0]).repeat(self.n_blocks_[1])[:, None]

    @property
    def columns_(self) -> NDArray[np.bool_]:
        """A boolean matrix with a line for each bicluster, which is true at its columns."""
        check_is_fitted(self)
        return (
            self.column_labels_ == np.tile(np.arange(self.n_blocks_[1]), self.n_blocks_[0])[:, None]
        )

    def get_indices(self, i: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Find the rows and the columns of one bicluster.

        Parameters
        ----------
        i : int
            The bicluster. That of row block r and column block c is ``r * n_blocks_[1] + c``.

        Returns
        -------
        rows : numpy.ndarray
            The positions of its rows.
        cols : numpy.ndarray
            The positions of its columns.
        """
        check_is_fitted(self)
        row, col = divmod(range(self.n_blocks_[0] * self.n_blocks_[1])[i], self.n_blocks_[1])
        return np.flatnonzero(self.row_labels_ == row), np.flatnonzero(self.column_labels_ == col)

    def get_submatrix(self, i: int, data: Any) -> Any:
        """Take the cells of one bicluster from a matrix.

        Parameters
        ----------
        i : int
            The bicluster, as in `get_indices`.
        data : array_like or sparse matrix
            A matrix of the shape that was fitted. Unlike in scikit-learn, it may hold NaN.

        Returns
        -------
        numpy.ndarray or sparse matrix
            The cells at the bicluster's rows and columns.
        """
        rows, cols = self.get_indices(i)
        return check_array(data, "csr", ensure_all_finite="allow-nan")[rows[:, None], cols]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.input_tags.allow_nan = True
        return tags

    def _holding(
        self, result: Fit | NestedFit, kept: Sequence[NDArray[np.intp]], shape: Sequence[int]
    ) -> Self:
        self.result_ = result
        self.row_labels_, self.column_labels_ = map(_with_gaps, result.partition, kept, shape)
        self.labels_ = self.row_labels_
        self.n_blocks_ = result.n_blocks
        self.description_length_ = result.description_length
        return self

    def _options(self) -> dict[str, Any]:
        options = self.get_params(deep=False)
        check_choice("nested", options.pop("nested"), (True, False))
        for name, default in FLAT_ONLY.items() if self.nested else ():
            if options.pop(name) != default:
                raise ValueError(f"A nested fit has no choice of {name}. Leave it at {default!r}.")
        seed = options.pop("random_state")
        if not isinstance(seed, Integral):
            seed = int(check_random_state(seed).randint(2**31 - 1))
        return {**options, "seed": seed}

    def _validated(self, X: Any, reset: bool) -> Any:
        formats = "csr", "csc", "coo"
        return validate_data(
            self, X, reset=reset, accept_sparse=formats, ensure_all_finite="allow-nan"
        )

    def _new_rows(self, X: Any) -> Any:
        """The columns that were fitted, by position. A frame stays one, for its empty cells."""
        check_is_fitted(self)
        values, kept = self._validated(X, reset=False), np.flatnonzero(self.column_labels_ >= 0)
        if hasattr(X, "iloc"):
            return X.iloc[:, kept].set_axis(list(self.result_.network.col_names), axis=1)
        return (sparse.csr_array(values) if sparse.issparse(values) else values)[:, kept]

    def _checked_features(self, input_features: Any) -> NDArray[np.object_]:
        """The messages start as scikit-learn's own do."""
        names = np.asarray(input_features, dtype=object)
        if not np.array_equal(names, getattr(self, "feature_names_in_", names)):
            raise ValueError("input_features is not equal to feature_names_in_. Leave it out.")
        if len(names) != self.n_features_in_:
            raise ValueError(
                f"input_features should have length equal to the {self.n_features_in_} columns "
                f"that were fitted, not {len(names)}."
            )
        return names


def _kept(given: Sequence[Hashable], names: Sequence[Hashable]) -> NDArray[np.intp]:
    """The positions of a frame's rows or columns that the reader kept, which it does in order."""
    if len(names) == len(given):
        return np.arange(len(given))
    remaining = iter(enumerate(given))
    kept = [next((at for at, one in remaining if one == name), -1) for name in names]
    if -1 in kept:
        raise ValueError(
            f"The DataFrame has no row or column {names[kept.index(-1)]!r}, though it was read so. "
            "Leave only nodes in it, with their names as its index and its columns."
        )
    return np.array(kept, np.intp)


def _with_gaps(labels: Labels, kept: NDArray[np.intp], count: int) -> Labels:
    """A label for each of a frame's rows or columns, with -1 for those that are no nodes."""
    padded = np.full(count, -1, np.int32)
    padded[kept] = labels
    return padded
