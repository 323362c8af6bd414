"""The gates that an OpenQASM 3 file can call, as Qiskit gates with the specification's phases."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any, NamedTuple

from openqasm3 import ast
from qiskit import QuantumCircuit
from qiskit.circuit import AnnotatedOperation, ControlModifier, Gate, InverseModifier, PowerModifier

from gkp_mbqc._checks import check_integer
from gkp_mbqc.circuit import GATES
from gkp_mbqc.circuit.budget import STEPS_PER_OPERATION, Budget
from gkp_mbqc.circuit.circuit import too_many_gates
from gkp_mbqc.circuit.values import FLOAT, Value
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.limits import MAX_GATES, MAX_NESTING, MAX_QUBITS
from qiskit_gkp_mbqc._library import STANDARD
from qiskit_gkp_mbqc._rotation_size import DIAGONAL_ROTATIONS, OTHER_ROTATIONS
from qiskit_gkp_mbqc.readers._libraries import ALIASES, BRAKET, PYZX, QELIB
from qiskit_gkp_mbqc.readers._qasm3_expressions import Expressions, unsupported_node
from qiskit_gkp_mbqc.readers._qasm3_parser import parse
from qiskit_gkp_mbqc.readers._qasm3_scope import Register, Scope, Variable
from qiskit_gkp_mbqc.readers._qasm3_syntax import walk

CALLS = (ast.QuantumGate, ast.QuantumPhase)
IDLE = (ast.QuantumBarrier, ast.DelayInstruction, ast.QuantumNop)

_ADDITIVE = {"global_phase", *DIAGONAL_ROTATIONS, *OTHER_ROTATIONS}
# The phase by which the specification's gate exceeds Qiskit's gate of the same name.
_EXCESS: dict[str, tuple[str, Callable[..., float]]] = {
    "U": ("u", lambda theta, phi, lam: theta / 2),
    "u3": ("u3", lambda theta, phi, lam: -(phi + lam) / 2),
    "u2": ("u2", lambda phi, lam: -(phi + lam) / 2),
}
_PHASE_WARNING = (
    "U, u2 or u3 is under a control or a root, where its global phase shows. It is read as the "
    "OpenQASM 3 specification defines it. Qiskit and Braket give it another phase, and so another "
    "result: to get theirs, call u."
)


@dataclass(eq=False)
class Kind:
    """A gate's name in a file: one of Qiskit's gates, or a definition and the kinds that it calls.

    `size` is the fewest calls that it expands to. If it `repeats`, by a loop or a power, only
    its angles can say how many more.
    """

    name: str
    num_angles: int
    num_qubits: int
    standard: Any = None
    excess: Callable[..., float] | None = None
    node: Any = None
    scope: Scope | None = None
    callees: dict[str, Kind] = field(default_factory=dict)
    size: int = 1
    depth: int = 0
    repeats: bool = False

    def body_scope(self, angles: tuple[float, ...], qubits: Collection[int]) -> Scope:
        scope = Scope(self.scope, body_of="gate")
        for name, qubit in zip(self.node.qubits, qubits, strict=True):
            scope.declare(name.name, Register([qubit], True, True))
        for name, angle in zip(self.node.arguments, angles, strict=True):
            scope.declare(name.name, Variable(Value(FLOAT, angle)))
        return scope


class Call(NamedTuple):
    """A gate, how many times its registers repeat it, and the qubits of each time."""

    kind: Kind
    angles: tuple[float, ...]
    modifiers: list[Any]
    times: int
    operands: Iterator[tuple[int, ...]]


class GateTable:
    """Qiskit's standard gates, those of the libraries, and the file's own, which come first."""

    def __init__(
        self,
        version: int,
        included: Mapping[str, str],
        opaque: Collection[str],
        warn: Callable[[str], None],
        budget: Budget,
    ) -> None:
        self._expressions, self._warn = Expressions(version, budget), warn
        self._standard = {
            name: Kind(name, len(gate.params), gate.num_qubits, gate.base_class)
            for name, gate in STANDARD.items()
            if isinstance(gate, Gate)
        }
        self._standard |= {alias: self._standard[name] for alias, name in ALIASES.items()}
        for name, (base, excess) in _EXCESS.items():
            model = self._standard[base]
            self._standard[name] = Kind(name, model.num_angles, 1, model.standard, excess)
        self._library = {**QELIB, **PYZX, **(BRAKET if version == 3 else {}), **included}
        self._library["delay_"] = self._library.pop("delay")  # As OpenQASM 2 is respelled.
        self._opaque = set(opaque) - {"delay_", *included}
        self._kinds: dict[str, Kind] = {}
        self._defined: set[str] = set()
        self._instance = lru_cache(maxsize=1 << 12)(partial(_FileGate, self))

    def define(self, node: Any, scope: Scope) -> None:
        name = node.name.name
        if name in self._defined:
            raise GKPMBQCError(f"The gate {name!r} is defined twice. Rename one of them.")
        self._kinds[name] = self._definition(name, node, scope, self.kind)
        self._defined.add(name)

    def kind(self, name: str) -> Kind:
        if name not in self._kinds:
            self._kinds[name] = self._from_library(name)
        return self._kinds[name]

    def call(self, node: Any, kind: Kind, scope: Scope, expressions: Expressions) -> Call:
        name = gate_name(node)
        arguments = [node.argument] if isinstance(node, ast.QuantumPhase) else node.arguments
        if len(arguments) != kind.num_angles:
            raise GKPMBQCError(f"{name} takes {kind.num_angles} angles, not {len(arguments)}.")
        angles = tuple([expressions.real(argument, scope) for argument in arguments])
        modifiers, wanted = [], kind.num_qubits
        if node.modifiers:
            check_integer("The number of modifiers", len(node.modifiers), 0, MAX_NESTING)
            modifiers = [_modifier(each, scope, expressions) for each in reversed(node.modifiers)]
            wanted += sum(getattr(each, "num_ctrl_qubits", 0) for each in modifiers)
            if kind.standard and kind.name in _ADDITIVE:
                angles, modifiers = _with_powers_in_the_angle(angles[0], modifiers)
        registers = [expressions.register(operand, scope, True) for operand in node.qubits]
        if not kind.num_qubits:
            del registers[wanted:]
        if len(registers) != wanted:
            raise GKPMBQCError(f"{name} takes {wanted} qubits, not {len(registers)}.")
        sizes = {len(register.bits) for register in registers if not register.single} or {1}
        if len(sizes) > 1:
            raise GKPMBQCError(f"{name} is given registers of different sizes.")
        (times,) = sizes
        expressions.budget.earn(STEPS_PER_OPERATION * times)
        qubits = (
            _distinct([r.bits[0 if r.single else k] for r in registers]) for k in range(times)
        )
        return Call(kind, angles, modifiers, times, qubits)

    def applications(self, call: Call) -> Iterator[tuple[Any, tuple[int, ...]]]:
        """What a call outside any gate applies: Qiskit gates, or the core's by their names."""
        kind = call.kind
        if kind.repeats and not call.modifiers:
            # One call at a time, so that the limit is met before a long definition is built.
            for qubits in call.operands:
                for inner in self.body(kind, call.angles, qubits):
                    yield from self.applications(inner)
            return
        if kind.standard and not call.modifiers:
            gate = kind.name if kind.name in GATES else kind.standard(*call.angles)
        else:
            gate = self.operation(call)[0]
        for qubits in call.operands:
            yield gate, qubits

    def operation(self, call: Call) -> tuple[Any, float]:
        """The Qiskit gate, and the global phase by which it exceeds Qiskit's own reading."""
        kind, excess = call.kind, 0.0
        if kind.standard and not kind.excess:
            gate = kind.standard(*call.angles)
        else:
            gate = self._instance(kind, call.angles)
            excess = gate.excess() if kind.excess or kind.callees else 0.0
        for modifier in call.modifiers:
            power = power_of(modifier)
            if isinstance(modifier, ControlModifier) or power != round(power):
                if abs(math.remainder(excess, math.tau)) > 1e-9:
                    self._warn(_PHASE_WARNING)
                excess = 0.0
            excess *= power
        return AnnotatedOperation(gate, call.modifiers) if call.modifiers else gate, excess

    def body(
        self, kind: Kind, angles: tuple[float, ...], qubits: Collection[int]
    ) -> Iterator[Call]:
        return self._calls(kind.node.body, kind, kind.body_scope(angles, qubits))

    def _calls(self, block: list[Any], kind: Kind, scope: Scope) -> Iterator[Call]:
        for node in block:
            if isinstance(node, CALLS):
                yield self.call(node, kind.callees[gate_name(node)], scope, self._expressions)
            elif isinstance(node, ast.Box):
                yield from self._calls(node.body, kind, scope)
            elif isinstance(node, ast.ForInLoop):
                members = self._expressions.members(node, scope)
                if len(members[: MAX_GATES + 1]) > MAX_GATES:
                    raise too_many_gates()
                for variable in self._expressions.rounds(node, members, scope):
                    inner = Scope(scope, {node.identifier.name: variable})
                    yield from self._calls(node.block, kind, inner)

    def _from_library(self, name: str) -> Kind:
        if name in self._opaque:
            raise GKPMBQCError(f"The opaque gate {name!r} has no definition. Define it with gate.")
        text = self._library.get(name, name)
        if text in self._standard:
            return self._standard[text]
        if name not in self._library:
            raise GKPMBQCError(f"The gate {name!r} is not defined. Define it before its use.")
        (node,) = parse(f"gate g {text}")
        # The dot keeps it apart from a gate of the same name that the file defines later.
        return self._definition(f"library.{name}", node, Scope(), self._standard.__getitem__)

    def _definition(self, name: str, node: Any, scope: Scope, find: Callable[[str], Kind]) -> Kind:
        kind = Kind(name, len(node.arguments), len(node.qubits), node=node, scope=scope, size=0)
        for statement in node.body:
            flat = isinstance(statement, CALLS)
            for inner in [statement] if flat else walk(statement):
                if isinstance(inner, CALLS):
                    kind.callees[gate_name(inner)] = callee = find(gate_name(inner))
                    if flat:
                        kind.size += callee.size
                    kind.depth = max(kind.depth, callee.depth + 1)
                    kind.repeats |= callee.repeats or has_power(inner)
                elif isinstance(inner, ast.ForInLoop | ast.Box):
                    kind.repeats = True
                elif isinstance(inner, ast.Statement) and not isinstance(inner, IDLE):
                    raise unsupported_node(inner, " inside a gate")
        check_integer("The nesting of gate definitions", kind.depth, 0, MAX_NESTING)
        kind.size = max(kind.size, 1)
        return kind


