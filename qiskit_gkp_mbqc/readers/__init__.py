"""Readers of circuit files, which `gkp_mbqc.read_circuit` and the command find as entry points.

OpenQASM's header and standard include may be left out. Any other included file must be beside the
circuit's file, unless it is one of the libraries below. A file's own definition of a gate comes
before a library's. An error names the file and the line.

A file may have 100 includes, and a statement 2,000 operators. A top-level statement or block of
OpenQASM 3 may have 1,000,000 characters.

## OpenQASM 2

The whole language is read, with Qiskit's further gates such as `sx` and `cswap`. A call of an
`opaque` gate is refused.

## Files from other toolkits

- Braket's gate names and its `unitary` pragma are read. A `noise` pragma is refused, and a `result`
  pragma is left out with a warning.
- PennyLane's `gphase`, and its conditions on one bit, are read in OpenQASM 2.
- PyZX's `ccz` and `csxdg` are read. Its `to_qc` writes a controlled swap as a CCZ, so use `to_qasm`
  for that gate.
- pytket's `hqslib1.inc` and `hqslib1_dev.inc` are built in, and its comparisons and assignments are
  read in OpenQASM 2. An expression is worked out on whole numbers, and cut to its register.

## OpenQASM 3

- Gates may have definitions with `for` loops, and the modifiers `ctrl`, `negctrl`, `inv` and `pow`.
  Physical qubits, slices and aliases are read. `defcal` and other calibrations are refused.
- Values may be `bit`, `bool`, `int`, `uint`, `float`, `angle` or arrays of them, with `const`,
  `input`, `output` and the built-in functions. `complex` is refused. So is a duration that is used
  as a value, and a float or an array as an output.
- Control may use `if`, `switch`, `for`, `while`, `break`, `continue`, `def`, `return`, `end` and
  `box`. `extern` and `mutable` array arguments are refused. So is a `while`, `break` or `continue`
  that depends on a measurement, since a resource state has a fixed size.
- Measured values take logic, comparisons, shifts, `rotl`, `rotr`, `popcount`, `+`, `-` and `*`.
  They take `/`, `%` and `**` by a known number. A measured float, gate angle, index, divisor or
  exponent is refused.

Delays and barriers change nothing. An index that picks nothing, such as `q[2:0]`, is refused: write
`q[2:-1:0]` to count down. So is an alias or an operand that holds one qubit twice. A `for` loop
over an empty range runs no round, with a warning if both ends are plain numbers.

The counts report the variables marked `output`, with an integer or an angle as its bits. If none is
marked, they report the global `bit` variables. If no statement writes one of those, every qubit is
measured at the end.

### The budget of classical work

A program that computes without end is refused within seconds. Loops whose length is not stated,
such as `while`, may take 100,000 rounds in all.

A *step* is one term of an expression or one element of an array. Arithmetic on measured values
takes some tens of steps for each bit of a sum, and for each pair of bits of a product. Each
top-level statement starts with 2,000,000 steps. A gate or a reset earns back 3,000. A round of a
loop outside a recursion earns back 100, and 3 for each term of its body. A measurement adds 3,000,
which can be saved for later.

### Values

Values follow the types of the specification, whether they are known or measured.

- An integer with a width wraps at that width. For `uint[4] v = 5`, `~v` is 10 and `v * v` is 9.
- A signed integer is in two's complement, and a plain number is an `int`.
- A quotient is rounded towards zero. So `-7 / 2` is -3, and `-7 % 2` is -1.
- An `angle[n]` is the nearest of 2^n steps around the circle.

Where the specification is silent, these rules hold.

- An `int` never overflows, up to a limit of 65,536 bits. `uint`, `angle` and `float` have 64 bits.
- A variable starts at zero. An angle that is cast to fewer bits is rounded, and a gate's own angles
  are floats.
- Arithmetic on a bit register, as in `c + 1`, wraps at the register's width, as Qiskit means it.
- An angle such as `3/2*pi` is refused, because the language rounds `3/2` down. Write `3/2.0*pi`.

Qiskit departs from the specification in two places. In both, the reader follows the specification,
and warns if the difference can show.

- The global phases of `U`, `u2` and `u3` show under `ctrl @` or a fractional `pow`. `U(a, b, c)` is
  Qiskit's gate times exp(i a / 2), and `u3` is Qiskit's times exp(-i (b + c) / 2). The name `u`
  gives Qiskit's own gate.
- Qiskit wraps the sum of a `uint[n]` and a plain number, as in `v + 1 == 0`. Write
  `uint[n](v + 1) == 0` for that.

### Integers of different types

Before arithmetic, a bitwise operator or a comparison, both operands are converted to one type. The
result wraps at that type's width. Here `int` and `uint` count as 64 bits wide, a bit register as
unsigned, and a single `bit` or `bool` as an `int`. The first rule that fits gives the type.

1. If both are signed or both are unsigned, it is the wider. Unlike in C, narrow types are not
   widened further. So `uint[2](3) + uint[4](15)` is 2.
2. If both are under 32 bits, it is `int`. So `int[4](-1) + uint[8](0)` is -1.
3. For an `int` and a `uint` with no widths, it is `int`. So `uint(0) - 1` is -1.
4. For an unsigned value and a known `int` that is too large both for it and for 64 bits, it is
   `int`. So `(uint[64](0) + 2**64) >> 64` is 1.
5. If their widths differ, it is the wider. So `uint[32](0) - 1` is -1.
6. Otherwise it is the unsigned one. So `int[32](-1) < uint[32](1)` is false.

A shift has the type of its left operand, and a power of an `int` is an `int`. Beside `&`, `|` or
`^`, a plain number that fits takes the type of a `uint[n]`. A comparison with a bit register
compares the whole numbers. Assigning converts last, so cast an operand first to work at the
target's width.
"""

