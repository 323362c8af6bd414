"""`gkp-mbqc calibrate`: make the data that estimates and calibrated runs answer from."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gkp_mbqc.cli import _options
from gkp_mbqc.cli._output import (
    INTERRUPTED,
    JsonOption,
    check_not_input,
    print_json,
    print_table,
    progress,
    tell,
)
from gkp_mbqc.cli._suffixes import output_suffix
from gkp_mbqc.errors import GKPMBQCError

if TYPE_CHECKING:
    from gkp_mbqc.studies import Calibration


def calibrate(
    out: Annotated[Path, typer.Option(help="The JSON file to write.")],
    work: Annotated[Path, typer.Option(help="A folder for the sweeps, to resume from.")] = Path(
        "calibration-runs"
    ),
    protocol: Annotated[
        list[str] | None,
        _options.name(
            "A preset, or a label such as practical,keep=0.3. Repeatable.",
            show_default="paper, lean and practical, or the last alone if it must be",
        ),
    ] = None,
    machine: _options.MachineOption = None,
    squeezing: Annotated[
        Any,
        _options.source("A source. The tables keep its shape, and cover every squeezing."),
    ] = None,
    loss: _options.LossOption = None,
    ancilla_squeezing: _options.AncillaOption = None,
    bank: _options.BankOption = None,
    phase_noise: _options.PhaseNoiseOption = None,
    effort: Annotated[float, _options.real("Multiplies the repeats.")] = 1,
    top_level: Annotated[int, _options.count("The highest level, from 2 to 6.")] = 6,
    seed: Annotated[int, _options.count("The seed of every run.")] = 1,
    workers: Annotated[
        int | None, _options.count("Local processes.", show_default="one a core")
    ] = None,
    matches: Annotated[
        bool,
        typer.Option(
            "--matches", help="Instead of tables, make what the equivalent squeezing is fitted to."
        ),
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Make, by Monte Carlo, the tables that estimates and calibrated runs answer from."""
    from gkp_mbqc.machine.files import as_machine
    from gkp_mbqc.studies.calibration import measure

    output_suffix("--out", out, ".json")
    check_not_input("--out", out, machine)
    if out.is_dir() or not out.parent.is_dir():
        raise GKPMBQCError(f"Cannot write {out}. Name a file in a folder that exists.")
    if matches:
        named = (protocol, machine, squeezing, loss, ancilla_squeezing, bank, phase_noise, workers)
        if any(named) or as_json or (effort, top_level) != (1, 6):
            raise GKPMBQCError(
                "--matches has its own plan, and takes just --out, --work and --seed."
            )
        _make_matches(work, out, seed)
        return
    parts = {"ancilla_squeezing_db": ancilla_squeezing, "bank": bank, "phase_noise": phase_noise}
    whole = as_machine(machine, _options.loss_text(loss), squeezing_db=squeezing, **parts)
    presets = ("practical",) if _options.needs_practical(whole) else measure.DEFAULT_PROTOCOLS
    with _resumable_progress() as report:
        calibration = measure.calibrate(
            work,
            protocol or presets,
            machine=whole,
            effort=effort,
            top_level=top_level,
            seed=seed,
            workers=workers,
            progress=report,
        )
    calibration.save(out)
    _print(calibration, as_json)


@contextmanager
def _resumable_progress() -> Iterator[Callable[[float, float], None]]:
    try:
        with progress("Calibrating") as report:
            yield report
    except KeyboardInterrupt:
        tell("Interrupted. Run the same command to resume.")
        raise typer.Exit(INTERRUPTED) from None


def _make_matches(work: Path, out: Path, seed: int) -> None:
    from gkp_mbqc.fault_tolerance.seven_qubit.matches import make_matches

    with _resumable_progress() as report:
        count = make_matches(work, out, seed, report)
    print(f"Wrote {count:,} matches to {out}.")


def _print(calibration: Calibration, as_json: bool) -> None:
    from gkp_mbqc.fault_tolerance.model import optics_text

    if as_json:
        tables = [
            {"protocol": t.label, "points": len(t.rates), "span_db": t.span_db, "sizes": t.sizes}
            for t in calibration.tables
        ]
        machine = calibration.machine.to_dict()
        print_json({"machine": machine, "seed": calibration.seed, "tables": tables})
        return
    if not calibration.machine.is_ideal:
        print(f"Hardware: {optics_text(calibration.machine)}.")
    rows = [
        (
            table.short_label,
            len(table.rates),
            "{:g} to {:g}".format(*table.span_db),
            f"{table.architecture.size_name} {table.sizes[-1]}",
        )
        for table in calibration.tables
    ]
    print_table(["Table", "Measured rates", "dB", "Up to"], rows)
