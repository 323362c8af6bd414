"""A quick, low estimate of what statements expand to, so that a hopeless file is refused at once.

Nothing is run. A value that the statements may change is unknown, and what depends on it counts
as nothing. A long loop is sampled, and each stretch of it counts as the cheapest round at its ends.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any

from openqasm3 import ast

from gkp_mbqc.circuit.budget import Budget
from gkp_mbqc.circuit.loops import is_folding
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.limits import MAX_GATES
from qiskit_gkp_mbqc._repeats import LEAST_FOLDED_POWER
from qiskit_gkp_mbqc._rotation_size import BASIS_CHANGES, least_gates
from qiskit_gkp_mbqc.readers._qasm3_expressions import Expressions
from qiskit_gkp_mbqc.readers._qasm3_gates import CALLS, GateTable, Kind, gate_name, power_of
from qiskit_gkp_mbqc.readers._qasm3_loops import EXITS, alike_rounds
from qiskit_gkp_mbqc.readers._qasm3_scope import Register, Scope, Subroutine, Unusable, Variable
from qiskit_gkp_mbqc.readers._qasm3_syntax import target_name, walk

_UNKNOWN = Unusable(GKPMBQCError("The value is not known before the program runs."))
_FAILURES = (ArithmeticError, TypeError, ValueError)
_STRETCHES = 6
_STEPS = 3000  # After so many, a loop is sampled at its two ends alone.
_MOST_STEPS = 10_000  # After so many, a loop or a body counts as the least that it has come to.


class _Exit(Exception):
    """The program may end here, so nothing later is certain to run."""


class Forecast(Expressions):
    def __init__(
        self, version: int, gates: GateTable, holds_outcome: Callable[[Sequence[int]], bool]
    ) -> None:
        # A forecast that runs out of steps only knows less, so it has a budget of its own.
        super().__init__(version, Budget())
        self._gates, self._holds_outcome = gates, holds_outcome
        self._steps = 0
        self._changed: set[str] = set()
        self._neighbours: list[Any] = []
        self._bodies: dict[Hashable, float] = {}
        self._cheapest: dict[Hashable, float] = {}
        self._contents: dict[int, tuple[Any, list[Any]]] = {}

    def size(self, statements: Iterable[Any], scope: Scope) -> float:
        """The operations and classical steps that these statements are sure to take."""
        scope, total = Scope(scope), 0.0
        self.budget.refill()
        with suppress(_Exit, RecursionError, *_FAILURES):
            for node in statements:
                self._steps = 0
                for memory in (self._contents, self._bodies, self._cheapest, self._changed):
                    memory.clear()
                scope.names |= dict.fromkeys(self._assigned(node, scope), _UNKNOWN)
                size, exits = self._block([node], scope, self._gates.kind)
                total += size
                if exits or total > MAX_GATES:
                    break
        return total

    def _within(self, node: Any) -> list[Any]:
        if id(node) not in self._contents:
            self._contents[id(node)] = node, list(walk(node))
        return self._contents[id(node)][1]

    def _assigned(self, node: Any, scope: Scope) -> set[str]:
        if isinstance(node, (*CALLS, ast.QuantumGateDefinition, ast.SubroutineDefinition)):
            return set()
        targets = [
            inner.lvalue if isinstance(inner, ast.ClassicalAssignment) else inner.target
            for inner in self._within(node)
            if isinstance(inner, ast.ClassicalAssignment | ast.QuantumMeasurementStatement)
        ]
        names = {target_name(target) for target in targets if target is not None}
        self._changed |= names
        return {name for name in names if not isinstance(scope.find(name)[0], Register)}

    def _block(
        self, body: list[Any], scope: Scope, kinds: Callable[[str], Kind]
    ) -> tuple[float, bool]:
        """The size, and whether the block may be left before its end."""
        total = 0.0
        for index, node in enumerate(body):
            self._neighbours = body[max(index - 1, 0) : index + 2]
            self._steps += 1
            exits = self._may_exit(node, scope)
            with suppress(*_FAILURES):
                total += self._statement(node, scope, kinds)
            if exits or total > MAX_GATES:
                return total, exits
        return total, False

    def _may_exit(self, node: Any, scope: Scope) -> bool:
        if isinstance(node, (*CALLS, ast.SubroutineDefinition)):
            return False
        if isinstance(node, ast.BranchingStatement):
            with suppress(*_FAILURES):
                node = node.if_block if self.value(node.condition, scope).data else node.else_block
        return any(isinstance(inner, EXITS) for inner in self._within(node))

    def _statement(self, node: Any, scope: Scope, kinds: Callable[[str], Kind]) -> float:
        match node:
            case ast.QuantumGate() | ast.QuantumPhase():
                return self._gate(node, kinds(gate_name(node)), scope)
            case ast.ForInLoop():
                if self._steps > _MOST_STEPS and id(node) in self._cheapest:
                    return self._cheapest[id(node)]
                return self._remembered(id(node), self._loop(node, scope, kinds))
            case ast.BranchingStatement():
                return self._branches(node, scope, kinds)
            case ast.Box():
                return self._block(node.body, Scope(scope), kinds)[0]
            case ast.CompoundStatement():
                return self._block(node.statements, Scope(scope), kinds)[0]
            case ast.SwitchStatement():
                target = self.integer(node.target, scope)
                cases = [b for v, b in node.cases if target in [self.integer(x, scope) for x in v]]
                return self._statement([*cases, node.default][0], scope, kinds)
            case ast.QuantumReset():
                return len(self.register(node.qubits, scope).bits)
            case ast.QuantumMeasurementStatement():
                return len(self.register(getattr(node.measure, "qubit", None), scope).bits)
            case ast.SubroutineDefinition():
                scope.names[node.name.name] = Subroutine(node, scope)
            case ast.WhileLoop() | ast.QuantumGateDefinition() | None:
                pass
            case _:
                size = sum(self._call(inner, scope) for inner in self._sure_calls(node))
                with suppress(*_FAILURES):
                    self._declare(node, scope)
                return size + isinstance(node, ast.ClassicalAssignment)
        return 0

    def _declare(self, node: Any, scope: Scope) -> None:
        match node:
            case ast.AliasStatement():
                outer = Scope(scope.parent, dict(scope.names), scope.body_of)
                scope.names[node.target.name] = _UNKNOWN
                scope.names[node.target.name] = self.register(node.value, outer)
            case ast.ConstantDeclaration() | ast.ClassicalDeclaration():
                scope.names[node.identifier.name] = _UNKNOWN
                # Bits can be written through an alias, under another name.
                if node.identifier.name in self._changed or isinstance(node.type, ast.BitType):
                    return
                value = self.value(node.init_expression, scope)
                variable = Variable(self.evaluator.cast(value, self.type(node.type, scope)))
                scope.names[node.identifier.name] = variable

    def _sure_calls(self, node: Any) -> list[Any]:
        within = self._within(node)
        if any(isinstance(n, ast.BinaryExpression) and n.op.name in ("&&", "||") for n in within):
            return []
        return [inner for inner in within if isinstance(inner, ast.FunctionCall)]

    def _branches(self, node: Any, scope: Scope, kinds: Callable[[str], Kind]) -> float:
        blocks = [node.if_block, node.else_block]
        with suppress(*_FAILURES):
            blocks = [node.if_block if self.value(node.condition, scope).data else node.else_block]
        sizes = [self._block(block, Scope(scope), kinds)[0] for block in blocks]
        # Both branches of a condition on a measured bit are in the circuit.
        return sum(sizes) if self._is_measured(node.condition, scope) else min(sizes)

    def _is_measured(self, condition: Any, scope: Scope) -> bool:
        """Whether it is a bit, or a comparison of bits, that holds an outcome by now."""
        if isinstance(condition, ast.BinaryExpression) and condition.op.name in ("==", "!="):
            condition = condition.lhs
        with suppress(*_FAILURES):
            return self._holds_outcome(self.register(condition, scope, quantum=False).bits)
        return False

    def _loop(self, node: Any, scope: Scope, kinds: Callable[[str], Kind]) -> float:
        members, name = self.members(node, scope), node.identifier.name
        count = len(members[: 1 << 60])
        within = self._within(node.block)
        changes = name in self._assigned(node.block, Scope())

        def size_of(index: int) -> float:
            (variable,) = self.rounds(node, [members[index]], scope)
            inner = Scope(scope, {name: _UNKNOWN if changes else variable})
            return max(1.0, self._block(node.block, inner, kinds)[0])

        if not count:
            return 0
        if kinds == self._gates.kind and alike_rounds(node, scope):
            return size_of(0)
        if any(isinstance(n, EXITS) and not isinstance(n, ast.ContinueStatement) for n in within):
            return size_of(0)
        if not any(isinstance(inner, ast.Identifier) and inner.name == name for inner in within):
            return count * size_of(0)
        if self._steps > _STEPS:
            return count * min(size_of(0), size_of(count - 1))
        if count <= 2 * _STRETCHES:
            return sum(map(size_of, range(count)))
        # Two rounds at each end, or a body that works in every k-th round could look always busy.
        ends = [(count - 2) * k // _STRETCHES for k in range(_STRETCHES + 1)]
        sizes = [min(size_of(end), size_of(end + 1)) for end in ends]
        return count * sum(map(min, pairwise(sizes))) / _STRETCHES

    def _gate(self, node: Any, kind: Kind, scope: Scope) -> float:
        try:
            call = self._gates.call(node, kind, scope, self)
        except _FAILURES:
            return 0 if kind.repeats or node.modifiers else kind.size
        power = math.prod(abs(p) for p in map(power_of, call.modifiers) if p == int(p))
        times = call.times * (1 if is_folding() and power >= LEAST_FOLDED_POWER else power)
        if kind.standard:
            beside = any(
                isinstance(other, ast.QuantumGate)
                and gate_name(other) in BASIS_CHANGES
                and other.qubits[-1] in node.qubits
                for other in self._neighbours
            )
            return times * (least_gates(kind.name, call.angles[0], beside) if call.angles else 1)

        def size() -> float:
            inner = kind.body_scope(call.angles, range(kind.num_qubits))
            return max(1.0, self._block(kind.node.body, inner, kind.callees.__getitem__)[0])

        return times * max(kind.size, self._body(kind, call.angles, size))

    def _call(self, node: Any, scope: Scope) -> float:
        subroutine = scope.find(node.name.name)[0]
        if not isinstance(subroutine, Subroutine):
            return 0
        body, inner = subroutine.node.body, Scope(subroutine.scope)
        if any(isinstance(each, ast.EndStatement) for each in self._within(body)):
            raise _Exit
        changed, known = self._assigned(body, Scope()), []
        for formal, actual in zip(subroutine.node.arguments, node.arguments, strict=True):
            name = formal.name.name
            inner.names[name] = _UNKNOWN
            with suppress(*_FAILURES):
                if isinstance(formal, ast.QuantumArgument):
                    inner.names[name] = self.register(actual, scope)
                elif name not in changed:
                    target = self.type(formal.type, subroutine.scope)
                    value = self.evaluator.cast(self.value(actual, scope), target)
                    inner.names[name] = Variable(value)
                    known.append((name, value))
        return 1 + self._body(
            node.name.name, tuple(known), lambda: self._block(body, inner, self._gates.kind)[0]
        )

    def _body(self, owner: Hashable, arguments: Hashable, size: Callable[[], float]) -> float:
        if (owner, arguments) not in self._bodies:
            if self._steps > _MOST_STEPS and owner in self._cheapest:
                return self._cheapest[owner]
            self._bodies[owner, arguments] = self._remembered(owner, size())
        return self._bodies[owner, arguments]

    def _remembered(self, owner: Hashable, size: float) -> float:
        self._cheapest[owner] = min(size, self._cheapest.get(owner, size))
        return size
