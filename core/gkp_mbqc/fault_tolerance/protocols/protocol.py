"""The choices that make up a fault-tolerant protocol, as one frozen value, and its presets."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np

from gkp_mbqc._checks import check_choice, check_integer, check_real
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.blocks.block_circuit import BlockCircuit
from gkp_mbqc.fault_tolerance.blocks.own_encoder import checked_encoder
from gkp_mbqc.gkp.homodyne import HRM_MARGIN, SQRT_PI

MODELS = ("tracked", "exact", "variances")
MAX_LEVEL = 6
_MAGIC_POWER = 1.5
_BOOLEANS = {"true": True, "yes": True, "on": True, "1": True}
_BOOLEANS |= {"false": False, "no": False, "off": False, "0": False}
_LARGEST_MARGIN = 0.99 * (SQRT_PI / 2)


@dataclass(frozen=True, kw_only=True)
class Protocol:
    """How blocks are made and read. The defaults are Protocol 1 of the paper (Section IV C).

    Attributes:
        model: `exact` samples every source's displacement and carries it. `tracked` carries the
            covariance between modes at the same place in their blocks, and samples only the offsets
            that misread peaks leave. `variances` is the paper's own bookkeeping: `tracked` with
            every correlation left out.
        l0: The highest level whose factories post-select by `margin`, `detection` or `keep`.
        margin: The HRM's margin nu. A readout is kept within sqrt(pi)/2 - nu of a peak.
        detection: Up to `l0`, discard on any broken check, instead of correcting it.
        keep: Up to `l0`, each factory keeps this share of its tries, the most confident ones. A
            tuple gives the shares by level from 1, and its last holds up to `l0`.
        magic_keep: The same for the |pi/8> factory alone. None is `keep` to the power 1.5,
            since that factory has more readouts to doubt.
        verify_twice: Below `l0`, verify each |+> and |pi/8> twice instead of once.
        sqec: Follow each CZ of the level-0 block with optimized SQECs.
        saqec: Follow each CZ that attaches a block with SAQECs.
        max_adjustment: The paper's M, the largest variance ratio of an SQEC's ancilla.
        feed_forward: After an X readout, correct q of the next vertex (QT-SAQEC).
        conditioning: Regress each readout's deviation out of every other quadrature. This
            includes `feed_forward`.
        flip_prior: The decoder's probability that a mode arrives flipped, at levels from 1.
        soft_priors: Each node of the code tree carries its own flip probability to the decoder.
        direct_levels: Up to this level, make G by transversal CZ instead of by lower blocks.
        edges: How a resource's edges are made. `gadget` takes a block G for each. `direct` is a
            transversal CZ on the vertices' own blocks.
        encoder: How the |+> factory does its gates. `gadget` takes a block G for each. `chain`
            joins fresh |+> directly, and takes about half as many.
        plus_circuit: Your own circuit for the |+> factory, with its checks, as `read_circuit` gives
            it. It must pass `check_faults`, and is kept as one word of text. It runs as it is at
            every level, so `verify_twice` then applies to |pi/8> alone.

    Raises:
        GKPMBQCError: If a value is out of range, or two values conflict.

    Examples:
        >>> PROTOCOLS["practical"].replace(keep=0.5).label
        'practical,keep=0.5'
    """

    model: str = "tracked"
    l0: int = 4
    margin: float = HRM_MARGIN
    detection: bool = True
    keep: float | tuple[float, ...] = 1.0
    magic_keep: float | tuple[float, ...] | None = None
    verify_twice: bool = True
    sqec: bool = True
    saqec: bool = True
    max_adjustment: int = 4
    feed_forward: bool = True
    conditioning: bool = False
    flip_prior: float = 0.0
    soft_priors: bool = False
    direct_levels: int = 0
    edges: str = "gadget"
    encoder: str = "gadget"
    plus_circuit: BlockCircuit | str | None = None

    def __post_init__(self) -> None:
        checked: dict[str, object] = {
            "model": check_choice("model", self.model, MODELS),
            "edges": check_choice("kind of edge", self.edges, ("gadget", "direct")),
            "encoder": check_choice("encoder", self.encoder, ("gadget", "chain")),
            "l0": check_integer("l0", self.l0, 0, MAX_LEVEL),
            "margin": check_real("margin", self.margin, 0, _LARGEST_MARGIN),
            "keep": _shares("keep", self.keep),
            "magic_keep": None
            if self.magic_keep is None
            else _shares("magic_keep", self.magic_keep),
            "max_adjustment": check_integer("max_adjustment", self.max_adjustment, 1, 16),
            "flip_prior": check_real("flip_prior", self.flip_prior, 0, 0.25),
            "direct_levels": check_integer("direct_levels", self.direct_levels, 0, MAX_LEVEL),
            "plus_circuit": None
            if self.plus_circuit is None
            else checked_encoder(self.plus_circuit),
        }
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if field.name not in checked and not isinstance(value, bool | np.bool_):
                raise GKPMBQCError(f"{field.name} must be True or False, not {value!r}.")
            plain = checked[field.name] if field.name in checked else bool(value)
            object.__setattr__(self, field.name, plain)
        if self.margin and not self.detection:
            raise GKPMBQCError(
                "The HRM is simulated only together with error detection. "
                "Set margin to 0, or detection to True."
            )
        if self.conditioning and self.model == "variances":
            raise GKPMBQCError(
                "Conditioning needs correlations, which the variances model leaves out. "
                "Use the tracked or the exact model."
            )
        if self._ranks and self.detection:
            raise GKPMBQCError(
                "A factory either detects errors or keeps its most confident share. "
                "Set keep to 1, or set detection to False and margin to 0."
            )

    @property
    def name(self) -> str:
        """The preset that this equals, or `custom`."""
        return next((name for name, preset in PROTOCOLS.items() if preset == self), "custom")

    @property
    def label(self) -> str:
        """The nearest preset and what differs from it, such as `practical,keep=0.5/0.8,l0=2`."""
        fields = self.to_dict().items()
        options = (
            [name, *(f"{k}={_text(v)}" for k, v in fields if v != getattr(preset, k))]
            for name, preset in PROTOCOLS.items()
        )
        nearest: list[str] = min(options, key=len)
        return ",".join(nearest)

    @property
    def postselects(self) -> bool:
        """Whether the factories up to `l0` discard more than their verification does."""
        return self.detection or self._ranks

    @property
    def _ranks(self) -> bool:
        return self.keep != 1 or self.magic_keep not in (None, 1)

    def share_kept(self, level: int, *, magic: bool = False) -> float:
        """The most that a factory of this level keeps of its tries."""
        shares = self.magic_keep if magic and self.magic_keep is not None else self.keep
        if level > self.l0:
            return 1.0
        share = shares[min(max(level, 1), len(shares)) - 1] if isinstance(shares, tuple) else shares
        return float(share**_MAGIC_POWER) if magic and self.magic_keep is None else share

    def replace(self, **changes: Any) -> Protocol:
        """A copy with some fields changed.

        Raises:
            GKPMBQCError: If a name is not a field, or the result is not a valid protocol.
        """
        for name in changes:
            check_choice("protocol field", name, self.to_dict())
        return dataclasses.replace(self, **changes)

    def to_dict(self) -> dict[str, Any]:
        """Every field as a plain value, sorted by name. `Protocol(**p.to_dict())` equals `p`."""
        return dict(sorted(dataclasses.asdict(self).items()))


def _shares(name: str, value: object) -> float | tuple[float, ...]:
    """Repeats at the end are dropped, so that equal protocols compare equal."""
    listed = value if isinstance(value, list | tuple | np.ndarray) else [value]
    if not 1 <= len(listed) <= MAX_LEVEL:
        raise GKPMBQCError(f"{name} takes 1 to {MAX_LEVEL} shares, one a level, not {len(listed)}.")
    shares = [check_real(name, share, 0.01, 1) for share in listed]
    while len(shares) > 1 and shares[-1] == shares[-2]:
        shares.pop()
    return tuple(shares) if len(shares) > 1 else shares[0]


_PAPER = Protocol()
_LEAN = _PAPER.replace(
    sqec=False, saqec=False, conditioning=True, flip_prior=0.02, soft_priors=True
)
_PRACTICAL = _LEAN.replace(
    model="exact",
    margin=0.0,
    detection=False,
    keep=0.1,
    verify_twice=False,
    flip_prior=0.0,
    direct_levels=4,
)

PROTOCOLS: Mapping[str, Protocol] = MappingProxyType(
    {"paper": _PAPER, "lean": _LEAN, "practical": _PRACTICAL}
)

SHORT_NAMES: Mapping[str, str] = MappingProxyType(
    {
        "direct80": "practical,edges=direct,encoder=chain,keep=0.8,magic_keep=0.4",
        "direct50": "practical,edges=direct,encoder=chain,keep=0.5/0.8,magic_keep=0.2/0.4",
        "direct20": "practical,edges=direct,encoder=chain,keep=0.2,magic_keep=0.05",
    }
)
"""The shipped variants with direct edges, named for the percentage of |+> that level 1 keeps."""


def short_label(label: str) -> str:
    """A shipped variant's short name. Any other label stays as it is."""
    return next((name for name, full in SHORT_NAMES.items() if full == label), label)


