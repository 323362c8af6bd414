"""The speed and memory of the block recursion. `sweep.py` covers workers and whole sweeps."""

import sys
import time

from harness import best_seconds, normal_draws_per_second, peak_gigabytes, report

from gkp_mbqc.fault_tolerance.recursion import default_shots, simulate_recursion

NEAR_THRESHOLD_DB = {"paper": 9.5, "lean": 7.0, "practical": 9.75}


def readouts_per_normal(protocol):
    """A whole repeat is timed, with the factories of every lower level and both tests."""
    shots = {0: 1, 1: 1, 2: 1, 3: default_shots(3)}
    counts = []

    def repeat():
        results = simulate_recursion(protocol, NEAR_THRESHOLD_DB[protocol], shots, shots, seed=1)
        counts.append(sum(result.simulated_readouts for result in results))

    (seconds,) = best_seconds(repeat, repeats=2, clock=time.process_time)
    speed = counts[-1] / seconds
    report(
        f"level 3, {protocol}: readouts per normal number",
        speed / normal_draws_per_second(time.process_time),
        at_least=0.1,
        detail=f"{speed / 1e6:.0f} million a second",
    )


def level_6_memory(protocol):
    """256 shots fill the largest pools, and more shots take no more memory."""
    start = time.process_time()
    simulate_recursion(protocol, NEAR_THRESHOLD_DB[protocol], [6], 256, seed=1)
    detail = f"{time.process_time() - start:.0f} s for 256 shots"
    report(f"level 6, {protocol}: peak GB", peak_gigabytes(), at_most=8, detail=detail)


if __name__ == "__main__":
    for name in NEAR_THRESHOLD_DB:
        readouts_per_normal(name)
    level_6_memory(sys.argv[1] if sys.argv[1:] else "practical")
