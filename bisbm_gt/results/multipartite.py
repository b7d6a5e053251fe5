"""What `fit_multipartite` returns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ..model.flat import Model
from ..model.multipartite import MultipartiteNetwork, Pair
from ..model.objective import Labelling, block_counts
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
    """A partition of each node type, or a hierarchy of them, as `fit_multipartite` returns it.

    Attributes
    ----------
    labels : dict of numpy.ndarray
        By type, each node's block, in the order of ``network.names[type]``. Each type counts from
        0, largest block first. Read-only.
    n_blocks : dict of int
        By type, the number of blocks.
    network : object
        Has `types`, each type's node `names`, and the `relations` over all of those nodes.
    levels : tuple
        From the base up, each with `labels` and `n_blocks`. A flat fit has one.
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
        """By pair of types, `Fit.compared` of the fits of that relation alone that chose for it."""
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

    def coarsen(self, n_groups: Mapping[str, int | None] | None = None) -> MultipartiteFit:
        """A flat fit whose blocks are unions of these, with so many by type: ``{"plant": 3}``.

        A type that is left out gets the count that suits. `merge_tree.suggested` has the counts
        that stand out.
        """
        return MultipartiteFit._of(self._result.regrouped(self.merge_tree.cut(n_groups)))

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
