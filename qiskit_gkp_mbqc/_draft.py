"""A core circuit in the making, which the converter and the OpenQASM 3 reader both write to."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from qiskit import QuantumCircuit

from gkp_mbqc._checks import check_integer
from gkp_mbqc.circuit import Bit, Circuit, Condition
from gkp_mbqc.circuit.conditions import TRUE, select
from gkp_mbqc.circuit.loops import is_folding, rounds_to_write
from gkp_mbqc.circuit.words import Word, resized
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.limits import MAX_CLBITS, MAX_QUBITS
from gkp_mbqc.synthesis.assembly import approximated, assembled, core_operations
from gkp_mbqc.synthesis.lowering import error_per_rotation
from gkp_mbqc.synthesis.native import count_inexact, merge_rotations
from qiskit_gkp_mbqc._gates import Lowering
from qiskit_gkp_mbqc._repeats import Definitions, as_power, stretches

_MAX_BITS_READ = 2_000_000


def check_bits_read(count: int) -> None:
    """A condition on a register becomes a formula with a term for each of its bits."""
    check_integer("The number of register bits that conditions read", count, 0, _MAX_BITS_READ)


class Draft:
    """Collects operations. The size and the rotations' shares of epsilon are settled at the end."""

    def __init__(self, by_name: bool = False) -> None:
        self.circuit = Circuit(MAX_QUBITS, MAX_CLBITS)
        self.guard: Condition = TRUE
        self.lowering = Lowering(by_name)
        self.labels: set[str | None] = set()
        self._definitions = Definitions()
        self._bits_read = 0
        self._next_check = 1 << 14

    def apply(self, gate: Any, qubits: Sequence[int], clbits: Sequence[int] = ()) -> None:
        """Add a Qiskit instruction that is not control flow."""
        gate, times = as_power(gate)
        for _ in rounds_to_write(self.circuit, times):
            if self._definitions.repeats(gate):
                self._follow(gate.definition, qubits, clbits)
            else:
                self.circuit.extend(core_operations(self.lowering.lower(gate, qubits, clbits)))
        self._check_rotations()

    def _follow(self, body: QuantumCircuit, qubits: Sequence[int], clbits: Sequence[int]) -> None:
        places = dict(zip([*body.qubits, *body.clbits], [*qubits, *clbits], strict=True))
        for instructions, times in stretches(body):
            for _ in rounds_to_write(self.circuit, times):
                for each in instructions:
                    own = ([places[bit] for bit in bits] for bits in (each.qubits, each.clbits))
                    self.apply(each.operation, *own)

    def _check_rotations(self) -> None:
        """Each time the circuit doubles, refuse it if no epsilon could keep it within the limit."""
        if len(self.circuit) >= self._next_check and not is_folding():
            self._next_check = 2 * len(self.circuit)
            error_per_rotation(1.0, count_inexact(merge_rotations(self.circuit.operations)))

    @contextmanager
    def when(self, condition: Condition) -> Iterator[Condition]:
        """As `Circuit.when`, and keeps `guard` as the condition of the present block."""
        outer = self.guard
        with self.circuit.when(condition) as otherwise:
            self.guard = outer & ~otherwise
            yield otherwise
        self.guard = outer

    def read(self, clbits: Sequence[int]) -> Word:
        """The present values of classical bits."""
        self.count_read(len(clbits))
        return tuple(map(Bit, clbits))

    def count_read(self, width: int) -> None:
        """Count the reading of a register against the limit. A single bit is free."""
        self._bits_read += max(width - 1, 0)
        check_bits_read(self._bits_read)

    def keep(self, value: Condition) -> Condition:
        """The value as it is now, whatever is measured later."""
        return self.circuit.snapshot(value) if value.bits else value

    def assigned(self, old: Word, new: Word) -> Word:
        """What a variable holds after the present block assigns `new` to it."""
        pairs = zip(resized(new, len(old)), old, strict=True)
        return tuple(self.keep(select(self.guard, *pair)) for pair in pairs)

    def store(self, clbits: Sequence[int], value: Word) -> None:
        """Write a value into classical bits, all at once."""
        value = resized(value, len(clbits))
        if len(clbits) > 1:
            value = tuple(map(self.keep, value))
        for clbit, bit in zip(clbits, value, strict=True):
            self.circuit.store(clbit, bit)

    def with_rotations(self, num_qubits: int, registers: Sequence[int]) -> Circuit:
        """The circuit at its true size, with nothing approximated."""
        if not num_qubits:
            raise GKPMBQCError("The circuit has no qubits. Declare some.")
        return assembled(self.circuit, num_qubits, registers)

    def finish(self, num_qubits: int, registers: Sequence[int], epsilon: float) -> Circuit:
        """The circuit at its true size, with every rotation synthesized."""
        return approximated(self.with_rotations(num_qubits, registers), epsilon)
