"""The supply of magic states to a job, and a user's circuit on the simulated optics."""

import json
import math
import pickle

import numpy as np
import pytest
from typer.testing import CliRunner

import gkp_mbqc as gm
from gkp_mbqc.cli.main import app
from gkp_mbqc.fault_tolerance.job import Job
from gkp_mbqc.fault_tolerance.passive import whole_run
from gkp_mbqc.fault_tolerance.passive.codes import STEANE
from gkp_mbqc.fault_tolerance.passive.factories import Factory, design_of
from gkp_mbqc.fault_tolerance.passive.factory_run import StateFaults
from gkp_mbqc.fault_tolerance.passive.supply import supply_plan, uses_of
from gkp_mbqc.pattern.program import program_of

LEVEL_3 = (STEANE,) * 3
TOFFOLI = """OPENQASM 2.0; include "qelib1.inc"; qreg q[3]; creg c[3];
x q[0]; x q[1]; ccx q[0], q[1], q[2]; measure q -> c;"""


def arithmetic(rounds):
    circuit = gm.Circuit(6)
    for k in range(rounds):
        circuit.ccx(k % 6, (k + 1) % 6, (k + 3) % 6)
        for step in range(8):
            circuit.cx((k + step + 3) % 6, (k + step + 4) % 6)
        if k % 2:
            circuit.t(k % 6)
    return circuit


def t_squared():
    """A T on a qubit and one on its copy make an S, which is undone. So this always reads 0."""
    circuit = gm.Circuit(2)
    circuit.h(0)
    circuit.t(0)
    circuit.cx(0, 1)
    circuit.t(1)
    circuit.cx(0, 1)
    circuit.sdg(0)
    circuit.h(0)
    return circuit


