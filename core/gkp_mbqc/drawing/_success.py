"""A circuit's success against squeezing, with a curve for each level."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gkp_mbqc.drawing._style import heading, new_figure, plain_text, series_style, style_chart
from gkp_mbqc.rates import Rate


class Measure(NamedTuple):
    """One meaning of success, and its rate at each (level, squeezing)."""

    name: str
    rates: dict[tuple[int, float], Rate]


def plot_success(measures: Sequence[Measure], title: str, note: str, size_name: str) -> Figure:
    figure = new_figure((1 + 5 * len(measures), 4.4))
    (panels,) = figure.subplots(1, len(measures), sharey=True, squeeze=False)
    for ax, measure in zip(panels, measures, strict=True):
        _draw(ax, measure, size_name)
    panels[0].set(ylabel="Share of the shots", ylim=(-0.03, 1.03))
    panels[0].legend(frameon=False, fontsize=9)
    figure.suptitle(plain_text(title), x=0.005, ha="left", size=13)
    figure.supxlabel(plain_text(note), x=0.005, ha="left", size=9, wrap=True)
    return figure


def _draw(ax: Axes, measure: Measure, size_name: str) -> None:
    points = sorted(measure.rates.items())
    for level in sorted({level for level, _ in measure.rates}):
        dbs, rates = zip(*((db, rate) for (n, db), rate in points if n == level), strict=True)
        bars = [[r.rate - r.low for r in rates], [r.high - r.rate for r in rates]]
        label, style = f"{size_name} {level}", series_style(level - 1)
        ax.errorbar(dbs, [r.rate for r in rates], bars, capsize=2.5, ms=5, label=label, **style)
    ax.set_xlabel("Squeezing (dB)")
    style_chart(ax)
    heading(ax, measure.name)
