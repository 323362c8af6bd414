"""The failure rate of each test of a 7-qubit protocol, at any level and on any machine."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, cached_property, lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike

from gkp_mbqc.fault_tolerance.curves import LARGEST_RATE, Curve, Method, Range, Reals, as_key
from gkp_mbqc.fault_tolerance.measurements import Measurements
from gkp_mbqc.fault_tolerance.protocols.protocol import Protocol
from gkp_mbqc.fault_tolerance.seven_qubit import fitted, phase
from gkp_mbqc.fault_tolerance.seven_qubit.equivalent import (
    equivalent_variances,
    needs_fit,
    shipped_equivalence,
    shipped_fault_fit,
)
from gkp_mbqc.fault_tolerance.seven_qubit.extension import (
    Extension,
    measured_maps,
)
from gkp_mbqc.fault_tolerance.seven_qubit.match_file import Case
from gkp_mbqc.fault_tolerance.seven_qubit.noise import ROWS, Noise
from gkp_mbqc.fault_tolerance.seven_qubit.spread import added_by_spread
from gkp_mbqc.machine.machine import IDEAL, Machine
from gkp_mbqc.machine.squeezing import variance_to_db

_FINE_STEPS_PER_DB = 200


class MachineCurves:
    """Tables of the ideal machine are read at another's equivalent squeezing.

    Those of a noisy machine answer for it alone, but with longer waits and more squeezing too.
    """

    def __init__(
        self,
        protocol: Protocol,
        measured: Measurements,
        family: Sequence[tuple[Protocol, Measurements]],
    ) -> None:
        self._measured, self._protocol, self._family = measured, protocol, family
        self._is_of_ideal_machine = measured.machine.is_ideal

    @cached_property
    def _extension(self) -> Extension:
        family = [measured_maps(*member) for member in self._family]
        return Extension(measured_maps(self._protocol, self._measured), family)

    @property
    def levels(self) -> Sequence[int]:
        """Those that the tables' maps reach."""
        return self._extension.levels

    def as_measured(self, squeezing_db: ArrayLike) -> dict[str, list[Curve]]:
        """For each test, a curve for each level, on the machine that was measured."""
        curves = _curves_at(self._extension, as_key(squeezing_db))
        return {test: list(levels) for test, levels in curves.items()}

    def on(
        self,
        machine: Machine,
        level: int,
        squeezing_db: ArrayLike,
        wait_loss: ArrayLike | None = None,
    ) -> Callable[[str], Curve]:
        """A function that gives the curve of any one test, at one level on a machine."""
        squeezings = np.atleast_1d(np.asarray(squeezing_db, float))
        wait = np.asarray(machine.wait_loss if wait_loss is None else wait_loss)
        if not self._is_of_ideal_machine:
            squeezings = self._with_longer_wait(level, squeezings, machine, wait)
            return lambda test: self._slowed(test, level, squeezings)
        if machine != IDEAL or wait.any():
            noise = Noise.of(machine, squeezings, wait)
            if noise.needs_fit or machine.phase_noise or machine.magic_fault:
                return partial(self.at_equivalent, level, noise)
            squeezings = variance_to_db(noise.source)
        curves = _curves_at(self._extension, squeezings.tobytes())
        return lambda test: curves[test][level]

    def on_each(
        self, machines: Sequence[Machine], level: int, squeezing_db: ArrayLike, wait_loss: ArrayLike
    ) -> Callable[[str], Curve]:
        """The same with each machine's columns in turn, if the tables are of the ideal machine."""
        return _curves_on_each(
            self, level, tuple(machines), as_key(squeezing_db), as_key(wait_loss)
        )

    def at_equivalent(self, level: int, noise: Noise, test: str) -> Curve:
        """The ideal machine's curve of a test, read at the equivalent squeezing of some noise."""
        case = Case(self._protocol, test, level)
        curve = self._read_apart(test, level, equivalent_variances(case, noise).map(variance_to_db))
        if noise.magic_fault.any():
            return shipped_fault_fit().added_to(curve, case, noise.magic_fault)
        return curve

    def _with_longer_wait(
        self, level: int, squeezings_db: Reals, machine: Machine, wait_loss: Reals
    ) -> Reals:
        """A wait beyond the measured one counts as less squeezing, by the largest known weight."""
        pumped_db = phase.pumped_db(machine.phase_noise, squeezings_db)
        measured = Noise.of(self._measured.machine, pumped_db[0]).parts[ROWS["wait"]]
        asked = Noise.of(machine, pumped_db, wait_loss).parts[ROWS["wait"]]
        if not (longer := np.maximum(asked - measured, 0)).any():
            return np.broadcast_arrays(pumped_db, longer)[0]
        added = shipped_equivalence().weights.largest("wait", level) * longer
        return phase.squeezing_with_more(machine.phase_noise, pumped_db, added)

    def knows(self, level: int) -> bool:
        """The maps do not hold for noise that grows with the level, so they cannot add a level."""
        if level not in self.levels:
            return False
        if self._is_of_ideal_machine or not needs_fit(self._measured.machine):
            return True
        measured = {row.level for row in self._measured.points["resource"] if row.is_measured}
        return measured.issuperset(range(level + 1))

    def _slowed(self, test: str, level: int, squeezings_db: Reals) -> Curve:
        """A curve of tables that were measured on a noisy machine.

        More squeezing does not lessen the noise of the other parts. So past its last point, a rate
        falls only as fast as the variance of the noisiest readout does.
        """
        machine, rows = self._measured.machine, self._measured.points[test]
        measured_db = (row.squeezing_db for row in rows if row.level == level and row.is_measured)
        last_db = max(measured_db, default=self._measured.span_db[0])
        noise = Noise.of(machine, [last_db, *squeezings_db])
        noisiest = noise.bare
        if (test, level) != ("magic", 0):
            noisiest = noise.source
            if noise.parts.any():
                noisiest = shipped_equivalence().weights.rare_variance(level, noise)
            if machine.phase_noise:
                noisiest = phase.with_tails(noisiest, noise.from_phase, phase.FEWEST_SOURCES)
            if noise.states_differ:
                *_, fewest = fitted.SOURCES_IN_A_READOUT
                differing = noise.own, noise.spread, noise.empty
                noisiest = noisiest + added_by_spread(noisiest, *differing, fewest)
        noisiest_db = variance_to_db(noisiest)
        slowed_db = last_db + noisiest_db[1:] - noisiest_db[0]
        onward = self._read_apart(test, level, Range(squeezings_db, slowed_db, slowed_db))
        if machine.magic_fault and test != "resource":
            onward = self._with_faults(Case(self._protocol, test, level), onward, last_db)
        curve = _curves_at(self._extension, squeezings_db.tobytes())[test][level]
        is_past = squeezings_db > last_db
        return curve.with_rates(
            curve.map(lambda inside, past: np.where(is_past, past, inside), onward)
        )

    def _with_faults(self, case: Case, onward: Curve, last_db: float) -> Curve:
        """Faults of |pi/8> stop a rate from falling: where their fit says, or else at `last_db`."""
        last = np.full(len(onward.centre), last_db)
        level = self._read_apart(case.test, case.level, Range(last, last, last))
        if case.protocol in shipped_equivalence().protocols:
            fault = np.array([self._measured.machine.magic_fault])
            floored = shipped_fault_fit().added_to(onward, case, fault)
            return onward.with_rates(floored.map(np.minimum, level))
        return onward.with_rates(Range(onward.low, level.centre, level.high))

    def _read_apart(self, test: str, level: int, squeezings_db: Range) -> Curve:
        """The low end at `squeezings_db.low`, and likewise the centre and the high end."""
        log_rates, lowest_db = self._fine_log_rates[test][level]
        rates = squeezings_db.map(
            lambda db, known: np.exp(np.interp(db, self._fine_grid, known)), log_rates
        )
        rates.high[squeezings_db.high < lowest_db] = LARGEST_RATE
        return Curve.of(rates, Method.MAPPED, squeezings_db.centre >= lowest_db)

    @cached_property
    def _fine_grid(self) -> Reals:
        return self._measured.grid_db(_FINE_STEPS_PER_DB)

    @cached_property
    def _fine_log_rates(self) -> dict[str, list[tuple[Range, float]]]:
        """By test and level, ln(rate) on the fine grid, and the lowest squeezing covered."""
        grid = self._fine_grid
        return {
            test: [(curve.map(np.log), grid[curve.covered].min(initial=np.inf)) for curve in levels]
            for test, levels in self.as_measured(grid).items()
        }


@lru_cache(maxsize=256)
def _curves_on_each(
    curves: MachineCurves, level: int, machines: tuple[Machine, ...], db: bytes, waits: bytes
) -> Callable[[str], Curve]:
    """One estimate bills many resources at the same rates, to choose slots and stores."""
    return cache(partial(curves.at_equivalent, level, _noise_of_each(machines, db, waits)))


@lru_cache(maxsize=8)
def _noise_of_each(machines: tuple[Machine, ...], squeezings_db: bytes, waits: bytes) -> Noise:
    """Every protocol and level asks for the same."""
    columns = np.frombuffer(squeezings_db), np.frombuffer(waits)
    return Noise.joined([Noise.of(machine, *columns) for machine in machines])


@lru_cache(maxsize=32)
def _curves_at(extension: Extension, squeezings_db: bytes) -> dict[str, list[Curve]]:
    """Each level rests on those below it, so all are found together and kept for the next call."""
    return extension.curves(np.frombuffer(squeezings_db))
