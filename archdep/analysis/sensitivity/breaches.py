"""Which of the leading causes of downtime drive the breaches of an SLA. Many short outages may drive none."""

from dataclasses import replace

from archdep.analysis.engine.evaluator import Evaluator
from archdep.analysis.engine.measures import MEASURES
from archdep.analysis.inputs.times import Times
from archdep.analysis.sensitivity.causes import Causes, causes_of, shares_of
from archdep.spec.content import Content
from archdep.system.model import System
from archdep.system.sla import Sla

_CAUSES, _PERSISTENCE = 5, 0.5


def breach_causes(system: System, sla: Sla, times: Times, evaluator: Evaluator, content: Content) -> Causes:
    system = replace(system, top=sla.node, slas=(sla,))
    downtime = causes_of(system, times, evaluator, content, most=_CAUSES)
    brief = evaluator.trying(replace(evaluator.effort, persistence=_PERSISTENCE * evaluator.effort.persistence))
    return shares_of(downtime, system, MEASURES["breach_probability"], times, brief, content)
