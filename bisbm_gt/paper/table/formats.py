"""A table's rows as Markdown, CSV or LaTeX."""

from __future__ import annotations

import csv
import io
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from tabulate import tabulate

from ...compare.evidence import Lead
from ...compare.trials import MODELS, ComparisonPlan, family, is_hierarchical, own_version
from ...model.partition import BlockCounts
from ...writing.text import for_latex, for_markdown, for_spreadsheet, for_terminal
from ..datasets.published import Published
from .rows import Row

FORMATS = {"markdown": ".md", "csv": ".csv", "latex": ".tex"}


class Style(NamedTuple):
    """How a printed table spells things."""

    grid: str  # tabulate's name for it
    escape: Callable[[object], str]
    sizes: tuple[str, str, str]
    blocks: str
    depth: str
    per_edge: str
    paper: str
    winner: Callable[[str, str], str]  # from a figure and its stars
    paragraph: str


MARKDOWN = Style(
    grid="pipe",
    escape=for_markdown,
    sizes=("N1", "N2", "mean degree"),
    blocks="(B1, B2) {}",
    depth="L + 1 {}",
    per_edge="nats/edge {}",
    paper="*published*",
    winner=lambda figure, stars: f"**{figure}** {for_markdown(stars)}".rstrip(),
    paragraph="{}",
)
LATEX = Style(
    grid="latex_raw",
    escape=for_latex,
    sizes=("$N_1$", "$N_2$", r"$\langle k \rangle$"),
    blocks="$(B_1, B_2)$ {}",
    depth=r"$\langle L + 1 \rangle$ {}",
    per_edge=r"$\Sigma / E$ {}",
    paper=r"\quad\emph{published}",
    winner=lambda figure, stars: rf"\textbf{{{figure}}}" + (f"$^{{{stars}}}$" if stars else ""),
    paragraph=r"\par\medskip\noindent {}",
)


def formatted(
    rows: Sequence[Row], plan: ComparisonPlan, format: str, reading: Mapping[str, object]
) -> str:
    """The table, with all that is needed to make it again. `reading` holds the reader's options."""
    read_with = for_terminal(", ".join(f"{name}={value!r}" for name, value in reading.items()))
    if format == "csv":
        return _as_csv(rows, plan, read_with)
    style = MARKDOWN if format == "markdown" else LATEX
    notes = [str(plan)]
    if read_with:
        notes.append(f"The files were read with {read_with}.")
    notes.append("The second table gives the median and the range of the runs, in nats.")
    if rows[0].lead(plan.models):
        notes.append(
            "The lead is the difference between the best biSBM and the best hierarchy. It is "
            "undecided if it is less than the range of either. Otherwise the winner is in bold, "
            "and one, two and three stars mark odds for the other below 1e-2, 1e-100 and 1e-10000."
        )
    if any(row.published for row in rows):
        notes.append(
            "The published figures are the best of 100 runs, with degree correction and the legacy "
            "table of q."
        )
    parts = [_evidence_grid(rows, plan, style), " ".join(map(style.escape, notes))]
    return "\n\n".join([_as_grid(rows, plan, style), *map(style.paragraph.format, parts)]) + "\n"


def _as_grid(rows: Sequence[Row], plan: ComparisonPlan, style: Style) -> str:
    nested = [model for model in plan.models if is_hierarchical(model)]
    # The SBM never beats the biSBM, so the paper gives no length for it.
    scored = [model for model in plan.models if family(model) != "SBM"] or plan.models

    def cells(
        blocks: dict[str, BlockCounts],
        depths: dict[str, float],
        per_edge: dict[str, str],
        winner: str | None,
        stars: str,
    ) -> list[str]:
        if winner in per_edge:
            per_edge[winner] = style.winner(per_edge[winner], stars)
        return [
            *(str(blocks.get(model, "")) for model in plan.models),
            *(f"{depths[model]:.2f}" if model in depths else "" for model in nested),
            *(per_edge.get(model, "") for model in scored),
        ]

    lines = []
    for row in rows:
        shape, n_edges = row.network.shape, row.network.n_edges
        lead = row.lead(plan.models)
        ours = cells(
            {model: row.best(model).n_blocks for model in plan.models},
            {model: row.depth(model) for model in nested},
            {model: f"{row.best(model).length / n_edges:.3f}" for model in scored},
            lead.winner if lead and not lead.is_undecided else None,
            lead.stars if lead else "",
        )
        lines += [[style.escape(row.name), *map(str, shape), f"{_mean_degree(row):.2f}", *ours]]
        if paper := row.published:
            printed = {model: f"{nats:.2f}" for model, nats in paper.per_edge.items()}
            theirs = cells(paper.blocks, {"hSBM": paper.depth}, printed, paper.winner, paper.stars)
            lines += [[style.paper, "", "", "", *theirs]]
    headings = [
        "Dataset",
        *style.sizes,
        *map(style.blocks.format, plan.models),
        *map(style.depth.format, nested),
        *map(style.per_edge.format, scored),
    ]
    alignment = ["left", *["right"] * (len(headings) - 1 - len(scored)), *["left"] * len(scored)]
    return str(tabulate(lines, headings, style.grid, disable_numparse=True, colalign=alignment))


