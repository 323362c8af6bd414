"""The estimates of a backend or a simulator, whose defaults are the options that it runs with."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from gkp_mbqc.circuit import Circuit
from gkp_mbqc.machine.hardware import as_hardware
from gkp_mbqc.pattern import CompileOptions
from gkp_mbqc.studies.estimation._request import Request
from gkp_mbqc.studies.estimation._subject import SHAPE_OPTIONS, subject_of
from gkp_mbqc.studies.estimation.comparison import compare
from gkp_mbqc.studies.estimation.comparison_report import Comparison
from gkp_mbqc.studies.estimation.estimator import estimate, estimate_for
from gkp_mbqc.studies.estimation.options import DEFAULT_PROTOCOL
from gkp_mbqc.studies.estimation.report import Estimate
from gkp_mbqc.studies.running._cheapest import cheapest_request, running_requests
from gkp_mbqc.studies.running.defaults import OpenDesign
from gkp_mbqc.studies.running.options import NoiseOptions


def estimate_beside(
    own: NoiseOptions,
    owner: str,
    circuit: Circuit,
    compiling: CompileOptions,
    options: Mapping[str, Any],
) -> Estimate:
    """`estimate`, with `own` options for those that are left out. `owner` names their holder."""
    inspect.signature(estimate).bind(circuit, **options)
    arguments = _with_own(own, options)
    protocol, is_fixed = options.get("protocol") or own.protocol, options.get("level") is not None
    runs_as = replace(own, level=options["level"]) if is_fixed else own
    arguments |= runs_as.compiling(compiling).to_dict()
    if protocol is None and runs_as.chooses_level and (rivals := running_requests(arguments)):
        subject = subject_of(circuit, arguments, rivals[0])
        protocol = (cheapest_request(rivals, subject) or rivals[0]).tables[0].label
        return estimate_for(Request.among(arguments | {"protocol": protocol}), subject)
    request = Request.among(arguments | {"protocol": protocol or DEFAULT_PROTOCOL})
    if not request.bills_resource:
        arguments |= dict.fromkeys(SHAPE_OPTIONS)
    found = estimate_for(request, subject_of(circuit, arguments, request))
    if own.db is None or is_fixed or own.chooses_level or not request.bills_resource:
        return found
    return _beside_own_level(found, own.level, owner)


def comparison_beside(
    own: NoiseOptions, circuit: Circuit, compiling: CompileOptions, options: Mapping[str, Any]
) -> Comparison:
    """`compare`, on the machine of `own` options, and in the design if one was named."""
    named = compiling.to_dict()
    if isinstance(compiling.design, OpenDesign) and compiling.network is None:
        del named["design"]
    return compare(circuit, **named, **_with_own(own, options))


def _with_own(own: NoiseOptions, options: Mapping[str, Any]) -> dict[str, Any]:
    defaults: dict[str, Any] = {"machine": own.machine, "calibration": own.calibration}
    if as_hardware(own.hardware).losses:
        defaults["hardware"] = own.hardware
    squeezing_db = options.get("squeezing_db")
    light = {"squeezing_db": own.squeezing_db if squeezing_db is None else squeezing_db}
    return {**defaults, **options, **light}


def _beside_own_level(found: Estimate, level: int, owner: str) -> Estimate:
    """Say so if the level that a noisy backend or simulator runs at is not the one costed."""
    if level == found.level:
        return found
    advice = (
        f"The {owner}'s own level, {level}, was not used: the estimate chose level {found.level}. "
        f"To cost level {level}, give level={level}."
    )
    return replace(found, advice=(advice, *found.advice))
