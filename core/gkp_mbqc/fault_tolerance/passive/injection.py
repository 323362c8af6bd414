"""Injection of a |pi/8> state into a vertex, and the readout in Y.

An *injector* is a vertex with one edge. In its top block, one wire is the *carrier*. The wires that
form the lightest logical Z with the carrier are read in Z, and the others in X. The same is done
inside the carrier, level by level. The last carrier's anchor has one more leg, which takes the
|pi/8>. So the vertex is measured together with that state, in XX and in ZZ. That is the same as if
the vertex had started in T|+>, up to a known Pauli, and had been read in X.

Each of the two results is decoded as a readout in its own basis, with the wires that were read in
the other one erased. The decoder's odds then say how far the state can be trusted.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache, reduce
from itertools import combinations
from operator import xor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from gkp_mbqc.fault_tolerance.passive.codes import Ladder, SelfDualCode
from gkp_mbqc.fault_tolerance.passive.decoder import Decoder, Reading
from gkp_mbqc.fault_tolerance.passive.expansion import Expansion, Spider, expand
from gkp_mbqc.fault_tolerance.passive.noise import PortVariances
from gkp_mbqc.fault_tolerance.passive.sampling import Vertex, make_vertex, vertex_of_light
from gkp_mbqc.fault_tolerance.passive.uneven import z_value
from gkp_mbqc.gkp.homodyne import SQRT_PI
from gkp_mbqc.gkp.spiders import closest_point, decode_differences, decode_sum, interferometer
from gkp_mbqc.gkp.uneven import Differences, Floats, Light

_SURE_VARIANCE = 1e-3
_Decoded = tuple[NDArray[np.bool_], NDArray[np.float64]]


class InjectorBases(NamedTuple):
    """How an injector's logical nodes are read, and the anchor that takes the |pi/8>."""

    in_x: list[int]
    in_z: list[int]
    carrier: Spider


class Injected(NamedTuple):
    """What became of a state in each shot.

    Attributes:
        x_fault: Whether ZZ was misread. The phase then has the wrong sign.
        z_fault: Whether XX was misread.
        doubt: The decoder's own figure for the state's infidelity, to which a wrong sign adds 1/2.
    """

    x_fault: NDArray[np.bool_]
    z_fault: NDArray[np.bool_]
    doubt: NDArray[np.float64]


@lru_cache(maxsize=16)
def injector_bases(codes: Ladder) -> InjectorBases:
    """The bases of an injector under a ladder of codes."""
    expansion = expand(codes, 1)
    in_x: list[int] = []
    in_z: list[int] = []
    carrier = 0
    for depth, code in enumerate(codes):
        in_x, in_z = (
            [wire for block in blocks for wire in expansion.wires(depth, block)]
            for blocks in (in_x, in_z)
        )
        wires, (first, *others) = expansion.wires(depth, carrier), _lightest_logical(code)
        in_z += [wires[qubit] for qubit in others]
        in_x += [wires[qubit] for qubit in range(code.size) if qubit not in (first, *others)]
        carrier = wires[first]
    (anchor,) = (one for one in expansion.spiders if one.node == carrier and one.waits_for_basis)
    return InjectorBases(in_x, in_z, anchor)


