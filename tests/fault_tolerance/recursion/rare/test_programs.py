"""A compiled stage does what `Batch` does with the same numbers and inputs."""

import math

import numpy as np
import pytest

from gkp_mbqc.fault_tolerance.protocols.protocol import get_protocol
from gkp_mbqc.fault_tolerance.recursion import _batch
from gkp_mbqc.fault_tolerance.recursion._batch import Batch
from gkp_mbqc.fault_tolerance.recursion._loss import NO_LOSSES, Losses
from gkp_mbqc.fault_tolerance.recursion._noise import Noise
from gkp_mbqc.fault_tolerance.recursion._setting import Setting
from gkp_mbqc.fault_tolerance.recursion.experiments import experiment_named
from gkp_mbqc.fault_tolerance.recursion.rare._block_store import BlockStore, uniform
from gkp_mbqc.fault_tolerance.recursion.rare._compiler import BROKEN, compile_test
from gkp_mbqc.fault_tolerance.recursion.rare._criterion import FailureCriterion
from gkp_mbqc.gkp import db_to_variance
from gkp_mbqc.gkp.kernels import decoder_scratch
from gkp_mbqc.machine import Machine
from gkp_mbqc.machine.noise import source_variance

TRIES = 200
LOSSES = Losses(gate=0.05, switch=0.1, delay=0.03, detector=0.2)
LAB = Machine(
    squeezing_db="q=12,p=11,spread=1,herald_probability=0.5,heralds=10,magic_fault=0.003",
    phase_noise=0.01,
)
REAL_SOURCE, REAL_SOURCE_DB = Losses.of(LAB, 11.5), -10 * math.log10(2 * source_variance(LAB, 11.5))
REAL_GATES = LOSSES._replace(wait=0.1, ancilla=0.3, phase=0.2)


class Replay(Batch):
    """A batch, and its generator, that take every random choice from a store's blocks."""

    def __init__(self, protocol, store, stage, blocks):
        setting = Setting(protocol, store.variance, decoder_scratch(3))
        super().__init__(setting, stage.schedule.recipe, len(blocks), store.rng, stage.bank)
        self._rng, self.store = self, store
        self.own = iter(store.arrays[stage].numbers[blocks].T[1 if stage.bank else 0 :])
        self.inputs = zip(stage.inputs, store.arrays[stage].inputs[blocks].T, strict=True)
        self.run(stage.schedule.moves, self.draw)

    def _normal(self, modes):
        return np.array([next(self.own) for _ in range(modes)])

    def _blur(self, move):
        noise = self._source(len(self.rows[move.row].shift))
        self.rows[move.row].shift += move.deviation * noise
        if move.partner is not None:
            self.rows[move.partner].shift += move.partner_deviation * noise

    def integers(self, low, high, size, dtype):
        return (next(self.own) > 0).astype(dtype) if np.isscalar(size) else np.zeros(size, dtype)

    def random(self, size):
        return uniform([*self.own][-1])

    def permutation(self, places):
        return places

    def draw(self, step):
        taken = [next(self.inputs) for _ in range(step.copies)]
        states = [self.store.arrays[stage].states[blocks] for stage, blocks in taken]
        noises = []
        for layout in taken[0][0].layout:
            noises.append(noise := Noise(None))
            for (name, level), place in layout.items():
                array = np.ascontiguousarray(np.hstack([state[:, place] for state in states]).T)
                if name == "shift":
                    noise.shift = array
                else:
                    getattr(noise, name)[level] = array.astype("u1" if name == "frames" else "f4")
        return noises


