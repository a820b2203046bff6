"""The part of `MaxSAT` that holds a problem and changes it."""

import copy
import os
from collections.abc import Callable, Hashable, Iterable
from typing import Any, Self

from rbmsat._api import Plan, Result, writing
from rbmsat._api.call import ApiCall
from rbmsat._errors import InputError, RbmSatError, shown
from rbmsat._problem.objective import Weight
from rbmsat._problem.problem import Problem
from rbmsat._provers.live.full_mirror import full_prover
from rbmsat._readers import plans, stated
from rbmsat._readers.lists import from_pysat
from rbmsat._readers.values import clause_from
from rbmsat._run.solver import Solver

Terms = Iterable[tuple[Any, Hashable]]  # each is a factor, and a literal or the name of an integer


def read_plan(problem: Problem, plan: Plan, argument: str) -> plans.Settings:
    if isinstance(plan, Result):
        if plan.plan is None:
            raise InputError(f"{argument}: this result has no model")
        plan = plan.plan
    return plans.settings_from(problem, plan, argument)


class Stating:
    def __init__(self, formula: object | None = None) -> None:
        problem = Problem() if formula is None else from_pysat(formula)
        self._held: Solver | None = Solver(problem, new_prover=full_prover, lasting=True)
        self._call: ApiCall | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.delete()

    def __getstate__(self) -> dict[str, Any]:
        """A callback may copy the solver in the middle of a call."""
        return vars(self) | {"_call": None}

    def __copy__(self) -> Self:
        """Two solvers that shared a problem would change each other's answers."""
        return copy.deepcopy(self)

    def delete(self) -> None:
        """Release the problem. The attributes keep their values."""
        self._held = None

    @property
    def _solver(self) -> Solver:
        if self._held is None:
            raise RbmSatError("this solver has been deleted")
        if self._call is not None:
            raise RbmSatError("a callback cannot change or call the solver that is calling it; stop the call first")
        return self._held

    def add_integer(self, name: Hashable, low: int, high: int) -> Hashable:
        """A variable that takes a whole value from `low` to `high`. It is known by its name, which is returned.

        The name is any hashable value that is neither a number nor None.
        """
        stated.add_integer(self._solver.problem, name, low, high)
        return name

    def add_clause(self, clause: Iterable[Any], weight: Any = None, *, name: Hashable = None, rank: int = 0) -> None:
        """A clause is hard without a weight, and otherwise costs that where it is false.

        `[literals, k]` says that at most k of the literals are true. Several constraints may share a `name`.
        Any cost of a higher `rank` counts before all costs of the lower ones.
        """
        problem = self._solver.problem
        label = stated.Label(weight, name, rank)
        if stated.is_at_most(clause):
            label.attach(problem, stated.add_at_most(problem, clause))
        else:
            label.attach(problem, [problem.add_clause(problem.names.coded(clause_from(clause, "clause")))])

    def add_linear(
        self,
        terms: Terms,
        relation: str,
        bound: Any,
        weight: Any = None,
        *,
        per_unit: bool = False,
        only_if: Iterable[int] = (),
        name: Hashable = None,
        rank: int = 0,
    ) -> None:
        """Compare a sum with `bound`, by `<=`, `>=` or `==`.

        `terms` are pairs of a factor and either a literal, which counts as 0 or 1, or the name of an integer.
        With a weight, a model that fails the comparison costs that once, or `per_unit` by which it misses the bound.
        The constraint applies only where all literals of `only_if` are true.
        """
        problem = self._solver.problem
        label = stated.Label(weight, name, rank, per_unit)
        label.attach(problem, stated.add_linear(problem, terms, relation, bound, only_if, per_unit))

    def add_objective(self, terms: Terms, weight: Any = 1, *, name: Hashable = None, rank: int = 0) -> None:
        """Add a sum, as in `add_linear`, times `weight` to the cost. A negative weight maximises the sum."""
        problem = self._solver.problem
        stated.weight_from(weight)  # it refuses None, which elsewhere makes a constraint hard
        label = stated.Label(weight, name, rank)
        label.attach(problem, stated.add_objective(problem, terms))

    def stay_near(
        self,
        plan: Plan,
        weight: Any = 1,
        *,
        over: Iterable[Hashable] | None = None,
        name: Hashable = None,
        rank: int = 0,
    ) -> None:
        """Pay `weight` for each Boolean that differs from the plan, and for each unit by which an integer does.

        Only the variables `over` count, and by default all that the plan has.
        """
        problem = self._solver.problem
        label = stated.Label(weight, name, rank, per_unit=True)
        settings = read_plan(problem, plan, "plan")
        if over is not None:
            settings = settings.of(plans.variables_from(problem, over))
        label.attach(problem, plans.add_nearness(problem, settings))

    def set_weight(self, name: Hashable, weight: Any) -> None:
        """Give each soft constraint and each objective of this name a new weight. 0 switches it off."""
        stated.set_weight(self._solver.problem, name, weight)

    def clear_objective(self) -> None:
        """Switch all soft constraints and objectives off."""
        objective = self._solver.problem.objective
        objective.reweigh(list(objective.weights), Weight(0))

    def write(self, path: str | os.PathLike[str]) -> Callable[[int], Any]:
        """Write the problem as WCNF or OPB, by the ending of `path`, after which `.gz` or `.xz` may compress it.

        Returns the function that turns the file's optimum into this problem's cost.
        """
        problem = self._solver.problem
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"expected the path of a file, not {shown(path)}")
        return writing.write(problem, os.fsdecode(path))
