"""Draws `GKPNoise` mode by mode, and finds the readouts that AQEC gets wrong.

A decoder treats all codewords alike, so it is enough to decode the displacements alone. Only live
vertices are held: each has its q, and the q's that its measured neighbours left in its p. The CZs
of a vertex with its later neighbours are made just before it is read, in the edges' order.

A block holds a row for each mode, and then its tracked variance. That is one row which all modes
share, or a row for each mode if every state has a variance of its own.
"""

from __future__ import annotations

import copy
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc._jit import kernel
from gkp_mbqc._memory import in_units, usable_bytes
from gkp_mbqc.errors import LimitError
from gkp_mbqc.gkp._masks import to_bits
from gkp_mbqc.gkp.kernels import decode_bits, decode_deviations, decoder_scratch
from gkp_mbqc.gkp.normals import fill_normals, normal_state
from gkp_mbqc.gkp.pattern_noise import Faults, FaultSource, ShotBatch
from gkp_mbqc.machine.files import as_machine
from gkp_mbqc.machine.noise import (
    draw_own_variances,
    quadrature_squeezings,
    source_variance,
    states_differ,
)
from gkp_mbqc.machine.squeezing import db_to_variance
from gkp_mbqc.pattern.program import Program
from gkp_mbqc.resource.gadgets import X, Z
from gkp_mbqc.resource.period import Period

if TYPE_CHECKING:
    from gkp_mbqc.gkp.noise import GKPNoise

_STATE_BYTES = 192 << 20
_MODES_PER_CALL, _DIFFERING_MODES_PER_CALL = 1 << 25, 1 << 20


class _Tour(NamedTuple):
    """A period in the order of measuring. Live vertices take turns in a few slots.

    The vertex at place k is in `slots[k]`. Its neighbours still to be measured are in the slots
    `later[k]`, and `born[k]` are the slots to fill first. Rows end in -1. It `feeds` its
    deviations forward unless its basis can be adaptive: those would make a signal wait a round.
    """

    slots: NDArray[np.int32]
    later: NDArray[np.int32]
    born: NDArray[np.int32]
    output_slots: NDArray[np.int32]
    feeds: NDArray[np.bool_]


