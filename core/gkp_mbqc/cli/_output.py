"""Results go to standard output; progress and warnings go to standard error."""

from __future__ import annotations

import json
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated

import typer

from gkp_mbqc.errors import GKPMBQCError

INTERRUPTED = 130
"""The exit status after Ctrl-C."""
_LOG_SECONDS = 30

JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]


def check_not_input(option: str, target: Path | str | None, *inputs: Path | str | None) -> None:
    """Refuse to write over a file that the command reads."""
    if target is None or not os.path.exists(target):
        return
    for file in inputs:
        if file is not None and os.path.exists(file) and os.path.samefile(file, target):
            raise GKPMBQCError(f"{option} would overwrite the input {file}. Choose another name.")


def check_picture(path: Path | str | None) -> None:
    """Refuse a picture's name or folder before the work. Matplotlib loads only if there is one."""
    if path is not None:
        from gkp_mbqc.drawing._style import picture_format

        picture_format(path)


def json_text(value: object) -> str:
    return json.dumps(value, indent=2, allow_nan=False) + "\n"


def print_json(value: object) -> None:
    print(json_text(value), end="")


def print_table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print cells as plain text, never as markup, and never cut to the terminal's width."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, column in enumerate(columns):
        table.add_column(column, justify="right" if index else "left")
    for row in rows:
        table.add_row(*(f"{cell:,}" if type(cell) is int else str(cell) for cell in row))
    Console(width=1 << 20, markup=False, emoji=False, highlight=False).print(table)


def tell(message: str) -> None:
    """Print on standard error. A log that is full or closed must not stop the work."""
    if sys.stderr is not None:
        with suppress(OSError):
            print(message, file=sys.stderr, flush=True)


def warn(message: str) -> None:
    tell(f"Warning: {message}")


@contextmanager
def progress(description: str) -> Iterator[Callable[[float, float], None]]:
    """Yields a function of (done, total). It draws a bar, or in a log a line now and then."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    if console.is_terminal:
        with Progress(console=console, transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(description, total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
        return
    last_line = time.monotonic()

    def log(done: float, total: float) -> None:
        nonlocal last_line
        if time.monotonic() - last_line > _LOG_SECONDS:
            last_line = time.monotonic()
            tell(f"{description}: {done / total:.0%} done")

    yield log
