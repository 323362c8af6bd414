"""The noise of one GKP code block, as a channel for Cirq's own simulators."""

from __future__ import annotations

import copy
import math
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields
from functools import lru_cache
from typing import Any

import cirq
import numpy as np
from numpy.typing import NDArray

from cirq_gkp_mbqc._json import Serializable, machine_arguments
from gkp_mbqc._checks import check_integer, check_real
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.gkp.aqec import MAX_LEVEL
from gkp_mbqc.gkp.failure import readout_failure
from gkp_mbqc.gkp.homodyne import misread_probability
from gkp_mbqc.gkp.modes import Block, Variances
from gkp_mbqc.machine.coverage import check_parts, squeezing_of
from gkp_mbqc.machine.files import MachineLike, with_source
from gkp_mbqc.machine.hardware import Hardware, HardwareLike, as_hardware
from gkp_mbqc.machine.noise import quadrature_squeezings, source_variance
from gkp_mbqc.machine.source import SqueezingLike
from gkp_mbqc.rates import Rate

_PARTS = ("source_loss", "detector_loss", "phase_noise", "asymmetry_db")
_KEPT_DRAWS = 100_000
_KEPT_MODES = 1 << 22
_BATCH_MODES = 1 << 20
# A sampled flip rate aims at this many flips (1% standard error), within this many modes.
_ENOUGH_FLIPS = 10_000
_SAMPLED_MODES = 1 << 28


@dataclass(frozen=True, eq=False, repr=False)
class GKPDraw(Serializable):
    """One use of a `GKPChannel`.

    Attributes:
        qubit: The qubit that it acted on.
        q, p: The displacement of each of the block's 7**level modes.
        q_llr, p_llr: The decoder's ln F(0)/F(1) for each quadrature. Below 0 is a logical error.
    """

    qubit: cirq.Qid
    q: NDArray[np.float64]
    p: NDArray[np.float64]
    q_llr: float
    p_llr: float

    def __post_init__(self) -> None:
        for name in ("q", "p"):
            object.__setattr__(self, name, np.array(getattr(self, name), float))

    @property
    def x_error(self) -> bool:
        """Whether q was misread, so that X was applied."""
        return self.q_llr < 0

    @property
    def z_error(self) -> bool:
        """Whether p was misread, so that Z was applied."""
        return self.p_llr < 0

    def _arguments(self) -> dict[str, Any]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return values | {"q": tuple(self.q.tolist()), "p": tuple(self.p.tolist())}


