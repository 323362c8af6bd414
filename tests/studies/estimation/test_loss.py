import json
import math
from functools import partial

import numpy as np
import pytest

import gkp_mbqc as gm
from gkp_mbqc.fault_tolerance.protocols.protocol import get_protocol
from gkp_mbqc.fault_tolerance.recursion import simulate_recursion
from gkp_mbqc.fault_tolerance.recursion._loss import Losses
from gkp_mbqc.fault_tolerance.recursion._schedule import Read
from gkp_mbqc.fault_tolerance.recursion._scheduler import schedule_of
from gkp_mbqc.fault_tolerance.recursion.experiments import experiment_named
from gkp_mbqc.fault_tolerance.seven_qubit import plans
from gkp_mbqc.fault_tolerance.seven_qubit.equivalent import TESTS, shipped_equivalence
from gkp_mbqc.fault_tolerance.seven_qubit.match_file import Case
from gkp_mbqc.fault_tolerance.seven_qubit.noise import Noise
from gkp_mbqc.fault_tolerance.seven_qubit.plans import USUAL_CHOICE as USUAL
from gkp_mbqc.gkp import db_to_variance, variance_to_db
from gkp_mbqc.machine.hardware import PARTS
from gkp_mbqc.studies import BelowThresholdError, equivalent_squeezing, tolerated_loss

pytestmark = pytest.mark.filterwarnings("ignore::gkp_mbqc.studies.ExtrapolationWarning")
RESOURCE = gm.ResourceState(30, 1000, "compact")
MIX = gm.Hardware(0.003, 0.001, 0.004, 0.002, 0.02)


@pytest.mark.parametrize("protocol", ["practical", "lean"])
def test_source_loss_is_a_lower_squeezing_and_no_loss_changes_nothing(protocol):
    lower = float(variance_to_db(db_to_variance(14) + 0.01))
    lossy = gm.estimate(RESOURCE, 14, protocol=protocol, hardware="source=1%")
    lossless = gm.estimate(RESOURCE, lower, protocol=protocol)
    for name in ("protocol", "level", "failure", "failure_high", "log10_states", "extrapolated"):
        assert getattr(lossy, name) == getattr(lossless, name)
    assert gm.estimate(RESOURCE, lower, protocol=protocol, hardware=gm.Hardware()) == lossless
    moved = variance_to_db(db_to_variance(lossless.threshold) - 0.01)
    assert lossy.threshold == pytest.approx(moved, abs=0.011)


@pytest.mark.parametrize(("test", "trials"), [("resource", 400_000), ("magic", 30_000)])
def test_the_range_holds_a_simulation_that_no_fit_has_seen(test, trials):
    noise = gm.calibrated_noise(USUAL, 12, 1, hardware=MIX)
    (result,) = simulate_recursion(USUAL, 12, [1], trials, 5, test=test, hardware=MIX)
    found, rate = (
        (noise.magic, result.rate) if test == "magic" else (noise.gate, result.rate * 39 / 96)
    )
    assert result.failures > 50
    assert found.low < rate < found.high < 10 * found.low


def test_rare_failures_follow_the_noisiest_readout():
    protocol, product = get_protocol(USUAL), experiment_named("resource").at(2)

    def noisiest(losses):
        moves = schedule_of(protocol, product, losses).moves
        return max(move.variance.mean() for move in moves if isinstance(move, Read))

    ratio = noisiest(Losses.of(MIX, 18)) / noisiest(Losses())
    found = equivalent_squeezing(MIX, protocol, 18, 2)
    assert found.low < variance_to_db(ratio * MIX.source_variance(18)) < found.high < found.low + 1


def test_more_loss_or_less_squeezing_never_raises_the_equivalent_squeezing():
    fit = shipped_equivalence()
    lines = [Noise.of(gm.Machine.with_hardware(MIX), np.linspace(20, 11, 40))]
    for part in PARTS:
        losses = np.geomspace(1e-5, 0.1 if part == "detector" else 0.01, 40)
        machines = [gm.Machine.with_hardware(MIX.replace(**{f"{part}_loss": v})) for v in losses]
        lines.append(Noise.joined([Noise.of(machine, 14) for machine in machines]))
    for protocol in fit.protocols:
        for test, level, noise in ((t, n, line) for t in TESTS for n in range(7) for line in lines):
            found = fit.variances(Case(protocol, test, level), noise)
            least, central, greatest = found.low, found.centre, found.high
            assert (
                (noise.source <= least).all()
                and (least <= central).all()
                and (central <= greatest).all()
            )
            assert (np.diff(np.log([central, greatest])) > -0.005).all()


