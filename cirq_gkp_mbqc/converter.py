"""Cirq circuits as the core's circuits."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from typing import NamedTuple

import cirq

from cirq_gkp_mbqc._conditions import Records, formula
from cirq_gkp_mbqc._decompose import Decomposer, Recipe, check_supported, is_readout, not_unitary
from cirq_gkp_mbqc._expand import Expander
from cirq_gkp_mbqc._loops import OpenLoops, folded, is_edge
from cirq_gkp_mbqc._private_keys import is_private
from cirq_gkp_mbqc._unroll import Leaf, check_circuit, unresolved
from gkp_mbqc._checks import check_integer
from gkp_mbqc.circuit import Bit, Circuit, Operation, all_of
from gkp_mbqc.circuit.circuit import too_many_gates
from gkp_mbqc.circuit.loops import LongCircuit
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.limits import MAX_CLBITS, MAX_GATES, MAX_QUBITS
from gkp_mbqc.synthesis.assembly import assembled, core_operations, share_in
from gkp_mbqc.synthesis.lowering import word_of
from gkp_mbqc.synthesis.native import moved, x_gate


class Converted(NamedTuple):
    """A core circuit, and where Cirq's measurements are in it.

    `records` has only the measurements that the Cirq circuit makes and reports.
    `share` is the error that an earlier compilation left for each rotation, or infinity.
    """

    circuit: Circuit
    records: Records
    share: float


def to_core_circuit(
    circuit: cirq.AbstractCircuit, param_resolver: cirq.ParamResolverOrSimilarType = None
) -> Circuit:
    """Convert a Cirq circuit, compiled or not, to a `gkp_mbqc.Circuit`. Nothing is approximated.

    Qubits are numbered in Cirq's sorted order, and ancillas follow them. Each measurement becomes
    a register whose bit 0 is its first qubit. Registers are sorted by key, and a repeated key's
    stand in circuit order. A measurement that a gate makes for its own use has no register. A
    circuit with no other measurements is measured on all its qubits.

    Args:
        circuit: Unitaries, measurements, resets, classical controls and sub-circuits, on qubits.
        param_resolver: The values of its symbols.

    Raises:
        GKPMBQCError: For a qudit, a confusion map, a noise channel, an unresolved symbol, a
            `repeat_until` loop, or a circuit past the limits.

    Examples:
        >>> a, b = cirq.LineQubit.range(2)
        >>> to_core_circuit(cirq.Circuit(cirq.H(a), cirq.CNOT(a, b))).count_ops()
        {'h': 1, 'cx': 1, 'measure': 2}
    """
    return _with_phase_ancilla(convert(circuit, param_resolver).circuit)


def convert(
    circuit: cirq.AbstractCircuit, param_resolver: cirq.ParamResolverOrSimilarType = None
) -> Converted:
    circuit = folded(circuit, param_resolver)
    check_circuit(circuit)
    qubits = sorted(circuit.all_qubits())
    check_integer("The number of qubits", len(qubits), 0, MAX_QUBITS)
    if not qubits:
        raise GKPMBQCError("The circuit has no qubits. Add a gate or a measurement to it.")
    if resolver := cirq.ParamResolver(param_resolver):
        circuit = cirq.resolve_parameters(circuit, resolver)
        check_circuit(circuit)
    plan = _plan(circuit)
    reports = any(_is_reported(leaf) for leaf, _ in plan)
    if not reports:
        plan += _plan(cirq.Circuit(cirq.measure(qubits, key="all")))

    wires = {qubit: index for index, qubit in enumerate(qubits)}
    for qubit in _qubits_used(plan):
        wires.setdefault(qubit, len(wires))
    layout = _layout(plan)
    sizes = [len(clbits) for instances in layout.values() for clbits in instances]
    builder = _Builder(Circuit(len(wires), sizes), wires, layout)
    for leaf, recipe in plan:
        builder.add(leaf, recipe)

    tags = (
        tag for leaf, recipe in plan if recipe and recipe.rotations for tag in leaf.operation.tags
    )
    records = {key: bits for key, bits in builder.records.items() if reports and key in layout}
    return Converted(assembled(builder.so_far(), len(wires), sizes), records, share_in(tags))


def _with_phase_ancilla(circuit: Circuit) -> Circuit:
    """Write each controlled power of T with `mcx` and one more qubit."""
    if isinstance(circuit, LongCircuit) or "mcphase" not in circuit.count_ops():
        return circuit
    result = Circuit(circuit.num_qubits + 1, circuit.registers)
    ancilla = (circuit.num_qubits,)
    for operation in circuit.operations:
        if operation.name == "mcphase":
            conjunction = x_gate(operation.qubits + ancilla)
            result.extend(
                [conjunction, *word_of(operation._replace(qubits=ancilla), 0), conjunction]
            )
        else:
            result.extend([operation])
    return result


def _plan(circuit: cirq.AbstractCircuit) -> list[tuple[Leaf, Recipe | None]]:
    """Check and size everything before any step is written out."""
    decomposer = Decomposer()
    decomposer.check_size(circuit)
    plan: list[tuple[Leaf, Recipe | None]] = []
    gates = clbits = 0
    for leaf in Expander(circuit, decomposer.definitions).leaves(circuit.all_operations()):
        operation, recipe = leaf.operation, None
        check_supported(operation)
        if _is_reported(leaf):
            clbits += len(operation.qubits)
            check_integer("The number of measured bits", clbits, 0, MAX_CLBITS)
        elif not is_readout(operation):
            if not decomposer.definitions.contents(operation).whole:
                raise not_unitary(operation)
            recipe = decomposer.recipe(operation)
            if recipe.symbolic:
                raise unresolved(operation)
            gates += len(recipe.operations)
        if gates + clbits > MAX_GATES:
            raise too_many_gates()
        plan.append((leaf, recipe))
    return plan


def _is_reported(leaf: Leaf) -> bool:
    """Whether it is a measurement whose outcome is in the results."""
    gate = leaf.operation.gate
    return isinstance(gate, cirq.MeasurementGate) and not is_private(gate.key)


def _layout(plan: list[tuple[Leaf, Recipe | None]]) -> Records:
    """Registers in the order of their keys, which does not depend on how moments are packed."""
    sizes: dict[str, list[int]] = {}
    for leaf, _ in plan:
        if _is_reported(leaf):
            key = cirq.measurement_key_name(leaf.operation)
            sizes.setdefault(key, []).append(len(leaf.operation.qubits))
    layout, start = {}, 0
    # Named qubits sort as people expect: c_2 before c_10.
    for key in sorted(sizes, key=cirq.NamedQubit):
        if len(set(sizes[key])) > 1:
            raise GKPMBQCError(
                f"The key {key!r} is measured on {min(sizes[key])} qubits and on "
                f"{max(sizes[key])}. Give measurements of different sizes different keys."
            )
        size, stop = sizes[key][0], start + sum(sizes[key])
        layout[key] = [range(first, first + size) for first in range(start, stop, size)]
        start = stop
    return layout


def _qubits_used(plan: list[tuple[Leaf, Recipe | None]]) -> Iterable[cirq.Qid]:
    for leaf, _ in plan:
        yield from leaf.operation.qubits
    for _, recipe in plan:
        if recipe is not None:
            yield from recipe.ancillas


class _Builder:
    def __init__(self, circuit: Circuit, wires: dict[cirq.Qid, int], layout: Records) -> None:
        self.records: dict[str, list[Sequence[int]]] = {}
        self._circuit = circuit
        self._wires = wires
        self._layout = layout
        self._pending: list[Operation] = []
        self._loops = OpenLoops()

    def add(self, leaf: Leaf, recipe: Recipe | None) -> None:
        if is_edge(leaf.operation):
            self._loops.cross(leaf.operation, self.so_far())
            return
        used = leaf.operation.qubits + (recipe.ancillas if recipe else ())
        gate, qubits = leaf.operation.gate, [self._wires[qubit] for qubit in used]
        operations = core_operations(moved(recipe.operations, qubits)) if recipe else []
        if recipe is not None and not leaf.conditions:
            self._pending += operations
            return
        circuit = self.so_far()
        formulas = [formula(condition, self.records) for condition in leaf.conditions]
        with circuit.when(all_of(formulas)) if formulas else nullcontext():
            if recipe is not None:
                circuit.extend(operations)
            elif isinstance(gate, cirq.MeasurementGate):
                self._measure(gate, qubits)
            else:
                circuit.reset(qubits[0])

    def so_far(self) -> Circuit:
        """The circuit, with the pending operations added."""
        self._circuit.extend(self._pending)
        self._pending.clear()
        return self._circuit

    def _measure(self, gate: cirq.MeasurementGate, qubits: list[int]) -> None:
        instances = self.records.setdefault(gate.key, [])
        if is_private(gate.key):
            inverts = zip(qubits, gate.full_invert_mask(), strict=True)
            instances.append([self._measure_aside(qubit, inverted) for qubit, inverted in inverts])
            return
        clbits = self._layout[gate.key][len(instances)]
        instances.append(clbits)
        for qubit, clbit, inverted in zip(qubits, clbits, gate.full_invert_mask(), strict=True):
            self._circuit.measure(qubit, clbit)
            if inverted:
                self._circuit.store(clbit, ~Bit(clbit))

    def _measure_aside(self, qubit: int, inverted: bool) -> int:
        outcome = self._circuit.measure_aside(qubit)
        (clbit,) = (self._circuit.snapshot(~outcome) if inverted else outcome).bits
        return clbit
