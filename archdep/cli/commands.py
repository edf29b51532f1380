"""The commands that read one model. Each is a thin call to the Python interface, imported late for a quick start."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option, Typer

import archdep
from archdep.cli import options as o
from archdep.cli.console import BAD_INPUT, NOT_COMPUTED, NOT_SHOWN, complain, emit, progress_line, report, say
from archdep.errors import Diagnostic
from archdep.limits import DEFAULT_CUT_SETS, DEFAULT_MAX_STATES, DEFAULT_PRECISION
from archdep.report.document import Cell, Paragraph, Table, printable

if TYPE_CHECKING:
    from archdep.analysis.model import Model

app = Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _show_version(asked: bool) -> None:
    if asked:
        say(f"archdep {archdep.__version__}\n")
        raise Exit


@app.callback()
def archdep_(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Availability, reliability and cost of a system described in YAML. Start with 'archdep init'."""


def load(file: Path, settings: list[str] | None, variant: str | None) -> "Model":
    model = archdep.load(file, o.parameters_of(settings), variant)
    report(model.warnings)
    return model


@app.command()
def init(
    file: Annotated[Path, Argument(metavar="[FILE]", help="The file to write.")] = Path("system.yaml"),
    force: o.Force = False,
) -> None:
    """Write a commented starter model."""
    from archdep.analysis.starter import write_starter

    written = write_starter(file, overwrite=force)
    say(printable(f"Wrote {' and '.join(map(str, written))}. Next: archdep analyze {file}") + "\n")


@app.command()
def validate(
    files: o.Files,
    settings: o.Settings = None,
    variant: o.Variant = None,
    format_: o.OutputFormat = o.Format.TABLE,
    invariants: Annotated[bool, Option("--invariants", help="Also list the invariants of each Petri net.")] = False,
) -> None:
    """Report every error and warning of the models and their variants."""
    found = {file: archdep.validate(file, o.parameters_of(settings), variant) for file in files}
    diagnostics = [diagnostic for each in found.values() for diagnostic in each]
    invalid = [file for file, each in found.items() if any(d.severity == "error" for d in each)]
    heading = ["file", "line", "column", "severity", "code", "message", "hint"]

    def row(d: Diagnostic) -> list[Cell]:
        return [d.position.file, d.position.line, d.position.column, d.severity, d.code, d.message, d.hint]

    def outcome(file: Path) -> str:
        counts = {kind: sum(d.severity == kind for d in found[file]) for kind in ("error", "warning")}
        counted = [f"{number} {kind}{'s' * (number > 1)}" for kind, number in counts.items() if number]
        return f"{file}: {', '.join(counted if file in invalid else ['valid', *counted])}"

    report(diagnostics)
    laws: list[str] = []
    if invariants:
        from archdep.analysis.submodels import invariants as invariants_of

        valid = (archdep.load(file, o.parameters_of(settings), variant) for file in files if file not in invalid)
        laws = [line for model in valid for line in invariants_of(model)]
    if format_ is o.Format.TABLE:
        say("".join(printable(line) + "\n" for line in [*map(outcome, files), *laws]))
    else:
        table = [Table(heading, [list(map(str, row(d))) for d in diagnostics])] if diagnostics else []
        emit(
            format_,
            lambda: [*map(Paragraph, [*map(outcome, files), *laws]), *table],
            lambda: [heading, *map(row, diagnostics)],
            lambda: {
                "format": 1,
                "valid": not invalid,
                "invariants": laws,
                "diagnostics": [dict(zip(heading, row(d), strict=True)) for d in diagnostics],
            },
        )
    if invalid:
        raise Exit(BAD_INPUT)


@app.command()
def analyze(
    file: o.File,
    times: o.Times = None,
    metrics: o.Metrics = None,
    top: o.Top = None,
    settings: o.Settings = None,
    variant: o.Variant = None,
    format_: o.OutputFormat = o.Format.TABLE,
    method: o.Method = "auto",
    cut_sets: Annotated[
        int | None,
        Option(
            "--cut-sets",
            metavar="N",
            help=f"List the N most probable minimal cut sets. Default: {DEFAULT_CUT_SETS}, or none with --metric.",
        ),
    ] = None,
    seed: o.Seed = 0,
    max_states: o.MaxStates = DEFAULT_MAX_STATES,
    timeout: o.Timeout = None,
    precision: o.Precision = f"{DEFAULT_PRECISION:.1%}",
    explain: Annotated[
        bool, Option("--explain", help="Show the independent parts, and what makes the largest large.")
    ] = False,
) -> None:
    """Compute availability, reliability, cost and weak points."""
    from archdep.report.summary import measure_table, result_rows, summary

    model = load(file, settings, variant)
    with progress_line() as progress:
        analysis = archdep.analyze(
            model,
            metrics=metrics,
            times=times,
            method=method,
            top=top,
            cut_sets=cut_sets,
            precision=o.share_of(precision),
            explain=explain,
            seed=seed,
            max_states=max_states,
            timeout=timeout,
            progress=progress,
        )
    emit(
        format_,
        lambda: (measure_table if metrics or model.is_fault_tree else summary)(analysis),
        lambda: result_rows(analysis),
        analysis.to_dict,
    )
    if (metrics and any(result.value is None for result in analysis)) or (cut_sets and analysis.cut_set_count is None):
        raise Exit(NOT_COMPUTED)


