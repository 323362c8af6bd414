"""Remake the figures and data files of paper.md and benchmarks/threshold.md.

    python docs/make_threshold_figures.py [--workers N] [--only STUDY ...]

Every repeat is kept under build/thresholds, so a second run resumes, or only redraws. The runs are
those of `gkp-mbqc calibrate`, which can share that folder.
"""

import argparse
import csv
import io
import math
import sys
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import stats

from gkp_mbqc._files import atomic_writer
from gkp_mbqc.drawing import plot_threshold, plot_tradeoff, save_figure
from gkp_mbqc.fault_tolerance import PROTOCOLS
from gkp_mbqc.fault_tolerance.recursion import CollapseWarning, simulate_recursion
from gkp_mbqc.fault_tolerance.seven_qubit.plans import FEWEST_REPEATS, POPULATIONS
from gkp_mbqc.studies import SweepWarning, squeezing_needed, threshold_sweep

DOCS = Path(__file__).parent
WORK = DOCS.parent / "build" / "thresholds"
SEED = 1
COST_FAILURE = 0.01
PUBLISHED = {"published: 7.8 dB": 7.8, "published for\nL0 = 4: 7.98 dB": 7.98}


class Grid(NamedTuple):
    """`scale` multiplies the shots of a repeat, and with them its pools."""

    levels: tuple[int, ...]
    squeezings_db: tuple[float, ...]
    scale: float = 1
    repeats: int = 4


# By study: the preset, the fields changed, and its grids.
STUDIES = {
    "lean": ("lean", {}, (
        Grid((1, 2, 3), (6, 6.25, 6.5, 6.75, 7, 7.5, 8)),
        Grid((4,), (6, 6.25, 6.5, 6.6, 6.7, 7.5)),
        Grid((4,), (6.8, 7), repeats=16),
        Grid((5, 6), (6.6, 6.7, 6.8, 7)),
        Grid((5,), (7,), repeats=12),
        Grid((0, 1), (9, 10, 11)),
        Grid((4,), (6.75,), repeats=16),
        Grid((5,), (6.75, 6.8), repeats=32),
        Grid((6,), (6.75, 6.8), repeats=12),
    )),
    "practical": ("practical", {}, (
        Grid((1, 2, 3), (9.25, 9.4, 9.75, 10)),
        Grid((1, 2, 3), (9.45, 9.5, 9.55, 9.6), repeats=12),
        Grid((4,), (9.4, 9.55, 9.6, 9.75)),
        Grid((4,), (9.45, 9.5), repeats=12),
        Grid((5, 6), (9.45, 9.5, 9.55, 9.6, 9.75)),
        Grid((0,), (9, 9.5, 10, 11)),
        Grid((4, 5, 6), (9.6,), repeats=12),
    )),
    "paper": ("paper", {}, (
        Grid((1, 2), (7.8, 7.98, 8.25, 8.5, 8.75, 9, 9.25, 9.5, 10)),
        Grid((3,), (8.5, 8.75, 9, 9.25, 9.5, 10)),
        Grid((4,), (8.5, 8.75, 9, 9.25, 9.5)),
        Grid((5, 6), (9, 9.25, 9.5)),
        Grid((5, 6), (8.5,), scale=0.25),
        Grid((3,), (7.8, 7.98, 8.25), scale=2),
        Grid((4,), (7.98, 8.25), scale=2),
        Grid((0,), (7.8, 11, 12, 13)),
        Grid((1, 2), (10.5, 11, 12)),
        Grid((6,), (9.5,), repeats=12),
        Grid((5, 6), (9.75,)),
    )),
    "paper-m1": ("paper", {"max_adjustment": 1}, (
        Grid((1, 2, 3, 4), (7.4, 7.6, 7.8, 7.98, 8.2)),
        Grid((5, 6), (7.8, 7.98, 8.2)),
    )),
}  # fmt: skip
# A choice is judged by the squeezing at which level 3 fails 3% of the time. Each row gives the
# preset, the fields changed, and where to start looking.
CHOICE_LEVEL, CHOICE_FAILURE, CHOICE_STEP_DB = 3, 0.03, 0.25
CHOICES = (
    ("paper", {}, 9),
    ("paper", {"max_adjustment": 2}, 8.25),
    ("paper", {"max_adjustment": 1}, 7.75),
    ("paper", {"model": "variances"}, 8.5),
    ("paper", {"saqec": False}, 7.75),
    ("paper", {"conditioning": True}, 8.25),
    ("paper", {"feed_forward": False}, 9.25),
    ("paper", {"flip_prior": 0.02}, 9),
    ("paper", {"verify_twice": False}, 9),
    ("lean", {}, 6.75),
    ("lean", {"conditioning": False}, 7),
    ("lean", {"flip_prior": 0.0}, 6.75),
    ("lean", {"direct_levels": 1}, 6.75),
    ("lean", {"margin": 0.4}, 7.5),
    ("practical", {}, 9.5),
    ("practical", {"model": "tracked"}, 9.5),
    ("practical", {"direct_levels": 0}, 10),
    ("practical", {"conditioning": False}, 9.75),
    ("practical", {"soft_priors": False}, 9.5),
    ("practical", {"verify_twice": True}, 9.75),
    ("practical", {"sqec": True, "max_adjustment": 1}, 9.5),
    ("practical", {"keep": 0.3}, 9.75),
    ("practical", {"keep": 1.0}, 11),
)
# Points that are run again with pools four times as large: the preset, squeezing and level.
POOL_CHECKS = (("paper", 9, 3), ("lean", 6.6, 4), ("practical", 9.5, 4))
# Points at which five gates in a row are set against one.
CHAINS = (
    ("paper", 12, 1),
    ("paper", 9.5, 2),
    ("lean", 10, 1),
    ("lean", 8, 2),
    ("lean", 7, 3),
    ("practical", 11, 0),
    ("practical", 14, 0),
    ("practical", 11, 1),
    ("practical", 10, 2),
)


