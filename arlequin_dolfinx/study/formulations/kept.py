"""What one sample's runs with other moduli can share."""

from collections import defaultdict

from ...engines.engine import BaseEngine
from ...engines.log import SolverLog
from ...methods.classical.earlier import Earlier
from ..planning.plan import FormulationPlan, Plan


class Kept:
    """The engines, with their spaces and sparsity patterns, and the latest fields."""

    def __init__(self) -> None:
        self.log = SolverLog()  # the one that the engines report to, from run to run
        self.engines: dict[bool, BaseEngine] = {}
        self.fields: defaultdict[FormulationPlan, Earlier] = defaultdict(Earlier)
        self._key: object = None

    def suit(self, plan: Plan) -> None:
        """Collective. Free everything, unless only the size of some moduli has changed."""
        sample, case = plan.sample, plan.case
        pores, has_contacts = sample.material.magnitudes == 0, sample.material.contacts is not None
        key = (
            case.method,
            case.solver,
            plan.formulations,
            sample.fine_shape,
            pores.tobytes(),
            has_contacts,
        )
        if key != self._key:
            self.close()
        self._key = key

    def close(self) -> None:
        for engine in self.engines.values():
            engine.close()
        self.engines.clear()
        self.fields.clear()
