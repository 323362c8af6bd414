"""The noise that the options of a backend, a simulator or the command stand for."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

from gkp_mbqc._checks import Seed, check_integer
from gkp_mbqc._files import PathLike
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.registry import as_architecture, short_label
from gkp_mbqc.gkp.noise import IDEAL_BLOCK_PARTS, GKPNoise
from gkp_mbqc.gkp.pattern_noise import PatternNoise
from gkp_mbqc.machine.coverage import MachineWarning, missing_parts
from gkp_mbqc.machine.files import MachineLike, as_machine, with_source
from gkp_mbqc.machine.hardware import HardwareLike
from gkp_mbqc.machine.machine import Machine
from gkp_mbqc.machine.source import as_source
from gkp_mbqc.pattern import CompileOptions, Pattern
from gkp_mbqc.simulation.options import RunOptions
from gkp_mbqc.simulation.samples import Samples
from gkp_mbqc.simulation.sampling import sample_with
from gkp_mbqc.studies.calibration.noise import CalibratedNoise, table_noise, warn_if_extrapolated
from gkp_mbqc.studies.calibration.tables import Calibration, as_calibration
from gkp_mbqc.studies.estimation._opening import refresh_notes
from gkp_mbqc.studies.estimation._text import choice_text, failure_text
from gkp_mbqc.studies.estimation.options import DEFAULT_PROTOCOL
from gkp_mbqc.studies.estimation.report import Estimate
from gkp_mbqc.studies.running._cheapest import estimate_for_run
from gkp_mbqc.studies.running._open_parts import Filled, with_bank, with_wait
from gkp_mbqc.studies.running.defaults import OpenDesign, OpenLevel


class ChosenNoise(NamedTuple):
    """The noise of a run, and how it was arrived at.

    Attributes:
        noise: The model, or None for an ideal run.
        machine: The machine, with the squeezing, bank and wait loss that the run has.
        protocol: The protocol, or None if the blocks are ideally encoded.
        simulate_blocks: Whether the protocol's blocks are simulated. Otherwise its rates are used.
        notes: A sentence for each thing that the options left open, and that was chosen for them.
        level: The concatenation level.
        estimate: The estimate that chose the level, if one did.
    """

    noise: PatternNoise | None
    machine: Machine
    protocol: str | None = None
    simulate_blocks: bool = False
    notes: tuple[str, ...] = ()
    level: int = 0
    estimate: Estimate | None = None

    @property
    def kind(self) -> str:
        """The model in words, with no squeezing and no level."""
        if self.protocol is not None:
            source = "simulated blocks" if self.simulate_blocks else "the calibrated rates"
            return f"{source} of {short_label(as_architecture(self.protocol).label)}"
        if isinstance(self.noise, GKPNoise) and not self.noise.feed_forward:
            return "ideally encoded blocks, with no feed-forward"
        return "ideally encoded blocks"

    @property
    def model(self) -> str | None:
        """The one line by which a noisy result says what it ran under."""
        if self.noise is None:
            return None
        words = [f"{self.machine.squeezing_db:g} dB", f"level {self.level}", self.kind]
        if self.machine.beyond_loss:
            words[0] += " on this machine"
        elif self.machine.hardware.losses:
            words.append(str(self.machine.hardware))
        if self.noise.extrapolated:
            words.append("some extrapolated")
        return ", ".join(words)

    def warn_of_rates(self) -> None:
        """Warn of extrapolated rates, unless an estimate chose them with their ranges in mind."""
        if isinstance(self.noise, CalibratedNoise) and self.estimate is None:
            warn_if_extrapolated(self.noise)


@dataclass(frozen=True)
class NoiseOptions:
    """The options that choose a run's noise, as one value.

    With no squeezing the run is ideal. On a `machine` with an `OpenLevel`, it takes the level, and
    any protocol and design left open, of the cheapest estimate that meets the usual failure.

    Any other run is at its level. With a protocol it takes that protocol's calibrated rates, or its
    simulated blocks. Otherwise it takes `GKPNoise`, unless a `machine` has parts which that model
    lacks: it then takes `practical`. Where the shipped rates do not cover a `machine`, the
    protocol's blocks are simulated.

    Attributes:
        squeezing_db: Of every source. None takes the machine's. A `GKPSource` is kept as one
            number, and its shape goes into the machine.
        level: The concatenation level.
        feed_forward: Whether `GKPNoise` feeds deviations forward.
        protocol: A preset's name, or a label such as "practical,l0=1".
        simulate_blocks: Make every block as the protocol, or `practical`, says.
        hardware: The photon loss of each part. Beside a machine, it becomes part of that.
        machine: A `Machine`, a preset's name or a machine file. It is kept as a `Machine`.
        calibration: Tables or their file, in place of the shipped ones. They are kept as tables.

    Examples:
        >>> print(NoiseOptions(level=1, machine={"squeezing_db": 12}).choose().noise)
        12 dB, level 1, ideally encoded blocks
    """

    squeezing_db: float | None = None
    level: int = 0
    feed_forward: bool = True
    protocol: str | None = None
    simulate_blocks: bool = False
    hardware: HardwareLike = None
    machine: MachineLike = None
    calibration: Calibration | PathLike | None = None

    def __post_init__(self) -> None:
        if as_source(self.squeezing_db):
            self._move_source_into_machine()
        if self.machine is not None:
            object.__setattr__(self, "machine", as_machine(self.machine, self.hardware))
            object.__setattr__(self, "hardware", None)
        if self.calibration is not None:
            object.__setattr__(self, "calibration", as_calibration(self.calibration))
            self._check_tables_are_used()

    def _move_source_into_machine(self) -> None:
        """A source alone is a squeezing and no machine, so it leaves no level open."""
        machine = self.machine
        if machine is None and isinstance(self.level, OpenLevel):
            object.__setattr__(self, "level", int(self.level))
        if machine is None and self.hardware is None and self.calibration is not None:
            machine = as_calibration(self.calibration).machine
        squeezing_db, shaped = with_source(self.squeezing_db, machine, self.hardware)
        object.__setattr__(self, "squeezing_db", squeezing_db)
        object.__setattr__(self, "machine", shaped)

    @classmethod
    def among(cls, values: Mapping[str, Any]) -> NoiseOptions:
        """The options that `values` names. Other keys are ignored."""
        names = (field.name for field in fields(cls))
        return cls(**{name: values[name] for name in names if name in values})

    @cached_property
    def whole_machine(self) -> Machine:
        """The machine as it was described. If nothing describes one, that of the tables."""
        if self.calibration is not None and self.machine is None and self.hardware is None:
            return as_calibration(self.calibration).machine
        return as_machine(self.machine, self.hardware)

    @property
    def db(self) -> float | None:
        """The squeezing of the run, which may be the machine's. None makes it ideal."""
        return self.whole_machine.squeezing_db if self.squeezing_db is None else self.squeezing_db

    @property
    def chooses_level(self) -> bool:
        """Whether it is a noisy run on a machine, for which no level was named."""
        is_open = isinstance(self.level, OpenLevel) and self.feed_forward
        return is_open and self.machine is not None and self.db is not None

    def compiling(self, asked: CompileOptions) -> CompileOptions:
        """The options to compile with. A run that chooses its level takes the cheapest design."""
        if self.chooses_level and isinstance(asked.design, OpenDesign) and asked.network is None:
            return asked.cheapest()
        return replace(asked, design=str(asked.design))

    def check(self) -> None:
        """Refuse options that no pattern could run with."""
        if not self.chooses_level:
            self.choose()
        elif self.protocol is not None:
            as_architecture(self.protocol).check_runs_patterns()

    def choose(self, pattern: Pattern | None = None) -> ChosenNoise:
        """The noise for a pattern, which matters only if it sets the level or the wait.

        Raises:
            GKPMBQCError: If the options do not go together, or the model that they ask for cannot
                hold a part of the machine.
        """
        if pattern is not None and self.chooses_level:
            return self._at_cheapest_level(pattern)
        if pattern is None or self.whole_machine.sources is None:
            return self._for_any_pattern
        return self._choose(pattern)

    def run(self, pattern: Pattern, options: RunOptions, seed: Seed) -> tuple[Samples, str | None]:
        """Run a pattern, with a `MachineWarning` for each note. It gives the `model` line too."""
        chosen = self.choose(pattern)
        for note in chosen.notes:
            warnings.warn(note, MachineWarning, stacklevel=2)
        chosen.warn_of_rates()
        return sample_with(pattern, options, chosen.noise, seed), chosen.model

    @cached_property
    def _for_any_pattern(self) -> ChosenNoise:
        return self._choose(None)

    def _at_cheapest_level(self, pattern: Pattern) -> ChosenNoise:
        machine = self.whole_machine.replace(squeezing_db=self.db)
        tables = None if self.calibration is None else as_calibration(self.calibration)
        found = estimate_for_run(pattern.footprint, machine, self.protocol, tables)
        if found is None:
            chosen = self._choose(pattern)
            note = (
                "No estimate covers this machine, so none can choose a level, and the run takes "
                "level 0. gkp-mbqc compare (gm.compare) says why."
            )
            return chosen._replace(notes=(note, *chosen.notes))
        notes = refresh_notes(found)
        if not found.meets_target:
            notes += (
                f"Nothing keeps this run's failure under {found.allowed_failure:g} on this "
                f"machine. It takes the best, {choice_text(found)}, at {failure_text(found)}.",
            )
        noise: PatternNoise = found.noise
        if self.simulate_blocks:
            noise = found.architecture.simulated_blocks(
                found.squeezing_db, found.level, found.machine
            )
        bank = found.machine.bank if found.machine.bank_size else machine.bank
        filled = machine.replace(bank=bank, wait_loss=found.machine.wait_loss)
        return ChosenNoise(
            noise, filled, found.protocol, self.simulate_blocks, notes, found.level, found
        )

    def _choose(self, pattern: Pattern | None) -> ChosenNoise:
        db, machine = self.db, self.whole_machine
        if db is None:
            self._check_ideal()
            return ChosenNoise(None, machine)
        lacking = missing_parts(machine, IDEAL_BLOCK_PARTS)
        if self.simulate_blocks or self.protocol is not None:
            return self._of_protocol(db, pattern)
        if lacking and self.machine is not None and self.feed_forward:
            chosen = self._of_protocol(db, pattern)
            note = (
                f"Ideally encoded blocks cannot take {' or '.join(lacking)}, so the run uses "
                f"{chosen.kind}."
            )
            return chosen._replace(notes=(note, *chosen.notes))
        noise = GKPNoise(db, self.level, self.feed_forward, machine=machine)
        return ChosenNoise(noise, machine.replace(squeezing_db=db), level=noise.level)

    def _of_protocol(self, db: float, pattern: Pattern | None) -> ChosenNoise:
        if not self.feed_forward:
            raise GKPMBQCError(
                "A protocol has its own feed-forward, which this option cannot turn off. Leave out "
                "either the protocol and its simulated blocks, or the feed-forward option."
            )
        protocol = DEFAULT_PROTOCOL if self.protocol is None else self.protocol
        architecture = as_architecture(protocol)
        described = self.whole_machine.replace(squeezing_db=db)
        architecture.check_runs_patterns()
        # An architecture to which a machine's switches do not apply needs no bank for them.
        filled = Filled(described, tuple(architecture.machine_notes(described)))
        if not filled.notes:
            filled = with_bank(filled, self.calibration)
        machine, notes = with_wait(filled, pattern, protocol, self.level, self.calibration)
        if not self.simulate_blocks:
            try:
                rates = table_noise(
                    protocol, db, self.level, calibration=self.calibration, machine=machine
                )
                return ChosenNoise(rates, machine, protocol, False, notes, int(self.level))
            except GKPMBQCError:  # Whatever is wrong for blocks too is raised again just below.
                if self.machine is None or machine.is_ideal or self.calibration is not None:
                    raise
            note = (
                f"The calibrated rates of {protocol} do not cover this machine at {db:g} dB and "
                f"level {self.level}, so its blocks are simulated."
            )
            notes = (note, *notes)
        blocks = architecture.simulated_blocks(db, self.level, machine)
        return ChosenNoise(blocks, machine, protocol, True, notes, int(self.level))

    def _check_tables_are_used(self) -> None:
        if self.simulate_blocks:
            raise GKPMBQCError(
                "A run on simulated blocks reads no calibration tables. Leave out either the "
                "calibration or the simulated blocks."
            )
        if self.protocol is None:
            labels = "  ".join(table.label for table in as_calibration(self.calibration).tables)
            raise GKPMBQCError(
                "Calibration tables give a protocol's rates. Name the protocol, with protocol= or "
                f"--protocol. These tables hold: {labels}"
            )

    def _check_ideal(self) -> None:
        """Refuse any option that asks for noise."""
        if self.whole_machine.hardware.losses:
            raise GKPMBQCError("A run with loss needs a squeezing. Give one in dB.")
        if not self.whole_machine.is_ideal:
            raise GKPMBQCError(
                f"A run with {self.whole_machine.optics} needs the squeezing of the GKP states. "
                "Give one in dB."
            )
        if self.simulate_blocks:
            raise GKPMBQCError("A run on simulated blocks needs a squeezing. Give one in dB.")
        if check_integer("level", self.level) or self.protocol is not None:
            asked = f"level {self.level}"
            if self.protocol is not None:
                asked = f"the protocol {self.protocol!r}"
            raise GKPMBQCError(
                f"A run with {asked} needs a squeezing. Give one in dB, or leave out the level and "
                "the protocol for an ideal run."
            )
