"""The source that a state in the Fock basis describes."""

from __future__ import annotations

import math
import warnings
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc._checks import check_kind
from gkp_mbqc.errors import GKPMBQCError, LimitError
from gkp_mbqc.machine.laboratory._combs import Histogram, find_comb
from gkp_mbqc.machine.laboratory._conventions import Convention
from gkp_mbqc.machine.laboratory._lattice import SWAPPED_NOTE, lattice_cautions, measured_state
from gkp_mbqc.machine.laboratory._quadratures import Stabilizer, effective_variance
from gkp_mbqc.machine.source import GKPSource, LaboratoryWarning
from gkp_mbqc.machine.squeezing import variance_to_db

_Matrix: TypeAlias = NDArray[np.complex128]

MAX_LEVELS = 1024
_ROUNDING = 1e-3  # What a state may be off by, once it has been printed and read back.
_LEAST_TRACE = 0.9
_TRUSTED_DB = 0.1
_STEP = 0.025  # The grid resolves the product of any two of the levels, so sums on it are exact.
_AS_IF_MEASURED = 10**6  # A comb counts if this many values would show it.


def source_of_state(state: Any, qunaught: bool, trust_lattice: bool) -> GKPSource:
    """See `GKPSource.from_density_matrix`."""
    convention = Convention(1.0, check_kind("qunaught", qunaught, bool))
    matrix, missing = _density_matrix(state)
    histograms = _densities(matrix)
    if doubt := _cutoff_doubt(matrix, missing, histograms, convention):
        _warn(doubt)
    found = {} if trust_lattice else {name: find_comb(h) for name, h in histograms.items()}
    combs = {name: comb for name, comb in found.items() if comb}
    other = Convention(1.0, not qunaught)
    if len(combs) == 2 and not convention.fits(combs.values()) and other.fits(combs.values()):
        raise GKPMBQCError(
            f"The state's peaks are {combs['q'].period:.3g} apart in q and "
            f"{combs['p'].period:.3g} in p, which is the lattice of a "
            f"{'qubit' if qunaught else 'qunaught'}. Give qunaught={not qunaught}."
        )
    combs = {name: comb for name, comb in combs.items() if convention.steps(comb)}

    stabilizers = {}
    for name, histogram in histograms.items():
        comb = combs.get(name)
        steps = convention.steps(comb) if comb else 0
        stabilizers[name] = Stabilizer.of(histogram, convention.spacing, comb, steps)
    decibels = {name: _decibels(each.mean, convention) for name, each in stabilizers.items()}
    if bare := [name for name in found if name not in combs]:
        if min(decibels.values()) < 0.01:
            raise GKPMBQCError(
                f"The state is no GKP state: it has no comb on the lattice in {' or '.join(bare)}, "
                f"and its {min(decibels, key=decibels.__getitem__)} is no better than the vacuum's."
            )
        _warn(
            f"The state shows no comb on the lattice in {' or '.join(bare)}. The figure is still "
            "that of its stabilizer's mean, but says little of so poor a GKP state."
        )
    for name, stabilizer in stabilizers.items():
        for caution in lattice_cautions(name, stabilizer, convention):
            _warn(caution)
    if measured_state(stabilizers, convention) != "0":
        return GKPSource(decibels["q"], decibels["p"])
    if abs(decibels["q"] - decibels["p"]) > _TRUSTED_DB:
        _warn(SWAPPED_NOTE)
    return GKPSource(decibels["p"], decibels["q"])


def _warn(message: str) -> None:
    warnings.warn(message, LaboratoryWarning, stacklevel=4)


def _decibels(mean: complex, convention: Convention) -> float:
    size = min(max(abs(mean), 1e-12), 1 - 1e-12)
    return float(variance_to_db(effective_variance(size, convention.natural_spacing)))


def _array_in(state: Any) -> Any:
    """The numbers in a QuTiP `Qobj`, or in a state of MrMustard or Strawberry Fields."""
    if hasattr(state, "full") and hasattr(state, "dims"):
        if state.type not in ("ket", "bra", "oper"):
            raise GKPMBQCError(f"A QuTiP {state.type} is no state. Give a ket or a density matrix.")
        modes = max(sum(levels > 1 for levels in side) for side in state.dims)
    else:
        modes = getattr(state, "n_modes", getattr(state, "num_modes", 1))
    if modes > 1:
        raise GKPMBQCError(f"The state has {modes} modes. Trace out all but the GKP state's.")
    for method in ("full", "fock_array", "dm"):
        if callable(getattr(state, method, None)):
            _check_levels(max(getattr(state, "shape", None) or [0]))
            return getattr(state, method)()
    return state


def _check_levels(levels: int) -> None:
    if levels > MAX_LEVELS:
        raise LimitError(f"The state has {levels:,} Fock levels. Cut it off at {MAX_LEVELS:,}.")


