"""The public interface as lines of text. Running this module adds the new lines to `interface.txt`, and drops none."""

import dataclasses
import inspect
import json
from pathlib import Path
from tempfile import TemporaryDirectory

from typer.main import get_command

import archdep
from archdep.cli.app import app
from tests.support.helpers import run

RECORD = Path(__file__).with_name("interface.txt")
MODELS = Path(__file__).with_name("format_1")
# Between them, these give every key.
RUNS = [
    "validate figures.yaml missing.yaml",
    "analyze figures.yaml --explain",
    "analyze standby.yaml",
    "analyze safety.yaml",
    "analyze schedules.yaml",
    "analyze submodels.yaml",
    "analyze standby.yaml -m unavailability --method simulation --precision 20%",
    "check figures.yaml",
    "compare network.json -m availability",
    "export standby.yaml --to all -o {folder}",
    "diff reuse.yaml --variant alone -m availability",
    "importance standby.yaml",
    "sweep figures.yaml --vary n=2,3 -m availability",
    "optimize reuse.yaml --variant alone --vary size=0..2 --budget 1e6",
    "optimize figures.yaml --vary n=1..3 --budget 1e6",
    "uncertainty figures.yaml --vary n=1,2,3 --samples 32 -m availability",
    "fmea safety.yaml",
]
_NAMED_BY_USERS = ("parameters", "inputs", "barriers", "states", "mean_tokens", "throughputs", "skipped", "intervals")


def _signature(name, function):
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    required = [each.name for each in parameters if each.default is each.empty]
    yield f"python {name} requires {', '.join(required) or 'nothing'}"
    for place, each in enumerate(parameters, 1):
        position = f" at {place}" * (each.kind is not each.KEYWORD_ONLY)
        yield f"python {name}({each.name}{position})" + f" = {each.default!r}" * (each.default is not each.empty)


def python_lines():
    for name in archdep.__all__:
        thing = getattr(archdep, name)
        if not inspect.isclass(thing):
            yield from _signature(name, thing)
            continue
        own = [base for base in thing.__mro__ if base.__module__.startswith("archdep")]
        yield from (f"python {name} is {base.__name__}" for base in own[1:] if base.__name__ in archdep.__all__)
        fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
        for member in {*fields, *(member for base in own for member in vars(base))}:
            if member[0] != "_" or member in ("__iter__", "__getitem__"):
                value = getattr(thing, member, None)
                is_method = inspect.isfunction(value)
                yield from _signature(f"{name}.{member}", value) if is_method else [f"python {name}.{member}"]


def command_lines():
    root = get_command(app)
    for name, command in {"archdep": root, **root.commands}.items():
        required = [each.opts[0] if each.opts[0][0] == "-" else "FILE" for each in command.params if each.required]
        yield f"command {name} requires {', '.join(required) or 'nothing'}"
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        for place, each in enumerate(arguments, 1):
            yield f"command {name} argument {place}{' ...' * (each.nargs < 0)}"
        for each in (each for each in command.params if each not in arguments):
            takes = "" if each.is_flag else " VALUE" + " ..." * each.multiple
            default = "" if each.is_flag or each.default is None else f" = {each.default}"
            yield from (f"command {name} {flag}{takes}{default}" for flag in each.opts)


def _keys(data, path):
    if isinstance(data, list):
        for item in data:
            yield from _keys(item, f"{path}[]")
    elif isinstance(data, dict):
        for key, item in data.items():
            yield f"{path}.{key}"
            yield from () if key in _NAMED_BY_USERS else _keys(item, f"{path}.{key}")


def json_lines():
    with TemporaryDirectory() as folder:
        for command in RUNS:
            done = run(*(word.format(folder=folder) for word in command.split()), "--format", "json", cwd=MODELS)
            yield from _keys(json.loads(done.stdout), f"json {command.split()[0]} ")


def recorded():
    return set(RECORD.read_text(encoding="utf-8").splitlines())


if __name__ == "__main__":
    lines = {*recorded(), *python_lines(), *command_lines(), *json_lines()}
    RECORD.write_text("".join(f"{line}\n" for line in sorted(lines)), encoding="utf-8")
