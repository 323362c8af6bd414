"""The options and the first step of every command that takes a circuit file."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from gkp_mbqc._html import COUNT_LABELS
from gkp_mbqc.cli import _options
from gkp_mbqc.cli._output import print_table, progress
from gkp_mbqc.errors import GKPMBQCError

if TYPE_CHECKING:
    from gkp_mbqc.circuit import Circuit
    from gkp_mbqc.pattern import CompileOptions, Pattern

_Compiled = TypeVar("_Compiled")

FILE_HELP = "OpenQASM 2 or 3, QPY, Cirq JSON, .qc or a saved pattern; - for standard input."
FileArgument = Annotated[str, typer.Argument(metavar="FILE", help=FILE_HELP)]
DesignOption = Annotated[str | None, _options.name("paper (the default) or compact.")]
NetworkOption = Annotated[
    str | None,
    _options.name("odd_even, bitonic, pairwise, waksman or grouping, if not the design's own."),
]
# Typer takes no union of a number and a name.
SlotsOption = Annotated[
    Any, _options.slots("Narrow layers for the compact design, with so many gadgets in each.")
]
StoresOption = Annotated[
    str | None,
    _options.name(
        "With --slots, the stores that fetch their wires: auto, or sizes as in 72,24,9.",
        metavar="SIZES|auto",
    ),
]
ScheduleOption = Annotated[
    str | None, _options.name("sequential (the default), or parallel for fewer rounds.")
]
EpsilonOption = Annotated[
    float, _options.fraction("The error allowed for all approximated rotations together.")
]
ParamOption = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=VALUE", help="A value for one of the file's parameters or inputs."),
]


def load_pattern(file: str, flags: Mapping[str, Any]) -> Pattern:
    """Compile a circuit file, or read a saved pattern that agrees with the flags given."""
    from gkp_mbqc.pattern.compiler import compile_with

    return load_file(compile_with, file, flags)


def load_file(
    compiler: Callable[[Circuit, CompileOptions], _Compiled],
    file: str,
    flags: Mapping[str, Any],
    fold_past: int | None = None,
) -> Pattern | _Compiled:
    """`flags` are a command's parameters, with None for each that was left out."""
    from gkp_mbqc._params import parse_params
    from gkp_mbqc.pattern import CompileOptions, Pattern
    from gkp_mbqc.reading import read_circuit_or_pattern

    # A saved pattern may have slots and stores with no --design given.
    early = flags if flags.get("design") is not None else {**flags, "slots": None, "stores": None}
    epsilon = CompileOptions.among(early).epsilon
    with progress("Compiling"):
        params = parse_params(flags.get("param") or [])
        content = read_circuit_or_pattern(file, epsilon, params, fold_past)
        if not isinstance(content, Pattern):
            return compiler(content, CompileOptions.among(flags))
    _check_agrees(file, content, flags)
    return content


def _check_agrees(file: str, pattern: Pattern, flags: Mapping[str, Any]) -> None:
    """Refuse a flag that asks for something other than what a saved pattern was compiled with."""
    from gkp_mbqc.resource.ladder import Ladder, fitted, read_stores

    resource = pattern.resource
    for option, saved in (
        ("design", resource.design),
        ("network", resource.network),
        ("schedule", pattern.schedule),
        ("slots", resource.slots),
        ("stores", resource.ladder),
    ):
        given = flags.get(option)
        if option == "stores" and isinstance(ladder := read_stores(given, slots=1), Ladder):
            given = ladder
            if saved is not None:  # The same stores can be written in several ways.
                given = fitted(ladder, resource.wires, resource.slots or 1) or ladder
        if given not in (None, saved):
            how = f"without --{option}" if saved is None else f"with --{option} {saved}"
            raise GKPMBQCError(
                f"{file} is a pattern already compiled {how}. Leave out --{option}, or give the "
                "circuit instead."
            )


def print_resources(pattern: Pattern) -> None:
    from gkp_mbqc.resource.state import design_text

    heading = f"Resource ({design_text(pattern.resource)})"
    print_table([heading, "Count"], [(COUNT_LABELS[k], v) for k, v in pattern.resources.items()])
