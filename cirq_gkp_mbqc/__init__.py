"""Cirq plugin: run circuits as measurements on a fixed hypergraph state of GKP qubits.

## What runs

- Qubits may be of any type. Qudits, confusion maps and noise channels are refused.
- Any unitary with a decomposition runs. `gkp_mbqc.synthesis` gives the limits for a gate that is
  known only by its matrix.
- An `ArithmeticGate` on up to 16 qubits needs no decomposition. It is built from the table of its
  `apply` method, with no approximation.
- Measurements may stand anywhere, with invert masks and repeated keys. Pauli measurements, resets
  and state preparation on up to 14 qubits run too.
- Conditions may be keys, bit masks, or SymPy's comparisons, `And`, `Or`, `Xor` and `Not`. Other
  arithmetic, or a custom condition, may read at most 12 bits.
- Sub-circuits may be nested and repeated. `repeat_until` is refused, since a resource has a fixed
  length.
- Each point of a sweep is compiled after its symbols are resolved.

Sub-circuits are unrolled by Cirq, so their conditions mean what they do in `cirq.Simulator`. Cirq
1.7 drops a condition's `index`, mask and target when it rescopes the key inside a sub-circuit, and
the plugin warns when that happens. Keep such conditions at the top level, or write them in SymPy.

Compiling to `GKPMBQCTargetGateset` is optional. Noise channels pass through it, unless
`ignore_failures=False`.

## Gates with ancillas

A gate may take clean or borrowed ancillas from Cirq's qubit manager. Each ancilla holds a wire from
its first operation to its last, and the wire then serves the next one. So gates that stand side by
side may run one after the other, on fewer wires.

A gate that frees an ancilla promises that it is in |0> again. The plugin resets the ancilla if the
gate never frees it, or measures anything. It checks the promise only for gates on up to 12 qubits,
ancillas included, whose parts take no ancillas and hold no sub-circuits or symbols.

A gate may call itself unitary and still clear an ancilla by measuring it. Such a measurement is
private: it is in no result, and its key cannot clash with yours. The same holds for a key that is
named after an ancilla. Any other gate reports its keys, as in `cirq.Simulator`. In a compiled
circuit, ancillas are named `gkp_ancilla_0` and so on, and private keys start with `_gkp_mbqc_`.

A measurement cannot take a quantum control. Under one, a gate that measures is made from its
matrix, and is refused if it has none.

## Qualtran

Qualtran's bloqs run as Cirq gates, in their controlled and adjoint forms too. Use a bloq's
`as_cirq_op`, or wrap it in `BloqAsCirqGate`. The plugin itself does not need Qualtran.

- `And` becomes one CCZ, in the place of four T gates. Its adjoint becomes a private measurement and
  a conditional CZ.
- A controlled bloq takes Qualtran's special form if it has one, or else a control on each part.
- A bloq that reorders its wires, such as `ModDbl`, gets the swaps that Qualtran's own Cirq circuit
  leaves out.
- `Free`, or an effect such as `OneEffect`, is a promise that the qubit is in that state. Nothing is
  post-selected.
- A bloq with a classical wire, or with neither a decomposition nor a matrix, is refused.
  `gkp_mbqc.estimate` can still cost it from its counts.

A bloq runs as its decomposition says, even where that differs from its classical action. In
Qualtran 0.7 they differ for the adjoint of `GF2Square`, which `GF2Inverse` uses.
"""

try:
    import cirq as _cirq
except ModuleNotFoundError as error:
    if error.name != "cirq":
        raise
    raise ModuleNotFoundError(
        "cirq_gkp_mbqc needs Cirq. Install it with: pip install 'gkp-mbqc[cirq]'", name="cirq"
    ) from error

from cirq_gkp_mbqc._json import resolve_type as _resolve_type
from cirq_gkp_mbqc.channel import GKPChannel, GKPDraw
from cirq_gkp_mbqc.converter import to_core_circuit
from cirq_gkp_mbqc.device import GKPMBQCDevice
from cirq_gkp_mbqc.export import pattern_to_circuit
from cirq_gkp_mbqc.gateset import GKPMBQCTargetGateset
from cirq_gkp_mbqc.noise_model import GKPNoiseModel
from cirq_gkp_mbqc.simulator import GKPMBQCSimulator

_cirq.DEFAULT_RESOLVERS.append(_resolve_type)

__all__ = [
    "GKPChannel",
    "GKPDraw",
    "GKPMBQCDevice",
    "GKPMBQCSimulator",
    "GKPMBQCTargetGateset",
    "GKPNoiseModel",
    "pattern_to_circuit",
    "to_core_circuit",
]
