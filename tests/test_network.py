import pickle

import numpy as np
import pytest
from scipy import sparse

from bisbm_gt import BipartiteNetwork


@pytest.mark.parametrize(
    ("value", "fault"),
    [(-1, "negative"), (0.5, "fractional"), (np.nan, "finite"), (np.inf, "finite")],
)
def test_a_bad_multiplicity_is_named_with_its_nodes(value, fault):
    with pytest.raises(ValueError, match=f"'bee' and 'rose' is .*{fault}"):
        BipartiteNetwork([[1, value]], ["bee"], ["lily", "rose"])


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (np.zeros((2, 2)), "no edges"),
        (np.zeros((0, 3)), "no edges"),
        ([1, 2], "2 dimensions"),
        ([["a"]], "holds counts"),
        ([[10**15]], "past the limit"),
        (sparse.coo_array(([1], ([0], [0])), shape=(10**12, 2)), "past the limit"),
        (np.ma.masked_equal([[1, 2]], 2), "masked"),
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
