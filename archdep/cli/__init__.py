"""The command line. Only this package prints or exits."""

import atexit
import gc
import signal
import sys
from collections.abc import Sequence

from archdep.errors import ArchdepError, ModelError, UnsolvedError


def main() -> None:
    # A run makes few cycles. Looking for them among all that the imports create is a tenth of a small run.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # A cancelled CI job ends as tidily as after Ctrl-C.
    sys.set_int_max_str_digits(0)  # A count of cut sets can have thousands of digits.
    try:
        sys.exit(exit_status(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)


def exit_status(arguments: Sequence[str]) -> int:
    """Run one command."""
    from archdep.cli.app import app
    from archdep.cli.console import BAD_INPUT, complain, prepare_streams, report

    prepare_streams()
    try:
        app(arguments, prog_name="archdep")
    except SystemExit as done:
        return int(done.code or 0)
    except ModelError as error:
        report(error.diagnostics)
    except UnsolvedError as error:
        from archdep.analysis.engine.results import reason_of

        complain(f"error: {reason_of(error)}")
    except ArchdepError as error:
        complain(f"error: {error}")
    except MemoryError:
        complain("error: memory ran out; lower --max-states, or make the model smaller")
    return BAD_INPUT
