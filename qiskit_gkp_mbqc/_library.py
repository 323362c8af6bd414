"""Which of the core's forms each of Qiskit's library gates is, and the definitions of the rest."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, ControlledGate, ParameterExpression, library
from qiskit.quantum_info import Clifford
from qiskit.synthesis import multiplier_cumulative_h18, synth_permutation_basic

from gkp_mbqc._checks import check_integer, check_real
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.synthesis.diagonals import diagonal_steps
from gkp_mbqc.synthesis.gates import fourier_transform, power, rotation
from gkp_mbqc.synthesis.matrices import check_matrix_size, in_either_order, matrix_steps
from gkp_mbqc.synthesis.states import MAX_STATE_QUBITS, state_steps
from gkp_mbqc.synthesis.steps import Angle, Step, controlled, is_symbolic, phase, placed

STANDARD = library.get_standard_gate_name_mapping()

_NAMES = {gate.base_class: name for name, gate in STANDARD.items()}
_POWERS = {"z": 1, "s": 1 / 2, "sdg": -1 / 2, "t": 1 / 4, "tdg": -1 / 4}
_ROTATIONS = ("rx", "ry", "rz", "rxx", "ryy", "rzz", "rzx")
_WHOLE = (library.UnitaryGate, library.DiagonalGate, library.QFTGate)


def standard_name(gate: Any) -> str | None:
    """The name of a standard gate, which a custom gate may also bear, or None."""
    name = _NAMES.get(getattr(gate, "base_class", None))
    return name if gate.name == name else None


def as_angle(value: object) -> Angle:
    """A float, or a `ParameterExpression` that is still unbound."""
    if type(value) is float and math.isfinite(value):
        return value
    if isinstance(value, ParameterExpression):
        if value.parameters:
            return value
        value = value.numeric()
    return check_real("A gate's angle", value)


def standard_steps(name: str, parameters: Sequence[Any], to_control: bool) -> list[Step] | None:
    """A standard gate by its formula, or None if it has none here."""
    if name in ("id", "delay"):
        return []
    if name in ("x", "y", "h", "swap"):
        return [Step(name, (0, 1) if name == "swap" else (0,))]
    if name in _POWERS:
        return [phase(math.pi * _POWERS[name], 0)]
    angles = list(map(as_angle, parameters))
    if name in _ROTATIONS:
        return rotation(name[1:].upper(), angles[0], to_control)
    if name in ("p", "u1"):
        return power("Z", angles[0], to_control)
    if name in ("sx", "sxdg"):
        return power("X", math.pi / (2 if name == "sx" else -2), to_control)
    if name == "global_phase":
        return [phase(angles[0])]
    if name == "cu":
        return controlled([*placed(_u(angles[:3], True), [1]), phase(angles[3])], {0: 1})
    return _u(angles, to_control) if name in ("u", "u3") else None


def skips_definition(gate: Any) -> bool:
    """Whether Qiskit's definition of the gate goes unused, and so is not worth making."""
    redefined = library.Initialize, library.MultiplierGate, library.IntegerComparatorGate
    return isinstance(gate, _WHOLE + redefined)


def is_whole(gate: Any) -> bool:
    """Whether the gate is synthesized without its definition, which can be slow and inexact."""
    return isinstance(gate, _WHOLE)


def whole_steps(gate: Any, to_control: bool) -> list[Step]:
    """A Fourier transform or a diagonal by its formula, and any other gate from its matrix."""
    if isinstance(gate, library.QFTGate):
        steps = fourier_transform(gate.num_qubits, with_swaps=True)
    elif isinstance(gate, library.DiagonalGate):
        entries = np.asarray(gate.params, complex)
        steps = in_either_order(lambda ordered: diagonal_steps(np.angle(ordered)), entries)
    else:
        check_matrix_size(gate.num_qubits)
        steps = matrix_steps(gate.to_matrix(), to_control)
    return _little_endian(steps, gate.num_qubits)


