"""Keeps the JUnit report of an earlier `check` from standing for a run that did not finish."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import pairwise
from pathlib import Path

from archdep.cli.console import error_text
from archdep.errors import UsageError
from archdep.files import present_text, write_atomically


def withdraw_old_report(arguments: Sequence[str]) -> None:
    """Runs before the arguments are parsed, since neither a wrong option nor a killed process reaches a handler."""
    if list(arguments[:1]) != ["check"] or not {"-h", "--help"}.isdisjoint(arguments):
        return
    words = [word for each in arguments for word in (each.split("=", 1) if each.startswith("--junit=") else [each])]
    for option, name in pairwise(words):
        if option == "--junit" and _is_report(Path(name)):
            _write_error(Path(name), "the check did not finish; its standard error says why", ())


@contextmanager
def recording_errors(path: Path | None, files: Sequence[Path]) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        record_error(path, error, files)
        raise


def record_error(path: Path | None, error: BaseException, files: Sequence[Path]) -> None:
    # An invalid model may not have told its includes and parts lists, so no file of unknown kind is replaced.
    if path is not None and (path.suffix.casefold() == ".xml" or _is_report(path) or not os.path.isfile(path)):
        _write_error(path, error_text(error), files)


def _is_report(path: Path) -> bool:
    text = present_text(path).lstrip()
    return text.startswith("<") and "<testsuite" in text


def _write_error(path: Path, message: str, files: Sequence[Path]) -> None:
    from archdep.report.commands.requirements import junit_error

    with suppress(UsageError):  # The error that ended the check is the one to tell.
        write_atomically(path, junit_error(message), inputs=files)
