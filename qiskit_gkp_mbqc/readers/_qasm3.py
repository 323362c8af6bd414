"""Runs an OpenQASM 3 program into a core circuit.

Qiskit's importer cannot index by a loop variable, and cannot read back the expressions and switches
that Qiskit exports. So the reference parser's tree is interpreted here.
"""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from typing import Any

from openqasm3 import ast
from openqasm3.parser import QASM3ParsingError
from qiskit.exceptions import QiskitError

from gkp_mbqc._checks import check_integer
from gkp_mbqc._params import Params
from gkp_mbqc.circuit import Circuit, Condition
from gkp_mbqc.circuit.budget import STEPS_PER_ROUND, STEPS_PER_TERM
from gkp_mbqc.circuit.conditions import FALSE, TRUE
from gkp_mbqc.circuit.values import BOOL, INT, Type, Value
from gkp_mbqc.errors import GKPMBQCError, LimitError
from gkp_mbqc.limits import MAX_GATES, MAX_QUBITS
from qiskit_gkp_mbqc._structure import unbounded_flow
from qiskit_gkp_mbqc.readers._braket import unitary_pragma
from qiskit_gkp_mbqc.readers._qasm3_expressions import unsupported_node
from qiskit_gkp_mbqc.readers._qasm3_forecast import Forecast
from qiskit_gkp_mbqc.readers._qasm3_gates import CALLS, IDLE, GateTable, gate_name, has_power
from qiskit_gkp_mbqc.readers._qasm3_loops import alike_rounds
from qiskit_gkp_mbqc.readers._qasm3_machine import too_long
from qiskit_gkp_mbqc.readers._qasm3_parser import parse
from qiskit_gkp_mbqc.readers._qasm3_scope import Register, Scope, Subroutine, Variable, unsupported
from qiskit_gkp_mbqc.readers._qasm3_syntax import PRAGMA_CALL, Text, walk
from qiskit_gkp_mbqc.readers._qasm3_variables import Variables
from qiskit_gkp_mbqc.readers._source import Source

MAX_OPEN_ROUNDS = 100_000
"""Rounds of the loops whose length cannot be told beforehand, all together."""
_SMALL = 20_000  # Operations that take less time to make than to forecast.
_WORK_PER_STATEMENT = 20
_STEPS_PER_CALL = 5


def read_qasm3(source: Source, epsilon: float, params: Params) -> Circuit:
    with source.reporting():
        try:
            return _Program(source, Text(source), params).run(epsilon)
        except GKPMBQCError:
            raise
        except (ArithmeticError, QASM3ParsingError, QiskitError, TypeError, ValueError) as error:
            raise GKPMBQCError(f"The statement cannot be worked out: {error}.") from None


def _has_literal_ends(span: Any) -> bool:
    return isinstance(span.start, ast.IntegerLiteral) and isinstance(span.end, ast.IntegerLiteral)


@dataclass
class _Frame:
    """A running subroutine: the shots that have returned, and what they returned."""

    subroutine: Subroutine
    returned: list[Condition] = field(default_factory=list)
    result: Value | None = None


@dataclass
class _Loop:
    """A running loop: the depth of its body, and the guard at a break or continue."""

    depth: int
    paused: Condition | None = None
    broken: bool = False


