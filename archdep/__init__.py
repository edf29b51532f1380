"""Availability, reliability and cost of a system described in YAML."""

from importlib import import_module
from typing import TYPE_CHECKING

from archdep.version import VERSION

if TYPE_CHECKING:
    from archdep.analysis.analyze import analyze
    from archdep.analysis.check import Check, check
    from archdep.analysis.compare import Comparison, compare
    from archdep.analysis.diff import Diff, diff
    from archdep.analysis.export import Export, export
    from archdep.analysis.fmea import Fmea, fmea
    from archdep.analysis.importance import Importance, importance
    from archdep.analysis.importing import import_tree
    from archdep.analysis.model import Model, load, validate
    from archdep.analysis.optimization.optimize import Optimization, optimize
    from archdep.analysis.overview import Analysis
    from archdep.analysis.results import Result
    from archdep.analysis.sweep import Sweep, sweep
    from archdep.analysis.uncertainty import Uncertainty, uncertainty
    from archdep.errors import ArchdepError, Diagnostic, ModelError, UnsolvedError, UsageError
    from archdep.report.drawing.draw import Drawing, draw
    from archdep.report.page import write_report

__version__ = VERSION

__all__ = [
    "Analysis",
    "ArchdepError",
    "Check",
    "Comparison",
    "Diagnostic",
    "Diff",
    "Drawing",
    "Export",
    "Fmea",
    "Importance",
    "Model",
    "ModelError",
    "Optimization",
    "Result",
    "Sweep",
    "Uncertainty",
    "UnsolvedError",
    "UsageError",
    "analyze",
    "check",
    "compare",
    "diff",
    "draw",
    "export",
    "fmea",
    "import_tree",
    "importance",
    "load",
    "optimize",
    "sweep",
    "uncertainty",
    "validate",
    "write_report",
]

# Imported on first use, so that `archdep --help` does not wait for NumPy.
_HOMES = {
    "analysis.analyze": ("analyze",),
    "analysis.check": ("Check", "check"),
    "analysis.compare": ("Comparison", "compare"),
    "analysis.diff": ("Diff", "diff"),
    "analysis.export": ("Export", "export"),
    "analysis.fmea": ("Fmea", "fmea"),
    "analysis.importance": ("Importance", "importance"),
    "analysis.importing": ("import_tree",),
    "analysis.model": ("Model", "load", "validate"),
    "analysis.optimization.optimize": ("Optimization", "optimize"),
    "analysis.overview": ("Analysis",),
    "analysis.results": ("Result",),
    "analysis.sweep": ("Sweep", "sweep"),
    "analysis.uncertainty": ("Uncertainty", "uncertainty"),
    "errors": ("ArchdepError", "Diagnostic", "ModelError", "UnsolvedError", "UsageError"),
    "report.drawing.draw": ("Drawing", "draw"),
    "report.page": ("write_report",),
}


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"archdep.{module}"), name)
    raise AttributeError(f"module 'archdep' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