class _FileGate(Gate):  # type: ignore[misc]
    """A gate with a definition in OpenQASM, or a built-in one with a phase that Qiskit's lacks."""

    def __init__(self, table: GateTable, kind: Kind, angles: tuple[float, ...]) -> None:
        name = f"builtin.{kind.name}" if kind.excess else kind.name
        super().__init__(name, kind.num_qubits, list(angles))
        self._table, self._kind, self._angles = table, kind, angles
        self._excess: float | None = None

    def excess(self) -> float:
        if self._excess is None:
            self._define()
        return self._excess or 0.0

    def _define(self) -> None:
        kind, circuit, total = self._kind, QuantumCircuit(self.num_qubits), 0.0
        if kind.excess:
            circuit.append(kind.standard(*self._angles), [0], copy=False)
            circuit.global_phase = total = kind.excess(*self._angles)
        else:
            for call in self._table.body(kind, self._angles, range(self.num_qubits)):
                gate, excess = self._table.operation(call)
                total += excess
                for qubits in call.operands:
                    circuit.append(gate, qubits, copy=False)
        self.definition, self._excess = circuit, total


def gate_name(node: Any) -> str:
    return "gphase" if isinstance(node, ast.QuantumPhase) else str(node.name.name)


def has_power(node: Any) -> bool:
    return any(modifier.modifier.name == "pow" for modifier in node.modifiers)


