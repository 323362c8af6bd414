import json

import pytest

import gkp_mbqc as gm
from tests.cli.support import TOFFOLI

SOURCE = gm.GKPSource(13.5, 12.5, spread_db=0.5)
COUNTS = ("--qubits", 10, "--toffolis", 100)


@pytest.mark.parametrize(
    "words",
    [
        ("run", TOFFOLI, "--shots", 16),
        ("run", TOFFOLI, "--shots", 16, "--protocol", "practical", "--level", 1),
        ("estimate", *COUNTS),
        ("compare", *COUNTS, "--protocol", "practical"),
    ],
)
def test_the_source_reaches_the_json(command, words):
    status, printed, _ = command(*words, "--squeezing", SOURCE.label, "--json")
    assert status == 0
    assert gm.Machine(**json.loads(printed)["machine"]).source == SOURCE


def test_a_sweep_takes_quadratures_that_rise_together(command):
    words = ("threshold", "--levels", 0, "--shots", 64, "--workers", 1, "--json", "--squeezing")
    found = json.loads(command(*words, "q=11:12:1,p=9:10:1,spread=1")[1])
    assert [point["squeezing_db"] for point in found["points"]] == [10, 11]
    assert (found["protocol"], found["machine"]["asymmetry_db"]) == ("practical", 2)
    for text, message in (("q=11:12:1,p=9", "rise together"), ("q=12", "both quadratures")):
        status, _, errors = command(*words, text)
        assert status != 0 and message in errors
