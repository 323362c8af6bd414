"""From a circuit to a pattern: lower, pack, route, and give every vertex its basis."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from gkp_mbqc._memory import collector_paused
from gkp_mbqc.circuit import Circuit, Operation
from gkp_mbqc.circuit.rotations import DEFAULT_EPSILON
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.pattern.data import check_pattern_size
from gkp_mbqc.pattern.footprint import Footprint
from gkp_mbqc.pattern.instructions import CZ, Instructions
from gkp_mbqc.pattern.itinerary import Itinerary
from gkp_mbqc.pattern.locality import fit_stores, on_sure_stores, slots_for_stores
from gkp_mbqc.pattern.options import CompileOptions
from gkp_mbqc.pattern.packing import pack
from gkp_mbqc.pattern.pattern import Pattern
from gkp_mbqc.pattern.placement import Placement
from gkp_mbqc.pattern.rounds import count_rounds
from gkp_mbqc.pattern.slots import blocks_of, cheapest_slots
from gkp_mbqc.pattern.timetable import Timetable
from gkp_mbqc.resource import Ladder, ResourceState
from gkp_mbqc.resource.ladder import StoresLike, fitted
from gkp_mbqc.resource.networks import NetworkLike
from gkp_mbqc.resource.state import check_slots
from gkp_mbqc.synthesis.lowering import lower

# Nearly always, a timetable has fewer rows than this for each instruction.
_ROWS_EACH = 3
# Past so many instructions, a search for stores that nobody asked for would slow an estimate.
_MOST_SEARCHED_UNASKED = 20_000


def compile_pattern(
    circuit: Circuit,
    design: str = "paper",
    *,
    network: NetworkLike = None,
    schedule: str = "sequential",
    epsilon: float = DEFAULT_EPSILON,
    slots: int | str | None = None,
    stores: StoresLike = None,
) -> Pattern:
    """Compile a circuit to X and Z measurements on the smallest resource that packing reaches.

    Args:
        circuit: If it measures nothing, it is measured on all its qubits.
        design: "paper" takes S and T from catalyst wires. "compact" has a smaller network, and
            phase vertices if the circuit needs them.
        network: A name or a list of comparators, as for `ResourceState`.
        schedule: "sequential" corrects each CCZ in its own gadget. "parallel" delays the CZ
            corrections until an H or a measurement needs them, so that a run of CCZ layers is
            measured in one round, at the price of more layers (Appendix B of the paper).
        epsilon: The error allowed for all approximated rotations together, in operator norm.
        slots: For narrow layers of the compact design, the three-wire gadgets in each. None is the
            full layer. "auto" takes the number, or the full layer, that needs the fewest blocks.
        stores: With slots, a ladder of stores that fetches their wires, as for `ResourceState`.
            "auto" searches for the sizes, stays and fan-out that suit this circuit.

    Raises:
        GKPMBQCError: If an option is unknown or does not fit, or the pattern would pass a limit.

    Examples:
        >>> circuit = Circuit(3)
        >>> circuit.ccz(0, 1, 2)
        >>> compile_pattern(circuit, "compact").resources["vertices"]
        21
    """
    return compile_with(circuit, CompileOptions(design, network, schedule, epsilon, slots, stores))


@collector_paused()
def compile_with(circuit: Circuit, options: CompileOptions) -> Pattern:
    """As `compile_pattern`, with the options as one value."""
    circuit, source = _prepare(circuit, options.epsilon)
    # Packing is quick, so it runs once to count and again to fill arrays of the right size.
    count = count_layers(circuit, source, options)
    resource = count.footprint.resource
    check_pattern_size(resource)
    if count.itinerary is None:
        table, _ = _pack(source, options, resource.slots, count.rows)
        rows = table.rows
    else:
        table, rows = count.itinerary.table, count.itinerary.rows_on(resource)
    placed = Placement(source, table, rows, resource)
    return Pattern(
        resource,
        placed.bases,
        circuit.num_qubits,
        circuit.registers,
        source.clbits,
        tuple(placed.records),
        tuple(placed.paulis),
        tuple(placed.branches),
        count.footprint.catalysts,
        options.schedule,
    )


def footprint_of(
    circuit: Circuit,
    design: str = "paper",
    *,
    network: NetworkLike = None,
    schedule: str = "sequential",
    epsilon: float = DEFAULT_EPSILON,
    slots: int | str | None = None,
    stores: StoresLike = None,
) -> Footprint:
    """The footprint of what `compile_pattern` would make, however many vertices that has.

    It takes the same arguments.

    Examples:
        >>> footprint_of(Circuit(1400), "compact", slots=1).resources["vertices"]
        11924
    """
    return footprint_with(
        circuit, CompileOptions(design, network, schedule, epsilon, slots, stores)
    )


@collector_paused()
def footprint_with(circuit: Circuit, options: CompileOptions) -> Footprint:
    """As `footprint_of`, with the options as one value."""
    circuit, source = _prepare(circuit, options.epsilon)
    return count_layers(circuit, source, options).footprint


class Footprints(NamedTuple):
    """A circuit's footprint as it was asked for, and in the cheapest design.

    `rivals` could cost less than the stores that "auto" chose, where waiting wires lose light.
    Unless `searched`, the cheapest has the stores that suit every circuit, which its own may beat.
    """

    asked: Footprint
    cheapest: Footprint
    rivals: tuple[Footprint, ...] = ()
    searched: bool = True


@collector_paused()
def footprints_with(circuit: Circuit, options: CompileOptions) -> Footprints:
    """As `footprint_with`. The two share the lowering, which is most of the work."""
    circuit, source = _prepare(circuit, options.epsilon)
    asked = cheapest = count_layers(circuit, source, options)
    if options.stores is None and len(source.rows) > _MOST_SEARCHED_UNASKED:
        if options != (no_stores := replace(options.cheapest(), stores=None)):
            cheapest = count_layers(circuit, source, no_stores)
        return Footprints(asked.footprint, with_sure_stores(cheapest.footprint), searched=False)
    if options != options.cheapest():
        cheapest = count_layers(circuit, source, options.cheapest())
    chose_stores = options.stores == "auto" and asked.itinerary is not None
    return Footprints(asked.footprint, cheapest.footprint, (asked.narrow,) if chose_stores else ())


def with_sure_stores(footprint: Footprint) -> Footprint:
    """The same layers on the stores that suit every circuit, which takes no search."""
    narrow = footprint.resource
    if narrow.slots is None:
        return footprint
    return replace(footprint, resource=min(narrow, on_sure_stores(narrow), key=blocks_of))


def writes_a_bit(operations: Sequence[Operation]) -> bool:
    """Whether any writes a bit that the counts report. If none does, every qubit is measured."""
    return any(op.name in ("measure", "store") and op.clbit >= 0 for op in reversed(operations))


def _prepare(circuit: Circuit, epsilon: float) -> tuple[Circuit, Instructions]:
    if not isinstance(circuit, Circuit):
        raise GKPMBQCError(
            f"compile_pattern takes a gkp_mbqc.Circuit, not a {type(circuit).__name__} from "
            f"{type(circuit).__module__}. For Qiskit or Cirq, use the plugin's pattern method."
        )
    if not writes_a_bit(circuit.operations):
        circuit = copy.copy(circuit)
        circuit.measure_all()
    lowered = lower(circuit, epsilon)
    return circuit, Instructions(lowered, circuit.num_clbits)


class Count(NamedTuple):
    """A footprint, with the rows of its timetable and the gadgets' ports that it uses.

    Attributes:
        narrow: The footprint of the same timetable with no stores.
        stretch: The layers that it takes for each of those, before any fill up the last period.
    """

    footprint: Footprint
    rows: int
    ports: int
    narrow: Footprint
    stretch: float = 1
    itinerary: Itinerary | None = None


def _pack(
    source: Instructions, options: CompileOptions, slots: int | None, rows: int = 0
) -> tuple[Timetable, dict[int, str]]:
    return pack(source, options.design == "compact", options.schedule == "parallel", slots, rows)


def count_layers(circuit: Circuit, source: Instructions, options: CompileOptions) -> Count:
    """Pack with each number of slots that could be cheapest, and count the best on its stores."""
    design, network, stores = options.design, options.network, options.stores

    # With one number of slots, the stores can use the rows of the very packing that counts them.
    room = _ROWS_EACH * len(source.rows) if stores and isinstance(options.slots, int) else 0
    tables: dict[int | None, Timetable | None] = {}
    cnots = int((source.rows[:, 0] == CZ).sum())

    @cache
    def count(slots: int | None) -> Count:
        table, catalysts = _pack(source, options, slots, room)
        tables[slots] = table if room else None
        totals = table.totals[0]
        wires = max(len(table.wires), 3 if totals["groups"] or slots else 1)
        resource = ResourceState(wires, totals["layers"], design, network, totals["phases"], slots)
        layers = table.layers[: resource.layers]
        rounds = count_rounds(layers["ready"], layers["adaptive"])
        ccz_gates, t_gates = int(totals["ccz"]), int(totals["t"])
        footprint = Footprint(
            resource, circuit.num_qubits, ccz_gates, rounds, catalysts, t_gates, cnots
        )
        return Count(footprint, int(totals["rows"]), int(layers["ports"].sum()), footprint)

    def packed(slots: int | None) -> tuple[ResourceState, int]:
        return count(slots).footprint.resource, count(slots).ports

    if not isinstance(options.slots, str):
        slots = options.slots and check_slots(options.slots, design, network, max(source.wires, 3))
        hopeful = [slots]
    elif stores is None:
        hopeful = [cheapest_slots(packed)]
    elif isinstance(stores, Ladder):
        most = 1 if stores.fan_out else max((stores.sizes[-1] - 1) // 3, 1)
        hopeful = list(slots_for_stores(packed, most))
    else:
        hopeful = [cheapest_slots(packed), *slots_for_stores(packed, max(source.wires // 6, 1))]
    counts = [
        _with_stores(count(slots), tables[slots], source, options)
        for slots in dict.fromkeys(hopeful)
    ]
    return min(counts, key=lambda count: blocks_of(count.footprint.resource))


def _with_stores(
    count: Count, table: Timetable | None, source: Instructions, options: CompileOptions
) -> Count:
    """The same layers on the stores that were asked for. "auto" may find that none pay."""
    narrow, ladder = count.footprint.resource, None
    if options.stores is None or narrow.slots is None:
        return count
    if isinstance(options.stores, Ladder):
        if (ladder := fitted(options.stores, narrow.wires, narrow.slots)) is None:
            return count
    elif narrow.wires <= 4 * narrow.slots:
        return count
    if table is None or len(table.rows) < count.rows:
        table, _ = _pack(source, options, narrow.slots, count.rows)
    table = table._replace(rows=table.rows[: count.rows])
    # Another order could part the layers that the parallel schedule measures in one round.
    fit = fit_stores(table, narrow, ladder, reorder=options.schedule == "sequential")
    if fit is None or (ladder is None and blocks_of(fit.resource) >= blocks_of(narrow)):
        return count
    footprint = replace(count.footprint, resource=fit.resource, rounds=fit.itinerary.rounds)
    stretch = fit.layers / narrow.layers
    return count._replace(footprint=footprint, stretch=stretch, itinerary=fit.itinerary)
