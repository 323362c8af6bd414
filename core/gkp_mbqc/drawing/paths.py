"""Pictures of where the networks send each qubit."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import accumulate, islice
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch
from numpy.typing import NDArray

from gkp_mbqc._checks import check_integer
from gkp_mbqc.drawing._diagram import gates_on, new_canvas
from gkp_mbqc.drawing._scene import pack
from gkp_mbqc.drawing._style import (
    BLACK,
    COLORS,
    GREY,
    LIGHT_GREY,
    MID_GREY,
    counted,
    heading,
    key,
    legend_below,
    series_style,
)
from gkp_mbqc.drawing._window import (
    MAX_SWITCHES,
    MAX_WIRES,
    check_pattern,
    layer_window,
    mark_layers,
    modes_at,
    qubit_label,
    size_text,
    switches_in,
    window_note,
)
from gkp_mbqc.errors import GKPMBQCError, LimitError
from gkp_mbqc.pattern import Pattern
from gkp_mbqc.pattern.bases import read_modes
from gkp_mbqc.resource.gadgets import FAN_OUT, GATE_GADGETS, ONE_WIRE, THREE_WIRE
from gkp_mbqc.resource.networks import MAX_BUILT_WIRES, NetworkLike, carry, resolve_network
from gkp_mbqc.resource.state import design_text, period_of

_SWITCH_WIDTH, _GATE_WIDTH, _BLOCK_WIDTH, _LEAD_IN = 1.0, 2.6, 5.0, 0.3
_USUAL_WIDTH, _MAX_WIDTH, _BLOCK_HEIGHT = 44, 160, 11
_MAX_GREY_PATHS = 64
_ALONG = np.linspace(0, 1, 33)
_ACROSS = (1 - np.cos(np.pi * _ALONG)) / 2


def plot_paths(
    pattern: Pattern,
    qubits: Iterable[int] | None = None,
    *,
    first_layer: int = 0,
    layers: int | None = None,
    title: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    """The qubits' paths through a pattern's networks, and the gates that they meet at.

    A path follows a state, so one that a SWAP hands to another qubit keeps its first name. A
    fan-out is a line with a dot on each wire that it joins. Past 16 wires, each network is drawn as
    one step, without its switches and gates.

    Args:
        pattern: What `compile_pattern` returned.
        qubits: Up to seven to pick out, by the wires where they start. By default, a spread.
        first_layer: The first layer to draw, counted from 0.
        layers: How many to draw, as far as they stay legible. By default, what fits a page.
        title: Replaces the default title.
        ax: Axes to draw on. By default there is a new figure.

    Raises:
        GKPMBQCError: `pattern` is not a Pattern, or there is no such qubit or layer.
    """
    resource = check_pattern(pattern, "plot_paths").resource
    period = period_of(resource)
    track = _Track(resource.wires, switches_in(resource, 0), qubits)
    after = _GATE_WIDTH if track.detailed else 1
    width = track.width_of(period.switches[period.switches_in(0)]) + after
    fits = min(max(int(_USUAL_WIDTH / width), 2), 10), int(_MAX_WIDTH / width)
    window = layer_window(resource.layers, first_layer, layers, *fits)

    periods = -(-window.stop // period.layers)
    settings = np.empty((periods, 0), np.uint8)
    if period.switch_copies is not None:
        bases = pattern.bases[: periods * period.num_vertices].reshape(periods, -1)
        settings = read_modes(bases, period.switch_copies)
    edges = [0.0]
    for layer in range(window.stop):
        number, within = divmod(layer, period.layers)
        own = period.switches_in(within)
        switches, crossed = period.switches[own], settings[number, own]
        if layer in window:
            width = track.width_of(switches)
            track.cross(switches, crossed, edges[-1], width)
            edges.append(edges[-1] + width + after)
        else:
            carry(switches, crossed, track.holders)

    names = {qubit: qubit_label(pattern, qubit) for qubit in track.paths}
    figure, ax, unit = track.draw(ax, edges[-1], names, 1.3)
    mark_layers(ax, window, edges, 0.9)
    for layer, right in zip(window if track.detailed else (), edges[1:], strict=False):
        _draw_gates(ax, pattern, layer, right - _GATE_WIDTH, unit)
    note = f"{design_text(resource).capitalize()}. {window_note(window, resource.layers)}"
    heading(ax, f"Paths through {size_text(resource)}", title, note + track.note())
    return figure


def plot_routing(
    targets: Sequence[int],
    network: NetworkLike = "odd_even",
    qubits: Iterable[int] | None = None,
    *,
    title: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    """One network, set so that the qubit on wire w reaches `targets[w]`.

    Args:
        targets: A permutation of 0 to N - 1. The grouping network only keeps each three targets
            together, and chooses their place itself.
        network: A name or a list of comparators, as for `ResourceState`.
        qubits: Up to seven wires whose paths to pick out. By default, a spread.
        title: Replaces the default title.
        ax: Axes to draw on. By default there is a new figure.

    Raises:
        GKPMBQCError: `targets` is not a permutation, or the network is unknown.

    Examples:
        >>> figure = plot_routing([2, 0, 1], "waksman")
    """
    order = np.asarray(targets)
    wires = check_integer("The number of targets", order.size, 1, MAX_BUILT_WIRES)
    if order.dtype.kind not in "iu" or not np.array_equal(np.sort(order), np.arange(wires)):
        raise GKPMBQCError(f"The targets must hold each of 0 to {wires - 1} once, as in 2, 0, 1.")
    built = resolve_network(network, wires)
    track, crossed = _Track(wires, built.num_switches, qubits), built.route(order)
    width = track.width_of(built.switches) if track.detailed else 4 * _BLOCK_WIDTH
    track.cross(built.switches, crossed, 0, width)
    names = {qubit: f"q{qubit}" for qubit in track.paths}
    figure, ax, _ = track.draw(ax, width + 0.3, names, 0.5)
    counts = f"{counted(len(crossed), 'switch', 'switches')}, {int(crossed.sum()):,} crossed. "
    default = f"The {built.name} network on {counted(wires, 'wire')}"
    heading(ax, default, title, counts + track.note())
    return figure


class _Track:
    """Follows qubits through networks, and draws their paths.

    Attributes:
        detailed: Whether each switch is drawn.
        holders: The qubit on each wire.
        paths: For each qubit that is drawn, its moves: left end, width, first and last wire.
    """

    def __init__(self, wires: int, most_switches: int, qubits: Iterable[int] | None) -> None:
        self.wires, self.picked = wires, _picked(qubits, wires)
        self.detailed = wires <= MAX_WIRES and most_switches <= MAX_SWITCHES
        self.pitch = 1.0 if self.detailed else _BLOCK_HEIGHT / max(wires - 1, 1)
        self.holders = np.arange(wires, dtype=np.int32)
        drawn = range(wires) if wires <= _MAX_GREY_PATHS else self.picked
        self.paths: dict[int, list[NDArray[np.float64]]] = {qubit: [] for qubit in drawn}
        self.straight: list[list[tuple[float, float]]] = []

    def width_of(self, switches: NDArray[np.int32]) -> float:
        return self._packed(switches)[1] + _LEAD_IN if self.detailed else _BLOCK_WIDTH

    def _packed(self, switches: NDArray[np.int32]) -> tuple[list[float], float]:
        return pack(self.wires, [(pair, _SWITCH_WIDTH) for pair in switches.tolist()])

    def cross(
        self, switches: NDArray[np.int32], crossed: NDArray[np.uint8], left: float, width: float
    ) -> None:
        before = np.argsort(self.holders)
        held = self.holders.tolist()
        carry(switches, crossed, self.holders)
        for qubit, path in self.paths.items():
            path.append(np.array([[left, -self.pitch * before[qubit]]]))
        if not self.detailed:
            after = np.argsort(self.holders)
            for qubit in self.paths:
                self._move(qubit, left, width, before[qubit], after[qubit])
            return
        left += _LEAD_IN
        lefts = self._packed(switches)[0]
        for (first, second), x, swap in zip(switches.tolist(), lefts, crossed, strict=True):
            if swap:
                self._move(held[first], left + x, _SWITCH_WIDTH, first, second)
                self._move(held[second], left + x, _SWITCH_WIDTH, second, first)
                held[first], held[second] = held[second], held[first]
            else:
                middle = left + x + _SWITCH_WIDTH / 2
                self.straight.append([(middle, -first), (middle, -second)])

    def _move(self, qubit: int, left: float, width: float, start: int, end: int) -> None:
        heights = -self.pitch * (start + (end - start) * _ACROSS)
        self.paths[qubit].append(np.column_stack([left + width * _ALONG, heights]))

    def note(self) -> str:
        if self.detailed:
            return ""
        note = "Each network is drawn as one step."
        if len(self.paths) < self.wires:
            note += f" {counted(len(self.paths), 'path')} shown, of {self.wires:,}."
        return note

    def draw(
        self, ax: Axes | None, right: float, names: dict[int, str], top: float
    ) -> tuple[Figure, Axes, float]:
        bottom = -self.pitch * (self.wires - 1)
        # Where paths are too close to name at their ends, the legend names them.
        margin = 0.7 + 0.3 * max(map(len, names.values())) if self.detailed else 1.6
        scale = min(max(12 / (right + 2 * margin), 0.24), 0.5 if bottom > -9 else 0.32)
        box = (-margin, right + margin), (bottom - 0.6, top)
        figure, ax, unit = new_canvas(ax, *box, scale, 1.1)
        keys: list[Artist] = []
        for qubit, moves in self.paths.items():
            line = np.concatenate([*moves, [[right, moves[-1][-1, 1]]]])
            style: dict[str, Any] = {"color": MID_GREY if self.detailed else LIGHT_GREY, "lw": 1}
            if qubit in self.picked:
                style = series_style(self.picked.index(qubit)) | {"lw": 2, "zorder": 3, "ms": 6}
                if not self.detailed:
                    keys.append(key(names[qubit], **style))
            # A marker as each layer starts, so that a path can be followed by its shape.
            ends = accumulate(map(len, moves))
            marks = [end - 1 for end, move in zip(ends, moves, strict=True) if len(move) == 1]
            ax.plot(
                *line.T, markevery=[*marks, -1], label=names[qubit], gid=f"path {qubit}", **style
            )
            for (x, y), side in ((line[0], -1), (line[-1], 1)) if self.detailed else ():
                text = ax.text(x + 0.35 * side, y, names[qubit], va="center", gid="qubit")
                text.set(ha="left" if side > 0 else "right", size=min(0.42 * unit, 10))
        for wire in () if self.detailed else (0, self.wires - 1):
            y = -self.pitch * wire
            ax.text(-0.4, y, f"wire\n{wire:,}", ha="right", va="center", size=9, color=GREY)
        if self.straight:
            style = {"color": GREY, "lw": 0.8, "linestyle": ":", "marker": ".", "ms": 4}
            points = [point for ends in self.straight for point in (*ends, (np.nan, np.nan))]
            ax.plot(*np.transpose(points), gid="straight", zorder=1.5, **style)
            keys.append(key("switch left straight", **style))
        if keys:
            legend_below(ax, keys)
        return figure, ax, unit


def _picked(qubits: Iterable[int] | None, wires: int) -> list[int]:
    if qubits is None:
        count = wires if wires <= len(COLORS) else 4
        return [index * (wires - 1) // max(count - 1, 1) for index in range(count)]
    given = list(islice(qubits, len(COLORS) + 1)) if isinstance(qubits, Iterable) else [qubits]
    if not 0 < len(given) <= len(COLORS):
        raise LimitError(f"Pick out 1 to {len(COLORS)} qubits: more cannot be told apart.")
    picked = list(dict.fromkeys(check_integer("A qubit", qubit) for qubit in given))
    if max(picked) >= wires:
        raise GKPMBQCError(f"There is no wire {max(picked):,}. Choose from 0 to {wires - 1:,}.")
    return picked


def _draw_gates(ax: Axes, pattern: Pattern, index: int, left: float, unit: float) -> None:
    """A box for each gadget that does something, with its gates' names on their wires."""
    period = period_of(pattern.resource)
    earlier, within = divmod(index, period.layers)
    names: dict[int, list[str]] = {}
    fanned: set[int] = set()
    first_step = int(period.first_steps[within])
    for step, (gadget, _, wires, vertices) in enumerate(period.gadgets_in(within), first_step):
        if gadget not in GATE_GADGETS:
            continue
        shifted = [vertex + earlier * period.num_vertices for vertex in vertices]
        modes = modes_at(pattern, index, step, gadget, shifted)
        if gadget is FAN_OUT:
            fanned.update(wires if modes[0].gates else ())
            continue
        for port, wire in enumerate(wires):
            names.setdefault(wire, []).extend(gates_on(modes, port))
        if gadget in (ONE_WIRE, THREE_WIRE):
            corner = left + 0.45, -wires[-1] - 0.36
            size = _GATE_WIDTH - 0.9, len(wires) - 0.28
            shape = "round,pad=0,rounding_size=0.2"
            ax.add_patch(FancyBboxPatch(corner, *size, shape, fc="#F1F1F1", ec="none", zorder=0))
    if fanned:
        heights = [-wire for wire in sorted(fanned)]
        across = [left + _GATE_WIDTH - 0.22] * len(heights)
        ax.plot(across, heights, color=BLACK, marker="o", ms=4, lw=1, zorder=5, gid="fan-out")
    box = {"facecolor": "white", "edgecolor": GREY, "boxstyle": "round,pad=0.18", "lw": 0.7}
    for wire, gates in names.items():
        if gates:
            text = ax.text(left + _GATE_WIDTH / 2, -wire, " ".join(gates), bbox=box, gid="gate")
            text.set(ha="center", va="center", size=min(0.38 * unit, 9), zorder=5)
