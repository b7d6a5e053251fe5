"""A fit in words, for a terminal, a notebook and the report."""

from __future__ import annotations

import html
import textwrap
from collections.abc import Sequence
from itertools import islice
from numbers import Integral
from typing import NamedTuple

from ..evidence.of_result import verdict_of
from ..evidence.verdict import LEVEL
from ..meaning.associations import associations_of
from ..posterior.samples import Posterior
from ..posterior.tree import merge_tree_of
from ..record.result import Result
from ..writing.text import counted, for_terminal, in_a_row, listed, separator
from .certainty import check_posterior
from .findings import cautions, facts, group_counts, headline
from .groups import (
    MAX_AS_ASKED,
    GroupCounts,
    Grouping,
    asked_counts,
    grouping,
    overview,
    split_to_show,
)
from .layers import layer_comparison
from .portraits import described

MAX_LINES = 60  # one tall terminal window
MAX_WARNINGS = 4  # more would push the groups off that window
FEWEST_GROUPS = 2
MEMBERS = 5
FEWEST_MEMBERS = 3  # fewer would not tell what a group is about
LINE_WIDTH = 100
TITLE_WIDTH = 20
INDENT = 4
# However many lines the warnings take, the groups keep this many.
MIN_GROUP_LINES = 24
MOST_VARIABLES, VARIABLES_PER_GROUP = 6, 2
OF_THE_SPLIT = "The groups below, with S in their names, are those of best_split() (--best-split)."


class Extent(NamedTuple):
    """How much a summary lists."""

    shown: Grouping
    n_groups: int  # of each type; those with the most edges
    n_types: int
    n_members: int


def as_text(result: Result, posterior: Posterior | None = None) -> str:
    """What was found, any warnings, and the figures."""
    lines = [*_filled(headline(result)), *_filled(str(verdict_of(result)))]
    if (layers := layer_comparison(result)) is not None:
        lines += _filled(layers.summary())
    said = [*cautions(result), *(posterior.warnings if posterior else ())]
    for caution in said[:MAX_WARNINGS]:
        lines += _filled(f"Warning: {caution}", indent=2)
    if more := len(said[MAX_WARNINGS:]):
        lines.append(f"And {counted(more, 'more warning')}, which the report lists.")
    lines.append("")
    for title, value in facts(result):
        lines += _filled(f"{title:<{TITLE_WIDTH}}{value}", TITLE_WIDTH)
    if posterior is not None:
        lines += ["", *(one for line in sampling_lines(posterior) for one in _filled(line, 4))]
    return "\n".join(lines)


def in_full(
    result: Result,
    members: int = MEMBERS,
    level: int | None = None,
    n_groups: GroupCounts | None = None,
    posterior: Posterior | None = None,
) -> str:
    """The opening, then the groups: all those asked for, or as many as `MAX_LINES` hold."""
    if not isinstance(members, Integral) or members < 0:
        raise ValueError(f"members must be a whole number from 0, not {members!r}.")
    check_posterior(result, posterior)
    opening = as_text(result, posterior)
    if level is not None or n_groups is not None:
        extent = _whole(grouping(result, level, n_groups), members)
    else:
        if (split := split_to_show(result)) is not None:
            opening, result, posterior = f"{opening}\n\n{OF_THE_SPLIT}", split, None
        extent = _within(result, MAX_LINES - len(opening.splitlines()), members, posterior)
    return "\n".join([opening, *_listing(extent, posterior)])


def as_html(result: Result) -> str:
    split = split_to_show(result)
    shown, most = overview(result), MAX_AS_ASKED
    parts = [f"<p><b>{_escaped(headline(result))}</b> {_escaped(str(verdict_of(result)))}</p>"]
    if (layers := layer_comparison(result)) is not None:
        parts.append(f"<p>{_escaped(layers.summary())}</p>")
    parts += (f"<p><b>Warning:</b> {_escaped(caution)}</p>" for caution in cautions(result))
    notes = [OF_THE_SPLIT, *resolution(shown)] if split else resolution(shown)
    parts.append(f"<p>{_escaped(' '.join(notes))}</p>")
    for node_type, title in enumerate(result.titles):
        rows = [
            (*group[1:4], in_a_row(group.members))
            for group in islice(described(shown, node_type, MEMBERS), most)
        ]
        heading = f"{title} groups{_part(shown.counts[node_type], most)}"
        parts.append(_table(rows, (heading, "size", "links", "typical members")))
        if variables := _variables(shown, node_type):
            parts.append(f"<p>{_escaped(variables)}</p>")
    parts.append(_table(facts(result)))
    # These classes keep Jupyter's MathJax from reading dollar signs in names.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def sampling_lines(posterior: Posterior) -> list[str]:
    """The posterior's own summary, without the warnings, which stand at the top."""
    lines = posterior.summary().splitlines()
    return [for_terminal(line) for line in lines if line.strip() not in posterior.warnings]


