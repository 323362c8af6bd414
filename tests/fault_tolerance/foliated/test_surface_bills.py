"""The surface code's tables, the rates that follow from them, and its bills."""

import math
from dataclasses import dataclass

import numpy as np
import pytest

import gkp_mbqc as gm
from gkp_mbqc.fault_tolerance.curves import End
from gkp_mbqc.fault_tolerance.foliated import Foliated
from gkp_mbqc.fault_tolerance.foliated.layouts import ActiveVolume, IdleQubitsPay
from gkp_mbqc.fault_tolerance.foliated.model import block_states
from gkp_mbqc.fault_tolerance.foliated.noise import SpiderNoise
from gkp_mbqc.fault_tolerance.job import LogicalCounts
from gkp_mbqc.fault_tolerance.results import FailureRate
from gkp_mbqc.machine.fibre import fibre_loss
from gkp_mbqc.machine.squeezing import variance_to_db
from gkp_mbqc.studies import calibrate, read_calibration

RSA = gm.Workload(qubits=1400, toffolis=6.5e9, cnots=6.5e10)
LAYOUTS = ("surface", "surface_active")


def rate_of(distance, db, machine=None, protocol="surface"):
    model = read_calibration().table(protocol).model
    return model.site_rates(distance, db, (machine or gm.Machine()).optics).gate.first()


def known_rate(distance, db):
    """A law that drifts as the real one does, with a threshold near 9.75 dB."""
    fall = 0.2 * (10 ** (db / 10) - 10**0.975)
    return 0.1 * (distance / 8) ** min(abs(fall) * 5, 1.5) * math.exp(-fall * distance)


@dataclass
class KnownRuns:
    machine = gm.Machine()
    effort = 1

    def sample(self, test, db, populations, repeats, **_):
        return {size: self._measured(size, db, 1000) for size in populations}

    def split(self, test, dbs, size, population, chains):
        return {db: self._measured(size, db, 0) for db in dbs}

    def report(self, share_done):
        pass

    def _measured(self, size, db, failures):
        rate = known_rate(size, db)
        return FailureRate(failures, 10_000, rate / 1.05, rate * 1.05, 1, estimate=rate)


def test_the_tables_end_by_their_own_rule_and_give_back_a_known_law():
    measured = Foliated().measure(KnownRuns(), None)
    largest = {point.squeezing_db: point.level for point in measured.points["gate"]}
    assert (largest[12], largest[16], largest[20]) == (25, 11, 9)
    model = Foliated().extend(measured, [])
    for distance, db, how in [
        (9, 12, "measured"),
        (13, 12, "interpolated"),
        (9, 13.4, "interpolated"),
        (61, 12.2, "extrapolated from distances up to 25"),
    ]:
        rate = model.site_rates(distance, db, gm.Machine()).gate.first()
        assert rate.low < known_rate(distance, db) < rate.high
        assert rate.rate == pytest.approx(known_rate(distance, db), rel=0.03, abs=0)
        assert rate.extrapolated == how.startswith("extrapolated")
        assert f"Its rate is {how}" in model.notes(distance, db, gm.Machine(), ())[0]


def test_shipped_rates_fall_with_the_squeezing_and_hold_a_new_run():
    table = read_calibration().table("surface")
    assert 9.5 <= table.threshold.low < table.threshold.high <= 10
    for curve in table.fine_curves["gate"]:
        assert (np.diff(curve.rates, axis=0) >= 0).all() and curve.covered.all()
        assert (np.diff(np.log(curve.rates), axis=1) < 1e-9).all()
    lossy = gm.Machine(gate_loss=0.002, detector_loss=0.005, wait_loss=0.01, phase_noise=0.008)
    options = {"distances": 7, "rare": True, "population": 500, "seed": 3, "workers": 1}
    (point,) = gm.threshold_sweep("surface", 15, machine=lossy, **options).points
    assert rate_of(7, 15, lossy).rate == pytest.approx(point.rate, rel=0.25, abs=0)
    with pytest.raises(gm.GKPMBQCError, match="no distance 4"):
        table.gate_rate(12, 4)


def test_a_machine_counts_as_the_variance_that_its_sweeps_have():
    machine = gm.read_machine("target").replace(wait_loss=0.004, phase_noise=0.005)
    same_db = float(variance_to_db(SpiderNoise.of(machine, 14, 4).p))
    assert rate_of(11, 14, machine)[:3] == pytest.approx(rate_of(11, same_db)[:3], rel=1e-6, abs=0)


def test_only_active_volume_pays_for_switches_and_its_range_carries_their_number():
    machine = gm.Machine(switch_loss=0.004)
    assert rate_of(9, 13, machine) == rate_of(9, 13)
    active = rate_of(9, 13, machine, "surface_active")
    for end, stages in (("low", 1), ("rate", 2), ("high", 4)):
        same = rate_of(9, 13, gm.Machine(detector_loss=1 - 0.996**stages))
        assert getattr(active, end) == pytest.approx(getattr(same, end), rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("protocol", "blocks", "most"),
    [("surface", 1526 * 2.5, 3016 * 4), ("surface_active", 2 * 62, 2 * 157)],
)
def test_the_bill_is_the_least_distance_that_is_enough_for_the_most_blocks(protocol, blocks, most):
    found = gm.estimate(RSA, 12, protocol=protocol)
    distance, toffolis = found.level, RSA.toffolis
    assert block_states(5) == Foliated().block(5).num_states
    # With its seams, a tile is d by d cells of the lattice. A cell has six nodes in each round.
    assert 10**found.log10_states == pytest.approx(toffolis * blocks * 4 * 6 * distance**3, 1e-3)
    assert found.failure == pytest.approx(toffolis * blocks * rate_of(distance, 12).rate, 1e-3)
    assert found.failure_high == pytest.approx(toffolis * most * rate_of(distance, 12).high, 1e-3)
    assert found.failure_high <= 0.01 < toffolis * most * rate_of(distance - 2, 12).high
    assert found.log10_states_high - found.log10_states == pytest.approx(
        math.log10(most / blocks), 1e-3
    )
    assert 0 < found.log10_states - found.log10_states_low < 1
    assert "Borrowed, not simulated" in "\n".join(str(found).splitlines()[:25])
    assert found.to_dict()["protocol"] == protocol


