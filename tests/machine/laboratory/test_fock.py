"""A state in the Fock basis, made here from its definition and checked against plain matrices."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.special import comb, eval_hermite, gammaln

import gkp_mbqc as gm

pytestmark = pytest.mark.filterwarnings("error::gkp_mbqc.machine.laboratory.LaboratoryWarning")
from_state = gm.GKPSource.from_density_matrix


def ket(db, levels, spacing=math.pi**0.5):
    """exp(-e n) on an ideal comb, whose peaks then have the variance tanh(e) / 2."""
    n, x = np.arange(levels)[:, None], spacing * np.arange(-10, 11)
    log_norm = (n * math.log(2) + gammaln(n + 1)) / 2
    state = (eval_hermite(n, x) * np.exp(-(x**2) / 2 - log_norm)).sum(axis=1)
    state *= np.exp(-math.atanh(10 ** (-db / 10)) * n[:, 0])
    return state / np.linalg.norm(state)


def lowering(levels):
    return np.diag(np.sqrt(np.arange(1, levels)), 1)


@pytest.mark.parametrize(("db", "levels"), [(10, 50), (12, 90), (15, 150)])
def test_a_finite_energy_state_gives_its_known_squeezing(db, levels):
    state = ket(db, levels)
    for form in (state, state[:, None], np.outer(state, state).tolist()):
        source = from_state(form)
        # At 10 dB neighbouring peaks overlap enough to take 0.04 dB from q.
        assert (source.q_db, source.p_db) == pytest.approx((db, db), abs=0.05)


def test_the_figures_are_the_means_of_the_displacements():
    state, a = np.pad(ket(7, 50), (0, 150)), lowering(200)
    source = from_state(state)
    for db, quadrature in ((source.q_db, a + a.T), (source.p_db, 1j * (a.T - a))):
        size = abs(state @ expm(1j * math.sqrt(2 * math.pi) * quadrature) @ state)
        assert db == pytest.approx(-10 * math.log10(-math.log(size) / math.pi), abs=1e-6)


def test_noise_in_one_quadrature_shows_there_and_a_zero_is_turned():
    state, a = np.pad(ket(12, 80), (0, 20)), lowering(100)
    shifts, weights = np.polynomial.hermite_e.hermegauss(12)
    kicked = [expm(0.15j * shift * (a + a.T) / math.sqrt(2)) @ state for shift in shifts]
    matrix = sum(
        w * np.outer(k, k.conj()) for w, k in zip(weights / weights.sum(), kicked, strict=True)
    )
    source = from_state(matrix)
    wanted = (12, -10 * math.log10(10**-1.2 + 2 * 0.15**2))
    assert (source.q_db, source.p_db) == pytest.approx(wanted, abs=0.02)
    turn = 1j ** np.arange(100)
    with pytest.warns(gm.LaboratoryWarning, match="swapped"):
        turned = from_state(turn[:, None] * matrix * turn.conj())
    assert turned.q_db == pytest.approx(source.q_db)


def test_loss_is_scaled_out():
    state, n, matrix = ket(13, 100), np.arange(100), 0
    for lost in range(40):
        after = np.pad((np.sqrt(comb(n, lost) * 0.9 ** (n - lost) * 0.1**lost) * state), (0, lost))
        matrix = matrix + np.outer(after[lost:], after[lost:])
    with pytest.warns(gm.LaboratoryWarning, match="A loss of 10%"):
        source = from_state(matrix)
    assert source.q_db == pytest.approx(-10 * math.log10(10**-1.3 + 0.1 / 0.9), abs=0.03)
    assert from_state(matrix, trust_lattice=True).q_db < source.q_db - 0.5


def test_a_qunaught_must_be_named():
    state = ket(11, 80, math.sqrt(2 * math.pi))
    assert from_state(state, qunaught=True).q_db == pytest.approx(11, abs=0.02)
    with pytest.raises(gm.GKPMBQCError, match="qunaught=True"):
        from_state(state)
    with pytest.raises(gm.GKPMBQCError, match="qunaught=False"):
        from_state(ket(11, 80), qunaught=True)


@pytest.mark.parametrize("levels", range(20, 100, 7))
def test_a_cutoff_that_moves_the_figure_is_told(levels, recwarn):
    source = from_state(ket(13, levels))
    is_told = any("cutoff" in str(warning.message) for warning in recwarn)
    assert is_told or max(abs(source.q_db - 13), abs(source.p_db - 13)) < 0.1
    assert not (is_told and levels > 90)


def test_the_objects_of_other_libraries_are_taken_by_their_methods():
    state = ket(10, 60)
    qobj = {"full": lambda: state[:, None], "dims": [[60], [1]], "type": "ket", "shape": (60, 1)}
    likes = [qobj, {"dm": lambda: np.outer(state, state)}, {"fock_array": lambda: state}]
    for like in likes:
        assert from_state(SimpleNamespace(**like)).q_db == pytest.approx(from_state(state).q_db)
    for like in (qobj | {"dims": [[6, 10], [1, 1]]}, likes[1] | {"num_modes": 2}):
        with pytest.raises(gm.GKPMBQCError, match="2 modes"):
            from_state(SimpleNamespace(**like))


@pytest.mark.parametrize(
    ("state", "said"),
    [
        ("rho.npy", "ket or a density matrix"),
        (None, "ket or a density matrix"),
        ([[1, 0], [0]], "ket or a density matrix"),
        (np.ones((3, 4)), "shape"),
        (np.ones((2, 2, 2, 2)), "one mode"),
        ([1, np.nan], "finite"),
        (np.zeros(5), "norm is 0"),
        (np.eye(5), "trace is 5"),
        ([[0.5, 0.4], [0, 0.5]], "Hermitian"),
        (np.diag([1.2, -0.2]), "negative eigenvalue"),
        (np.eye(20)[0], "no GKP state"),
        (np.diag(0.5 ** np.arange(1, 41)), "no GKP state"),
        (np.zeros(5000), "5,000 Fock levels"),
    ],
)
def test_what_is_no_state_is_refused_by_name(state, said):
    with pytest.raises(gm.GKPMBQCError, match=said):
        from_state(state)