def compare_factory(protocol, store, stage, blocks, monkeypatch):
    """For each try, whether the two agree."""
    seen = {}

    def keep_all(passed, score, share):
        seen.update(passed=passed, score=score)
        return np.arange(len(passed))

    monkeypatch.setattr(_batch, "most_confident", keep_all)
    monkeypatch.setattr(_batch, "best_of_banks", keep_all)
    batch = Replay(protocol, store, stage, blocks)
    made = batch.select_outputs(stage.schedule)
    scores, states = store.evaluate(stage, blocks), store.arrays[stage].states[blocks]
    same = np.ones(len(blocks), bool)
    if seen["score"] is not None:
        same = np.isclose(scores, seen["score"], rtol=2e-3, atol=0) | ~seen["passed"]
    for noise, layout in zip(made, stage.layout, strict=True):
        fields = {("shift", 0): noise.shift}
        fields |= {("frames", level): array for level, array in noise.frames.items()}
        fields |= {("priors", level): array for level, array in noise.priors.items()}
        fields |= {("excess", row): array for row, array in noise.excess.items()}
        for key in fields.keys() | layout.keys():
            ours = states[:, layout[key]].T if key in layout else 0
            slack = 1e-36 if key[0] == "priors" else 1e-4
            same &= np.isclose(ours, fields.get(key, 0), rtol=2e-3, atol=slack).all(axis=0)
    discarded = ~seen["passed"] & (stage.bank is None)
    return ((scores < BROKEN) == seen["passed"]) & (same | discarded)


@pytest.mark.parametrize(
    ("label", "test", "level", "squeezing_db", "losses"),
    [
        ("practical", "ccz", 0, 8, NO_LOSSES),
        ("practical", "ccz", 2, 9.5, NO_LOSSES),
        ("practical", "gate", 1, 18, NO_LOSSES),
        ("practical,keep=0.5/1,flip_prior=0.01", "gate", 3, 10.5, NO_LOSSES),
        ("practical,edges=direct,encoder=chain,soft_priors=False", "resource", 1, 9, NO_LOSSES),
        ("practical,direct_levels=0,l0=1,keep=0.5", "magic", 2, 10.5, NO_LOSSES),
        ("practical,direct_levels=0,keep=0.5", "gate", 2, 10, NO_LOSSES),
        (
            "practical,sqec=True,saqec=True,max_adjustment=2,conditioning=False",
            "gate",
            1,
            10,
            NO_LOSSES,
        ),
        ("practical,encoder=chain,keep=0.5", "ccz", 1, 11, LOSSES),
        ("practical,direct_levels=1,keep=0.5", "gate", 2, 11.5, LOSSES),
        ("practical,encoder=chain,keep=0.5", "toffoli", 1, 12, REAL_GATES),
        ("practical,direct_levels=1,keep=0.8", "magic", 2, 13.5, REAL_GATES),
        ("practical,direct_levels=0,keep=0.8", "magic", 2, REAL_SOURCE_DB, REAL_SOURCE),
    ],
)
def test_every_stage_equals_the_batch(label, test, level, squeezing_db, losses, monkeypatch):
    protocol, experiment = get_protocol(label), experiment_named(test)
    top = compile_test(protocol, experiment.at(level), losses, 20 if losses.ancilla else None)
    store = BlockStore(top, np.random.default_rng(1))
    store.reset(float(db_to_variance(squeezing_db)))
    for stage in top.factories:
        blocks = store.draw_tries(stage, math.ceil(TRIES / stage.keep**0.5))
        # Rounding may tip a close decision, which changes all that follows in that try.
        agree = compare_factory(protocol, store, stage, blocks, monkeypatch)
        assert agree.mean() > 0.98, stage.product
        store.set_cut_and_pool(stage, blocks)
    shots = store.draw_tries(top, TRIES)
    store.evaluate(top, shots)
    batch, criterion = Replay(protocol, store, top, shots), FailureCriterion(experiment, top)
    wrong = np.concatenate([*batch.check_parities(), *batch.wrong.values()])
    same = (store.arrays[top].states[shots, : len(wrong)] == wrong.T).all(axis=1)
    tossed = np.concatenate(batch.faults).max(axis=0) > 0.4999  # No evidence either way.
    assert same[~tossed].mean() > 0.98
    assert wrong.any() or squeezing_db > 15
    if experiment.judge and not experiment.ideal:
        trials, failures = experiment.judge(batch, batch)
        failing = shots[criterion.fails(store, shots)]
        rate = criterion.rate_per_trial(store, failing, len(failing) / TRIES)
        assert rate == pytest.approx(failures / trials, rel=0.02)
