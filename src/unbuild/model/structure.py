"""The levels of a bill of materials, and its loops."""

from collections.abc import Sequence

import numpy as np


def depths(count: int, parents: Sequence[int], children: Sequence[int]) -> np.ndarray:
    """Each item's longest distance from a product, or -1 for an item in or below a loop."""
    below: list[list[int]] = [[] for _ in range(count)]
    waiting = [0] * count
    for parent, child in zip(parents, children, strict=True):
        below[parent].append(child)
        waiting[child] += 1
    depth = [-1 if n else 0 for n in waiting]
    ready = [i for i in range(count) if not waiting[i]]
    for parent in ready:
        for child in below[parent]:
            waiting[child] -= 1
            if not waiting[child]:
                depth[child] = depth[parent] + 1
                ready.append(child)
    return np.array(depth, dtype=np.int64)


def loops(depth: np.ndarray, parents: Sequence[int], children: Sequence[int]) -> list[list[int]]:
    """Loops that share no item, each as its links from parent to child."""
    link_into = {child: k for k, (parent, child) in enumerate(zip(parents, children, strict=True)) if depth[parent] < 0}
    found, seen = [], set()
    for item in link_into:
        path: dict[int, int] = {}
        while item not in seen:
            seen.add(item)
            path[item] = len(path)
            item = parents[link_into[item]]
        if item in path:
            found.append([link_into[i] for i in reversed(list(path)[path[item] :])])
    return found
