"""The decoders warn of outcomes on another lattice, and of no others."""

import math

import numpy as np
import pytest

from gkp_mbqc import LaboratoryWarning
from gkp_mbqc.gkp import aqec_decode, bin_outcomes
from tests.combs import SQRT_PI, codeword, comb

pytestmark = pytest.mark.filterwarnings("error::gkp_mbqc.machine.laboratory.LaboratoryWarning")


@pytest.fixture
def rng():
    return np.random.default_rng(8)


@pytest.mark.parametrize(("db", "count"), [(12, 100), (4, 5000)])
@pytest.mark.parametrize(
    ("scale", "offset", "said"),
    [
        (2**0.5, 0, "qubit with hbar = 2.*qunaught with hbar = 1"),
        (8**0.5, 0, "qubit with hbar = 2"),
        (0.5**0.5, 0, "qubit with hbar = 0.5"),
        (0.9, 0, "Undo any loss"),
        (7.4, 0, "Undo any loss or gain"),
        (1, 0.6, r"\+0\.[56]\d from the multiples"),
    ],
)
def test_another_lattice_is_named_and_still_binned(rng, db, count, scale, offset, said):
    outcomes = scale * comb(rng, db, count) + offset
    with pytest.warns(LaboratoryWarning, match=said) as caught:
        bits = bin_outcomes(outcomes).bits
    assert (bits == np.rint(outcomes / SQRT_PI) % 2).all()
    assert caught[0].filename == __file__


@pytest.mark.parametrize("state", ["0", "+"])
@pytest.mark.parametrize("db", [8, 10, 14])
def test_a_real_state_with_hbar_2_is_noticed(rng, state, db):
    outcomes = math.sqrt(2) * codeword(rng, state, db, "q", 7000).reshape(-1, 7)
    with pytest.warns(LaboratoryWarning, match="hbar = 2"):
        assert aqec_decode(outcomes, 0.1).bits.shape == (1000,)


@pytest.mark.parametrize("db", [-5, 0, 2, 4, 6, 10, 20, 40])
def test_right_outcomes_are_met_with_silence(rng, db, recwarn):
    for count in (1, 7, 50, 200, 5000):
        for _ in range(8):
            for steps, reach in ((1, 0), (1, 1), (1, 6), (2, 1), (3, 2)):
                bin_outcomes(comb(rng, db, count, steps * SQRT_PI, reach))
            bin_outcomes(comb(rng, db, count, reach=0) + SQRT_PI * rng.integers(0, 2, count))
    for state in ("0", "+", "pi/8"):
        bin_outcomes(codeword(rng, state, min(max(db, 1), 20), "q", 5000))
    assert not recwarn


def test_made_up_outcomes_are_met_with_silence(rng, recwarn):
    bin_outcomes(np.linspace(-5, 5, 1001))
    bin_outcomes(np.arange(500))
    bin_outcomes(np.tile(rng.normal(0, 1, 60), 100))
    bin_outcomes(np.full(100, 1e300))
    bin_outcomes(rng.normal(0, rng.choice([0.1, 3], 5000)))
    assert not recwarn
