"""Making the calibration tables from an architecture's Monte Carlo."""

from __future__ import annotations

import hashlib
import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gkp_mbqc._checks import check_integer, check_progress, check_real, one_or_many
from gkp_mbqc._files import PathLike
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.architecture import Architecture
from gkp_mbqc.fault_tolerance.registry import ProtocolLike, as_architecture
from gkp_mbqc.fault_tolerance.results import CollapseWarning, FailureRate
from gkp_mbqc.machine.files import MachineLike, as_machine
from gkp_mbqc.machine.hardware import HardwareLike
from gkp_mbqc.machine.machine import Machine
from gkp_mbqc.studies.calibration.tables import Calibration, ProtocolTable
from gkp_mbqc.studies.sweeps._runners import kept_workers, worker_count
from gkp_mbqc.studies.sweeps.points import Point, SweepWarning
from gkp_mbqc.studies.sweeps.sweep import threshold_sweep

DEFAULT_PROTOCOLS = ("paper", "lean", "practical")
_TOP_LEVEL = 6
_REPEATS_BEFORE_STOPPING = 4
_LONGEST_NAME = 200


def calibrate(
    work: PathLike,
    protocols: ProtocolLike | Iterable[ProtocolLike] = DEFAULT_PROTOCOLS,
    *,
    machine: MachineLike = None,
    hardware: HardwareLike = None,
    effort: float = 1.0,
    top_level: int = _TOP_LEVEL,
    seed: int = 1,
    workers: int | None = None,
    progress: Callable[[float, float], None] | None = None,
) -> Calibration:
    """Measure the tables. The defaults give the shipped ones, in about 2.5 hours of one core.

    Args:
        work: A folder for the sweeps' files. A second call resumes from them.
        protocols: Presets' names, labels such as `practical,keep=0.3`, or `Protocol` values. A
            preset is measured together with the variants that the estimator may choose.
        machine: A `Machine`, a preset's name or a machine file. The tables record its optics, and
            answer only for those. They cover every squeezing, whatever the machine's own is.
            `passive` and `surface` take one only if its source is uneven, and then answer for
            that shape with other losses too.
        hardware: The photon loss of each part. Each part that it names overrides the machine's.
        effort: Multiplies the repeats, so that lower rates are measured. Below 1 it also shrinks
            them, for a first look.
        top_level: The highest level in the tables, from 2 to 6. Below 6 the threshold is only that
            of those levels, which may be lower.
        seed: The seed of every run.
        workers: Local processes, as for `threshold_sweep`.
        progress: Called with (tables done, tables in all). The first counts parts of a table too.

    Raises:
        GKPMBQCError: If an argument is out of range, `work` holds other results, or the shots are
            too few to show a threshold.

    Warns:
        SweepWarning: If the runs say too little of a table's top level for it to be kept.
    """
    if not (families := _families(protocols)):
        raise GKPMBQCError("There is nothing to calibrate. Name at least one protocol.")
    effort, seed = check_real("effort", effort, 0.01, 1000), check_integer("seed", seed)
    top_level = check_integer("top_level", top_level, 2, _TOP_LEVEL)
    with_levels = (first for first, *_ in families if first.size_name == "level")
    bytes_each = max((one.worker_bytes(top_level) for one in with_levels), default=0)
    workers = worker_count(workers, None, bytes_each)
    check_progress(progress, "the tables done and the tables in all")
    optics = as_machine(machine, hardware).optics
    for family in families:
        family[0].check_machine(optics)
    folder = _made_folder(work, optics)
    tables: list[ProtocolTable] = []

    def report(share_of_next_table: float) -> None:
        if progress is not None:
            progress(len(tables) + share_of_next_table, sum(map(len, families)))

    with kept_workers(workers):
        for family in families:
            preset = None
            for architecture in family:
                runs = SweepRuns(architecture, folder, optics, effort, top_level, seed, report)
                measured = architecture.measure(runs, preset)
                preset = preset or (architecture, measured)
                tables.append(ProtocolTable.of(family[0].preset, architecture, measured))
    if any(table.has_gaps for table in tables):
        raise GKPMBQCError("These runs saw too few failures to give rates. Raise the effort.")
    report(0)
    calibration = Calibration(tuple(tables), seed, families[0][0].model_version)
    for table in calibration.tables:
        _warn_if_cut_short(table)
    return calibration


