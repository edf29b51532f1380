"""`init`: a starter model, with the schema that its first line points editors to."""

from pathlib import Path

from archdep.files import write_atomically
from archdep.interop.rendering import template_folder
from archdep.spec.json_schema import json_schema_text


def write_starter(path: Path, *, overwrite: bool) -> list[Path]:
    write_atomically(path, (template_folder() / "starter.yaml").read_bytes(), overwrite=overwrite)
    schema = path.parent / "archdep.schema.json"
    if schema.exists():
        return [path]
    write_atomically(schema, json_schema_text())
    return [path, schema]
