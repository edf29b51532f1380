"""Seeded damage to valid files of each format."""

import io
import random
import re
import zipfile

from openpyxl import Workbook

import archdep
from tests.support.helpers import EXAMPLES, ROOT

JUNK = [
    *"[]{}()<>,:;=\"'$%#&*!|\\/.-+?@`~\n\t\0\u2028\ufeff\u0663\u00b2",
    *["", "0", "-1", "1e999", "1e-99", "1e99", "9" * 30, ".nan", "1/0", "100%", "0 h", "1..2", "$x"],
    *["null", "[]", "{}", "[[a]]", "{a: b}", "<<", "*a", "&a ", "system", "otherwise"],
    *["'\\0'", '"\\ud800"', '"\\0"', "/*", "//", "</or>", "&#0;"],
]
REUSE = """
parameters: {n: 2, life: 2 * 5 d}
types: {box: {mttf: $life, mttr: 1 h, cost: {running: 1/d, purchase: 3}}}
subsystems:
  rack:
    inputs: [feed]
    parameters: {k: 1}
    components: {u: {type: box, count: $k, needs: [feed]}}
    system: {parallel: [u]}
components:
  feed: {parts: [{name: fuse, rate: 3 FIT, quantity: 2, factors: [2]}], repair_time: {erlang: {stages: 2, mean: 1}}}
  odd: {lifetime: {hyperexponential: [{probability: 1, mean: 9}]}, count: 2}
blocks: {r: {use: rack, with: {feed: feed, k: $n}}, o: {fails_in_order: [odd.1, odd.2]}}
common_causes: [{members: [r.u], beta: 1%}]
occurrence_scale: [1, 2, 3, 4, 5, 6, 7, 8, 9]
system: {series: [r, o]}
"""
GALILEO = """toplevel "T"; "T" or "S" "P" "V"; "S" wsp "a" "b"; "P" pand "c" "d"; "V" 2of3 "c" "e" "f";
"D" pdep=0.3 "c" "a"; "Q" seq "e" "f"; "a" lambda=0.5 dorm=0; "b" lambda=2*1e-1 dorm=0.5;
"c" lambda=1 phases=2; "d" prob=0.1; "e" lambda=1; "f" shape=2 rate=3;"""
OPEN_PSA = """<?xml version="1.0" encoding="UTF-8"?><opsa-mef><define-fault-tree name="t">
<define-gate name="g"><or><atleast min="2"><event name="a"/><basic-event name="b"/><event name="c"/></atleast>
<xor><house-event name="h"/><not><event name="a"/></not></xor></or></define-gate></define-fault-tree>
<define-CCF-group name="x" model="MGL"><members><basic-event name="b"/><basic-event name="c"/></members>
<distribution><float value="0.1"/></distribution><factors><factor level="2"><float value="0.2"/></factor></factors>
</define-CCF-group><model-data><define-house-event name="h"><constant value="true"/></define-house-event>
<define-parameter name="p"><float value="1e-3"/></define-parameter><define-basic-event name="a"><exponential>
<parameter name="p"/><system-mission-time/></exponential></define-basic-event></model-data></opsa-mef>"""
PARTS = (ROOT / "examples" / "controller_parts.csv").read_text(encoding="utf-8")
SAMPLES = {
    "yaml": [REUSE, REUSE, *(re.sub("#.*", "", path.read_text(encoding="utf-8")) for path in EXAMPLES)],
    "dft": [GALILEO],
    "xml": [OPEN_PSA],
    "csv": [PARTS, "Part,λb (FIT),Qty,pi_E (%),Unit\na,1.5,2,50,FIT\nb,2e-3,1,,pcs\n"],
}


def mutated(text, rng):
    tokens = re.findall(r"[\w.%$-]+|\s+|.", text)
    for _ in range(rng.choice([1, 1, 2, 3])):
        place, other = (rng.choice([n for n, token in enumerate(tokens) if token.strip()]) for _ in range(2))
        words = [token for token in tokens if token[:1].isalnum()]
        tokens[place] = rng.choice(
            [rng.choice(JUNK), rng.choice(JUNK), rng.choice(words), tokens[other], tokens[place] + rng.choice(JUNK)]
        )
    return "".join(tokens).encode(errors="replace")


def damaged(kind, seed):
    rng = random.Random(seed)
    if kind != "xlsx":
        return mutated(rng.choice(SAMPLES[kind]), rng)
    book, saved, output = Workbook(), io.BytesIO(), io.BytesIO()
    for row in (("Part", "FIT", "Qty"), ("a", 1.5, 2), ("b", "=1+1", 1))[: rng.choice([2, 3])]:
        book.active.append(row)
    book.active.merge_cells("D1:D2")
    book.save(saved)
    victim = rng.choice(["xl/worksheets/sheet1.xml", "xl/worksheets/sheet1.xml", "xl/workbook.xml"])
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(output, "w") as new:
        for name in old.namelist():
            new.writestr(name, mutated(old.read(name).decode(), rng) if name == victim else old.read(name))
    return output.getvalue()


def outcome(kind, seed, folder):
    """The diagnostics of a damaged file, after solving it if it is still valid."""
    path = folder / f"file.{kind}"
    path.write_bytes(damaged(kind, seed))
    (folder / "controller_parts.csv").write_text(PARTS, encoding="utf-8")
    if kind in ("csv", "xlsx"):
        path = folder / "model.yaml"
        path.write_text(f"components: {{a: {{parts: file.{kind}}}}}\nsystem: a")
    found = archdep.validate(path)
    if all(each.severity != "error" for each in found):
        (result,) = archdep.analyze(path, metrics="unreliability_no_repair", times=1, timeout=0.1).results
        assert result.value is None or 0 <= result.value <= 1
    return found
