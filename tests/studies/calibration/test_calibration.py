import json
import math
from pathlib import Path

import numpy as np
import pytest

import gkp_mbqc as gm
from benchmarks._hiding import changed, hiding, levels_to_hide
from gkp_mbqc.fault_tolerance import PROTOCOLS
from gkp_mbqc.fault_tolerance.measurements import Sampled, Threshold
from gkp_mbqc.fault_tolerance.protocols.protocol import get_protocol
from gkp_mbqc.fault_tolerance.recursion import MODEL_VERSION, simulate_recursion
from gkp_mbqc.fault_tolerance.registry import as_architecture
from gkp_mbqc.fault_tolerance.seven_qubit import fitted, plans
from gkp_mbqc.fault_tolerance.seven_qubit.plans import USUAL_CHOICE as USUAL
from gkp_mbqc.fault_tolerance.seven_qubit.split_bias import with_allowance
from gkp_mbqc.fault_tolerance.seven_qubit.threshold_search import Verdict, verdict
from gkp_mbqc.gkp import db_to_variance, misread_probability
from gkp_mbqc.simulation.options import RunOptions
from gkp_mbqc.studies import Calibration, ExtrapolationWarning, calibrate, read_calibration
from gkp_mbqc.studies.calibration.measure import SweepRuns
from gkp_mbqc.studies.running.options import NoiseOptions
from gkp_mbqc.studies.sweeps._runners import kept_workers

SAMPLE = Path(__file__).parents[1] / "data" / "calibration-v1.json"
TABLES = read_calibration().tables
WIDEST_RANGE = 1500
every_table = pytest.mark.parametrize("table", TABLES, ids=lambda table: table.label)


def test_the_shipped_tables_are_of_todays_presets_and_monte_carlo():
    assert read_calibration().model_version == MODEL_VERSION
    assert {table.label for table in TABLES} > set(PROTOCOLS)
    for table in TABLES:
        assert table.label.partition(",")[2] in ("", *plans.PRESET_PLANS[table.name].variants)
        assert table.span_db[0] < table.threshold.low and table.span_db[1] == 20


@pytest.mark.parametrize("design", ["paper", "compact"])
@pytest.mark.parametrize(
    ("label", "db", "level"),
    [("practical", 14.5, 0), ("practical", 11.2, 1), ("lean", 10.4, 1), (USUAL, 11, 1)],
)
def test_a_run_on_simulated_blocks_fails_about_as_often_as_estimated(design, label, db, level):
    circuit = gm.Circuit(3)
    circuit.ccx(0, 1, 2)
    pattern = gm.compile_pattern(circuit, design)
    faulty = gm.sample(pattern, 400, gm.SimulatedBlocks(label, db, level), 1).faults.faulty_shots
    found = gm.estimate(pattern, db, 0.5, get_protocol(label), level=level)
    assert faulty.hits > 10
    assert 1 / 2 < -math.expm1(-found.failure) / faulty.rate < 2


@pytest.mark.parametrize(("db", "level"), [(12, 1), (12, 2)])
def test_one_toffoli_gadget_is_estimated_at_the_rate_that_its_test_measured(db, level):
    found = gm.estimate(gm.ResourceState(3, 1, "compact"), db, 0.5, USUAL, level=level)
    measured = read_calibration().table(USUAL).gate_rate(db, level, "toffoli").rate
    assert found.failure == pytest.approx(measured, rel=0.03)