def _evidence_grid(rows: Sequence[Row], plan: ComparisonPlan, style: Style) -> str:
    lines = []
    for row in rows:
        spreads = [row.spread(model) for model in plan.models]
        line = [style.escape(row.name), *(f"{one.median:.1f} ({one.range:.1f})" for one in spreads)]
        if lead := row.lead(plan.models):
            line += [f"{lead.nats:.1f}", _outcome(lead)]
        lines.append(line)
    headings = ["Dataset", *(f"median (range) {model}" for model in plan.models), "lead", "winner"]
    alignment = ["left", *["right"] * (len(plan.models) + 1), "left"]
    width = len(lines[0])  # without both a flat model and a hierarchy, there is no lead
    return str(
        tabulate(
            lines, headings[:width], style.grid, disable_numparse=True, colalign=alignment[:width]
        )
    )


def _outcome(lead: Lead) -> str:
    return "undecided" if lead.is_undecided else lead.winner


def _as_csv(rows: Sequence[Row], plan: ComparisonPlan, reading: str) -> str:
    records = [_record(row, plan) | {"reading": for_spreadsheet(reading)} for row in rows]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(records[0]), lineterminator="\r\n")
    writer.writeheader()
    writer.writerows(records)
    return text.getvalue()


def _record(row: Row, plan: ComparisonPlan) -> dict[str, object]:
    record: dict[str, object] = {
        "dataset": for_spreadsheet(for_terminal(row.name)),
        "n_rows": row.network.shape[0],
        "n_cols": row.network.shape[1],
        "edges": row.network.n_edges,
        "mean_degree": _mean_degree(row),
    }
    for model in plan.models:
        best = row.best(model)
        record[f"{model}_row_blocks"], record[f"{model}_col_blocks"] = best.n_blocks
        if is_hierarchical(model):
            record[f"{model}_depth"] = row.depth(model)
        record[f"{model}_per_edge"] = best.length / row.network.n_edges
        spread = row.spread(model)
        record[f"{model}_nats"] = spread.shortest
        record[f"{model}_median"], record[f"{model}_range"] = spread.median, spread.range
    lead = row.lead(plan.models)
    record["winner"], record["stars"] = lead and lead.winner, lead and lead.stars
    record["lead"], record["verdict"] = lead and lead.nats, lead and _outcome(lead)
    return {
        **record,
        **_published_record(row.published),
        "runs": plan.n_init,
        "seed": plan.seed,
        "effort": plan.effort,
        "q_table": plan.q_table,
        "graph_tool": plan.graph_tool,
        "version": own_version(),
        "deg_corr": plan.deg_corr,
        "likelihood": plan.likelihood,
    }


def _published_record(paper: Published | None) -> dict[str, object]:
    record: dict[str, object] = {}
    for model in MODELS[:3]:
        for side, name in enumerate(("row", "col")):
            record[f"{model}_{name}_blocks"] = paper and paper.blocks[model][side]
    record["hSBM_depth"] = paper and paper.depth
    for model in ("biSBM", "hSBM"):
        record[f"{model}_per_edge"] = paper and paper.per_edge[model]
    record["winner"], record["stars"] = paper and paper.winner, paper and paper.stars
    return {f"published_{name}": value for name, value in record.items()}


def _mean_degree(row: Row) -> float:
    return 2 * row.network.n_edges / sum(row.network.shape)
