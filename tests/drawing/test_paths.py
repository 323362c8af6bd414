import numpy as np
import pytest

import gkp_mbqc as gm
from gkp_mbqc.drawing import plot_paths, plot_routing
from gkp_mbqc.pattern.program import program_of
from tests.drawing.support import mixed_circuit, note, texts, wide_pattern
from tests.reference import circuit_of


def paths(figure):
    lines = [line for line in figure.axes[0].lines if (line.get_gid() or "").startswith("path")]
    return {int(line.get_gid().split()[1]): line for line in lines}


def qubit_at(figure, x, y):
    (qubit,) = (q for q, path in paths(figure).items() if np.interp(x, *path.get_data()) == y)
    return qubit


@pytest.mark.parametrize("network", ["odd_even", "bitonic", "pairwise", "waksman"])
def test_each_path_runs_from_its_wire_to_its_target(network):
    targets = np.random.default_rng(1).permutation(9)
    drawn = paths(plot_routing(targets, network, qubits=[8, 2]))
    ends = {qubit: (-line.get_ydata()[[0, -1]]).tolist() for qubit, line in drawn.items()}
    assert ends == {qubit: [qubit, target] for qubit, target in enumerate(targets)}
    assert all(np.diff(line.get_xdata()).min() > -1e-9 for line in drawn.values())
    shapes = {q: line.get_marker() for q, line in drawn.items() if line.get_marker() != "None"}
    assert shapes == {8: "o", 2: "s"}


@pytest.mark.parametrize("design", ["paper", "compact"])
def test_paths_pass_where_the_controller_holds_the_qubits(design):
    pattern = gm.compile_pattern(mixed_circuit(), design)
    holders = program_of(pattern).holders
    for qubit, line in paths(plot_paths(pattern, first_layer=2, layers=3)).items():
        wires = -line.get_ydata()[line.get_markevery()]
        assert wires.tolist() == [
            holders[layer].tolist().index(qubit)
            for layer in range(2, min(6, pattern.resource.layers + 1))
        ]


def test_paths_through_stores_meet_at_their_gates_and_fan_outs():
    text = "h 0; cz 0 7; cz 0 1; cz 0 2; cz 0 3; cz 0 4; cz 0 5; ccz 6 2 7"
    pattern = gm.compile_pattern(circuit_of(8, text), "compact", slots=1, stores="6:4,fan-out:4")
    figure = plot_paths(pattern, layers=4)
    labels = figure.findobj(lambda artist: artist.get_gid() == "gate")
    at_ccz = [label.get_position() for label in labels if "CCZ" in label.get_text()]
    assert {qubit_at(figure, *point) for point in at_ccz} == {2, 6, 7}
    (fan_out,) = figure.findobj(lambda artist: artist.get_gid() == "fan-out")
    assert {qubit_at(figure, *point) for point in fan_out.get_xydata()} == {0, 1, 2, 3, 4, 5, 7}


def test_a_gate_sits_on_the_paths_of_its_qubits():
    figure = plot_paths(gm.compile_pattern(mixed_circuit(), "compact"), layers=9)
    met = {}
    for label in figure.findobj(lambda artist: artist.get_gid() == "gate"):
        qubit = qubit_at(figure, *label.get_position())
        met.setdefault(qubit, []).extend(label.get_text().split())
    assert met == {0: ["H", "T", "CCZ", "cut"], 1: ["H?"], 2: ["CCZ"], 4: ["CCZ"]}


def test_a_wide_pattern_shows_a_few_paths_and_says_so():
    pattern = wide_pattern()
    figure = plot_paths(pattern, [99], first_layer=1, layers=1)
    (line,) = paths(figure).values()
    # It starts on the last wire, and its gate is at the first gadget.
    place = program_of(pattern).holders[2].tolist().index(99)
    assert line.get_ydata()[-1] / line.get_ydata()[0] == pytest.approx(place / 99)
    assert "1 path shown, of 100" in note(figure)
    assert not texts(figure, "gate")


@pytest.mark.parametrize(
    ("targets", "qubits", "cause"),
    [
        ([0, 2], None, "each of 0 to 1 once"),
        ([1.0, 0.0], None, "each of 0 to 1 once"),
        ([], None, "1 or more"),
        ([1, 0], [2], "0 to 1"),
        (range(9), range(10**12), "1 to 7 qubits"),
    ],
)
def test_bad_arguments_are_explained(targets, qubits, cause):
    with pytest.raises(gm.GKPMBQCError, match=cause):
        plot_routing(targets, qubits=qubits)
