"""Setting an estimate's range against a simulated rate, for the protocols with inline gates."""

import numpy as np
from harness import report

import gkp_mbqc as gm
from gkp_mbqc.fault_tolerance.recursion.experiments.resource import RESOURCE

USUAL, LENIENT, STRICT = "direct50", "direct80", "direct20"
# The tables share a resource's faults among its vertices and its edges.
SITES_A_VERTEX = 1 + (RESOURCE.num_hyperedges - RESOURCE.num_ccz) / RESOURCE.num_vertices
# The target lies below the tables. This is the target with its parts two or three times better.
NEAR_TARGET = gm.read_machine("target").replace(
    squeezing_db=15,
    switch_loss="0.2%",
    ancilla_squeezing_db=19,
    reaction_seconds="400 ns",
    wait_loss="0.4%",
    phase_noise=0.002,
    bank=20,
)


def estimated(protocol, test, level, machine):
    """The ends and the centre of the range for one trial, and whether the tables cover it."""
    model = gm.studies.read_calibration().table(protocol).model
    curve = model.curves_on(machine.optics, level, machine.squeezing_db)(test)
    scale = SITES_A_VERTEX if test == "resource" else 1
    return (scale * curve.rates[:, 0]).tolist(), curve.covered[0]


def holds(name, ends, simulated):
    low, rate, high = ends
    # With no failures, all that is known is an upper bound.
    held = low <= simulated.rate <= high if simulated.rate else low <= simulated.high
    print(
        f"  {name}: {rate:.2g} [{low:.2g}, {high:.2g}] {'holds' if held else 'MISSES'} "
        f"{simulated.online}, {simulated.method}",
        flush=True,
    )
    return held


def summarize(held, widths):
    """`widths` holds, for each level, the factor between the ends of each range."""
    for level, factors in widths.items():
        print(
            f"At level {level} the ends of a range differ by a factor of {np.median(factors):.2g} "
            f"in the median, and by {min(factors):.2g} to {max(factors):.2g}."
        )
    detail = f"of {len(held)}"
    report("Ranges that miss the simulated rate", held.count(False), at_most=0, detail=detail)