@pytest.mark.parametrize(
    "options",
    [{"design": "paper"}, {"slots": 1}, {"slots": 2}, {"slots": 1, "stores": (3,)}],
    ids=str,
)
def test_a_pattern_gets_rarer_factories_and_pays_for_each_of_them(options):
    pattern = gm.compile_pattern(arithmetic(6), **{"design": "compact"} | options)
    job, program = Job.of(pattern), program_of(pattern)
    plan, resource = supply_plan(job, LEVEL_3), pattern.resource
    assert plan.idle_layers == 0
    assert plan.uses["CCZ"] == pattern.resources["ccz_gates"]
    assert max(plan.windows.values()) > 1 or options == {"design": "paper"}

    vertices = edges = resource.num_s_vertices + job.catalysts.count("S")
    built = [(Factory(design_of(LEVEL_3, "T")), job.catalysts.count("T"))]
    places = {"CCZ": resource.num_ccz, "T": resource.num_magic_vertices}
    for state, window in plan.windows.items():
        taken = [(use.bus, use.layer // window) for use in uses_of(program)[state]]
        buses = places[state] // resource.layers
        assert len(set(taken)) == len(taken)
        assert {bus for bus, _ in taken} <= set(range(buses))
        copies = buses * math.ceil(resource.layers / window)
        built.append((Factory(design_of(LEVEL_3, state), window), copies))
    assert plan.vertices == vertices + sum(one.num_vertices * copies for one, copies in built)
    assert plan.edges == edges + sum(one.num_edges * copies for one, copies in built)
    assert plan.pi8_states == sum(len(one.injectors) * copies for one, copies in built)


def test_the_idle_layers_of_a_footprint_serve_its_gates():
    circuit = arithmetic(12)
    pattern = gm.compile_pattern(circuit, "compact", slots=1)
    footprint = gm.pattern.footprint_of(circuit, "compact", slots=1)
    assert footprint.t_gates == pattern.footprint.t_gates == 6
    plan = supply_plan(Job.of(footprint), LEVEL_3)
    uses = [(use.layer, s) for s, found in uses_of(program_of(pattern)).items() for use in found]
    idle, free_from = 0, dict.fromkeys(plan.windows, 0)
    for layer, state in sorted(uses):
        idle = max(idle, free_from[state] - layer)
        free_from[state] = ((layer + idle) // plan.windows[state] + 1) * plan.windows[state]
    assert 0 < idle <= plan.idle_layers


def test_a_clifford_circuit_has_no_factory_and_a_bare_resource_has_every_one():
    circuit = gm.Circuit(3)
    circuit.h(0)
    circuit.cx(0, 1)
    for subject in (gm.compile_pattern(circuit), gm.pattern.footprint_of(circuit)):
        assert supply_plan(Job.of(subject), LEVEL_3).vertices == 0
    plan = supply_plan(Job.of(gm.ResourceState(6, 10)), LEVEL_3)
    assert (plan.windows, plan.idle_layers) == ({"CCZ": 1}, 0)
    assert plan.vertices == 20 * Factory(design_of(LEVEL_3, "CCZ")).num_vertices


@pytest.mark.parametrize("design", ["paper", "compact"])
def test_t_gates_come_out_right_with_enough_squeezing_and_not_without(design):
    pattern = gm.compile_pattern(t_squared(), design)
    good, bad = (
        gm.sample(pattern, 48, gm.SimulatedBlocks("passive", db, 1), seed=1) for db in (15, 10)
    )
    assert good.counts == {"00": 48}
    assert len(bad.counts) > 1


@pytest.mark.parametrize(("fault", "ones"), [("x", 0.5), ("z", 1)])
def test_a_fault_in_a_t_state_does_what_it_does_to_the_gate(fault, ones, monkeypatch):
    """An X turns T into its inverse, and a Z adds a Z."""
    trials = []

    def faulty(factory, layer, decoder, injector, shots, rng):
        hit = np.arange(sum(trials), sum(trials) + shots)[None] < 400
        trials.append(shots)
        return StateFaults(hit & (fault == "x"), hit & (fault == "z"))

    monkeypatch.setattr(whole_run, "delivered_faults", faulty)
    pattern = gm.compile_pattern(t_squared(), "compact")
    counts = gm.sample(pattern, 400, gm.SimulatedBlocks("passive", 20, 1), seed=2).counts
    assert 1 - counts.get("00", 0) / 400 == pytest.approx(ones, abs=0.07)


def test_the_command_runs_a_toffoli_and_says_what_it_simulated(tmp_path):
    (path := tmp_path / "toffoli.qasm").write_text(TOFFOLI)
    line = "--protocol passive --level 2 --machine target --simulate-blocks --shots 16 --seed 1"
    result = json.loads(CliRunner().invoke(app, ["run", str(path), *line.split(), "--json"]).stdout)
    assert result["counts"] == {"111": 16}
    assert "on displacements" in result["noise"]["simulated"]
    assert "do not apply" in json.dumps(result)
    assert "takes bank" not in json.dumps(result)


def test_the_noise_is_a_value_and_refuses_what_it_cannot_run():
    noise = gm.SimulatedBlocks("passive,codes=colour", level=2, machine="target")
    assert pickle.loads(pickle.dumps(noise)) == noise
    assert (noise.squeezing_db, noise.level) == (14, 2)
    with pytest.raises(gm.GKPMBQCError, match="level"):
        gm.SimulatedBlocks("passive", 14)
    with pytest.raises(gm.LimitError, match="fewer shots"):
        gm.sample(gm.compile_pattern(arithmetic(6)), 10**6, noise)


@pytest.mark.parametrize("test", ["magic", "ccz", "toffoli"])
def test_a_sweep_of_a_magic_test_falls_with_squeezing(test):
    sweep = gm.threshold_sweep(
        "passive", [10, 13], [1], test=test, shots=200, repeats=2, seed=1, workers=1
    )
    noisy, quiet = (
        point.online.rate for point in sorted(sweep.points, key=lambda p: p.squeezing_db)
    )
    assert noisy > 0.02 > quiet


def test_only_a_t_state_that_a_gate_uses_takes_the_magic_rate():
    for design, used in (("compact", 2), ("paper", 1)):
        pattern = gm.compile_pattern(t_squared(), design)
        resource, catalysts = pattern.resource, len(pattern.catalysts)
        others = resource.num_magic_vertices + resource.num_s_vertices + catalysts - used
        for rates, wrong in (((1, 0), used), ((0, 1), others)):
            noise = gm.LogicalNoise(magic_vertex=rates[0], other_magic_vertex=rates[1])
            assert gm.sample(pattern, 8, noise, seed=1).faults.per_layer.sum() == 8 * wrong
