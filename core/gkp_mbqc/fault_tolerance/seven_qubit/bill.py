"""The GKP states and readouts of an encoded resource: its stages' steps, with measured discards."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, lru_cache

import numpy as np

from gkp_mbqc.fault_tolerance.curves import Reals
from gkp_mbqc.fault_tolerance.measurements import UnitCost
from gkp_mbqc.fault_tolerance.model import RunCost
from gkp_mbqc.fault_tolerance.protocols.banks import bank_of
from gkp_mbqc.fault_tolerance.protocols.costs import (
    UNIT_COSTS,
    Item,
    LogCost,
    consumption,
    log_cost,
    log_total,
)
from gkp_mbqc.fault_tolerance.protocols.protocol import Protocol
from gkp_mbqc.fault_tolerance.protocols.stages.clifford import block, plus
from gkp_mbqc.fault_tolerance.protocols.stages.magic import magic
from gkp_mbqc.fault_tolerance.protocols.stages.resource import edge, last_stages
from gkp_mbqc.fault_tolerance.protocols.steps import Product, recipe_of
from gkp_mbqc.gkp.steane import SIZE


def price_lists(protocol: Protocol, units: Sequence[UnitCost]) -> Iterator[dict[Item, LogCost]]:
    """For each level in turn, what each item costs that its last stages may take."""
    prices = dict(UNIT_COSTS)
    for unit in units:
        level = unit.level
        if level:
            for write, kept in ((plus, unit.plus_acceptance), (magic, _magic_kept(protocol, unit))):
                product = Product(write, level)
                prices[product] = log_cost(_used(protocol, product), prices) - kept
        prices[Product(block, level)] = np.array(
            [unit.block_states, -math.inf, unit.block_readouts]
        )
        prices["corrections"] = _correction(_used(protocol, Product(edge, level)), unit, prices)
        yield dict(prices)


def banked_cost(
    protocol: Protocol, bank_size: int, level: int, parts: Mapping[str, int], vertices: int
) -> RunCost:
    """`resource_cost` at `banked_prices`, as one product, since an estimate asks for it often."""
    names, each = _banked_last_stages(protocol, bank_size, level)
    totals = np.array([float(parts[name]) for name in names]) @ each
    totals[-1] += vertices * SIZE**level
    return RunCost(*(math.log10(total) if total else -math.inf for total in totals.tolist()))


@lru_cache(maxsize=512)
def _banked_last_stages(protocol: Protocol, bank_size: int, level: int) -> tuple[list[str], Reals]:
    """Their names, and a row for each with its states of both kinds and its readouts."""
    prices, stages = banked_prices(protocol, bank_size, level), last_stages(level)
    costs = [log_cost(_used(protocol, product), prices) for product in stages.values()]
    return list(stages), 10 ** np.array([np.broadcast_to(cost, 3) for cost in costs])


@lru_cache(maxsize=256)
def banked_prices(protocol: Protocol, bank_size: int, level: int) -> dict[Item, LogCost]:
    """One of `price_lists` with banks, which hand on a fixed share of their tries at any noise.

    The protocol must have no SQEC, whose cost has to be measured.
    """
    prices = dict(banked_prices(protocol, bank_size, level - 1) if level else UNIT_COSTS)
    for write in (plus, magic, block) if level else (block,):
        product = Product(write, level)
        bank = bank_of(protocol, product, bank_size)
        kept = math.log10(bank.share) if bank else 0.0
        prices[product] = log_cost(_used(protocol, product), prices) - kept
    return prices


def resource_cost(
    protocol: Protocol,
    level: int,
    parts: Mapping[str, int],
    vertices: int,
    prices: Mapping[Item, LogCost],
) -> RunCost:
    """The cost of making so many `parts` of each last stage, and of reading every vertex."""
    used: Counter[Item] = Counter({"readouts": vertices * SIZE**level})
    for name, product in last_stages(level).items():
        used.update({item: parts[name] * n for item, n in _used(protocol, product).items()})
    return RunCost(*log_cost(used, prices).tolist())


@cache
def _used(protocol: Protocol, product: Product) -> Counter[Item]:
    return consumption(recipe_of(protocol, product))


def _correction(used: Counter[Item], unit: UnitCost, prices: Mapping[Item, LogCost]) -> LogCost:
    """The mean cost of an SAQEC: what a measured CZ takes beyond its other steps."""
    if not used["corrections"]:
        return np.full(3, -math.inf)
    whole = np.array([unit.gate_states, -math.inf, unit.gate_readouts])
    rest = log_total((n, prices[item]) for item, n in used.items() if item != "corrections")
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.fmax(1 - 10 ** (rest - whole), 0)
        return np.asarray(whole + np.log10(share / used["corrections"]))


def _magic_kept(protocol: Protocol, unit: UnitCost) -> float:
    """log10 of the share of |pi/8> tries kept.

    Where that was not sampled, each of its readouts is taken to discard as one of a |+> does.
    """
    plus_share = math.log10(protocol.share_kept(unit.level))
    magic_share = math.log10(protocol.share_kept(unit.level, magic=True))
    if unit.magic_acceptance is not None:
        return min(unit.magic_acceptance, magic_share)  # A small batch rounds its share up.
    magic_readouts = _used(protocol, Product(magic, unit.level))["readouts"]
    plus_readouts = _used(protocol, Product(plus, unit.level))["readouts"]
    return magic_share + magic_readouts / plus_readouts * min(unit.plus_acceptance - plus_share, 0)
