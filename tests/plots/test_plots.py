import io
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from matplotlib.text import Text
from sample_fits import COLS, HOSTILE, MATRIX, ROWS, fit_of, flat_fit, nested_fit
from sample_views import (
    VOTES,
    extreme_fits,
    layered_fit,
    many_blocks,
    ratings_fit,
    three_types,
    votes_fit,
)
from scipy import sparse
from scipy.stats.contingency import expected_freq

from bisbm_gt import plots
from bisbm_gt.model.flat import Model
from bisbm_gt.model.network import BipartiteNetwork
from bisbm_gt.model.partition import as_partition
from bisbm_gt.plots import _lettering
from bisbm_gt.plots._canvas import write_plot
from bisbm_gt.plots._ribbons import spans
from bisbm_gt.results import groups
from bisbm_gt.results.fit import Fit


def drawn(plot, fit, **options):
    ax = Figure().subplots()
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        warnings.simplefilter("error", RuntimeWarning)
        assert plot(fit, ax, **options) is ax
        ax.figure.savefig(io.BytesIO(), format="raw", dpi=30)
    return ax


def texts(labels):
    return [label.get_text() for label in labels]


def groups_on(axis):
    return [label.split(":")[0] for label in texts(axis.get_ticklabels())]


def extents(shapes, axis):
    return np.array([np.ptp(path.vertices[:, axis]) for path in shapes.get_paths()])


def shown_counts(ax):
    return ax.images[0].get_array().filled(0)


def test_matrix_shows_each_count_by_its_names_with_blocks_together():
    fit = nested_fit()
    ax = drawn(plots.plot_matrix, fit)
    rows = [ROWS.index(name) for name in texts(ax.get_yticklabels())]
    cols = [COLS.index(name) for name in texts(ax.get_xticklabels())]
    assert (shown_counts(ax) == MATRIX[np.ix_(rows, cols)]).all()
    for level in fit.levels:
        for side, order in enumerate((rows, cols)):
            changes = np.count_nonzero(np.diff(level.partition[side][order]))
            assert changes == level.n_blocks[side] - 1


def test_a_huge_matrix_is_pooled_without_losing_an_edge():
    nodes = np.arange(200_000)
    ax = drawn(plots.plot_matrix, fit_of(sparse.identity(len(nodes)), nodes % 3, nodes % 3))
    assert max(shown_counts(ax).shape) < 500
    assert shown_counts(ax).sum() == len(nodes)


def test_block_matrix_shows_each_count_by_its_blocks():
    fit = flat_fit()
    ax = drawn(plots.plot_block_matrix, fit)
    expected = fit.block_frame().loc[groups_on(ax.yaxis), groups_on(ax.xaxis)]
    assert (shown_counts(ax) == expected.to_numpy()).all()
    assert np.diag(shown_counts(ax)).sum() == 41 + 31 + 9


def test_more_blocks_than_pixels_are_pooled_too(monkeypatch):
    monkeypatch.setattr(groups, "MAX_MERGED", 0)
    labels = np.arange(600)
    ax = drawn(plots.plot_block_matrix, fit_of(sparse.identity(600), labels, labels))
    assert max(shown_counts(ax).shape) < 500
    assert shown_counts(ax).sum() == 600


def test_long_names_keep_their_endings():
    fit = flat_fit([f"{'a long name ' * 9}{number}" for number in range(6)])
    names = texts(drawn(plots.plot_matrix, fit).get_yticklabels())
    assert {(len(name), name[-1]) for name in names} == {(26, digit) for digit in "012345"}


def test_landscape_shows_the_points_the_path_and_the_fit():
    ax = drawn(plots.plot_landscape, flat_fit())
    dots = ax.collections[0]
    shown = dict(zip(map(tuple, dots.get_offsets().tolist()), dots.get_array(), strict=True))
    assert shown == {(1, 1): 20.25, (3, 3): 0, (4, 3): 4.75}
    lines = {line.get_label(): line.get_xydata().tolist() for line in ax.lines}
    assert lines["path of the search"] == [[4, 3], [3, 3]]
    assert lines["fit: 3 x 3"] == [[3, 3]]
    with pytest.raises(ValueError, match="no landscape"):
        plots.plot_landscape(flat_fit(landscape={}))


def test_a_distant_trivial_partition_is_named_instead_of_framed():
    labels, landscape = np.arange(20), {(1, 1): 950.0, (20, 20): 50.0, (15, 18): 60.0}
    ax = drawn(plots.plot_landscape, fit_of(np.eye(20), labels, labels, landscape=landscape))
    assert ax.get_xlim()[0] > 10
    assert "1 x 1, out of view: 900 nats above the best" in texts(ax.get_legend().get_texts())


