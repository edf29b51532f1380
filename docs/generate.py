"""Writes the reference pages that follow from the code. `make generated` runs it, and a test keeps them current."""

from pathlib import Path

from typer.main import get_command

from archdep.analysis.engine.measures import MEASURES
from archdep.cli.app import app
from archdep.spec.json_schema import json_schema

NOTICE = "<!-- Written by docs/generate.py. -->\n"


def _table(heading: list[str], rows: list[list[str]]) -> str:
    lines = [heading, ["---"] * len(heading), *rows]
    return "".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |\n" for line in lines)


def _kind(field: dict) -> str:
    if "x-kind" in field:
        return field["x-kind"]
    if "$ref" in field:
        name = field["$ref"].rpartition("/")[2]
        return f"[{name}](#{name.lower()})"
    if "enum" in field:
        return "word"
    if "additionalProperties" in field:
        return f"map of {_kind(field['additionalProperties'])}"
    if "items" in field:
        return f"list of {_kind(field['items'])}"
    options = [option for option in field.get("anyOf", []) if option != {"type": "null"}]
    if options and "items" in options[0]:
        return _kind(options[0])
    return " or ".join(map(_kind, options)) or "value"


def keys() -> str:
    schema = json_schema()
    text = NOTICE + "# Keys\n\nEvery key of a model file. [The language](language.md) says what they mean together.\n"
    for name, entry in {"Model": schema, **schema["$defs"]}.items():
        rows = [
            [f"`{key}`" + " (required)" * (key in entry.get("required", ())), _kind(field), field["description"]]
            for key, field in entry["properties"].items()
        ]
        text += f"\n## {name}\n\n{entry['description']}\n\n" + _table(["Key", "Takes", "Meaning"], rows)
    return text


def options() -> str:
    text = NOTICE + "# Options and measures\n\n[Commands and output](commands.md) describes the results.\n"
    for name, command in get_command(app).commands.items():
        arguments = [p.metavar for p in command.params if p.param_type_name == "argument"]
        rows = [
            [f"`{', '.join(p.opts)}{'' if p.is_flag else ' ' + (p.metavar or p.name.strip('_').upper())}`", p.help]
            for p in command.params
            if p.param_type_name == "option"
        ]
        text += f"\n## `{' '.join(['archdep', name, *arguments])}`\n\n{command.help}\n\n"
        text += _table(["Option", "Meaning"], rows)
    rows = [[f"`{measure.name}`", measure.unit, measure.meaning] for measure in MEASURES.values()]
    return text + "\n## Measures\n\n" + _table(["Name", "Unit", "Meaning"], rows)


PAGES = {"keys.md": keys, "options.md": options}

if __name__ == "__main__":
    for page, write in PAGES.items():
        Path(__file__).with_name(page).write_text(write(), encoding="utf-8")
