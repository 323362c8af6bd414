"""A user's decoder sees only what a laboratory would, is checked, and is never mixed up."""

import gc
import sys

import numpy as np
import pymatching
import pytest

import gkp_mbqc as gm
from gkp_mbqc.fault_tolerance.foliated import Foliated

SEEN = []
MODULE = """
SETTINGS = dict(least={})

class Idle:
    def prepare(self, checks):
        return lambda syndromes, weights: weights < SETTINGS["least"]
"""


class Rebuilt:
    """PyMatching, with the weights raised to a power."""

    def __init__(self, power=1):
        self.power = power

    def prepare(self, checks):
        self.checks = checks.tocsc()
        return self.decode

    def decode(self, syndromes, weights):
        graphs = (
            pymatching.Matching(self.checks, row.astype(float) ** self.power) for row in weights
        )
        return [graph.decode(syndrome) for graph, syndrome in zip(graphs, syndromes, strict=True)]


def spy(*arguments):
    def decode(*given):
        SEEN.append((arguments, given))
        return np.zeros(given[1].shape)

    return decode


def sweep(decoder, squeezing_db=10, **options):
    usual = {"distances": 3, "shots": 200, "repeats": 2, "seed": 3, "workers": 1}
    return gm.threshold_sweep(Foliated(decoder=decoder), squeezing_db, **usual | options)


@pytest.fixture
def module(tmp_path, monkeypatch):
    """Writes the module `my_decoders` afresh."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def write(text):
        (tmp_path / "my_decoders.py").write_text(text)
        sys.modules.pop("my_decoders", None)

    yield write
    sys.modules.pop("my_decoders", None)


def test_a_users_matching_fails_the_shots_that_ours_does():
    ours = sweep("matching")
    assert ours.points[0].online.failures > 5
    assert repr(sweep(Rebuilt).repeats) == repr(ours.repeats)


def test_it_is_given_every_shots_syndrome_and_weights_and_nothing_else():
    SEEN.clear()
    sweep(spy, 14)
    assert sum(len(syndromes) for _, (syndromes, _) in SEEN) == 2 * 200  # No shot is skipped.
    for ((checks,), (syndromes, weights)), half in zip(
        SEEN, Foliated().block(3).halves, strict=False
    ):
        assert (checks != half.detectors).nnz == 0
        assert not np.shares_memory(checks.data, half.detectors.data)
        assert (syndromes.shape[1], weights.shape[1]) == checks.shape
        assert syndromes.dtype == bool and weights.dtype == np.float32 and weights.min() >= 0
        for array in (syndromes, weights):  # Neither is a view of, or refers to, anything more.
            assert type(array) is np.ndarray and array.base is None and not gc.get_referents(array)


def test_a_decoder_that_spoils_its_arguments_spoils_nothing_else():
    def vandal(checks):
        decode = Rebuilt().prepare(checks.copy())
        checks.data[:] = 0

        def spoil(syndromes, weights):
            corrections = decode(syndromes, weights)
            syndromes[:], weights[:] = 0, 0
            return corrections

        return spoil

    assert repr(sweep(vandal).repeats) == repr(sweep("matching").repeats)


def test_results_of_two_decoders_are_not_mixed(tmp_path):
    out, decoder = tmp_path / "mine.csv", Rebuilt()
    sweep(decoder, out=out)
    before = out.read_bytes()
    for other in (Rebuilt(power=2), "matching", spy):
        with pytest.raises(gm.GKPMBQCError, match=r"decoder is .*:Rebuilt@"):
            sweep(other, out=out)
    sweep(decoder, out=out)  # Running it has not changed it.
    assert out.read_bytes() == before


def test_its_name_follows_its_code_and_data():
    def scaled(factor):
        return lambda checks: lambda syndromes, weights: weights * factor < 1

    decoders = [scaled(1), scaled(2), scaled(np.ones(3)), scaled({"a", "b"}), scaled(1)]
    names = [Foliated(decoder=decoder).label for decoder in decoders]
    assert len(set(names)) == 4 and names[0] == names[-1]


def test_a_script_may_change_but_for_what_its_decoder_names():
    def name(least, shots):
        script = {"__name__": "__main__"}
        exec(f"SHOTS = {shots}\n{MODULE.format(least)}", script)
        return Foliated(decoder=script["Idle"]).label

    assert name(0, shots=10) == name(0, shots=20) != name(1, shots=10)


def test_an_edited_module_is_another_decoder(module, tmp_path):
    module(MODULE.format(0))
    sweep("my_decoders:Idle", out=tmp_path / "mine.csv")
    first = Foliated(decoder="my_decoders:Idle")
    module(MODULE.format(0.25))
    with pytest.raises(gm.GKPMBQCError, match="other settings"):
        sweep("my_decoders:Idle", out=tmp_path / "mine.csv")
    with pytest.raises(gm.GKPMBQCError, match="A worker has other code"):
        sweep(first.decoder)


def test_a_module_that_only_a_file_names_is_never_imported(module, tmp_path):
    module(MODULE.format(0))
    done = sweep("my_decoders:Idle", out=tmp_path / "mine.csv")
    module(MODULE.format(0))
    stored = gm.read_sweep(tmp_path / "mine.csv")
    assert stored.protocol == done.protocol and stored.to_dict() == done.to_dict()
    gm.drawing.plot_threshold(stored)
    stored.save(tmp_path / "copy.csv")
    for protocol in (stored.protocol, stored.protocol.label, "surface,decoder=my_decoders:Idle"):
        with pytest.raises(gm.GKPMBQCError, match="Give it again"):
            gm.threshold_sweep(protocol, 11, 3, workers=1)
    assert "my_decoders" not in sys.modules


@pytest.mark.parametrize(
    ("decode", "message"),
    [
        (
            lambda s, w: 1 / 0,
            r"failed in decode.*ZeroDivisionError.*line \d+ of .*test_own_decoder",
        ),
        (lambda s, w: sys.exit(3), "SystemExit: 3"),
        (lambda s, w: s, r"shape \(\d+, 18\), where the shape \(\d+, 57\) is due"),
        (lambda s, w: w[0] < 0, r"shape \(57,\)"),
        (lambda s, w: None, "returned None"),
        (lambda s, w: w, "other than 0 and 1"),
        (None, "returned NoneType from prepare"),
    ],
)
def test_a_faulty_decoder_gets_a_clear_error(decode, message):
    with pytest.raises(gm.GKPMBQCError, match=message):
        sweep(lambda checks: decode)


@pytest.mark.parametrize(
    ("decoder", "message"),
    [
        ("no_such_module:Mine", "could not be loaded.*No module named"),
        ("math:pi", "is not a decoder"),
        (dict, "is not a decoder"),
        (Rebuilt(x for x in ()), "could not be copied"),
    ],
)
def test_what_is_no_decoder_is_refused(decoder, message):
    with pytest.raises(gm.GKPMBQCError, match=message):
        Foliated(decoder=decoder)
