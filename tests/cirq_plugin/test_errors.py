"""What no pattern runs is refused by name, wherever it enters."""

import subprocess
import sys

import cirq
import numpy as np
import pytest
import sympy

from cirq_gkp_mbqc import GKPMBQCDevice, GKPMBQCSimulator
from gkp_mbqc.errors import GKPMBQCError, LimitError
from tests.cirq_plugin.references import compiled, loop

a, b = cirq.LineQubit.range(2)
qutrit = cirq.LineQid(5, dimension=3)
t = sympy.Symbol("t")
MEASURE = cirq.measure(a, key="m")


def run(circuit):
    return GKPMBQCSimulator().run(circuit + cirq.measure(a, key="last"))


@pytest.mark.parametrize("enter", [run, compiled, GKPMBQCDevice().validate_circuit])
@pytest.mark.parametrize(
    ("operation", "message"),
    [
        (cirq.XPowGate(dimension=3)(qutrit), "dimension 3"),
        (cirq.measure(qutrit), "dimension 3"),
        (loop(cirq.X(a).controlled_by(qutrit)), "dimension 3"),
        (cirq.measure(a, confusion_map={(0,): np.full((2, 2), 0.5)}), "confusion map"),
        (loop(MEASURE, repeat_until=cirq.KeyCondition(cirq.MeasurementKey("m"))), "repeat_until"),
        (loop(cirq.X(a), repetitions=t), "unresolved symbols: t"),
        (cirq.rz(float("nan"))(a), "not finite"),
        (loop(loop(cirq.X(a), repetitions=10**6), repetitions=10**6), "limit"),
        (loop(repetitions=10**15), "limit"),
        (cirq.qft(*cirq.LineQubit.range(2000)), "limit"),
    ],
)
def test_refused_everywhere(enter, operation, message):
    with pytest.raises(GKPMBQCError, match=message):
        enter(cirq.Circuit(operation))


@pytest.mark.parametrize("enter", [run, GKPMBQCDevice().validate_circuit])
def test_a_channel_points_to_squeezing(enter):
    with pytest.raises(GKPMBQCError, match=r"depolarize.*squeezing_db"):
        enter(cirq.Circuit(cirq.depolarize(0.1)(a)))


@pytest.mark.parametrize(
    ("operations", "message"),
    [
        ([cirq.rx(t)(a)], "unresolved symbols: t"),
        ([loop(cirq.FSimGate(t, 0.1)(a, b))], "unresolved symbols: t"),
        ([cirq.X(b).with_classical_controls("m")], "'m' before it is measured"),
        ([MEASURE, cirq.measure(a, b, key="m")], "different keys"),
        ([MEASURE, cirq.X(b).with_classical_controls(sympy.IndexedBase("m")[4])], "has 1 bits"),
        (
            [MEASURE, cirq.X(b).with_classical_controls(cirq.BitMaskKeyCondition("m", 1))],
            "instance",
        ),
    ],
)
def test_refused_when_run(operations, message):
    with pytest.raises(GKPMBQCError, match=message):
        run(cirq.Circuit(operations))


@pytest.mark.parametrize("enter", [run, compiled])
def test_a_loop_is_sized_by_what_its_gates_become(enter):
    with pytest.raises(LimitError):
        enter(cirq.Circuit(loop(cirq.ISWAP(a, b), repetitions=4_000_000)))


def test_a_resolved_number_of_repetitions_is_limited_too():
    circuit = cirq.Circuit(loop(cirq.X(a), repetitions=t), MEASURE)
    with pytest.raises(LimitError):
        GKPMBQCSimulator().run(circuit, {"t": 10**12})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"level": 1}, "squeezing"),
        ({"squeezing_db": 10, "level": -1}, "level"),
        ({"squeezing_db": float("nan")}, "squeezing"),
        ({"design": "other"}, "design"),
        ({"network": [(0, 1.5)]}, "pairs of wire numbers"),
        ({"method": "other"}, "method"),
        ({"epsilon": 0}, "epsilon"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(GKPMBQCError, match=message):
        GKPMBQCSimulator(**options)


def test_bad_calls():
    simulator = GKPMBQCSimulator()
    with pytest.raises(GKPMBQCError, match="no measurements"):
        simulator.run(cirq.Circuit(cirq.H(a)))
    with pytest.raises(GKPMBQCError, match="repetitions"):
        simulator.run(cirq.Circuit(MEASURE), repetitions=-1)
    with pytest.raises(GKPMBQCError, match=r"cirq\.Circuit"):
        simulator.run(MEASURE)
    with pytest.raises(GKPMBQCError, match="run nothing"):
        _ = simulator.last_run


def test_importing_without_cirq_names_the_extra():
    code = "import sys; sys.modules['cirq'] = None; import cirq_gkp_mbqc"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "pip install 'gkp-mbqc[cirq]'" in done.stderr
