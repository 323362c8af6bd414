"""Grover search on the resource state: ideal, and then on the target machine."""

from pathlib import Path

from qiskit import QuantumCircuit

from gkp_mbqc import Rate
from qiskit_gkp_mbqc import GKPMBQCBackend

SHOTS, ANSWER = 2000, "101"

circuit = QuantumCircuit.from_qasm_file(Path(__file__).with_name("grover.qasm"))
target = GKPMBQCBackend(machine="target")

print(f"Share of {SHOTS} shots that find {ANSWER}, with its 95% interval (seed 1)")
for backend in (GKPMBQCBackend(), target):
    result = backend.run(circuit, shots=SHOTS, seed_simulator=1).result()
    found = Rate(result.get_counts().get(ANSWER, 0), SHOTS)
    print(f"  {found}  {result.data()['model'] or 'ideal'}", flush=True)

print(f"\n{target.estimate(circuit)}")
