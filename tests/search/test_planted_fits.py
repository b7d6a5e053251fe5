"""The default fit is never worse than the two partitions that are known beforehand."""

import pytest

from bisbm_gt.fitting import description_length, fit
from bisbm_gt.model.generators import bicliques, planted_partition
from bisbm_gt.model.partition import trivial_partition

# Each is dense enough for its planted blocks to beat the trivial partition.
PLANTED = {
    "balanced": {"shape": (300, 300), "n_blocks": (10, 10), "mean_degree": 12, "epsilon": 0.02},
    "4 x 15": {"shape": (120, 450), "n_blocks": (4, 15), "mean_degree": 40, "epsilon": 0.02},
    "15 x 4": {"shape": (450, 120), "n_blocks": (15, 4), "mean_degree": 40, "epsilon": 0.02},
    "2 x 40": {"shape": (20, 240), "n_blocks": (2, 40), "mean_degree": 6000},
    "sparse 2 x 40": {"shape": (40, 400), "n_blocks": (2, 40), "mean_degree": 60},
    "heavy-tailed": {
        "shape": (400, 400),
        "n_blocks": (6, 6),
        "mean_degree": 14,
        "epsilon": 0.03,
        "degree_exponent": 2,
    },
}


def known_lengths(network, planted):
    return [
        description_length(network, *labels)
        for labels in (planted, trivial_partition(network.shape))
    ]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", PLANTED)
def test_planted_blocks(name, seed):
    network, planted = planted_partition(**PLANTED[name], seed=100 + seed)
    planted_length, trivial_length = known_lengths(network, planted)
    assert fit(network, seed=seed).description_length - 1e-6 <= planted_length < trivial_length


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("epsilon", [0.15, 0.3, 1])
def test_blocks_that_fade_into_noise(epsilon, seed):
    network, planted = planted_partition((300, 300), (4, 4), epsilon=epsilon, seed=100 + seed)
    assert fit(network, seed=seed).description_length <= min(known_lengths(network, planted)) + 1e-6


@pytest.mark.parametrize(
    ("cliques", "size"),
    [(1, (10, 10)), (2, (3, 3)), (12, (2, 30)), (37, (10, 10)), (60, (10, 10)), (50, (1, 1))],
)
def test_bicliques(cliques, size):
    network, planted = bicliques(cliques, size)
    assert fit(network, seed=0).description_length <= min(known_lengths(network, planted)) + 1e-6


def test_every_count_of_bicliques_below_the_resolution_limit():
    for cliques in range(2, 38):
        network, planted = bicliques(cliques)
        assert fit(network, seed=1).description_length <= known_lengths(network, planted)[0] + 1e-6
