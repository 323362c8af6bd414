"""The passive optics as a list of parts, which another simulator or a layout tool can read."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Any

from gkp_mbqc._checks import check_choice, check_integer, check_real
from gkp_mbqc._files import PathLike, atomic_writer, decode_text, read_bytes
from gkp_mbqc.errors import GKPMBQCError, LimitError
from gkp_mbqc.fault_tolerance.passive.architecture import Passive
from gkp_mbqc.fault_tolerance.passive.counts import resource_parts, vertex_parts
from gkp_mbqc.fault_tolerance.passive.expansion import Spider, bell_pairs, expand
from gkp_mbqc.fault_tolerance.passive.graphs import ResourceGraph
from gkp_mbqc.fault_tolerance.passive.noise import SPLITTERS_ON_A_PATH
from gkp_mbqc.fault_tolerance.registry import ProtocolLike, as_architecture
from gkp_mbqc.gkp.spiders import beam_splitters
from gkp_mbqc.limits import MAX_FILE_BYTES
from gkp_mbqc.resource.state import ResourceState

FORMAT, VERSION = "gkp-mbqc-optics", 1
MAX_MODES = 1_000_000

Element = tuple[Any, ...]
_MODES_OF = {"beam_splitter": 2, "phase": 1, "pad": 1, "wait": 1, "delay": 1}


@dataclass(frozen=True, repr=False)
class OpticalNetwork:
    """Every source, beam splitter, phase shift and detector of a graph.

    Attributes:
        protocol: The label of the protocol.
        level: The number of levels.
        neighbours: Those of each vertex, in the order of its edges.
        first_modes: The first mode of each vertex. Its others follow.
        sources: The state in which each mode starts. A "qunaught" has the spacing sqrt(2 pi),
            where the vacuum has variance 1/2.
        elements: What the light meets, in order.
            `("beam_splitter", a, b, T)` turns the modes into (t a + r b, r a - t b), with t^2 = T,
            and both lose `gate_loss`.
            `("phase", a, angle)` turns q into q cos(angle) - p sin(angle).
            `("pad", a)` is an attenuator that loses `gate_loss`.
            `("wait", a)` loses `wait_loss`, in a fibre or in an attenuator that matches one.
            `("delay", a)` loses `delay_loss`, while the vertex's basis is decided.
        detectors: The quadrature that each mode's homodyne reads: "q", "p", or "basis", which is p
            if its vertex is read in X, and q if it is read in Z.
        left_out: What a resource needs besides these optics: its CCZ hyperedges, as three vertices
            each, and the vertices that start in a magic state, as one each.
    """

    protocol: str
    level: int
    neighbours: tuple[tuple[int, ...], ...]
    first_modes: tuple[int, ...]
    sources: tuple[str, ...]
    elements: tuple[Element, ...]
    detectors: tuple[str, ...]
    left_out: tuple[tuple[int, ...], ...]

    @property
    def better_quadratures(self) -> tuple[str, ...]:
        """For each source, "q" or "p". A quarter turn gives it its smaller variance there."""
        with_h = {modes[0] for kind, *modes in self.elements if kind == "phase"}
        return tuple("q" if mode in with_h else "p" for mode in range(len(self.sources)))

    def save(self, path: PathLike) -> None:
        """Write it as JSON, with a key for each attribute. `read_optics` reads that."""
        stored = {"format": FORMAT, "version": VERSION, **vars(self)}
        stored["better_quadratures"] = self.better_quadratures
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in stored.items())
        with atomic_writer(path) as stream:
            stream.write(("{\n" + ",\n".join(lines) + "\n}\n").encode())

    def __repr__(self) -> str:
        size = f"{len(self.neighbours):,} vertices, {len(self.sources):,} modes"
        return f"<OpticalNetwork of {self.protocol} at level {self.level}: {size}>"


def passive_optics(
    graph: ResourceState | Sequence[Sequence[int]], level: int, protocol: ProtocolLike = "passive"
) -> OpticalNetwork:
    """List the optics that make and read a graph.

    Args:
        graph: A resource, or the edges of any graph as pairs of vertices, numbered from 0.
        level: The number of levels.
        protocol: "passive", a label such as "passive,codes=colour", or a `Passive`.

    Raises:
        GKPMBQCError: If the protocol is not passive, or the edges are not those of a simple graph.
        LimitError: If there are more than a million modes.

    Examples:
        >>> passive_optics([(0, 1), (1, 2), (2, 0)], level=1)
        <OpticalNetwork of passive at level 1: 3 vertices, 216 modes>
    """
    passive = as_passive(protocol)
    codes = passive.ladder(passive.check_size(level))
    left_out: list[tuple[int, ...]] = []
    if isinstance(graph, ResourceState):
        _check_modes(resource_parts(codes, graph).states)
        neighbours = list(map(ResourceGraph(graph).neighbours, range(graph.num_vertices)))
        left_out += [edge for edge in graph.hyperedges() if len(edge) == 3]
        left_out += [(v,) for v, state in enumerate(graph.vertex_states()) if state != "+"]
    else:
        neighbours = _neighbours(graph)
        _check_modes(sum(vertex_parts(codes, len(others)).states for others in neighbours))

    elements: list[Element] = []
    for a, b, has_h in bell_pairs(codes, neighbours):
        elements.append(("beam_splitter", a, b, 0.5))
        if has_h:
            elements.append(("phase", b, math.pi / 2))
    first_modes, detectors = [], list[str]()
    for others in neighbours:
        first_modes.append(len(detectors))
        for spider in expand(codes, len(others)).spiders:
            elements += spider_elements(spider, first_modes[-1])
            detectors += spider_detectors(spider)
    return OpticalNetwork(
        passive.label,
        len(codes),
        tuple(map(tuple, neighbours)),
        tuple(first_modes),
        ("qunaught",) * len(detectors),
        tuple(elements),
        tuple(detectors),
        tuple(left_out),
    )


def read_optics(path: PathLike) -> OpticalNetwork:
    """Read what `OpticalNetwork.save` wrote.

    Raises:
        GKPMBQCError: If the file is of another kind, is damaged, or is from a newer release.
    """
    text = decode_text(read_bytes(path, MAX_FILE_BYTES))
    try:
        stored = json.loads(text)
        if stored["format"] != FORMAT:
            raise KeyError("format")
        if (version := check_integer("version", stored["version"], 1)) == VERSION:
            network = OpticalNetwork(*(_frozen(stored[f.name]) for f in fields(OpticalNetwork)))
            _check_parts(network)
            return network
    except (ValueError, LookupError, TypeError, RecursionError):
        raise GKPMBQCError(
            f"{path} is not a whole file of optics. Write it again with passive_optics(...).save."
        ) from None
    raise GKPMBQCError(
        f"{path} has version {version} of the optics format, and this release reads version "
        f"{VERSION}. Upgrade gkp-mbqc."
    )


def as_passive(protocol: ProtocolLike) -> Passive:
    """The passive protocol that an argument stands for."""
    architecture = as_architecture(protocol)
    if not isinstance(architecture, Passive):
        raise GKPMBQCError(
            f"{architecture.label} is not made of these optics. Choose passive, or a label such as "
            "passive,codes=colour."
        )
    return architecture


def spider_elements(spider: Spider, offset: int = 0) -> Iterator[Element]:
    """What a spider's modes meet between their Bell pairs and their detectors."""
    modes = [offset + mode for mode in spider.modes]
    if spider.waits_for_vertex:
        yield from (("wait", mode) for mode in modes)
    passed = [1] * len(modes)
    for first, second, transmissivity in beam_splitters(len(modes)):
        yield from [("pad", modes[second])] * (passed[first] - passed[second])
        yield "beam_splitter", modes[first], modes[second], transmissivity
        passed[first] = passed[second] = passed[first] + 1
    for mode, count in zip(modes, passed, strict=True):
        yield from [("pad", mode)] * (SPLITTERS_ON_A_PATH - count)
    if spider.waits_for_basis:
        yield "delay", modes[0]