def get_protocol(protocol: str | Protocol) -> Protocol:
    """The protocol itself, or the one that a name or a `Protocol.label` stands for.

    Raises:
        GKPMBQCError: If the name is no preset's and no shipped variant's, or a change is bad.
    """
    if isinstance(protocol, Protocol):
        return protocol
    name, _, changes = protocol.partition(",") if isinstance(protocol, str) else (protocol, 0, "")
    name = check_choice("protocol", name, [*PROTOCOLS, *SHORT_NAMES])
    preset = PROTOCOLS[name] if name in PROTOCOLS else get_protocol(SHORT_NAMES[name])
    return with_changes(preset, [changes]) if changes else preset


def with_changes(
    protocol: Protocol,
    changes: Iterable[str],
    read_whole: Callable[[str], int] = int,
    read_real: Callable[[str], float] = float,
) -> Protocol:
    """Apply texts such as `l0=2,keep=0.5/0.8`."""
    values: dict[str, object] = {}
    for change in (part for text in changes for part in re.split(r",(?!\d)", text)):
        field, equals, text = (part.strip().lower() for part in change.partition("="))
        if not equals:
            raise GKPMBQCError(
                f"A change to a protocol is FIELD=VALUE, as in l0=2, not {change!r}."
            )
        field = check_choice("protocol field", re.sub("[- ]", "_", field), protocol.to_dict())
        kind = type(getattr(_PAPER, field))
        try:
            if field.endswith("keep"):
                values[field] = None if text == "none" else [*map(read_real, text.split("/"))]
            else:
                readers = {bool: _BOOLEANS.__getitem__, int: read_whole, float: read_real}
                values[field] = readers.get(kind, str)(text)
        except (KeyError, ValueError) as error:
            wanted = {bool: "true or false", int: "a whole number"}.get(kind, "a number")
            if field.endswith("keep"):
                wanted = "a number, or one for each level as in 0.5/0.8"
            reason = error if isinstance(error, GKPMBQCError) else f"Not {text!r}."
            raise GKPMBQCError(f"{field} takes {wanted}. {reason}") from None
    return protocol.replace(**values)


def _text(value: object) -> str:
    return "/".join(map(str, value)) if isinstance(value, tuple) else str(value)
