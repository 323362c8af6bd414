from pathlib import Path

import pytest
from matplotlib.text import Text

import gkp_mbqc as gm
from gkp_mbqc.drawing import _style
from tests.cli.support import TOFFOLI

SWEEP = Path(__file__).parents[1] / "studies" / "sweeps" / "data" / "sweep-v1.csv"


@pytest.fixture
def command(command, monkeypatch, tmp_path):
    """Run the command beside a saved pattern and a sweep. Returns its exit status and errors."""
    monkeypatch.chdir(tmp_path)
    circuit = gm.Circuit(4)
    circuit.ccx(3, 0, 1)
    gm.compile_pattern(circuit).save("saved.json")
    Path("sweep.CSV").write_bytes(SWEEP.read_bytes())

    def call(arguments):
        code, _, errors = command("draw", *arguments.split())
        return code, errors

    return call


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_each_format_is_written(command, suffix, start):
    assert command(f"saved.json --out a.{suffix} --title $^$") == (0, "")
    assert Path(f"a.{suffix}").read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("toffoli.qasm --design compact", "compact design"),
        ("saved.json --window 1:2", "Layers 1 to 2 shown"),
        ("saved.json --kind resource --window 2", "Layer 2 shown"),
        ("saved.json --kind paths --qubits 3,0", "Paths through 4 wires"),
        ("--kind vertex-colors --wires 4 --layers 1", "Vertex colours on 4 wires and 1 layer"),
        ("--kind edge_colors --wires 3 --layers 9 --network waksman", "waksman network"),
        ("--kind resource --wires 3 --layers 9 --design compact --phases --window 8", "Layer 8 "),
        ("saved.json --kind estimate --squeezing 12 --failure 0.1", "(0.1 allowed)"),
        ("--kind estimate --wires 9 --layers 9 --level 0 --squeezing 11 --title x", "NOT MET"),
        ("--kind gate-overhead --wires 100", "one gate at a time"),
        ("--kind gadget", "Comparator"),
        ("--kind gadget --gadget three-wire --mode h0,cz01", "H(0), CZ(0, 1)"),
        ("--kind routing --targets 2,0,1 --network bitonic", "bitonic network on 3 wires"),
        ("--kind wigner --state pi/8 --squeezing 8", "at 8 dB"),
        ("--kind homodyne --quadrature p --shots 50 --margin 0 --seed 0", "50 outcomes"),
        ("--kind optics --degree 3 --protocol passive,codes=17", "degree 3 at level 1"),
        ("--kind overhead --wires 100", "square-lattice"),
        ("--kind loss --loss detector=2%", "loss of detector 2%"),
        ("sweep.CSV sweep.CSV", "Online failure rate"),
        ("sweep.CSV --postselected", "Post-selected failure rate"),
    ],
)
def test_each_kind_draws_what_was_asked_for(command, monkeypatch, arguments, words):
    Path("toffoli.qasm").write_bytes(TOFFOLI.read_bytes())
    saved = []
    monkeypatch.setattr(_style, "save_figure", lambda figure, _: saved.append(figure))
    assert command(f"{arguments} --out a.png")[0] == 0
    written = [text.get_text() for text in saved[0].findobj(Text)]
    assert words in " ".join(" ".join(written).split())


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "choose a --kind"),
        ("--kind pie", "Choose one of: pattern"),
        ("--kind paths", "needs a FILE"),
        ("--kind routing", "needs --targets"),
        ("--kind gadget --mode ccz", "needs --gadget"),
        ("--kind threshold", "Name a file"),
        ("--kind resource", "either a FILE"),
        ("saved.json --kind resource --wires 3", "either a FILE"),
        ("saved.json --kind wigner", "takes no FILE"),
        ("saved.json saved.json", "takes one FILE"),
        ("saved.json --squeezing 9", "--squeezing does nothing"),
        ("saved.json --window 2:1", "lower first"),
        ("saved.json --window 7", "no layer 7"),
        ("saved.json --kind paths --qubits a", "Cannot read 'a' in --qubits"),
        ("sweep.CSV --kind tradeoff --failure 1e-30", "both sides"),
        ("missing.qasm", "Cannot read missing.qasm"),
        ("missing.qasm --out a.jpg", ".png"),
    ],
)
def test_a_mistake_is_explained_and_writes_nothing(command, arguments, cause):
    status, errors = command(f"--out a.png {arguments}")
    assert status == 1
    assert cause in errors
    assert not list(Path().glob("a.*"))


def test_the_input_is_never_overwritten(command):
    Path("saved.json").rename("saved.svg")
    assert "would overwrite" in command("saved.svg --out ./saved.svg")[1]
    assert gm.Pattern.load("saved.svg").qubits == 4
