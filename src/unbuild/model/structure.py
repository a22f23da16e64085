"""Finds the levels of a bill of materials, and its loops.

Items are given by their positions. Link number k leads from `parents[k]` to `children[k]`.
"""

from collections.abc import Sequence

import numpy as np


def depths(count: int, parents: Sequence[int], children: Sequence[int]) -> np.ndarray:
    """Return each of `count` items' longest distance from a product, or -1 for an item in or below a loop."""
    children_of: list[list[int]] = [[] for _ in range(count)]
    parents_left = [0] * count
    for parent, child in zip(parents, children, strict=True):
        children_of[parent].append(child)
        parents_left[child] += 1

    depth = [-1] * count
    queue = [item for item in range(count) if parents_left[item] == 0]
    for product in queue:
        depth[product] = 0

    # The queue grows while it is walked. A child joins it after its last parent, which is also its deepest.
    for parent in queue:
        for child in children_of[parent]:
            parents_left[child] -= 1
            if parents_left[child] == 0:
                depth[child] = depth[parent] + 1
                queue.append(child)
    return np.array(depth, dtype=np.int64)


def loops(depth: np.ndarray, parents: Sequence[int], children: Sequence[int]) -> list[list[int]]:
    """Find loops that share no item, and return each as the numbers of its links, from parent to child.

    An item with a `depth` of -1 has a parent with a depth of -1. So a walk upwards from it must end in a loop.
    """
    # For each item in or below a loop, this keeps one link from a parent that is so too.
    link_into = {}
    for link, parent in enumerate(parents):
        if depth[parent] < 0:
            link_into[children[link]] = link

    found = []
    seen = set()
    for start in link_into:
        path = []
        item = start
        while item not in seen:
            seen.add(item)
            path.append(item)
            item = parents[link_into[item]]
        # If the walk has not met itself, it has met an earlier walk, whose loop is known already.
        if item in path:
            loop = path[path.index(item) :]
            found.append([link_into[member] for member in reversed(loop)])
    return found
