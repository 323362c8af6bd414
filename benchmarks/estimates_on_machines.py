"""Estimated ranges against simulation, on five machines that no fit has seen.

Each has every part, and a bank of a size that was not matched. None is squeezed past what its phase
noise makes useful, where an estimate would be for the machine pumped less.
"""

import math
import warnings

import numpy as np
from _ranges import LENIENT, NEAR_TARGET, STRICT, USUAL, estimated, holds, summarize

import gkp_mbqc as gm

SEED = 3
COLUMNS = "squeezing_db source_loss gate_loss switch_loss delay_loss detector_loss wait_loss "
COLUMNS += "ancilla_squeezing_db phase_noise bank"


def machine(*figures, **others):
    return gm.Machine(**dict(zip(COLUMNS.split(), figures, strict=True)), **others)


# Each is simulated with the usual variant, and with one other.
MACHINES = (
    (NEAR_TARGET, STRICT),
    (machine(14, "0.1%", "0.04%", "0.15%", "0.05%", "3%", "0.2%", 24, 0.002, 6), LENIENT),
    (machine(13.5, "0.1%", "0.02%", "0.05%", "0.05%", "1%", "1%", 17.5, 0.016, 3), STRICT),
    (machine(16, "0.4%", "0.08%", "0.05%", "0.2%", "2%", "0.6%", 21, 0.004, 200, amplify="after"),
     "practical"),
    (machine(16, "0.05%", "0.02%", "0.03%", "0.1%", "1%", "0.3%", 22, 0.005, 40), LENIENT),
)  # fmt: skip
# By test and level, the most trials of one repeat.
MOST_TRIALS = {
    "resource": (5e5, 2e5),
    "magic": (5e4, 1e4),
    "ccz": (1e4, 2e3),
    "toffoli": (1e4, 2e3),
}
FAILURES, FEWEST_FAILURES, REPEATS = 400, 10, 4


def simulated(protocol, test, level, machine, expected):
    """Sample plainly if that should see some failures. Otherwise split the usual variant alone."""
    most = MOST_TRIALS[test][level - 1] / (1 if protocol == USUAL else 4)
    if REPEATS * most * expected >= FEWEST_FAILURES:
        options = {"shots": math.ceil(np.clip(FAILURES / REPEATS / expected, most / 10, most))}
    elif protocol == USUAL and machine.bank >= 20:
        options = {"rare": True, "population": 256 if level == 1 else 96}
    else:
        options = {"shots": math.ceil(most)}
    options |= {"machine": machine.optics, "repeats": REPEATS, "seed": SEED, "workers": 1}
    return gm.threshold_sweep(protocol, machine.squeezing_db, level, test=test, **options).points[0]


def main():
    held, widths = [], {1: [], 2: []}
    for one, other in MACHINES:
        print(one)
        for protocol in (USUAL, other):
            print(f" {protocol}")
            for test in gm.studies.read_calibration().table(protocol).tests:
                for level in (1, 2):
                    (low, rate, high), is_covered = estimated(protocol, test, level, one)
                    point = simulated(protocol, test, level, one, rate)
                    name = f"{test} at level {level}"
                    if not is_covered:
                        print(f"  {name}: refused as below the tables, simulated {point.online}")
                        continue
                    held.append(holds(name, (low, rate, high), point))
                    widths[level].append(high / low)
    summarize(held, widths)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main()
