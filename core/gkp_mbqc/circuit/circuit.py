"""The gate list that the plugins convert to and the compiler reads."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Real
from typing import Any, NamedTuple

from gkp_mbqc._checks import check_choice, check_integer, check_real
from gkp_mbqc.circuit.conditions import Bit, Condition, as_condition
from gkp_mbqc.circuit.rotations import is_exact_angle
from gkp_mbqc.errors import GKPMBQCError, LimitError
from gkp_mbqc.limits import MAX_CLBITS, MAX_GATES, MAX_NESTING, MAX_QUBITS

GATES = {
    **dict.fromkeys(["h", "x", "y", "z", "s", "sdg", "t", "tdg"], 1),
    **dict.fromkeys(["cx", "cz", "swap"], 2),
    **dict.fromkeys(["ccx", "ccz"], 3),
}
"""The gates without parameters, and how many qubits each takes."""
_FEWEST_QUBITS = {"mcx": 4, "mcphase": 2}
_QUBITS = {**GATES, "rz": 1, "measure": 1, "reset": 1, "store": 0}

folded_loops: ContextVar[dict[Circuit, list[Any]] | None] = ContextVar("loops", default=None)
"""Each circuit's loops, while they are counted and not written out. `loops.py` keeps it."""


class Operation(NamedTuple):
    """One of `GATES`, or `mcx`, `rz`, `mcphase`, `measure`, `reset` or `store`.

    Targets come last. `mcphase` is a power of T with controls: it multiplies by exp(i angle), for a
    multiple of pi/4, where all its qubits are 1.
    """

    name: str
    qubits: tuple[int, ...]
    condition: Condition | None = None
    angle: float = 0.0
    clbit: int = 0
    value: Condition | None = None


