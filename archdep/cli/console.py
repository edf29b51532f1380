"""Results go to standard output; warnings and progress to standard error."""

import io
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import archdep
from archdep.cli.options import Format, parameters_of
from archdep.errors import Diagnostic, UsageError
from archdep.files import write_atomically
from archdep.report.document import Cell, Part, as_csv, as_json, as_markdown, as_text, printable

if TYPE_CHECKING:
    from archdep.analysis.model import Model

NOT_SHOWN, BAD_INPUT, NOT_COMPUTED, INTERRUPTED = 1, 2, 3, 130

_SUFFIXES = {".csv": Format.CSV, ".json": Format.JSON, ".md": Format.MARKDOWN}

_QUIET_SECONDS = 1.0


def prepare_streams() -> None:
    """A terminal that is not UTF-8 gets escapes for what it cannot show."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def say(text: str) -> None:
    try:
        sys.stdout.write(text)
        sys.stdout.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python would try again on leaving.
        if not isinstance(error, BrokenPipeError):  # A reader that has seen enough changes no exit status.
            raise UsageError(f"cannot write the output: {error.strerror}") from None


def say_written(path: Path) -> None:
    say(printable(f"Wrote {path}") + "\n")


def complain(*lines: str) -> None:
    print(*map(printable, lines), sep="\n", file=sys.stderr)


def report(diagnostics: Iterable[Diagnostic]) -> None:
    for found in diagnostics:
        complain(f"{found.position}: {found.severity}[{found.code}]: {found.message}", f"  hint: {found.hint}")


def load(file: Path, settings: list[str] | None, variant: str | None) -> "Model":
    model = archdep.load(file, parameters_of(settings), variant)
    report(model.warnings)
    return model


def emit(
    format_: Format,
    document: Callable[[], Sequence[Part]],
    rows: Callable[[], Sequence[Sequence[Cell]]],
    data: Callable[[], object],
    output: Path | None = None,
) -> None:
    if output is not None and format_ is Format.TABLE:
        format_ = _SUFFIXES.get(output.suffix.casefold(), format_)
    if format_ is Format.JSON:
        text = as_json(data())
    elif format_ is Format.CSV:
        text = as_csv(rows())
    else:
        text = (as_markdown if format_ is Format.MARKDOWN else as_text)(document())
    if output is None:
        say(text)
    else:
        write_atomically(output, text)
        say_written(output)


@contextmanager
def progress_line() -> Iterator[Callable[[str], None] | None]:
    """Shows what long work is doing, on a terminal only, and clears the line afterwards."""
    if not sys.stderr.isatty():
        yield None
        return
    due, width = time.monotonic() + _QUIET_SECONDS, 0

    def show(doing: str) -> None:
        nonlocal due, width
        if time.monotonic() > due:
            line = printable(doing)[:76] + "..."
            print("\r" + line.ljust(width), end="", file=sys.stderr, flush=True)
            due, width = time.monotonic() + 0.2, len(line)

    try:
        yield show
    finally:
        if width:
            print("\r" + " " * width + "\r", end="", file=sys.stderr, flush=True)
