"""Chooses the stores for a circuit. Where it reuses its wires, longer stays fetch less."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gkp_mbqc.pattern.fan_outs import Runs
from gkp_mbqc.pattern.itinerary import Itinerary
from gkp_mbqc.pattern.rows import sorted_by_layer
from gkp_mbqc.pattern.slots import blocks_of
from gkp_mbqc.pattern.timetable import Timetable
from gkp_mbqc.resource import Ladder, ResourceState
from gkp_mbqc.resource.gadgets import FAN_OUT
from gkp_mbqc.resource.state import MAX_BUILT_PERIOD, stores_of
from gkp_mbqc.resource.stores import Stores, cheapest_ladder, fetch_vertices

# The runs of CZ gates that go to fan-outs are those of at least one of these lengths.
_SHORTEST_RUNS = (8, 32, 128, 512)
# The search changes one size or stay by each of these factors in turn, while that gains enough.
_FACTORS, _LEAST_GAIN = (2, 1.3, 1.1), 1.002
# The ladders that it tries. On a long circuit it stops early, to take little of the time.
_MOST_TRIES, _FEWEST_TRIES, _STOPS_TRIED, _PASSES_OVER_ALL = 300, 60, 1_500_000, 5
# A long circuit is tried on so many stretches, each as long as so many stops or periods at least.
_STRETCHES, _STRETCH_STOPS, _STRETCH_PERIODS = 6, 700, 2
# A first guess at the vertices of an idle layer, to weigh waiting against more fan-outs.
_IDLE_VERTICES = 200


class Fit(NamedTuple):
    """A resource with stores, the itinerary that runs on it, and its layers before padding."""

    resource: ResourceState
    itinerary: Itinerary
    layers: int


class _Rungs(NamedTuple):
    """A ladder's fields, which need not nest."""

    sizes: tuple[int, ...]
    stays: tuple[int, ...]
    fan_out: int | None


def on_sure_stores(narrow: ResourceState) -> ResourceState:
    """A resource with slots, on the ladder that suits every circuit."""
    size = narrow.wires, narrow.layers
    return ResourceState(*size, "compact", phases=narrow.phases, slots=narrow.slots, stores="auto")