def test_hierarchy_has_a_box_per_group_a_ribbon_per_tie_and_names():
    ax = drawn(plots.plot_hierarchy, nested_fit())
    assert [len(shapes.get_paths()) for shapes in ax.collections] == [3, 2, 3, 2, 6]
    assert "R1: moth, gnat" in texts(ax.get_yticklabels())
    for boxes in ax.collections[0], ax.collections[2]:
        assert len(np.unique(boxes.get_facecolors(), axis=0)) == 3


@pytest.mark.parametrize("nested", [False, True])
def test_crowded_lines_give_way_to_those_of_coarser_groups(nested):
    ax = drawn(plots.plot_matrix, many_blocks(nested=nested))
    assert [len(lines.get_segments()) for lines in ax.collections] == [11 if nested else 8] * 2
    ax = drawn(plots.plot_matrix, many_blocks(nested=nested), n_groups=(3, 2))
    assert [len(lines.get_segments()) for lines in ax.collections] == [2, 1]


def test_the_relations_of_three_types_stand_side_by_side():
    fit = three_types()
    ax = drawn(plots.plot_matrix, fit)
    assert (ax.get_ylabel(), ax.get_xlabel()) == ("plant", "bird, ant")
    rows = [ROWS.index(name) for name in texts(ax.get_yticklabels())]
    cols = [(*COLS, "tit", "jay", "owl").index(name) for name in texts(ax.get_xticklabels())]
    assert (shown_counts(ax) == np.hstack([MATRIX, MATRIX[:, :3] % 4])[np.ix_(rows, cols)]).all()
    assert shown_counts(drawn(plots.plot_matrix, fit, relation=("ant", "plant"))).shape == (6, 5)
    with pytest.raises(ValueError, match="no relation"):
        plots.plot_matrix(fit, relation=("ant", "bird"))
    triangle = three_types(triangle=True)
    assert shown_counts(drawn(plots.plot_matrix, triangle)).sum() == triangle.network.n_edges


def test_unobserved_cells_are_drawn_as_such():
    fit = votes_fit()
    ax = drawn(plots.plot_matrix, fit)
    rows = [fit.network.row_names.index(name) for name in texts(ax.get_yticklabels())]
    cols = [fit.network.col_names.index(name) for name in texts(ax.get_xticklabels())]
    votes = VOTES[np.ix_(rows, cols)]
    assert (shown_counts(ax) == np.nan_to_num(votes)).all()
    assert (ax.images[1].get_array().filled(0) == np.isnan(votes)).all()
    assert texts(ax.get_legend().get_texts()) == ["1", "unobserved"]
    ax = drawn(plots.plot_block_matrix, fit)
    assert sorted(texts(ax.texts)) == ["0.25", "0.33", "1"]
    assert ax.images[1].get_array().count() == 1


def test_block_matrix_of_a_weighted_fit_shows_typical_weights():
    rated = ratings_fit()
    fit = Fit(rated.network, rated.partition, Model(likelihood="geometric"), seed=1, options={})
    assert "6.83\n(6)" in texts(drawn(plots.plot_block_matrix, fit).texts)


def test_block_matrix_of_answers_shows_the_commonest_and_not_the_mean():
    answers = np.array([[2, 2, 2, 2], [1, 3, 3, 1], [3, 1, 3, 3]])
    partition = as_partition([0, 1, 1], [0] * 4, answers.shape)
    fit = Fit(
        BipartiteNetwork(answers), partition, Model(likelihood="categorical"), seed=1, options={}
    )
    assert sorted(texts(drawn(plots.plot_block_matrix, fit).texts)) == ["2\n(100%)", "3\n(62%)"]


def coded_fit(answers, rows, likelihood="categorical"):
    partition = as_partition(rows, [0] * answers.shape[1], answers.shape)
    return Fit(
        BipartiteNetwork(answers), partition, Model(likelihood=likelihood), seed=1, options={}
    )


def test_no_picture_averages_the_codes_of_answers_or_ratings():
    answers = np.array([[2, 2, 2, 2], [1, 3, 3, 1], [3, 1, 3, 3]])
    rated = drawn(plots.plot_block_matrix, coded_fit(answers, [0, 1, 1], "ratings"))
    assert sorted(texts(rated.texts)) == ["2\n(100%)", "3\n(62%)"]
    favoured = drawn(plots.plot_expected, coded_fit(answers, [0, 1, 1]))
    assert sorted(texts(favoured.texts)) == ["2\n(+67)", "3\n(+21)"]  # 1 - 4/12, and 5/8 - 5/12
    many = np.tile([[1, 3, 3], [1, 3, 3], [3, 0, 0]], (1, 2000))
    pooled = drawn(plots.plot_matrix, coded_fit(many, [0, 0, 1])).images[0].get_array()
    assert pooled.shape[1] < 1000
    assert sorted(np.median(pooled.filled(0), axis=1)) == [0, 3, 3]


