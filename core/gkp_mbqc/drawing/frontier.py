"""The frontier of an estimate: how the run time falls as sources are added."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator
from numpy.typing import NDArray

from gkp_mbqc._quantities import (
    SECONDS,
    count_text,
    duration_text,
    frequency_text,
    least_duration_text,
    rough_text,
)
from gkp_mbqc.drawing._style import BLUE, VERMILION, heading, new_axes, style_chart
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.studies.estimation._bursts import Bursts
from gkp_mbqc.studies.estimation._text import light_text
from gkp_mbqc.studies.estimation.report import Estimate

_MARGIN = 100


def plot_frontier(
    estimate: Estimate, *, ax: Axes | None = None, title: str | None = None
) -> Figure:
    """The time for one run against the number of sources, with the estimate's machine marked.

    Args:
        estimate: What `gkp_mbqc.estimate` returned when it was given a clock.
        ax: Axes to draw on, in place of a new figure's.
        title: Replaces the default title.

    Raises:
        GKPMBQCError: `estimate` is something else, or was made with no clock.
    """
    if not isinstance(estimate, Estimate) or (run := estimate.runtime) is None:
        raise GKPMBQCError(
            "plot_frontier takes an Estimate with a run time. Make one with gkp_mbqc.estimate, "
            "and give it clock_hz with sources, seconds or reaction_seconds."
        )
    figure, ax = new_axes(ax)
    few, many = sorted(map(float, (run.sources, run.useful_sources)))
    # Where waits lose light, fewer sources change the bill itself, so the curve starts here.
    fewest = float(run.sources) if estimate.machine.wait_loss else max(few / _MARGIN, 1)
    sources = np.geomspace(fewest, many * _MARGIN, 400)
    bursts = Bursts()
    if estimate.logical is None:
        bursts = Bursts.of(estimate.resource, estimate.resources["rounds"])

    def seconds(log10_states: float, shortest: float) -> NDArray[np.float64]:
        return bursts.run_seconds(10**log10_states / (sources * run.clock_hz), shortest)

    central = seconds(estimate.log10_states, run.shortest_seconds)
    bottom, top = run.shortest_range[0] / 10, central[0] * 10
    # An end that is far off the picture, or has no bound, is drawn at the picture's edge.
    edge = math.log10(top * sources[-1] * run.clock_hz)
    ends = (estimate.log10_states_low, min(estimate.log10_states_high, edge))
    low, high = map(seconds, ends, run.shortest_range)
    ax.fill_between(sources, low, high, color=BLUE, alpha=0.15, lw=0, label="Range of the estimate")
    ax.loglog(sources, central, color=BLUE, label="Time for one run")
    machine = f"{rough_text(run.sources)} sources: {duration_text(run.seconds)}"
    ax.plot(float(run.sources), run.seconds, "o", color=VERMILION, label=machine, clip_on=False)
    ax.set(xlim=sources[[0, -1]], ylim=(bottom, top), ylabel="Seconds")
    ax.set_xlabel(f"Sources at {frequency_text(run.clock_hz)}")
    landmarks = [SECONDS[name] for name in ("us", "ms", "s", "minutes", "hours", "days", "years")]
    right = ax.secondary_yaxis("right")
    right.set_yticks(landmarks, list(map(duration_text, landmarks)))
    right.yaxis.set_minor_locator(NullLocator())
    style_chart(ax)
    ax.legend(frameon=False, fontsize=9, loc="upper right")
    note = (
        f"Past {rough_text(run.useful_sources)} sources, the rounds of measurement hold the run at "
        f"{least_duration_text(run.shortest_seconds)}."
    )
    if estimate.machine.wait_loss:
        note += " With fewer than marked, waits are longer, and the bill grows or the run fails."
    if run.refreshes:
        note += " With more, fewer refreshes may make it quicker than drawn."
    if estimate.extrapolated:
        note += f" The {estimate.architecture.size_name} rests on extrapolated rates."
    heading(
        ax,
        f"{count_text(estimate.log10_states)} GKP states at {light_text(estimate)}",
        title,
        note,
    )
    return figure
