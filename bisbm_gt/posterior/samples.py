"""Samples from the posterior over partitions, and what they say."""

from __future__ import annotations

import math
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
from .convergence import MAX_DISAGREEMENT, complaints, disagreement, rival_complaints, split_r_hat
from .links import LinkAnswers, paired_positions
from .sampling import Sampled

FIRM = 0.9  # the probability from which summaries call a membership firm


class Posterior(LinkAnswers):
    """Groupings drawn according to their probability, as a fit's `sample` returns them.

    They show how sure each node's block is. The dictionaries are keyed by "row" and "column", or by
    the types of a multipartite fit. `sample` supplies the parameters.

    Parameters
    ----------
    result : Result
        The internal record of the fit.
    sampled : Sampled
        The internal record of what the chains drew.
    seed : int
        The seed of the chains.

    Attributes
    ----------
    samples : dict of numpy.ndarray
        Labels as samples x nodes, chain after chain. A block has the number of the fit's block
        that it matches, and a higher one if it matches none.
    confidence : dict of numpy.ndarray
        Each node's probability of being in its block of the fit.
    n_blocks : dict of dict
        The probability of each number of blocks.
    description_lengths : numpy.ndarray
        Of each sample, in nats.
    r_hat : float
        The split R-hat of the description lengths: 1 if the chains agree.
    disagreement : float
        The share of nodes that two chains place differently, beyond the changes within one
        chain, for the type where it is largest.
    mode_disagreement : float
        The share of nodes that independent quick fits place differently from this fit, beyond the
        changes among the samples, for the type where it is largest. It is near 0 if they all find
        one mode. It is NaN with `across_modes`, or if `max_time` left no time for those fits.
    converged : bool
        Whether the chains agree, and no different mode was found that is as good as the fit's.
    warnings : tuple of str
        If not, sentences that say what is wrong.
    interrupted : bool
        Whether `max_time` ended the sampling before it had all the samples.
    seed : int
        What repeats the samples, if they had no time limit.
    """

    # For the pickles of release 138e8af.
    mode_disagreement, interrupted = math.nan, False

    def __init__(self, result: Result, sampled: Sampled, seed: int) -> None:
        from .alignment import aligned  # SciPy's optimisers are slow to import

        chains, rivals = sampled.chains, sampled.rivals
        self._result, self.seed, self.interrupted = result, seed, sampled.interrupted
        self.samples: dict[str, NDArray[Any]] = {}
        self.confidence: dict[str, Reals] = {}
        self.n_blocks: dict[str, dict[int, float]] = {}
        gaps = np.zeros(len(rivals))
        for node_type, (name, labels) in enumerate(zip(result.keys, result.labelling, strict=True)):
            drawn = [labelling[node_type] for chain in chains for labelling in chain.labellings]
            found = aligned([*drawn, *(rival.labelling[node_type] for rival in rivals)], labels)
            samples = self.samples[name] = read_only(found[: len(drawn)])
            self.confidence[name] = read_only((samples == labels).mean(axis=0))
            counts = Counter(int(sample.max()) + 1 for sample in drawn)
            self.n_blocks[name] = {count: counts[count] / len(drawn) for count in sorted(counts)}
            agreements = [(samples == other).mean() for other in found[len(drawn) :]]
            gaps = np.maximum(gaps, self.confidence[name].mean() - np.array(agreements))
        self.description_lengths = read_only(np.concatenate([chain.lengths for chain in chains]))
        self.r_hat = split_r_hat([chain.lengths for chain in chains])
        ends = np.cumsum([len(chain.lengths) for chain in chains])[:-1]
        self.disagreement = max(disagreement(np.split(one, ends)) for one in self.samples.values())
        self.mode_disagreement = float(gaps.mean()) if rivals else math.nan
        excess = [rival.terms.total - result.terms.total for rival in rivals]
        self.warnings = complaints(self.r_hat, self.disagreement) + rival_complaints(gaps, excess)
        self.converged = not self.warnings

    @cached_property
    def probabilities(self) -> dict[str, Reals]:
        """For each type, the probability that each node is in each block.

        Each array has a line for each node. Its columns are the fit's blocks, followed by the
        blocks that only some samples have.
        """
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
        """The probability that each row is in each block, which is ``probabilities["row"]``."""
        return self._side_probabilities("row")

    @property
    def col_probabilities(self) -> Reals:
        """The probability that each column is in each block, or ``probabilities["column"]``."""
        return self._side_probabilities("column")

    def same_block(self, side: str, first: ArrayLike, second: ArrayLike) -> Reals:
        """The probability that two nodes share a block, which depends on no alignment.

        Parameters
        ----------
        side : str
            "row", "column", or a type of a multipartite fit.
        first, second : array_like of int
            Positions from 0, which broadcast against each other.

        Returns
        -------
        numpy.ndarray
            For each pair, the share of the samples that have both nodes in one block.
        """
        count = self._result.objective.shape[key_index(self._result.keys, side)]
        one, other = paired_positions({"first": first, "second": second}, (count, count))
        together = np.zeros(one.shape)
        for sample in self.samples[side]:
            together += sample[one] == sample[other]
        return together / len(self.samples[side])

    def summary(self) -> str:
        """Describe the samples in a few lines.

        Returns
        -------
        str
            Per type the range of block counts and the share of firm nodes, then the diagnostics.
        """
        lines = [f"Posterior from {len(self.description_lengths)} samples, seed {self.seed}"]
        titles = map(for_terminal, self._result.types)
        for title, (name, shares) in zip(titles, self.n_blocks.items(), strict=True):
            low, high, likeliest = min(shares), max(shares), max(shares, key=shares.__getitem__)
            counts = f"{low}" if low == high else f"{low} to {high}, most often {likeliest}"
            firm = 100 * (self.confidence[name] >= FIRM).mean()
            lines.append(f"  {title} blocks: {counts}; {firm:.0f}% of the nodes are firm")
        lines.append(f"  A firm node is in its group with probability {FIRM} or more.")
        verdict = self.warnings or [f"The chains agree (R-hat {self.r_hat:.2f})."]
        if self.mode_disagreement > MAX_DISAGREEMENT:
            lines.append(
                f"  These figures hold near this fit. Other starts end in other partitions, which "
                f"place a further {100 * self.mode_disagreement:.0f}% of the nodes differently."
            )
        if self.interrupted:
            lines.append("  The time limit ended the sampling early.")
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
