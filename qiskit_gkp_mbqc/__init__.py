"""The Qiskit plugin: a backend, transpiler passes, converters and circuit file readers.

## Running

`GKPMBQCBackend.run` finishes before it returns. `parameter_binds` works as in Aer. The options
`meas_level` 0 and 1, `init_qubits=False` and `noise_model` are refused: use `homodyne` for analog
values, and a machine or `squeezing_db` for noise.

Beside the counts, a result's `data()` has the pattern's `resources` and the `engine` that ran. A
noisy run also has its `model` in one line, its `noise` in full, a summary of its `faults`, and if
asked for its `homodyne` values by shot, vertex and mode.

Qiskit's primitives use the backend's `seed_simulator`, unless they are given their own.
Experiments from `qiskit-experiments` run with `experiment.run(backend, backend_run=True)`. Its
`ParallelExperiment`, and any experiment that takes its qubits from the backend, needs the option
`num_qubits`.

## Transpiling

The backend's gates are `h x y z s sdg t tdg cx cz swap ccx ccz mcx`, and `mcphase` by a multiple of
pi/4. It has any number of fully connected qubits. An exact gate stays exact at every optimization
level. Level 1 cancels neighbouring inverses. Levels 2 and 3 also drop a diagonal gate before a
measurement, and in a circuit with no rotations they merge gates that commute.

Transpiling spends at most half of `epsilon`, and leaves the rest for angles that are bound later. A
circuit that is run untranspiled has all of it, which saves about three T gates for each rotation.
Set `epsilon` before transpiling, since it cannot improve gates that are already approximated.
Rotations that you add afterwards bring their own error.

Qiskit's helpers `mcrx`, `mcry` and `mcrz` add separate rotations, even where the whole gate is
exact. Append `RYGate(angle).control(n, annotated=True)` or its like instead.

At optimization levels 2 and 3, Qiskit's own stages would turn exact gates into rotations. Importing
the backend therefore wraps Qiskit's default init and optimization stages, which stay unchanged for
any other target. Qiskit's own do run if you pass `init_method="default"`, a
`unitary_synthesis_method` or an `approximation_degree` below 1. A `ConsolidationWarning` then says
if that cost any rotations. With `target=backend.target` in place of the backend, also pass
`translation_method="gkp_mbqc"`.

## Dynamic circuits

Mid-circuit measurements, resets and conditions become adaptive bases on the same fixed resource.

- `if_test` and `switch` take bits, registers and expressions.
- Expressions are on booleans and unsigned integers. They may have bitwise and logical operators,
  comparisons, `+`, `-`, `*`, shifts and casts. A divisor or an index must be constant.
- `store` and `add_var` work, but input variables are refused.
- `for_loop` and `box` are unrolled.
- `while_loop`, `break_loop` and `continue_loop` are refused, since the resource has a fixed size.
- `barrier`, `delay` and `add_stretch` are ignored.

All conditions together may read 2,000,000 register bits.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

if find_spec("qiskit") is None:
    raise ModuleNotFoundError(
        "The Qiskit plugin, which also reads OpenQASM and QPY files, needs Qiskit. "
        'Install it with: pip install "gkp-mbqc[qiskit]"',
        name="qiskit",
    )

__all__ = [
    "ConsolidationWarning",
    "GKPMBQCBackend",
    "GKPMBQCJob",
    "GKPMBQCProvider",
    "MBQCPatternPass",
    "pattern_to_circuit",
    "preparation_circuit",
    "to_core_circuit",
]

if TYPE_CHECKING:
    from qiskit_gkp_mbqc.backend import GKPMBQCBackend, GKPMBQCProvider
    from qiskit_gkp_mbqc.converter import to_core_circuit
    from qiskit_gkp_mbqc.export import pattern_to_circuit, preparation_circuit
    from qiskit_gkp_mbqc.job import GKPMBQCJob
    from qiskit_gkp_mbqc.passes import MBQCPatternPass
    from qiskit_gkp_mbqc.plugins import ConsolidationWarning
else:
    # Qiskit imports every stage plugin whatever it transpiles for, and that must not load Numba.
    _MODULES = {
        "ConsolidationWarning": "plugins",
        "GKPMBQCBackend": "backend",
        "GKPMBQCJob": "job",
        "GKPMBQCProvider": "backend",
        "MBQCPatternPass": "passes",
        "pattern_to_circuit": "export",
        "preparation_circuit": "export",
        "to_core_circuit": "converter",
    }

    def __getattr__(name):
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)

    def __dir__():
        return __all__
