"""Estimates of the two designs on spiders, for a laboratory's source."""

import math

import numpy as np
import pytest

import gkp_mbqc as gm
from gkp_mbqc.fault_tolerance.curves import Range
from gkp_mbqc.fault_tolerance.foliated.equivalent import lattice_variances
from gkp_mbqc.fault_tolerance.passive import Passive
from gkp_mbqc.fault_tolerance.passive.equivalent import Variances, source_excess
from gkp_mbqc.fault_tolerance.source_equivalence import (
    H_HALF,
    Allowance,
    Readout,
    equivalent_variances,
)
from gkp_mbqc.gkp.uneven import UnevenSource
from gkp_mbqc.studies import read_calibration

PROTOCOLS = ["passive", "surface"]
WORKLOAD = gm.Workload(qubits=100, toffolis=10**6)
SOURCE = gm.GKPSource(16, 14, spread_db=1, herald_probability=0.05, multiplexer_loss=0.0005)


@pytest.mark.parametrize(
    "shape", [{"spread_db": 2, "asymmetry_db": 3}, {"herald_probability": 0.9, "heralds": 3}]
)
@pytest.mark.parametrize("squeezing_db", [11, 16])
def test_the_equivalent_variance_has_the_mean_factor_of_drawn_states(shape, squeezing_db):
    machine, shots = gm.Machine(**shape), 200_000
    source = UnevenSource.of(machine, squeezing_db, 0.99)
    normals = np.random.default_rng(0).standard_normal((8 * source.normals_in_a_state, shots))
    total = source.pairs(normals, has_h=True)[0][1, 1].sum(axis=0)
    expected = -math.pi / 32 / math.log(np.exp(-math.pi / 8 / total).mean())
    node, exact = {Readout.sum_of(*[H_HALF] * 4): 1}, Allowance((0, 0, 0), (0, 0, 0), (1, 1, 1))
    found = equivalent_variances(machine, squeezing_db, source.from_loss, node, exact)
    assert found.centre[0] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(("protocol", "size"), [("passive", 2), ("surface", 9)])
def test_a_slight_shape_changes_no_rate_and_a_multiplexer_is_a_loss(protocol, size):
    model, heralds = read_calibration().table(protocol).model, {"herald_probability": 0.999}
    switched = gm.Machine(asymmetry_db=1e-6, heralds=8, multiplexer_loss=0.002, **heralds)
    ours, even = (
        model.site_rates(size, [12, 14], machine.optics, wait_loss=0.004).gate
        for machine in (switched, gm.Machine(source_loss=1 - 0.998**3))
    )
    np.testing.assert_allclose([ours.low, ours.high], [even.low, even.high], rtol=0.01)


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_even_states_at_the_ends_of_the_range_fail_less_and_more_often(protocol):
    machine, codes = gm.Machine(squeezing_db=SOURCE.replace(heralds=100)), Passive().ladder(1)
    if protocol == "passive":
        plain = Variances.of(machine, 11.5, 0).plain
        ends, size = (
            source_excess(codes, machine, 11.5).map(lambda more: plain + more),
            {"levels": 1},
        )
    else:
        ends, size = lattice_variances(machine, 11.5, Range(1, 1, 1)), {"distances": 3}

    def rates(dbs, **on):
        sweep = gm.threshold_sweep(protocol, dbs, shots=20_000, seed=1, workers=1, **size, **on)
        return [point.online.rate for point in sweep.points]

    most, least = rates(gm.gkp.variance_to_db([ends.high[0], ends.low[0]]).tolist())
    assert least < rates(11.5, machine=machine)[0] < most < 8 * least


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_worse_source_needs_more_squeezing(protocol):
    def least(**shape):
        return gm.estimate(WORKLOAD, protocol=protocol, machine=gm.Machine(**shape))

    even, spread = least(), least(spread_db=2)
    empty = least(spread_db=2, herald_probability=0.9, heralds=3)
    assert even.squeezing_db < spread.squeezing_db < empty.squeezing_db < even.squeezing_db + 1.5
    assert any("Bhattacharyya" in note for note in spread.notes)
    assert any("the widths of the source's |+>" in note for note in spread.notes)


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_no_code_hides_a_fault_of_the_magic_states(protocol):
    found = gm.estimate(WORKLOAD, SOURCE.replace(magic_fault=1e-4), protocol=protocol)
    assert found.failure < 0.01
    with pytest.raises(gm.GKPMBQCError, match="factories are not enlarged"):
        gm.estimate(WORKLOAD, SOURCE.replace(magic_fault=0.03), protocol=protocol)


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("q=15,p=10", "differ by 5 dB"),
        ("q=14,p=14,spread=3", "spread of 3 dB"),
        ("q=14,p=14,herald_probability=0.5,heralds=5", "empty tick of 0.0312"),
    ],
)
def test_a_source_past_what_was_checked_is_refused(protocol, source, words):
    with pytest.raises(
        gm.GKPMBQCError, match=f"{words}.* gkp-mbqc calibrate --protocol {protocol}"
    ):
        gm.estimate(WORKLOAD, source, protocol=protocol)
