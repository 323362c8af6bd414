"""The exported optics, simulated on their own, against the Monte Carlo."""

import dataclasses
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from gkp_mbqc import GKPMBQCError, LimitError, Machine, ResourceState
from gkp_mbqc.fault_tolerance.passive import Passive, passive_optics, read_optics
from gkp_mbqc.fault_tolerance.passive.counts import resource_parts
from gkp_mbqc.fault_tolerance.passive.decoder import Decoder
from gkp_mbqc.fault_tolerance.passive.expansion import expand
from gkp_mbqc.fault_tolerance.passive.noise import PortVariances
from gkp_mbqc.fault_tolerance.passive.sampling import GraphRun
from tests.fault_tolerance.passive.gaussian_optics import homodyne_outcomes

SAMPLE = Path(__file__).with_name("samples") / "optics-v1.json"
# Vertices 0 and 1 share the neighbours 2 and 3, and 4 hangs on 3.
EDGES = [(0, 2), (0, 3), (1, 2), (1, 3), (3, 4)]
CASES = [
    ([True] * 5, [(0, 1)]),
    ([False, False, True, True, False], [(2, 0, 1), (3, 0, 1, 4)]),
    ([True, False, False, False, True], [(0, 2, 3), (4, 3)]),
]
LOSSES = {
    "source_loss": 0.004,
    "gate_loss": 0.002,
    "detector_loss": 0.006,
    "delay_loss": 0.02,
    "wait_loss": 0.012,
}


def decode(decoder, neighbours, outcomes, in_x):
    """Each vertex's log odds, from homodyne outcomes alone."""
    readings = [decoder.read(len(n), ports) for n, ports in zip(neighbours, outcomes, strict=True)]
    return log_odds_of(decoder, neighbours, readings, in_x)


def log_odds_of(decoder, neighbours, readings, in_x):
    return np.array(
        [
            decoder.log_odds_x(own, [(readings[u], neighbours[u].index(v)) for u in neighbours[v]])
            if in_x[v]
            else decoder.log_odds_z(own)
            for v, own in enumerate(readings)
        ]
    )


def odd_webs(log_odds, webs):
    return np.array([(log_odds[list(web)] < 0).sum(axis=0) % 2 for web in webs])


@pytest.mark.parametrize(
    ("case", "squeezing_db", "machine"),
    [(0, 10.5, {}), (1, 12.3, {**LOSSES, "phase_noise": 0.015}), (2, 11.75, LOSSES)],
)
def test_a_gaussian_simulation_of_the_export_has_the_same_rates(
    case, squeezing_db, machine, tmp_path
):
    (in_x, webs), shots, optics = CASES[case], 20_000, passive_optics(EDGES, 1)
    optics.save(tmp_path / "optics.json")
    decoder = Decoder(Passive().ladder(1), PortVariances.of(Machine(**machine), squeezing_db))
    outcomes = homodyne_outcomes(tmp_path / "optics.json", in_x, shots, 1, squeezing_db, **machine)
    found = odd_webs(decode(decoder, optics.neighbours, outcomes, in_x), webs).mean(axis=1)

    run = GraphRun.drawn(decoder, optics.neighbours.__getitem__, 40_000, np.random.default_rng(2))
    expected = odd_webs(np.array([run.read(v, in_x[v]) for v in range(5)]), webs).mean(axis=1)
    assert expected.max() > 0.02
    assert (abs(found - expected) < 3.5 * np.sqrt(1.5 * expected / shots)).all()


@pytest.mark.parametrize(
    ("protocol", "level", "case"),
    [("passive", 1, 2), ("passive", 2, 0), ("passive", 2, 1), ("passive,codes=colour", 2, 2)],
)
def test_the_decoder_needs_only_outcomes(protocol, level, case, tmp_path):
    """On random peaks it has no zero to lean on. It must fail in the very shots that we count."""
    (in_x, webs), optics = CASES[case], passive_optics(EDGES, level, protocol)
    optics.save(path := tmp_path / "optics.json")
    variances = PortVariances.of(Machine(), 9.8)
    decoder = Decoder(Passive.named(protocol).ladder(level), variances)
    outcomes = homodyne_outcomes(path, in_x, 120, 3, 9.8)
    real = decode(decoder, optics.neighbours, outcomes, in_x)

    noise = homodyne_outcomes(path, in_x, 120, 3, 9.8, on_peaks=False)
    run = GraphRun(
        decoder, optics.neighbours.__getitem__, lambda v, _: noise[v] / variances.plain**0.5
    )
    signed = np.array([run.read(v, in_x[v]) for v in range(5)])
    np.testing.assert_allclose(abs(real), abs(signed), rtol=1e-3, atol=1e-2)
    assert np.array_equal(odd_webs(real, webs), odd_webs(signed, webs))
    assert odd_webs(real, webs).any()
    assert 0.35 < (real < 0).mean() < 0.65


def test_each_port_has_the_variance_of_its_own_path(tmp_path):
    optics, machine = passive_optics(EDGES, 1), {**LOSSES, "delay_loss": 0.1, "wait_loss": 0.04}
    optics.save(path := tmp_path / "optics.json")
    outcomes = homodyne_outcomes(path, CASES[1][0], 8000, 4, 14, on_peaks=False, **machine)
    variances = PortVariances.of(Machine(**machine), 14)
    for others, ports in zip(optics.neighbours, outcomes, strict=True):
        expected = variances.by_port(expand(Passive().ladder(1), len(others)))
        np.testing.assert_allclose(ports.var(axis=1), expected, rtol=0.07)


def test_a_resources_export_has_the_counted_parts_and_says_what_it_leaves_out():
    resource = ResourceState(3, 1, "compact", phases=True)
    optics, parts = passive_optics(resource, 1), resource_parts(Passive().ladder(1), resource)
    kinds = Counter(element[0] for element in optics.elements)
    assert len(optics.sources) == len(optics.detectors) == parts.states
    assert kinds["beam_splitter"] == parts.beam_splitters
    assert kinds["delay"] == optics.detectors.count("basis") == parts.waiting_ports
    assert Counter(map(len, optics.left_out)) == {3: 1, 1: 6}


def test_the_stored_sample_opens_whole():
    bare = passive_optics([(0, 1)], 1, "passive,codes=bare-steane")
    assert read_optics(SAMPLE) == dataclasses.replace(bare, protocol="passive")


@pytest.mark.parametrize(
    "change",
    [
        ("}", ""),
        ('"detectors"', '"homodynes"'),
        ('"version": 1', '"version": "1"'),
        ('"level": 1', '"level": null'),
        ('"qunaught"', '"Qunaught"'),
        ('"pad"', '"mirror"'),
        ('["delay", 0]', '["delay", 999]'),
    ],
)
def test_a_damaged_file_is_refused(change, tmp_path):
    (tmp_path / "optics.json").write_text(SAMPLE.read_text().replace(*change))
    with pytest.raises(GKPMBQCError, match="not a whole file of optics"):
        read_optics(tmp_path / "optics.json")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([(0, 0)], 1), "loop"),
        (([(0, 1), (1, 0)], 1), "twice"),
        (([(0, 2)], 1), "no gaps"),
        (([(0, 1, 2)], 1), "pairs"),
        ((EDGES, 0), "level"),
        ((EDGES, 1, "practical"), "not made of these optics"),
    ],
)
def test_bad_input_is_refused(arguments, words):
    with pytest.raises(GKPMBQCError, match=words):
        passive_optics(*arguments)


def test_too_many_modes_are_refused_at_once():
    with pytest.raises(LimitError, match="smaller resource"):
        passive_optics(ResourceState(1000, 10**6), 3)
