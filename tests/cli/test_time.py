"""Timeouts, Ctrl-C and the terminal. Time is made to run out by the test, and nothing measures how long a run takes."""

import csv
import io
import json
import re
import signal
import subprocess
import sys
import threading
from contextlib import redirect_stderr, redirect_stdout

import pytest

import archdep
from archdep.cli import exit_status, live, watch
from archdep.errors import OutOfTimeError
from archdep.report.text import numbers
from archdep.report.text.result_tables import notes_of
from archdep.solvers.abandoning import within_deadline
from archdep.solvers.budget import Budget, Clock, Deadline
from tests.support.helpers import ROOT, near, run

MODEL = """
    components:
      a: {mttf: 100, mttr: 1, count: 2, cost: {purchase: 10}}
      b: {mttf: 400, mttr: 2}
    crews: {ops: {serves: [a]}}
    blocks:
      pair: {parallel: [a]}
      whole: {series: [pair, b]}
    system: whole
    requirements:
      - {require: availability >= 90%, of: pair}
      - {require: availability >= 90%, of: whole}
      - mtff >= 1
    variants: {slow: {components: {b: {mttr: 4}}}}
"""
PAIR_UP = 1.02 / (1.02 + 2e-4)  # A birth and death chain with one technician.


@pytest.fixture
def at_step(monkeypatch):
    """Act on the command's deadline, from inside its work, when it announces a step with these words."""

    def arrange(words, act):
        from archdep.solvers.observing import Observer

        def noting(self, name, value):
            object.__setattr__(self, name, value)
            if name == "step" and words in value and threading.current_thread() is not threading.main_thread():
                act(Clock().command)

        monkeypatch.setattr(Observer, "__setattr__", noting)

    monkeypatch.setattr(watch, "_GRACE_SECONDS", 60)
    return arrange


