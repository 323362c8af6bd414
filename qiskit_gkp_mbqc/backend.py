"""The Qiskit backend and its provider."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from importlib.metadata import version
from operator import itemgetter
from typing import Any

from qiskit import QuantumCircuit
from qiskit.providers import BackendV2, Options, QiskitBackendNotFoundError
from qiskit.transpiler import Target

from gkp_mbqc._checks import check_choice, check_integer, generator
from gkp_mbqc._files import PathLike
from gkp_mbqc.circuit import Circuit
from gkp_mbqc.circuit.loops import convert_folded
from gkp_mbqc.circuit.rotations import DEFAULT_EPSILON
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.limits import MAX_QUBITS
from gkp_mbqc.machine.files import MachineLike
from gkp_mbqc.machine.hardware import HardwareLike
from gkp_mbqc.machine.source import SqueezingLike
from gkp_mbqc.pattern import CompileOptions, Pattern
from gkp_mbqc.pattern.compiler import compile_with
from gkp_mbqc.pattern.options import OPTION_NAMES
from gkp_mbqc.resource import DESIGNS
from gkp_mbqc.resource.ladder import StoresLike
from gkp_mbqc.resource.networks import NetworkLike
from gkp_mbqc.simulation.options import RunOptions
from gkp_mbqc.studies import Comparison, Estimate
from gkp_mbqc.studies.calibration.tables import Calibration
from gkp_mbqc.studies.estimation.options import DEFAULT_FAILURE
from gkp_mbqc.studies.running.defaults import OPEN_DESIGN, OPEN_LEVEL
from gkp_mbqc.studies.running.estimates import comparison_beside, estimate_beside
from gkp_mbqc.studies.running.options import NoiseOptions
from qiskit_gkp_mbqc._run_options import DEFAULTS, bound_circuits, check_standard_options
from qiskit_gkp_mbqc._target import make_target
from qiskit_gkp_mbqc.converter import with_rotations
from qiskit_gkp_mbqc.job import GKPMBQCJob
from qiskit_gkp_mbqc.plugins import use_as_default_stages

_QUICK_TO_WRITE = 1_000_000  # Operations that are converted within seconds.

use_as_default_stages()


class GKPMBQCBackend(BackendV2):  # type: ignore[misc]
    """Runs circuits as X and Z measurements on the fixed hypergraph state of arXiv:2006.05416.

    Every argument is also an option, for `set_options` and for a single `run`.

    For a noisy run, give a `machine` and no level. Each circuit then takes the cheapest design,
    protocol and level that fail under 1% of the time. A result's `data()["model"]` names them.

    Args:
        squeezing_db: The GKP squeezing in dB, or a `gkp_mbqc.GKPSource`. None takes the machine's,
            or gives an ideal run.
        level: How often the 7-qubit code is concatenated.
        design: "paper" or "compact".
        epsilon: The error allowed for all of a circuit's approximated rotations together.
        network: A network's name, a list of comparators, or None for the design's own.
        slots: For narrow layers of the compact design, the gadgets in each, or "auto".
        stores: With slots, the sizes of the stores that fetch their wires, or "auto".
        schedule: "sequential" or "parallel".
        feed_forward: Whether QT-SAQEC's deviations are fed forward.
        protocol: A protocol whose calibrated logical error rates replace mode-by-mode noise.
        simulate_blocks: Make every block as the protocol, or `practical`, says. It is slow.
        hardware: The photon loss of each part, as a `gkp_mbqc.Hardware`. None loses nothing.
        machine: A `gkp_mbqc.Machine`, a preset's name or a machine file. `squeezing_db`, and each
            loss that `hardware` names, replace its own. With a level but no protocol, a run takes
            mode-by-mode noise, or `practical` if that lacks one of its parts.
        calibration: Tables or their file, for the protocol's rates in runs and estimates.
        provider: The provider that made this backend.
        **run_options: Defaults for the options of `run`, such as `shots` and `seed_simulator`,
            and `num_qubits`, a size for the tools that need a backend to have one.

    Raises:
        GKPMBQCError: If an option is unknown or out of range.

    Examples:
        >>> circuit = QuantumCircuit(3)
        >>> _ = circuit.x([0, 1]), circuit.ccx(0, 1, 2)
        >>> GKPMBQCBackend().run(circuit, shots=10).result().get_counts()
        {'111': 10}
    """

    def __init__(
        self,
        squeezing_db: SqueezingLike | None = None,
        level: int = OPEN_LEVEL,
        design: str = OPEN_DESIGN,
        epsilon: float = DEFAULT_EPSILON,
        *,
        network: NetworkLike = None,
        slots: int | str | None = None,
        stores: StoresLike = None,
        schedule: str = "sequential",
        feed_forward: bool = True,
        protocol: str | None = None,
        simulate_blocks: bool = False,
        hardware: HardwareLike = None,
        machine: MachineLike = None,
        calibration: Calibration | PathLike | None = None,
        provider: GKPMBQCProvider | None = None,
        **run_options: Any,
    ) -> None:
        super().__init__(
            provider=provider,
            name="gkp_mbqc" if design == "paper" else f"gkp_mbqc_{design}",
            description="Measurement-based computation on GKP qubits",
            backend_version=version("gkp-mbqc"),
        )
        self.set_options(
            squeezing_db=squeezing_db,
            level=level,
            design=design,
            epsilon=epsilon,
            network=network,
            slots=slots,
            stores=stores,
            schedule=schedule,
            feed_forward=feed_forward,
            protocol=protocol,
            simulate_blocks=simulate_blocks,
            hardware=hardware,
            machine=machine,
            calibration=calibration,
            **run_options,
        )
        self._target = make_target(self.options.epsilon, self.options.num_qubits)

    @classmethod
    def _default_options(cls) -> Options:
        return Options(
            squeezing_db=None,
            level=OPEN_LEVEL,
            design=OPEN_DESIGN,
            epsilon=DEFAULT_EPSILON,
            network=None,
            slots=None,
            stores=None,
            schedule="sequential",
            feed_forward=True,
            protocol=None,
            simulate_blocks=False,
            hardware=None,
            machine=None,
            calibration=None,
            num_qubits=None,
            shots=1024,
            seed_simulator=None,
            memory=False,
            method="auto",
            homodyne=False,
            progress=None,
            **DEFAULTS,
        )

    @property
    def target(self) -> Target:
        """The gates that transpiling may leave, on fully connected qubits."""
        made_for = self._target.epsilon, self._target.num_qubits
        if made_for != (self.options.epsilon, self.options.num_qubits):
            self._target = make_target(self.options.epsilon, self.options.num_qubits)
        return self._target

    @property
    def max_circuits(self) -> None:
        """None, since one job takes any number of circuits."""
        return None

    def get_translation_stage_plugin(self) -> str:
        """The name of the stage that `transpile` uses to write gates over this backend's."""
        return "gkp_mbqc"

    def set_options(self, **fields: Any) -> None:
        """Change options. If any is wrong, none is changed."""
        self._checked(fields)
        super().set_options(**fields)

    def pattern(self, circuit: QuantumCircuit, **options: Any) -> Pattern:
        """The pattern that `run` would sample, for a circuit that may or may not be transpiled."""
        return _compile(circuit, *self._checked(options))

    def estimate(
        self,
        circuit: QuantumCircuit,
        squeezing_db: SqueezingLike | None = None,
        failure: float = DEFAULT_FAILURE,
        protocol: str | None = None,
        **options: Any,
    ) -> Estimate:
        """What the circuit costs in GKP states, as `gkp_mbqc.estimate` works it out.

        The squeezing, protocol, hardware, machine and calibration default to this backend's. The
        level is chosen afresh, unless `options`, which go to `gkp_mbqc.estimate`, fix it.
        """
        chosen, noise = self._checked(_take_compiling(options))
        options |= {"squeezing_db": squeezing_db, "failure": failure, "protocol": protocol}
        return estimate_beside(noise, "backend", *_folded(circuit, chosen), options)

    def compare(self, circuit: QuantumCircuit, **options: Any) -> Comparison:
        """The circuit's bill for each architecture, on this backend's machine.

        `options` go to `gkp_mbqc.compare`.
        """
        chosen, noise = self._checked(_take_compiling(options))
        return comparison_beside(noise, *_folded(circuit, chosen), options)

    def run(
        self, run_input: QuantumCircuit | Iterable[QuantumCircuit], **options: Any
    ) -> GKPMBQCJob:
        """Compile and sample circuits. One that measures nothing is measured on all its qubits.

        Args:
            run_input: A circuit or several, transpiled or not.
            **options: `shots`; `seed_simulator`, an integer or a Generator; `memory`, to keep each
                shot; `method`, one of "auto", "literal", "stim", "sparse" and "dense"; `homodyne`,
                to return the detector values; `progress`, a function of each circuit's shots done
                and shots in all; `parameter_binds`, as in Aer; Qiskit's `meas_level`,
                `meas_return`, `init_qubits` and `rep_delay`; or any of the backend's arguments.

        Raises:
            GKPMBQCError: If an option or a circuit cannot be taken, or a state is too large.
        """
        chosen, noise = self._checked(options)
        several = isinstance(run_input, Iterable) and not isinstance(run_input, QuantumCircuit)
        given = list(run_input) if several else [run_input]
        circuits = bound_circuits(given, chosen["parameter_binds"])
        patterns = [_compile(circuit, chosen, noise) for circuit in circuits]
        running, rng = RunOptions.among(chosen), generator(chosen["seed_simulator"])
        runs = [noise.run(pattern, running, rng) for pattern in patterns]
        samples, models = [run[0] for run in runs], [run[1] for run in runs]
        return GKPMBQCJob(self, circuits, samples, bool(chosen["memory"]), models)

    def _checked(self, changes: Mapping[str, Any]) -> tuple[dict[str, Any], NoiseOptions]:
        """Every option with these changes, and those of them that choose the noise."""
        options = dict(self.options.items())
        for name in changes:
            check_choice("option", name, options)
        options |= changes
        # Qiskit's primitives pass None for what their own options leave out.
        for name in ("shots", "seed_simulator", *DEFAULTS):
            if options[name] is None:
                options[name] = getattr(self.options, name)
        check_standard_options(options)
        _compile_options(options)
        RunOptions.among(options)
        if options["num_qubits"] is not None:
            check_integer("num_qubits", options["num_qubits"], 1, MAX_QUBITS)
        generator(options["seed_simulator"])
        noise = NoiseOptions.among(options)
        noise.check()
        return options, noise


