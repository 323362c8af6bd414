import json

from gkp_mbqc.fault_tolerance import registry
from gkp_mbqc.fault_tolerance.seven_qubit import match_plans, rays
from gkp_mbqc.fault_tolerance.seven_qubit.match_file import read_matches, read_shape_matches
from gkp_mbqc.machine import Machine
from gkp_mbqc.studies import read_calibration
from tests.studies import test_toy_architecture as toy


def test_the_machine_reaches_the_tables_and_the_json(command, monkeypatch, tmp_path):
    monkeypatch.setitem(registry.ARCHITECTURES, "repetition", f"{toy.__name__}:Repetition")
    monkeypatch.chdir(tmp_path)
    words = "calibrate --protocol repetition --out a.json --workers 1 --machine ideal --bank 8"
    status, printed, _ = command(*words.split(), "--ancilla-squeezing", 15, "--json")
    expected = Machine(bank=8, ancilla_squeezing_db=15)
    assert (status, json.loads(printed)["machine"]) == (0, expected.to_dict())
    assert read_calibration("a.json").machine == expected
    assert "distance 9" in command(*words.split())[1]


def test_matches_are_made_resumed_and_read(command, monkeypatch, tmp_path):
    monkeypatch.setattr(match_plans, "PROTOCOLS", {"practical": match_plans.MatchPlan(0, 13, -1)})
    monkeypatch.setattr(match_plans, "SAMPLED", {"resource": {0: (4000, 0.02)}})
    monkeypatch.setattr(match_plans, "SPLIT", {})
    monkeypatch.setattr(match_plans, "mixes_of", lambda _: [match_plans.Mix(0.4, ("gate",))])
    words = ("calibrate", "--matches", "--work", tmp_path, "--out", out := tmp_path / "a.json")
    assert command(*words)[0] == 0
    first = out.read_bytes()
    ((sampled, limit, *beyond_loss),) = read_matches(out).values()
    assert {match.rate for match in beyond_loss if not match.is_of_loss} == {0.02, 0}
    (shaped,) = read_shape_matches(out).values()
    assert {match.rate for match in shaped} == {0.02, 0}
    assert (sampled.rate, limit.rate) == (0.02, 0) and sampled.variance > sampled.noise.source
    monkeypatch.setattr(rays, "simulate_recursion", None)
    assert command(*words)[0] == 0 and out.read_bytes() == first
    assert "takes just" in command(*words, "--bank", 8)[2]
