"""Estimates for a laboratory's source against simulations of it, on `passive` and on `surface`.

It samples five sources that no fit has seen, in about two minutes. With --deep it splits them too,
at level 2 and distance 7, in about five more. With --fit it takes the sources that the allowances
were chosen by. With --past it checks the injection for shapes that need tables of their own.
`sources_on_spiders.md` has the results.
"""

import math
import sys
import time
from functools import partial

import numpy as np
from scipy.stats import binomtest

import gkp_mbqc as gm
from gkp_mbqc.fault_tolerance.architecture import Task
from gkp_mbqc.fault_tolerance.draws import normal_source
from gkp_mbqc.fault_tolerance.foliated import Foliated, Matching
from gkp_mbqc.fault_tolerance.foliated.sampling import block_judge
from gkp_mbqc.fault_tolerance.foliated.uneven_shots import shot_source
from gkp_mbqc.fault_tolerance.passive import Passive
from gkp_mbqc.fault_tolerance.passive.decoder import Decoder
from gkp_mbqc.fault_tolerance.passive.equivalent import even_squeezings, injection_variances
from gkp_mbqc.fault_tolerance.passive.factories import MOST_INJECTORS, design_of
from gkp_mbqc.fault_tolerance.passive.factory_run import DisplacedRun
from gkp_mbqc.fault_tolerance.passive.injection import Injector
from gkp_mbqc.fault_tolerance.passive.magic_states import injected_error
from gkp_mbqc.fault_tolerance.passive.noise import PortVariances
from gkp_mbqc.fault_tolerance.passive.rare import GATE_DEGREE, split_rates
from gkp_mbqc.fault_tolerance.source_tables import moved_grid
from gkp_mbqc.fault_tolerance.splitting import Population
from gkp_mbqc.studies import read_calibration

SEED, CHAINS = 27, 3
PATH = [[1], [0, 2], [1]]  # An injector, its link, and the vertex that gets the state.
SWITCHED = partial(gm.Machine, multiplexer_loss=0.0005)
OFTEN_EMPTY = partial(gm.Machine, herald_probability=0.9, heralds=2)
LOSSY = partial(gm.Machine, gate_loss=0.002, detector_loss=0.005, delay_loss=0.01, wait_loss=0.005)

# Each source, with the decibels by which its points are raised to make up for its noise.
UNSEEN = {
    "A": (gm.Machine(asymmetry_db=2), 0),
    "B": (SWITCHED(asymmetry_db=-3, spread_db=0.7, herald_probability=0.02, heralds=400), 0.4),
    "C": (LOSSY(spread_db=1.6), 1.4),
    "D": (
        gm.Machine(
            asymmetry_db=1, spread_db=1.2, herald_probability=0.5, heralds=8, magic_fault=0.002
        ),
        0.5,
    ),
    "E": (
        SWITCHED(asymmetry_db=3.5, spread_db=0.4, herald_probability=0.1, phase_noise=0.008),
        0.6,
    ),
}
FITTED = {
    "q better": (gm.Machine(asymmetry_db=4), 0.2),
    "p better": (gm.Machine(asymmetry_db=-4), 0.2),
    "spread": (gm.Machine(spread_db=2), 0.1),
    "empty": (OFTEN_EMPTY(), 0.9),
    "all": (OFTEN_EMPTY(asymmetry_db=4, spread_db=2), 1.3),
}
PAST = {
    "q better by 10 dB": gm.Machine(asymmetry_db=10),
    "p better by 10 dB": gm.Machine(asymmetry_db=-10),
    "spread of 3 dB": gm.Machine(spread_db=3),
    "5% empty": gm.Machine(herald_probability=0.95, heralds=1),
    "2% empty": gm.Machine(herald_probability=0.98, heralds=1),
    "all": gm.Machine(asymmetry_db=6, spread_db=3, herald_probability=0.985, heralds=1),
}

# The protocol, the test, the size, the squeezing and the shots. With no shots it is split.
SAMPLED = [
    ("passive", "gate", 1, 11.5, 60_000),
    ("passive", "gate", 2, 10.9, 8000),
    ("passive", "magic", 1, 11.5, 40_000),
    ("passive", "doubt", 2, 12.0, 16_000),
    ("surface", "gate", 3, 12.0, 60_000),
    ("surface", "gate", 7, 10.6, 12_000),
]
SPLIT = [("passive", "gate", 2, 12.4, None), ("surface", "gate", 7, 12.6, None)]


def estimated(protocol, test, size, db, machine):
    """The low end, the centre and the high end that an estimate takes."""
    if test in ("magic", "doubt"):
        codes = Passive().ladder(size)
        variances = injection_variances(codes, machine, db)
        rates = injected_error(codes, best_of(test, size), variances, machine.magic_fault)
    else:
        found = read_calibration().table(protocol).model.site_rates(size, db, machine.optics)
        rates = found.by_kind.get(GATE_DEGREE, found.gate)
    return rates.low[0], rates.centre[0], rates.high[0]


