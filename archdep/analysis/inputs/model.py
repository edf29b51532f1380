"""A loaded model: a design in YAML or JSON, or a fault tree from another tool."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from archdep.analysis.inputs.subject import Subject, as_system
from archdep.errors import Diagnostic, ModelError, UsageError, suggest
from archdep.files import read_bytes
from archdep.formalisms.dft.model import FaultTree
from archdep.quantities import HOURS
from archdep.spec.content import Content

if TYPE_CHECKING:
    from archdep.spec.reader import Design, Source


Origin = str | os.PathLike[str] | Mapping[str, object]


@dataclass(frozen=True, kw_only=True)
class TreeFile(Content):
    """A valid Galileo or Open-PSA file."""

    tree: FaultTree


@dataclass(frozen=True, kw_only=True)
class Model:
    """A valid model. Make one with `load`."""

    name: str
    time_unit: str
    mission_time: float
    warnings: tuple[Diagnostic, ...]
    path: Path | None = None
    variant: str | None = None
    parameters: Mapping[str, object] = field(default_factory=dict)
    _content: "Design | TreeFile | None" = field(default=None, repr=False)
    _source: "Source | None" = field(default=None, repr=False)

    @property
    def year(self) -> float:
        return float(HOURS["year"] / HOURS[self.time_unit])

    @property
    def is_fault_tree(self) -> bool:
        return isinstance(self._content, TreeFile)

    @property
    def currency(self) -> str:
        return content_of(self).currency

    @property
    def variants(self) -> tuple[str, ...]:
        return tuple(self._source.variants) if self._source else ()

    @property
    def has_requirements(self) -> bool:
        return bool(content_of(self).requirements)

    @property
    def files(self) -> tuple[Path, ...]:
        """Its own, those that it includes, and its bills of materials."""
        return (*([self.path] if self.path else ()), *(self._source.further_files if self._source else ()))

    @property
    def fingerprint(self) -> str:
        """The SHA-256 of the file, with those that it includes."""
        if self._source is not None:
            return self._source.fingerprint
        assert self.path is not None
        return hashlib.sha256(read_bytes(self.path).replace(b"\r\n", b"\n")).hexdigest()

    def without_design(self) -> "Model":
        """What another process needs to call `changed`."""
        return replace(self, _content=None, warnings=())

    def changed(self, parameters: Mapping[str, object] | None = None, variant: str | None = None) -> "Model":
        """The same file with further parameters set, or another variant, without reading it again."""
        settings = {**self.parameters, **(parameters or {})}
        if self._source is None:
            assert self.path is not None
            return load(self.path, settings, variant)
        return from_source(self._source, self.path, settings, variant or self.variant)


def load(source: Origin, parameters: Mapping[str, object] | None = None, variant: str | None = None) -> Model:
    """Read and validate a model from a file or from a dict. Raises `ModelError` with all its faults."""
    path = None if isinstance(source, Mapping) else Path(source)
    if path is not None and path.suffix.casefold() in (".dft", ".xml"):
        return _from_tree_file(path, parameters or {}, variant)
    from archdep.spec.reader import Source
    from archdep.spec.settings import check_distinct

    check_distinct(parameters or {})
    return from_source(Source(source if isinstance(source, Mapping) else Path(source)), path, parameters or {}, variant)


def load_at(model: Model, revision: str) -> Model:
    """The model's file and its includes as they were at a git revision, with the same settings and variant."""
    from archdep.interop.git import Revision
    from archdep.spec.reader import Source

    if model.path is None or model.is_fault_tree:
        raise UsageError("only a YAML or JSON file can be read from git; compare two models instead")
    read = Revision(model.path, revision).read_bytes
    try:
        return from_source(Source(model.path, read), model.path, model.parameters, model.variant)
    except ModelError as error:
        raise ModelError(
            replace(d, message=f"{d.message}; in revision '{revision}'") for d in error.diagnostics
        ) from None
    except UsageError as error:
        raise UsageError(f"in revision '{revision}': {error}") from None


def validate(
    source: Origin, parameters: Mapping[str, object] | None = None, variant: str | None = None
) -> tuple[Diagnostic, ...]:
    """Every error and warning of a model and, unless one is chosen, of all its variants."""
    try:
        model = load(source, parameters, variant)
    except ModelError as error:
        return error.diagnostics
    found = dict.fromkeys(model.warnings)
    for name in model.variants if variant is None else ():
        try:
            diagnostics = model.changed(variant=name).warnings
        except ModelError as error:
            diagnostics = error.diagnostics
        found |= {replace(d, message=f"{d.message}; in variant '{name}'"): None for d in diagnostics if d not in found}
    return tuple(found)


def _from_tree_file(path: Path, parameters: Mapping[str, object], variant: str | None) -> Model:
    """These formats have no unit of time; their numbers are taken as hours."""
    if variant is not None:
        raise UsageError(f"unknown variant '{variant}'; a fault tree file has no variants")
    if path.suffix.casefold() == ".dft":
        from archdep.formalisms.dft.galileo import read_galileo as read
    else:
        from archdep.formalisms.dft.open_psa import read_open_psa as read
    tree, warnings = read(path, parameters)
    year = float(HOURS["year"])
    return Model(
        name=path.stem,
        time_unit="hour",
        mission_time=year,
        warnings=warnings,
        path=path,
        parameters=dict(parameters),
        _content=TreeFile(tree=tree, mission_time=year, warnings=warnings),
    )


def from_source(source: "Source", path: Path | None, parameters: Mapping[str, object], variant: str | None) -> Model:
    design = source.design(parameters, variant)
    return Model(
        name=design.system.name,
        time_unit=design.system.time_unit,
        mission_time=design.mission_time,
        warnings=design.warnings,
        path=path,
        variant=variant,
        parameters=dict(parameters),
        _content=design,
        _source=source,
    )


def loaded(model: Model | Origin) -> Model:
    return model if isinstance(model, Model) else load(model)


def content_of(model: Model) -> "Design | TreeFile":
    assert model._content is not None
    return model._content


def subject_of(model: Model, top: str | None = None) -> Subject:
    """The system or tree to analyse, with the chosen block, SLA, stock or gate as its top."""
    content = content_of(model)
    if not isinstance(content, TreeFile):
        if top is None:
            return content.system
        if any(stock.name == top for stock in content.system.stocks):
            return replace(content.system, chosen_stock=top, slas=())
        node, slas = content.node_named(top), content.system.slas
        meant = [sla for sla in slas if sla.name == top] or [sla for sla in slas if sla.node == node]
        return replace(content.system, top=node, slas=tuple(meant))
    if top is not None and top not in content.tree.elements:
        raise UsageError(f"unknown gate '{top}'; {suggest(top, content.tree.elements, 'name a gate of the tree')}")
    return content.tree if top is None else replace(content.tree, top=top)


def design_of(model: Model, lacking: str) -> "Design":
    """For what only a design can do. `lacking` says what any other file has not."""
    content = content_of(model)
    as_system(subject_of(model), lacking)
    assert not isinstance(content, TreeFile)
    return content


def settings_of(model: Model) -> list[str]:
    """The names of all that the caller or the chosen variant has set."""
    return [*model.parameters, *(model._source.given_by(model.variant) if model._source else ())]