@pytest.fixture(autouse=True)
def ctrl_c_is_heeded():
    """A test run that a shell started in the background ignores it."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def expire(deadline):
    deadline.at = 0.0


def ctrl_c(deadline):
    if not deadline.is_stopped:
        signal.raise_signal(signal.SIGINT)
    while not deadline.is_stopped:
        threading.Event().wait(0.005)


def test_analyze_shows_the_blocks_that_requirements_name(write):
    path = write(MODEL)
    pair, whole = json.loads(run("analyze", path, "-f", "json").stdout)["required_blocks"]
    assert (pair["of"], pair["quality"], pair["value"]) == ("pair", "exact", near(PAIR_UP))
    assert (whole["of"], whole["value"]) == ("whole", near(PAIR_UP * 400 / 402))
    assert re.search(r"pair +Availability +99\.9804% +availability >= 90%: holds", run("analyze", path).stdout)


def test_ctrl_c_prints_what_is_known_in_each_format(write, at_step):
    at_step("mean time to first failure", ctrl_c)
    done = {name: run("analyze", write(MODEL), "-f", name) for name in ("json", "csv", "table", "markdown")}
    assert {each.returncode for each in done.values()} == {130}
    found = json.loads(done["json"].stdout)
    results = {result["metric"]: result for result in found["results"]}
    assert found["interrupted"] is True
    assert results["availability"]["value"] == near(PAIR_UP * 400 / 402)
    assert (results["mtff"]["value"], results["mtff"]["note"]) == (None, "interrupted")
    assert {row["interrupted"] for row in csv.DictReader(io.StringIO(done["csv"].stdout))} == {"yes"}
    assert all("Interrupted" in done[name].stdout for name in ("table", "markdown"))


@pytest.mark.parametrize(
    ("command", "step"), [("diff --variants", "solving slow"), ("compare", "'gspn'"), ("sweep --variants", "1 of 2")]
)
def test_other_commands_keep_their_results_after_ctrl_c(write, at_step, command, step):
    at_step(step, ctrl_c)
    done = run(*command.split(), write(MODEL), "-m", "availability", "-f", "json")
    assert (done.returncode, json.loads(done.stdout)["interrupted"]) == (130, True)
    values = [float(value) for value in re.findall(r'"value": ([\d.]+)', done.stdout)]
    assert near(PAIR_UP * 400 / 402) in values


def test_an_interrupted_check_never_passes(write, monkeypatch, tmp_path):
    def check_then_interrupt(*arguments, check=archdep.check, **options):
        found = check(*arguments, **options)
        ctrl_c(Clock().command)
        return found

    monkeypatch.setattr(archdep, "check", check_then_interrupt)
    monkeypatch.setattr(watch, "_GRACE_SECONDS", 60)
    done = run("check", write(MODEL), "-f", "json", "--junit", tmp_path / "junit.xml")
    found = json.loads(done.stdout)
    assert (done.returncode, found["passed"], found["files"][0]["passed"]) == (130, False, False)
    assert {each["status"] for each in found["files"][0]["requirements"]} == {"holds"}
    assert "<error" in (tmp_path / "junit.xml").read_text()


def test_in_python_ctrl_c_propagates(write):
    def interrupt(_):
        raise KeyboardInterrupt

    for function in (archdep.analyze, archdep.check, archdep.importance, archdep.compare):
        with pytest.raises(KeyboardInterrupt):
            function(write(MODEL), progress=interrupt)


def test_a_step_that_never_looks_at_the_clock_is_left_behind(write, at_step, monkeypatch):
    released = threading.Event()

    def hang(_):
        monkeypatch.setattr(watch, "_GRACE_SECONDS", -1e9)
        released.wait()
        raise KeyboardInterrupt  # Or its thread would run on into the next test.

    at_step("mean time to first failure", hang)
    done = run("analyze", write(MODEL), "--timeout", 600, "-f", "json")
    released.set()
    results = {result["metric"]: result for result in json.loads(done.stdout)["results"]}
    assert (done.returncode, results["availability"]["value"]) == (3, near(PAIR_UP * 400 / 402))
    assert "time ran out" in results["mtff"]["note"]
    assert "time ran out while finding the reliability" in done.stderr


def test_a_report_that_is_cut_off_is_not_called_written(write, at_step, monkeypatch, tmp_path):
    released = threading.Event()

    def hang(_):
        monkeypatch.setattr(watch, "_GRACE_SECONDS", -1e9)
        released.wait()
        raise KeyboardInterrupt

    at_step("mean time to first failure", hang)
    done = run("report", write(MODEL), "--timeout", 600, "-o", tmp_path / "report.html")
    released.set()
    assert (done.returncode, done.stdout, (tmp_path / "report.html").exists()) == (3, "", False)
    assert "time ran out while writing the report" in done.stderr


def test_native_work_is_left_behind_and_ends_at_its_next_check():
    released, ended, budget = threading.Event(), threading.Event(), Budget()

    def work(own):
        budget.clock.deadline = 0.0
        released.wait()
        with pytest.raises(OutOfTimeError):
            own.check("going on")
        ended.set()

    with pytest.raises(OutOfTimeError):
        within_deadline(work, budget, "key")
    budget.clock.restart()
    released.set()
    assert ended.wait(60)
    assert within_deadline(lambda _: 7, budget, "key") == 7


def test_one_endless_operation_on_a_diagram_keeps_the_timeout():
    """The AND of these votes makes few nodes, and overwhelms OxiDD's cache. Its thread ends with the process."""
    program = """if True:
        from archdep.errors import OutOfTimeError
        from archdep.solvers import expressions as ex
        from archdep.solvers.boolean.bdd import CAPACITIES, diagram_of
        from archdep.solvers.budget import Budget, Clock
        flags = [ex.flag(str(number)) for number in range(240)]
        votes = ex.all_of(ex.at_least(160, flags), ex.at_least(40, flags[::2]))
        try:
            diagram_of(votes, flags, CAPACITIES[0], Budget(clock=Clock(0.3)))
        except OutOfTimeError:
            print(diagram_of(ex.at_least(3, flags[:30]), flags[:30], CAPACITIES[0], Budget()).size)
    """
    done = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stdout) == (0, f"{3 * 28 + 2}\n")


def test_the_deadline_of_a_command_bounds_every_clock(write):
    with Deadline(0.0).in_force():
        found = archdep.check(write(MODEL), timeout=600)
    assert {(each.status, "time ran out" in each.result.note) for each in found.outcomes} == {("unknown", True)}


