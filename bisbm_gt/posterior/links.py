"""Link scores and expected values, for a fit and for its posterior."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..model.effects import Reals
from ..model.layers import refuse_layers
from ..model.network import links
from ..record.result import Result
from ..search.parallel import as_count
from .expectations import Expectation, Positions, expected_counts, expected_links, expected_weights
from .ranking import likeliest_unlinked

if TYPE_CHECKING:
    import pandas as pd

RelationName = tuple[str, str] | None


class LinkAnswers:
    """What a fit and its posterior say about pairs of nodes."""

    _result: Result

    def link_scores(self, rows: ArrayLike, cols: ArrayLike, relation: RelationName = None) -> Reals:
        """Score how likely pairs of nodes are to be linked.

        A score is the number of edges that the model expects between the two nodes. Under the
        likelihoods "abundance", "categorical" and "normal" it is the probability that the cell is
        not 0. A `Posterior` averages it over its samples. A fit with layers is refused.

        Parameters
        ----------
        rows, cols : array_like of int
            The positions of each pair's row and column, counted from 0. The two broadcast against
            each other, so ``*numpy.ix_(rows, cols)`` gives all their pairs.
        relation : tuple of str, optional
            The pair of node types, which is needed if the fit has several relations.

        Returns
        -------
        numpy.ndarray
            A score for each pair. The higher it is, the likelier is the link.

        Examples
        --------
        >>> import numpy as np
        >>> from bisbm_gt import fit
        >>> result = fit(np.kron(np.eye(2), np.ones((6, 8))), seed=1)
        >>> inside, across = result.link_scores([0, 0], [0, 15])
        >>> bool(inside > across)
        True
        """
        index = self._result.relation_index(relation)
        return self._looked_up(self._expectation(index, of_weights=False), index, rows, cols)

    def expected_values(
        self, rows: ArrayLike, cols: ArrayLike, relation: RelationName = None
    ) -> Reals:
        """Give the weight that the model expects for pairs of nodes.

        Under the likelihood "counts" it is the expected count. Under "abundance", "categorical" and
        "normal" it is the expected value of the cell. Under the others it is the weight that the
        pair would have if it were linked.

        Parameters
        ----------
        rows, cols : array_like of int
            As in `link_scores`.
        relation : tuple of str, optional
            As in `link_scores`.

        Returns
        -------
        numpy.ndarray
            The expected value for each pair.
        """
        index = self._result.relation_index(relation)
        return self._looked_up(self._expectation(index, of_weights=True), index, rows, cols)

    def missing_links(self, n: int = 20, relation: RelationName = None) -> pd.DataFrame:
        """List the unlinked or unobserved pairs that are most likely to be linked.

        A `Posterior` ranks only the pairs that come near the top in any of 20 of its samples.

        Parameters
        ----------
        n : int
            The most pairs to list.
        relation : tuple of str, optional
            As in `link_scores`.

        Returns
        -------
        pandas.DataFrame
            A line per pair, the likeliest first. `row` and `column` are the nodes' names, and
            `score` is from `link_scores`. Unless the likelihood is "counts", `expected_value` is
            from `expected_values`.

        Examples
        --------
        >>> import numpy as np
        >>> from bisbm_gt import fit
        >>> matrix = np.kron(np.eye(2), np.ones((8, 8)))
        >>> matrix[2, 5] = 0
        >>> fit(matrix, seed=1).missing_links(1)[["row", "column"]].values.tolist()
        [[2, 5]]
        """
        import pandas as pd

        index = self._result.relation_index(relation)
        network, scores = (
            self._result.relations[index].network,
            self._expectation(index, of_weights=False),
        )
        rows, cols, found = likeliest_unlinked(scores, links(network), as_count("n", n))
        columns = {
            "row": pd.Series([network.row_names[row] for row in rows.tolist()], dtype=object),
            "column": pd.Series([network.col_names[col] for col in cols.tolist()], dtype=object),
            "score": found,
        }
        if not self._result.relations[index].family.is_multigraph:
            columns["expected_value"] = self.expected_values(rows, cols, relation)
        return pd.DataFrame(columns)

    def _labels_to_average(self) -> Sequence[NDArray[Any]]:
        """Per type, samples x nodes."""
        return [labels[None] for labels in self._result.labelling]

    @cached_property
    def _expectations(self) -> dict[tuple[int, bool], Expectation]:
        return {}

    def _expectation(self, index: int, of_weights: bool) -> Expectation:
        result = self._result
        network, likelihood = result.relations[index].network, result.relations[index].likelihood
        refuse_layers(network, "Scoring links")
        family = result.relations[index].family
        key = index, of_weights and not family.is_multigraph
        if key not in self._expectations:
            labels = self._labels_to_average()
            samples = [labels[node_type] for node_type in result.objective.relations[index].types]
            if family.has_abundances:
                found = expected_counts(network, result.objective.relations[index], samples, key[1])
            elif key[1]:
                found = expected_weights(network, likelihood, samples)
            else:
                found = expected_links(
                    network, likelihood, result.objective.model.deg_corr, samples
                )
            self._expectations[key] = found
        return self._expectations[key]

    def _looked_up(
        self, values: Expectation, index: int, rows: ArrayLike, cols: ArrayLike
    ) -> Reals:
        pair = paired_positions(
            {"rows": rows, "cols": cols}, self._result.relations[index].network.shape
        )
        return values.at(pair[0].ravel(), pair[1].ravel()).reshape(pair[0].shape)


def paired_positions(given: dict[str, ArrayLike], counts: Sequence[int]) -> Sequence[Positions]:
    """Two arguments, by name, checked against the numbers of nodes and broadcast."""
    arrays = []
    for (name, values), count in zip(given.items(), counts, strict=True):
        array = np.asarray(values)
        if array.size and array.dtype.kind not in "iu":
            raise TypeError(
                f"{name} must hold whole numbers, the nodes' positions, not values such as "
                f"{array.ravel().tolist()[0]!r}. A row's is network.row_names.index(name)."
            )
        if array.size and not 0 <= array.min() <= array.max() < count:
            stray = array.min() if array.min() < 0 else array.max()
            raise ValueError(f"{name} holds {stray}, but positions run from 0 to {count - 1}.")
        arrays.append(array.astype(np.intp, copy=False))
    try:
        return np.broadcast_arrays(*arrays)
    except ValueError:
        raise ValueError(
            f"{' and '.join(given)} have shapes {arrays[0].shape} and {arrays[1].shape}. Give one "
            "of each per pair, or numpy.ix_ of the two for all their pairs."
        ) from None
