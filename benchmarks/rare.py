"""How much sooner splitting reaches 1e-12 at level 2 than plain sampling would, and its checks.

`python benchmarks/rare.py` takes a few minutes of one core. `--checks` sets splitting against
plain sampling instead, at levels 1 to 3, and `--deep` sets the shipped tables against it, down to
1e-7. `--bias` makes a few such comparisons with enough chains to show a bias of some per cent.
`--mixing` looks for that bias past the reach of plain sampling, and `--small-chains` measures how
often a few small chains are too low. Each takes up to half an hour.
"""

import math
import random
import statistics
import sys
import time
from unittest import mock

from harness import peak_gigabytes, report

from gkp_mbqc import gkp
from gkp_mbqc.fault_tolerance.recursion import simulate_recursion
from gkp_mbqc.fault_tolerance.recursion.experiments.resource import RESOURCE
from gkp_mbqc.fault_tolerance.recursion.rare import _chain
from gkp_mbqc.fault_tolerance.seven_qubit.split_bias import without_allowance
from gkp_mbqc.studies import read_calibration, threshold_sweep
from gkp_mbqc.studies.sweeps.points import chain_rate

DEEP_DB = 12.3
FAILURES_WANTED = 10
CHEAP = "practical,keep=0.5,encoder=chain"
# The protocol, test and level, the chains' population, and plain shots by squeezing.
CHECKS = (
    (CHEAP, "gate", 1, 1024, {11: 4e5, 12: 3e6, 13: 2e7}),
    (CHEAP, "gate", 2, 256, {10.25: 1e5, 10.5: 5e5, 10.75: 2e6}),
    (CHEAP, "gate", 3, 64, {10.05: 1.6e4}),
)
USUAL = "direct50"
# The level, the squeezing, and the vertices to sample.
DEEP_CHECKS = (
    (1, 13, 1e7),
    (1, 13.5, 3e7),
    (1, 14, 1e8),
    (2, 11.25, 5e6),
    (2, 11.5, 2e7),
    (2, 11.75, 8e7),
)

# The level, the squeezing, the chains of 1,024, and the vertices to sample.
BIAS_CHECKS = ((1, 12, 78, 3.7e8), (1, 13, 78, 4.6e8), (2, 10.75, 28, 2.9e7), (2, 11, 28, 6.7e7))


def raw_magic_failure(db):
    """A misread p makes the state orthogonal, and a misread q does so half of the time."""
    misread = gkp.misread_probability(gkp.db_to_variance(db))
    return 1.5 * misread - misread**2


def timed(*arguments, **options):
    start = time.process_time()
    sweep = threshold_sweep(*arguments, seed=1, workers=1, **options)
    return sweep.points, time.process_time() - start


def speed():
    timed("practical", 11, 1, rare=True, population=64, repeats=2)  # Compiles the kernels.
    points, seconds = timed("practical", [10, 11, 12, DEEP_DB], 2, rare=True)
    peak = peak_gigabytes()
    for point in points:
        print(f"{point.squeezing_db:g} dB: {point.online}")
    deep = points[-1]
    assert deep.rate, deep.online.reason
    simulate_recursion("practical", DEEP_DB, [2], 256, seed=1)
    start = time.process_time()
    (plain,) = simulate_recursion("practical", DEEP_DB, [2], seed=1)
    sampling = (time.process_time() - start) / plain.shots * FAILURES_WANTED / deep.rate
    report("rate reached", deep.rate, at_most=1e-12)
    report("factor of its interval", deep.high / deep.rate, at_most=3)
    print(f"without the allowance for bias: {without_allowance(2, deep.high) / deep.rate:.3g}")
    report("plain sampling's time over splitting's", sampling / seconds, at_least=1e6)
    report("seconds of one core", seconds, at_most=300)
    report("peak memory, GB", peak, at_most=2)


def compare(checks):
    for label, test, level, population, shots in checks:
        split, seconds = timed(label, shots, level, test=test, rare=True, population=population)
        print(f"{label}, {test} test, level {level}: splitting took {seconds:.0f} s", flush=True)
        for point in split:
            count = int(shots[point.squeezing_db])
            (plain,), seconds = timed(label, point.squeezing_db, level, test=test, shots=count)
            meet = point.low <= plain.high and plain.low <= point.high
            print(
                f"  {point.squeezing_db:g} dB: {point.method} {point.online}, plain {plain.online} "
                f"in {seconds:.0f} s: {'agree' if meet else 'DISAGREE'}",
                flush=True,
            )


