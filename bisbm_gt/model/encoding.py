"""How each likelihood hands a network's weights to its kernel.

Scales and categories come from `like`, which is the network itself but for new rows.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import gammaln, logsumexp

from .._kernels import likelihood as kernels
from .effects import Effects, Reals, fit_effects
from .network import BipartiteNetwork, links, n_zeros, pattern
from .objective import Values

MAX_CATEGORIES = 12  # enough for a scale from 0 to 10; each is a statistic of every pair of blocks
# Doubles hold every whole number below this. Above it all are whole, whatever they measure.
MAX_WHOLE = 2.0**53
# The normal's are 3 and 0. Not far beyond these it pays to split nodes by their chance spread.
MAX_KURTOSIS, MAX_SKEW = 4.0, 0.8
CLIP = 2.5  # in standard deviations; it leaves 99 % of normal values as they are

Encoded = tuple[sparse.csr_array, tuple[Values, ...]]
Encoder = Callable[[BipartiteNetwork, BipartiteNetwork], Encoded]


class Standard(NamedTuple):
    """The mean and sd of some values, in units of the largest, so that no square overflows."""

    unit: float
    mean: float
    sd: float

    @classmethod
    def of(cls, values: Reals, zeros: int = 0) -> Standard:
        unit = float(np.abs(values).max()) or 1.0
        values, count = values / unit, len(values) + zeros
        mean = float(values.sum()) / count
        sd = math.sqrt((float(((values - mean) ** 2).sum()) + zeros * mean**2) / count)
        return cls(unit, mean, sd or 1 / unit)

    @property
    def log_sd(self) -> float:
        return math.log(self.sd) + math.log(self.unit)

    def scores(self, values: Reals) -> Reals:
        return (values / self.unit - self.mean) / self.sd


def weights_of(network: BipartiteNetwork) -> Reals:
    return np.asarray(network.matrix.data, np.float64)


def are_whole(weights: NDArray[Any]) -> bool:
    """Whether the weights could be counts."""
    is_in_range = weights.min() >= 0 and weights.max() < MAX_WHOLE
    return bool(is_in_range and (weights == np.floor(weights)).all())


def naming_cost(distinct: Reals) -> float:
    """What it takes to state which whole numbers occur. Reals come with no precision to pay for."""
    return len(distinct) * math.log(distinct[-1]) if are_whole(distinct) else 0.0


def has_heavy_tails(values: Reals) -> bool:
    """Whether a variance for each pair of blocks would find blocks in these values' noise."""
    z = Standard.of(values).scores(values)
    squares = z * z
    return bool(squares @ squares > MAX_KURTOSIS * len(z) or abs(squares @ z) > MAX_SKEW * len(z))


def log_effects(network: BipartiteNetwork) -> Effects:
    """The effects on ln x that `relative` takes out."""
    return fit_effects(network.matrix, np.log(weights_of(network)))


def is_cut(network: BipartiteNetwork) -> bool:
    """Whether `categorical` must cut the values into ranges."""
    room = MAX_CATEGORIES - 1 if n_zeros(network) else MAX_CATEGORIES
    return len(np.unique(network.matrix.data)) > room


def categories(
    network: BipartiteNetwork, like: BipartiteNetwork | None = None
) -> tuple[NDArray[np.int64], int]:
    """Each non-zero cell's category in a `categorical` table, and the number of categories.

    Category 0 is that of the zeros if there are any. Too many values are cut at the quartiles of
    the non-zero ones.
    """
    like = like or network
    known, first = weights_of(like), 1 if n_zeros(like) else 0
    if is_cut(like):
        cuts = np.unique(np.quantile(known, [0.25, 0.5, 0.75], method="lower"))
        cuts = cuts[cuts < known.max()]
    else:
        cuts = _midpoints(np.unique(known))
    return np.searchsorted(cuts, weights_of(network)) + first, len(cuts) + 1 + first


def counts(network: BipartiteNetwork, like: BipartiteNetwork) -> Encoded:
    return network.matrix, ()


def _on_links(values: Callable[[Reals, Reals], Values]) -> Encoder:
    return lambda network, like: (links(network), (values(weights_of(network), weights_of(like)),))


@_on_links
def geometric(x: Reals, like: Reals) -> Values:
    return Values(partial(kernels.Geometric, int((x - 1).sum())), _columns(x - 1))


@_on_links
def power_law(x: Reals, like: Reals) -> Values:
    octave = _octave(x)
    total = int(octave.sum())
    return Values(partial(kernels.Geometric, total), _columns(octave), total * math.log(2))


@_on_links
def octaves(x: Reals, like: Reals) -> Values:
    count = 1 + int(_octave(like).max())
    octave = np.minimum(_octave(x), count - 1)
    constant = math.log(count + 1) + int(octave.sum()) * math.log(2)
    return Values(partial(kernels.Categorical, count), _columns(octave), constant)


@_on_links
def poisson(x: Reals, like: Reals) -> Values:
    y = x - 1
    return Values(partial(kernels.Poisson, int(y.sum())), _columns(y), float(gammaln(x).sum()))


@_on_links
def binomial(x: Reals, like: Reals) -> Values:
    trials = int(like.max()) - 1
    y = np.minimum(x - 1, trials)
    ways = gammaln(trials + 1) - gammaln(y + 1) - gammaln(trials - y + 1)
    return Values(partial(kernels.Binomial, int(y.sum()), trials), _columns(y), -float(ways.sum()))


