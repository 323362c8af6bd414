"""A machine's sources, losses, gates and timing, as one frozen value."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from gkp_mbqc._checks import check_choice
from gkp_mbqc._quantities import duration_text
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.machine._fields import FIELDS, UNLIMITED
from gkp_mbqc.machine.fibre import fibre_loss
from gkp_mbqc.machine.hardware import PARTS, Hardware, HardwareLike, as_hardware
from gkp_mbqc.machine.multiplexer import Multiplexer, check_multiplexer
from gkp_mbqc.machine.source import (
    SHAPE,
    GKPSource,
    as_source,
    machine_fields,
    quadratures_db,
    warn_of_double_loss,
)

DEFAULT_BANK = 20
"""The bank that a simulation takes if its machine has lossy switches and names none."""
SOURCE_PARTS = ("asymmetry_db", "spread_db", "herald_probability", "magic_fault")
"""The parts of a source's shape that a model may hold. The third stands for the multiplexer."""


@dataclass(frozen=True, init=False, repr=False)
class Machine:
    """What a machine is made of. A part that is left out is perfect.

    Each value is a number in the unit that its name says, or a text with a unit, such as "1 GHz".
    A loss is a share of the light, or a text such as "1%" or "0.05 dB".

    Attributes:
        squeezing_db: The squeezing of the GKP states, as the mean of the decibels of q and p. With
            None, an estimate finds the least. A `GKPSource` in this place sets the next six fields
            too. They are the source's shape, which stays when the squeezing changes.
        asymmetry_db: How much better the q of a |+> is than its p.
        spread_db: The standard deviation of the squeezing from state to state.
        herald_probability: The chance that one herald makes a state in a tick.
        heralds: The heralds behind each source. With None, one tick in a million has no state.
        multiplexer_loss: Lost in each stage of their multiplexer. With None, it is `switch_loss`.
        magic_fault: The chance that a source's |pi/8> is the orthogonal state.
        clock_hz: The GKP states that one source makes in a second.
        sources: How many sources there are. With None, an estimate chooses.
        source_loss: Lost once from each GKP state.
        gate_loss: Lost from both modes in each inline gate, which is a CZ or a CNOT.
        switch_loss: Lost in each two-way stage of a switch.
        delay_loss: Lost in each wait for a decision. Give this or `fibre_db_per_km`.
        detector_loss: Lost in each homodyne readout.
        wait_loss: Lost from each vertex of the resource while its wire waits. It is for
            simulations: an estimate finds it from the timing.
        fibre_db_per_km: The attenuation of the fibre in which modes wait.
        amplify: Whether the amplifier that undoes a loss comes "before" or "after" it.
        ancilla_squeezing_db: The squeezing of the two ancillas that drive an inline gate.
        phase_noise: The standard deviation of a mode's phase error, in radians.
        bank: The number of tries that a factory picks from, through about log2 of that many
            stages. "unlimited" ranks all tries through one stage, which no real switch can do.
            With None, an estimate chooses, and a simulation takes 20 if switches lose light.
        reaction_seconds: The time from a readout to a basis that depends on it.

    Raises:
        GKPMBQCError: If a name is unknown, a value is out of range, or two values conflict.

    Examples:
        >>> machine = Machine(squeezing_db=14, fibre_db_per_km=0.2, reaction_seconds="1 us")
        >>> print(machine.hardware)
        loss of delay 0.936%
    """

    squeezing_db: float | None
    asymmetry_db: float
    spread_db: float
    herald_probability: float
    heralds: int | None
    multiplexer_loss: float | None
    magic_fault: float
    clock_hz: float | None
    sources: int | None
    source_loss: float
    gate_loss: float
    switch_loss: float
    delay_loss: float
    detector_loss: float
    wait_loss: float
    fibre_db_per_km: float | None
    amplify: str
    ancilla_squeezing_db: float | None
    phase_noise: float
    bank: int | str | None
    reaction_seconds: float | None

    def __init__(
        self,
        *,
        squeezing_db: float | str | GKPSource | None = None,
        asymmetry_db: float | str = 0.0,
        spread_db: float | str = 0.0,
        herald_probability: float | str = 1.0,
        heralds: int | str | None = None,
        multiplexer_loss: float | str | None = None,
        magic_fault: float | str = 0.0,
        clock_hz: float | str | None = None,
        sources: float | str | None = None,
        source_loss: float | str = 0.0,
        gate_loss: float | str = 0.0,
        switch_loss: float | str = 0.0,
        delay_loss: float | str = 0.0,
        detector_loss: float | str = 0.0,
        wait_loss: float | str = 0.0,
        fibre_db_per_km: float | str | None = None,
        amplify: str = "before",
        ancilla_squeezing_db: float | str | None = None,
        phase_noise: float | str = 0.0,
        bank: int | str | None = None,
        reaction_seconds: float | str | None = None,
        **unknown: Any,
    ) -> None:
        given = dict(locals())
        for name in unknown:
            check_choice("part of a machine", name, FIELDS)
        if source := as_source(squeezing_db):
            given |= _fields_beside(source, given)
        for name, field in FIELDS.items():
            is_left_out = given[name] is None and _DEFAULTS[name] is None
            object.__setattr__(self, name, None if is_left_out else field.read(given[name]))
        self._check_fibre()
        check_multiplexer(self.herald_probability, self.heralds, self.multiplexer_loss)
        if source:
            warn_of_double_loss(source, self.source_loss, self.detector_loss)

    @staticmethod
    def with_hardware(hardware: HardwareLike, squeezing_db: float | None = None) -> Machine:
        """The machine that has these losses, perfect gates, and one switch for any bank."""
        losses = as_hardware(hardware, exactly=True)
        bank = UNLIMITED if losses.switch_loss else None
        return Machine(squeezing_db=squeezing_db, bank=bank, **losses.to_dict())

    @staticmethod
    def from_label(label: str) -> Machine:
        """The machine whose `label` this is."""
        items = [] if label == "ideal" else [item.partition("=") for item in label.split(",")]
        return Machine(**{name: value for name, _, value in items})

    @property
    def label(self) -> str:
        """One line that holds every figure in full. Files of results record it."""
        return ",".join(f"{name}={value}" for name, value in self._given().items()) or "ideal"

    @cached_property
    def hardware(self) -> Hardware:
        """The loss of each part. That of a wait for a decision may come from the fibre."""
        losses = {f"{part}_loss": getattr(self, f"{part}_loss") for part in PARTS}
        if self.fibre_db_per_km is not None:
            losses["delay_loss"] = fibre_loss(self.round_seconds, self.fibre_db_per_km)
        return Hardware(**losses, amplify=self.amplify)

    @property
    def source(self) -> GKPSource | None:
        """Its source of GKP states, or None if its squeezing is left open."""
        return None if self.squeezing_db is None else self.source_at(self.squeezing_db)

    def source_at(self, squeezing_db: float) -> GKPSource:
        """The source that has its shape, and this mean squeezing."""
        fields = {name: getattr(self, name) for name in SHAPE}
        fields |= quadratures_db(squeezing_db, fields.pop("asymmetry_db"))
        return GKPSource(**fields)

    @cached_property
    def multiplexer(self) -> Multiplexer:
        """What stands behind each source. One that always fires has one herald and no switch."""
        loss = self.switch_loss if self.multiplexer_loss is None else self.multiplexer_loss
        return Multiplexer.of(self.herald_probability, self.heralds, loss)

    @property
    def round_seconds(self) -> float:
        """The least time for a round of measurement: a reaction, or a tick if that is longer."""
        tick = 1 / self.clock_hz if self.clock_hz else 0.0
        return max(self.reaction_seconds or 0.0, tick)

    @property
    def bank_size(self) -> int | None:
        """The tries that a simulated factory picks from, or None if it ranks them all."""
        if self.bank is None:
            return DEFAULT_BANK if self.switch_loss else None
        return self.bank if isinstance(self.bank, int) else None

    @property
    def switch_stages(self) -> int:
        """The two-way stages that a state passes on its way out of a bank."""
        return 1 if self.bank_size is None else (self.bank_size - 1).bit_length()

    @cached_property
    def optics(self) -> Machine:
        """All that a simulation depends on, apart from the squeezing.

        It has no timing, and its delay loss, bank and multiplexer are written out. Two machines
        with equal optics give the same results.
        """
        hardware = self.hardware.to_dict()
        if not (self.hardware.losses or self.wait_loss or self.multiplexer.loss):
            del hardware["amplify"]
        shape = {name: getattr(self, name) for name in SHAPE}
        shape["heralds"], shape["multiplexer_loss"] = None, None
        if self.herald_probability < 1:
            shape["heralds"] = self.multiplexer.heralds
            if self.multiplexer.stage_loss or self.switch_loss:
                shape["multiplexer_loss"] = self.multiplexer.stage_loss
        return Machine(
            **hardware,
            **shape,
            wait_loss=self.wait_loss,
            ancilla_squeezing_db=self.ancilla_squeezing_db,
            phase_noise=self.phase_noise,
            bank=self.bank_size or (UNLIMITED if self.switch_loss else None),
        )

    @property
    def is_ideal(self) -> bool:
        """Whether finite squeezing is its only noise."""
        return self.optics == IDEAL

    @property
    def beyond_loss(self) -> tuple[str, ...]:
        """The fields of its optics that a `Hardware` cannot hold."""
        parts = {
            "ancilla_squeezing_db": self.ancilla_squeezing_db is not None,
            "phase_noise": self.phase_noise > 0,
            "bank": self.bank_size is not None,
            "wait_loss": self.wait_loss > 0,
        }
        return (*self.source_parts, *(name for name, is_set in parts.items() if is_set))

    @property
    def source_parts(self) -> tuple[str, ...]:
        """Those of `SOURCE_PARTS` in which its states differ from states of one squeezing."""
        return tuple(name for name in SOURCE_PARTS if getattr(self, name) != _DEFAULTS[name])

    def with_plain_source(self) -> Machine:
        """A copy whose states all have its mean squeezing in q and p, and need no multiplexer."""
        return self.replace(**{name: _DEFAULTS[name] for name in SHAPE})

    def replace(self, **changes: Any) -> Machine:
        """A copy with some fields changed.

        A number for `squeezing_db` keeps the source's shape. A `GKPSource` replaces both
        quadratures, and each other field that it names.
        """
        if source := as_source(changes.get("squeezing_db")):
            changes |= _fields_beside(source, changes)
        changed = Machine(**(self.to_dict() | changes))
        if source:
            warn_of_double_loss(source, changed.source_loss, changed.detector_loss)
        return changed

    def to_dict(self) -> dict[str, Any]:
        """Every field as a plain value. `Machine(**m.to_dict())` equals `m`."""
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def __repr__(self) -> str:
        return f"Machine({', '.join(f'{name}={v!r}' for name, v in self._given().items())})"

    def __str__(self) -> str:
        shown = (f"{words_for(name)} {FIELDS[name].show(v)}" for name, v in self._given().items())
        return ", ".join(shown) or "an ideal machine"

    def _given(self) -> dict[str, Any]:
        return {name: value for name, value in self.to_dict().items() if value != _DEFAULTS[name]}

    def _check_fibre(self) -> None:
        if self.fibre_db_per_km is None:
            return
        if not self.reaction_seconds:
            raise GKPMBQCError(
                "A fibre's loss follows from the time spent in it. Give reaction_seconds "
                "(--reaction) and a clock too."
            )
        if self.delay_loss:
            raise GKPMBQCError("The fibre sets the delay loss. Give either the one or the other.")
        if fibre_loss(self.round_seconds, self.fibre_db_per_km) == 1:
            raise GKPMBQCError(
                f"A fibre of {self.fibre_db_per_km:g} dB/km loses all the light in one wait of "
                f"{duration_text(self.round_seconds)}. Give the attenuation of a kilometre, such "
                "as 0.2, or a shorter reaction time."
            )


def _fields_beside(source: GKPSource, given: dict[str, Any]) -> dict[str, Any]:
    """The fields that a source sets, none of which may be given another value beside it."""
    fields = machine_fields(source)
    for name in fields.keys() & SHAPE:
        value = given.get(name, _DEFAULTS[name])
        if value != _DEFAULTS[name] and FIELDS[name].read(value) != fields[name]:
            raise GKPMBQCError(
                f"The source has {name}={fields[name]}, and {name}={value} is given beside it. "
                "Give it once."
            )
    return fields


def words_for(name: str) -> str:
    """What a field is called in a sentence."""
    words = name.replace("_", " ")
    for unit in (" db per km", " db", " hz", " seconds"):
        words = words.removesuffix(unit)
    return words


_DEFAULTS: dict[str, Any] = Machine.__init__.__kwdefaults__ or {}
IDEAL = Machine()
