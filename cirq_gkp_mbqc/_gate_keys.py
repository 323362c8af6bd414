"""Which gates of a circuit are the same, so that each is decomposed once.

Cirq's `==` is not enough. It ignores the global phase of a PhasedXZ gate, which a control shows,
and a user's gate may inherit one that ignores its own fields. So the fields must agree too, and
their fields in turn.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from contextlib import suppress
from numbers import Number

import cirq
import numpy as np
import sympy

_CIRQ_CACHE_PREFIX = "_method_cache_"
_TOLD_APART_BY_EQUALITY = (float, int, str, type(None), Number, cirq.Qid, sympy.Basic)


class GateKeys:
    """Numbers gates, so that two share a number only if they are equal and hold the same values."""

    def __init__(self) -> None:
        self._numbers: dict[Hashable, int] = {}
        # Each object is held beside its number, so that its id is not reused.
        self._seen: dict[int, tuple[object, int]] = {}

    def of(self, gate: object) -> int:
        """The number to remember a gate under, or any object that a gate holds."""
        if id(gate) not in self._seen:
            # An object that holds itself finds this number, which no other has.
            self._seen[id(gate)] = gate, self._number(id(gate))
            if type(gate).__eq__ is not object.__eq__ and isinstance(gate, Hashable):
                # If a part has no hash or no end, the whole is the same only as itself.
                with suppress(TypeError, RecursionError):
                    fields = self._plain(_fields(gate))
                    self._seen[id(gate)] = gate, self._number((type(gate), gate, fields))
        return self._seen[id(gate)][1]

    def _number(self, key: Hashable) -> int:
        return self._numbers.setdefault(key, len(self._numbers))

    def _plain(self, value: object) -> Hashable:
        """What a value holds, in a form whose equality can be trusted."""
        if isinstance(value, _TOLD_APART_BY_EQUALITY):
            return value
        if isinstance(value, tuple | list):
            return tuple(map(self._plain, value))
        if isinstance(value, Mapping):
            return self._plain(list(value.items()))
        if isinstance(value, set | frozenset):
            return frozenset(map(self._plain, value))
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            return value.shape, value.dtype, value.tobytes()
        return object, self.of(value)


def _fields(holder: object) -> list[object]:
    """Qualtran's bloqs declare their fields through attrs. Others have a dict, slots or both."""
    if (declared := getattr(type(holder), "__attrs_attrs__", None)) is not None:
        return [getattr(holder, field.name, None) for field in declared]
    state = object.__getstate__(holder)
    parts = state if isinstance(state, tuple) else (state,)
    return [
        (name, value)
        for part in parts
        for name, value in (part or {}).items()
        if not name.startswith(_CIRQ_CACHE_PREFIX)
    ]