class Circuit:
    """A circuit on qubits that start in |0>, with classical bits that start at 0.

    Args:
        num_qubits: How many qubits it has.
        registers: The number of classical bits, or the size of each classical register. Counts
            are keyed as in Qiskit: last register first, a space between registers, bit 0 on the
            right. If left out, one register grows to hold the bits that are written.

    Examples:
        >>> circuit = Circuit(2, 1)
        >>> circuit.h(0)
        >>> circuit.measure(0, 0)
        >>> with circuit.when(Bit(0)):
        ...     circuit.x(1)
        >>> circuit.count_ops()
        {'h': 1, 'measure': 1, 'store': 1, 'x': 1}
    """

    def __init__(self, num_qubits: int, registers: int | Sequence[int] | None = None) -> None:
        self._num_qubits = check_integer("num_qubits", num_qubits, 1, MAX_QUBITS)
        self._grows = registers is None
        sizes = registers if isinstance(registers, Iterable) else [registers or 0]
        self._registers = [size for size in sizes if check_integer("A register's size", size)]
        self._num_clbits = check_integer("num_clbits", sum(self._registers), 0, MAX_CLBITS)
        self._operations: list[Operation] = []
        self._guards: list[Condition] = []
        self._scratch_bits = 0

    @property
    def num_qubits(self) -> int:
        """How many qubits it has."""
        return self._num_qubits

    @property
    def num_clbits(self) -> int:
        """How many classical bits the counts report."""
        return self._num_clbits

    @property
    def registers(self) -> tuple[int, ...]:
        """The size of each classical register, in order."""
        return tuple(map(int, self._registers))

    @property
    def operations(self) -> tuple[Operation, ...]:
        """The operations, in the order in which they run."""
        return tuple(self._operations)

    def count_ops(self) -> dict[str, int]:
        """How many operations there are of each name."""
        return dict(Counter(operation.name for operation in self._operations))

    def append(self, name: str, *qubits: int) -> None:
        """Add one of `GATES` by its name."""
        if GATES.get(name) != len(qubits):
            check_choice("gate", name, GATES)
            raise GKPMBQCError(f"{name} takes {GATES[name]} qubits, not {len(qubits)}.")
        self._add(name, qubits)

    def extend(self, operations: Iterable[Operation]) -> None:
        """Add many operations at once, such as the `operations` of another circuit.

        Inside a `when` block they must have no conditions of their own.
        """
        added = list(operations)
        if len(self._operations) + len(added) > MAX_GATES:
            raise too_many_gates()
        # Long circuits repeat a few objects, so each is checked once.
        distinct = dict(zip(map(id, added), added, strict=True))
        taken = self._scratch_bits
        for operation in distinct.values():
            _check_fields(operation)
            if -taken <= operation.clbit < 0:
                raise GKPMBQCError(
                    "These operations keep conditions in bits that this circuit's own conditions "
                    "use. Add them before any when block or snapshot."
                )
            self._check(operation)
        if self._guards:
            guarded = {key: op._replace(condition=self._guards[-1]) for key, op in distinct.items()}
            added = [guarded[id(operation)] for operation in added]
        self._operations += added

    def h(self, qubit: int) -> None:
        """Add a Hadamard gate."""
        self._add("h", (qubit,))

    def x(self, qubit: int) -> None:
        """Add a Pauli X gate."""
        self._add("x", (qubit,))

    def y(self, qubit: int) -> None:
        """Add a Pauli Y gate."""
        self._add("y", (qubit,))

    def z(self, qubit: int) -> None:
        """Add a Pauli Z gate."""
        self._add("z", (qubit,))

    def s(self, qubit: int) -> None:
        """Add S = diag(1, i)."""
        self._add("s", (qubit,))

    def sdg(self, qubit: int) -> None:
        """Add the inverse of S."""
        self._add("sdg", (qubit,))

    def t(self, qubit: int) -> None:
        """Add T = diag(1, exp(i pi/4))."""
        self._add("t", (qubit,))

    def tdg(self, qubit: int) -> None:
        """Add the inverse of T."""
        self._add("tdg", (qubit,))

    def cx(self, control: int, target: int) -> None:
        """Add a CNOT, which flips `target` where `control` is 1."""
        self._add("cx", (control, target))

    def cz(self, first: int, second: int) -> None:
        """Add a CZ, which changes the sign where both qubits are 1."""
        self._add("cz", (first, second))

    def swap(self, first: int, second: int) -> None:
        """Exchange two qubits."""
        self._add("swap", (first, second))

    def ccx(self, first_control: int, second_control: int, target: int) -> None:
        """Add a Toffoli gate, which flips `target` where both controls are 1."""
        self._add("ccx", (first_control, second_control, target))

    def ccz(self, first: int, second: int, third: int) -> None:
        """Add a CCZ, which changes the sign where all three qubits are 1."""
        self._add("ccz", (first, second, third))

    def mcx(self, controls: Iterable[int], target: int) -> None:
        """X with any number of controls. Past two, each control costs one ancilla wire."""
        qubits = (*controls, target)
        self._add(x_name(len(qubits)), qubits)

    def rz(self, angle: float, qubit: int) -> None:
        """exp(-i angle Z / 2). Multiples of pi/4 are exact; other angles are synthesized."""
        self._add("rz", (qubit,), angle=check_real("The angle of rz", angle))

    def measure(self, qubit: int, clbit: int) -> None:
        """Measure in Z, at the end or in mid-circuit."""
        self._add("measure", (qubit,), clbit=self._clbit(clbit))

    def measure_aside(self, qubit: int) -> Condition:
        """Measure in Z into a new bit, which conditions can read and the counts leave out."""
        outcome = self.snapshot(False)
        self._add("measure", (qubit,), clbit=-self._scratch_bits)
        return outcome

    def measure_all(self) -> None:
        """Measure every qubit into a new register."""
        first = self._num_clbits
        self._num_clbits = check_integer("num_clbits", first + self._num_qubits, 0, MAX_CLBITS)
        self._registers.append(self._num_qubits)
        for qubit in range(self._num_qubits):
            self.measure(qubit, first + qubit)

    def reset(self, qubit: int) -> None:
        """Put a qubit back in |0>."""
        self._add("reset", (qubit,))

    def store(self, clbit: int, value: Condition | bool) -> None:
        """Write the value of a formula into a classical bit."""
        self._add("store", (), value=self._readable(value), clbit=self._clbit(clbit))

    def snapshot(self, condition: Condition | bool) -> Condition:
        """A bit that keeps the condition's present value, whatever is measured later."""
        value = self._readable(condition)
        self._scratch_bits += 1
        self._push(Operation("store", (), clbit=-self._scratch_bits, value=value))
        return Bit(-self._scratch_bits)

    @contextmanager
    def when(self, condition: Condition | bool) -> Iterator[Condition]:
        """Run the operations in a `with` block only if `condition` holds on entering it.

        Blocks nest. The block yields its else condition::

            with circuit.when(Bit(0) ^ Bit(1)) as otherwise:
                circuit.x(2)
            with circuit.when(otherwise):
                circuit.h(2)
        """
        check_integer("The nesting of conditions", len(self._guards) + 1, 0, MAX_NESTING)
        held = self.snapshot(condition)
        self._guards.append(held & self._guards[-1] if self._guards else held)
        try:
            yield ~held
        finally:
            self._guards.pop()

    def __copy__(self) -> Circuit:
        twin = type(self)(self._num_qubits)
        for name, value in vars(self).items():
            setattr(twin, name, value.copy() if isinstance(value, list) else value)
        return twin

    def __len__(self) -> int:
        return len(self._operations)

    def __repr__(self) -> str:
        return f"<Circuit of {self._num_qubits} qubits and {len(self)} operations>"

    def _add(
        self,
        name: str,
        qubits: tuple[int, ...],
        angle: float = 0.0,
        clbit: int = 0,
        value: Condition | None = None,
    ) -> None:
        guard = self._guards[-1] if self._guards else None
        self._push(Operation(name, self._qubits(name, qubits), guard, angle, clbit, value))

    def _check(self, operation: Operation) -> None:
        name, qubits, condition, angle, clbit, value = operation
        size = len(qubits)
        if _QUBITS.get(name) != size and size < _FEWEST_QUBITS.get(name, size + 1):
            check_choice("operation", name, [*_QUBITS, *_FEWEST_QUBITS])
            raise GKPMBQCError(f"{name} cannot take {size} qubits.")
        self._qubits(name, qubits)
        if condition is not None:
            if self._guards:
                raise GKPMBQCError("An operation with a condition cannot go in a when block.")
            self._readable(condition)
        if name in GATES:
            return
        if type(angle) is not float or not math.isfinite(angle):
            check_real(f"The angle of {name}", angle)
        if name == "mcphase" and not is_exact_angle(angle):
            raise GKPMBQCError(f"The angle of mcphase must be a multiple of pi/4, not {angle}.")
        if value is not None:
            self._readable(value)
        if name in ("measure", "store"):
            if clbit >= 0:
                self._clbit(clbit)
            self._scratch_bits = max(self._scratch_bits, -clbit)

    def _push(self, operation: Operation) -> None:
        if len(self._operations) >= MAX_GATES:
            raise too_many_gates()
        self._operations.append(operation)

    def _qubits(self, name: str, qubits: tuple[int, ...]) -> tuple[int, ...]:
        for qubit in qubits:
            if type(qubit) is not int or not 0 <= qubit < self._num_qubits:
                qubits = tuple(map(self._qubit, qubits))
                break
        if len(qubits) > 1 and len(set(qubits)) < len(qubits):
            raise GKPMBQCError(f"{name} is given qubits {qubits}. They must all differ.")
        return qubits

    def _qubit(self, qubit: int) -> int:
        if check_integer("A qubit", qubit) >= self._num_qubits:
            raise GKPMBQCError(
                f"There is no qubit {qubit}. This circuit has qubits 0 to {self._num_qubits - 1}."
            )
        return int(qubit)

    def _clbit(self, clbit: int) -> int:
        clbit = check_integer("A classical bit", clbit, 0, MAX_CLBITS - 1)
        if clbit >= self._num_clbits:
            if not self._grows:
                raise self._no_such_clbit(clbit)
            last = self._registers.pop() if self._registers else 0
            self._registers.append(last + clbit + 1 - self._num_clbits)
            self._num_clbits = clbit + 1
        return clbit

    def _readable(self, value: Condition | bool) -> Condition:
        condition = as_condition(value)
        check_integer("The nesting of a condition", condition.depth, 0, MAX_NESTING)
        for bit in condition.bits:
            if not _is_whole(bit) or not -self._scratch_bits <= bit < self._num_clbits:
                raise self._no_such_clbit(bit)
        return condition

    def _no_such_clbit(self, clbit: int) -> GKPMBQCError:
        return GKPMBQCError(
            f"There is no classical bit {clbit}: this circuit has {self._num_clbits}. "
            "Give Circuit more classical bits."
        )


