import numpy as np
import pytest

from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.protocols.protocol import PROTOCOLS
from gkp_mbqc.fault_tolerance.recursion import CollapseWarning
from gkp_mbqc.studies import Repeat, SweepInterrupted, read_sweep, threshold_sweep
from tests.studies.sweeps import toy

pytestmark = pytest.mark.usefixtures("toy_model")


def run(squeezings=(7, 8, 9, 10), levels=(1, 2), **options):
    options = {"shots": 4000, "seed": 1, "workers": 1} | options
    return threshold_sweep(options.pop("protocol", "lean"), squeezings, levels, **options)


def test_points_hold_the_shots_asked_for_and_find_the_threshold():
    sweep = run(shots=40_001)
    places = [(point.squeezing_db, point.level) for point in sweep.points]
    assert places == [(db, level) for db in (7, 8, 9, 10) for level in (1, 2)]
    for point in sweep.points:
        assert (point.shots, point.repeats) == (40_001, 8)
        assert point.rate == pytest.approx(toy.true_rate(point.squeezing_db, point.level), abs=0.01)
    assert sweep.threshold.low < toy.THRESHOLD_DB < sweep.threshold.high


@pytest.mark.parametrize(
    ("changes", "provisional"),
    [({"l0": 2}, True), ({"l0": 1}, False), ({"margin": 0, "detection": False}, False)],
)
def test_a_crossing_of_postselecting_levels_is_provisional(changes, provisional):
    sweep = run(protocol=PROTOCOLS["lean"].replace(**changes), shots=40_000)
    assert sweep.threshold.provisional is provisional
    assert sweep.crossings == (sweep.threshold,)
    reported = sweep.to_dict()["threshold"]
    assert reported["provisional"] is provisional
    assert ("may be higher" in reported["summary"]) is provisional


def test_a_point_depends_on_its_seed_and_not_on_the_other_points():
    assert run([8], [2]).points[0] == run().points[3]
    assert run(seed=2).points != run().points
    assert len({repeat.result.failures for repeat in run([8], [2]).repeats}) > 4


def test_a_fresh_seed_or_a_generator_is_recorded_so_that_it_can_be_replayed():
    for seed in (None, np.random.default_rng(1)):
        sweep = run(seed=seed)
        assert run(seed=sweep.seeds[0]) == sweep


def test_numpy_numbers_scalars_and_duplicates_are_accepted():
    plain = run([7.3], [1])
    assert run(np.float64(7.3), np.int8(1), shots=np.int64(4000), seed=np.uint8(1)) == plain
    assert run(np.array([7.3, 7.1 + 0.2]), np.array([1, 1])) == plain


def test_shots_and_population_may_differ_by_level():
    sweep = run([8], shots={1: 1000, 2: 80}, population={1: 50, 2: 500}, repeats=4)
    assert [(point.shots, point.repeats) for point in sweep.points] == [(1000, 20), (80, 4)]


def test_failures_stop_each_point_on_its_own():
    easy, hard, hopeless = run(
        [7, 11, 20], [2], shots=100_000, population=100, max_failures=60
    ).points
    assert (easy.repeats, hopeless.shots) == (8, 100_000)
    assert 60 <= hard.online.failures < 130
    assert 800 < hard.shots < 100_000


def test_progress_rises_to_the_total():
    calls = []
    run(progress=lambda *call: calls.append(call), max_failures=100, population=100)
    assert calls == sorted(calls)
    assert (calls[0], calls[-1]) == ((0, 8), (8, 8))


@pytest.mark.parametrize("stopping", [{}, {"max_failures": 150, "population": 200}])
def test_ctrl_c_keeps_what_finished_and_a_rerun_resumes(tmp_path, stopping):
    out, calls, whole = tmp_path / "a.csv", [], run(**stopping)

    def interrupt(*_):
        calls.append(1)
        if len(calls) % 12 == 0:
            raise KeyboardInterrupt

    with pytest.raises(SweepInterrupted) as stop:
        run(out=out, progress=interrupt, **stopping)
    assert len(stop.value.sweep.repeats) == 11
    assert read_sweep(out) == stop.value.sweep
    for _ in range(20):
        try:
            resumed = run(out=out, progress=interrupt, seed=None, **stopping)
            break
        except SweepInterrupted:
            pass
    assert resumed == whole
    assert len(out.read_text().splitlines()) == len(whole.repeats) + 1


def test_missing_rows_anywhere_are_run_again(tmp_path):
    out, options = tmp_path / "a.csv", {"max_failures": 150, "population": 100}
    whole = run(out=out, **options)
    out.write_text("".join(out.read_text().splitlines(keepends=True)[::3]))
    assert run(out=out, **options) == whole


def test_a_file_grows_to_more_shots_and_points_and_is_otherwise_untouched(tmp_path):
    out = tmp_path / "a.csv"
    run([8], out=out)
    before = out.read_bytes()
    run([8], out=out)
    assert out.read_bytes() == before
    assert {point.shots for point in run(out=out, shots=10_000, seed=2).points} == {10_000}
    assert out.read_bytes().startswith(before)
    assert len(run([9], [1], out=out).points) == 1


def test_a_collapsed_population_warns(monkeypatch):
    def collapse(settings, key):
        result = toy.level_result(key.level, key.population, 0, effective_samples=1.5)
        return Repeat(key.squeezing_db, key.seed, key.number, key.population, result)

    toy.use(monkeypatch, collapse)
    with pytest.warns(CollapseWarning, match="level 1 at 8 dB"):
        assert run([8], [1]).points[0].online.collapsed


def test_a_varied_protocol_is_labelled_by_its_nearest_preset():
    assert run(protocol=PROTOCOLS["lean"].replace(l0=0)).label == "lean, l0=0"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"protocol": "best"}, "Choose one of: paper"),
        ({"squeezings": []}, "empty"),
        ({"squeezings": "7,8"}, "real number"),
        ({"squeezings": [float("nan")]}, "finite"),
        ({"squeezings": [-1]}, "between 3 and 40"),
        ({"squeezings": np.linspace(7, 8, 5000)}, "fewer"),
        ({"levels": [7]}, "at most 6"),
        ({"levels": [1.5]}, "whole number"),
        ({"shots": 0}, "1 or more"),
        ({"shots": 10**14}, "fewer shots"),
        ({"shots": {1: 10}}, "no entry for level 2"),
        ({"repeats": 1}, "2 or more"),
        ({"max_failures": 0}, "1 or more"),
        ({"population": 10**12}, "past the limit"),
        ({"seed": -1}, "0 or more"),
        ({"workers": 0}, "1 or more"),
        ({"progress": True}, "must be a function"),
    ],
)
def test_bad_arguments_are_refused_before_a_file_is_made(tmp_path, options, message):
    with pytest.raises(GKPMBQCError, match=message):
        run(out=tmp_path / "a.csv", **options)
    assert not list(tmp_path.iterdir())


def test_a_file_that_cannot_be_written_is_found_before_any_work(tmp_path, monkeypatch):
    toy.use(monkeypatch, lambda *_: pytest.fail("A repeat ran."))
    with pytest.raises(GKPMBQCError, match="Cannot write"):
        run(out=tmp_path / "missing" / "a.csv")
