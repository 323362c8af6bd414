"""Checks of a caller's arguments, each returning the value in its plain Python type."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from gkp_mbqc.errors import GKPMBQCError, LimitError

# The command checks its options with these, and starts without NumPy.
if TYPE_CHECKING:
    import numpy as np

Seed: TypeAlias = "int | np.integer | np.random.Generator | None"
_Kind = TypeVar("_Kind")


def check_integer(name: str, value: object, minimum: int = 0, maximum: int | None = None) -> int:
    """Accept Python and NumPy integers from `minimum` to `maximum`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise GKPMBQCError(f"{name} must be a whole number, {minimum} or more, not {value!r}.")
    if maximum is not None and int(value) > maximum:
        raise LimitError(f"{name} is {int(value):,}, past the limit. Use at most {maximum:,}.")
    return int(value)


def check_count(name: str, value: object, minimum: int = 0, maximum: int | None = None) -> int:
    """As `check_integer`, but a float such as 6.5e9 passes too if it is whole to nine digits."""
    if isinstance(value, Real) and not isinstance(value, Integral) and _is_finite(name, value):
        whole = round(float(value))
        value = whole if math.isclose(value, whole) else value
    return check_integer(name, value, minimum, maximum)


def check_real(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """Accept a finite real number from `low` to `high`, both included."""
    if isinstance(value, bool) or not isinstance(value, Real) or not _is_finite(name, value):
        raise GKPMBQCError(f"{name} must be a finite real number, not {value!r}.")
    if not low <= float(value) <= high:
        raise GKPMBQCError(f"{name} must lie between {low:g} and {high:g}, not {float(value):g}.")
    return float(value)


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
    """The value, if it is one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise GKPMBQCError(f"Unknown {name} {value!r}. Choose one of: {', '.join(choices)}.")
    return value


def check_kind(name: str, value: _Kind, kind: type[_Kind]) -> _Kind:
    """The value, if it is an instance of `kind`."""
    if not isinstance(value, kind):
        raise GKPMBQCError(f"{name} must be a {kind.__name__} object, not {type(value).__name__}.")
    return value


def check_progress(progress: object, takes: str) -> None:
    """Refuse a `progress` that is neither a function nor None."""
    if progress is not None and not callable(progress):
        raise GKPMBQCError(f"progress must be a function that takes {takes}, not {progress!r}.")


def one_or_many(values: Any) -> Iterable[Any]:
    """The values of an argument that takes one or several. A text is one."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        return [values]
    array: Any = values
    return [array[()]] if getattr(array, "ndim", None) == 0 else values


def generator(seed: Seed) -> np.random.Generator:
    """The generator for a `seed` argument: an integer, a Generator, or None for a fresh one."""
    import numpy as np

    if seed is None or isinstance(seed, np.random.Generator):
        return np.random.default_rng(seed)
    return np.random.default_rng(check_integer("seed", seed))


def too_large_for_a_float(name: str) -> GKPMBQCError:
    """The error for a number that no float can hold."""
    return GKPMBQCError(f"{name} is too large for a float. Give a number below 1e308.")


def _is_finite(name: str, value: Real) -> bool:
    try:
        return math.isfinite(value)
    except OverflowError:
        raise too_large_for_a_float(name) from None
