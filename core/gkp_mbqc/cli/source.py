"""gkp-mbqc source"""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from gkp_mbqc.cli import _options
from gkp_mbqc.cli._output import JsonOption, check_not_input, check_picture, print_json, tell
from gkp_mbqc.cli._suffixes import output_suffix


def source(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="A CSV, .npy or .npz file, with the columns q and p, or phase and value.",
        ),
    ],
    hbar: Annotated[float, _options.real("Twice the vacuum's variance, in the file's units.")] = 1,
    qunaught: Annotated[
        bool, typer.Option("--qunaught", help="The state is a qunaught, and no state of the qubit.")
    ] = False,
    detector_loss: Annotated[
        str | None,
        typer.Option(
            metavar="LOSS",
            help="Take off the noise of the detector that measured the values, as in 3%.",
        ),
    ] = None,
    trust_lattice: Annotated[
        bool,
        typer.Option(
            "--trust-lattice",
            help="Take the stated spacing unchecked, for a state with too few peaks to show it.",
        ),
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(help="Put the source into this machine file. All else in it stays."),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(help="Draw the values and the fitted comb: .png, .svg or .pdf.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Find the squeezing of a laboratory's GKP states from their homodyne values."""
    from gkp_mbqc.machine.laboratory import fit_homodyne

    check_not_input("--out", out, file)
    check_not_input("--plot", plot, file)
    if out is not None:
        output_suffix("--out", out, ".toml")
    check_picture(plot)
    fit = fit_homodyne(
        file, hbar=hbar, qunaught=qunaught, detector_loss=detector_loss, trust_lattice=trust_lattice
    )
    if as_json:
        print_json(fit.to_dict())
    else:
        print(fit)
    if plot is not None:
        from gkp_mbqc.drawing import plot_source, save_figure

        save_figure(plot_source(fit), plot)
    if out is not None:
        fit.write(out)
        tell(f"Wrote the source to {out}. For a bill, give gkp-mbqc estimate --machine {out}.")
