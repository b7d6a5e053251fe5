"""The likelihoods' description lengths, and what each refuses."""

import naive
import naive_weights
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse, stats

from bisbm_gt import BipartiteNetwork, Fit, description_length, fit, fit_nested, read_network
from bisbm_gt.model.effects import fit_effects
from bisbm_gt.model.flat import Model
from bisbm_gt.model.likelihoods import LIKELIHOODS, relation_for
from bisbm_gt.model.partition import as_partition

WHOLE, POSITIVE = [0, 1, 2, 0, 0, 77], [0, 0.25, 1.5, 0, 0, 77]
# What the counts 0 to 5 of a drawn matrix are replaced by.
VALUES = {
    **dict.fromkeys(["geometric", "power-law", "octaves", "poisson", "binomial"], WHOLE),
    **dict.fromkeys(["exponential", "lognormal"], POSITIVE),
    "ratings": [0, 1, 3, 0, 0, -2.5],
    **dict.fromkeys(["categorical", "normal"], (0, 1, np.nan, 0, 0, -2.5)),
}


@pytest.mark.parametrize("likelihood", VALUES)
@settings(max_examples=20)
@given(naive.labelled_multigraphs(), naive.model_options, st.booleans())
def test_lengths_equal_the_plain_formulas(likelihood, labelled, model, is_full):
    counts, rows, cols = labelled
    counts = np.maximum(counts, is_full)
    counts[0, 0] = 1
    matrix = np.array(VALUES[likelihood])[counts]
    if LIKELIHOODS[likelihood].is_table and model["prior"] == "general":
        with pytest.raises(ValueError, match="no edge counts"):
            description_length(matrix, rows, cols, likelihood=likelihood, **model)
        model = model | {"prior": "bipartite"}
    expected = naive_weights.description_length(matrix, rows, cols, likelihood, **model)
    found = description_length(matrix, rows, cols, likelihood=likelihood, **model)
    assert found == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    "likelihood, without_blocks, with_blocks",
    [
        ("counts", 1060.105030, 674.764519),
        ("geometric", 266.255563, 290.286279),
        ("power-law", 218.792128, 267.733686),
        ("octaves", 229.573087, 283.908993),
        ("poisson", 2590.782921, 1886.896154),
        ("binomial", 3267.303484, 2519.540163),
        ("exponential", 266.918892, 292.960679),
        ("lognormal", 231.226463, 278.220664),
        ("normal", 1279.496234, 1146.958792),
        ("ratings", 142.821318, 190.338801),
    ],
)
def test_known_lengths(shared_data, likelihood, without_blocks, with_blocks):
    matrix = read_network(shared_data / "wild/Safariland.csv").matrix.toarray()
    matrix = np.minimum(matrix, 3) if likelihood == "ratings" else matrix
    rows, cols = map(np.arange, matrix.shape)
    for labels, nats in (
        ((rows * 0, cols * 0), without_blocks),
        ((rows % 2, cols % 3), with_blocks),
    ):
        assert description_length(matrix, *labels, likelihood=likelihood) == pytest.approx(nats)


def test_the_cost_of_the_effects_is_close_above_their_exact_marginal():
    rng = np.random.default_rng(0)
    matrix = sparse.csr_array(rng.random((30, 25)) < 0.4)
    rows, cols = matrix.nonzero()
    values = rng.normal(0, 1, 30)[rows] + rng.normal(0, 2, 25)[cols] + rng.normal(0, 0.5, len(rows))
    effects = fit_effects(matrix, values)
    ours = effects.cost - stats.norm(0, effects.residuals.std()).logpdf(effects.residuals).sum()
    covariance = (rows[:, None] == rows) + 4 * (cols[:, None] == cols) + np.eye(len(rows)) / 4
    exact = -stats.multivariate_normal(cov=covariance).logpdf(values - values.mean())
    assert ours == pytest.approx(exact, abs=6)
    assert effects.mean + effects.rows[rows] + effects.cols[cols] + effects.residuals == (
        pytest.approx(values)
    )


