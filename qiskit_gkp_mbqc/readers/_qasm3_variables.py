"""Declaring, reading and assigning the classical variables of an OpenQASM 3 program."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any

from openqasm3 import ast

from gkp_mbqc._checks import check_integer
from gkp_mbqc._params import Params, check_known, missing_params, param_value
from gkp_mbqc.circuit.values import FLOAT, INT, Type, Value
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.limits import MAX_CLBITS
from qiskit_gkp_mbqc.readers._qasm3_expressions import Expressions, dimensions, is_register
from qiskit_gkp_mbqc.readers._qasm3_machine import Machine
from qiskit_gkp_mbqc.readers._qasm3_scope import (
    Array,
    Register,
    Scope,
    Unusable,
    Variable,
    unsupported,
)

_ASSIGNED = re.compile(r"\b(\w+)\s*(?:\[[^;=]*\]\s*)?(?:[-+*/%&|^]|<<|>>)?=(?!=)")
_INPUT = re.compile(r"\binput\b[^;]*?(\w+)\s*;")


class Variables(Expressions):
    """Expressions that read and write the machine's bits."""

    def __init__(self, version: int, text: str, params: Params) -> None:
        self.machine = Machine()
        super().__init__(version, self.machine.budget, self.machine.keep)
        inputs = _INPUT.findall(text)
        check_known(params, inputs)
        self._params = params
        self._missing = Unusable(missing_params([name for name in inputs if name not in params]))
        self._has_outputs = re.search(r"\boutput\b", text) is not None
        self._assigned = (
            set(_ASSIGNED.findall(text)) if "=" in text and "measure" not in text else set()
        )
        self.may_write_counts = self._has_outputs or "measure" in text

    def read(self, register: Register) -> Value:
        value = self.evaluator.make(register.type, self.machine.read(register.bits))
        # The dialects of OpenQASM 2 compute on registers as wide integers.
        return self.evaluator.cast(value, INT) if self.version == 2 and value.type.width else value

    def measure(self, qubits: Sequence[int]) -> Value:
        width = None if len(qubits) == 1 else len(qubits)
        return self.evaluator.make(Type("bit", width), self.machine.measure(qubits))

    def declare(self, node: Any, scope: Scope) -> None:
        name, start = node.identifier.name, getattr(node, "init_expression", None)
        role = node.io_identifier.name if isinstance(node, ast.IODeclaration) else ""
        if isinstance(node.type, ast.DurationType | ast.StretchType):
            scope.declare(name, Unusable(unsupported("A duration as a value")))
        elif role == "input":
            given = name in self._params
            scope.declare(name, self._input(name, node.type, scope) if given else self._missing)
        elif isinstance(node.type, ast.BitType) and not isinstance(node, ast.ConstantDeclaration):
            target = self.type(node.type, scope)
            reported = role == "output" or (scope.parent is None and not self._has_outputs)
            single = target.width is None
            bits = self.machine.new_bits(target.size, single, reported)
            register = Register(bits, False, single)
            if isinstance(start, ast.QuantumMeasurement):
                self._measure_into(start, register, scope)
            elif start is not None and (value := self.value(start, scope)).data:
                self._write(register, value)
            self.may_write_counts |= reported and name in self._assigned
            scope.declare(name, register)
        else:
            content = None if start is None else self.value_or_array(start, scope)
            variable = Variable(self.typed(content, node.type, scope), self.machine.depth)
            if isinstance(node, ast.ConstantDeclaration):
                variable.fixed = "it is a constant"
            if role:
                self._report(variable)
            scope.declare(name, variable)

    def typed(self, content: Value | Array | None, node: Any, scope: Scope) -> Value | Array:
        """A copy of `content`, or zero for None, as a variable of the type `node` holds it."""
        if not isinstance(node, ast.ArrayType | ast.ArrayReferenceType):
            return self._shaped(content, self.type(node, scope), [])
        shape: list[int | None]
        if isinstance(node.dimensions, list):
            sizes = [self.integer(size, scope) for size in node.dimensions]
            total = math.prod(check_integer("An array's size", size, 1) for size in sizes)
            self.machine.spend(check_integer("An array's size", total, 1, MAX_CLBITS) // 100)
            shape = list(sizes)
        else:
            shape = [None] * check_integer("#dim", self.integer(node.dimensions, scope), 1, 7)
        return self._shaped(content, self.type(node.base_type, scope), shape)

    def assign(self, target: Any, symbol: str, source: Any, scope: Scope) -> None:
        """Run `target symbol= source`, where the symbol may be empty."""
        indexed = isinstance(target, ast.IndexedIdentifier)
        name, indices = (target.name, target.indices) if indexed else (target, [])
        scope.check_assignable(name.name)
        if symbol:
            old = name
            for index in indices:
                old = ast.IndexExpression(old, index)
            if symbol == "~":
                raise unsupported("The operator ~=", "Write a = ~b.")
            source = ast.BinaryExpression(ast.BinaryOperator[symbol], old, source)
        variable = scope.lookup(name.name)
        if is_register(target, scope):
            register = self.register(target, scope, quantum=False)
            if indexed:
                register.check_distinct()
            if isinstance(source, ast.QuantumMeasurement):
                self._measure_into(source, register, scope)
            else:
                self._write(register, self.value(source, scope))
        elif isinstance(variable, Variable):
            new, outright = self.value_or_array(source, scope), variable.depth == self.machine.depth
            variable.value = self._updated(variable.value, indices, new, outright, scope)
            if variable.output and isinstance(variable.value, Value):
                self.machine.write(variable.output, variable.value.word(len(variable.output)))

    def _updated(
        self, old: Any, indices: list[Any], new: Value | Array, outright: bool, scope: Scope
    ) -> Value | Array:
        """`old` with its indexed part replaced, in all shots or in those that are running."""
        self.budget.spend(1)
        if isinstance(old, list):
            first, *rest = dimensions(indices[0]) if indices else [None]
            inner = [rest, *indices[1:]] if rest else indices[1:]
            whole = range(len(old)), False
            places, single = self.places(first, len(old), scope) if first else whole
            items = [new] if single else new
            if not isinstance(items, list) or len(items) != len(places):
                raise _wrong_shape()
            for place, item in zip(places, _copied(items), strict=True):
                old[place] = self._updated(old[place], inner, item, outright, scope)
            return old
        if isinstance(new, list):
            raise _wrong_shape()
        if indices:
            places, single = self.bit_places(old, indices[0], scope)
            part = self.evaluator.bits(old, places, single)
            changed: Any = self._updated(part, indices[1:], new, True, scope)
            new = self.evaluator.with_bits(old, places, changed)
        new = self._converted(new, old.type)
        if outright:
            return self.evaluator.kept(new)
        return self.evaluator.choose(self.machine.guard, new, old)

    def _shaped(self, content: Any, target: Type, shape: list[int | None]) -> Value | Array:
        self.budget.spend(1)
        if not shape:
            if isinstance(content, list):
                raise _wrong_shape()
            if content is None:
                return Value(target, 0.0 if target.kind == "float" else 0)
            return self.evaluator.kept(self._converted(content, target))
        items = [None] * (shape[0] or 0) if content is None else content
        if not isinstance(items, list) or not items or shape[0] not in (None, len(items)):
            raise _wrong_shape()
        return [self._shaped(item, target, shape[1:]) for item in items]

    def _converted(self, value: Value, target: Type) -> Value:
        if value.type.kind == target.kind == "bit" and value.type.size > target.size:
            raise GKPMBQCError(f"A {value.type} does not fit in a {target}. Take a slice of it.")
        return self.evaluator.cast(value, target)

    def _write(self, register: Register, value: Value) -> None:
        word = self._converted(value, register.type).word(len(register.bits))
        self.machine.write(register.bits, word)

    def _measure_into(self, node: Any, target: Register, scope: Scope) -> None:
        qubits = self.register(node.qubit, scope, quantum=True).bits
        if len(qubits) != len(target.bits):
            raise GKPMBQCError(f"{len(qubits)} qubits are measured into {len(target.bits)} bits.")
        self.machine.measure_into(qubits, target.bits)

    def _report(self, variable: Variable) -> None:
        value = variable.value
        if isinstance(value, list) or value.type.kind == "float":
            raise unsupported("A float or an array as an output", "Counts hold bits and integers.")
        variable.output = self.machine.new_bits(value.type.size, loose=False, reported=True)

    def _input(self, name: str, node: Any, scope: Scope) -> Variable:
        given, target = self._params[name], self.type(getattr(node, "base_type", node), scope)
        if target.kind == "bit" and isinstance(given, str):
            digits = given.strip(" \"'").replace("_", "")
            if re.fullmatch("[01]+", digits):
                if len(digits) != target.size:
                    raise GKPMBQCError(f"The input {name} takes {target.size} bits, not {given}.")
                given = int(digits, 2)

        def content(number: Any) -> Value | Array:
            if isinstance(number, list):
                return list(map(content, number))
            if target.kind in ("float", "angle"):
                return Value(FLOAT, float(number))
            value = self.evaluator.cast(Value(INT, int(number)), target)
            if value.data != number:
                raise GKPMBQCError(f"The input {name} is of type {target}, and cannot be {number}.")
            return value

        return Variable(self.typed(content(param_value(name, given)), node, scope))


def _copied(content: Any) -> Any:
    return list(map(_copied, content)) if isinstance(content, list) else content


def _wrong_shape() -> GKPMBQCError:
    return GKPMBQCError("The value does not have the variable's shape. Check the array's sizes.")
