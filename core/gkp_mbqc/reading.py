"""Reads circuit files: .qc by itself, and the rest through the readers that plugins register.

A reader is an entry point in the group `gkp_mbqc.readers`: a function of the file's bytes, its name
and epsilon, which returns a `Circuit`. One named after a suffix takes that suffix's files. A
reader whose files have parameters also takes their values, as the keyword argument `params`.
"""

from __future__ import annotations

import inspect
import os
import re
import sys
from collections.abc import Callable, Mapping
from functools import partial
from importlib.metadata import entry_points
from pathlib import PurePath

from gkp_mbqc._files import PathLike, decode_text, read_bytes, read_stream
from gkp_mbqc._formats import check_not_foreign, is_qc
from gkp_mbqc._params import Params
from gkp_mbqc._qc import read_qc
from gkp_mbqc.circuit import Circuit
from gkp_mbqc.circuit.loops import convert_folded
from gkp_mbqc.circuit.rotations import DEFAULT_EPSILON, check_epsilon
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.limits import MAX_FILE_BYTES, MAX_GATES
from gkp_mbqc.pattern import Pattern
from gkp_mbqc.pattern.storage import FORMAT, parse_pattern

_EXTRAS = {"qasm": "qiskit", "qpy": "qiskit", "cirq_json": "cirq"}
# A key that only some tool's counts have.
_COUNTS_KEY = re.compile(
    r'"(numQubits|cczCount|tCount|n_logical_gates|gate_types|gate_counts|qubits|t_gates|'
    r'toffolis?|rotations?|and_bloq|cswap|clifford|t)"\s*:'
)


class CountsFileError(GKPMBQCError):
    """The file holds gate counts. It carries their text, since a pipe cannot be read again."""

    def __init__(self, name: str, text: str) -> None:
        super().__init__(
            f"{name} holds counts of gates, and no circuit. Give it to gkp-mbqc estimate, or to "
            "Workload.of."
        )
        self.name, self.text = name, text


def read_circuit(
    path: PathLike, epsilon: float = DEFAULT_EPSILON, params: Params | None = None
) -> Circuit:
    """Read OpenQASM 2 or 3, QPY, Cirq JSON or .qc, told apart by content.

    Text may be UTF-8, UTF-16, UTF-32 or Latin-1, with any line ends. Quipper, RevLib and Stim
    circuits are refused by name, with a way to convert them.

    A parameter's value is a number, arithmetic on numbers and `pi`, `true` or `false`, digits such
    as `0110` for bits, or a list such as `[1, 2]` for an array. It must fit its input's type.

    In a .qc file, the `.v` line names the qubits in order. They start in 0, but a `.c` line can
    give 0 or 1 for each qubit that the `.i` line leaves out. All are measured at the end, whatever
    `.o` lists. The gates stand between `BEGIN` and `END`, on their own lines or with `;` between
    them. The case of their names does not matter, and `#` starts a comment.

    - `H`, `Y`, `S` or `P`, `T` and `swap` are those gates.
    - `X`, `tof`, `not`, `cnot`, `cx`, `ccx`, `t1`, `t2` and so on are X on the last qubit,
      controlled by the others. `Z`, `Zd`, `cz` and `ccz` are the same for Z.
    - `Rx(0.25)`, `Ry(pi/8)` and `Rz(3pi/2^4)` are rotations, in radians.
    - `T*` is an inverse, and `T^3` a repeat. In `tof a' b`, the control acts on 0.
    - `BEGIN name(x y)` starts a subcircuit, which later lines call as `name a b`.

    Args:
        path: The file, or "-" for standard input.
        epsilon: The error allowed for the rotations that the reader approximates.
        params: The values of the file's parameters by name, such as `{"theta": 0.3}`. They are
            an OpenQASM 3 program's inputs, or a Qiskit or Cirq circuit's symbols.

    Returns:
        The circuit, with its loops unrolled and its rotations written as Clifford and T gates. If
        that would pass the limit on operations, they are kept, and only `estimate` takes it.

    Raises:
        GKPMBQCError: If the file is missing or invalid, a parameter is missing or
            unknown, or the file's reader is not installed.

    Examples:
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "and.qc")
        ...     _ = path.write_text(".v a b c; BEGIN; H a; tof a b c; END")
        ...     read_circuit(path).count_ops()
        {'h': 1, 'ccx': 1}
    """
    content = read_circuit_or_pattern(path, epsilon, params, fold_past=MAX_GATES)
    if isinstance(content, Pattern):
        raise GKPMBQCError(f"{os.fspath(path)} holds a pattern. Read it with Pattern.load.")
    return content