def analog_batch_limit(program: Program, noise: GKPNoise) -> int:
    """The most shots whose displacements fit at once."""
    shot_bytes = 8 * (program.wires + 8) * _rows(noise)
    if shot_bytes > min(usable_bytes(), 4 * _STATE_BYTES):
        raise LimitError(
            f"One shot of {program.wires:,} wires at level {noise.level} holds "
            f"{in_units(shot_bytes)} of displacements. Lower the level, or name a protocol to run "
            "with its calibrated error rates."
        )
    # An engine also holds a mask for every faulty vertex of a period.
    return int(min(max(_STATE_BYTES // shot_bytes, 1), 2**30 // program.period.num_vertices))


def _rows(noise: GKPNoise) -> int:
    modes = int(7**noise.level)
    return modes + (modes if states_differ(as_machine(noise.machine)) else 1)


def analog_faults(program: Program, noise: GKPNoise, batch: ShotBatch) -> FaultSource:
    """The batch's faults. Reading them also fills its `displacements`, if it has any."""
    if batch.displacements is None:
        return AnalogReadouts(program, noise, batch.shots, batch.rng)
    return _RecordedReadouts(program, noise, batch)


class _RecordedReadouts:
    """A detector sees the same draws, before any feed-forward is subtracted from them."""

    def __init__(self, program: Program, noise: GKPNoise, batch: ShotBatch) -> None:
        bare = replace(noise, feed_forward=False)
        self._detected = AnalogReadouts(program, bare, batch.shots, copy.deepcopy(batch.rng))
        self._detected.seen = batch.displacements
        self._decoded = AnalogReadouts(program, noise, batch.shots, batch.rng)

    def faults(
        self, period: int, start: int, stop: int, adaptive: Mapping[int, int]
    ) -> Iterator[Faults]:
        list(self._detected.faults(period, start, stop, adaptive))
        return self._decoded.faults(period, start, stop, adaptive)


class AnalogReadouts:
    """The displacements of one batch of shots, as it passes through the pattern."""

    def __init__(
        self, program: Program, noise: GKPNoise, shots: int, rng: np.random.Generator
    ) -> None:
        self._program, self._shots = program, shots
        self._tour = _tour(program.period)
        machine = as_machine(noise.machine, noise.hardware)
        hardware = machine.hardware
        self._machine, self._squeezing_db = machine, noise.squeezing_db
        squeezings_db = quadrature_squeezings(machine, noise.squeezing_db)
        variances = np.array([source_variance(machine, db) for db in squeezings_db])
        self._variances = variances.astype(np.float32)
        self._states_differ = states_differ(machine)
        if self._states_differ:  # What is left of the variances is the same for every state.
            self._variances = (variances - db_to_variance(squeezings_db)).astype(np.float32)
            self._rng = np.random.default_rng(rng.integers(2**63))
        self._losses = np.array([*map(hardware.added_variance, ("gate", "detector"))], np.float32)
        self._feed_forward = bool(noise.feed_forward)
        self._normals, self._scratch = normal_state(rng), decoder_scratch(noise.level)
        self._modes = modes = int(7**noise.level)
        # Tiles of shots are wide enough for vector instructions and narrow enough for the cache.
        tiles = -(-shots // max(64, 1024 // modes // 16 * 16))
        width = -(-shots // tiles)
        width = -(-width // 16) * 16 if width > 8 else width
        slots = int(max(self._tour.slots.max(), self._tour.output_slots.max())) + 1
        self._q = np.zeros((tiles, slots, _rows(noise), width), np.float32)
        self._p = np.zeros_like(self._q)
        # What gate loss has added to each p is drawn with the source's p, at the readout.
        self._undrawn = np.zeros((tiles, slots), np.float32)
        self._homes = np.arange(slots, dtype=np.int32)
        self._draw_inputs(program.wires)
        self.seen: NDArray[np.float32] | None = None
        """If set, each readout's displacements go here, by vertex, mode and shot."""

    def _draw_inputs(self, wires: int) -> None:
        inputs, modes = self._q[:, :wires], self._modes
        for tile in inputs:
            fill_normals(self._normals, tile.reshape(-1, tile.shape[-1]))
        inputs[:, :, modes:] = self._variances[0]
        if self._states_differ:
            own_q, own_p = self._own_variances(wires)
            inputs[:, :, modes:] += own_q
            for tile, wire in np.ndindex(own_p.shape[:2]):
                _draw_own(self._normals, self._p[tile, wire], own_p[tile, wire], np.float32(0))
        inputs[:, :, :modes] *= np.sqrt(inputs[:, :, modes:])

    def _own_variances(self, vertices: int) -> NDArray[np.float32]:
        """Those of q and p by tile, vertex, mode and shot. There are none if states are alike."""
        tiles, _, _, width = self._q.shape
        shape = (tiles, vertices, self._modes, width)
        if not self._states_differ:
            return np.empty((2, 0, 0, 0, 0), np.float32)
        return draw_own_variances(self._machine, self._squeezing_db, shape, self._rng)

    def faults(
        self, period: int, start: int, stop: int, adaptive: Mapping[int, int]
    ) -> Iterator[Faults]:
        """Read out the places from `start` to `stop`. `adaptive` has the bases that vary."""
        program, (tiles, _, _, width) = self._program, self._q.shape
        if period < program.periods:
            tour, order = self._tour, program.period.order
        else:
            tour, order = _last_tour(program.wires), np.arange(program.wires, dtype=np.int32)
        most_modes = _DIFFERING_MODES_PER_CALL if self._states_differ else _MODES_PER_CALL
        step = max(min(most_modes // self._modes, 1 << 22) // (tiles * width), 1)
        for first in range(start, stop, step):
            places = slice(first, min(first + step, stop))
            vertices = order[places]
            shift = period * program.period.num_vertices
            # 0 and 1 are Z and X in every shot; k >= 2 is row k - 2 of `in_x`.
            bases = program.pattern.bases[shift:][vertices].astype(np.int32)
            varying = (
                np.flatnonzero(np.isin(vertices, list(adaptive))) if adaptive else vertices[:0]
            )
            bases[varying] = 2 + np.arange(len(varying))
            in_x = to_bits([adaptive[v] for v in vertices[varying].tolist()], tiles * width)
            wrong = np.empty((len(vertices), tiles * width), np.uint8)
            kept = 0 if self.seen is None else len(vertices)
            seen = np.empty((kept, self._modes, tiles * width), np.float32)
            own = self._own_variances(int(np.count_nonzero(tour.born[places] >= 0)))
            _read_out(
                tour.slots[places], tour.later[places], tour.born[places], self._homes,
                bases, in_x, self._variances, own, tour.feeds[places] & self._feed_forward,
                self._losses, self._undrawn,
                self._q, self._p, self._normals, self._scratch, wrong, seen,
            )  # fmt: skip
            if self.seen is not None:
                self.seen[shift + vertices.astype(np.int64)] = seen[:, :, : self._shots]
            packed = np.packbits(wrong[:, : self._shots], axis=1, bitorder="little")
            hit = packed.any(axis=1)
            yield Faults(vertices[hit], packed[hit])
        if period < program.periods and stop == len(order):
            others = np.delete(self._homes, tour.output_slots)
            self._homes = np.concatenate([self._homes[tour.output_slots], others])


@lru_cache(maxsize=4)
def _tour(period: Period) -> _Tour:
    later = np.full((period.num_vertices, 6), -1, np.int32)
    feeds = np.empty(period.num_vertices, bool)
    for gadget, copies in period.copies.items():
        for vertex in range(gadget.num_measured):
            places = period.first_places[copies.steps] + vertex
            feeds[places] = all(mode.bases[vertex] in (Z, X) for mode in gadget.modes)
            ahead = [other for other in gadget.neighbours[vertex] if other > vertex]
            later[places, : len(ahead)] = copies.vertices[:, ahead]
    return _Tour(*_assign_slots(period.order, later, period.wires), feeds)


@lru_cache(maxsize=4)
def _last_tour(wires: int) -> _Tour:
    slots, nothing = np.arange(wires, dtype=np.int32), np.full((wires, 6), -1, np.int32)
    return _Tour(slots, nothing, nothing, slots, np.zeros(wires, bool))


@kernel()
def _assign_slots(
    order: NDArray[np.int32], later: NDArray[np.int32], wires: int
) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.int32], NDArray[np.int32]]:
    slot_of = np.empty(len(order) + wires, np.int32)
    for vertex in range(len(slot_of)):
        slot_of[vertex] = vertex if vertex < wires else -1
    slots, born = np.empty_like(order), np.empty_like(later)
    spare, spares, used = np.empty_like(slot_of), 0, wires
    for place in range(len(order)):
        births = 0
        for index in range(-1, later.shape[1] - 1):
            vertex = order[place] if index < 0 else later[place, index]
            born[place, index + 1] = -1
            if vertex < 0:
                continue
            if slot_of[vertex] < 0:
                if not spares:
                    spare[0], spares, used = used, 1, used + 1
                spares -= 1
                slot_of[vertex] = born[place, births] = spare[spares]
                births += 1
            if index >= 0:
                later[place, index] = slot_of[vertex]
        slots[place] = spare[spares] = slot_of[order[place]]
        spares += 1
    return slots, later, born, slot_of[len(order) :]


@kernel(fastmath=True)
def _read_out(
    slots: NDArray[np.int32],
    later: NDArray[np.int32],
    born: NDArray[np.int32],
    homes: NDArray[np.int32],
    bases: NDArray[np.int32],
    in_x: NDArray[np.uint8],
    variances: NDArray[np.float32],
    own_variances: NDArray[np.float32],
    feeds: NDArray[np.bool_],
    losses: NDArray[np.float32],
    all_undrawn: NDArray[np.float32],
    all_q: NDArray[np.float32],
    all_p: NDArray[np.float32],
    normals: NDArray[np.uint64],
    scratch: Any,
    wrong: NDArray[np.uint8],
    seen: NDArray[np.float32],
) -> None:
    tiles, _, rows, width = all_q.shape
    modes, sigma, variance = seen.shape[1], np.sqrt(variances[0]), variances[1]
    sharing = modes // (rows - modes)  # The modes that share one row of variances.
    gate, detector = losses[0], losses[1]
    readout, spare = np.empty((rows, width), np.float32), np.empty((rows, width), np.float32)
    llr, gain = np.empty(width, np.float32), np.empty(width, np.float32)
    values, spread = readout[:modes], readout[modes:]
    for tile in range(tiles):
        q, p, undrawn, first = all_q[tile], all_p[tile], all_undrawn[tile], tile * width
        births = 0
        for place in range(len(slots)):
            for slot in born[place]:
                if slot < 0:
                    continue
                home = homes[slot]
                if own_variances.size:
                    _draw_own(normals, q[home], own_variances[0, tile, births], variances[0])
                    _draw_own(normals, p[home], own_variances[1, tile, births], np.float32(0))
                else:
                    _draw(normals, q[home], modes, sigma)
                    p[home] = 0
                undrawn[home], births = 0, births + 1
            own, basis = homes[slots[place]], bases[place]
            latest = np.float32(0)
            for slot in later[place]:
                if slot >= 0:
                    _blur(normals, q[own], modes, latest, spare)
                    _add(p[homes[slot]], q[own])
                    undrawn[own] += gate
                    undrawn[homes[slot]] += gate
                    latest = gate
            if basis != X:
                _blur(normals, q[own], modes, latest + detector, spare)
            if basis == Z:
                readout[:] = 0
                _add(readout, q[own])
            else:
                _draw(normals, readout, modes, np.sqrt(variance + undrawn[own] + detector))
                _add(readout, p[own])
                for slot in later[place]:
                    if slot >= 0:
                        _add(readout, q[homes[slot]])
            if basis > X:
                for row in range(rows):
                    for shot in range(width):
                        if not in_x[basis - 2, first + shot]:
                            readout[row, shot] = q[own, row, shot]
            for row in range(modes if len(seen) else 0):
                for shot in range(width):
                    seen[place, row, first + shot] = readout[row, shot]

            bits = wrong[place, first : first + width]
            correcting = feeds[place] and basis != Z and later[place, 0] >= 0
            if correcting:
                decode_deviations(values, spread, spread[:0], scratch, bits, llr, values)
            else:
                decode_bits(values, spread, spread[:0], scratch, bits, llr)
            for slot in later[place]:
                if slot < 0:
                    break
                target = q[homes[slot]]
                for tracked in range(modes, rows if correcting else modes):
                    # QT-SAQEC: the maximum-likelihood share of each deviation.
                    for shot in range(width):
                        gain[shot] = target[tracked, shot] / readout[tracked, shot]
                    for shot in range(width if basis > X else 0):
                        gain[shot] *= in_x[basis - 2, first + shot]
                    for row in range(tracked - modes, tracked - modes + sharing):
                        for shot in range(width):
                            target[row, shot] -= gain[shot] * readout[row, shot]
                    for shot in range(width):
                        target[tracked, shot] -= gain[shot] * target[tracked, shot]
                _blur(normals, target, modes, gate, spare)


@kernel(fastmath=True)
def _blur(
    normals: NDArray[np.uint64],
    block: NDArray[np.float32],
    modes: int,
    variance: Any,
    spare: NDArray[np.float32],
) -> None:
    if variance > 0:
        _draw(normals, spare, modes, np.sqrt(variance))
        _add(block, spare)


@kernel(fastmath=True)
def _draw(normals: NDArray[np.uint64], block: NDArray[np.float32], modes: int, sigma: Any) -> None:
    fill_normals(normals, block[:modes])
    for row in range(modes):
        for shot in range(block.shape[1]):
            block[row, shot] *= sigma
    for row in range(modes, len(block)):
        block[row] = sigma * sigma


@kernel(fastmath=True)
def _draw_own(
    normals: NDArray[np.uint64], block: NDArray[np.float32], own: NDArray[np.float32], added: Any
) -> None:
    """Draw each mode of each shot with its `own` variance, and what is `added` to all of them."""
    modes = len(own)
    fill_normals(normals, block[:modes])
    for row in range(modes):
        for shot in range(block.shape[1]):
            block[modes + row, shot] = own[row, shot] + added
            block[row, shot] *= np.sqrt(own[row, shot] + added)


@kernel(fastmath=True)
def _add(total: NDArray[np.float32], part: NDArray[np.float32]) -> None:
    flat_total, flat_part = total.ravel(), part.ravel()
    for index in range(len(flat_total)):
        flat_total[index] += flat_part[index]
