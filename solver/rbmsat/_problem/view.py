"""A problem as the searches get it, and the way between their models and costs and the exact ones of its owner."""

from dataclasses import dataclass

import numpy as np

from rbmsat._problem.formula import Array, Assignment
from rbmsat._problem.problem import Instance


@dataclass(frozen=True, eq=False)
class View:
    """The owner pays `offset` and `step` times the exact cost of the instance."""

    instance: Instance
    step: int = 1
    offset: int = 0
    places: Array | None = None  # of the owner's variables in the instance, if they are in another order
    origin: Instance | None = None  # the owner's problem, if the instance is a refinement of it

    def exact_model(self, model: Assignment, cost: int) -> tuple[Assignment, int]:
        if origin := self.origin:
            model = model[: origin.formula.variables]
            return model, origin.exact_cost(model, origin.problem.cost(model))
        exact = self.offset + self.step * self.instance.exact_cost(model, cost)
        return model if self.places is None else model[self.places], exact

    def exact_bound(self, bound: int) -> int:
        return self.offset + self.step * self.instance.exact_bound(bound)

    def model(self, values: Assignment) -> Assignment:
        """From the owner's. A refinement has none."""
        if self.places is None:
            return values
        model = np.empty_like(values)
        model[self.places] = values
        return model
