"""Remakes the pictures of the manual that need no sweep: python docs/make_pictures.py"""

from contextlib import suppress
from io import BytesIO
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import gkp_mbqc as gm
from gkp_mbqc import drawing
from gkp_mbqc.drawing._style import series_style, style_chart

FIGURES = Path(__file__).parent / "figures"


def vertex_costs() -> Figure:
    """The cheapest vertex of a wide layer with one slot."""
    layer = gm.ResourceState(1400, 1, "compact", slots=1)
    ax = Figure(figsize=(7.2, 4.4), layout="constrained").add_subplot()
    for number, failure in enumerate((1e-6, 1e-12, 1e-18)):
        costs = {}
        for db in (step / 20 for step in range(195, 361)):
            with suppress(gm.GKPMBQCError):  # No level is enough.
                found = gm.estimate(layer, db, failure * layer.num_vertices)
                costs[db] = 10**found.log10_states / layer.num_vertices
        style = series_style(number) | {"markevery": 10}
        ax.step(list(costs), list(costs.values()), where="post", label=f"{failure:g}", **style)
    ax.set(yscale="log", xlabel="Squeezing (dB)", ylabel="GKP states for each vertex")
    ax.legend(title="Failures for each vertex, at most")
    style_chart(ax)
    return ax.figure


def pictures() -> dict[str, Figure]:
    front = gm.Circuit(3)
    front.h(0)
    front.h(1)
    front.ccx(0, 1, 2)

    routed = gm.Circuit(5)
    for qubit in range(5):
        routed.h(qubit)
    routed.ccz(0, 2, 4)
    routed.cx(3, 0)
    routed.t(1)
    routed.ccz(1, 3, 4)

    return {
        "pattern": drawing.plot_pattern(
            gm.compile_pattern(front),
            title="Two Hadamards and a Toffoli gate, as X and Z measurements on one fixed state",
            ax=Figure(figsize=(10.5, 2.6), layout="constrained").add_subplot(),
        ),
        "gadgets": drawing.plot_gadgets(),
        "paths": drawing.plot_paths(gm.compile_pattern(routed, "compact")),
        "wigner": drawing.plot_wigner("0", 10),
        "gate_vertices": drawing.plot_gate_overhead(),
        "loss": drawing.plot_loss_threshold(),
        "vertex_costs": vertex_costs(),
    }


def main() -> None:
    FIGURES.mkdir(exist_ok=True)
    for name, figure in pictures().items():
        image = BytesIO()
        figure.savefig(image, format="png", dpi=130)
        # A palette makes the file a third of the size.
        small = Image.open(image).convert("RGB").quantize(256, Image.Quantize.MEDIANCUT)
        small.save(FIGURES / f"{name}.png", optimize=True)


if __name__ == "__main__":
    main()
