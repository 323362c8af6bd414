"""Pictures of the gadgets, with the bases and by-products of any of their modes."""

from __future__ import annotations

import re
from collections.abc import Mapping

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gkp_mbqc._checks import check_choice
from gkp_mbqc.circuit.conditions import Bit, Condition, Parity, Product
from gkp_mbqc.drawing._diagram import (
    PLAIN,
    Looks,
    VertexLook,
    basis_looks,
    gate_name,
    new_canvas,
    paint,
)
from gkp_mbqc.drawing._scene import WIDTHS, Scene
from gkp_mbqc.drawing._style import BLACK, ORANGE, counted, heading, legend_below, new_figure
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.resource.gadgets import GADGETS, ONE_WIRE, THREE_WIRE, X_IF, Gadget, Gate, Mode

_BY_NAME = {gadget.name: gadget for gadget in GADGETS}
_GATE = re.compile(r"([a-z_]+)\s*(\([\d\s,]*\)|\d*)[\s,]*")


def plot_gadget(
    name: str, mode: str | None = None, *, title: str | None = None, ax: Axes | None = None
) -> Figure:
    """One gadget. With a mode, also its bases and the Pauli by-products that its outputs carry.

    Args:
        name: "comparator", "switch", "pad", "hadamard", "phase", "one_wire", "three_wire" or
            "fan_out".
        mode: The gates to perform, with their ports where there is a choice: "idle", "swap",
            "t", "ccz" or "h(0) cz(0,1)". The gate "cut" measures a wire and restarts it.
        title: Replaces the default title.
        ax: Axes to draw on. By default there is a new figure.

    Raises:
        GKPMBQCError: The gadget is unknown, or has no such mode.

    Examples:
        >>> figure = plot_gadget("three_wire", "ccz")
    """
    gadget = _BY_NAME[check_choice("gadget", name, _BY_NAME)]
    chosen = None if mode is None else _find_mode(gadget, mode)
    rules = [] if chosen is None else _rules(gadget, chosen)
    looks = PLAIN if chosen is None else basis_looks(dict(enumerate(chosen.bases)))
    scale = 1.45 if gadget is THREE_WIRE else 1.7
    figure, ax, keys = _draw(ax, gadget, looks, scale, 0.21 * len(rules))
    default = _title(gadget)
    if chosen is not None:
        default += ": " + (", ".join(_gate_text(gadget, g) for g in chosen.gates) or "identity")
        text = ax.annotate("\n".join(rules), (0, 0), (4, -2), "axes fraction", "offset points")
        text.set(va="top", fontsize=10, linespacing=1.35, gid="rules")
    heading(ax, default, title, _counts(gadget))
    legend_below(ax, keys, 15 * len(rules) + 4)
    return figure


def plot_gadgets(*, title: str | None = None) -> Figure:
    """Every gadget of both designs, on one figure."""
    figure = new_figure((14, 6.2))
    mosaic = [
        ["comparator", "one_wire", "one_wire", "three_wire"],
        ["switch", "phase", "fan_out", "three_wire"],
        ["pad", "hadamard", "hadamard", "key"],
    ]
    axes = figure.subplot_mosaic(
        mosaic,  # type: ignore[arg-type]
        width_ratios=[1, 1.1, 0.9, 2.1],
        height_ratios=[1.5, 1.5, 1],
    )
    keys = {}
    for gadget in GADGETS:
        _, ax, keys[gadget] = _draw(axes[gadget.name], gadget, PLAIN, 1, 0, dot=21)
        heading(ax, _title(gadget), note=_counts(gadget))
    axes["key"].set_axis_off()
    axes["key"].legend(handles=keys[THREE_WIRE], loc="center left", frameon=False, fontsize=9)
    if title is not None:
        figure.suptitle(title, parse_math=False)
    return figure


