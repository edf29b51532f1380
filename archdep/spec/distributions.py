"""Reads the value of `lifetime`, `repair_time` or `delay`."""

from fractions import Fraction

from archdep.spec import schema
from archdep.spec.document import Value
from archdep.spec.entries import parse_entry
from archdep.spec.parameters import Parameters
from archdep.system.distributions import Distribution, Erlang, Fixed, Hyperexponential, Lognormal, Weibull

MAX_STAGES = 1000


def read_time(value: Value, what: str, parameters: Parameters) -> tuple[float, Distribution | None]:
    """The rate (1 over the mean), and the distribution unless it is exponential after all or invalid."""
    found = _distribution(value, what, parameters)
    if found is None:
        return 1.0, None
    exponential = (isinstance(found, Weibull) and found.shape == 1) or (isinstance(found, Erlang) and found.stages == 1)
    return 1 / found.mean, None if exponential else found


def _distribution(value: Value, what: str, parameters: Parameters) -> Distribution | None:
    findings = parameters.findings
    entry = parse_entry(schema.Distribution, value, what, findings, parameters)
    if entry is None or not entry.intact:
        return None
    if len(entry.table) != 1:
        hint = "give one of weibull, lognormal, erlang, hyperexponential and fixed"
        findings.error("conflict", value.position, f"{what} needs exactly one distribution", hint)
        return None

    def out_of_range(problem: str, hint: str) -> None:
        findings.error("out-of-range", value.position, f"{what}: {problem}", hint)

    given = entry.fields
    if given.fixed is not None:
        return Fixed(float(given.fixed))
    if given.weibull is not None and (
        weibull := parse_entry(schema.Weibull, given.weibull, what, findings, parameters)
    ):
        if Fraction("0.05") <= weibull.fields.shape <= 100:
            return Weibull(float(weibull.fields.shape), float(weibull.fields.scale))
        out_of_range("the shape is out of range", "it must be from 0.05 to 100")
    if given.lognormal is not None and (
        normal := parse_entry(schema.Lognormal, given.lognormal, what, findings, parameters)
    ):
        if Fraction("0.01") <= normal.fields.sigma <= 10:
            return Lognormal(float(normal.fields.median), float(normal.fields.sigma))
        out_of_range("sigma is out of range", "it is the deviation of the logarithm, from 0.01 to 10")
    if given.erlang is not None and (erlang := parse_entry(schema.Erlang, given.erlang, what, findings, parameters)):
        if erlang.fields.stages <= MAX_STAGES:
            return Erlang(erlang.fields.stages, float(erlang.fields.mean))
        out_of_range(f"more than {MAX_STAGES} stages", "use 'fixed'")
    if given.hyperexponential is not None:
        entries = [parse_entry(schema.Branch, item, what, findings, parameters) for item in given.hyperexponential]
        branches = [entry.fields for entry in entries if entry is not None]
        total = sum((branch.probability for branch in branches), Fraction(0))
        if len(branches) == len(entries) and abs(total - 1) > Fraction(1, 10**12):
            out_of_range(f"the probabilities add up to {float(total):.12g}", "they must add up to 1")
        elif len(branches) == len(entries):
            return Hyperexponential(
                tuple((float(b.probability / total), float(b.mean)) for b in branches if b.probability)
            )
    return None