def test_many_values_are_cut_at_their_quartiles():
    values, labels = np.random.default_rng(0).permutation(40).reshape(5, 8), (range(5), [0] * 8)
    assert description_length(values + 0.5, *labels, likelihood="categorical") == pytest.approx(
        naive_weights.description_length(values // 10 + 1, *labels, "categorical")
    )


@pytest.mark.parametrize("unit, offset", [(1e200, 0), (1e-200, 0), (1, 1e8)])
def test_a_normal_table_keeps_its_digits_on_any_scale(unit, offset):
    table, labels = np.random.default_rng(0).normal(size=(6, 4)), ([0, 1] * 3, [0, 1] * 2)
    moved = description_length(table * unit + offset, *labels, likelihood="normal")
    assert moved - table.size * np.log(unit) == pytest.approx(
        description_length(table, *labels, likelihood="normal")
    )


@pytest.mark.parametrize("likelihood", LIKELIHOODS)
def test_new_rows_are_coded_as_the_fitted_ones(likelihood):
    matrix = np.random.default_rng(0).choice([0, 1, 2, 3, 9], (8, 6))
    matrix[0] = [1, 2, 0, 0, 2, 1]
    network = BipartiteNetwork(matrix)
    whole = relation_for(network, likelihood)
    first = relation_for(BipartiteNetwork(matrix[:1]), likelihood, like=network)
    assert first.matrix.toarray().tolist() == whole.matrix.toarray()[:1].tolist()
    for some, every in zip(first.values, whole.values, strict=True):
        assert some.rows == pytest.approx(every.rows[:4], abs=0.02)


@pytest.mark.parametrize(
    "weight, likelihood, fault, taker",
    [
        (0.5, "counts", "0.5 between 'bee' and 'rose' is fractional", "lognormal"),
        (1.5, "geometric", "1.5 between 'bee' and 'rose' is fractional", "exponential"),
        (-1, "lognormal", "-1 between 'bee' and 'rose' is negative", "normal"),
        (np.nan, "ratings", "between 'bee' and 'rose' is unobserved", "categorical"),
        (1e15, None, "between 'bee' and 'rose' takes the sum .* past the limit", "power-law"),
    ],
)
def test_a_refusal_names_the_cell_and_likelihoods_that_take_it(weight, likelihood, fault, taker):
    network = BipartiteNetwork([[1, 1], [0, weight]], ["fly", "bee"], ["lily", "rose"])
    with pytest.raises(ValueError, match=f"{fault}.*'{taker}'") as caught:
        fit(network, likelihood=likelihood)
    named = str(caught.value).split("as it is: ")[1].split("'")[1::2]
    for name in named:
        assert np.isfinite(description_length(network, [0, 1], [0, 0], likelihood=name))


def test_ratings_are_few():
    with pytest.raises(ValueError, match="13 in row 0, column 12 is one of more than 12"):
        fit([range(1, 14)], likelihood="ratings")


@pytest.mark.parametrize("options", [{"likelihood": "categorical"}, {}])
def test_tables_need_no_hierarchy(options):
    with pytest.raises(ValueError, match="needs no hierarchy"):
        fit_nested([[1, np.nan], [0, 1]], **options)


@pytest.mark.parametrize(
    "likelihood, last, expected",
    [("geometric", 0, [5, 4]), ("lognormal", 0, [4, 4]), ("normal", np.nan, [2.5, 4])],
)
def test_typical_weights(likelihood, last, expected):
    network = BipartiteNetwork([[2, 8, 4, 0], [0, 0, last, 0]])
    blocks = as_partition([0, 0], [0, 0, 1, 2], network.shape)
    found = Fit(network, blocks, Model(likelihood=likelihood), seed=None, options={})
    empty = 0 if likelihood == "normal" else np.nan
    assert found.block_values[0] == pytest.approx([*expected, empty], nan_ok=True)
    assert found.model.deg_corr == (likelihood != "normal")


def test_a_table_refuses_the_general_prior():
    with pytest.raises(ValueError, match="Leave out the prior"):
        fit([[1, np.nan], [0, 1]], prior="general")
    assert fit([[1, 1], [0, 1]], prior="general", likelihood="auto").compared.keys() == {"counts"}


def test_heavy_tailed_noise_gains_nothing_by_a_shift():
    weights = np.where(np.random.default_rng(0).random((60, 50)) < 0.05, 3.0, 1.5)
    (values,) = relation_for(BipartiteNetwork(weights), "relative").values
    (clipped,) = values.rows.T
    gains = [np.log(np.exp(mean * clipped - mean**2 / 2).mean()) for mean in np.linspace(-4, 4, 33)]
    assert max(gains) == pytest.approx(0, abs=0.02)
    # Its kernel integrates that gain over a standard normal mean.
    some, means = clipped[:40], np.linspace(-5, 5, 4001)
    gain = np.exp(means * some.sum() - len(some) * means**2 / 2) @ stats.norm.pdf(means) / 400
    cost = values.likelihood().cost(np.array([40]), np.array([[some.sum()]]), np.array([40]))
    assert cost == pytest.approx(-np.log(gain))
