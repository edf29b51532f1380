"""How quickly a file past a limit is refused, and how work grows with the size of a file, under a cap of 4 GB."""

import json
import resource
import tempfile
from pathlib import Path

from models import OVERSIZED, chain_of_blocks
from timing import ARCHDEP, timed


def files_of(size: int) -> dict[str, str]:
    events = "".join(
        f'<define-basic-event name="e{n}"><float value="1e-6"/></define-basic-event>\n' for n in range(size)
    )
    inputs = "".join(f'<basic-event name="e{n}"/>' for n in range(size))
    tree = (
        f'<define-fault-tree name="t"><define-gate name="g"><or>{inputs}</or></define-gate>{events}</define-fault-tree>'
    )
    return {
        "chain.json": json.dumps(chain_of_blocks(size)),
        "chain.dft": "toplevel g0;\n"
        + "".join(f"g{n} or e{n} g{n + 1}; e{n} lambda=1e-9;\n" for n in range(size))
        + f"g{size} lambda=1e-9;",
        "wide.xml": f"<opsa-mef>{tree}</opsa-mef>",
        "parts.csv": "Part;FIT;Quantity\n" + "".join(f"p{n};0,{n + 1};2\n" for n in range(size)),
        "parts.yaml": "components: {board: {parts: parts.csv}}\nsystem: board",
    }


resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2)
with tempfile.TemporaryDirectory() as folder:
    for name, (text, _) in OVERSIZED.items():
        Path(folder, name).write_text(text())
        print(f"refusing {name}: {timed(ARCHDEP, 'analyze', Path(folder, name))}")
    for size in (1000, 10_000):
        for name, text in files_of(size).items():
            Path(folder, name).write_text(text)
            if not name.endswith(".csv"):
                run = timed(ARCHDEP, "analyze", Path(folder, name), "--metric", "unreliability")
                print(f"{name} of {size:,}: {run if run.finished else 'failed'}")
        units = {f"c{n}": {"mttf": 1e7 + 1000 * n, "mttr": 2} for n in range(size)}
        Path(folder, "series.json").write_text(json.dumps({"components": units, "system": {"series": list(units)}}))
        for command in ("analyze", "importance", "fmea"):
            run = timed(ARCHDEP, command, Path(folder, "series.json"))
            print(f"{command} of {size:,} different units: {run if run.finished else 'failed'}")
