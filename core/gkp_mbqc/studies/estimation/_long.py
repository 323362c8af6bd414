"""What an estimate costs for a circuit: its footprint, or a range if it is too long to compile."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from gkp_mbqc._memory import collector_paused
from gkp_mbqc.circuit.circuit import Circuit, TooLongError
from gkp_mbqc.pattern.compiler import Footprints, footprint_with, footprints_with, with_sure_stores
from gkp_mbqc.pattern.extrapolation import Extrapolation
from gkp_mbqc.pattern.footprint import Footprint
from gkp_mbqc.pattern.options import CompileOptions
from gkp_mbqc.studies.estimation._layers import Modelled, Spread

_RANGE_NOTE = "The ranges of the states and the failure include that of the layers."


@collector_paused()
def circuit_subject(circuit: Circuit, options: CompileOptions) -> Footprints | Modelled:
    """A circuit that can be compiled is counted exactly."""
    with suppress(TooLongError):
        return footprints_with(circuit, options)
    samples = Extrapolation(circuit, options.epsilon)
    asked = cheapest = Spread(*samples.footprints(options))
    # A search for stores takes longer than all the rest, which is too much for mere advice.
    searched = options.stores is not None
    best = options.cheapest() if searched else replace(options.cheapest(), stores=None)
    if options != best:
        cheapest = Spread(*samples.footprints(best))
    if not searched:
        cheapest = Spread(*map(with_sure_stores, cheapest))
    if not samples.notes:
        return Footprints(asked.central, cheapest.central, searched=searched)
    return Modelled(None, asked, cheapest, (*samples.notes, _RANGE_NOTE), searched=searched)


@collector_paused()
def counted_circuit(circuit: Circuit, options: CompileOptions) -> Footprint | Modelled:
    """For an architecture that takes only logical counts. Full layers have the fewest rounds."""
    plain = CompileOptions("compact", schedule=options.schedule, epsilon=options.epsilon)
    with suppress(TooLongError):
        return footprint_with(circuit, plain)
    samples = Extrapolation(circuit, options.epsilon)
    spread = Spread(*samples.footprints(plain))
    return Modelled(None, spread, spread, samples.notes) if samples.notes else spread.central
