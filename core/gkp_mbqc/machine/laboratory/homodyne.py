"""The source that a laboratory's homodyne values describe."""

from __future__ import annotations

import cmath
import dataclasses
import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gkp_mbqc._checks import check_kind, check_real
from gkp_mbqc._files import PathLike
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.machine.hardware import Hardware
from gkp_mbqc.machine.laboratory._combs import VALUES_NEEDED, Comb, Floats, Histogram, find_comb
from gkp_mbqc.machine.laboratory._conventions import (
    LEAST_SCALE,
    MOST_SCALE,
    Convention,
    fitting_conventions,
)
from gkp_mbqc.machine.laboratory._lattice import (
    SWAPPED_NOTE,
    lattice_cautions,
    measured_state,
    misfit,
)
from gkp_mbqc.machine.laboratory._machine_file import write_source
from gkp_mbqc.machine.laboratory._quadratures import QuadratureFit, Stabilizer, fit_quadrature
from gkp_mbqc.machine.laboratory._readings import Readings, named_columns, read_values
from gkp_mbqc.machine.machine import Machine
from gkp_mbqc.machine.source import GKPSource, LaboratoryWarning, measured, warn_of_double_loss

MIN_VALUES = 100
_MOST_DETECTOR_LOSS = 0.5  # It leaves even perfect peaks as wide as the vacuum.
_BINS_IN_A_SPACING = 200

_STATE_NOTES = {
    "+": "The state has a definite bit in p, as a |+> has.",
    "0": SWAPPED_NOTE,
    "qubit": "The state is near neither |0> nor |+>. Its widths were taken as those of a |+>.",
    "qunaught": "These are a qunaught's widths, which two of them keep in the Bell pair that a "
    "beam splitter makes. Squeezing one into a |+> would instead gain 3 dB in q and lose 3 in p.",
}


@dataclass(frozen=True)
class HomodyneFit:
    """What `fit_homodyne` found. Printing it gives a report.

    Attributes:
        q: The fit to the values that were measured in q.
        p: That to the values in p.
        state: What the combs show: "0", "+", "qunaught", or "qubit" for any other state of it.
        hbar: Twice the vacuum's variance, in the units of the values.
        detector_loss: The loss whose noise was taken off, or None if the figures still hold it.
        left_out: The number of values whose phases were those of neither quadrature.
        notes: How the values were understood.
        cautions: The warnings that were given.
    """

    q: QuadratureFit
    p: QuadratureFit
    state: str
    hbar: float
    detector_loss: float | None
    left_out: int
    notes: tuple[str, ...]
    cautions: tuple[str, ...]

    @property
    def source(self) -> GKPSource:
        """The source of such states. If they are |0>, its q and p are the measured ones swapped."""
        source = GKPSource(self._of_plus["q_db"].db, self._of_plus["p_db"].db)
        return measured(source, with_detector=self.detector_loss is None)

    def write(self, path: PathLike) -> Machine:
        """Put the source into a machine file, new or not, and return the machine that it holds.

        All else in the file stays, and an earlier squeezing becomes a comment. There is a warning
        if the machine has a loss that the measured figures hold already.

        Raises:
            GKPMBQCError: If the file exists and is no machine file, or cannot be written.
        """
        loss = "with" if self.detector_loss is None else "without"
        fits = self._of_plus
        remarks = {
            name: f"{loss} the detector's loss, {fit.low_db:.2f} to {fit.high_db:.2f} dB"
            for name, fit in fits.items()
        }
        machine = write_source(path, {name: fit.db for name, fit in fits.items()}, remarks)
        warn_of_double_loss(self.source, machine.source_loss, machine.detector_loss)
        return machine

    def to_dict(self) -> dict[str, Any]:
        """Plain values. `q_db` and `p_db` are the source's, and `measured` has the two fits."""
        plain: dict[str, Any] = {}
        for name, fit in self._of_plus.items():
            plain |= {name: fit.db, f"{name}_interval": [fit.low_db, fit.high_db]}
        plain["measured"] = {"q": _public_fields(self.q), "p": _public_fields(self.p)}
        return plain | {k: v for k, v in _public_fields(self).items() if k not in ("q", "p")}

    def __str__(self) -> str:
        lines = ["Effective squeezing, with 95% intervals:"]
        for name, fit in (("q", self.q), ("p", self.p)):
            lines.append(
                f"  {name}: {fit} from {fit.count:,} values, on a lattice of spacing "
                f"{fit.spacing:.4g} and offset {fit.offset:+.3f}"
            )
        lines.append(f"The source is q={self.source.q_db:.2f},p={self.source.p_db:.2f}")
        return "\n".join([*lines, *self.notes])

    @property
    def _of_plus(self) -> dict[str, QuadratureFit]:
        q, p = (self.p, self.q) if self.state == "0" else (self.q, self.p)
        return {"q_db": q, "p_db": p}


