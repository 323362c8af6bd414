"""Edmonds's blossom algorithm for the lightest matching, compiled, on distances found as needed.

A *defect* is an odd detector. Each is to be matched to another or to the boundary, along a shortest
path, which is a *link*. Each defect has a radius, the sum of the dual variables that hold it. A
matching is the lightest if its links are tight, so that the radii at their ends just touch, and no
radii overlap. One alternating tree grows at a time, from a defect that is not matched yet.

A defect knows its links only out to its *horizon*, and it searches farther before its radius passes
half of that. A link that neither end knows is then no shorter than their two radii together, so
the result is exact.

A *region* is the boundary (0), a defect (from 1), or a blossom, which is an odd cycle of regions.
Links come in pairs from 2 on, and `link ^ 1` is the same path backwards. Link 0 stands for none.
"""

from __future__ import annotations

from typing import Any, NamedTuple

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

MATCHED, OUT_OF_LINKS, NO_MATCHING = range(3)

_OUTER, _INNER = 1, -1
_SEVERAL = -1
_REGION = np.dtype(
    [
        ("radius", "i8"),  # For a blossom, its own dual variable alone.
        ("horizon", "i8"),
        ("site", "u4"),
        ("links", "u4"),  # The first of a defect's links.
        ("top", "u4"),  # The outermost region that holds a defect.
        ("next_defect", "u4"),  # A region's defects are consecutive in this list.
        ("first_defect", "u4"),
        ("last_defect", "u4"),
        ("mate", "u4"),  # The link by which it is matched.
        ("upward", "u4"),  # The link from an inner region toward its tree's root.
        ("parent", "u4"),  # The blossom that it is a child of.
        ("sibling", "u4"),  # The next child round that blossom, and the link to it.
        ("onward", "u4"),
        ("child", "u4"),  # One child of a blossom. A defect has none.
        ("growth", "i1"),  # _OUTER or _INNER in the tree, and otherwise 0.
        ("is_marked", "?"),
    ],
    align=True,
)
_LINK = np.dtype(
    [
        ("length", "i8"),
        ("end", "u4"),
        ("next", "u4"),  # Another link from the same defect.
        ("node", "i4"),  # The one node that it crosses, or _SEVERAL.
    ],
    align=True,
)
_COUNTS = np.dtype([(name, "i8") for name in ("links", "tree", "regions", "freed")])


class Matcher(NamedTuple):
    """The working memory of a matching.

    Attributes:
        regions: A record for each region.
        links: A record for each link.
        tree: The outermost regions of the growing tree.
        counts: One record. It has how many links, regions and regions of the tree are in use, and
            the first of the opened blossoms, which are listed through their `sibling`.
    """

    regions: Any
    links: Any
    tree: Any
    counts: Any


def matcher_for(detectors: int, links: int) -> Matcher:
    """Memory for so many detectors, and so many links among them."""
    regions = np.zeros(2 * detectors + 2, _REGION)
    tree = np.zeros(len(regions), np.uint32)
    return Matcher(regions, np.zeros(2 * links + 2, _LINK), tree, np.zeros(1, _COUNTS))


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
            region.mate = _add_link(matcher, defect, other, length, step.node)
            regions[other].mate = region.mate ^ 1


@inlined
def _add_link(matcher: Matcher, start: int, end: int, length: int, node: int) -> int:
    first: int = matcher.counts[0].links
    matcher.counts[0].links += 2
    for index in (first, first + 1):
        here, there = (start, end) if index == first else (end, start)
        link, region = matcher.links[index], matcher.regions[here]
        link.length, link.node, link.end, link.next = length, node, there, region.links
        region.links = index
    return first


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
            node = np.int64(site.node) if site.previous == region.site else _SEVERAL
            _add_link(matcher, defect, site.defect, site.distance, node)
    return True


@inlined
def _grow_tree(graph: Graph, matcher: Matcher, root: int) -> int:
    """Grow outer regions and shrink inner ones, until the root can be matched."""
    regions = matcher.regions
    matcher.counts[0].tree = 0
    _join_tree(matcher, root, _OUTER)
    while True:
        room, link, stopped = _next_event(matcher)
        if room > FAR // 4:
            return NO_MATCHING
        if room:
            _change_radii(matcher, room)
        if link:
            met = _region_at(matcher, link)
            mate = regions[met].mate
            if regions[met].growth == _OUTER:
                _close_blossom(matcher, link)
            elif met == BOUNDARY or not mate or matcher.links[mate].end == BOUNDARY:
                _augment(matcher, link)
                return MATCHED
            else:
                regions[met].upward = link ^ 1
                _join_tree(matcher, met, _INNER)
                _join_tree(matcher, _region_at(matcher, mate), _OUTER)
        elif regions[stopped].child:
            _open_inner_blossom(matcher, stopped)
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
        if region.growth == _INNER:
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
                if end.top != top and growth != _INNER:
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
        outer = regions[_region_at(matcher, link ^ 1)]
        earlier, outer.mate = outer.mate, link
        regions[_region_at(matcher, link)].mate = link ^ 1
        if not earlier:
            break
        link = regions[_region_at(matcher, earlier)].upward ^ 1
    for index in range(matcher.counts[0].tree):
        regions[matcher.tree[index]].growth = 0