@pytest.mark.parametrize("design", ["paper", "compact"])
def test_a_run_gives_used_and_idle_ccz_states_each_their_own_rate(design):
    circuit = gm.Circuit(9)
    circuit.ccx(0, 4, 8)
    circuit.cx(1, 2)
    circuit.h(5)
    with circuit.when(circuit.measure_aside(5)):
        circuit.ccx(8, 3, 2)
    pattern = gm.compile_pattern(circuit, design)
    assert pattern.resources["ccz_gates"] == 2
    idle = pattern.resources["ccz"] - 2
    for noise, sites in (
        (gm.LogicalNoise(hyperedge=0.02, idle_hyperedge=0), 2),
        (gm.LogicalNoise(idle_hyperedge=0.02), idle),
    ):
        faulty = gm.sample(pattern, 40_000, noise, seed=1).faults.faulty_shots
        assert faulty.rate == pytest.approx(1 - 0.98**sites, rel=0.08)
    found = gm.estimate(pattern, 12, 0.5, USUAL, level=1)
    noise = gm.calibrated_noise(USUAL, 12, 1)
    assert (noise.hyperedge, noise.idle_hyperedge) == (
        found.noise.hyperedge,
        found.noise.idle_hyperedge,
    )
    faulty = gm.sample(pattern, 40_000, noise, seed=1).faults.faulty_shots
    assert faulty.rate == pytest.approx(-math.expm1(-found.failure), rel=0.05)


@pytest.mark.parametrize("db", [14, 16, 18, 20])
def test_level_zero_lies_between_two_closed_forms(db):
    # Each of 57 CZs on 39 vertices has four readouts, two of them of variance 3 to 3.3 sigma^2.
    edge = read_calibration().table("practical").gate_rate(db, 0).rate * 96 / 57
    variance = db_to_variance(db)
    assert 0.5 * misread_probability(3 * variance) < edge < 4 * misread_probability(3.3 * variance)


@pytest.mark.parametrize(("label", "db"), [("practical,l0=0", 11.3), ("lean", 14.9), ("paper", 17)])
def test_the_costs_are_those_of_a_fresh_run_between_the_sampled_squeezings(label, db):
    table = read_calibration().table(label)
    for result in simulate_recursion(table.protocol, db, [0, 1, 2], 16, seed=7):
        unit = table.unit_costs(db)[result.level]
        assert unit.gate_states == pytest.approx(result.log10_states, rel=0.02)
        assert unit.gate_readouts == pytest.approx(result.log10_readouts, rel=0.02)


@every_table
def test_rates_fall_with_the_squeezing_and_lie_in_their_ranges(table):
    grid = np.linspace(table.threshold.high + 0.1, 20, 400)
    curves = table.curves(grid)
    assert len(curves) == (7 if table.protocol.edges == "gadget" else 5)
    for (low, rate, high), covered, _ in curves:
        assert covered[-1] and (low > 0).all() and (low <= rate).all() and (rate <= high).all()
        useful = rate[covered & (rate < 0.1)]
        assert (np.diff(useful) <= 0).all()


@every_table
def test_measured_points_are_returned_as_they_are_and_no_others(table):
    for row in table.rates:
        last = max(
            (r.squeezing_db for r in table.rates if r.level == row.level and r.is_measured),
            default=0,
        )
        if row.is_measured and row.high < 0.15 and row.squeezing_db >= table.span_db[0]:
            gate = table.gate_rate(row.squeezing_db, row.level)
            assert gate[:2] == pytest.approx((row.rate, row.low))
            most = with_allowance(row.level, row.high) if row.method == "split" else row.high
            assert 0.999999 * row.high <= gate.high <= 1.000001 * most
            assert not gate.extrapolated
        elif row.squeezing_db > max(last, table.threshold.high):
            gate = table.gate_rate(row.squeezing_db, row.level)
            assert gate.extrapolated and 0 < gate.rate <= gate.high <= row.high * 1.000001


def test_an_exact_law_is_followed_far_past_its_points():
    def law(db, level):
        return 300 * law(db, level - 1) ** 2 if level else 0.1 * math.exp(-0.4 * 10 ** (db / 10))

    def row(db, level):
        rate = law(db, level)
        return Sampled(level, db, 96, 400, 10**6, rate, 0.9 * rate, 1.1 * rate)

    rows = tuple(row(db, level) for level in range(3) for db in (10, 10.5, 11))
    table = read_calibration().table("practical,l0=0")
    table = changed(table, points=table.measured.points | {"resource": rows})
    for level in range(6):
        gate = table.gate_rate(13, level)
        assert gate.method == "mapped" and gate.low < gate.rate < gate.high
        assert gate.rate == pytest.approx(law(13, level), rel=1e-4, abs=0)


