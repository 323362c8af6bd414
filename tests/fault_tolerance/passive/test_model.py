import json
import math
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

import gkp_mbqc as gm
from gkp_mbqc.cli.main import app
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.architecture import Task
from gkp_mbqc.fault_tolerance.draws import normal_source
from gkp_mbqc.fault_tolerance.job import Job
from gkp_mbqc.fault_tolerance.passive import Passive, campaign
from gkp_mbqc.fault_tolerance.passive.architecture import RESOURCE
from gkp_mbqc.fault_tolerance.passive.counts import resource_parts
from gkp_mbqc.fault_tolerance.passive.equivalent import Variances
from gkp_mbqc.fault_tolerance.passive.factories import design_of, factory_of
from gkp_mbqc.fault_tolerance.passive.factory_run import DisplacedRun
from gkp_mbqc.fault_tolerance.passive.graphs import ResourceGraph
from gkp_mbqc.fault_tolerance.passive.noise import PortVariances
from gkp_mbqc.fault_tolerance.passive.rare import neighbourhood
from gkp_mbqc.fault_tolerance.passive.readouts import readouts_by_degree
from gkp_mbqc.fault_tolerance.passive.sampling import Neighbourhood
from gkp_mbqc.fault_tolerance.passive.supply import supply_plan
from gkp_mbqc.studies import read_calibration
from gkp_mbqc.studies.calibration.noise import ExtrapolationWarning

TABLES = read_calibration().candidates("passive")
EACH_TABLE = pytest.mark.parametrize("table", TABLES, ids=lambda table: table.label)
UNSEEN = gm.Machine(source_loss=0.004, delay_loss=0.012, wait_loss=0.02, phase_noise=0.006)
MACHINE = gm.Machine(
    squeezing_db=15.5,
    clock_hz=1e9,
    gate_loss=0.001,
    detector_loss=0.01,
    fibre_db_per_km=0.2,
    reaction_seconds=1e-6,
)
WORKLOAD = gm.Workload(qubits=30, toffolis=1000, cnots=5000)


@EACH_TABLE
def test_rates_fall_with_the_squeezing_and_hold_every_point(table):
    for curve in table.curves(table.fine_grid):
        assert (np.diff(curve.rates) <= 1e-12 * curve.rates[:, 1:]).all()
        assert ((curve.low <= curve.centre) & (curve.centre <= curve.high)).all()
    for point in (point for points in table.measured.points.values() for point in points):
        rate = table.gate_rate(point.squeezing_db, point.level)
        assert rate.high >= 0.999 * min(point.rate, 0.5)
        assert rate.rate >= 0.999 * min(point.rate, 0.5) or not point.is_measured


def test_the_two_rare_methods_agree_in_the_tables():
    gate, importance = (
        {(p.level, p.squeezing_db): p.rate for p in TABLES[0].measured.points[test]}
        for test in ("gate", "importance")
    )
    for level, allowed in [(1, 2), (2, 10), (3, 100)]:
        both = [at for at in gate.keys() & importance.keys() if at[0] == level]
        assert min(gate[at] for at in both) < 1e-17
        assert all(1 / allowed < gate[at] / importance[at] < allowed for at in both)


def test_the_tables_label_what_lies_past_them():
    methods = [TABLES[0].gate_rate(*at).method for at in [(10.8, 3), (12.5, 3), (15, 3)]]
    assert methods == ["sampled", "split", "mapped"]


def test_past_the_tables_a_rate_falls_no_faster_than_a_floor_would():
    near, far = (TABLES[0].gate_rate(db, 3).rate for db in (14, 15))
    assert math.log(near / far) / (2 * 10**1.5 - 2 * 10**1.4) < 0.5 * 3.53


def test_the_report_leads_with_what_it_leaves_out():
    found = gm.estimate(WORKLOAD, machine=MACHINE.replace(phase_noise=0.002), protocol="passive")
    assert "switches" in found.advice[0] and "taken as Gaussian" in found.advice[1]


@EACH_TABLE
def test_a_shipped_point_is_what_the_monte_carlo_gives(table):
    codes, rng = table.architecture.ladder(2), np.random.default_rng(5)
    failures = neighbourhood(codes, gm.Machine(), 10.6).count_failures(2000, rng)
    assert failures / 2000 == pytest.approx(table.gate_rate(10.6, 2).rate, rel=0.2)


@EACH_TABLE
def test_a_longer_wait_or_another_edge_never_helps(table):
    variances = Variances.of(UNSEEN, 14.5, np.linspace(0, 0.1, 40))
    for level in table.sizes:
        rates = np.array([table.model.vertex_rate(level, d, variances).rates for d in range(1, 7)])
        assert (np.diff(np.log(rates), axis=0) >= -1e-9).all()
        assert (np.diff(np.log(rates[:, 1:]), axis=2) >= -1e-9).all(), "Choices go by these two."


