"""Connected groups and paths, from pairs of linked items."""

import numpy as np
from scipy.sparse import csgraph, csr_array


def _graph(count: int, one: np.ndarray, other: np.ndarray) -> csr_array:
    return csr_array((np.ones(len(one)), (one, other)), shape=(count, count))


def components(count: int, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The group of each of `count` items. Groups are numbered in the order of their first items."""
    return csgraph.connected_components(_graph(count, one, other), directed=False)[1].astype(
        np.int64
    )


def path_from_first(following: np.ndarray) -> np.ndarray:
    """The items met from item 0 on, when item i leads to `following[i]`."""
    graph = _graph(len(following), np.arange(len(following)), following)
    return csgraph.breadth_first_order(graph, 0, return_predecessors=False)
