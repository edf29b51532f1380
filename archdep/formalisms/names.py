"""Identifiers that every outside tool accepts."""

import re
import unicodedata
from collections import Counter

_MAX_LENGTH = 60


class Identifiers:
    """Hands out ASCII identifiers that differ in more than letter case. Callers add a word, so none is a keyword."""

    def __init__(self) -> None:
        self._taken: set[str] = set()
        self._tries: Counter[str] = Counter()
        self.words: dict[str, str] = {}  # What each identifier stands for.

    def fresh(self, *words: str) -> str:
        plain = unicodedata.normalize("NFKD", "_".join(word[:_MAX_LENGTH] for word in words).replace("..", "_to_"))
        stem = re.sub(r"[^A-Za-z0-9]+", "_", plain.encode("ascii", "ignore").decode()).strip("_")
        # Storm finds "endmodule" anywhere in a name, and "true" at its start.
        stem = re.sub("end(?=module|rewards)", "end_", stem)
        if not stem[:1].isalpha() or stem.startswith(("true", "false")) or (len(words) > 1 and "_" not in stem):
            stem = f"x_{stem}"
        name = stem
        while name.casefold() in self._taken:
            self._tries[stem] += 1
            name = f"{stem}_v{self._tries[stem] + 1}"
        self._taken.add(name.casefold())
        self.words[name] = " ".join([words[0], *(w.replace("_", " ") for w in words[1:])])
        return name
