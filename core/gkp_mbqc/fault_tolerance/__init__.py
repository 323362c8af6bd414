"""The concatenated 7-qubit code, its building blocks and their protocols.

## Circuits

`CIRCUITS` has `plus_once` and `plus_twice` for |+>, and `magic_once` and `magic_twice` for |pi/8>.
`paper_magic_once` and `paper_magic_twice` are the paper's forms, without our repair. `G` and `ccz`
act on logical qubits. `BLOCK_PATTERNS` lists how measuring one G applies a CZ, CX, H or S, and
`expand` writes a circuit in those patterns. A T gate takes one |pi/8> and two G.

`stim_circuit` and `sample_faults` leave out the analog corrections. One failed check anywhere
discards a whole shot of theirs, so level 3 keeps almost none. Sweeps draw lower blocks from pools
instead. For error detection in sinter, give it `--decoders vacuous` and
`--postselected_detectors_predicate True`.

## Plans

A plan discards no attempt unless `acceptance` says so. The paper's post-selection discards nearly
all of them, so a plan without `acceptance` is far below that protocol's real cost.

Both qubits of a direct CZ, and the qubit of a direct S, are then corrected in p and in q. Each
correction takes `sqec_states` ancilla blocks, each with one transversal gate and one readout. A
gate that depends on an outcome is counted as if it always acted. H on a physical mode is free, and
so are Paulis.

## Shortcuts of the Monte Carlo

A tracked readout is drawn given that it passes its HRM, which neglects offsets under a 1,024th of
the peaks' spacing. Under error detection, each seven sub-blocks are resampled apart from the
others, which neglects the correlations between those groups. `shortcuts=False` replaces both by
plain rejection.

With a bank, a rejected |+> that fills a gap keeps its errors, and a rejected |pi/8> is taken as
wrong. With `soft_priors`, the decoder is told that such a block is flipped with the chance 0.25, so
a factory that takes it ranks that try low. A bank of more than 512 may be ranked in parts, as may
one that is larger than a pool. That errs toward more failures.

A conditional gate adds its noise only in the shots in which it acts, but always takes its ancillas.
The phase noise of an ancilla is taken as Gaussian. Blocks are made just in time, and decisions that
overlap share one wait. A vertex loses `wait_loss` once, before it is joined to those that follow
it, so only the tests `resource` and `toffoli` see that loss.
"""

from gkp_mbqc.fault_tolerance.blocks._signatures import Fault
from gkp_mbqc.fault_tolerance.blocks.block_circuit import BlockCircuit, Condition, Operation
from gkp_mbqc.fault_tolerance.blocks.block_patterns import (
    BLOCK_PATTERNS,
    BlockPattern,
    PatternStep,
    expand,
    inject_t_gates,
)
from gkp_mbqc.fault_tolerance.blocks.checker import (
    Counterexample,
    FaultOutcome,
    FaultReport,
    check_faults,
    fault_outcome,
)
from gkp_mbqc.fault_tolerance.blocks.circuit_text import parse_circuit, read_circuit
from gkp_mbqc.fault_tolerance.blocks.circuits import CIRCUITS
from gkp_mbqc.fault_tolerance.blocks.code import ConcatenatedCode
from gkp_mbqc.fault_tolerance.blocks.noise import CircuitNoise
from gkp_mbqc.fault_tolerance.blocks.sampling import FaultSample, sample_faults
from gkp_mbqc.fault_tolerance.blocks.stim_circuits import stim_circuit
from gkp_mbqc.fault_tolerance.protocols.plan import Cost, Plan, Stage, plan_resource, plan_state
from gkp_mbqc.fault_tolerance.protocols.protocol import PROTOCOLS, Protocol

__all__ = [
    "BLOCK_PATTERNS",
    "CIRCUITS",
    "PROTOCOLS",
    "BlockCircuit",
    "BlockPattern",
    "CircuitNoise",
    "ConcatenatedCode",
    "Condition",
    "Cost",
    "Counterexample",
    "Fault",
    "FaultOutcome",
    "FaultReport",
    "FaultSample",
    "Operation",
    "PatternStep",
    "Plan",
    "Protocol",
    "Stage",
    "check_faults",
    "expand",
    "fault_outcome",
    "inject_t_gates",
    "parse_circuit",
    "plan_resource",
    "plan_state",
    "read_circuit",
    "sample_faults",
    "stim_circuit",
]
