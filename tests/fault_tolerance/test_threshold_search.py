"""The search for a threshold, on made-up runs whose thresholds are known."""

from dataclasses import dataclass, field

import pytest

import gkp_mbqc as gm
from gkp_mbqc.fault_tolerance.measurements import Threshold
from gkp_mbqc.fault_tolerance.seven_qubit.threshold_search import find_thresholds
from gkp_mbqc.studies.sweeps.points import pooled_rate

CROSSINGS_DB = {"resource": 9.45, "gate": 9.15, "magic": 9.85, "ccz": 9.55}


@dataclass
class MadeUpRuns:
    """Low levels fail 5% of the time. The top one fails half the time, until its crossing."""

    crossings_db: dict
    bursts: set = field(default_factory=set)
    survives_from_db: float = 0
    machine = gm.Machine()
    effort = 1.0
    top_level = 6

    def sample(self, test, squeezing_db, populations, repeats, **_):
        (level,) = populations
        failures = [50] * repeats
        if level >= 5:
            failures = [500 if squeezing_db < self.crossings_db[test] else 0] * repeats
            if (test, squeezing_db) in self.bursts:
                failures[-1] = 200
        if level >= 5 and squeezing_db < self.survives_from_db:
            return {level: pooled_rate([], collapsed=True)}
        return {level: pooled_rate([(count, 1000) for count in failures])}


def search(runs, start_db=9):
    return find_thresholds("made up", runs, start_db, lambda share_done: None)


@pytest.mark.parametrize("start_db", [4, 9, 9.4, 9.5, 13.37, 20])
def test_the_start_sets_neither_end(start_db):
    clifford, whole = search(MadeUpRuns(CROSSINGS_DB), start_db)
    assert (clifford, whole) == (Threshold(9.4, 9.5), Threshold(9.8, 9.9))


def test_a_start_where_nothing_survives_sets_neither_end():
    clifford, _ = search(MadeUpRuns(CROSSINGS_DB, survives_from_db=9.2))
    assert clifford == Threshold(9.4, 9.5)


def test_one_burst_keeps_a_squeezing_inside_the_range():
    """The top level's mean is then still below that of the lower one."""
    _, whole = search(MadeUpRuns(CROSSINGS_DB, bursts={("magic", 9.9)}))
    assert whole == Threshold(9.8, 10)


@pytest.mark.parametrize(("test", "crossing_db"), [("magic", 25), ("resource", 0)])
def test_runs_that_never_cross_are_refused(test, crossing_db):
    with pytest.raises(gm.GKPMBQCError, match=f"no threshold of made up in the {test} test"):
        search(MadeUpRuns(CROSSINGS_DB | {test: crossing_db}))
