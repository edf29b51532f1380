"""Splits a Galileo file into statements of words, whatever its line layout."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from archdep.errors import Findings, Position, refusal

_TOKEN = re.compile(
    r"""(?P<blank>\s+|//[^\n]*|/\*.*?\*/)
      | (?P<end>;)
      | ["“„](?P<quoted>[^"“”\n]*)["”“]
      | (?P<bare>(?i:pand|por)<=?|=|(?:(?!//|/\*)[^\s;"=])+)
      | (?P<broken>.)""",
    re.VERBOSE | re.DOTALL,
)


class Word(NamedTuple):
    text: str
    position: Position
    quoted: bool

    def is_keyword(self, keyword: str) -> bool:
        return not self.quoted and self.text.casefold() == keyword


def statements(text: str, file: str, findings: Findings) -> Iterator[list[Word]]:
    words: list[Word] = []
    line, line_start = 1, 0
    for token in _TOKEN.finditer(text):
        kind = token.lastgroup
        if kind == "blank":
            if "\n" in token[0]:
                line, line_start = line + token[0].count("\n"), token.start() + token[0].rindex("\n") + 1
        elif kind == "end":
            if words:
                yield words
            words = []
        else:
            position = Position(file, line, token.start() - line_start + 1)
            if kind == "broken":
                what = "quotation mark" if token[0] == '"' else "comment"
                raise refusal("syntax", position, f"this {what} is never closed", "close it")
            words.append(Word(token[kind or 0], position, kind == "quoted"))
    if words:
        findings.error(
            "syntax", words[0].position, "the last statement has no ';'", "add one, or check that the file is whole"
        )
        yield words


def attributes(words: list[Word]) -> list[tuple[Word, str]] | None:
    """`lambda = 2 * x dorm=0` as names with the text of their values, or None if it is not of that form."""
    signs = [index for index, word in enumerate(words) if word.is_keyword("=")]
    ends = [*(index - 1 for index in signs[1:]), len(words)]
    if not signs or signs[0] != 1 or any(end <= sign + 1 for sign, end in zip(signs, ends, strict=True)):
        return None
    return [
        (words[sign - 1], " ".join(w.text for w in words[sign + 1 : end]))
        for sign, end in zip(signs, ends, strict=True)
    ]
