import math

import naive
import numpy as np
import pytest
from hypothesis import given
from sample_fits import terms

from bisbm_gt import BipartiteNetwork
from bisbm_gt.model.flat import Model, formulas_for
from bisbm_gt.model.partition import as_partition, largest_first, trivial_partition


@given(naive.labelled_multigraphs(), naive.model_options)
def test_terms_equal_the_naive_formulas(labelled, options):
    matrix, rows, cols = labelled
    partition = as_partition(rows, cols, matrix.shape)
    found = terms(BipartiteNetwork(matrix), partition, Model(**options))
    assert found == pytest.approx(naive.terms(matrix, rows, cols, **options), abs=1e-9)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"q_table": "legacy"}, 191.7253616),
        ({"q_table": "exact"}, 192.1897365),
        ({"q_table": "legacy", "prior": "general"}, 200.0428836),
        ({"q_table": "exact", "prior": "general"}, 200.5072584),
    ],
)
def test_known_values(published, options, expected):
    network = published("southern-women")
    length = Model(**options).description_length(network, trivial_partition(network.shape))
    assert length == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(("table", "counts"), [("exact", [2, 7, 14]), ("legacy", [1, 2, 10])])
def test_small_values_of_q(table, counts):
    log_q = formulas_for(Model(q_table=table), 10).log_q
    assert np.exp([log_q(2, 2), log_q(5, 5), log_q(10, 3)]) == pytest.approx(counts)


@pytest.mark.parametrize("table", ["exact", "legacy"])
def test_the_series_for_many_parts_equals_counting_in_whole_numbers(table):
    largest = 1500
    log_q = formulas_for(Model(q_table=table), largest).log_q
    counts = [1] * (largest + 1)
    for n in range(2, largest + 1):
        for m in range(n if table == "exact" else 2 * n, largest + 1):
            counts[m] += counts[m - n]
        for m in (257, 300, 513, 514, 600, 793, largest):
            assert log_q(m, n) == pytest.approx(math.log(counts[m]), abs=1e-10)


@pytest.mark.parametrize("n", [2, 9, 11, 50, 300, 10_000])
def test_the_asymptotic_formula_continues_the_table(n):
    log_q = formulas_for(Model(), 20_000).log_q
    assert log_q(10_001, n) == pytest.approx(log_q(10_000, n), abs=0.05)


@pytest.mark.parametrize("option", [{"prior": "flat"}, {"deg_corr": "no"}, {"q_table": None}])
def test_an_unknown_variant_is_refused(option):
    with pytest.raises(ValueError, match=f"{next(iter(option))} must be one of"):
        Model(**option)


def test_blocks_are_numbered_by_size_then_by_first_member():
    assert largest_first(np.array([2, 1, 0, 0], np.int32)).tolist() == [1, 2, 0, 0]
