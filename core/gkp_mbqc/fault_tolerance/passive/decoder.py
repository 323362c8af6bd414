"""The local and causal decoder. It sees homodyne outcomes, and nothing else.

A vertex is decoded in two steps. As soon as it is made, `read` decodes it alone, from the ports
that do not wait for its basis. That fixes a *reference* for each of its checks, which is never
revised. Once its basis is known, that basis's `log_odds_` method decodes it, in X or Y together
with its neighbours' checks and differences. At each level the check errors of a block are one
variable, shared by the blocks beside it, and an error counts as the lightest word with its
syndrome, relative to the reference.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.passive._beliefs import Scratch, decode_level
from gkp_mbqc.fault_tolerance.passive._layout import layout_of, spider_values, terms_of
from gkp_mbqc.fault_tolerance.passive._ports import Spiders, read_ports, sum_spiders
from gkp_mbqc.fault_tolerance.passive._views import View, view_of
from gkp_mbqc.fault_tolerance.passive.codes import Ladder
from gkp_mbqc.fault_tolerance.passive.expansion import expand
from gkp_mbqc.fault_tolerance.passive.noise import PortVariances
from gkp_mbqc.fault_tolerance.passive.uneven import decode_spiders
from gkp_mbqc.gkp._lanes import LANES, empty_rows
from gkp_mbqc.gkp.uneven import Light

SWEEPS_ALONE = 2
SWEEPS_TOGETHER = 3


class Reading(NamedTuple):
    """What a vertex's ports say, once it has been decoded alone. Shots are in groups of eight.

    Attributes:
        bits: For each group and row, a mask of the shots whose bit is 1.
        odds: For each group, row and shot, the odds of a fault.
    """

    degree: int
    shots: int
    bits: NDArray[np.uint8]
    odds: NDArray[np.float64]


class _Ports(NamedTuple):
    """The tables and working memory for the ports of a vertex of one degree."""

    spiders: Spiders
    deviations: NDArray[np.float64]
    bits: NDArray[np.uint8]
    odds: NDArray[np.float64]


class Decoder:
    """The decoder for a ladder of codes, which knows each port's variance.

    It keeps working memory, so each thread needs its own.
    """

    def __init__(self, codes: Ladder, variances: PortVariances) -> None:
        self.codes, self.variances = codes, variances
        self.layout = layout_of(codes)
        self._ports: dict[int, _Ports] = {}
        self._views: dict[tuple[str | None, int, int], tuple[View, list[Scratch]]] = {}

    def read(self, degree: int, outcomes: ArrayLike, *, in_deviations: bool = False) -> Reading:
        """Decode a vertex alone, if the source's states are even.

        Args:
            degree: The number of its edges.
            outcomes: A row for each port and a column for each shot, with the loss scaled out. The
                ports that wait for the basis are only stored, and may hold anything until then.
            in_deviations: Whether each port's outcomes are in units of its standard deviation.
        """
        if self.variances.uneven:
            raise GKPMBQCError("Uneven states need their own variances. Give them to read_light.")
        expansion, ports = expand(self.codes, degree), self._ports_of(degree)
        numbers = np.asarray(outcomes, np.float32)
        if numbers.ndim != 2 or len(numbers) != expansion.num_modes:
            raise GKPMBQCError(
                f"A vertex of degree {degree} has {expansion.num_modes:,} ports, so its outcomes "
                f"need that many rows and a column for each shot. Their shape is {numbers.shape}."
            )
        shots = numbers.shape[1]
        if shots % LANES:
            numbers = np.pad(numbers, ((0, 0), (0, -shots % LANES)))
        units = ports.deviations if in_deviations else np.ones(len(numbers))
        view, scratch = self._view(None, 0, self.layout.edge_rows(degree).start)
        bits, odds = _empty(numbers.shape[1] // LANES, view.num_rows)
        read_ports(
            np.ascontiguousarray(numbers),
            units / math.sqrt(math.pi),
            ports.spiders,
            *terms_of(expansion),
            ports.bits,
            ports.odds,
            bits,
            odds,
        )
        _decode(view, scratch, SWEEPS_ALONE, True, bits, odds)
        return Reading(degree, shots, bits, odds)

    def read_light(
        self, degree: int, light: Light, in_y: NDArray[np.bool_] | None = None
    ) -> Reading:
        """Decode a vertex alone, from modes that have variances of their own.

        `in_y` marks the shots read in Y.
        """
        expansion, shots = expand(self.codes, degree), light.shape[-1]
        value_bits, value_odds = decode_spiders(expansion, self.variances, light, in_y)
        if shots % LANES:
            value_odds = np.pad(value_odds, ((0, 0), (0, -shots % LANES)))
        spider_bits = np.packbits(value_bits, axis=1, bitorder="little").T.copy()
        spider_odds = value_odds.reshape(len(value_odds), -1, LANES).swapaxes(0, 1).copy()
        view, scratch = self._view(None, 0, self.layout.edge_rows(degree).start)
        bits, odds = _empty(len(spider_bits), view.num_rows)
        sum_spiders(*terms_of(expansion), spider_bits, spider_odds, bits, odds)
        _decode(view, scratch, SWEEPS_ALONE, True, bits, odds)
        return Reading(degree, shots, bits, odds)

    def log_odds_x(
        self, vertex: Reading, neighbours: Sequence[tuple[Reading, int]]
    ) -> NDArray[np.float64]:
        """For each shot, ln(P(0) / P(1)) of a vertex that was read in X.

        Args:
            vertex: Its own reading.
            neighbours: For each of its edges, the neighbour's reading, and which of the
                neighbour's edges that is.
        """
        self._check_neighbours(vertex, neighbours)
        return self._log_odds("X", vertex, neighbours)

    def log_odds_y(
        self, vertex: Reading, neighbours: Sequence[tuple[Reading, int]]
    ) -> NDArray[np.float64]:
        """The same in Y, whose detectors take the vertex's own checks too. See `as_sum_ports`."""
        self._check_neighbours(vertex, neighbours)
        return self._log_odds("Y", vertex, neighbours)

    def log_odds_z(self, vertex: Reading) -> NDArray[np.float64]:
        """For each shot, ln(P(0) / P(1)) of a vertex that was read in Z. It needs no neighbour."""
        return self._log_odds("Z", vertex, ())

    def _check_neighbours(self, vertex: Reading, neighbours: Sequence[tuple[Reading, int]]) -> None:
        fits = (0 <= edge < one.degree and one.shots == vertex.shots for one, edge in neighbours)
        if len(neighbours) != vertex.degree or not all(fits):
            raise GKPMBQCError(
                f"A vertex of degree {vertex.degree} needs that many neighbours, each with "
                f"{vertex.shots:,} shots and the number of one of its own edges."
            )

    def _log_odds(
        self, basis: str, vertex: Reading, neighbours: Sequence[tuple[Reading, int]]
    ) -> NDArray[np.float64]:
        layout = self.layout
        own, public, wires = len(layout.rows), len(layout.public), layout.logical_wire_rows
        view, scratch = self._view(basis, len(neighbours), own)
        bits, odds = _empty(len(vertex.bits), view.num_rows)
        bits[:, :own], odds[:, :own] = vertex.bits[:, :own], vertex.odds[:, :own]
        for k, (neighbour, edge) in enumerate(neighbours):
            rows = slice(own + k * public, own + (k + 1) * public)
            bits[:, rows], odds[:, rows] = neighbour.bits[:, :public], neighbour.odds[:, :public]
            bits[:, wires] ^= neighbour.bits[:, layout.edge_rows(edge)]
            odds[:, wires] += neighbour.odds[:, layout.edge_rows(edge)]
        _decode(view, scratch, SWEEPS_TOGETHER, False, bits, odds)
        ones = np.unpackbits(bits[:, -1], bitorder="little")
        return np.asarray(np.log(odds[:, -1].ravel()) * (2.0 * ones - 1))[: vertex.shots]

    def _ports_of(self, degree: int) -> _Ports:
        if degree not in self._ports:
            expansion = expand(self.codes, degree)
            variances = self.variances.by_port(expansion)
            values = spider_values(len(expansion.spiders)).start
            spiders, bits = Spiders.of(expansion, variances), np.empty(values, np.uint8)
            self._ports[degree] = _Ports(spiders, np.sqrt(variances), bits, empty_rows(values))
        return self._ports[degree]

    def _view(self, basis: str | None, neighbours: int, rows: int) -> tuple[View, list[Scratch]]:
        key = (basis, neighbours, rows)
        if key not in self._views:
            view = view_of(self.codes, *key)
            self._views[key] = view, [Scratch.of(level) for level in view.levels]
        return self._views[key]


def _empty(groups: int, rows: int) -> tuple[NDArray[np.uint8], NDArray[np.float64]]:
    return np.empty((groups, rows), np.uint8), empty_rows(groups, rows)


def _decode(
    view: View,
    scratch: list[Scratch],
    sweeps: int,
    is_alone: bool,
    bits: NDArray[np.uint8],
    odds: NDArray[np.float64],
) -> None:
    for level, memory in zip(view.levels, scratch, strict=True):
        # The top has one factor at most, so convolving its variables is exact.
        decode_level(level, 0 if level.is_top else sweeps, is_alone, bits, odds, memory)
