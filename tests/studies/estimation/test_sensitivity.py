import json
import math

import pytest

import gkp_mbqc as gm
from gkp_mbqc.drawing import plot_sensitivity
from gkp_mbqc.fault_tolerance.seven_qubit.plans import USUAL_CHOICE as USUAL

RESOURCE = gm.ResourceState(30, 1000, "compact")
FAILING = gm.Machine(squeezing_db=13, gate_loss="0.6%", detector_loss="1%")


def bill(machine):
    try:
        return gm.estimate(RESOURCE, protocol=USUAL, machine=machine).log10_states
    except gm.GKPMBQCError:
        return math.inf


@pytest.fixture(scope="module")
def failing():
    return gm.sensitivity(RESOURCE, FAILING, protocol=USUAL)


def test_each_factor_is_just_enough_for_a_machine_that_fails(failing):
    assert not failing.meets_target and bill(FAILING) == math.inf
    assert failing.limited_by == "gate_loss"
    gate, detector = failing.parts["gate_loss"], failing.parts["detector_loss"]
    assert detector.with_others == math.inf and detector.alone < 1 < gate.alone < gate.with_others
    assert bill(FAILING.replace(gate_loss=0.006 / gate.with_others)) == gate.log10_states < math.inf
    assert bill(FAILING.replace(gate_loss=1.04 * 0.006 / gate.with_others)) == math.inf

    def all_better(factor):
        return FAILING.replace(gate_loss=0.006 / factor, detector_loss=0.01 / factor)

    assert bill(all_better(failing.together)) == failing.log10_states_together < math.inf
    assert bill(all_better(failing.together / 1.04)) == math.inf


def test_the_table_prints_values_that_are_enough_and_the_picture_holds_the_factors(failing):
    row = next(line for line in str(failing).splitlines() if line.startswith("Gate loss"))
    now, with_others, _, alone = row.split()[2:]
    assert now == "0.6%" and bill(FAILING.replace(gate_loss=with_others)) < math.inf
    assert bill(FAILING.replace(gate_loss=alone, detector_loss=0)) < math.inf
    assert json.loads(json.dumps(failing.to_dict(), allow_nan=False))["limited_by"] == "gate_loss"
    ends = [bar.get_x() + bar.get_width() for bar in plot_sensitivity(failing).axes[0].patches]
    assert ends == pytest.approx([limit.alone for limit in failing.parts.values()])


def test_a_machine_that_works_is_told_what_halves_its_bill():
    machine = gm.Machine(squeezing_db=14, detector_loss="6%")
    found = gm.sensitivity(RESOURCE, machine, protocol=USUAL)
    assert found.meets_target and found.log10_states == bill(machine)
    limit = found.parts["detector_loss"]
    assert limit.log10_states < found.log10_states - math.log10(2)
    short_of_it = machine.replace(detector_loss=1.04 * 0.06 / limit.with_others)
    assert bill(short_of_it) > found.log10_states - math.log10(2)


def test_too_little_squeezing_or_too_few_sources_is_named_as_the_limit():
    dim = gm.sensitivity(RESOURCE, {"squeezing_db": 8, "gate_loss": 1e-4}, protocol=USUAL)
    assert (dim.limited_by, dim.together) == ("squeezing_db", math.inf)
    assert 10 < dim.value("squeezing_db", dim.parts["squeezing_db"].with_others) < 12
    timing = {"clock_hz": 1e9, "reaction_seconds": 1e-8, "fibre_db_per_km": 0.2, "sources": 10}
    slow = gm.sensitivity(RESOURCE, squeezing_db=14, protocol=USUAL, level=2, **timing)
    assert slow.limited_by == "sources"


@pytest.mark.parametrize(
    ("options", "message"),
    [({}, "needs a squeezing"), ({"squeezing": 12}, "Unknown argument 'squeezing'")],
)
def test_what_has_no_sensitivity_is_refused(options, message):
    with pytest.raises(gm.GKPMBQCError, match=message):
        gm.sensitivity(RESOURCE, **options)
