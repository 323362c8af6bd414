"""What the columns of a laboratory's table are called."""

from __future__ import annotations

import re
from collections.abc import Sequence

WANTED = "Name the columns q and p, or phase and value."
_UNIT = re.compile(r"[(\[].*[)\]]")
_WORD = re.compile(r"[^\W\d_]+")
_COUNTERS = frozenset(["shot", "index", "sample", "time", "t", "n", "id", "run", "unnamed"])
_NAMES = {
    "phase": ("phase", "phases", "theta", "thetas", "angle", "angles", "phi", "\u03b8", "\u03c6"),
    "q": ("q", "x", "position"),
    "p": ("p", "momentum"),
    "value": ("value", "values", "outcome", "outcomes", "quadrature", "voltage", "x", "q"),
}


def find_columns(names: Sequence[str]) -> dict[str, int] | None:
    """The places of q and p, or else of the phase and the value. None if they are not plain."""
    words = [_WORD.findall(_UNIT.sub(" ", name.casefold())) for name in names]

    def place(role: str, taken: int | None = None) -> int | None:
        """A column that has just this name comes before one that has it among other words."""
        free = {index: found for index, found in enumerate(words) if index != taken}
        for is_exact in (True, False):
            for word in _NAMES[role]:
                named = [i for i, w in free.items() if (w == [word] if is_exact else word in w)]
                if named:
                    return named[0] if len(named) == 1 else None
        return None

    q = place("q")
    if q is not None and (p := place("p", q)) is not None:
        return {"q": q, "p": p}
    if (phase := place("phase")) is None:
        return None
    value = place("value", phase)
    others = [
        index
        for index, found in enumerate(words)
        if found and index != phase and _COUNTERS.isdisjoint(found)
    ]
    if value is None and len(others) == 1:
        value = others[0]
    return None if value is None else {"phase": phase, "value": value}


def phase_unit(name: str) -> str | None:
    """The unit that a phase's name states, if it states one."""
    name = name.casefold()
    words = set(_WORD.findall(name))
    if words & {"deg", "degree", "degrees"} or "\u00b0" in name:
        return "degrees"
    if words & {"pi", "\u03c0"} and not re.search(r"\d", name):
        return "multiples of pi"
    return "radians" if words & {"rad", "radian", "radians"} else None
