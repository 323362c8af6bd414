import numpy as np
import pytest

import gkp_mbqc as gm
from gkp_mbqc.circuit import Operation
from gkp_mbqc.synthesis.lowering import lower
from tests.reference import MATRICES, apply


def rotation_error(angles, epsilon):
    """The distance, up to a phase, between a chain of H and RZ and what it is lowered to."""
    circuit, exact, built = gm.Circuit(1), np.eye(2), np.eye(2)
    for angle in angles:
        circuit.h(0)
        circuit.rz(angle, 0)
        exact = np.diag([1, np.exp(1j * angle)]) @ MATRICES["h"] @ exact
    for operation in lower(circuit, epsilon).operations:
        built = MATRICES[operation.name] @ built
    first, second = np.linalg.eigvals(built @ exact.conj().T)
    return abs(np.angle(first / second)) / 2


@pytest.mark.parametrize("epsilon", [0.1, 1e-3, 1e-9])
def test_rotations_share_epsilon(epsilon):
    assert 0 < rotation_error([0.3, -2.2, 1e9, 0.9 * epsilon, 0.9 * epsilon], epsilon) <= epsilon
    # Each of these could be dropped within epsilon, but not all of them.
    assert rotation_error([0, 1.5 * epsilon] * 6, epsilon) <= epsilon


def test_multiples_of_a_quarter_pi_stay_exact():
    for turns in range(-9, 10):
        assert rotation_error([turns * np.pi / 4], 1e-12) < 1e-14
        circuit = gm.Circuit(1)
        circuit.rz(turns * np.pi / 4, 0)
        assert len(lower(circuit, 1e-12).operations) <= 2


def assert_is_controlled(lowered, matrix, qubits):
    """It is `matrix` on the last qubit where the others are 1, and leaves its ancillas in |0>."""
    state = np.zeros((2,) * lowered.wires)
    ancillas_at_zero = (...,) + (0,) * (lowered.wires - qubits)
    state[ancillas_at_zero] = np.random.default_rng(0).normal(size=(2,) * qubits)
    expected = apply(state, matrix, range(qubits))
    for operation in lowered.operations:
        state = apply(state, MATRICES[operation.name], operation.qubits)
    assert np.allclose(state, expected)


@pytest.mark.parametrize("controls", range(7))
def test_many_controls_become_toffolis_and_clean_their_ancillas(controls):
    circuit = gm.Circuit(controls + 1)
    circuit.mcx(range(controls), controls)
    lowered = lower(circuit, 1e-3)
    assert lowered.wires == controls + 1 + max(controls - 2, 0)
    assert sum(op.name in ("ccx", "ccz") for op in lowered.operations) == max(2 * controls - 3, 0)
    assert_is_controlled(lowered, MATRICES["x"], controls + 1)


@pytest.mark.parametrize(("size", "turns"), [(2, 1), (3, -2), (4, 3), (5, -1)])
def test_a_controlled_power_of_t_is_exact_and_cleans_its_ancillas(size, turns):
    circuit = gm.Circuit(size)
    circuit.extend([Operation("mcphase", tuple(range(size)), angle=turns * np.pi / 4)])
    lowered = lower(circuit, 1e-3)
    assert lowered.wires == 2 * size - 1
    assert sum(op.name == "ccz" for op in lowered.operations) == 2 * size - 2
    assert_is_controlled(lowered, np.diag([1, np.exp(0.25j * np.pi * turns)]), size)
