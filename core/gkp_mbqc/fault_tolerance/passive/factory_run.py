"""A factory's Monte Carlo.

A source of `Readouts` says which of the graph's vertices are misread, and what each injector did.
Every such fault is a stray phase on the inputs of a round, so each round's checks and outputs are
then drawn from their exact distribution. `DisplacedRun` is the source that simulates every port.
"""

from __future__ import annotations

import typing
from collections.abc import Callable, Container, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from gkp_mbqc.fault_tolerance.draws import normal_source
from gkp_mbqc.fault_tolerance.passive.codes import Ladder
from gkp_mbqc.fault_tolerance.passive.counts import vertex_parts
from gkp_mbqc.fault_tolerance.passive.decoder import Decoder
from gkp_mbqc.fault_tolerance.passive.expansion import expand
from gkp_mbqc.fault_tolerance.passive.factories import Choice, Factory, Round
from gkp_mbqc.fault_tolerance.passive.injection import Injected, Injector, as_sum_ports
from gkp_mbqc.fault_tolerance.passive.sampling import (
    GraphRun,
    Vertex,
    make_vertex,
    signed_x,
    signed_y,
    vertex_of_light,
)
from gkp_mbqc.gkp._lanes import LANES

Bits: TypeAlias = NDArray[np.bool_]

FACTORY_WIDTH = 100
"""About the most vertices of a factory that are held at once."""
_LIVE_STATES = 1 << 25
_MOST_SHOTS = 2048


class StateFaults(NamedTuple):
    """Whether each qubit of a state has an X, and a Z. Each has a column for each shot."""

    x: Bits
    z: Bits

    @property
    def any(self) -> Bits:
        """The shots in which the state has a fault."""
        return np.asarray((self.x | self.z).any(axis=0))


class Readouts(typing.Protocol):
    """Reads each vertex of a graph once, and gives the shots in which it is misread."""

    def misread(self, vertex: int, in_x: Bits) -> Bits:
        """Read it in X in those shots, and in Z in the others."""

    def misread_input(self, vertex: int) -> Bits:
        """Read the input of a round, in X or in Y as the sign of its phase came out."""

    def inject(self, vertex: int) -> Injected:
        """Read an injector."""


class DisplacedRun(GraphRun):
    """Shots of a graph on real displacements, where some vertices are injectors or are read in Y.

    Args:
        decoder: It holds the codes and the noise.
        injector: The same for the injectors.
        neighbours: Gives a vertex's neighbours, in the order of its edges.
        injectors: The vertices that take a |pi/8>.
        in_y: Gives the shots in which a vertex is read in Y, or None if there are none.
    """

    def __init__(
        self,
        decoder: Decoder,
        injector: Injector,
        neighbours: Callable[[int], Sequence[int]],
        injectors: Container[int],
        in_y: Callable[[int], Bits | None],
        draw: Callable[[int], NDArray[np.float32]],
    ) -> None:
        super().__init__(decoder, neighbours, lambda _, ports: draw(ports))
        self._injector, self._injectors, self._in_y, self._draw = injector, injectors, in_y, draw

    @classmethod
    def of_factory(
        cls,
        factory: Factory,
        decoder: Decoder,
        injector: Injector,
        shots: int,
        rng: np.random.Generator,
    ) -> DisplacedRun:
        """A phase's sign is a fair coin, whatever the noise, so it is tossed beforehand."""
        in_y = {vertex: rng.random(shots) < 0.5 for vertex in factory.inputs}
        neighbours, draw = factory.neighbours.__getitem__, normal_source(rng, shots)
        return cls(decoder, injector, neighbours, factory.injectors, in_y.get, draw)

    def misread(self, vertex: int, in_x: Bits) -> Bits:
        return self.read(vertex, in_x) < 0

    def misread_input(self, vertex: int) -> Bits:
        own, neighbours = self.take(vertex)
        in_y = self._in_y(vertex)
        wrong_y = signed_y(self.decoder, own, neighbours) < 0
        if np.all(in_y):
            return wrong_y
        return np.where(np.asarray(in_y), wrong_y, signed_x(self.decoder, own, neighbours) < 0)

    def inject(self, vertex: int) -> Injected:
        own, ((link, edge),) = self.take(vertex)
        injected = self._injector.judge(own, link, edge)
        if not (fault := self.decoder.variances.magic_fault):
            return injected
        # The orthogonal state is Z|pi/8>, and the doubt knows nothing of it.
        return injected._replace(z_fault=injected.z_fault ^ (self._draw(1)[0] < ndtri(fault)))

    def make(self, vertex: int, degree: int) -> Vertex:
        if vertex in self._injectors:
            if (light := self._uneven_light(vertex, self._injector.decoder)) is not None:
                return self._injector.make_of_light(light, self._draw)
            return self._injector.make(self._draw(self._injector.num_ports))
        if (in_y := self._in_y(vertex)) is None:
            return super().make(vertex, degree)
        if (light := self._uneven_light(vertex, self.decoder)) is not None:
            return vertex_of_light(self.decoder, degree, light, in_y)
        expansion = expand(self.decoder.codes, degree)
        deviations = np.sqrt(self.decoder.variances.by_port(expansion))[:, None]
        normals = self._draw(expansion.num_modes)
        turned = as_sum_ports(expansion, normals * deviations) / deviations
        return make_vertex(self.decoder, degree, np.where(in_y, turned, normals))


