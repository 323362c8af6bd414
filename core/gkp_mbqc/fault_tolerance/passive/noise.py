"""What a `Machine` does to each port of the passive optics.

Every path has a source, the beam splitter of its Bell pair, the two of its spider, and a detector.
Loss commutes with a spider only if it is the same on all its inputs. So a path that misses a beam
splitter is attenuated to match, and so are the other inputs of a spider whose mode has waited.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc.fault_tolerance.passive.expansion import Expansion
from gkp_mbqc.gkp.spiders import path_transmission, port_variance, splitters_on_a_path
from gkp_mbqc.gkp.uneven import UnevenSource, is_uneven
from gkp_mbqc.machine.machine import Machine

SPLITTERS_ON_A_PATH = splitters_on_a_path(legs=3)
NOT_APPLICABLE = (
    "Past the sources, switch loss, banks, ancillas and amplifiers do not apply: the passive "
    "optics have none."
)


class PortVariances(NamedTuple):
    """The variance of a port's outcome, by what its light waited for.

    Attributes:
        plain: Most ports wait for nothing.
        basis: The sum port of a logical node's anchor waits for the vertex's basis.
        vertex: The first spider of a logical node holds the edges that waited for the vertex.
        both: A port that does both.
        uneven: The source, if its states are uneven. The figures above are then those of its mean
            squeezing, and only their differences count.
        magic_fault: The chance that a |pi/8> is the orthogonal state, which no port shows.
    """

    plain: float
    basis: float
    vertex: float
    both: float
    uneven: UnevenSource | None = None
    magic_fault: float = 0.0

    @classmethod
    def of(cls, machine: Machine, squeezing_db: float) -> PortVariances:
        """Those of a machine whose sources have this squeezing."""
        path = path_transmission(machine, SPLITTERS_ON_A_PATH)
        basis, vertex = 1 - machine.hardware.delay_loss, 1 - machine.wait_loss
        waits = (1, basis, vertex, basis * vertex)
        plain, of_basis, of_vertex, of_both = (
            port_variance(machine, squeezing_db, path * wait) for wait in waits
        )
        uneven = UnevenSource.of(machine, squeezing_db, path) if is_uneven(machine) else None
        return cls(plain, of_basis, of_vertex, of_both, uneven, machine.magic_fault)

    @classmethod
    def uniform(cls, variance: float) -> PortVariances:
        """The same variance on every port."""
        return cls(variance, variance, variance, variance)

    def without_waits(self) -> PortVariances:
        """Those of a vertex whose light waits for nothing."""
        return self._replace(basis=self.plain, vertex=self.plain, both=self.plain)

    def by_port(self, expansion: Expansion) -> NDArray[np.float64]:
        """The variance of each port of a vertex."""
        variances = np.full(expansion.num_modes, self.plain)
        for spider in expansion.spiders:
            if spider.waits_for_vertex:
                variances[spider.modes] = self.vertex
            if spider.waits_for_basis:
                variances[spider.first_mode] = self.both if spider.waits_for_vertex else self.basis
        return variances
