"""The counts of Qualtran, PennyLane and qdk, as objects or saved as JSON, in a workload's terms.

Each reader returns keyword arguments of `Workload`. Objects are known by their attributes, so none
of the packages needs to be installed.
"""

from __future__ import annotations

import json
import os
import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from importlib import import_module
from typing import Any, TypeAlias

from gkp_mbqc._checks import check_count
from gkp_mbqc._files import PathLike, decode_text, read_bytes
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.limits import MAX_FILE_BYTES

Counts: TypeAlias = dict[str, Any]

_OWN = ("qubits", "toffolis", "t_gates", "rotations")
_OWN_KEYS = (*_OWN, "depth", "cnots", "cliffords", "measurements", "runs")
_QDK_GATES = ("cczCount", "ccixCount", "tCount", "rotationCount")
_QDK_KEYS = (
    *("numQubits", "rotationDepth", *_QDK_GATES, "measurementCount"),
    *("numComputeQubits", "readFromMemoryCount", "writeToMemoryCount"),
)
_QUALTRAN_GATES = ("toffoli", "cswap", "and_bloq", "t", "rotation", "clifford", "measurement")

# What each of PennyLane's gates takes. A swap only renames two wires.
_PENNYLANE_GATES: dict[str, dict[str, int]] = {
    name: takes
    for names, takes in (
        ("Identity GlobalPhase Barrier Snapshot WireCut Allocate Deallocate BasisState", {}),
        ("X Y Z PauliX PauliY PauliZ Hadamard S SX SWAP", {}),
        ("CNOT CZ CY ISWAP", {"cnots": 1}),
        ("Toffoli CCZ TemporaryAND", {"toffolis": 1}),
        ("Adjoint(TemporaryAND)", {"measurements": 1, "cnots": 1}),
        ("CSWAP", {"toffolis": 1, "cnots": 2}),
        ("T", {"t_gates": 1}),
        ("CH", {"t_gates": 2, "cnots": 1}),
        ("RX RY RZ PhaseShift U1", {"rotations": 1}),
        ("U2", {"rotations": 2}),
        ("Rot U3", {"rotations": 3}),
        ("IsingXX IsingYY IsingZZ", {"rotations": 1, "cnots": 2}),
        ("CRX CRY CRZ", {"rotations": 2, "cnots": 2}),
        ("ControlledPhaseShift", {"rotations": 3, "cnots": 2}),
        ("MidMeasure MidMeasureMP", {"measurements": 1}),
    )
    for name in names.split()
}


def is_foreign(value: object) -> bool:
    """Whether `counts_of` knows its kind."""
    if isinstance(value, str | os.PathLike):
        return str(value).lower().endswith(".json")
    return _reader_of(value) is not None


def counts_of(value: Any) -> Counts:
    if isinstance(value, str | os.PathLike):
        return _read_file(value)
    if (reader := _reader_of(value)) is None:
        raise GKPMBQCError(
            f"Cannot read counts from a {type(value).__name__}. Give a bloq, AlgorithmSummary or "
            "GateCounts of Qualtran, PennyLane's specs or resources, or qdk's LogicalCounts, or "
            "write Workload(qubits=..., toffolis=...)."
        )
    return reader(value)


def parse_counts(text: str, name: str) -> Counts:
    """The counts in a file's text. Errors name the file."""
    try:
        value = json.loads(text, object_pairs_hook=_json_object)
        if isinstance(value, list):
            value = _only_one(value)
        if (reader := _reader_of(value)) is None:
            raise GKPMBQCError(
                "It holds no counts of Qualtran, PennyLane or qdk. Save those, or write them as "
                'in {"qubits": 100, "toffolis": 1e6}.'
            )
        return reader(value)
    except GKPMBQCError as error:
        raise GKPMBQCError(f"{name}: {error}") from None
    except (ValueError, RecursionError) as error:
        raise GKPMBQCError(
            f"{name} is not valid JSON: {error}. Save the counts with json.dump."
        ) from None


def _read_file(path: PathLike) -> Counts:
    return parse_counts(decode_text(read_bytes(path, MAX_FILE_BYTES)), os.fspath(path))


def _json_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A NumPy or SymPy integer that was saved with `default=str` is read as a number."""
    for key, times in Counter(key for key, _ in pairs).items():
        if times > 1:
            raise GKPMBQCError(f"{key!r} is given {times} times. Keep one.")
    return {key: int(v) if isinstance(v, str) and v.isdecimal() else v for key, v in pairs}


def _only_one(batch: Collection[Any]) -> Any:
    if len(batch) != 1:
        raise GKPMBQCError(f"There are {len(batch)} sets of counts here. Give one of them.")
    return next(iter(batch))


def _reader_of(value: object) -> Callable[[Any], Counts] | None:
    def has(*names: str) -> bool:
        if isinstance(value, Mapping):
            return any(name in value for name in names)
        return all(hasattr(value, name) for name in names)

    if isinstance(value, Mapping):
        if has("logicalCounts"):
            return lambda result: _qdk(result["logicalCounts"])
        if has("numQubits", *_QDK_GATES):
            return _qdk
        if has(*_OWN):
            return _own
    if has("build_call_graph", "signature"):
        return _bloq
    if has("n_algo_qubits", "n_logical_gates"):
        return _qualtran_summary
    if has(*_QUALTRAN_GATES):
        return _qualtran_gates
    if has("gate_types") or has("gate_counts"):
        return _pennylane_resources
    if has("resources") and has("num_device_wires"):
        return _pennylane_specs
    return None


def _get(source: Any, name: str, default: Any = None) -> Any:
    """A field of an object, or of the dictionary that it was saved as."""
    if isinstance(source, Mapping):
        return source.get(name, default)
    return getattr(source, name, default)


def _check_keys(counts: Any, known: Collection[str], whose: str) -> None:
    """A misspelt key would read as a count of none. A package's own class may gain keys."""
    for key in counts if type(counts) is dict else ():
        if key not in known:
            raise GKPMBQCError(f"{key!r} is not one of {whose}. Use {', '.join(known)}.")


