"""The entry point. Commands import what they need when they run, so that --help is instant."""

from __future__ import annotations

import io
import os
import sys
import warnings
from typing import Annotated, NoReturn, TextIO

import typer

from gkp_mbqc import __version__
from gkp_mbqc.cli._options import join_units
from gkp_mbqc.cli._output import tell, warn
from gkp_mbqc.cli.blocks import blocks
from gkp_mbqc.cli.calibrate import calibrate
from gkp_mbqc.cli.compare import compare
from gkp_mbqc.cli.compile import compile_file
from gkp_mbqc.cli.draw import draw
from gkp_mbqc.cli.estimate import estimate
from gkp_mbqc.cli.export import export
from gkp_mbqc.cli.run import run
from gkp_mbqc.cli.source import source
from gkp_mbqc.cli.threshold import threshold
from gkp_mbqc.errors import GKPMBQCError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(run)
app.command("compile")(compile_file)
app.command()(estimate)
app.command()(compare)
app.command()(source)
app.command()(blocks)
app.command()(threshold)
app.command()(export)
app.command()(calibrate)
app.command()(draw)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"gkp-mbqc {__version__}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Run and cost quantum circuits as measurements on a fixed state of GKP qubits."""


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # For a name that its encoding lacks.
    try:
        _run_command()
    except GKPMBQCError as error:
        _fail(str(error))
    except MemoryError:
        _fail("Out of memory. Use a smaller input, or free some memory.")
    except BrokenPipeError:
        sys.exit(1)  # The reader has had enough, as with `| head`.
    except OSError as error:
        if error.filename is not None or error.strerror is None:
            _fail(f"{error}. Mend that, and run the command again.")
        _fail(f"Cannot write the output: {error.strerror}. Free some space, or send it elsewhere.")
    finally:
        _drop_unwritten(sys.stdout)
        _drop_unwritten(sys.stderr)


def _run_command() -> None:
    if sys.stdout is None:
        raise GKPMBQCError(f"Standard output is closed. To discard it, send it to {os.devnull}.")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: warn(str(message))
            app(join_units(sys.argv[1:]))
    finally:
        sys.stdout.flush()  # Short output meets a full disk only here.


def _fail(message: str) -> NoReturn:
    tell(f"Error: {message}")
    sys.exit(1)


def _drop_unwritten(stream: TextIO | None) -> None:
    """Python would try again as it exits, and print a traceback."""
    if stream is not None:
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
