import cirq
import numpy as np
import pytest

import cirq_gkp_mbqc
import gkp_mbqc as gm
from cirq_gkp_mbqc import GKPChannel, GKPMBQCSimulator, GKPNoiseModel

QUBITS = cirq.LineQubit.range(2)
BELL = cirq.Circuit(cirq.H(QUBITS[0]), cirq.CNOT(*QUBITS), cirq.measure(*QUBITS))
SOURCE = gm.GKPSource(13.5, 12.5, spread_db=1, herald_probability=0.1)


def test_a_simulator_runs_and_costs_a_source():
    simulator = GKPMBQCSimulator(SOURCE, level=1)
    simulator.run(BELL, repetitions=8)
    assert simulator.last_run.noise == gm.GKPNoise(SOURCE, 1)
    assert simulator.estimate(BELL).machine.source == SOURCE


def test_a_source_comes_back_from_json_and_repr():
    unequal = gm.GKPSource(9, 7)
    for value in (GKPMBQCSimulator(SOURCE, 1), GKPChannel(unequal), GKPNoiseModel(unequal)):
        assert '"version": 3' in cirq.to_json(value)
        assert cirq.read_json(json_text=cirq.to_json(value)) == value
        assert eval(repr(value), {"cirq_gkp_mbqc": cirq_gkp_mbqc}) == value


def test_a_channel_flips_each_quadrature_by_its_own_squeezing():
    channel = GKPChannel(gm.GKPSource(9, 5))
    x, z = GKPChannel(9).flip_probability, GKPChannel(5).flip_probability
    assert channel.flip_probabilities == pytest.approx((x, z))
    weights = [weight for weight, _ in cirq.mixture(channel)]
    assert np.allclose(weights, [(1 - x) * (1 - z), x * (1 - z), x * z, (1 - x) * z])
    with pytest.raises(gm.GKPMBQCError, match="flip_probabilities"):
        _ = channel.flip_probability
    with pytest.raises(gm.GKPMBQCError, match="cannot take spread_db or herald_probability"):
        GKPChannel(SOURCE)