def spider_detectors(spider: Spider) -> list[str]:
    return ["basis" if spider.waits_for_basis else "p", *["q"] * (len(spider.modes) - 1)]


def _neighbours(edges: Any) -> list[list[int]]:
    try:
        pairs = [(a, b) for a, b in edges]
    except (TypeError, ValueError):
        raise GKPMBQCError(
            "Give a ResourceState, or a graph's edges as pairs of numbers."
        ) from None
    found: dict[int, set[int]] = {}
    for pair in pairs:
        a, b = (check_integer("A vertex", vertex) for vertex in pair)
        if a == b or b in found.get(a, ()):
            raise GKPMBQCError(f"The edge ({a}, {b}) is a loop, or is given twice. Leave it out.")
        found.setdefault(a, set()).add(b)
        found.setdefault(b, set()).add(a)
    if not found or max(found) >= len(found):
        raise GKPMBQCError("Every vertex needs an edge. Number the vertices from 0, with no gaps.")
    return [sorted(found[vertex]) for vertex in range(len(found))]


def _check_modes(modes: int) -> None:
    if modes > MAX_MODES:
        raise LimitError(
            f"These optics have {modes:,} modes, and at most {MAX_MODES:,} can be listed. They "
            "repeat, so list a smaller resource or a lower level."
        )


def _check_parts(network: OpticalNetwork) -> None:
    as_passive(network.protocol).check_size(network.level)
    last_mode, last_vertex = len(network.sources) - 1, len(network.neighbours) - 1
    for source, detector in zip(network.sources, network.detectors, strict=True):
        check_choice("source", source, ("qunaught",))
        check_choice("detector", detector, ("q", "p", "basis"))
    for vertices in (*network.neighbours, *network.left_out):
        for vertex in vertices:
            check_integer("vertex", vertex, 0, last_vertex)
    for mode in network.first_modes:
        check_integer("mode", mode, 0, last_mode)
    for kind, *values in network.elements:
        for place in range(_MODES_OF[kind]):
            check_integer("mode", values[place], 0, last_mode)
        if kind in ("beam_splitter", "phase"):
            check_real("setting", values[_MODES_OF[kind]])


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