def initializing_steps(instruction: Any) -> list[Step] | None:
    """What follows the resets of an `Initialize` that is given by its amplitudes."""
    size, amplitudes = instruction.num_qubits, getattr(instruction, "params", ())
    if not isinstance(instruction, library.Initialize) or len(amplitudes) != 2**size:
        return None
    if size > MAX_STATE_QUBITS:
        return None
    return _little_endian(state_steps(np.asarray(amplitudes, complex)), size)


def has_plain_base(gate: Any) -> bool:
    """Whether `gate` is nothing but its `base_gate` under controls, once for each target."""
    if not isinstance(gate, ControlledGate):
        return False
    base = gate.base_gate
    # Some have ancillas, and CU has a phase of its own.
    if gate.num_qubits != gate.num_ctrl_qubits + base.num_qubits * num_targets(gate):
        return False
    if base.base_class in _NAMES:
        return not (base.name == "u" and len(gate.params) > 3)
    # Binding skips the definition of a custom base.
    return not base.params or is_whole(base) or not getattr(base.definition, "parameters", ())


def num_targets(gate: ControlledGate) -> int:
    return int(gate.num_target_qubits) if isinstance(gate, library.MCMTGate) else 1


def definition_of(gate: Any) -> QuantumCircuit | None:
    """Qiskit leaves some gates to its transpiler, and defines others inexactly or at length."""
    if isinstance(gate, Clifford):
        return gate.to_circuit()
    if isinstance(gate, library.PermutationGate):
        return synth_permutation_basic(gate.pattern)
    if isinstance(gate, library.MultiplierGate):
        return multiplier_cumulative_h18(gate.num_state_qubits, gate.num_result_qubits)
    if isinstance(gate, library.WeightedSumGate):
        return _weighted_sum(gate)
    if isinstance(gate, library.IntegerComparatorGate):
        return _comparison(gate)
    return getattr(gate, "definition", None)


def append_all(circuit: QuantumCircuit, instructions: Iterable[CircuitInstruction]) -> None:
    """By Qiskit's documented fast path, which skips the checks of `append`."""
    append = circuit._append  # noqa: SLF001, RUF100
    for instruction in instructions:
        append(instruction)


def undefined(gate: Any) -> GKPMBQCError:
    return GKPMBQCError(
        f"The instruction {gate.name!r} has no definition, so it cannot be run. "
        "Define it in terms of standard gates, or remove it."
    )


def _weighted_sum(gate: library.WeightedSumGate) -> QuantumCircuit:
    """Each set bit of a weight is a controlled increment. Qiskit's form needs spare qubits."""
    circuit = QuantumCircuit(gate.num_qubits)
    total = range(gate.num_state_qubits, gate.num_qubits)
    for control, weight in enumerate(gate.params):
        whole = check_integer(
            "A WeightedSumGate's weight", int(weight) if weight % 1 == 0 else weight
        )
        for low in (bit for bit in range(len(total)) if whole >> bit & 1):
            for high in reversed(range(low, len(total))):
                circuit.mcx([control, *total[low:high]], total[high])
    return circuit


def _comparison(gate: library.IntegerComparatorGate) -> QuantumCircuit:
    """One X for each place where a number can first pass the bound. Qiskit lists every number."""
    size, below = gate.num_qubits - 1, math.ceil(gate.value) - 1
    circuit = QuantumCircuit(size + 1)
    if (below < 0) == bool(gate.geq):
        circuit.x(size)
    for bit in range(size if 0 <= below < 2**size else 0):
        if not below >> bit & 1:
            circuit.mcx(list(range(bit, size)), size, ctrl_state=below >> bit | 1)
    return circuit


def _u(angles: Sequence[Angle], to_control: bool) -> list[Step]:
    theta, phi, lam = angles
    if not any(map(is_symbolic, angles)):
        return matrix_steps(library.UGate(*angles).to_matrix(), to_control)
    turns = (rotation(*pair, to_control) for pair in zip("ZYZ", (lam, theta, phi), strict=True))
    return [*(step for steps in turns for step in steps), phase((phi + lam) / 2)]


def _little_endian(steps: list[Step], size: int) -> list[Step]:
    return placed(steps, range(size - 1, -1, -1))