@pytest.fixture
def maps_alone(monkeypatch):
    """The allowance for splitting's bias is added to a finished curve, and has its own tests."""
    monkeypatch.setattr(fitted, "SPLIT_ALLOWANCE_PER_DECADE", (1.0,))


@pytest.mark.parametrize(("label", "level"), list(levels_to_hide()))
def test_the_range_of_a_hidden_level_holds_what_was_measured_and_is_narrow(
    label, level, maps_alone
):
    table = read_calibration().table(label)
    blind = hiding(table, lambda row: row.level >= level)
    tests = {"resource": table.rates, "magic": table.magic_rates, "toffoli": table.toffoli_rates}
    for test, rows in tests.items():
        hidden = [r for r in rows if r.level == level and r.is_measured and r.rate < 0.05]
        if level == 2:  # Level 1 is made of bare modes, and says little of a magic state above it.
            hidden = [row for row in hidden if row.method == "split" and test == "resource"]
        for row in hidden:
            _, low, high, _ = blind.curves(row.squeezing_db, test)[level].first()
            # Near its ceiling, a magic state's range may err on the safe side.
            slack = 2 if test == "magic" and row.rate > 0.02 else 1
            assert low / slack <= row.high and row.low <= high, (test, row)
            # A range that held everything would say nothing.
            assert high / low < min(WIDEST_RANGE, 20 / row.rate), (test, row)


@every_table
def test_the_lowest_measured_rates_are_bounded_from_those_ten_times_higher(table, maps_alone):
    for level in range(table.first_level, 4):
        *_, last = measured = [row for row in table.rates if row.level == level and row.is_measured]
        if sum(row.rate > 10 * last.rate for row in measured) >= 2:
            hidden = {
                row for row in table.rates if row.level == level and row.rate < 10 * last.rate
            }
            gate = hiding(table, hidden.__contains__).gate_rate(last.squeezing_db, level)
            assert gate.extrapolated and last.low <= gate.high
            assert gate.high / gate.low < (WIDEST_RANGE if level else 5)


def test_each_rate_says_how_it_was_found(tmp_path):
    table = read_calibration().table(USUAL)
    methods = [table.gate_rate(db, 2).method for db in (10, 12.1, 17)]
    assert methods == ["sampled", "split", "mapped"]
    rate, low, high, extrapolated = gate = gm.calibrated_noise(USUAL, 12, 1).gate
    assert low < rate < high and not extrapolated and str(gate).endswith("split")
    read_calibration().save(tmp_path / "tables.json")
    stored = json.loads((tmp_path / "tables.json").read_text())["tables"]
    assert {row[-1] for one in stored for row in one["points"]["resource"]} == {"sampled", "split"}


def test_calibrated_noise_puts_the_gate_rate_on_each_site():
    noise = gm.calibrated_noise("practical", np.float32(10), np.int64(1), magic_ratio=3)
    p = read_calibration().table("practical").gate_rate(10, 1).rate
    assert isinstance(noise, gm.LogicalNoise) and not noise.extrapolated
    assert (noise.vertex, noise.edge, noise.magic_vertex) == (p, p, 3 * p)
    assert noise.hyperedge == pytest.approx(1 - (1 - p) ** 12 * (1 - 3 * p) ** 4)
    assert noise.magic is None and "assumed" in str(noise)


