"""Tables of the two designs on spiders that are measured on one laboratory's source."""

from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

import gkp_mbqc as gm
from gkp_mbqc.fault_tolerance.registry import as_architecture
from gkp_mbqc.studies import Calibration, calibrate, read_calibration
from gkp_mbqc.studies.calibration.tables import ProtocolTable

SOURCE = gm.GKPSource(19, 13, spread_db=1)
MACHINE = gm.Machine(squeezing_db=SOURCE).optics
WORKLOAD = gm.Workload(qubits=10, toffolis=1000)
SIZES = {"passive": 2, "surface": 7}
WORSE_DB = {"passive": 1.5, "surface": 1.0}


def true_rate(protocol, size, squeezing_db):
    """A made-up world, in which the source acts as even states that are so much worse."""
    even_db, table = squeezing_db - WORSE_DB[protocol], read_calibration().table(protocol)
    if even_db < 10:
        return min(0.1 * 10 ** ((10 - even_db) * size / 8), 0.5)
    return table.gate_rate(even_db, size).rate


@cache
def calibration(protocol):
    """What the campaign makes of runs that give that world's rates."""

    def found(size, db, shots):
        rate = true_rate(protocol, size, db)
        ends = {"low": rate / 1.05, "high": rate * 1.05}
        return SimpleNamespace(failures=round(rate * shots), shots=10**5, rate=rate, **ends)

    runs = SimpleNamespace(
        machine=MACHINE,
        effort=0.5,
        top_level=2,
        report=lambda share: None,
        sample=lambda test, db, sizes, *_, **__: {size: found(size, db, 10**5) for size in sizes},
        split=lambda test, dbs, size, *_: {db: found(size, db, 0) for db in dbs},
    )
    architecture = as_architecture(protocol)
    table = ProtocolTable.of(protocol, architecture, architecture.measure(runs, None))
    return Calibration((table,), 1, architecture.model_version)


def gate(protocol, squeezing_db, machine=MACHINE):
    rates = calibration(protocol).tables[0].model.site_rates(SIZES[protocol], squeezing_db, machine)
    return rates.by_kind.get(4, rates.gate).first()


def width(rate):
    return np.log(rate.high / rate.low)


@pytest.mark.parametrize("protocol", SIZES)
@pytest.mark.parametrize("squeezing_db", [12.7, 13.33])
def test_the_rules_error_cancels_between_the_points(protocol, squeezing_db):
    rate, truth = gate(protocol, squeezing_db), true_rate(protocol, SIZES[protocol], squeezing_db)
    assert rate.rate == pytest.approx(truth, rel=0.1)
    assert rate.low < truth < rate.high < 2 * truth
    measured = calibration(protocol).tables[0].gate_rate(squeezing_db, SIZES[protocol])
    assert measured.rate == pytest.approx(rate.rate, rel=0.01)


@pytest.mark.parametrize("protocol", SIZES)
def test_the_range_widens_past_the_last_point_and_with_other_loss(protocol):
    table = calibration(protocol).tables[0]
    last_db = max(one.squeezing_db for one in table.rates if one.level == SIZES[protocol])
    last, beyond = gate(protocol, last_db), gate(protocol, last_db + 1)
    assert last.high > 1.5 * last.rate  # Its own interval is 5%, but splitting stands alone.
    assert beyond.low < true_rate(protocol, SIZES[protocol], last_db + 1) < beyond.high < last.low
    assert width(beyond) > width(last) + 1
    assert table.gate_rate(last_db + 1, SIZES[protocol]).extrapolated
    lossless, lossy = gate(protocol, 13), gate(protocol, 13, MACHINE.replace(detector_loss=0.01))
    assert lossy.rate > 3 * lossless.rate and width(lossy) > 1.5 * width(lossless)


@pytest.mark.parametrize(
    ("measured", "billed"), [("passive", ["passive"]), ("surface", ["surface", "surface_active"])]
)
def test_a_saved_table_gives_bills_for_its_own_shape_alone(measured, billed, tmp_path):
    calibration(measured).save(path := tmp_path / "mine.json")
    rows = gm.compare(WORKLOAD, SOURCE, calibration=path, protocol=billed)
    for protocol in billed:
        found = gm.estimate(WORKLOAD, SOURCE.at(17), protocol=protocol, calibration=path)
        assert found.meets_target and rows[protocol].meets_target
        assert "Splitting alone" in " ".join(str(found).split())
    for other in (SOURCE.replace(spread_db=2), gm.GKPSource(13, 19, spread_db=1)):
        with pytest.raises(gm.GKPMBQCError, match="only for a source of that shape"):
            gm.estimate(WORKLOAD, other, protocol=measured, calibration=path)


@pytest.mark.parametrize("protocol", SIZES)
@pytest.mark.parametrize(
    ("machine", "words"),
    [
        (gm.Machine(asymmetry_db=12), "past the limit of 10 dB for any tables"),
        (gm.Machine(asymmetry_db=6, detector_loss=0.2), "not clearly past the threshold"),
    ],
)
def test_a_machine_that_can_have_no_table_is_refused_at_once(protocol, machine, words, tmp_path):
    with pytest.raises(gm.GKPMBQCError, match=words):
        calibrate(tmp_path, protocol, machine=machine, workers=1)


def test_splitting_a_lattice_of_uneven_states_agrees_with_plain_sampling():
    options = {"distances": 3, "machine": MACHINE, "seed": 1, "workers": 1}
    (split,) = gm.threshold_sweep("surface", 13, rare=True, repeats=4, **options).points
    (plain,) = gm.threshold_sweep("surface", 13, shots=40_000, **options).points
    assert split.online.method == "split" and plain.online.rate < 0.01
    assert split.online.rate == pytest.approx(plain.online.rate, rel=0.35)
