import dataclasses
import json
import math
from fractions import Fraction

import numpy as np
import pytest

import gkp_mbqc as gm
from gkp_mbqc.fault_tolerance import PROTOCOLS, plan_resource
from gkp_mbqc.fault_tolerance.measurements import UnitCost
from gkp_mbqc.fault_tolerance.protocols.stages.resource import count_parts
from gkp_mbqc.fault_tolerance.seven_qubit.bill import price_lists, resource_cost
from gkp_mbqc.studies import BelowThresholdError, read_calibration

MEDIUM = gm.ResourceState(30, 1000)


def toffoli():
    circuit = gm.Circuit(3)
    circuit.x(0)
    circuit.x(1)
    circuit.t(0)
    circuit.s(1)
    circuit.ccx(0, 1, 2)
    return circuit


@pytest.mark.parametrize("design", ["paper", "compact"])
@pytest.mark.parametrize(
    ("protocol", "db", "failure"),
    [("practical", 12, 0.3), ("lean", 8.5, 0.5)],
)
def test_the_failure_bounds_a_calibrated_run_within_a_factor_of_three(
    design, protocol, db, failure
):
    pattern = gm.compile_pattern(toffoli(), design)
    found = gm.estimate(pattern, db, failure, protocol, level=1 + (db < 10))
    shots = round(200 / found.failure)
    samples = gm.sample(pattern, shots, found.noise, seed=1)
    faulty, wrong = samples.faults.faulty_shots, 1 - samples.counts["111"] / shots
    assert faulty.low <= found.failure <= 3 * faulty.rate
    assert 0 < wrong < found.failure
    assert faulty.rate == pytest.approx(-math.expm1(-found.failure), rel=0.2)


@pytest.mark.parametrize(("sqec_states", "l0"), [(0, 2), (3, 0), (1, 3)])
def test_the_bill_is_that_of_the_plan_given_the_same_blocks(sqec_states, l0):
    resource = gm.ResourceState(7, 5, "compact", phases=True)
    kept = {("G", level): Fraction(1, 3 + level) for level in range(4)}
    for level, plus, magic in ((n, 49, 284) if n < l0 else (n, 37, 232) for n in (1, 2, 3)):
        kept["plus", level], kept["magic", level] = 0.99**plus, 0.99**magic
    plans = [
        plan_resource(resource, level, l0, sqec_states=sqec_states, acceptance=shares)
        for level in range(4)
        for shares in [{key: share for key, share in kept.items() if key[1] <= level}]
    ]
    units = []
    for level in range(4):
        # Below the top, the blocks are those of the top plan, which checks its |+> twice.
        block, plus = (plans[3].stage(name, level).each for name in ("G", "plus"))
        ancillas = 8 * sqec_states
        counts = (
            block.zero_states,
            block.readouts or 1e-99,
            block.zero_states + ancillas * plus.zero_states,
            block.readouts + ancillas * (plus.readouts + 7**level) + 4 * 7**level,
            kept.get(("plus", level), 1),
        )
        units.append(UnitCost(level, 10, *map(math.log10, counts)))
    stages = count_parts(resource)
    protocol = PROTOCOLS["paper"].replace(l0=l0)
    cost = resource_cost(protocol, 3, stages, 0, [*price_lists(protocol, units)][3])
    total = plans[3].total
    assert [10**figure for figure in cost] == pytest.approx(
        [total.zero_states, total.magic_states, total.readouts]
    )


@pytest.mark.parametrize("level", range(5))
def test_the_practical_protocol_costs_what_a_count_by_hand_gives(level):
    # A |+> takes eleven G of four |+> each, and one try in ten is kept. A vertex is one |+>,
    # and an edge one G. A |pi/8> takes 15 lower ones, and one try in 10**1.5 is kept.
    resource = gm.ResourceState(2, 10)
    found = gm.estimate(resource, 15, protocol="practical,l0=4", level=level)
    blocks = resource.num_vertices + 4 * resource.num_hyperedges
    assert 10**found.log10_states == pytest.approx(blocks * 440**level, rel=0.03)
    assert found.log10_magic_states == -math.inf and found.to_dict()["log10_magic_states"] is None
    assert found.modes == resource.num_vertices * 7**level
    with_ccz = gm.estimate(gm.ResourceState(3, 10), 15, protocol="practical,l0=4", level=level)
    assert 10**with_ccz.log10_magic_states == pytest.approx(
        10 * 4 * (15 * 10**1.5) ** level, rel=0.03
    )


def test_levels_five_and_six_discard_nothing_more():
    clifford = gm.ResourceState(2, 10)
    costs = [gm.estimate(clifford, 11, 0.1, "lean,l0=4", level=n).log10_states for n in (4, 5, 6)]
    # A G takes four |+> of eleven lower G each, and 21 more.
    assert np.diff(costs) == pytest.approx(math.log10(65), abs=0.01)


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_the_choice_is_the_cheapest_that_meets_the_target(protocol):
    found = gm.estimate(MEDIUM, 13, 1e-3, protocol, conservative=False)
    working = [choice for choice in found.choices if choice.failure <= 1e-3]
    assert (found.protocol, found.level) == min(working, key=lambda c: c.log10_states)[:2]
    assert len({choice.protocol for choice in found.choices}) > 1
    assert sum(item.failure for item in found.budget.values()) == pytest.approx(found.failure)
    assert found.failure_low < found.failure < found.failure_high and found.meets_target
    again = gm.estimate(MEDIUM, 13, 1e-3, found.settings, level=found.level)
    assert (again.failure, again.log10_states) == (found.failure, found.log10_states)
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["level"] == found.level


