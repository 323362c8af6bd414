"""The fit to homodyne values: its figures, its intervals, and what it refuses."""

import math
import warnings

import numpy as np
import pytest

import gkp_mbqc as gm
from tests.combs import SQRT_PI, codeword, comb, plus

pytestmark = pytest.mark.filterwarnings("error::gkp_mbqc.machine.laboratory.LaboratoryWarning")


@pytest.fixture
def rng():
    return np.random.default_rng(5)


def holds(fit, db):
    """Within twice the interval, so that no seed is a lucky one."""
    return abs(fit.db - db) < fit.high_db - fit.low_db


def test_it_is_the_stabilizers_mean(rng):
    values = plus(rng, 3, 11, 200_000)
    fit = gm.fit_homodyne(values)
    for name, found in (("q", fit.q), ("p", fit.p)):
        size = abs(np.exp(2j * SQRT_PI * values[name]).mean())
        assert found.db == pytest.approx(-10 * math.log10(-math.log(size) / math.pi), abs=2e-3)
    assert fit.state == "+"
    assert gm.GKPSource.from_homodyne(**values) == gm.GKPSource(fit.q.db, fit.p.db)


@pytest.mark.parametrize(("db", "count"), [(0.5, 12_000), (6, 400), (15, 100)])
@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (0.9, 0.4)])
def test_the_interval_holds_95_times_in_100(rng, db, count, scale, offset):
    warnings.simplefilter("ignore", gm.LaboratoryWarning)
    held = 0
    for _ in range(200):
        fit = gm.fit_homodyne({k: scale * v + offset for k, v in plus(rng, db, db, count).items()})
        held += sum(each.low_db <= db <= each.high_db for each in (fit.q, fit.p))
    assert 367 <= held <= 395  # Three standard deviations below 380, and well short of all 400.


def test_a_pure_state_is_fitted_on_the_stated_lattice(rng):
    fit = gm.fit_homodyne({name: codeword(rng, "+", 11, name, 100_000) for name in "qp"})
    assert holds(fit.q, 11) and holds(fit.p, 11)
    assert fit.q.spacing == fit.p.spacing == SQRT_PI


def test_three_peaks_of_which_two_are_faint_are_a_comb(rng):
    fit = gm.fit_homodyne({name: codeword(rng, "+", 5, name, 50_000) for name in "qp"})
    assert fit.state == "+" and holds(fit.p, 5)


def test_a_zero_is_turned_into_a_plus(rng):
    values = plus(rng)
    with pytest.warns(gm.LaboratoryWarning, match="swapped"):
        fit = gm.fit_homodyne(q=values["p"], p=values["q"])
    assert fit.state == "0" and holds(fit.q, 10.5)
    assert fit.source == gm.GKPSource.from_homodyne(values)
    assert fit.to_dict()["q_db"] == fit.to_dict()["measured"]["p"]["db"]


@pytest.mark.parametrize("hbar", [2, 0.5, 1e-4, 1e6])
def test_the_units_do_not_matter_once_they_are_stated(rng, hbar):
    values = plus(rng)
    fit = gm.fit_homodyne({k: v * math.sqrt(hbar) for k, v in values.items()}, hbar=hbar)
    assert fit.q.db == pytest.approx(gm.fit_homodyne(values).q.db, abs=1e-3)


def test_a_qunaught_gives_its_widths_and_names_its_double(rng):
    values = {name: comb(rng, 11, 5000, math.sqrt(2 * math.pi)) for name in "qp"}
    fit = gm.fit_homodyne(values, qunaught=True)
    assert holds(fit.q, 11) and fit.state == "qunaught"
    assert "would fit a qubit with hbar = 2 too" in str(fit)


@pytest.mark.parametrize("db", [2, 12])
@pytest.mark.parametrize(
    ("q", "p", "stated", "said"),
    [
        (2**0.5, 8**0.5, {}, r"They fit a qubit with hbar = 2, [^;]*$"),
        (2**0.5, 2**0.5, {}, "a qubit with hbar = 2.*a qunaught with hbar = 1.*cannot tell"),
        (2, 2, {}, r"They fit a qunaught with hbar = 2, [^;]*$"),
        (1, 2, {"hbar": 2}, "They fit a qubit with hbar = 1"),
        (2**0.5, 8**0.5, {"qunaught": True}, "They fit a qubit with hbar = 2"),
        (0.5**0.5, 2**0.5, {}, "They fit a qubit with hbar = 0.5"),
        (30, 60, {}, r"No usual convention.*hbar = (89|90)\d would"),
        (1, 3, {}, "No square lattice"),
    ],
)
def test_another_convention_is_named_and_gives_no_number(rng, db, q, p, stated, said):
    values = {"q": q * comb(rng, db, 40_000), "p": p * comb(rng, db, 40_000)}
    with pytest.raises(gm.GKPMBQCError, match=said):
        gm.fit_homodyne(values, **stated)


