import pickle

import numpy as np
import pytest
from scipy import sparse

from bisbm_gt import BipartiteNetwork


def test_an_infinite_weight_is_named_with_its_nodes():
    with pytest.raises(ValueError, match="'bee' and 'rose' is not a finite"):
        BipartiteNetwork([[1, -np.inf]], ["bee"], ["lily", "rose"])


@pytest.mark.parametrize(
    ("weight", "kind", "n_edges"), [(3.0, "i", 4), (-1, "f", 2), (0.5, "f", 2), (10**15, "f", 2)]
)
def test_weights_are_kept_as_given(weight, kind, n_edges):
    network = BipartiteNetwork([[1, 0, weight]])
    assert network.matrix.toarray().tolist() == [[1, 0, weight]]
    assert (network.matrix.dtype.kind, network.n_edges, network.missing) == (kind, n_edges, None)


@pytest.mark.parametrize(
    ("matrix", "missing"),
    [
        ([[2, np.nan, 0, np.nan]], None),
        (np.ma.masked_equal([[2, 9, 0, 9]], 9), None),
        (sparse.csr_array([[2, np.nan, 0, 7]]), [[False, False, False, True]]),
        ([[2, 0, 0, 0]], sparse.csr_array([[0, 1, 0, 1]])),
    ],
)
def test_unobserved_cells_are_kept_apart(matrix, missing):
    network = pickle.loads(pickle.dumps(BipartiteNetwork(matrix, missing=missing)))
    assert network.matrix.dtype == np.int32
    assert (network.matrix.toarray().tolist(), network.matrix.nnz) == ([[2, 0, 0, 0]], 1)
    assert network.missing.toarray().tolist() == [[False, True, False, True]]
    assert network.missing.nnz == 2


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (np.zeros((2, 2)), "no edges"),
        (np.zeros((0, 3)), "no edges"),
        ([1, 2], "2 dimensions"),
        ([["a"]], "holds numbers"),
        (sparse.coo_array(([1], ([0], [0])), shape=(10**12, 2)), "past the limit"),
        (np.full((2, 2), np.nan), "Nothing is observed"),
    ],
)
def test_what_is_no_network_is_refused(matrix, message):
    with pytest.raises((ValueError, TypeError), match=message):
        BipartiteNetwork(matrix)


def test_repeated_entries_add_up_beyond_their_own_type():
    entries = sparse.coo_array((np.full(3, 200, np.uint8), ([0, 0, 0], [1, 1, 1])), shape=(1, 2))
    assert BipartiteNetwork(entries).matrix.toarray().tolist() == [[0, 600]]


def test_the_input_is_neither_changed_nor_shared():
    matrix = sparse.csr_array((np.array([1, 0, 2], np.int32), [1, 2, 0], [0, 3]), shape=(1, 3))
    network = BipartiteNetwork(matrix)
    assert matrix.indices.tolist() == [1, 2, 0]
    matrix.data[:] = 9
    assert network.matrix.toarray().tolist() == [[2, 1, 0]]


def test_a_pickled_network_is_whole_and_read_only():
    network = pickle.loads(pickle.dumps(BipartiteNetwork([[1, 2]], ["a"], source="typed")))
    assert (network.n_edges, network.row_names, network.source) == (3, ("a",), "typed")
    assert not network.matrix.data.flags.writeable
