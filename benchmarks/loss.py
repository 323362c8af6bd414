"""What loss costs in time, and whether lossless runs are as fast as in an earlier checkout.

python benchmarks/loss.py [CHECKOUT]
"""

import sys
import time
from functools import partial
from pathlib import Path

from harness import best_seconds, in_checkout, report

import gkp_mbqc as gm
from gkp_mbqc.fault_tolerance.recursion import simulate_recursion

cpu_seconds = partial(best_seconds, repeats=3, clock=time.process_time)
ROOT = Path(__file__).parents[1]
OWN_PARTS = "source=0.1%,gate=0.1%,detector=1%"
EVERY_PART = f"{OWN_PARTS},switch=0.1%,delay=0.1%"


def recursion(protocol, level, shots, **options):
    simulate_recursion(protocol, 11, [level], shots, 1, **options)


def split(**options):
    gm.threshold_sweep(
        "practical", 14, 1, rare=True, repeats=2, population=256, seed=1, workers=1, **options
    )


def noisy_run(model, level, shots, **options):
    circuit = gm.Circuit(3)
    circuit.ccx(0, 1, 2)
    gm.sample(gm.compile_pattern(circuit), shots, model(12, level, **options), seed=1)


# Each job, the most loss that it takes, and whether the first release has it.
JOBS = {
    "The gate test of practical at level 2": (
        partial(recursion, "practical", 2, 16384),
        EVERY_PART,
        True,
    ),
    "The gate test of lean at level 2": (partial(recursion, "lean", 2, 32768), EVERY_PART, True),
    "GKPNoise at level 2": (partial(noisy_run, gm.GKPNoise, 2, 20_000), OWN_PARTS, True),
    "The magic test at level 2": (
        partial(recursion, "practical", 2, 2048, test="magic"),
        EVERY_PART,
        False,
    ),
    "The resource test at level 0": (
        partial(recursion, "practical", 0, 1 << 22, test="resource"),
        EVERY_PART,
        False,
    ),
}


def with_loss(name, job, loss):
    lossless, lossy = cpu_seconds(job, partial(job, hardware=loss))
    detail = f"{lossy:.2f} s and {lossless:.2f} s"
    report(f"{name}, with every loss over none", lossy / lossless, at_most=2, detail=detail)


if __name__ == "__main__":
    for name, (job, loss, released) in JOBS.items():
        with_loss(name, job, loss)
        if released and sys.argv[1:]:
            timing, checkouts = f"cpu_seconds(JOBS[{name!r}][0])[0]", (ROOT, sys.argv[1])
            turns = [[in_checkout(one, "loss", timing) for one in checkouts] for _ in range(3)]
            now, before = map(min, zip(*turns, strict=True))
            report(f"{name}, lossless, over the earlier checkout", now / before, at_most=1)
    blocks = partial(noisy_run, partial(gm.SimulatedBlocks, "practical"), 1, 200)
    with_loss("Simulated blocks at level 1", blocks, EVERY_PART)
    with_loss("Splitting at level 1", split, EVERY_PART)
