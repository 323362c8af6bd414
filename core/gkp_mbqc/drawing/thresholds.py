"""Pictures of sweeps: failure against squeezing, and squeezing against cost."""

from __future__ import annotations

import math
import re
import zlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from gkp_mbqc.drawing._style import (
    BLACK,
    COLORS,
    GREY,
    key,
    new_axes,
    plain_text,
    power_of_ten,
    series_style,
    style_chart,
)
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.model import optics_text
from gkp_mbqc.fault_tolerance.protocols.protocol import short_label
from gkp_mbqc.studies import (
    Crossing,
    FailureRate,
    Requirement,
    Sweep,
    fit_threshold,
    squeezing_needed,
)

_REFERENCE_DASHES = (":", "-.", (0, (5, 2, 1, 2, 1, 2)))
_NUMBER_OFFSETS = ((9, 8), (-9, -8), (9, -8), (-9, 8))
_CLEAR_POINTS = 12
_HALF_FILLED: dict[str, Any] = {"fillstyle": "bottom", "markerfacecoloralt": "white"}

_LONG_VALUE = re.compile(r"=[^,\s]{60,}")  # A user's code or encoder, shown by its checksum.


def plot_threshold(
    sweep: Sweep,
    *,
    postselected: bool = False,
    references: Mapping[str, float] | None = None,
    title: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Failure rate against squeezing, a curve for each level or distance, and the threshold.

    Bars are 95% intervals. A point with no failures is drawn at its upper bound as a downward
    triangle, and one whose population collapsed is drawn hollow. One that was split is half filled.

    Args:
        sweep: What `threshold_sweep` or `read_sweep` returned.
        postselected: Draw the post-selected rate instead of the online one.
        references: Squeezings in dB to mark, by label, such as published thresholds.
        title: Replaces the protocol's name.
        ax: Axes to draw on. By default there is a new figure.

    Raises:
        GKPMBQCError: `sweep` is something else, or holds no such rates.
    """
    _check_sweep(sweep)
    curves: dict[int, list[tuple[float, FailureRate]]] = {}
    for point in sorted(sweep.points, key=lambda point: (point.level, point.squeezing_db)):
        if (rate := point.failure_rate(postselected)) is not None:
            curves.setdefault(point.level, []).append((point.squeezing_db, rate))
    kind = "post-selected" if postselected else "online"
    if not curves:
        raise GKPMBQCError(f"The sweep holds no {kind} failure rates to draw. Run it for longer.")
    figure, ax = new_axes(ax, size=(8.0, 4.8))
    ax.set_yscale("log")
    size_name = sweep.architecture.size_name
    # A level keeps its colour in every picture. Distances are too many for that.
    places = {size: size if size_name == "level" else k for k, size in enumerate(curves, 1)}
    handles = [_draw_curve(ax, f"{size_name} {n}", places[n], curves[n]) for n in curves]
    rates = [rate for curve in curves.values() for _, rate in curve]
    if any(rate.rate == 0 for rate in rates):
        cause = "out of reach" if any(rate.reason for rate in rates) else "no failures"
        handles.append(key(f"{cause}:\nupper bound", color=GREY, marker="v", linestyle=""))
    if any(rate.rate and rate.method == "split" for rate in rates):
        handles.append(key("by splitting", color=GREY, marker="o", linestyle="", **_HALF_FILLED))
    if any(rate.collapsed for rate in rates):
        hollow = {"marker": "o", "markerfacecolor": "white", "linestyle": ""}
        handles.append(key("collapsed\npopulation", color=GREY, **hollow))
    crossing = sweep.threshold
    if postselected:
        crossing = fit_threshold(sweep.points, postselected=True, size_name=size_name)
    handles.append(_draw_crossing(ax, crossing))
    for index, (label, db) in enumerate((references or {}).items()):
        style: dict[str, Any] = {
            "color": GREY,
            "linestyle": _REFERENCE_DASHES[index % len(_REFERENCE_DASHES)],
            "linewidth": 1.2,
        }
        ax.axvline(db, **style)
        handles.append(key(plain_text(label), **style))
    ax.autoscale(axis="x")  # Or a reference just past the points would hide under the axis.
    # A wide interval's lower end would squash every curve into the top of the chart.
    drawn = [rate.rate or rate.high for rate in rates]
    ax.set_ylim(min(drawn) / 5, min(1.5 * max(rate.high for rate in rates), 1.15))
    ax.set_xlabel("Squeezing (dB)")
    ax.set_ylabel(f"{kind.capitalize()} failure rate of {_trial(sweep)}")
    _finish(ax, f"Protocol: {_name(sweep)}" if title is None else title, handles)
    return figure


def _draw_curve(
    ax: Axes, label: str, place: int, curve: Sequence[tuple[float, FailureRate]]
) -> Line2D:
    style = series_style(place - 1 if place else COLORS.index(BLACK))
    color = style["color"]
    line = [rate.rate if rate.rate and not rate.collapsed else math.nan for _, rate in curve]
    ax.plot([db for db, _ in curve], line, color=color, linewidth=1.4)
    for index, (db, rate) in enumerate(curve):
        face = "white" if rate.collapsed else color
        if rate.rate:
            bar = [[rate.rate - rate.low], [rate.high - rate.rate]]
            marks = {**style, **(_HALF_FILLED if rate.method == "split" else {})}
            ax.errorbar(db, rate.rate, bar, capsize=2.5, lw=1, ms=5.5, mfc=face, **marks)
            continue
        # Curves with equal shots have equal bounds: nest their triangles so that each shows.
        size = 6 + 1.2 * max(6 - place, 0)
        ax.plot(db, rate.high, "v", color=color, mfc=face, ms=size, zorder=2 + place / 100)
        if index and line[index - 1] > rate.high:
            ax.plot([curve[index - 1][0], db], [line[index - 1], rate.high], ":", color=color)
    return key(label, **style)


def _draw_crossing(ax: Axes, crossing: Crossing) -> Line2D:
    db, low, high = crossing.squeezing_db, crossing.low, crossing.high
    if db is None or low is None or high is None or crossing.levels is None:
        label = "no crossing found"
        if low is not None and crossing.levels:
            lower, higher = crossing.levels
            label = f"{crossing.size_name} {higher} is still worse\nthan {lower} at {low:g} dB"
        return key(label, linestyle="")
    style: dict[str, Any] = {"color": BLACK, "linestyle": "--", "linewidth": 1.1}
    ax.axvspan(low, high, color=BLACK, alpha=0.09, linewidth=0)
    ax.axvline(db, **style)
    lower, higher = crossing.levels
    label = f"{crossing.size_name}s {lower} and {higher}\ncross at {db:.2f} dB"
    label += f"\n[{low:.2f}, {high:.2f}]"
    if crossing.provisional:
        label += "\nboth post-select: the\nthreshold may be higher"
    return key(label, **style)


def plot_tradeoff(
    sweeps: Mapping[str, Sweep] | Iterable[Sweep],
    failure: float,
    *,
    title: str | None = None,
    ax: Axes | None = None,
) -> Figure:
    """The squeezing that reaches a failure rate, against the GKP states for one trial.

    Each protocol has a curve, and each level a numbered point on it, from `squeezing_needed`.
    Nothing is extrapolated: the legend names any protocol whose sweep never meets the rate.

    Args:
        sweeps: A sweep for each protocol, all of one test. A mapping gives them your own labels.
        failure: The online failure rate of one trial, such as a logical gate.
        title: Replaces the default title.
        ax: Axes to draw on. By default there is a new figure.

    Raises:
        GKPMBQCError: The sweeps differ in their test, or no level of any has points on both sides
            of `failure`.
    """
    if not isinstance(sweeps, Iterable):
        raise GKPMBQCError(f"Give a list of sweeps, not a {type(sweeps).__name__}.")
    labelled = (
        [(label, _check_sweep(sweep)) for label, sweep in sweeps.items()]
        if isinstance(sweeps, Mapping)
        else [(_name(sweep), sweep) for sweep in map(_check_sweep, sweeps)]
    )
    if len(tests := sorted({sweep.test for _, sweep in labelled})) > 1:
        raise GKPMBQCError(
            f"The sweeps are of different tests ({', '.join(tests)}), whose rates and costs count "
            "different things. Draw each test on its own."
        )
    curves = [
        (label, [n for n in squeezing_needed(one.points, failure) if math.isfinite(n.log10_states)])
        for label, one in labelled
    ]
    needs = [need for _, curve in curves for need in curve]
    size_names = dict.fromkeys(sweep.architecture.size_name for _, sweep in labelled)
    if not needs:
        raise GKPMBQCError(
            f"No {' or '.join(size_names) or 'sweep'} has points on both sides of a failure rate "
            f"of {failure:g}. Choose another rate, or sweep a wider range with more shots."
        )
    figure, ax = new_axes(ax, size=(8.0, 4.8))
    handles = [_draw_protocol(ax, index, *curve) for index, curve in enumerate(curves)]
    if any(need.upper_bound for need in needs):
        handles.append(key("upper bound", color=GREY, marker="v", linestyle=""))
    plurals = " or ".join(f"{name}s" for name in size_names)
    handles.append(key(f"numbers are {plurals}", linestyle=""))
    _label_costs(ax, [need.log10_states for need in needs], [sweep for _, sweep in labelled])
    ax.set_ylabel("Squeezing needed (dB)")
    ax.margins(0.08)
    _number_levels(ax, [curve for _, curve in curves])
    default = f"Reaching an online failure rate of {failure:g}"
    _finish(ax, default if title is None else title, handles)
    return figure


def _check_sweep(value: object) -> Sweep:
    if not isinstance(value, Sweep):
        raise GKPMBQCError(
            f"Give a Sweep, not a {type(value).__name__}. "
            "Make one with threshold_sweep, or open its file with read_sweep."
        )
    return value


def _trial(sweep: Sweep) -> str:
    return sweep.architecture.tests.get(sweep.test, f"the {sweep.test} test")


def _name(sweep: Sweep) -> str:
    name = short_label(sweep.architecture.label).replace(",", ", ")
    name = _LONG_VALUE.sub(lambda value: f"={zlib.crc32(value[0].encode()):08x}", name)
    return name if sweep.machine.is_ideal else f"{name}, {optics_text(sweep.machine)}"


def _draw_protocol(ax: Axes, index: int, label: str, curve: Sequence[Requirement]) -> Line2D:
    style = series_style(index)
    costs = [need.log10_states for need in curve]
    ax.plot(costs, [need.squeezing_db for need in curve], color=style["color"], linewidth=1.4)
    for cost, need in zip(costs, curve, strict=True):
        db = need.squeezing_db
        if need.upper_bound:
            ax.plot(cost, db, "v", color=style["color"], markersize=9)
        else:
            ax.plot(cost, db, markersize=6, **style)
            # An end that the sweep did not reach is drawn as an arrow.
            for end, open_end in ((need.low, -0.25), (need.high, 0.25)):
                reach = open_end if end is None else end - db
                ax.errorbar(
                    cost,
                    db,
                    [[max(-reach, 0)], [max(reach, 0)]],
                    color=style["color"],
                    linewidth=1,
                    capsize=2.5,
                    lolims=end is None and reach > 0,
                    uplims=end is None and reach < 0,
                )
    return key(plain_text(label) + ("" if curve else "\n(rate not met in range)"), **style)


def _number_levels(ax: Axes, curves: Sequence[Sequence[Requirement]]) -> None:
    """Write each level at whichever side of its point is farthest from the other marks."""
    ax.autoscale_view()
    marks = [(index, need) for index, curve in enumerate(curves) for need in curve]
    places = [(need.log10_states, need.squeezing_db) for _, need in marks]
    centres = ax.transData.transform(places) * 72 / ax.figure.dpi
    taken = [tuple(centre) for centre in centres]
    for (index, need), place, (x, y) in zip(marks, places, centres, strict=True):
        rooms = [
            min(_CLEAR_POINTS, *(math.dist((x + dx, y + dy), other) for other in taken))
            for dx, dy in _NUMBER_OFFSETS
        ]
        dx, dy = _NUMBER_OFFSETS[rooms.index(max(rooms))]
        taken.append((x + dx, y + dy))
        style = {"color": series_style(index)["color"], "ha": "center", "va": "center"}
        ax.annotate(str(need.level), place, (dx, dy), textcoords="offset points", **style)


def _label_costs(ax: Axes, exponents: Sequence[float], sweeps: Sequence[Sweep]) -> None:
    """Post-selection can cost 1e1000 states and more, so the exponent itself may need a log."""
    note = ""
    if min(exponents) > 0 and max(exponents) > 20 * min(exponents):
        ax.set_xscale("log")
        wide = max(exponents) > 1e3 * min(exponents)
        ax.xaxis.set_major_locator(LogLocator(subs=(1,) if wide else (1, 3), numticks=8))
        ax.xaxis.set_minor_formatter(NullFormatter())
        note = " (exponent on a log scale)"
    ax.xaxis.set_major_formatter(FuncFormatter(power_of_ten))
    ax.tick_params(axis="x", labelsize=12)
    is_gate = all(one.test == "gate" and one.architecture.size_name == "level" for one in sweeps)
    trials = " or ".join(dict.fromkeys(map(_trial, sweeps)))
    unit = "per logical gate" if is_gate else f"for {trials}"
    ax.set_xlabel(f"GKP states {unit}, discards included{note}")


def _finish(ax: Axes, title: str, handles: Sequence[Line2D]) -> None:
    style_chart(ax)
    ax.set_title(plain_text(title), loc="left", fontsize=11, wrap=True)
    labels = [str(handle.get_label()) for handle in handles]
    # Before 3.10, Matplotlib drops a label that starts with an underscore, so they go in after.
    blanks = [" "] * len(labels)
    legend = ax.legend(handles, blanks, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)