def test_each_layer_has_its_own_block_matrix():
    ax = drawn(plots.plot_layers, layered_fit())
    assert texts(ax.texts)[:2] == ["spring", "autumn"]
    cells = {text.get_position(): int(text.get_text()) for text in ax.texts[2:]}
    by_layer = np.reshape([cells[at] for at in sorted(cells)], (2, 2, 2))
    assert [sorted(one.ravel()) for one in by_layer] == [[16, 16, 80, 80], [32, 32, 160, 160]]
    assert by_layer[0].argmax() != by_layer[1].argmax()
    with pytest.raises(ValueError, match="no layers"):
        plots.plot_layers(flat_fit())


def test_strips_beside_the_matrix_follow_the_order_of_the_nodes():
    stings = {"bee": "yes", "wasp": "yes", "moth": "no", "fly": "no", "gnat": "no", "ant": None}
    heights = pd.Series([5, 4, 3, 2, 1], COLS, name="height")
    ax = drawn(plots.plot_matrix, flat_fit().annotate(pd.Series(stings, name="sting"), heights))
    left, below = (image.get_array().reshape(-1, 4) for image in ax.images[1:])
    pairs = zip(map(stings.get, texts(ax.get_yticklabels())), map(tuple, left), strict=True)
    assert len(set(pairs)) == len(np.unique(left, axis=0)) == 3
    greens = below[:, 1]  # they rise along the scale
    assert (
        np.argsort(greens).tolist()
        == np.argsort(heights[texts(ax.get_xticklabels())].values).tolist()
    )
    assert {"yes", "no", "1", "5"} <= set(texts(ax.texts))


def test_expected_edges_are_those_of_a_contingency_table():
    fit = flat_fit()
    ax = drawn(plots.plot_expected, fit)
    observed = fit.block_frame().loc[groups_on(ax.yaxis), groups_on(ax.xaxis)].to_numpy()
    ratios = (observed + 1) / (expected_freq(observed) + 1)
    assert 2 ** ax.images[0].get_array().data == pytest.approx(ratios)
    assert "41\n(22)" in texts(ax.texts)


def test_web_has_a_bar_per_name_as_wide_as_its_weight():
    ax = drawn(plots.plot_web, flat_fit())
    below, above, ribbons = ax.collections
    for bars, axes, names, totals in (
        (below, ax, ROWS, MATRIX.sum(axis=1)),
        (above, ax.child_axes[0], COLS, MATRIX.sum(axis=0)),
    ):
        weights = totals[[names.index(name) for name in texts(axes.get_xticklabels())]]
        widths = extents(bars, 0)
        assert widths / widths.sum() == pytest.approx(weights / 84)
    assert len(ribbons.get_paths()) == np.count_nonzero(MATRIX)


def test_web_of_a_large_network_has_a_bar_per_group():
    ax = drawn(plots.plot_web, many_blocks(nested=True), level=2)
    assert sorted(groups_on(ax.xaxis)) == ["L2R0", "L2R1", "L2R2"]


@given(st.lists(st.floats(0, 1e6), min_size=1, max_size=30), st.floats(0, 0.2))
def test_boxes_fill_their_line_without_overlap(weights, room):
    weights = np.round(weights)
    starts, stops = spans(weights, np.ones(len(weights) - 1), 0.1, room)
    bounds = np.concatenate([[0], np.column_stack([starts, stops]).ravel(), [1]])
    assert (np.diff(bounds) > -1e-9).all()
    assert (stops - starts) * weights.sum() == pytest.approx(weights * (stops - starts).sum())


def test_block_graph_has_a_node_per_group_and_a_line_per_strong_tie():
    ax = drawn(plots.plot_block_graph, flat_fit())
    lines, rows, cols = ax.collections
    assert len(rows.get_offsets()) == len(cols.get_offsets()) == len(ax.texts) / 2 == 3
    places = np.vstack([rows.get_offsets(), cols.get_offsets()]).tolist()
    ends = {tuple(map(places.index, line.tolist())) for line in lines.get_segments()}
    assert ends == {
        tuple(pair) for pair in np.add(np.argwhere(flat_fit().block_matrix), (0, 3))
    } - {(0, 4)}


