"""gkp-mbqc run at several squeezings or levels: a circuit's success at each."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import typer

from gkp_mbqc._values import read_counts
from gkp_mbqc.cli._noise import announced, forecast_of, machine_keys, model_keys, notes_of
from gkp_mbqc.cli._output import INTERRUPTED, check_picture, print_json, print_table, progress, tell
from gkp_mbqc.errors import GKPMBQCError

if TYPE_CHECKING:
    from gkp_mbqc.drawing._success import Measure
    from gkp_mbqc.gkp.pattern_noise import PatternNoise
    from gkp_mbqc.machine import Machine
    from gkp_mbqc.pattern import Pattern
    from gkp_mbqc.rates import Rate
    from gkp_mbqc.simulation import Samples
    from gkp_mbqc.simulation.options import RunOptions
    from gkp_mbqc.studies.running.options import ChosenNoise, NoiseOptions

Point: TypeAlias = tuple[int, float]
"""A level and a squeezing."""

_LEVELS = (0, 1, 2)


def points_of(
    squeezings: Sequence[float] | None, level: int | None, levels: str | None, plot: Path | None
) -> list[Point]:
    """Each (level, squeezing) of a scan, or none if the options ask for a single run."""
    if len(squeezings or ()) < 2 and levels is None and plot is None:
        return []
    if not squeezings:
        raise GKPMBQCError(
            "--plot and --levels compare noisy runs, so they need --squeezing, as in 10:12:0.5."
        )
    if level is not None and levels is not None:
        raise GKPMBQCError("Give either --level or --levels.")
    check_picture(plot)
    named = _LEVELS if level is None else (level,)
    chosen = named if levels is None else read_counts("--levels", levels, "0,1,2 or 0:2")
    return [(n, db) for n in chosen for db in squeezings]


class Scan:
    """Each point uses the same seed, so a single run with that seed repeats it.

    Attributes:
        answer: The ideal run's commonest result, if it is clearly over half of the shots.
    """

    def __init__(
        self, options: NoiseOptions, points: Sequence[Point], running: RunOptions, seed: int
    ) -> None:
        self._options = {(n, db): replace(options, squeezing_db=db, level=n) for n, db in points}
        self._feed_forward = options.feed_forward
        self._running, self._shots, self._seed = running, running.shots, seed
        self._chosen = self._choose(None)  # Refuse wrong options before a long compilation.
        self.answer: str | None = None
        self._counts: dict[Point, dict[str, int]] = {}
        self._fault_free: dict[Point, Rate] = {}

    def report(self, pattern: Pattern, as_json: bool, plot: Path | None) -> None:
        """Run the points, and print them. After Ctrl-C, print those that are finished."""
        from gkp_mbqc.fault_tolerance.model import optics_text

        self._chosen = self._choose(pattern)
        runs = list(self._chosen.values())
        try:
            with announced(runs, pattern, self._shots), progress("Running") as advance:
                self._run(pattern, advance)
        except KeyboardInterrupt:
            tell(f"Stopped after {len(self._fault_free)} of {len(runs)} points.")
        measures, machine = self._measures(), self._common_machine()
        size_name = self._size_name()
        model = runs[0].kind
        if not machine.is_ideal:
            model += f", {optics_text(machine)}"
        note = f"{self._shots:,} shots a point, seed {self._seed}, 95% intervals. Noise: {model}."
        if any(self._is_extrapolated(point) for point in self._fault_free):
            note += " Some of its rates are extrapolated."
        if as_json:
            keys = {
                "resources": pattern.resources,
                "noise": model_keys(runs[0], self._feed_forward),
            }
            print_json(self._to_dict() | keys | machine_keys(machine, notes_of(runs)))
        else:
            rows = [
                (n, f"{db:g}", *(m.rates[n, db] for m in measures)) for n, db in self._fault_free
            ]
            print_table(
                [size_name.capitalize(), "dB", *(measure.name for measure in measures)], rows
            )
            print(f"\n{note}")
        if len(self._fault_free) < len(runs):
            raise typer.Exit(INTERRUPTED)
        if plot is not None:
            from gkp_mbqc.drawing import save_figure
            from gkp_mbqc.drawing._success import plot_success
            from gkp_mbqc.drawing._window import size_text

            title = f"Success of a circuit on {size_text(pattern.resource)}"
            save_figure(plot_success(measures, title, note, size_name), plot)

    def _choose(self, pattern: Pattern | None) -> dict[Point, ChosenNoise]:
        """The points are compared, so if one needs simulated blocks, they all take them."""
        chosen = {point: options.choose(pattern) for point, options in self._options.items()}
        if any(one.simulate_blocks for one in chosen.values()):
            for point, options in self._options.items():
                if not chosen[point].simulate_blocks:
                    chosen[point] = replace(options, simulate_blocks=True).choose(pattern)
        return chosen

    def _size_name(self) -> str:
        protocol = next(iter(self._chosen.values())).protocol
        if protocol is None:
            return "level"

        from gkp_mbqc.fault_tolerance.registry import as_architecture

        return as_architecture(protocol).size_name

    def _common_machine(self) -> Machine:
        """With no squeezing, and with the least of the points' waits."""
        machines = [chosen.machine for chosen in self._chosen.values()]
        return min(machines, key=lambda machine: machine.wait_loss).replace(squeezing_db=None)

    def _run(self, pattern: Pattern, advance: Callable[[float, float], None]) -> None:
        from gkp_mbqc.rates import Rate
        from gkp_mbqc.simulation.sampling import sample_with

        # A point of a higher level can take a hundred times as long.
        weights = {
            p: forecast_of(one, pattern, self._shots) or 1 for p, one in self._chosen.items()
        }

        def run(noise: PatternNoise | None, weight: float) -> Samples:
            finished, in_all = sum(weights[p] for p in self._fault_free), sum(weights.values())

            def on_shots(done: float, total: float) -> None:
                advance(finished + weight * done / total, in_all)

            return sample_with(
                pattern, replace(self._running, progress=on_shots), noise, self._seed
            )

        result, hits = max(run(None, 0).counts.items(), key=lambda item: item[1])
        self.answer = result if Rate(hits, self._shots).low > 0.5 else None
        for point, chosen in self._chosen.items():
            samples = run(chosen.noise, weights[point])
            assert samples.faults is not None
            self._counts[point] = samples.counts
            faulty = samples.faults.faulty_shots
            self._fault_free[point] = Rate(faulty.shots - faulty.hits, faulty.shots)

    def _is_extrapolated(self, point: Point) -> bool:
        noise = self._chosen[point].noise
        return noise is not None and noise.extrapolated

    def _answered(self, point: Point) -> Rate:
        from gkp_mbqc.rates import Rate

        return Rate(self._counts[point].get(self.answer or "", 0), self._shots)

    def _measures(self) -> list[Measure]:
        from gkp_mbqc.drawing._success import Measure

        measures = [Measure("No wrong readout", self._fault_free)]
        if self.answer is not None:
            name = f"Gives {self.answer}" if len(self.answer) <= 24 else "Gives the ideal result"
            measures.append(Measure(name, {p: self._answered(p) for p in self._fault_free}))
        return measures

    def _to_dict(self) -> dict[str, Any]:
        points = [self._point_to_dict(point) for point in self._fault_free]
        return {"points": points, "answer": self.answer, "shots": self._shots, "seed": self._seed}

    def _point_to_dict(self, point: Point) -> dict[str, Any]:
        level, db = point
        return {
            **dict.fromkeys(("level", self._size_name()), level),
            "squeezing_db": db,
            "fault_free": _figures(self._fault_free[point]),
            "gives_answer": None if self.answer is None else _figures(self._answered(point)),
            "extrapolated": self._is_extrapolated(point),
            "wait_loss": self._chosen[point].machine.wait_loss,
            "counts": self._counts[point],
        }


def _figures(rate: Rate) -> dict[str, float]:
    return {"hits": rate.hits, "rate": rate.rate, "low": rate.low, "high": rate.high}
