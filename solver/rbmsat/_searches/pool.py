"""What the searches at one level of the stack know together: the best model, a lower bound, and the structure."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from rbmsat._messages import Hint
from rbmsat._problem.formula import HARD, Array, Assignment, Formula
from rbmsat._problem.program import Program
from rbmsat._provers.highs import Vertex
from rbmsat._reductions.compaction import Compaction
from rbmsat._reductions.definitions import Definitions, find_definitions
from rbmsat._reductions.reduction import Reduction
from rbmsat._reductions.structure import Kind
from rbmsat._result import Basis
from rbmsat._searches.crossover import cross


class BasePool:
    def __init__(self, problem: Formula | Program) -> None:
        self.problem = problem
        self.best: Array | None = None
        self.cost = HARD
        self.finder = ""  # the engine that found `best`
        self.bound = 0  # no model costs less; HARD when there is no model
        self.basis = Basis.SIMPLIFICATION  # of the bound
        self.records: dict[str, int] = {}  # the lowest cost that each flip search has reached from its own starts
        self.on_improve: Callable[[], None] = lambda: None
        # The rest is for the worker's exchange with the supervisor.
        self.reduction = Reduction()  # from the board's problem to this one
        self.is_relaxed = False  # whether a model here may lift to none
        self.refused = HARD  # the cost of the last that did
        self.is_guessed = False  # whether it may lack models, so that nothing can be proved on it
        self.heard = HARD  # the best cost on the board that this pool knows of

    @property
    def closed(self) -> bool:
        """Whether the search is over. A bound above `cost` is a defect, and is kept for the supervisor to see."""
        return self.bound >= self.cost and (self.best is not None or self.bound == HARD)

    def offer(self, values: Array, engine: str) -> int:
        """Take values if they are a model that beats the best. Returns their exact cost."""
        cost = self.problem.cost(values)
        if cost < self.cost:
            self.best = values.astype(self.problem.dtype)
            self.cost = cost
            self.finder = engine
            self.on_improve()
        return cost

    def keep(self, values: Array, engine: str) -> int:
        """Offer the end of a search."""
        return self.offer(values, engine)

    def refute(self, basis: Basis = Basis.SAT_SOLVER) -> None:
        """The problem has no model."""
        self.raise_bound(HARD, basis)

    def raise_bound(self, bound: int, basis: Basis = Basis.SAT_SOLVER) -> None:
        if bound > self.bound:
            self.bound = bound
            self.basis = basis


class Pool(BasePool):
    """On a formula."""

    def __init__(self, formula: Formula, crossover: bool = True) -> None:
        super().__init__(formula)
        self.formula = formula
        self.solvers: dict[str, Any] = {}  # those that several searches share
        self._crossover = crossover

    @cached_property
    def kind(self) -> Kind:
        return Kind.of(self.formula)

    @cached_property
    def definitions(self) -> Definitions:
        return find_definitions(self.formula, self.best)

    def wander(self, values: Assignment, engine: str) -> None:
        """Offer a model, and move to it also when it only equals the best."""
        if self.offer(values, engine) == self.cost < HARD:
            self.best = values

    def keep(self, values: Assignment, engine: str) -> int:
        """The end of a search lends the best model its better parts."""
        former = self.best
        cost = self.offer(values, engine)
        if self._crossover and former is not None and not np.array_equal(former, values):
            self.wander(cross(self.formula, former, values), engine)
        return cost


class ProgramPool(BasePool):
    """On a program. Its searches work on the `compact` form, and each model is settled as it comes in."""

    def __init__(self, program: Program) -> None:
        super().__init__(program)
        self.program = program
        self.settles = True  # False where the compact form would not fit in memory
        self.suggestion: Array | None = None  # values that need repair, from a hint or from a relaxed formula
        self.hint: Hint | None = None  # in the compact form, until HiGHS has looked for its best completion
        self.vertex: Vertex | None = None  # the optimum of the compact form's relaxation
        self.is_encoded = False  # whether the formula's searches have begun, and have all the rows
        self.clause_kind: Kind | None = None  # of that formula, if nearly all rows were clauses
        self._projected: tuple[int, Array] = HARD, np.zeros(0)  # the best model in the compact form, after its cost

    @cached_property
    def compact(self) -> Compaction:
        return Compaction(self.program)

    def settled(self, values: Array) -> Array:
        """A model with its dependent variables at their best values. Values that are no model stay as they are."""
        if not self.settles or (cost := self.program.cost(values)) == HARD:
            return values
        settled = self.compact.lift(self.compact.settle(self.compact.project(values)))
        return values if np.array_equal(settled, values) or self.program.cost(settled) >= cost else settled

    def offer(self, values: Array, engine: str) -> int:
        return super().offer(self.settled(values), engine)

    def offer_compact(self, values: Array, engine: str) -> int:
        """Offer values of the compact form. Returns their exact cost, once they are settled."""
        return super().offer(self.compact.lift(self.compact.settle(values)), engine)

    def may_improve(self, values: Array) -> bool:
        """Whether values of the compact form, which may be fractional, cost less than the best model."""
        if self.best is None:
            return True
        if self._projected[0] != self.cost:
            self._projected = self.cost, self.compact.project(self.best)
        return bool(np.sum(self.compact.costs * (values - self._projected[1])) < -0.5)

    def take_hint(self, hint: Hint) -> None:
        """Offers the hinted values, with the other variables as cheap as propagation leaves them."""
        compact = self.compact
        values = compact.project(hint.values)
        given = compact.project_variables(hint.given)
        wanted = np.where(compact.costs == 0, values, compact.program.cheapest)
        wanted[given] = values[given]
        order = np.append(given, np.argsort(-np.abs(compact.costs), kind="stable"))
        completed, _ = compact.new_domains().after_fixing(order, wanted)
        super().offer(compact.lift(completed), "initial")  # as it was hinted, before settling can change any of it
        if self.offer_compact(completed, "initial") == HARD:
            self.suggestion = compact.lift(completed)
        self.hint = Hint(values, given)
