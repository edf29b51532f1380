"""The command line. Only this package prints or exits."""

import atexit
import gc
import signal
import sys

from archdep.errors import ArchdepError, ModelError


def main() -> None:
    # A run makes few cycles. Looking for them among all that the imports create is a tenth of a small run.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    from archdep.cli.app import app
    from archdep.cli.console import BAD_INPUT, INTERRUPTED, complain, prepare_streams, report

    prepare_streams()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # A cancelled CI job ends as tidily as after Ctrl-C.
    sys.set_int_max_str_digits(0)  # A count of cut sets can have thousands of digits.
    try:
        app(prog_name="archdep")
    except ModelError as error:
        report(error.diagnostics)
        sys.exit(BAD_INPUT)
    except ArchdepError as error:
        complain(f"error: {error}")
        sys.exit(BAD_INPUT)
    except MemoryError:
        complain("error: memory ran out; lower --max-states, or make the model smaller")
        sys.exit(BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
