"""What a single run and a scan both say of their noise."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from gkp_mbqc._quantities import duration_text
from gkp_mbqc.cli._output import tell

if TYPE_CHECKING:
    from gkp_mbqc.machine import Machine
    from gkp_mbqc.pattern import Pattern
    from gkp_mbqc.studies.running.options import ChosenNoise


@contextmanager
def announced(runs: Sequence[ChosenNoise], pattern: Pattern, shots: int) -> Iterator[None]:
    """Before the runs, say what was chosen for them, and how long they will take together."""
    from gkp_mbqc.simulation import LongRunWarning

    for note in notes_of(runs):
        tell(note)
    for chosen in runs:
        chosen.warn_of_rates()
    forecasts = [forecast_of(chosen, pattern, shots) for chosen in runs]
    if seconds := sum(forecast or 0 for forecast in forecasts):
        tell(f"Simulating the blocks will take about {duration_text(max(seconds, 1))}.")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LongRunWarning)
        yield


def forecast_of(chosen: ChosenNoise, pattern: Pattern, shots: int) -> float | None:
    """The seconds that a run should take, if its model can tell. Too large a run is refused."""
    from gkp_mbqc.pattern.program import program_of

    if chosen.noise is None:
        return None
    chosen.noise.check_size(program_of(pattern), shots)
    return chosen.noise.forecast_seconds(program_of(pattern), shots)


def notes_of(runs: Iterable[ChosenNoise]) -> list[str]:
    """Each of their notes, once."""
    return list(dict.fromkeys(note for chosen in runs for note in chosen.notes))


def machine_keys(machine: Machine, notes: Iterable[str]) -> dict[str, Any]:
    """The keys of the JSON that describe the machine."""
    hardware = machine.hardware.to_dict()
    return {"hardware": hardware, "machine": machine.to_dict(), "notes": list(notes)}


def model_keys(chosen: ChosenNoise, feed_forward: bool) -> dict[str, Any]:
    """The keys of the JSON's `noise` that name the model."""
    if chosen.simulate_blocks:
        return {"protocol": chosen.protocol, "simulate_blocks": True}
    if chosen.protocol:
        return {"protocol": chosen.protocol}
    return {"protocol": None, "feed_forward": feed_forward}
