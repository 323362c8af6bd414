"""`gkp-mbqc draw`: save any of the pictures."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from gkp_mbqc._values import read_counts, read_span
from gkp_mbqc.cli import _options
from gkp_mbqc.cli._output import check_not_input, check_picture
from gkp_mbqc.cli._patterns import (
    FILE_HELP,
    DesignOption,
    NetworkOption,
    ParamOption,
    ScheduleOption,
    SlotsOption,
    StoresOption,
    load_pattern,
)
from gkp_mbqc.errors import GKPMBQCError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from gkp_mbqc.pattern import Pattern
    from gkp_mbqc.resource import ResourceState

Options = dict[str, Any]
"""The options that were given, by name, and the `title`."""


def _option(help_text: str, panel: str, *flag: str, **more: Any) -> Any:
    return typer.Option(*flag, help=help_text, rich_help_panel=panel, **more)


_CIRCUITS, _PARTS, _GKP = "Resources and paths", "Gadgets and networks", "GKP states"
_FAILURE = "Sweeps and estimates"
_KIND_HELP = (
    "From a circuit: pattern, resource, vertex-colors, edge-colors, paths, estimate. "
    "From a sweep's CSV: threshold, tradeoff. "
    "From no file: gadget, routing, wigner, homodyne, overhead, gate-overhead, loss, optics."
)


def draw(
    out: Annotated[str, typer.Option(help="The .png, .svg or .pdf to write.")],
    files: Annotated[
        list[str] | None, typer.Argument(metavar="FILE", help=f"{FILE_HELP} Or sweeps' CSVs.")
    ] = None,
    kind: Annotated[
        str | None, _options.name(_KIND_HELP, show_default="pattern, or threshold for a CSV")
    ] = None,
    title: Annotated[str | None, typer.Option(help="Replaces the picture's title.")] = None,
    design: DesignOption = None,
    network: NetworkOption = None,
    slots: SlotsOption = None,
    stores: StoresOption = None,
    schedule: ScheduleOption = None,
    epsilon: Annotated[float | None, _options.fraction("As for compile.")] = None,
    param: ParamOption = None,
    wires: Annotated[
        int | None,
        _options.count("A resource's wires, in place of FILE; overhead's most.", _CIRCUITS),
    ] = None,
    layers: Annotated[int | None, _options.count("Its layers, with --wires.", _CIRCUITS)] = None,
    phases: Annotated[bool | None, _option("With S and T vertices.", _CIRCUITS, "--phases")] = None,
    window: Annotated[
        str | None, _option("The layers to draw, counted from 0.", _CIRCUITS, metavar="FIRST:LAST")
    ] = None,
    qubits: Annotated[str | None, _option("The paths to pick out, as in 0,4.", _CIRCUITS)] = None,
    gadget: Annotated[
        str | None,
        _options.name(
            "comparator, switch, pad, hadamard, phase, one_wire, three_wire or fan_out.",
            _PARTS,
            show_default="every gadget",
        ),
    ] = None,
    mode: Annotated[str | None, _option("Its gates: idle, ccz, h0,cz01 and so on.", _PARTS)] = None,
    targets: Annotated[str | None, _option("Where each wire goes, as in 2,0,1.", _PARTS)] = None,
    degree: Annotated[int | None, _options.count("A vertex's edges, for optics.", _PARTS)] = None,
    state: Annotated[str | None, _options.name("0, 1, +, -, +i, -i or pi/8.", _GKP)] = None,
    squeezing: Annotated[float | None, _options.decibels("In dB.", _GKP)] = None,
    quadrature: Annotated[str | None, _options.name("q or p.", _GKP)] = None,
    margin: Annotated[float | None, _options.real("The HRM's safety margin.", _GKP)] = None,
    shots: Annotated[int | None, _options.count("Homodyne outcomes to sample.", _GKP)] = None,
    seed: Annotated[int | None, _options.count("Makes the sample reproducible.", _GKP)] = None,
    failure: Annotated[
        float | None, _options.fraction("The failure probability to reach.", _FAILURE)
    ] = None,
    postselected: Annotated[
        bool | None, _option("A sweep's post-selected rates.", _FAILURE, "--postselected")
    ] = None,
    protocol: Annotated[str | None, _options.name("As for estimate.", _FAILURE)] = None,
    level: Annotated[int | None, _options.count("As for estimate.", _FAILURE)] = None,
    conservative: Annotated[
        bool | None, _option("As for estimate.", _FAILURE, "--conservative/--central")
    ] = None,
    magic_ratio: Annotated[float | None, _options.real("As for estimate.", _FAILURE)] = None,
    calibration: Annotated[str | None, _option("As for estimate.", _FAILURE)] = None,
    loss: Annotated[
        list[str] | None, _option("As for estimate.", _FAILURE, metavar="PART=LOSS")
    ] = None,
    machine: _options.MachineOption = None,
    ancilla_squeezing: _options.AncillaOption = None,
    bank: _options.BankOption = None,
    phase_noise: _options.PhaseNoiseOption = None,
) -> None:
    """Draw a circuit's pattern, or another picture chosen with --kind."""
    given = {name: value for name, value in dict(locals()).items() if value is not None}
    from gkp_mbqc._checks import check_choice
    from gkp_mbqc.drawing._style import save_figure

    files = files or []
    if kind is None and not files:
        raise GKPMBQCError(f"Give a FILE to draw, or choose a --kind. {_KIND_HELP}")
    if kind is None:
        kind = "threshold" if files[0].lower().endswith(".csv") else "pattern"
    picture = _KINDS[check_choice("--kind", kind.replace("_", "-"), _KINDS)]
    options = {name: given[name] for name in given.keys() - {"out", "files", "kind"}}
    taken = picture.options.split()
    if unused := sorted(options.keys() - {"title", *taken}):
        others = [name for name, other in _KINDS.items() if unused[0] in other.options.split()]
        raise GKPMBQCError(
            f"--{unused[0].replace('_', '-')} does nothing for --kind {kind}. Leave it out, or "
            f"choose a kind that takes it: {', '.join(others)}."
        )
    if len(files) > picture.most_files:
        allowed = "one FILE" if picture.most_files else "no FILE"
        raise GKPMBQCError(f"--kind {kind} takes {allowed}. Leave out {files[-1]}.")
    options |= _options.described_machine(options)
    for name in options.keys() & {"loss", "ancilla_squeezing", "bank", "phase_noise"}:
        del options[name]
    check_picture(out)
    check_not_input("--out", out, *files, calibration, machine)
    save_figure(picture.make(files, options), out)