def _density_matrix(state: Any) -> tuple[_Matrix, float]:
    """The state with a trace of 1, and the share of its trace that was missing."""
    numbers = _array_in(state)
    try:
        array = np.squeeze(np.asarray(numbers))
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in "fiuc" or not array.ndim:
        raise GKPMBQCError(
            "A state is a ket or a density matrix in the Fock basis, as an array or from QuTiP or "
            f"MrMustard, not {state!r:.60}."
        )
    if array.ndim > 2 or len(set(array.shape)) > 1 or not array.size:
        raise GKPMBQCError(
            f"An array of shape {array.shape} is no state of one mode. Give a vector of amplitudes "
            "or a square density matrix."
        )
    _check_levels(len(array))
    if not (abs(array) < 1e100).all():
        raise GKPMBQCError("The state has entries that are not finite. Check how it was made.")
    array = array.astype(np.complex128)
    matrix = np.outer(array, array.conj()) if array.ndim == 1 else array
    if (skew := abs(matrix - matrix.conj().T).max()) > _ROUNDING:
        raise GKPMBQCError(
            f"The matrix is not Hermitian, by as much as {skew:.2g}, so it is no density matrix. "
            "Check how it was made."
        )
    trace = float(matrix.trace().real)
    if not _LEAST_TRACE <= trace <= 1 + 10 * _ROUNDING:
        raise GKPMBQCError(
            f"The state's {'squared norm' if array.ndim == 1 else 'trace'} is {trace:.4g}, and not "
            "1. Normalise it or, if the rest lies past its cutoff, raise the cutoff."
        )
    matrix = (matrix + matrix.conj().T) / (2 * trace)
    if array.ndim == 2 and (least := np.linalg.eigvalsh(matrix)[0]) < -_ROUNDING:
        raise GKPMBQCError(
            f"The matrix has the negative eigenvalue {least:.3g}, so it is no density matrix. "
            "Reconstruct the state by maximum likelihood, which keeps it positive."
        )
    return matrix, max(1 - trace, 0.0)


def _densities(matrix: _Matrix) -> dict[str, Histogram]:
    """The exact homodyne densities. Unlike a displacement that is cut off, they add no error."""
    levels = len(matrix)
    reach = math.sqrt(2 * levels + 1) + 6  # Past the highest level's turning point.
    points = _STEP * np.arange(-round(reach / _STEP), round(reach / _STEP) + 1)
    # Half of the Gaussian comes after the recurrence, since all of it would underflow.
    half = np.exp(-(points**2) / 4)
    waves = np.zeros((levels + 1, len(points)))
    waves[0] = half / math.pi**0.25
    for n in range(1, levels):
        waves[n] = math.sqrt(2 / n) * points * waves[n - 1] - math.sqrt(1 - 1 / n) * waves[n - 2]
    waves = waves[:levels] * half

    turn = (-1j) ** (np.arange(levels) % 4)
    # A histogram needs empty room around its values, which makes its wavenumbers fine.
    room = 4 * len(points)
    padded = _STEP * (np.arange(len(points) + 2 * room) - room) + points[0]
    densities = {}
    for name, turned in (("q", matrix), ("p", turn[:, None] * matrix * turn.conj())):
        shares = np.maximum(((turned.real @ waves) * waves).sum(axis=0), 0)
        densities[name] = Histogram(padded, np.pad(shares / shares.sum(), room), _AS_IF_MEASURED)
    return densities


def _cutoff_doubt(
    matrix: _Matrix, missing: float, densities: dict[str, Histogram], convention: Convention
) -> str | None:
    """A sign that the cutoff moves the squeezing by `_TRUSTED_DB` or more, if there is one."""
    levels, weights = len(matrix), matrix.diagonal().real
    wavenumber = 2 * math.pi / convention.spacing
    means = {name: density.mean_wave(wavenumber) for name, density in densities.items()}
    # A GKP state's photons come in bunches, so its top levels may be empty by chance. On the whole
    # they fall off as a thermal state's do, and a tail takes a few times its weight from a mean.
    tail = max(math.exp(-levels / (weights @ np.arange(levels) + 0.5)), missing)
    best = max(abs(mean) for mean in means.values())
    kept = max(min(levels * 4 // 5, levels - 4), 1)  # A qunaught fills only every fourth level.
    if (
        _decibels(best, convention) - _decibels(best * math.exp(-5 * tail), convention)
        > _TRUSTED_DB
    ):
        sign = f"about {tail:.0e} of its weight would lie past it"
    elif weights[:kept].sum() < 0.5 or any(
        abs(_decibels(means[name], convention) - _decibels(cut.mean_wave(wavenumber), convention))
        > _TRUSTED_DB
        for name, cut in _densities(matrix[:kept, :kept]).items()
    ):
        sign = f"its squeezing depends on its top {levels - kept}"
    else:
        return None
    return (
        f"The state's cutoff of {levels} levels is too low to trust: {sign}. Raise it, unless the "
        "state truly ends there. A GKP state needs about 50 levels at 10 dB, and 150 at 15 dB."
    )
