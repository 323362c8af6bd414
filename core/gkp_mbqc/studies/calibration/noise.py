"""A protocol's logical fault rates on a pattern, from the calibration tables."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any, NoReturn

from gkp_mbqc._checks import check_real
from gkp_mbqc._files import PathLike
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.curves import GateRate
from gkp_mbqc.fault_tolerance.model import SiteRates, optics_text
from gkp_mbqc.fault_tolerance.registry import ProtocolLike, short_label
from gkp_mbqc.gkp.noise import LogicalNoise
from gkp_mbqc.machine.coverage import squeezing_of, with_least_wait
from gkp_mbqc.machine.files import MachineLike, as_machine, with_source
from gkp_mbqc.machine.hardware import LOSSLESS, Hardware, HardwareLike
from gkp_mbqc.machine.machine import IDEAL, Machine
from gkp_mbqc.machine.source import SqueezingLike
from gkp_mbqc.studies.calibration.tables import Calibration, as_calibration


class ExtrapolationWarning(UserWarning):
    """A run uses rates that lie past those that were measured."""


@dataclass(frozen=True, kw_only=True)
class CalibratedNoise(LogicalNoise):
    """`LogicalNoise` that says where its rates come from.

    Attributes:
        protocol: The table's label.
        squeezing_db: The squeezing of every source state.
        level: The concatenation level.
        gate: The fault rate of a vertex or an edge, its range, and whether it is extrapolated.
        magic_ratio: The failure rate of a |pi/8> state, in units of `gate`.
        magic: The measured rate of a |pi/8> state, or None if `magic_ratio` is an assumption.
        ccz: The same for a CCZ state, with its |pi/8> states included. An estimate's is the mean
            over its used and idle states, and any other is that of a used one.
        hardware: The photon loss of each part.
        machine: The optics of the machine, those losses included.
    """

    protocol: str
    squeezing_db: float
    level: int
    gate: GateRate
    magic_ratio: float
    magic: GateRate | None = None
    ccz: GateRate | None = None
    hardware: Hardware = LOSSLESS
    machine: Machine = IDEAL

    @property
    def extrapolated(self) -> bool:
        """Whether any of its rates lies past those that were measured."""
        return any(rate.extrapolated for rate in (self.gate, self.magic, self.ccz) if rate)

    def figures(self) -> dict[str, Any]:
        """The rate of a gate with its range, and whether any rate is extrapolated."""
        return {"extrapolated": self.extrapolated, "gate_failure": self.gate._asdict()}

    def __str__(self) -> str:
        states = f"a magic state is assumed to fail {self.magic_ratio:g} times as often"
        if self.magic:
            states = f"a magic state at {self.magic}; a CCZ state at {self.ccz}"
        light = f"{self.squeezing_db:g} dB"
        if self.machine.beyond_loss or self.hardware.losses:
            light += f", {self.machine if self.machine.beyond_loss else self.hardware}"
        site = "a vertex or an edge" if self.edge else "the mean vertex"
        return (
            f"{light}, level {self.level}, calibrated {short_label(self.protocol)} "
            f"protocol ({site} fails at {self.gate}; {states})"
        )


@dataclass(frozen=True, kw_only=True)
class _BlockNoise(CalibratedNoise):
    """The rates in a bill that builds no resource. They are not those of a pattern's vertices."""

    def start(self, *_: Any, **__: Any) -> NoReturn:
        raise GKPMBQCError(
            f"The rates of {self.protocol} are those of its own blocks, so they cannot run a "
            "pattern. Use the noise of another protocol's estimate."
        )

    def __str__(self) -> str:
        return f"{self.squeezing_db:g} dB, a block of {self.protocol} fails at {self.gate}"


def noise_of(
    rates: SiteRates, label: str, squeezing_db: float, size: int, machine: Machine
) -> CalibratedNoise:
    """The noise that a model's rates at one squeezing put on a pattern.

    A CCZ state that a Toffoli gate uses may fail more often than one that stays idle. So each kind
    of hyperedge gets its own rate, and `ccz` is their mean over the job.
    """
    gate, magic, ccz = rates.gate.first(), rates.magic.first(), rates.ccz.first()
    used = ccz if rates.used_ccz is None else rates.used_ccz.first()
    is_measured = rates.assumed_ratio is None
    kind = CalibratedNoise if rates.of_patterns else _BlockNoise
    return kind(
        vertex=gate.rate,
        edge=gate.rate if rates.edges_fail else 0.0,
        hyperedge=min(used.rate, 1.0),
        idle_hyperedge=None if rates.idle_ccz is None else min(rates.idle_ccz.first().rate, 1.0),
        magic_vertex=min(magic.rate, 1.0),
        other_magic_vertex=None if rates.other_magic is None else rates.other_magic.first().rate,
        protocol=label,
        squeezing_db=float(squeezing_db),
        level=int(size),
        gate=gate,
        magic_ratio=magic.rate / gate.rate if rates.assumed_ratio is None else rates.assumed_ratio,
        magic=magic if is_measured else None,
        ccz=ccz if is_measured else None,
        hardware=machine.hardware,
        machine=machine.optics,
    )