def simulated(protocol, test, size, db, machine, shots):
    """A rate between the ends of its 95% interval, or between its lowest and highest chains."""
    if shots is None:
        chain = split_vertex if protocol == "passive" else split_block
        rates = [chain(size, db, machine, s) for s in np.random.SeedSequence(SEED).spawn(CHAINS)]
        return min(rates), float(np.mean(rates)), max(rates)
    if test == "doubt":
        return doubt_of_the_best(size, db, machine, shots)
    architecture = Passive() if protocol == "passive" else Foliated()
    found = architecture.sample(Task(test, size, machine), db, shots, np.random.default_rng(SEED))
    low, high = binomtest(found.failures, shots).proportion_ci()
    return low, found.failures / shots, high


def doubt_of_the_best(level, db, machine, shots):
    """The error of a chosen state, too rare to count, from the decoder's doubts. Bootstrapped."""
    codes, rng = Passive().ladder(level), np.random.default_rng(SEED)
    decoder, doubts = Decoder(codes, PortVariances.of(machine, db)), []
    injector = Injector(codes, decoder.variances)
    for _ in range(shots // 200):
        draw = normal_source(rng, 200)
        run = DisplacedRun(decoder, injector, PATH.__getitem__, [0], {}.get, draw)
        doubts += run.inject(0).doubt.tolist()
    chosen = np.diff(np.linspace(0, 1, shots + 1) ** best_of(test="doubt", level=level))
    errors = [chosen @ np.sort(rng.choice(doubts, shots))[::-1] for _ in range(200)]
    return np.quantile(errors, [0.025, 0.5, 0.975]) + machine.magic_fault


def best_of(test, level):
    """The doubts are of the most injectors that any factory has, where tails matter most."""
    return MOST_INJECTORS if test == "doubt" else design_of(Passive().ladder(level), "CCZ").best_of


def split_vertex(level, db, machine, seed):
    return split_rates(Passive().ladder(level), machine, [db], 64, seed).get(db, 0.0)


def split_block(distance, db, machine, seed):
    """Keep failing blocks while the squeezing rises, from where most blocks fail."""
    block, start_db = Foliated().block(distance), 9.8
    fails = block_judge(block, Matching())

    def scores_at(at_db):
        source = shot_source(block, machine, at_db)

        def scores(normals):
            return np.where(fails(source.read(normals)), -1.0, 1.0)

        return scores

    (size,) = shot_source(block, machine, db).shape
    population = Population(size, 96, 32, np.random.default_rng(seed), moves=6)
    path = {start_db: population.fail(scores_at(start_db))}
    for reached, rate in population.climb(scores_at, start_db):
        path[reached] = rate
        if reached >= db:
            return math.exp(np.interp(db, list(path), np.log(list(path.values()))))
    return 0.0


def compare(sources, points, simulate=simulated):
    print("| Source | Point | dB | Simulated | Estimate | Holds |\n" + "| --- " * 6 + "|")
    for name, (machine, raised_db) in sources.items():
        for protocol, test, size, db, shots in points:
            point = (protocol, test, size, round(db + raised_db, 2), machine)
            (least, rate, most), (low, _, high) = both = simulate(*point, shots), estimated(*point)
            verdict = "overlaps" if least <= high and low <= most else "NO"
            texts = (f"{centre:.1e} [{one:.1e}, {other:.1e}]" for one, centre, other in both)
            cells = [name, f"{protocol} {test} {size}", f"{point[3]:g}", *texts]
            print(
                "|",
                " | ".join([*cells, "yes" if low <= rate <= high else verdict]),
                "|",
                flush=True,
            )


def injection_past_the_limits():
    for name, machine in PAST.items():
        dbs = moved_grid([11.5, 13], partial(even_squeezings, Passive().ladder(2), machine))
        sizes = [(1, 16_000), (2, 4000)]
        points = [("passive", "doubt", level, db, shots) for db in dbs for level, shots in sizes]
        compare({name: (machine, 0)}, points)


def cost_of_uneven_states():
    for architecture, size in [(Passive(), 2), (Foliated(), 7)]:
        seconds = []
        for machine in (gm.Machine(), gm.Machine(), UNSEEN["D"][0]):  # The first run compiles.
            start = time.process_time()
            architecture.sample(Task("gate", size, machine), 12, 2000, np.random.default_rng(SEED))
            seconds.append(time.process_time() - start)
        print(f"{architecture.label}: source D takes {seconds[2] / seconds[1]:.1f} times as long")


if __name__ == "__main__":
    if "--past" in sys.argv:
        injection_past_the_limits()
        sys.exit()
    compare(FITTED if "--fit" in sys.argv else UNSEEN, SAMPLED + SPLIT * ("--deep" in sys.argv))
    cost_of_uneven_states()
