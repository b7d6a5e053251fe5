"""A table's rows as Markdown, CSV or LaTeX."""

from __future__ import annotations

import csv
import io
from collections.abc import Callable, Sequence
from typing import NamedTuple

from tabulate import tabulate

from ...compare.trials import HIERARCHICAL, MODELS, ComparisonPlan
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
    winner: Callable[[str, str], str]


MARKDOWN = Style(
    grid="pipe",
    escape=for_markdown,
    sizes=("N1", "N2", "mean degree"),
    blocks="(B1, B2) {}",
    depth="L + 1 {}",
    per_edge="nats/edge {}",
    paper="*published*",
    winner=lambda figure, stars: f"**{figure}** {for_markdown(stars)}".rstrip(),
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
)


def formatted(rows: Sequence[Row], plan: ComparisonPlan, format: str) -> str:
    if format == "csv":
        return _as_csv(rows, plan)
    grid = _as_grid(rows, plan, MARKDOWN if format == "markdown" else LATEX)
    notes = [str(plan)]
    if any(row.verdict()[0] for row in rows):
        notes += [
            "Bold marks the shorter of the biSBM and the best hierarchy; one, two and three stars "
            "mark odds for the other below 1e-2, 1e-100 and 1e-10000."
        ]
    if any(row.published for row in rows):
        notes += ["The published figures are the best of 100 runs, with the legacy table of q."]
    gap = "\n" if format == "markdown" else ""
    comment = "% " if format == "latex" else ""
    return f"{grid}\n{gap}" + "".join(f"{comment}{note}\n" for note in notes)


def _as_grid(rows: Sequence[Row], plan: ComparisonPlan, style: Style) -> str:
    nested = [model for model in plan.models if model in HIERARCHICAL]
    # The SBM never beats the biSBM, so the paper gives no length for it.
    scored = [model for model in plan.models if model != "SBM"] or ["SBM"]

    def cells(
        blocks: dict[str, BlockCounts],
        depths: dict[str, float],
        per_edge: dict[str, str],
        verdict: tuple[str | None, str],
    ) -> list[str]:
        winner, stars = verdict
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
        ours = cells(
            {model: row.best(model).n_blocks for model in plan.models},
            {model: row.depth(model) for model in nested},
            {model: f"{row.best(model).length / n_edges:.3f}" for model in scored},
            row.verdict(),
        )
        lines += [[style.escape(row.name), *map(str, shape), f"{_mean_degree(row):.2f}", *ours]]
        if paper := row.published:
            printed = {model: f"{nats:.2f}" for model, nats in paper.per_edge.items()}
            theirs = cells(
                paper.blocks, {"hSBM": paper.depth}, printed, (paper.winner, paper.stars)
            )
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


def _as_csv(rows: Sequence[Row], plan: ComparisonPlan) -> str:
    records = [_record(row, plan) for row in rows]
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
        if model in HIERARCHICAL:
            record[f"{model}_depth"] = row.depth(model)
        record[f"{model}_per_edge"] = best.length / row.network.n_edges
    record["winner"], record["stars"] = row.verdict()
    return {
        **record,
        **_published_record(row.published),
        "runs": plan.n_init,
        "seed": plan.seed,
        "effort": plan.effort,
        "q_table": plan.q_table,
        "graph_tool": plan.graph_tool,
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
