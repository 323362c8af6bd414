"""Sweeps by splitting: their files, intervals, bounds, command and picture."""

import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.results import Split
from gkp_mbqc.fault_tolerance.seven_qubit.split_bias import without_allowance
from gkp_mbqc.studies import (
    SweepInterrupted,
    SweepWarning,
    read_calibration,
    read_sweep,
    threshold_sweep,
)
from gkp_mbqc.studies.sweeps import _tasks
from gkp_mbqc.studies.sweeps.points import chain_rate


def run(squeezings=(4, 12, 14), **options):
    usual = {"rare": True, "population": 256, "repeats": 3, "seed": 1, "workers": 1}
    return threshold_sweep("practical", squeezings, 0, **usual | options)


def test_a_point_says_how_it_was_measured_and_ignores_the_others():
    sweep = run()
    assert [point.method for point in sweep.points] == ["sampled", "split", "split"]
    assert run([12]).points == sweep.points[1:2]
    assert json.loads(json.dumps(sweep.to_dict()))["points"][2]["method"] == "split"


def test_a_stopped_sweep_runs_only_the_missing_chains(tmp_path, monkeypatch):
    out, whole, shares, keys = tmp_path / "rare.csv", run(), [], []

    def stop(done, total):
        shares.append(done / total)
        if done:
            raise KeyboardInterrupt

    with pytest.raises(SweepInterrupted) as stopped:
        run(out=out, progress=stop)
    assert shares == pytest.approx([0, 1 / 3])
    assert all(point.online.reason for point in stopped.value.sweep.points)
    run_chain = _tasks.run_chain
    monkeypatch.setattr(_tasks, "run_chain", lambda *a: keys.append(a[1]) or run_chain(*a))
    assert run(out=out, seed=None).points == whole.points == read_sweep(out).points
    run([12, 13], out=out)
    assert [(key.number, len(key.squeezings_db)) for key in keys] == [
        *((1, 3), (2, 3)),
        *((0, 1), (1, 1), (2, 1)),
    ]


def test_a_file_from_another_processor_resumes_and_merges(tmp_path):
    """There the same seed may give other numbers, which must be kept and not counted twice."""
    out, here = tmp_path / "rare.csv", run([12])
    first = here.repeats[0]
    foreign = replace(first, split=replace(first.split, rate=1.1 * first.split.rate))
    replace(here, repeats=(foreign,)).save(out)
    resumed = run([12], out=out)
    assert resumed.repeats == (foreign, *here.repeats[1:])
    with pytest.warns(SweepWarning, match="different machines"):
        assert resumed + here == resumed


def test_a_file_may_hold_both_kinds_and_the_narrower_interval_stands(tmp_path):
    out = tmp_path / "both.csv"
    split = run([8, 16], out=out)
    plain = run([8, 16], out=out, rare=False, population=None, shots=300_000)
    assert read_sweep(out).points == (plain.points[0], split.points[1])


def test_a_stored_file_opens():
    sweep = read_sweep(Path(__file__).parent / "data" / "sweep-v2-rare.csv")
    assert [point.method for point in sweep.points] == ["sampled", "split"]
    assert sweep.points[1].low < 1e-5 < sweep.points[1].high


@pytest.mark.parametrize("scatter", [0.1, 0.5, 1.0])
def test_intervals_cover_the_mean_of_log_normal_chains(scatter):
    rates = 1e-20 * np.random.default_rng(1).lognormal(-(scatter**2) / 2, scatter, (600, 8))
    found = [chain_rate([Split(rate, "split", "", {}) for rate in row], 1) for row in rates]
    assert 0.92 < np.mean([one.low < 1e-20 < one.high for one in found]) < 0.995


@pytest.mark.parametrize(("level", "per_decade"), [(0, 1), (1, 1.03), (2, 1.1), (3, 1.2)])
def test_stored_chains_get_an_allowance_for_bias_on_the_upper_end_alone(
    level, per_decade, tmp_path
):
    sweep = run([12])
    splits = [Split(rate, "split", "", {}) for rate in (0.9e-11, 1e-11, 1.1e-11)]
    repeats = tuple(
        replace(repeat, split=split, result=replace(repeat.result, level=level))
        for repeat, split in zip(sweep.repeats, splits, strict=True)
    )
    replace(sweep, repeats=repeats).save(tmp_path / "rare.csv")
    (point,), bare = read_sweep(tmp_path / "rare.csv").points, chain_rate(splits, 1)
    assert (point.rate, point.low) == (bare.rate, bare.low)
    assert point.high / bare.high == pytest.approx(per_decade ** math.log10(0.1 / bare.high))
    assert without_allowance(level, point.high) / bare.high == pytest.approx(1)


def test_a_table_adds_the_allowance_once_and_its_upper_end_still_falls():
    table = read_calibration().table("practical")
    last = max(row for row in table.rates if (row.level, row.method) == (2, "split"))
    gate = table.gate_rate(last.squeezing_db, 2)
    assert gate.rate / last.rate == pytest.approx(1)
    assert gate.high / last.high == pytest.approx(1.1 ** math.log10(0.1 / last.high))
    for curve in table.curves(np.arange(10, 16, 0.01))[1:]:
        assert (np.diff(np.log(curve.high)) < 1e-9).all()


def test_chains_that_disagree_give_the_bound_from_where_they_agreed():
    splits = [
        Split(10.0 ** -(12 + n), "split", "", {"10": 1e-4, "11": 1e-8 * 1.1**n, "12": 1e-9 / 9**n})
        for n in range(4)
    ]
    rate = chain_rate(splits, 1)
    assert "disagree" in rate.reason and rate.rate == 0
    assert 1.2e-8 < rate.high < 2e-8
    assert chain_rate([replace(split, trail={}) for split in splits], 1).high == 1
    assert math.isfinite(rate.effective_shots)


@pytest.mark.parametrize(
    ("protocol", "options", "message"),
    [
        ("paper", {}, "cannot measure paper, which uses detection"),
        ("practical,model=tracked", {}, "uses the tracked model"),
        ("practical", {"levels": 4}, "reaches level 3, not 4"),
        ("practical", {"shots": 1000}, "neither shots nor max_failures"),
        ("practical", {"population": 8}, "population of a chain"),
        ("practical", {"levels": 3, "population": 65536}, "smaller population"),
        ("practical", {"rare": "no"}, "True or False"),
    ],
)
def test_what_splitting_cannot_do_is_refused_before_a_file_is_made(
    protocol, options, message, tmp_path
):
    with pytest.raises(GKPMBQCError, match=message):
        threshold_sweep(protocol, 12, **{"levels": 0, "rare": True} | options, out=tmp_path / "a")
    assert not list(tmp_path.iterdir())