def _pattern(files: list[str], options: Options) -> Pattern:
    """Compile the file, and take the options for that out of `options`."""
    if not files:
        raise GKPMBQCError("This picture needs a FILE. Give a circuit or a saved pattern.")
    return load_pattern(files[0], {name: options.pop(name, None) for name in _COMPILING.split()})


def _pattern_or_resource(files: list[str], options: Options) -> Pattern | ResourceState:
    from gkp_mbqc.resource import ResourceState

    size = options.keys() & {"wires", "layers", "phases"}
    if files and not size:
        return _pattern(files, options)
    if (
        files
        or not size >= {"wires", "layers"}
        or options.keys() & {"schedule", "epsilon", "param"}
    ):
        raise GKPMBQCError(
            "Give either a FILE, or else both --wires and --layers, with any of --design, "
            "--network, --slots, --stores and --phases."
        )
    names = size | (options.keys() & {"design", "network", "slots", "stores"})
    return ResourceState(**{name: options.pop(name) for name in names})


def _read_lists(options: Options) -> None:
    """Turn the options that hold several numbers into the functions' arguments."""
    for name in options.keys() & {"qubits", "targets"}:
        options[name] = read_counts(f"--{name}", options[name], "2,0,1")
    if (text := options.pop("window", None)) is not None:
        first, last = read_span("--window", text)
        options |= {"first_layer": first, "layers": last - first + 1}


def _need(options: Options, name: str, example: str) -> Any:
    if name not in options:
        raise GKPMBQCError(f"This picture needs --{name}. Give it, as in --{name} {example}.")
    return options.pop(name)


def _draw_pattern(files: list[str], options: Options) -> Figure:
    from gkp_mbqc.drawing import plot_pattern

    _read_lists(options)
    return plot_pattern(_pattern(files, options), **options)


def _draw_paths(files: list[str], options: Options) -> Figure:
    from gkp_mbqc.drawing import plot_paths

    _read_lists(options)
    return plot_paths(_pattern(files, options), **options)


def _resource_drawer(show: str) -> Callable[[list[str], Options], Figure]:
    def make(files: list[str], options: Options) -> Figure:
        from gkp_mbqc.drawing import plot_resource

        subject = _pattern_or_resource(files, options)
        _read_lists(options)
        return plot_resource(subject, show, **options)

    return make


