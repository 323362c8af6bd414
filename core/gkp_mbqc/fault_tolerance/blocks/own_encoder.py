"""A user's own |+> encoder: what it must pass, and the one word that a protocol keeps it as.

That word is its text with `/` between statements and `.` between targets, as in
`p+:0.2/p0:1/cx:0-1`. It has no space or comma, so it fits in a label and in a results file.
"""

from __future__ import annotations

import re
from functools import lru_cache
from itertools import groupby

from gkp_mbqc.errors import GKPMBQCError, LimitError
from gkp_mbqc.fault_tolerance.blocks._ideal import logical_stabilizers
from gkp_mbqc.fault_tolerance.blocks.block_circuit import BlockCircuit
from gkp_mbqc.fault_tolerance.blocks.checker import check_faults
from gkp_mbqc.fault_tolerance.blocks.circuit_text import parse_circuit

MAX_OPERATIONS = 200
"""Each gate takes blocks of the level below, which a shot must hold. `plus_twice` has 25."""
NAME = "plus_circuit"

_STATEMENT = r"[a-z][a-z0+]*:[0-9][-.0-9]*"
_WORD = re.compile(rf"{_STATEMENT}(/{_STATEMENT})*")
_CHECK = "check:"


def checked_encoder(encoder: object) -> str:
    """The word for a circuit, or for its word, once it is known to make |+> fault tolerantly.

    Raises:
        GKPMBQCError: If it makes another state, one fault can spoil it, or the Monte Carlo cannot
            run it.
    """
    if isinstance(encoder, str) and _WORD.fullmatch(encoder):
        encoder = encoder_circuit(encoder)
    if not isinstance(encoder, BlockCircuit):
        raise GKPMBQCError(
            f"{NAME} must be a BlockCircuit, not {encoder!r:.60}. Make one with read_circuit or "
            "parse_circuit of gkp_mbqc.fault_tolerance, or give the command --encoder FILE."
        )
    _check(encoder)
    return _word(encoder)


@lru_cache(maxsize=64)
def encoder_circuit(word: str) -> BlockCircuit:
    """The circuit that a word from `checked_encoder` stands for."""
    statements = word.split("/")
    gates = "; ".join(one for one in statements if not one.startswith(_CHECK))
    circuit = parse_circuit(re.sub("[:.]", " ", gates), NAME)
    checks = [re.findall("[0-9]+", one) for one in statements if one.startswith(_CHECK)]
    if not checks:
        return circuit
    return BlockCircuit(NAME, circuit.operations, tuple(tuple(map(int, one)) for one in checks))


def _word(circuit: BlockCircuit) -> str:
    statements = [
        f"{name.lower()}:" + ".".join("-".join(map(str, operation.qubits)) for operation in run)
        for name, run in groupby(circuit.operations, lambda operation: operation.name)
    ]
    if circuit.checks != tuple((number,) for number in range(circuit.num_measurements)):
        statements += [_CHECK + ".".join(map(str, check)) for check in circuit.checks]
    return "/".join(statements)


@lru_cache(maxsize=64)
def _check(circuit: BlockCircuit) -> None:
    name = circuit.name
    if len(circuit.operations) > MAX_OPERATIONS:
        raise LimitError(
            f"{name} has {len(circuit.operations):,} operations, past the limit of "
            f"{MAX_OPERATIONS} for an encoder. Use a shorter circuit."
        )
    if not circuit.is_clifford:
        raise GKPMBQCError(
            f"{name} has T gates or takes a |pi/8>, and the |+> factory has neither. Give a "
            "Clifford circuit that makes |+>."
        )
    if conditional := [operation for operation in circuit.operations if operation.condition]:
        raise GKPMBQCError(
            f"In {name}, `{conditional[0]}` depends on a measurement, which the |+> factory cannot "
            "simulate. Give a circuit whose measurements only accept or reject the block."
        )
    if (stabilizers := logical_stabilizers(circuit)) != ("X",):
        raise GKPMBQCError(
            f"{name} does not make |+>: its output is fixed by {' and '.join(stabilizers)}, and "
            "not by X. To turn an encoder of |0> into one of |+>, end it with H on all seven."
        )
    if counterexample := check_faults(circuit).counterexample:
        raise GKPMBQCError(
            f"{name} is not fault tolerant. {counterexample} Add a check that catches this, and "
            "try it with gkp-mbqc blocks."
        )
