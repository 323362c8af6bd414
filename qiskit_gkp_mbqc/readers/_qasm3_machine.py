"""What an OpenQASM 3 program acts on: the circuit, its bits, and the shots that are running."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from typing import Any

from gkp_mbqc._checks import check_integer
from gkp_mbqc.circuit import Bit, Circuit, Condition
from gkp_mbqc.circuit.budget import STEPS_PER_OPERATION, Budget
from gkp_mbqc.circuit.circuit import too_many_gates
from gkp_mbqc.circuit.conditions import FALSE, TRUE, select
from gkp_mbqc.circuit.words import Word
from gkp_mbqc.errors import LimitError
from gkp_mbqc.limits import MAX_CLBITS, MAX_GATES, MAX_NESTING
from qiskit_gkp_mbqc._draft import Draft

_STEPS_PER_STORE = 18


def too_long() -> LimitError:
    return too_many_gates("operations, with its assignments and calls")


class Machine:
    """Bits are numbered from 0 if the counts report them, and from -1 down if not.

    `guard` holds in the shots that reach the present statement: branches narrow it, and so do
    `return` and `end`. `depth` counts the open branches that depend on a measurement.
    """

    def __init__(self) -> None:
        self.draft = Draft(by_name=True)
        self.budget = Budget()
        self.guard: Condition = TRUE
        self.depth = 0
        self.work = 0
        self._registers: list[int] = []
        self._block, self._block_guard = ExitStack(), TRUE
        self._held: dict[int, Condition] = {}
        self._depths: dict[int, int] = {}
        self._num_clbits = self._num_hidden = 0
        self._last_bit_was_loose = False

    @property
    def running(self) -> bool:
        return self.guard is not FALSE

    def circuit(self) -> Circuit:
        """The circuit, set to add operations under `guard`."""
        if self._block_guard is not self.guard:
            self._open(self.guard)
        return self.draft.circuit

    def apply(self, gate: Any, qubits: Sequence[int]) -> None:
        """Add a Qiskit gate, or one of the core's by its name."""
        circuit = self.circuit()
        if isinstance(gate, str):
            circuit.append(gate, *qubits)
        else:
            self.draft.apply(gate, qubits)

    def reset(self, qubits: Sequence[int]) -> None:
        self.budget.earn(STEPS_PER_OPERATION * len(qubits))
        for qubit in qubits:
            self.circuit().reset(qubit)

    def spend(self, work: int) -> None:
        """Count operations, rounds and assignments against the limit on a circuit's size."""
        self.work += work
        if self.work > MAX_GATES:
            raise too_long()

    def keep(self, formula: Condition) -> Condition:
        """The formula's present value, in bits that are never written again."""
        bits = formula.bits
        self.budget.spend(1 + len(bits) // 4)
        if not bits or (len(bits) == 1 and min(bits) < 0 and formula.depth < 2):
            return formula
        self.budget.spend(_STEPS_PER_STORE)
        return self.draft.circuit.snapshot(formula)

    def resume(self, *guards: Condition) -> None:
        """Go on in the shots of these guards, no two of which hold together."""
        union = FALSE
        for guard in guards:
            union ^= guard
        self.guard = FALSE if union == FALSE else TRUE if union == TRUE else self.keep(union)

    def branch(self, branches: Iterable[tuple[Condition, Callable[[], object]]]) -> None:
        """In each shot, run the first body whose condition holds."""
        entry, depth = self.guard, self.depth
        unmatched, has_exit = entry, False
        ends: list[Condition] = []
        for condition, body in branches:
            if condition == FALSE:
                continue
            if condition == TRUE and unmatched is entry:
                body()
                return
            self.depth = check_integer("The nesting of conditions", depth + 1, 0, MAX_NESTING)
            unmatched = unmatched if len(ends) < 2 else self.keep(unmatched)
            self.guard = self._block_guard = held = self._open(unmatched & condition)
            body()
            ends.append(self.guard)
            has_exit |= self.guard is not held
            unmatched = FALSE if condition == TRUE else unmatched & ~held
            if unmatched is FALSE:
                break
        self.guard, self.depth = entry, depth
        if has_exit:
            self.resume(unmatched, *ends)

    def new_bits(self, size: int, loose: bool, reported: bool) -> range:
        """Bits declared one at a time in a row are `loose`, and are reported as one register."""
        if not reported:
            check_integer("A register's size", size, 1, MAX_CLBITS)
            self._num_hidden += size
            bits = range(-self._num_hidden, size - self._num_hidden)
            if self.depth:
                self.spend(size)
                self._depths |= dict.fromkeys(bits, self.depth)
            return bits
        first = self._num_clbits
        self._num_clbits = check_integer(
            "The number of classical bits", first + size, 1, MAX_CLBITS
        )
        if loose and self._last_bit_was_loose:
            self._registers[-1] += 1
        else:
            self._registers.append(size)
        self._last_bit_was_loose = loose
        return range(first, first + size)

    def read(self, bits: Sequence[int]) -> Word:
        self.draft.count_read(len(bits))
        return tuple(self._held.get(bit, FALSE) for bit in bits)

    def holds_outcome(self, bits: Sequence[int]) -> bool:
        return any(self._held.get(bit, FALSE).bits for bit in bits)

    def write(self, bits: Sequence[int], word: Word) -> None:
        self.budget.spend(len(bits))
        if len(bits) > 1 or bits[0] < 0:
            word = tuple(map(self.keep, word))
        for bit, value in zip(bits, word, strict=True):
            if bit >= 0:
                self.circuit().store(bit, value)
                self._held[bit] = value if self.guard is TRUE and not value.bits else Bit(bit)
            elif self._depths.get(bit, 0) == self.depth:
                self._held[bit] = value
            else:
                self._held[bit] = self.keep(select(self.guard, value, self._held.get(bit, FALSE)))

    def measure(self, qubits: Sequence[int]) -> Word:
        self.spend(len(qubits))
        self.budget.save_up(STEPS_PER_OPERATION * len(qubits))
        return tuple(map(self.circuit().measure_aside, qubits))

    def measure_into(self, qubits: Sequence[int], bits: Sequence[int]) -> None:
        for qubit, bit in zip(qubits, bits, strict=True):
            if bit < 0:
                self.write([bit], self.measure([qubit]))
            else:
                self.spend(1)
                self.budget.save_up(STEPS_PER_OPERATION)
                self.circuit().measure(qubit, bit)
                self._held[bit] = Bit(bit)

    def finish(self, num_qubits: int, epsilon: float, may_write_counts: bool) -> Circuit:
        """A circuit that writes no bit is measured whole, but not for a branch that was skipped."""
        if may_write_counts and self._num_clbits and max(self._held, default=-1) < 0:
            self.guard = TRUE
            self.write([0], (FALSE,))
        return self.draft.finish(num_qubits, self._registers, epsilon)

    def _open(self, condition: Condition) -> Condition:
        self._block.close()
        self._block_guard = condition
        if condition is TRUE:
            return TRUE
        return ~self._block.enter_context(self.draft.circuit.when(condition))