def _draw_estimate(files: list[str], options: Options) -> Figure:
    from gkp_mbqc.drawing import plot_estimate
    from gkp_mbqc.studies import estimate

    subject, title = _pattern_or_resource(files, options), options.pop("title", None)
    return plot_estimate(estimate(subject, **_in_db(options)), title=title)


def _draw_gadget(_: list[str], options: Options) -> Figure:
    from gkp_mbqc.drawing import plot_gadget, plot_gadgets

    if not options.keys() & {"gadget", "mode"}:
        return plot_gadgets(**options)
    return plot_gadget(_need(options, "gadget", "three_wire"), **options)


def _draw_routing(_: list[str], options: Options) -> Figure:
    from gkp_mbqc.drawing import plot_routing

    _read_lists(options)
    return plot_routing(_need(options, "targets", "2,0,1"), **options)


def _draw_wigner(_: list[str], options: Options) -> Figure:
    from gkp_mbqc.drawing import plot_wigner

    return plot_wigner(**_in_db(options))


def _draw_homodyne(_: list[str], options: Options) -> Figure:
    from gkp_mbqc.drawing import plot_homodyne

    return plot_homodyne(**_in_db(options))


def _in_db(options: Options) -> Options:
    return {"squeezing_db" if name == "squeezing" else name: v for name, v in options.items()}


def _draw_threshold(files: list[str], options: Options) -> Figure:
    from gkp_mbqc.drawing import plot_threshold
    from gkp_mbqc.studies import read_sweep

    return plot_threshold(read_sweep(*files), **options)


def _draw_tradeoff(files: list[str], options: Options) -> Figure:
    from gkp_mbqc.drawing import plot_tradeoff
    from gkp_mbqc.studies import read_sweep

    failure = _need(options, "failure", "1e-3")
    if not files:
        raise GKPMBQCError("This picture needs a FILE. Give the CSV of each protocol's sweep.")
    return plot_tradeoff([read_sweep(file) for file in files], failure, **options)


def _overhead_drawer(for_each_gate: bool) -> Callable[[list[str], Options], Figure]:
    def draw_overhead(_: list[str], options: Options) -> Figure:
        from gkp_mbqc.drawing import plot_gate_overhead, plot_overhead

        if "wires" in options:
            options["max_wires"] = options.pop("wires")
        return (plot_gate_overhead if for_each_gate else plot_overhead)(**options)

    return draw_overhead


def _draw_loss(_: list[str], options: Options) -> Figure:
    from gkp_mbqc.drawing import plot_loss_threshold

    return plot_loss_threshold(**options)


def _draw_optics(_: list[str], options: Options) -> Figure:
    from gkp_mbqc.drawing import plot_optics

    return plot_optics(**options)


class _Kind(NamedTuple):
    make: Callable[[list[str], Options], Figure]
    most_files: float
    options: str


_COMPILING = "design network slots stores schedule epsilon param"
_RESOURCE = f"{_COMPILING} wires layers phases"
_ESTIMATING = "squeezing failure protocol level conservative magic_ratio calibration"
_MACHINE = "loss machine ancilla_squeezing bank phase_noise"
_KINDS = {
    "pattern": _Kind(_draw_pattern, 1, f"{_COMPILING} window"),
    "resource": _Kind(_resource_drawer("hyperedges"), 1, f"{_RESOURCE} window"),
    "vertex-colors": _Kind(_resource_drawer("vertex_colors"), 1, f"{_RESOURCE} window"),
    "edge-colors": _Kind(_resource_drawer("edge_colors"), 1, f"{_RESOURCE} window"),
    "paths": _Kind(_draw_paths, 1, f"{_COMPILING} window qubits"),
    "estimate": _Kind(_draw_estimate, 1, f"{_RESOURCE} {_ESTIMATING} {_MACHINE}"),
    "gadget": _Kind(_draw_gadget, 0, "gadget mode"),
    "routing": _Kind(_draw_routing, 0, "targets network qubits"),
    "optics": _Kind(_draw_optics, 0, "degree level protocol"),
    "wigner": _Kind(_draw_wigner, 0, "state squeezing"),
    "homodyne": _Kind(_draw_homodyne, 0, "state squeezing quadrature margin shots seed"),
    "threshold": _Kind(_draw_threshold, float("inf"), "postselected"),
    "tradeoff": _Kind(_draw_tradeoff, float("inf"), "failure"),
    "overhead": _Kind(_overhead_drawer(for_each_gate=False), 0, "wires"),
    "gate-overhead": _Kind(_overhead_drawer(for_each_gate=True), 0, "wires"),
    "loss": _Kind(_draw_loss, 0, "loss machine bank"),
}