def test_flow_matches_nodes_by_name():
    shuffled = flat_fit(("gnat", "bee", "stranger", "wasp", "ant", "moth"))
    ax = drawn(plots.plot_flow, flat_fit(), other=shuffled)
    # Left: {bee, wasp, ant}, {moth, gnat}. Right: {bee, ant}, {wasp}, {gnat, moth}.
    left, right, ribbons = ax.collections
    for boxes, sizes in (left, [2, 3]), (right, [1, 2, 2]):
        heights = extents(boxes, 1)
        assert sorted(5 * heights / heights.sum()) == pytest.approx(sizes)
    assert len(ribbons.get_paths()) == 3
    with pytest.raises(ValueError, match="no node name in common"):
        plots.plot_flow(flat_fit(), other=flat_fit("abcdef"))


def test_flow_from_a_flat_fit_to_a_level_of_a_hierarchy():
    ax = drawn(plots.plot_flow, flat_fit(), other=nested_fit(), level=1, side="column")
    assert [len(shapes.get_paths()) for shapes in ax.collections] == [3, 2, 3]


def test_probabilities_are_the_posteriors():
    fit = fit_of(MATRIX // 4, [0, 1, 1, 1, 1, 0], [0, 0, 0, 1, 1])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # so few samples may disagree
        posterior = fit.sample(40, seed=1)
    ax = drawn(plots.plot_probabilities, fit, posterior=posterior)
    nodes = list(map(int, texts(ax.get_yticklabels())))
    widths = extents(ax.collections[0], 0)
    assert widths[:6] == pytest.approx(posterior.confidence["row"][nodes])
    assert widths.sum() == pytest.approx(posterior.row_probabilities[:, :2].sum())
    with pytest.raises(ValueError, match="another"):
        plots.plot_probabilities(votes_fit(), posterior=posterior)


@pytest.mark.parametrize("name", sorted(set(plots.__all__) - {"plot_layers"}))
def test_degenerate_fits_draw(name):
    plot = getattr(plots, name)
    one_edge = fit_of([[1]], [0], [0], landscape={(1, 1): 0.0}, path=[])
    empty_blocks = fit_of([[2, 0], [0, 0], [1, 0]], [0, 1, 2], [0, 1])
    table = votes_fit()
    table._result.log.landscape[2, 2] = 1.0
    for fit in (one_edge, empty_blocks, table):
        options = {"other": fit} if plot is plots.plot_flow else {}
        assert drawn(plot, fit, **options).has_data()
    with pytest.raises(TypeError, match="not ndarray"):
        plot(MATRIX, **options)


def test_without_axes_a_plot_makes_a_pyplot_figure():
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    assert plots.plot_hierarchy(flat_fit()).figure is pyplot.gcf()
    pyplot.close()


def test_odd_names_are_drawn_as_text_with_one_warning_in_all(tmp_path):
    fit = flat_fit(HOSTILE, ["\U000f7a01", "\U000f7a02", "a", "b", "c"])
    _lettering._warn_once.cache_clear()
    with pytest.warns(UserWarning, match="font lacks") as caught:
        for plot in plots.plot_web, plots.plot_block_graph, plots.plot_matrix:
            write_plot(plot, fit, tmp_path / "fit.SVG")
    assert len([one for one in caught if one.category is UserWarning]) == 1
    assert "nonsense" in (tmp_path / "fit.SVG").read_text()
    assert "U000f7a02" in (tmp_path / "fit.SVG").read_text()


def test_a_font_is_found_for_names_that_the_default_lacks():
    name = "\u210a"  # in the STIX fonts that come with matplotlib, but not in DejaVu Sans
    ax = drawn(plots.plot_matrix, flat_fit([name, *ROWS[1:]]))
    (label,) = (one for one in ax.get_yticklabels() if one.get_text() == name)
    assert len(label.get_fontfamily()) == 2


@pytest.mark.parametrize("nested", [False, True])
def test_a_name_means_the_same_group_in_all_pictures_of_a_large_fit(nested):
    fit = many_blocks(nested=nested)
    axes = [drawn(plot, fit) for plot in (plots.plot_expected, plots.plot_probabilities)]
    first, second = ({text.split(",")[0] for text in texts(ax.get_yticklabels())} for ax in axes)
    assert first == second and len(first) == (12 if nested else 9)


@pytest.mark.parametrize(
    "name", sorted(set(plots.__all__) - {"plot_flow", "plot_landscape", "plot_layers"})
)
def test_extreme_weights_are_drawn(name):
    for fit in extreme_fits():
        ax = drawn(getattr(plots, name), fit)
        assert not re.search(r"\b(nan|inf)\b", " ".join(texts(ax.figure.findobj(Text))))
        if name == "plot_matrix":
            assert np.count_nonzero(shown_counts(ax)) == fit.network.matrix.nnz
