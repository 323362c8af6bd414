import math
from fractions import Fraction

import numpy as np
import pytest

import gkp_mbqc as gm
from gkp_mbqc.fault_tolerance.protocols.banks import discards
from gkp_mbqc.fault_tolerance.protocols.protocol import get_protocol
from gkp_mbqc.fault_tolerance.protocols.stages.clifford import ancilla, block, plus
from gkp_mbqc.fault_tolerance.protocols.stages.magic import magic
from gkp_mbqc.fault_tolerance.protocols.stages.resource import ccz
from gkp_mbqc.fault_tolerance.protocols.steps import Gate, Measure, Product, Readout, Take, p, q
from gkp_mbqc.fault_tolerance.recursion import simulate_recursion
from gkp_mbqc.fault_tolerance.recursion._factories import Factories
from gkp_mbqc.fault_tolerance.recursion._loss import Losses
from gkp_mbqc.fault_tolerance.recursion._schedule import Read
from gkp_mbqc.fault_tolerance.recursion._scheduler import Scheduler, schedule_of
from gkp_mbqc.fault_tolerance.recursion._setting import Setting
from gkp_mbqc.fault_tolerance.recursion.experiments import experiment_named
from gkp_mbqc.gkp import SQRT_PI, db_to_variance, variance_to_db

PRACTICAL = get_protocol("practical")
EVERY_LOSS = gm.Hardware(0.002, 0.002, 0.002, 0.002, 0.01)


@pytest.mark.parametrize("protocol", ["practical", "lean"])
def test_source_loss_is_a_lower_squeezing_and_no_loss_changes_nothing(protocol):
    def run(squeezing_db, hardware):
        return simulate_recursion(protocol, squeezing_db, [0, 1], 2000, 1, hardware=hardware)

    lower = run(float(variance_to_db(db_to_variance(12) + 0.02)), None)
    assert lower[0].failures
    assert run(12, gm.Hardware(source_loss=0.02)) == lower
    assert run(9, gm.Hardware()) == run(9, None)


@pytest.mark.parametrize(
    ("loss", "rates"),
    [
        ("detector=5%", (0.012, 0.0028)),
        ("gate=0.8%", (0.0052, 0.005)),
        ("switch=3%", (5e-4, 12e-4)),
    ],
)
def test_the_gate_test_matches_an_independent_simulation(loss, rates):
    """Its rates at 12 dB are good to about 20%."""
    results = simulate_recursion("practical", 12, [0, 1], {0: 400_000, 1: 60_000}, 1, hardware=loss)
    assert [result.rate for result in results] == pytest.approx(rates, rel=0.3)