def test_calibrated_noise_takes_the_measured_magic_and_ccz_rates():
    table, noise = read_calibration().table("practical"), gm.calibrated_noise("practical", 10, 2)
    magic, ccz = (
        next(row.rate for row in rows if row[:2] == (2, 10))
        for rows in (table.magic_rates, table.ccz_rates)
    )
    assert (noise.magic_vertex, noise.hyperedge) == pytest.approx((magic, ccz))
    assert noise.magic_ratio == pytest.approx(magic / noise.vertex) and not noise.extrapolated


def test_a_measured_ccz_state_fails_about_as_often_as_its_parts():
    """Levels with no measured CCZ state rest on this."""
    table = read_calibration().table("practical")
    rows = [row for row in table.ccz_rates if row.level > 1 and row.is_measured and row.rate < 0.2]
    assert len(rows) > 2
    for level, db, *_, rate, _, _ in rows:
        gate, magic = (table.gate_rate(db, level, test).rate for test in ("resource", "magic"))
        assert 1 / 2 < rate / (12 * gate + 4 * magic) < 2


def test_tables_with_no_magic_states_say_what_they_assume():
    found = gm.estimate(gm.ResourceState(3, 1), 10, 0.5, level=1, calibration=SAMPLE)
    assert found.noise.magic_ratio == 10 and found.to_dict()["magic_assumed"]
    assert "hold no magic states" in " ".join(found.notes)


def test_a_run_takes_the_protocol_and_warns_of_extrapolation():
    assert NoiseOptions(10, 1, protocol="lean").choose().noise == gm.calibrated_noise(
        PROTOCOLS["lean"], 10, 1
    )
    assert NoiseOptions(11, 1, protocol="practical, l0=0").choose().noise.vertex > 10 * (
        NoiseOptions(11, 1, protocol="practical,l0=4").choose().noise.vertex
    )
    pattern = gm.compile_pattern(gm.Circuit(1))
    with pytest.warns(ExtrapolationWarning, match="extrapolated"):
        samples, model = NoiseOptions(14, 3, protocol="practical").run(pattern, RunOptions(), 1)
    assert samples.noise.extrapolated and model.endswith("some extrapolated")
    with pytest.raises(gm.GKPMBQCError, match="feed-forward"):
        NoiseOptions(10, 1, protocol="lean", feed_forward=False).choose()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("practical", 8.9, 1), "outside the tables .* 9 to 20 dB"),
        (("practical", 20.1, 1), "outside the tables"),
        (("practical", math.nan, 1), "finite"),
        (("practical", 12, 7), "at most 6"),
        (("practical,l0=0", 9, 3), r"calibrated from \d"),
        (("best", 12, 1), "no calibration table .* practical"),
        ((PROTOCOLS["lean"].replace(margin=0.4), 12, 1), "no calibration table"),
    ],
)
def test_what_the_tables_do_not_cover_is_refused(arguments, message):
    with pytest.raises(gm.GKPMBQCError, match=message):
        gm.calibrated_noise(*arguments)


def test_a_threshold_is_named_for_the_protocol_that_it_was_measured_on():
    shared = gm.estimate(gm.ResourceState(3, 1), 12, protocol=USUAL)
    assert "Threshold of practical" in shared.explain()
    table = changed(read_calibration().table(USUAL), threshold=Threshold(10, 10.5))
    alone = Calibration((table,), 1, MODEL_VERSION)
    own = gm.estimate(gm.ResourceState(3, 1), 12, protocol=USUAL, calibration=alone)
    assert own.threshold_of == USUAL and "Threshold of" not in own.explain()
    with pytest.raises(gm.GKPMBQCError, match=f"threshold of the {USUAL} protocol"):
        gm.estimate(gm.ResourceState(3, 1), 9, protocol=USUAL, calibration=alone)


def test_two_levels_that_give_random_answers_are_below_the_threshold(tmp_path):
    """The higher one then fails less often by chance, for about half of all seeds."""
    for seed in range(4):
        runs = SweepRuns(as_architecture(USUAL), tmp_path / str(seed), gm.Machine(), 0.1, 3, seed)
        runs.folder.mkdir()
        with kept_workers(1):
            assert verdict(runs, "gate", 3) is Verdict.HURT


