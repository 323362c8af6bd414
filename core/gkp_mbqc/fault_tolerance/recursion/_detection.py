"""Plain sampling for factories that post-select by HRM and error detection, as the paper's do."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from gkp_mbqc.fault_tolerance.recursion import _kernels
from gkp_mbqc.fault_tolerance.recursion._arithmetic import Array, decode_words, nearest_bits
from gkp_mbqc.fault_tolerance.recursion._batch import Batch
from gkp_mbqc.fault_tolerance.recursion._noise import Noise
from gkp_mbqc.fault_tolerance.recursion._schedule import Draw, Move, Read
from gkp_mbqc.gkp.homodyne import SQRT_PI, hrm_window
from gkp_mbqc.gkp.kernels import Bytes
from gkp_mbqc.gkp.steane import SIZE


class DetectingBatch(Batch):
    """A batch that discards a try at any doubtful readout, instead of correcting it."""

    def run(self, moves: Iterable[Move], draw: Callable[[Draw], list[Noise[Array]]]) -> None:
        """Make the moves for as long as any try is alive."""

        def while_alive() -> Iterator[Move]:
            for move in moves:
                yield move
                if isinstance(move, Read) and not self.alive.any():
                    return

        super().run(while_alive(), draw)

    def _add_fault(self, chance: Array | None) -> None:
        """Error detection weighs no chances, so it lists no faults."""

    def _decide(self, move: Read, noise: Noise[Array]) -> Bytes:
        """Read by HRM and error detection, one level of the code at a time."""
        depth, values, variance = self._depth, noise.shift, self._readout_variance(move)
        window = hrm_window(self._protocol.margin)
        groups = len(values) // SIZE if depth else 1
        weights: Array
        if self._tracked and self._setting.shortcuts:
            bits = np.empty((groups if depth else len(values), self._shots), np.uint8)
            weights = np.empty((groups, self._shots))
            _kernels.sample_accepted(
                values, np.sqrt(variance), window, depth > 0, self._rng, bits, weights
            )
        else:
            remove_noise = self._add_tracked_noise(values, variance)
            bits = nearest_bits(values)
            values -= np.rint(values / np.float32(SQRT_PI)) * np.float32(SQRT_PI)
            inside = abs(values) <= (window if self._protocol.margin else np.inf)
            weights = np.asarray(inside.reshape(groups, -1, self._shots).all(axis=1))
            if depth:
                bits, valid = decode_words(bits)
                weights &= valid
            remove_noise()
        self._feed_forward(move, values)
        self._condition(weights, 0, bits, move, noise)
        for level in range(1, depth + 1):
            bits ^= noise.frames.get(level, np.uint8(0))
            if level < depth:
                bits, valid = decode_words(bits)
                self._condition(valid, level, bits, move, noise)
        return bits

    def _condition(
        self, weights: Array, level: int, bits: Bytes, move: Read, reading: Noise[Array]
    ) -> None:
        """Keep the shots that pass, where each group of nodes of `level` passes or fails alone.

        With shortcuts, each group is resampled apart from the others, together with all that lies
        under it. Flips of higher nodes stay where they are, so they keep their correlations.
        """
        if not self._setting.shortcuts:
            self.alive &= weights.all(axis=0)
            return
        means = weights.mean(axis=1)
        if not means.min() > 0:
            self.alive[:], self.effective_samples = False, 0.0
            return
        self.log_weight += float(np.log(means).sum())
        weights = weights / means[:, None]
        squares = float(np.einsum("gs,gs->g", weights, weights).max())
        self.effective_samples = min(self.effective_samples, self._shots**2 / squares)
        copies = np.empty((weights.size, 3), np.int32)
        copies = copies[: _kernels.resample(weights, self._rng.random(len(weights)), copies)]
        if len(copies):
            for array in (bits, *self._linked(move, reading, level if len(weights) > 1 else None)):
                _kernels.copy_shots(array, len(weights), copies)

    def _linked(self, move: Read, reading: Noise[Array], highest: int | None) -> Iterator[Array]:
        """The arrays that a readout bears on, up to the level `highest` or, for None, all."""
        others = [noise for row, noise in self.rows.items() if row in move.linked]
        yield from (noise.shift for noise in others)
        for noise in (reading, *others):
            for level, flips in noise.frames.items():
                if highest is None or level <= highest:
                    yield flips
        if highest is None:
            yield from (wrong for row, wrong in self.wrong.items() if row in move.linked)
