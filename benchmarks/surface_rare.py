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
from gkp_mbqc.fault_tolerance.foliated.sampling import block_judge
from gkp_mbqc.fault_tolerance.foliated.shots import ShotSource
from gkp_mbqc.fault_tolerance.level_maps import inverse_variance
from gkp_mbqc.fault_tolerance.splitting import Population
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
        points.append((5, 12, IDEAL))
    for distance, db, machine in points:
        (rare,) = sweep(distance, db, machine, rare=True)
        (plain,) = sweep(distance, db, machine, shots=10**8, max_failures=300 if FULL else 100)
        print(f"  d = {distance}, {db} dB, {machine}: {rare}, and plainly {plain}", flush=True)


class Splitting:
    """Keeps failing blocks while the squeezing rises. It sees only whether each one fails."""

    def __init__(self, distance, start_db=9.5, *, with_sums=True):
        self.block, self.start_db, self.with_sums = Foliated().block(distance), start_db, with_sums
        self.fails = block_judge(self.block, Matching())

    def scores_at(self, db):
        source = ShotSource(self.block, partial(SpiderNoise.of, IDEAL, db))

        def scores(normals):
            normals = normals.reshape(*source.shape, -1)
            if not self.with_sums:
                normals = np.concatenate([0 * normals[:1], normals[1:]])
            return np.where(self.fails(source.read(normals)), -1.0, 1.0)

        return scores

    def chain(self, dbs, rng):
        """ln of the rate at each squeezing."""
        population = Population(5 * self.block.num_nodes, 128, 128, rng)
        path = {self.start_db: population.fail(self.scores_at(self.start_db))}
        for db, rate in population.climb(self.scores_at, self.start_db):
            path[db] = rate
            if db >= dbs[-1]:
                break
        inverses = inverse_variance(list(path))
        return np.interp(inverse_variance(dbs), inverses, np.log(list(path.values())))

    def run(self, dbs, chains):
        """The mean rates with their errors, and the last slope in units of that of d sums."""
        rates = np.exp([self.chain(dbs, rng) for rng in np.random.default_rng(SEED).spawn(chains)])
        means, errors = rates.mean(axis=0), rates.std(axis=0, ddof=1) / math.sqrt(chains)
        slope = math.log(means[-2] / means[-1]) / np.diff(inverse_variance(dbs))[-1]
        texts = [f"{mean:.2g} +- {error:.1g}" for mean, error in zip(means, errors, strict=True)]
        return texts, slope / (self.block.rounds * math.pi / 32)


def against_splitting():
    print("Against splitting over the squeezing, which assumes no kind of failure")
    plan = {3: ([14, 17, 19.5], 12), 5: ([13, 15, 17], 4)}
    if FULL:
        plan = {3: ([14, 17, 19.5], 32), 5: ([13, 15, 17], 16), 7: ([12.5, 14, 15.5], 8)}
    for distance, (dbs, chains) in plan.items():
        splits, slope = Splitting(distance).run(dbs, chains)
        for db, split, rare in zip(dbs, splits, sweep(distance, dbs, rare=True), strict=True):
            print(f"  d = {distance}, {db} dB: {rare}, and by splitting {split}")
        print(f"    Splitting's last slope is {slope:.2f} of that of d sums.", flush=True)


def differences_alone():
    print("Splitting with no displacement in any sum, so that only differences can fail a block")
    for distance, dbs in {3: [11, 14], 5: [10.5, 12.5]}.items():
        splits, slope = Splitting(distance, 6, with_sums=False).run(dbs, 4 if FULL else 2)
        print(
            f"  d = {distance}, {dbs[-1]} dB: {splits[-1]}, beside "
            f"{from_tables(distance, dbs[-1]).rate:.2g} in all. The slope is {slope:.2f} of that "
            "of d sums.",
            flush=True,
        )


def tables_between_their_points():
    print("The tables against new runs between their points")
    for distance, db, machine in [
        (7, 11.25, IDEAL),
        (13, 11.75, IDEAL),
        (9, 17, IDEAL),
        (13, 14, LOSSY),
    ]:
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
    differences_alone()
    tables_between_their_points()
    extrapolation_in_the_distance()
    small_blocks()
