"""`gkp-mbqc export`: one block of a foliated code, as a Stim circuit or a file of analog shots."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from gkp_mbqc._values import read_decibels
from gkp_mbqc.cli import _options, _own, _sources
from gkp_mbqc.cli._output import check_not_input, progress, tell
from gkp_mbqc.cli._suffixes import output_suffix
from gkp_mbqc.errors import GKPMBQCError


def export(
    out: Annotated[
        Path | None,
        typer.Option(
            help="A .stim circuit, or an .npz file of analog shots.",
            show_default="the circuit, on standard output",
        ),
    ] = None,
    protocol: Annotated[str, _options.name("surface, or a label of it.")] = "surface",
    code: _own.CodeOption = None,
    distance: Annotated[
        int | None, _options.count("That of the block.", show_default="that of --code")
    ] = None,
    squeezing: Annotated[
        str | None,
        typer.Option(metavar="DB", help="Of every source.", show_default="the machine's"),
    ] = None,
    machine: _options.MachineOption = None,
    loss: _options.LossOption = None,
    phase_noise: _options.PhaseNoiseOption = None,
    shots: Annotated[int | None, _options.count("The shots of an .npz file.")] = None,
    seed: Annotated[int | None, _options.count("Makes those shots reproducible.")] = None,
) -> None:
    """Write a block of a foliated code for Stim and sinter, or its analog shots for a decoder."""
    from gkp_mbqc._files import atomic_writer
    from gkp_mbqc.fault_tolerance.foliated import analog_shots, stim_circuit
    from gkp_mbqc.machine.files import as_machine

    check_not_input("--out", out, machine, *_own.code_paths(code or ()))
    wants_shots = out is not None and output_suffix("--out", out, ".stim", ".npz") == ".npz"
    if wants_shots != (shots is not None) or (seed is not None and not wants_shots):
        raise GKPMBQCError(
            "A file of shots needs both --shots N and --out NAME.npz. A Stim circuit takes "
            "neither --shots nor --seed."
        )
    whole = as_machine(machine, _options.loss_text(loss), phase_noise=phase_noise)
    source = None if squeezing is None else _sources.or_source(read_decibels)(squeezing)
    chosen = _own.with_own_parts(protocol, code or (), None if distance is None else str(distance))
    if out is None:
        print(stim_circuit(chosen, source, distance, machine=whole))
    elif shots is None:
        circuit = stim_circuit(chosen, source, distance, machine=whole)
        with atomic_writer(out) as stream:
            stream.write(f"{circuit}\n".encode())
        tell(
            f"Wrote {circuit.num_qubits:,} nodes and {circuit.num_detectors:,} detectors to {out}."
        )
    else:
        with progress("Drawing") as report:
            drawn = analog_shots(
                chosen, source, distance, shots=shots, machine=whole, seed=seed, progress=report
            )
        drawn.save(out)
        tell(f"Wrote {shots:,} shots, with the seed {drawn.settings['seed']}, to {out}.")
