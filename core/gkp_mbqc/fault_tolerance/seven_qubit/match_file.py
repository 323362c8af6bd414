"""Reading the matches: pairs of simulations, one with noisy parts and one without."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

from gkp_mbqc.fault_tolerance.protocols.protocol import Protocol, get_protocol
from gkp_mbqc.fault_tolerance.seven_qubit.noise import Noise
from gkp_mbqc.machine._fields import FIELDS
from gkp_mbqc.machine.machine import Machine
from gkp_mbqc.machine.squeezing import db_to_variance

SHIPPED_MATCHES = Path(__file__).with_name("matches.json")
LOWEST_SAMPLED_RATE = 1e-4
"""A match of loss at a lower rate was found by splitting."""


class Case(NamedTuple):
    """What has a fit of its own."""

    protocol: Protocol
    test: str
    level: int

    def nearest(self, others: Iterable[Case]) -> Case:
        """Of the same test if there is one, then of the nearest level, then of its protocol."""

        def distance(other: Case) -> tuple[bool, int, bool]:
            levels_apart = abs(other.level - self.level)
            return other.test != self.test, levels_apart, other.protocol != self.protocol

        return min(others, key=distance)


class Match(NamedTuple):
    """A machine with this `noise` fails at `rate`, and so does an ideal one of this `variance`.

    A rate of 0 is the limit of rare failures, which follows from the covariance alone.
    """

    rate: float
    noise: Noise
    variance: float

    @property
    def is_of_loss(self) -> bool:
        """Whether a `Hardware` describes its machine."""
        return not self.noise.beyond_loss.any()


def read_matches(path: Path = SHIPPED_MATCHES) -> dict[Case, list[Match]]:
    """The matches of plain sources, in a file that `gkp-mbqc calibrate --matches` wrote."""
    return _read(path, lambda machine: not machine.source_parts)


def read_shape_matches(path: Path = SHIPPED_MATCHES) -> dict[Case, list[Match]]:
    """Those of sources with unequal quadratures, a spread or empty ticks."""
    return _read(path, lambda machine: bool(machine.source_parts) and not machine.magic_fault)


def read_fault_matches(path: Path = SHIPPED_MATCHES) -> dict[Case, list[Match]]:
    """Those of sources whose |pi/8> have faults."""
    return _read(path, lambda machine: machine.magic_fault > 0)


def _read(path: Path, is_wanted: Callable[[Machine], bool]) -> dict[Case, list[Match]]:
    matches, protocol_of = defaultdict(list), cache(get_protocol)
    for label, test, level, rate, db, loss, equal_db in json.loads(path.read_bytes())["matches"]:
        if is_wanted(machine := machine_of(loss)):
            match = Match(rate, Noise.of(machine, db), float(db_to_variance(equal_db)))
            matches[Case(protocol_of(label), test, level)].append(match)
    return matches


@lru_cache(maxsize=4096)
def machine_of(label: str) -> Machine:
    """The machine of a match, from its own label or from that of its `Hardware`."""
    is_whole = label.partition("=")[0] in FIELDS
    return Machine.from_label(label) if is_whole else Machine.with_hardware(label)
