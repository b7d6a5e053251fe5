"""The report's first screen: what the data are, and how far to trust what was found."""

from __future__ import annotations

import re

import numpy as np
from scipy import sparse

from ..evidence.of_result import verdict_of
from ..posterior.samples import FIRM
from ..record.relation import FittedRelation
from ..record.result import Result
from ..results.groups import Grouping
from ..writing.text import counted, for_terminal

# By the verdict's case: the advice, and its reason without the words of the trade.
ADVICE = {
    "groups": (
        "The pattern is unlikely to be chance.",
        "It is stronger than in shuffled copies of the data.",
    ),
    "abundance": ("Do not read preferences into these groups.", ""),
    "slight": (
        "Take any groups here as a hint.",
        "The data differ from shuffled copies of them, but too little to tell the groups reliably.",
    ),
    "nothing": (
        "There are no groups to interpret.",
        "Shuffled copies of the data look much the same. More data might still show some.",
    ),
    "untested": ("The groups were not tested against chance.", ""),
}
# Headings of a column of counts that do not say what is counted.
VAGUE_HEADINGS = {"counts", "weights", "values", "numbers", "totals", "edges", "links"}


def advice(result: Result) -> tuple[str, str]:
    verdict = verdict_of(result)
    lead, reason = ADVICE[verdict.case]
    if verdict.case == "untested" and not has_groups(result):
        lead = "The data were not tested against chance."
    elif verdict.case == "untested" and result.terms.total < result.trivial_length:
        reason = (
            "They allow a shorter description of the data than a single group does, but very "
            "uneven abundances or lumpy counts can cause that too."
        )
    if verdict.shortfall is not None and verdict.shortfall < 0:
        lead, reason = "There are better groups than this fit's.", ""
    if verdict.case == "groups" and result.warnings:
        lead = "There is a pattern, but read the warning before you trust these groups."
    return lead, f"{reason} {verdict}".strip()


def has_groups(result: Result) -> bool:
    return any(labels.max() > 0 for labels in result.labelling)


def sureness(shown: Grouping, probabilities: list[sparse.csr_array], is_sampled: bool) -> str:
    """How many nodes are sure of their group, among the types that have several groups."""
    own = [
        np.ravel(table[np.arange(len(labels)), labels])
        for table, labels in zip(probabilities, shown.labels, strict=True)
        if labels.max() > 0
    ]
    if not own:
        return ""
    n_sure, n_nodes = sum(np.count_nonzero(one >= FIRM) for one in own), sum(map(len, own))
    group = "block" if shown.level == 0 and len(shown.result.levels) > 1 else "group"
    caveat = "" if is_sampled else ", if the groups of all the others are taken as given"
    some = f"All {n_nodes:,}" if n_sure == n_nodes else f"{n_sure:,} of the {n_nodes:,}"
    return f"{some} nodes are at least {FIRM:.0%} sure of their {group}{caveat}."


def data_in_words(result: Result, relation: FittedRelation) -> str:
    """Such as "30 pollinators by 31 plants, 891 visits in 337 links"."""
    sides = " by ".join(
        f"{count:,} {result.titles[one] if count == 1 else plural(result.titles[one])}"
        for one, count in zip(relation.types, relation.matrix.shape, strict=True)
    )
    links = counted(relation.matrix.nnz, "link")
    if relation.is_table:
        size = counted(relation.size, "observed cell")
    elif relation.has_values:
        size = f"{counted(relation.size, 'link')} with weights"
    elif relation.size == relation.matrix.nnz:
        size = links
    elif events := _what_is_counted(relation):
        size = f"{relation.size:,} {events} in {links}"
    else:
        size = f"{links} whose counts add up to {relation.size:,}"
    if relation.n_missing:
        size += f", and {counted(relation.n_missing, 'unobserved cell')}"
    if relation.network.layers:
        size += f", over {counted(len(relation.network.layers), 'layer')}"
    return f"{sides}, {size}"


def plural(noun: str) -> str:
    """Of a type's name. One that is no plain word, such as user_id, gets "nodes" after it."""
    if not re.fullmatch(r"[A-Za-z ]{3,}", noun) or noun.endswith(("us", "is", "ae", "ia", "xa")):
        return f"{noun} nodes"
    if noun.endswith("s") and not noun.endswith("ss"):
        return noun
    for ending, replacement in (r"(?<=wo)man$", "men"), (r"(?<![aeou])y$", "ies"):
        if re.search(ending, noun):
            return re.sub(ending, replacement, noun)
    return noun + ("es" if noun.endswith(("ss", "x", "ch", "sh")) else "s")


def _what_is_counted(relation: FittedRelation) -> str | None:
    """The heading of the weights, which the reader noted, if it is a plural such as "visits"."""
    found = re.search(r"(?:counts|weights) from '([A-Za-z]+[^\W_sui]s)'", relation.network.source)
    return for_terminal(found[1]) if found and found[1].lower() not in VAGUE_HEADINGS else None