class FactoryRun:
    """So many shots of a factory, whose vertices `readouts` reads."""

    def __init__(self, readouts: Readouts, shots: int, rng: np.random.Generator) -> None:
        self._readouts, self._shots, self._rng = readouts, shots, rng
        self._always = np.ones(shots, bool)

    def deliver(self, factory: Factory, layer: int = 0) -> StateFaults:
        """The faults of the state as the users in that layer of its bus get it."""
        x, z = self.choose(factory.choice)
        misread, always = self._readouts.misread, self._always
        for line, posts in enumerate(factory.posts):
            joints, taps = factory.joints[line], factory.taps[line]
            for post in posts[: layer + 1]:
                z[line] ^= misread(post, always)
            for passing in (*joints[:layer], taps[layer]):
                x[line] ^= misread(passing, always)
            for cutting in (*taps[:layer], *joints[layer : layer + 1]):
                z[line] ^= misread(cutting, ~always)
        return StateFaults(x, z)

    def choose(self, choice: Choice) -> StateFaults:
        """The faults of the state that a choice's targets get."""
        made = [self._source(option.source) for option in choice.options]
        chosen = np.argmin([doubt for _, doubt in made], axis=0)
        x, z = np.zeros((2, len(choice.targets), self._shots), bool)
        for number, (option, (faults, _)) in enumerate(zip(choice.options, made, strict=True)):
            joins = chosen == number
            wrong = np.array([self._readouts.misread(link, joins) for link in option.links])
            x ^= joins & (faults.x ^ wrong)
            z ^= np.where(joins, faults.z, wrong)
        return StateFaults(x, z)

    def _source(self, source: Round | int) -> tuple[StateFaults, NDArray[np.float64]]:
        """Its faults, and the doubt by which it is ranked."""
        if isinstance(source, Round):
            return self._round(source)
        x_fault, z_fault, doubt = self._readouts.inject(source)
        return StateFaults(x_fault[None], z_fault[None]), doubt

    def _round(self, round_: Round) -> tuple[StateFaults, NDArray[np.float64]]:
        code, rng = round_.code, self._rng
        quarter_turns = np.zeros((code.inputs, self._shots), np.int64)
        for turns, choice in zip(quarter_turns, round_.inputs, strict=True):
            x, z = self.choose(choice)
            turns += 2 * (z[0] ^ self._readouts.misread_input(choice.targets[0]))
            turns += x[0] * rng.choice([-1, 1], self._shots)
        wrong_hubs = np.array([self._readouts.misread(hub, self._always) for hub in round_.hubs])
        quarter_turns -= (code.offsets.T @ wrong_hubs) % 2 * np.array(code.signs)[:, None]

        flipped, hit = np.zeros(self._shots, np.int64), quarter_turns.any(axis=0)
        below = np.cumsum(code.flip_chances(quarter_turns[:, hit]), axis=0)[:-1]
        flipped[hit] = (below <= rng.random(below.shape[1])).sum(axis=0)
        checks, outputs = np.divmod(flipped, 1 << code.outputs)
        if round_.corrects:
            outputs ^= code.corrections[checks]
        z = outputs >> np.arange(code.outputs)[:, None] & 1 == 1
        return StateFaults(np.zeros_like(z), z), (checks > 0).astype(float)


def delivered_faults(
    factory: Factory,
    layer: int,
    decoder: Decoder,
    injector: Injector,
    shots: int,
    rng: np.random.Generator,
) -> StateFaults:
    """Simulate a factory on displacements, and take its state in that layer of its bus."""
    readouts = DisplacedRun.of_factory(factory, decoder, injector, shots, rng)
    return FactoryRun(readouts, shots, rng).deliver(factory, layer)


def batches(codes: Ladder, shots: int, width: int) -> list[range]:
    """The shots in parts, of which so many vertices fit in about a quarter of a gigabyte."""
    fitting = _LIVE_STATES // (width * vertex_parts(codes, 4).states)
    step = LANES * max(min(fitting, _MOST_SHOTS) // LANES, 1)
    return [range(first, min(first + step, shots)) for first in range(0, shots, step)]