def power_of(modifier: Any) -> float:
    return -1 if isinstance(modifier, InverseModifier) else float(getattr(modifier, "power", 1))


def _with_powers_in_the_angle(angle: float, modifiers: list[Any]) -> tuple[tuple[float], list[Any]]:
    """A whole power of a rotation is one rotation, under any controls."""
    controls: list[Any] = []
    for index, modifier in enumerate(modifiers):
        power = power_of(modifier)
        if power != round(power):
            return (angle,), controls + modifiers[index:]
        if isinstance(modifier, ControlModifier):
            controls.append(modifier)
        angle *= power
    return (angle,), controls


def _distinct(qubits: list[int]) -> tuple[int, ...]:
    if len(set(qubits)) < len(qubits):
        raise GKPMBQCError("A gate is given one qubit twice. Its qubits must all differ.")
    return tuple(qubits)


def _modifier(node: Any, scope: Scope, expressions: Expressions) -> Any:
    name = node.modifier.name
    if name == "inv":
        return InverseModifier()
    if name == "pow":
        return PowerModifier(expressions.real(node.argument, scope, strict=False))
    count = 1 if node.argument is None else expressions.integer(node.argument, scope)
    check_integer("The number of controls", count, 1, MAX_QUBITS)
    return ControlModifier(count, 0 if name == "negctrl" else None)
