"""What every picture shares: the palette, the making of a figure, and saving it."""

from __future__ import annotations

import math
import os
import textwrap
from collections.abc import Sequence
from io import BytesIO
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from gkp_mbqc._files import PathLike, atomic_writer
from gkp_mbqc.errors import GKPMBQCError

# Okabe and Ito's colours, which stay apart under each common kind of colour blindness.
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, BLACK = "#CC79A7", "#56B4E9", "#000000"
GREY, MID_GREY, LIGHT_GREY = "#555555", "#B4B4B4", "#DDDDDD"
COLORS = (BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, BLACK)
# No downward triangle: that shape marks an upper bound.
MARKERS = ("o", "s", "D", "^", "P", "X", "*", "h")
FORMATS = ("png", "svg", "pdf")

_UNDATED: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


class _NotebookFigure(Figure):
    """Shows itself in a notebook even where pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        image = BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def series_style(index: int) -> dict[str, Any]:
    """A colour and a marker together, so that colour is never the only cue."""
    return {"color": COLORS[index % len(COLORS)], "marker": MARKERS[index % len(MARKERS)]}


def new_figure(size: tuple[float, float]) -> Figure:
    """A figure that pyplot knows nothing of."""
    return _NotebookFigure(figsize=size, layout="constrained")


def new_axes(ax: Axes | None = None, size: tuple[float, float] = (7.2, 4.6)) -> tuple[Figure, Axes]:
    """The caller's axes and their figure, or else those of a new figure."""
    if ax is None:
        ax = new_figure(size).add_subplot()
    return ax.figure.figure, ax  # The whole figure, even from within a subfigure.


def style_chart(ax: Axes) -> None:
    ax.grid(color=LIGHT_GREY, linewidth=0.6)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)


def inches(ax: Axes) -> tuple[float, float]:
    """The room that the axes have once their margins are trimmed, roughly."""
    dpi = ax.figure.dpi
    return 1.22 * ax.bbox.width / dpi, 1.22 * ax.bbox.height / dpi


def heading(ax: Axes, default: str, title: str | None = None, note: str = "") -> None:
    """The user's title or else ours, over a note on what is shown and what is left out."""
    width = max(int(14 * inches(ax)[0]), 20)
    lines = [part for line in note.splitlines() for part in textwrap.wrap(line, width)]
    text = default if title is None else plain_text(title)
    ax.set_title(text, loc="left", fontsize=12, pad=7 + 11.5 * len(lines), wrap=True)
    place: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points"}
    label = ax.annotate("\n".join(lines), (0, 1), (0, 4), va="bottom", **place)
    label.set(color=GREY, fontsize=9, gid="note", in_layout=not text)


def key(label: str, **style: Any) -> Line2D:
    """An entry for a legend."""
    return Line2D([], [], label=label, **style)


def legend_below(ax: Axes, handles: Sequence[Artist], gap_points: float = 0) -> None:
    needed = sum(0.5 + 0.07 * len(str(handle.get_label())) for handle in handles)
    columns = math.ceil(len(handles) / math.ceil(needed / inches(ax)[0]))
    lowered = ScaledTranslation(0, -gap_points / 72, ax.figure.dpi_scale_trans)
    ax.legend(
        handles=handles,
        loc="upper left",
        bbox_to_anchor=(0, 0),
        bbox_transform=ax.transAxes + lowered,
        ncols=columns,
        frameon=False,
        fontsize=9,
        columnspacing=1.4,
        handletextpad=0.5,
        borderaxespad=0,
    )


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def power_of_ten(exponent: float, _position: int | None) -> str:
    """A tick's label, on an axis of exponents."""
    if abs(exponent) < 1e4:
        return f"$10^{{{exponent:g}}}$"
    digits, power = f"{exponent:.3e}".split("e")
    factor = "" if float(digits) == 1 else rf"{float(digits):g}\cdot"
    return f"$10^{{{factor}10^{{{int(power)}}}}}$"


def plain_text(text: object) -> str:
    """A user's text, escaped so that Matplotlib does not read it as mathematics."""
    return str(text).replace("$", r"\$")


def picture_format(path: PathLike) -> str:
    """The format that `path` asks for. Call it before long work, to refuse a bad path early."""
    target = Path(path)
    suffix = target.suffix.lower().removeprefix(".")
    if suffix not in FORMATS:
        raise GKPMBQCError(
            f"Cannot tell a picture format from the name {os.fspath(path)}. "
            f"End it in one of: {', '.join('.' + name for name in FORMATS)}."
        )
    if target.is_dir() or not target.parent.is_dir():
        cause = "it is a folder" if target.is_dir() else "its folder does not exist"
        raise GKPMBQCError(f"Cannot write {os.fspath(path)}: {cause}. Choose another path.")
    return suffix


def save_figure(figure: Figure, path: PathLike) -> None:
    """Write a figure atomically. It holds no date, so remaking it gives the same bytes.

    Args:
        figure: Any Matplotlib figure.
        path: A name ending in .png, .svg or .pdf.

    Raises:
        GKPMBQCError: The ending is another, or the file cannot be written.
    """
    kind = picture_format(path)
    with matplotlib.rc_context({"svg.hashsalt": "gkp-mbqc"}), atomic_writer(path) as stream:
        figure.savefig(stream, format=kind, dpi=160, metadata=_UNDATED.get(kind))
