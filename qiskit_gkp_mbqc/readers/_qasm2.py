"""OpenQASM 2, read by Qiskit's parser once a scan has shown that it is within the limits."""

from __future__ import annotations

import dataclasses
import re

from qiskit import QuantumCircuit, qasm2
from qiskit.circuit.library import CCZGate, IGate
from qiskit.exceptions import QiskitError

from gkp_mbqc._checks import check_integer
from gkp_mbqc.circuit import Circuit
from gkp_mbqc.circuit.circuit import too_many_gates
from gkp_mbqc.circuit.loops import is_folding
from gkp_mbqc.errors import GKPMBQCError, LimitError
from gkp_mbqc.limits import MAX_CLBITS, MAX_GATES, MAX_NESTING, MAX_QUBITS
from qiskit_gkp_mbqc._draft import check_bits_read
from qiskit_gkp_mbqc._structure import check_size
from qiskit_gkp_mbqc.converter import convert
from qiskit_gkp_mbqc.readers._source import Source

_STATEMENT = re.compile(r"(?=[^\s;{}])(?:if\s*\(([^();]*)\)\s*)?(\w*)([^;{}]*)(?:\{([^}]*))?")
_NAME = re.compile(r"\s*(\w*)")
_REGISTER = re.compile(r"\s*(\w+)\s*\[\s*(\d+)")
_WHOLE_REGISTER = re.compile(r"\b(\w+)\b(?!\s*\[)")
_HUGE_INTEGER = re.compile(r"\[\s*\d{19}")
_PLACE = re.compile(r"<input>:(\d+),\d+: (.*)", re.DOTALL)
_EXTENDED_CONDITION = re.compile(r"\bif\s*\((?!\s*\w+\s*==\s*\d+\s*\))")
_LATER_GATES = re.compile(r"\b(gphase|cs|csdg|csxdg)\b")
_CCZ = qasm2.CustomInstruction("ccz", 0, 3, CCZGate)  # PyZX calls it without a definition.
# A file that expands to more than these allow is mostly definitions.
_SMALL, _GATES_PER_STATEMENT = 100_000, 100
_BARRIER_QUBITS_PER_GATE = 10  # They take about as much memory.


def _is_plain(source: Source) -> bool:
    """Whether the file keeps to OpenQASM 2, without what other toolkits add to it."""
    text = source.text
    later = _LATER_GATES.findall(text)
    return not (
        source.library
        or "π" in text
        or _EXTENDED_CONDITION.search(text)
        or text.count("=") != 2 * text.count("==")
        or any(not re.search(rf"\b(?:gate|opaque|.reg)\s+{name}\b", text) for name in {*later})
    )


def read_qasm2(source: Source, epsilon: float) -> Circuit | None:
    """None if the file is better left to the interpreter of OpenQASM 3."""
    if not _is_plain(source):
        return None
    with source.reporting():
        tally = _scan(source)
        # The interpreter can tell beforehand what the rotations in definitions will come to.
        most = _SMALL + _GATES_PER_STATEMENT * source.text.count(";")
        if tally.gates and most < tally.total <= MAX_GATES:
            return None
        declared = {*tally.registers, *tally.gates}
        try:
            # Conversion can fail as parsing does, since it works out the angles in definitions.
            circuit = _parse(source, declared)
            if tally.total > MAX_GATES:
                check_size(circuit)
            return convert(circuit, epsilon, by_name=True)
        except QiskitError as error:
            message = error.message
            if place := _PLACE.search(message):
                source.line, message = int(place[1]), place[2]
            raise GKPMBQCError(f"Invalid OpenQASM 2: {message[:300]}.") from None


def _parse(source: Source, declared: set[str]) -> QuantumCircuit:
    # The standard and legacy gates need no include, and give way to the file's own names.
    gates = [
        dataclasses.replace(gate, builtin=True)
        if gate.name not in ("u0", "delay")
        else qasm2.CustomInstruction(gate.name, 1, 1, lambda _: IGate(), builtin=True)
        for gate in (*qasm2.LEGACY_CUSTOM_INSTRUCTIONS, _CCZ)
        if gate.name not in declared
    ]
    functions = () if declared & {"asin", "acos", "atan"} else qasm2.LEGACY_CUSTOM_CLASSICAL
    return qasm2.loads(
        source.text, include_path=(), custom_instructions=gates, custom_classical=functions
    )


def _scan(source: Source) -> _Tally:
    """Check the limits, and count what the file declares. Syntax is left to Qiskit."""
    if huge := _HUGE_INTEGER.search(source.text):
        source.point_at(huge.start())
        raise LimitError(f"A size or an index is past the limit of {MAX_QUBITS:,} qubits.")
    tally = _Tally()
    for statement in _STATEMENT.finditer(source.text):
        try:
            tally.add(*statement.groups())
        except GKPMBQCError:
            source.point_at(statement.start())
            raise
    return tally


class _Tally:
    """Counts bits and gates, with each defined gate's size and depth."""

    def __init__(self) -> None:
        self.registers: dict[str, int] = {}
        self.gates: dict[str, tuple[int, int]] = {}
        self._bits = {"qreg": 0, "creg": 0}
        self.total = self._calls = self._bits_read = 0
        self._need_angles = {
            "U",
            *(g.name for g in qasm2.LEGACY_CUSTOM_INSTRUCTIONS if g.num_params),
        }

    def add(self, condition: str | None, keyword: str, rest: str, body: str | None) -> None:
        if condition:
            self._bits_read += self.registers.get(_name(condition), 1) - 1
            check_bits_read(self._bits_read)
        if keyword in self._bits:
            if register := _REGISTER.match(rest):
                self.registers[register[1]] = size = int(register[2])
                self._bits[keyword] += size
                check_integer("The number of qubits", self._bits["qreg"], 0, MAX_QUBITS)
                check_integer("The number of classical bits", self._bits["creg"], 0, MAX_CLBITS)
        elif keyword == "gate":
            calls = [self._called(call) for call in (body or "").split(";")[:-1]]
            self._need_angles.discard(_name(rest))
            if re.search(r"\(\s*\w", rest):
                self._need_angles.add(_name(rest))
            depth = 1 + max((depth for _, depth in calls), default=0)
            check_integer("The nesting of gate definitions", depth, 0, MAX_NESTING)
            self.gates[_name(rest)] = max(1, sum(size for size, _ in calls)), depth
        elif keyword == "opaque":
            if _name(rest) != "delay":
                self.gates[_name(rest)] = 1, 0
        else:
            widths = [self.registers.get(name, 1) for name in _WHOLE_REGISTER.findall(rest)]
            if keyword == "barrier":
                qubits = sum(widths) if rest.strip() else self._bits["qreg"]
                widths = [qubits // _BARRIER_QUBITS_PER_GATE]
            self.total += self._called(keyword + rest)[0] * max(widths, default=1)
            self._calls += max(widths, default=1)
            # Calls that repeat can be counted, and that is known once they are parsed.
            if (self._calls if is_folding() else self.total) > MAX_GATES:
                raise too_many_gates()

    def _called(self, call: str) -> tuple[int, int]:
        name = _name(call)
        # Qiskit's parser counts a gate's angles only if there are brackets.
        if name in self._need_angles and "(" not in call:
            raise GKPMBQCError(f"{name} needs its angles, in brackets after the name.")
        return self.gates.get(name, (1, 0))


def _name(text: str) -> str:
    match = _NAME.match(text)
    return match[1] if match else ""
