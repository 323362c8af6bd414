"""The paths that cross one half of a surface-code block, from one boundary to the other.

Matching sees each node as an edge between two detectors. It can fail only if some such path has a
negative sum of weights, where a wrong node counts as negative. The detectors fall into *layers*, by
their distance from the first boundary. The paths here never go back a layer, and take at most four
steps within each. That is few enough to add up a product over all of them, one step at a time.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from gkp_mbqc.fault_tolerance.curves import Reals
from gkp_mbqc.fault_tolerance.foliated.foliation import Half

STEPS_IN_A_LAYER = 4
"""A longer walk could close a square."""

_Indices = NDArray[np.intp]
Drawer = Callable[[int, np.random.Generator], tuple[_Indices, _Indices]]
"""Draws so many paths. For each step of each, it gives the path's number and the node."""


class Paths:
    """Every path is a chain of *steps*. A step is a node, with its direction and its place.

    Examples:
        >>> from gkp_mbqc.fault_tolerance.foliated import Foliated
        >>> paths = Paths(Foliated().block(3).primal)
        >>> round(paths.total(np.full((57, 1), 1e-6))[0] / 1e-18)  # The straight paths alone.
        9
    """

    def __init__(self, half: Half) -> None:
        ends, places = _ends(half), half.detectors.shape[0] + 2
        first, last = places - 2, places - 1
        nodes = np.tile(np.arange(len(ends)), 2)
        tails, heads = np.concatenate([ends, ends[:, ::-1]]).T
        graph = sparse.csr_array((np.ones(len(nodes)), (tails, heads)), (places, places))
        layers = csgraph.shortest_path(graph, unweighted=True, indices=first).astype(int)

        # Step 0 stands for the first boundary. It has no node.
        self._nodes, arrivals = np.array([-1]), np.array([first])
        self._stages: list[slice] = []
        links = [(np.zeros(0, np.intp),) * 2]

        def add_stage(arcs: _Indices, after: slice) -> slice:
            start = len(self._nodes)
            meeting = _one_hot(tails[arcs], places) @ _one_hot(arrivals[after], places).T
            rows, columns = meeting.nonzero()
            goes_on = nodes[arcs][rows] != self._nodes[after][columns]
            links.append((start + rows[goes_on], after.start + columns[goes_on]))
            self._nodes = np.append(self._nodes, nodes[arcs])
            self._stages.append(slice(start, len(self._nodes)))
            return self._stages[-1]

        whole_layer = slice(0, 1)
        for layer in range(1, layers[last] + 1):
            entering = np.flatnonzero((layers[heads] == layer) & (layers[tails] == layer - 1))
            within = np.flatnonzero((layers[heads] == layer) & (layers[tails] == layer))
            stage, start = whole_layer, len(self._nodes)
            for arcs in [entering, *[within] * (STEPS_IN_A_LAYER if len(within) else 0)]:
                stage = add_stage(arcs, after=stage)
                arrivals = np.append(arrivals, heads[arcs])
            whole_layer = slice(start, stage.stop)

        # One more step, again with no node, stands for the last boundary.
        self._end = len(self._nodes)
        arrived = np.flatnonzero(arrivals == last)
        links.append((np.full(len(arrived), self._end), arrived))
        rows, columns = map(np.concatenate, zip(*links, strict=True))
        self._links = sparse.csr_array((np.ones(len(rows)), (rows, columns)), (self._end + 1,) * 2)
        self._links_by_stage = [self._links[stage] for stage in self._stages]

    def total(self, factors: Reals) -> Reals:
        """The sum over all paths of the product of their nodes' factors. Shots are columns."""
        return np.asarray(self._sums(factors)[self._end])

    def drawer(self, factors: Reals) -> Drawer:
        """A function that draws paths, each in proportion to that product."""
        sums, links = self._sums(factors[:, None])[:, 0], self._links
        totals = np.maximum(links @ sums, np.finfo(float).tiny).repeat(np.diff(links.indptr))
        # The links into each step share a stretch of length 1.
        marks = np.append(0, (sums[links.indices] / totals).cumsum())

        def draw(count: int, rng: np.random.Generator) -> tuple[_Indices, _Indices]:
            paths, steps, found = np.arange(count), np.full(count, self._end), []
            while len(paths):
                lowest, highest = links.indptr[steps], links.indptr[steps + 1] - 1
                chosen = np.searchsorted(marks, marks[lowest] + rng.random(len(paths)), "right") - 1
                steps = links.indices[np.minimum(chosen, highest)]
                paths, steps = paths[steps > 0], steps[steps > 0]
                found.append((paths, self._nodes[steps]))
            all_paths, all_nodes = map(np.concatenate, zip(*found, strict=True))
            return all_paths, all_nodes

        return draw

    def _sums(self, factors: Reals) -> Reals:
        """For each step, the sum over the paths from the first boundary that end with it."""
        sums = np.empty((self._end + 1, factors.shape[1]))
        sums[0] = 1
        for stage, links in zip(self._stages, self._links_by_stage, strict=True):
            np.multiply(factors[self._nodes[stage]], links @ sums, out=sums[stage])
        sums[-1] = sums[self._links.indices[self._links.indptr[-2] :]].sum(axis=0)
        return sums


def _ends(half: Half) -> _Indices:
    """The two detectors of each node. The two boundaries are numbered after the detectors."""
    by_node, count = half.detectors.tocsc(), half.detectors.shape[0]
    ends = by_node.indices[[by_node.indptr[:-1], by_node.indptr[1:] - 1]].T.astype(np.intp)
    is_inner, is_odd = ends[:, 0] != ends[:, 1], half.observables.toarray()[0] > 0
    # Take two copies of the detectors, and let the observable's nodes cross from one to the other.
    # That leaves two connected parts, each of which one boundary enters.
    one, other = ends[is_inner].T
    crossing = count * is_odd[is_inner]
    joined = np.append(one, one + count), np.append(other + crossing, other + count - crossing)
    doubled = sparse.csr_array((np.ones(2 * len(one)), joined), (2 * count,) * 2)
    _, parts = csgraph.connected_components(doubled, directed=False)
    ends[~is_inner, 1] = count + parts[ends[~is_inner, 0] + count * is_odd[~is_inner]]
    return np.asarray(ends)


def _one_hot(columns: _Indices, width: int) -> sparse.csr_array:
    rows = np.arange(len(columns))
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), (len(rows), width))