def test_the_variances_are_those_of_the_monte_carlo():
    columns = Variances.of(UNSEEN, [12, 15], UNSEEN.wait_loss)
    assert np.array(columns)[:, 1] == pytest.approx(PortVariances.of(UNSEEN, 15)[:3])


@pytest.mark.parametrize(
    ("level", "degree", "db", "shots"), [(1, 2, 13, 60_000), (1, 5, 14, 60_000), (2, 3, 11.5, 8000)]
)
def test_the_range_holds_a_machine_that_no_table_has_seen(level, degree, db, shots):
    hood = neighbourhood(Passive().ladder(level), UNSEEN, db, degree)
    direct = hood.count_failures(shots, np.random.default_rng(1)) / shots
    variances = Variances.of(UNSEEN, db, UNSEEN.wait_loss)
    rate = TABLES[0].model.vertex_rate(level, degree, variances).first()
    assert rate.low < direct < rate.high
    assert 0.5 < rate.rate / direct < 2


def test_a_readout_in_z_fails_less_often_than_it_is_billed():
    hood = neighbourhood(Passive().ladder(1), gm.Machine(), 10)
    in_z = Neighbourhood(hood.decoder, 5, "Z").count_failures(40_000, np.random.default_rng(1))
    billed = TABLES[0].model.vertex_rate(1, 1, Variances.of(gm.Machine(), 10, 0))
    assert in_z / 40_000 < billed.low[0]


def test_the_readout_of_an_s_state_is_billed_with_the_noise_of_its_ports_in_y():
    machine, db, shots = gm.Machine(delay_loss=0.06), 14, 100_000
    hood, rng = neighbourhood(Passive().ladder(1), machine, db, 2), np.random.default_rng(1)
    draw, bases = normal_source(rng, shots), {0: np.ones(shots, bool)}
    run = DisplacedRun(hood.decoder, None, lambda vertex: [1 - vertex], (), bases.get, draw)
    y_over_x = run.misread_input(0).sum() / hood.count_failures(shots, rng)

    rates = TABLES[0].model.site_rates(1, [db], machine).by_kind
    state, one_edge, two_edges = (rates[kind].centre[0] for kind in ("S", 1, 2))
    readout = state - (two_edges - one_edge)
    assert readout / two_edges == pytest.approx(y_over_x, rel=0.25)


def test_the_notes_describe_the_supply_of_the_resource_that_is_billed():
    found = gm.estimate(gm.Workload(qubits=100, t_gates=1e6), 14.5, protocol="passive", level=3)
    (note,) = (note for note in found.notes if note.startswith("A T|+> is made in every"))
    window = int(note.split()[6]) if "every layer" not in note else 1
    layers = found.resource.layers + 10**6 * (window - 1)
    factory = factory_of(design_of(Passive().ladder(3), "T"))
    factories = layers / window * found.resource.num_magic_vertices / found.resource.layers
    assert 10**found.log10_magic_states == pytest.approx(factories * len(factory.injectors), 0.01)


def test_a_resource_fails_at_most_as_often_as_billed_and_within_a_factor_of_three():
    model, machine = TABLES[0].model, gm.Machine()
    run = Passive().sample(Task("resource", 1, machine), 12.5, 300_000, np.random.default_rng(1))
    variances, degrees = Variances.of(machine, 12.5, 0), readouts_by_degree(RESOURCE, 1)
    billed = sum(n * model.vertex_rate(1, d, variances).centre[0] for d, n in degrees.items())
    assert 1 < billed / (run.rate * RESOURCE.num_vertices) < 3


@pytest.mark.parametrize(
    "resource",
    [
        gm.ResourceState(7, 3),
        gm.ResourceState(8, 4, "compact"),
        gm.ResourceState(20, 12, "compact", slots=1, phases=False, stores=(9,)),
    ],
    ids=repr,
)
def test_the_counted_degrees_bound_those_of_the_graph(resource):
    counted = readouts_by_degree(resource, resource.num_ccz)
    built = ResourceGraph(resource).degree_counts()
    for power in (0, 1):
        assert sum(n * d**power for d, n in counted.items()) == pytest.approx(
            sum(n * d**power for d, n in built.items()), abs=power * resource.wires
        )
    weights = [sum(n * 3**d for d, n in counts.items()) for counts in (counted, built)]
    assert 1 <= weights[0] / weights[1] < 1.3


def test_the_bill_holds_the_resource_its_magic_states_and_its_refreshes():
    found = gm.estimate(WORKLOAD, machine=MACHINE, sources=300, protocol="passive")
    codes = found.architecture.ladder(found.level)
    bare = resource_parts(codes, found.resource).states
    refreshing = found.runtime.refreshes * 2 * resource_parts(codes, RESOURCE).states
    assert found.meets_target
    assert found.runtime.refreshes > 0
    assert bare < 10**found.log10_states < 3 * bare + refreshing / RESOURCE.num_vertices
    assert found.log10_magic_states > math.log10(8 * 1000)
    assert found.budget.keys() == {"vertices", "distilled_ccz", "refreshes"}
    assert sum(item.failure for item in found.budget.values()) == pytest.approx(found.failure)
    assert found.parts.switches == found.parts.squeezers == found.parts.inline_gates == 0
    assert found.parts.beam_splitters == pytest.approx(7 / 6 * found.parts.detectors, rel=0.01)