def test_a_bare_block_has_the_covariance_of_lossy_symplectic_gates():
    covariance = np.eye(8)
    for first, second in [(1, 2), (0, 1), (2, 3)]:
        cz = np.eye(8)
        cz[p(first), q(second)] = cz[p(second), q(first)] = 1
        covariance = cz @ covariance @ cz.T
        covariance += 0.3 * np.diag(np.isin(np.arange(8) // 2, (first, second)))
    found = schedule_of(PRACTICAL, Product(block, 0), Losses(0.3, 1, 1, 1)).state.covariance
    dense = [[float(np.sum(found[i].get(j, 0))) for j in range(8)] for i in range(8)]
    assert np.array(dense) == pytest.approx(covariance)


@pytest.mark.parametrize(
    "product", [Product(plus, 2), Product(block, 2), Product(magic, 1), Product(ccz, 1)]
)
@pytest.mark.parametrize("ancilla_db", [None, 28])
def test_the_decoder_knows_the_variance_of_the_displacements_that_are_drawn(product, ancilla_db):
    protocol = get_protocol("practical,keep=1,direct_levels=1")
    machine = gm.Machine.with_hardware(gm.Hardware(1e-4, 2e-4, 3e-4, 2e-4, 4e-4))
    machine = machine.replace(ancilla_squeezing_db=ancilla_db)
    factories = Factories(Setting.of(protocol, 35, machine, 2))
    rng = np.random.default_rng(1)
    for stage in (*factories.needed([product]), product):
        factories.fill(stage, 3000, rng)
    known = factories.schedule(product).state.covariance
    lossless = schedule_of(protocol, product).state.covariance
    for row, noise in enumerate(factories.pools[product]):
        shifts = noise.shift - np.rint(noise.shift / SQRT_PI) * SQRT_PI
        drawn = shifts.var() / factories.setting.variance
        assert drawn == pytest.approx(known[row][row].mean(), rel=0.05)
        assert drawn > 1.5 * lossless[row][row].mean()


def test_the_tracked_model_agrees_with_the_exact_one_under_loss():
    exact, tracked = (
        simulate_recursion(f"practical,model={model}", 11, [0], 200_000, 1, hardware=EVERY_LOSS)[0]
        for model in ("exact", "tracked")
    )
    assert exact.failures > 1500
    assert abs(exact.failures - tracked.failures) < 4 * math.sqrt(2 * exact.failures)


def test_only_factories_that_discard_have_a_switch():
    paper = get_protocol("paper")
    assert all(discards(PRACTICAL, Product(make, n)) for make in (plus, magic) for n in (1, 5))
    assert not any(discards(PRACTICAL, Product(make, 0)) for make in (plus, magic, block, ccz))
    assert not any(discards(PRACTICAL, Product(make, n)) for make in (block, ccz) for n in (2, 5))
    assert discards(paper, Product(block, 0))
    assert discards(paper, Product(ancilla, 4, Fraction(2)))
    assert not discards(paper, Product(block, 5))


def test_decisions_that_overlap_share_one_wait_and_idle_wires_wait_too():
    scheduler = Scheduler(PRACTICAL.replace(conditioning=False), 0, losses=Losses(delay=100))
    scheduler.follow([Take(Product(plus, 0), (wire,), 1) for wire in range(6)])
    scheduler.follow([Gate("CZ", pair) for pair in [(0, 1), (1, 2), (0, 3), (1, 4)]])
    for data, helper in [(0, 3), (1, 4)]:
        scheduler.follow([Measure((Readout(p(helper)),)), Gate("S", (data,), p(helper))])
    scheduler.follow([Gate("CZ", pair) for pair in [(0, 1), (1, 2), (2, 5)]])
    scheduler.follow([Measure((Readout(q(wire)),)) for wire in (0, 1, 2, 5)])
    variances = [float(move.variance[0]) for move in scheduler.moves if isinstance(move, Read)]
    assert variances[2:] == [101, 101, 101, 1]  # The last is made just in time.


@pytest.mark.parametrize("edges", ["gadget", "direct"])
def test_a_bare_resource_waits_for_its_adaptive_bases(edges):
    protocol, test = PRACTICAL.replace(edges=edges), experiment_named("resource").at(0)
    steps = schedule_of(protocol, test).recipe.steps
    assert sum(bool(step.waiting) for step in steps if isinstance(step, Measure)) == 1


@pytest.mark.parametrize(
    "part",
    [
        *({"hardware": {name: 0.1}} for name in ("source", "gate", "switch", "delay", "detector")),
        {"machine": {"wait_loss": 0.1}},
        {"machine": {"ancilla_squeezing_db": 8}},
        {"machine": {"phase_noise": 0.08}},
    ],
    ids=str,
)
def test_each_part_acts_on_simulated_blocks(part):
    circuit = gm.Circuit(3)
    circuit.ccx(0, 1, 2)
    pattern = gm.compile_pattern(circuit, "compact")
    ideal, real = (
        gm.sample(pattern, 100, gm.SimulatedBlocks("practical,keep=1", 16, 1, **options), 1).faults
        for options in ({}, part)
    )
    assert ideal.total == 0 < real.total


def test_splitting_under_loss_agrees_with_sampling():
    options = {"hardware": EVERY_LOSS, "seed": 1, "workers": 1}
    split = gm.threshold_sweep("practical", [13, 14], 0, rare=True, repeats=4, **options)
    sampled = gm.threshold_sweep("practical", [13, 14], 0, shots=1_500_000, **options)
    for ours, theirs in zip(split.points, sampled.points, strict=True):
        assert ours.method == "split"
        assert ours.rate == pytest.approx(theirs.rate, rel=0.25)


def test_loss_acts_on_the_survivors_of_detection():
    protocol = "lean,model=exact,margin=0.1"
    lossless, lossy = (
        simulate_recursion(protocol, 13, [1], 2000, 1, hardware=loss)[0]
        for loss in (None, EVERY_LOSS)
    )
    assert lossy.log10_acceptance["plus"] < 2 * lossless.log10_acceptance["plus"]
