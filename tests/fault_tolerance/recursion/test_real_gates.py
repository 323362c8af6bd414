"""Inline gates, phase noise and a wire's wait, against optics that is built here from scratch."""

import math

import numpy as np
import pytest

import gkp_mbqc as gm
from gkp_mbqc.fault_tolerance.protocols.stages.clifford import Writer
from gkp_mbqc.fault_tolerance.protocols.steps import Gate, Measure, Readout, Wait, p, q
from gkp_mbqc.fault_tolerance.recursion import simulate_recursion
from gkp_mbqc.fault_tolerance.recursion._batch import Batch
from gkp_mbqc.fault_tolerance.recursion._loss import Losses
from gkp_mbqc.fault_tolerance.recursion._schedule import Read
from gkp_mbqc.fault_tolerance.recursion._scheduler import Scheduler, schedule_of
from gkp_mbqc.fault_tolerance.recursion._setting import Setting
from gkp_mbqc.fault_tolerance.recursion.experiments import experiment_named
from gkp_mbqc.gkp import SQRT_PI, db_to_variance
from gkp_mbqc.gkp.kernels import decoder_scratch
from gkp_mbqc.machine.noise import ancilla_variance, phase_variance
from tests.fault_tolerance.recursion.support import PRACTICAL

GOLDEN = (1 + math.sqrt(5)) / 2
IDEAL = {  # On (q0, p0, q1, p1).
    "CZ": np.array([[1, 0, 0, 0], [0, 1, 1, 0], [0, 0, 1, 0], [1, 0, 0, 1]]),
    "CX": np.array([[1, 0, 0, 0], [0, 1, 0, -1], [1, 0, 1, 0], [0, 0, 0, 1]]),
    "S": np.array([[1, 0, 0, 0], [-1, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]),
}


class Optics:
    """Each quadrature in terms of those that came in.

    Modes 0 and 1 carry the signal, 2 and 3 are ancillas that are squeezed in q, and 4 and 5 are the
    vacua that lossy detectors let in.
    """

    def __init__(self, detector_loss=0.0):
        self.rows, self.detector_loss = np.eye(12), detector_loss

    def mix(self, first, second, angle):
        c, s = math.cos(angle), math.sin(angle)
        a, b = self.rows[first].copy(), self.rows[second].copy()
        self.rows[first], self.rows[second] = c * a + s * b, c * b - s * a

    def turn(self, mode, angle):
        self.mix(q(mode), p(mode), angle)

    def beam_splitter(self, first, second, angle):
        self.mix(q(first), q(second), angle)
        self.mix(p(first), p(second), angle)

    def squeeze(self, mode):
        """Shrink q by the golden ratio: tap the mode, read p of the tap, and displace p."""
        tap, vacuum, angle = mode + 2, mode + 4, math.acos(1 / GOLDEN)
        self.beam_splitter(mode, tap, angle)
        self.beam_splitter(tap, vacuum, math.asin(math.sqrt(self.detector_loss)))
        outcome = self.rows[p(tap)] / math.sqrt(1 - self.detector_loss)
        self.rows[p(mode)] -= math.tan(angle) * outcome

    def apply(self, name):
        angle = math.atan(1 / GOLDEN)
        if name == "S":
            self.turn(0, math.pi / 2 - angle)
            self.squeeze(0)
            self.turn(0, -angle)
            return self
        basis = math.pi / 2 if name == "CZ" else math.pi
        self.turn(1, -basis)
        self.beam_splitter(0, 1, math.pi / 2 - angle)
        self.turn(1, math.pi / 2)
        self.squeeze(0)
        self.squeeze(1)
        self.turn(1, -math.pi / 2)
        self.beam_splitter(0, 1, -angle)
        self.turn(1, basis)
        return self

    def noise(self, ancilla):
        """The covariance that the gate adds. The ancillas' p is as wide as it must be."""
        inputs = [0] * 4 + [ancilla, 1 / (4 * ancilla)] * 2 + [0.5] * 4
        return self.rows[:4] * inputs @ self.rows[:4].T


def known_and_drawn(gates, losses, steered=False):
    """The covariance of two fresh modes after some gates: the decoder's, and that of a sample."""
    protocol, shots = PRACTICAL, 200_000
    writer = Writer(protocol, 0)
    first, second, coin = writer.plus(), writer.plus(), writer.plus()
    writer.steps.append(Measure((Readout(q(coin)),)))
    for name in gates:
        wires = (first,) if name == "S" else (first, second)
        writer.steps.append(Gate(name, wires, q(coin) if steered else None))
    recipe, scheduler = writer.finish([[first], [second]]), Scheduler(protocol, 0, losses=losses)
    scheduler.follow(recipe.steps)
    schedule = scheduler.finish(recipe)
    known = [[np.sum(schedule.state.covariance[i].get(j, 0)) for j in range(4)] for i in range(4)]
    setting = Setting(protocol, 1e-4, decoder_scratch(0))
    batch = Batch(setting, recipe, shots, np.random.default_rng(1))
    batch.run(schedule.moves, None)
    return np.array(known), np.cov([batch.rows[row].shift[0] for row in range(4)]) / 1e-4


@pytest.mark.parametrize("name", IDEAL)
def test_a_gate_adds_the_noise_of_its_optical_circuit(name):
    optics, ideal = Optics().apply(name), IDEAL[name]
    assert optics.rows[:4, :4] == pytest.approx(ideal)
    known, drawn = known_and_drawn([name], Losses(ancilla=3))
    assert known == pytest.approx(ideal @ ideal.T + optics.noise(3))
    assert drawn == pytest.approx(known, abs=0.03)


def test_gates_in_a_row_pass_on_each_others_noise_and_loss():
    gates, expected = ["CZ", "S", "CX", "CZ"], np.eye(4)
    for name in gates:
        expected = IDEAL[name] @ expected @ IDEAL[name].T + Optics().apply(name).noise(3)
        expected += 0 if name == "S" else 0.7 * np.eye(4)
    known, drawn = known_and_drawn(gates, Losses(gate=0.7, ancilla=3))
    assert known == pytest.approx(expected)
    scale = np.sqrt(np.outer(np.diag(known), np.diag(known)))
    assert drawn / scale == pytest.approx(known / scale, abs=0.01)


@pytest.mark.parametrize("name", ["S", "CZ"])
def test_a_conditional_gate_adds_its_noise_only_when_it_acts(name):
    acted = IDEAL[name] @ IDEAL[name].T + Optics().apply(name).noise(3)
    known, drawn = known_and_drawn([name], Losses(ancilla=3), steered=True)
    assert known == pytest.approx((np.eye(4) + acted) / 2)
    assert drawn == pytest.approx(known, abs=0.03)


def test_a_gates_own_detectors_are_worth_the_gate_loss_that_the_manual_gives():
    added = Optics(detector_loss=0.01).apply("CZ").noise(1) - Optics().apply("CZ").noise(1)
    assert np.diag(added).mean() == pytest.approx(0.004, rel=0.03)


@pytest.mark.parametrize(("ancilla_db", "rates"), [(15, (0.0039, 0.0022)), (12, (0.011, 0.024))])
def test_the_gate_test_matches_an_independent_simulation(ancilla_db, rates):
    """Its rates at 12 dB have a standard error of about 15%, and ours one of up to 8%."""
    machine = gm.Machine(ancilla_squeezing_db=ancilla_db)
    results = simulate_recursion("practical", 12, [0, 1], 500_000, 1, machine=machine)
    assert [result.rate for result in results] == pytest.approx(rates, rel=0.35)


def test_the_tracked_model_agrees_with_the_exact_one():
    machine = gm.Machine(ancilla_squeezing_db=13, gate_loss=0.002, phase_noise=0.01)
    exact, tracked = (
        simulate_recursion(f"practical,model={model}", 12, [0], 200_000, 1, machine=machine)[0]
        for model in ("exact", "tracked")
    )
    assert exact.failures > 1500
    assert abs(exact.failures - tracked.failures) < 4 * math.sqrt(2 * exact.failures)


@pytest.mark.parametrize("protocol", ["paper", "paper,model=variances", "lean"])
def test_real_gates_reach_the_protocols_that_detect_errors(protocol):
    perfect, real = (
        simulate_recursion(protocol, 11, [0], 20_000, 1, machine={"ancilla_squeezing_db": db})[0]
        for db in (None, 11)
    )
    assert real.failures > 2 * perfect.failures > 0


def homodyne_of_a_dephased_state(squeezing_db, phase_noise):
    """The density in q of a GKP |0> that is turned by a Gaussian angle, from its photon numbers."""
    x, photons = np.arange(-8000, 8001) * SQRT_PI / 400, np.arange(500)
    hermite = np.zeros((len(photons), len(x)))
    hermite[0] = np.exp(-(x**2) / 2) / math.pi**0.25
    for n in photons[1:]:
        hermite[n] = math.sqrt(2 / n) * x * hermite[n - 1] - math.sqrt(1 - 1 / n) * hermite[n - 2]
    damping = math.atanh(2 * db_to_variance(squeezing_db))
    amplitudes = hermite[:, ::800].sum(axis=1) * np.exp(-damping * photons)
    angles, weights = np.polynomial.hermite_e.hermegauss(40)
    turned = amplitudes * np.exp(1j * np.outer(phase_noise * angles, photons))
    density = weights @ ((turned.real @ hermite) ** 2 + (turned.imag @ hermite) ** 2)
    return x, density / density.sum()


def test_phase_noise_displaces_a_source_as_it_does_in_photon_numbers():
    squeezing_db, phase_noise = 14, 0.04
    x, density = homodyne_of_a_dephased_state(squeezing_db, phase_noise)
    offsets = (x + SQRT_PI) % (2 * SQRT_PI) - SQRT_PI
    added = (density - homodyne_of_a_dephased_state(squeezing_db, 0)[1]) @ offsets**2
    assert added == pytest.approx(phase_variance(phase_noise, squeezing_db), rel=0.01)
    setting = Setting.of(PRACTICAL, squeezing_db, gm.Machine(phase_noise=phase_noise), 0)
    writer, scheduler = Writer(PRACTICAL, 0), Scheduler(PRACTICAL, 0, losses=setting.losses)
    wire = writer.plus()
    scheduler.follow(writer.steps)
    batch = Batch(setting, writer.finish([]), 2_000_000, np.random.default_rng(1))
    batch.run(scheduler.moves, None)
    for row in (q(wire), p(wire)):
        shifts = batch.rows[row].shift
        assert shifts.var() == pytest.approx(density @ offsets**2, rel=0.01)
        assert shifts.var() == pytest.approx(setting.variance, rel=0.01)
        for distance in (0.3, 0.6, SQRT_PI / 2):
            far = density @ (abs(offsets) > distance)
            assert (abs(shifts) > distance).mean() == pytest.approx(far, rel=0.08)
    gaussian = math.erfc(SQRT_PI / 2 / math.sqrt(2 * setting.variance))
    assert far > 50 * gaussian


def test_phase_noise_widens_a_squeezed_ancilla_as_a_mean_over_rotations_does():
    machine, squeezed = gm.Machine(phase_noise=0.02, ancilla_squeezing_db=20), db_to_variance(20)
    angles = np.random.default_rng(1).normal(0, 0.02, 200_000)
    turned = squeezed * np.cos(angles) ** 2 + np.sin(angles) ** 2 / (4 * squeezed)
    assert ancilla_variance(machine) == pytest.approx(turned.mean(), rel=0.01)


@pytest.mark.parametrize("edges", ["gadget", "direct"])
@pytest.mark.parametrize("test", ["resource", "toffoli"])
def test_every_vertex_waits_once(test, edges):
    protocol = PRACTICAL.replace(edges=edges, conditioning=False, feed_forward=False)
    product = experiment_named(test).at(0)
    prompt, slow = (schedule_of(protocol, product, Losses(wait=wait)) for wait in (0, 1))
    waits = [step.wire for step in slow.recipe.steps if isinstance(step, Wait)]
    assert len(set(waits)) == len(waits) == len(slow.recipe.checks)
    before, after = (
        {move.row: move.variance[0] for move in schedule.moves if isinstance(move, Read)}
        for schedule in (prompt, slow)
    )
    for wire in waits:
        assert all(after[row] >= before[row] + 1 for row in (q(wire), p(wire)) if row in after)


def test_a_wait_is_amplified_like_any_other_loss():
    machine = gm.Machine(wait_loss=0.2, amplify="after")
    assert Losses.of(machine, 12).wait * db_to_variance(12) == pytest.approx(0.25)


def test_a_machine_with_only_loss_gives_the_numbers_of_its_hardware():
    hardware = gm.Hardware(0.002, 0.002, 0.002, 0.002, 0.01)
    machine = gm.Machine(bank="unlimited", squeezing_db=30, **hardware.to_dict())

    def run(**options):
        return simulate_recursion("practical", 11, [0, 1], 2000, 1, **options)

    assert run(machine=machine) == run(hardware=hardware) != run(machine="ideal") == run()
    # With a clock, a run would also count the wait of its wires.
    blocks = gm.SimulatedBlocks("practical", 11, 1, machine=machine.replace(clock_hz=None))
    assert blocks == gm.SimulatedBlocks("practical", 11, 1, hardware)