class GKPMBQCProvider:
    """Offers a backend for each design: "gkp_mbqc" and "gkp_mbqc_compact".

    Examples:
        >>> GKPMBQCProvider().get_backend("gkp_mbqc_compact").options.design
        'compact'
    """

    def backends(self, name: str | None = None, **options: Any) -> list[GKPMBQCBackend]:
        """New backends with these options: all of them, or the one of this name."""
        able = list(DESIGNS) if options.get("slots") is None else ["compact"]
        designs = [options.pop("design")] if "design" in options else able
        backends = [GKPMBQCBackend(design=design, provider=self, **options) for design in designs]
        return [backend for backend in backends if name in (None, backend.name)]

    def get_backend(self, name: str | None = None, **options: Any) -> GKPMBQCBackend:
        """The backend of this name, or the first one.

        Raises:
            QiskitBackendNotFoundError: If no backend has the name.
        """
        if backends := self.backends(name, **options):
            return backends[0]
        names = ", ".join(backend.name for backend in self.backends(**options))
        raise QiskitBackendNotFoundError(f"No backend is named {name!r}. Choose one of: {names}.")


def _compile(circuit: QuantumCircuit, options: Mapping[str, Any], noise: NoiseOptions) -> Pattern:
    core, asked = _with_options(*with_rotations(circuit, options["epsilon"]), options)
    return compile_with(core, noise.compiling(asked))


def _folded(circuit: QuantumCircuit, options: Mapping[str, Any]) -> tuple[Circuit, CompileOptions]:
    """For a bill, which counts long loops and does not write them out."""
    converted = convert_folded(
        lambda: with_rotations(circuit, options["epsilon"]), itemgetter(0), _QUICK_TO_WRITE
    )
    return _with_options(*converted, options)


def _take_compiling(options: dict[str, Any]) -> dict[str, Any]:
    return {name: options.pop(name) for name in OPTION_NAMES if name in options}


def _with_options(
    core: Circuit, epsilon: float, options: Mapping[str, Any]
) -> tuple[Circuit, CompileOptions]:
    if options["num_qubits"] is not None and core.num_qubits > options["num_qubits"]:
        raise GKPMBQCError(
            f"The circuit has {core.num_qubits} qubits, and the backend {options['num_qubits']}. "
            "Raise num_qubits, or set it to None."
        )
    return core, _compile_options({**options, "epsilon": epsilon})


def _compile_options(options: Mapping[str, Any]) -> CompileOptions:
    return CompileOptions(**{name: options[name] for name in OPTION_NAMES})
