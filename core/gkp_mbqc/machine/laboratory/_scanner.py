"""A compiled reader of plain rows of numbers, for long tables. It gives up at anything unusual.

NumPy's own parser takes no decimal commas or empty cells, and rewriting the text for it takes
longer than the parsing does.
"""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc._jit import kernel

_Codes: TypeAlias = NDArray[np.uint8]

_NEWLINE, _SPACE, _QUOTE, _COMMA, _POINT, _PLUS, _MINUS, _ZERO, _A, _E, _N = b'\n ",.+-0aen'
_COMMENTS = tuple(b"#%")
_LOWER_CASE = 32
_MOST_DIGITS = 10**17
_POWERS = 10.0 ** np.arange(64)


def scan_rows(
    block: str, delimiter: str, places: tuple[int, ...], width: int
) -> NDArray[np.float64] | None:
    """The two cells at `places` in each row, with NaN for an empty one. None if it gave up."""
    codes = np.frombuffer(f"{block}\n".encode(), np.uint8)
    rows = np.empty((len(codes) // 2, 2))  # A row that is kept has a character and a newline.
    count = _scan(codes, ord(delimiter), places[0], places[1], width, rows)
    return None if count < 0 else rows[:count].copy()


@kernel(_nrt=False)  # It makes no arrays, and counting references to them would double its time.
def _scan(
    codes: _Codes, mark: int, first: int, second: int, width: int, rows: NDArray[np.float64]
) -> int:
    """Fill `rows`, and return their number or -1. A last newline in `codes` stops every loop."""
    at = count = 0
    while at < len(codes):
        one = other = np.nan
        column = 0
        while True:
            while codes[at] == _SPACE:
                at += 1
            if codes[at] == _NEWLINE:
                break
            is_quoted = codes[at] == _QUOTE
            at += is_quoted
            start, stop = at, _QUOTE if is_quoted else mark
            if column in (first, second):
                value, at = _number(codes, at, is_quoted or mark != _COMMA)
                one, other = (value, other) if column == first else (one, value)
                while codes[at] == _SPACE and stop != _SPACE:
                    at += 1
            elif column < width:
                if column == 0 and codes[at] in _COMMENTS:
                    return -1
                while codes[at] != stop and codes[at] != _NEWLINE:
                    at += 1
            if is_quoted:
                if codes[at] != _QUOTE:
                    return -1
                at += 1
            if codes[at] == mark:
                at += 1
            elif codes[at] != _NEWLINE or at == start:
                return -1
            column += 1
        at += 1
        if mark == _SPACE and 0 < column < width:
            return -1
        if not (np.isnan(one) and np.isnan(other)):
            rows[count, 0], rows[count, 1] = one, other
            count += 1
    return count


@kernel(inline="always")
def _number(codes: _Codes, start: int, takes_comma: bool) -> tuple[float, int]:
    """The number that starts here, and where it ends. With none, it is NaN and ends at once."""
    at = start
    sign = -1.0 if codes[at] == _MINUS else 1.0
    at += codes[at] == _MINUS or codes[at] == _PLUS
    digits = seen = exponent = 0
    is_fraction = False
    while True:
        digit = np.int64(codes[at]) - _ZERO
        if 0 <= digit <= 9:
            seen += 1
            if digits < _MOST_DIGITS:
                digits, exponent = 10 * digits + int(digit), exponent - is_fraction
            elif not is_fraction:
                exponent += 1
        elif not is_fraction and (codes[at] == _POINT or (takes_comma and codes[at] == _COMMA)):
            is_fraction = True
        else:
            break
        at += 1
    if not seen:
        is_nan = codes[start] | _LOWER_CASE == _N and codes[start + 1] | _LOWER_CASE == _A
        return np.nan, start + 3 if is_nan and codes[start + 2] | _LOWER_CASE == _N else start
    if codes[at] | _LOWER_CASE == _E:
        at += 1
        direction = -1 if codes[at] == _MINUS else 1
        at += codes[at] == _MINUS or codes[at] == _PLUS
        power, before = 0, at
        while _ZERO <= codes[at] <= _ZERO + 9 and power < 1000:
            power, at = 10 * power + int(codes[at]) - _ZERO, at + 1
        if at == before:
            return np.nan, start
        exponent += direction * power
    if abs(exponent) >= len(_POWERS):
        return np.nan, start
    size = digits / _POWERS[-exponent] if exponent < 0 else digits * _POWERS[exponent]
    return sign * size, at
