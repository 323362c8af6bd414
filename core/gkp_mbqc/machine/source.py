"""A laboratory's source of GKP states, which goes wherever one squeezing goes."""

from __future__ import annotations

import dataclasses
import re
import warnings
from dataclasses import dataclass
from typing import Any, TypeAlias

from gkp_mbqc._checks import check_choice
from gkp_mbqc._values import read_name
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.machine._fields import FIELDS, QUADRATURES
from gkp_mbqc.machine.multiplexer import Multiplexer, check_multiplexer

_DIGITS = 10  # So that 12.3 and 10.1 dB have the very asymmetry of 13.3 and 11.1 dB.
_NEXT_ITEM = re.compile(r"[\s,;]+(?=[a-z][a-z_]*\s*=)")


class LaboratoryWarning(UserWarning):
    """Measured values, or a state that was given, are not quite what they are taken for."""


@dataclass(frozen=True, init=False, repr=False)
class GKPSource:
    """The GKP states that a source makes. It goes wherever one squeezing goes.

    Its `squeezing_db` is the mean of the two quadratures' decibels. All else is its *shape*, which
    a `Machine` keeps while a sweep or a search changes the squeezing. So the variances of q and p
    keep their ratio. A |0> is a |+> that is turned by a quarter, so its q and p are swapped.
    A |pi/8> has the variances of a |+>.

    Each value is a number, or a text with a unit such as "12.5 dB" or "1%".

    Attributes:
        q_db: The squeezing of the q of a |+>. It gives the mean variance of all the states that
            are heralded, whatever their spread, as pooled homodyne data does.
        p_db: That of its p.
        spread_db: The standard deviation of the squeezing from state to state. Each state's
            decibels are Gaussian, and move together in q and p. The decoder is told them.
        herald_probability: The chance that one herald makes a state in a tick.
        heralds: How many heralds stand behind one source's multiplexer. With None, they are the
            fewest that leave one tick in a million with no state. Such a tick hands on the vacuum,
            which acts as a state of 0 dB, and the decoder is told.
        multiplexer_loss: Lost in each two-way stage of the multiplexer. With None, it is the
            machine's `switch_loss`.
        magic_fault: The chance that a |pi/8> is the orthogonal state. No readout shows it.

    Raises:
        GKPMBQCError: If a name is unknown, or a value is out of range.

    Examples:
        >>> source = GKPSource(q_db=12.5, p_db=10.5, herald_probability="1%")
        >>> source.squeezing_db, source.multiplexer.heralds
        (11.5, 1375)
        >>> print(source.at(14))
        15 dB in q, 13 dB in p, herald probability 1%
    """

    q_db: float
    p_db: float
    spread_db: float
    herald_probability: float
    heralds: int | None
    multiplexer_loss: float | None
    magic_fault: float
    _losses_held = frozenset[str]()  # Those that a measurement saw. They are no part of the value.

    def __init__(
        self,
        q_db: float | str,
        p_db: float | str,
        *,
        spread_db: float | str = 0.0,
        herald_probability: float | str = 1.0,
        heralds: int | str | None = None,
        multiplexer_loss: float | str | None = None,
        magic_fault: float | str = 0.0,
        **unknown: Any,
    ) -> None:
        given = locals()
        for name in unknown:
            check_choice("part of a source", name, _FIELDS)
        for name, field in _FIELDS.items():
            is_left_out = given[name] is None and _DEFAULTS.get(name, 0) is None
            object.__setattr__(self, name, None if is_left_out else field.read(given[name]))
        FIELDS["asymmetry_db"].read(self.asymmetry_db)
        check_multiplexer(self.herald_probability, self.heralds, self.multiplexer_loss)

    @staticmethod
    def parse(text: str) -> GKPSource:
        """Read a text such as `q=12.5,p=10.5`, which may go on as `,spread=1,magic_fault=0.1%`."""
        return GKPSource(**source_items(text))

    @staticmethod
    def from_homodyne(data: Any = None, **options: Any) -> GKPSource:
        """The source that these homodyne values describe, from a file or from arrays.

        It takes the arguments of `fit_homodyne`, which also gives the intervals. The figures hold
        the detector's loss unless `detector_loss` says what to take off, and a machine that would
        count that loss again warns of it.
        """
        from gkp_mbqc.machine.laboratory import fit_homodyne

        return fit_homodyne(data, **options).source

    @staticmethod
    def from_density_matrix(
        state: Any, *, qunaught: bool = False, trust_lattice: bool = False
    ) -> GKPSource:
        """The source of a state in the Fock basis, from the means of its two stabilizers.

        The figures are those that `fit_homodyne` would find in endless values from a perfect
        detector. So a lattice that loss has shrunk is scaled back, and a |0> is turned to a |+>.

        Args:
            state: A ket or a density matrix of one mode, of up to 1,024 levels: an array, a QuTiP
                `Qobj` or a MrMustard state. The Fock basis does not depend on hbar.
            qunaught: Whether it is a qunaught, and no state of the qubit.
            trust_lattice: Whether to take the stabilizers as they are, with no search for a comb.

        Raises:
            GKPMBQCError: If it is no state, no GKP state, or on the other lattice.

        Warns:
            LaboratoryWarning: If its cutoff is too low to trust, or it needed a correction.
        """
        from gkp_mbqc.machine.laboratory._fock import source_of_state

        return source_of_state(state, qunaught, trust_lattice)

    @property
    def squeezing_db(self) -> float:
        """The mean of `q_db` and `p_db`. Squeezing a state along q or p leaves it as it is."""
        if self.q_db == self.p_db:
            return self.q_db
        return round((self.q_db + self.p_db) / 2, _DIGITS)

    @property
    def asymmetry_db(self) -> float:
        """How much better q is than p."""
        return round(self.q_db - self.p_db, _DIGITS) + 0.0

    @property
    def multiplexer(self) -> Multiplexer:
        """Its `heralds`, `stages`, `switches` and `loss`, and the chance that a tick is `empty`."""
        return Multiplexer.of(self.herald_probability, self.heralds, self.multiplexer_loss or 0.0)

    @property
    def label(self) -> str:
        """The text that `parse` and `--squeezing` read back as this source."""
        return ",".join(f"{name.removesuffix('_db')}={v}" for name, v in self._given().items())

    def at(self, squeezing_db: float) -> GKPSource:
        """The source of the same shape that has this mean squeezing."""
        return self.replace(**quadratures_db(squeezing_db, self.asymmetry_db))

    def replace(self, **changes: Any) -> GKPSource:
        """A copy with some fields changed."""
        changed = GKPSource(**(self.to_dict() | changes))
        object.__setattr__(changed, "_losses_held", self._losses_held)
        return changed

    def to_dict(self) -> dict[str, Any]:
        """Every field as a plain value. `GKPSource(**s.to_dict())` equals `s`."""
        return dataclasses.asdict(self)

    def to_toml(self) -> str:
        """Its part of a machine file, which is a whole machine file too.

        Examples:
            >>> print(GKPSource(12.5, 10.5).to_toml(), end="")
            [source]
            q_squeezing = "12.5 dB"
            p_squeezing = "10.5 dB"
        """
        lines = ["[source]"]
        for name, value in self._given().items():
            text = f'"{value} dB"' if name.endswith("_db") else str(value)
            lines.append(f"{_FIELDS[name].key} = {text}")
        return "\n".join(lines) + "\n"

    def __repr__(self) -> str:
        return f"GKPSource({', '.join(f'{name}={v!r}' for name, v in self._given().items())})"

    def __str__(self) -> str:
        words = [f"{self.q_db:g} dB in q", f"{self.p_db:g} dB in p"]
        for name, value in self._given().items():
            if name not in QUADRATURES:
                words.append(f"{_FIELDS[name].key.replace('_', ' ')} {_FIELDS[name].show(value)}")
        return ", ".join(words)

    def _given(self) -> dict[str, Any]:
        return {name: v for name, v in self.to_dict().items() if v != _DEFAULTS.get(name)}


