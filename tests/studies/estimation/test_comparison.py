"""A comparison is each architecture's own estimate, on equal terms, and claims no more."""

import json
import math
import pickle
import re
from pathlib import Path

import numpy as np
import pytest

import gkp_mbqc as gm
from gkp_mbqc.studies.estimation.comparison_map import Bill, Standing

LOAD = gm.Workload(qubits=50, toffolis=1e5, cnots=1e6)
ROWS = ["paper", "lean", "practical", "passive", "surface", "surface_active"]
TABLES = Path(__file__).parents[1] / "data" / "calibration-v1.json"


@pytest.fixture(scope="module")
def on_target():
    return gm.compare(LOAD, 16, 0.05, machine="target")


@pytest.fixture(scope="module")
def adder():
    circuit = gm.Circuit(24)
    for first in range(21):
        circuit.cx(first + 2, first + 1)
        circuit.ccx(first, first + 1, first + 2)
    circuit.t(0)
    return circuit


def test_each_row_is_that_architectures_estimate_or_its_refusal(on_target):
    assert [row.protocol for row in on_target] == ROWS
    assert {row.meets_target for row in on_target} == {True, False}
    for row in on_target:
        if row.meets_target:
            alone = gm.estimate(LOAD, 16, 0.05, row.protocol, machine="target")
            assert row.estimate.to_dict() == alone.to_dict()
            assert (row.sources, row.hours * 3600) == pytest.approx((alone.sources, alone.seconds))
            assert row.estimate.machine.wait_loss > 0 and row.parts.detectors > 0
        else:
            with pytest.raises(gm.GKPMBQCError, match=re.escape(row.reason)):
                gm.estimate(LOAD, 16, 0.05, row.protocol, machine="target")


def test_a_row_that_fails_gives_the_least_squeezing_that_would_do():
    row = gm.compare(LOAD, 10.5, machine="target", protocol="passive")["passive"]
    assert (row.meets_target, row.cause) == (False, "Below its threshold")
    assert gm.estimate(LOAD, row.least_squeezing_db, protocol="passive", machine="target")
    with pytest.raises(gm.GKPMBQCError):
        gm.estimate(LOAD, row.least_squeezing_db - 0.02, protocol="passive", machine="target")


def test_a_circuit_gets_its_cheapest_design_and_the_rival_its_true_counts(adder):
    found = gm.compare(adder, 13)
    best = gm.estimate(adder, 13, design="compact", slots="auto", stores="auto")
    assert found["practical"].log10_states == best.log10_states
    assert best.log10_states < gm.estimate(adder, 13).log10_states - 0.5
    assert found["surface"].estimate.logical[:4] == (24, 21, 1, 21)
    named = gm.compare(adder, 13, design="paper")
    assert named["practical"].estimate.resource.design == "paper"
    assert named["surface"].log10_states == found["surface"].log10_states


def test_a_bare_resource_has_no_counts_for_the_surface_code():
    found = gm.compare(wires=9, layers=20, squeezing_db=14)
    assert found["passive"].meets_target and "qubits and gates" in found["surface"].reason
    with pytest.raises(gm.GKPMBQCError, match="builds no resource, so it has no slots"):
        gm.estimate(LOAD, 14, protocol="surface", slots=1)


def test_own_tables_answer_for_their_protocol_alone():
    found = gm.compare(wires=3, layers=3, squeezing_db=12, calibration=TABLES)
    own = gm.estimate(wires=3, layers=3, squeezing_db=12, calibration=TABLES)
    assert found["practical"].estimate.failure == own.failure
    assert found["lean"].meets_target


def test_a_row_says_whether_it_lacks_sources_or_time():
    def row(**limit):
        return gm.compare(LOAD, machine="target", protocol="surface", **limit)["surface"]

    assert row(sources=float(row(sources=1).cause.split()[-1].replace(",", ""))).meets_target
    assert (row(seconds=1e-3).cause, row(seconds=1e-3).bill) == ("Too little time", Bill())


def test_nothing_is_claimed_past_the_tables():
    found = gm.compare(LOAD, 25, protocol=["passive", "surface"])
    assert all((row.cause, row.bill) == ("Outside its tables", Bill()) for row in found)
    assert "No architecture has a bill" in str(found)


def test_results_can_be_pickled(on_target):
    assert str(pickle.loads(pickle.dumps(on_target))) == str(on_target)
    own = gm.estimate(LOAD, 14, calibration=gm.studies.read_calibration())
    assert pickle.loads(pickle.dumps(own)) == own


def test_no_winner_is_claimed_where_ranges_overlap():
    clear = {"a": Bill(1, 2, 3), "b": Bill(3.1, 4, 5), "c": Bill()}
    assert Standing.among(clear) == ("a", (), 2)
    assert Standing.among(clear | {"b": Bill(2.9, 4, 5)}).rivals == ("b",)
    assert Standing.among(clear | {"c": Bill(low=2.5)}).rivals == ("c",)
    assert Standing.among(clear | {"a": Bill(1, 2, math.inf)}).rivals == ("b",)
    assert Standing.among({"c": Bill(low=2.5)}).cheapest is None


