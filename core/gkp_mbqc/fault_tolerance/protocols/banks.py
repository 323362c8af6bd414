"""Banks: the tries that a factory makes at once, and the outputs that it picks from them."""

from __future__ import annotations

import math
from typing import NamedTuple

from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.protocols.protocol import Protocol
from gkp_mbqc.fault_tolerance.protocols.steps import Correct, Measure, Product, recipe_of

LARGEST_SHARE = 0.8
"""The most outputs for each try of a bank. With no spares, any rejected try would be handed on."""


class Bank(NamedTuple):
    """A switch hands on the best `outputs` of every `tries`, however few of them pass.

    A computation cannot wait for another round. So if too few pass, rejected tries fill the gap.
    """

    tries: int
    outputs: int

    @property
    def share(self) -> float:
        """The outputs for each try that is made."""
        return self.outputs / self.tries

    @property
    def spares(self) -> int:
        """The tries that are thrown away."""
        return self.tries - self.outputs


def discards(protocol: Protocol, product: Product) -> bool:
    """Whether a factory may reject a try, so that its states await a verdict and pass a switch."""
    recipe = recipe_of(protocol, product)
    if not recipe.may_reject:
        return False
    if recipe.checks or recipe.events:
        return True
    reads = any(isinstance(step, Measure | Correct) for step in recipe.steps)
    return reads and recipe.post_selects and (protocol.detection or recipe.keep < 1)


def bank_of(protocol: Protocol, product: Product, size: int | None) -> Bank | None:
    """The product's bank of `size` tries. None if the size is None, or if nothing is discarded.

    Its outputs are the protocol's share of the tries, rounded down, and at least one.

    Raises:
        GKPMBQCError: If the protocol detects errors.
    """
    check_bank(protocol, size)
    recipe = recipe_of(protocol, product)
    if size is None or not recipe.outputs or not discards(protocol, product):
        return None
    rounding = 1e-9  # 0.29 * 100 is just below 29.
    return Bank(size, max(math.floor(min(recipe.keep, LARGEST_SHARE) * size + rounding), 1))


def check_bank(protocol: Protocol, size: int | None) -> None:
    """Refuse a bank for a protocol whose factories keep far too little to fill one."""
    if size is not None and protocol.detection:
        raise GKPMBQCError(
            f"{protocol.label} cannot be run with a bank of {size}. It discards a try at any "
            "detected error, so a bank would nearly always be empty. Use practical, or set "
            'bank="unlimited" (--bank unlimited).'
        )
