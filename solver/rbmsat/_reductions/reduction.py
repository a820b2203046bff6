"""The interface of a reduction, which turns its source into a simpler result with the same optimum.

A model of the result that costs c lifts to a model of the source that costs at most `lift_cost(c)`. A model of the
source projects to one of the result that costs no more. So a lower bound of the result lifts like a cost.
A reduction keeps what it has done as data, so that a certificate can justify it.
"""

import numpy as np

from rbmsat._problem.formula import Array


class Reduction:
    """This base class changes nothing."""

    offset: int = 0  # what every model of the source pays
    step: int = 1  # what the source pays for each unit of the result's cost
    kept: Array | None = None  # for each of the result's first variables, the source's that it equals, or -1

    def lift(self, values: Array) -> Array:
        return values

    def project(self, values: Array) -> Array:
        return values

    def lift_cost(self, cost: int) -> int:
        return self.offset + self.step * cost

    def project_cost(self, cost: int) -> int:
        """The least cost of the result that lifts to this one or more."""
        return -((self.offset - cost) // self.step)

    def lift_literals(self, literals: list[int]) -> list[int]:
        """DIMACS literals under the source's numbers. Those of variables that the source lacks are dropped."""
        if self.kept is None:
            return literals
        signed = np.array(literals, np.int64)
        signed = signed[np.abs(signed) <= len(self.kept)]
        lifted: list[int] = (np.sign(signed) * (self.kept[np.abs(signed) - 1] + 1)).tolist()
        return [literal for literal in lifted if literal]

    def project_literals(self, literals: list[int]) -> list[int]:
        """DIMACS literals under the result's numbers. Those of variables that are gone are dropped."""
        if self.kept is None:
            return literals
        signed = np.array(literals, np.int64)
        numbers = np.zeros(max(self.kept.max(initial=0) + 1, np.abs(signed).max(initial=0)) + 1, np.int64)
        numbers[self.kept + 1] = np.arange(len(self.kept)) + 1
        return [literal for literal in (np.sign(signed) * numbers[np.abs(signed)]).tolist() if literal]

    def project_variables(self, variables: Array) -> Array:
        """Those of the result that stand for these."""
        return variables if self.kept is None else np.flatnonzero(np.isin(self.kept, variables))


class Extension(Reduction):
    """Its result has the source's variables, and then new ones."""

    kept: Array

    def __init__(self, variables: int) -> None:
        self.kept = np.arange(variables)

    def lift(self, values: Array) -> Array:
        return np.ascontiguousarray(values[: len(self.kept)])


class Stack(Reduction):
    """Reductions in a row: each takes the result of the one before it as its source."""

    def __init__(self, *reductions: Reduction) -> None:
        self.reductions = reductions
        for reduction in reductions:
            self.offset += self.step * reduction.offset
            self.step *= reduction.step

    def lift(self, values: Array) -> Array:
        for reduction in reversed(self.reductions):
            values = reduction.lift(values)
        return values

    def project(self, values: Array) -> Array:
        for reduction in self.reductions:
            values = reduction.project(values)
        return values

    def lift_literals(self, literals: list[int]) -> list[int]:
        for reduction in reversed(self.reductions):
            literals = reduction.lift_literals(literals)
        return literals

    def project_literals(self, literals: list[int]) -> list[int]:
        for reduction in self.reductions:
            literals = reduction.project_literals(literals)
        return literals

    def project_variables(self, variables: Array) -> Array:
        for reduction in self.reductions:
            variables = reduction.project_variables(variables)
        return variables
