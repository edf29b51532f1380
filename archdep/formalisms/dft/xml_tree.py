"""XML as a tree with positions. Entities are refused, and nothing outside the file is ever read."""

import re
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from xml.parsers import expat

from archdep.errors import Findings, Position, refusal
from archdep.files import decode, read_bytes

MAX_NESTING = 200
MAX_TAGS = 2_000_000


@dataclass(slots=True)
class Tag:
    name: str
    attributes: dict[str, str]
    position: Position
    children: list["Tag"] = field(default_factory=list)


def read_xml(path: Path, findings: Findings) -> Tag:
    file, data = str(path), read_bytes(path)
    if data.count(b"<") - data.count(b"</") > MAX_TAGS:
        line = data.count(b"\n", 0, next(islice(re.finditer(rb"<(?!/)", data), MAX_TAGS, None)).start()) + 1
        raise refusal("limit", Position(file, line, 1), f"the file has more than {MAX_TAGS:,} tags", "split the tree")
    prolog = data[:100].partition(b"?>")[0]
    other_encoding = b"encoding" in prolog and b"utf" not in prolog.lower()
    parser = expat.ParserCreate(namespace_separator=" ") if other_encoding else expat.ParserCreate("utf-8", " ")
    open_tags = [Tag("", {}, Position(file))]

    def here() -> Position:
        return Position(file, parser.CurrentLineNumber, parser.CurrentColumnNumber + 1)

    def start(name: str, attributes: dict[str, str]) -> None:
        tag = Tag(name.rpartition(" ")[2], {key: value.strip() for key, value in attributes.items()}, here())
        open_tags[-1].children.append(tag)
        open_tags.append(tag)
        if len(open_tags) > MAX_NESTING:
            raise refusal(
                "limit", tag.position, f"nested more than {MAX_NESTING} levels deep", "define inner gates instead"
            )

    def doctype(name: str, system: str | None, public: str | None, has_subset: int) -> None:
        if has_subset or system:
            raise refusal(
                "unsupported",
                here(),
                "a DOCTYPE that can declare entities is not read",
                "remove it, and write the values out",
            )

    def text(content: str) -> None:
        if content.strip() and all(tag.name not in ("label", "attributes") for tag in open_tags):
            findings.error(
                "syntax",
                here(),
                f"<{open_tags[-1].name}> holds the text '{content.strip()[:30]}'",
                'write values as <float value="..."/>',
            )

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda name: open_tags.pop()
    parser.StartDoctypeDeclHandler = doctype
    parser.CharacterDataHandler = text
    try:
        parser.Parse(data if other_encoding else decode(data, file, findings).encode(), True)
    except expat.ExpatError as error:
        position = Position(file, error.lineno, error.offset + 1)
        raise refusal(
            "syntax", position, f"not valid XML: {expat.ErrorString(error.code)}", "check the tags and quotes"
        ) from None
    except (LookupError, ValueError) as error:
        raise refusal(
            "encoding", Position(file, 1, 1), f"cannot read this encoding: {error}", "save it as UTF-8"
        ) from None
    return open_tags[0].children[0]
