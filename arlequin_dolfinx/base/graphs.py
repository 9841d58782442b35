"""Graphs that are given by their edges."""

import numpy as np
import scipy  # SciPy imports each submodule on first use.

from .arrays import Ints


def components(pairs: Ints, count: int) -> Ints:
    """Number the connected components of a graph with `count` nodes and the edges (2, pairs)."""
    graph = scipy.sparse.csr_array((np.ones(pairs.shape[1]), tuple(pairs)), (count, count))
    return scipy.sparse.csgraph.connected_components(graph, directed=False)[1]


def first_in_component(pairs: Ints, count: int) -> Ints:
    """For each node of such a graph, the lowest node that it is connected to."""
    numbers = components(pairs, count)
    return np.unique(numbers, return_index=True)[1][numbers]
