"""Which matches are made for the equivalent squeezing, and how many shots each gets."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import product
from statistics import fmean
from typing import NamedTuple

from gkp_mbqc.fault_tolerance.protocols.protocol import SHORT_NAMES
from gkp_mbqc.fault_tolerance.seven_qubit.plans import USUAL_CHOICE

PARTS = ("gate", "switch", "delay", "detector")
WEIGHT_GUESSES = {"gate": 2.0, "switch": 0.8, "delay": 1.0, "detector": 0.3}
"""They only aim the first rays."""


class Mix(NamedTuple):
    """The `share` of a ray's noise that is loss, and the `parts` that it is spread over evenly."""

    share: float
    parts: tuple[str, ...]


class MatchPlan(NamedTuple):
    """How far up a protocol is matched, and a first guess at where its tests fail.

    Only direct edges take the Toffoli test, and it is slow where few tries are kept.
    """

    top_level: int
    first_guess_db: float
    top_toffoli_level: int

    def levels(self, test: str) -> list[int]:
        """The levels at which a test is matched."""
        top = self.top_toffoli_level if test == "toffoli" else self.top_level
        return [level for level in SAMPLED[test] if level <= top]


_LENIENT, _STRICT = SHORT_NAMES["direct80"], SHORT_NAMES["direct20"]
PROTOCOLS = {
    USUAL_CHOICE: MatchPlan(4, 10.5, top_toffoli_level=4),
    "practical": MatchPlan(5, 9.6, top_toffoli_level=-1),
    _STRICT: MatchPlan(4, 9.6, top_toffoli_level=3),
    _LENIENT: MatchPlan(4, 11, top_toffoli_level=4),
}

SAMPLED = {
    "resource": {0: (1 << 20, 1e-3), 1: (1 << 17, 3e-3), 2: (16384, 5e-3), 3: (2048, 0.02),
                 4: (312, 0.03), 5: (78, 0.05)},
    "magic": {1: (16384, 0.01), 2: (2048, 0.03), 3: (256, 0.08), 4: (64, 0.15)},
    "ccz": {0: (1 << 17, 0.01), 1: (4096, 0.05), 2: (256, 0.15), 3: (32, 0.3), 4: (16, 0.3)},
    "toffoli": {0: (1 << 15, 0.05), 1: (2048, 0.1), 2: (256, 0.2), 3: (32, 0.35), 4: (16, 0.35)},
}  # fmt: skip
"""By test and level: the trials of one run, and the rate that is matched."""
STEPS = (0.06, 0.06, 0.05, 0.03, 0.025, 0.025)
"""By level, the step of a search in ln(variance)."""
LOSSLESS_SEARCHES = 3

LOW_RATES = (1e-5, 1e-7, 1e-9)
"""The rates that splitting follows some rays down to."""
_EVERY_MIX = (
    Mix(0.8, ("gate",)),
    Mix(0.4, ("switch",)),
    Mix(0.8, ("delay",)),
    Mix(0.6, ("detector",)),
    Mix(0.5, PARTS),
)
_TWO_MIXES = (_EVERY_MIX[0], _EVERY_MIX[-1])
SPLIT: dict[tuple[str, str, int], tuple[Mix, ...]] = {
    **{(label, "resource", 0): _EVERY_MIX for label in PROTOCOLS},
    **{(label, "resource", 1): _TWO_MIXES for label in PROTOCOLS},
    **{(label, "resource", 2): _TWO_MIXES for label in PROTOCOLS if label != "practical"},
    **{(USUAL_CHOICE, "toffoli", level): _TWO_MIXES for level in (1, 2)},
    **{(USUAL_CHOICE, test, n): _EVERY_MIX for test in ("resource", "magic") for n in (1, 2)},
}
"""Those rays, by protocol, test and level."""

# The share of the noise that is loss, on the threshold at about 12 dB and at about 16 dB.
SHARES, _SMALL_SHARE = (0.4, 0.8), 0.2