@_on_links
def exponential(x: Reals, like: Reals) -> Values:
    # In units of the largest weight, the kernels see the same numbers on any scale.
    unit = float(like.max())
    x = np.maximum(x / unit, np.finfo(np.float64).tiny)
    kernel = partial(kernels.Exponential, float(x.sum()), float(x.min()))
    unit_cost = (len(x) - 1) * math.log(unit)
    return Values(kernel, _columns(x), unit_cost, unit_cost)


@_on_links
def lognormal(x: Reals, like: Reals) -> Values:
    logs = np.log(x)
    return _normal_edges(logs, Standard.of(np.log(like)), 0.0, float(logs.sum()))


def relative(network: BipartiteNetwork, like: BipartiteNetwork) -> Encoded:
    logs, effects = np.log(weights_of(network)), log_effects(like)
    residuals = effects.residuals
    if network is not like:
        residuals = effects.residuals_of_new_rows(network.matrix, logs)
    unit_cost, standard = float(logs.sum()), Standard.of(effects.residuals)
    if not has_heavy_tails(effects.residuals):
        return links(network), (_normal_edges(residuals, standard, effects.cost, unit_cost),)
    z = standard.scores(residuals)
    constant = (
        unit_cost
        + effects.cost
        + float(z @ z) / 2
        + len(z) * (standard.log_sd + math.log(2 * math.pi) / 2)
    )
    clipped = _sub_gaussian(z, like=standard.scores(effects.residuals))
    return links(network), (Values(kernels.Shift, _columns(clipped), constant, unit_cost),)


@_on_links
def ratings(x: Reals, like: Reals) -> Values:
    distinct = np.unique(like)
    codes = np.searchsorted(_midpoints(distinct), x)
    return Values(
        partial(kernels.Categorical, len(distinct)), _columns(codes), naming_cost(distinct)
    )


def categorical(network: BipartiteNetwork, like: BipartiteNetwork) -> Encoded:
    codes, count = categories(network, like)
    matrix, values = table_entries(network, codes.astype(np.float64))
    kernel = partial(kernels.CategoricalTable, count)
    return matrix, (Values(kernel, _columns(np.nan_to_num(values))),)


def normal(network: BipartiteNetwork, like: BipartiteNetwork) -> Encoded:
    standard = Standard.of(weights_of(like), n_zeros(like))
    # Where no cell is 0, its score may lie far from all others, and would only cost digits.
    zero = -standard.mean / standard.sd if n_zeros(like) else 0.0
    matrix, marks = table_entries(network, np.ones(network.matrix.nnz))
    is_missing, z = np.isnan(marks), np.full(len(marks), zero)
    z[~is_missing] = standard.scores(weights_of(network))
    rows = _columns(is_missing, z - zero, z * z - zero * zero)
    unit_cost = (network.matrix.nnz + n_zeros(network)) * standard.log_sd
    return matrix, (Values(partial(kernels.NormalTable, zero), rows, unit_cost, unit_cost),)


def _normal_edges(values: Reals, standard: Standard, cost: float, unit_cost: float) -> Values:
    z = standard.scores(values)
    return Values(
        kernels.Normal, _columns(z, z * z), cost + unit_cost + len(z) * standard.log_sd, unit_cost
    )


def _sub_gaussian(z: Reals, like: Reals) -> Reals:
    """Clipped, and scaled until a sum of them strays no more often than one of standard normals.

    A pair of blocks then tilts the distribution of all values by exp(mean t - mean^2 / 2). Since
    that has an expectation of at most 1 over the resulting values t, noise gains nothing by it.
    """
    known = like.clip(-CLIP, CLIP)
    shares, edges = np.histogram(known - known.mean(), 256)
    centres = edges[1:] / 2 + edges[:-1] / 2
    centres -= np.average(centres, weights=shares)
    tilts = np.outer([-1, 1], np.geomspace(0.1, 10, 25)).ravel() / known.std()
    cumulants = logsumexp(np.outer(tilts, centres), axis=1, b=shares / len(known))
    return (z.clip(-CLIP, CLIP) - known.mean()) / math.sqrt((2 * cumulants / tilts**2).max())


def table_entries(network: BipartiteNetwork, values: Reals) -> tuple[sparse.csr_array, Reals]:
    """A table's entries and their values: those that are not 0, and NaN where unobserved."""
    matrix = network.matrix
    if network.missing is None and values.all():  # a large table can spare no copy
        return links(network), values
    entries = sparse.csr_array((values, matrix.indices, matrix.indptr), matrix.shape, copy=True)
    entries.eliminate_zeros()
    if network.missing is not None:
        entries = sparse.csr_array(entries + network.missing * np.nan)
    return pattern(entries), entries.data


def _columns(*columns: NDArray[Any]) -> Reals:
    return np.column_stack(columns).astype(np.float64, copy=False)


def _octave(x: Reals) -> NDArray[np.int64]:
    return np.frexp(x)[1].astype(np.int64) - 1


def _midpoints(distinct: Reals) -> Reals:
    """Cuts between sorted values. Between neighbouring doubles, that is the lower."""
    return np.minimum(distinct[:-1] / 2 + distinct[1:] / 2, np.nextafter(distinct[1:], -np.inf))
