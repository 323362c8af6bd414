"""Pictures of how the vertices of a layer, and of a gate, grow with the wires."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gkp_mbqc._checks import check_integer
from gkp_mbqc.drawing._style import BLACK, GREY, heading, new_axes, series_style, style_chart
from gkp_mbqc.resource import DESIGNS, ResourceState
from gkp_mbqc.resource.overhead import floor_vertices, lattice_vertices


def plot_overhead(
    max_wires: int = 10_000, *, title: str | None = None, ax: Axes | None = None
) -> Figure:
    """Vertices in a layer against wires: both designs, a square-lattice cluster, and the floor.

    The designs' counts are exact, without phase vertices. The other two are `lattice_vertices` and
    `floor_vertices` of `gkp_mbqc.resource.overhead`.

    Args:
        max_wires: Where the curves end, from 8 to 10**15.
        title: Replaces the default title.
        ax: Axes to draw on. By default there is a new figure.

    Raises:
        GKPMBQCError: `max_wires` is out of range.
    """
    sizes = _sizes(max_wires)
    figure, ax = _chart_with_lattice(ax, sizes)
    for index, (design, network) in enumerate(DESIGNS.items()):
        vertices = [float(ResourceState(wires, 1, design).vertices_per_layer) for wires in sizes]
        label = f"{design} design ({network} network)"
        ax.loglog(sizes, vertices, label=label, ms=4.5, **series_style(index))
    floor = [float(floor_vertices(wires)) for wires in sizes]
    ax.loglog(sizes, floor, label="floor: one bit of programme a vertex", color=GREY, linestyle=":")
    _finish(ax, "Vertices in a layer", "The size of a layer that can join any three wires", title)
    return figure


def plot_gate_overhead(
    max_wires: int = 100_000, *, title: str | None = None, ax: Axes | None = None
) -> Figure:
    """Vertices for each gate against wires, in a long circuit that does one gate at a time.

    It compares a square-lattice cluster, the paper's design, one slot, and one slot with the stores
    that suit every circuit. Each gate takes one layer. The arguments are those of `plot_overhead`.

    Raises:
        GKPMBQCError: `max_wires` is out of range.

    Examples:
        >>> figure = plot_gate_overhead(1400)
    """
    sizes = _sizes(max_wires)
    figure, ax = _chart_with_lattice(ax, sizes)
    designs: dict[str, dict[str, Any]] = {
        "paper design": {},
        "one slot": {"design": "compact", "slots": 1},
        "stores and one slot": {"design": "compact", "slots": 1, "stores": "auto"},
    }
    for index, (label, options) in enumerate(designs.items()):
        # So many layers that the padding of the last period does not show.
        resources = [ResourceState(wires, 1000 * wires, **options) for wires in sizes]
        vertices = [float(resource.vertices_per_layer) for resource in resources]
        ax.loglog(sizes, vertices, label=label, ms=4.5, **series_style(index))
    default = "The cost of one gate at a time, on any three wires"
    _finish(ax, "Vertices for each gate", default, title)
    return figure


def _chart_with_lattice(ax: Axes | None, sizes: list[int]) -> tuple[Figure, Axes]:
    figure, ax = new_axes(ax)
    lattice = [float(lattice_vertices(wires)) for wires in sizes]
    ax.loglog(sizes, lattice, label="square-lattice cluster state", color=BLACK, linestyle="--")
    return figure, ax


def _finish(ax: Axes, ylabel: str, default: str, title: str | None) -> None:
    ax.set(xlabel="Wires", ylabel=ylabel)
    ax.legend(loc="upper left", frameon=False)
    style_chart(ax)
    heading(ax, default, title)


def _sizes(max_wires: int) -> list[int]:
    largest = check_integer("The most wires", max_wires, 8, 10**15)
    return sorted({round(size) for size in np.geomspace(4, largest, 25)[:-1]} | {largest})
