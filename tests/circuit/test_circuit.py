from itertools import product

import numpy as np
import pytest

import gkp_mbqc as gm
from gkp_mbqc.circuit import Operation, all_of, parity_of
from gkp_mbqc.circuit.conditions import FALSE, TRUE
from gkp_mbqc.synthesis.lowering import lower


def test_conditions_follow_boolean_algebra():
    a, b, c = map(gm.Bit, range(3))
    formulas = [
        a ^ b ^ a,
        a & ~b,
        a | b & c,
        gm.equals([2, 0], 1),
        parity_of([a, b, c]),
        all_of([]),
    ]
    for x, y, z in product((0, 1), repeat=3):
        expected = [y, x and not y, x or (y and z), z and not x, x ^ y ^ z, 1]
        assert [f.evaluate([-x, -y, -z]) & 1 for f in formulas] == expected
    assert (a ^ a, a ^ ~a, gm.equals([0], 2)) == (FALSE, TRUE, FALSE)


def test_registers_grow_only_if_none_were_given():
    circuit = gm.Circuit(np.int64(2))
    circuit.measure(np.int8(1), np.int64(3))
    circuit.measure_all()
    assert circuit.registers == (4, 2) and circuit.count_ops() == {"measure": 3}
    with pytest.raises(gm.GKPMBQCError, match="no classical bit 3"):
        gm.Circuit(2, [1, 2]).measure(0, 3)


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda c: c.h(3), "no qubit 3"),
        (lambda c: c.h(-1), "whole number"),
        (lambda c: c.cx(1, 1), "must all differ"),
        (lambda c: c.append("u3", 0), "Unknown gate 'u3'"),
        (lambda c: c.append("cx", 0), "takes 2 qubits"),
        (lambda c: c.rz(float("nan"), 0), "finite real"),
        (lambda c: c.rz("theta", 0), "finite real"),
        (lambda c: c.snapshot(gm.Bit(0)), "no classical bit 0"),
        (lambda c: gm.Bit(0) and gm.Bit(1), "not and/or"),
        (lambda c: gm.Circuit(10**9), "past the limit"),
        (lambda c: gm.Circuit(1, 10**9), "past the limit"),
        (lambda c: c.extend([Operation("h", (3,))]), "no qubit 3"),
        (lambda c: c.extend([Operation("u3", (0,))]), "Unknown operation 'u3'"),
        (lambda c: c.extend([Operation("mcx", (0, 1))]), "cannot take 2 qubits"),
        (lambda c: c.extend([Operation("cz", (1, 1))]), "must all differ"),
        (lambda c: c.extend([Operation("mcphase", (0, 1), angle=0.3)]), "multiple of pi/4"),
        (lambda c: c.extend([Operation("x", (0,), gm.Bit(0))]), "no classical bit 0"),
        (lambda c: c.rz(10**400, 0), "too large for a float"),
        (lambda c: c.extend([("h", (0,))]), "takes Operation objects"),
        (lambda c: c.extend([Operation("h", [0])]), "malformed"),
        (lambda c: c.extend([Operation("x", (0,), True)]), "malformed"),
        (lambda c: c.extend([Operation("x", (0,), value=TRUE)]), "malformed"),
        (lambda c: c.extend([Operation("store", (), value=True)]), "malformed"),
        (lambda c: c.extend([Operation("measure", (0,), clbit=-0.5)]), "malformed"),
        (lambda c: gm.Circuit(1, 1).snapshot(gm.Bit(0.5)), "no classical bit 0.5"),
        (lambda c: gm.Circuit(1, 1).snapshot(gm.Bit("c")), "no classical bit c"),
        (lambda c: lower(c, 0), "epsilon must lie"),
    ],
)
def test_misuse(misuse, message):
    with pytest.raises(gm.GKPMBQCError, match=message):
        misuse(gm.Circuit(3))


def test_extend_copies_a_dynamic_circuit_and_obeys_a_when_block():
    source, twin = gm.Circuit(2), gm.Circuit(2)
    source.measure(0, 1)
    with source.when(gm.Bit(1)):
        source.extend([Operation("x", (1,))])
    assert source.operations[-1] == Operation("x", (1,), gm.Bit(-1))
    twin.extend(source.operations)
    assert (twin.operations, twin.registers) == (source.operations, (2,))
    with pytest.raises(gm.GKPMBQCError, match="own conditions"):
        twin.extend(source.operations)


@pytest.mark.parametrize("method", ["auto", "literal"])
def test_a_measurement_aside_collapses_its_qubit_and_is_not_counted(method):
    circuit = gm.Circuit(1, 1)
    circuit.h(0)
    with circuit.when(~circuit.measure_aside(0)):
        circuit.x(0)
    circuit.measure(0, 0)
    assert gm.sample(gm.compile_pattern(circuit), 30, seed=1, method=method).counts == {"1": 30}