def _with_depth(counts: Counts, rotation_depth: Any) -> Counts:
    """The depth of the rotations is that of the workload only if it has no other gates."""
    if rotation_depth and not counts["toffolis"] and not counts["t_gates"]:
        return counts | {"depth": rotation_depth}
    return counts


def _own(counts: Mapping[str, Any]) -> Counts:
    _check_keys(dict(counts), _OWN_KEYS, "a workload's counts")
    return dict(counts)


def _qdk(counts: Any) -> Counts:
    _check_keys(counts, _QDK_KEYS, "qdk's logical counts")
    ccz, ccix, t_gates, rotations = (check_count(key, _get(counts, key, 0)) for key in _QDK_GATES)
    found = {
        "qubits": _get(counts, "numQubits"),
        "toffolis": ccz + ccix,
        "t_gates": t_gates,
        "rotations": rotations,
        # LogicalCounts fills in 0 for a count that was left out, and every program measures.
        "measurements": check_count("measurementCount", _get(counts, "measurementCount", 0))
        or None,
    }
    return _with_depth(found, _get(counts, "rotationDepth"))


def _bloq(bloq: Any) -> Counts:
    try:
        summary = import_module("qualtran.surface_code").AlgorithmSummary.from_bloq(bloq)
    except (TypeError, ValueError, NotImplementedError) as error:
        raise GKPMBQCError(
            f"Qualtran cannot count {bloq}: {str(error).rstrip('.')}. Give a bloq that has a "
            "decomposition or a call graph, with numbers in place of any symbols."
        ) from error
    except RuntimeError as error:  # Qualtran wraps whatever goes wrong within a count.
        raise GKPMBQCError(
            f"Qualtran cannot count {bloq}: {str(error).rstrip('.')}. Give its counts as a "
            "Workload, or if its recursion is too deep, raise sys.setrecursionlimit."
        ) from error
    return _qualtran_summary(summary)


def _qualtran_summary(summary: Any) -> Counts:
    keys = ("n_algo_qubits", "n_logical_gates", "n_rotation_layers")
    _check_keys(summary, keys, "the fields of Qualtran's AlgorithmSummary")
    qubits, gates, rotation_depth = (_get(summary, key) for key in keys)
    return _with_depth(_qualtran_gates(gates) | {"qubits": qubits}, rotation_depth)


def _qualtran_gates(gates: Any) -> Counts:
    _check_keys(gates, _QUALTRAN_GATES, "the fields of Qualtran's GateCounts")
    count = {key: check_count(key, _get(gates, key, 0)) for key in _QUALTRAN_GATES}
    toffolis = count["toffoli"] + count["cswap"] + count["and_bloq"]
    # A controlled swap is a Toffoli between two CNOTs.
    cliffords = count["clifford"] + 2 * count["cswap"]
    # Many bloqs list only their dear gates. Fewer Cliffords than Toffolis is the sign of that.
    listed = cliffords >= max(toffolis, 1)
    return {
        "toffolis": toffolis,
        "t_gates": count["t"],
        "rotations": count["rotation"],
        "cliffords": cliffords if listed else None,
        "measurements": count["measurement"] if listed or count["measurement"] else None,
    }


def _pennylane_specs(specs: Any) -> Counts:
    resources = _get(specs, "resources")
    # Specs hold several for a batch of tapes, or for several levels of transforms.
    while isinstance(resources, list | Mapping) and _get(resources, "gate_types") is None:
        resources = _only_one(resources if isinstance(resources, list) else resources.values())
    return _pennylane_resources(resources)


def _pennylane_resources(resources: Any) -> Counts:
    gates = _get(resources, "gate_counts", _get(resources, "gate_types"))
    if not isinstance(gates, Mapping):
        raise GKPMBQCError("PennyLane's resources must map the name of each gate to its count.")
    counts = dict.fromkeys(("toffolis", "t_gates", "rotations", "cnots", "measurements"), 0)
    for name, times in gates.items():
        for kind, each in _pennylane_gate(str(name)).items():
            counts[kind] += each * check_count(f"The count of {name}", times)
    wires = (_get(resources, key) for key in ("total_wires", "num_allocs", "num_wires"))
    found: Counts = {**counts, "qubits": next((n for n in wires if n is not None), None)}
    # The estimator undoes ANDs by measuring them, but by default does not count the measurements.
    if _get(resources, "total_wires") is not None and not counts["measurements"]:
        found["measurements"] = None
    return found


def _pennylane_gate(name: str) -> Mapping[str, int]:
    """An inverse, or a gate under a classical condition, takes what the gate itself does."""
    inner = name
    while inner not in _PENNYLANE_GATES:
        if (wrapped := re.fullmatch(r"(?:Adjoint|Conditional)\((.*)\)", inner)) is None:
            raise GKPMBQCError(
                f"The cost of PennyLane's {name} cannot be told from its name. Decompose the "
                "circuit into Clifford gates, T, Toffoli and one-qubit rotations first, with "
                "qml.transforms.decompose or pennylane.estimator.estimate."
            )
        inner = wrapped[1]
    return _PENNYLANE_GATES[inner]
