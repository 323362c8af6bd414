"""The Clifford stages, |+>, G and SQEC ancillas, and the writer of gates that consume them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from gkp_mbqc.fault_tolerance.blocks.block_circuit import MEASUREMENTS, BlockCircuit
from gkp_mbqc.fault_tolerance.blocks.block_patterns import (
    BLOCK_PATTERNS,
    OPERANDS,
    VERTICES,
    BlockPattern,
    PatternStep,
    expand,
)
from gkp_mbqc.fault_tolerance.blocks.circuits import CIRCUITS, G_EDGES
from gkp_mbqc.fault_tolerance.blocks.own_encoder import encoder_circuit
from gkp_mbqc.fault_tolerance.protocols.protocol import Protocol
from gkp_mbqc.fault_tolerance.protocols.stages._draft import Draft
from gkp_mbqc.fault_tolerance.protocols.stages.chains import write_chains
from gkp_mbqc.fault_tolerance.protocols.steps import (
    Gate,
    Measure,
    Product,
    Readout,
    Recipe,
    Row,
    p,
    q,
)
from gkp_mbqc.gkp.steane import SIZE


def plus(protocol: Protocol, product: Product) -> Recipe:
    """A verified |+>, encoded from blocks of the level below. At level 0 it is a source."""
    if not product.level:
        return Recipe()
    writer, circuit = Writer(protocol, product.level - 1), verified("plus", protocol, product.level)
    wires, rows = (writer.chain if protocol.encoder == "chain" else writer.run)(circuit)
    return replace(writer.finish_circuit(circuit, [wires], rows), ignores_logical_x=True)


def block(protocol: Protocol, product: Product) -> Recipe:
    """G: four |+> and three CZ, which are direct, or else go through the G of the level below."""
    if not product.level or is_direct(protocol, product.level):
        writer = Writer(protocol, product.level)
        return writer.finish([wire] for wire in writer.direct_block())
    writer = Writer(protocol, product.level - 1, copies=SIZE)
    wires = [writer.take(Product(plus, product.level))[0] for _ in VERTICES]
    for first, second in G_EDGES:
        wires[first], wires[second] = writer.cz(wires[first], wires[second])
    return writer.finish([wire] for wire in wires)


def ancilla(protocol: Protocol, product: Product) -> Recipe:
    """A |0> with variances (q / m, m p), where m is the product's option."""
    writer, ratio = Writer(protocol, product.level), product.option
    wire = writer.zero()
    for _ in range(ratio.numerator * ratio.denominator - 1):
        fresh = writer.zero()
        if ratio > 1:
            writer.steps += [Gate("CX", (wire, fresh)), Measure((Readout(q(fresh), (q(wire),)),))]
        else:
            writer.sqec(p(wire), fresh)
    return writer.finish([[wire]])


def verified(name: str, protocol: Protocol, level: int) -> BlockCircuit:
    """The encoder of "plus" or "magic", with as many checks as the protocol asks for."""
    if name == "plus" and protocol.plus_circuit is not None:
        return encoder_circuit(protocol.plus_circuit)
    twice = protocol.verify_twice and level < protocol.l0
    return CIRCUITS[f"{name}_twice" if twice else f"{name}_once"]


def is_direct(protocol: Protocol, level: int) -> bool:
    """Whether G is made with no readout. It is then made where it is used, and has no pool."""
    return level <= protocol.direct_levels if level else not protocol.sqec