from __future__ import annotations

from importlib.util import find_spec

from gkp_mbqc._params import Params, check_known
from gkp_mbqc.circuit import Circuit
from gkp_mbqc.circuit.rotations import DEFAULT_EPSILON, check_epsilon
from gkp_mbqc.errors import GKPMBQCError
from qiskit_gkp_mbqc.readers._qasm2 import read_qasm2
from qiskit_gkp_mbqc.readers._qpy import read_in_subprocess
from qiskit_gkp_mbqc.readers._source import Source, check_file_size

__all__ = ["read_qasm", "read_qpy"]


def read_qasm(
    data: bytes, name: str, epsilon: float = DEFAULT_EPSILON, params: Params | None = None
) -> Circuit:
    """Read OpenQASM 2 or 3, in UTF-8, UTF-16, UTF-32 or Latin-1, with or without its header.

    Args:
        data: The file's content.
        name: The file's path, for messages and to find the files that it includes.
        epsilon: The error allowed for all approximated rotations together.
        params: The values of the program's inputs, by name.

    Raises:
        GKPMBQCError: With the file and line, if the text is invalid or past the limits.

    Examples:
        >>> read_qasm(b"OPENQASM 3; qubit[3] q; h q[0:1];", "two.qasm").count_ops()
        {'h': 2}
    """
    check_epsilon(epsilon)
    source = Source(data, name)
    if source.version == 2:
        with source.reporting():
            check_known(params or {}, ())
        if (circuit := read_qasm2(source, epsilon)) is not None:
            return circuit
    if find_spec("openqasm3") is None:
        raise GKPMBQCError(
            f'{name}: OpenQASM 3 needs its parser. Install it with: pip install "gkp-mbqc[qiskit]"'
        )
    # The OpenQASM 3 grammar is slow to import.
    from qiskit_gkp_mbqc.readers._qasm3 import read_qasm3

    return read_qasm3(source, epsilon, params or {})


def read_qpy(
    data: bytes, name: str, epsilon: float = DEFAULT_EPSILON, params: Params | None = None
) -> Circuit:
    """Read a QPY file of one circuit. The arguments are those of `read_qasm`.

    Raises:
        GKPMBQCError: If the file is damaged, holds several circuits or is past the limits.
    """
    check_file_size(data, name)
    return read_in_subprocess(data, name, check_epsilon(epsilon), params or {})
