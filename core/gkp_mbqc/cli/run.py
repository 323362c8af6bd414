"""gkp-mbqc run"""

from __future__ import annotations

import secrets
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gkp_mbqc._checks import check_integer
from gkp_mbqc.circuit.rotations import DEFAULT_EPSILON
from gkp_mbqc.cli import _options
from gkp_mbqc.cli._noise import announced, machine_keys, model_keys
from gkp_mbqc.cli._output import JsonOption, check_not_input, print_json, print_table, progress
from gkp_mbqc.cli._patterns import (
    DesignOption,
    EpsilonOption,
    FileArgument,
    NetworkOption,
    ParamOption,
    ScheduleOption,
    SlotsOption,
    StoresOption,
    load_file,
    load_pattern,
    print_resources,
)
from gkp_mbqc.cli._scan import Scan, points_of

if TYPE_CHECKING:
    from gkp_mbqc.circuit import Circuit
    from gkp_mbqc.pattern import CompileOptions, Pattern
    from gkp_mbqc.simulation import Samples
    from gkp_mbqc.studies.running.options import ChosenNoise, NoiseOptions

_SHOWN_RESULTS = 32


def run(
    context: typer.Context,
    file: FileArgument,
    shots: Annotated[int, _options.count("How many times to run it.")] = 1024,
    seed: Annotated[int | None, _options.count("Makes the run repeatable.")] = None,
    squeezing: Annotated[
        Sequence[Any] | None,
        _options.squeezings(
            "In dB, several as in 10:12:0.5, or a source as in q=12.5,p=10.5.",
            show_default="the machine's, or ideal",
        ),
    ] = None,
    level: Annotated[
        int,
        _options.count(
            "Concatenation level of the 7-qubit code.",
            show_default="0, or on a machine the cheapest that works",
        ),
    ] = 0,
    levels: Annotated[
        str | None,
        typer.Option(metavar="LIST", help="Levels to compare. Several squeezings take 0,1,2."),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(help="Save a picture of success against squeezing.")
    ] = None,
    feed_forward: Annotated[bool, typer.Option(help="Analog feed-forward (QT-SAQEC).")] = True,
    protocol: Annotated[
        str | None,
        _options.name("Use the calibrated error rates of practical, passive or another protocol."),
    ] = None,
    simulate_blocks: Annotated[
        bool,
        typer.Option(
            "--simulate-blocks", help="Make every block as the protocol (or practical) says."
        ),
    ] = False,
    loss: _options.LossOption = None,
    machine: _options.MachineOption = None,
    ancilla_squeezing: _options.AncillaOption = None,
    bank: _options.BankOption = None,
    phase_noise: _options.PhaseNoiseOption = None,
    calibration: _options.CalibrationOption = None,
    method: Annotated[str, _options.name("auto, literal, stim, sparse or dense.")] = "auto",
    design: DesignOption = None,
    network: NetworkOption = None,
    slots: SlotsOption = None,
    stores: StoresOption = None,
    schedule: ScheduleOption = None,
    epsilon: EpsilonOption = DEFAULT_EPSILON,
    param: ParamOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run a circuit on the resource state, ideally or at a squeezing, and print its counts."""
    from gkp_mbqc.machine.source import GKPSource
    from gkp_mbqc.simulation.options import RunOptions
    from gkp_mbqc.simulation.sampling import sample_with
    from gkp_mbqc.studies.running.defaults import OPEN_LEVEL
    from gkp_mbqc.studies.running.options import NoiseOptions

    check_integer("--shots", shots, 1)
    running = RunOptions(shots, method)
    check_not_input("--plot", plot, file, calibration, machine)
    seed = secrets.randbits(32) if seed is None else check_integer("--seed", seed)
    options = NoiseOptions.among(context.params | _options.described_machine(context.params))
    is_on_machine = options.machine is not None
    if squeezing and any(isinstance(one, GKPSource) for one in squeezing):
        options = replace(options, squeezing_db=squeezing[0])  # They all have one shape.
        squeezing = [source.squeezing_db for source in squeezing]
    if not squeezing and options.db is not None:
        squeezing = [options.db]
    origin = context.get_parameter_source("level")
    named_level = level if origin is not None and origin.name == "COMMANDLINE" else None
    if points := points_of(squeezing, named_level, levels, plot):
        scan = Scan(options, points, running, seed)
        scan.report(load_pattern(file, context.params), as_json, plot)
        return

    if named_level is None and is_on_machine:
        level = OPEN_LEVEL
    options = replace(options, squeezing_db=squeezing[0] if squeezing else None, level=level)
    options.check()  # Refuse wrong options before a long compilation.
    pattern = load_file(partial(_compile, options, design), file, context.params)
    chosen = options.choose(pattern)
    with announced([chosen], pattern, shots), progress("Running") as report:
        samples = sample_with(pattern, replace(running, progress=report), chosen.noise, seed)
    if as_json:
        print_json(_to_dict(samples, seed, options, chosen))
    else:
        _print_run(samples, seed, chosen)


def _compile(
    noise: NoiseOptions, design: str | None, circuit: Circuit, asked: CompileOptions
) -> Pattern:
    from gkp_mbqc.pattern.compiler import compile_with
    from gkp_mbqc.studies.running.defaults import OPEN_DESIGN

    return compile_with(circuit, noise.compiling(replace(asked, design=design or OPEN_DESIGN)))


def _to_dict(
    samples: Samples, seed: int, options: NoiseOptions, chosen: ChosenNoise
) -> dict[str, Any]:
    result: dict[str, Any] = {
        "counts": samples.counts,
        "resources": samples.resources,
        "engine": samples.engine,
        "shots": samples.shots,
        "seed": seed,
        **machine_keys(chosen.machine, chosen.notes),
    }
    if chosen.noise is not None and samples.faults is not None:
        result["noise"] = {
            "squeezing_db": options.db,
            "level": chosen.level,
            "model": chosen.model,
            **model_keys(chosen, options.feed_forward),
            **chosen.noise.figures(),
        }
        result["faults"] = samples.faults.to_dict()
    return result


def _print_run(samples: Samples, seed: int, chosen: ChosenNoise) -> None:
    from gkp_mbqc.studies.estimation._text import failure_text

    ranked = sorted(samples.counts.items(), key=lambda item: -item[1])
    rows = ranked[:_SHOWN_RESULTS]
    if rest := ranked[_SHOWN_RESULTS:]:
        rows.append((f"{len(rest):,} more (see --json)", sum(count for _, count in rest)))
    shares = [(key, count, f"{count / samples.shots:.2%}") for key, count in rows]
    print_table(["Result", "Shots", "Share"], shares)
    print()
    print_resources(samples.pattern)
    print(f"\nEngine: {samples.engine}. Seed: {seed}. Noise: {chosen.model or 'none'}.")
    found = chosen.estimate
    if found is not None and found.meets_target:
        print(
            f"That is the cheapest choice with a failure under {found.allowed_failure:g}. Its "
            f"estimate is {failure_text(found)}."
        )
    for note in found.architecture.machine_notes(chosen.machine) if found else ():
        print(note)
    if faults := samples.faults:
        print(f"Wrong readouts: {faults.total:,} of {samples.shots * len(faults.per_vertex):,}.")
        print(f"Share of shots with one or more, 95% interval: {faults.faulty_shots}")