def test_a_bare_resource_pays_for_a_state_at_every_place():
    job, model = Job.of(gm.ResourceState(6, 10)), TABLES[0].model
    plan, cost = supply_plan(job, Passive().ladder(2)), model.cost(job, 2, 14, gm.Machine())
    assert model.site_counts(job, 2).ccz_states == job.resource.num_ccz
    assert 10**cost.log10_magic_states == pytest.approx(plan.pi8_states)


def test_switches_banks_and_ancillas_change_nothing():
    with_parts = MACHINE.replace(switch_loss=0.2, ancilla_squeezing_db=5, bank=20)
    plain, other = (
        gm.estimate(WORKLOAD, machine=one, protocol="passive") for one in (MACHINE, with_parts)
    )
    assert str(plain) == str(other)
    assert "taken as ideal" not in str(plain)
    assert any("do not apply" in note for note in plain.notes)
    few_parts = {"squeezing_db": 14, "detector_loss": 0.01, "switch_loss": 0.2}
    limits = gm.sensitivity(wires=6, layers=10, machine=few_parts, protocol="passive").parts
    assert limits.keys() == {"squeezing_db", "detector_loss"}


def test_equal_loss_is_only_a_variance():
    db = float(gm.gkp.variance_to_db(PortVariances.of(gm.Machine(detector_loss=0.02), 15).plain))
    with pytest.warns(ExtrapolationWarning):
        lossy = gm.calibrated_noise("passive", 15, 2, hardware="detector=2%,switch=5%")
    with pytest.warns(ExtrapolationWarning):
        ideal = gm.calibrated_noise("passive", db, 2)
    assert (lossy.vertex, lossy.hyperedge) == pytest.approx(
        (ideal.vertex, ideal.hyperedge), abs=0, rel=1e-6
    )
    assert lossy.edge == lossy.idle_hyperedge == 0
    assert "switch" not in str(lossy)


def test_the_command_estimates():
    line = "estimate --wires 6 --layers 20 --protocol passive --squeezing 14 --json"
    found = json.loads(CliRunner().invoke(app, line.split()).stdout)
    expected = gm.estimate(wires=6, layers=20, protocol="passive", squeezing_db=14)
    assert found["log10_states"] == pytest.approx(expected.log10_states)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"magic_ratio": 3}, "option of the protocols with inline gates"),
        ({"squeezing_db": 10.2}, "below the threshold"),
        ({"squeezing_db": 25}, "outside the tables"),
        ({"level": 0}, "level"),
        ({"protocol": "passive,codes=steane/colour"}, "gkp-mbqc calibrate --protocol"),
    ],
)
def test_what_cannot_be_billed_is_refused(options, message):
    with pytest.raises(GKPMBQCError, match=message):
        gm.estimate(wires=6, layers=9, **{"protocol": "passive", "squeezing_db": 14} | options)


def test_the_tables_of_the_release_stand_alone():
    assert not any(table.name == "passive" for table in read_calibration().tables)
    with pytest.raises(GKPMBQCError, match="no calibration table"):
        replace(read_calibration(), seed=2).table("passive")


def test_calibrating_resumes_and_agrees_with_the_shipped_tables(tmp_path, monkeypatch):
    monkeypatch.setattr(Passive, "variants", lambda self: [])
    monkeypatch.setattr(campaign, "_ONWARD_DB", (11.25, 13.0, 14.0))
    monkeypatch.setattr(campaign, "_NEAR_THRESHOLD_DB", (10.0, 10.5, 11.0))
    options = {"effort": 0.02, "top_level": 2, "workers": 1}
    made = gm.studies.calibrate(tmp_path, "passive", **options)
    monkeypatch.setattr(Passive, "sample", None)
    monkeypatch.setattr(Passive, "sample_rare", None)
    gm.studies.calibrate(tmp_path, "passive", **options).save(tmp_path / "tables.json")
    (table,) = read_calibration(tmp_path / "tables.json").tables
    assert table.measured == made.tables[0].measured
    rate = table.gate_rate(14, 1)
    assert rate.low < TABLES[0].gate_rate(14, 1).rate < rate.high
    assert table.sizes == [1, 2]
    with pytest.raises(GKPMBQCError, match="measured on the ideal machine"):
        gm.studies.calibrate(tmp_path, "passive", hardware="detector=1%")


def test_the_estimator_weighs_every_shipped_ladder():
    found = gm.estimate(wires=6, layers=20, protocol="passive", squeezing_db=13)
    steane, colour = ([(table.label, level) for level in table.sizes] for table in TABLES)
    assert {(choice.protocol, choice.level) for choice in found.choices} == {*steane, *colour}
    assert (len(steane), len(colour)) == (3, 3)
