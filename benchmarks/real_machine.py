"""What a real machine's parts cost the Monte Carlo in time, and whether an ideal one is as fast
as in an earlier checkout.

python benchmarks/real_machine.py [CHECKOUT]
"""

import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
from harness import best_seconds, in_checkout, report

import gkp_mbqc as gm
from gkp_mbqc.fault_tolerance import PROTOCOLS
from gkp_mbqc.fault_tolerance.recursion import simulate_recursion
from gkp_mbqc.fault_tolerance.recursion.rare.curve import split_curve

cpu_seconds = partial(best_seconds, repeats=3, clock=time.process_time)
ROOT = Path(__file__).parents[1]
EVERY_PART = {
    **{f"{part}_loss": "0.05%" for part in ("source", "gate", "switch", "delay", "wait")},
    "detector_loss": "0.5%",
    "ancilla_squeezing_db": 23,
    "phase_noise": 0.005,
    "bank": 20,
}


def recursion(protocol, test, level, shots, **machine):
    simulate_recursion(protocol, 12, [level], shots, 1, test=test, **machine)


def whole_run(**machine):
    circuit = gm.Circuit(3)
    circuit.ccx(0, 1, 2)
    noise = gm.SimulatedBlocks("practical", 13, 1, **machine)
    gm.sample(gm.compile_pattern(circuit), 200, noise, seed=1)


def split(**machine):
    machines = [gm.Machine(**fields) for fields in machine.values()]
    split_curve(PROTOCOLS["practical"], "gate", 1, [14], 512, np.random.SeedSequence(1), *machines)


JOBS = {
    "The gate test at level 1": partial(recursion, "practical", "gate", 1, 1 << 17),
    "The gate test at level 2": partial(recursion, "practical", "gate", 2, 1 << 14),
    "The magic test at level 2": partial(recursion, "practical", "magic", 2, 1024),
    "The resource test at level 0": partial(recursion, "practical", "resource", 0, 1 << 22),
    "The resource test at level 2": partial(recursion, "practical", "resource", 2, 1 << 14),
    "The toffoli test at level 1": partial(recursion, "practical", "toffoli", 1, 2048),
    "Simulated blocks at level 1": whole_run,
    "Splitting at level 1": split,
}


def seconds_in(checkout):
    """Every job's time on an ideal machine."""
    return in_checkout(checkout, "real_machine", "cpu_seconds(*JOBS.values())")


if __name__ == "__main__":
    for name, job in JOBS.items():
        ideal, real = cpu_seconds(job, partial(job, machine=EVERY_PART))
        detail = f"{real:.2f} s and {ideal:.2f} s"
        report(f"{name}, with every part over none", real / ideal, at_most=2, detail=detail)
    if sys.argv[1:]:
        turns = [[seconds_in(one) for one in (ROOT, Path(sys.argv[1]))] for _ in range(2)]
        for name, now, before in zip(JOBS, *np.min(turns, axis=0), strict=True):
            report(f"{name}, ideal, over the earlier checkout", now / before, at_most=1)