@app.command()
def export(
    file: o.File,
    to: Annotated[
        list[str], Option("--to", metavar="rbd|dft|prism|gspn|pnml|open-psa|all", help="What to write. Repeatable.")
    ],
    directory: Annotated[Path, Option("--output", "-o", metavar="DIR", help="The folder to write to.")] = Path(),
    allow_approximation: Annotated[
        bool, Option("--allow-approximation", help="Write a target even if it leaves out a feature.")
    ] = False,
    times: o.Times = None,
    top: o.Top = None,
    settings: o.Settings = None,
    variant: o.Variant = None,
    format_: o.OutputFormat = o.Format.TABLE,
    timeout: o.Timeout = None,
) -> None:
    """Write the model for Storm, PRISM, GreatSPN, SCRAM or Graphviz."""
    model = load(file, settings, variant)
    done = archdep.export(
        model, to, directory, times=times, top=top, allow_approximation=allow_approximation, timeout=timeout
    )
    files = [str(path) for path in done.files]
    emit(
        format_,
        lambda: [Table(None, [("wrote", name) for name in files])] if files else [],
        lambda: [["file"], *([name] for name in files)],
        lambda: {"format": 1, "files": files, "skipped": dict(done.skipped), "approximated": dict(done.approximated)},
    )
    for target, why in done.skipped.items():
        complain(f"skipped {target}: {why}")
    for target, what in done.approximated.items():
        complain(f"warning: {target} leaves out {what}")


@app.command()
def compare(
    file: o.File,
    tools: Annotated[
        list[str] | None,
        Option("--with", metavar="storm|prism", help="Also solve the exports with this tool. Repeatable."),
    ] = None,
    times: o.Times = None,
    metrics: o.Metrics = None,
    top: o.Top = None,
    settings: o.Settings = None,
    variant: o.Variant = None,
    format_: o.OutputFormat = o.Format.TABLE,
    seed: o.Seed = 0,
    max_states: o.MaxStates = DEFAULT_MAX_STATES,
    timeout: o.Timeout = None,
) -> None:
    """Solve the model in every formalism, and say whether the answers agree."""
    from archdep.report.comparison import comparison_document, conclusion
    from archdep.report.summary import result_rows

    model = load(file, settings, variant)
    with progress_line() as progress:
        comparison = archdep.compare(
            model,
            tools=tools or (),
            metrics=metrics,
            times=times,
            top=top,
            seed=seed,
            max_states=max_states,
            timeout=timeout,
            progress=progress,
        )
    emit(format_, lambda: comparison_document(comparison), lambda: result_rows(comparison), comparison.to_dict)
    if not comparison.agree and format_ in (o.Format.JSON, o.Format.CSV):
        complain(conclusion(comparison))
    if comparison.disagreements:
        raise Exit(NOT_SHOWN)
    answered = {result.metric for result in comparison if result.value is not None}
    if not comparison.agree or (metrics and any(result.metric not in answered for result in comparison)):
        raise Exit(NOT_COMPUTED)


@app.command()
def check(
    files: o.Files,
    junit: Annotated[Path | None, Option("--junit", metavar="FILE", help="Also write JUnit XML here.")] = None,
    settings: o.Settings = None,
    variant: o.Variant = None,
    format_: o.OutputFormat = o.Format.TABLE,
    method: o.Method = "auto",
    seed: o.Seed = 0,
    max_states: o.MaxStates = DEFAULT_MAX_STATES,
    timeout: o.Timeout = None,
    precision: o.Precision = f"{DEFAULT_PRECISION:.1%}",
) -> None:
    """Test the requirements. Exits with 1 unless all are shown to hold."""
    from archdep.files import write_atomically
    from archdep.report import requirements

    models = {str(file): load(file, settings, variant) for file in files}
    with progress_line() as progress:
        checks = {
            file: archdep.check(
                model,
                method=method,
                seed=seed,
                max_states=max_states,
                timeout=timeout,
                precision=o.share_of(precision),
                progress=progress,
            )
            for file, model in models.items()
        }
    passed = all(each.passed for each in checks.values())
    emit(
        format_,
        lambda: requirements.check_document(checks),
        lambda: requirements.check_rows(checks),
        lambda: {
            "format": 1,
            "passed": passed,
            "files": [{"file": file, **each.to_dict()} for file, each in checks.items()],
        },
    )
    if junit is not None:
        write_atomically(junit, requirements.junit(checks))
    if not passed:
        raise Exit(NOT_SHOWN)


@app.command("import")
def import_(
    file: Annotated[Path, Argument(metavar="FILE", help="A Galileo (.dft) or Open-PSA (.xml) file.", readable=False)],
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Write it here instead of printing it.")
    ] = None,
    top: o.Top = None,
    settings: o.Settings = None,
    force: o.Force = False,
) -> None:
    """Turn a fault tree file into a YAML model."""
    text = archdep.import_tree(load(file, settings, None), output, top=top, overwrite=force)
    say(text if output is None else printable(f"Wrote {output}") + "\n")


@app.command()
def schema(
    output: Annotated[Path | None, Option("--output", "-o", metavar="FILE", help="Write it here instead.")] = None,
) -> None:
    """Print the JSON Schema of model files."""
    from archdep.files import write_atomically
    from archdep.spec.json_schema import json_schema_text

    if output is None:
        say(json_schema_text())
    else:
        write_atomically(output, json_schema_text())
