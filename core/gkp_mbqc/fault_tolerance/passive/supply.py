"""How a resource is supplied with magic states: how many factories it has, and where.

Each place in a layer at which a gate may use a CCZ state or a T|+> has a bus. The bus gets one
state in every *window* of so many layers, and any one layer of the window may take it. So the
resource is fixed by its size and its two windows. A state that no gate takes is never joined to it.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gkp_mbqc.fault_tolerance.job import Job
from gkp_mbqc.fault_tolerance.passive.codes import Ladder
from gkp_mbqc.fault_tolerance.passive.factories import LAST_ROUNDS, Design, design_of, factory_of
from gkp_mbqc.pattern import Footprint, Pattern
from gkp_mbqc.pattern.program import Program, program_of
from gkp_mbqc.resource import ResourceState
from gkp_mbqc.resource.gadgets import PHASE, THREE_WIRE, Gadget

_LEAST_SAVING = 0.25  # Idle layers add faults, so they must save this share of the vertices.
_GATES = {"CCZ": {"ccz", "raw_ccz"}, "T": {"t", "tdg"}}


class Use(NamedTuple):
    """A gate that takes a state: its layer, its bus, and the resource's vertices that get it."""

    layer: int
    bus: int
    vertices: tuple[int, ...]


class SupplyPlan(NamedTuple):
    """What the magic states add to a job.

    Attributes:
        uses: How many of the states "CCZ", "T" and "S" can bring a fault into the run.
        windows: For each state that has a bus, the layers that share one factory.
        idle_layers: The most layers that must be added, so that no window holds two gates. The
            other figures are for the resource with those.
        vertices: The logical vertices of all factories and buses, used or not.
        edges: Their edges.
        leaves: Those of the vertices that have one edge.
        pi8_states: The |pi/8> states that they take.
        exposed: By degree, the vertices that used states pass while they wait on a bus. A readout
            in Z counts as degree 1.
        held_wires: The lines of all buses.
        notes: Sentences for a report.
    """

    uses: Mapping[str, int]
    windows: Mapping[str, int]
    idle_layers: int
    vertices: int
    edges: int
    leaves: int
    pi8_states: int
    exposed: Mapping[int, int]
    held_wires: int
    notes: tuple[str, ...]