def x_name(qubits: int) -> str:
    """The name of X with controls, on so many qubits in all."""
    return {1: "x", 2: "cx", 3: "ccx"}.get(qubits, "mcx")


def _check_fields(operation: object) -> None:
    """The types of an operation that a caller built. `Circuit._check` sees to their values."""
    if not isinstance(operation, Operation):
        raise GKPMBQCError(f"extend takes Operation objects, not {operation!r}.")
    name, qubits, condition, _, clbit, value = operation
    if not (
        isinstance(qubits, tuple)
        and (condition is None or isinstance(condition, Condition))
        and _is_whole(clbit)
        and (isinstance(value, Condition) if name == "store" else value is None)
    ):
        raise GKPMBQCError(
            f"{operation!r} is malformed. Its qubits must be a tuple, its clbit a whole number and "
            "its condition a Condition or None. Only a store has a value, which is a Condition."
        )


def _is_whole(number: object) -> bool:
    return type(number) is int or (isinstance(number, Real) and number % 1 == 0)


class TooLongError(LimitError):
    """A circuit passes the limit on operations when it is written out."""


def too_many_gates(what: str = "operations") -> LimitError:
    """The refusal of a circuit that passes the limit on operations."""
    if folded_loops.get() is None:
        remedy = (
            "Use a smaller circuit or a larger epsilon. An estimate still works, for any number of "
            "rotations and for a loop whose rounds are alike."
        )
    else:
        remedy = (
            "An estimate takes any loop whose rounds differ only in their angles. Write what "
            "repeats as such a loop, or give counts of its gates."
        )
    return TooLongError(
        f"The circuit expands to more than the limit of {MAX_GATES:,} {what}. {remedy}"
    )
