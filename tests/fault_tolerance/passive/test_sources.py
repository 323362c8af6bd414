"""Uneven states and faulty |pi/8> states on the passive optics."""

import math

import numpy as np
import pytest

import gkp_mbqc as gm
from gkp_mbqc.fault_tolerance.passive import Passive, passive_optics
from gkp_mbqc.fault_tolerance.passive.decoder import Decoder
from gkp_mbqc.fault_tolerance.passive.expansion import expand
from gkp_mbqc.fault_tolerance.passive.injection import as_sum_ports
from gkp_mbqc.fault_tolerance.passive.magic_tests import count_failures
from gkp_mbqc.fault_tolerance.passive.noise import PortVariances
from gkp_mbqc.fault_tolerance.passive.rare import neighbourhood, split_rates
from gkp_mbqc.fault_tolerance.passive.sampling import GraphRun, Neighbourhood
from gkp_mbqc.fault_tolerance.passive.uneven import GraphLight, count_normals
from gkp_mbqc.gkp.spiders import interferometer
from gkp_mbqc.studies import read_calibration
from tests.fault_tolerance.passive.gaussian_optics import homodyne_outcomes, outcomes_and_variances
from tests.fault_tolerance.passive.test_optics import CASES, EDGES, LOSSES, log_odds_of, odd_webs
from tests.fault_tolerance.passive.test_whole_run import t_squared

LEVEL_1 = Passive().ladder(1)
HERALDS = {"herald_probability": 0.6, "heralds": 4, "multiplexer_loss": 0.003}


def decoder_on(squeezing_db, codes=LEVEL_1, **machine):
    return Decoder(codes, PortVariances.of(gm.Machine(**machine), squeezing_db))


def light_of_ports(vertex, outcomes, mode_variances):
    """Modes that would give these outcomes, whether each anchor is read in p or in q."""
    light = np.empty((2, *mode_variances.shape), np.float32)
    (q, p), light[1] = light[0], mode_variances
    for spider in vertex.spiders:
        ports = outcomes[spider.modes]
        q[spider.modes] = interferometer(len(ports)).T @ ports
        p[spider.modes] = ports[0] / math.sqrt(len(ports))
    return light


@pytest.mark.parametrize(
    ("case", "squeezing_db", "machine"),
    [
        (0, 10.5, {"asymmetry_db": 5}),
        (1, 12, {**LOSSES, "asymmetry_db": -3, "spread_db": 2, "phase_noise": 0.01}),
        (2, 13, {**LOSSES, **HERALDS}),
    ],
)
def test_light_sent_through_the_export_has_the_same_rates(case, squeezing_db, machine, tmp_path):
    (in_x, webs), shots, optics = CASES[case], 10_000, passive_optics(EDGES, 1)
    optics.save(path := tmp_path / "optics.json")
    decoder, graph = decoder_on(squeezing_db, **machine), optics.neighbours
    seen = zip(*outcomes_and_variances(path, in_x, shots, 1, squeezing_db, **machine), strict=True)
    readings = [
        decoder.read_light(len(others), light_of_ports(expand(LEVEL_1, len(others)), *ports))
        for others, ports in zip(graph, seen, strict=True)
    ]
    found = odd_webs(log_odds_of(decoder, graph, readings, in_x), webs).mean(axis=1)

    run = GraphRun.drawn(decoder, graph.__getitem__, 2 * shots, np.random.default_rng(2))
    expected = odd_webs(np.array([run.read(v, in_x[v]) for v in range(5)]), webs).mean(axis=1)
    assert expected.max() > 0.02
    assert (abs(found - expected) < 3.5 * np.sqrt(1.5 * expected / shots)).all()


def test_the_ports_of_two_vertices_have_the_covariance_of_the_export(tmp_path):
    machine, shots = {"asymmetry_db": 9, "delay_loss": 0.1, "wait_loss": 0.04}, 20_000
    passive_optics([(0, 1)], 1).save(path := tmp_path / "optics.json")
    outcomes = homodyne_outcomes(path, [True, False], shots, 3, 12, on_peaks=False, **machine)

    # With one unit normal in each shot, the ports are a square root of their covariance.
    variances, vertex = PortVariances.of(gm.Machine(**machine), 12), expand(LEVEL_1, 1)
    counts = [count_normals(vertex, variances, new_edges) for new_edges in (1, 0)]
    graph, roots = GraphLight(variances.uneven), []
    for number, normals in enumerate(np.split(np.eye(sum(counts)), counts[:1])):
        q, p = graph.draw(vertex, variances, number, [1 - number], normals)[0]
        for spider in vertex.spiders:
            matrix, in_q = interferometer(len(spider.modes)), number and spider.waits_for_basis
            roots += [matrix[0] @ (q if in_q else p)[spider.modes], *matrix[1:] @ q[spider.modes]]
    expected = np.array(roots) @ np.transpose(roots)
    errors = np.sqrt((np.outer(*[np.diag(expected)] * 2) + expected**2) / shots)
    assert (abs(np.cov(np.concatenate(outcomes)) - expected) < 4.7 * errors).all()
    assert (abs(expected / errors)[: vertex.num_modes, vertex.num_modes :] > 15).any()


