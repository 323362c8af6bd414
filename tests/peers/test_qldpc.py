"""Code objects of the qLDPC package, and its own construction of a bivariate bicycle code."""

import pytest

from gkp_mbqc import GKPMBQCError
from gkp_mbqc.fault_tolerance.foliated import FoliatedCodes, bivariate_bicycle_code

codes = pytest.importorskip("qldpc").codes


def test_its_bicycle_code_is_ours():
    from sympy.abc import x, y

    theirs = FoliatedCodes(codes.BBCode({x: 6, y: 6}, x**3 + y + y**2, y**3 + x + x**2))
    ours = bivariate_bicycle_code(6, 6, [(3, 0), (0, 1), (0, 2)], [(0, 3), (1, 0), (2, 0)])
    assert theirs.label == "css,codes=[[72,12,6]],decoder=bplsd"
    assert theirs.codes == (ours,)


def test_its_family_of_toric_codes_is_matched():
    family = FoliatedCodes(codes.ToricCode(4), codes.ToricCode(6))
    assert family.label == "css,codes=[[16,2,4]]/[[36,2,6]]"


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: codes.FiveQubitCode(), "not a CSS code"),
        (lambda: codes.HammingCode(3), "not a CSS code"),
        (lambda: codes.SurfaceCode(3, field=3), "3-level qudits"),
        (lambda: codes.CSSCode([[1, 1, 0]], [[0, 1, 1]], is_subsystem_code=True), "subsystem"),
    ],
)
def test_its_other_codes_are_refused(make, message):
    with pytest.raises(GKPMBQCError, match=message):
        FoliatedCodes(make())
