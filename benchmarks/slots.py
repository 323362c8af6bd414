"""Compiling narrow layers, beside the compact design's full layers.

Give the folder of another checkout to take the full layers' time from that release instead.
"""

import sys
import time
from pathlib import Path

from _circuits import build, random_layers
from harness import best_seconds, in_checkout, report

import gkp_mbqc as gm

SIZES = [(24, 200), (100, 40), (1400, 4)]


def seconds_per_vertex(qubits, layers, **options):
    circuit = build(gm.Circuit(qubits), random_layers(qubits, layers))

    def job():
        return gm.compile_pattern(circuit, "compact", **options)

    (seconds,) = best_seconds(job, clock=time.process_time)
    return seconds / job().resource.num_vertices


def full_layers(checkout):
    if checkout is None:
        return [seconds_per_vertex(*size) for size in SIZES]
    return in_checkout(checkout, "slots", "full_layers(None)")


if __name__ == "__main__":
    baselines = full_layers(Path(sys.argv[1]) if sys.argv[1:] else None)
    for (qubits, layers), full in zip(SIZES, baselines, strict=True):
        narrow = seconds_per_vertex(qubits, layers, slots=1)
        name = f"Compile {qubits:,} x {layers} with one slot, time per vertex over full layers'"
        report(name, narrow / full, at_most=1, detail=f"{1e9 * narrow:.1f} ns a vertex")
    vertices = gm.ResourceState(1400, 1, "compact", slots=1).vertices_per_layer
    report("One slot on 1,400 wires, vertices a wire", vertices / 1400, at_most=9)