def _after_loss(rng, values, loss):
    noise = math.sqrt(loss / 2)
    return {name: rng.normal(math.sqrt(1 - loss) * x, noise) for name, x in values.items()}


def test_loss_is_scaled_out_and_a_detectors_can_be_taken_off(rng):
    values = _after_loss(rng, plus(rng, 12, 12, 50_000), 0.1)
    with pytest.warns(gm.LaboratoryWarning, match=r"0\.94\d times.*A loss of 10%"):
        seen, before = (gm.fit_homodyne(values, detector_loss=loss) for loss in (None, "10%"))
    assert holds(seen.q, -10 * math.log10(10**-1.2 + 0.1 / 0.9))
    assert holds(before.q, 12) and holds(before.p, 12)
    with pytest.raises(gm.GKPMBQCError, match="loss alone"):
        gm.fit_homodyne(values, detector_loss=0.3)


def test_an_offset_is_found(rng):
    values = plus(rng)
    with pytest.warns(gm.LaboratoryWarning, match="in q is offset"):
        fit = gm.fit_homodyne(q=values["q"] - 0.5, p=values["p"])
    assert fit.q.offset == pytest.approx(-0.5, abs=0.01) and holds(fit.q, 12.5)


def test_a_detectors_zero_does_not_widen_the_peaks_of_opposite_phases(rng):
    values = plus(rng)
    signs = rng.choice([1, -1], 8000)
    phases = np.repeat([0, 90], 4000) + 180 * (signs < 0)
    read = signs * np.concatenate([values["q"], values["p"]]) + 0.2
    with pytest.warns(gm.LaboratoryWarning, match=r"read \+0\.(19|20?)\d? for zero"):
        fit = gm.fit_homodyne({"phase": phases, "value": read})
    assert holds(fit.q, 12.5) and holds(fit.p, 10.5)


def test_an_overflow_in_the_recording_is_counted_and_does_no_harm(rng):
    values = plus(rng)
    values["q"][7] = 9.9e37
    with pytest.warns(gm.LaboratoryWarning, match="1 lay far"):
        assert holds(gm.fit_homodyne(values).q, 12.5)


@pytest.mark.parametrize("count", [100, 3000, 100_000])
@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, n: rng.normal(0, 0.5**0.5, n),
        lambda rng, n: rng.normal(0, 0.2, n),
        lambda rng, n: rng.normal(0, 3, n).round(1),
        lambda rng, n: rng.normal(0, 2, n).clip(-3, 3),
        lambda rng, n: rng.normal(0, rng.choice([0.2, 2], n)),
        lambda rng, n: rng.uniform(-10, 10, n),
        lambda rng, n: rng.laplace(0, 0.6, n),
        lambda rng, n: np.zeros(n),
        lambda rng, n: SQRT_PI * rng.integers(-3, 4, n),
    ],
)
def test_values_with_no_comb_get_no_number(rng, draw, count):
    with pytest.raises(gm.GKPMBQCError, match="no comb"):
        gm.fit_homodyne(q=draw(rng, count), p=draw(rng, count))


def test_too_few_values_get_no_number(rng):
    with pytest.raises(gm.GKPMBQCError, match="too few values of q to show a comb: 30"):
        gm.fit_homodyne(plus(rng, count=30))
    with pytest.raises(gm.GKPMBQCError, match="too few"):
        gm.fit_homodyne(plus(rng, 12, 0.5, 300))


def test_a_trusted_lattice_needs_no_comb(rng):
    values = {name: rng.normal(0, 0.4, 20_000) for name in "qp"}
    assert holds(gm.fit_homodyne(values, trust_lattice=True).q, -10 * math.log10(0.32))


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"hbar": 0}, "hbar"),
        ({"qunaught": "no"}, "qunaught"),
        ({"detector_loss": 0.9}, "detector_loss"),
        ({"q": [1.0]}, "either"),
    ],
)
def test_bad_options_are_refused(rng, options, said):
    with pytest.raises(gm.GKPMBQCError, match=said):
        gm.fit_homodyne(plus(rng), **options)
