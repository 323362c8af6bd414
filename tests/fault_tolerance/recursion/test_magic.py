"""Magic and CCZ states: against a plain state vector, and fault by fault."""

import numpy as np
import pytest

from gkp_mbqc.fault_tolerance.protocols.stages.clifford import plus
from gkp_mbqc.fault_tolerance.protocols.stages.magic import magic
from gkp_mbqc.fault_tolerance.protocols.steps import Product, p, q
from gkp_mbqc.fault_tolerance.recursion import TESTS, _batch, simulate_recursion
from gkp_mbqc.fault_tolerance.recursion._arithmetic import decode_words
from gkp_mbqc.fault_tolerance.recursion._batch import Batch
from gkp_mbqc.fault_tolerance.recursion._factories import Factories
from gkp_mbqc.fault_tolerance.recursion._fresh import FreshFactories
from gkp_mbqc.fault_tolerance.recursion._injection import settle
from gkp_mbqc.fault_tolerance.recursion._noise import Noise
from gkp_mbqc.fault_tolerance.recursion._schedule import Draw, Read
from gkp_mbqc.fault_tolerance.recursion._scheduler import schedule_of
from gkp_mbqc.fault_tolerance.recursion._setting import Setting
from gkp_mbqc.gkp.kernels import decoder_scratch
from tests.fault_tolerance.recursion import plain_factory
from tests.fault_tolerance.recursion.support import LEAN, PAPER, PRACTICAL, factories, make_pool

UNRANKED = PRACTICAL.replace(keep=1, soft_priors=False)


def assert_rate(hits, shots, plain, *, within):
    error = np.hypot(plain[1], np.sqrt(hits * (1 - hits / shots)) / shots)
    assert abs(hits / shots - plain[0]) < 4 * error < within * plain[0]


@pytest.mark.parametrize(
    ("squeezing_db", "flips", "ancilla_db"), [(11, 0, None), (40, 0.01, None), (13, 0, 14)]
)
def test_the_level_1_factory_agrees_with_a_plain_state_vector(squeezing_db, flips, ancilla_db):
    # At 40 dB an analog correction would spread a detector's flip differently in the two.
    protocol = UNRANKED.replace(conditioning=not flips, feed_forward=not flips)
    accepted, wrong = plain_factory.simulate(
        plain_factory.MAGIC,
        squeezing_db,
        30_000,
        1,
        conditioning=not flips,
        flips=flips,
        ancilla_db=ancilla_db,
    )
    machine = {"ancilla_squeezing_db": ancilla_db}
    (result,) = simulate_recursion(
        protocol, squeezing_db, [1], 100_000, 1, test="magic", readout_flips=flips, machine=machine
    )
    tries = result.shots / 10 ** result.log10_acceptance["magic"]
    assert_rate(result.shots, tries, accepted, within=0.03)
    assert_rate(result.failures, result.shots, wrong, within=0.25)


def test_the_ccz_state_agrees_with_a_plain_state_vector():
    _, wrong = plain_factory.simulate(plain_factory.CCZ, 10, 50_000, 1)
    (result,) = simulate_recursion(UNRANKED, 10, [0], 200_000, 1, test="ccz")
    assert_rate(result.failures, result.shots, wrong, within=0.05)


@pytest.mark.parametrize(
    "protocol", [UNRANKED, UNRANKED.replace(direct_levels=0)], ids=["chains", "patterns on G"]
)
def test_no_single_fault_leaves_a_wrong_magic_state(protocol):
    """Each readout is wrong in turn, and each quadrature of each input is flipped in turn."""
    schedule, turns = schedule_of(protocol, Product(magic, 2)), 8
    rows = [(move, row) for move in schedule.moves if isinstance(move, Draw) for row in move.rows]
    rows += [(move, move.row) for move in schedule.moves if isinstance(move, Read)]
    shots, rng = turns * len(rows), np.random.default_rng(1)

    def flips(move, row):
        return np.repeat([m is move and r == row for m, r in rows], turns).astype(np.uint8)[None]

    def misread(move, live, _):
        if isinstance(move, Read):
            live[move.row].flip(1, flips(move, move.row))

    def draw(move):
        return [Noise(np.zeros((7, shots), np.float32), {1: flips(move, r)}) for r in move.rows]

    setting = Setting(protocol, 1e-3, decoder_scratch(1), disturbances=(misread,))
    batch = Batch(setting, schedule.recipe, shots, rng)
    batch.run(schedule.moves, draw)
    batch._settle_t_gates(batch._events())
    (wires,) = schedule.recipe.outputs
    x, z = (decode_words(np.vstack([batch.rows[s(w)].frames[1] for w in wires]))[0] for s in (q, p))
    assert 0.2 < batch.alive.mean() < 0.8
    wrong = np.flatnonzero((x[0] | z[0]) & batch.alive) // turns
    assert not [rows[place] for place in wrong]


def test_doubtful_outputs_are_left_to_the_decoder(monkeypatch):
    """Two modes just past half a spacing look like a logical X, but AQEC corrects them."""

    def displaced(recipe, rows, events, rng):
        for wire in recipe.outputs[0][:2]:
            rows[q(wire)].shift[:] = 0.55 * np.sqrt(np.pi)
        return settle(recipe, rows, events, rng)

    monkeypatch.setattr(_batch, "settle", displaced)
    assert simulate_recursion(UNRANKED, 15, [1], 2000, 1, test="magic")[0].rate < 0.005


def test_ranking_pays_and_is_paid_for():
    loose, strict = (
        simulate_recursion(PRACTICAL.replace(magic_keep=share), 10.5, [1], 6000, 1, test="magic")[0]
        for share in (1, 0.1)
    )
    assert strict.rate < loose.rate / 8
    assert 10**strict.log10_states == pytest.approx((58 + 15) / 0.1, rel=0.01)


def distinct(pool):
    return np.unique(np.vstack([noise.shift for noise in pool]), axis=1).shape[1]


def test_no_pool_holds_copies_of_one_try(monkeypatch):
    fill, counts = Factories.fill, []

    def counted(self, product, size, rng):
        fill(self, product, size, rng)
        counts.append((distinct(self.pools[product]), self.size(product)))

    monkeypatch.setattr(Factories, "fill", counted)
    simulate_recursion("practical", 10, [1, 2], 2000, 1)
    make_pool(factories(PRACTICAL, 10), Product(magic, 2), 100, np.random.default_rng(1))
    assert len(counts) == 5 and all(found == size for found, size in counts)


def test_fresh_factories_hand_each_state_out_once():
    setting, product = factories(PRACTICAL, 10).setting, Product(plus, 1)
    made, rng = FreshFactories(setting, 1, {}, {product: 100}), np.random.default_rng(1)
    drawn = [made.draw(Draw(product, (0, 1), 1), 500, rng)[0].shift for _ in range(5)]
    assert np.unique(np.hstack(drawn), axis=1).shape[1] == 2500


@pytest.mark.parametrize("test", TESTS)
@pytest.mark.parametrize("protocol", [PAPER, LEAN, PRACTICAL], ids=lambda p: p.name)
def test_each_preset_runs_each_test(protocol, test):
    (noisy,) = simulate_recursion(protocol, 6, [0], 4000, 1, test=test)
    (quiet,) = simulate_recursion(protocol, 17, [1], 50, 1, test=test)
    assert noisy.failures > 20 and quiet.failures == 0 and quiet.shots >= 50
