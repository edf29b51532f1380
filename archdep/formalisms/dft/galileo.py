"""Reads a Galileo file with the meaning that Storm gives it, and says so where tools differ."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from pathlib import Path

from archdep.errors import Diagnostic, Findings, Position, UsageError, suggest
from archdep.files import read_text
from archdep.formalisms.dft.assembly import inputs_first
from archdep.formalisms.dft.galileo_syntax import Word, attributes, statements
from archdep.formalisms.dft.model import (
    BasicEvent,
    Dependency,
    Element,
    FaultTree,
    PriorityAnd,
    PriorityOr,
    Restriction,
    Spare,
    Vote,
)
from archdep.formalisms.dft.structure import SpareModules
from archdep.quantities import Quantity, QuantityError, evaluate
from archdep.system.distributions import Distribution, Lognormal, Weibull
from archdep.system.model import CERTAIN, IMPOSSIBLE, Chance

MAX_PHASES = 1000

_READ = ("lambda", "dorm", "prob", "phases", "repl", "shape", "rate", "mean", "stddev")
_WAYS = ({"lambda"}, {"prob"}, {"shape", "rate"}, {"mean", "stddev"})
_RANGES = {
    "dorm": (1,),
    "prob": (1,),
    "phases": (MAX_PHASES,),
    "shape": (100, 0.05),
    "rate": (1e100, 1e-100),
    "mean": (200, -200),
    "stddev": (10, 0.01),
}
_IGNORED = {"cov": "perfect coverage", "res": "no restoration", "interval": "no inspection"}
_REFUSED = {
    **dict.fromkeys(("repair", "maintain", "prio"), "repair or maintenance"),
    "aph": "a general phase-type lifetime",
}
_TYPES = ("and", "or", "pand", "por", "wsp", "csp", "hsp", "spare", "fdep", "pdep", "seq", "mutex")
_NO_OUTPUT = ("fdep", "pdep", "seq", "mutex")
_UNSUPPORTED = {
    r"\d*insp[\d.]*": "an inspection gate",
    r"\d*rep[\d.]*|ru(_\w+)?": "a repair unit",
    "sand": "a sequential AND",
    "xor|not|nand|nor": "a gate with negation",
}


def read_galileo(path: Path, parameters: Mapping[str, object]) -> tuple[FaultTree, tuple[Diagnostic, ...]]:
    findings = Findings()
    tree = _Reader(str(path), parameters, findings).read(read_text(path, findings))
    return tree, findings.close()


class _Reader:
    def __init__(self, file: str, settings: Mapping[str, object], findings: Findings) -> None:
        self.file, self.settings, self.findings = file, settings, findings
        self.defined: dict[str, list[Word]] = {}
        self.parameters: dict[str, Word] = {}
        self.elements: dict[str, Element] = {}
        self.dependencies: list[Dependency] = []
        self.restrictions: list[Restriction] = []
        self.without_dormancy: set[str] = set()
        self.ignored: dict[str, list[Position]] = defaultdict(list)

    def read(self, text: str) -> FaultTree:
        findings, tops = self.findings, []
        for words in statements(text, self.file, findings):
            first = words[0]
            if len(words) == 2 and first.is_keyword("toplevel"):
                tops.append(words[1])
            elif len(words) == 2 and first.is_keyword("param"):
                self.parameters[words[1].text] = words[1]
            elif len(words) == 1 or first.is_keyword("toplevel"):
                hint = "write 'toplevel T;', 'G and A B;' or 'A lambda=0.1;', each closed by ';'"
                findings.error(
                    "syntax", first.position, f"cannot read the statement that starts with '{first.text}'", hint
                )
            elif self.defined.setdefault(first.text, words) is not words:
                hint = f"keep this one or the one on line {self.defined[first.text][0].position.line}"
                findings.error("repeated-name", first.position, f"'{first.text}' is defined twice", hint)
        self._check_parameters()
        for name, (first, *rest) in self.defined.items():
            if self._is_event(name):
                self._event(first, rest)
            else:
                self._gate(first, rest[0], rest[1:])
        if len(tops) != 1:
            position = tops[1].position if tops else Position(self.file, 1, 1)
            findings.error(
                "toplevel", position, f"the file has {len(tops) or 'no'} 'toplevel' statements", "give exactly one"
            )
        elif self._known(tops[0]) and self._has_no_output(tops[0].text):
            findings.error("toplevel", tops[0].position, f"'{tops[0].text}' has no output", "name a gate or an event")
        elements = inputs_first(
            self.elements, {name: words[0].position for name, words in self.defined.items()}, findings
        )
        tree = FaultTree(
            top=tops[0].text,
            elements=elements,
            dependencies=tuple(self.dependencies),
            restrictions=tuple(self.restrictions),
        )
        self._check_spares(tree)
        for attribute, places in self.ignored.items():
            message = (
                f"'{attribute}' is ignored, as Storm does ({len(places)} in all); {_IGNORED[attribute]} is assumed"
            )
            findings.warn("ignored", places[0], message, "remove it, or model it in YAML")
        return tree

    def _check_parameters(self) -> None:
        for name in self.settings:
            if name not in self.parameters:
                raise UsageError(
                    f"unknown parameter '{name}'; {suggest(name, self.parameters, 'the file has no such param')}"
                )
        for name, word in self.parameters.items():
            if name not in self.settings:
                self.findings.error(
                    "missing-value", word.position, f"the parameter '{name}' has no value", f"give --set {name}=VALUE"
                )

    def _is_event(self, name: str) -> bool:
        words = self.defined[name]
        return len(words) > 2 and words[2].is_keyword("=") and not words[1].is_keyword("pdep")

    def _has_no_output(self, name: str) -> bool:
        return any(map(self.defined[name][1].is_keyword, _NO_OUTPUT))

    def _known(self, word: Word) -> bool:
        if word.text not in self.defined:
            hint = suggest(word.text, self.defined, "define it, or add the ';' that is missing before it")
            self.findings.error("unknown-name", word.position, f"'{word.text}' is not defined", hint)
        return word.text in self.defined

    def _number(self, word: Word, text: str, most: float, least: float = 0) -> Fraction:
        """A number, or arithmetic on numbers and parameters."""

        def setting(name: str) -> Quantity:
            if name not in self.parameters:
                raise QuantityError(
                    "bad-value",
                    f"'{name}' is no number and no parameter",
                    f"write a number, or declare 'param {name};'",
                )
            return evaluate(str(self.settings.get(name, 1)), "hour")  # One without a value has its own error.

        try:
            value = evaluate(re.sub(r"(?<![\w.])[^\W\d]\w*", r"$\g<0>", text), "hour", setting).value
        except QuantityError as error:
            hint = "write a number, such as 0.5 or 1e-3" if "cannot read" in error.message else error.hint
            self.findings.error(error.code, word.position, f"'{word.text}': {error.message.replace('$', '')}", hint)
            return Fraction(1)
        if not least <= value <= most:
            hint = f"it must be {least:g} or more" if most > 1e99 else f"it must be from {least:g} to {most:g}"
            self.findings.error("out-of-range", word.position, f"'{word.text}={text}' is out of range", hint)
            return Fraction(1)
        return value

    def _event(self, name: Word, words: list[Word]) -> None:
        findings, values = self.findings, {}
        self.elements[name.text] = BasicEvent(name=name.text)
        pairs = attributes(words)
        if pairs is None:
            findings.error(
                "syntax", name.position, f"cannot read the attributes of '{name.text}'", "write lambda=0.1 dorm=0"
            )
            return
        for word, text in pairs:
            key = word.text.casefold()
            if key in values:
                findings.error("repeated-key", word.position, f"'{key}' is given twice", "keep one")
            elif key in _READ:
                values[key] = self._number(word, text, *_RANGES.get(key, (1e100,)))
            elif key in _IGNORED:
                self._number(word, text, 1e100)
                self.ignored[key].append(word.position)
            elif key in _REFUSED:
                findings.error(
                    "unsupported", word.position, f"'{key}' ({_REFUSED[key]}) is not supported", "model it in YAML"
                )
            else:
                findings.error(
                    "unknown-key",
                    word.position,
                    f"unknown attribute '{word.text}'",
                    suggest(key, _READ, "use lambda, dorm, prob or phases"),
                )
        phases = values.get("phases", Fraction(1))
        if values.get("repl", 1) != 1:
            findings.error(
                "unsupported", name.position, "'repl' (replication) is not supported", "write the events out"
            )
        if phases.denominator != 1 or phases < 1 or (phases > 1 and "lambda" not in values):
            findings.error(
                "out-of-range",
                name.position,
                f"'{name.text}' cannot have {phases} phases",
                "give a whole number, with 'lambda'",
            )
        lifetime: Distribution | None = None
        way = set(values) - {"dorm", "phases", "repl"}
        if way == {"shape", "rate"}:  # As in Storm, `rate` is the scale, and `mean` that of the logarithm.
            lifetime = Weibull(float(values["shape"]), float(values["rate"]))
        elif way == {"mean", "stddev"}:
            lifetime = Lognormal(math.exp(values["mean"]), float(values["stddev"]))
        if way not in _WAYS and all(w.text.casefold() in (*_READ, *_IGNORED) for w, _ in pairs):
            findings.error(
                "conflict",
                name.position,
                f"'{name.text}' needs lambda, prob, shape with rate, or mean with stddev",
                "give exactly one",
            )
        if "dorm" not in values and (values.get("lambda") or lifetime):
            self.without_dormancy.add(name.text)
        self.elements[name.text] = BasicEvent(
            name=name.text,
            rate=1 / lifetime.mean if lifetime else float(values.get("lambda", 0)),
            lifetime=None if isinstance(lifetime, Weibull) and lifetime.shape == 1 else lifetime,
            dormancy=float(values.get("dorm", 1)),
            failed_at_start=Chance.of(values["prob"]) if "prob" in values else IMPOSSIBLE,
            phases=int(phases),
        )

    def _gate(self, name: Word, type_: Word, words: list[Word]) -> None:
        kind, chance = type_.text.casefold(), CERTAIN
        if kind == "pdep":
            if len(words) < 2 or not words[0].is_keyword("="):
                self.findings.error("syntax", type_.position, "a pdep needs its probability", "write pdep=0.3")
                return
            chance, words = Chance.of(self._number(type_, words[1].text, 1)), words[2:]
        if not self._is_gate_type(type_):
            return
        if len(words) < 1 + (kind in ("fdep", "pdep")):
            self.findings.error(
                "no-members", type_.position, f"'{name.text}' has too few inputs", "list them after the type"
            )
            return
        inputs = []
        for word in filter(self._known, words):
            if not self._has_no_output(word.text):
                inputs.append(word.text)
            elif kind in _NO_OUTPUT:
                self.findings.error(
                    "conflict", word.position, f"'{word.text}' has no output", "name a gate or an event"
                )
            else:
                message = f"'{word.text}' has no output, so it is dropped from '{name.text}', as Storm does"
                self.findings.warn(
                    "no-output", word.position, message, "it still acts; DFTCalc would give a seq an output"
                )
        if kind in ("fdep", "pdep"):
            for word in words[1:]:
                if word.text in self.defined and not self._is_event(word.text):
                    self.findings.error(
                        "unsupported", word.position, f"the dependent '{word.text}' is a gate", "list its events"
                    )
            self.dependencies.append(
                Dependency(
                    name=name.text,
                    trigger=words[0].text,
                    dependents=tuple(dict.fromkeys(inputs[1:])),
                    probability=chance,
                )
            )
        elif kind in ("seq", "mutex"):
            self.restrictions.append(Restriction(name=name.text, inputs=tuple(inputs), ordered=kind == "seq"))
        else:
            self.elements[name.text] = self._with_output(name.text, type_, tuple(inputs), len(words))

    def _is_gate_type(self, type_: Word) -> bool:
        kind = type_.text.casefold()
        if kind in _TYPES or re.fullmatch(r"\d{1,9}of\d{1,9}|vot\d{1,9}|(pand|por)(-incl?|-ex|-excl?|<=?)", kind):
            return True
        what = next((what for pattern, what in _UNSUPPORTED.items() if re.fullmatch(pattern, kind)), None)
        if what is not None:
            self.findings.error(
                "unsupported",
                type_.position,
                f"'{type_.text}' is {what}, which is not supported",
                "remove it, or model it in YAML",
            )
        else:
            hint = suggest(kind, _TYPES, f"use one of {', '.join(_TYPES)}, KofN or votK")
            self.findings.error("unknown-key", type_.position, f"unknown gate type '{type_.text}'", hint)
        return False

    def _with_output(self, name: str, type_: Word, inputs: tuple[str, ...], listed: int) -> Element:
        kind = type_.text.casefold()
        threshold = len(inputs) if kind == "and" else 1
        if counts := [int(digits) for digits in re.findall(r"\d+", kind)]:
            threshold = max(counts[0], 1)
            if counts[0] > listed or counts[1:] not in ([], [listed]):
                self.findings.error(
                    "k-above-n", type_.position, f"'{name}' is '{kind}' but has {listed} inputs", "correct the numbers"
                )
            elif not counts[0]:
                self.findings.warn(
                    "no-effect", type_.position, f"'{kind}' is taken as 'or', as Storm does", "write 'or'"
                )
        if not 0 < threshold <= len(inputs):
            return BasicEvent(name=name)  # Its inputs had no output, so it never fails.
        if kind.startswith(("pand", "por")):
            inclusive = not kind.endswith(("-ex", "-exc", "-excl", "<"))
            return (PriorityAnd if kind.startswith("pand") else PriorityOr)(
                name=name, inputs=inputs, inclusive=inclusive
            )
        if kind in ("wsp", "csp", "hsp", "spare"):
            if len(set(inputs)) < len(inputs):
                self.findings.error("repeated-member", type_.position, f"'{name}' lists an input twice", "keep one")
            return Spare(name=name, inputs=inputs)
        return Vote(name=name, inputs=inputs, threshold=threshold)

    def _check_spares(self, tree: FaultTree) -> None:
        findings, modules = self.findings, SpareModules(tree)

        def at(name: str) -> Position:
            return self.defined[name][0].position

        for one, other in modules.overlapping:
            findings.error(
                "overlap", at(other), f"the spare modules '{one}' and '{other}' overlap", "link them by an fdep instead"
            )
        for head, gates in modules.gates_of.items():
            if len(owners := [gate.name for gate in gates if gate.inputs[0] == head]) > 1:
                message = f"'{head}' is the primary of both '{owners[0]}' and '{owners[1]}'"
                findings.error("overlap", at(owners[1]), message, "only spares can be shared")
            elif head in modules.always_active and not owners:
                message = f"the spare '{head}' also feeds an ordinary gate, so it is active from the start, as in Storm"
                findings.warn("always-active", at(head), message, "watch it through an fdep to keep it dormant")
        dormant = modules.dormant_at_start(tree)
        if unstated := [name for name in dormant if name in self.without_dormancy]:
            message = (
                f"the spare '{unstated[0]}' has no 'dorm' ({len(unstated)} in all); 1 (hot) is assumed, as in Storm"
            )
            findings.warn(
                "no-dormancy", at(unstated[0]), message, "write it: DFTCalc assumes 0, and 'csp' does not set it"
            )
        dependents = {name for dependency in tree.dependencies for name in dependency.dependents}
        for event in tree.events:
            if event.phases > 1 and (event.name in dependents or (event.name in dormant and event.dormancy != 1)):
                message = f"dormancy and dependencies act only on the last phase of '{event.name}', as in Storm"
                findings.warn("phases", at(event.name), message, "model it in YAML to have them act on all")
