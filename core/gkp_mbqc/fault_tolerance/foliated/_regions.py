"""The records of a matching in progress, and the closing and opening of its blossoms.

A *region* is the boundary (0), a defect (from 1), or a blossom, which is an odd cycle of regions.
Links come in pairs from 2 on, and `link ^ 1` is the same path backwards. Link 0 stands for none.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from gkp_mbqc.fault_tolerance.foliated._balls import inlined

OUTER, INNER = 1, -1
SEVERAL = -1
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
        ("growth", "i1"),  # OUTER or INNER in the tree, and otherwise 0.
        ("is_marked", "?"),
    ],
    align=True,
)
_LINK = np.dtype(
    [
        ("length", "i8"),
        ("end", "u4"),
        ("next", "u4"),  # Another link from the same defect.
        ("node", "i4"),  # The one node that it crosses, or SEVERAL.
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


@inlined
def add_link(matcher: Matcher, start: int, end: int, length: int, node: Any) -> int:
    first: int = matcher.counts[0].links
    matcher.counts[0].links += 2
    for index in (first, first + 1):
        here, there = (start, end) if index == first else (end, start)
        link, region = matcher.links[index], matcher.regions[here]
        link.length, link.node, link.end, link.next = length, node, there, region.links
        region.links = index
    return first


@inlined
def close_blossom(matcher: Matcher, link: int) -> None:
    """Make one outer region of the odd cycle that this link closes in the tree."""
    regions, counts = matcher.regions, matcher.counts[0]
    start, end = region_at(matcher, link ^ 1), region_at(matcher, link)
    _mark_up_to_root(matcher, start, True)
    regions[start].sibling, regions[start].onward = end, link
    base = end
    while not regions[base].is_marked:
        upward = _link_toward_root(matcher, base)
        regions[base].sibling, regions[base].onward = region_at(matcher, upward), upward
        base = region_at(matcher, upward)
    _mark_up_to_root(matcher, start, False)
    child = start
    while child != base:
        upward = _link_toward_root(matcher, child)
        above = region_at(matcher, upward)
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
    join_tree(matcher, new, OUTER)


@inlined
def open_inner_blossom(matcher: Matcher, blossom: int) -> None:
    """Put in its place in the tree the even path round it, from its upward link to its mate."""
    regions, upward = matcher.regions, matcher.regions[blossom].upward
    regions[blossom].growth = 0
    _prune_tree(matcher)
    base = open_blossom(matcher, blossom)
    entry = region_at(matcher, upward ^ 1)
    # The path leaves the entry by its matched link, and keeps going round that way.
    is_forward = regions[entry].mate == regions[entry].onward
    inner = entry
    regions[entry].upward = upward
    join_tree(matcher, entry, INNER)
    while inner != base:
        outer = region_at(matcher, regions[inner].mate)
        if is_forward:
            inner = np.int64(regions[outer].sibling)
            regions[inner].upward = regions[outer].onward ^ 1
        else:
            inner = base
            while regions[inner].sibling != outer:
                inner = np.int64(regions[inner].sibling)
            regions[inner].upward = regions[inner].onward
        join_tree(matcher, outer, OUTER)
        join_tree(matcher, inner, INNER)


@inlined
def open_blossom(matcher: Matcher, blossom: int) -> Any:
    """Free a matched blossom's children. One takes its mate, and is returned. The rest pair up."""
    regions, counts = matcher.regions, matcher.counts[0]
    child, mate = regions[blossom].child, regions[blossom].mate
    while regions[child].parent:
        regions[child].parent = 0
        _make_outermost(matcher, child)
        child = regions[child].sibling
    base = region_at(matcher, mate ^ 1)
    regions[base].mate = mate
    child = regions[base].sibling
    while child != base:
        first, second = regions[child], regions[regions[child].sibling]
        first.mate, second.mate = first.onward, first.onward ^ 1
        child = second.sibling
    regions[blossom].sibling, counts.freed = counts.freed, blossom
    return base


@inlined
def region_at(matcher: Matcher, link: int) -> Any:
    """The outermost region at the end of a link."""
    return np.int64(matcher.regions[matcher.links[link].end].top)


@inlined
def _link_toward_root(matcher: Matcher, top: int) -> Any:
    region = matcher.regions[top]
    return np.int64(region.mate if region.growth == OUTER else region.upward)


@inlined
def _mark_up_to_root(matcher: Matcher, top: int, mark: bool) -> None:
    matcher.regions[top].is_marked = mark
    while _link_toward_root(matcher, top):
        top = region_at(matcher, _link_toward_root(matcher, top))
        matcher.regions[top].is_marked = mark


@inlined
def _make_outermost(matcher: Matcher, top: int) -> None:
    regions, member = matcher.regions, matcher.regions[top].first_defect
    regions[member].top = top
    while member != regions[top].last_defect:
        member = regions[member].next_defect
        regions[member].top = top


@inlined
def join_tree(matcher: Matcher, top: int, growth: int) -> None:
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