def _draw(
    ax: Axes | None, gadget: Gadget, looks: Looks, scale: float, room: float, dot: float = 0
) -> tuple[Figure, Axes, list[Artist]]:
    scene = Scene()
    scene.add(gadget, range(gadget.ports), range(len(gadget.vertices)), 0)
    heights = [y for _, y in scene.points.values()]
    box = (-0.25, WIDTHS[gadget] + 0.25), (min(heights) - 0.25, max(heights) + 0.25)
    figure, ax, unit = new_canvas(ax, *box, scale, 0.95 + room)
    dot = dot or min(0.25 * unit, 26)

    def roomy(vertex: int) -> VertexLook:
        """Each marker holds a name here, so the small ones grow."""
        look = looks.vertex(vertex)
        return look._replace(size=max(look.size, 0.9))

    keys = paint(ax, scene, Looks(roomy, looks.edge), dot, 1.4)
    for vertex, (x, y) in scene.points.items():
        ink = BLACK if looks.vertex(vertex).face in ("white", ORANGE) else "white"
        label = f"${_symbol(gadget, vertex)}$"
        ax.text(x, y, label, color=ink, size=0.4 * dot, ha="center", va="center", zorder=5)
    for vertex, state in scene.states.items():
        label, shift = rf"${state}|\!+\!\rangle$", (0.6 * dot, 0)
        ax.annotate(label, scene.points[vertex], shift, "data", "offset points", va="center")
    return figure, ax, keys


def _title(gadget: Gadget) -> str:
    name = gadget.name.replace("_", "-").capitalize()
    return name if gadget.name in ("comparator", "switch", "pad") else f"{name} gadget"


def _counts(gadget: Gadget) -> str:
    vertices = counted(gadget.num_measured, "new vertex", "new vertices")
    return f"{vertices}, {counted(len(gadget.hyperedges), 'hyperedge')}"


def _find_mode(gadget: Gadget, text: str) -> Mode:
    ports = {name: len(at) for mode in gadget.modes for name, at in mode.gates}
    words = str(text).strip().lower()
    wanted: set[Gate] = set()
    for name, digits in _GATE.findall(words):
        at = sorted(map(int, re.findall(r"\d", digits))) or range(ports.get(name, 0))
        wanted.add((name, tuple(at)))
    idle = set(gadget.modes[0].gates)
    if words == "idle" or (words == "identity" and not idle):
        return gadget.modes[0]
    if wanted and not _GATE.sub("", words):
        for mode in gadget.modes:
            if set(mode.gates) == wanted | idle:
                return mode
    remedy = ", ".join(["idle", *ports])
    if gadget is THREE_WIRE:
        remedy += '. Give ports as in "h(0) cz(0,1) cut(2)"; a CCZ takes the whole gadget'
    raise GKPMBQCError(f"The {gadget.name} gadget has no mode {text!r}. Choose from: {remedy}.")


def _gate_text(gadget: Gadget, gate: Gate) -> str:
    name, ports = gate
    if len(ports) == gadget.ports:
        return gate_name(name)
    return f"{gate_name(name)}({', '.join(map(str, ports))})"


def _rules(gadget: Gadget, mode: Mode) -> list[str]:
    """The mode's formulas, in which a vertex's name stands for its outcome."""
    names: dict[Condition, str] = {Bit(v): _symbol(gadget, v) for v in range(gadget.num_measured)}
    lines = []
    for port, signal in mode.signals.items():
        symbol = rf"\sigma_{port}" if gadget.ports > 1 else r"\sigma"
        line = f"${symbol} = {_formula(signal, names)}$"
        steered = [v for v, rule in enumerate(mode.in_x) if rule in (signal, ~signal)]
        if steered:
            which = " and ".join(f"${names[Bit(v)]}$" for v in steered)
            line += f":  measure {which} in X if ${symbol} = {int(mode.bases[steered[0]] == X_IF)}$"
        elif ("cut", (port,)) in mode.gates:
            line += " is the logical Z outcome"
        lines.append(line)
        names |= {signal: symbol, ~signal: f"({symbol}+1)"}
    for vertex, (x, z) in zip(gadget.outputs, mode.byproducts, strict=True):
        output = _symbol(gadget, vertex)
        lines.append(f"${output}$:  $z = {_formula(z, names)}$,   $x = {_formula(x, names)}$")
    return ["Each output carries $X^x Z^z$. A name stands for its outcome; sums are mod 2.", *lines]


def _formula(value: Condition, names: Mapping[Condition, str], factor: bool = False) -> str:
    if value in names and (factor or isinstance(value, Bit)):
        return names[value]
    if isinstance(value, Product):
        return "".join(sorted((_formula(t, names, True) for t in value.terms), reverse=True))
    assert isinstance(value, Parity)
    terms = sorted((_formula(term, names) for term in value.terms), key=lambda t: ("\\" in t, t))
    text = "+".join([*terms, "1"] if value.inverted else terms) or "0"
    return f"({text})" if factor else text


def _symbol(gadget: Gadget, vertex: int) -> str:
    letter, digits = gadget.vertices[vertex][0], gadget.vertices[vertex][1:]
    return f"{letter}_{{{digits}}}" if digits and gadget is not ONE_WIRE else letter