def mixes_of(level: int) -> list[Mix]:
    """Each part alone, to fit its weight, and then all together, to measure the fit's error."""
    together = [fmean(SHARES), _SMALL_SHARE] if level < 4 else [fmean(SHARES)]
    alone = [Mix(share, (part,)) for share in SHARES for part in PARTS]
    return alone + [Mix(share, PARTS) for share in together]


def chain_population(label: str, test: str, level: int) -> int:
    """The failing shots in a chain."""
    if (label, test, level) == (USUAL_CHOICE, "resource", 1):
        return 384  # Smaller chains miss one kind of its failures.
    return 96 if level else 256


# The rest is for the parts beyond loss.


class Depth(NamedTuple):
    """How many times more trials a run takes than in `SAMPLED`, for a rate how many times lower."""

    more_trials: int
    lower_rate: int

    def trials_and_rate(self, test: str, level: int) -> tuple[int, float]:
        """The trials of one run, and the rate that is matched."""
        trials, rate = SAMPLED[test][level]
        return trials * self.more_trials, rate / self.lower_rate


class MachineRay(NamedTuple):
    """The `share` of the noise that is spread evenly over `parts`, and the bank."""

    share: float
    parts: tuple[str, ...]
    bank: int | None = None


def _cases(
    labels: Iterable[str], tests: Iterable[str], levels: Iterable[int]
) -> list[tuple[str, str, int]]:
    """Those of these protocols, tests and levels that have matches of loss."""
    every = product(labels, tests, levels)
    return [(label, test, n) for label, test, n in every if n in PROTOCOLS[label].levels(test)]


COMMON = Depth(1, 1)
ALL_PARTS = (*PARTS, "ancilla", "wait")
COMMON_GUESSES = dict(zip(ALL_PARTS, (3.0, 1.0, 1.0, 0.4, 0.8, 0.5), strict=True))
RARE_GUESSES = {"ancilla": 2.0, "wait": 1.0}
TESTS_WITH_WAITS = ("resource", "toffoli")

_CHAINS = (USUAL_CHOICE, _LENIENT, _STRICT)
PARTS_SAMPLED = [
    *_cases([USUAL_CHOICE], SAMPLED, range(4)),
    *_cases(["practical"], ["resource"], range(3)),
]
"""Where ancillas and waits are sampled alone. Any other case scales the nearest one's weights."""

BANKS_SAMPLED = {
    **{
        (case, COMMON): (128, 32, 16, 8, 4, 2)
        for case in [
            *_cases(_CHAINS, SAMPLED, (1, 2, 3)),
            *_cases(["practical"], SAMPLED, (1, 2)),
            *_cases(_CHAINS, ["resource"], [4]),
            *_cases([USUAL_CHOICE], ["magic"], [4]),
        ]
    },
    **{
        (case, Depth(16, 30)): (32, 16, 8, 4, 2)
        for case in _cases([USUAL_CHOICE, _LENIENT], ["resource"], (1, 2, 3))
    },
    ((USUAL_CHOICE, "magic", 1), Depth(8, 30)): (32, 16, 8, 4, 2),
    ((USUAL_CHOICE, "resource", 1), Depth(64, 300)): (16, 8, 4, 2),
    ((USUAL_CHOICE, "resource", 2), Depth(64, 300)): (8, 4),
}
"""The banks that are sampled alone, by case and depth. Splitting cannot take the small ones."""

MIXED = (MachineRay(0.6, ALL_PARTS, 32), MachineRay(0.4, ALL_PARTS, 8))
MIXES_SAMPLED = [
    *_cases([USUAL_CHOICE], SAMPLED, range(4)),
    *_cases([_LENIENT, _STRICT, "practical"], SAMPLED, (1, 2)),
]
"""Where every part is sampled at once. No weight is fitted to these, so they check the range."""