SqueezingLike: TypeAlias = float | GKPSource
_DEFAULTS: dict[str, Any] = GKPSource.__init__.__kwdefaults__ or {}
_FIELDS = QUADRATURES | {name: FIELDS[name] for name in _DEFAULTS}
SHAPE = ("asymmetry_db", *_DEFAULTS)
"""The fields of a `Machine` that hold its source's shape."""


def quadratures_db(squeezing_db: float, asymmetry_db: float) -> dict[str, float]:
    """The `q_db` and `p_db` of a source with this mean squeezing."""
    if not asymmetry_db:
        return dict.fromkeys(QUADRATURES, squeezing_db)
    return {
        "q_db": round(squeezing_db + asymmetry_db / 2, _DIGITS),
        "p_db": round(squeezing_db - asymmetry_db / 2, _DIGITS),
    }


def source_items(text: str) -> dict[str, str]:
    """The unread value of each field of a source that a text names. It must name q and p."""
    names = {name.removesuffix("_db"): name for name in _FIELDS}
    values: dict[str, str] = {}
    for item in _NEXT_ITEM.split(text.lower().strip(" ,;")):
        typed, _, value = item.partition("=")
        key = check_choice("part of a source", read_name(typed).removesuffix("_db"), names)
        if names[key] in values:
            raise GKPMBQCError(f"{key} is given twice in {text!r}. Give it once.")
        values[names[key]] = value.strip()
    if not QUADRATURES.keys() <= values.keys():
        raise GKPMBQCError(
            f"A source needs the squeezing of both quadratures, as in q=12.5,p=10.5, not {text!r}."
        )
    return values


def measured(source: GKPSource, *, with_detector: bool) -> GKPSource:
    """A copy that knows which of a machine's losses its figures hold already."""
    marked, held = source.replace(), ["source", "detector"] if with_detector else ["source"]
    object.__setattr__(marked, "_losses_held", frozenset(held))
    return marked


def warn_of_double_loss(source: GKPSource, source_loss: float, detector_loss: float) -> None:
    """Warn if a machine with these losses would count what was measured a second time."""
    held = source._losses_held  # noqa: SLF001
    if source_loss and "source" in held:
        message = (
            "The measured squeezing holds the source's loss already, and the machine's source "
            f"loss of {100 * source_loss:.3g}% is added to it. Keep only loss that comes later."
        )
        warnings.warn(message, LaboratoryWarning, stacklevel=3)
    if detector_loss and "detector" in held:
        message = (
            "The measured squeezing holds a detector's loss already, and the machine's detector "
            f"loss of {100 * detector_loss:.3g}% counts it again. To take the first off, fit the "
            "values with detector_loss (--detector-loss)."
        )
        warnings.warn(message, LaboratoryWarning, stacklevel=3)


def as_source(squeezing: object) -> GKPSource | None:
    """The source that a squeezing stands for, or None if it is a plain number or anything else."""
    if isinstance(squeezing, str) and "=" in squeezing:
        return GKPSource.parse(squeezing)
    return squeezing if isinstance(squeezing, GKPSource) else None


def machine_fields(source: GKPSource) -> dict[str, Any]:
    """The fields of a `Machine` that a source sets: its quadratures, and all else that it names."""
    named = {name: v for name, usual in _DEFAULTS.items() if (v := getattr(source, name)) != usual}
    return {"squeezing_db": source.squeezing_db, "asymmetry_db": source.asymmetry_db, **named}
