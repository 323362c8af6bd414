"""The compiled reader gives what the careful one gives, or else gives up."""

import numpy as np
import pytest

from gkp_mbqc.machine.laboratory import _tables
from gkp_mbqc.machine.laboratory._scanner import scan_rows

CELLS = [
    "1",
    "-2.5",
    "+.5",
    "3,25",
    "1e3",
    "-1.5E-07",
    "1.234567890123456789e+00",
    "",
    "NaN",
    " 7 ",
]
CELLS += ['"4,5"', '""', "12345678901234567890123", "0.00000000000000000000123"]
ODD = ["x", "1e", "1.2.3", "--1", ".", '"1', '1"', "#", "1 2", "1e999", "nano", "-", "inf", '"a;b"']


@pytest.mark.parametrize("delimiter", ",;\t ")
@pytest.mark.parametrize(("places", "width"), [((0, 1), 2), ((2, 1), 3)])
def test_it_agrees_with_the_careful_reader(delimiter, places, width):
    rng, layout = np.random.default_rng(1), _tables._Layout(delimiter, (), places, width)
    read = 0
    for _ in range(1500):
        cells = rng.choice(CELLS * 4 + ODD, width + rng.choice([-1, 0, 0, 0, 1]))
        block = delimiter.join(cells) + rng.choice(["", "\n"])
        if (quick := scan_rows(block, delimiter, places, width)) is not None:
            careful = _tables._read_carefully("file", block, layout, block, 0)
            careful = careful[~np.isnan(careful).all(axis=1)]
            np.testing.assert_allclose(quick, careful, rtol=1e-15, err_msg=block)
            read += 1
    assert read > 300
