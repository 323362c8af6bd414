"""The modes of vertices whose states are uneven, and the decoding of their spiders.

With one variance, every port's noise is independent. Here it is not, so a shot draws each Bell
pair from its two qunaughts, and the far halves of a vertex's edges are kept for its neighbours.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc.fault_tolerance.passive.expansion import Expansion, Spider
from gkp_mbqc.fault_tolerance.passive.noise import PortVariances
from gkp_mbqc.gkp.spiders import decode_sum
from gkp_mbqc.gkp.uneven import Differences, Floats, Light, UnevenSource, with_further_loss

_LOG_ODDS_LIMIT = 330 * math.log(2)  # That of the compiled kernels.


class _Alike(NamedTuple):
    """Spiders with equal legs, which all wait for the basis or all do not.

    Attributes:
        numbers: Their places in the expansion.
        modes: A row for each leg, and a column for each spider.
        are_anchors: Whether they wait for the basis.
    """

    numbers: NDArray[np.intp]
    modes: NDArray[np.intp]
    are_anchors: bool


class _Wiring(NamedTuple):
    """Where a vertex's modes come from.

    Attributes:
        plain_pairs: How many pairs without an H it has.
        h_pairs: How many with one lie within it.
        order: For each mode, its place among both halves of those, and then the ends of the edges.
        waiting: The modes that lose what a wait for the vertex does.
        groups: Its spiders.
    """

    plain_pairs: int
    h_pairs: int
    order: NDArray[np.intp]
    waiting: NDArray[np.intp]
    groups: list[_Alike]


@lru_cache(maxsize=64)
def _wiring(vertex: Expansion) -> _Wiring:
    pairs = np.array(list(vertex.pairs()))
    plain, with_h = (pairs[pairs[:, 2] == has_h, :2].T for has_h in (False, True))
    ends = [vertex.edge_modes(edge) for edge in range(vertex.degree)]
    kinds: dict[tuple[int, bool], dict[int, Spider]] = {}
    for number, spider in enumerate(vertex.spiders):
        kinds.setdefault((len(spider.modes), spider.waits_for_basis), {})[number] = spider
    return _Wiring(
        plain.shape[1],
        with_h.shape[1],
        np.argsort(np.concatenate([*plain, *with_h, *ends])),
        np.array([mode for one in vertex.spiders if one.waits_for_vertex for mode in one.modes]),
        [
            _Alike(np.array(list(some)), np.transpose([one.modes for one in some.values()]), waits)
            for (_, waits), some in kinds.items()
        ],
    )


class GraphLight:
    """Draws the modes of a graph's vertices, one vertex at a time and each only once."""

    def __init__(self, source: UnevenSource) -> None:
        self._source = source
        self._far_halves: dict[tuple[int, int], Light] = {}

    def new_edges(self, number: int, neighbours: Sequence[int]) -> list[int]:
        """The neighbours of a vertex whose pairs with it are not drawn yet."""
        return [other for other in neighbours if (number, other) not in self._far_halves]

    def draw(
        self,
        vertex: Expansion,
        variances: PortVariances,
        number: int,
        neighbours: Sequence[int],
        normals: Floats,
    ) -> Light:
        """The modes of a vertex as its detectors would see them, were its interferometers undone.

        Args:
            vertex: Its expansion.
            variances: They give the loss of its waits.
            number: Its number in the graph.
            neighbours: Those of the vertices at the ends of its edges.
            normals: As many rows as `count_normals` says, with a column for each shot.
        """
        source, wiring = self._source, _wiring(vertex)
        new = self.new_edges(number, neighbours)
        cuts = np.cumsum(_rows(vertex, variances, source, len(new)))[:-1]
        of_plain, with_h, of_wait, of_delay, *of_edges = np.split(normals, cuts)
        parts = [*source.pairs(of_plain, has_h=False), *source.pairs(with_h, has_h=True)]
        for other, of_edge in zip(new, of_edges, strict=True):
            halves = source.pairs(of_edge, has_h=True)
            self._far_halves[number, other], self._far_halves[other, number] = halves
        parts += [self._far_halves.pop((number, other)) for other in neighbours]
        light = np.concatenate(parts, axis=2).take(wiring.order, axis=2)
        if len(of_wait):
            waiting, added = light[:, :, wiring.waiting], variances.vertex - variances.plain
            light[:, :, wiring.waiting] = with_further_loss(waiting, added, of_wait)
        for group in wiring.groups:
            if group.are_anchors and len(of_delay):
                # What only the sum port gains is a shift that all of the spider's modes share.
                own, of_delay = np.split(of_delay, [2 * len(group.numbers)])
                deviations = np.sqrt(_delays(vertex, variances, group) / len(group.modes))
                light[0][:, group.modes] += deviations * own.reshape(2, 1, len(group.numbers), -1)
        return light


