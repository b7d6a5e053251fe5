"""Where a search starts: communities of high modularity, by the Louvain method (Blondel et al.,
J. Stat. Mech. P10008, 2008). It moves nodes of all types together, which sweeps cannot."""

import numpy as np

from libc.stdint cimport int32_t, int64_t

from .dense_state cimport DenseState, Links, NodeType, n_lists
from .rng cimport shuffle
from .workspace cimport Workspace


cdef enum:
    MOST_ROUNDS = 4  # over the groups of one level; a start need not be converged


def communities(DenseState state not None, Workspace workspace not None, double resolution):
    """Each node's community, with the nodes numbered through all types."""
    sizes = [state.types[i].n_nodes for i in range(state.n_types)]
    cdef int32_t[::1] firsts = np.cumsum([0, *sizes], dtype=np.int32)
    groups = np.arange(sum(sizes), dtype=np.int32)
    while True:
        found = join_groups(state, workspace, firsts, groups, resolution)
        is_used = np.bincount(found, minlength=groups.max() + 1) > 0
        groups = (is_used.cumsum(dtype=np.int32) - 1)[found]
        if is_used.sum() >= 0.97 * len(is_used):  # another level would join hardly any
            return groups


cdef join_groups(
    DenseState state, Workspace workspace, int32_t[::1] firsts, groups, double resolution
):
    """Move whole groups, each at first a community of its own, to where modularity gains most."""
    cdef int32_t[::1] group_of = groups, found = groups.copy()
    cdef int32_t[::1] members = np.argsort(groups, kind="stable").astype(np.int32)
    cdef int32_t[::1] starts = np.append(0, np.bincount(groups).cumsum()).astype(np.int32)
    cdef int32_t n_groups = starts.shape[0] - 1
    cdef int32_t[::1] order = np.arange(n_groups, dtype=np.int32)
    cdef int32_t[::1] near = np.zeros(n_groups + 1, np.int32), is_due = np.ones(n_groups, np.int32)
    cdef double[::1] weight_to = np.zeros(n_groups), degrees = np.zeros(n_groups)
    cdef int32_t i, place, node_type, link, node, other, group, home, best, n_near
    cdef int64_t entry, step
    cdef const Links* links
    cdef double gain, highest
    for node_type in range(state.n_types):
        for link in range(n_lists(&state.types[node_type])):
            links = &state.types[node_type].links[link]
            for node in range(state.types[node_type].n_nodes):
                for entry in range(links.indptr[node], links.indptr[node + 1]):
                    degrees[group_of[firsts[node_type] + node]] += links.weights[entry]
    cdef double[::1] volumes = degrees.copy()
    resolution /= max(np.sum(degrees), 1)
    with nogil:
        shuffle(&workspace.rng, &order[0], n_groups)
        for step in range(<int64_t>MOST_ROUNDS * n_groups):
            group, n_near, node_type = order[step % n_groups], 0, 0
            if not is_due[group]:
                continue
            for place in range(starts[group], starts[group + 1]):
                while members[place] >= firsts[node_type + 1]:
                    node_type += 1
                node = members[place] - firsts[node_type]
                for link in range(n_lists(&state.types[node_type])):
                    links = &state.types[node_type].links[link]
                    i = firsts[links.far - state.types]
                    for entry in range(links.indptr[node], links.indptr[node + 1]):
                        other = i + links.neighbours[entry]
                        if group_of[other] != group:
                            near[n_near] = found[other]
                            n_near += weight_to[found[other]] == 0
                            weight_to[found[other]] += links.weights[entry]
            home = best = found[members[starts[group]]]
            volumes[home] -= degrees[group]
            highest = weight_to[home] - resolution * degrees[group] * volumes[home] + 1e-9
            for i in range(n_near):
                gain = weight_to[near[i]] - resolution * degrees[group] * volumes[near[i]]
                if gain > highest:
                    best, highest = near[i], gain
                weight_to[near[i]] = 0
            volumes[best] += degrees[group]
            if best != home:
                for place in range(starts[group], starts[group + 1]):
                    found[members[place]] = best
                    wake_neighbours(state, &firsts[0], members[place], &group_of[0], &is_due[0])
            is_due[group] = False
            workspace.count_work(32 * (n_near + starts[group + 1] - starts[group]))
    return np.asarray(found)


cdef inline void wake_neighbours(
    DenseState state, const int32_t* firsts, int32_t node, const int32_t* group_of, int32_t* is_due
) noexcept nogil:
    cdef const NodeType* own = state.types
    cdef int32_t link, entry, first
    while node >= own.n_nodes:
        node, own = node - own.n_nodes, own + 1
    for link in range(n_lists(own)):
        first = firsts[own.links[link].far - state.types]
        for entry in range(own.links[link].indptr[node], own.links[link].indptr[node + 1]):
            is_due[group_of[first + own.links[link].neighbours[entry]]] = True
