"""What is asked of the estimator, checked before any circuit is compiled."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.curves import Reals
from gkp_mbqc.fault_tolerance.measurements import Threshold
from gkp_mbqc.fault_tolerance.model import optics_text
from gkp_mbqc.machine import Machine
from gkp_mbqc.machine._fields import FIELDS, UNLIMITED
from gkp_mbqc.machine.coverage import lacks_wait, waits_lose_light
from gkp_mbqc.machine.files import as_machine
from gkp_mbqc.machine.hardware import LOSSLESS, Hardware
from gkp_mbqc.studies.calibration.tables import ProtocolTable, as_calibration, read_calibration
from gkp_mbqc.studies.estimation._pace import wait_losses
from gkp_mbqc.studies.estimation.options import EstimateOptions
from gkp_mbqc.studies.estimation.report import Estimate
from gkp_mbqc.studies.estimation.runtime import check_timing

_ANY_LOSS = Machine(gate_loss=0.01)
FIXED_FACTORIES = (
    "Its factories are not enlarged for the fault of a |pi/8>, which may be the limit."
)


class FailsTooOftenError(GKPMBQCError):
    """No size meets the allowed failure at the machine's squeezing."""


class BelowThresholdError(FailsTooOftenError):
    """The squeezing is too low for more levels to help. `threshold` includes any loss."""

    threshold: Threshold


def machine_among(arguments: Mapping[str, Any], otherwise: Machine | None = None) -> Machine:
    """The machine in `estimate`'s arguments. Those that name a part override the machine's."""
    machine, hardware = arguments.get("machine"), arguments.get("hardware")
    parts = {name: arguments[name] for name in FIELDS if name in arguments}
    least = isinstance(parts.get("squeezing_db"), str) and parts["squeezing_db"] == "least"
    if least:
        del parts["squeezing_db"]
    is_named = any(one is not None for one in (machine, hardware, parts.get("fibre_db_per_km")))
    whole = as_machine(machine if is_named else otherwise, hardware, **parts)
    return whole.replace(squeezing_db=None) if least else whole


