"""The phrases that an estimate's reports, a comparison and their pictures share."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from gkp_mbqc._quantities import (
    count_text,
    duration_text,
    least_duration_text,
    rough_text,
    whole_text,
)
from gkp_mbqc.resource.state import ResourceState, design_text

if TYPE_CHECKING:
    from gkp_mbqc.studies.estimation.parts import Parts
    from gkp_mbqc.studies.estimation.report import Estimate
    from gkp_mbqc.studies.estimation.runtime import Runtime

WIDTH = 100
EXTRAPOLATED = "The rates lie past those measured, so a range is no confidence interval."

_SOURCE_LABELS = {
    "vertices": "Vertices, made and read",
    "edges": "CZ edges",
    "ccz_gates": "CCZ states, less their magic",
    "distilled_ccz": "CCZ states that gates use",
    "magic_states": "Magic states",
}


def waiting_name(estimate: Estimate) -> str:
    """What waits between its steps, and may have to be refreshed."""
    return "wires" if estimate.logical is None else "qubits"


def source_label(source: str, estimate: Estimate) -> str:
    """What a term of the failure budget is called in a report."""
    if source == "refreshes":
        return f"Refreshing waiting {waiting_name(estimate)}"
    return _SOURCE_LABELS.get(source, source.replace("_", " ").capitalize())


def shares_of(faults: Mapping[str, float]) -> dict[str, float]:
    """Each term's share of a failure budget."""
    total = sum(faults.values()) or 1
    return {source: mean / total for source, mean in faults.items()}


def whose_threshold(estimate: Estimate) -> str:
    """Such as ` of practical`, if the threshold was measured on another protocol."""
    if estimate.threshold_of in ("", estimate.protocol):
        return ""
    return f" of {estimate.threshold_of}"


def light_text(estimate: Estimate) -> str:
    """The squeezing, and whether it is the only noise."""
    squeezing = f"{estimate.squeezing_db:g} dB"
    if estimate.machine.asymmetry_db:
        source = estimate.machine.source_at(estimate.squeezing_db)
        squeezing = f"{source.q_db:g} dB in q and {source.p_db:g} dB in p"
    if set(estimate.machine.beyond_loss) - {"wait_loss", "asymmetry_db"}:
        return f"{squeezing} on this machine"
    return f"{squeezing} with loss" if estimate.hardware.losses else squeezing


def size_text(estimate: Estimate) -> str:
    """Such as `level 2` or `distance 15`."""
    return f"{estimate.architecture.size_name} {estimate.level}"


def choice_text(estimate: Estimate) -> str:
    """Such as `level 2 of passive`."""
    return f"{size_text(estimate)} of {estimate.short_label}"


def states_text(estimate: Estimate) -> str:
    ends = (estimate.log10_states_low, estimate.log10_states_high)
    return ranged(count_text, estimate.log10_states, ends)


def failure_text(estimate: Estimate) -> str:
    return f"{estimate.failure:.2g} [{estimate.failure_low:.2g}, {estimate.failure_high:.2g}]"


def time_text(run: Runtime) -> Callable[[float], str]:
    """A time that no more sources can shorten is rounded up, so that it may be asked for."""
    return duration_text if run.limited_by == "sources" else least_duration_text


def subject_text(estimate: Estimate) -> str:
    """What was billed: a resource, or else logical counts."""
    if (counts := estimate.logical) is None:
        return design_text(estimate.resource)
    return counts_text(counts.qubits, counts.toffolis, counts.t_gates)


def counts_text(qubits: int, toffolis: int, t_gates: int, rotations: int = 0) -> str:
    """Such as `10 qubits and 100 Toffolis`."""
    kinds = {"qubit": qubits, "Toffoli": toffolis, "T gate": t_gates, "rotation": rotations}
    return listed([counted(whole_text(count), kind) for kind, count in kinds.items() if count])


def shape_text(resource: ResourceState) -> str:
    """Such as `4 wires and 9 layers`."""
    wires, layers = whole_text(resource.wires), whole_text(resource.layers)
    return f"{counted(wires, 'wire')} and {counted(layers, 'layer')}"


def parts_text(parts: Parts) -> str:
    """The parts that a machine has, apart from its sources."""
    kinds = {
        "herald": parts.heralds,
        "squeezer": parts.squeezers,
        "beam splitter": parts.beam_splitters,
        "switch": parts.switches + parts.herald_switches,
        "detector": parts.detectors,
    }
    counts = [counted(rough_text(count), kind) for kind, count in kinds.items() if count]
    return listed([*counts, f"{length_text(parts.fibre_km)} of fibre"])


def length_text(km: float) -> str:
    """To two digits."""
    rounded = float(f"{km:.2g}")
    return f"{rounded:,g} km"


def ideal_parts_text(estimate: Estimate) -> str | None:
    """Such as `Gates and waits are taken as ideal`, of the parts that its architecture has."""
    machine, lacks = estimate.machine, estimate.architecture.lacks
    is_ideal = {
        "gates": machine.ancilla_squeezing_db is None and "ancilla_squeezing_db" not in lacks,
        "switches": machine.bank_size is None and "bank" not in lacks,
        "waits": not machine.wait_loss,
    }
    parts = [part for part, ideal in is_ideal.items() if ideal]
    return f"{listed(parts).capitalize()} are taken as ideal" if parts else None


def listed(words: Sequence[str]) -> str:
    """Such as `a, b and c`."""
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def ranged(text: Callable[[Any], str], value: float, ends: Sequence[float] | None) -> str:
    """A figure, and its range unless that reads the same."""
    low, high = (text(e) if math.isfinite(e) else "no bound" for e in ends or (value, value))
    return low if low == high == text(value) else f"{text(value)} [{low}, {high}]"


def counted(number: str, noun: str) -> str:
    plural = f"{noun}es" if noun.endswith("ch") else f"{noun}s"
    return f"{number} {noun if number == '1' else plural}"
