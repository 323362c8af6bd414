"""The whole of an estimate: every figure, the failure budget and every assumption."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from gkp_mbqc._html import html_table
from gkp_mbqc._quantities import (
    count_text,
    duration_text,
    least_count_text,
    least_duration_text,
    most_percent_text,
    rough_text,
    whole_text,
)
from gkp_mbqc.machine.fibre import FIBRE_KM_PER_SECOND
from gkp_mbqc.resource.state import design_text
from gkp_mbqc.studies.estimation._summary import answer_of
from gkp_mbqc.studies.estimation._text import (
    WIDTH,
    length_text,
    ranged,
    shares_of,
    source_label,
    states_text,
    waiting_name,
    whose_threshold,
)
from gkp_mbqc.studies.estimation.parts import Parts

if TYPE_CHECKING:
    from gkp_mbqc.studies.estimation.report import Estimate, LossLimit

_Rows = list[tuple[str, str]]


def explanation_text(estimate: Estimate) -> str:
    sections = _sections(estimate)
    width = max(len(name) for rows in sections.values() for name, _ in rows)
    blocks = [
        "\n".join([title, *(f"  {name:{width}}  {value}" for name, value in rows)])
        for title, rows in sections.items()
    ]
    notes = [
        textwrap.fill(note, WIDTH, initial_indent="  - ", subsequent_indent="    ")
        for note in estimate.notes
    ]
    answer = "\n".join(textwrap.fill(sentence, WIDTH) for sentence in answer_of(estimate))
    advice = [textwrap.fill(one, WIDTH) for one in estimate.advice if one not in estimate.caveats]
    return "\n\n".join([answer, *advice, *blocks, "\n".join(["Notes", *notes])])


def explanation_html(estimate: Estimate) -> str:
    tables = [html_table(title, rows) for title, rows in _sections(estimate).items()]
    return "".join([*tables, html_table("Notes", [], note=" ".join(estimate.notes))])


def _sections(estimate: Estimate) -> dict[str, _Rows]:
    architecture = estimate.architecture
    # A model's counts have two sound digits, and a circuit's have all of theirs.
    is_exact = estimate.layers_range is None and estimate.logical is None
    text: Callable[[int], str] = "{:,}".format if is_exact else whole_text
    sections = {
        "Estimate": [
            ("Protocol", architecture.description),
            ("Squeezing", f"{estimate.squeezing_db:g} dB"),
            *_hardware_rows(estimate),
            (f"Threshold{whose_threshold(estimate)}", str(estimate.threshold)),
            (architecture.size_name.capitalize(), str(estimate.level)),
            ("Post-selection", architecture.post_selection(estimate.level, estimate.machine)),
        ],
        f"Resource ({design_text(estimate.resource)})": _resource_rows(estimate, text),
        "Logical counts": _logical_rows(estimate),
        "One run, discards included": [
            ("GKP states", states_text(estimate)),
            (f"  {architecture.state_name}", count_text(estimate.log10_zero_states)),
            ("  |pi/8>", count_text(estimate.log10_magic_states)),
            ("Homodyne readouts", count_text(estimate.log10_readouts)),
            *_ancilla_rows(estimate),
        ],
        "Machine": _machine_rows(estimate),
        "Parts that keep pace with the sources": _part_rows(estimate.parts),
        "Loss budget: the most that each part may lose": [
            (part.capitalize(), _limit_text(estimate, part, limit))
            for part, limit in (estimate.loss_budget or {}).items()
        ],
        "Failure budget": list(_budget_rows(estimate, text)),
    }
    return {title: rows for title, rows in sections.items() if rows}


def _resource_rows(estimate: Estimate, text: Callable[[int], str]) -> _Rows:
    if estimate.logical is not None:
        return []
    counts, resource = estimate.resources, estimate.resource
    bare_rounds = "" if "qubits" in counts else " at most, with no classical conditions"
    layers = ranged(text, resource.layers, estimate.layers_range)
    return [
        ("Wires x layers", f"{resource.wires:,} x {layers}"),
        ("Vertices", text(counts["vertices"])),
        ("Hyperedges", f"{text(counts['hyperedges'])}, of which {text(counts['ccz'])} are CCZ"),
        ("Measurement rounds", text(counts["rounds"]) + bare_rounds),
    ]


def _logical_rows(estimate: Estimate) -> _Rows:
    if (counts := estimate.logical) is None:
        return []
    names = ("Qubits", "Toffolis", "T gates", "CNOTs", "Measurement rounds")
    return [(name, whole_text(n)) for name, n in zip(names, counts, strict=True) if n is not None]


def _budget_rows(estimate: Estimate, text: Callable[[int], str]) -> Iterator[tuple[str, str]]:
    central = shares_of({source: item.failure for source, item in estimate.budget.items()})
    upper = shares_of(estimate.budget_high)
    for source, item in estimate.budget.items():
        shares = f"{central[source]:4.0%}, and {upper.get(source, 0):4.0%} of the upper end"
        sites = f"({text(item.sites)} at {item.rate:.2g})"
        yield source_label(source, estimate), f"{item.failure:<8.2g} {shares}  {sites}"


def _limit_text(estimate: Estimate, part: str, limit: LossLimit) -> str:
    text = f"{most_percent_text(limit.alone)} alone"
    if math.isinf(limit.log10_states):
        return f"{text}; the other parts fail without it"
    if estimate.hardware.losses.keys() - {part}:
        text += f", {most_percent_text(limit.with_others)} with the others"
    if estimate.meets_target:
        text = f"{most_percent_text(limit.same_choice)} at this bill. At any: {text}"
    size = f"{estimate.architecture.size_name} {limit.level}"
    return f"{text} ({size}, {count_text(limit.log10_states)} states)"


def _hardware_rows(estimate: Estimate) -> Iterator[tuple[str, str]]:
    machine = estimate.machine
    if machine.source_parts:
        yield "Source", str(machine.source_at(estimate.squeezing_db))
    if machine.herald_probability < 1:
        tree = machine.multiplexer
        yield (
            "Heralds of a source",
            f"{whole_text(tree.heralds)}; none fires with chance {tree.empty:.2g}",
        )
        yield "Their multiplexer", f"{tree.stages} stages, which lose {100 * tree.loss:.3g}%"
    if estimate.hardware.losses:
        yield "Hardware", str(estimate.hardware)
    if machine.ancilla_squeezing_db is not None:
        yield "Ancillas of inline gates", f"{machine.ancilla_squeezing_db:g} dB"
    if machine.phase_noise:
        yield "Phase noise", f"{machine.phase_noise:.3g} rad"
    if machine.bank_size is not None:
        yield "Bank", f"{machine.bank_size} tries, through {machine.switch_stages} stages"


def _machine_rows(estimate: Estimate) -> _Rows:
    if (run := estimate.runtime) is None:
        return []
    reaction = duration_text(run.reaction_seconds) if run.reaction_seconds else "none"
    shortest = ranged(least_duration_text, run.shortest_seconds, run.shortest_range)
    mean, longest = duration_text(run.wait_seconds), duration_text(run.longest_wait_seconds)
    rows = [
        ("Reaction time", reaction),
        ("Shortest run", f"{shortest}, from {least_count_text(run.useful_sources)} sources"),
        ("Modes in delay lines", rough_text(run.delay_modes)),
    ]
    if estimate.logical is None:
        rows.append(("Wait between a wire's vertices", f"{mean} on average, and at most {longest}"))
    else:
        rows.append(("Longest wait of a mode", longest))
    if run.fewest_sources is not None and run.fewest_sources < run.sources:
        fewest = least_count_text(run.fewest_sources)
        rows.append(("Fewest sources that work", f"{fewest}, at a larger bill and time"))
    if run.refreshes:
        rows.append((f"Refreshes of waiting {waiting_name(estimate)}", rough_text(run.refreshes)))
    return rows


def _ancilla_rows(estimate: Estimate) -> Iterator[tuple[str, str]]:
    if estimate.log10_ancillas is not None and math.isfinite(estimate.log10_ancillas):
        yield "Squeezed ancillas", count_text(estimate.log10_ancillas)


def _part_rows(parts: Parts | None) -> _Rows:
    if parts is None:
        return []
    delay = parts.longest_delay_seconds
    length = length_text(delay * FIBRE_KM_PER_SECOND)
    heralded = [
        ("Heralds", rough_text(parts.heralds)),
        ("Switches of multiplexers", rough_text(parts.herald_switches)),
    ]
    return [
        ("Sources", rough_text(parts.sources)),
        *(heralded if parts.heralds else []),
        ("Squeezers", rough_text(parts.squeezers)),
        ("Beam splitters", rough_text(parts.beam_splitters)),
        ("Inline gates", rough_text(parts.inline_gates)),
        ("Two-way switches", rough_text(parts.switches)),
        ("Homodyne detectors", rough_text(parts.detectors)),
        ("Fibre", length_text(parts.fibre_km)),
        ("Longest delay", f"{duration_text(delay)}, or {length}"),
        ("Readouts to decode", f"{rough_text(parts.readouts_per_second)} a second"),
    ]
