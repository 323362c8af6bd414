"""The passive design's rare-event methods against one another, and its tables against machines.

With --level-3 it adds that level, which takes about a quarter of an hour. With --sum-checks it
splits ladders with none, two and three sum checks instead.
"""

import sys
import time

import numpy as np
from harness import report

import gkp_mbqc as gm
from gkp_mbqc.fault_tolerance.level_maps import inverse_variance
from gkp_mbqc.fault_tolerance.passive import Passive
from gkp_mbqc.fault_tolerance.passive.decoder import Decoder
from gkp_mbqc.fault_tolerance.passive.equivalent import Variances
from gkp_mbqc.fault_tolerance.passive.importance import importance_rate
from gkp_mbqc.fault_tolerance.passive.lightest import lightest_slope
from gkp_mbqc.fault_tolerance.passive.noise import PortVariances
from gkp_mbqc.fault_tolerance.passive.rare import check_population, neighbourhood, split_rates
from gkp_mbqc.fault_tolerance.passive.sampling import Neighbourhood, batch_shots
from gkp_mbqc.fault_tolerance.splitting import Population

IDEAL = gm.Machine()
LOSSY = gm.Machine(gate_loss=0.002, detector_loss=0.005, delay_loss=0.008, wait_loss=0.013)
LONG_WAITS = gm.Machine(source_loss=0.01, delay_loss=0.003, wait_loss=0.03, phase_noise=0.008)
AS_BILLED = gm.Machine(gate_loss=0.001, detector_loss=0.01, delay_loss=0.0094, wait_loss=0.01)
CHAINS = 3


def by_importance(codes, db):
    shots = 2 * check_population(codes, "importance", None)
    return importance_rate(neighbourhood(codes, IDEAL, db), shots, np.random.default_rng(2))


def by_subsets(codes, db):
    hood, count = neighbourhood(codes, IDEAL, db), check_population(codes, "gate", None)
    rngs = map(np.random.default_rng, range(CHAINS))
    populations = (Population(hood.size, count, batch_shots(codes), rng) for rng in rngs)
    return np.mean([population.fail(hood.log_odds) for population in populations])


def split_chains(codes, dbs, machine=IDEAL, degree=4):
    count, seeds = check_population(codes, "gate", None), np.random.SeedSequence(2).spawn(CHAINS)
    return [split_rates(codes, machine, dbs, count, seed, degree) for seed in seeds]


def by_splitting(codes, dbs, machine=IDEAL, degree=4):
    chains = split_chains(codes, dbs, machine, degree)
    return [np.mean([chain[db] for chain in chains]) for db in dbs]


def by_sampling(codes, db, shots, machine=IDEAL, degree=4):
    hood = neighbourhood(codes, machine, db, degree)
    return hood.count_failures(shots, np.random.default_rng(2)) / shots


def factor(first, second):
    return max(first / second, second / first)


def slope(rates, dbs):
    return np.log(rates[0] / rates[1]) / np.diff(inverse_variance(np.array(dbs)))[0]


def compare_methods(level, common_db, shots, rare_dbs, allowed):
    codes, db = Passive().ladder(level), rare_dbs[-1]
    start = time.process_time()
    common, *split = by_splitting(codes, [common_db, *rare_dbs])
    a_chain = (time.process_time() - start) / CHAINS
    sampled = by_sampling(codes, common_db, shots)
    detail = f"{common:.2g} and {sampled:.2g} at {common_db} dB"
    name = f"Level {level}, factor between"
    report(f"{name} splitting and sampling", factor(common, sampled), at_most=2, detail=detail)
    lightest, subsets = by_importance(codes, db), by_subsets(codes, db)
    for method, rate in (("subset simulation", subsets), ("splitting", split[-1])):
        detail = f"{rate:.2g} and {lightest:.2g} at {db} dB"
        ratio = factor(rate, lightest)
        report(f"{name} {method} and importance sampling", ratio, at_most=allowed, detail=detail)
    print(f"Level {level}: splitting's slope is {slope(split, rare_dbs):.2f}")
    report(f"Level {level}, minutes for 8 chains to {split[-1]:.1g}", 8 * a_chain / 60, at_most=10)


