"""The sentences that say how a machine's noise was counted, or why it could not be."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache

from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.model import optics_text
from gkp_mbqc.fault_tolerance.protocols.banks import bank_of, check_bank
from gkp_mbqc.fault_tolerance.protocols.protocol import Protocol, short_label
from gkp_mbqc.fault_tolerance.protocols.stages.clifford import plus
from gkp_mbqc.fault_tolerance.protocols.stages.magic import magic
from gkp_mbqc.fault_tolerance.protocols.steps import Product, recipe_of
from gkp_mbqc.fault_tolerance.seven_qubit import match_plans as plans
from gkp_mbqc.fault_tolerance.seven_qubit import phase
from gkp_mbqc.fault_tolerance.seven_qubit.bank_fit import limit_of
from gkp_mbqc.fault_tolerance.seven_qubit.equivalent import (
    equivalent_db,
    needs_fit,
    shipped_equivalence,
)
from gkp_mbqc.fault_tolerance.seven_qubit.match_file import Case
from gkp_mbqc.fault_tolerance.seven_qubit.noise import Noise
from gkp_mbqc.fault_tolerance.source_equivalence import Shape
from gkp_mbqc.machine.machine import Machine, words_for
from gkp_mbqc.machine.noise import states_differ
from gkp_mbqc.machine.squeezing import variance_to_db

_MATCHED = Shape(max(plans.ASYMMETRIES_DB), max(plans.SPREADS_DB), max(plans.EMPTIES))
_ANY_SQUEEZING_DB = 12  # Tables keep only the shape of the source that they are given.


@lru_cache(maxsize=256)
def missing_fit(protocol: Protocol, machine: Machine) -> str | None:
    """Why the ideal machine's tables cannot answer for this one, or None if they can."""
    if not needs_fit(machine):
        return None
    try:
        check_bank(protocol, machine.bank_size)
    except GKPMBQCError as error:  # No calibration would help.
        if machine.switch_loss:  # Those bring a bank, which the user may never have named.
            return f"{protocol.label} has no rates for switches that lose light. {error}"
        return str(error)
    if past := _past_the_matches(machine):
        return f"{past} {_how_to_calibrate(protocol, machine)}"
    if protocol in shipped_equivalence().protocols:
        return None
    what = "Loss outside the sources"
    if parts := [name for name in machine.beyond_loss if name not in ("phase_noise", "wait_loss")]:
        what = f"A machine's {' or '.join(map(words_for, parts))}"
    labels = "  ".join(short_label(known.label) for known in shipped_equivalence().protocols)
    return (
        f"{what} is not calibrated for {protocol.label}. "
        f"{_how_to_calibrate(protocol, machine)} Or choose one of: {labels}"
    )


def _past_the_matches(machine: Machine) -> str | None:
    """The sentence on a part of the source that is worse than any that was matched."""
    if excess := Shape.of(machine).past(_MATCHED):
        return f"{excess} for the shipped rates."
    if machine.magic_fault > plans.MOST_MAGIC_FAULT:
        return (
            f"This source has a fault rate of {machine.magic_fault:g} for |pi/8>, past the limit "
            f"of {plans.MOST_MAGIC_FAULT:g} for the shipped rates."
        )
    return None


def how_noise_counts(
    case: Case, squeezing_db: float, machine: Machine, measured: Machine, not_weighed: Sequence[str]
) -> list[str]:
    """How the machine entered a bill from tables of the machine `measured`, in one note or more."""
    if machine.is_ideal:
        return [
            "Finite squeezing is the only noise: there is no loss, and no error while a block "
            "waits."
        ]
    if not measured.is_ideal:
        note = f"The tables were measured with this {optics_text(measured)}."
        if machine.wait_loss > measured.wait_loss:
            note += " A longer wait of a wire is added as less squeezing, at its largest weight."
        return [note, *_pumping(squeezing_db, machine)]
    if not (needs_fit(machine) or machine.phase_noise):
        equivalent = equivalent_db(case, Noise.of(machine, squeezing_db))
        return [f"The {machine.hardware} is exactly a squeezing of {equivalent.db:.2f} dB."]
    return [
        " ".join(_equivalence(case, squeezing_db, machine, not_weighed)),
        *_source(case, machine),
        *_ancillas_and_waits(case, machine),
        *_bank(case, machine),
        *_phase_noise(machine),
        *_pumping(squeezing_db, machine),
    ]


def _equivalence(
    case: Case, squeezing_db: float, machine: Machine, not_weighed: Sequence[str]
) -> Iterator[str]:
    equivalent = equivalent_db(case, Noise.of(machine, squeezing_db))
    this, none = "With this loss", "with none"
    if machine.beyond_loss:
        this, none = "On this machine", "on an ideal one"
    yield f"{this}, a vertex of level {case.level} fails as it would {none} at {equivalent}."
    if not needs_fit(machine):
        return
    if not needs_fit(machine.with_plain_source()):
        yield "The ranges include that figure's error."
    elif lowest := shipped_equivalence().weights.lowest_rates.get(case):
        what = "The weight of each loss" if machine.beyond_loss else "That"
        yield (
            f"{what} is fitted to simulations of this level at rates down to {lowest:g}, and "
            "extrapolated to lower ones. The ranges include the fit's error."
        )
    else:
        yield "This level was not simulated with loss, so that is extrapolated from those below it."
    if not_weighed:
        yield f"These have no such fit, and were not weighed: {'; '.join(not_weighed)}."
    yield _how_to_calibrate(case.protocol, machine)


