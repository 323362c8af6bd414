"""Which OpenQASM 3 loops have rounds that are alike, so that an estimate can count them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from openqasm3 import ast

from gkp_mbqc.circuit import Circuit
from gkp_mbqc.circuit.loops import is_folding, rounds_to_write
from qiskit_gkp_mbqc.readers._qasm3_scope import Register, Scope, Subroutine
from qiskit_gkp_mbqc.readers._qasm3_syntax import target_name, walk

EXITS = (ast.BreakStatement, ast.ContinueStatement, ast.ReturnStatement, ast.EndStatement)


class AlikeRounds(NamedTuple):
    """A loop whose rounds do the same to the same qubits, once the first few have run.

    Attributes:
        varied: Whether the rounds' angles may differ.
        settling: The first rounds, in which a bit that is measured later may still be a constant.
    """

    varied: bool
    settling: int

    def to_run(self, members: range, circuit: Circuit) -> Iterator[int]:
        """The values of the loop's variable whose rounds must be written to `circuit`."""
        yield from members[: self.settling]
        if rest := members[self.settling :]:
            times = (rest[-1] - rest[0]) // rest.step + 1  # `len` stops at 2**63.
            yield from (rest[index] for index in rounds_to_write(circuit, times, self.varied))


def alike_rounds(loop: Any, scope: Scope) -> AlikeRounds | None:
    """None if the loop must be written out."""
    if not is_folding():
        return None
    nodes, name = list(walk(loop.block)), loop.identifier.name
    if any(isinstance(node, EXITS) or _changes_outside(node, scope) for node in nodes):
        return None
    if not _only_sets_angles({name}, nodes, scope, ()):
        return None
    branches = [
        node for node in nodes if isinstance(node, ast.BranchingStatement | ast.SwitchStatement)
    ]
    settling = min(_measurements(nodes), 1 + _measurements(walk(branches)))
    return AlikeRounds(bool(_uses({name}, loop.block)), settling)


def _measurements(nodes: Iterable[Any]) -> int:
    return sum(isinstance(node, ast.QuantumMeasurementStatement) for node in nodes)


def _changes_outside(node: Any, scope: Scope) -> bool:
    """Whether it leaves a value for the next round. An outcome in a bit of the counts may stay."""
    if isinstance(node, ast.AliasStatement):
        found = (
            scope.find(each.name)[0]
            for each in walk(node.value)
            if isinstance(each, ast.Identifier)
        )
        return any(isinstance(each, Register) and not each.quantum for each in found)
    if isinstance(node, ast.ClassicalAssignment):
        return scope.find(target_name(node.lvalue))[0] is not None
    if isinstance(node, ast.QuantumMeasurementStatement) and node.target is not None:
        target = scope.find(target_name(node.target))[0]
        return target is not None and not (isinstance(target, Register) and min(target.bits) >= 0)
    return False


def _only_sets_angles(
    names: set[str], nodes: list[Any], scope: Scope, callers: tuple[str, ...]
) -> bool:
    """Whether these variables, and what is worked out from them, reach nothing but angles."""
    values = [pair for pair in map(_assignment, nodes) if pair]
    while derived := {name for name, value in values if _uses(names, value)} - names:
        names = names | derived
    harmless = [value for _, value in values]
    for node in nodes:
        match node:
            case ast.QuantumGate():
                harmless += node.arguments
            case ast.QuantumPhase():
                harmless.append(node.argument)
            case ast.ClassicalDeclaration():
                harmless.append(node.identifier)
            case ast.ClassicalAssignment(lvalue=ast.Identifier()):
                harmless.append(node.lvalue)
            case ast.ReturnStatement():
                harmless.append(node.expression)
            case ast.FunctionCall():
                if not _call_only_sets_angles(names, node, scope, callers):
                    return False
                harmless += node.arguments
    measured = [node for node in nodes if isinstance(node, ast.QuantumMeasurement)]
    everywhere = {id(n) for n in nodes if isinstance(n, ast.Identifier) and n.name in names}
    return everywhere <= _uses(names, harmless) and not _uses(names, measured)


def _call_only_sets_angles(
    names: set[str], call: Any, scope: Scope, callers: tuple[str, ...]
) -> bool:
    called = scope.find(call.name.name)[0]
    if not isinstance(called, Subroutine):
        return True
    nodes = list(walk(called.node.body))
    if call.name.name in callers or any(isinstance(node, ast.EndStatement) for node in nodes):
        return False
    pairs = zip(called.node.arguments, call.arguments, strict=False)
    passed = {formal.name.name for formal, actual in pairs if _uses(names, actual)}
    return _only_sets_angles(passed, nodes, called.scope, (*callers, call.name.name))


def _assignment(node: Any) -> tuple[str, Any] | None:
    if isinstance(node, ast.ClassicalDeclaration):
        return node.identifier.name, node.init_expression
    if isinstance(node, ast.ClassicalAssignment):
        return target_name(node.lvalue), node.rvalue
    return None


def _uses(names: set[str], tree: Any) -> set[int]:
    """The ids of the nodes that name any of these."""
    return {id(n) for n in walk(tree) if isinstance(n, ast.Identifier) and n.name in names}
