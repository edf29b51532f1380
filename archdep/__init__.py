"""Availability, reliability and cost of a system described in YAML."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from archdep.analysis.analyze import analyze
    from archdep.analysis.check import Check, check
    from archdep.analysis.compare import Comparison, compare
    from archdep.analysis.export import Export, export
    from archdep.analysis.importing import import_tree
    from archdep.analysis.model import Model, load, validate
    from archdep.analysis.results import Analysis, Result
    from archdep.errors import ArchdepError, Diagnostic, ModelError, UnsolvedError, UsageError

__version__ = "0.1.0"

__all__ = [
    "Analysis",
    "ArchdepError",
    "Check",
    "Comparison",
    "Diagnostic",
    "Export",
    "Model",
    "ModelError",
    "Result",
    "UnsolvedError",
    "UsageError",
    "analyze",
    "check",
    "compare",
    "export",
    "import_tree",
    "load",
    "validate",
]

# Imported on first use, so that `archdep --help` does not wait for NumPy.
_HOMES = {
    "analysis.analyze": ("analyze",),
    "analysis.check": ("Check", "check"),
    "analysis.compare": ("Comparison", "compare"),
    "analysis.export": ("Export", "export"),
    "analysis.importing": ("import_tree",),
    "analysis.model": ("Model", "load", "validate"),
    "analysis.results": ("Analysis", "Result"),
    "errors": ("ArchdepError", "Diagnostic", "ModelError", "UnsolvedError", "UsageError"),
}


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"archdep.{module}"), name)
    raise AttributeError(f"module 'archdep' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
