"""The questions that a fit answers."""

from __future__ import annotations

from functools import cached_property
from typing import Any

from scipy import sparse

from ..exceptions import ConvergenceWarning, warn_at_caller
from ..model.effects import Reals
from ..model.objective import Labelling
from ..search.parallel import as_count, as_seed, check_n_jobs
from .chains import run_chains
from .links import LinkAnswers
from .new_rows import over_columns
from .placing import block_probabilities, conditionals, shares
from .samples import Posterior
from .tree import MergeTree


class Answers(LinkAnswers):
    """For any number of node types."""

    @cached_property
    def merge_tree(self) -> MergeTree:
        """The tree that `coarsen` cuts, with its description lengths and suggested counts."""
        return MergeTree(self._fitted.objective, self._fitted.labelling, self._fitted.types)

    def sample(
        self,
        n_samples: int = 200,
        *,
        seed: int | None = None,
        n_jobs: int | None = 1,
        n_sweeps: int = 10,
    ) -> Posterior:
        """Draw partitions from the posterior, to see how sure the blocks are.

        Four exact chains share the samples. One starts from this fit, and the others from quick
        fits of their own. It warns if they disagree. Block counts that were given, or that come
        from `coarsen`, stay fixed, and so do pinned nodes. For a nested fit each chain samples
        the base under the upper levels and the block counts of its start.

        Parameters
        ----------
        n_samples
            The number of partitions to keep.
        seed
            Fixes the result. None draws one, which the posterior records.
        n_jobs
            Chains at a time; -1 is all cores. It never changes the result.
        n_sweeps
            Sweeps from one sample to the next. A sweep proposes one move per node.
        """
        check_n_jobs(n_jobs)
        counts, seed = (
            (as_count("n_samples", n_samples), as_count("n_sweeps", n_sweeps)),
            as_seed(seed),
        )
        posterior = Posterior(self._fitted, run_chains(self._fitted, *counts, seed, n_jobs), seed)
        for sentence in posterior.warnings:
            warn_at_caller(sentence, ConvergenceWarning)
        return posterior

    def _conditionals(self, holders: Labelling | None = None) -> list[sparse.csr_array]:
        return conditionals(self._fitted, holders)


class BipartiteAnswers(Answers):
    """For rows and columns."""

    def classify(self, new_rows: Any) -> Reals:
        """The probability of each row block for each new row, as new rows x row blocks.

        Each row is added alone, while the fitted nodes keep their blocks.

        Parameters
        ----------
        new_rows
            A matrix with the fit's columns in order, or anything with column names: a DataFrame,
            a dictionary per row, a `BipartiteNetwork` or a path. Columns that the fit lacks are
            left out with a warning. Columns that the rows lack are 0, or unobserved in a table.
        """
        fitted = self._fitted
        is_table = fitted.objective.relations[0].is_table
        return block_probabilities(fitted, over_columns(new_rows, fitted.networks[0], is_table))

    def mixtures(self, new_rows: Any = None) -> Reals:
        """Each row's share of its weight in each column block: a document's topics.

        The rows are the fit's own, or `new_rows` as `classify` takes them. Weights count by their
        absolute value, and an empty row gets the shares of the whole network.
        """
        (network,) = self._fitted.networks
        rows = network.matrix if new_rows is None else over_columns(new_rows, network, False)
        return shares(rows, network, self._fitted.labelling[1])
