import re
import shutil

import pytest
from playwright.sync_api import sync_playwright

import archdep
from archdep.report.plots.charts import says_something
from tests.support.helpers import EXAMPLES, ROOT, run

SECTIONS = [
    "Causes",
    "Cut sets",
    "Overview",
    "Over time",
    "Sensitivity",
    "Inputs",
    "Assumptions",
    "Cross-check",
    "Method and quality",
    "Appendix",
    "Record",
]


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_every_example_gets_a_report(path):
    html = archdep.write_report(path, effort=0.05)
    assert [title for title in re.findall("<h2>(.*)</h2>", html) if title in SECTIONS] == SECTIONS
    assert "DISAGREE" not in html
    assert archdep.load(path).fingerprint in html


def test_the_same_input_gives_the_same_bytes_even_with_a_simulation(write, tmp_path):
    text = "components: {a: {lifetime: {weibull: {shape: 2, scale: 90}}, mttr: 9, count: 2, dormancy: 0}}\n"
    text += "system: {standby: [a]}\nmission_time: 200"
    for folder, seed in (("one", "1"), ("other", "2")):
        assert (
            run(
                "report",
                write(text, f"{folder}/m.yaml"),
                "--effort",
                "0.05",
                cwd=tmp_path / folder,
                env={"PYTHONHASHSEED": seed},
            ).returncode
            == 0
        )
    page = (tmp_path / "one" / "m.html").read_bytes()
    assert b"99% interval" in page
    assert page == (tmp_path / "other" / "m.html").read_bytes()


def test_a_large_model_leads_with_the_findings_of_analyze_and_folds_the_rest():
    model = {
        "types": {"disk": {"mttf": 1000, "mttr": 10}},
        "components": {f"d{n}": {"type": "disk"} for n in range(30)},
        "system": {"series": [{"parallel": [f"d{n}", f"d{n + 1}"]} for n in range(0, 30, 2)]},
        "requirements": ["availability >= 99.9%"],
        "variants": {"quick": {"types": {"disk": {"mttr": 1}}}},
    }
    html = archdep.write_report(model, effort=0.05)
    unfolded, count = html, 1
    while count:
        unfolded, count = re.subn(r"(?s)<details>(?:(?!<details).)*?</details>", "", unfolded)
    assert "1 of 1 requirement is not met" in unfolded
    assert "Minimal cut sets by downtime" in unfolded
    assert unfolded.count(f"{100 * (1 - (10 / 1010) ** 2) ** 15:.3f}%") == 3  # Headline, requirement, base design.
    assert re.findall("<svg.*\n<title>(.*)</title>", unfolded) == ["Block diagram: system"]
    assert '<th scope="row">disk</th><td>30</td>' in unfolded
    assert ('<th scope="row">d29</th>' in unfolded, '<th scope="row">d29</th>' in html) == (False, True)


@pytest.mark.parametrize(
    ("bands", "is_plotted"),
    [
        ([(0.0, 1.0), (0.0, 1.0)], False),
        ([(0.999, 1.0), (0.99, 1.0)], False),
        ([(0.99693, 0.99694), (0.99689, 0.99694)], False),
        ([(0.9, 0.91), (0.0, 0.02)], True),
        ([(1 - 2e-9, 1 - 1.9e-9), (1 - 4e-9, 1 - 3.8e-9)], True),
    ],
)
def test_a_band_that_says_nothing_is_not_plotted(bands, is_plotted):
    results = [
        archdep.Result(metric="reliability", time=t, value=low, low=low, high=high, quality="bounds", method="ctmc")
        for t, (low, high) in enumerate(bands)
    ]
    assert says_something(results) == is_plotted


def test_a_fault_tree_file_gets_a_report(write):
    html = archdep.write_report(
        write('toplevel "T";\n"T" pand "A" "B";\n"A" lambda=1e-4;\n"B" lambda=1e-4;\n', "t.dft"), effort=0.05
    )
    assert "Fault tree: T" in html
    assert "17.03%" in html  # Both fail within a year, in one order of two.


@pytest.mark.skipif(shutil.which("chromium") is None, reason="Chromium is not installed; CI installs it")
def test_chromium_shows_it_offline_on_a_desk_and_on_a_phone(tmp_path):
    path = tmp_path / "report.html"
    archdep.write_report(archdep.load(ROOT / "examples" / "reactor.yaml", {"supply.mttr": "9 d"}), path, effort=0.05)
    requests, complaints = [], []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--host-resolver-rules=MAP * ~NOTFOUND"]
        )
        page = browser.new_page()
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", complaints.append)
        page.goto(path.as_uri(), wait_until="networkidle")
        assert "2 of 2 requirements are not met" in page.inner_text("#verdict")
        for width in (1200, 360):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.locator("svg:visible title", has_text="Petri net").count() == 0
        page.click("summary:text('The model as a Petri net')")
        assert page.locator("svg:visible title", has_text="Petri net").count() == 1
        page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        clipped = """[...document.querySelectorAll("svg text")].filter(text => {
            const own = text.getBoundingClientRect(), frame = text.ownerSVGElement.getBoundingClientRect();
            return own.left < frame.left - 1 || own.right > frame.right + 1 || own.bottom > frame.bottom + 1;
        }).map(text => text.textContent)"""
        assert page.evaluate(clipped) == []
        browser.close()
    assert (requests, complaints) == ([path.as_uri()], [])
