"""gkp-mbqc estimate"""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gkp_mbqc.circuit.rotations import DEFAULT_EPSILON
from gkp_mbqc.cli import _options
from gkp_mbqc.cli._output import JsonOption, check_not_input, check_picture, print_json, progress
from gkp_mbqc.cli._patterns import (
    FILE_HELP,
    DesignOption,
    EpsilonOption,
    NetworkOption,
    ParamOption,
    ScheduleOption,
    SlotsOption,
    StoresOption,
    load_file,
)
from gkp_mbqc.errors import GKPMBQCError

if TYPE_CHECKING:
    from gkp_mbqc.studies import Comparison, Estimate, Sensitivity
    from gkp_mbqc.studies.estimation._request import Request
    from gkp_mbqc.studies.estimation._subject import Subject

_COUNTS, _MACHINE = "An algorithm's counts, in place of a file", _options.MACHINE_PANEL
_COUNT_FLAGS = (
    "qubits",
    "toffolis",
    "t_gates",
    "rotations",
    "depth",
    "cnots",
    "cliffords",
    "measurements",
    "runs",
)
_FILE_HELP = f"{FILE_HELP} Or the counts of Qualtran, PennyLane or qdk, saved as JSON."
# The flags that are shorter than the function's argument, which names its unit.
_ARGUMENT_OF = {
    "squeezing": "squeezing_db",
    "ancilla_squeezing": "ancilla_squeezing_db",
    "clock": "clock_hz",
    "reaction": "reaction_seconds",
    "fibre": "fibre_db_per_km",
}


