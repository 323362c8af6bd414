"""The tests of a sweep that take magic states. All are simulated on displacements."""

from __future__ import annotations

import numpy as np

from gkp_mbqc.fault_tolerance.passive.codes import Ladder
from gkp_mbqc.fault_tolerance.passive.counts import graph_parts, resource_parts, vertex_parts
from gkp_mbqc.fault_tolerance.passive.decoder import Decoder
from gkp_mbqc.fault_tolerance.passive.factories import design_of, factory_of
from gkp_mbqc.fault_tolerance.passive.factory_run import (
    FACTORY_WIDTH,
    DisplacedRun,
    FactoryRun,
    batches,
    delivered_faults,
)
from gkp_mbqc.fault_tolerance.passive.injection import Injector
from gkp_mbqc.fault_tolerance.passive.supply import Use, users_in
from gkp_mbqc.fault_tolerance.passive.whole_run import ResourceRun
from gkp_mbqc.resource.gadgets import THREE_WIRE, X, Z
from gkp_mbqc.resource.state import ResourceState, period_of

MAGIC_TESTS = {
    "magic": "a |pi/8> state, injected and selected",
    "ccz": "a distilled CCZ state",
    "toffoli": "a Toffoli gate's gadget with its CCZ state",
}
_GADGET = ResourceState(3, 1, "compact")


def trial_states(test: str, codes: Ladder) -> int:
    """The GKP states of one trial, the |pi/8> states included."""
    factory = factory_of(design := design_of(codes, "CCZ"))
    if test == "magic":
        return design.best_of * (vertex_parts(codes, 1).states + vertex_parts(codes, 2).states + 1)
    injectors = len(factory.injectors)
    states = (
        graph_parts(codes, factory.num_vertices, factory.num_edges, injectors).states + injectors
    )
    return states + resource_parts(codes, _GADGET).states if test == "toffoli" else states


def count_failures(test: str, decoder: Decoder, shots: int, rng: np.random.Generator) -> int:
    """Run so many independent trials of one of `MAGIC_TESTS`."""
    if test == "toffoli":
        return _toffoli_failures(decoder, shots, rng)
    factory = factory_of(design_of(decoder.codes, "CCZ"))
    injector, failures = Injector(decoder.codes, decoder.variances), 0
    for count in map(len, batches(decoder.codes, shots, FACTORY_WIDTH)):
        if test == "ccz":
            failures += int(delivered_faults(factory, 0, decoder, injector, count, rng).any.sum())
            continue
        readouts = DisplacedRun.of_factory(factory, decoder, injector, count, rng)
        x, z = FactoryRun(readouts, count, rng).choose(factory.selections[0])
        # A phase of the wrong sign fails a test of the state half the time.
        failures += int(np.where(x, rng.random(count) < 0.5, z).sum())
    return failures


def _toffoli_failures(decoder: Decoder, shots: int, rng: np.random.Generator) -> int:
    """A vertex whose basis depends on the outcomes is read in X, which is the noisier."""
    (mode,) = (mode for mode in THREE_WIRE.modes if mode.gates == (("ccz", (0, 1, 2)),))
    (vertices,) = period_of(_GADGET).copies[THREE_WIRE].vertices
    bases = np.empty(THREE_WIRE.num_measured, np.uint8)
    bases[vertices[: len(bases)]] = [Z if basis == Z else X for basis in mode.bases]
    use = Use(0, 0, tuple(vertices[users_in(THREE_WIRE)].tolist()))
    run = ResourceRun(decoder, _GADGET, bases, {"CCZ": [use]}, {"CCZ": 1}, {})
    return len({shot for misread in run.misreads(shots, rng) for shot in misread.shots.tolist()})