def resolution(shown: Grouping) -> list[str]:
    """Sentences that tell coarse groups from the fit's own blocks, if they differ."""
    if shown.level == 0:
        return []
    how = "merged into" if shown.level is None else f"at level {shown.level}, in"
    said = [
        f"Shown {how} {group_counts(shown.result, shown.counts)}.",
        "Level 0 lists the blocks.",
    ]
    if shown.level is None:
        suggested = zip(
            shown.result.titles, merge_tree_of(shown.result).suggested.values(), strict=True
        )
        found = [
            f"{' or '.join(map(str, some))} {title} groups" for title, some in suggested if some
        ]
        said += [f"Counts that stand out: {listed(found)}."] if found else []
    return said


def _whole(shown: Grouping, members: int) -> Extent:
    return Extent(shown, max(shown.counts), len(shown.counts), members)


def _within(result: Result, n_lines: int, members: int, posterior: Posterior | None) -> Extent:
    """The overview in so many lines: with fewer members if need be, and then fewer groups."""
    n_lines = max(n_lines, MIN_GROUP_LINES)
    fewest = min(max(asked_counts(result).values(), default=0), MAX_AS_ASKED)
    fewest = max(fewest, FEWEST_GROUPS)

    def overflows(extent: Extent) -> bool:
        return len(_listing(extent, posterior)) > n_lines

    extent = _whole(overview(result), MEMBERS)
    # A group takes at least two lines.
    extent = extent._replace(n_groups=min(extent.n_groups, max(n_lines // 2, fewest)))
    while extent.n_members > FEWEST_MEMBERS and overflows(extent):
        extent = extent._replace(n_members=extent.n_members - 1)
    while extent.n_groups > fewest and overflows(extent):
        extent = extent._replace(n_groups=extent.n_groups - 1)
    while extent.n_types > 2 and overflows(extent):
        extent = extent._replace(n_types=extent.n_types - 1)
    roomier = extent._replace(n_members=members)
    if members != MEMBERS or len(_listing(roomier, posterior)) <= len(_listing(extent, posterior)):
        return roomier
    return extent


def _listing(extent: Extent, posterior: Posterior | None) -> list[str]:
    shown, most, n_types, members = extent
    lines = []
    if said := resolution(shown):
        lines += ["", *_filled(" ".join(said))]
    for node_type, title in enumerate(shown.result.titles[:n_types]):
        count = shown.counts[node_type]
        lines += ["", f"{title[:1].upper()}{title[1:]} groups{_part(count, most)}"]
        lines += _filled(_variables(shown, node_type), INDENT)
        for group in islice(described(shown, node_type, members, posterior), most):
            about = [group.size, group.partners, *_traits(shown, node_type, group.label)]
            lines += _filled(f"{group.name}: {'; '.join(filter(None, about))}", INDENT)
            lines += (" " * INDENT + line for line in _wrapped(group.members, LINE_WIDTH - INDENT))
    if left_out := shown.result.titles[n_types:]:
        lines += ["", *_filled(f"Level 0 also lists the {listed(left_out)} groups.")]
    return lines


def _variables(shown: Grouping, node_type: int) -> str:
    """How strongly the user's variables about one type go with its groups."""
    found = [str(one) for one in associations_of(shown) if one.node_type == node_type]
    more = [f"and {len(found) - MOST_VARIABLES:,} more"] * (len(found) > MOST_VARIABLES)
    return f"Against your data: {', '.join(found[:MOST_VARIABLES] + more)}." if found else ""


def _traits(shown: Grouping, node_type: int, label: int) -> list[str]:
    """What the strongest of the significant variables say of one group."""
    found = associations_of(shown)
    telling = [one for one in found if one.node_type == node_type and one.p_value <= LEVEL]
    return [one.describe(label) for one in telling[:VARIABLES_PER_GROUP]]


def _part(count: int, most: int) -> str:
    return f", the heaviest {most:,} of {count:,}" if most < count else ""


def _filled(text: str, indent: int = 0) -> list[str]:
    return textwrap.wrap(
        text,
        LINE_WIDTH,
        subsequent_indent=" " * indent,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _wrapped(items: list[str], width: int) -> list[str]:
    """Join with commas, and break lines between items only."""
    lines = items[:1]
    for item in items[1:]:
        lines[-1] += separator(items)
        if len(lines[-1]) + len(item) + 2 > width:
            lines.append(item)
        else:
            lines[-1] += " " + item
    return lines


def _table(rows: Sequence[Sequence[str]], header: Sequence[str] = ()) -> str:
    def line(cells: Sequence[str], tags: Sequence[str]) -> str:
        return "<tr>{}</tr>".format(
            "".join(
                f'<{tag} style="text-align: left">{_escaped(cell)}</{tag}>'
                for tag, cell in zip(tags, cells, strict=True)
            )
        )

    lines = [line(header, ["th"] * len(header))] if header else []
    lines += (line(row, ["th"] + ["td"] * (len(row) - 1)) for row in rows)
    return f"<table>{''.join(lines)}</table>"


def _escaped(text: str) -> str:
    return html.escape(for_terminal(text))
