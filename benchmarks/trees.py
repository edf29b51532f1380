"""archdep against Storm on the Galileo files of a folder, and against SCRAM on its Open-PSA files.

Each tool runs as a whole process, one after the other. A peer that runs out of time counts with the limit.
"""

import argparse
import json
import math
import sys
from pathlib import Path
from statistics import geometric_mean
from tempfile import TemporaryDirectory
from xml.etree import ElementTree

from timing import ARCHDEP, Run, best_of, results_of, timed

# Storm at its best: symmetry reduction, and modularisation where it applies, which is not for the MTTF.
STORM = """
import json, sys, stormpy, stormpy.dft as dft
tree = dft.prepare_for_analysis(dft.load_dft_galileo_file(sys.argv[1]))
values = []
for formula, modular in (('Pmin=? [F<=1 "failed"]', True), ('Tmin=? [F "failed"]', False)):
    environment = dft.DftEnvironment()
    environment.model_builder_environment.use_symmetry_reduction = True
    environment.analysis_environment.use_modularisation = modular
    values += dft.analyze_dft(tree, stormpy.parse_properties(formula), environment=environment)
print("\\n" + json.dumps(values))
"""


def galileo(paths: list[Path], limit: float) -> None:
    rows = []
    for path in paths:
        ours = timed(ARCHDEP, "analyze", path, "-t", 1, "-m", "unreliability", "-m", "mtff", "-f", "json", limit=limit)
        storm = timed(sys.executable, "-W", "ignore", "-c", STORM, path, limit=limit)
        values = [float(r["value"]) for r in results_of(ours).values() if r["quality"] == "exact"]
        theirs = json.loads(storm.output.splitlines()[-1]) if storm.finished else values
        same = all(math.isclose(a, b, rel_tol=1e-5) for a, b in zip(values, theirs, strict=False))
        rows.append((ours, storm, len(values) == 2, same))
        print(
            f"{path.name:32} archdep {_seconds(ours)}  Storm {_seconds(storm)}{'' if same else '  DIFFERENT'}",
            flush=True,
        )
    solved, by_storm = sum(row[2] for row in rows), sum(row[1].finished for row in rows)
    print(f"Solved exactly: archdep {solved}, Storm {by_storm} of {len(rows)}")
    print(f"Different values: {sum(not row[3] for row in rows)}")
    print(f"Slowest for archdep: {max(row[0].seconds for row in rows):.2f} s")
    for title, chosen in (
        ("Storm needs over 1 s", [row for row in rows if row[1].seconds > 1]),
        ("Storm needs over 1 s and finishes", [row for row in rows if row[1].seconds > 1 and row[1].finished]),
        ("Storm needs under 1 s", [row for row in rows if row[1].seconds <= 1]),
    ):
        if chosen:
            ratio = geometric_mean(storm.seconds / ours.seconds for ours, storm, *_ in chosen)
            print(f"{title} ({len(chosen)} trees): archdep is {ratio:.2f} times as fast by geometric mean")
    print(f"Storm is faster on {sum(row[1].seconds < row[0].seconds for row in rows)} trees")


def _scram(path: Path, limit: float, *options: object) -> tuple[Run, dict[str, str]]:
    with TemporaryDirectory() as folder:
        report = Path(folder, "report.xml")
        run = best_of(2, "scram", "--bdd", "--probability", "true", *options, "-o", report, path, limit=limit)
        tags = (tag for _, tag in ElementTree.iterparse(report, ["start"])) if run.finished else ()
        return run, next((dict(tag.attrib) for tag in tags if tag.tag == "sum-of-products"), {})


def open_psa(paths: list[Path], limit: float, most_cut_sets: int) -> None:
    """SCRAM always lists cut sets. For the probability alone it is told to stop at those of one event."""
    totals = {"probability": [0.0, 0.0, 0], "with the counts": [0.0, 0.0, 0]}
    for path in paths:
        scram, found = _scram(path, limit, "--limit-order", 1)
        if not scram.finished:
            print(f"{path.name:16} SCRAM does not finish; left out", flush=True)
            continue
        command = (ARCHDEP, "analyze", path, "-m", "unreliability", "-f", "json")
        runs = {"probability": (best_of(2, *command, limit=limit), scram)}
        same = math.isclose(
            results_of(runs["probability"][0])["unreliability"]["value"], float(found["probability"]), rel_tol=1e-5
        )
        counted = best_of(2, *command, "--cut-sets", 1, limit=limit)
        count = json.loads(counted.output)["cut_set_count"] if counted.finished else None
        if count is not None and count <= most_cut_sets:
            listing, found = _scram(path, limit, "--limit-order", 1000)
            runs["with the counts"] = (counted, listing)
            same &= not listing.finished or int(found["products"]) == count
        runs["with the counts"] = runs.pop("with the counts", runs["probability"])
        for task, (ours, theirs) in runs.items():
            totals[task] = [a + b for a, b in zip(totals[task], (ours.seconds, theirs.seconds, 1), strict=True)]
            remark = "" if same else "  DIFFERENT"
            print(f"{path.name:16} {task:30} archdep {_seconds(ours)}  SCRAM {_seconds(theirs)}{remark}", flush=True)
    for task, (ours, theirs, trees) in totals.items():
        print(f"{task} ({trees} trees): archdep {ours:.1f} s, SCRAM {theirs:.1f} s")


def _seconds(run: Run) -> str:
    return f"{run.seconds:6.2f} s" + ("" if run.finished else " (no answer)")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--timeout", type=float, default=10, help="seconds for one tool on one tree")
    parser.add_argument(
        "--most-cut-sets", type=int, default=200_000, help="SCRAM writes out every cut set that it counts"
    )
    options = parser.parse_args()
    if found_trees := sorted(options.folder.glob("*.dft")):
        galileo(found_trees, options.timeout)
    if found_trees := sorted(options.folder.glob("*.xml")):
        open_psa(found_trees, options.timeout, options.most_cut_sets)
