"""Reads `failure_modes`. They split a component's failure rate for the FMECA, and change no measure."""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from archdep.errors import Position
from archdep.spec import schema
from archdep.spec.document import Value
from archdep.spec.entries import parse_entry
from archdep.spec.parameters import Parameters

_ROUNDING = Fraction(2, 1000)  # Three shares of 33.3% are meant to be all.


class FailureMode(NamedTuple):
    name: str
    share: float = 1.0
    cause: str = ""
    action: str = ""
    severity: int | None = None
    detectability: int | None = None
    occurrence: int | None = None


def read_modes(given: Mapping[str, Value], component: str, at: Position, parameters: Parameters) -> list[FailureMode]:
    """What the shares lack of 100% becomes a further mode, with a warning."""
    findings, modes, total = parameters.findings, [], Fraction(0)
    for name, value in given.items():
        entry = parse_entry(schema.FailureMode, value, f"the failure mode '{name}'", findings, parameters)
        if entry is None or not entry.intact:
            continue
        mode = entry.fields
        if mode.share is None and len(given) > 1:
            findings.error(
                "missing-key", value.position, f"the failure mode '{name}' has no 'share'", "add 'share: 25%'"
            )
            continue
        total += (share := Fraction(1) if mode.share is None else mode.share)
        modes.append(
            FailureMode(
                str(name), float(share), mode.cause, mode.action, mode.severity, mode.detectability, mode.occurrence
            )
        )
    if modes and len(modes) == len(given) and abs(total - 1) > _ROUNDING:
        message = f"the shares of the failure modes of '{component}' add up to {float(100 * total):g}%"
        if total > 1:
            findings.error("out-of-range", at, message, "they must add up to 100%")
        else:
            findings.warn("incomplete", at, message, "the rest is listed as 'other'; make them add up to 100%")
            modes.append(FailureMode("other", float(1 - total)))
    return modes
