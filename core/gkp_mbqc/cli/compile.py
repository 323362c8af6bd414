"""gkp-mbqc compile"""

from __future__ import annotations

from typing import Annotated

import typer

from gkp_mbqc._files import atomic_writer
from gkp_mbqc.circuit.rotations import DEFAULT_EPSILON
from gkp_mbqc.cli._output import JsonOption, check_not_input, print_json
from gkp_mbqc.cli._patterns import (
    DesignOption,
    EpsilonOption,
    FileArgument,
    NetworkOption,
    ParamOption,
    ScheduleOption,
    SlotsOption,
    StoresOption,
    load_pattern,
    print_resources,
)
from gkp_mbqc.cli._suffixes import output_suffix


def compile_file(
    context: typer.Context,
    file: FileArgument,
    design: DesignOption = None,
    network: NetworkOption = None,
    slots: SlotsOption = None,
    stores: StoresOption = None,
    schedule: ScheduleOption = None,
    epsilon: EpsilonOption = DEFAULT_EPSILON,
    param: ParamOption = None,
    out: Annotated[
        str | None, typer.Option(help="Save the pattern: as .json for run to read, or as .stim.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Compile a circuit, and print the size of the resource state that it needs."""
    check_not_input("--out", out, file)
    as_stim = out is not None and output_suffix("--out", out, ".json", ".stim") == ".stim"
    pattern = load_pattern(file, context.params)
    if out is not None and as_stim:
        text = f"{pattern.to_stim()}\n"
        with atomic_writer(out) as stream:
            stream.write(text.encode())
    elif out is not None:
        pattern.save(out)
    if as_json:
        print_json(pattern.resources)
    else:
        print_resources(pattern)