@pytest.mark.parametrize(("label", "degree"), [("passive", 3), ("passive,codes=bare-steane", 1)])
def test_modes_of_one_variance_are_read_as_the_compiled_kernel_reads_their_ports(label, degree):
    codes = Passive.named(label).ladder(1)
    decoder, vertex = decoder_on(10, codes, **LOSSES), expand(codes, degree)
    outcomes = np.random.default_rng(4).normal(0, 0.4, (vertex.num_modes, 200))
    of_modes = decoder.variances._replace(
        basis=decoder.variances.plain, both=decoder.variances.vertex
    )
    told = np.broadcast_to(of_modes.by_port(vertex)[:, None], (2, *outcomes.shape))
    light, rows = light_of_ports(vertex, outcomes, told), decoder.layout.edge_rows(degree).start
    ours, compiled = decoder.read_light(degree, light), decoder.read(degree, outcomes)
    assert np.array_equal(ours.bits[:, :rows], compiled.bits[:, :rows])
    np.testing.assert_allclose(ours.odds[:, :rows], compiled.odds[:, :rows], rtol=1e-3)

    # Along k p + q, a sum port reads the mean of the q on top of the sum of the p.
    turned, (q, p) = outcomes.copy(), light[0]
    for spider in (one for one in vertex.spiders if one.waits_for_basis):
        along, legs = p[spider.modes].sum(0) + q[spider.modes].mean(0), len(spider.modes)
        turned[spider.first_mode] = along / math.sqrt(legs + 1 / legs)
    in_y = decoder.read_light(degree, light, np.ones(200, bool))
    compiled, wires = (
        decoder.read(degree, as_sum_ports(vertex, turned)),
        decoder.layout.logical_wire_rows,
    )
    assert np.array_equal(in_y.bits[:, wires], compiled.bits[:, wires])
    assert not np.array_equal(in_y.bits[:, wires], ours.bits[:, wires])


@pytest.mark.parametrize(("test", "db", "shots"), [("magic", 11, 16_000), ("ccz", 11.2, 1500)])
def test_a_slight_asymmetry_makes_magic_states_as_even_states_do(test, db, shots):
    even, ours = (
        count_failures(test, decoder_on(db, **machine), shots, np.random.default_rng(5))
        for machine in ({}, {"asymmetry_db": 1e-6})
    )
    assert 100 < even < shots / 2
    assert abs(ours - even) < 3.5 * math.sqrt(2 * even)


def test_selection_cannot_see_the_fault_of_a_magic_state_and_distillation_squares_it():
    decoder, rng = decoder_on(25, magic_fault=0.04), np.random.default_rng(6)
    assert count_failures("magic", decoder, 10_000, rng) == pytest.approx(400, abs=65)
    model = read_calibration().table("passive").model
    billed = model.site_rates(1, 20, gm.Machine(magic_fault=0.04)).ccz.first().rate
    assert count_failures("ccz", decoder, 3000, rng) / 3000 == pytest.approx(billed, rel=0.2)


def test_splitting_agrees_with_plain_sampling():
    machine = gm.Machine(asymmetry_db=2, spread_db=1.5, herald_probability=0.9, heralds=3)
    plain = neighbourhood(LEVEL_1, machine, 12).count_failures(40_000, np.random.default_rng(7))
    split = split_rates(LEVEL_1, machine, [12], 256, np.random.SeedSequence(7))
    assert 0.5 < split[12] / (plain / 40_000) < 2


def test_a_shot_is_a_fixed_function_of_its_own_numbers():
    hood = Neighbourhood(decoder_on(11, spread_db=1, **HERALDS, **LOSSES), 3, neighbour_degree=2)
    normals = np.random.default_rng(8).standard_normal((hood.size, 21), np.float32)
    np.testing.assert_allclose(hood.log_odds(normals[:, 5:]), hood.log_odds(normals)[5:], rtol=1e-4)


def test_importance_sampling_refuses_uneven_states_by_name():
    with pytest.raises(gm.GKPMBQCError, match=r"Importance .* asymmetry_db\. Split the gate test"):
        gm.threshold_sweep("passive", gm.GKPSource(14, 13), 1, test="importance", rare=True)


def test_a_circuit_on_simulated_blocks_feels_each_part_of_a_source():
    pattern, source = gm.compile_pattern(t_squared(), "compact"), gm.GKPSource(16, 15)

    def wrong(**changes):
        noise = gm.SimulatedBlocks("passive", source.replace(**changes), 1)
        return 48 - gm.sample(pattern, 48, noise, seed=9).counts.get("00", 0)

    assert wrong(spread_db=0.5) == 0
    assert wrong(magic_fault=0.3) > 10
    assert wrong(herald_probability=0.9, heralds=1) > 10