@pytest.mark.parametrize(
    ("arguments", "step", "expected"),
    [
        (["sweep", "--vary", "b.mttr=1..9"], "3 of 9", lambda found: len(found["points"]) == 3 and found["timed_out"]),
        (["uncertainty", "--vary", "b.mttr=1..9 h", "--samples", 64], "40 of", lambda found: found["samples"] == 40),
        (["optimize", "--vary", "a.count=2..6"], "2 of 5", lambda found: found["timed_out"] and not found["proven"]),
    ],
)
def test_a_study_that_runs_out_of_time_keeps_what_is_finished(write, at_step, arguments, step, expected):
    at_step(step, expire)
    done = run(*arguments, write(MODEL), "--timeout", 600, "-j", 1, "-f", "json")
    assert (done.returncode, (done.stdout + done.stderr).count("time ran out")) == (3, 1)
    assert expected(json.loads(done.stdout))


def test_a_terminal_shows_easy_answers_first_and_ends_with_the_same_output(write, at_step, monkeypatch):
    previewed = threading.Event()

    class Terminal(io.StringIO):
        def isatty(self):
            return True

        def write(self, text):
            if re.search(r"Availability +99\.483%.*\n\[[#.]+\] \d+ s  finding the reliability", text, re.DOTALL):
                previewed.set()
            return super().write(text)

    plain = run("analyze", write(MODEL))
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(live, "_QUIET_SECONDS", 0)
    at_step("mean time to first failure", lambda _: previewed.wait(20))
    with redirect_stdout(io.StringIO()) as output, redirect_stderr(Terminal()) as terminal:
        exit_status(["analyze", str(write(MODEL))])
    assert previewed.is_set()
    assert (output.getvalue(), terminal.getvalue()[-3:]) == (plain.stdout, "\x1b[J")


@pytest.mark.parametrize(
    ("metric", "low", "high", "limits", "text"),
    [
        ("mtff", 12.7, float("inf"), [], "at least 12.7 (bound)"),
        ("mtff", 2, 9000, [], "at least 2 (bound)"),
        ("mtff", 2, 9000, [1e4], "at most 9,000 (bound)"),
        ("mdt", 0.002, 9, [], "at most 9 (bound)"),
        ("reliability", 1e-9, 0.9999, [], "not known"),
        ("reliability", 0.9, 1, [], "at least 0.9 (bound)"),
        ("unreliability", 0, 0.02, [], "at most 0.02 (bound)"),
        ("unreliability", 1e-6, 0.02, [1e-8], "at least 1e-6 (bound)"),
        ("unreliability", 0.01, 0.02, [], "0.01 to 0.02 (bounds)"),
        ("cost", -5, 900, [], "-5 to 900 (bounds)"),
    ],
)
def test_only_the_ends_that_tell_something_are_shown(metric, low, high, limits, text):
    result = archdep.Result(metric=metric, time=None, value=low, quality="bounds", method="ctmc", low=low, high=high)
    assert numbers.shown(result, numbers.plain, limits) == text


def test_a_remark_is_made_once_and_has_its_remedy():
    def result(metric, note, high):
        return archdep.Result(
            metric=metric, time=None, value=1, quality="estimate", method="", low=1, high=high, note=note
        )

    assert notes_of([result("mtff", "odd; time ran out", 2), result("mdt", "odd", 1e9)], in_words=True) == [
        "Mean time to first failure, Mean length of an outage: odd",
        "Mean time to first failure: time ran out; raise --timeout",
        "Mean length of an outage: too little is known to give both ends; raise --timeout",
    ]


def test_diff_gives_each_side_its_own_test_interval(write):
    path = write("""
        components: {valve: {failure_rate: 1e-6/h, test_interval: 4 y, mttr: 0}}
        system: valve
        requirements: [PFDavg < 1e-2]
        variants: {often: {components: {valve: {test_interval: 2 y}}}}
    """)
    text = run("diff", path, "--variants").stdout
    # 1 - (1 - exp(-x)) / x, where x is the rate times the interval.
    assert re.search(r"Interval unavailability +0\.01732 over 4 years +0\.008709 over 2 years", text)
    assert re.search(r"PFDavg < 1e-2 +FAILS +holds", text)
