"""Every picture, as a Matplotlib figure."""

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
