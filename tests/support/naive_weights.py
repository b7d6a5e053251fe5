"""A second, plain version of the likelihoods of weights and tables, for small dense matrices."""

from collections import Counter, defaultdict
from math import comb, lgamma, log, pi
from statistics import fmean, pstdev

import naive
import numpy as np
from scipy import optimize, special, stats


def log_multiset(bins, items):
    return log(comb(bins + items - 1, items))


def categorical(values, n_categories):
    repeats = sum(lgamma(count + 1) for count in Counter(values).values())
    return lgamma(len(values) + n_categories) - lgamma(n_categories) - repeats


def student(groups):
    """The normal likelihood as a product of its predictive densities, one value at a time."""
    everything = [x for group in groups for x in group]
    centre, sd = fmean(everything), pstdev(everything) or 1
    cost = len(everything) * log(sd)
    for group in groups:
        mean, weight, freedom, spread = 0, 1, 3, 3
        for z in ((x - centre) / sd for x in group):
            width = spread * (weight + 1) / weight
            cost += lgamma(freedom / 2) - lgamma((freedom + 1) / 2) + log(pi * width) / 2
            cost += (freedom + 1) / 2 * log(1 + (z - mean) ** 2 / width)
            spread += weight * (z - mean) ** 2 / (weight + 1)
            mean, weight, freedom = (weight * mean + z) / (weight + 1), weight + 1, freedom + 1
    return cost


def shared_out(groups, pair_cost):
    """Whole numbers from 0, and their sums spread over the pairs of blocks."""
    return sum(map(pair_cost, groups)) + log_multiset(len(groups), sum(map(sum, groups)))


def geometric(groups):
    return shared_out(groups, lambda y: log_multiset(len(y), sum(y)))


def weights_cost(groups, likelihood):
    """`groups` holds the weights of each linked pair of blocks."""
    everything = [x for group in groups for x in group]
    if likelihood == "lognormal":
        return student([[log(x) for x in group] for group in groups]) + sum(map(log, everything))
    if likelihood == "exponential":
        within = sum((len(x) - 1) * log(sum(x)) - lgamma(len(x)) for x in groups)
        return within + (len(groups) - 1) * log(sum(everything)) - lgamma(len(groups))
    if likelihood == "ratings":
        count, is_whole = len(set(everything)), all(x > 0 and x % 1 == 0 for x in everything)
        named = count * log(max(everything)) if is_whole else 0
        return sum(categorical(group, count) for group in groups) + named
    above_one = [[int(x) - 1 for x in group] for group in groups]
    octaves = [[int(x).bit_length() - 1 for x in group] for group in groups]
    low_bits, count = sum(map(sum, octaves)) * log(2), 1 + max(map(max, octaves))
    most = max(map(max, above_one))
    return {
        "geometric": lambda: geometric(above_one),
        "power-law": lambda: geometric(octaves) + low_bits,
        "octaves": lambda: sum(categorical(o, count) for o in octaves) + log(count + 1) + low_bits,
        "poisson": lambda: shared_out(
            above_one,
            lambda y: sum(y) * log(len(y)) - lgamma(sum(y) + 1) + sum(lgamma(n + 1) for n in y),
        ),
        "binomial": lambda: shared_out(
            above_one,
            lambda y: log(comb(most * len(y), sum(y))) - sum(log(comb(most, n)) for n in y),
        ),
    }[likelihood]()


def description_length(matrix, rows, cols, likelihood, **model):
    is_table, pairs = likelihood in ("categorical", "normal"), defaultdict(list)
    for (i, j), x in np.ndenumerate(matrix):
        if not np.isnan(x) and (is_table or x != 0):
            pairs[rows[i], cols[j]].append(float(x))
    groups = list(pairs.values())
    links = naive.terms((matrix != 0).astype(int), rows, cols, **model)
    if not is_table:
        return sum(links) + weights_cost(groups, likelihood)
    if likelihood == "normal":
        return links[3] + student(groups)
    count = len({x for group in groups for x in group})
    return links[3] + sum(categorical(group, count) for group in groups)


def cell_costs(matrix, logs, shape):
    """Of counts with these log means, or without a shape of 0/1 cells with these log odds."""
    if shape is None:
        return -stats.bernoulli.logpmf(matrix, special.expit(logs))
    ways = special.gammaln(matrix + shape) - special.gammaln(shape) - special.gammaln(matrix + 1)
    chance = shape / (shape + np.exp(logs))
    return -ways - shape * np.log(chance) - matrix * np.log1p(-chance)


def rate_cost(cells, logs, shape):
    """One pair of blocks, by Laplace's rule with a numerical curvature."""

    def cost(w):
        return cell_costs(cells, logs + w, shape).sum() + w * w / 8 + log(8 * pi) / 2

    w, step = optimize.minimize_scalar(cost, bounds=(-20, 20), method="bounded").x, 0.01
    curvature = (cost(w + step) - 2 * cost(w) + cost(w - step)) / step**2
    return cost(w) + log(curvature / (2 * pi)) / 2


def abundance_length(matrix, rows, cols, logs, shapes):
    """Short of the cost of the abundances, which give each cell's `logs`."""
    cost = naive.terms(np.ones(matrix.shape, int), rows, cols)[3]
    for r in set(rows):
        for s in set(cols):
            is_in = np.outer(np.equal(rows, r), np.equal(cols, s)) & ~np.isnan(matrix)
            cost += rate_cost(matrix[is_in], logs[is_in], None if shapes is None else shapes[is_in])
    return cost
