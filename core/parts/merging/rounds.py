"""Merging a graph in rounds, cheapest borders first, and noting each merge for the tree."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...engine.backend import NUMPY, Backend
from ...engine.window import Array
from .cost import costs
from .graph import SIZE, Graph
from .sets import numbered, roots

# Costs change as regions grow, so the cut rises by rungs and cheap merges everywhere come first.
RUNGS = (-6.0, -4.5, -3.5, -2.75, -2.0, -1.5, -1.0, -0.5, 0.0, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 5.0)
ABSORBING_RUNG = -0.5  # From here on, a region that is too small merges at any cost.
_MUCH_LARGER = 4
_WORTH_A_ROUND = 0.03  # A round costs as much for few moves as for many, so fewer than this wait.
_THINNEST, _LONGEST_SLIVER = 1.2, 20  # A mean width in pixels, and a size in units of the least.


@dataclass(frozen=True)
class Joins:
    """Edges of the tree: two leaves that touch, and the cut from which they are one region."""

    leaves: Array
    heights: Array

    @staticmethod
    def together(parts: Sequence[Joins]) -> Joins:
        leaves = [np.zeros((2, 0), np.int32), *(part.leaves for part in parts)]
        heights = [np.zeros(0, np.float32), *(part.heights for part in parts)]
        return Joins(np.concatenate(leaves, axis=1), np.concatenate(heights))


def merged(
    graph: Graph,
    rungs: Sequence[float],
    min_size: int,
    weights: Mapping[str, float],
    watch: Callable[[Graph, Array], object],
    backend: Backend = NUMPY,
) -> tuple[Graph, Joins]:
    """Regions with a loose link wait for the ground beyond it, and so do those that would
    have merged with one that waits. `watch` sees each new graph, and where the old regions went.
    """
    held = np.zeros(graph.count, bool)
    held[graph.loose.regions[0]] = True
    priced = backend.pick(costs)
    found, cost = [], priced(graph, weights)
    for cut in rungs:
        while True:
            tiny = _too_small(graph, min_size).take(graph.borders.regions).any(axis=0)
            wanted = np.flatnonzero((cost < cut) | (tiny & (cut >= ABSORBING_RUNG)))
            movers, targets, over = _moves(graph, wanted[np.argsort(cost[wanted], kind="stable")])
            free = ~(held[movers] | held[targets])
            movers, targets, over = movers[free], targets[free], over[free]
            if movers.size <= (cut < rungs[-1]) * _WORTH_A_ROUND * graph.count:
                break
            # Too small a region is part of its neighbour at every cut.
            own = np.where(tiny[over], -np.inf, cost[over])
            reached = np.maximum(own, np.maximum(graph.heights[movers], graph.heights[targets]))
            heights = np.where(tiny[over], -np.inf, reached).astype(np.float32)
            found.append(Joins(graph.borders.leaves.take(over, 1), heights))
            graph, into = _after(graph, movers, targets, reached, backend)
            held = np.bincount(into, held, graph.count) > 0
            cost = priced(graph, weights)
            watch(graph, into)
        waiting = graph.borders.regions.take(wanted, 1)
        held[waiting[:, held.take(waiting).any(axis=0)]] = True
    return graph, Joins.together(found)


def _too_small(graph: Graph, min_size: int) -> Array:
    """Specks, and the slivers of mixed pixels that lie along a strong border."""
    sizes = graph.regions[SIZE]
    thin = 2 * sizes < _THINNEST * graph.perimeters
    return sizes < np.where(thin & (min_size > 1), _LONGEST_SLIVER * min_size, min_size)


def _moves(graph: Graph, ranked: Array) -> tuple[Array, Array, Array]:
    """Which regions move, into which, and over which borders, given those cheapest first.

    A region moves over its cheapest border if that is the neighbour's cheapest too. It need not
    wait for a much larger neighbour, or a lake would take its islands one a round.
    """
    pairs, sizes = graph.borders.regions.take(ranked, 1), graph.regions[SIZE]
    best = np.full(graph.count, -1)
    best[pairs[:, ::-1].T.ravel()] = np.arange(len(ranked))[::-1].repeat(2)  # The last write stays.
    movers = np.flatnonzero(best >= 0)
    ranks = best[movers]
    targets = pairs[0, ranks] + pairs[1, ranks] - movers
    own, other = sizes[movers], sizes[targets]
    yields = (own < other) | ((own == other) & (movers > targets))
    moving = (yields & (best[targets] == ranks)) | (_MUCH_LARGER * own <= other)
    return movers[moving], targets[moving], ranked[ranks[moving]]


def _after(
    graph: Graph, movers: Array, targets: Array, reached: Array, backend: Backend
) -> tuple[Graph, Array]:
    parent = np.arange(graph.count, dtype=np.int32)
    parent[movers] = targets
    into, count = numbered(roots(parent))
    heights = np.empty(count)
    heights[into] = graph.heights
    rising = np.argsort(reached, kind="stable")
    heights[into[movers[rising]]] = reached[rising]
    return graph.joined(into, heights, backend), into
