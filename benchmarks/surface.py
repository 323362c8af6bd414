"""Drawing and decoding the surface code, against rebuilding a PyMatching graph for each shot."""

import time

import numpy as np
import pymatching
from harness import best_seconds, peak_gigabytes, report

from gkp_mbqc import Machine
from gkp_mbqc.fault_tolerance.foliated import Foliated, Matching
from gkp_mbqc.fault_tolerance.foliated.foliation import parities
from gkp_mbqc.fault_tolerance.foliated.sampling import count_failures
from gkp_mbqc.fault_tolerance.foliated.shots import ShotSource


def source_at(distance, squeezing_db):
    return ShotSource.on(Foliated().block(distance), Machine(), squeezing_db)


def outcomes_of(source, shots):
    """Each half, with its syndromes and weights."""
    drawn = source.draw(shots, np.random.default_rng(1))
    for half in source.block.halves:
        flips, weights = drawn.of(half)
        yield half, parities(half.detectors, flips), np.ascontiguousarray(weights, float)


def by_pymatching(half, syndromes, weights):
    """The predicted observables. PyMatching is fastest when it is asked for nothing more."""
    checks, observables = half.detectors.tocsc(), half.observables.tocsc()
    return [
        pymatching.Matching.from_check_matrix(checks, row, faults_matrix=observables).decode(odd)
        for odd, row in zip(syndromes, weights, strict=True)
    ]


def seconds_a_block(source, shots):
    """Ours to draw and decode both halves, and PyMatching's to decode them alone."""
    halves, rng, many = list(outcomes_of(source, shots)), np.random.default_rng(2), 16 * shots
    ours, theirs = best_seconds(
        lambda: count_failures(source, Matching(), many, rng),
        lambda: [by_pymatching(*outcomes) for outcomes in halves],
        repeats=3,
        clock=time.process_time,
    )
    return ours / many, theirs / shots


def other_decisions(source, shots):
    differing = 0
    for half, syndromes, weights in outcomes_of(source, shots):
        ours = parities(half.observables, Matching().prepare(half.detectors)(syndromes, weights))
        differing += int((ours != by_pymatching(half, syndromes, weights)).any(axis=1).sum())
    return differing


if __name__ == "__main__":
    for db in (8, 9.8, 11):
        count_failures(source_at(15, db), Matching(), 32, np.random.default_rng(1))
    report("Peak GB of the process at distance 15", peak_gigabytes(), at_most=1)
    for distance, db, shots in [
        (3, 11, 512),
        (7, 12, 128),
        (7, 9.8, 64),
        (15, 11, 8),
        (15, 9.8, 2),
    ]:
        ours, theirs = seconds_a_block(source_at(distance, db), shots)
        print(f"Distance {distance}, {db} dB: {1e6 * ours:,.1f} us, {theirs / ours:.1f} times")
    ours, theirs = seconds_a_block(source_at(7, 11), 256)
    detail = f"{1e6 * ours:.1f} us a block against {1e6 * theirs:,.0f}"
    report("Speed-up at distance 7 and 11 dB", theirs / ours, at_least=20, detail=detail)
    for db in (9.8, 11):
        differing = other_decisions(source_at(7, db), 1000)
        report(f"Other decisions in 2,000 halves at {db} dB", differing, at_most=0)
