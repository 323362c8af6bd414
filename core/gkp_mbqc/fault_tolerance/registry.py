"""The architectures that there are, and which of them a `protocol` argument stands for."""

from __future__ import annotations

import pkgutil
from functools import cache
from typing import TypeAlias

from gkp_mbqc._checks import check_choice
from gkp_mbqc.fault_tolerance.architecture import Architecture
from gkp_mbqc.fault_tolerance.protocols.protocol import SHORT_NAMES, Protocol
from gkp_mbqc.fault_tolerance.protocols.protocol import short_label as short_label

ProtocolLike: TypeAlias = str | Protocol | Architecture

ARCHITECTURES = {
    "seven_qubit": "gkp_mbqc.fault_tolerance.seven_qubit.architecture:SevenQubit",
    "passive": "gkp_mbqc.fault_tolerance.passive.architecture:Passive",
    "foliated": "gkp_mbqc.fault_tolerance.foliated.architecture:Foliated",
    "foliated_active": "gkp_mbqc.fault_tolerance.foliated.active:SurfaceActive",
    "css": "gkp_mbqc.fault_tolerance.foliated.own_architecture:FoliatedCodes",
}
"""Where the class of each `kind` is. It is imported on first use, with its Monte Carlo."""

ORIGINAL_KIND = "seven_qubit"
"""The architecture of a `Protocol`, and of a stored file that names none."""

_imported = cache(pkgutil.resolve_name)


def architecture_class(kind: object) -> type[Architecture]:
    """The class whose `kind` this is."""
    place = ARCHITECTURES[check_choice("architecture", kind, ARCHITECTURES)]
    found: type[Architecture] = _imported(place)
    return found


def all_presets() -> dict[str, type[Architecture]]:
    """The class of every preset, by the preset's name."""
    classes = map(architecture_class, ARCHITECTURES)
    return {name: one for one in classes for name in one.presets}


def as_architecture(protocol: ProtocolLike) -> Architecture:
    """What a name, a label such as `practical,l0=1`, or a `Protocol` stands for.

    Raises:
        GKPMBQCError: If there is no such preset, or a change to it is bad.
    """
    if isinstance(protocol, Architecture):
        return protocol
    if isinstance(protocol, Protocol):
        return architecture_class(ORIGINAL_KIND).named(protocol)
    presets = all_presets() | dict.fromkeys(SHORT_NAMES, architecture_class(ORIGINAL_KIND))
    name = protocol.partition(",")[0] if isinstance(protocol, str) else protocol
    return presets[check_choice("protocol", name, presets)].named(protocol)
