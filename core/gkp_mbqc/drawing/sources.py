"""A laboratory's homodyne values, against the comb that was fitted to them."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from numpy.typing import NDArray

from gkp_mbqc._checks import check_kind
from gkp_mbqc.drawing._style import BLACK, GREY, SKY, heading, key, legend_below, new_axes
from gkp_mbqc.machine.laboratory import HomodyneFit, QuadratureFit

_MOST_PEAKS = 12  # On each side of the middle one.
_SHOWN = 0.998  # The share of the values that the chart must hold, if that is not too many peaks.


def plot_source(fit: HomodyneFit, *, title: str | None = None, ax: Axes | None = None) -> Figure:
    """The histogram of each measured quadrature, and its fitted comb of Gaussian peaks.

    The comb has the fit's spacing, offset and width. Only the peaks' heights are chosen to match,
    so a gap between the two shows that the peaks are not Gaussian.

    Args:
        fit: From `fit_homodyne`.
        title: Replaces the default title.
        ax: Axes to draw on. By default there is a new figure.
    """
    check_kind("fit", fit, HomodyneFit)
    figure, frame = new_axes(ax, size=(8.4, 5.8))
    frame.set_axis_off()
    for name, quadrature, bottom in (("q", fit.q, 0.59), ("p", fit.p, 0.1)):
        panel = frame.inset_axes((0.07, bottom, 0.93, 0.38))
        _draw_quadrature(panel, name, quadrature)
    legend_below(frame, [Patch(color=SKY, label="measured"), key("fitted comb", color=BLACK, lw=1)])
    note = f"Effective squeezing, with 95% intervals; hbar = {fit.hbar:g}."
    if fit.detector_loss:
        note += " The detector's noise is in the peaks, and was taken off the decibels."
    state = {"qunaught": "a qunaught", "qubit": "a GKP qubit"}.get(fit.state)
    state = state or rf"a GKP $|{{{fit.state}}}\rangle$"
    heading(frame, f"Homodyne values of {state}", title, note)
    return figure


def _draw_quadrature(ax: Axes, name: str, fit: QuadratureFit) -> None:
    from scipy.optimize import nnls

    peaks = _peaks_in_view(fit)
    # A bin is under half a peak's width, unless the values are too few to fill such bins.
    per_spacing = min(max(2.5 * fit.spacing / fit.peak_width, 12), 4 + math.sqrt(fit.count) / 4)
    ends = (peaks[0] - fit.spacing / 2, peaks[-1] + fit.spacing / 2)
    edges = np.linspace(*ends, len(peaks) * round(per_spacing) + 1)
    shares = fit.binned(edges)
    ax.stairs(shares / np.diff(edges), edges, fill=True, color=SKY, gid=f"{name} values")

    # Wide peaks reach into the chart from beyond its ends.
    peaks = np.concatenate([[peaks[0] - fit.spacing], peaks, [peaks[-1] + fit.spacing]])
    heights, _ = nnls(_shares_of_peaks(edges, peaks, fit.peak_width), shares, maxiter=10_000)
    fine = np.linspace(*ends, 3001)
    density = _shares_of_peaks(fine, peaks, fit.peak_width) @ heights / np.diff(fine)
    ax.plot((fine[1:] + fine[:-1]) / 2, density, color=BLACK, lw=0.9, gid=f"{name} comb")

    ax.set(xlim=ends, ylim=(0, 1.2 * ax.get_ylim()[1]), xlabel=f"${name}$", ylabel="Density")
    ax.spines[["top", "right"]].set_visible(False)
    label = f"{fit}, from {fit.count:,} values"
    ax.text(0.01, 0.98, label, transform=ax.transAxes, va="top", color=GREY, fontsize=9)


def _peaks_in_view(fit: QuadratureFit) -> NDArray[np.float64]:
    low, middle, high = (
        round((fit.quantile(share) - fit.offset) / fit.spacing)
        for share in ((1 - _SHOWN) / 2, 0.5, (1 + _SHOWN) / 2)
    )
    reach = min(max(middle - low, high - middle, 1), _MOST_PEAKS)
    return fit.offset + fit.spacing * np.arange(middle - reach, middle + reach + 1.0)


def _shares_of_peaks(
    edges: NDArray[np.float64], peaks: NDArray[np.float64], width: float
) -> NDArray[np.float64]:
    """The share of each peak, a column, that falls in each bin, a row."""
    from scipy.special import ndtr

    return np.diff(np.asarray(ndtr((edges[:, None] - peaks) / width), np.float64), axis=0)