def run(protocol, grid, workers):
    print(f"{protocol.label}: {grid}", file=sys.stderr, flush=True)
    population = {n: math.ceil(grid.scale * POPULATIONS["gate"][n]) for n in grid.levels}
    with warnings.catch_warnings():
        for category in (CollapseWarning, SweepWarning):  # Each point says so itself.
            warnings.simplefilter("ignore", category)
        return threshold_sweep(
            protocol,
            grid.squeezings_db,
            grid.levels,
            shots={level: grid.repeats * trials for level, trials in population.items()},
            repeats=min(grid.repeats, FEWEST_REPEATS),
            population=population,
            seed=SEED,
            workers=workers,
            out=WORK / f"{protocol.label}-gate-{grid.scale:g}.csv".replace("/", "_"),
        )


def study(name, workers):
    preset, changes, grids = STUDIES[name]
    protocol = PROTOCOLS[preset].replace(**changes)
    sweeps = [run(protocol, grid, workers) for grid in grids]
    return sum(sweeps[1:], sweeps[0])


def choice(preset, changes, squeezing_db, workers):
    """Step through the squeezings until the rate has been seen on both sides of its target."""
    label = " ".join(f"{field}={value}" for field, value in changes.items())
    protocol, points = PROTOCOLS[preset].replace(**changes), {}
    while squeezing_db not in points:
        grid = Grid((CHOICE_LEVEL,), (squeezing_db,), scale=0.5)
        (point,) = run(protocol, grid, workers).points
        if point.online.collapsed:
            sys.exit(f"{protocol.label} collapsed at {squeezing_db} dB. Start elsewhere.")
        points[squeezing_db] = point
        # Go on until the interval's ends are bracketed too.
        if not any(other.low > CHOICE_FAILURE for other in points.values()):
            squeezing_db = min(points) - CHOICE_STEP_DB
        elif not any(other.high < CHOICE_FAILURE for other in points.values()):
            squeezing_db = max(points) + CHOICE_STEP_DB
    (need,) = squeezing_needed(points.values(), CHOICE_FAILURE)
    return {"protocol": preset, "changed": label, **requirement_row(need)}


def choices(workers):
    write("threshold-choices.csv", [choice(*row, workers) for row in CHOICES])


def pools(workers):
    rows = []
    for preset, squeezing_db, level in POOL_CHECKS:
        for scale in (1, 4):
            grid = Grid((level,), (squeezing_db,), scale, repeats=12 if scale == 1 else 4)
            (point,) = run(PROTOCOLS[preset], grid, workers).points
            rows.append({"pool_scale": scale, **point_row(preset, point)})
    write("threshold-pools.csv", rows)


