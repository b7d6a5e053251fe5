"""What a fit found, and the figures behind it, as plain sentences."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ..evidence.of_result import verdict_of
from ..model.likelihoods import LIKELIHOODS
from ..model.objective import block_counts
from ..record.relation import FittedRelation
from ..record.result import Result
from ..writing.text import counted, for_terminal, listed
from .groups import asked_counts


def headline(result: Result) -> str:
    counts = block_counts(result.levels[0])
    data = f" in {for_terminal(result.name)}" if result.name else ""
    if max(counts) > 1 and (asked := asked_counts(result)):
        titles = listed([result.titles[node_type] for node_type in asked])
        return (
            f"Divided the nodes{data} into {group_counts(result, counts)}. "
            f"The number of {titles} groups was set, and is not a finding."
        )
    if max(counts) > 1:
        depth = len(result.levels) - 1  # the top has one block of each type
        nested = f", nested {depth} levels deep" if depth > 1 else ""
        return f"Found {group_counts(result, counts)}{data}{nested}."
    if result.held_types:
        return f"One block a side{data}, under the block counts that were asked for."
    if result.log.interrupted:
        return f"No groups were found{data} before the search ended."
    if verdict_of(result).case != "nothing":
        return f"No partition found{data} is shorter than one block a side."
    return f"The data{data} support no groups: no partition found beats one block a side."


def cautions(result: Result) -> list[str]:
    """What a reader must know before trusting the groups."""
    said = [for_terminal(warning) for warning in result.warnings]
    if result.log.interrupted:
        said += ["The search was interrupted: this is the best fit found so far."]
    if max(block_counts(result.levels[0])) > 1 and result.terms.total > result.trivial_length:
        said += ["These groups do not pay for their description: one block a side is shorter."]
    return said


def facts(result: Result) -> list[tuple[str, str]]:
    """The headline figures, as pairs of a title and a value."""
    size = sum(relation.size for relation in result.relations)
    length, trivial = result.terms.total, result.trivial_length
    sides = " x ".join(result.titles) if result.type_names else "rows x columns"
    network = f"{times(map(len, result.node_names))} nodes, {counted(size, result.unit)}"
    if n_missing := sum(relation.n_missing for relation in result.relations):
        network += f", and {counted(n_missing, 'unobserved cell')}"
    lines = [("Network", network), ("Blocks", f"{times(block_counts(result.levels[0]))} ({sides})")]
    if len(result.levels) > 1:
        lines += [("Levels", ", ".join(times(block_counts(one)) for one in result.levels))]
    if len(result.relations) > 1:
        lines += [("Relations", "; ".join(_size_of(result, one) for one in result.relations))]
    lines += _likelihoods(result)
    terms = result.terms._asdict().items()
    share = f" ({1 - length / trivial:z.1%})" if trivial > 0 else ""
    lines += [
        ("Description length", f"{length:,.2f} nats, {length / size:,.4f} per {result.unit}"),
        ("Terms", " + ".join(f"{name} {nats:z,.2f}" for name, nats in terms)),
        ("Saving", f"{trivial - length:z,.2f} nats{share} over a single group of each type"),
    ]
    if result.log.seed is not None:
        lines += [("Seed", str(result.log.seed))]
    return lines


def group_counts(result: Result, counts: Sequence[int]) -> str:
    return listed(
        [counted(n, f"{name} group") for n, name in zip(counts, result.titles, strict=True)]
    )


def times(counts: Iterable[int]) -> str:
    return " x ".join(f"{count:,}" for count in counts)


def _size_of(result: Result, relation: FittedRelation) -> str:
    unit = "cell" if relation.is_table else "link" if relation.has_values else "edge"
    return f"{result.title_of(relation)}, {counted(relation.size, unit)}"


def _likelihoods(result: Result) -> list[tuple[str, str]]:
    if all(one.family.is_multigraph and not one.scores for one in result.relations):
        return []
    if len(result.relations) > 1:
        each = (
            f"{result.title_of(relation)}: {relation.likelihood}" for relation in result.relations
        )
        return [("Likelihoods", ", ".join(each))]
    (relation,) = result.relations
    lines = [("Likelihood", f"{relation.likelihood}, for {LIKELIHOODS[relation.likelihood].suits}")]
    if len(relation.scores) > 1:
        each = (
            f"{name} {length:,.1f}" + (f" (charge {charge:+,.1f})" if round(charge, 1) else "")
            for name, (length, charge) in relation.scores.items()
        )
        fitted = "" if relation.network.layers is None else ", with each layer's nodes fitted apart"
        lines += [("Compared, in nats", ", ".join(each) + fitted)]
    return lines
