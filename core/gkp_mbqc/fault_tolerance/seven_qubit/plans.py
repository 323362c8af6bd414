"""Which points the tables of each preset hold, and how many shots each gets.

These choose where the effort goes. They make a range narrower or wider, and move no rate.
"""

from __future__ import annotations

from typing import NamedTuple

from gkp_mbqc.fault_tolerance.protocols.protocol import SHORT_NAMES

HIGHEST_DB = 20.0

CHAIN_VARIANTS = tuple(label.partition(",")[2] for label in SHORT_NAMES.values())
USUAL_CHOICE = SHORT_NAMES["direct50"]
"""The variant that large circuits choose."""


class PresetPlan(NamedTuple):
    """How one preset, and any protocol near it, is measured.

    Attributes:
        variants: The changes to it that the estimator may choose.
        lowest_db: Where its tables start, and the search for its threshold.
        steps_db: The spacing of its points, at each level from 0 to 3.
        effort: A factor on `MOST_REPEATS`.
    """

    variants: tuple[str, ...]
    lowest_db: float
    steps_db: tuple[float, ...]
    effort: float


PRESET_PLANS = {
    "practical": PresetPlan(
        variants=(*CHAIN_VARIANTS, "l0=0", "l0=1", "l0=2"),
        lowest_db=9.0,
        steps_db=(1, 0.5, 0.25, 0.125),
        effort=2.0,
    ),
    "lean": PresetPlan(
        variants=("l0=0", "l0=1"),
        lowest_db=6.0,
        steps_db=(1, 1, 0.5, 0.25),
        effort=0.5,
    ),
    "paper": PresetPlan(
        variants=("l0=0", "l0=1"),
        lowest_db=8.5,
        steps_db=(1, 1, 0.5, 0.25),
        effort=0.25,
    ),
}

POPULATIONS = {
    "gate": (65536, 16384, 8192, 4096, 1024, 512, 256),
    "resource": (1 << 19, 1 << 16, 1 << 14, 4096, 1024, 312, 78),
    "magic": (1 << 18, 8192, 2048, 512, 128, 32, 16),
    "ccz": (1 << 16, 2048, 256, 64, 32, 20, 20),
    "toffoli": (1 << 16, 2048, 256, 128, 32, 20, 20),
}
"""The trials of one repeat, by test and level."""

FEWEST_REPEATS = 4
MOST_REPEATS = (16, 24, 12, 6)
"""The repeats of a point, at each level that is sampled."""


class SplitPlan(NamedTuple):
    """So many chains of so many shots go on until the level below fails at `rate_below`."""

    chains: int
    population: int
    rate_below: float = 0.0


SPLITS = {
    ("resource", 0): SplitPlan(8, 1024),
    ("resource", 1): SplitPlan(8, 1024, 7e-7),
    ("resource", 2): SplitPlan(6, 1024, 2e-8),
    ("magic", 0): SplitPlan(8, 1024),
    ("magic", 1): SplitPlan(8, 512, 3e-5),
    ("magic", 2): SplitPlan(8, 512, 3e-6),
    ("toffoli", 0): SplitPlan(8, 512),
    ("toffoli", 1): SplitPlan(8, 384, 7e-7),
    ("toffoli", 2): SplitPlan(8, 256, 6e-7),
}
"""By test and level."""
SPLITS_OF_LARGE_BLOCKS = {
    ("resource", 1): SplitPlan(8, 384, 8e-6),
    ("resource", 2): SplitPlan(6, 128, 6e-5),
    ("magic", 1): SplitPlan(8, 256, 7e-5),
    ("magic", 2): SplitPlan(6, 128, 3e-4),
    ("toffoli", 1): SplitPlan(8, 256, 8e-6),
    ("toffoli", 2): SplitPlan(6, 128, 6e-5),
}
"""The same for a protocol with gadgets, whose shots are far larger."""
LEVEL_3_SPLIT = SplitPlan(6, 512, 3e-6)
"""Level 3 takes minutes a chain, so only the resource test of `USUAL_CHOICE` is split there."""
SPLIT_STEPS_DB = (1, 0.5, 0.25, 0.125)
"""The spacing of the points that splitting gives, by level."""

WHOLE_DB_COSTS_UP_TO = 14
"""Costs are measured at every dB up to here, and at every second dB beyond."""