def test_each_limit_of_a_budget_is_the_most_that_is_allowed():
    estimate = partial(gm.estimate, RESOURCE, 13, protocol=USUAL)
    others = gm.Hardware(detector_loss=0.02, amplify="after")
    budget = estimate(hardware=others, loss_budget=True).loss_budget
    assert budget["detector"].alone == budget["detector"].with_others
    assert min(budget, key=lambda part: budget[part].alone) == "gate"
    for part, limit in budget.items():
        for rest, loss in (
            (gm.Hardware(amplify="after"), limit.alone),
            (others, limit.with_others),
        ):
            found = estimate(hardware=rest.replace(**{f"{part}_loss": loss}))
            with pytest.raises(gm.GKPMBQCError):
                estimate(hardware=rest.replace(**{f"{part}_loss": 1.003 * loss}))
        assert (found.level, found.log10_states) == (limit.level, limit.log10_states)


def test_a_budget_says_how_much_loss_leaves_the_choice_as_it_is():
    estimate = partial(gm.estimate, gm.Workload(qubits=20, toffolis=1000), 13, protocol=USUAL)
    found = estimate(loss_budget=True)
    limit = found.loss_budget["detector"]
    inside, outside = (estimate(hardware={"detector": f * limit.same_choice}) for f in (1, 1.003))
    assert found.level == inside.level == outside.level - 1
    assert inside.log10_states == pytest.approx(found.log10_states, abs=0.05)
    assert limit.log10_states == estimate(hardware={"detector": limit.alone}).log10_states


def test_hardware_that_fails_gets_its_budget_and_its_worst_part():
    budget = partial(gm.estimate, RESOURCE, 13, protocol=USUAL, loss_budget=True)
    limits = budget().loss_budget
    found = budget(hardware={"gate": 1.2 * limits["gate"].alone, "detector": 0.02})
    assert not found.meets_target and "NOT MET" in str(found)
    assert found.advice[0].startswith("The worst part is the gate")
    assert found.loss_budget["gate"].alone == limits["gate"].alone
    assert 0 < found.loss_budget["gate"].with_others < limits["gate"].alone
    assert found.loss_budget["detector"].with_others == 0
    json.dumps(found.to_dict(), allow_nan=False)
    with pytest.raises(gm.GKPMBQCError, match=r"worst part is the source.* gate 0\.\d+%"):
        budget(hardware="source=60%,gate=0.1%")


def test_the_notes_say_what_was_not_simulated_with_loss():
    def notes(level):
        return " ".join(gm.estimate(RESOURCE, 14, level=level, hardware="gate=0.001").notes)

    assert "rates down to 1e-09" in notes(1) and "not weighed: practical,l0=0;" in notes(1)
    assert "not simulated with loss" in notes(6)
    with pytest.raises(gm.GKPMBQCError, match=r"level .* 4"):
        equivalent_squeezing(MIX, USUAL, 14, 5)


def test_the_threshold_in_loss_is_that_in_squeezing():
    variances = db_to_variance(gm.estimate(RESOURCE, 12).threshold[::-1])
    assert tolerated_loss("source", 12) == pytest.approx(variances - db_to_variance(12), rel=0.002)
    low, high = tolerated_loss("gate", 12)
    with pytest.raises(BelowThresholdError, match=r"12 dB is below .* with loss of gate") as caught:
        gm.estimate(RESOURCE, 12, hardware={"gate": 1.3 * high})
    assert caught.value.threshold.low > 12
    assert gm.estimate(RESOURCE, 16, hardware={"gate": low / 2}).threshold.high < 12
    assert tolerated_loss("gate", 9) == (0, 0)


def test_a_low_level_still_serves_past_the_threshold_of_the_switch():
    found = gm.estimate(gm.ResourceState(3, 1), 19, hardware="switch=10%")
    assert (found.level, found.threshold.low) == (0, math.inf)
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["threshold"]["high"] is None


def test_a_fibre_sets_the_delay_loss_from_the_reaction_time():
    found = gm.estimate(RESOURCE, 14, clock_hz=1e9, reaction_seconds=1e-7, fibre_db_per_km=0.2)
    assert found.hardware.delay_loss == pytest.approx(0.00094, rel=0.01)
    choice = {"protocol": found.protocol, "level": found.level}
    assert found.failure > gm.estimate(RESOURCE, 14, hardware=found.hardware, **choice).failure


