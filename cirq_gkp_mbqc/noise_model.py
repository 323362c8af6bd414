"""A noise model that puts `GKPChannel` into a circuit."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import cirq

from cirq_gkp_mbqc._decompose import check_qubits
from cirq_gkp_mbqc._json import Serializable
from cirq_gkp_mbqc._unroll import is_open_loop, unroll
from cirq_gkp_mbqc.channel import GKPChannel, GKPDraw, redrawing_twin
from gkp_mbqc.machine.files import MachineLike
from gkp_mbqc.machine.hardware import HardwareLike
from gkp_mbqc.machine.source import SqueezingLike

_VIRTUAL = cirq.VirtualTag()


class GKPNoiseModel(Serializable, cirq.NoiseModel):
    """One `GKPChannel` on each qubit after every gate or reset, and before its measurement.

    It stands for a machine that holds each qubit in a block and corrects it once per operation.
    Idle qubits get no noise, and a qubit measured twice running gives the same bit. It knows
    nothing of patterns: `GKPMBQCSimulator` puts noise on every vertex of the resource instead.
    Its arguments are those of `GKPChannel`.

    Raises:
        GKPMBQCError: If an argument is out of range.

    Examples:
        >>> model, qubit = GKPNoiseModel(squeezing_db=10), cirq.LineQubit(0)
        >>> circuit = cirq.Circuit(cirq.X(qubit), cirq.measure(qubit))
        >>> result = cirq.Simulator(noise=model, seed=1).run(circuit)
        >>> len(model.draws)  # One after the gate, and one before the measurement.
        2
    """

    def __init__(
        self,
        squeezing_db: SqueezingLike | None = None,
        level: int = 0,
        *,
        keep: int | None = None,
        hardware: HardwareLike = None,
        machine: MachineLike = None,
    ) -> None:
        self._channel = GKPChannel(
            squeezing_db, level, keep=keep, hardware=hardware, machine=machine
        )
        self._latest: tuple[list[cirq.Moment], list[cirq.OP_TREE]] = [], []

    @property
    def channel(self) -> GKPChannel:
        """The channel that the model inserts."""
        return self._channel

    @property
    def draws(self) -> tuple[GKPDraw, ...]:
        """The channel's latest analog values, oldest first."""
        return self._channel.draws

    def __str__(self) -> str:
        """The one line that says which model this is, since Cirq's own results cannot."""
        return (
            f"{self._channel.squeezing_db:g} dB, level {self._channel.level}, one ideally encoded "
            "block for each qubit, with noise only at the circuit's own gates"
        )

    def noisy_moments(
        self, moments: Iterable[cirq.Moment], system_qubits: Sequence[cirq.Qid]
    ) -> Sequence[cirq.OP_TREE]:
        """The noisy moments that stand for each of `moments`."""
        moments = list(moments)
        # Cirq asks again in every repetition. Equal moments may hold different channel objects.
        latest, noisy = self._latest
        if list(map(id, moments)) != list(map(id, latest)):
            gates = (operation.gate for moment in moments for operation in moment)
            only_measurements = all(isinstance(gate, cirq.MeasurementGate) for gate in gates)
            channel = redrawing_twin(self._channel) if only_measurements else self._channel
            just_measured: set[cirq.Qid] = set()
            noisy = [self._noisy(moment, channel, just_measured) for moment in moments]
            self._latest = moments, noisy
        return list(noisy)

    def _noisy(
        self, moment: cirq.Moment, channel: GKPChannel, just_measured: set[cirq.Qid]
    ) -> tuple[cirq.Moment, ...]:
        def noise(qubits: Iterable[cirq.Qid]) -> list[cirq.Operation]:
            return [channel.on(qubit).with_tags(_VIRTUAL) for qubit in qubits]

        operations: list[cirq.Operation] = []
        for leaf in unroll(moment, keep=_stays_whole):
            operation = leaf.operation
            if _VIRTUAL in operation.tags or isinstance(operation.gate, GKPChannel):
                operations.append(leaf.with_conditions(operation))
                continue
            check_qubits(operation)
            if isinstance(loop := operation.untagged, cirq.CircuitOperation):
                body = cirq.FrozenCircuit(
                    self._noisy(part, channel, set()) for part in loop.circuit
                )
                operations.append(leaf.with_conditions(loop.replace(circuit=body)))
                just_measured.difference_update(operation.qubits)
            elif isinstance(operation.gate, cirq.MeasurementGate):
                operations += noise(q for q in operation.qubits if q not in just_measured)
                operations.append(operation)
                just_measured.update(operation.qubits)
            else:
                before = noise(operation.qubits) if cirq.is_measurement(operation) else []
                after = [] if before else noise(operation.qubits)
                operations += [*before, leaf.with_conditions(operation), *after]
                just_measured.difference_update(operation.qubits)
        return tuple(cirq.Circuit(operations)) or (cirq.Moment(),)

    def _arguments(self) -> dict[str, Any]:
        return self._channel._arguments()  # noqa: SLF001, RUF100


def _stays_whole(operation: cirq.Operation) -> bool:
    return operation.gate is not None or _VIRTUAL in operation.tags or is_open_loop(operation)