@pytest.mark.parametrize(("workers", "message"), [(0, "1 or more"), (1025, "at most 1,024")])
def test_bad_workers_are_refused_before_a_folder_is_made(tmp_path, monkeypatch, workers, message):
    monkeypatch.setattr("loky.ProcessPoolExecutor", lambda *_, **__: pytest.fail("It started."))
    with pytest.raises(gm.GKPMBQCError, match=message):
        calibrate(tmp_path / "runs", workers=workers)
    assert not list(tmp_path.iterdir())


def test_small_tables_are_made_saved_and_used(tmp_path, monkeypatch):
    plan = plans.PRESET_PLANS["practical"]._replace(variants=("l0=1",), steps_db=(1, 1, 0.5))
    monkeypatch.setitem(plans.PRESET_PLANS, "practical", plan)
    steps = []
    made = calibrate(
        tmp_path / "runs",
        "practical",
        effort=0.06,
        top_level=2,
        workers=1,
        progress=lambda *step: steps.append(step),
    )
    made.save(tmp_path / "tables.json")
    assert read_calibration(tmp_path / "tables.json") == made and steps[-1] == (2, 2)
    done = [done for done, _ in steps]
    assert done == sorted(done) and np.diff(done).max() < 0.35
    mine, shipped = (
        gm.estimate(
            gm.ResourceState(3, 1), 10.5, 0.1, "practical,l0=4", level=1, calibration=tables
        )
        for tables in (tmp_path / "tables.json", None)
    )
    assert mine.log10_states == pytest.approx(shipped.log10_states, abs=0.02)
    assert mine.failure_low < shipped.failure_high and shipped.failure_low < mine.failure_high
    assert mine.threshold.low < shipped.threshold.high


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_stored_sample_still_reads(tmp_path, encoding):
    path = tmp_path / "tables.json"
    path.write_text(SAMPLE.read_text(), encoding, newline="\r\n")
    table = read_calibration(path).table("practical")
    assert table.gate_rate(10, 1).rate == pytest.approx(0.01633)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda content: content.update(version=4), "version 4"),
        (lambda content: content.update(version="2"), "version must be a whole number"),
        (lambda content: content.update(tables=[]), "empty"),
        (lambda content: content["tables"][0].update(hardwear={}), "Unknown key 'hardwear'"),
        (lambda content: content["tables"][0].update(threshold=[10, 9]), "upper end"),
        (lambda content: content["tables"][0]["costs"][0].__setitem__(2, None), "A cost"),
        (lambda content: content.update(format="other"), "does not hold"),
        (lambda content: content.pop("tables"), "lacks 'tables'"),
        (lambda content: content["tables"][0].update(rates=[]), "too few"),
        (lambda content: content["tables"][0].update(costs=[]), "does not hold"),
        (lambda content: content["tables"][0]["rates"][0].__setitem__(3, 10**9), "failures"),
    ],
)
def test_damaged_tables_are_refused(tmp_path, change, message):
    content = json.loads(SAMPLE.read_text())
    change(content)
    (tmp_path / "tables.json").write_text(json.dumps(content))
    with pytest.raises(gm.GKPMBQCError, match=message):
        read_calibration(tmp_path / "tables.json")


def test_the_order_of_a_files_keys_does_not_matter(tmp_path):
    sample = SAMPLE.with_name("calibration-v3.json")
    (tmp_path / "a.json").write_text(json.dumps(json.loads(sample.read_text()), sort_keys=True))
    (table,), (expected,) = (read_calibration(f).tables for f in (tmp_path / "a.json", sample))
    assert (table.tests, table.rates) == (expected.tests, expected.rates)
    assert table.gate_rate(12, 2, "magic") == expected.gate_rate(12, 2, "magic")
