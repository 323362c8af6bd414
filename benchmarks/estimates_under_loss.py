"""Estimated ranges against simulation, on five mixes of loss that no fit has seen."""

import math
import warnings
from pathlib import Path

import numpy as np
from _ranges import SITES_A_VERTEX, USUAL, holds
from harness import report

import gkp_mbqc as gm

MIXES = {
    "gate=0.2%,detector=5%": 12,
    "source=1%,gate=0.1%,switch=0.5%,detector=2%": 13,
    "switch=0.1dB,delay=0.3%,amplify=after": 15,
    "gate=0.4%,delay=0.94%": 14,
    "source=0.2%,gate=0.05%,switch=0.1%,delay=0.1%,detector=1%": 11.25,
}
# The protocol, test and level, the most trials that are sampled before splitting takes over, and a
# rate to aim the squeezing at. Levels 3 and 4 are too dear to split, so they aim at a high rate.
POINTS = (
    (USUAL, "resource", 1, 2e6, None),
    (USUAL, "resource", 2, 1e6, None),
    (USUAL, "resource", 2, 1e6, 1e-8),
    (USUAL, "resource", 3, 2e5, 2e-4),
    (USUAL, "resource", 4, 2e4, 3e-3),
    (USUAL, "magic", 1, 2e5, None),
    (USUAL, "magic", 2, 5e4, None),
    (USUAL, "ccz", 1, 2e4, None),
    (USUAL, "toffoli", 1, 2e4, None),
    (USUAL, "toffoli", 2, 4e3, 1e-2),
    (USUAL, "toffoli", 2, 4e3, 1e-6),
    ("practical", "resource", 1, 5e5, None),
)
FAILURES, REPEATS, SHOTS = 200, 4, 1000
TOFFOLI = Path(__file__).parents[1] / "examples" / "toffoli.qasm"


def squeezings(loss, level):
    """Down to where the level is still calibrated."""
    for db in np.arange(20, 9, -0.05).round(2).tolist():
        if gm.studies.equivalent_squeezing(loss, USUAL, db, level, "toffoli").db < 10.3:
            return
        yield db


def estimated(protocol, test, level, loss, db):
    table = gm.studies.read_calibration().table(protocol)
    return table.model.curves_on(gm.Machine.with_hardware(loss), level, db)(test).first()


def compare_point(loss, db, protocol, test, level, most, aim):
    if aim:
        rates = {
            at: estimated(protocol, test, level, loss, at).rate for at in squeezings(loss, level)
        }
        if not rates:
            print(f"  {test} at level {level}: past its threshold at every squeezing")
            return None
        db = min(rates, key=lambda at: abs(math.log(rates[at] / aim)))
    found = estimated(protocol, test, level, loss, db)
    scale = SITES_A_VERTEX if test == "resource" else 1
    wanted = FAILURES / (scale * found.rate)
    if wanted < 10 * most:
        options = {"shots": math.ceil(max(min(wanted, most), most / 10))}
    else:
        options = {"rare": True, "population": 256 if level == 1 else 96}
    sweep = gm.threshold_sweep(
        protocol, db, level, test=test, hardware=loss, repeats=REPEATS, seed=2, workers=1, **options
    )
    name = f"{test} at level {level}, {db} dB" + " of the preset" * (protocol != USUAL)
    return holds(name, [scale * v for v in (found.low, found.rate, found.high)], sweep.points[0])


def compare_run(loss, db):
    """The share of a whole circuit's shots that have a fault, on simulated blocks of level 1."""
    pattern = gm.compile_pattern(gm.read_circuit(TOFFOLI), "compact")
    found = gm.estimate(pattern, db, protocol=USUAL, level=1, hardware=loss)
    noise = gm.SimulatedBlocks(USUAL, db, 1, loss)
    faulty = gm.sample(pattern, SHOTS, noise, seed=2).faults.faulty_shots
    means = found.failure_low, found.failure, found.failure_high
    low, rate, high = (-math.expm1(-mean) for mean in means)
    print(f"  a Toffoli circuit: {rate:.2g} [{low:.2g}, {high:.2g}], simulated {faulty}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    held = []
    for loss, db in MIXES.items():
        print(f"{db} dB, {gm.Hardware.parse(loss)}")
        held += [compare_point(loss, db, *point) for point in POINTS]
        compare_run(loss, db)
    detail = f"of {len(held) - held.count(None)}"
    report("Ranges that miss the simulated rate", held.count(False), at_most=0, detail=detail)
