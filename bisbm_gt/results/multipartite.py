"""What `fit_multipartite` returns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ..model.flat import Model
from ..model.multipartite import MultipartiteNetwork, Pair
from ..model.objective import Labelling, block_counts
from ..posterior.refit import coarsened
from ..record import packing
from ..record.archive import Arrays, Header
from ..record.relation import FittedRelation
from ..record.result import Result
from ..writing.text import for_terminal
from .base import BaseFit, split_of
from .fit import Fit, NestedFit, bipartite_fit


class MultipartiteLevel:
    """One partition of every type's nodes: a flat fit, or one level of a hierarchy."""

    def __init__(self, types: Sequence[str], labelling: Labelling) -> None:
        self.labels = dict(zip(types, labelling, strict=True))
        self.n_blocks = dict(zip(types, block_counts(labelling), strict=True))

    def __repr__(self) -> str:
        counts = (f"{n} {for_terminal(name)}" for name, n in self.n_blocks.items())
        return f"<Level: {', '.join(counts)} blocks>"


class MultipartiteFit(BaseFit, MultipartiteLevel):
    """The blocks of each node type, flat or in a hierarchy, as `fit_multipartite` returns them.

    You need the parameters only to build a fit by hand from the parts of another.

    Parameters
    ----------
    network : MultipartiteNetwork
        The data, as in the attribute `network` of such a fit.
    hierarchy : sequence of tuple of numpy.ndarray
        For each level, an array of labels for each type. The first level labels the nodes, and each
        later one labels the blocks below it.
    model : Model
        The model, as in the attribute `model` of a fit.
    likelihoods : dict
        The name of the likelihood for each pair of types.
    compared : dict, optional
        The value of the attribute `compared`.
    **record
        How the fit was found: `nested`, `seed` and `options`, and optionally `interrupted`,
        `landscape` and `path`. Each becomes the attribute of that name.

    Attributes
    ----------
    labels : dict of numpy.ndarray
        For each type, the block of each node, in the order of ``network.names[type]``. The blocks
        of each type are numbered from 0, with the largest first. The arrays are read-only.
    n_blocks : dict of int
        The number of blocks of each type.
    network : MultipartiteNetwork
        The data. It has the `types`, the node `names` of each type, and the `relations`, each of
        which is extended to all nodes of its two types.
    levels : tuple
        The levels from the lowest up, each with `labels` and `n_blocks`. A flat fit has one.
    nested : bool
        Whether the model is the hierarchical one.
    """

    def __init__(
        self,
        network: MultipartiteNetwork,
        hierarchy: Sequence[Labelling],
        model: Model,
        likelihoods: Mapping[Pair, str],
        *,
        compared: Mapping[Pair, Mapping[str, float]] | None = None,
        **record: Any,
    ) -> None:
        scores = {pair: packing.as_scores(lengths) for pair, lengths in (compared or {}).items()}
        relations = (
            FittedRelation(network.kinds(pair), one, likelihoods[pair], scores.get(pair, {}))
            for pair, one in network.relations.items()
        )
        self._show(packing.assembled(relations, hierarchy, model, is_multipartite=True, **record))

    def _show(self, result: Result) -> None:
        super()._show(result)
        MultipartiteLevel.__init__(self, result.types, result.labelling)
        self.levels = tuple(MultipartiteLevel(result.types, level) for level in result.levels)
        self.nested = result.nested
        self.network = MultipartiteNetwork.of(one.network for one in result.relations)
        self._by_pair = dict(zip(self.network.relations, result.relations, strict=True))

    @property
    def likelihoods(self) -> dict[Pair, str]:
        """By pair of types, the likelihood. If they differ, ``model.likelihood`` is "mixed"."""
        return {pair: one.likelihood for pair, one in self._by_pair.items()}

    @property
    def compared(self) -> dict[Pair, dict[str, float]]:
        """For each pair of types whose likelihood "auto" chose, the lengths that it compared.

        They are as in `Fit.compared`, and come from fits of that relation alone.
        """
        return {pair: one.lengths for pair, one in self._by_pair.items() if one.scores}

    @property
    def charges(self) -> dict[Pair, dict[str, float]]:
        """By pair of types, the `Fit.charges` that go with `compared`."""
        return {pair: one.charges for pair, one in self._by_pair.items() if one.scores}

    @property
    def relations(self) -> dict[Pair, Fit | NestedFit]:
        """By pair of types, that relation alone under these blocks, with the same numbers.

        Each is a `Fit` or a `NestedFit`, for its `block_matrix`, `block_values` and plots. Its
        description length leaves the other relations out.
        """
        return {
            pair: bipartite_fit(self._result.derived(Result.alone, one))
            for pair, one in self._by_pair.items()
        }

    def coarsen(
        self, n_groups: Mapping[str, int | None] | None = None, *, refit: bool = False
    ) -> MultipartiteFit:
        """A flat fit with fewer groups. Groups that were pinned apart stay apart.

        Parameters
        ----------
        n_groups : dict, optional
            The numbers of groups by type, such as ``{"plant": 3}``. A type that is left out gets
            the count that suits. `merge_tree.suggested` has the counts that stand out.
        refit : bool
            Let nodes leave their blocks, by a short search from the merged groups with this fit's
            seed. Without it, each group is a union of this fit's blocks.

        Returns
        -------
        MultipartiteFit
            The groups, under this fit's model.
        """
        return MultipartiteFit._of(coarsened(self._result, n_groups, refit))

    def best_split(self) -> MultipartiteFit:
        """The shortest flat partition with two or more blocks of each type.

        Returns
        -------
        MultipartiteFit
            Its description may be longer than that with one block of each type.
        """
        return MultipartiteFit._of(split_of(self._result))

    def __reduce__(self) -> tuple[Any, ...]:
        return unpack, packing.pack(self._result)


def as_fit(result: Result) -> Fit | NestedFit | MultipartiteFit:
    return MultipartiteFit._of(result) if result.is_multipartite else bipartite_fit(result)


def unpack(header: Header, arrays: Arrays) -> MultipartiteFit:
    """Pickles name this function, so it must stay at this address."""
    return MultipartiteFit._of(packing.unpack(header, arrays))
