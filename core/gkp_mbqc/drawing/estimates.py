"""A picture of an estimate: where its failure comes from, and its bill of GKP states."""

from __future__ import annotations

import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from gkp_mbqc._quantities import count_text
from gkp_mbqc.drawing._style import (
    BLUE,
    MID_GREY,
    VERMILION,
    heading,
    new_figure,
    power_of_ten,
    style_chart,
)
from gkp_mbqc.drawing._window import size_text
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.studies.estimation._text import light_text, source_label, subject_text
from gkp_mbqc.studies.estimation.report import Estimate


def plot_estimate(estimate: Estimate, *, title: str | None = None) -> Figure:
    """An estimate's failure budget by source, beside the GKP states that one run takes.

    An extrapolated failure is hatched, and the figure says so.

    Args:
        estimate: What `gkp_mbqc.estimate` returned.
        title: Replaces the default title.

    Raises:
        GKPMBQCError: `estimate` is something else.
    """
    if not isinstance(estimate, Estimate):
        raise GKPMBQCError(
            f"plot_estimate takes an Estimate, not a {type(estimate).__name__}. "
            "Make one with gkp_mbqc.estimate."
        )
    figure = new_figure((12, 3.7))
    budget, bill = figure.subplots(1, 2)
    _draw_budget(budget, estimate)
    _draw_bill(bill, estimate)
    subject = size_text(estimate.resource) if estimate.logical is None else subject_text(estimate)
    default = (
        f"{subject} at {light_text(estimate)}: "
        f"{estimate.architecture.size_name} {estimate.level} of the {estimate.short_label} protocol"
    )
    text = default if title is None else title
    figure.suptitle(text, x=0.005, ha="left", size=13, parse_math=False)
    return figure


def _draw_budget(ax: Axes, estimate: Estimate) -> None:
    faults = [item.failure for item in estimate.budget.values()]
    shares = [fault / (sum(faults) or 1) for fault in faults]
    hatch = "///" if estimate.extrapolated else ""
    ax.barh(range(len(shares)), shares, 0.55, color=VERMILION, hatch=hatch, ec="white", lw=0)
    for row, (share, fault) in enumerate(zip(shares, faults, strict=True)):
        _write(ax, share, row, f"{fault:.2g}")
    ax.set_xlim(0, 1.28 * (max(shares) or 1))
    ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    _name_rows(ax, [source_label(source, estimate) for source in estimate.budget])
    ax.set_xlabel("Share of the logical faults (labels: the mean in one run)")
    verdict = f"{estimate.allowed_failure:g} allowed"
    if not estimate.meets_target:
        verdict += ": NOT MET"
    kind = "Extrapolated, with a range of" if estimate.extrapolated else "95% interval:"
    note = f"{kind} {estimate.failure_low:.2g} to {estimate.failure_high:.2g}."
    if estimate.noise.magic is None and estimate.logical is None:
        ratio = estimate.noise.magic_ratio
        note += f"\nMagic states are assumed to fail at {ratio:g} times a gate's rate."
    heading(ax, f"Failure {estimate.failure:.2g} ({verdict})", note=note)


def _draw_bill(ax: Axes, estimate: Estimate) -> None:
    plain_states = estimate.architecture.state_name.replace("|0>", r"GKP $|0\rangle$ states")
    rows = {
        "Vertices": (math.log10(estimate.resource.num_vertices), MID_GREY),
        plain_states: (estimate.log10_zero_states, BLUE),
        r"GKP $|\pi/8\rangle$ states": (estimate.log10_magic_states, BLUE),
        "Homodyne readouts": (estimate.log10_readouts, MID_GREY),
    }
    if estimate.logical is not None:
        del rows["Vertices"]
    exponents = [max(exponent, 0) for exponent, _ in rows.values()]
    ax.barh(range(len(rows)), exponents, 0.55, color=[color for _, color in rows.values()])
    for row, (exponent, _) in enumerate(rows.values()):
        _write(ax, exponents[row], row, count_text(exponent))
    ax.set_xlim(0, 1.28 * max(exponents))
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    ax.xaxis.set_major_formatter(FuncFormatter(power_of_ten))
    _name_rows(ax, list(rows))
    ax.set_xlabel("Count")
    heading(ax, "The bill for one run", note="States and readouts are means,\ndiscards included.")


def _write(ax: Axes, x: float, row: float, text: str) -> None:
    ax.annotate(text, (x, row), (6, 0), "data", "offset points", va="center", size=9)


def _name_rows(ax: Axes, names: Sequence[str]) -> None:
    ax.set_yticks(range(len(names)), names)
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)
    style_chart(ax)
    ax.grid(False, axis="y")
