"""Z rotations as Clifford+T words."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable
from functools import lru_cache

from gkp_mbqc.circuit.rotations import ANGLE_ROUNDING, nearest_eighth_turn, principal_angle
from gkp_mbqc.synthesis._grid import first_column
from gkp_mbqc.synthesis._ring import Element, minus, plus

EIGHTH_TURNS = ((), ("t",), ("s",), ("z", "tdg"), ("z",), ("z", "t"), ("sdg",), ("tdg",))
"""The gates for each power of T."""

_EIGHTHS = {"t": 1, "s": 2, "z": 4, "sdg": -2, "tdg": -1}
_PHASES = {name: cmath.exp(0.25j * math.pi * turns) for name, turns in _EIGHTHS.items()}
_CONJUGATES = {"t": "tdg", "tdg": "t", "s": "sdg", "sdg": "s", "h": "h", "x": "x", "z": "z"}


def is_rounded(distance: float, error: float) -> bool:
    """Whether an angle this far from a multiple of pi/4 takes its gates, with no search."""
    return distance <= max(ANGLE_ROUNDING, 2 * error)


@lru_cache(maxsize=1 << 14)
def rotation_gates(angle: float, error: float) -> tuple[str, ...]:
    """Gates, in time order, within `error` of RZ(angle) in operator norm, up to a global phase."""
    turns, distance = nearest_eighth_turn(angle)
    if is_rounded(distance, error):
        return EIGHTH_TURNS[turns % 8]
    # One search serves the angles that differ by a sign, by quarter turns, or by their rounding.
    angle = principal_angle(angle)
    quarters = round(angle / (math.pi / 2))
    rest = angle - quarters * math.pi / 2
    spacing = 2.0 ** (math.frexp(error)[1] - 14)
    turns, body = _word(round(abs(rest) / spacing) * spacing, error - spacing)
    if rest < 0:
        turns, body = -turns, tuple(map(_CONJUGATES.__getitem__, body))
    return EIGHTH_TURNS[(turns + 2 * quarters) % 8] + body


@lru_cache(maxsize=1 << 14)
def rotation_phase(angle: float, error: float) -> float:
    """The global phase that RZ(angle) has on top of its `rotation_gates`."""
    corner, _ = _column(rotation_gates(angle, error), 1, 0)
    # Any word's determinant is an eighth root of unity.
    return round(cmath.phase(cmath.exp(-0.5j * angle) / corner) / (math.pi / 8)) * math.pi / 8


def forget_words() -> None:
    """Empty the caches, so that a benchmark can time a first run."""
    for cached in rotation_gates, rotation_phase, _word:
        cached.cache_clear()


@lru_cache(maxsize=1 << 14)
def _word(angle: float, error: float) -> tuple[int, tuple[str, ...]]:
    """For an angle from 0 to pi/4: a power of T, and the gates that follow it."""
    body = _gates_for(*first_column(angle, error))
    first, second = _column(body, 1, 0), _column(body, 0, 1)
    if abs(first[0]) < abs(first[1]):
        body, first, second = ("x", *body), second, first
    return round((angle - cmath.phase(second[1] / first[0])) / (math.pi / 4)), body


def _gates_for(top: Element, bottom: Element) -> tuple[str, ...]:
    """Gates that make this column from a basis state, up to a phase gate at the end.

    A power of T and then H make both entries divisible by (1 + w)^3, which is one factor more than
    H brings in (Kliuchnikov, Maslov and Mosca, arXiv:1206.5236).
    """
    backwards: list[str] = []
    while any(top) and any(bottom):
        if sum(top) % 2 == 0:
            top, bottom = _divided(top), _divided(bottom)
            continue
        turns = (_residue(top) - _residue(bottom) + 1) % 4 - 1
        a, b, c, d = bottom
        turned = ((b, c, d, -a), bottom, (-d, a, b, c), (-c, -d, a, b))[turns + 1]
        top, bottom = _divided_thrice(plus(top, turned)), _divided_thrice(minus(top, turned))
        backwards += (*EIGHTH_TURNS[-turns], "h") if backwards else ("h",)
    return tuple(reversed(backwards))


def _residue(element: Element) -> int:
    """The power of w that an odd element equals modulo (1 + w)^3."""
    _, b, c, d = element
    return (b + d) % 2 + (c + d) % 2 * 2


def _divided(element: Element) -> Element:
    a, b, c, d = element
    half = (a + b - c + d) // 2
    return half, b - half, c - b + half, half - a


def _divided_thrice(element: Element) -> Element:
    """Divided by (1 + w)^3, up to a unit."""
    a, b, c, d = element
    return (a + d) // 2, (b - a) // 2, (c - b) // 2, (d - c) // 2


def _column(names: Iterable[str], top: complex, bottom: complex) -> tuple[complex, complex]:
    half = math.sqrt(0.5)
    for name in names:
        if name == "h":
            top, bottom = (top + bottom) * half, (top - bottom) * half
        elif name == "x":
            top, bottom = bottom, top
        else:
            bottom *= _PHASES[name]
    return top, bottom
