"""Compiled search of the graph of detectors, out to a given distance from one of them.

A *site* is a detector, numbered from 1, or the boundary, which is site 0. Lengths are integers.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from gkp_mbqc._jit import kernel

BOUNDARY = 0
FAR = 1 << 60

inlined = kernel(
    forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, cache=False, _nrt=False
)
"""Compiles a function that only other kernels call."""

_STEP = np.dtype([("site", "u4"), ("node", "u4")], align=True)
_SITE = np.dtype(
    [
        ("distance", "i8"),  # From the centre of the last search.
        ("previous", "u4"),  # The site before it on the shortest path, and the node between them.
        ("node", "u4"),
        ("first_step", "u4"),  # The steps that leave it.
        ("last_step", "u4"),
        ("defect", "u4"),  # Its number among the odd detectors, or 0.
        ("is_queued", "?"),
    ],
    align=True,
)


class Graph(NamedTuple):
    """The sites and the steps between them, with the memory of a search.

    Attributes:
        sites: A record for each site.
        steps: Where each step leads, and the node that it crosses. None leaves the boundary.
        lengths: Those of the nodes, in the shot at hand.
        ball: The number of sites that the last search reached, and then those sites.
        queue: A ring of the sites whose steps are still to be tried.
    """

    sites: Any
    steps: Any
    lengths: Any
    ball: Any
    queue: Any


def graph_of(checks: Any) -> Graph:
    """The graph of a sparse matrix of zeros and ones, with at most two ones in a column."""
    rows = sparse.csr_array(checks)
    detectors, nodes = rows.shape
    starts = np.repeat(np.arange(1, detectors + 1), np.diff(rows.indptr))
    steps = np.zeros(rows.nnz, _STEP)
    steps["node"] = rows.indices
    steps["site"] = np.bincount(rows.indices, starts, nodes)[rows.indices] - starts
    sites = np.zeros(detectors + 1, _SITE)
    sites["distance"] = FAR
    sites["first_step"][1:], sites["last_step"][1:] = rows.indptr[:-1], rows.indptr[1:]
    ball, queue = np.zeros((2, 1 << (detectors + 2).bit_length()), np.uint32)
    return Graph(sites, steps, np.zeros(nodes, np.int32), ball, queue)


@inlined
def shortest_step(graph: Graph, site: int) -> tuple[int, int]:
    """The length of the shortest step from a site, and which step it is."""
    least, which, here = FAR, 0, graph.sites[site]
    for step in range(np.int64(here.first_step), np.int64(here.last_step)):
        length = graph.lengths[graph.steps[step].node]
        which = step if length < least else which
        least = min(least, length)
    return least, which


@inlined
def search(graph: Graph, centre: int, limit: int) -> int:
    """Find the shortest path to every site nearer than `limit`.

    Balls hold few sites, so trying a site again when its distance falls is cheaper than a heap.

    Returns:
        A distance, at least `limit`, within which there is no other site.
    """
    sites, ball, queue = graph.sites, graph.ball, graph.queue
    for index in range(1, ball[0] + 1):
        sites[ball[index]].distance = FAR
    sites[centre].distance = 0
    ball[1] = queue[0] = centre
    reached, taken, queued, horizon, ring = 1, 0, 1, FAR, len(queue) - 1
    while taken < queued:
        site = queue[taken & ring]
        taken += 1
        here = sites[site]
        here.is_queued = False
        so_far = here.distance
        for index in range(here.first_step, here.last_step):
            step = graph.steps[index]
            there, distance = sites[step.site], so_far + graph.lengths[step.node]
            if distance >= limit:
                horizon = min(horizon, distance if there.distance == FAR else FAR)
            elif distance < there.distance:
                if there.distance == FAR:
                    reached += 1
                    ball[reached] = step.site
                there.distance, there.previous, there.node = distance, site, step.node
                if not there.is_queued:
                    there.is_queued = True
                    queue[queued & ring] = step.site
                    queued += 1
    ball[0] = reached
    return horizon
