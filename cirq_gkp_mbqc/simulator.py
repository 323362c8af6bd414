"""A Cirq sampler that compiles each circuit to a pattern and runs the pattern."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from operator import attrgetter
from typing import Any, TypeVar

import cirq
import numpy as np

from cirq_gkp_mbqc._expectation import expectation_values
from cirq_gkp_mbqc._json import Serializable, machine_arguments, squeezing_argument
from cirq_gkp_mbqc._result import result_of
from cirq_gkp_mbqc._unroll import check_circuit
from cirq_gkp_mbqc.converter import Converted, convert
from gkp_mbqc._checks import Seed, check_integer, generator
from gkp_mbqc._files import PathLike
from gkp_mbqc.circuit import Circuit
from gkp_mbqc.circuit.loops import convert_folded
from gkp_mbqc.circuit.rotations import DEFAULT_EPSILON
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.machine.files import MachineLike
from gkp_mbqc.machine.hardware import HardwareLike
from gkp_mbqc.machine.source import SqueezingLike
from gkp_mbqc.pattern import CompileOptions, Pattern
from gkp_mbqc.pattern.compiler import compile_with, footprint_with
from gkp_mbqc.pattern.options import OPTION_NAMES
from gkp_mbqc.resource.ladder import StoresLike
from gkp_mbqc.resource.networks import NetworkLike
from gkp_mbqc.simulation import Samples
from gkp_mbqc.simulation.options import RunOptions
from gkp_mbqc.studies import Comparison, Estimate
from gkp_mbqc.studies.calibration.tables import Calibration
from gkp_mbqc.studies.estimation.options import DEFAULT_FAILURE
from gkp_mbqc.studies.running.defaults import OPEN_DESIGN, OPEN_LEVEL, OpenDesign
from gkp_mbqc.studies.running.estimates import comparison_beside, estimate_beside
from gkp_mbqc.studies.running.options import NoiseOptions
from gkp_mbqc.synthesis.assembly import epsilon_left

_Compiled = TypeVar("_Compiled")


class GKPMBQCSimulator(Serializable, cirq.SimulatesSamples):
    """Runs circuits, compiled or not, as measurements on the fixed resource state.

    For a noisy run, give a `machine` and no level. Each circuit then takes the cheapest design,
    protocol and level that fail under 1% of the time. A noisy result's `model` names them, and is
    printed with it.

    Args:
        squeezing_db: The squeezing of every GKP state, or a `gkp_mbqc.GKPSource`. None takes the
            machine's, or has no noise.
        level: The level of the concatenated 7-qubit code. Above 0 it needs a squeezing.
        seed: An integer, a NumPy Generator or a RandomState. Successive runs continue one stream.
            Only an integer is kept in `repr` and JSON.
        design: The resource's gadgets, "paper" or "compact".
        network: A routing network's name, a list of comparators, or None for the design's own.
        slots: For narrow layers of the compact design, the gadgets in each, or "auto".
        stores: With slots, the sizes of the stores that fetch their wires, or "auto".
        schedule: "sequential" or "parallel".
        epsilon: The error allowed for all of a circuit's approximated rotations together.
        feed_forward: Whether analog deviations are fed forward, as in QT-SAQEC.
        protocol: "paper", "lean" or "practical" for that protocol's calibrated logical error
            rates. None draws displacements on ideally encoded blocks.
        simulate_blocks: Make every block as the protocol, or `practical`, says. It is slow.
        hardware: The photon loss of each part, as a `gkp_mbqc.Hardware`. None loses nothing.
        machine: A `gkp_mbqc.Machine`, a preset's name or a machine file. `squeezing_db`, and each
            loss that `hardware` names, replace its own. With a level but no protocol, a run takes
            ideally encoded blocks, or `practical` if they lack one of its parts.
        calibration: Tables or their file, for the protocol's rates. JSON holds the tables whole.
        method: The engine, one of `gkp_mbqc.simulation.METHODS`.
        homodyne: Whether `last_run.homodyne` keeps every detector value of a small noisy run.
        progress: Called with a run's repetitions done and in all. JSON and `repr` leave it out.

    Raises:
        GKPMBQCError: If an option is out of range, or does not go with the others.

    Examples:
        >>> a, b = cirq.LineQubit.range(2)
        >>> circuit = cirq.Circuit(cirq.X(a), cirq.CNOT(a, b), cirq.measure(a, b, key="m"))
        >>> GKPMBQCSimulator(seed=1).run(circuit, repetitions=10).histogram(key="m")
        Counter({3: 10})
    """

    def __init__(
        self,
        squeezing_db: SqueezingLike | None = None,
        level: int = OPEN_LEVEL,
        seed: Seed | np.random.RandomState = None,
        *,
        design: str = OPEN_DESIGN,
        network: NetworkLike = None,
        slots: int | str | None = None,
        stores: StoresLike = None,
        schedule: str = "sequential",
        epsilon: float = DEFAULT_EPSILON,
        feed_forward: bool = True,
        protocol: str | None = None,
        simulate_blocks: bool = False,
        hardware: HardwareLike = None,
        machine: MachineLike = None,
        calibration: Calibration | PathLike | None = None,
        method: str = "auto",
        homodyne: bool = False,
        progress: Callable[[float, float], None] | None = None,
    ) -> None:
        self._compiling = compiling = CompileOptions(
            design, network, schedule, epsilon, slots, stores
        )
        self._running = RunOptions(method=method, homodyne=homodyne, progress=progress)
        self._noise = NoiseOptions.among(locals())
        self._noise.check()
        if isinstance(seed, np.random.RandomState):
            seed = np.random.default_rng(seed.randint(2**31, size=4))
        self._rng = generator(seed)
        self._options: dict[str, Any] = {
            "squeezing_db": squeezing_argument(squeezing_db),
            "level": int(level),
            "seed": int(seed) if isinstance(seed, int | np.integer) else None,
            "design": str(design),
            "network": compiling.network,
            "slots": compiling.slots,
            "schedule": schedule,
            "epsilon": compiling.epsilon,
            "feed_forward": bool(feed_forward),
            "protocol": protocol,
            "method": method,
            "homodyne": bool(homodyne),
        }
        if self._noise.chooses_level:  # A copy from its repr or its JSON must choose too.
            del self._options["level"]
            if isinstance(design, OpenDesign):
                del self._options["design"]
        if compiling.stores is not None:
            self._options["stores"] = str(compiling.stores)
        if simulate_blocks:  # Left out otherwise, so that earlier releases read the JSON.
            self._options["simulate_blocks"] = True
        self._options |= machine_arguments(self._noise.hardware, self._noise.machine)
        if calibration is not None:
            self._options["calibration"] = self._noise.calibration
        self._last_run: Samples | None = None
        self._last_model: str | None = None

    @property
    def last_run(self) -> Samples:
        """The latest run, or sweep point: its `engine`, `resources` and readout `faults`.

        Raises:
            GKPMBQCError: If nothing has been run.
        """
        if self._last_run is None:
            raise GKPMBQCError("This simulator has run nothing yet. Call run first.")
        return self._last_run

    def pattern(
        self, circuit: cirq.AbstractCircuit, param_resolver: cirq.ParamResolverOrSimilarType = None
    ) -> Pattern:
        """The pattern that `run` would run. `to_core_circuit` says how it is numbered.

        Raises:
            GKPMBQCError: As `to_core_circuit` does.
        """
        return self._compile(convert(circuit, param_resolver), compile_with)

    def resources(
        self, circuit: cirq.AbstractCircuit, param_resolver: cirq.ParamResolverOrSimilarType = None
    ) -> dict[str, int]:
        """The pattern's counts: qubits, wires, layers, vertices, hyperedges, ccz and more."""
        return self._compile(convert(circuit, param_resolver), footprint_with).resources

    def estimate(
        self,
        circuit: cirq.AbstractCircuit,
        squeezing_db: SqueezingLike | None = None,
        failure: float = DEFAULT_FAILURE,
        protocol: str | None = None,
        *,
        param_resolver: cirq.ParamResolverOrSimilarType = None,
        **options: Any,
    ) -> Estimate:
        """What the circuit costs in GKP states, as `gkp_mbqc.estimate` works it out.

        The squeezing, protocol, hardware, machine and calibration default to this simulator's. The
        level is chosen afresh, unless `options`, which go to `gkp_mbqc.estimate`, fix it. They may
        also replace the simulator's options for compiling, such as `design` and `epsilon`.
        """
        folded = self._folded(circuit, param_resolver, options)
        options |= {"squeezing_db": squeezing_db, "failure": failure, "protocol": protocol}
        return estimate_beside(self._noise, "simulator", *folded, options)

    def compare(
        self,
        circuit: cirq.AbstractCircuit,
        *,
        param_resolver: cirq.ParamResolverOrSimilarType = None,
        **options: Any,
    ) -> Comparison:
        """The circuit's bill for each architecture, on this simulator's machine.

        `options` go to `gkp_mbqc.compare`.
        """
        folded = self._folded(circuit, param_resolver, options)
        return comparison_beside(self._noise, *folded, options)

    def run_sweep_iter(
        self, program: cirq.AbstractCircuit, params: cirq.Sweepable, repetitions: int = 1
    ) -> Iterator[cirq.Result]:
        """Compile and run the circuit at each point of a sweep.

        Raises:
            GKPMBQCError: If it has no measurements, or as `to_core_circuit` does.
        """
        repetitions = check_integer("repetitions", repetitions)
        check_circuit(program)
        if not program.has_measurements():
            raise GKPMBQCError("Circuit has no measurements to sample. Add cirq.measure to it.")
        for resolver in cirq.to_resolvers(params):
            records = self._run(program, resolver, repetitions)
            yield result_of(resolver, records, self._last_model if repetitions else None)

    def sample_expectation_values(
        self,
        program: cirq.AbstractCircuit,
        observables: cirq.PauliSumLike | list[cirq.PauliSumLike],
        *,
        num_samples: int,
        params: cirq.Sweepable = None,
        permit_terminal_measurements: bool = False,
    ) -> Sequence[Sequence[float]]:
        """Estimate each observable at each sweep point, from `num_samples` shots for each basis.

        Raises:
            GKPMBQCError: If an observable is not Hermitian, or the circuit ends in a measurement
                without `permit_terminal_measurements`.
        """
        check_circuit(program)
        if not permit_terminal_measurements and program.are_any_measurements_terminal():
            raise GKPMBQCError(
                "The circuit has terminal measurements, which may skew expectation values. Remove "
                "them, or set permit_terminal_measurements=True."
            )
        shots = check_integer("num_samples", num_samples, 1)
        return expectation_values(self, program, observables, shots, params)

    def _run(
        self, circuit: cirq.AbstractCircuit, param_resolver: cirq.ParamResolver, repetitions: int
    ) -> dict[str, np.ndarray]:
        converted = convert(circuit, param_resolver)
        bits = np.empty((0, converted.circuit.num_clbits), np.uint8)
        if repetitions:
            running = replace(self._running, shots=repetitions)
            pattern = self._compile(converted, compile_with)
            self._last_run, self._last_model = self._noise.run(pattern, running, self._rng)
            bits = self._last_run.bits
        # Signed, as Cirq's own are, so that 1 - 2 * bits does not wrap.
        signed = bits.view(np.int8)
        return {key: signed[:, np.array(clbits)] for key, clbits in converted.records.items()}

    def _compile(self, converted: Converted, compiler: Callable[..., _Compiled]) -> _Compiled:
        return compiler(converted.circuit, self._noise.compiling(self._options_for(converted)))

    def _folded(
        self,
        circuit: cirq.AbstractCircuit,
        param_resolver: cirq.ParamResolverOrSimilarType,
        options: dict[str, Any],
    ) -> tuple[Circuit, CompileOptions]:
        """For a bill, which counts long loops. It takes those for compiling out of `options`."""
        changes = {name: options.pop(name) for name in OPTION_NAMES if name in options}
        converted = convert_folded(lambda: convert(circuit, param_resolver), attrgetter("circuit"))
        return converted.circuit, self._options_for(converted, **changes)

    def _options_for(self, converted: Converted, **changes: Any) -> CompileOptions:
        options = replace(self._compiling, **changes)
        epsilon = epsilon_left(options.epsilon, converted.share, converted.circuit)
        return replace(options, epsilon=epsilon)

    def _arguments(self) -> dict[str, Any]:
        return self._options
