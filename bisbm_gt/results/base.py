"""What fits of every kind offer. Each is a view of one `Result`."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

from ..evidence.of_result import best_split_of, significance_of, verdict_of
from ..evidence.significance import Significance
from ..evidence.verdict import Verdict
from ..exceptions import ConvergenceWarning, warn_at_caller
from ..io.node_data import by_node_type
from ..meaning.associations import association_frame
from ..meaning.graph import as_networkx
from ..meaning.markers import markers_of
from ..meaning.modules import Modules, modules_of
from ..model.flat import Model, Terms
from ..model.objective import Counts
from ..posterior.links import LinkAnswers
from ..posterior.samples import Posterior
from ..posterior.sampling import Sampler
from ..posterior.tree import MergeTree, merge_tree_of
from ..record.archive import write_archive
from ..record.packing import pack
from ..record.result import Result
from ..search.parallel import as_count
from ..search.run import Step
from ..writing.atomic import FilePath
from . import export, summary
from .groups import GroupCounts, grouping, overview

if TYPE_CHECKING:
    import networkx as nx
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
        """The information needed to state the blocks and then the network, in nats.

        It is minus the logarithm of their joint probability, so a shorter description is a better
        fit of the same data.
        """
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
        """The steps of the search, each with `n_blocks`, `description_length` and `fitted`.

        `fitted` is False where the search only passed through while merging blocks.
        """
        return list(self._result.log.path)

    @property
    def interrupted(self) -> bool:
        """Whether `max_time` or Ctrl-C cut the search short."""
        return self._result.log.interrupted

    @property
    def warnings(self) -> tuple[str, ...]:
        """Sentences that say where the likelihood does not suit the data, if anywhere."""
        return self._result.warnings

    @property
    def merge_tree(self) -> MergeTree:
        """The tree that `coarsen` cuts, with its description lengths and suggested counts."""
        return merge_tree_of(self._result)

    @property
    def verdict(self) -> Verdict:
        """Whether the groups are more than classes of common and rare nodes.

        It rests on the last call of `significance`. Without one, a quick test is run when the
        verdict is first needed, if that costs less than the fit or a second, and the fit was not
        interrupted.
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
        across_modes: bool = False,
        max_time: float | None = None,
        progress: bool = False,
    ) -> Posterior:
        """Draw partitions from the posterior, to see how sure the blocks are.

        Four exact chains start from this fit and share the samples, so the probabilities are those
        within the fit's mode. Quick independent fits then look for other modes, and the result
        reports apart how much those differ. It warns if the chains disagree, or if a different
        mode is about as good as the fit's.

        Block counts that were given, or that come from `coarsen`, stay fixed, and so do pinned
        nodes. For a nested fit, a chain samples the base under the upper levels and the block
        counts of its start.

        Parameters
        ----------
        n_samples : int
            The number of partitions to keep.
        seed : int, optional
            Fixes the result. None draws one, which the posterior records.
        n_jobs : int
            The number of chains that run at a time; -1 is all cores. It never changes the result.
        n_sweeps : int
            Sweeps from one sample to the next. On a small network a sweep proposes moves for every
            node. On a large one it visits a share of them, and mostly those that are in doubt.
        across_modes : bool
            Start three of the chains from quick fits of their own. The modes that they find count
            equally. That gives better link scores, but only rough probabilities of memberships.
        max_time : float, optional
            Stop after about this many seconds, and keep the samples drawn so far.
        progress : bool
            Show a progress line on standard error.

        Returns
        -------
        Posterior
            The samples, each node's probabilities, and the diagnostics.

        Examples
        --------
        >>> import numpy as np
        >>> from bisbm_gt import fit
        >>> posterior = fit(np.kron(np.eye(3), np.ones((6, 8))), seed=1).sample(40, seed=1)
        >>> float(posterior.same_block("row", 0, 1).round(1))
        1.0
        """
        sampler = Sampler(self._result, n_samples, n_sweeps, seed, n_jobs, across_modes, max_time)
        posterior = Posterior(self._result, sampler.run(progress), sampler.seed)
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
        """Describe the fit in words: what was found, any warnings, the figures and the groups.

        The heaviest groups come first. Unless you give `level` or `n_groups`, it shows coarser
        groups where that is needed to keep to about 60 lines.

        Parameters
        ----------
        members : int
            How many of each group's most telling members to name.
        level : int, optional
            List every group of this level of a hierarchy. Level 0 is the fit's own blocks.
        n_groups : int or sequence of int, optional
            Merge the blocks into at most so many groups: one count for all sides, or one for each.
        posterior : Posterior, optional
            What `sample` returned, to add how sure each group is.

        Returns
        -------
        str
            The text, ready to print.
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

    def markers(
        self,
        side: str | int = "row",
        n: int = 10,
        *,
        level: int | None = None,
        n_groups: GroupCounts | None = None,
    ) -> pd.DataFrame:
        """For each group of one side, the nodes of the other side that tell it apart.

        These are marker genes, indicator species, or the words of a group of documents.

        Parameters
        ----------
        side : str
            The side whose groups are described: "row", "column" or the name of a node type.
        n : int
            The most markers for a group, from each relation.
        level : int, optional
            Describe the groups of this level. The default is the fit's own blocks.
        n_groups : int or sequence of int, optional
            Describe the groups that merging to at most so many a side gives.

        Returns
        -------
        pandas.DataFrame
            Each group's markers, the most telling first. `group` is the group's name and `block`
            its number; `name` and `side` are the marker's. `observed` is the weight between the
            two, and `expected` is what it would be if the group were like the rest of its side.
            `effect_size` is log2(observed / expected). For signed weights and the likelihoods
            "categorical" and "normal" it is the excess of the group's mean, in the marker's
            standard deviations. `prevalence` is the share of the group that is linked to it.

        Examples
        --------
        >>> import numpy as np
        >>> from bisbm_gt import fit
        >>> found = fit(np.kron(np.eye(2), np.ones((9, 9))), seed=1).markers(n=1)
        >>> found["group"].tolist(), found["observed"].tolist(), found["expected"].tolist()
        (['R0', 'R1'], [9.0, 9.0], [4.5, 4.5])
        """
        result = self._result
        node_type = 0 if side == "row" and side not in result.types else result.type_index(side)
        return markers_of(grouping(result, level, n_groups), node_type, as_count("n", n))

    def annotate(
        self,
        row_data: Any = None,
        col_data: Any = None,
        *,
        row_label: str | None = None,
        col_label: str | None = None,
    ) -> Self:
        """The same fit with your data about the nodes, for its summary, tables, plots and report.

        Nodes are matched by name, and a `ReadingWarning` lists the names that do not match. The
        data do not change the groups, and a saved, pickled or copied fit does not keep them.

        Parameters
        ----------
        row_data, col_data : pandas.DataFrame, pandas.Series, dict, sequence or path, optional
            A line per node, with its name in the index or in a column. A plain sequence goes by
            position. Columns of numbers are measurements, and all others are categories. With
            more than two node types, each table goes to the type whose nodes it names; a
            dictionary from types to tables gives any number of them.
        row_label, col_label : str, optional
            A column whose values are shown in place of the nodes' names.

        Returns
        -------
        Fit, NestedFit or MultipartiteFit
            A new fit of the same kind.
        """
        result = self._result
        data, labels = (row_data, col_data), (row_label, col_label)
        given = by_node_type(export.nodes_by_side(result), data, labels, not result.is_multipartite)
        return self._of(replace(result, node_data={**result.node_data, **given}))

    def associations(
        self,
        row_data: Any = None,
        col_data: Any = None,
        *,
        level: int | None = None,
        n_groups: GroupCounts | None = None,
    ) -> pd.DataFrame:
        """How strongly each variable of your data about the nodes goes with their groups.

        Parameters
        ----------
        row_data, col_data : pandas.DataFrame, pandas.Series, dict, sequence or path, optional
            As for `annotate`. An annotated fit needs neither.
        level : int, optional
            Use the groups of this level. The default is the fit's own blocks.
        n_groups : int or sequence of int, optional
            Use the groups that merging to at most so many a side gives.

        Returns
        -------
        pandas.DataFrame
            A line per `variable`, the strongest first, with its `side` and the number `n` of nodes
            whose value is known. `effect_size` runs from 0 to 1, and `measure` names it: Cramér's V
            for categories, and epsilon on ranks for numbers. `p_value` is from permutations, with
            Holm's correction for the number of variables. Both are NaN where nothing varies, or
            where every node has its own category. `by_group` has, under each group's name, its
            mean or its count in each category.
        """
        is_given = row_data is not None or col_data is not None or not self._result.node_data
        fit = self.annotate(row_data, col_data) if is_given else self
        return association_frame(grouping(fit._result, level, n_groups))

    def modules(self, *, weighted: bool = True) -> Modules:
        """Divide the nodes of all sides into the modules with the highest Barber's modularity.

        Blocks are joined, and single nodes then settle. Further searches start from single nodes,
        and the best is kept. The same fit always gives the same modules.

        Parameters
        ----------
        weighted : bool
            Whether links count by their weights, which must not be negative, or as 1 each.

        Returns
        -------
        Modules
            With `modularity`, `n_modules`, `labels`, and the table `nodes`, which has each node's
            module, c and z.

        Examples
        --------
        >>> import numpy as np
        >>> from bisbm_gt import fit
        >>> fit(np.kron(np.eye(4), np.ones((6, 8))), seed=1).modules()
        <Modules: 4 modules, Barber's Q = 0.750>
        """
        found = self._result.derived(modules_of, bool(weighted))
        return replace(found, labels=dict(found.labels), nodes=found.nodes.copy())

    def to_networkx(self) -> nx.Graph:
        """The network with its groups, as a networkx graph.

        Returns
        -------
        networkx.Graph
            Each edge has its `weight`. Each node has the columns of `memberships`, a `label`, and
            the position of its side as `bipartite`. The nodes are their names. If names repeat,
            they are pairs of a side and a name, or of a side and a position. With layers,
            `weight` is their sum, and an edge in the layer 2019 also has `weight_2019`.
        """
        return as_networkx(self._result, overview(self._result))

    def block_frame(self) -> pd.DataFrame:
        """Give the numbers of edges between the blocks as one table.

        Returns
        -------
        pandas.DataFrame
            The lines are the blocks of each type that comes first in a relation, and the columns
            are those of each type that comes second. Types without a relation have zeros.
        """
        return export.block_frame(export.block_table(self._result))

    def write_block_matrix(self, path: FilePath) -> None:
        """Write `block_frame()` as CSV.

        Parameters
        ----------
        path : str or path-like
            The file to write.
        """
        export.write_block_matrix(export.block_table(self._result), path)

    def save(self, path: FilePath) -> None:
        """Write the fit and its network to one file, which `load_fit` reads.

        Parameters
        ----------
        path : str or path-like
            The file to write.
        """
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
