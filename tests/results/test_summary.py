import re

import numpy as np
import pytest
from sample_fits import BASE, COLS, HOSTILE, MATRIX, ROWS, fit_of, flat_fit, nested_fit
from sample_views import (
    extreme_fits,
    many_blocks,
    multipartite_fit,
    ratings_fit,
    three_types,
    votes_fit,
)

from bisbm_gt.fitting import description_length
from bisbm_gt.model.flat import Model
from bisbm_gt.model.network import BipartiteNetwork
from bisbm_gt.model.partition import as_partition
from bisbm_gt.results import groups
from bisbm_gt.results.fit import Fit
from bisbm_gt.results.groups import grouping, with_coarser
from bisbm_gt.writing.text import figure


def listed_groups(text):
    """The name and the number of nodes of each group in a summary, in order."""
    return [
        (name, int(count.replace(",", "")))
        for name, count in re.findall(r"^(\w+): ([\d,]+) nodes?", text, re.MULTILINE)
    ]


def test_summary_names_the_figures_members_and_partners():
    fit = flat_fit()
    saving = description_length(MATRIX, [0] * 6, [0] * 5) - fit.description_length
    text = fit.summary(members=2)
    assert text.startswith("Found 3 row groups and 3 column groups.\n")
    assert "6 x 5 nodes, 84 edges" in text
    assert f"{fit.description_length:.2f} nats" in text
    assert f"degree {fit.terms.degree:.2f}" in text
    assert f"{saving:.2f} nats" in text
    assert "R0: 3 nodes, 43 edges; 95% to C0\n    wasp, ant, and 1 more\n" in text
    assert "C2: 1 node, 10 edges; 90% to R2, 10% to R0\n    ivy" in text
    assert text.startswith(repr(fit))
    assert "wasp" not in fit.summary(members=0)
    with pytest.raises(ValueError, match="members"):
        fit.summary(-1)


def test_the_data_and_its_sides_are_called_by_their_names():
    network = BipartiteNetwork(MATRIX, ROWS, COLS, name="meadow.csv", side_names=("bug", "plant"))
    text = Fit(network, BASE, Model(), seed=1, options={}).summary()
    assert text.startswith("Found 3 bug groups and 3 plant groups in meadow.csv.")
    assert "bug R0: 3 nodes, 43 edges; 95% to plant C0" in text
    assert not re.search("row|column", text, re.IGNORECASE)


def test_nested_summary_lists_the_levels_and_shows_any():
    fit = nested_fit()
    assert "3 x 3, 2 x 2, 1 x 1" in repr(fit)
    assert listed_groups(fit.summary(level=1)) == [
        ("L1R0", 4),
        ("L1R1", 2),
        ("L1C0", 3),
        ("L1C1", 2),
    ]
    assert listed_groups(fit.summary(level=-1)) == [("L2R0", 6), ("L2C0", 5)]


def test_a_notebook_shows_the_members_as_text():
    page = nested_fit(HOSTILE)._repr_html_()
    assert "3 x 3, 2 x 2, 1 x 1" in page
    assert "&lt;script&gt;alert(1)" in page
    assert "thyme" in page
    assert set(re.findall(r"<(\w+)", page)) == {"div", "p", "b", "table", "tr", "th", "td"}


@pytest.mark.parametrize("nested", [False, True])
@pytest.mark.parametrize("name", ["n{}", "a name that is as long as any that is kept whole {}"])
def test_a_large_fit_takes_60_lines_with_the_heaviest_groups_first(nested, name):
    fit = many_blocks(name, nested)
    text = fit.summary()
    assert 30 < len(text.splitlines()) <= 60
    assert max(map(len, text.splitlines())) <= 100
    edges = [
        int(n.replace(",", ""))
        for n in re.findall(r"^(?:[LM]\d+)?R\d.*?([\d,]+) edges", text, re.M)
    ]
    assert edges == sorted(edges, reverse=True)
    assert sum(edges) == fit.network.n_edges or "the heaviest" in text
    assert len(listed_groups(fit.summary(level=0))) == sum(fit.n_blocks)


@pytest.mark.parametrize(("nested", "said"), [(False, "of 48"), (True, "at level 1")])
def test_too_many_blocks_are_not_merged_unasked(monkeypatch, nested, said):
    monkeypatch.setattr(groups, "MAX_MERGED", 40)
    fit = many_blocks.__wrapped__("a long name for node {}", nested)
    assert said in fit.summary()
    assert len(fit.summary().splitlines()) <= 60
    assert "merge_tree" not in vars(fit)


def test_named_sides_merge_too():
    fit = many_blocks()
    network = BipartiteNetwork(fit.network.matrix, side_names=("column", "word"))
    text = Fit(network, fit.partition, Model(), seed=1, options={}).summary(n_groups=(3, 12))
    assert "Shown merged into 3 column groups and 12 word groups." in text
    assert "stand out: 12 or 3 column groups" in " ".join(text.split())


def test_a_dozen_types_take_60_lines_too():
    chain = {(f"t{kind}", f"t{kind + 1}"): np.eye(4) for kind in range(11)}
    text = multipartite_fit(chain, [range(4)] * 12).summary()
    assert len(text.splitlines()) <= 60
    assert text.endswith("t10 and t11 groups.")


def test_a_pinned_group_is_called_by_the_users_name_for_it():
    pinned = [[None, "hive", None, None, None, None], None]
    assert (
        'R0: 3 nodes, 43 edges, pinned as "hive"' in flat_fit(options={"pinned": pinned}).summary()
    )


