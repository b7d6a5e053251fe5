"""Samples from the posterior over partitions, and what they say."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..model.effects import Reals
from ..model.partition import read_only
from ..record.packing import pack, unpack
from ..record.result import Result, key_index
from ..writing.text import for_terminal
from .chains import Draws
from .convergence import complaints, disagreement, split_r_hat
from .links import LinkAnswers, paired_positions

FIRM = 0.9  # the probability from which summaries call a membership firm


class Posterior(LinkAnswers):
    """Partitions drawn by their posterior probability, as a fit's `sample` returns them.

    The dictionaries are keyed by "row" and "column", or by a multipartite fit's types.

    Attributes
    ----------
    samples
        Labels as samples x nodes, chain after chain. A block has the number of the fit's block
        that it matches, and a higher one if it matches none.
    confidence
        Each node's probability of being in its block of the fit.
    n_blocks
        The probability of each number of blocks.
    description_lengths
        Of each sample, in nats.
    r_hat
        The split R-hat of the description lengths: 1 if the chains agree.
    disagreement
        The share of nodes that two chains place differently, beyond the changes within one
        chain, for the type where it is largest.
    converged
        Whether `r_hat` is at most 1.2 and `disagreement` at most 0.05. If not, `warnings` says so.
    seed
        What repeats the samples.
    """

    def __init__(self, result: Result, chains: Sequence[Draws], seed: int) -> None:
        from .alignment import aligned  # SciPy's optimisers are slow to import

        self._result, self.seed = result, seed
        self.samples: dict[str, NDArray[Any]] = {}
        self.confidence: dict[str, Reals] = {}
        self.n_blocks: dict[str, dict[int, float]] = {}
        for node_type, (name, labels) in enumerate(zip(result.keys, result.labelling, strict=True)):
            drawn = [labelling[node_type] for chain in chains for labelling in chain.labellings]
            self.samples[name] = read_only(aligned(drawn, labels))
            self.confidence[name] = read_only((self.samples[name] == labels).mean(axis=0))
            counts = Counter(int(sample.max()) + 1 for sample in drawn)
            self.n_blocks[name] = {count: counts[count] / len(drawn) for count in sorted(counts)}
        self.description_lengths = read_only(np.concatenate([chain.lengths for chain in chains]))
        self.r_hat = split_r_hat([chain.lengths for chain in chains])
        ends = np.cumsum([len(chain.lengths) for chain in chains])[:-1]
        self.disagreement = max(disagreement(np.split(one, ends)) for one in self.samples.values())
        self.warnings = complaints(self.r_hat, self.disagreement)
        self.converged = not self.warnings

    @cached_property
    def probabilities(self) -> dict[str, Reals]:
        """Per type, nodes x blocks: the fit's blocks first, then those that only samples have."""
        found = {}
        for (name, samples), labels in zip(
            self.samples.items(), self._result.labelling, strict=True
        ):
            counts = np.zeros((len(labels), int(max(samples.max(), labels.max())) + 1))
            for sample in samples:
                counts[np.arange(len(labels)), sample] += 1
            found[name] = read_only(counts / len(samples))
        return found

    @property
    def row_probabilities(self) -> Reals:
        """``probabilities["row"]``."""
        return self._side_probabilities("row")

    @property
    def col_probabilities(self) -> Reals:
        """``probabilities["column"]``."""
        return self._side_probabilities("column")

    def same_block(self, side: str, first: ArrayLike, second: ArrayLike) -> Reals:
        """The probability that two nodes share a block, which depends on no alignment.

        Parameters
        ----------
        side
            "row", "column", or a type of a multipartite fit.
        first, second
            Positions from 0, which broadcast against each other.
        """
        count = self._result.objective.shape[key_index(self._result.keys, side)]
        one, other = paired_positions({"first": first, "second": second}, (count, count))
        together = np.zeros(one.shape)
        for sample in self.samples[side]:
            together += sample[one] == sample[other]
        return together / len(self.samples[side])

    def summary(self) -> str:
        """Per type the range of block counts and the share of firm nodes, then the diagnostics."""
        lines = [f"Posterior from {len(self.description_lengths)} samples, seed {self.seed}"]
        titles = map(for_terminal, self._result.types)
        for title, (name, shares) in zip(titles, self.n_blocks.items(), strict=True):
            low, high, likeliest = min(shares), max(shares), max(shares, key=shares.__getitem__)
            counts = f"{low}" if low == high else f"{low} to {high}, most often {likeliest}"
            firm = 100 * (self.confidence[name] >= FIRM).mean()
            lines.append(f"  {title} blocks: {counts}; {firm:.0f}% of the nodes are firm")
        lines.append(f"  A firm node is in its group with probability {FIRM} or more.")
        verdict = self.warnings or [f"The chains agree (R-hat {self.r_hat:.2f})."]
        return "\n".join([*lines, *(f"  {sentence}" for sentence in verdict)])

    def __repr__(self) -> str:
        return self.summary()

    def __getstate__(self) -> dict[str, Any]:
        caches = "probabilities", "_expectations"
        state = {name: value for name, value in vars(self).items() if name not in caches}
        return state | {"_result": pack(self._result)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        old = state.pop("_fitted", None)
        vars(self).update(state, _result=old.result() if old else unpack(*state["_result"]))

    def _labels_to_average(self) -> Sequence[NDArray[Any]]:
        return list(self.samples.values())

    def _side_probabilities(self, side: str) -> Reals:
        if side not in self.samples:
            keys = ", ".join(map(repr, self.samples))
            raise AttributeError(f"This fit has named types. Index probabilities by one of {keys}.")
        return self.probabilities[side]
