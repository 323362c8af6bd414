"""Opens an estimate's own backend or simulator. A framework is imported only when asked for."""

from __future__ import annotations

import pkgutil
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from gkp_mbqc._quantities import rough_text
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.machine.coverage import MachineWarning, lacks_wait

if TYPE_CHECKING:
    from gkp_mbqc.studies.estimation.report import Estimate

_RUNNERS = {"qiskit": "qiskit_gkp_mbqc:GKPMBQCBackend", "cirq": "cirq_gkp_mbqc:GKPMBQCSimulator"}


def open_runner(found: Estimate, extra: str, changes: Mapping[str, Any]) -> Any:
    """`extra` names the framework, as the installer knows it."""
    options = _options_of(found) | dict(changes)
    try:
        runner = pkgutil.resolve_name(_RUNNERS[extra])
    except ImportError as error:
        raise GKPMBQCError(
            f"This needs {extra.capitalize()}. Install gkp-mbqc with the extra [{extra}]."
        ) from error
    for note in refresh_notes(found):
        warnings.warn(note, MachineWarning, stacklevel=3)
    return runner(**options)


def refresh_notes(found: Estimate) -> tuple[str, ...]:
    """What a run lacks of its estimate."""
    if found.runtime is None or not found.runtime.refreshes:
        return ()
    return (
        f"The estimate refreshes waiting wires {rough_text(found.runtime.refreshes)} times. A run "
        "has no refreshes, so it lacks their faults.",
    )


def _options_of(found: Estimate) -> dict[str, Any]:
    found.architecture.check_runs_patterns()
    if found.asked.magic_ratio is not None:
        raise GKPMBQCError(
            "A backend or a simulator takes the measured rates of magic states. Estimate again "
            "with no magic_ratio, or run the pattern with gm.sample(pattern, noise=found.noise)."
        )
    resource, machine = found.resource, found.machine
    if lacks_wait(machine):  # The estimate counted no wait, and a run on a clock would add one.
        machine = machine.optics
    options = {
        "squeezing_db": found.squeezing_db,
        "level": found.level,
        "protocol": found.protocol,
        "machine": machine,
        "calibration": found.asked.calibration,
        "design": resource.design,
        "network": None if resource.slots else resource.comparators or resource.network,
        "slots": resource.slots,
        "stores": resource.ladder,
        "schedule": found.asked.schedule,
        "epsilon": found.asked.epsilon,
    }
    return {name: value for name, value in options.items() if value is not None}