@pytest.mark.parametrize("protocol", LAYOUTS)
def test_a_mode_loses_light_for_half_a_round_and_decisions_take_their_time(protocol):
    found = gm.estimate(RSA, machine="target", protocol=protocol)
    tiles = {"surface": 1526, "surface_active": 2800}[protocol]
    half_round = tiles * 4 * 3 * found.level**2 / (found.sources * 1e9)
    assert not found.runtime.refreshes
    assert fibre_loss(half_round) == pytest.approx(found.machine.wait_loss, rel=0.1)
    assert found.seconds >= 2 * RSA.toffolis * 1e-6
    assert found.parts.switches == (found.sources if protocol == "surface_active" else 0)
    with pytest.raises(gm.GKPMBQCError, match="too few"):
        gm.estimate(RSA, machine="target", protocol=protocol, sources=100)


def test_the_sources_are_enough_for_the_waits_of_the_widest_layout():
    found = gm.estimate(RSA, machine="target", protocol="surface")
    tiles, steps = 3016, 4 * RSA.toffolis
    half_round = tiles * 4 * 3 * found.level**2 / (found.sources * 1e9)
    machine = gm.read_machine("target").replace(wait_loss=fibre_loss(half_round))
    failure = tiles * steps * rate_of(found.level, 14, machine).high
    assert found.failure_high == pytest.approx(failure, rel=0.01) and failure <= 0.01


def test_a_few_qubits_get_room_for_a_factory_and_the_low_end_needs_none():
    counts = LogicalCounts(qubits=3, toffolis=1, t_gates=0, cnots=0, rounds=2)
    assert [ActiveVolume().volume(counts, end).tiles for end in End] == [6, 70, 210]
    assert [IdleQubitsPay().volume(counts, end).tiles for end in End] == [6, 78, 222]
    assert ActiveVolume().volume(counts._replace(toffolis=0), End.HIGH).tiles == 6


def test_the_failure_lies_in_its_range_when_many_gates_run_at_once():
    wide = gm.Workload(qubits=1000, t_gates=1e6, depth=1000)
    found = gm.estimate(wide, machine="target", protocol="surface")
    assert found.failure_low <= found.failure <= found.failure_high <= 0.01


def test_slow_decisions_are_waited_out_in_rounds_that_are_billed():
    quick, slow = (
        gm.estimate(RSA, machine="far_future", protocol="surface_active", reaction_seconds=seconds)
        for seconds in (1e-8, 1e-4)
    )
    assert slow.runtime.refreshes and slow.log10_states > quick.log10_states + 1


@pytest.mark.parametrize("protocol", LAYOUTS)
def test_every_kind_of_gate_is_paid_for(protocol):
    def blocks(**counts):
        workload = gm.Workload(**{"qubits": 90, "toffolis": 1e4, "cnots": 0, **counts})
        return gm.estimate(workload, 13, protocol=protocol).budget["blocks"].sites

    for more in ({"toffolis": 2e4}, {"t_gates": 1e4}, {"rotations": 1e3}, {"cnots": 1e6}):
        assert blocks(**more) > 1.5 * blocks()
    assert blocks(depth=500) <= blocks()
    circuit = gm.Circuit(3)
    for _ in range(50):
        circuit.h(0)
        circuit.ccx(0, 1, 2)
        circuit.t(2)
        circuit.cx(2, 0)
    assert gm.estimate(circuit, 13, protocol=protocol).logical[:4] == (3, 50, 50, 50)


def test_a_machine_that_fails_is_told_why():
    with pytest.raises(gm.GKPMBQCError, match=r"Use at least 1[01]\.\d+ dB"):
        gm.estimate(RSA, 10.3, protocol="surface")
    with pytest.raises(gm.GKPMBQCError, match="below the threshold"):
        gm.estimate(RSA, 12, protocol="surface", hardware="detector=5%")


def test_what_has_no_honest_answer_is_refused_by_name(tmp_path):
    circuit = gm.Circuit(1)
    circuit.h(0)
    found = gm.estimate(circuit, 12, protocol="surface")
    for call, message in [
        (lambda: gm.calibrated_noise("surface", 12, 5), "surface cannot run a circuit"),
        (lambda: gm.SimulatedBlocks("surface_active", 12, 5), "surface_active cannot run"),
        (lambda: gm.sample(gm.compile_pattern(circuit), 1, found.noise), "cannot run a pattern"),
        (lambda: gm.estimate(RSA, 12, protocol="surface", magic_ratio=2), "magic_ratio"),
        (lambda: calibrate(tmp_path, "surface,min_legs=3", workers=1), "four legs"),
        (lambda: calibrate(tmp_path, "surface", machine="target", workers=1), "ideal machine"),
    ]:
        with pytest.raises(gm.GKPMBQCError, match=message):
            call()


def test_the_note_counts_the_blocks_that_are_billed():
    found = gm.estimate(gm.Workload(qubits=100, t_gates=1e6), 14, protocol="surface")
    (note,) = (note for note in found.notes if "the likeliest run has" in note)
    likeliest = float(note.split("the likeliest run has ")[1].split()[0])
    assert likeliest == pytest.approx(found.budget["blocks"].sites, rel=0.05)