@dataclass(frozen=True)
class Request:
    """The tables to choose among, the machine and the options.

    Attributes:
        tables: The named protocol's table comes first.
        machine: The estimator chooses the squeezing, bank, sources and wait that it leaves open.
        options: The allowed failure, and the rest.
        fastest: Whether sources that are left open are those of the shortest run. Otherwise they
            are the fewest that give the least bill.
        best_effort: Whether a machine that fails gets its least bad choice, and not an error.
    """

    tables: tuple[ProtocolTable, ...]
    machine: Machine
    options: EstimateOptions
    fastest: bool = False
    best_effort: bool = False

    @staticmethod
    def among(arguments: Mapping[str, Any], *, may_fail: bool = False) -> Request:
        """The request in `estimate`'s arguments.

        A squeezing below the threshold is refused, unless it `may_fail`.
        """
        options = EstimateOptions.among(arguments)
        machine = arguments.get("machine")
        tables = as_calibration(options.calibration).candidates(options.protocol)
        named = tables[0]
        if options.level is not None:
            named.architecture.check_size(options.level)
        whole = machine_among(arguments, named.machine)
        whole = named.architecture.parts_in(whole)
        if (machine is None or "bank" in named.architecture.lacks) and whole.bank is None:
            whole = whole.replace(bank=UNLIMITED)
        elif whole.bank is None:  # Tables that were measured with a bank leave none to choose.
            whole = whole.replace(bank=named.machine.bank)
        check_timing(whole, options.seconds)
        if machine is not None and lacks_wait(whole) and not whole.reaction_seconds:
            raise GKPMBQCError(
                "The delay loss is that of one wait for a decision, and the machine does not say "
                "how long that is. Give its reaction time (--reaction), so that the longer waits "
                "of its wires can be counted."
            )
        named.check_answers_for(whole)
        request = Request(tables, whole, options, fastest=machine is None)
        if options.loss_budget:
            request.check_budget()
        elif not may_fail:
            request.check_squeezing()
        return request

    def check_budget(self) -> None:
        """Refuse what has no loss budget. Loss that fails is no reason to."""
        named = self.tables[0]
        if self.machine.squeezing_db is None:
            raise GKPMBQCError(
                "A loss budget needs a squeezing, since the least that works leaves no room for "
                "loss. Give one in dB."
            )
        if not named.machine.is_ideal:
            raise GKPMBQCError(
                f"These tables were measured with {optics_text(named.machine)}, so they give no "
                "budget for any other loss. Leave out the calibration."
            )
        if named.model.refusal(_ANY_LOSS):
            fitted = (
                t.short_label for t in read_calibration().tables if not t.model.refusal(_ANY_LOSS)
            )
            raise GKPMBQCError(
                f"Loss outside the sources is not calibrated for {named.short_label}. Choose one "
                f"of: {'  '.join(fitted)}"
            )
        self.with_loss(LOSSLESS).check_squeezing()

    def check_squeezing(self) -> None:
        """Refuse a squeezing at which no resource has an answer."""
        if self.machine.squeezing_db is not None:
            self.check_threshold(self.machine.squeezing_db, clifford=None)
            self.tables[0].check_covers(self.machine.squeezing_db)

    def on(self, **changes: Any) -> Request:
        """The same request, with some parts of its machine changed."""
        return replace(self, machine=self.machine.replace(**changes))

    def with_loss(self, loss: Hardware) -> Request:
        """The same request with these losses. The delay loss takes the place of any fibre."""
        return self.on(fibre_db_per_km=None, **loss.to_dict())

    def in_any_time(self) -> Request:
        """The same request, with no limit on the time of a run."""
        return replace(self, options=replace(self.options, seconds=None))

    def fixed_to(self, found: Estimate) -> Request:
        """The same request, with no choice left but the one that was made."""
        tables = tuple(table for table in self.tables if table.label == found.protocol)
        options = replace(self.options, level=found.level, seconds=None)
        return replace(self, tables=tables, machine=found.machine, options=options)

    @property
    def counts_waits(self) -> bool:
        """Whether waits lose light, at a pace that the machine's clock and reaction time fix."""
        return waits_lose_light(self.machine) and bool(self.machine.reaction_seconds)

    @property
    def wait_losses(self) -> Reals:
        """The limits on a wait that are weighed, if it `counts_waits`."""
        return wait_losses(self.machine, self.tables[0].model.waits_for_decisions)

    @property
    def bills_resource(self) -> bool:
        """Whether the architecture builds a compiled resource, or takes only logical counts."""
        return self.tables[0].model.bills_resource

    @property
    def highest_db(self) -> float:
        """Where the named protocol's tables end."""
        return self.tables[0].span_db[1]

    @property
    def size_name(self) -> str:
        """What the architecture's size is called: `level` or `distance`."""
        return self.tables[0].architecture.size_name

    def threshold(self, clifford: bool) -> Threshold:
        """The named protocol's threshold on the machine."""
        return self.tables[0].model.threshold(self.machine.optics, clifford=clifford)

    def floor_db(self, clifford: bool) -> float:
        """The squeezing below which no level is weighed."""
        return self.tables[0].model.lowest_useful_db(self.machine.optics, clifford=clifford)

    def check_threshold(self, db: float, clifford: bool | None, *, stuck: bool = False) -> None:
        """With `clifford` None, the resource is not known yet. If `stuck`, no level is enough."""
        if not stuck and db >= self.floor_db(clifford is not False):
            return
        threshold, whole = self.threshold(clifford is not False), self.threshold(False)
        if db >= threshold.high:
            return
        scope = ""
        if clifford is False:
            scope = " for a resource with magic or CCZ states"
        elif clifford is None and whole != threshold:
            scope = f" for Clifford gates, and {whole} with magic or CCZ states"
        below = "is below" if db <= threshold.low else "may be below"
        error = BelowThresholdError(
            f"{db:g} dB {below} the threshold of the {self.tables[0].threshold_of} protocol"
            f"{self.with_parts}, which is {threshold}{scope}. Below it, a higher {self.size_name} "
            f"only adds errors. {self._remedy(threshold)}"
        )
        error.threshold = threshold
        raise error

    @property
    def with_parts(self) -> str:
        """The words that add the machine's imperfect parts to a sentence, if it has any."""
        if self.machine.is_ideal:
            return ""
        machine = self.machine
        if machine.fibre_db_per_km is None and not machine.beyond_loss:
            return f" with {machine.hardware}"
        # As the user gave them: a fibre's loss in a wait is not a figure that they would know.
        parts = machine.replace(squeezing_db=None, clock_hz=None, sources=None)
        return f" with {parts.replace(bank=None) if parts.bank == UNLIMITED else parts}"

    @property
    def parts_hint(self) -> str:
        """The sentences that say how to find the part that makes the machine fail."""
        which_part = "--sensitivity (gm.sensitivity) says which part limits it"
        if self.options.loss_budget:
            return f"{which_part}."
        return (
            f"{which_part}, and --loss-budget (loss_budget=True) gives the most loss for each. "
            "gkp-mbqc compare (gm.compare) tries the other architectures."
        )

    def _remedy(self, threshold: Threshold) -> str:
        if self.machine.is_ideal:
            return "Use more squeezing, or leave it out to find the least that works."
        if math.isfinite(threshold.low):
            return f"Use better parts, or more squeezing. {self.parts_hint}"
        return f"Use better parts. {self.parts_hint}"