def chains(_workers):
    """What each further gate adds to the failure rate, with Student's interval over repeats."""
    rows, repeats = [], 8
    for preset, squeezing_db, level in CHAINS:
        print(f"chain: {preset}, level {level} at {squeezing_db} dB", file=sys.stderr, flush=True)
        shots = (1 << 20, 1 << 16, 1 << 14, 1 << 11)[level] // (4 if preset == "paper" else 1)
        run_once = partial(simulate_recursion, preset, squeezing_db, [level], shots)
        one, five = (
            np.array([run_once(SEED + number, gates=gates)[0].rate for number in range(repeats)])
            for gates in (1, 5)
        )
        row = {"protocol": preset, "squeezing_db": squeezing_db, "level": level}
        for name, rates in (("first_gate", one), ("further_gate", (five - one) / 4)):
            error = stats.t.ppf(0.975, repeats - 1) * stats.sem(rates)
            row |= {name: rates.mean(), f"{name}_error": error}
        rows.append(row)
    write("threshold-chains.csv", rows)


def requirement_row(need):
    names = ("level", "squeezing_db", "low", "high", "log10_states")
    return {name: getattr(need, name) for name in names}


def point_row(name, point):
    row = {"protocol": name, "squeezing_db": point.squeezing_db, "level": point.level}
    row["repeats"] = point.repeats
    for prefix, rate in (("", point.online), ("postselected_", point.postselected)):
        for field in ("shots", "failures", "rate", "low", "high", "collapsed"):
            row[prefix + field] = getattr(rate, field, None)
    for stage in ("plus", "block"):
        row[f"log10_{stage}_acceptance"] = point.log10_acceptance.get(stage)
    return row | {"log10_states": point.log10_states}


def crossing_row(name, crossing):
    lower, higher = crossing.levels
    interval = {"squeezing_db": crossing.squeezing_db, "low": crossing.low, "high": crossing.high}
    return {"protocol": name, "lower_level": lower, "higher_level": higher, **interval}


def write(name, rows):
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    for row in rows:
        writer.writerow({k: f"{v:.5g}" if isinstance(v, float) else v for k, v in row.items()})
    with atomic_writer(DOCS / "data" / name) as file:
        file.write(text.getvalue().encode())


def near_threshold(sweep, highest_db, lowest_level=1):
    repeats = [r for r in sweep.repeats if r.squeezing_db <= highest_db]
    return replace(sweep, repeats=tuple(r for r in repeats if r.result.level >= lowest_level))


def publish(sweeps):
    named = sweeps.items()
    write("threshold-points.csv", [point_row(n, p) for n, s in named for p in s.points])
    crossings = [(n, c) for n, s in named for c in s.crossings if c.levels[0]]
    write("threshold-crossings.csv", [crossing_row(*pair) for pair in crossings])
    presets = {name: sweeps[name] for name in PROTOCOLS}
    needs = [(n, r) for n, s in presets.items() for r in squeezing_needed(s.points, COST_FAILURE)]
    write("overhead.csv", [{"protocol": name, **requirement_row(need)} for name, need in needs])

    figures = {
        "threshold-paper": plot_threshold(
            near_threshold(sweeps["paper"], 10), references=PUBLISHED, title="paper, L0 = 4"
        ),
        "threshold-paper-m1": plot_threshold(
            sweeps["paper-m1"], references=PUBLISHED, title="paper with M = 1, L0 = 4"
        ),
        "threshold-lean": plot_threshold(near_threshold(sweeps["lean"], 7.5)),
        "threshold-practical": plot_threshold(near_threshold(sweeps["practical"], 10)),
        "overhead": plot_tradeoff(presets, COST_FAILURE),
    }
    for name, figure in figures.items():
        save_figure(figure, DOCS / "figures" / f"{name}.png")


def main():
    extras = {"choices": choices, "pools": pools, "chains": chains}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--workers", type=int, help="local processes; by default one a core")
    parser.add_argument("--only", nargs="+", choices=[*STUDIES, *extras], help="measure only these")
    arguments = parser.parse_args()
    for folder in (WORK, DOCS / "data", DOCS / "figures"):
        folder.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore", CollapseWarning)  # The data and the figures mark such points.
    wanted = arguments.only or [*STUDIES, *extras]
    sweeps = {name: study(name, arguments.workers) for name in STUDIES if name in wanted}
    if len(sweeps) == len(STUDIES):
        publish(sweeps)
    for name, measure in extras.items():
        if name in wanted:
            measure(arguments.workers)


if __name__ == "__main__":
    main()
