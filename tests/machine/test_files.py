import math
from pathlib import Path

import pytest

import gkp_mbqc as gm
from gkp_mbqc.machine.files import as_machine
from tests.machine.support import SAMPLE, read

TEXT = SAMPLE.read_text()
SHARED_TARGET = Path(__file__).parents[3] / "shared" / "machines" / "target.toml"


def test_the_sample_holds_every_figure():
    assert gm.read_machine(SAMPLE).to_dict() == pytest.approx(
        {
            "squeezing_db": 13.5,
            "asymmetry_db": 0,
            "spread_db": 0,
            "herald_probability": 1,
            "heralds": None,
            "multiplexer_loss": None,
            "magic_fault": 0,
            "clock_hz": 2.5e8,
            "sources": 2_000_000,
            "source_loss": 0.003,
            "gate_loss": 1 - 10**-0.002,
            "switch_loss": 0.004,
            "delay_loss": 0,
            "detector_loss": 0.02,
            "wait_loss": 0,
            "fibre_db_per_km": 0.17,
            "amplify": "after",
            "ancilla_squeezing_db": 18,
            "phase_noise": 0.005,
            "bank": 16,
            "reaction_seconds": 4e-7,
        }
    )


@pytest.mark.skipif(not SHARED_TARGET.exists(), reason="The shared machines are absent.")
def test_the_target_preset_is_the_target_file():
    assert gm.read_machine(SHARED_TARGET) == gm.read_machine("Target")


@pytest.mark.parametrize(
    "typed",
    [
        TEXT.replace('"', ""),
        TEXT.replace('"', "'"),
        TEXT.replace('= "', "= \u201c").replace('"', "\u201d"),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "  \n\t"),
        TEXT.replace(" dB", "dB").replace(" = ", "="),
        TEXT.replace("fibre", "Fiber").replace("[loss]", "[Losses]"),
        TEXT.replace("ancilla_squeezing", "ancilla-squeezing").replace("e_n", "e n"),
        TEXT.replace("400 ns", "0.4 \u00b5s").replace("2e6", "2,000,000"),
        TEXT.replace("0.3%", "0,3 %").replace("13.5", "13,5").replace("0.17", "0,17"),
        TEXT.replace("version = 1", "").replace("[control]\n", "[control]  # timing\n"),
        TEXT.replace("version = 1", "control.bank = 16").replace("\nbank = 16", ""),
    ],
)
def test_a_file_as_people_type_it_reads_like_a_clean_one(tmp_path, typed):
    assert read(tmp_path, typed) == gm.read_machine(SAMPLE)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_any_usual_encoding_reads_alike(tmp_path, encoding):
    assert read(tmp_path, TEXT.replace("400 ns", "0.4 \u00b5s"), encoding).reaction_seconds == 4e-7


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("squeezing = ", "sqeezing = ", r'line 4: .*no key .sqeezing.* squeezing = "14 dB"'),
        ("count = 2e6", 'reaction = "1 us"', r"line 6: .*Under \[control\], write reaction"),
        ("count = 2e6", "colour = 3", "line 6: .*keys are: squeezing, clock, count"),
        ("[gates]", "[optics]", r"line 17: .*unknown table \[optics\].*\[gates\]"),
        ("[source]\n", "", r"line 3: The top of the file .*Under \[source\]"),
        ("13.5 dB", "13.5 GHz", 'line 4: .*squeezing = "14 dB"'),
        ("13.5 dB", "-13.5 dB", "line 4: .*positive"),
        ("250 MHz", "250 ns", 'line 5: .*clock = "1 GHz"'),
        ('"250 MHz"', "250", "line 5: clock = 250 needs its unit"),
        ('"400 ns"', "400", "line 21: reaction = 400 needs its unit"),
        ("0.17 dB/km", "0.17 dB/m", 'line 13: .*fibre = "0.2 dB/km"'),
        ('"2%"', "2", 'line 12: .*detector = "1%"'),
        ('"2%"', "true", "line 12: "),
        ('"2%"', "[1, 2]", "line 12: "),
        ('"2%"', '""', "line 12: "),
        ('"2%"', "", "line 12: Cannot read"),
        ("5 mrad", "30 deg", "line 18: .*between 0 and 0.1"),
        ("bank = 16", "bank = 1", "line 22: .*2 or more"),
        ('amplify = "after"', 'gate = "1%"', "line 14: gate was given on line 10"),
        ('amplify = "after"', 'delay = "1%"', "line 13: .*line 14 .*either fibre or delay"),
        ('reaction = "400 ns"', "", r'line 13: .*\[control\].*reaction = "1 us"'),
        ("0.17 dB/km", "9000 dB/km", "line 13: .*loses all the light"),
        ("version = 1", "version = 2", "line 1: .*Upgrade"),
        (TEXT, "# nothing\n", "describes no machine"),
        (TEXT, '{"source": {"squeezing": 14}}', "line 1: .*is TOML"),
    ],
)
def test_a_fault_is_named_with_its_line_and_the_right_form(tmp_path, right, wrong, message):
    with pytest.raises(gm.GKPMBQCError, match=message):
        read(tmp_path, TEXT.replace(right, wrong, 1))


def test_a_missing_file_lists_the_presets():
    with pytest.raises(gm.GKPMBQCError, match="ideal, target"):
        gm.read_machine("traget")


def test_a_value_beside_a_machine_overrides_that_one_value():
    target = gm.read_machine("target")
    changed = as_machine("target", "gate=0,source=1%", bank=8, squeezing_db=None)
    assert changed == target.replace(gate_loss=0, source_loss=0.01, bank=8)
    assert as_machine(target, gm.Hardware(detector_loss=0.05)) == target.replace(detector_loss=0.05)
    assert as_machine(target.to_dict()) == target
    assert as_machine(target, ancilla_squeezing_db=math.inf).ancilla_squeezing_db is None
