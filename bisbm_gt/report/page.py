"""A fit as one self-contained web page."""

from __future__ import annotations

import base64
import hashlib
import io
import math
import tempfile
from collections.abc import Iterator
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2

from .. import plots
from ..model.likelihoods import LIKELIHOODS
from ..plots._canvas import render
from ..plots._landscape import has_landscape
from ..plots._layout import Layout
from ..posterior.samples import Posterior
from ..record.relation import FittedRelation
from ..record.result import Result
from ..results import findings, summary
from ..results.base import BaseFit, result_of
from ..results.certainty import check_posterior
from ..results.groups import GroupCounts, grouping
from ..writing.atomic import FilePath, atomic_path, check_writable
from ..writing.text import for_terminal, shorten
from . import data

# They run as one module, in this order.
SCRIPTS = ("dom", "data", "tree", "search", "node", "paint", "matrix", "main")
MAX_OPTION_WIDTH = 60
MAX_NAMED = 36  # as many captions as fit beside a picture
CAPTIONS = {
    plots.plot_hierarchy: (
        "Groups and their ties",
        "Taller groups have more edges, and ribbons show where they go. Finer levels lie inside.",
    ),
    plots.plot_expected: (
        "Observed against expected",
        "Blue pairs of groups have more than the network as a whole suggests, and red ones less.",
    ),
    plots.plot_block_matrix: (
        "Block matrix",
        "The edges between each pair of groups, or their typical weight if the fit has weights.",
    ),
}


def write_report(
    fit: BaseFit,
    path: FilePath,
    *,
    level: int | None = None,
    n_groups: GroupCounts | None = None,
    posterior: Posterior | None = None,
) -> None:
    """Write one HTML page in which to search the nodes, unfold the groups and zoom the matrix.

    The page loads nothing. It holds the names and the network itself, or a random 5 million of
    its cells if there are more, so share it only where you would share the data.

    Parameters
    ----------
    fit
        A flat, nested or multipartite fit.
    path
        The file to write.
    level, n_groups
        The finest groups to show: a level of a hierarchy, or the blocks merged into at most so
        many groups a side. The memberships to download are always the whole fit's.
    posterior
        What `fit.sample()` returned, for how sure each membership is. Without it, the page gives
        each node's chances while all the others stay in their blocks.
    """
    layout = Layout(grouping(result_of(fit), level, n_groups))
    result = layout.result
    check_posterior(result, posterior)
    check_writable(path)
    script = "\n".join(_asset(f"{name}.js") for name in SCRIPTS)
    templates = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    page = templates.from_string(_asset("report.html.jinja")).render(
        name=for_terminal(result.name),
        headline=" ".join([findings.headline(result), *summary.resolution(layout.shown)[:1]]),
        cautions=[*findings.cautions(result), *(posterior.warnings if posterior else ())],
        types=result.titles,
        plain=summary.in_full(result, posterior=posterior),
        sampling=summary.sampling_lines(posterior) if posterior else [],
        cells={"all": data.n_cells(layout), "most": data.MAX_CELLS},
        comparisons=[_comparison(result, one) for one in result.relations if one.scores],
        pictures=list(_pictures(fit, layout)),
        facts=[*findings.facts(result), *_provenance(result)],
        data=data.page_data(layout, posterior),
        memberships=data.packed(_memberships(fit, posterior)),
        style=_asset("report.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    with atomic_path(path) as scratch:
        scratch.write_bytes(page.encode())


def _asset(name: str) -> str:
    return (resources.files(__package__) / "assets" / name).read_text("utf-8")


def _provenance(result: Result) -> list[tuple[str, str]]:
    options = ", ".join(
        f"{name}={shorten(str(value), MAX_OPTION_WIDTH)}"
        for name, value in (result.model_options | result.options).items()
        if value is not None
    )
    lines = {"Options": options, "Read as": result.source}
    return [(title, for_terminal(text)) for title, text in lines.items() if text]


def _comparison(result: Result, relation: FittedRelation) -> dict[str, Any]:
    ranked = sorted(relation.scores.items(), key=lambda item: item[1].total)
    best = ranked[0][1].total
    lines = [
        (name, LIKELIHOODS[name].suits, *(f"{nats:z,.1f}" for nats in (*score, score.total - best)))
        for name, score in ranked
        if math.isfinite(score.total)
    ]
    return {"title": result.title_of(relation) if len(result.relations) > 1 else "", "lines": lines}


def _pictures(fit: BaseFit, layout: Layout) -> Iterator[tuple[str, str, str]]:
    """Only of groups that the page's tree has, so that their names can be looked up."""
    legible = next((one for one in layout.tiers if max(one.counts) <= MAX_NAMED), layout.tiers[-1])
    for plot, (title, caption) in CAPTIONS.items():
        tier = legible if plot is plots.plot_expected else layout.shown
        n_groups = tier.counts if tier.level is None else None
        yield title, caption, _as_png(plot, fit, level=tier.level, n_groups=n_groups)
    if has_landscape(layout.result):
        caption = "The best description length that the flat search saw at each pair of counts."
        yield "Landscape", caption, _as_png(plots.plot_landscape, fit)


def _as_png(plot: Any, fit: BaseFit, **options: Any) -> str:
    picture = io.BytesIO()
    render(plot, fit, picture, "png", **options)
    return base64.b64encode(picture.getvalue()).decode()


def _memberships(fit: BaseFit, posterior: Posterior | None) -> bytes:
    """The very file that the fit writes."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "memberships.csv")
        fit.write_memberships(path, posterior)
        return path.read_bytes()
