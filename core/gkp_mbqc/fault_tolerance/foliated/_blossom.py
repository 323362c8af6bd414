"""Edmonds's blossom algorithm for the lightest matching, compiled, on distances found as needed.

A *defect* is an odd detector. Each is to be matched to another or to the boundary, along a shortest
path, which is a *link*. Each defect has a radius, the sum of the dual variables that hold it. A
matching is the lightest if its links are tight, so that the radii at their ends just touch, and no
radii overlap. One alternating tree grows at a time, from a defect that is not matched yet.

A defect knows its links only out to its *horizon*, and it searches farther before its radius passes
half of that. A link that neither end knows is then no shorter than their two radii together, so
the result is exact.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from gkp_mbqc._jit import kernel
from gkp_mbqc.fault_tolerance.foliated._balls import (
    BOUNDARY,
    FAR,
    Graph,
    inlined,
    search,
    shortest_step,
)
from gkp_mbqc.fault_tolerance.foliated._regions import (
    INNER,
    OUTER,
    SEVERAL,
    Matcher,
    add_link,
    close_blossom,
    join_tree,
    open_blossom,
    open_inner_blossom,
    region_at,
)

MATCHED, OUT_OF_LINKS, NO_MATCHING = range(3)


@kernel(_nrt=False)
def match_shots(
    graph: Graph, matcher: Matcher, syndromes: Any, weights: Any, scales: Any, corrections: Any
) -> int:
    """Flip each shot's lightest correction in `corrections`. Shots are on the last axis.

    A shot's scale turns its weights into lengths. Returns MATCHED, or why it had to stop.
    """
    for shot in range(len(scales)):
        defects = _list_defects(graph, matcher, syndromes[:, shot])
        if not defects:
            continue
        scale = scales[shot]
        for node in range(len(weights)):
            # Even lengths keep every radius whole.
            graph.lengths[node] = 2 * np.int32(weights[node, shot] * scale) + 2
        _pair_nearest(graph, matcher, defects)
        for defect in range(1, defects + 1):
            if not matcher.regions[matcher.regions[defect].top].mate:
                status = _grow_tree(graph, matcher, defect)
                if status != MATCHED:
                    return status
        _flip_paths(graph, matcher, defects, corrections[:, shot])
    return MATCHED


@inlined
def _list_defects(graph: Graph, matcher: Matcher, syndrome: Any) -> int:
    defects = 0
    for detector in range(len(syndrome)):
        # Writing at every site, and moving on only at a defect, needs no branch.
        matcher.regions[defects + 1].site = detector + 1
        defects += syndrome[detector]
        graph.sites[detector + 1].defect = defects * syndrome[detector]
    for defect in range(1, defects + 1):
        region = matcher.regions[defect]
        region.top = region.first_defect = region.last_defect = defect
        region.links = region.mate = region.parent = region.child = region.growth = 0
    counts = matcher.counts[0]
    counts.links, counts.regions, counts.freed = 2, defects + 1, 0
    return defects


@inlined
def _pair_nearest(graph: Graph, matcher: Matcher, defects: int) -> None:
    """Give each defect half its shortest step as a radius, and match those that then touch."""
    regions = matcher.regions
    for defect in range(1, defects + 1):
        region = regions[defect]
        length, index = shortest_step(graph, region.site)
        region.horizon, region.radius = length, 0 if length == FAR else length // 2
        if length == FAR:
            continue
        step = graph.steps[index]
        other = graph.sites[step.site].defect
        if 0 < other < defect and regions[other].horizon == length and not regions[other].mate:
            region.mate = add_link(matcher, defect, other, length, step.node)
            regions[other].mate = region.mate ^ 1


@inlined
def _look_farther(graph: Graph, matcher: Matcher, defect: int) -> bool:
    """Move a defect's horizon out, and add the links that are new. False if they do not fit."""
    region = matcher.regions[defect]
    known = region.horizon
    region.horizon = search(graph, region.site, known + known // 4 + 1)
    if matcher.counts[0].links + 2 * graph.ball[0] > len(matcher.links):
        return False
    for index in range(2, graph.ball[0] + 1):
        site = graph.sites[graph.ball[index]]
        is_an_end = site.defect or graph.ball[index] == BOUNDARY
        if is_an_end and site.distance >= max(known, matcher.regions[site.defect].horizon):
            node = np.int64(site.node) if site.previous == region.site else SEVERAL
            add_link(matcher, defect, site.defect, site.distance, node)
    return True


@inlined
def _grow_tree(graph: Graph, matcher: Matcher, root: int) -> int:
    """Grow outer regions and shrink inner ones, until the root can be matched."""
    regions = matcher.regions
    matcher.counts[0].tree = 0
    join_tree(matcher, root, OUTER)
    while True:
        room, link, stopped = _next_event(matcher)
        if room > FAR // 4:
            return NO_MATCHING
        if room:
            _change_radii(matcher, room)
        if link:
            met = region_at(matcher, link)
            mate = regions[met].mate
            if regions[met].growth == OUTER:
                close_blossom(matcher, link)
            elif met == BOUNDARY or not mate or matcher.links[mate].end == BOUNDARY:
                _augment(matcher, link)
                return MATCHED
            else:
                regions[met].upward = link ^ 1
                join_tree(matcher, met, INNER)
                join_tree(matcher, region_at(matcher, mate), OUTER)
        elif regions[stopped].child:
            open_inner_blossom(matcher, stopped)
        elif not _look_farther(graph, matcher, stopped):
            return OUT_OF_LINKS


@inlined
def _next_event(matcher: Matcher) -> tuple[int, int, int]:
    """How far the radii may change, and what stops them.

    That is a link from an outer region that gets tight. Or, with no link, it is a defect at half
    its horizon or an inner blossom with no radius left.
    """
    regions, links = matcher.regions, matcher.links
    link_room, tightest, other_room, stopped = FAR, 0, FAR, 0
    # An event with no room ends the scan, and the newest regions are the likeliest to have one.
    for index in range(matcher.counts[0].tree - 1, -1, -1):
        if link_room == 0 or other_room == 0:
            break
        top = matcher.tree[index]
        region = regions[top]
        if region.growth == INNER:
            if region.child and region.radius < other_room:
                other_room, stopped = region.radius, top
            continue
        member = region.first_defect
        while True:
            defect = regions[member]
            if defect.horizon // 2 - defect.radius < other_room:
                other_room, stopped = defect.horizon // 2 - defect.radius, member
            link = defect.links
            while link:
                end = regions[links[link].end]
                growth = regions[end.top].growth
                if end.top != top and growth != INNER:
                    # Two outer regions close their gap twice as fast.
                    room = (links[link].length - defect.radius - end.radius) >> growth
                    if room < link_room:
                        link_room, tightest = room, link
                link = links[link].next
            if member == region.last_defect:
                break
            member = defect.next_defect
    if link_room <= other_room:
        return link_room, tightest, 0
    return other_room, 0, stopped


@inlined
def _change_radii(matcher: Matcher, amount: int) -> None:
    regions = matcher.regions
    for index in range(matcher.counts[0].tree):
        region = regions[matcher.tree[index]]
        change, member = region.growth * amount, region.first_defect
        if region.child:
            region.radius += change
        regions[member].radius += change
        while member != region.last_defect:
            member = regions[member].next_defect
            regions[member].radius += change


@inlined
def _augment(matcher: Matcher, link: int) -> None:
    """Match along this link, and swap matched and unmatched links from there to the root."""
    regions = matcher.regions
    while True:
        outer = regions[region_at(matcher, link ^ 1)]
        earlier, outer.mate = outer.mate, link
        regions[region_at(matcher, link)].mate = link ^ 1
        if not earlier:
            break
        link = regions[region_at(matcher, earlier)].upward ^ 1
    for index in range(matcher.counts[0].tree):
        regions[matcher.tree[index]].growth = 0


@inlined
def _flip_paths(graph: Graph, matcher: Matcher, defects: int, correction: Any) -> None:
    regions = matcher.regions
    for defect in range(1, defects + 1):
        region = regions[defect]
        while region.top != defect:
            open_blossom(matcher, region.top)
        link = matcher.links[region.mate]
        if link.end > defect:
            continue
        if link.node != SEVERAL:
            correction[link.node] ^= True
            continue
        search(graph, region.site, link.length + 1)
        site = regions[link.end].site
        while site != region.site:
            correction[graph.sites[site].node] ^= True
            site = graph.sites[site].previous
