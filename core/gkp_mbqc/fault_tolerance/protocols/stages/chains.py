"""A circuit as one graph state of fresh blocks, with no block G.

Each qubit is a chain of blocks. Joining the next by a CZ and reading the last in X passes the qubit
on, with an H. A two-qubit gate is a CZ between two chains, and a T gate is a |pi/8> in place of a
|+>. This is the graph that the patterns on G make, without the blocks that only pass a qubit on.
A wrong readout is one Pauli error between two gates, so a circuit stays fault tolerant.
"""

from __future__ import annotations

from dataclasses import dataclass

from gkp_mbqc.fault_tolerance.blocks.block_circuit import (
    MEASUREMENTS,
    PAULIS,
    PREPARATIONS,
    T_GATES,
    BlockCircuit,
)
from gkp_mbqc.fault_tolerance.protocols.stages._draft import Draft
from gkp_mbqc.fault_tolerance.protocols.steps import Gate, Measure, Product, Readout, Row, p, q

# Each CZ adds a q to a block's p, so these limits bound the noise of its readout.
_MOST_EDGES, _MOST_OUTPUT_EDGES = 4, 2


@dataclass
class _Chain:
    """`turned` says that its last block holds H times the qubit."""

    wire: int
    turned: bool
    edges: int = 0
    injected: bool = False


def write_chains(
    draft: Draft, circuit: BlockCircuit, plus: Product, magic: Product
) -> tuple[list[int], list[Row]]:
    """Write the circuit. Returns its outputs' wires, and the row of each T gate and measurement."""
    chains: dict[int, _Chain] = {}
    rows: list[Row] = []
    measured: list[Row] = []

    def join(first: _Chain, second: _Chain, steered_by: Row | None = None) -> None:
        gate = Gate("CZ", (first.wire, second.wire), steered_by)
        draft.direct(gate, correct=draft.protocol.saqec)
        first.edges, second.edges = first.edges + 1, second.edges + 1

    def advance(qubit: int, onto: Product = plus) -> Row:
        last = chains[qubit]
        chains[qubit] = new = _Chain(draft.take(onto)[0], not last.turned)
        join(last, new)
        corrected = (q(new.wire),) * draft.protocol.feed_forward
        readout = Readout(p(last.wire), corrected, (q(new.wire),))
        draft.steps.append(Measure((readout,), teleports=True))
        return readout.row

    def reach(qubit: int, turned: bool, most_edges: int = _MOST_EDGES) -> _Chain:
        while chains[qubit].turned != turned or chains[qubit].edges > most_edges:
            advance(qubit)
        return chains[qubit]

    for place, (name, qubits, condition) in enumerate(circuit.operations):
        qubit = qubits[0]
        if name in PREPARATIONS:
            (wire,) = draft.take(magic if name == "PT" else plus)
            chains[qubit] = _Chain(wire, name == "P0")
        elif name in T_GATES:
            reach(qubit, True)
            rows.append(advance(qubit, magic))
            chains[qubit].injected = True
            draft.direct(Gate("S", (chains[qubit].wire,), rows[-1]), correct=draft.protocol.saqec)
        elif name in MEASUREMENTS:
            chain = chains.pop(qubit)
            rows.append((p if (name == "MX") != chain.turned else q)(chain.wire))
            measured.append(rows[-1])
            draft.steps.append(Measure((Readout(rows[-1]),)))
        elif name in PAULIS:
            continue  # It only changes the frame, which is known.
        elif name == "H":
            chains[qubit].turned = not chains[qubit].turned
        elif name in ("S", "Sd"):  # They differ by a Pauli.
            draft.direct(Gate("S", (reach(qubit, False).wire,)), correct=draft.protocol.saqec)
        else:
            ends = []
            for end, turned in zip(qubits, (False, name == "CX"), strict=True):
                # This gate is one more edge, and passing the qubit on would be another.
                edges_to_come = 1 if _is_read_next(circuit, place, end) else 2
                ends.append(reach(end, turned, _MOST_EDGES - edges_to_come))
            join(ends[0], ends[1], condition and measured[condition.measurement])
    for qubit in circuit.outputs:
        if chains[qubit].injected:  # Its readout shows how far a |pi/8> is to be trusted.
            advance(qubit)
    return [reach(qubit, False, _MOST_OUTPUT_EDGES).wire for qubit in circuit.outputs], rows


def _is_read_next(circuit: BlockCircuit, place: int, qubit: int) -> bool:
    later = (op.name for op in circuit.operations[place + 1 :] if qubit in op.qubits)
    return next(later, None) in MEASUREMENTS
