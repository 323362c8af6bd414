"""What a source's shape costs the Monte Carlo, and that one squeezing costs what it did.

With --before FOLDER, the same sweeps also run in that older checkout. Their counts must be equal.
"""

import argparse
import time

from harness import in_checkout

import gkp_mbqc as gm

ROUNDS = 3
SWEEPS = {
    "gate, levels 1 to 3": {"levels": [1, 2, 3], "repeats": 2, "shots": 4096},
    "magic, level 2": {"levels": [2], "test": "magic", "repeats": 2, "shots": 1024},
    "gate, level 1, split": {"levels": [1], "rare": True, "repeats": 2, "population": 64},
}
SHAPES = {
    "unequal": "q=11.5,p=9.5",
    "spread and heralds": "q=11.5,p=9.5,spread=1,herald_probability=0.01",
}


def work(name, squeezing):
    """Do one piece of work, and return what it counted."""
    if name in SWEEPS:
        sweep = gm.threshold_sweep("practical", squeezing, seed=1, workers=1, **SWEEPS[name])
        return [point.rate for point in sweep.points]
    circuit = gm.Circuit(8)
    for qubit in range(7):
        circuit.cx(qubit, qubit + 1)
    circuit.measure_all()
    noise = gm.GKPNoise(squeezing, level=2)
    return gm.sample(gm.compile_pattern(circuit), shots=1000, noise=noise, seed=1).faults.total


def timed(squeezing):
    """For each piece of work, its least CPU time and its result. The first round compiles."""
    found = {}
    for name in (*SWEEPS, "GKPNoise, level 2"):
        seconds = []
        for _ in range(ROUNDS + 1):
            start = time.process_time()
            result = work(name, squeezing)
            seconds.append(time.process_time() - start)
        found[name] = min(seconds[1:]), result
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--before", metavar="FOLDER", help="a checkout to compare with")
    options = parser.parse_args()
    equal = timed(gm.GKPSource(10.5, 10.5))
    if options.before:
        print("Equal quadratures, over the older checkout:")
        for name, (seconds, result) in in_checkout(options.before, "source", "timed(10.5)").items():
            counts = "the same counts" if result == equal[name][1] else "OTHER COUNTS"
            print(f"  {name:22} {equal[name][0] / seconds:5.2f} times the time, {counts}")
    for shape, text in SHAPES.items():
        print(f"{shape.capitalize()}, over equal quadratures:")
        for name, (seconds, _) in timed(gm.GKPSource.parse(text)).items():
            print(f"  {name:22} {seconds / equal[name][0]:5.2f} times the time")


if __name__ == "__main__":
    main()
