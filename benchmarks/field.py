"""The architectures in `field/` as whole processes, beside Storm on our PRISM export. Names select some of them."""

import json
import resource
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from timing import ARCHDEP, STORM, results_of, timed

LIMIT, STORM_LIMIT, MEMORY = 60, 20, 4 << 30
HEADLINES = ("unavailability", "failure_frequency", "mtff", "unreliability", "cost")


def width(result):
    """Half the interval over the value; for a chance, over the smaller of it and its complement, or 1%."""
    if result["value"] is None:
        return float("inf")
    if "low" not in result:
        return 0.0
    value = result["value"]
    size = max(1 - value, 0.01) if result["metric"] == "unreliability" and value > 0.5 else abs(value)
    return (float(result["high"]) - result["low"]) / 2 / size


def seconds(run):
    return f"{run.seconds:.1f}" if run.seconds < LIMIT else f"over {LIMIT}"


def storm(path, folder):
    if not timed(ARCHDEP, "export", path, "--to", "prism", "-o", folder, limit=LIMIT).finished:
        return "no chain"
    run = timed(sys.executable, "-c", STORM, Path(folder, path.stem + ".sm"), limit=STORM_LIMIT)
    return f"{run.seconds:.1f}" if run.finished else "no answer"


def row(path, folder, commands):
    run = timed(ARCHDEP, "analyze", path, "-f", "json", limit=LIMIT)
    results = results_of(run)
    widths = [width(results[metric]) for metric in HEADLINES if metric in results] or [float("inf")]
    causes = json.loads(run.output).get("causes", {}) if run.finished else {}
    points = max((share.get("high", 0) - share.get("low", 0) for share in causes.get("shares", ())), default=None)
    cells = [path.stem, seconds(run), f"{run.megabytes:.0f}", f"±{widths[0]:.2%}", f"±{max(widths):.2%}"]
    cells.append("none" if points is None else f"±{50 * points:.1f}")
    options = {"diff": ["--variants"], "report": ["-o", Path(folder, "report.html")]}
    for command in commands:
        if command == "storm":
            cells.append(storm(path, folder))
        else:
            cells.append(seconds(timed(ARCHDEP, command, path, *options.get(command, []), limit=LIMIT)))
    return "| " + " | ".join(cells) + " |"


def main(words):
    every = ["check", "diff", "importance", "report", "storm"]
    commands = [word for word in every if word in words] or every * ("analyze" not in words)
    paths = sorted(Path(__file__).with_name("field").glob("*.yaml"))
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    print("| Model | analyze | MB | Unavailability | Widest headline | Causes | " + " | ".join(commands) + " |")
    with TemporaryDirectory() as folder:
        for path in [path for path in paths if path.stem in words] or paths:
            print(row(path, folder, commands), flush=True)


main(sys.argv[1:])
