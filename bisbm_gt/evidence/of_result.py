"""The test, the best split and the verdict of a `Result`. Each is computed when first needed."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from ..model.network import BipartiteNetwork
from ..model.objective import Counts, block_counts
from ..model.partition import Partition
from ..record.result import Result
from ..search.anneal import anneal_search
from ..search.limits import Limits, make_limits, without_single_blocks
from ..search.restarts import Job, best_of_runs
from .significance import DRAWS, RectangleTest, Significance
from .verdict import Verdict, graded


def significance_of(
    result: Result, n_draws: int | None, seed: int | None, progress: bool | None
) -> Significance:
    """Run the test. From then on the verdict rests on this run, and not on a quick one."""
    significance = _test(result).run(n_draws, seed, progress)
    if significance.n_draws >= DRAWS[-1]:  # fewer could never show structure
        result.tests.append(significance)
    return significance


def verdict_of(result: Result) -> Verdict:
    if not result.tests:
        # Whoever stops a fit wants its groups at once, and even a quick test can take seconds.
        result.tests.append(None if result.log.interrupted else _test(result).run_if_cheap())
    return result.derived(_verdict, result.tests[-1])


def best_split_of(result: Result) -> Result | None:
    """The shortest flat partition with two or more blocks of each type, if there can be one."""
    return result.derived(_best_split)


def _tables(result: Result) -> Iterator[tuple[BipartiteNetwork, Partition]]:
    """Each relation, or each layer of one, with its nodes' blocks. Each has its own abundances."""
    for relation in result.relations:
        rows, cols = (result.labelling[node_type] for node_type in relation.types)
        if relation.network.layers is None:
            yield relation.network, Partition(rows, cols)
        else:
            for layer in relation.network.layers.values():
                yield layer.network, Partition(rows[layer.rows], cols[layer.cols])


def _test(result: Result) -> RectangleTest:
    return RectangleTest((network.matrix, network.missing) for network, _ in _tables(result))


def _verdict(result: Result, significance: Significance | None) -> Verdict:
    def split_figures() -> tuple[Counts, float] | None:
        if (split := best_split_of(result)) is None:
            return None
        own = result.objective.terms(result.labelling).total  # flat, as the split's is
        return block_counts(split.labelling), split.terms.total - own

    if significance is None:
        return Verdict("untested")
    partitions = [partition for _, partition in _tables(result)]
    verdict = graded(_test(result), significance, partitions, split_figures)
    # The fit pools what sparse layers say of a node, and the test does not.
    is_blind = result.objective.is_layered and not verdict.is_significant
    return replace(verdict, case="untested") if is_blind and verdict.case != "nothing" else verdict


def _best_split(result: Result) -> Result | None:
    is_free = not (result.nested or result.held_types or result.log.interrupted)
    if is_free and min(block_counts(result.labelling)) > 1:
        return result
    limits = make_limits(result.objective.shape, pins=result.constraints.pin_labels)
    if (splitting := without_single_blocks(limits)) is None:
        return None
    splits = [_searched(result, splitting)]
    if splits[0].objective.shapes != result.objective.shapes:  # the noise looks different now
        splits.append(_searched(splits[0], splitting))
    return min(splits, key=lambda split: split.terms.total)


def _searched(result: Result, limits: Limits) -> Result:
    log = result.log
    effort, n_init = log.settings.get("effort", "default"), log.settings.get("n_init", 1)
    job = Job(result.objective, limits, anneal_search, effort, log.seed or 0)
    # A fit that had a time limit keeps it, so that its summary cannot take long.
    best = best_of_runs(job, n_init, 1, log.settings.get("max_time"), False)
    if best.by_keyboard:
        raise KeyboardInterrupt
    return replace(result.regrouped(best.levels[0]), log=replace(log, interrupted=best.cut_short))