def count_normals(vertex: Expansion, variances: PortVariances, new_edges: int) -> int:
    """The normal numbers of a vertex in one shot, if so many of its edges are not drawn yet."""
    if variances.uneven is None:
        return vertex.num_modes
    return sum(_rows(vertex, variances, variances.uneven, new_edges))


def _rows(
    vertex: Expansion, variances: PortVariances, source: UnevenSource, new_edges: int
) -> list[int]:
    wiring, in_a_pair = _wiring(vertex), 2 * source.normals_in_a_state
    wires = math.prod(code.size for code in vertex.codes)
    return [
        in_a_pair * wiring.plain_pairs,
        in_a_pair * wiring.h_pairs,
        2 * len(wiring.waiting) if variances.vertex > variances.plain else 0,
        2 * wires if variances.basis > variances.plain else 0,
        *[in_a_pair * wires] * new_edges,
    ]


def decode_spiders(
    vertex: Expansion, variances: PortVariances, light: Light, in_y: NDArray[np.bool_] | None
) -> tuple[NDArray[np.bool_], NDArray[np.float64]]:
    """The bits and the odds of every spider's five values, which `_layout.spider_values` numbers.

    `in_y` marks the shots in which the anchors are read along k p + q, as `as_sum_ports` explains.
    """
    shape = (len(vertex.spiders), 5, light.shape[-1])
    bits, odds = np.zeros(shape, bool), np.zeros(shape)
    for group in _wiring(vertex).groups:
        spiders, legs = group.numbers, len(group.modes)
        (q, p), (q_variance, p_variance) = light.take(group.modes, axis=2)
        differences = Differences.of(q, q_variance)
        z_odd = z_value(differences.is_odd)
        bits[spiders, 1 : 1 + legs] = (differences.is_odd ^ z_odd).swapaxes(0, 1)
        odds[spiders, 1 : 1 + legs] = _odds(differences.log_odds_of_each()).swapaxes(0, 1)
        if legs == 2:  # The first mode defines the Z value, so the one fault is the second's.
            odds[spiders, 1] = 0

        total, variance = p.sum(axis=0), p_variance.sum(axis=0)
        if group.are_anchors:
            delays = _delays(vertex, variances, group)
            variance += legs * delays
            z_flip, odds[spiders, 4] = _common_parity(differences, q_variance + delays)
            bits[spiders, 4] = z_odd ^ z_flip
            if in_y is not None:
                total += in_y * math.sqrt(math.pi) * differences.common
                variance += in_y * (math.pi / differences.weights.sum(axis=0) + delays / legs)
                bits[spiders, 0] = in_y & z_odd
        is_odd, sum_odds = decode_sum(total, 1, variance)
        bits[spiders, 0] ^= is_odd
        odds[spiders, 0] = sum_odds.clip(min=math.exp(-_LOG_ODDS_LIMIT))
    return bits.reshape(-1, shape[-1]), odds.reshape(-1, shape[-1])


def z_value(legs: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """As the decoder defines it: that of the first of two modes, or of the majority of three."""
    return np.asarray(
        legs[0] if len(legs) == 2 else legs[0] & legs[1] | legs[2] & (legs[0] | legs[1])
    )


def _common_parity(
    differences: Differences, variances: Floats
) -> tuple[NDArray[np.bool_], NDArray[np.float64]]:
    """What reading the sum ports in q adds to their Z values, and the odds that those are wrong."""
    rests = differences.residuals + differences.common
    whole = np.rint(rests[0] if len(rests) == 2 else differences.common)
    each = _odds((abs(rests - whole) - 0.5) * math.pi / variances)
    if len(each) == 2:
        return whole % 2 == 1, each[0]
    a, b, c = each
    wrong, right = a * b * (1 + c) + (a + b) * c, 1 + a + b + c
    return (whole % 2 == 1) ^ (wrong > right), np.minimum(wrong / right, right / wrong)


def _delays(vertex: Expansion, variances: PortVariances, anchors: _Alike) -> Floats:
    """A column of what waiting for the basis adds to each sum port."""
    has_waited = [[vertex.spiders[number].waits_for_vertex] for number in anchors.numbers]
    added = np.where(
        has_waited, variances.both - variances.vertex, variances.basis - variances.plain
    )
    return added.astype(np.float32)


def _odds(log_odds: Floats) -> NDArray[np.float64]:
    return np.asarray(np.exp(log_odds.clip(-_LOG_ODDS_LIMIT, _LOG_ODDS_LIMIT), dtype=float))
