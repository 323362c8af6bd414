"""The cheapest architecture over squeezing and loss."""

from __future__ import annotations

from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from gkp_mbqc.drawing._style import COLORS, GREY, LIGHT_GREY, heading, legend_below, new_axes
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.protocols.protocol import short_label
from gkp_mbqc.studies.estimation.comparison_map import CheapestMap, Standing
from gkp_mbqc.studies.estimation.comparison_report import Comparison

_HATCH = "////"
_MOST_LABELLED_COLUMNS = 12


def plot_comparison(
    comparison: Comparison | CheapestMap, *, ax: Axes | None = None, title: str | None = None
) -> Figure:
    """The architecture with the fewest GKP states, at each squeezing and loss.

    Where another architecture's range reaches into that of the cheapest, the cell is hatched and
    shared equally among them.

    Args:
        comparison: What `gkp_mbqc.compare` returned, or its `map` on a grid of your own. The
            default grid makes some hundred estimates.
        ax: Axes to draw on, in place of a new figure's.
        title: Replaces the default title.

    Raises:
        GKPMBQCError: `comparison` is something else.
    """
    if not isinstance(comparison, Comparison | CheapestMap):
        raise GKPMBQCError(
            f"plot_comparison takes a Comparison or its map, not a {type(comparison).__name__}. "
            "Make one with gkp_mbqc.compare."
        )
    grid = comparison.map() if isinstance(comparison, Comparison) else comparison
    figure, ax = new_axes(ax, (11.5, 6.4))
    colors = {
        label: to_rgba(COLORS[index % len(COLORS)], 0.4)
        for index, label in enumerate(grid.protocols)
    }
    is_labelled = len(grid.squeezings_db) <= _MOST_LABELLED_COLUMNS
    for (db, loss), standing in grid.standings.items():
        x, y = grid.squeezings_db.index(db), grid.losses.index(loss)
        contenders = [name for name in colors if name in (standing.cheapest, *standing.rivals)]
        for place, name in enumerate(contenders):
            width = 1 / len(contenders)
            ax.add_patch(Rectangle((x - 0.5 + place * width, y - 0.5), width, 1, fc=colors[name]))
        hatch = _HATCH if standing.rivals else None
        edge = "white" if contenders else LIGHT_GREY
        ax.add_patch(Rectangle((x - 0.5, y - 0.5), 1, 1, fill=False, ec=edge, hatch=hatch))
        if is_labelled:
            ax.text(x, y, _cell_text(standing), ha="center", va="center", size=7.5)
    ax.set(xlim=(-0.5, len(grid.squeezings_db) - 0.5), ylim=(-0.5, len(grid.losses) - 0.5))
    ax.set_xticks(range(len(grid.squeezings_db)), [f"{db:g}" for db in grid.squeezings_db])
    ax.set_yticks(range(len(grid.losses)), [f"{100 * loss:g}%" for loss in grid.losses])
    ax.set(xlabel="Squeezing (dB)", ylabel=f"Loss in each {grid.part}")
    ax.spines[:].set_visible(False)
    shown = {name for one in grid.standings.values() for name in (one.cheapest, *one.rivals)}
    keys = [Patch(fc=colors[name], label=short_label(name)) for name in colors if name in shown]
    keys.append(Patch(fc="white", ec=GREY, hatch=_HATCH, label="ranges overlap: no clear winner"))
    keys.append(Patch(fc="white", ec=GREY, label="none has a bill"))
    legend_below(ax, keys, gap_points=36)
    note = (
        f"{grid.caption}\nA cell gives the fewest GKP states for one run. The ranges are no "
        "confidence intervals, and the comparison's table says what each bill borrows or leaves "
        "out."
    )
    heading(ax, "The cheapest architecture", title, note)
    return figure


def _cell_text(standing: Standing) -> str:
    if standing.cheapest is None:
        return ""
    lines = [short_label(standing.cheapest), f"$10^{{{standing.log10_states:.3g}}}$"]
    if len(standing.rivals) > 2:
        return "\n".join([*lines, f"or {len(standing.rivals)} others"])
    return "\n".join([*lines, *(f"or {short_label(rival)}" for rival in standing.rivals)])
