"""What fits of every kind offer. Each is a view of one `Result`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Self

from ..evidence.of_result import best_split_of, significance_of, verdict_of
from ..evidence.significance import Significance
from ..evidence.verdict import Verdict
from ..exceptions import ConvergenceWarning, warn_at_caller
from ..model.flat import Model, Terms
from ..model.objective import Counts
from ..posterior.chains import run_chains
from ..posterior.links import LinkAnswers
from ..posterior.samples import Posterior
from ..posterior.tree import MergeTree, merge_tree_of
from ..record.archive import write_archive
from ..record.packing import pack
from ..record.result import Result
from ..search.parallel import as_count, as_seed, check_n_jobs
from ..search.run import Step
from ..writing.atomic import FilePath
from . import export, summary
from .groups import GroupCounts, overview

if TYPE_CHECKING:
    import pandas as pd


class BaseFit(LinkAnswers):
    @classmethod
    def _of(cls, result: Result) -> Self:
        fit = cls.__new__(cls)
        fit._show(result)
        return fit

    def _show(self, result: Result) -> None:
        self._result = result

    @property
    def description_length(self) -> float:
        """Minus the log of the joint probability of the network and the fit, in nats."""
        return self._result.terms.total

    @property
    def terms(self) -> Terms:
        """The parts of the description length: `adjacency`, `degree`, `edges` and `partition`."""
        return self._result.terms

    @property
    def trivial_description_length(self) -> float:
        """The description length under the same model with one block of each node type."""
        return self._result.trivial_length

    @property
    def model(self) -> Model:
        """The model's `likelihood`, `prior`, `deg_corr` and `q_table`."""
        return self._result.model

    @property
    def seed(self) -> int | None:
        """The seed that repeats the fit."""
        return self._result.log.seed

    @property
    def options(self) -> dict[str, Any]:
        """The keywords that the search was given."""
        return self._result.options

    @property
    def landscape(self) -> dict[Counts, float]:
        """The best description length that the flat search saw at each set of block counts."""
        return dict(self._result.log.landscape)

    @property
    def path(self) -> list[Step]:
        """The search's steps, each with `n_blocks`, `description_length` and `fitted`."""
        return list(self._result.log.path)

    @property
    def interrupted(self) -> bool:
        """Whether `max_time` or Ctrl-C cut the search short."""
        return self._result.log.interrupted

    @property
    def warnings(self) -> tuple[str, ...]:
        """Sentences on why the blocks may be artefacts of a likelihood that misfits the data."""
        return self._result.warnings

    @property
    def merge_tree(self) -> MergeTree:
        """The tree that `coarsen` cuts, with its description lengths and suggested counts."""
        return merge_tree_of(self._result)

    @property
    def verdict(self) -> Verdict:
        """Whether the groups are more than classes of common and rare nodes.

        It rests on the last call of `significance`. Without one, a quick test is run when the
        verdict is first needed, if that costs less than the fit or a second.
        """
        return verdict_of(self._result)

    def significance(
        self, n_draws: int | None = None, seed: int | None = None, *, progress: bool | None = None
    ) -> Significance:
        """Test whether the data hold any structure beyond the nodes' abundances.

        The data are compared with tables in which cells of like expected size are shuffled. The
        test looks at the data alone, so it is the same for any groups and any likelihood. The
        `verdict` and the summary of this fit use its result from then on.

        Parameters
        ----------
        n_draws : int, optional
            The number of shuffled tables. The default is 199, and as few as 19 on large networks.
        seed : int, optional
            Chooses the shuffles. Without it, the same data always get the same ones.
        progress : bool, optional
            Whether to show progress on standard error. By default a long test does.

        Returns
        -------
        Significance
            With the attributes `p_value`, `z` and `n_draws`.

        Examples
        --------
        >>> import numpy as np
        >>> from bisbm_gt import fit
        >>> fit(np.kron(np.eye(3), np.ones((6, 8))), seed=1).significance(99).p_value
        0.01
        """
        return significance_of(self._result, n_draws, seed, progress)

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
        n_samples, n_sweeps = as_count("n_samples", n_samples), as_count("n_sweeps", n_sweeps)
        seed = as_seed(seed)
        chains = run_chains(self._result, n_samples, n_sweeps, seed, n_jobs)
        posterior = Posterior(self._result, chains, seed)
        for sentence in posterior.warnings:
            warn_at_caller(sentence, ConvergenceWarning)
        return posterior

    def summary(
        self,
        members: int = 5,
        *,
        level: int | None = None,
        n_groups: GroupCounts | None = None,
        posterior: Posterior | None = None,
    ) -> str:
        """What was found, any warnings, the figures, and the groups, heaviest first.

        Unless told what to show, it keeps to about 60 lines by showing coarser groups.

        Parameters
        ----------
        members
            How many of each group's most telling members to name.
        level
            List every group of this level; 0 is the fit's own blocks.
        n_groups
            Merge the blocks into at most so many groups: one count for all sides, or one for each.
        posterior
            What `sample` returned, to add how firm each group is.
        """
        return summary.in_full(self._result, members, level, n_groups, posterior)

    def memberships(
        self,
        posterior: Posterior | None = None,
        *,
        level: int | None = None,
        n_groups: GroupCounts | None = None,
    ) -> pd.DataFrame:
        """One line per node, with its block and the name of its group.

        Parameters
        ----------
        posterior : Posterior, optional
            What `sample` returned, to add the column "probability": that of each node's block.
        level : int, optional
            The level whose groups the column "group" names.
        n_groups : int or sequence of int, optional
            Name the groups that merging to at most so many a side gives.

        Returns
        -------
        pandas.DataFrame
            With the columns name, side, block, level_1, level_2, ... if nested, and group. The
            last has the groups that `summary` lists for the same `level` and `n_groups`.
        """
        shown = overview(self._result, level, n_groups)
        return export.memberships(*export.membership_table(self._result, posterior, shown))

    def write_memberships(
        self,
        path: FilePath,
        posterior: Posterior | None = None,
        *,
        level: int | None = None,
        n_groups: GroupCounts | None = None,
    ) -> None:
        """Write `memberships` as CSV. Names that look like formulas gain an apostrophe.

        Parameters
        ----------
        path : str or path-like
            The file to write.
        posterior : Posterior, optional
            As for `memberships`.
        level : int, optional
            As for `memberships`.
        n_groups : int or sequence of int, optional
            As for `memberships`.
        """
        shown = overview(self._result, level, n_groups)
        export.write_memberships(*export.membership_table(self._result, posterior, shown), path)

    def block_frame(self) -> pd.DataFrame:
        """The edges between blocks: of each relation's first type down, of its second across."""
        return export.block_frame(export.block_table(self._result))

    def write_block_matrix(self, path: FilePath) -> None:
        """Write `block_frame()` as CSV."""
        export.write_block_matrix(export.block_table(self._result), path)

    def save(self, path: FilePath) -> None:
        """Write the fit and its network to one file, which `load_fit` reads."""
        write_archive(*pack(self._result), path)

    def __repr__(self) -> str:
        return summary.as_text(self._result)

    def _repr_html_(self) -> str:
        return summary.as_html(self._result)


def split_of(result: Result) -> Result:
    if (split := best_split_of(result)) is None:
        raise ValueError(
            "There is no split: some side has a single node, or all its nodes are pinned to one "
            "group. Give it more nodes, or free some."
        )
    return split


def result_of(fit: BaseFit) -> Result:
    if not isinstance(fit, BaseFit):
        raise TypeError(
            "This takes what fit, fit_nested, fit_multipartite or load_fit returns, "
            f"not {type(fit).__name__}."
        )
    return fit._result