def calibrated_noise(
    protocol: ProtocolLike,
    squeezing_db: SqueezingLike | None = None,
    level: int = 0,
    *,
    magic_ratio: float | None = None,
    calibration: Calibration | PathLike | None = None,
    hardware: HardwareLike = None,
    machine: MachineLike = None,
) -> CalibratedNoise:
    """The logical fault rates of a protocol, errors of making the blocks included.

    The tables give the fault rate of the vertices and edges of a simulated resource, that of a
    magic state, and that of a CCZ state, which makes a three-vertex hyperedge. With direct edges
    the last is higher when a Toffoli gate uses the state, and a run gives each state its own rate.

    Args:
        protocol: "practical", "lean", "paper" or "passive", or a label such as "practical,l0=1".
        squeezing_db: The squeezing of every source state, or a `GKPSource`. It may be below the
            threshold. None takes the machine's.
        level: The concatenation level, from 0 to 6.
        magic_ratio: Assume instead that a magic state fails this many times as often as a gate,
            and a CCZ state whenever one of its twelve gates or four magic states does. Tables that
            did not measure these states assume 10.
        calibration: Tables or their file, in place of those that ship with the package.
        hardware: The photon loss of each part. It acts through `equivalent_squeezing`, unless the
            tables were measured with it. None is the tables' own.
        machine: A `Machine`, a preset's name or a machine file. `hardware` overrides its losses.
            If it has a clock and loses light in waits, its `wait_loss` is at least a round's.

    Raises:
        GKPMBQCError: If the tables do not cover the protocol, the squeezing, the level or the loss.

    Warns:
        ExtrapolationWarning: If a rate is extrapolated.

    Examples:
        >>> noise = calibrated_noise("practical", squeezing_db=10, level=1)
        >>> noise.gate.low < noise.vertex < noise.gate.high, noise.gate.method
        (True, 'sampled')
    """
    noise = table_noise(protocol, squeezing_db, level, magic_ratio, calibration, hardware, machine)
    warn_if_extrapolated(noise)
    return noise


def table_noise(
    protocol: ProtocolLike,
    squeezing_db: SqueezingLike | None,
    level: int,
    magic_ratio: float | None = None,
    calibration: Calibration | PathLike | None = None,
    hardware: HardwareLike = None,
    machine: MachineLike = None,
) -> CalibratedNoise:
    """As `calibrated_noise`, with no warning of extrapolation."""
    table, ratio = as_calibration(calibration).table(protocol), check_magic_ratio(magic_ratio)
    table.architecture.check_runs_patterns()
    is_named = machine is not None or hardware is not None
    asked = with_least_wait(as_machine(machine, hardware)) if is_named else table.machine
    given_db, asked = with_source(squeezing_db, asked)
    asked = table.architecture.parts_in(asked)
    squeezing_db = squeezing_of(asked, given_db, "Calibrated noise")
    for test in table.tests if ratio is None else table.tests[:1]:
        table.gate_rate(squeezing_db, level, test)  # Raises, and says what is covered.
    table.check_answers_for(asked)
    rates = table.model.site_rates(level, squeezing_db, asked.optics, magic_ratio=ratio)
    if rates is None or not all(one.covered[0] for one in (rates.gate, rates.magic, rates.ccz)):
        raise GKPMBQCError(
            f"With {optics_text(asked)}, level {level} of the {table.label} protocol is not "
            f"calibrated at {squeezing_db:g} dB, or is far past its threshold. Use less loss, more "
            "squeezing or a lower level, or simulate the blocks."
        )
    return noise_of(rates, table.label, squeezing_db, level, asked)


def warn_if_extrapolated(noise: CalibratedNoise) -> None:
    """Warn in the name of whoever called the caller."""
    if noise.extrapolated:
        warnings.warn(
            f"Some error rates of {short_label(noise.protocol)} at {noise.squeezing_db:g} dB and "
            f"level {noise.level} are extrapolated.",
            ExtrapolationWarning,
            stacklevel=3,
        )


def check_magic_ratio(magic_ratio: object) -> float | None:
    """The ratio as a float, or None if none is given."""
    return None if magic_ratio is None else check_real("magic_ratio", magic_ratio, 0, 1e12)
