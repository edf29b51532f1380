"""A chain or a net of a whole system soon becomes a tangle, so each independent section gets its own."""

from collections.abc import Callable, Iterator

from archdep.analysis.inputs.wording import is_inline
from archdep.listing import listed
from archdep.system.model import System
from archdep.system.sections import sections_of

_MOST_NAMES = 5


def by_sections(system: System, is_small: Callable[[System], bool]) -> Iterator[tuple[str, System, list[str]]]:
    """Each with its title and notes, the largest first."""
    sections = [section.system for section in sections_of(system) if section.bears_on_top]
    if len(sections) == 1 or is_small(system):
        yield system.top, system, []
        return
    note = f"The system has {len(sections):,} independent sections, and is down while any of them is."
    for number, section in enumerate(sorted(sections, key=lambda section: -len(section.units))):
        names = list(dict.fromkeys(unit.component for unit in section.units))
        yield listed(names, _MOST_NAMES) if is_inline(section.top) else section.top, section, [note] * (not number)