class _Program(Variables):
    """Runs statements. Its base classes work out the expressions and hold the variables."""

    def __init__(self, source: Source, text: Text, params: Params) -> None:
        super().__init__(source.version, text.text, params)
        self._source, self._text = source, text
        self._gates = GateTable(
            source.version, source.library, text.opaque, self._warn, self.budget
        )
        self._forecast = Forecast(source.version, self._gates, self.machine.holds_outcome)
        self._globals = Scope()
        self._frames: list[_Frame] = []
        self._loops: list[_Loop] = []
        self._terms: dict[int, int] = {}
        self._offsets: dict[str, int] = {}
        self._warnings: dict[str, int | None] = {}
        self._promotion: tuple[Any, Type] | None = None
        self._num_qubits = self._line_offset = self._open_rounds = self._ends = 0
        for number in {int(digits) for digits in re.findall(r"\$(\d{1,18})", source.text)}:
            self._globals.declare(f"${number}", Register([number], True, True))
            self._num_qubits = max(self._num_qubits, number + 1)
        check_integer("The number of qubits", self._num_qubits, 0, MAX_QUBITS)

    def run(self, epsilon: float) -> Circuit:
        looked_ahead = False
        for index, (statement, offset) in enumerate(self._text.statements()):
            self._line_offset = offset
            self.budget.refill()
            self._terms.clear()
            if not self.machine.running:
                self._skip(statement)
                continue
            expected = self._check_forecast([statement] if self._may_be_large(statement) else [])
            if not looked_ahead and expected > _SMALL + _WORK_PER_STATEMENT * index:
                # Few statements make much here, so the rest of them are quick to read twice.
                looked_ahead, line = True, self._source.line
                rest = islice(self._text.statements(), index, None)
                self._check_forecast(node for node, _ in rest)
                self._source.line = line
            self._block([statement], self._globals)
        self._source.line = None
        circuit = self.machine.finish(self._num_qubits, epsilon, self.may_write_counts)
        for message, line in self._warnings.items():
            warnings.warn(f"{self._source.name}, line {line}: {message}", stacklevel=4)
        return circuit

    def call(self, subroutine: Subroutine, node: Any, scope: Scope) -> Value | None:
        machine, definition, name = self.machine, subroutine.node, node.name.name
        if len(node.arguments) != len(definition.arguments):
            raise GKPMBQCError(
                f"{name} takes {len(definition.arguments)} arguments, not {len(node.arguments)}."
            )
        inner = Scope(subroutine.scope, body_of="def")
        for formal, actual in zip(definition.arguments, node.arguments, strict=True):
            inner.declare(formal.name.name, self._argument(formal, actual, scope, subroutine))
        machine.spend(1)
        self.budget.spend(_STEPS_PER_CALL)
        entry, ends, frame = machine.guard, self._ends, _Frame(subroutine)
        caller = self._line_offset, self._source.line, self._loops
        self._line_offset, self._loops = self._offsets[name], []
        self._frames.append(frame)
        self._block(definition.body, inner)
        self._frames.pop()
        self._line_offset, self._source.line, self._loops = caller
        if self._ends == ends:
            machine.guard = entry
        else:
            machine.resume(machine.guard, *frame.returned)
        if definition.return_type is None or frame.result is not None:
            return frame.result
        if machine.running:
            raise GKPMBQCError(f"{name} ends without returning its value. Add a return.")
        return self.evaluator.cast(Value(INT, 0), self.type(definition.return_type, scope))

    def second_operand(self, node: Any, first: Value, scope: Scope) -> Value:
        if not self._offsets or not any(isinstance(n, ast.FunctionCall) for n in walk(node.rhs)):
            return self.value(node.rhs, scope)
        found: list[Value] = []
        needed = first.truth() ^ (node.op.name == "||")
        self.machine.branch([(needed, lambda: found.append(self.value(node.rhs, scope)))])
        return found[0] if found else Value(BOOL, 0)

    def note_promotion(self, node: Any, operand: Type, result: Value) -> None:
        if result.measured or result.data >> operand.size:
            self._promotion = node, operand

    def note_comparison(self, node: Any, left: Value, right: Value) -> None:
        for side, value, other in ((node.lhs, left, right), (node.rhs, right, left)):
            if not isinstance(side, ast.BinaryExpression):
                continue
            promoted, operand = self._promotion or (None, value.type)
            too_large = other.type == INT and not other.measured and other.data >> operand.size > 0
            if value.type.kind == "bit" and side.op.name in ("+", "*") and too_large:
                raise GKPMBQCError(
                    f"Arithmetic on a {value.type} wraps, and so never reaches {other.data}. "
                    "Cast the bits to a uint first."
                )
            if value.type == INT and not too_large and any(n is promoted for n in walk(side)):
                self._warn(
                    f"A {operand} meets a plain number, so the specification makes the result an "
                    "int, which does not wrap. Qiskit would wrap it: to get that, cast the "
                    f"result to {operand}."
                )
        self._promotion = None

    def _warn(self, message: str) -> None:
        self._warnings.setdefault(message, self._source.line)

    def _may_be_large(self, node: Any) -> bool:
        if isinstance(node, CALLS):
            kind = self._gates.kind(gate_name(node))
            return kind.repeats or kind.size > 1000 or has_power(node)
        return not isinstance(node, (ast.QuantumMeasurementStatement, *IDLE))

    def _check_forecast(self, statements: Iterable[Any]) -> float:
        """The least work done once these statements have run, if that is within the limit."""
        total = self.machine.work + self._forecast.size(statements, self._globals)
        if total > MAX_GATES:
            raise too_long()
        return total

    def _skip(self, node: Any) -> None:
        """After `end`, a declaration still adds its qubits or its place in the counts."""
        if isinstance(node, ast.QubitDeclaration | ast.ConstantDeclaration | ast.IODeclaration):
            self._declaration(node, self._globals)
        elif isinstance(node, ast.ClassicalDeclaration):
            self.declare(ast.ClassicalDeclaration(node.type, node.identifier), self._globals)

    def _block(self, body: Iterable[Any], scope: Scope) -> None:
        for statement in body:
            if not self.machine.running:
                return
            self._source.line = statement.span.start_line + self._line_offset
            self.budget.spend(1)
            self._statement(statement, scope)

    def _statement(self, node: Any, scope: Scope) -> None:
        machine = self.machine
        match node:
            case ast.QuantumGate() | ast.QuantumPhase():
                call = self._gates.call(node, self._gates.kind(gate_name(node)), scope, self)
                machine.spend(call.times * call.kind.size)
                for gate, qubits in self._gates.applications(call):
                    machine.apply(gate, qubits)
            case ast.QuantumMeasurementStatement(target=None):
                self.value(node.measure, scope)
            case ast.QuantumMeasurementStatement():
                self.assign(node.target, "", node.measure, scope)
            case ast.ClassicalAssignment():
                machine.spend(1)
                self.assign(node.lvalue, node.op.name[:-1], node.rvalue, scope)
            case ast.QuantumReset():
                machine.reset(self.register(node.qubits, scope, quantum=True).bits)
            case ast.BranchingStatement():
                condition = self.value(node.condition, scope).truth()
                bodies = [(condition, node.if_block), (TRUE, node.else_block)]
                self._first_of(bodies if node.else_block else bodies[:1], scope)
            case ast.SwitchStatement():
                self._first_of(self._cases(node, scope), scope)
            case ast.ForInLoop():
                self._repeat(node.block, self._for_rounds(node, scope))
            case ast.WhileLoop():
                self._repeat(node.block, self._while_rounds(node, scope))
            case ast.BreakStatement() | ast.ContinueStatement():
                self._leave_round(isinstance(node, ast.BreakStatement))
            case ast.ReturnStatement():
                self._return(node.expression, scope)
            case ast.EndStatement():
                machine.guard = FALSE
                self._ends += 1
            case ast.Box():
                self._block(node.body, Scope(scope))
            case ast.CompoundStatement():
                self._block(node.statements, Scope(scope))
            case ast.ExpressionStatement():
                self._expression(node.expression, scope)
            case _ if not isinstance(node, IDLE):
                self._declaration(node, scope)

    def _declaration(self, node: Any, scope: Scope) -> None:
        match node:
            case ast.QuantumGateDefinition():
                self._gates.define(node, scope)
            case ast.SubroutineDefinition():
                scope.declare(node.name.name, Subroutine(node, scope))
                self._offsets[node.name.name] = self._line_offset
            case ast.QubitDeclaration():
                first = self._num_qubits
                size = 1 if node.size is None else self.integer(node.size, scope)
                total = first + check_integer("A register's size", size, 1)
                self._num_qubits = check_integer("The number of qubits", total, 1, MAX_QUBITS)
                scope.declare(node.qubit.name, Register(range(first, total), True, not node.size))
            case ast.AliasStatement():
                alias = self.register(node.value, scope)
                if not isinstance(node.value, ast.Identifier):
                    alias.check_distinct()
                scope.declare(node.target.name, alias)
            case ast.ClassicalDeclaration() | ast.IODeclaration() | ast.ConstantDeclaration():
                self.declare(node, scope)
            case _:
                raise unsupported_node(node)

    def _expression(self, node: Any, scope: Scope) -> None:
        called = scope.find(node.name.name)[0] if isinstance(node, ast.FunctionCall) else None
        if isinstance(called, Subroutine):
            self.call(called, node, scope)
        elif isinstance(node, ast.Identifier) and node.name.startswith(PRAGMA_CALL):
            self._pragma(*self._text.pragmas[int(node.name.removeprefix(PRAGMA_CALL))], scope)
        else:
            self.value_or_array(node, scope)

    def _pragma(self, kind: str, rest: str, scope: Scope) -> None:
        if kind == "noise":
            raise unsupported("Braket's noise pragma", "Remove it: noise comes from the squeezing.")
        if kind == "result":
            self._warn("Braket's result pragma is left out. The result is counts in the Z basis.")
            return
        gate, operands = unitary_pragma(rest)
        nodes = parse(f"g {operands};")[0].qubits
        qubits = [qubit for node in nodes for qubit in self.register(node, scope, True).bits]
        if not len(nodes) == len(set(qubits)) == len(qubits) == gate.num_qubits:
            raise GKPMBQCError(f"The matrix needs {gate.num_qubits} different single qubits.")
        self.machine.apply(gate, qubits)

    def _argument(
        self, formal: Any, actual: Any, scope: Scope, subroutine: Subroutine
    ) -> Register | Variable:
        if isinstance(formal, ast.QuantumArgument):
            qubits = self.register(actual, scope, quantum=True).bits
            size = 1 if formal.size is None else self.integer(formal.size, subroutine.scope)
            if len(qubits) != size:
                raise GKPMBQCError(f"{formal.name.name} takes {size} qubits, not {len(qubits)}.")
            return Register(qubits, True, formal.size is None)
        if formal.access == ast.AccessControl.mutable:
            raise unsupported("A mutable array as an argument", "Return a value instead.")
        content = self.typed(self.value_or_array(actual, scope), formal.type, subroutine.scope)
        return Variable(content, self.machine.depth, "it is readonly" if formal.access else "")

    def _return(self, node: Any, scope: Scope) -> None:
        frame = self._frames[-1]
        target = frame.subroutine.node.return_type
        if (node is None) != (target is None):
            raise GKPMBQCError(
                "return must give a value just if its subroutine has a type after ->."
            )
        if node is not None:
            value = self.typed(self.value(node, scope), target, frame.subroutine.scope)
            if isinstance(value, Value):
                earlier = frame.result or value
                frame.result = self.evaluator.choose(self.machine.guard, value, earlier)
        frame.returned.append(self.machine.guard)
        self.machine.guard = FALSE

    def _first_of(self, bodies: Iterable[tuple[Condition, list[Any]]], scope: Scope) -> None:
        self.machine.branch(
            (condition, partial(self._block, body, Scope(scope))) for condition, body in bodies
        )

    def _cases(self, node: Any, scope: Scope) -> list[tuple[Condition, list[Any]]]:
        target, bodies = self.value(node.target, scope), []
        for labels, body in node.cases:
            matches = FALSE
            for label in labels:
                matches |= self.evaluator.binary("==", target, self.value(label, scope)).truth()
            bodies.append((matches, body.statements))
        return [*bodies, (TRUE, node.default.statements)] if node.default else bodies

    def _repeat(self, body: list[Any], rounds: Iterable[Scope]) -> None:
        machine, loop = self.machine, _Loop(self.machine.depth)
        self._loops.append(loop)
        earned = self._earned_by_round(body)
        for scope in rounds:
            self.budget.earn(earned)
            before = machine.work
            self._block(body, scope)
            if machine.work == before:
                machine.spend(1)
            if loop.paused is not None:
                machine.guard, loop.paused = loop.paused, None
            if loop.broken or not machine.running:
                break
        self._loops.pop()

    def _earned_by_round(self, body: list[Any]) -> int:
        """Rounds are progress, unless a recursion can bring them about without end."""
        if len({id(frame.subroutine) for frame in self._frames}) < len(self._frames):
            return 0
        if id(body) not in self._terms:
            self._terms[id(body)] = sum(1 for _ in walk(body))
        return STEPS_PER_ROUND + STEPS_PER_TERM * self._terms[id(body)]

    def _for_rounds(self, node: Any, scope: Scope) -> Iterator[Scope]:
        members = self.members(node, scope)
        if not members and _has_literal_ends(node.set_declaration):
            self._warn("The loop's range is empty. To count down, give it a step, as in [2:-1:0].")
        # Only a break can keep such a loop within the limit.
        endless = bool(members[MAX_GATES:])
        to_run: Iterable[Any] = members
        if isinstance(members, range) and (alike := alike_rounds(node, scope)):
            to_run, endless = alike.to_run(members, self.machine.circuit()), False
        for variable in self.rounds(node, to_run, scope):
            if endless:
                self._count_open_round()
            variable.depth = self.machine.depth
            yield Scope(scope, {node.identifier.name: variable})

    def _while_rounds(self, node: Any, scope: Scope) -> Iterator[Scope]:
        line, guard = self._source.line, self.machine.guard
        while (condition := self.value(node.while_condition, scope)).data:
            self._source.line = line
            if condition.measured or self.machine.guard is not guard:
                raise unbounded_flow("A while loop on measured bits")
            self._count_open_round()
            yield Scope(scope)

    def _count_open_round(self) -> None:
        self._open_rounds += 1
        if self._open_rounds > MAX_OPEN_ROUNDS:
            raise LimitError(
                f"Loops of no fixed length pass the limit of {MAX_OPEN_ROUNDS:,} rounds. Use a "
                "for loop over just the rounds that are needed."
            )

    def _leave_round(self, for_good: bool) -> None:
        loop = self._loops[-1]
        if loop.depth != self.machine.depth:
            raise unbounded_flow(f"{'break' if for_good else 'continue'} on measured bits")
        loop.paused, loop.broken = self.machine.guard, for_good
        self.machine.guard = FALSE
