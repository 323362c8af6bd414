"""A user's codes are swept as the surface code is, and their results stand without their files."""

import sys
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest

import gkp_mbqc as gm
from gkp_mbqc.fault_tolerance.foliated import (
    CSSCode,
    Foliated,
    FoliatedCodes,
    bivariate_bicycle_code,
    colour_code,
    surface_code,
)
from gkp_mbqc.fault_tolerance.foliated.decoder_choice import runnable_decoder
from gkp_mbqc.fault_tolerance.foliated.distance import code_distance
from gkp_mbqc.fault_tolerance.foliated.own_codes import pack_code, unpack_code

A, B = [(3, 0), (0, 1), (0, 2)], [(0, 3), (1, 0), (2, 0)]
BICYCLE = bivariate_bicycle_code(6, 6, A, B)
TORIC = bivariate_bicycle_code(3, 3, [(0, 0), (1, 0)], [(0, 0), (0, 1)])
STEANE = colour_code(3)
HX, HZ = surface_code(3).x_checks, surface_code(3).z_checks


def sweep(protocol, squeezing_db=10.5, **options):
    usual = {"shots": 400, "repeats": 4, "seed": 3, "workers": 1}
    return gm.threshold_sweep(protocol, squeezing_db, **usual | options)


@pytest.mark.parametrize(
    ("code", "parameters"),
    [
        (STEANE, (7, 1, 3)),
        (colour_code(7), (37, 1, 7)),
        (TORIC, (18, 2, 3)),
        (surface_code(9), (145, 1, 9)),
        (BICYCLE, (72, 12, 6)),
        (bivariate_bicycle_code(12, 6, A, B), (144, 12, 12)),
    ],
)
def test_codes_have_their_published_parameters(code, parameters):
    assert (code.num_qubits, code.num_logicals, code_distance(code)) == parameters
    assert unpack_code(pack_code(code)) == code


def test_the_distance_is_that_of_the_weaker_kind():
    """The [[15,1,3]] code has distance 7 against one kind of error."""
    x = np.array(list(product((0, 1), repeat=4)))[1:].T
    z = np.vstack([x, [x[i] & x[j] for i in range(4) for j in range(i)]])
    assert code_distance(CSSCode(x, z)) == code_distance(CSSCode(z, x)) == 3


@pytest.mark.parametrize(
    "given",
    [(HX, HZ), [HX.toarray(), HZ.toarray().tolist()], SimpleNamespace(matrix_x=HX, matrix_z=HZ)],
    ids=["sparse", "dense", "object"],
)
def test_the_surface_code_as_matrices_gives_the_repeats_of_surface(given):
    own = sweep(FoliatedCodes(given))
    assert own.points[0].online.failures > 5
    assert repr(own.repeats) == repr(sweep("surface", distances=3).repeats)


@pytest.mark.parametrize("code", [surface_code(3), TORIC], ids=["surface", "toric"])
@pytest.mark.parametrize("decoder", ["bplsd", "bposd"])
def test_belief_propagation_is_close_to_matching_on_the_same_shots(code, decoder):
    exact, near = (
        sweep(FoliatedCodes(code, decoder=one), shots=2000).points[0].online.failures
        for one in (None, decoder)
    )
    assert exact > 50 and 0.85 * exact < near < 1.3 * exact


@pytest.mark.parametrize(("code", "squeezing_db"), [(colour_code(5), 12), (BICYCLE, 12.25)])
def test_the_analog_weights_help_belief_propagation(code, squeezing_db):
    def blind(checks):
        decode = runnable_decoder(FoliatedCodes(STEANE).decoder).prepare(checks)
        return lambda syndromes, weights: decode(syndromes, np.full_like(weights, 4))

    analog, without = (
        sweep(FoliatedCodes(code, decoder=one), squeezing_db).points[0].online.failures
        for one in (None, blind)
    )
    assert without > 3 * analog + 5


