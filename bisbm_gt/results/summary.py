"""A fit in words, for a terminal, a notebook and the report."""

from __future__ import annotations

import html
import math
import textwrap
from collections.abc import Sequence
from itertools import islice
from numbers import Integral
from typing import NamedTuple

import numpy as np

from ..evidence.of_result import best_split_of, verdict_of
from ..posterior.samples import Posterior
from ..posterior.tree import merge_tree_of
from ..record.result import Result
from ..writing.text import counted, for_terminal, in_a_row, listed, separator
from .certainty import check_posterior
from .findings import cautions, facts, group_counts, headline
from .groups import GroupCounts, Grouping, grouping, overview
from .layers import layer_comparison
from .portraits import NAME_WIDTH, described

MAX_LINES = 60  # one tall terminal window
MAX_WARNINGS = 4  # more would push the groups off that window
FEWEST_GROUPS = 2
MEMBERS = 5
LINE_WIDTH = 100
TITLE_WIDTH = 20
# However many lines the warnings take, the groups keep this many.
MIN_GROUP_LINES = 24
OF_THE_SPLIT = "The groups below are those of best_split() (--best-split), and not of this fit."


class Extent(NamedTuple):
    """How much a summary lists."""

    shown: Grouping
    n_groups: int  # of each type; those with the most edges
    n_types: int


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
        extent = _whole(grouping(result, level, n_groups))
    else:
        if (split := _split_to_show(result)) is not None:
            opening, result, posterior = f"{opening}\n\n{OF_THE_SPLIT}", split, None
        extent = _within(result, MAX_LINES - len(opening.splitlines()), posterior)
    return "\n".join([opening, *_listing(extent, members, posterior)])


def as_html(result: Result) -> str:
    split = _split_to_show(result)
    shown, most, _ = _within(split or result, MAX_LINES - len(as_text(result).splitlines()), None)
    parts = [f"<p><b>{_escaped(headline(result))}</b> {_escaped(str(verdict_of(result)))}</p>"]
    parts += (f"<p><b>Warning:</b> {_escaped(caution)}</p>" for caution in cautions(result))
    notes = [OF_THE_SPLIT] * (split is not None) + resolution(shown)
    parts.append(f"<p>{_escaped(' '.join(notes))}</p>")
    for node_type, title in enumerate(result.titles):
        rows = [
            (*group[1:4], in_a_row(group.members))
            for group in islice(described(shown, node_type, MEMBERS), most)
        ]
        heading = f"{title} groups{_part(shown.counts[node_type], most)}"
        parts.append(_table(rows, (heading, "size", "ties", "most telling members")))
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
        "Level 0 has the blocks, with their own numbers.",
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


def _split_to_show(result: Result) -> Result | None:
    """Slight structure is shown by its best split, unless the user has chosen the blocks."""
    is_slight = verdict_of(result).case == "slight" and not result.held_types
    return best_split_of(result) if is_slight else None


def _whole(shown: Grouping) -> Extent:
    return Extent(shown, max(shown.counts), len(shown.counts))


def _within(result: Result, n_lines: int, posterior: Posterior | None) -> Extent:
    """The finest view that takes at most so many lines."""
    n_lines = max(n_lines, MIN_GROUP_LINES)

    def overflows(extent: Extent) -> bool:
        return len(_listing(extent, MEMBERS, posterior)) > n_lines

    extent = _whole(grouping(result))
    base = np.array(extent.shown.counts)
    if 2 * base.sum() > n_lines or overflows(extent):  # a group takes at least two lines
        room = n_lines - 3 - 2 * len(base)  # less the headings
        per_group = [_lines_per_group(result, node_type) for node_type in result.node_types]
        most = min(base.max(), n_lines)
        while most > FEWEST_GROUPS and np.minimum(base, most) @ per_group > room:
            most -= 1
        # Leaving out up to a quarter of the blocks confuses less than merging so few.
        if 3 * base.max() > 4 * most:
            extent = _whole(overview(result, most))
        extent = extent._replace(n_groups=min(extent.n_groups, 4 * most // 3))
    while extent.n_groups > FEWEST_GROUPS and overflows(extent):
        extent = extent._replace(n_groups=extent.n_groups - 1)
    while extent.n_types > 2 and overflows(extent):
        extent = extent._replace(n_types=extent.n_types - 1)
    return extent


def _lines_per_group(result: Result, node_type: int) -> float:
    names = result.node_names[node_type]
    sample = names[:: 1 + len(names) // 200]  # enough for a mean width
    width = np.mean([min(len(str(name)), NAME_WIDTH) + 2 for name in sample])
    margin = len(result.titles[node_type]) + 24  # the indent, and "and 1,234 more"
    return 1 + math.ceil((MEMBERS * width + margin) / LINE_WIDTH)


def _listing(extent: Extent, members: int, posterior: Posterior | None) -> list[str]:
    shown, most, n_types = extent
    lines = []
    if said := resolution(shown):
        lines += ["", *_filled(" ".join(said))]
    for node_type, title in enumerate(shown.result.titles[:n_types]):
        count = shown.counts[node_type]
        width = len(shown.name(node_type, count - 1)) + 2
        lines += ["", f"{title[:1].upper()}{title[1:]} groups{_part(count, most)}"]
        for group in islice(described(shown, node_type, members, posterior), most):
            ties = f": {group.partners}" if group.partners else ""
            lines += _filled(f"{group.name:<{width}}{group.size}{ties}", width)
            lines += (" " * width + line for line in _wrapped(group.members, LINE_WIDTH - width))
    if left_out := shown.result.titles[n_types:]:
        lines += ["", *_filled(f"Level 0 also lists the {listed(left_out)} groups.")]
    return lines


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
