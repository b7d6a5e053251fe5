"""The exact chains on any objective: three types, values, tables and frozen nodes."""

import itertools
from collections import Counter

import naive
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bisbm_gt._kernels.merge_split import MergeSplitChain
from bisbm_gt.model.flat import Model
from bisbm_gt.model.likelihoods import LIKELIHOODS, relation_for
from bisbm_gt.model.network import BipartiteNetwork
from bisbm_gt.model.objective import Objective
from bisbm_gt.search.sparse import joined, labelling_of, sparse_state

TRIANGLE = (0, 1), (2, 1), (0, 2)


def random_objective(shape, names, seed, deg_corr=True):
    rng, relations = np.random.default_rng(seed), []
    for types, name in zip(TRIANGLE, names, strict=False):
        matrix = rng.integers(4, size=[shape[kind] for kind in types]).astype(float)
        matrix[0, :2] = 1, 3
        if LIKELIHOODS[name].is_table:
            matrix[-1, -1] = np.nan
        relations.append(relation_for(BipartiteNetwork(matrix), name, types))
    return Objective(shape, tuple(relations), Model(deg_corr=deg_corr))


def groups(labels):
    first = {}
    return tuple(first.setdefault(label, len(first)) for label in labels.tolist())


@given(
    st.lists(st.sampled_from(sorted(LIKELIHOODS)), min_size=2, max_size=3),
    st.integers(0, 99),
    st.booleans(),
)
def test_every_change_is_that_of_the_objective(names, seed, deg_corr):
    objective = random_objective((5, 4, 6), names, seed, deg_corr)
    state = sparse_state(objective, [np.arange(count) % 3 for count in objective.shape])
    chain, nodes = MergeSplitChain(state, seed, beta=0.3, d=0.2), np.arange(15)

    def length():
        return objective.terms(labelling_of(state)).total

    start = length()
    deltas = chain.move_deltas([1, 9], np.arange(9))
    assert np.isinf(deltas[0, 3:]).all() and np.isinf(deltas[1, :6]).all() and deltas[0, 1] == 0
    assert chain.move(1, 2) == pytest.approx(length() - start) == deltas[0, 2]
    start = length() + chain.merge(7, 8)
    assert length() == pytest.approx(start)
    chain.metropolis(3, nodes, True, False, True)
    chain.gibbs(3, nodes, True, False, True)
    chain.multiflip(3, (1, 1, 1, 1), 2)
    assert chain.n_moves > 0
    assert chain.change == pytest.approx(length() - start, abs=1e-8)


@pytest.mark.parametrize(
    ("names", "frozen", "rates"),
    [
        (("counts", "geometric", "categorical"), (), (3, 1, 1, 1)),
        (("lognormal", "normal"), (), None),
        (("counts", "counts"), (0, 1, 4), (1, 2, 2, 2)),
    ],
)
def test_the_chains_sample_the_enumerated_posterior(names, frozen, rates):
    objective, beta = random_objective((4, 2, 2), names, seed=1), 0.4
    is_frozen = np.split(np.isin(np.arange(8), frozen), [4, 6])
    state = sparse_state(objective, ([0, 1, 0, 1], [0, 0], [0, 0]), frozen=is_frozen)
    expected = {}
    for labelling in itertools.product(*map(naive.set_partitions, objective.shape)):
        if not frozen or labelling[0][0] != labelling[0][1]:
            length = objective.terms([np.int32(labels) for labels in labelling]).total
            expected[groups(joined(labelling))] = np.exp(-beta * length)
    chain, seen, start = MergeSplitChain(state, 1, beta, d=0.3), Counter(), state.labels()
    for _ in range(20_000):
        if rates:
            chain.multiflip(3, rates, 2)
        else:
            chain.gibbs(1, np.arange(8), True, False, True)
        seen[groups(state.labels())] += 1 / 20_000
    assert seen.keys() <= expected.keys()
    assert (state.labels() == start)[list(frozen)].all()
    total = sum(expected.values())
    assert sum(abs(seen[key] - weight / total) for key, weight in expected.items()) / 2 < 0.03