@pytest.mark.parametrize("decoder", ["matching", "bplsd", "bposd"])
def test_the_smallest_codes_run(decoder):
    detecting = CSSCode([[1, 1, 1, 1]], [[1, 1, 1, 1]])
    repetition = CSSCode(np.zeros((0, 3)), [[1, 1, 0], [0, 1, 1]])
    codes = FoliatedCodes(detecting, repetition, distances=[2, 3], decoder=decoder)
    noisy, quiet = (sweep(codes, db).points for db in (9, 25))
    assert all(point.rate > 0.05 for point in noisy)
    assert all(point.rate == 0 for point in quiet)


def test_a_family_reopens_and_resumes_from_its_results_alone(tmp_path):
    family, out = FoliatedCodes(colour_code(5), STEANE), tmp_path / "family.csv"
    first = sweep(family, out=out, population=100)
    assert [point.level for point in first.points] == [3, 5]
    stored = gm.read_sweep(out)
    assert stored.protocol == family and repr(stored.points) == repr(first.points)
    resumed = sweep(stored.protocol, out=out, shots=800, population=100)
    assert repr(resumed.repeats) == repr(sweep(family, shots=800, population=100).repeats)


def test_two_codes_with_the_same_parameters_are_not_mixed(tmp_path):
    out, turned = tmp_path / "code.csv", STEANE.x_checks[:, ::-1]
    first = sweep(FoliatedCodes(STEANE), out=out)
    before, other = out.read_bytes(), FoliatedCodes((turned, turned))
    assert other.label == first.protocol.label
    for protocol, reason in ((other, "codes is"), ("surface", "the architecture is")):
        with pytest.raises(gm.GKPMBQCError, match=reason):
            sweep(protocol, out=out)
    with pytest.raises(gm.GKPMBQCError, match="codes is"):
        first + sweep(other)
    assert out.read_bytes() == before


@pytest.mark.parametrize(
    ("codes", "options", "message"),
    [
        ((), {}, "at least one code"),
        ((HX, HZ), {}, r"Give CSSCode\(x_checks, z_checks\)"),
        ((STEANE, surface_code(3)), {}, "Two of the codes have distance 3"),
        ((STEANE,), {"distances": [3, 5]}, "distance of each code"),
        ((STEANE,), {"decoder": "matching"}, "Matching cannot"),
        ((STEANE,), {"decoder": "best"}, "Unknown decoder"),
        ((STEANE,), {"distances": 10**6}, "past the limit"),
        ((([[1, 1, 0]], [[1, 1, 0]]),), {}, "has distance 1"),
    ],
)
def test_what_cannot_be_swept_is_refused(codes, options, message):
    with pytest.raises(gm.GKPMBQCError, match=message):
        FoliatedCodes(*codes, **options)


def test_a_distance_that_may_be_too_high_is_warned_of():
    with pytest.warns(UserWarning, match="distance at most 17"):
        FoliatedCodes(colour_code(17))


def test_without_ldpc_the_extra_is_named_and_results_still_open(tmp_path, monkeypatch):
    done = sweep(FoliatedCodes(STEANE), out=tmp_path / "done.csv")
    monkeypatch.setitem(sys.modules, "ldpc", None)
    assert gm.read_sweep(tmp_path / "done.csv").protocol == done.protocol
    with pytest.raises(gm.GKPMBQCError, match=r"gkp-mbqc\[ldpc\]"):
        sweep(FoliatedCodes(STEANE), out=tmp_path / "new.csv")
    assert not (tmp_path / "new.csv").exists()


@pytest.mark.parametrize(
    "protocol", [FoliatedCodes(surface_code(3)), Foliated(decoder="bposd")], ids=["code", "decoder"]
)
def test_estimates_tables_and_rare_rates_are_refused_by_name(protocol, tmp_path):
    for attempt in (
        lambda: gm.estimate(gm.Workload(qubits=4, toffolis=9), squeezing_db=13, protocol=protocol),
        lambda: gm.studies.calibrate(tmp_path, [protocol], workers=1),
        lambda: gm.threshold_sweep(protocol, 13, 3, rare=True, workers=1),
    ):
        with pytest.raises(gm.GKPMBQCError) as refusal:
            attempt()
        assert protocol.label in str(refusal.value)