def test_more_squeezing_costs_less_and_caution_costs_more():
    costs = [gm.estimate(MEDIUM, db).log10_states for db in (11, 13, 16, 20)]
    assert costs == sorted(costs, reverse=True) and costs[0] > costs[-1] + 5
    for db in (11, 12, 14):
        careful = gm.estimate(MEDIUM, db)
        assert careful.failure_high <= 0.01
        assert careful.log10_states >= gm.estimate(MEDIUM, db, conservative=False).log10_states


def test_the_least_squeezing_is_never_within_the_thresholds_range():
    """One unused CCZ state is enough to need the threshold of a whole computation."""
    table = read_calibration().table("practical")
    assert table.computation_threshold.high > table.threshold.high
    for wires, threshold in ((2, table.threshold), (3, table.computation_threshold)):
        found = gm.estimate(gm.ResourceState(wires, 1), failure=0.1, conservative=False)
        assert found.threshold == threshold and found.squeezing_db == threshold.high
        with pytest.raises(BelowThresholdError, match="may be below the threshold"):
            gm.estimate(found.resource, threshold.high - 0.01, 0.1)


@pytest.mark.parametrize(
    "options", [{"failure": 1e-9}, {"level": 0}, {"level": 2}, {"conservative": False, "level": 3}]
)
def test_the_least_squeezing_works_and_a_hundredth_less_does_not(options):
    found = gm.estimate(MEDIUM, **options)
    assert found.meets_target and "least squeezing" in found.notes[0]
    assert gm.estimate(MEDIUM, found.squeezing_db, **options).failure == found.failure
    less = round(found.squeezing_db - 0.01, 2)
    if "level" in options:
        missed = gm.estimate(MEDIUM, less, **options)
        assert not missed.meets_target and "NOT MET" in str(missed)
    else:
        with pytest.raises(gm.GKPMBQCError, match=f"at least {found.squeezing_db:g} dB"):
            gm.estimate(MEDIUM, less, **options)


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_below_the_threshold_it_says_so_and_names_it(protocol):
    threshold = read_calibration().table(protocol).threshold
    for db in (-1, 3, threshold.high - 0.01):
        with pytest.raises(BelowThresholdError, match=f"below the threshold.*{threshold}") as stop:
            gm.estimate(MEDIUM, db, protocol=protocol)
        assert stop.value.threshold == threshold


def test_a_resource_too_large_to_build_is_only_counted():
    found = gm.estimate(wires=np.int64(10_000), layers=10**6, squeezing_db=12)
    assert found.resource == gm.ResourceState(10_000, 10**6) and found.extrapolated
    assert found.resources["rounds"] == 10**6 + 1 and "1,000,001 at most" in found.explain()
    assert gm.estimate(gm.ResourceState(10**15, 10**30), 20).meets_target


def test_a_circuit_is_compiled_with_the_options_given():
    found = gm.estimate(toffoli(), 12, design="compact", network="waksman")
    assert found.resources == gm.compile_pattern(toffoli(), "compact", network="waksman").resources


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(({"failure": value}, "between 0 and 1") for value in (0, 1, -0.1, 5)),
        ({"failure": math.nan}, "finite"),
        ({"failure": "1%"}, "finite"),
        ({"squeezing_db": 20.5}, "outside the tables .* to 20 dB"),
        ({"squeezing_db": math.inf}, "finite"),
        ({"protocol": "best"}, "Choose one of"),
        ({"level": 7}, "at most 6"),
        ({"magic_ratio": -1}, "magic_ratio"),
        ({"wires": 3}, "either a circuit"),
        ({"design": "compact"}, "has its design"),
        ({"circuit": "h q[0];"}, "not str"),
        ({"circuit": gm.ResourceState(3, 10**400)}, "limit"),
        ({"squeezing_db": None, "level": 0, "failure": 1e-30}, "where the tables end"),
        ({"calibration": 3}, "path"),
    ],
)
def test_bad_input_gets_its_cause(options, message):
    with pytest.raises(gm.GKPMBQCError, match=message):
        gm.estimate(**{"circuit": MEDIUM, "squeezing_db": 12} | options)


def test_the_report_names_its_model_and_assumptions_and_escapes_its_text():
    found = gm.estimate(MEDIUM, 12)
    for words in ("practical", "exact model", "extrapolated", "Assumed, not sampled", "epsilon"):
        assert words in found.explain() and words in found._repr_html_()
    marked = dataclasses.replace(found, notes=("<script>",))._repr_html_()
    assert "<script>" not in marked and "|pi/8&gt;" in marked
    assert "No machine" in gm.estimate(MEDIUM, 12, protocol="paper,l0=4").explain()