def supply_plan(job: Job, codes: Ladder) -> SupplyPlan:
    """The cheapest windows for a job, and what they take.

    A `Pattern` is run as it is, so it gets the longest windows that hold no two of its gates. Of
    anything else only the counts are known, so the plan allows for gates in any order.
    """
    resource, catalysts = job.resource, Counter(job.catalysts)
    designs = {state: design_of(codes, state) for state in LAST_ROUNDS}
    if isinstance(job.subject, Pattern):
        program = program_of(job.subject)
        windows, idle_layers = windows_of(program, codes), 0
        found = uses_of(program)
        gates = {state: len(found[state]) for state in windows}
        waits = {s: sum(use.layer % windows[s] for use in found[s]) for s in windows}
        s_gates = program.count("s", "t", "tdg")
    else:
        gates = {state: count for state, count in _counted_gates(job).items() if count}
        windows, idle_layers = _padded_windows(resource, gates, designs)
        waits = {state: gates[state] * (windows[state] - 1) for state in windows}
        s_gates = resource.num_s_vertices
    padded = resource.with_layers(resource.layers + idle_layers)

    s_states = padded.num_s_vertices + catalysts["S"]
    parts = _parts(designs["T"], 1, catalysts["T"])
    parts.update(vertices=s_states, edges=s_states)
    exposed, held_wires, notes = Counter[int](), 0, []
    for state, window in windows.items():
        buses, lines = _buses(resource)[state], LAST_ROUNDS[state].outputs
        parts.update(_parts(designs[state], window, buses * -(-padded.layers // window)))
        if window > 1:
            held_wires += buses * lines
            exposed.update(dict.fromkeys((1, 2, 3), lines * waits[state]))
            exposed[1] += lines * gates[state]
        often = "every layer" if window == 1 else f"every {window:,} layers"
        name = "CCZ state" if state == "CCZ" else "T|+>"
        notes.append(f"A {name} is made in {often}, from {designs[state]}.")
    if idle_layers:
        notes.append(
            f"The bill and the failure include {idle_layers / resource.layers:.0%} more layers, "
            "which is the most that gates can have to wait for their magic states."
        )
    uses = Counter(gates) + Counter(S=s_gates) + catalysts
    return SupplyPlan(
        {state: uses[state] for state in ("CCZ", "T", "S")},
        windows,
        idle_layers,
        parts["vertices"],
        parts["edges"],
        parts["injectors"] + s_states,
        parts["injectors"],
        dict(+exposed),
        held_wires,
        tuple(notes),
    )


@lru_cache(maxsize=2)
def uses_of(program: Program) -> dict[str, list[Use]]:
    """The gates that take each state, in time order. A conditional gate always takes it."""
    period = program.period
    uses: dict[str, list[Use]] = {state: [] for state in _GATES}
    first_rows = {
        gadget: np.searchsorted(period.copies[gadget].steps, period.first_steps).tolist()
        for gadget in period.copies.keys() & {THREE_WIRE, PHASE}
    }
    for layer, actions in enumerate(program.actions):
        number, place = divmod(layer, period.layers)
        for action in actions:
            names = {name for mode in action.modes for name, _ in mode.gates}
            for state in (state for state, gates in _GATES.items() if gates & names):
                local = period.copies[action.gadget].vertices[action.row, users_in(action.gadget)]
                vertices = tuple(number * period.num_vertices + v for v in local.tolist())
                bus = action.row - first_rows[action.gadget][place]
                uses[state].append(Use(layer, bus, vertices))
    return uses


def users_in(gadget: Gadget) -> list[int]:
    """The vertices of a gadget that get a CCZ state or a T|+>."""
    in_ccz = [vertex for edge in gadget.hyperedges if len(edge) == 3 for vertex in edge]
    return in_ccz + [vertex for vertex, state in enumerate(gadget.states) if state == "T"]


@lru_cache(maxsize=16)
def windows_of(program: Program, codes: Ladder) -> dict[str, int]:
    """For each state that a pattern uses, the cheapest window that never holds two of its gates."""
    windows = {}
    for state, uses in uses_of(program).items():
        if not uses:
            continue
        layers = defaultdict(list)
        for use in uses:
            layers[use.bus].append(use.layer)
        design, buses = design_of(codes, state), [np.array(one) for one in layers.values()]
        lengths = _lengths(design, program.layers)
        costs = _window_vertices(design, lengths) * -(-program.layers // lengths)
        for length in lengths[np.argsort(costs, kind="stable")].tolist():
            if all(np.diff(bus // length).all() for bus in buses):
                windows[state] = length
                break
    return windows


def _counted_gates(job: Job) -> dict[str, int]:
    """Where a count is not known, every place may have a gate."""
    resource, subject = job.resource, job.subject
    if not isinstance(subject, Footprint):
        return {"CCZ": resource.num_ccz, "T": resource.num_magic_vertices}
    t_gates = resource.num_magic_vertices if subject.t_gates is None else subject.t_gates
    return {"CCZ": subject.ccz_gates, "T": min(t_gates, resource.num_magic_vertices)}


def _padded_windows(
    resource: ResourceState, gates: Mapping[str, int], designs: Mapping[str, Design]
) -> tuple[dict[str, int], int]:
    """The windows, and the idle layers. At worst, each layer with a gate waits for a new window."""
    busy = {state: min(count, resource.layers) for state, count in gates.items()}
    grids = np.meshgrid(*(_lengths(designs[s], resource.layers) for s in gates), sparse=True)
    layers, per_layer = np.array(float(resource.layers)), np.array(resource.vertices_per_layer)
    for state, lengths in zip(gates, grids, strict=True):
        layers = layers + float(busy[state]) * (lengths - 1)
        added = _window_vertices(designs[state], lengths) / lengths
        per_layer = per_layer + _buses(resource)[state] * added
    vertices = layers * per_layer
    best = vertices.argmin() if vertices.min() < (1 - _LEAST_SAVING) * vertices.flat[0] else 0
    extra = dict(zip(gates, map(int, np.unravel_index(best, vertices.shape)), strict=True))
    windows = {state: more + 1 for state, more in extra.items()}
    return windows, sum(busy[state] * more for state, more in extra.items())


def _buses(resource: ResourceState) -> dict[str, int]:
    layers = resource.layers
    return {"CCZ": resource.num_ccz // layers, "T": resource.num_magic_vertices // layers}


def _lengths(design: Design, layers: int) -> NDArray[np.int64]:
    """The windows to weigh. Past the last, the bus would cost more than the factory."""
    longest = factory_of(design).num_vertices // _bus_layer(design)["vertices"]
    return np.arange(1, min(longest, layers) + 1)


def _window_vertices(design: Design, lengths: ArrayLike) -> NDArray[np.int64]:
    further = np.subtract(lengths, 1) * _bus_layer(design)["vertices"]
    return np.asarray(factory_of(design).num_vertices + further)


def _bus_layer(design: Design) -> dict[str, int]:
    """What each further layer of a window adds."""
    one, two = factory_of(design), factory_of(design, 2)
    return {"vertices": two.num_vertices - one.num_vertices, "edges": two.num_edges - one.num_edges}


def _parts(design: Design, window: int, copies: int) -> Counter[str]:
    factory = factory_of(design)
    one = Counter(
        vertices=factory.num_vertices, edges=factory.num_edges, injectors=len(factory.injectors)
    )
    one.update({name: (window - 1) * count for name, count in _bus_layer(design).items()})
    return Counter({name: copies * count for name, count in one.items()})
