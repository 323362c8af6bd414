"""The parts list of a machine, from what a run does and how long it takes."""

from __future__ import annotations

import math
from dataclasses import dataclass

from gkp_mbqc.fault_tolerance.model import Operations
from gkp_mbqc.machine.fibre import FIBRE_KM_PER_SECOND
from gkp_mbqc.machine.machine import Machine
from gkp_mbqc.studies.estimation.runtime import Runtime


@dataclass(frozen=True)
class Parts:
    """What a machine is built from: its sources, and enough of the rest to keep pace with them.

    Every part handles one pulse in each tick of the clock and is never idle, so each count is a
    lower bound. Amplifiers, local oscillators and electronics are not listed.

    Attributes:
        sources: Sources of GKP states.
        squeezers: Sources of the squeezed ancillas that drive inline gates.
        beam_splitters: Those outside the detectors.
        inline_gates: CZ, CNOT and S gates. Their squeezers, beam splitters and detectors are in
            the other counts.
        switches: Two-way switches.
        detectors: Homodyne detectors, those inside inline gates included.
        fibre_km: The fibre that holds the waiting modes, with one mode for each tick of its length.
        longest_delay_seconds: The longest that any mode waits.
        readouts_per_second: The homodyne values that the decoder must take.
        heralds: The heralded generators behind all the sources. It is 0 if sources always fire.
        herald_switches: The two-way switches of their multiplexers, apart from `switches`.
    """

    sources: int
    squeezers: int
    beam_splitters: int
    inline_gates: int
    switches: int
    detectors: int
    fibre_km: float
    longest_delay_seconds: float
    readouts_per_second: float
    heralds: int = 0
    herald_switches: int = 0


def parts_of(each: Operations, run: Runtime, live_modes: int, machine: Machine) -> Parts:
    """`live_modes` are those of the wires, which are in fibre all the time."""
    states_per_second = run.sources * run.clock_hz

    def needed(uses_per_state: float) -> int:
        return math.ceil(uses_per_state * run.sources)

    awaiting_decisions = each.decision_waits * states_per_second * run.reaction_seconds
    return Parts(
        sources=run.sources,
        squeezers=needed(each.ancillas),
        beam_splitters=needed(each.beam_splitters),
        inline_gates=needed(each.inline_gates),
        switches=needed(each.switches),
        detectors=needed(each.homodynes),
        fibre_km=(live_modes + awaiting_decisions) / run.clock_hz * FIBRE_KM_PER_SECOND,
        longest_delay_seconds=run.longest_wait_seconds,
        readouts_per_second=each.decoded_readouts * states_per_second,
        heralds=run.sources * machine.multiplexer.heralds if machine.herald_probability < 1 else 0,
        herald_switches=run.sources * machine.multiplexer.switches,
    )