@pytest.mark.filterwarnings("ignore:The chains")
def test_a_posterior_adds_how_firm_each_group_is():
    fit = votes_fit()
    posterior = fit.sample(20, seed=1)
    text = fit.summary(posterior=posterior)
    assert (
        f"R0: 2 nodes ({sum(posterior.confidence['row'][:2] >= 0.9)} of them at least 90%" in text
    )
    assert "Posterior from 20 samples" in text
    with pytest.raises(TypeError, match="sample"):
        fit.summary(posterior=True)


def test_a_number_of_groups_shows_those_of_coarsen():
    fit = many_blocks()
    coarse = fit.coarsen(4, 6)
    for n_groups in ((4, 6), {"column": 6, "row": 4}):
        assert re.sub("M[46]", "", fit.summary(n_groups=n_groups)).endswith(
            coarse.summary().split("Row groups")[1]
        )
    assert flat_fit().summary(n_groups=99) == flat_fit().summary()


@pytest.mark.parametrize(
    ("asked", "said"),
    [
        ({"level": 1}, "only level 0"),
        ({"level": 0.0}, "no level"),
        ({"level": 0, "n_groups": 2}, "not both"),
        ({"n_groups": 0}, "whole number from 1"),
        ({"n_groups": (2, 2, 2)}, "one for each of row, column"),
        ({"n_groups": {"ant": 2}}, "no side 'ant'"),
    ],
)
def test_a_resolution_that_does_not_exist_is_refused(asked, said):
    with pytest.raises(ValueError, match=said):
        flat_fit().summary(**asked)


@pytest.mark.parametrize("n_groups", [1, 9, 30])
def test_each_coarser_grouping_holds_the_groups_below_whole(n_groups):
    coarse = many_blocks().coarsen(n_groups, 48)
    free = Fit(coarse.network, coarse.partition, Model(), seed=1, options={})
    steps = list(with_coarser(grouping(free._result)))
    assert steps[-1].counts == (min(n_groups, 9), 9)
    for lower, upper in zip(steps, steps[1:], strict=False):  # noqa: RUF007
        for below, above in zip(lower.labels, upper.labels, strict=True):
            assert len(set(zip(below, above, strict=True))) == below.max() + 1


def test_a_topic_is_told_by_its_own_words_and_not_by_the_commonest():
    counts = np.kron(np.eye(2, dtype=int), np.full((4, 3), 3))
    matrix = np.column_stack([np.full(8, 20), counts])
    words = ["the", "wing", "lift", "drag", "cell", "gene", "blood"]
    partition = as_partition([0] * 4 + [1] * 4, [0, 0, 0, 0, 1, 1, 1], matrix.shape)
    fit = Fit(BipartiteNetwork(matrix, None, words), partition, Model(), seed=1, options={})
    assert "wing, lift, drag, the" in fit.summary()


def test_weights_and_the_likelihoods_compared_are_told():
    text = ratings_fit().summary()
    assert "Likelihood          ratings, for" in text
    assert "Compared, in nats   ratings 100.0, counts 1,300.0, geometric 102.5" in text
    # Three rows rate the first two columns 7, 6, 9, 9, 5 and 5.
    assert "R0: 3 nodes, 8 links; 75% to C0 with weight 5 (33%) or 9 (33%)" in text


def test_a_table_is_told_by_its_answers_and_unobserved_cells():
    text = votes_fit().summary()
    assert "4 x 4 nodes, 11 cells, and 5 unobserved cells" in text
    assert "R0: 2 nodes; answers 1 (100%) with C0; 0 (67%) or 1 (33%) with C1" in text
    assert "R1: 2 nodes; answers 0 (75%) or 1 (25%) with C0\n" in text


def test_lumpy_counts_are_warned_of_at_the_top():
    matrix = np.random.default_rng(0).negative_binomial(1, 1 / 9, (30, 30))
    fit = fit_of(matrix, np.arange(30) % 2, np.arange(30) % 3)
    assert "\nWarning: " in fit.summary().split("\n\n")[0]
    assert "auto" in repr(fit)
    assert "auto" in fit._repr_html_()


def test_three_types_are_each_listed_with_their_ties():
    text = three_types().summary()
    assert text.startswith("Found 2 plant groups, 2 ant groups and 2 bird groups")
    assert re.search(r"plant 0: .*% to ant \d, .*% to bird \d", text)
    assert "Bird groups" in text
    assert "plant x ant, 84 edges; bird x plant, 12 edges" in text


def test_no_groups_is_said_only_when_the_search_found_so():
    ones = np.ones((2, 2))
    assert "The data support no groups" in repr(fit_of(ones, [0, 0], [0, 0]))
    assert "The data support no groups" in fit_of([[1]], [0], [0]).summary()
    for record, said in (
        ({"options": {"n_blocks": [1, None]}}, "asked for"),
        ({"interrupted": True}, "interrupted"),
    ):
        text = repr(fit_of(ones, [0, 0], [0, 0], **record))
        assert said in text
        assert "no groups" not in text
    assert "do not pay for their description" in repr(fit_of(ones, [0, 1], [0, 1]))


def test_a_block_without_edges_has_no_partners():
    assert "R1: 1 node, 0 edges\n" in fit_of([[1], [1], [0]], [0, 0, 1], [0]).summary()


def test_names_cannot_drive_the_terminal():
    text = flat_fit(HOSTILE).summary()
    assert "\x1b" not in text
    assert r"\x1b[2Jgone" in text
    assert r"two\nlines" in text


def test_the_largest_weights_are_printed():
    assert [figure(1.797e308, 1.797e308), figure(2.5, float("inf"))] == ["1.8e+308", "2.5"]


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_extreme_weights_are_summarised():
    for fit in extreme_fits():
        assert not re.search(r"\b(nan|inf)\b", fit.summary() + fit._repr_html_())