def test_a_winner_is_not_said_to_beat_what_could_not_be_weighed():
    rows = ["lean", "surface", "surface_active"]
    wide = gm.Workload(qubits=1e5, toffolis=1e6)
    found = gm.compare(wide, 14, machine={"switch_loss": 0.001}, protocol=rows)
    assert found["lean"].cause == "lean has no rates for switches that lose light"
    assert not found.rivals and "That leaves out lean" in found.to_dict()["verdict"]


def test_rows_at_squeezings_of_their_own_are_not_ranked():
    found = gm.compare(LOAD, protocol=["practical", "surface"])
    assert found["practical"].estimate.squeezing_db != found["surface"].estimate.squeezing_db
    assert found.cheapest is None and "none is ranked" in str(found)


def test_it_leads_with_what_is_borrowed_and_shows_every_row(on_target):
    text, html = str(on_target), on_target._repr_html_()
    assert text.startswith("Borrowed or left out") and max(map(len, text.splitlines())) <= 100
    lead = " ".join(text.split("\n\n")[0].split())
    assert all(caveat in lead for caveat in on_target["surface"].estimate.caveats)
    assert all(f"\n{name} " in text and f">{name}<" in html for name in ROWS)
    assert on_target["lean"].reason in " ".join(on_target.explain().split())
    data = json.loads(json.dumps(on_target.to_dict(), allow_nan=False))
    assert gm.Machine(**data["machine"]) == gm.read_machine("target").replace(squeezing_db=16)
    assert all((row["log10_states"] is not None) == row["meets_target"] for row in data["rows"])


def test_the_map_agrees_with_a_comparison_at_each_point_and_is_drawn():
    rows = ["practical", "passive", "surface"]
    grid = gm.compare(LOAD, 12, protocol=rows).map([9, 13], [0, 0.03])
    for (db, loss), standing in grid.standings.items():
        there = gm.compare(LOAD, db, protocol=rows, hardware={"detector_loss": loss})
        assert standing.cheapest == (there.cheapest and there.cheapest.protocol)
        assert standing.rivals == tuple(row.protocol for row in there.rivals)
    (ax,) = gm.drawing.plot_comparison(grid).axes
    hatched = [bool(cell.get_hatch()) for cell in ax.patches if not cell.get_fill()]
    assert hatched == [bool(standing.rivals) for standing in grid.standings.values()]


def test_the_picture_names_its_workload_and_the_parts_that_it_does_not_vary():
    load = gm.Workload(qubits=12, toffolis=1000, rotations=1)
    machine = gm.Machine(squeezing_db=15, gate_loss=0.002, detector_loss=0.03)
    grid = gm.compare(load, machine=machine, protocol="surface").map(14, 0.01)
    (ax,) = gm.drawing.plot_comparison(grid).axes
    (note,) = (text.get_text() for text in ax.texts if text.get_gid() == "note")
    assert " ".join(note.split()).startswith(
        "A run has 12 qubits, 1,000 Toffolis and 1 rotation, and a failure of at most 0.01. "
        "The machine's other parts are fixed: gate loss 0.2%."
    )
    bare = gm.compare(None, 14, wires=4, layers=9, protocol="passive").map(14, 0)
    assert "4 wires and 9 layers" in bare.caption and bare.caption.endswith("are ideal.")


def test_an_axis_of_the_map_may_be_one_number():
    grid = gm.compare(LOAD, 12, protocol="surface").map(np.array(13.0), 0.01)
    assert list(grid.standings) == [(13, 0.01)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"failure": 5}, "between 0 and 1"),
        ({"machine": "nowhere"}, "nowhere"),
        ({"sources": 100}, "needs a clock"),
        ({"magic_ratio": 10}, "one architecture at a time"),
        ({"protocol": []}, "nothing to compare"),
        ({"protocol": "best"}, "Unknown protocol"),
        ({"design": "round"}, "Unknown design"),
        ({"colour": 1}, "Unknown argument"),
    ],
)
def test_bad_arguments_are_errors_and_not_rows(options, message):
    with pytest.raises(gm.GKPMBQCError, match=message):
        gm.compare(LOAD, 13, **options)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"design": "paper"}, "catalysts"),
        ({"design": "compact", "schedule": "parallel"}, "parallel"),
    ],
)
def test_the_surface_code_is_not_billed_for_gates_that_only_a_pattern_needs(options, words):
    circuit = gm.Circuit(4)
    for _ in range(20):
        circuit.ccx(0, 1, 2)
        circuit.t(2)
        circuit.cx(2, 3)
    plain, own = (
        gm.estimate(one, 13, protocol="surface")
        for one in (gm.compile_pattern(circuit, "compact"), circuit)
    )
    assert plain.logical[:4] == own.logical[:4] == (4, 20, 20, 20)
    with pytest.raises(gm.GKPMBQCError, match=f"{words}.* Give a circuit"):
        gm.estimate(gm.compile_pattern(circuit, **options), 13, protocol="surface")
