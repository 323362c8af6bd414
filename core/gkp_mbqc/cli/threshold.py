"""`gkp-mbqc threshold`: sweep a protocol over squeezings and sizes, and fit its threshold."""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gkp_mbqc._values import read_count, read_counts, read_fraction, read_squeezings
from gkp_mbqc.cli import _options, _own, _sources
from gkp_mbqc.cli._output import (
    INTERRUPTED,
    JsonOption,
    check_picture,
    print_json,
    print_table,
    progress,
    tell,
)
from gkp_mbqc.cli._suffixes import output_suffix
from gkp_mbqc.errors import GKPMBQCError

if TYPE_CHECKING:
    from gkp_mbqc.fault_tolerance.registry import ProtocolLike
    from gkp_mbqc.studies import Sweep


def threshold(
    files: Annotated[
        list[Path] | None,
        typer.Argument(help="Results files to merge and report on, instead of sampling."),
    ] = None,
    protocol: Annotated[
        str | None,
        _options.name(
            "paper, lean, practical, passive, surface, or a label such as practical,l0=1.",
            show_default="paper, or with --rare or a bank practical",
        ),
    ] = None,
    changes: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="FIELD=VALUE", help="Vary the protocol, as in --set l0=2."),
    ] = None,
    test: Annotated[
        str | None, _options.name("gate, resource, magic, ccz or toffoli.", show_default="gate")
    ] = None,
    rare: Annotated[
        bool, typer.Option("--rare", help="Measure by splitting, for rates too low to sample.")
    ] = False,
    machine: _options.MachineOption = None,
    loss: _options.LossOption = None,
    ancilla_squeezing: _options.AncillaOption = None,
    bank: _options.BankOption = None,
    phase_noise: _options.PhaseNoiseOption = None,
    squeezing: Annotated[
        str | None,
        typer.Option(
            help="In dB: a list (7.5,8), START:STOP:STEP, or sources, as in q=11:13:1,p=9:11:1.",
            show_default="the machine's, or 7:11:1, or with --code 10:13:1",
        ),
    ] = None,
    levels: Annotated[
        str | None,
        typer.Option(
            help="A list (1,2,3) or a range (1:3).", show_default="1,2,3, or with --rare 1,2"
        ),
    ] = None,
    distances: Annotated[
        str | None,
        typer.Option(
            help="In place of --levels, for a foliated code. With --code, each code's own.",
            show_default="3,5,7, or searched for",
        ),
    ] = None,
    code: _own.CodeOption = None,
    decoder: _own.DecoderOption = None,
    encoder: _own.EncoderOption = None,
    shots: Annotated[
        int | None, _options.count("Shots for each point.", show_default="falls with the size")
    ] = None,
    max_failures: Annotated[
        int | None, _options.count("Stop a point early once it has this many failures.")
    ] = None,
    repeats: Annotated[
        int | None, _options.count("The fewest independent repeats a point.", show_default="8")
    ] = None,
    population: Annotated[int | None, _options.count("The most shots in one repeat.")] = None,
    seed: Annotated[int | None, _options.count("Makes the numbers reproducible.")] = None,
    workers: Annotated[
        int | None, _options.count("Local processes.", show_default="one a core")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler instead.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="A CSV to append to, and to resume from.")
    ] = None,
    plot: Annotated[Path | None, typer.Option(help="Save a .png, .svg or .pdf picture.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Measure a protocol's failure rates over squeezings and sizes, and fit its threshold."""
    from gkp_mbqc.machine.files import as_machine, with_source
    from gkp_mbqc.studies import SweepInterrupted, read_sweep, threshold_sweep

    if plot is not None:
        _check_plot(plot, [*(files or ()), *([out] if out else ())])
    if out is not None:
        output_suffix("--out", out, ".csv")
    parts = {"ancilla_squeezing_db": ancilla_squeezing, "bank": bank, "phase_noise": phase_noise}
    if files:
        sampling = (protocol, changes or None, squeezing, levels, distances, shots, max_failures)
        others = (test, rare or None, loss or None, repeats, population, seed, workers, scheduler)
        given = (*sampling, *others, code or None, decoder, encoder, machine, *parts.values())
        if any(value is not None for value in given):
            raise GKPMBQCError(
                "Files given as arguments are only merged, so they take just --out, --plot "
                "and --json. To sample into a file, name it with --out."
            )
        sweep = read_sweep(*files)
        if out is not None:
            sweep.save(out)
    else:
        whole = as_machine(machine, _options.loss_text(loss), **parts)
        if squeezing is None and whole.squeezing_db is None:
            squeezing = "10:13:1" if code else "7:11:1"
        squeezings = None
        if squeezing is not None:
            squeezings = _sources.read_several(squeezing, partial(read_squeezings, "--squeezing"))
            _, whole = with_source(squeezings[0], whole)
        # The paper's protocol detects errors, which splitting cannot do.
        preset = "practical" if rare or encoder or _options.needs_practical(whole) else "paper"
        if code or decoder is not None:
            preset = "surface"
        chosen = _protocol(preset if protocol is None else protocol, changes or ())
        chosen = _own.with_own_parts(chosen, code or (), distances, decoder, encoder)
        try:
            with progress("Sweeping") as report:
                sweep = threshold_sweep(
                    chosen,
                    squeezings,
                    _sizes(chosen, levels, distances, rare=rare),
                    test="gate" if test is None else test,
                    rare=rare,
                    machine=whole,
                    shots=shots,
                    max_failures=max_failures,
                    repeats=8 if repeats is None else repeats,
                    population=population,
                    seed=seed,
                    workers=workers,
                    scheduler=scheduler,
                    out=out,
                    progress=report,
                )
        except SweepInterrupted as stop:
            _print(stop.sweep, as_json)
            advice = "Run the same command to resume." if out else "--out lets a sweep resume."
            tell(f"Interrupted: these results are partial. {advice}")
            raise typer.Exit(INTERRUPTED) from None
    _print(sweep, as_json)
    if plot is not None:
        from gkp_mbqc.drawing import plot_threshold, save_figure

        save_figure(plot_threshold(sweep), plot)


def _check_plot(plot: Path, results: Sequence[Path]) -> None:
    check_picture(plot)
    if os.path.realpath(plot) in map(os.path.realpath, results):
        raise GKPMBQCError(f"The plot would overwrite the results in {plot}. Choose another name.")


def _protocol(label: str, changes: Sequence[str]) -> ProtocolLike:
    from gkp_mbqc.fault_tolerance.protocols.protocol import get_protocol, with_changes
    from gkp_mbqc.fault_tolerance.registry import ORIGINAL_KIND, as_architecture

    if not changes or as_architecture(label).kind != ORIGINAL_KIND:
        return ",".join([label, *changes])
    return with_changes(get_protocol(label), changes, read_count, read_fraction)


def _sizes(
    protocol: ProtocolLike, levels: str | None, distances: str | None, *, rare: bool
) -> Sequence[int]:
    from gkp_mbqc.fault_tolerance.registry import as_architecture

    architecture = as_architecture(protocol)
    if architecture.size_name == "distance":
        if levels is not None:
            raise GKPMBQCError(
                f"{architecture.label} has distances, not levels. Use --distances, as in 3,5,7."
            )
        if distances is not None:
            return read_counts("--distances", distances, "3,5,7 or 3:9:2")
    elif distances is not None:
        raise GKPMBQCError(
            f"{architecture.label} has levels, not distances. Use --levels, or --protocol surface."
        )
    elif levels is not None:
        return read_counts("--levels", levels, "1,2,3 or 1:3")
    return architecture.usual_sizes[:2] if rare else architecture.usual_sizes


def _print(sweep: Sweep, as_json: bool) -> None:
    if as_json:
        print_json(sweep.to_dict())
        return

    from gkp_mbqc.fault_tolerance.model import optics_text

    seeds, architecture = ", ".join(map(str, sweep.seeds)), sweep.architecture
    protocol = architecture.description.replace(architecture.label, sweep.label)
    print(f"Protocol: {protocol}. Test: {sweep.test}. Seed: {seeds or 'none'}.")
    if architecture.size_name == "distance":
        print(f"A shot is {architecture.tests[sweep.test]}. Any logical error fails it.")
    if not sweep.machine.is_ideal:
        print(
            f"Hardware: {optics_text(sweep.machine)}.", *architecture.machine_notes(sweep.machine)
        )
    figures = ("shots", "online failure [95%]", "method", "post-selected", "log10 states")
    print_table(
        ("dB", architecture.size_name, *figures),
        (
            (
                f"{point.squeezing_db:.8g}",
                point.level,
                point.shots,
                point.online,
                "bound" if point.online.reason else point.method,
                point.postselected or "-",
                f"{point.log10_states:.4g}",
            )
            for point in sweep.points
        ),
    )
    print(f"Threshold: {sweep.threshold}")
    for pair in sweep.crossings:
        if pair != sweep.threshold and pair.squeezing_db is not None:
            print(f"Other crossing: {pair}")
