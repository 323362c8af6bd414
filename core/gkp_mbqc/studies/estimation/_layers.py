"""The layers that a workload's counts stand for. `_gate_layers.py` holds the constants.

Each gate takes some layers, and a rotation is a word of T gates. More slots share that work, but
not the longest chain. Each Toffoli, T gate and measurement takes a round, up to one for each layer.
At the low end of the range, measurements take none, gates side by side share one, and every gate's
wires are already in the stores.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.pattern import CompileOptions, Footprint
from gkp_mbqc.pattern.slots import blocks_of, hopeful_slots
from gkp_mbqc.resource import Ladder, ResourceState
from gkp_mbqc.resource.ladder import LONGEST_STAY, StoresLike
from gkp_mbqc.resource.networks import NetworkLike
from gkp_mbqc.resource.state import check_slots
from gkp_mbqc.studies.estimation import _gate_layers as usual
from gkp_mbqc.studies.estimation._gate_layers import ENDS, End, GateLayers, Range
from gkp_mbqc.studies.estimation.workload import Workload

_LAYERS_NOTE = (
    "Modelled, not compiled: counts do not fix the layers. Their range is that of the benchmark "
    "circuits, and the ranges of the states and the failure include it."
)


class Spread(NamedTuple):
    """The likeliest footprint, and those with the fewest and the most layers."""

    central: Footprint
    low: Footprint
    high: Footprint


class Modelled(NamedTuple):
    """A workload in the design that was asked for, and in the one with the fewest blocks.

    `rivals` are the other numbers of slots whose bill could be lower, if the slots were left open.
    `fewer_stores` could cost less where waiting wires lose light, if the stores were left open.
    A circuit that is too long to compile has no `workload`, and its own stores are `searched` for
    only if stores were asked for.
    """

    workload: Workload | None
    asked: Spread
    cheapest: Spread
    notes: tuple[str, ...]
    rivals: tuple[Spread, ...] = ()
    fewer_stores: tuple[Spread, ...] = ()
    searched: bool = True


def model_layers(workload: Workload, named: Mapping[str, Any]) -> Modelled:
    """`named` holds the options of compiling that were given. With none, it takes the cheapest."""
    options = _options_for_counts(named)
    model = LayerModel(workload, options.epsilon, stores=options.stores)
    notes, cheapest = (_LAYERS_NOTE, *model.notes()), replace(model, stores="auto")
    if options.slots == "auto":
        asked, *rivals = map(model.spread, model.hopeful_slots())
    else:
        if options.slots is not None:
            check_slots(options.slots, options.design, options.network, max(workload.qubits, 3))
        assert not isinstance(options.slots, str)
        asked, rivals = model.spread(options.slots, options.design, options.network), []
    best = asked if options == options.cheapest() else cheapest.spread(cheapest.hopeful_slots()[0])
    fewer = tuple(_fewer_stores(model, asked.central.resource)) if options.stores == "auto" else ()
    return Modelled(workload, asked, best, notes, tuple(rivals), fewer)


def model_counts(workload: Workload, epsilon: float) -> Modelled:
    """For an architecture that takes only logical counts. Full layers have the fewest rounds."""
    model = LayerModel(workload, epsilon)
    spread = model.spread(slots=None)
    if workload.depth is None:  # The gates follow one another, at the low end too.
        rounds = min(max(spread.low.rounds, workload.gates + 1), spread.central.rounds)
        spread = spread._replace(low=replace(spread.low, rounds=rounds))
    return Modelled(workload, spread, spread, tuple(model.notes()))


def _fewer_stores(model: LayerModel, resource: ResourceState) -> Iterator[Spread]:
    if resource.stores is not None:
        for sizes in dict.fromkeys((resource.stores[1:], resource.stores[2:], ())):
            yield replace(model, stores=sizes).spread(resource.slots)


def _options_for_counts(named: Mapping[str, Any]) -> CompileOptions:
    given = {name: value for name, value in named.items() if value is not None}
    if not given.keys() & {"design", "network", "slots"}:
        given = {"slots": "auto", "stores": "auto", **given}
    options = CompileOptions.among({"design": "compact", **given})
    if isinstance(options.stores, Ladder) and options.stores != Ladder(options.stores.sizes):
        raise GKPMBQCError(
            "Counts do not tell how often a longer stay or a fan-out leaves a layer idle. Give the "
            "stores' sizes alone, or give a circuit."
        )
    if options.schedule == "parallel":
        raise GKPMBQCError(
            "The layers of the parallel schedule cannot be told from counts. Leave out the "
            "schedule, or give a circuit."
        )
    return options


@dataclass(frozen=True)
class LayerModel:
    """A workload's footprint at each end of its range. Only a fit gives other constants."""

    workload: Workload
    epsilon: float
    one_slot: GateLayers = usual.ONE_SLOT
    full_layer: GateLayers = usual.FULL_LAYER
    catalysed_t: Range = usual.CATALYSED_T
    stores: StoresLike = None

    @property
    def word(self) -> float:
        """The T gates of a rotation, when all of them share epsilon (arXiv:1403.2975)."""
        return max(3 * math.log2(max(self.workload.rotations, 1) / self.epsilon), 1)

    @property
    def t_gates(self) -> int:
        """All the T gates, with those of the rotations."""
        return self.workload.t_gates + round(self.word * self.workload.rotations)

    def hopeful_slots(self) -> list[int | None]:
        """The slots that could give the lowest bill, with those of the fewest blocks first."""
        most = max(self.workload.qubits // 3, 1)
        if not isinstance(self.stores, Ladder):
            return hopeful_slots(self.resources, most)
        most = min(most, max((self.stores.sizes[-1] - 1) // 3, 1))
        return list(filter(None, hopeful_slots(self.resources, most))) or [most]

    def cnots(self, end: End) -> float:
        load = self.workload
        if load.cnots is not None:
            return load.cnots
        if load.qubits == 1:
            return 0
        if load.cliffords is not None:
            return load.cliffords * usual.CNOTS_PER_CLIFFORD.at(end)
        with_phases = (load.t_gates + load.rotations) * usual.CNOTS_PER_PHASE_GATE.at(end)
        return load.toffolis * usual.CNOTS_PER_TOFFOLI.at(end) + with_phases

    def measurements(self, end: End) -> float:
        """Those in mid-circuit, each of which takes a port and a round."""
        load = self.workload
        if load.measurements is None:
            with_t_gates = load.t_gates * usual.MEASUREMENTS_PER_T_GATE.at(end)
            return load.toffolis * usual.MEASUREMENTS_PER_TOFFOLI.at(end) + with_t_gates
        # A count may include a last readout of each qubit, which takes neither.
        surely = max(load.measurements - load.qubits, 0)
        ands = load.toffolis + load.t_gates // 4
        if end == "low":
            return min(surely, ands)
        return load.measurements if end == "high" else max(surely, min(load.measurements, ands))

    def resources(self, slots: int | None) -> tuple[ResourceState, ResourceState]:
        """The one that is billed, and the one for which the failure must be allowed."""
        return self.footprint("central", slots).resource, self.footprint("high", slots).resource

    def spread(
        self, slots: int | None, design: str = "compact", network: NetworkLike = None
    ) -> Spread:
        return Spread(*(self.footprint(end, slots, design, network) for end in ENDS))

    def footprint(
        self, end: End, slots: int | None, design: str = "compact", network: NetworkLike = None
    ) -> Footprint:
        load = self.workload
        catalysed = self.t_gates if design == "paper" else 0
        native = self.t_gates - catalysed
        wires = load.qubits + (2 if catalysed else 0)
        wires = wires if wires == 1 and not slots else max(wires, 3)
        gadgets = slots or max(wires // 3, 1)
        unrounded = self.layers(end, gadgets, bool(slots), bool(catalysed))
        layers = max(round(unrounded), 1)
        stores = self.stores if slots else None
        resource = ResourceState(wires, layers, design, network, bool(native), slots, stores)
        if end == "low" and stores == "auto":
            resource = _with_wires_at_hand(resource, layers)
        ccz_gates = load.toffolis + 2 * catalysed
        # Each of these needs an outcome before the next bases are known.
        waits = ccz_gates + native + round(self.measurements(end))
        if end == "low":
            # At best, gates side by side share a round, and so does any run of measurements.
            chain = self._chain(end, self.full_layer, bool(catalysed))
            waits = math.floor(max((ccz_gates + native / 3) / gadgets, chain, catalysed))
        catalysts = {wires - 2: "S", wires - 1: "T"} if catalysed else {}
        rounds = min(layers, waits) + 1
        return Footprint(
            resource, load.qubits, ccz_gates, rounds, catalysts, native, round(self.cnots(end))
        )

    def layers(self, end: End, gadgets: int, narrow: bool, catalysed: bool) -> float:
        """The work is shared among a layer's gadgets, but the longest chain is not."""
        kinds = self._non_cliffords(end, self.one_slot, catalysed)
        work = sum(count * layers for layers, count in kinds)
        # At best, each T gate shares its slot with a CNOT.
        cnots = max(self.cnots(end) - self.t_gates, 0) if end == "low" else self.cnots(end)
        work += cnots * self.one_slot.cnot.at(end)
        work += self.measurements(end) * self.one_slot.measurement.at(end)
        chain = self._chain(end, self._narrow_chain if narrow else self.full_layer, catalysed)
        # T gates take turns at the one catalyst.
        turns = self.catalysed_t.at(end) * self.t_gates if catalysed else 0
        if end == "low":
            return math.floor(max(work / gadgets, chain, turns))
        if end == "central":
            return max(work / gadgets, chain) + turns + 1
        # Brent's bound on a greedy schedule, with a gate on each qubit at the start and the end.
        beside = max(work - chain, 0) + 2 * self.workload.qubits / 3
        return math.ceil(chain + beside / gadgets + turns) + 2

    @property
    def _narrow_chain(self) -> GateLayers:
        """T gates can share a slot, but not if each must follow the one before."""
        table = self.one_slot
        return table._replace(
            t_gate=table.t_gate._replace(central=1),
            t_in_rotation=table.t_in_rotation._replace(central=1),
        )

    def _non_cliffords(
        self, end: End, table: GateLayers, catalysed: bool
    ) -> list[tuple[float, int]]:
        """The layers of one gate of each kind, and its count. A catalyst's turns are apart."""
        load = self.workload
        t_gate = 0 if catalysed else table.t_gate.at(end)
        rotation = 0 if catalysed else table.t_in_rotation.at(end) * self.word
        return [
            (table.toffoli.at(end), load.toffolis),
            (t_gate, load.t_gates),
            (rotation, load.rotations),
        ]

    def _chain(self, end: End, table: GateLayers, catalysed: bool) -> float:
        """The depth is filled with a fair share of each gate, the quickest ones, or the slowest."""
        load = self.workload
        kinds = self._non_cliffords(end, table, catalysed)
        if end == "low":
            return _first_layers(sorted(kinds), load.depth or 0)
        depth = load.depth or load.gates
        share = depth / load.gates
        cnots, measurements = self.cnots(end), self.measurements(end)
        if end == "central":
            layers = share * sum(count * layers for layers, count in kinds)
            cnots, measurements = share * cnots, share * measurements
        else:
            # The chain's gates may have more than their share, up to what arithmetic has.
            layers = _first_layers(sorted(kinds, reverse=True), depth)
            cnots = max(share * cnots, min(cnots, depth * usual.CNOTS_PER_TOFFOLI.high))
            measurements = max(share * measurements, min(measurements, depth))
        return layers + cnots * table.cnot.at(end) + measurements * table.measurement.at(end)

    def notes(self) -> Iterator[str]:
        load = self.workload
        if load.cnots is None and load.cliffords is None:
            toffoli, phase = usual.CNOTS_PER_TOFFOLI, usual.CNOTS_PER_PHASE_GATE
            yield (
                f"With no count of Clifford gates, each Toffoli is taken to have {toffoli.central} "
                f"CNOTs (up to {toffoli.high}), as in adders and lookups, and each T gate or "
                f"rotation {phase.central} (up to {phase.high}). A lookup of words over 33 bits "
                "has more. Give cnots or cliffords to narrow the range."
            )
        elif load.cnots is None:
            yield (
                f"Of the Clifford gates, {usual.CNOTS_PER_CLIFFORD.central:.0%} are taken to be "
                "CNOTs. Some tools leave Clifford gates out, or count a CNOT with many targets as "
                "one, and the bill is then too low. Give cnots if you know them."
            )
        if load.measurements is None and load.toffolis:
            yield (
                "With no count of measurements, each Toffoli is taken to be undone by one, which "
                "takes a round. If none is, give measurements as 0."
            )
        if load.depth is None:
            yield (
                "With no depth given, the gates are taken to follow one another. An algorithm with "
                "many gates at once can cost far less: give its depth."
            )
        if load.rotations:
            yield f"Each rotation is taken as {self.word:.0f} T gates, from epsilon."
        if load.runs != 1:
            yield (
                "The counts, the allowed failure and any time allowed are those of each run. The "
                "total adds no repeat for a run that fails: count those in runs."
            )


def _with_wires_at_hand(resource: ResourceState, layers: int) -> ResourceState:
    """The least that a circuit's own stores could take: one small store, which seldom fetches."""
    assert resource.slots is not None
    if (size := 4 * resource.slots) >= resource.wires:
        return resource
    arguments = resource.wires, layers, "compact", None, resource.phases, resource.slots
    ladder = Ladder((size,), (min(layers, LONGEST_STAY),))
    return min(resource, ResourceState(*arguments, ladder), key=blocks_of)


def _first_layers(kinds: list[tuple[float, int]], gates: int) -> float:
    """The layers of so many gates, taken from the kinds in their order."""
    total = 0.0
    for layers, count in kinds:
        taken = min(count, gates)
        total, gates = total + layers * taken, gates - taken
    return total
