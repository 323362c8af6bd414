"""Estimates against the share of faulty shots in runs on simulated blocks, on corpus circuits.

It takes the estimator's cheapest choice for two small circuits, and then a wider set of circuits
at squeezings where a third of the shots have a fault.
"""

import math
import sys
from itertools import product
from pathlib import Path

from harness import corpus_folder, report

import gkp_mbqc as gm
from gkp_mbqc.fault_tolerance.passive import Passive

CIRCUITS = (
    "qasmbench/toffoli_n3",
    "qasmbench/teleportation_n3",
    "feynman/tof_3",
    "feynman/mod5_4",
    "feynman/barenco_tof_4",
)
PROTOCOLS = (
    "practical,l0=1",
    "direct50",
    Passive(),  # The bare name would let the estimator choose another code.
)
SHOTS, MEAN_FAULTS = 800, 0.4
EXAMPLES, CHOICE_SHOTS = Path(__file__).parents[1] / "examples", 5000


def confirm_choice(path):
    """At 12 dB and 1%, the choice must be enough, and the next cheaper one must not."""
    pattern = gm.compile_pattern(gm.read_circuit(path))
    found = gm.estimate(pattern, 12, 0.01)
    cheaper = [choice for choice in found.choices if choice.log10_states < found.log10_states]
    best_cheaper = min(cheaper, key=lambda choice: choice.failure)
    for name, choice in (("chosen", found), ("the best that is cheaper", best_cheaper)):
        noise = gm.SimulatedBlocks(choice.protocol, 12, choice.level)
        faulty = gm.sample(pattern, CHOICE_SHOTS, noise, seed=1).faults.faulty_shots
        report(
            f"{path.stem}, {name}, level {choice.level} of {choice.protocol}: faulty shots",
            faulty.rate,
            **{"at_most" if choice is found else "at_least": 0.01},
            detail=f"estimated {choice.failure:.2g}, simulated {faulty}",
        )


def compare(protocol, path, design, level):
    """The squeezing is the one at which the estimate expects enough faulty shots to count."""
    pattern = gm.compile_pattern(gm.read_circuit(path), design)
    found = gm.estimate(pattern, None, MEAN_FAULTS, protocol, level=level, conservative=False)
    noise = gm.SimulatedBlocks(protocol, found.squeezing_db, level)
    faulty = gm.sample(pattern, SHOTS, noise, seed=1).faults.faulty_shots
    expected = -math.expm1(-found.failure)
    ratio = expected / faulty.rate if faulty.hits else math.inf
    report(
        f"{path.stem}, {design}, level {level}, {found.squeezing_db:g} dB: factor between the two",
        max(ratio, 1 / ratio),
        at_most=2,
        detail=f"estimated {expected:.2f}, simulated {faulty}",
    )


if __name__ == "__main__":
    corpus = corpus_folder(sys.argv)
    for name in ("grover", "toffoli"):
        confirm_choice(EXAMPLES / f"{name}.qasm")
    for protocol in PROTOCOLS:
        print(protocol)
        for name, design, level in product(CIRCUITS, ("paper", "compact"), (1, 2)):
            compare(protocol, corpus / f"{name}.qasm", design, level)