class Writer(Draft):
    """Adds the operations that consume |+>, G and ancillas."""

    def plus(self) -> int:
        """Take a fresh |+>, and return its wire."""
        return self.take(Product(plus, self.depth))[0]

    def zero(self, adjustment: Fraction = Fraction(1)) -> int:
        """Take a fresh |0> whose variances are adjusted by that ratio, and return its wire."""
        if adjustment != 1:
            return self.take(Product(ancilla, self.depth, adjustment))[0]
        wire = self.plus()
        self.steps.append(Gate("H", (wire,)))
        return wire

    def sqec(self, row: Row, zero: int) -> None:
        """Correct a row by SQEC, which uses up the |0> on the wire `zero`."""
        wire = row // 2
        gate = Gate("CZ", (wire, zero)) if row == q(wire) else Gate("CX", (zero, wire))
        self.steps += [gate, Measure((Readout(p(zero), (row,)),))]

    def direct_block(self) -> list[int]:
        """Make G from four |+> by transversal CZs, and return its wires."""
        wires = [self.plus() for _ in VERTICES]
        for first, second in G_EDGES:
            gate = Gate("CZ", (wires[first], wires[second]))
            self.direct(gate, correct=self.protocol.sqec and not self.depth)
        return wires

    def cz(self, first: int, second: int) -> list[int]:
        """Apply a CZ through a block G, and return the wires that the two qubits end on."""
        return self.apply(BLOCK_PATTERNS["cz"], [first, second])

    def apply(self, pattern: BlockPattern, operands: Sequence[int | None]) -> list[int]:
        """Consume one G, and return the wires that the operands end on."""
        direct = is_direct(self.protocol, self.depth)
        path = self.direct_block() if direct else self.take(Product(block, self.depth))
        wires = dict(zip(VERTICES, path, strict=True))
        given = zip(OPERANDS, operands, strict=False)
        wires |= {name: wire for name, wire in given if wire is not None}
        edges = [(wires[operand], wires[vertex]) for operand, vertex in pattern.attach]
        gates = [Gate("CZ", edge) for edge in edges]
        for gate in gates + [Gate("S", (wires[vertex],)) for _, vertex in pattern.gates]:
            self.direct(gate, correct=self.protocol.saqec)
        edges += [(path[first], path[second]) for first, second in G_EDGES]

        def neighbours(wire: int) -> list[int]:
            return [sum(edge) - wire for edge in edges if wire in edge]

        def readout(name: str, row: Row) -> Readout:
            # QT-SAQEC corrects each neighbour's q, and the p that holds it.
            near = neighbours(row // 2) if row % 2 and self.protocol.feed_forward else []
            far = [other for wire in near for other in neighbours(wire)]
            flips = (
                side(wires[output.vertex])
                for output in pattern.outputs
                for side, exponent in ((q, output.x), (p, output.z))
                if name in exponent
            )
            return Readout(row, (*map(q, near), *map(p, far)), tuple(flips))

        readouts = [readout(name, q(wires[name])) for name in pattern.measure_z]
        readouts += [readout(name, p(wires[name])) for name in pattern.measure_x]
        self.steps.append(Measure(tuple(readouts), teleports=True))
        return [wires[output.vertex] for output in pattern.outputs]

    def chain(
        self, circuit: BlockCircuit, magic: Product | None = None
    ) -> tuple[list[int], list[Row]]:
        """As `run`, with chains of |+> in place of G."""
        fresh = Product(plus, self.depth)
        return write_chains(self, circuit, fresh, magic or fresh)

    def run(
        self, circuit: BlockCircuit, magic: Product | None = None
    ) -> tuple[list[int], list[Row]]:
        """Write a circuit as patterns on G.

        Returns:
            Its outputs' wires, and the row of each T gate and measurement.
        """
        wires: dict[int, int] = {}
        rows: list[Row] = []
        for step in expand(circuit):
            if isinstance(step, PatternStep):
                operands, pattern = [wires.pop(qubit, None) for qubit in step.qubits], step.pattern
                if step.condition:
                    pattern = self._steer(pattern, operands, rows[step.condition.measurement])
                wires |= zip(step.qubits, self.apply(pattern, operands), strict=True)
            elif step.name in MEASUREMENTS:
                rows.append({"MX": p, "MZ": q}[step.name](wires.pop(step.qubits[0])))
                self.steps.append(Measure((Readout(rows[-1]),)))
            elif step.name == "PT" and magic:
                (wires[step.qubits[0]],) = self.take(magic)
        return [wires[qubit] for qubit in circuit.outputs], rows

    def _steer(self, pattern: BlockPattern, operands: list[int | None], row: Row) -> BlockPattern:
        """Both branches take the same G, so a direct gate before it tells them apart."""
        wires = tuple(wire for wire in operands if wire is not None)
        if pattern.gates:
            self.direct(Gate("S", wires, row), correct=self.protocol.saqec)
            return BLOCK_PATTERNS["identity"]
        self.steps.append(Gate(pattern.name.upper(), wires, row, undoes=True))
        return pattern
