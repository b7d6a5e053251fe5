"""A fit as one self-contained web page."""

from __future__ import annotations

import base64
import hashlib
import io
import math
from collections.abc import Iterator
from importlib import resources
from typing import Any

import jinja2

from .. import plots
from ..meaning.associations import associations_of
from ..model.likelihoods import LIKELIHOODS
from ..plots._canvas import render
from ..plots._landscape import has_landscape
from ..plots._layers import MAX_GROUPS as MAX_IN_LAYERS
from ..plots._layout import Layout
from ..posterior.samples import Posterior
from ..record.relation import FittedRelation
from ..record.result import Result
from ..results import export, findings, summary
from ..results.base import BaseFit, result_of
from ..results.certainty import check_posterior, group_probabilities
from ..results.groups import GroupCounts, Grouping, grouping, overview
from ..results.layers import layer_comparison
from ..results.multipartite import as_fit
from ..writing.atomic import FilePath, atomic_path, check_writable
from ..writing.text import for_terminal, shorten
from . import data, opening

# They run as one module, in this order.
SCRIPTS = ("dom", "data", "tree", "search", "partners", "cards", "paint", "matrix", "main")
MAX_OPTION_WIDTH = 60  # a list of pins would fill the page
MAX_NAMED = 36  # as many captions as fit beside a picture
MAX_CHANGES = 10
CAPTIONS = {
    plots.plot_hierarchy: (
        "Groups and their links",
        "Taller groups have more edges, and ribbons show where they go. Finer levels lie inside.",
    ),
    plots.plot_expected: (
        "Observed against expected",
        "Blue pairs of groups have more than the network as a whole suggests, and red ones less.",
    ),
    plots.plot_block_matrix: (
        "Block matrix",
        "The edges between each pair of groups, or their typical value if the data have values.",
    ),
    plots.plot_layers: (
        "Layer by layer",
        "The edges between the groups. Blue is more than if the layers were alike, red is less.",
    ),
    plots.plot_landscape: (
        "The search",
        "The shortest description of the data that the flat search saw at each pair of counts. "
        "Lengths are in nats, a unit of information.",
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
    fit : Fit, NestedFit or MultipartiteFit
        The fit to show.
    path : str or path-like
        The file to write.
    level : int, optional
        The level of a hierarchy that has the finest groups to show.
    n_groups : int or sequence of int, optional
        Show the blocks merged into at most so many groups a side.
    posterior : Posterior, optional
        What `fit.sample()` returned, for how sure each membership is. Without it, the page gives
        each node's probabilities while all the others stay in their blocks.
    """
    result = result_of(fit)
    check_posterior(result, posterior)
    listed = overview(result, level, n_groups)
    check_writable(path)
    # Slight structure is shown by its best split, of which the posterior knows nothing.
    is_split = listed.result is not result
    layout = Layout(grouping(listed.result, level, n_groups))
    sampled = None if is_split else posterior
    probabilities = None
    if opening.has_groups(result) and not is_split and not result.objective.is_layered:
        probabilities = group_probabilities(layout.shown, posterior)
    associations = associations_of(listed) if opening.has_groups(listed.result) else []
    script = "\n".join(_asset(f"{name}.js") for name in SCRIPTS)
    templates = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    page = templates.from_string(_asset("report.html.jinja")).render(
        name=for_terminal(result.name),
        relations=[opening.data_in_words(result, one) for one in result.relations],
        found=_found(result, listed),
        advice=opening.advice(result),
        sureness=opening.sureness(layout.shown, probabilities, bool(sampled))
        if probabilities
        else "",
        cautions=[*findings.cautions(result), *(posterior.warnings if posterior else ())],
        has_groups=opening.has_groups(listed.result),
        types=result.titles,
        unit=result.unit,
        naming=_naming(layout),
        plain=summary.in_full(result, level=level, n_groups=n_groups, posterior=posterior),
        sampling=summary.sampling_lines(posterior) if posterior and probabilities else [],
        cells={"all": data.n_cells(layout), "most": data.MAX_CELLS},
        associations=associations,
        layers=_layers(result, has_blocks=layout.shown.level == 0 and not is_split),
        comparisons=[_comparison(result, one) for one in result.relations if one.scores],
        pictures=list(_pictures(layout)),
        facts=[*findings.facts(result), *_provenance(result)],
        data=data.page_data(layout, listed, probabilities, sampled, associations),
        memberships=data.packed(_memberships(result, layout, listed, posterior)),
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


def _found(result: Result, listed: Grouping) -> str:
    sentences = [findings.headline(result), *summary.resolution(listed)[:1]]
    if not (opening.has_groups(result) or result.held_types or result.log.interrupted):
        sentences[0] = "No grouping of the nodes is clear enough to count as a finding."
    if listed.result is not result:
        counts = findings.group_counts(result, listed.counts)
        sentences.append(f"This page shows the best split instead, into {counts}.")
    return " ".join(sentences)


def _naming(layout: Layout) -> list[str]:
    """What the letters before the groups' numbers mean, by an example from each kind of tier."""
    said = {}
    if layout.result.name_prefix:
        said["split"] = "The S in a name marks a group of the best split."
    for tier in layout.tiers:
        node_type = max(layout.result.node_types, key=grouping(tier.result).counts.__getitem__)
        name, count = tier.name(node_type, 0), tier.counts[node_type]
        if tier.level is None:
            said["merged"] = f"{name} is one of the {count} groups that merging the blocks leaves."
        elif tier.level:
            said.setdefault("level", f"{name} is a group at level {tier.level} of the hierarchy.")
        elif len(layout.tiers) > 1:
            said["block"] = f"{name} is a block, which is one of the fit's finest groups."
    return list(said.values())


def _layers(result: Result, has_blocks: bool) -> dict[str, Any] | None:
    if (layers := layer_comparison(result)) is None:
        return None
    changes = (
        layers._changes(MAX_CHANGES) if layers.differ and has_blocks else []
    )  # they name blocks
    return {
        "summary": layers.summary(),
        "changes": [one._replace(layer=for_terminal(one.layer)) for one in changes],
    }


def _pictures(layout: Layout) -> Iterator[tuple[str, str, str]]:
    """Only of groups that the page's tree has, so that their names can be looked up."""
    result = layout.result
    if not opening.has_groups(result):
        return

    def legible(most: int) -> Grouping:
        return next((one for one in layout.tiers if max(one.counts) <= most), layout.tiers[-1])

    tiers: dict[Any, Grouping] = {plots.plot_block_matrix: legible(MAX_NAMED)}
    if not layout.is_table:  # its ribbons would count the cells that are not zero
        tiers = {plots.plot_hierarchy: layout.shown} | tiers
    # With one group on a side, each pair has just what is expected.
    # For a table of answers, the block matrix already tells the pairs apart.
    has_pairs = min(layout.shown.counts) > 1 or len(result.relations) > 1
    if has_pairs and not (layout.is_table and layout.answers.size):
        tiers[plots.plot_expected] = legible(MAX_NAMED)
    if result.objective.is_layered:
        tiers[plots.plot_layers] = legible(MAX_IN_LAYERS)
    for plot, tier in tiers.items():
        n_groups = tier.counts if tier.level is None else None
        yield *CAPTIONS[plot], _as_png(plot, result, level=tier.level, n_groups=n_groups)
    if has_landscape(result):
        yield *CAPTIONS[plots.plot_landscape], _as_png(plots.plot_landscape, result)


def _as_png(plot: Any, result: Result, **options: Any) -> str:
    picture = io.BytesIO()
    render(plot, as_fit(result), picture, "png", **options)
    return base64.b64encode(picture.getvalue()).decode()


def _memberships(
    result: Result, layout: Layout, listed: Grouping, posterior: Posterior | None
) -> bytes:
    """The file that the fit writes, and a column for any other merged groups on the page."""
    sides, columns = export.membership_table(result, posterior, listed)
    merged = (tier for tier in layout.tiers if tier.level is None and tier is not listed)
    more = {f"merged_{max(tier.counts)}": export.group_column(tier) for tier in merged}
    return export.memberships_csv(sides, {**columns, **more}).encode(errors="backslashreplace")
