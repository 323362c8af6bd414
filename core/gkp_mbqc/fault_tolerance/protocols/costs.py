"""What a stage's steps consume, with every discarded try paid in full."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc.fault_tolerance.protocols.stages.clifford import plus
from gkp_mbqc.fault_tolerance.protocols.stages.magic import magic
from gkp_mbqc.fault_tolerance.protocols.steps import Correct, Gate, Measure, Product, Recipe, Take
from gkp_mbqc.gkp.steane import SIZE

Item: TypeAlias = Product | str
"""A product, or one of "two_qubit_gates", "s_gates", "readouts" and "corrections"."""
LogCost: TypeAlias = NDArray[np.float64]
"""log10 of (|0> states, |pi/8> states, readouts), since post-selection takes them past 1e308."""

_NONE = -math.inf
UNIT_COSTS: Mapping[Item, LogCost] = {
    Product(plus, 0): np.array([0, _NONE, _NONE]),
    Product(magic, 0): np.array([_NONE, 0, _NONE]),
    "readouts": np.array([_NONE, _NONE, 0]),
    **dict.fromkeys(("two_qubit_gates", "s_gates"), np.full(3, _NONE)),
}
UNREACHED = np.full(3, math.inf)


def consumption(recipe: Recipe, part: slice = slice(None)) -> Counter[Item]:
    """What one try takes. Gates and readouts are counted by mode, and corrections by unit."""
    modes = recipe.copies * SIZE**recipe.depth
    used: Counter[Item] = Counter()
    for step in recipe.steps[part]:
        match step:
            case Take():
                used[step.product] += step.copies
            case Gate() if step.name != "H" and not step.undoes:
                used["s_gates" if step.name == "S" else "two_qubit_gates"] += modes
            case Correct():
                used["corrections"] += recipe.copies
            case Measure():
                used["readouts"] += modes * len(step.readouts)
    return used


def correction_consumption(depth: int) -> dict[Item, int]:
    """What a correction takes for each of its |+>: that state, its gate and its readout."""
    modes = SIZE**depth
    return {Product(plus, depth): 1, "two_qubit_gates": modes, "readouts": modes}


def count_ancillas(used: Mapping[Item, float]) -> float:
    """The squeezed ancillas that drive these gates: two for a CZ or a CNOT, and one for an S."""
    return 2 * used.get("two_qubit_gates", 0) + used.get("s_gates", 0)


def log_cost(used: Mapping[Item, int], known: Mapping[Item, LogCost]) -> LogCost:
    """The cost of all that is `used`. It is infinite if the cost of an item is not `known`."""
    return log_total((count, known.get(item, UNREACHED)) for item, count in used.items())


def log_total(terms: Iterable[tuple[float, LogCost]]) -> LogCost:
    """The sum of each count times its cost."""
    logarithms = np.array([math.log10(count) + cost for count, cost in terms if count])
    return np.asarray(np.logaddexp.reduce(logarithms * math.log(10)) / math.log(10))


def states_and_readouts(cost: Iterable[float]) -> tuple[float, float]:
    """log10 of the states of both kinds, and of the readouts."""
    zero, magic_states, readouts = (float(value) * math.log(10) for value in cost)
    return float(np.logaddexp(zero, magic_states)) / math.log(10), readouts / math.log(10)
