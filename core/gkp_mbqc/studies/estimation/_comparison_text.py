"""How a comparison reads in a terminal and in a notebook."""

from __future__ import annotations

import math
import textwrap
from collections import defaultdict
from typing import TYPE_CHECKING

from gkp_mbqc._html import html_table
from gkp_mbqc._quantities import count_text, rough_text
from gkp_mbqc.fault_tolerance.registry import short_label
from gkp_mbqc.studies.estimation._request import FIXED_FACTORIES
from gkp_mbqc.studies.estimation._text import (
    EXTRAPOLATED,
    WIDTH,
    ideal_parts_text,
    listed,
    parts_text,
    size_text,
    states_text,
    time_text,
)

if TYPE_CHECKING:
    from gkp_mbqc.studies.estimation.comparison_report import Comparison, Row

_MORE = "--explain, or explain() in Python, gives each row's full report or reason."


def left_out_of(comparison: Comparison) -> list[str]:
    """What the bills borrow or leave out, each with the rows that it concerns."""
    concerned = defaultdict(list)
    for row in comparison.rows:
        if (found := row.estimate or row.at_least_squeezing) is None:
            continue
        sentences = list(found.caveats)
        if ideal := ideal_parts_text(found):
            sentences.append(f"{ideal}.")
        if found.extrapolated:
            sentences.append(EXTRAPOLATED)
        for sentence in sentences:
            concerned[sentence].append(_name(row))
    everyone = [_name(row) for row in comparison.rows]
    return [
        f"{'All' if names == everyone else ', '.join(names)}: {sentence}"
        for sentence, names in concerned.items()
    ]


def verdict_of(comparison: Comparison) -> str:
    working = [row for row in comparison.rows if row.meets_target]
    if not working:
        return "No architecture has a bill on this machine."
    if (cheapest := comparison.cheapest) is None:
        return "Each row has its own least squeezing, so none is ranked. Give one to rank them."
    if rivals := comparison.rivals:
        return (
            f"No clear winner: {_name(cheapest)} has the fewest states, but its range overlaps "
            f"that of {listed([_name(row) for row in rivals])}."
        )
    if len(working) == 1:
        return f"Only {_name(cheapest)} has a bill on this machine."
    verdict = f"{_name(cheapest)} wins on what is counted: its whole range is below every other."
    if unweighed := [_name(row) for row in comparison if row.protocol not in comparison.weighed]:
        return f"{verdict} That leaves out {listed(unweighed)}, which could not be weighed."
    return verdict


def comparison_text(comparison: Comparison) -> str:
    lines = []
    if left_out := left_out_of(comparison):
        lines += ["Borrowed or left out", *(_wrapped(f"  {one}", 4) for one in left_out), ""]
    rows = _in_order(comparison)
    columns, cells = _table(comparison, [row for row in rows if row.meets_target])
    widths = [max(map(len, column)) for column in zip(columns, *cells.values(), strict=True)]
    widths[0] = max(widths[0], *(len(_name(row)) for row in rows))
    indent = widths[0] + 2
    lines += [_wrapped(_caption(comparison)), "  ".join(map(str.ljust, columns, widths)).rstrip()]
    for row in rows:
        if row.meets_target:
            lines.append("  ".join(map(str.ljust, cells[row.protocol], widths)).rstrip())
        else:
            lines.append(_wrapped(f"{_name(row):{indent}}{_failure(comparison, row)}", indent))
        if row.parts is not None:
            lines.append(_wrapped(" " * indent + parts_text(row.parts), indent))
    return "\n".join([*lines, "", _wrapped(verdict_of(comparison)), _MORE])


def comparison_html(comparison: Comparison) -> str:
    rows = _in_order(comparison)
    columns, cells = _table(comparison, [row for row in rows if row.meets_target])
    table = [
        [*cells[row.protocol], parts_text(row.parts) if row.parts else ""]
        if row.meets_target
        else [_name(row), *[""] * (len(columns) - 1), _failure(comparison, row)]
        for row in rows
    ]
    left_out = html_table("Borrowed or left out", [[one] for one in left_out_of(comparison)])
    heads = [*columns, "Parts, or why it fails"]
    return left_out + html_table(_caption(comparison), table, heads, verdict_of(comparison))


def reasons_text(comparison: Comparison) -> str:
    """Each row's full report, or its full reason."""
    reports = []
    for row in _in_order(comparison):
        report = row.estimate.explain() if row.estimate else _wrapped(row.reason or "")
        reports.append(f"== {_name(row)} ==\n{report}")
    return "\n\n".join(reports)


def _in_order(comparison: Comparison) -> list[Row]:
    """The cheapest first, and then those that come nearest to working."""

    def place(row: Row) -> tuple[float, ...]:
        if row.estimate is not None:
            return 0, row.estimate.squeezing_db, row.log10_states
        return 1, row.least_squeezing_db or math.inf

    return sorted(comparison.rows, key=place)


def _caption(comparison: Comparison) -> str:
    db = comparison.machine.squeezing_db
    light = "at the least squeezing that works" if db is None else f"at {db:g} dB"
    return f"One run {light}, with a failure of at most {comparison.allowed_failure:g}"


def _table(comparison: Comparison, working: list[Row]) -> tuple[list[str], dict[str, list[str]]]:
    """The names of the columns, and the cells of each row that works."""
    has_own_db, is_timed = comparison.machine.squeezing_db is None, comparison.machine.clock_hz
    columns = ["Architecture", "Size", "GKP states [range]"]
    if has_own_db:
        columns.append("dB")
    if is_timed:
        columns += ["Sources", "Time"]
    cells = {}
    for row in working:
        found = row.estimate
        assert found is not None
        variant = "" if found.protocol == row.protocol else f" of {found.short_label}"
        cells[row.protocol] = own = [_name(row), size_text(found) + variant, states_text(found)]
        if has_own_db:
            own.append(f"{found.squeezing_db:g}")
        if (run := found.runtime) is not None:
            own += [rough_text(run.sources), time_text(run)(run.seconds)]
    return columns, cells


def _failure(comparison: Comparison, row: Row) -> str:
    sentences = [f"{row.cause}."]
    if (least := row.at_least_squeezing) is not None:
        states = count_text(least.log10_states)
        sentences.append(f"It works from {least.squeezing_db:g} dB, with {states} states.")
    elif row.protocol in comparison.weighed:
        sentences.append("No squeezing in its tables is enough.")
        if comparison.machine.magic_fault:
            sentences.append(FIXED_FACTORIES)
    if math.isfinite(row.log10_states_low):
        states = count_text(row.log10_states_low)
        sentences.append(f"At the low end of its ranges it works here, with {states}.")
    return " ".join(sentences)


def _name(row: Row) -> str:
    return short_label(row.protocol)


def _wrapped(text: str, indent: int = 0) -> str:
    return textwrap.fill(text, WIDTH, subsequent_indent=" " * indent, break_on_hyphens=False)
