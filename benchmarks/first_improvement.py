"""Qiu et al.'s Algorithm 1 in its own order, stopped after a number of swaps. It uses the public interface only."""

import random
from collections.abc import Hashable

import placewise as pw


def local_improvement(problem: pw.Placement, *, seed: int, swaps: int) -> dict[Hashable, Hashable]:
    """From a random assignment, swap each minority agent in turn with the first majority agent that helps."""
    graph = problem.graph
    few, many = sorted(problem.groups, key=problem.groups.__getitem__)
    minority = set(random.Random(seed).sample(list(graph), problem.groups[few]))
    beside = {v: sum(w in minority for w in graph[v]) for v in graph}

    def integrated(v: Hashable) -> bool:
        return beside[v] < len(graph[v]) if v in minority else beside[v] > 0

    def flip(v: Hashable) -> int:
        """Give a position to the other group, and return the gain."""
        before = integrated(v) + sum(map(integrated, graph[v]))
        minority.symmetric_difference_update([v])
        for w in graph[v]:
            beside[w] += 1 if v in minority else -1
        return integrated(v) + sum(map(integrated, graph[v])) - before

    done, improved = 0, True
    while improved:
        improved = False
        for u in [v for v in graph if v in minority]:
            if done == swaps:
                break
            gain = flip(u)
            for v in (v for v in graph if v not in minority and v != u):
                if gain + flip(v) > 0:
                    done, improved = done + 1, True
                    break
                flip(v)
            else:
                flip(u)
    return {v: few if v in minority else many for v in graph}
