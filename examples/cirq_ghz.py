"""A GHZ state from Cirq: ideal, and then on the target machine."""

import cirq

from cirq_gkp_mbqc import GKPMBQCSimulator

SHOTS = 1000

a, b, c = cirq.LineQubit.range(3)
ghz = cirq.Circuit(cirq.H(a), cirq.CNOT(a, b), cirq.CCX(a, b, c), cirq.measure(a, b, c, key="m"))

for simulator in (GKPMBQCSimulator(seed=1), GKPMBQCSimulator(machine="target", seed=1)):
    result = simulator.run(ghz, repetitions=SHOTS)
    counts = result.histogram(key="m")
    print({f"{outcome:03b}": count for outcome, count in sorted(counts.items())})
    assert abs(counts[0b000] - SHOTS / 2) < 80 and abs(counts[0b111] - SHOTS / 2) < 80, counts

print(result.model)
