"""What a machine does to make a product: its gates, ancillas, readouts, switches and waits.

These are counted from the same steps as the cost, and every discarded try is paid in full.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from gkp_mbqc.fault_tolerance.protocols.banks import Bank, bank_of, discards
from gkp_mbqc.fault_tolerance.protocols.clocks import Clocks
from gkp_mbqc.fault_tolerance.protocols.costs import (
    Item,
    LogCost,
    consumption,
    correction_consumption,
    count_ancillas,
    log_total,
)
from gkp_mbqc.fault_tolerance.protocols.protocol import Protocol
from gkp_mbqc.fault_tolerance.protocols.stages.resource import last_stages
from gkp_mbqc.fault_tolerance.protocols.steps import Product, Take, recipe_of
from gkp_mbqc.gkp.steane import SIZE
from gkp_mbqc.machine.machine import Machine


class Parts(NamedTuple):
    """log10 of each count, since post-selection can take them past 1e308. A count of 0 is -inf.

    Each counts uses of a part by one mode, so a machine needs that many over the ticks of its run.

    Attributes:
        states: GKP states of both kinds.
        two_qubit_gates: Inline CZ and CNOT gates.
        s_gates: Inline S gates.
        ancillas: Squeezed ancillas: two for a CZ or CNOT, and one for an S. Each also takes a
            homodyne readout within its gate, which is fed forward and never decoded.
        readouts: Homodyne readouts that are decoded.
        switch_passes: The two-way stages that kept modes pass.
        switches: The two-way switches that are set for them, whether a kept mode passes or not.
        waits: Waits for a decision. Every try of a factory that discards waits for its verdict.
    """

    states: float
    two_qubit_gates: float
    s_gates: float
    ancillas: float
    readouts: float
    switch_passes: float
    switches: float
    waits: float


class PartCounter:
    """Counts the parts of one protocol's products on one machine.

    Args:
        log10_acceptance: Gives log10 of the share of its tries that a factory keeps. It is asked
            only of factories that discard and have no bank. None takes the protocol's own shares,
            which leave out failed checks.
        sqec_states: The mean number of |+> that an SQEC takes, each with one gate and one readout.

    Examples:
        >>> from gkp_mbqc.fault_tolerance import PROTOCOLS
        >>> from gkp_mbqc.fault_tolerance.protocols.stages.clifford import plus
        >>> counter = PartCounter(PROTOCOLS["practical"], Machine(bank=20))
        >>> parts = counter.of(Product(plus, 1))
        >>> round(10**parts.states), round(10**parts.switch_passes)
        (440, 35)
    """

    def __init__(
        self,
        protocol: Protocol,
        machine: Machine,
        log10_acceptance: Callable[[Product], float] | None = None,
        sqec_states: float = 1.0,
    ) -> None:
        self._protocol, self._machine = protocol, machine
        self._log10_acceptance, self._sqec_states = log10_acceptance, sqec_states
        self._known: dict[Product, LogCost] = {}

    def of(self, product: Product) -> Parts:
        """The parts for one kept state of a product."""
        return Parts(*self._cost(product).tolist())

    def of_resource(self, level: int, counts: Mapping[str, int], vertices: int) -> Parts:
        """The parts for a resource with the `counts` of `count_parts`, and for reading it.

        The waits of the resource's own wires are left out, since they depend on the timing.
        """
        used = {product: counts[name] for name, product in last_stages(level).items()}
        readouts: dict[Item, float] = {"readouts": vertices * SIZE**level}
        return Parts(*self._total(readouts | used).tolist())

    def _cost(self, product: Product) -> LogCost:
        if product not in self._known:
            self._known[product] = self._count(product)
        return self._known[product]

    def _count(self, product: Product) -> LogCost:
        protocol, recipe = self._protocol, recipe_of(self._protocol, product)
        if not recipe.steps:
            return self._total({"states": 1})
        used: dict[Item, float] = dict(_one_try(protocol, product))
        if sqec_states := used.pop("corrections", 0) * self._sqec_states:
            for item, count in correction_consumption(recipe.depth).items():
                used[item] = used.get(item, 0) + sqec_states * count
        if not discards(protocol, product):
            return self._total(used)
        modes = len(recipe.outputs) * SIZE**product.level
        used["waits"] += modes
        bank = bank_of(protocol, product, self._machine.bank_size)
        stages = self._machine.switch_stages
        if bank:
            kept = math.log10(bank.share)
        elif self._log10_acceptance:
            kept = self._log10_acceptance(product)
        else:
            kept = math.log10(recipe.keep)
        switches = _switches(bank, stages) / bank.outputs if bank else 1
        leaving = self._total({"switch_passes": modes * stages, "switches": modes * switches})
        return log_total([(1, self._total(used) - kept), (1, leaving)])

    def _total(self, used: Mapping[Item, float]) -> LogCost:
        ancillas = count_ancillas(used)
        own = [ancillas if name == "ancillas" else used.get(name, 0) for name in Parts._fields]
        logarithms = np.array([math.log10(count) if count else -math.inf for count in own])
        lower = [
            (n, self._cost(item)) for item, n in used.items() if isinstance(item, Product) and n
        ]
        return log_total([(1, logarithms), *lower])


def _switches(bank: Bank, stages: int) -> float:
    """A tree for each output, or one butterfly network for all, whichever has fewer switches."""
    return min(bank.outputs * (bank.tries - 1), bank.tries * stages / 2)


@cache
def _one_try(protocol: Protocol, product: Product) -> Counter[Item]:
    """What one try takes, and the waits of its modes for conditional gates."""
    recipe, clocks = recipe_of(protocol, product), Clocks()
    taken = [wire for step in recipe.steps if isinstance(step, Take) for wire in step.wires]
    clocks.start(range(min(taken, default=2)))  # An edge acts on two wires that it does not take.
    waits = sum(sum(clocks.waits_before(step).values()) for step in recipe.steps)
    if made := [wire for wires in recipe.outputs for wire in wires]:
        waits += sum(clocks.meet(made).values())
    used = consumption(recipe)
    used["waits"] = waits * recipe.copies * SIZE**recipe.depth
    return used