@dataclass
class SweepRuns:
    """Runs the sweeps that one architecture asks for, as its `Runs`.

    They are kept in `folder`, so that they resume. A `series` names a file of its own, for points
    that are sampled again with other populations.
    """

    architecture: Architecture
    folder: Path
    machine: Machine
    effort: float
    top_level: int
    seed: int
    on_progress: Callable[[float], None] = lambda share_done: None
    _share_done: float = 0.0

    def sample(
        self,
        test: str,
        squeezing_db: float,
        populations: Mapping[int, int],
        repeats: int,
        *,
        max_failures: int | None = None,
        series: str = "1",
    ) -> dict[int, FailureRate]:
        """Sample up to `repeats` repeats at each size."""
        points = self._sweep(
            series,
            test,
            [squeezing_db],
            populations,
            shots={size: repeats * population for size, population in populations.items()},
            max_failures=max_failures,
            repeats=min(repeats, _REPEATS_BEFORE_STOPPING),
        )
        return {point.level: point.online for point in points}

    def split(
        self, test: str, squeezings_db: Iterable[float], size: int, population: int, chains: int
    ) -> dict[float, FailureRate]:
        """Measure by the rare-event method, at each squeezing."""
        populations = {size: population}
        points = self._sweep("split", test, squeezings_db, populations, rare=True, repeats=chains)
        return {point.squeezing_db: point.online for point in points}

    def report(self, share_done: float) -> None:
        """Say how much of this protocol's work is done."""
        self._share_done = share_done
        self.on_progress(share_done)

    def _sweep(
        self,
        series: str,
        test: str,
        squeezings_db: Iterable[float],
        populations: Mapping[int, int],
        **options: Any,
    ) -> tuple[Point, ...]:
        label = self.architecture.label
        if len(label) > _LONGEST_NAME or ":" in label:  # It holds a user's code or encoder.
            label = f"{self.architecture.preset}-{hashlib.sha256(label.encode()).hexdigest()[:12]}"
        name = f"{label}-{test}-{series}.csv".replace("/", "_")
        with warnings.catch_warnings():
            for category in (CollapseWarning, SweepWarning):  # Each point says so itself.
                warnings.simplefilter("ignore", category)
            sweep = threshold_sweep(
                self.architecture,
                squeezings_db,
                populations,
                test=test,
                machine=self.machine,
                population=populations,
                seed=self.seed,
                out=self.folder / name,
                progress=lambda *_: self.on_progress(self._share_done),
                **options,
            )
        return sweep.points


def _families(protocols: ProtocolLike | Iterable[ProtocolLike]) -> list[list[Architecture]]:
    """A preset leads its variants, and any other protocol stands alone."""
    listed = one_or_many(protocols)
    families = [[first, *first.variants()] for first in dict.fromkeys(map(as_architecture, listed))]
    variants = {variant for family in families for variant in family[1:]}
    return [family for family in families if family[0] not in variants]


def _made_folder(work: PathLike, optics: Machine) -> Path:
    """Each machine has a folder of its own. The label of a whole one is too long for a name."""
    folder = Path(work)
    if optics.beyond_loss:
        folder /= f"machine-{hashlib.sha256(optics.label.encode()).hexdigest()[:12]}"
    elif not optics.is_ideal:
        folder /= optics.hardware.label
    try:
        os.makedirs(folder, exist_ok=True)
    except OSError as error:
        raise GKPMBQCError(
            f"Cannot make the folder {folder}: {error.strerror}. Choose another path."
        ) from error
    return folder


def _warn_if_cut_short(table: ProtocolTable) -> None:
    reached, wanted = table.sizes[-1], table.measured.top_level
    if reached >= wanted:
        return
    size_name = table.architecture.size_name
    remedy = "Raise the effort."
    if not table.machine.is_ideal:
        remedy = (
            f"On a noisy machine each {size_name} needs measured rates of its own, and the largest "
            "are never sampled. If this one was, raise the effort."
        )
    warnings.warn(
        f"The table of {table.label} ends at {size_name} {reached}, not {wanted}: these runs say "
        f"too little of {size_name} {reached + 1} and beyond, and no estimate will weigh them. "
        f"{remedy}",
        SweepWarning,
        stacklevel=3,
    )