class Injector:
    """The decoder of an injector. Its bases are fixed, so none of its light waits.

    Its ports are those of a vertex with one edge, and then the further difference port of the
    carrier's anchor.
    """

    def __init__(self, codes: Ladder, variances: PortVariances) -> None:
        self.decoder = Decoder(codes, variances.without_waits())
        self.bases = injector_bases(codes)
        self.num_ports = expand(codes, 1).num_modes + 1

    def log_odds(
        self, reading: Reading, neighbour: Reading, edge: int
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """ln(P(0) / P(1)) of XX and of ZZ, given the neighbour and which of its edges this is."""
        layout = self.decoder.layout
        no_x = [layout.rows["wire", node] for node in self.bases.in_z]
        no_z = [layout.rows["z", node] for node in self.bases.in_x]
        across = np.add(no_x, layout.edge_rows(edge).start - layout.logical_wire_rows.start)
        # Odds of 1 erase a wire. The decoder adds those of the neighbour's end of its edge.
        reading.odds[:, no_x], reading.odds[:, no_z] = 1 - neighbour.odds[:, across], 1
        in_x = self.decoder.log_odds_x(reading, [(neighbour, edge)])
        return in_x, self.decoder.log_odds_z(reading)

    def make(self, normals: NDArray[np.float32]) -> Vertex:
        """Simulate one, from a row of standard normal numbers for each port."""
        vertex = make_vertex(self.decoder, 1, self._without_carrier(normals))
        deviation = math.sqrt(self.decoder.variances.plain)
        self._add_carrier(vertex.reading, deviation * normals[[*self.bases.carrier.modes, -1]])
        return vertex

    def make_of_light(self, light: Light, draw: Callable[[int], Floats]) -> Vertex:
        """Simulate one from its uneven modes. `draw` gives rows of numbers for the |pi/8>."""
        source, modes = self.decoder.variances.uneven, self.bases.carrier.modes
        assert source is not None
        magic = source.lone_states(draw(source.normals_in_a_state))
        (q, p), (q_variance, p_variance) = np.concatenate([light[:, :, modes], magic], axis=2)
        # The carrier's sum is added afterwards, so until then it is a sure zero.
        light[0, 1, modes], light[1, 1, modes] = 0, _SURE_VARIANCE
        vertex = vertex_of_light(self.decoder, 1, light)
        differences = Differences.of(q, q_variance)
        legs = differences.is_odd, np.exp(differences.log_odds_of_each(), dtype=float)
        self._add_decoded(vertex.reading, decode_sum(p.sum(0), 1, p_variance.sum(0)), legs)
        return vertex

    def judge(self, vertex: Vertex, neighbour: Vertex, edge: int) -> Injected:
        """The faults of a simulated injector, and the decoder's doubt."""
        xx, zz = self.log_odds(vertex.reading, neighbour.reading, edge)
        wrong_xx, wrong_zz = expit(-abs(xx)), expit(-abs(zz))
        doubt = wrong_xx * (1 - wrong_zz) + wrong_zz / 2
        return Injected((zz < 0) != vertex.is_flipped, (xx < 0) != neighbour.is_flipped, doubt)

    def _without_carrier(self, ports: NDArray[np.floating]) -> NDArray[np.floating]:
        """The ports of a usual vertex. The carrier's anchor gives its own legs' differences."""
        usual, (sum_port, *others) = ports[:-1].copy(), self.bases.carrier.modes
        legs = len(others) + 1
        modes = interferometer(legs + 1)[1:].T @ ports[[*others, -1]]
        usual[sum_port], usual[others] = 0, interferometer(legs)[1:] @ modes[:-1]
        return usual

    def _add_carrier(self, reading: Reading, ports: NDArray[np.floating]) -> None:
        """Add what the carrier's anchor read, which has one leg more than the kernel knows of."""
        variance = self.decoder.variances.plain
        total = decode_sum(ports[0], len(ports), variance)
        self._add_decoded(reading, total, decode_differences(ports[1:], variance))

    def _add_decoded(self, reading: Reading, total: _Decoded, differences: _Decoded) -> None:
        (is_odd, total_odds), (legs, leg_odds) = total, differences
        rows, (groups, _, lanes) = self.decoder.layout.rows, reading.odds.shape
        padding = ((0, 0), (0, groups * lanes - reading.shots))
        own, of_z = np.pad([total_odds, leg_odds[-1]], padding, "edge").reshape(2, groups, lanes)
        wire, z = rows["wire", self.bases.carrier.node], rows["z", self.bases.carrier.node]
        others = reading.odds[:, wire]
        reading.bits[:, wire] ^= np.packbits(is_odd, bitorder="little")
        reading.odds[:, wire] = (others + own) / (1 + others * own)
        reading.bits[:, z] = np.packbits(legs[-1] ^ z_value(legs[:-1]), bitorder="little")
        reading.odds[:, z] = np.minimum(of_z, 1)


def as_sum_ports(expansion: Expansion, outcomes: NDArray[np.floating]) -> NDArray[np.floating]:
    """The outcomes of a vertex read in Y, in the form in which the decoder takes those of X.

    The sum port of each anchor with k legs is read along k p + q. That is the sum of its modes' p,
    plus the mean of their q, and the differences say how far that mean is from the Z value.
    """
    ports = outcomes.copy()
    for legs, first in _anchors(expansion).items():
        differences = np.array([outcomes[first + k] for k in range(1, legs)])
        point, _ = closest_point(differences)
        is_odd = point % 2 == 1
        z_point = np.take_along_axis(point, (is_odd == z_value(is_odd)).argmax(0)[None], 0)[0]
        total = outcomes[first] * math.sqrt(legs + 1 / legs) - SQRT_PI * (point.mean(0) - z_point)
        ports[first] = total / math.sqrt(legs)
    return ports


@lru_cache(maxsize=64)
def _anchors(expansion: Expansion) -> dict[int, NDArray[np.intp]]:
    """The sum ports that wait for the basis, by the legs of their spiders."""
    anchors = [spider for spider in expansion.spiders if spider.waits_for_basis]
    return {
        legs: np.array([spider.first_mode for spider in anchors if len(spider.holds) == legs])
        for legs in {len(spider.holds) for spider in anchors}
    }


def _lightest_logical(code: SelfDualCode) -> list[int]:
    """Its qubits. The first is in the fewest checks, so that the carrier has the fewest spiders."""
    qubits = sorted(range(code.size), key=lambda qubit: len(code.checks_of[qubit]))
    return next(
        list(support)
        for support in combinations(qubits, code.distance)
        if not reduce(xor, (code.syndromes[qubit] for qubit in support))
    )