def _source(case: Case, machine: Machine) -> Iterator[str]:
    if machine.asymmetry_db:
        known = "this level" if case in shipped_equivalence().sources.common else "another level"
        yield (
            "The source is used as it comes: a |0> is a |+> turned by a quarter, and nothing "
            f"squeezes q against p. The effect of their difference is fitted to simulations of "
            f"{known} for common failures, and follows from the covariance for the rarest."
        )
    if states_differ(machine):
        yield (
            "The decoder is told each state's own variance. Poor states and empty ticks count by a "
            "formula whose size is fitted to simulations, and count more as failures get rarer."
        )
    if machine.magic_fault:
        yield (
            "The faults of |pi/8> are added to the rates of magic and CCZ states, by a fit to "
            "levels 1 to 3. Above level 1 that fit errs on the high side. No squeezing removes "
            "them, and the threshold that is shown is without them."
        )


def _ancillas_and_waits(case: Case, machine: Machine) -> Iterator[str]:
    has = {
        "the gates' ancillas": machine.ancilla_squeezing_db is not None,
        "a wire's wait": machine.wait_loss > 0,
    }
    if not any(has.values()):
        return
    weights = shipped_equivalence().weights
    common = "fitted to simulations of this level"
    if case not in weights.fits or case in weights.borrowed:
        common = "scaled from simulations of another level or variant"
    yield (
        f"The noise of {' and of '.join(part for part in has if has[part])} is weighed as a loss "
        "is. Its weight in rare failures follows from the covariance of the readouts, and that in "
        f"common ones is {common}."
    )


def _bank(case: Case, machine: Machine) -> Iterator[str]:
    if machine.bank_size is None or not case.level:
        return
    limit = 10 * math.log10(math.exp(limit_of(case, machine.bank_size)))
    measured = "This level was not simulated with banks, so its loss is extrapolated"
    if lowest := shipped_equivalence().banks.lowest_rates.get(case):
        measured = f"Its loss is fitted to banks at rates down to {lowest:.1g}, and extrapolated"
    yield (
        f"Each factory picks from a bank of {machine.bank_size} tries, through "
        f"{machine.switch_stages} stages of switch, and the bill pays for every try. If too few "
        "pass, it hands on rejected ones. So a bank also loses squeezing, and more as failures "
        f"get rarer. {measured} toward {limit:.2f} dB for the rarest."
    )


def _phase_noise(machine: Machine) -> Iterator[str]:
    if machine.phase_noise:
        yield (
            "Phase noise adds its variance to every source and ancilla. For the sources, its long "
            "tails are counted too, by a formula that is not fitted."
        )


def _pumping(squeezing_db: float, machine: Machine) -> Iterator[str]:
    if not machine.phase_noise:
        return
    squeezings = {
        "sources": (squeezing_db, phase.most_useful_db(machine.phase_noise)),
        "ancillas": (machine.ancilla_squeezing_db, float(variance_to_db(machine.phase_noise / 2))),
    }
    for what, (given, most) in squeezings.items():
        if given is not None and given > most:
            yield (
                f"Phase noise grows with the squeezing, so the {what} are taken to be pumped to "
                f"only {most:.2f} dB. At the full {given:g} dB, the machine may fail more often."
            )


def post_selection(protocol: Protocol, level: int, bank_size: int | None) -> str:
    """What the factories up to a level discard. A bank rounds the shares, at every level."""
    top = min(protocol.l0, level) if bank_size is None else level
    if protocol.detection:
        return f"HRM and error detection, up to level {top}"
    if not top or not (protocol.postselects or bank_size):
        return "none, beyond each block's own check"

    def share(product: Product) -> float:
        bank = bank_of(protocol, product, bank_size)
        return recipe_of(protocol, product).keep if bank is None else bank.share

    of_plus, of_magic = (
        "/".join(dict.fromkeys(f"{share(Product(write, n + 1)):.0%}" for n in range(top)))
        for write in (plus, magic)
    )
    return f"up to level {top}, keep the best {of_plus} of |+> and {of_magic} of |pi/8>"


def _how_to_calibrate(protocol: Protocol, machine: Machine) -> str:
    flags = f"--loss {machine.hardware.label}"
    if set(machine.beyond_loss) - {"wait_loss"}:  # An estimate adds the wait to any tables.
        flags = "--machine FILE"
    if machine.source_parts and machine.with_plain_source().is_ideal:
        flags = f"--squeezing {machine.source_at(_ANY_SQUEEZING_DB).label}"
    name = short_label(protocol.label)
    return (
        f"To measure this hardware, run gkp-mbqc calibrate --protocol {name} {flags} "
        "--out tables.json, and give that file as --calibration, or as calibration= to estimate or "
        "calibrated_noise."
    )
