"""The options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from archdep.errors import UsageError


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"
    MARKDOWN = "markdown"


File = Annotated[
    Path, Argument(metavar="FILE", help="The model: YAML, JSON, Galileo (.dft) or Open-PSA (.xml).", readable=False)
]
Files = Annotated[list[Path], Argument(metavar="FILE...", help="The models.", readable=False)]
Times = Annotated[
    list[str] | None,
    Option(
        "--time",
        "-t",
        metavar="T",
        help="A time ('10 d', or a bare number) or a range ('1..30 d'). Repeatable. Default: the mission time.",
    ),
]
Metrics = Annotated[
    list[str] | None, Option("--metric", "-m", metavar="NAME", help="Compute this measure and no others. Repeatable.")
]
Top = Annotated[str | None, Option("--top", metavar="BLOCK", help="Take this block or component as the system.")]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="NAME=VALUE", help="Give a parameter another value. Repeatable.")
]
Variant = Annotated[str | None, Option("--variant", metavar="NAME", help="Apply this entry of 'variants'.")]
OutputFormat = Annotated[Format, Option("--format", "-f", case_sensitive=False, help="The form of the output.")]
Method = Annotated[
    str,
    Option(
        "--method",
        metavar="auto|rbd|dft|ctmc|gspn",
        help="The formalism to solve. 'auto' picks an exact one for each measure.",
    ),
]
Seed = Annotated[int, Option("--seed", metavar="N", min=0, help="The seed of anything random.")]
MaxStates = Annotated[int, Option("--max-states", metavar="N", help="The most states of one Markov chain.")]
Timeout = Annotated[float, Option("--timeout", metavar="SECONDS", help="The time after which a solver gives up.")]
Force = Annotated[bool, Option("--force", help="Replace the file if it exists.")]


def parameters_of(settings: list[str] | None) -> dict[str, str]:
    parameters = {}
    for setting in settings or ():
        name, equals, value = (part.strip() for part in setting.partition("="))
        if not (name and equals):
            raise UsageError(f"cannot read --set '{setting}'; write it as NAME=VALUE")
        if name in parameters:
            raise UsageError(f"--set gives '{name}' twice; keep one")
        parameters[name] = value
    return parameters