def _holds_counts(text: str, suffix: str) -> bool:
    is_json = suffix == "json" or re.match(r"\s*[\[{]", text) is not None
    return is_json and f'"{FORMAT}"' not in text and _COUNTS_KEY.search(text) is not None


def read_circuit_or_pattern(
    path: PathLike, epsilon: float, params: Params | None = None, fold_past: int | None = None
) -> Circuit | Pattern:
    """As `read_circuit`, but a saved pattern is returned too.

    A circuit of more than `fold_past` operations keeps its loops, for an estimate. With None, one
    that is too long is refused.
    """
    if not isinstance(params, Mapping | None):
        raise GKPMBQCError(
            f"params must map names to values, as in {{'theta': 0.3}}, not {params!r}."
        )
    epsilon = check_epsilon(epsilon)
    if os.fspath(path) == "-":
        name, data = "<stdin>", read_stream(sys.stdin.buffer, "<stdin>", MAX_FILE_BYTES)
    else:
        name, data = os.fspath(path), read_bytes(path, MAX_FILE_BYTES)
    if data.startswith((b"\x1f\x8b", b"PK\x03\x04")):
        raise GKPMBQCError(f"{name} is compressed. Unpack it first.")
    is_qpy = data.startswith(b"QISKIT")
    text = "" if is_qpy else decode_text(data)
    readers = {entry.name: entry for entry in entry_points(group="gkp_mbqc.readers")}
    suffix = PurePath(name).suffix[1:].lower()

    if is_qpy:
        kind = "qpy"
    elif not text or text.isspace():
        raise GKPMBQCError(f"{name} is empty. Give a circuit in OpenQASM, QPY, Cirq JSON or .qc.")
    elif suffix in readers.keys() - _EXTRAS.keys():
        kind = suffix
    elif is_qc(text, suffix):
        return _read(partial(read_qc, text, name, epsilon, params), fold_past)
    elif '"cirq_type"' in text:
        kind = "cirq_json"
    elif _holds_counts(text, suffix):
        raise CountsFileError(name, text)
    elif (start := text.lstrip()[:100])[0] == "{" or f'"{FORMAT}"' in start:
        if params:
            raise GKPMBQCError(f"{name} is a pattern, which has no parameters. Give the circuit.")
        return parse_pattern(Pattern, text.lstrip(), name)
    else:
        check_not_foreign(text, name)
        kind = "qasm"
    del text

    try:
        reader = readers[kind].load()
    except (KeyError, ImportError) as error:
        if kind not in _EXTRAS:
            raise GKPMBQCError(f"The reader of {name} does not load: {error}.") from error
        raise GKPMBQCError(
            f"Reading {name} needs the {_EXTRAS[kind]} extra of gkp-mbqc. Add it with: "
            f'pip install "gkp-mbqc[{_EXTRAS[kind]}]"'
        ) from error
    if params:
        try:
            inspect.signature(reader).bind(data, name, epsilon, params=params)
        except TypeError:
            raise GKPMBQCError(f"The reader of {name} takes no parameters. Give none.") from None
    read = partial(reader, data, name, epsilon, **({"params": params} if params else {}))
    # Another package's reader expects whatever it converts to be written out.
    return _read(read, fold_past if kind in _EXTRAS else None)


def _read(read: Callable[[], Circuit], fold_past: int | None) -> Circuit:
    return read() if fold_past is None else convert_folded(read, written_up_to=fold_past)
