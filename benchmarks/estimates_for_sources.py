"""Estimated ranges against simulation, on five sources that no fit has seen.

They were chosen before the fit was made. None has an asymmetry, a spread, a chance of an empty tick
or a fault rate that was matched.
"""

import math
import warnings

import numpy as np
from _ranges import LENIENT, NEAR_TARGET, STRICT, USUAL, estimated, holds, summarize

import gkp_mbqc as gm

SEED = 5
IDEAL = gm.Machine()
# Each is simulated with the usual variant, and with one other.
SOURCES = (
    ("q=12.5,p=10.5", IDEAL, "practical"),
    ("q=10.2,p=12.6,spread=0.7", IDEAL, LENIENT),
    ("q=13.5,p=13,spread=1.7,herald_probability=2%,heralds=400,multiplexer_loss=0.05%",
     IDEAL, STRICT),
    ("q=13,p=12.2,herald_probability=10%,multiplexer_loss=0.02%,magic_fault=0.4%", IDEAL, LENIENT),
    ("q=16,p=17,spread=1.2,herald_probability=5%,multiplexer_loss=0.03%,magic_fault=0.1%",
     NEAR_TARGET, "practical"),
)  # fmt: skip
# By test and level, the most trials of one repeat.
MOST_TRIALS = {
    "resource": (3e5, 3e5, 1e5),
    "magic": (3e5, 3e4, 4e3),
    "ccz": (3e4, 5e3, 1e3),
    "toffoli": (3e4, 5e3, 1e3),
}
FAILURES, FEWEST_FAILURES, REPEATS = 400, 10, 4


def simulated(protocol, test, level, machine, expected):
    """Sample plainly if that should see some failures. Otherwise split the usual variant alone."""
    most = MOST_TRIALS[test][level] / (1 if protocol == USUAL else 4)
    options = {"shots": math.ceil(np.clip(FAILURES / expected, most, REPEATS * most))}
    if REPEATS * most * expected < FEWEST_FAILURES:
        if protocol != USUAL and level:
            return None
        options = {"rare": True, "population": 256 if level < 2 else 64}
    options |= {"machine": machine, "repeats": REPEATS, "seed": SEED, "workers": 1}
    return gm.threshold_sweep(protocol, None, level, test=test, **options).points[0]


def main():
    held, widths = [], {0: [], 1: [], 2: []}
    for source, rest, other in SOURCES:
        machine = rest.replace(squeezing_db=source)
        print(machine)
        for protocol in (USUAL, other):
            print(f" {protocol}")
            for test in gm.studies.read_calibration().table(protocol).tests:
                for level in (0, 1, 2) if protocol == USUAL else (1, 2):
                    (low, rate, high), is_covered = estimated(protocol, test, level, machine)
                    name = f"{test} at level {level}"
                    if not is_covered:
                        print(f"  {name}: refused as below the tables")
                    elif point := simulated(protocol, test, level, machine, rate):
                        held.append(holds(name, (low, rate, high), point))
                        widths[level].append(high / low)
    summarize(held, widths)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main()