def compare_with_tables():
    """Both figures are for a vertex, where the tables' are for a vertex or an edge."""
    table = read_calibration().table(USUAL)
    for level, db, vertices in DEEP_CHECKS:
        row, scale = table.gate_rate(db, level), table.rates[0].sites / RESOURCE.num_vertices
        rate, low, high = (figure * scale for figure in row[:3])
        (plain,), seconds = timed(USUAL, db, level, test="resource", shots=int(vertices))
        print(
            f"level {level}, {db:g} dB: {row.method} {rate:.2g} [{low:.2g}, {high:.2g}], plain "
            f"{plain.online} in {seconds:.0f} s: "
            f"{'agree' if low <= plain.high and plain.low <= high else 'DISAGREE'}",
            flush=True,
        )


def mean_and_relative_error(rates):
    mean = statistics.fmean(rates)
    return mean, statistics.stdev(rates) / mean / len(rates) ** 0.5


def share_text(splits, true_rate, true_error=0):
    """The chains' mean as a share of a rate that has this relative error."""
    rate, error = mean_and_relative_error([split.rate for split in splits])
    share = rate / true_rate
    return f"{share:.2f} +- {share * math.hypot(error, true_error):.2f}"


def run_chains(squeezings_db, level, test, population, chains, seed=1):
    """By squeezing, what each chain found there."""
    options = {"test": test, "rare": True, "population": population, "seed": seed, "workers": 1}
    repeats = threshold_sweep(USUAL, squeezings_db, level, repeats=chains, **options).repeats
    return {db: [one.split for one in repeats if one.squeezing_db == db] for db in squeezings_db}


def bias_at_level_0(db=19.3, chains=104):
    splits, exact = run_chains([db], 0, "magic", 2048, chains)[db], raw_magic_failure(db)
    print(f"level 0, {db:g} dB: splitting gives {share_text(splits, exact)} of {exact:.3g}")


def bias(checks):
    for level, db, chains, vertices in checks:
        splits = run_chains([db], level, "resource", 1024, chains)[db]
        options = {"test": "resource", "seed": 1, "workers": 1}
        plain = threshold_sweep(USUAL, db, level, shots=int(vertices), **options)
        rate, error = mean_and_relative_error([one.result.rate for one in plain.repeats])
        print(
            f"level {level}, {db:g} dB: splitting gives {share_text(splits, rate, error)} of the "
            f"sampled {rate:.3g}",
            flush=True,
        )


def longer_mixing(squeezings_db=(11, 12.5), chains=32, times=4):
    usual = run_chains(squeezings_db, 2, "gate", 1024, chains)
    rounds = {
        "_FEWEST_ROUNDS": tuple(times * fewest for fewest in _chain._FEWEST_ROUNDS),
        "_MOST_ROUNDS": times * _chain._MOST_ROUNDS,
    }
    with mock.patch.multiple(_chain, **rounds):
        longer = run_chains(squeezings_db, 2, "gate", 1024, chains, seed=2)
    for db in squeezings_db:
        rate, error = mean_and_relative_error([split.rate for split in longer[db]])
        share = share_text(usual[db], rate, error)
        print(f"{db:g} dB: the usual mixing gives {share} of the longer one's {rate:.2g}")


def small_chains(db=11.75, chains=200, few=6, draws=10_000):
    splits = run_chains([db], 2, "resource", 256, chains)[db]
    finished = [split for split in splits if not split.reason]
    mean, rng = statistics.fmean(split.rate for split in finished), random.Random(1)
    too_low = sum(chain_rate(rng.choices(finished, k=few), 1).high < mean for _ in range(draws))
    print(f"{len(finished)} of {chains} chains reached {db:g} dB, with a mean of {mean:.2g}")
    print(f"{few} of them put their upper end below it {too_low / draws:.1%} of the time")


if __name__ == "__main__":
    if "--bias" in sys.argv:
        bias_at_level_0()
        bias(BIAS_CHECKS)
    elif "--mixing" in sys.argv:
        longer_mixing()
    elif "--small-chains" in sys.argv:
        small_chains()
    elif "--deep" in sys.argv:
        compare_with_tables()
    elif "--checks" in sys.argv:
        compare(CHECKS)
    else:
        speed()
