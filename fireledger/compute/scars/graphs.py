"""Connected components and paths of graphs whose nodes are numbered 0, 1, 2, ..."""

import numpy as np
from scipy.sparse import csgraph, csr_array


def components(count: int, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The component of each of `count` nodes, when `one[i]` is linked to `other[i]`.

    Components are numbered from 0, in the order of their first nodes.
    """
    _, component = csgraph.connected_components(_graph(count, one, other), directed=False)
    return component.astype(np.int64)


def path_from_first(following: np.ndarray) -> np.ndarray:
    """The nodes met from node 0 on, each once, when node i leads to `following[i]`."""
    count = len(following)
    graph = _graph(count, np.arange(count), following)
    return csgraph.breadth_first_order(graph, 0, return_predecessors=False)


def _graph(count: int, one: np.ndarray, other: np.ndarray) -> csr_array:
    weights = np.ones(len(one))
    return csr_array((weights, (one, other)), shape=(count, count))
