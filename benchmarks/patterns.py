"""The compiler and the engines, beside graphix and Aer. `make benchmarks` sets GRAPHIX_PYTHON."""

import json
import os
import subprocess
import sys
import tracemalloc
from functools import partial
from pathlib import Path

from _circuits import build, random_layers
from harness import best_seconds, report
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator

import gkp_mbqc as gm

HERE = Path(__file__).parent


def circuit(qubits, layers):
    return build(gm.Circuit(qubits), random_layers(qubits, layers))


def gigabytes_of(code):
    """The most memory that a fresh process holds while it runs `code`."""
    script = (
        f"import gkp_mbqc as gm\nfrom _circuits import *\n{code}\n"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    return int(subprocess.check_output([sys.executable, "-c", script], cwd=HERE)) * 1024 / 1e9


def compiling(graphix):
    gates, small, wide = random_layers(100, 100), circuit(100, 100), circuit(1024, 100)
    whole, narrow, paper, compact = best_seconds(
        lambda: gm.compile_pattern(build(gm.Circuit(100), gates)),
        lambda: gm.compile_pattern(small),
        lambda: gm.compile_pattern(wide),
        lambda: gm.compile_pattern(wide, "compact"),
    )
    few, many = (gm.compile_pattern(c).resource.num_vertices for c in (small, wide))
    report("Compile 100 x 100, times graphix's speed", graphix["compile"] / whole, at_least=50)
    detail = f"{many:,} vertices in {paper:.2f} s"
    ratio = paper / many / (narrow / few)
    report("Compile 1,024 x 100, time per vertex over 100 x 100", ratio, at_most=1.5, detail=detail)
    memory = gigabytes_of("gm.compile_pattern(build(gm.Circuit(1024), random_layers(1024, 100)))")
    report("Compile 1,024 x 100, GB", memory, at_most=1)
    report("Compile 1,024 x 100, compact over paper", compact / paper, at_most=1)


def sampling(graphix):
    source = circuit(20, 20)
    theirs = build(QuantumCircuit(20), random_layers(20, 20))
    theirs.measure_all()
    ours, aer = best_seconds(
        lambda: gm.sample(gm.compile_pattern(source), 1000, seed=1).counts,
        lambda: AerSimulator().run(theirs, shots=1000, seed_simulator=1).result().get_counts(),
    )
    report("1,000 ideal shots of 20 x 20, over Aer's time", ours / aer, at_most=2)

    small, large = gm.compile_pattern(circuit(10, 10)), gm.compile_pattern(circuit(14, 10))
    literal, noisy = best_seconds(
        lambda: gm.sample(small, 32, seed=1, method="literal"),
        lambda: gm.sample(large, 1000, gm.GKPNoise(10, level=1), seed=1),
        repeats=3,
    )
    seconds, vertices = graphix["shot_10"]
    speed = 32 * small.resource.num_vertices / literal
    ratio, detail = speed / (vertices / seconds), f"{speed:,.0f} vertices/s"
    report("Literal engine at 10 qubits, times graphix's speed", ratio, at_least=5, detail=detail)
    ratio = graphix["shot_14"][0] / (noisy / 1000)
    report("Noisy level-1 shot of 14 x 10, times graphix's ideal one", ratio, at_least=200)
    code = "gm.sample(gm.compile_pattern(gm.Circuit(3)), 10**7, gm.GKPNoise(12, 1), seed=1)"
    report("Ten million noisy shots, GB", gigabytes_of(code), at_most=1)


def scaling():
    def run(source):
        return gm.sample(gm.compile_pattern(source), 1000, seed=1)

    jobs = []
    for layers in (100, 1000):
        toffolis = [gate for gate in random_layers(100, layers) if gate[0] == "ccx"]
        flips = [("x", (qubit,)) for qubit in range(0, 100, 2)]
        jobs.append(partial(run, build(gm.Circuit(100), flips + toffolis)))
    short, long = best_seconds(*jobs, repeats=7)
    peaks = []
    for job in jobs:
        tracemalloc.start()
        job()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    report("Ten times the gates, times the time", long / short, at_most=12)
    report("Ten times the gates, times the memory", peaks[1] / peaks[0], at_most=12)


if __name__ == "__main__":
    peer = os.environ.get("GRAPHIX_PYTHON", sys.executable)
    figures = json.loads(subprocess.check_output([peer, str(HERE / "_graphix.py")]))
    print("graphix:", figures)
    compiling(figures)
    sampling(figures)
    scaling()
