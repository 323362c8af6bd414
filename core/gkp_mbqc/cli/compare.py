"""gkp-mbqc compare"""

from __future__ import annotations

import csv
import inspect
import io
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gkp_mbqc._files import atomic_writer
from gkp_mbqc.cli import _options
from gkp_mbqc.cli._output import check_not_input, check_picture, json_text, progress
from gkp_mbqc.cli._suffixes import output_suffix
from gkp_mbqc.cli.estimate import arguments_of, estimate, print_result, workload_of

if TYPE_CHECKING:
    from gkp_mbqc.studies import Comparison

_FOR_ONE_ARCHITECTURE = ("magic_ratio", "loss_budget", "sensitivity")


def compare(
    context: typer.Context,
    protocol: Annotated[
        list[str] | None, _options.name("Keep this row. Repeat it for more.", show_default="all")
    ] = None,
    level: Annotated[
        int | None,
        _options.count("Fix the level. It fixes no distance.", show_default="the cheapest"),
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(help="Save a picture of the cheapest over squeezing and detector loss."),
    ] = None,
    out: Annotated[Path | None, typer.Option(help="Also save the rows, as .csv or .json.")] = None,
    **_of_estimate: Any,
) -> None:
    """Bill one circuit or algorithm on one machine, with a row for each architecture."""
    from gkp_mbqc.pattern import Pattern
    from gkp_mbqc.pattern.options import OPTION_NAMES
    from gkp_mbqc.studies.estimation._entries import requests_for
    from gkp_mbqc.studies.estimation.comparison import comparison_for

    flags = context.params
    for option, path in (("--plot", plot), ("--out", out)):
        check_not_input(option, path, flags["file"], flags["calibration"], flags["machine"])
    suffix = None if out is None else output_suffix("--out", out, ".csv", ".json")
    check_picture(plot)
    arguments = arguments_of(flags) | {"protocol": protocol or None}
    requests, given = requests_for(arguments), workload_of(flags)
    if isinstance(given, Pattern):  # It has been checked against the flags.
        arguments |= dict.fromkeys(OPTION_NAMES)
    with progress("Comparing") as report:
        result = comparison_for(given, arguments, requests, report)
    print_result(result, flags)
    if out is not None:
        text = _csv_text(result) if suffix == ".csv" else json_text(result.to_dict())
        with atomic_writer(out) as file:
            file.write(text.encode())
    if plot is not None:
        from gkp_mbqc.drawing import plot_comparison, save_figure

        with progress("Comparing at each squeezing and loss") as report:
            save_figure(plot_comparison(result.map(progress=report)), plot)


def _csv_text(result: Comparison) -> str:
    rows, text = [row.figures() for row in result.rows], io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def _with_options_of_estimate() -> inspect.Signature:
    """Typer reads a command's options from its signature. Those named above replace estimate's."""
    shared = dict(inspect.signature(estimate, eval_str=True).parameters)
    own = dict(inspect.signature(compare, eval_str=True).parameters)
    dropped = (*_FOR_ONE_ARCHITECTURE, "_of_estimate")
    return inspect.Signature([one for name, one in (shared | own).items() if name not in dropped])


compare.__signature__ = _with_options_of_estimate()  # type: ignore[attr-defined]
