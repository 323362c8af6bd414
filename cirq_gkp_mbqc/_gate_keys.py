"""Which gates of a circuit are the same, so that each is decomposed once.

Cirq's `==` is not enough. It ignores the global phase of a PhasedXZ gate, which a control shows,
and a user's gate may inherit one that ignores its own fields. So the fields must agree too.
"""

from __future__ import annotations

from collections.abc import Hashable
from numbers import Number

import cirq
import numpy as np

_CIRQ_CACHE_PREFIX = "_method_cache_"


class GateKeys:
    """Numbers gates, so that two share a number only if they are equal and hold the same values."""

    def __init__(self) -> None:
        self._numbers: dict[Hashable, int] = {}
        # Each object is held beside its number, so that its id is not reused.
        self._seen: dict[int, tuple[object, int]] = {}

    def of(self, gate: object) -> int:
        """The number to remember a gate under."""
        if (seen := self._seen.get(id(gate))) is None:
            fields = self._plain(_fields(gate))
            try:
                number = self._numbers.setdefault((type(gate), gate, fields), len(self._numbers))
            except TypeError:  # It has no hash, so it is the same only as itself.
                number = self._numbers.setdefault(id(gate), len(self._numbers))
            seen = self._seen[id(gate)] = gate, number
        return seen[1]

    def _plain(self, value: object) -> Hashable:
        """The numbers, text and gates in a value. Anything else is left to its gate's equality."""
        if isinstance(value, float | int | str | Number):
            return value
        if isinstance(value, tuple | list):
            return tuple(map(self._plain, value))
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            return value.shape, value.dtype, value.tobytes()
        if isinstance(value, cirq.Gate) or hasattr(type(value), "__attrs_attrs__"):
            return "gate", self.of(value)
        return None


def _fields(gate: object) -> list[object]:
    """Qualtran's bloqs declare their fields through attrs."""
    if (declared := getattr(type(gate), "__attrs_attrs__", None)) is not None:
        return [getattr(gate, field.name, None) for field in declared]
    held = getattr(gate, "__dict__", {})
    return [value for name, value in held.items() if not name.startswith(_CIRQ_CACHE_PREFIX)]
