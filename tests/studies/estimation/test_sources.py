"""Estimates, calibrated runs and results files for a source with a shape."""

import json

import pytest

import gkp_mbqc as gm
from gkp_mbqc.fault_tolerance.recursion import simulate_recursion
from gkp_mbqc.fault_tolerance.seven_qubit.equivalent import shipped_equivalence
from gkp_mbqc.fault_tolerance.seven_qubit.match_file import read_shape_matches
from gkp_mbqc.fault_tolerance.seven_qubit.plans import USUAL_CHOICE as USUAL

pytestmark = pytest.mark.filterwarnings("ignore::gkp_mbqc.studies.ExtrapolationWarning")
WORK = gm.Workload(qubits=100, toffolis=1e6)


@pytest.mark.parametrize(
    ("text", "level"),
    [
        ("q=9,p=11.5,spread=1.3", 1),
        ("q=13,p=13,magic_fault=0.008", 1),
        ("q=11,p=13,spread=1.5,herald_probability=0.5,heralds=11,magic_fault=0.002", 0),
    ],
)
def test_the_range_of_a_calibrated_magic_state_holds_the_simulated_rate(text, level):
    source = gm.GKPSource.parse(text)
    (found,) = simulate_recursion(USUAL, source, [level], 80_000, 1, test="magic")
    model = gm.studies.read_calibration().table(USUAL).model
    optics = gm.Machine(squeezing_db=source).optics
    rate = model.curves_on(optics, level, source.squeezing_db)("magic").first()
    assert found.failures > 100
    assert rate.low < found.rate < rate.high < 6 * rate.low


def test_the_upper_end_holds_every_mixed_match_which_nothing_is_fitted_to():
    fit, held = shipped_equivalence(), []
    for case, matches in read_shape_matches().items():
        for match in (one for one in matches if one.noise.has_other_parts):
            found = fit.variances(case, match.noise, common=True)
            assert match.variance < found.high.item()
            held.append(found.low.item() < match.variance)
    assert len(held) == 12 and held.count(False) <= 1


def test_an_equivalent_squeezing_lies_between_the_quadratures():
    better_q, better_p = (
        gm.studies.equivalent_squeezing(None, USUAL, gm.GKPSource(*dbs), 2)
        for dbs in ((12.5, 10.5), (10.5, 12.5))
    )
    assert 10.5 < better_p.low < better_p.db < better_q.db < better_q.high < 12.5


def test_equal_quadratures_give_the_estimate_of_one_squeezing():
    assert gm.estimate(WORK, gm.GKPSource(12, 12)).to_dict() == gm.estimate(WORK, 12).to_dict()


def test_no_squeezing_removes_empty_ticks_or_faults():
    empties = gm.GKPSource(20, 20, herald_probability=0.5, heralds=14)
    assert gm.calibrated_noise("practical", empties, 0).gate.high > empties.multiplexer.empty / 4
    assert gm.calibrated_noise("practical", empties, 0).vertex > 1e-6
    faulty = gm.calibrated_noise("practical", gm.GKPSource(20, 20, magic_fault=1e-3), 0)
    assert faulty.magic_vertex == pytest.approx(1e-3) and faulty.vertex < 1e-9


def test_the_least_squeezing_keeps_the_shape_and_the_parts_count_heralds():
    source = gm.GKPSource(14, 12, herald_probability=0.1, multiplexer_loss="0.1%")
    machine = gm.Machine(squeezing_db=source, clock_hz=1e9, sources=1000, bank="unlimited")
    found = gm.estimate(WORK, "least", machine=machine)
    assert found.machine.source == source.at(found.squeezing_db)
    lossless = gm.estimate(WORK, "least", machine=machine.replace(multiplexer_loss=0))
    assert found.squeezing_db > lossless.squeezing_db + 0.5
    parts = json.loads(json.dumps(found.to_dict()))["parts"]
    assert (parts["heralds"], parts["herald_switches"]) == (132_000, 131_000)
    assert "132,000 heralds" in str(found) and "none fires with chance 9.1e-07" in found.explain()


@pytest.mark.parametrize(
    "text",
    [
        "q=16,p=9",
        "q=13,p=13,spread=2.5",
        "q=13,p=13,magic_fault=5%",
        "q=13,p=13,herald_probability=0.5,heralds=2",
    ],
)
def test_past_the_matches_an_estimate_names_the_command(text):
    with pytest.raises(gm.GKPMBQCError, match="gkp-mbqc calibrate --protocol practical") as raised:
        gm.estimate(WORK, gm.GKPSource.parse(text))
    named = str(raised.value).partition("--squeezing ")[2].split()[0]
    assert gm.Machine(squeezing_db=named).optics == gm.Machine(squeezing_db=text).optics


def test_a_results_file_never_mixes_unlike_sources(tmp_path):
    source, options = (
        gm.GKPSource(12.3, 10.1),
        {"shots": 4096, "workers": 1, "out": tmp_path / "a.csv"},
    )
    gm.threshold_sweep("practical", [source, source.at(12.2)], 0, **options)
    stored = gm.read_sweep(options["out"])
    assert [point.squeezing_db for point in stored.points] == [11.2, 12.2]
    assert stored.machine.source_at(11.2) == source
    with pytest.raises(gm.GKPMBQCError, match=r"asymmetry_db is 2\.2, not 0"):
        gm.threshold_sweep("practical", 11.2, 0, **options)
    with pytest.raises(gm.GKPMBQCError, match="one shape"):
        gm.threshold_sweep("practical", [source, gm.GKPSource(13, 13)], 0)
