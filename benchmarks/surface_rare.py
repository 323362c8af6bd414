"""The surface code's rare rates against plain sampling and splitting, and its tables against both.

With --full it takes more shots and chains, and adds distance 7, in about six minutes.
"""

import math
import sys
from functools import partial

import numpy as np

import gkp_mbqc as gm
from gkp_mbqc.fault_tolerance.curves import Range
from gkp_mbqc.fault_tolerance.foliated import Foliated, Matching
from gkp_mbqc.fault_tolerance.foliated.noise import SpiderNoise
from gkp_mbqc.fault_tolerance.foliated.rates import DISTANCES, at_every_distance
from gkp_mbqc.fault_tolerance.foliated.sampling import half_fails
from gkp_mbqc.fault_tolerance.foliated.shots import ShotSource
from gkp_mbqc.fault_tolerance.level_maps import inverse_variance
from gkp_mbqc.fault_tolerance.passive.splitting import Population
from gkp_mbqc.studies import read_calibration

FULL = "--full" in sys.argv
IDEAL, SEED = gm.Machine(), 2
LOSSY = gm.Machine(gate_loss=0.002, detector_loss=0.005, wait_loss=0.01, phase_noise=0.008)
TABLE = read_calibration().table("surface")


def sweep(distance, dbs, machine=IDEAL, **options):
    options |= {"distances": distance, "machine": machine, "seed": SEED, "workers": 1}
    return [point.online for point in gm.threshold_sweep("surface", dbs, **options).points]


def from_tables(distance, db, machine=IDEAL):
    return TABLE.model.site_rates(distance, db, machine).gate.first()


def against_plain_sampling():
    print("Importance sampling against plain sampling")
    points = [(3, 13, IDEAL), (5, 11.5, IDEAL), (7, 11, IDEAL), (9, 10.5, IDEAL), (5, 13, LOSSY)]
    if FULL:
        points += [(5, 12, IDEAL), (11, 10.5, IDEAL)]
    for distance, db, machine in points:
        (rare,) = sweep(distance, db, machine, rare=True)
        (plain,) = sweep(distance, db, machine, shots=10**8, max_failures=300 if FULL else 100)
        print(f"  d = {distance}, {db} dB, {machine}: {rare}, and plainly {plain}", flush=True)


class Splitting:
    """Keeps failing blocks while the squeezing rises. It sees only whether each one fails."""

    START_DB = 9.5

    def __init__(self, distance):
        self.block = Foliated().block(distance)
        self.decoders = [Matching().prepare(half.detectors) for half in self.block.halves]

    def scores_at(self, db, *, with_differences=True):
        source = ShotSource(self.block, partial(SpiderNoise.of, IDEAL, db))

        def scores(normals):
            normals = normals.reshape(*source.shape, -1)
            if not with_differences:
                normals = np.concatenate([normals[:1], 0 * normals[1:]])
            drawn, halves = source.read(normals), zip(self.block.halves, self.decoders, strict=True)
            primal, dual = (half_fails(half, decode, drawn.of(half)) for half, decode in halves)
            return np.where(primal | dual, -1.0, 1.0)

        return scores

    def chain(self, dbs, rng):
        """The rate at each squeezing, and the share of the last failures that need a difference."""
        population = Population(5 * self.block.num_nodes, 128, 128, rng)
        path = {self.START_DB: population.fail(self.scores_at(self.START_DB))}
        for db, rate in population.climb(self.scores_at, self.START_DB):
            path[db] = rate
            if db >= dbs[-1]:
                break
        logs = np.interp(*map(inverse_variance, (dbs, list(path))), np.log(list(path.values())))
        sums_alone = population._scores(self.scores_at(db, with_differences=False))  # noqa: SLF001
        return [*logs, np.mean(sums_alone > 0)]


def against_splitting():
    print("Against splitting over the squeezing, which assumes no kind of failure")
    plan = {3: ([14, 17, 19.5], 8), 5: ([13, 15, 17], 4)}
    if FULL:
        plan = {3: ([14, 17, 19.5], 16), 5: ([13, 15, 17], 12), 7: ([12.5, 14, 15.5], 8)}
    for distance, (dbs, chains) in plan.items():
        rngs = np.random.default_rng(SEED).spawn(chains)
        *logs, shares = np.transpose([Splitting(distance).chain(dbs, rng) for rng in rngs])
        for db, log, rare in zip(dbs, logs, sweep(distance, dbs, rare=True), strict=True):
            rates = np.exp(log)
            mean, error = rates.mean(), rates.std(ddof=1) / math.sqrt(chains)
            print(f"  d = {distance}, {db} dB: {rare}, and by splitting {mean:.2g} +- {error:.1g}")
        slope = -np.mean(logs[-1] - logs[-2]) / np.diff(inverse_variance(dbs[-2:]))[0]
        print(
            f"    Splitting's last slope is {slope:.3f}, and that of d sums {distance * math.pi / 32:.3f}. "
            f"{shares.mean():.1%} of its last failures need a difference.",
            flush=True,
        )


def tables_between_their_points():
    print("The tables against new runs between their points")
    for distance, db, machine in [(7, 11.25, IDEAL), (13, 11.75, IDEAL), (9, 17, IDEAL), (13, 14, LOSSY)]:
        (rare,) = sweep(distance, db, machine, rare=True, population=1000)
        table = from_tables(distance, db, machine)
        print(f"  d = {distance}, {db} dB, {machine}: {rare}, and from the tables {table}")


def extrapolation_in_the_distance():
    print("The tables' largest distance, against what their distances up to 11 foretell")
    points = TABLE.measured.points["gate"]
    for db in sorted({point.squeezing_db for point in points if point.level >= 19}):
        here = sorted(point for point in points if point.squeezing_db == db)
        logs = at_every_distance([point for point in here if point.level <= 11])
        last = here[-1]
        foretold = Range(*np.exp(logs[:, DISTANCES.index(last.level)]))
        print(
            f"  d = {last.level}, {db} dB: {last.rate:.2g} [{last.low:.2g}, {last.high:.2g}], and "
            f"foretold {foretold.centre:.2g} [{foretold.low:.2g}, {foretold.high:.2g}]"
        )


def small_blocks():
    print("Distances 3, 5, 7 and 9, from the tables")
    for db, loss in [(10.5, 0), (11, 0), (12, 0), (12, 0.01), (12, 0.02)]:
        rates = [from_tables(d, db, gm.Machine(detector_loss=loss)).rate for d in (3, 5, 7, 9)]
        print(f"  {db} dB, loss {loss:.0%}:", *(f"{rate:.2g}" for rate in rates))


if __name__ == "__main__":
    against_plain_sampling()
    against_splitting()
    tables_between_their_points()
    extrapolation_in_the_distance()
    small_blocks()