def estimate(
    context: typer.Context,
    file: Annotated[str | None, typer.Argument(metavar="[FILE]", help=_FILE_HELP)] = None,
    squeezing: Annotated[
        Any,
        _options.squeezing_or_least(
            "In dB, or least to search.", show_default="the machine's, or the least that works"
        ),
    ] = None,
    failure: Annotated[
        float, _options.fraction("The allowed probability of a logical fault in one run.")
    ] = 0.01,
    protocol: Annotated[
        str,
        _options.name("practical, lean, paper, passive, surface, surface_active or a variant."),
    ] = "practical",
    level: Annotated[
        int | None,
        _options.count("Fix the level, or the distance.", show_default="the cheapest that works"),
    ] = None,
    conservative: Annotated[
        bool,
        typer.Option(
            "--conservative/--central", help="Choose by the upper end of each rate, or its centre."
        ),
    ] = True,
    magic_ratio: Annotated[
        float | None,
        _options.real(
            "Assume a magic state fails this many times as often as a gate.",
            show_default="its measured rate",
        ),
    ] = None,
    wires: Annotated[int | None, _options.count("With --layers, in place of a file.")] = None,
    layers: Annotated[int | None, _options.count("With --wires, in place of a file.")] = None,
    phases: Annotated[
        bool, typer.Option("--phases", help="With --wires: the compact design's S and T vertices.")
    ] = False,
    qubits: Annotated[int | None, _options.count("Logical qubits, with ancillas.", _COUNTS)] = None,
    toffolis: Annotated[int | None, _options.count("Toffoli and CCZ gates.", _COUNTS)] = None,
    t_gates: Annotated[int | None, _options.count("T gates, outside those.", _COUNTS)] = None,
    rotations: Annotated[int | None, _options.count("Rotations by any angle.", _COUNTS)] = None,
    depth: Annotated[
        int | None,
        _options.count("The longest chain of those gates.", _COUNTS, show_default="all of them"),
    ] = None,
    cnots: Annotated[
        int | None, _options.count("CNOT and CZ gates.", _COUNTS, show_default="as in arithmetic")
    ] = None,
    cliffords: Annotated[
        int | None, _options.count("All Clifford gates, if --cnots is not known.", _COUNTS)
    ] = None,
    measurements: Annotated[
        int | None,
        _options.count("Measurements of a qubit.", _COUNTS, show_default="one for each Toffoli"),
    ] = None,
    runs: Annotated[
        float | None,
        _options.real("Runs, each with these counts and --failure.", _COUNTS, show_default="1"),
    ] = None,
    machine: _options.MachineOption = None,
    ancilla_squeezing: _options.AncillaOption = None,
    phase_noise: _options.PhaseNoiseOption = None,
    bank: _options.BankOption = None,
    clock: Annotated[
        float | None, _options.hertz("GKP states a second from one source, as in 1GHz.", _MACHINE)
    ] = None,
    reaction: Annotated[
        float | None, _options.seconds("From a readout to the next basis, as in 1us.", _MACHINE)
    ] = None,
    sources: Annotated[int | None, _options.count("Sources, to get the time.", _MACHINE)] = None,
    seconds: Annotated[
        float | None, _options.seconds("The time allowed, as in 8h, to get the sources.", _MACHINE)
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(
            help="Save a picture of sources against time, or of the sensitivity.",
            rich_help_panel=_MACHINE,
        ),
    ] = None,
    loss: _options.LossOption = None,
    fibre: Annotated[
        float | None, _options.per_km("In dB/km. Every wait loses light in it.", _MACHINE)
    ] = None,
    loss_budget: Annotated[
        bool, typer.Option("--loss-budget", help="Find the most loss that each part may have.")
    ] = False,
    sensitivity: Annotated[
        bool,
        typer.Option(
            "--sensitivity",
            help="In place of the bill, say which part limits it and how far each must improve.",
            rich_help_panel=_MACHINE,
        ),
    ] = False,
    design: DesignOption = None,
    network: NetworkOption = None,
    slots: SlotsOption = None,
    stores: StoresOption = None,
    schedule: ScheduleOption = None,
    epsilon: EpsilonOption = DEFAULT_EPSILON,
    param: ParamOption = None,
    calibration: _options.CalibrationOption = None,
    explain: Annotated[
        bool, typer.Option("--explain", help="Print every figure and every assumption.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Count the GKP states, sources and hours that a circuit or an algorithm needs."""
    from gkp_mbqc.studies.estimation._request import Request
    from gkp_mbqc.studies.estimation.estimator import estimate_for

    arguments = arguments_of(context.params)
    check_not_input("--plot", plot, file, calibration, machine)
    if sensitivity:
        _print_sensitivity(arguments, context.params)
        return
    request = Request.among(arguments)
    check_picture(plot)
    if plot is not None and request.machine.clock_hz is None:
        raise GKPMBQCError(
            "--plot draws sources against time, so it needs --clock, with --sources, --seconds or "
            "--reaction. For the failure budget, use gkp-mbqc draw --kind estimate."
        )
    result = estimate_for(request, _subject(context.params, request))
    print_result(result, context.params)
    if plot is not None:
        from gkp_mbqc.drawing import plot_frontier, save_figure

        save_figure(plot_frontier(result), plot)


def arguments_of(flags: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of `gm.estimate` that the flags stand for."""
    arguments = {_ARGUMENT_OF.get(flag, flag): value for flag, value in flags.items()}
    return arguments | {"hardware": _options.loss_text(flags["loss"])}


def _print_sensitivity(arguments: Mapping[str, Any], flags: Mapping[str, Any]) -> None:
    from gkp_mbqc.studies.estimation.sensitivity import request_for, sensitivity_for

    if flags["loss_budget"]:
        raise GKPMBQCError("--sensitivity and --loss-budget are two reports. Ask for just one.")
    request, plot = request_for(arguments), flags["plot"]
    check_picture(plot)
    subject = _subject(flags, request)
    with progress("Improving each part") as report:
        result = sensitivity_for(request, subject, report)
    print_result(result, flags)
    if plot is not None:
        from gkp_mbqc.drawing import plot_sensitivity, save_figure

        save_figure(plot_sensitivity(result), plot)


def print_result(result: Estimate | Sensitivity | Comparison, flags: Mapping[str, Any]) -> None:
    from gkp_mbqc.studies import Sensitivity

    if flags["as_json"]:
        print_json(result.to_dict())
    elif flags["explain"] and not isinstance(result, Sensitivity):  # That always prints whole.
        print(result.explain())
    else:
        print(result)


def _subject(flags: Mapping[str, Any], request: Request) -> Subject:
    from gkp_mbqc.pattern import Pattern
    from gkp_mbqc.studies.estimation._subject import subject_of

    given = workload_of(flags)
    if isinstance(given, Pattern):  # It has been checked against the flags.
        return given
    with progress("Compiling"):
        return subject_of(given, flags, request)


def workload_of(flags: Mapping[str, Any]) -> object:
    """A circuit, counts or a size: just one of them. Flags may add to a file of counts."""
    from gkp_mbqc.circuit.loops import QUICK_TO_WRITE
    from gkp_mbqc.reading import CountsFileError
    from gkp_mbqc.studies.estimation._foreign_counts import parse_counts
    from gkp_mbqc.studies.estimation.workload import Workload

    counts = {name: flags[name] for name in _COUNT_FLAGS if flags[name] is not None}
    size = [flags[name] for name in ("wires", "layers") if flags[name] is not None]
    is_sized = bool(size) or flags["phases"]
    if flags["file"] is not None and not is_sized:
        try:
            if not counts:
                return load_file(lambda circuit, _: circuit, flags["file"], flags, QUICK_TO_WRITE)
            # Only a file of counts may have more beside it, so no circuit is compiled.
            if Path(flags["file"]).suffix not in (".qasm", ".qpy", ".qc"):
                load_file(lambda *_: None, flags["file"], flags)
        except CountsFileError as file:
            if not flags["param"]:
                return Workload(**parse_counts(file.text, file.name) | counts)
    elif flags["file"] is None and not flags["param"]:
        if counts and not is_sized:
            return Workload(**counts)
        if len(size) == 2 and not counts:
            return None
    raise GKPMBQCError(
        "Give either a circuit file (and --param if needed), or both --wires and --layers "
        "(and --phases if needed), or counts such as --qubits and --toffolis. Those flags and "
        "--runs may also add to a JSON file of counts."
    )