@inlined
def _close_blossom(matcher: Matcher, link: int) -> None:
    """Make one outer region of the odd cycle that this link closes in the tree."""
    regions, counts = matcher.regions, matcher.counts[0]
    start, end = _region_at(matcher, link ^ 1), _region_at(matcher, link)
    _mark_up_to_root(matcher, start, True)
    regions[start].sibling, regions[start].onward = end, link
    base = end
    while not regions[base].is_marked:
        upward = _link_toward_root(matcher, base)
        regions[base].sibling, regions[base].onward = _region_at(matcher, upward), upward
        base = _region_at(matcher, upward)
    _mark_up_to_root(matcher, start, False)
    child = start
    while child != base:
        upward = _link_toward_root(matcher, child)
        above = _region_at(matcher, upward)
        regions[above].sibling, regions[above].onward = child, upward ^ 1
        child = above

    if counts.freed:
        new, counts.freed = counts.freed, regions[counts.freed].sibling
    else:
        new, counts.regions = counts.regions, counts.regions + 1
    blossom = regions[new]
    blossom.radius = blossom.parent = 0
    blossom.child, blossom.mate = base, regions[base].mate
    blossom.first_defect = regions[base].first_defect
    while not regions[child].parent:
        region = regions[child]
        region.parent, region.growth, blossom.last_defect = new, 0, region.last_defect
        child = np.int64(region.sibling)
        regions[region.last_defect].next_defect = regions[child].first_defect
    _make_outermost(matcher, new)
    _prune_tree(matcher)
    _join_tree(matcher, new, _OUTER)


@inlined
def _open_inner_blossom(matcher: Matcher, blossom: int) -> None:
    """Put in its place in the tree the even path round it, from its upward link to its mate."""
    regions, upward = matcher.regions, matcher.regions[blossom].upward
    regions[blossom].growth = 0
    _prune_tree(matcher)
    base = _open_blossom(matcher, blossom)
    entry = _region_at(matcher, upward ^ 1)
    # The path leaves the entry by its matched link, and keeps going round that way.
    is_forward = regions[entry].mate == regions[entry].onward
    inner = entry
    regions[entry].upward = upward
    _join_tree(matcher, entry, _INNER)
    while inner != base:
        outer = _region_at(matcher, regions[inner].mate)
        if is_forward:
            inner = np.int64(regions[outer].sibling)
            regions[inner].upward = regions[outer].onward ^ 1
        else:
            inner = base
            while regions[inner].sibling != outer:
                inner = np.int64(regions[inner].sibling)
            regions[inner].upward = regions[inner].onward
        _join_tree(matcher, outer, _OUTER)
        _join_tree(matcher, inner, _INNER)


@inlined
def _open_blossom(matcher: Matcher, blossom: int) -> int:
    """Free a matched blossom's children. One takes its mate, and is returned. The rest pair up."""
    regions, counts = matcher.regions, matcher.counts[0]
    child, mate = regions[blossom].child, regions[blossom].mate
    while regions[child].parent:
        regions[child].parent = 0
        _make_outermost(matcher, child)
        child = regions[child].sibling
    base = _region_at(matcher, mate ^ 1)
    regions[base].mate = mate
    child = regions[base].sibling
    while child != base:
        first, second = regions[child], regions[regions[child].sibling]
        first.mate, second.mate = first.onward, first.onward ^ 1
        child = second.sibling
    regions[blossom].sibling, counts.freed = counts.freed, blossom
    return base


@inlined
def _flip_paths(graph: Graph, matcher: Matcher, defects: int, correction: Any) -> None:
    regions = matcher.regions
    for defect in range(1, defects + 1):
        region = regions[defect]
        while region.top != defect:
            _open_blossom(matcher, region.top)
        link = matcher.links[region.mate]
        if link.end > defect:
            continue
        if link.node != _SEVERAL:
            correction[link.node] ^= True
            continue
        search(graph, region.site, link.length + 1)
        site = regions[link.end].site
        while site != region.site:
            correction[graph.sites[site].node] ^= True
            site = graph.sites[site].previous


@inlined
def _region_at(matcher: Matcher, link: int) -> Any:
    """The outermost region at the end of a link."""
    return np.int64(matcher.regions[matcher.links[link].end].top)


@inlined
def _link_toward_root(matcher: Matcher, top: int) -> Any:
    region = matcher.regions[top]
    return np.int64(region.mate if region.growth == _OUTER else region.upward)


@inlined
def _mark_up_to_root(matcher: Matcher, top: int, mark: bool) -> None:
    matcher.regions[top].is_marked = mark
    while _link_toward_root(matcher, top):
        top = _region_at(matcher, _link_toward_root(matcher, top))
        matcher.regions[top].is_marked = mark


@inlined
def _make_outermost(matcher: Matcher, top: int) -> None:
    regions, member = matcher.regions, matcher.regions[top].first_defect
    regions[member].top = top
    while member != regions[top].last_defect:
        member = regions[member].next_defect
        regions[member].top = top


@inlined
def _join_tree(matcher: Matcher, top: int, growth: int) -> None:
    matcher.regions[top].growth = growth
    matcher.tree[matcher.counts[0].tree] = top
    matcher.counts[0].tree += 1


@inlined
def _prune_tree(matcher: Matcher) -> None:
    """Drop the regions that have left the tree."""
    kept = 0
    for index in range(matcher.counts[0].tree):
        if matcher.regions[matcher.tree[index]].growth:
            matcher.tree[kept] = matcher.tree[index]
            kept += 1
    matcher.counts[0].tree = kept
