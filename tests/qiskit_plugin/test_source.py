from qiskit import QuantumCircuit

import gkp_mbqc as gm
from qiskit_gkp_mbqc import GKPMBQCBackend


def test_a_backend_runs_and_costs_a_source():
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.cx(0, 1)
    source = gm.GKPSource(13, 10, spread_db=1)
    backend = GKPMBQCBackend(squeezing_db=source)
    counts = backend.run(circuit, shots=400, seed_simulator=1).result().get_counts()
    expected = gm.sample(backend.pattern(circuit), shots=400, noise=gm.GKPNoise(source), seed=1)
    assert counts == expected.counts and len(counts) == 4
    assert backend.estimate(circuit).machine.source == source
