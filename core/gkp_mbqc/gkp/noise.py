"""Noise models for running a pattern. docs/run.md says which to pick."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import partial

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc._checks import check_integer, check_real
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.gkp._analog_readouts import analog_batch_limit, analog_faults
from gkp_mbqc.gkp._logical_faults import LogicalFaults, logical_batch_limit
from gkp_mbqc.gkp.pattern_noise import FaultSource, PatternNoise, ShotBatch
from gkp_mbqc.gkp.steane import CODEWORDS, SIZE
from gkp_mbqc.machine.coverage import check_parts
from gkp_mbqc.machine.files import MachineLike, with_source
from gkp_mbqc.machine.hardware import LOSSLESS, HardwareLike, as_hardware
from gkp_mbqc.pattern.program import Program

MAX_LEVEL = 6
IDEAL_BLOCK_PARTS = (
    "source_loss",
    "gate_loss",
    "detector_loss",
    "phase_noise",
    "asymmetry_db",
    "spread_db",
    "herald_probability",
)
"""The parts of a machine that `GKPNoise` holds."""


@dataclass(frozen=True)
class GKPNoise(PatternNoise):
    """Finite squeezing on every mode of a pattern (Section IV A).

    Each vertex is an ideally encoded block of 7**level modes, with Gaussian displacements in q and
    p. A Z readout sees the vertex's q. An X readout sees its p, plus the q of each neighbour across
    a two-vertex edge. AQEC decodes each readout, and the controller gets the bit, right or wrong.
    The errors of making the blocks are left out, and so are a protocol's corrections between gates,
    so it may fail less often than a protocol or far more often. For a protocol's rates, use
    `calibrated_noise`.

    The gain of the feed-forward is var(q) / var(readout). As in the paper, covariances are not
    tracked. A vertex whose basis can depend on outcomes feeds nothing forward, since that would
    cost further rounds. A run may return 50 million homodyne values, as they were before any
    feed-forward.

    Args:
        squeezing_db: -10 log10(2 sigma^2), where sigma^2 is each displacement's variance. It may be
            left out if the machine has one. With a `GKPSource`, each mode has the noise of a |+>
            of that source, and AQEC and QT-SAQEC both use its own variance. The blocks are ideal,
            so a `magic_fault` is refused.
        level: How often the 7-qubit code is concatenated. 0 is bare GKP qubits.
        feed_forward: Whether QT-SAQEC subtracts, from each neighbour still to be measured, its
            share of an X readout's deviations.
        hardware: The photon loss of the sources, of the CZ on each two-vertex edge, and of the
            detectors. This model has no factories and no clock, so it refuses the other parts.
        machine: A `Machine`, a preset's name or a machine file, for its squeezing, those losses
            and its phase noise, which is drawn as a Gaussian of the same variance. `squeezing_db`,
            and each loss that `hardware` names, replace its own.

    Raises:
        GKPMBQCError: If a value is out of range, or the machine has a part that this model lacks.

    Examples:
        >>> print(GKPNoise(level=1, machine={"squeezing_db": 12, "detector_loss": "1%"}))
        12 dB, level 1, ideally encoded blocks, loss of detector 1%
    """

    squeezing_db: float = None  # type: ignore[assignment]  # The machine's takes its place.
    level: int = 0
    feed_forward: bool = True
    hardware: HardwareLike = LOSSLESS
    machine: MachineLike = None

    def __post_init__(self) -> None:
        given_db, machine = with_source(self.squeezing_db, self.machine, self.hardware)
        if given_db is None:
            given_db = machine.squeezing_db
        if given_db is None:
            raise GKPMBQCError(
                "GKP noise needs a squeezing. Give one in dB with the level, or leave both out for "
                "an ideal run."
            )
        squeezing_db = check_real("The squeezing in dB", given_db, 0, 100)
        object.__setattr__(self, "squeezing_db", squeezing_db)
        object.__setattr__(self, "level", check_integer("level", self.level, 0, MAX_LEVEL))
        # Hardware given in this place would count as True, and the run would lose no light.
        if self.feed_forward not in (True, False, None):
            raise GKPMBQCError(
                f"feed_forward must be True or False, not {self.feed_forward!r}. Give a loss by "
                "name, as hardware=."
            )
        check_parts(machine, IDEAL_BLOCK_PARTS, "GKPNoise, the model of ideally encoded blocks,")
        object.__setattr__(self, "hardware", as_hardware(machine.hardware))
        # A machine with nothing but loss is the same value as its hardware alone.
        object.__setattr__(self, "machine", machine.optics if machine.beyond_loss else None)

    def __str__(self) -> str:
        words = [f"{self.squeezing_db:g} dB", f"level {self.level}", "ideally encoded blocks"]
        if not self.feed_forward:
            words.append("with no feed-forward")
        if self.machine is not None or self.hardware != LOSSLESS:
            words.append(str(self.machine or self.hardware))
        return ", ".join(words)

    def start(
        self, program: Program, shots: int, seed: int, report: Callable[[float], None]
    ) -> Callable[[ShotBatch], FaultSource]:
        """Each batch draws its own displacements as it goes."""
        return partial(analog_faults, program, self)

    def batch_limit(self, program: Program) -> int:
        """The most shots whose displacements fit in memory at once."""
        return analog_batch_limit(program, self)

    @property
    def homodyne_modes(self) -> int:
        """The modes of one block."""
        return int(SIZE**self.level)

    def add_codewords(
        self,
        displacements: NDArray[np.float32],
        outcomes: NDArray[np.uint8],
        rng: np.random.Generator,
    ) -> None:
        """Homodyne detection finds a random codeword of the true outcome, displaced."""
        vertices, shots = outcomes.shape
        words = outcomes[:, None, :]
        for _ in range(self.level):
            choice = rng.integers(0, len(CODEWORDS[0]), words.shape, np.uint8)
            blocks = np.array(CODEWORDS, np.uint8)[words, choice]
            words = np.moveaxis(blocks, 3, 2).reshape(vertices, -1, shots)
        displacements += np.float32(np.sqrt(np.pi)) * words


@dataclass(frozen=True)
class LogicalNoise(PatternNoise):
    """Independent logical faults, at a cost that does not grow with the level.

    A fault makes the readouts of the vertices that it touches wrong: a uniformly chosen non-empty
    set of them, if it touches several. `calibrated_noise` gives the rates of a protocol.

    Args:
        vertex: The probability of a fault on each vertex.
        edge: That on each two-vertex edge.
        hyperedge: That on each three-vertex hyperedge.
        magic_vertex: That of a further fault on each vertex that starts in S|+> or T|+>.
        idle_hyperedge: That on a hyperedge that no gate uses. None means the same as `hyperedge`.
        other_magic_vertex: In place of `magic_vertex`, that on each S|+>, and on each T|+> that no
            T gate uses. None means the same as `magic_vertex`.

    Raises:
        GKPMBQCError: If a rate is not between 0 and 1.

    Examples:
        >>> LogicalNoise(vertex=1e-4, edge=1e-4).hyperedge
        0.0
    """

    vertex: float = 0.0
    edge: float = 0.0
    hyperedge: float = 0.0
    magic_vertex: float = 0.0
    idle_hyperedge: float | None = None
    other_magic_vertex: float | None = None

    def __post_init__(self) -> None:
        for item in fields(LogicalNoise):
            if item.default is None and getattr(self, item.name) is None:
                continue
            rate = check_real(f"The {item.name} fault rate", getattr(self, item.name), 0, 1)
            object.__setattr__(self, item.name, rate)

    def start(
        self, program: Program, shots: int, seed: int, report: Callable[[float], None]
    ) -> Callable[[ShotBatch], FaultSource]:
        """Each batch draws its own faults as it goes."""
        return partial(LogicalFaults, program, self)

    def batch_limit(self, program: Program) -> int:
        """The most shots for which one period's faults take little memory."""
        return logical_batch_limit(program, self)