def fit_homodyne(
    data: Any = None,
    *,
    q: ArrayLike | None = None,
    p: ArrayLike | None = None,
    hbar: float = 1.0,
    qunaught: bool = False,
    detector_loss: float | str | None = None,
    trust_lattice: bool = False,
) -> HomodyneFit:
    """The effective squeezing of each quadrature, with its interval, from homodyne values.

    For values x on a lattice of spacing a, let S = |mean of exp(2 pi i x / a)|. The effective
    variance is -(a / pi)^2 ln(S) / 2, which stays right when the peaks overlap. The spacing and
    the offset are found in the values. A spacing from 0.8 to 1.12 times the stated one is scaled
    back, as a machine does after loss, and any other is refused.

    Args:
        data: A CSV, .npy or .npz file, a mapping or data frame, or an array of two columns. The
            columns are `q` and `p`, which may differ in length, or `phase` and `value`. A phase is
            in radians or degrees. Values at phases other than multiples of pi/2 are left out and
            counted. An empty cell or NaN is no value.
        q: In place of `data`, the values of q.
        p: And those of p.
        hbar: Twice the variance of the vacuum, in the units of the values.
        qunaught: Whether the state is a qunaught, whose spacing is sqrt(2 pi hbar). That of any
            state of the qubit is sqrt(pi hbar).
        detector_loss: The loss of the detector that measured the values, up to 50%. Its noise is
            taken off, so that a machine can add that of its own detectors. By default it stays in.
        trust_lattice: Whether to take the stated spacing without looking for a comb. It is for
            states with too few peaks to show one. A wrong convention then gives a wrong number.

    Raises:
        GKPMBQCError: If the data cannot be read, a quadrature has fewer than 100 values or shows
            no comb, or the combs fit another convention, which the message then names.

    Examples:
        >>> rng = np.random.default_rng(1)
        >>> peaks = math.sqrt(math.pi) * rng.integers(-2, 3, 20_000)
        >>> fit = fit_homodyne(q=rng.normal(peaks, 0.168), p=rng.normal(2 * peaks, 0.211))
        >>> print(f"{fit.q.db:.0f} dB in q, of a |{fit.state}>")
        13 dB in q, of a |+>
    """
    convention = Convention(
        check_real("hbar", hbar, 1e-30, 1e30), check_kind("qunaught", qunaught, bool)
    )
    detector = Hardware(detector_loss=0.0 if detector_loss is None else detector_loss)
    check_real("detector_loss", detector.detector_loss, 0, _MOST_DETECTOR_LOSS)
    least_scale = min(LEAST_SCALE, 0.9 * math.sqrt(1 - detector.detector_loss))
    readings = read_values(named_columns(data, {"q": q, "p": p}))
    histograms = {name: _histogram(name, readings, convention) for name in "qp"}
    combs = {} if trust_lattice else _combs(histograms, convention, least_scale)

    stabilizers, fits = {}, {}
    for name, histogram in histograms.items():
        comb = combs.get(name)
        steps = convention.steps(comb, least_scale) if comb else 0
        stabilizers[name] = found = Stabilizer.of(histogram, convention.spacing, comb, steps)
        fits[name] = fit_quadrature(name, found, convention, detector.added_variance("detector"))
        readings.cautions += lattice_cautions(name, found, convention)
    state = measured_state(stabilizers, convention)
    differ = fits["q"].low_db > fits["p"].high_db or fits["p"].low_db > fits["q"].high_db
    (readings.cautions if state == "0" and differ else readings.notes).append(_STATE_NOTES[state])
    loss = None if detector_loss is None else detector.detector_loss
    notes = (*readings.notes, *_other_conventions(combs, convention), _loss_note(loss))
    for caution in readings.cautions:
        warnings.warn(caution, LaboratoryWarning, stacklevel=2)
    return HomodyneFit(
        **fits,
        state=state,
        hbar=convention.hbar,
        detector_loss=loss,
        left_out=readings.left_out,
        notes=notes,
        cautions=tuple(readings.cautions),
    )