def slots_for_stores(packed: Callable[[int], tuple[ResourceState, int]], most: int) -> list[int]:
    """The numbers of slots, up to `most`, that are worth a search for stores.

    `packed` is as for `cheapest_slots`. One slot has the most to gain from locality. More are
    judged on the ladder that suits every circuit, and doubled for as long as that pays.
    """

    def blocks(slots: int) -> int:
        return blocks_of(on_sure_stores(packed(slots)[0]))

    slots = 1
    while 2 * slots <= min(most, packed(1)[0].wires // 3) and blocks(2 * slots) < blocks(slots):
        slots *= 2
    return sorted({1, slots})


def fit_stores(
    table: Timetable, narrow: ResourceState, ladder: Ladder | None, reorder: bool
) -> Fit | None:
    """Run a timetable with all its rows on a ladder, or with None on the cheapest that is found.

    `narrow` is its resource with no stores. The result is None if no store fits.
    """
    assert narrow.slots is not None
    rows = sorted_by_layer(table.rows)
    groups = [[Itinerary(table, rows)]]
    if narrow.slots == 1 and (ladder is None or ladder.fan_out is not None):
        runs = Runs(rows, len(table.wires))
        lengths = (1, *_SHORTEST_RUNS) if ladder is not None else _SHORTEST_RUNS
        # Only lengths that take different runs are worth trying.
        distinct = {int(np.sum(runs.lengths >= length)): length for length in lengths}
        fanned = [runs.fanned_rows(length) for taken, length in distinct.items() if taken]
        groups.append([Itinerary(table, rows) for rows in fanned])
    if reorder:
        groups = [group + [itinerary.depth_first() for itinerary in group] for group in groups]

    if ladder is not None:
        return min((_fit(one, narrow, ladder) for group in groups for one in group), key=_cost)
    firsts = []
    for group in groups:
        fits = [_fit(one, narrow, first) for one in group for first in _first_tries(one, narrow)]
        if fits:
            firsts.append(min(fits, key=_cost))
    fewest = min((blocks_of(first.resource) for first in firsts), default=0)
    hopeful = [first for first in firsts if blocks_of(first.resource) <= 2 * fewest]
    return min((_improved(first, narrow) for first in hopeful), key=_cost, default=None)


def _cost(fit: Fit, padded: bool = True) -> tuple[int, float, int]:
    """A period that is too large to build loses to any other."""
    resource = fit.resource
    blocks = blocks_of(resource) * (1 if padded else fit.layers / resource.layers)
    return max(resource.vertices_per_period, MAX_BUILT_PERIOD), blocks, fit.layers


def _fit(itinerary: Itinerary, narrow: ResourceState, ladder: Ladder) -> Fit:
    assert narrow.slots is not None
    layers = itinerary.layers_on(Stores(narrow.wires, narrow.slots, ladder))
    resource = ResourceState(
        narrow.wires, layers, "compact", phases=narrow.phases, slots=narrow.slots, stores=ladder
    )
    return Fit(resource, itinerary, layers)


def _first_tries(itinerary: Itinerary, narrow: ResourceState) -> Iterator[Ladder]:
    """The ladder that suits every circuit, and one from how long this one could stay in each."""
    assert narrow.slots is not None
    wires, slots, stops = narrow.wires, narrow.slots, max(len(itinerary.stops), 1)
    every, slowing = None, 1.0
    if fan_outs := itinerary.num_fan_outs:
        fanning = wires * FAN_OUT.num_measured
        every = math.ceil(math.sqrt(2 * fanning / _IDLE_VERTICES * stops / fan_outs))
        slowing += fan_outs * every / 2 / stops
    elif (sure := cheapest_ladder(wires, stops, slots, narrow.phases)) is not None:
        yield sure

    # The fetching for each stop within a store of each size, and the stores that give it.
    within: dict[int, tuple[float, tuple[int, ...]]] = {3 * slots: (0.0, ())}
    stays = {3 * slots: 1.0}

    def choices(size: int) -> Iterator[tuple[float, tuple[int, ...]]]:
        for inner, (vertices, sizes) in within.items():
            yield vertices + fetch_vertices(size, inner) / stays[inner], sizes

    size = 4 * slots
    while size < wires:
        vertices, sizes = min(choices(size))
        within[size] = vertices, (size, *sizes)
        # A stay is long enough once its fetch adds one vertex to a layer.
        stays[size] = min(max(itinerary.natural_stay(size), 1), fetch_vertices(wires, size))
        size = size * 3 // 2
    if len(within) > 1:
        _, sizes = min(choice for choice in choices(wires) if choice[1])
        yield Ladder(*_nested(sizes, [stays[size] * slowing for size in sizes], every))


def _improved(first: Fit, narrow: ResourceState) -> Fit:
    """The cheapest fit that a search from this one finds."""
    whole = first.itinerary
    length = max(_STRETCH_STOPS, _STRETCH_PERIODS * first.resource.period)
    if len(whole.stops) < 2 * _STRETCHES * length:
        best = _descended(first, narrow, _STOPS_TRIED, padded=True)
    else:
        starts = np.linspace(0, len(whole.stops) - length, _STRETCHES, dtype=np.int64)
        sample = whole.through(whole.stops[np.add.outer(starts, np.arange(length)).ravel()])
        start = _fit(sample, narrow, Ladder(*_rungs(first)))
        found = _descended(start, narrow, _PASSES_OVER_ALL * len(whole.stops), padded=False)
        best = _fit(whole, narrow, Ladder(*_rungs(found)))
    return min(first, best, _fit(whole, narrow, _without_padding(best)), key=_cost)


def _descended(best: Fit, narrow: ResourceState, stops: int, padded: bool) -> Fit:
    """Move to a cheaper neighbour for as long as there is one, trying about so many stops."""
    itinerary, least = best.itinerary, _cost(best, padded)
    most = min(max(stops // max(len(itinerary.stops), 1), _FEWEST_TRIES), _MOST_TRIES)
    tried = {_rungs(best)}
    for factor in _FACTORS:
        move = failures = 0
        neighbours = list(_neighbours(_rungs(best), factor))
        while failures < len(neighbours) and len(tried) < most:
            rungs = neighbours[move % len(neighbours)]
            if rungs not in tried and _nests_within(rungs.sizes, narrow):
                tried.add(rungs)
                other = _fit(itinerary, narrow, Ladder(*rungs))
                cost = _cost(other, padded)
                if (cost[0], cost[1] * _LEAST_GAIN) < least[:2]:
                    best, least, failures = other, cost, 0
                    neighbours = list(_neighbours(rungs, factor))
                    continue
            move, failures = move + 1, failures + 1
    return best


def _rungs(fit: Fit) -> _Rungs:
    stores = stores_of(fit.resource)
    assert stores is not None
    return _Rungs(stores.ladder.sizes, stores.stays, stores.ladder.fan_out)


def _neighbours(rungs: _Rungs, factor: float) -> Iterator[_Rungs]:
    """The ladders that differ in one store, or in the fan-out."""
    sizes, stays, every = rungs

    def scaled(values: tuple[int, ...], store: int, by: float, unit: int) -> tuple[int, ...]:
        return (*values[:store], unit * _stepped(values[store] // unit, by), *values[store + 1 :])

    for by in (factor, 1 / factor):
        if every is not None:
            yield _nested(sizes, stays, _stepped(every, by))
        for store, inner_stay in enumerate([*stays[1:], 1]):
            resized, restayed = scaled(sizes, store, by, 1), scaled(stays, store, by, inner_stay)
            yield _nested(sizes, restayed, every)
            yield _nested(resized, stays, every)
            yield _nested(resized, restayed, every)
    for store in range(len(sizes) if sizes[1:] else 0):
        yield _nested(sizes[:store] + sizes[store + 1 :], stays[:store] + stays[store + 1 :], every)


def _stepped(value: int, by: float) -> int:
    """`value * by` as a whole number from 1, which differs from `value` if it can."""
    scaled = round(value * by)
    return max(scaled, value + 1) if by > 1 else max(min(scaled, value - 1), 1)


def _nested(sizes: tuple[int, ...], stays: Sequence[float], every: int | None) -> _Rungs:
    """Round each stay to a whole number of the next one's, so that no fetch is half used."""
    whole = [1]
    for stay in reversed(stays):
        whole.insert(0, whole[0] * max(round(stay / whole[0]), 1))
    return _Rungs(sizes, tuple(whole[:-1]), every and min(every, whole[0]))


def _nests_within(sizes: tuple[int, ...], narrow: ResourceState) -> bool:
    assert narrow.slots is not None
    return all(outer > inner for outer, inner in pairwise((narrow.wires, *sizes, 3 * narrow.slots)))


def _without_padding(fit: Fit) -> Ladder:
    """The same ladder with as many periods, cut so that the last one is just filled."""
    sizes, stays, every = _rungs(fit)
    period = -(-fit.layers // (fit.resource.layers // fit.resource.period))
    cut = tuple(min(stay, period) for stay in stays)
    return Ladder(sizes, cut, every and min(every, period))