class GKPChannel(Serializable, cirq.Gate):
    """Gaussian displacements on an ideally encoded block, then AQEC (Section II C).

    In `cirq.Simulator` each use draws q and p for all 7**level modes and decodes them. A misread q
    applies X, and a misread p applies Z. `cirq.DensityMatrixSimulator` gets the matching mixture.

    Args:
        squeezing_db: Sets the variance of each displacement, 10^(-dB/10) / 2. None takes the
            machine's. A `gkp_mbqc.GKPSource` gives q and p those of its |+>. A channel refuses a
            source's spread, heralds and faults, which `GKPMBQCSimulator` takes.
        level: The level of the concatenated 7-qubit code, from 0 to 8.
        keep: How many of the latest draws `draws` holds. The default is 100,000, or fewer where
            they would take over 64 MiB.
        hardware: The photon loss of the sources and the detectors, which adds to that variance.
            A channel has no other part, and refuses any other loss.
        machine: A `gkp_mbqc.Machine`, a preset's name or a machine file, for its squeezing, those
            two losses and its phase noise. The arguments above replace its own.

    Raises:
        GKPMBQCError: If an argument is out of range.

    Examples:
        >>> channel, qubit = GKPChannel(squeezing_db=10, level=1), cirq.LineQubit(0)
        >>> circuit = cirq.Circuit(channel.on(qubit), cirq.measure(qubit))
        >>> result = cirq.Simulator(seed=1).run(circuit, repetitions=5)
        >>> len(channel.draws), channel.draws[-1].q.shape
        (5, (7,))
    """

    def __init__(
        self,
        squeezing_db: SqueezingLike | None = None,
        level: int = 0,
        *,
        keep: int | None = None,
        hardware: HardwareLike = None,
        machine: MachineLike = None,
    ) -> None:
        given_db, whole = with_source(squeezing_db, machine, hardware)
        given_db = squeezing_of(whole, given_db, "A GKPChannel")
        self._squeezing_db = check_real("squeezing_db", given_db)
        check_parts(whole, _PARTS, "A GKPChannel")
        self._hardware = as_hardware(whole.hardware)
        # A machine with nothing but loss is the same channel as its hardware alone.
        self._machine = whole.optics if whole.beyond_loss else None
        detector = self._hardware.added_variance("detector")
        squeezings_db = quadrature_squeezings(whole, self._squeezing_db)
        self._variances = Variances(
            *(source_variance(whole, db) + detector for db in squeezings_db)
        )
        self._level = check_integer("level", level, 0, MAX_LEVEL)
        self._keep = None if keep is None else check_integer("keep", keep, 0, 1 << 40)
        fitting = min(_KEPT_DRAWS, _KEPT_MODES // 7**self._level or 1)
        self._draws: deque[GKPDraw] = deque(maxlen=fitting if keep is None else self._keep)
        self._redraws_samples = False

    @property
    def squeezing_db(self) -> float:
        """The squeezing of each mode, in dB. For a source, it is the mean of q and p."""
        return self._squeezing_db

    @property
    def level(self) -> int:
        """The level of the concatenated 7-qubit code."""
        return self._level

    @property
    def hardware(self) -> Hardware:
        """The photon loss of the sources and the detectors."""
        return self._hardware

    @property
    def draws(self) -> tuple[GKPDraw, ...]:
        """The analog values of the latest uses of this object, oldest first."""
        return tuple(self._draws)

    def clear(self) -> None:
        """Forget the draws so far."""
        self._draws.clear()

    @property
    def flip_rate(self) -> Rate | None:
        """The sample behind `flip_probability`, with its interval. None at level 0."""
        self._check_one_flip_probability()
        return _sampled_rate(float(self._variances.q), self._level) if self._level else None

    @property
    def flip_probability(self) -> float:
        """The mixture's probability of X, and independently of Z.

        It is a closed form at level 0. Above, it is sampled once with a fixed seed, and is 0 if no
        flip was seen: `flip_rate.high` then bounds it.
        """
        self._check_one_flip_probability()
        return self.flip_probabilities[0]

    @property
    def flip_probabilities(self) -> tuple[float, float]:
        """As `flip_probability`, for X and for Z, which differ if a source's quadratures do."""

        def flip(variance: float) -> float:
            if self._level:
                return _sampled_rate(variance, self._level).rate
            return float(misread_probability(variance))

        return flip(float(self._variances.q)), flip(float(self._variances.p))

    def _check_one_flip_probability(self) -> None:
        if self._variances.q != self._variances.p:
            raise GKPMBQCError(
                "This channel's q and p differ, so it has no single flip probability. Use "
                "flip_probabilities."
            )

    def _num_qubits_(self) -> int:
        return 1

    def _has_unitary_(self) -> bool:
        return False

    def _has_mixture_(self) -> bool:
        return True

    def _mixture_(self) -> Sequence[tuple[float, NDArray[Any]]]:
        x, z = self.flip_probabilities
        weights = (1 - x) * (1 - z), x * (1 - z), x * z, (1 - x) * z
        return tuple(zip(weights, map(cirq.unitary, (cirq.I, cirq.X, cirq.Y, cirq.Z)), strict=True))

    def _act_on_(self, sim_state: Any, qubits: Sequence[cirq.Qid]) -> Any:
        # A product state has no generator, and calls again with the factor that holds the qubit.
        if not isinstance(sim_state, cirq.SimulationState) or sim_state.can_represent_mixed_states:
            return NotImplemented
        x_errors, z_errors = self._draw(qubits[0], 1, sim_state.prng)
        for error, pauli in ((x_errors[0], cirq.X), (z_errors[0], cirq.Z)):
            if error:
                cirq.act_on(pauli, sim_state, qubits)
        if self._redraws_samples:
            _Redrawing.on(sim_state).applied[qubits[0]] = self._draw, bool(x_errors[0])
        return True

    def _draw(self, qubit: cirq.Qid, shots: int, prng: Any) -> NDArray[np.bool_]:
        """Draw, decode and record blocks. The two rows returned are the X and Z errors."""
        rng = np.random.default_rng(prng.randint(2**31, size=4))
        errors = np.empty((2, shots), np.bool_)
        batch = _BATCH_MODES // 7**self._level or 1
        for start in range(0, shots, batch):
            count = min(batch, shots - start)
            block = Block.sample(self._variances, count, self._level, rng)
            q, p = block.read("q"), block.read("p")
            errors[:, start : start + count] = q.bits, p.bits
            self._draws.extend(
                GKPDraw(qubit, block.q[k], block.p[k], float(q.llr[k]), float(p.llr[k]))
                for k in range(max(shots - start - (self._draws.maxlen or 0), 0), count)
            )
        return errors

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> str:
        return str(self)

    def __str__(self) -> str:
        loss = "".join(f",{part}={loss:.3g}" for part, loss in self._hardware.losses.items())
        if self._machine is not None and self._machine.phase_noise:
            loss += f",phase={self._machine.phase_noise:.3g}"
        if self._machine is not None and self._machine.asymmetry_db:
            loss += f",q-p={self._machine.asymmetry_db:g}dB"
        return f"GKP({self._squeezing_db:g}dB,L{self._level}{loss})"

    def _arguments(self) -> dict[str, Any]:
        kept = {} if self._keep is None else {"keep": self._keep}
        loss = machine_arguments(self._hardware, self._machine)
        return {"squeezing_db": self._squeezing_db, "level": self._level, **kept, **loss}


def redrawing_twin(channel: GKPChannel) -> GKPChannel:
    """An equal channel that shares `draws`, for a circuit of only measurements."""
    twin = copy.copy(channel)
    twin._redraws_samples = True  # noqa: SLF001, RUF100
    return twin


class _Redrawing:
    """Gives each repetition its own noise when Cirq samples them all from one state.

    Cirq does that for a circuit of only measurements: it applies the noise once, skips the
    measurements and calls the state's `sample`. So this stands in for that one state's `sample`,
    and withdraws if the state is really measured.
    """

    def __init__(self, state: Any) -> None:
        self.applied: dict[cirq.Qid, tuple[Callable[..., NDArray[np.bool_]], bool]] = {}
        self._state = state
        state.sample, state.measure = self, self._measure

    @classmethod
    def on(cls, state: Any) -> _Redrawing:
        return state.sample if isinstance(state.sample, cls) else cls(state)

    def __call__(self, qubits: Iterable[cirq.Qid], repetitions: int = 1, seed: Any = None) -> Any:
        bits = type(self._state).sample(self._state, qubits, repetitions, seed)
        for column, qubit in enumerate(qubits):
            if qubit in self.applied and repetitions > 1:
                draw, flipped = self.applied[qubit]
                flips = draw(qubit, repetitions - 1, self._state.prng)[0]
                bits[1:, column] ^= flips ^ flipped
        return bits

    def _measure(self, *args: Any, **kwargs: Any) -> None:
        del self._state.sample, self._state.measure
        self._state.measure(*args, **kwargs)


@lru_cache(maxsize=256)
def _sampled_rate(variance: float, level: int) -> Rate:
    """A pilot sets the number of shots, so that the count itself has no stopping bias."""
    sigma, most = math.sqrt(variance), _SAMPLED_MODES // 7**level
    pilot = readout_failure(sigma, level, most // 256 or 1, seed=0)
    return readout_failure(
        sigma, level, min(most, math.ceil(_ENOUGH_FLIPS / pilot.high) * 2), seed=1
    )
