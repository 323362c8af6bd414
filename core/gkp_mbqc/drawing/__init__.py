"""Every picture, as a Matplotlib figure.

A figure shows itself in a notebook, and `save_figure` writes it as PNG, SVG or PDF. Most functions
take `title=`, and `ax=` to draw on your own axes.

The line under the title says what a picture of a large input leaves out.

- Of many layers, it has the first few. `first_layer=` and `layers=` choose others.
- Past 16 wires, or with a long network, it has the gates of the first six wires, and each network
  as a box.
- Past 64 wires, it has only the paths that are picked out, which are at most seven.
- Past 100,000 vertices in a layer, it has no colouring.
"""

from gkp_mbqc.drawing._style import save_figure
from gkp_mbqc.drawing.comparisons import plot_comparison
from gkp_mbqc.drawing.estimates import plot_estimate
from gkp_mbqc.drawing.frontier import plot_frontier
from gkp_mbqc.drawing.gadgets import plot_gadget, plot_gadgets
from gkp_mbqc.drawing.losses import plot_loss_threshold
from gkp_mbqc.drawing.optics import plot_optics
from gkp_mbqc.drawing.overheads import plot_gate_overhead, plot_overhead
from gkp_mbqc.drawing.paths import plot_paths, plot_routing
from gkp_mbqc.drawing.resources import plot_pattern, plot_resource
from gkp_mbqc.drawing.sensitivities import plot_sensitivity
from gkp_mbqc.drawing.sources import plot_source
from gkp_mbqc.drawing.states import plot_homodyne, plot_outcomes, plot_wigner
from gkp_mbqc.drawing.thresholds import plot_threshold, plot_tradeoff

__all__ = [
    "plot_comparison",
    "plot_estimate",
    "plot_frontier",
    "plot_gadget",
    "plot_gadgets",
    "plot_gate_overhead",
    "plot_homodyne",
    "plot_loss_threshold",
    "plot_optics",
    "plot_outcomes",
    "plot_overhead",
    "plot_paths",
    "plot_pattern",
    "plot_resource",
    "plot_routing",
    "plot_sensitivity",
    "plot_source",
    "plot_threshold",
    "plot_tradeoff",
    "plot_wigner",
    "save_figure",
]
