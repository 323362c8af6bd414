"""The shipped variants' short names go wherever a protocol does."""

import pytest

import gkp_mbqc as gm
from gkp_mbqc.drawing import plot_threshold
from gkp_mbqc.fault_tolerance.protocols.protocol import SHORT_NAMES, get_protocol
from gkp_mbqc.studies import read_calibration


def test_no_shipped_table_has_a_long_name():
    assert max(len(table.short_label) for table in read_calibration().tables) < 15


@pytest.mark.parametrize(("name", "label"), SHORT_NAMES.items())
def test_a_short_name_is_its_label(name, label):
    assert get_protocol(name).label == label
    assert name == f"direct{100 * get_protocol(name).share_kept(1):.0f}"
    assert get_protocol(f"{name},l0=2") == get_protocol(f"{label},l0=2")
    assert gm.estimate(wires=3, layers=5, squeezing_db=14, protocol=name).protocol == label
    assert gm.SimulatedBlocks(name, 12, 1).squeezing_db == 12


@pytest.mark.filterwarnings("ignore:The population collapsed")
def test_a_sweep_takes_one_and_its_picture_shows_it():
    sweep = gm.threshold_sweep("direct50", [9, 10], [0], shots=200, seed=1, workers=1)
    assert sweep.architecture.label == SHORT_NAMES["direct50"]
    assert "direct50" in plot_threshold(sweep).axes[0].get_title("left")
