"""The Monte Carlo. A shot is a fixed function of one standard normal number for each port.

If the source's states are uneven, it takes a few for each state instead, as `uneven.py` says.

The optics are linear, and the decoder treats every lattice point alike. So a shot takes each port's
ideal outcome to be zero, and its actual outcome to be its displacement. A readout's *signed log
odds* are the decoder's log odds for the right answer: they are negative if it is wrong.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gkp_mbqc._checks import check_choice
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.draws import normal_source
from gkp_mbqc.fault_tolerance.passive._layout import layout_of
from gkp_mbqc.fault_tolerance.passive.codes import Ladder
from gkp_mbqc.fault_tolerance.passive.decoder import Decoder, Reading
from gkp_mbqc.fault_tolerance.passive.expansion import INSIDE, expand
from gkp_mbqc.fault_tolerance.passive.uneven import GraphLight, count_normals
from gkp_mbqc.gkp._lanes import LANES
from gkp_mbqc.gkp.uneven import Light

_NUMBERS_IN_A_BATCH = 1 << 18


class Vertex(NamedTuple):
    """A simulated vertex.

    Attributes:
        reading: All that the decoder knows of it.
        is_flipped: In each shot, whether its references amount to a logical X on it. That flips its
            Z value and its neighbours' X values together, which is a stabilizer and no error. Only
            the simulation knows it, and it says what the right answers are.
    """

    reading: Reading
    is_flipped: NDArray[np.bool_]


def make_vertex(decoder: Decoder, degree: int, normals: ArrayLike) -> Vertex:
    """Simulate a vertex from standard normal numbers, a row for each port."""
    reading = decoder.read(degree, normals, in_deviations=True)
    return Vertex(reading, _is_flipped(decoder.codes, reading))


def vertex_of_light(
    decoder: Decoder, degree: int, light: Light, in_y: NDArray[np.bool_] | None = None
) -> Vertex:
    """Simulate a vertex from the displacements of its modes."""
    reading = decoder.read_light(degree, light, in_y)
    return Vertex(reading, _is_flipped(decoder.codes, reading))


def signed_x(
    decoder: Decoder, vertex: Vertex, neighbours: Sequence[tuple[Vertex, int]]
) -> NDArray[np.float64]:
    """The signed log odds of a readout in X. Each neighbour comes with the number of its edge."""
    log_odds = decoder.log_odds_x(vertex.reading, [(v.reading, edge) for v, edge in neighbours])
    is_one = np.logical_xor.reduce([neighbour.is_flipped for neighbour, _ in neighbours])
    return np.where(is_one, -log_odds, log_odds)


def signed_y(
    decoder: Decoder, vertex: Vertex, neighbours: Sequence[tuple[Vertex, int]]
) -> NDArray[np.float64]:
    """The signed log odds of a readout in Y, which is the product of X and Z."""
    log_odds = decoder.log_odds_y(vertex.reading, [(v.reading, edge) for v, edge in neighbours])
    flips = [vertex.is_flipped, *(neighbour.is_flipped for neighbour, _ in neighbours)]
    return np.where(np.logical_xor.reduce(flips), -log_odds, log_odds)


def signed_z(decoder: Decoder, vertex: Vertex) -> NDArray[np.float64]:
    """The signed log odds of a readout in Z."""
    log_odds = decoder.log_odds_z(vertex.reading)
    return np.where(vertex.is_flipped, -log_odds, log_odds)


def batch_shots(codes: Ladder) -> int:
    """A number of shots that is quick to simulate at once, and takes a few megabytes a vertex."""
    return LANES * max(_NUMBERS_IN_A_BATCH // expand(codes, 4).num_modes // LANES, 1)


class Neighbourhood:
    """The readout of one vertex, with everything that it depends on.

    Args:
        decoder: It holds the codes and the noise.
        degree: The vertex's number of edges.
        basis: "X" or "Z". A readout in Z depends on no neighbour.
        neighbour_degree: That of each neighbour. None takes the vertex's own.

    Attributes:
        members: The rows of normal numbers that belong to the vertex, and to each neighbour.
        size: The number of normal numbers in a shot.
        states: That of its GKP states.
    """

    def __init__(
        self, decoder: Decoder, degree: int, basis: str = "X", neighbour_degree: int | None = None
    ) -> None:
        self.decoder, self.basis = decoder, check_choice("basis", basis, ("X", "Z"))
        self.degrees = [degree]
        if basis == "X":
            self.degrees += [degree if neighbour_degree is None else neighbour_degree] * degree
        # Neighbour k + 1 meets the vertex on its edge k. No vertex outside is ever made.
        self._graph = [list(range(1, degree + 1))]
        for k, one in enumerate(self.degrees[1:]):
            self._graph.append([0 if edge == k % one else -1 - edge for edge in range(one)])
        self.states = sum(expand(decoder.codes, one).num_modes for one in self.degrees)
        self.members: list[slice] = []
        self.size = 0
        for number, one in enumerate(self.degrees):
            new_edges = one - 1 if number else one
            rows = count_normals(expand(decoder.codes, one), decoder.variances, new_edges)
            self.members.append(slice(self.size, self.size + rows))
            self.size += rows

    def log_odds(self, normals: NDArray[np.floating]) -> NDArray[np.float64]:
        """The signed log odds of each shot, from `size` rows of numbers with a column a shot."""
        if normals.ndim != 2 or len(normals) != self.size:
            raise GKPMBQCError(
                f"A shot takes {self.size:,} numbers, so give that many rows and a column for "
                f"each shot. The shape given is {normals.shape}."
            )
        step, log_odds = batch_shots(self.decoder.codes), np.empty(normals.shape[1])
        for first in range(0, normals.shape[1], step):
            log_odds[first : first + step] = self._judge_batch(normals[:, first : first + step])
        return log_odds

    def _judge_batch(self, batch: NDArray[np.floating]) -> NDArray[np.float64]:
        run = GraphRun(self.decoder, self._graph.__getitem__, lambda k, _: batch[self.members[k]])
        vertex, *others = (run.make(number, one) for number, one in enumerate(self.degrees))
        if self.basis == "Z":
            return signed_z(self.decoder, vertex)
        neighbours = [(other, k % other.reading.degree) for k, other in enumerate(others)]
        return signed_x(self.decoder, vertex, neighbours)

    def count_failures(self, shots: int, rng: np.random.Generator) -> int:
        """Sample so many independent shots, and count the wrong readouts."""
        step, failures = batch_shots(self.decoder.codes), 0
        for first in range(0, shots, step):
            normals = normal_source(rng, min(step, shots - first))(self.size)
            failures += int(np.sum(self.log_odds(normals) < 0))
        return failures


class GraphRun:
    """Shots of a whole graph, whose vertices are read one by one in any order.

    A vertex is made when it or a neighbour is first read, and forgotten once all of them have
    been. So the memory follows the graph's width, and not its length.

    Args:
        decoder: It holds the codes and the noise.
        neighbours: Gives a vertex's neighbours, in the order of its edges.
        normals: Gives so many rows of standard normal numbers for a vertex, with a column for each
            shot. It is called once for each vertex, with the vertex and that number.
    """

    def __init__(
        self,
        decoder: Decoder,
        neighbours: Callable[[int], Sequence[int]],
        normals: Callable[[int, int], ArrayLike],
    ) -> None:
        self.decoder, self._neighbours, self._normals = decoder, neighbours, normals
        self._live: dict[int, Vertex] = {}
        self._readers: dict[int, int] = {}
        self._graph_light = decoder.variances.uneven and GraphLight(decoder.variances.uneven)

    @classmethod
    def drawn(
        cls,
        decoder: Decoder,
        neighbours: Callable[[int], Sequence[int]],
        shots: int,
        rng: np.random.Generator,
    ) -> GraphRun:
        """So many shots, on fresh random numbers."""
        draw = normal_source(rng, shots)
        return cls(decoder, neighbours, lambda _, ports: draw(ports))

    def read(self, vertex: int, in_x: bool | NDArray[np.bool_]) -> NDArray[np.float64]:
        """Read a vertex, once, and give the signed log odds. `in_x` may differ between shots."""
        own, neighbours = self.take(vertex)
        if np.all(in_x):
            return signed_x(self.decoder, own, neighbours)
        if not np.any(in_x):
            return signed_z(self.decoder, own)
        return np.where(in_x, signed_x(self.decoder, own, neighbours), signed_z(self.decoder, own))

    def take(self, vertex: int) -> tuple[Vertex, list[tuple[Vertex, int]]]:
        """In place of `read`, give a vertex, and each neighbour with the number of its edge."""
        return self._take(vertex), [
            (self._take(other), self._neighbours(other).index(vertex))
            for other in self._neighbours(vertex)
        ]

    def make(self, vertex: int, degree: int) -> Vertex:
        """Simulate a vertex that has not been made yet."""
        if (light := self._uneven_light(vertex, self.decoder)) is not None:
            return vertex_of_light(self.decoder, degree, light)
        normals = self._normals(vertex, expand(self.decoder.codes, degree).num_modes)
        return make_vertex(self.decoder, degree, normals)

    def _uneven_light(self, vertex: int, decoder: Decoder) -> Light | None:
        """Draw its modes, with the waits that this decoder knows. Even states need none."""
        if not self._graph_light:
            return None
        neighbours = self._neighbours(vertex)
        expansion, variances = expand(decoder.codes, len(neighbours)), decoder.variances
        new_edges = len(self._graph_light.new_edges(vertex, neighbours))
        normals = self._normals(vertex, count_normals(expansion, variances, new_edges))
        numbers = np.ascontiguousarray(normals, np.float32)
        return self._graph_light.draw(expansion, variances, vertex, neighbours, numbers)

    def _take(self, vertex: int) -> Vertex:
        if vertex not in self._live:
            degree = len(self._neighbours(vertex))
            self._live[vertex] = self.make(vertex, degree)
            self._readers[vertex] = degree + 1
        self._readers[vertex] -= 1
        if self._readers[vertex]:
            return self._live[vertex]
        del self._readers[vertex]
        return self._live.pop(vertex)


class _Depth(NamedTuple):
    """A depth's reference rows, which of its blocks are logical, and which are joined."""

    references: slice
    is_logical: NDArray[np.bool_]
    joined: NDArray[np.float32]


