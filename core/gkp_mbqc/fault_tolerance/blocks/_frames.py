"""Runs a Clifford block on Stim's frame simulator and decodes its readouts.

Flips stay packed, 64 shots to a word, with shots on the last axis.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
import stim
from numpy.typing import NDArray

from gkp_mbqc.fault_tolerance.blocks._ideal import residual_weights
from gkp_mbqc.fault_tolerance.blocks._stim_writer import Readout, StimWriter
from gkp_mbqc.fault_tolerance.blocks.code import Qubits, instruction
from gkp_mbqc.gkp.steane import CHECKS, SIZE

Words = NDArray[np.uint64]

_STIM_WORD = 256
_MAX_BATCH = 1 << 17
_RECORD_BITS = 1 << 26
_ANALOG_VALUES = 1 << 22


class Tally(NamedTuple):
    """Counts of shots: accepted, kept by the last readout too, wrong, and accepted by weights."""

    accepted: int
    kept: int
    wrong: int
    weights: Counter[tuple[int, int]]


class Decoding(NamedTuple):
    """For each block: a wrong logical bit, a syndrome at the top level, a syndrome at any level."""

    logical: Words
    top_syndrome: Words
    any_syndrome: Words


def correct(flips: Words) -> Decoding:
    """Decode flips of shape (blocks, 7**level, words), one level after another."""
    blocks, size, words = flips.shape
    seen = anywhere = np.zeros((blocks, 1, words), np.uint64)
    while size > 1:
        size //= SIZE
        qubits = flips.reshape(blocks, size, SIZE, words)
        seen = np.zeros((blocks, size, words), np.uint64)
        for a, b, c, d in CHECKS:
            seen |= qubits[:, :, a] ^ qubits[:, :, b] ^ qubits[:, :, c] ^ qubits[:, :, d]
        # Correction flips one qubit if there is a syndrome, and with it the parity of all seven.
        flips = np.bitwise_xor.reduce(qubits, axis=2) ^ seen
        anywhere = anywhere | np.bitwise_or.reduce(seen, axis=1, keepdims=True)
    return Decoding(flips[:, 0], seen[:, 0], anywhere[:, 0])


@dataclass(frozen=True)
class AnalogReadout:
    """Homodyne readouts: each flip moves an outcome by sqrt(pi), and AQEC decodes the block.

    The decoder treats all codewords alike, so the outcomes need only the flips, not the codeword.
    """

    variance: float
    prior: float
    rng: np.random.Generator

    def __call__(self, flips: Words) -> Words:
        from gkp_mbqc.gkp.aqec import aqec_decode

        blocks, size, words = flips.shape
        logical = np.empty((blocks, words), np.uint64)
        step = max(_ANALOG_VALUES // (64 * size * words), 1)
        for start in range(0, blocks, step):
            bits = _unpack(flips[start : start + step]).swapaxes(1, 2)
            outcomes = self.rng.standard_normal(bits.shape, np.float32)
            outcomes *= self.variance**0.5
            outcomes += np.float32(np.pi**0.5) * bits
            decoded = aqec_decode(outcomes, self.variance, priors=self.prior or None).bits
            logical[start : start + step] = _pack(decoded)
        return logical


class FrameSampler:
    """The set-up for sampling one block again and again.

    Args:
        writer: Holds the block's circuit.
        outputs: The qubits of each logical output.
        stabilizers: The logical stabilizers of the ideal output.
        shots: How many shots are to come, which only sizes the batches.
        detect: Whether a syndrome in any readout discards the shot.
        analog: Decodes readouts of encoded blocks in place of the digital decoder.
    """

    def __init__(
        self,
        writer: StimWriter,
        outputs: Qubits,
        stabilizers: tuple[str, ...],
        shots: int,
        seed: int,
        detect: bool,
        analog: Callable[[Words], Words] | None,
    ) -> None:
        self._outputs, self._stabilizers = outputs, stabilizers
        self._detect, self._analog = detect, analog
        self._checks = writer.checks
        self._inspected = [readout for readout in writer.readouts if detect and readout.level]
        # With randomization off, a measurement only reports the frame, so both parts can be read.
        lines = [*writer.lines, instruction("MZ", outputs), instruction("MX", outputs)]
        ends = [end for end, _ in writer.pauses]
        self._segments = [
            stim.Circuit("\n".join(lines[start:end]))
            for start, end in zip([0, *ends], [*ends, None], strict=True)
        ]
        self._pauses = [readout for _, readout in writer.pauses]
        rows = writer.measured + 2 * (outputs.size + writer.num_qubits)
        fitting = min(max(_RECORD_BITS // rows, 4 * _STIM_WORD), _MAX_BATCH, shots)
        self.batch = -(-fitting // _STIM_WORD) * _STIM_WORD
        self._simulator = stim.FlipSimulator(
            batch_size=self.batch,
            disable_stabilizer_randomization=True,
            num_qubits=writer.num_qubits,
            seed=seed,
        )

    def sample(self, shots: int) -> Tally:
        """Run one batch, and count its first `shots` shots."""
        record = self._run()
        accepted = self._passing(record) & _pack(np.arange(self.batch) < shots)
        frames = record[-2 * self._outputs.size :].reshape(
            2 * len(self._outputs), -1, len(accepted)
        )
        digital = correct(frames)
        flipped = self._flipped_stabilizers(digital.logical)
        weights = self._weights(digital.top_syndrome, flipped, accepted)
        kept = accepted
        if self._detect:
            kept = accepted & ~np.bitwise_or.reduce(digital.any_syndrome)
        if self._analog and frames.shape[1] > 1:
            flipped = self._flipped_stabilizers(self._analog(frames))
        wrong = kept & np.bitwise_or.reduce(flipped)
        return Tally(_count(accepted), _count(kept), _count(wrong), weights)

    def _run(self) -> Words:
        simulator = self._simulator
        simulator.clear()
        for segment, readout in zip(self._segments, self._pauses, strict=False):
            simulator.do(segment)
            rows = [
                simulator.get_measurement_flips(record_index=row, bit_packed=True)
                for row in range(readout.start, readout.stop)
            ]
            logical = self._decode(readout, np.array(rows).view(np.uint64))
            simulator.append_measurement_flips(np.ascontiguousarray(logical).view(np.uint8))
        simulator.do(self._segments[-1])
        arrays = simulator.to_numpy(bit_packed=True, output_measure_flips=True)
        record: NDArray[np.uint8] = arrays[2]
        return record.view(np.uint64)

    def _decode(self, readout: Readout, rows: Words) -> Words:
        if not readout.level:
            return rows
        flips = rows.reshape(readout.copies, -1, rows.shape[-1])
        return self._analog(flips) if self._analog else correct(flips).logical

    def _passing(self, record: Words) -> Words:
        words = record.shape[1]
        failing = np.zeros(words, np.uint64)
        logical: dict[Readout, Words] = {}
        for readout in self._inspected:
            decoding = correct(
                record[readout.start : readout.stop].reshape(readout.copies, -1, words)
            )
            failing |= np.bitwise_or.reduce(decoding.any_syndrome)
            logical[readout] = decoding.logical
        for check in self._checks:
            for readout in check:
                if readout.decoded_start is not None:
                    logical[readout] = record[readout.decoded_start :][: readout.copies]
                elif readout not in logical:
                    logical[readout] = self._decode(readout, record[readout.start : readout.stop])
            parities = np.bitwise_xor.reduce([logical[readout] for readout in check])
            failing |= np.bitwise_or.reduce(parities)
        return ~failing

    def _flipped_stabilizers(self, logical: Words) -> Words:
        """From each block's logical X error and then each one's Z error."""
        rows = []
        for stabilizer in self._stabilizers:
            clashing = [pauli in "YZ" for pauli in stabilizer] + [p in "XY" for p in stabilizer]
            rows.append(np.bitwise_xor.reduce(logical[clashing]))
        return np.array(rows)

    def _weights(
        self, syndromes: Words, flipped: Words, accepted: Words
    ) -> Counter[tuple[int, int]]:
        wrong = accepted & np.bitwise_or.reduce(flipped)
        right = accepted ^ wrong
        x_seen, z_seen = (np.bitwise_or.reduce(half) for half in np.split(syndromes, 2))
        weights: Counter[tuple[int, int]] = Counter()
        for x, z in product((0, 1), repeat=2):
            weights[x, z] = _count(right & (x_seen if x else ~x_seen) & (z_seen if z else ~z_seen))
        # Only wrong shots have weights above 1. They are few, so they are looked at one by one.
        words = np.flatnonzero(wrong)
        shots = np.flatnonzero(_unpack(wrong[words]))
        rows = np.concatenate([syndromes, flipped])[:, words[shots >> 6]]
        bits = (rows >> (shots & 63).astype(np.uint64)).astype(np.int64) & 1
        kinds = np.bincount((bits << np.arange(len(bits))[:, None]).sum(axis=0))
        for kind in np.flatnonzero(kinds).tolist():
            weights[residual_weights(self._stabilizers, kind)] += int(kinds[kind])
        return weights


def _unpack(words: Words) -> NDArray[np.uint8]:
    return np.unpackbits(np.ascontiguousarray(words).view(np.uint8), axis=-1, bitorder="little")


def _pack(bits: NDArray[np.bool_] | NDArray[np.int8]) -> Words:
    return np.packbits(bits, axis=-1, bitorder="little").view(np.uint64)


def _count(words: Words) -> int:
    return int(np.bitwise_count(words).sum())