MACHINE_SPLITS = [
    *product(_cases([USUAL_CHOICE, _LENIENT], ["resource"], (1, 2)), [MachineRay(0, (), 16)]),
    *product(_cases([_STRICT], ["resource"], (1, 2)), [MachineRay(0, (), 8)]),
    *product(_cases([USUAL_CHOICE], ["magic", "toffoli"], (1, 2)), [MachineRay(0, (), 16)]),
    ((_STRICT, "resource", 2), MachineRay(0, (), 5)),
    ((USUAL_CHOICE, "resource", 2), MachineRay(0, (), 64)),
    ((USUAL_CHOICE, "resource", 3), MachineRay(0, (), 16)),
    *product(
        _cases([USUAL_CHOICE], ["resource"], (1, 2)),
        [MachineRay(0.5, ALL_PARTS, 32), MachineRay(0.6, ("ancilla",)), MachineRay(0.2, ("wait",))],
    ),
]
"""The rays that splitting follows down to `LOW_RATES`."""


# The rest is for sources whose states do not all have one squeezing.


class RayShape(NamedTuple):
    """A source's shape, which stays as it is along a ray. `empty` is the chance of no state."""

    asymmetry_db: float = 0.0
    spread_db: float = 0.0
    empty: float = 0.0


NO_SHAPE = RayShape()
ASYMMETRIES_DB, SPREADS_DB, EMPTIES = (-6, -3, 3, 6), (1, 2), (0.003, 0.02)
"""The shapes that are matched alone. The fit answers as far as they reach."""
MOST_MAGIC_FAULT = 0.02

_ASYMMETRIC = [RayShape(asymmetry_db=db) for db in ASYMMETRIES_DB]
_SPREAD = [RayShape(spread_db=db) for db in SPREADS_DB]
_EMPTY = [RayShape(empty=chance) for chance in EMPTIES]
SHAPE_DEPTH = Depth(2, 1)
SHAPES_SAMPLED = {
    **{
        (case, SHAPE_DEPTH): [*_ASYMMETRIC, *_SPREAD, *_EMPTY]
        for case in [
            *_cases([USUAL_CHOICE], SAMPLED, range(4)),
            *_cases(["practical"], ["resource"], range(3)),
        ]
    },
    **{
        (case, COMMON): [*_ASYMMETRIC, _SPREAD[-1], _EMPTY[-1]]
        for case in [
            *_cases([_LENIENT, _STRICT], ["resource", "magic"], [2]),
            *_cases(["practical"], ["magic", "ccz"], [1]),
            *_cases([USUAL_CHOICE], ["resource"], [4]),
        ]
    },
    **{
        (case, Depth(8, 30)): [RayShape(empty=3e-4), _EMPTY[0]]
        for case in _cases([USUAL_CHOICE], ["resource"], (1, 2))
    },
}
"""The shapes that are sampled alone, by case and depth. Any other case takes the nearest one's."""

SHAPED_MIXES = (
    (MachineRay(0, ()), RayShape(1.5, 1.5, 0.001)),
    (MachineRay(0.5, ALL_PARTS, 32), RayShape(-4, 1.5, 0.001)),
    (MachineRay(0.5, ALL_PARTS, 32), RayShape(4)),
)
SHAPED_MIXES_SAMPLED = _cases([USUAL_CHOICE], ["resource", "magic", "toffoli"], (1, 2))
"""Where a whole shape is sampled, alone and with every other part. These check the range."""

FAULT_SQUEEZING_DB = 20
FAULTS_SAMPLED = [
    *product(_cases([USUAL_CHOICE], ["magic", "ccz", "toffoli"], (1, 2, 3)), [COMMON]),
    *product(_cases([_LENIENT, _STRICT, "practical"], ["magic"], (1, 2)), [COMMON]),
    *product(_cases([USUAL_CHOICE], ["magic", "ccz"], (1, 2)), [Depth(32, 30)]),
]
"""Where faults of |pi/8> are all that fails a test, at `FAULT_SQUEEZING_DB`."""

SHAPES_SPLIT = list(
    product(
        [
            *_cases([USUAL_CHOICE], ["resource", "magic"], range(3)),
            *_cases([USUAL_CHOICE], ["toffoli"], [1]),
        ],
        [*_ASYMMETRIC[1:3], _SPREAD[-1]],
    )
)
"""The shapes that splitting follows down to `LOW_RATES`."""