def compare_slopes():
    for level, dbs in ((1, (16, 18)), (2, (15, 17)), (3, (14, 16))):
        codes = Passive().ladder(level)
        found = slope([by_importance(codes, db) for db in dbs], dbs)
        expected = lightest_slope(codes)
        print(f"Level {level}: importance sampling's slope is {found:.2f}, for {expected:.2f}")


def check_z_readout(level, db):
    """A bill counts a readout in Z as one in X on a vertex with one edge."""
    codes = Passive().ladder(level)

    def log_odds_at(at_db):
        return Neighbourhood(Decoder(codes, PortVariances.of(IDEAL, at_db)), 5, "Z").log_odds

    size = Neighbourhood(neighbourhood(codes, IDEAL, db).decoder, 5, "Z").size
    population = Population(size, 128, batch_shots(codes), np.random.default_rng(2))
    population.fail(log_odds_at(9.5))
    reached, rate = next(step for step in population.climb(log_odds_at, 9.5) if step[0] >= db)
    model = gm.studies.read_calibration().table("passive").model
    billed = model.vertex_rate(level, 1, Variances.of(IDEAL, reached, 0)).first().rate
    detail = f"{rate:.2g} and {billed:.2g} at {reached:.2f} dB"
    report(f"Level {level}, a readout in Z over its bill", rate / billed, at_most=1, detail=detail)


def check_tables(cases):
    """The tables hold only a vertex with four edges, on the ideal machine."""
    inside = 0
    for label, level, degree, machine, db, shots in cases:
        table = gm.studies.read_calibration().table(label)
        codes = table.architecture.ladder(level)
        if shots:
            direct = by_sampling(codes, db, shots, machine, degree)
        else:
            (direct,) = by_splitting(codes, [db], machine, degree)
        variances = Variances.of(machine, db, machine.wait_loss)
        rate = table.model.vertex_rate(level, degree, variances).first()
        inside += rate.low <= direct <= rate.high
        print(f"{label}, level {level}, degree {degree}, {machine}, {db} dB: {direct:.2g}; {rate}")
    report("Direct rates inside the tables' range", inside, at_least=len(cases))


def compare_sum_checks():
    for codes, level, db in (
        ("bare-steane/bare-steane", 2, 14.5),
        ("bare-steane/bare-steane", 3, 12.75),
        ("steane/steane/bare-steane", 3, 12.75),
        ("steane/steane/steane", 3, 12.75),
    ):
        rates = [chain[db] for chain in split_chains(Passive(codes).ladder(level), [db])]
        each = ", ".join(f"{rate:.2g}" for rate in sorted(rates))
        print(f"codes={codes}, level {level}, {db} dB: {np.mean(rates):.2g} of {each}", flush=True)


def compare_all():
    compare_slopes()
    compare_methods(2, 11.5, 100_000, [13.5, 14.5], allowed=10)
    check_tables(
        [
            ("passive", 1, 2, LOSSY, 14, 400_000),
            ("passive", 1, 5, LONG_WAITS, 15, 200_000),
            ("passive", 2, 5, LOSSY, 12.25, 20_000),
            ("passive", 2, 3, LONG_WAITS, 12.25, 20_000),
            ("passive", 3, 3, LOSSY, 11.5, 2000),
            ("passive", 2, 2, LOSSY, 15, None),
            ("passive", 2, 5, LONG_WAITS, 17, None),
        ]
    )
    check_z_readout(2, 13)
    if "--level-3" in sys.argv:
        check_z_readout(3, 11.5)
        check_tables([("passive", 3, degree, AS_BILLED, 14.4, None) for degree in (3, 5)])
        compare_methods(3, 11, 40_000, [12.25, 12.75], allowed=100)


if __name__ == "__main__":
    if "--sum-checks" in sys.argv:
        compare_sum_checks()
    else:
        compare_all()