def test_the_least_squeezing_rises_with_loss():
    least = gm.estimate(RESOURCE, hardware=MIX).squeezing_db
    assert least > gm.estimate(RESOURCE).squeezing_db + 1
    with pytest.raises(gm.GKPMBQCError):
        gm.estimate(RESOURCE, least - 0.01, hardware=MIX)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"hardware": "detector=50%"}, "below the threshold .* beyond the tables"),
        ({"hardware": "detector=50%", "squeezing_db": None}, "20 dB is below the threshold"),
        ({"hardware": "source=3%"}, "below the threshold .* loss of source 3%"),
        ({"hardware": "source=30%", "squeezing_db": None}, "beyond the tables"),
        ({"hardware": "gate=5%", "level": 2}, "below the threshold"),
        (
            {"hardware": "gate=0.001", "protocol": "lean"},
            "calibrate --protocol lean --loss gate=0.001",
        ),
        ({"loss_budget": True, "protocol": "lean"}, "not calibrated for lean"),
        ({"loss_budget": True, "squeezing_db": None}, "needs a squeezing"),
        ({"fibre_db_per_km": 0.2}, "reaction_seconds"),
    ],
)
def test_what_cannot_be_answered_is_refused(options, message):
    with pytest.raises(gm.GKPMBQCError, match=message):
        gm.estimate(RESOURCE, **{"squeezing_db": 12} | options)


def test_tables_that_are_measured_with_loss_answer_for_it_alone(tmp_path, monkeypatch):
    plan = plans.PRESET_PLANS["practical"]._replace(steps_db=(2, 1, 1))
    monkeypatch.setitem(plans.PRESET_PLANS, "practical", plan)
    monkeypatch.setattr(plans, "WHOLE_DB_COSTS_UP_TO", 10)
    fewer = {test: (first // 16, *rest) for test, (first, *rest) in plans.POPULATIONS.items()}
    monkeypatch.setattr(plans, "POPULATIONS", fewer)
    made = gm.studies.calibrate(tmp_path, USUAL, hardware=MIX, effort=0.04, top_level=2, workers=1)
    made.save(path := tmp_path / "tables.json")
    assert gm.studies.read_calibration(path) == made
    measured = gm.calibrated_noise(USUAL, 12, 1, calibration=path)
    fitted = gm.calibrated_noise(USUAL, 12, 1, hardware=MIX)
    assert (measured.hardware, measured.gate.extrapolated) == (MIX, False)
    assert measured.gate.low < fitted.gate.high and fitted.gate.low < measured.gate.high
    # Far past its points, a rate must not fall as it would with no loss.
    far = gm.estimate(RESOURCE, 20, protocol=USUAL, level=2, calibration=path).noise.gate
    assert far.high > gm.calibrated_noise(USUAL, 20, 2, hardware=MIX).gate.low
    for other in ("none", "gate=0.001"):
        with pytest.raises(gm.GKPMBQCError, match="were measured with loss of source"):
            gm.estimate(RESOURCE, 14, protocol=USUAL, calibration=path, hardware=other)


def test_the_tolerated_loss_takes_a_machine():
    lossy = gm.Machine(squeezing_db=13, detector_loss="1%")
    usual = tolerated_loss("gate", 13, "detector=1%")
    assert tolerated_loss("gate", machine=lossy) == usual
    assert (
        0 < tolerated_loss("gate", machine=lossy.replace(ancilla_squeezing_db=25)).low < usual.low
    )
    # A large bank, since a small one loses squeezing of its own.
    eight_stages = tolerated_loss("switch", machine=lossy.replace(bank=256))
    one_stage = tolerated_loss("switch", 13, "detector=1%")
    assert eight_stages == pytest.approx([loss / 8 for loss in one_stage], rel=0.05)
    with pytest.raises(gm.GKPMBQCError, match="needs a squeezing"):
        tolerated_loss("gate")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"machine": "target"}, "even with no loss.*ancilla.*--sensitivity"),
        ({"squeezing_db": 11, "failure": 1e-200}, "even with no loss.*no level"),
        ({"squeezing_db": 8, "machine": {"phase_noise": 0.01}}, "threshold.*--sensitivity"),
    ],
)
def test_a_loss_budget_says_when_there_is_no_room_for_loss(options, message):
    with pytest.raises(gm.GKPMBQCError, match=message) as caught:
        gm.estimate(wires=30, layers=100, loss_budget=True, **options)
    assert "--loss-budget" not in str(caught.value)
