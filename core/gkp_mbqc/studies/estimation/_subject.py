"""What is estimated: a circuit, an algorithm's counts or a bare resource, as footprints."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any, TypeAlias

from gkp_mbqc.circuit import Circuit
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.pattern import CompileOptions, Footprint, Pattern
from gkp_mbqc.pattern.compiler import Footprints
from gkp_mbqc.pattern.options import OPTION_NAMES
from gkp_mbqc.resource import ResourceState
from gkp_mbqc.studies.estimation._layers import Modelled, model_counts, model_layers
from gkp_mbqc.studies.estimation._long import circuit_subject, counted_circuit
from gkp_mbqc.studies.estimation._request import Request
from gkp_mbqc.studies.estimation.workload import Workload, holds_counts

Subject: TypeAlias = Pattern | Footprint | Footprints | ResourceState | Modelled

SHAPE_OPTIONS = ("design", "network", "slots", "stores")
"""The options of compiling that say which resource is built."""


def subject_of(given: object, arguments: Mapping[str, Any], request: Request) -> Subject:
    """`arguments` are those of `estimate`, with None for each that was left out."""
    named = {name: arguments[name] for name in OPTION_NAMES if arguments.get(name) is not None}
    wires, layers = arguments.get("wires"), arguments.get("layers")
    if not request.bills_resource:
        if refusal := refusal_of(given, arguments, request):
            raise GKPMBQCError(refusal)
        if shaping := [name for name in SHAPE_OPTIONS if name in named]:
            raise GKPMBQCError(
                f"The {request.tables[0].label} protocol builds no resource, so it has no "
                f"{' or '.join(shaping)}. Leave that out."
            )
        if isinstance(given, Circuit):
            return counted_circuit(given, CompileOptions.among(named))
        if holds_counts(given):
            return model_counts(Workload.of(given), CompileOptions.among(named).epsilon)
    if (wires, layers) != (None, None):
        if given is not None or wires is None or layers is None:
            raise GKPMBQCError("Give either a circuit, or both wires and layers.")
        named.pop("epsilon", None)
        if named.pop("schedule", None):
            warnings.warn(
                "--schedule does nothing for --wires and --layers. It needs a circuit or counts.",
                stacklevel=3,
            )
        return ResourceState(wires, layers, phases=arguments.get("phases", False), **named)
    if isinstance(given, Circuit):
        return circuit_subject(given, CompileOptions.among(named))
    if holds_counts(given):
        return model_layers(Workload.of(given), named)
    if not isinstance(given, Pattern | Footprint | Footprints | ResourceState | Modelled):
        raise GKPMBQCError(
            "Give a gkp_mbqc.Circuit, a Pattern, a Workload, a ResourceState, or wires and layers, "
            f"not {type(given).__name__}. For Qiskit or Cirq, use the plugin's estimate method, "
            "or its compare."
        )
    if named:
        raise GKPMBQCError(
            f"A {type(given).__name__} has its design already. Give {' and '.join(named)} where it "
            "is made."
        )
    return given


def refusal_of(given: object, arguments: Mapping[str, Any], request: Request) -> str | None:
    """Why the architecture cannot bill this kind of subject, or None if it can."""
    if request.bills_resource:
        return None
    is_sized = any(arguments.get(name) is not None for name in ("wires", "layers"))
    if is_sized or isinstance(given, ResourceState):
        reason = "wires and layers do not tell"
    elif isinstance(given, Pattern | Footprint) and given.catalysts:
        reason = "the paper design mixes with those of its catalysts"
    elif isinstance(given, Pattern) and given.schedule == "parallel":
        reason = "the parallel schedule mixes with its corrections"
    else:
        return None
    return (
        f"The {request.tables[0].label} protocol is billed by qubits and gates, which {reason}. "
        "Give a circuit, or its counts."
    )