def _histogram(name: str, readings: Readings, convention: Convention) -> Histogram:
    values, opposite = readings.direct[name], readings.opposite.get(name, np.empty(0))
    if (count := len(values) + len(opposite)) < MIN_VALUES:
        raise GKPMBQCError(
            f"There are too few values of {name} to show a comb: {count}. It takes at least "
            f"{MIN_VALUES}, and about 7,000 give the squeezing to 0.15 dB."
        )
    width = convention.spacing / _BINS_IN_A_SPACING
    if zero := _detector_zero(values, opposite, width):
        values, opposite = values - zero, opposite + zero
        readings.cautions.append(
            f"The values of {name} at opposite phases disagree as if the detector read "
            f"{zero:+.3g} for zero. That was taken off."
        )
    histogram = Histogram.of(np.concatenate([values, opposite]) if len(opposite) else values, width)
    if histogram.strays:
        readings.cautions.append(
            f"Of the values of {name}, {histogram.strays:,} lay far from all the rest. They count "
            "as states with no comb, so remove them if they are faults of the recording."
        )
    return histogram


def _detector_zero(values: Floats, turned: Floats, width: float) -> float:
    """A detector's offset, if it shows. Unlike a state's, it does not turn with the phase."""
    if min(len(values), len(turned)) < MIN_VALUES:
        return 0.0
    direct, opposite = Histogram.of(values, width), Histogram.of(turned, width)
    if (comb := find_comb(direct) or find_comb(opposite)) is None:
        return 0.0
    wavenumber = comb.tooth.wavenumber
    turn = cmath.phase(direct.mean_wave(wavenumber) * opposite.mean_wave(wavenumber).conjugate())
    error = math.hypot(direct.noise, opposite.noise) * math.sqrt(1 - comb.height**4) / comb.height
    return turn / (2 * wavenumber) if abs(turn) > 4 * error else 0.0


def _combs(
    histograms: Mapping[str, Histogram], convention: Convention, least_scale: float
) -> dict[str, Comb]:
    combs = {}
    for name, histogram in histograms.items():
        expected = (least_scale * convention.spacing, MOST_SCALE * convention.spacing)
        if (comb := find_comb(histogram, expected)) is None:
            raise GKPMBQCError(
                f"The {histogram.count:,} values of {name} show no comb of peaks that have a "
                "width. Either they are not from a GKP state, or they are too few for peaks so "
                f"wide: it takes {VALUES_NEEDED}. If the state has too few peaks to show a comb, "
                "and its units are certain, give trust_lattice=True (--trust-lattice)."
            )
        combs[name] = comb
    if not convention.fits(combs.values(), least_scale):
        raise GKPMBQCError(misfit(combs, convention))
    return combs


def _other_conventions(combs: Mapping[str, Comb], stated: Convention) -> list[str]:
    if not combs:
        return [f"The lattice was taken on trust to be that of {stated}."]
    return [
        f"The values were read as {stated}. They would fit {other} too, with other figures."
        for other in fitting_conventions(combs.values())
        if other.qunaught != stated.qunaught
    ]


def _loss_note(detector_loss: float | None) -> str:
    if detector_loss is None:
        return (
            "The figures hold all loss up to and in the detector, which a machine's source and "
            "detector losses would count again. To take the detector's off, give detector_loss "
            "(--detector-loss)."
        )
    return (
        f"The noise of a detector that loses {100 * detector_loss:.3g}% was taken off. The figures "
        "hold all loss before it. Give the machine the loss of its own detectors."
    )


def _public_fields(value: Any) -> dict[str, Any]:
    names = (field.name for field in dataclasses.fields(value))
    return {name: getattr(value, name) for name in names if not name.startswith("_")}