@lru_cache(maxsize=16)
def _depths(codes: Ladder) -> list[_Depth]:
    layout, depths = layout_of(codes), []
    for depth, nodes in enumerate(layout.shape.nodes[:-1]):
        first = layout.rows[layout.references(depth, 0)[0]]
        joined = np.zeros((len(nodes), len(nodes)), np.float32)
        for block, node in enumerate(nodes):
            joined[block, [leg.node for leg in node.legs if leg.edge == INSIDE]] = 1
        references = slice(first, first + len(nodes) * codes[depth].rank)
        depths.append(_Depth(references, np.array([node.is_logical for node in nodes]), joined))
    return depths


def _is_flipped(codes: Ladder, reading: Reading) -> NDArray[np.bool_]:
    """Follow the true value of every node up the levels, given that every ideal outcome is zero.

    A reference that is off by an odd word is an X on its block, which flips the blocks beside it.
    """
    shots = len(reading.bits) * LANES
    true_values = np.zeros((math.prod(c.size + len(c.checks) for c in codes), shots), np.uint8)
    is_flipped = np.zeros(shots, np.uint8)
    for code, depth in zip(codes[::-1], _depths(codes)[::-1], strict=True):
        blocks = true_values.reshape(len(depth.joined), -1, shots)
        references = np.unpackbits(reading.bits[:, depth.references].T, axis=1, bitorder="little")
        checks = blocks[:, code.size : code.size + code.rank]
        errors = references.reshape(checks.shape) ^ checks
        syndromes = (1 << np.arange(code.rank)).astype(np.float32) @ errors
        flips = code.lightest_parity[syndromes.astype(np.intp)]
        is_flipped ^= np.bitwise_xor.reduce(flips[depth.is_logical])
        from_neighbours = (depth.joined @ flips).astype(np.uint8) & 1
        true_values = np.bitwise_xor.reduce(blocks[:, : code.size], axis=1) ^ from_neighbours
    return is_flipped[: reading.shots].astype(bool)
