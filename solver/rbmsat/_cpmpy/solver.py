"""CPMpy's solver interface. Its own transformations decompose the global constraints, and flatten the rest."""

import time
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Self

from cpmpy.exceptions import NotSupportedError
from cpmpy.expressions.globalfunctions import FloatSum
from cpmpy.expressions.utils import flatlist, is_int
from cpmpy.expressions.variables import _BoolVarImpl, boolvar
from cpmpy.solvers.solver_interface import ExitStatus, SolverInterface, SolverStatus
from cpmpy.transformations.decompose_global import decompose_in_tree, decompose_objective
from cpmpy.transformations.flatten_model import flatten_constraint, flatten_objective
from cpmpy.transformations.get_variables import get_variables
from cpmpy.transformations.linearize import linearize_reified_variables
from cpmpy.transformations.negation import push_down_negation, push_down_negation_objective
from cpmpy.transformations.normalize import simplify_boolean, toplevel_list
from cpmpy.transformations.reification import only_bv_reifies, only_implies
from cpmpy.transformations.safening import no_partial_functions, safen_objective

from rbmsat import __version__
from rbmsat._api import Result
from rbmsat._api.maxsat import MaxSAT
from rbmsat._cpmpy import wide
from rbmsat._cpmpy.constants import with_integers
from rbmsat._cpmpy.posting import Posting
from rbmsat._errors import OptionError, RbmSatError
from rbmsat._result import Status

NAME = "rbmsat"
_STATUSES = {
    Status.OPTIMUM: ExitStatus.OPTIMAL,
    Status.SATISFIABLE: ExitStatus.FEASIBLE,
    Status.UNSATISFIABLE: ExitStatus.UNSATISFIABLE,
    Status.UNKNOWN: ExitStatus.UNKNOWN,
}


class CPM_rbmsat(SolverInterface):  # type: ignore[misc]
    """An anytime, incremental solver for CPMpy. `native_model` is its `rbmsat.MaxSAT`."""

    def __init__(self, cpm_model: Any = None, subsolver: str | None = None) -> None:
        if subsolver is not None:
            raise OptionError("rbmsat has no subsolvers")
        self._posting: Posting = Posting(lambda constraint: constraint.callSolver(self, self.native_model))
        self._objective: Any = None
        self._sign = 1
        self._constant = 0  # the objective is the sign times the sum of this and the cost
        self._hint: list[tuple[Any, int]] = []
        self._assumptions: list[Any] = []
        super().__init__(name=NAME)
        self._csemap = wide.Subexpressions()  # before the model is added
        if cpm_model is not None:
            self.add(cpm_model.constraints)
            if cpm_model.objective_ is not None:
                self.objective(cpm_model.objective_, cpm_model.objective_is_min)

    @staticmethod
    def supported() -> bool:
        return True

    @classmethod
    def version(cls) -> str:
        return __version__

    @property
    def native_model(self) -> MaxSAT:
        return self._posting.solver

    def solver_var(self, cpm_var: Any) -> Any:
        """The literal of a Boolean variable. For an integer it is a list, which has its name in `native_model`."""
        if isinstance(cpm_var, _BoolVarImpl):
            return self._posting.literal(cpm_var)
        if is_int(cpm_var):
            return cpm_var
        name = self._posting.integer(cpm_var)
        self._posting.link()
        return [name]

    def transform(self, cpm_expr: Any) -> Any:
        """Clauses and comparisons of sums, each perhaps under a Boolean condition."""
        known = self._csemap
        constraints = decompose_in_tree(
            push_down_negation(no_partial_functions(with_integers(toplevel_list(cpm_expr)))),
            csemap=known,
            decompose_custom=wide.DECOMPOSITIONS,
            decompose_custom_positive=wide.POSITIVE_DECOMPOSITIONS,
        )
        constraints = flatten_constraint(simplify_boolean(constraints), csemap=known)
        constraints = linearize_reified_variables(constraints, 1, known, self._posting.listed)
        return only_implies(only_bv_reifies(constraints, csemap=known), csemap=known)

    def add(self, cpm_expr: Any) -> Self:
        get_variables(cpm_expr, collect=self.user_vars)
        self._post(cpm_expr)
        return self

    __add__ = add

    def _post(self, constraints: Any) -> None:
        for constraint in self.transform(constraints):
            self._posting.post(constraint)
        self._posting.link()

    def objective(self, expr: Any, minimize: bool = True) -> None:
        """It replaces any earlier one, and what was learnt still counts."""
        if isinstance(expr, FloatSum):
            raise NotSupportedError("rbmsat takes only integer objectives through CPMpy")
        cost, guards = safen_objective(with_integers(expr if minimize else -expr))
        cost, definitions = decompose_objective(
            push_down_negation_objective(cost), csemap=self._csemap, decompose_custom=wide.DECOMPOSITIONS
        )
        cost, flattened = flatten_objective(cost, csemap=self._csemap)
        self._post([*guards, *definitions, *flattened])
        terms, self._constant = self._posting.linear(cost)
        get_variables(expr, collect=self.user_vars)
        self._objective = expr
        self._sign = 1 if minimize else -1
        self.native_model.clear_objective()
        self.native_model.add_objective(terms)

    def has_objective(self) -> bool:
        return self._objective is not None

    def solution_hint(self, cpm_vars: Any, vals: Any) -> None:
        """The next call starts from these values, and repairs them if it must."""
        pairs = zip(flatlist(cpm_vars), flatlist(vals), strict=True)
        self._hint = [(variable, int(value)) for variable, value in pairs if value is not None]

    def solve(
        self,
        time_limit: float | None = None,
        assumptions: Iterable[Any] | None = None,
        display: Any = None,
        **kwargs: Any,
    ) -> bool:
        """Whether a solution was found. `display` is shown or called for each better one, with the values set.

        Other keywords, such as `seed` and `threads`, go to `MaxSAT.compute`. A `target` is a value of the objective.
        """
        began = time.monotonic()
        solver = self.native_model
        self._assumptions = [] if assumptions is None else list(assumptions)
        get_variables(self._assumptions, collect=self.user_vars)
        if kwargs.get("target") is not None:
            kwargs["target"] = self._sign * kwargs["target"] - self._constant

        def show(result: Result) -> None:
            self._assign(result.plan)
            self.print_display(display)

        hint = self._posting.plan(self._hint)
        self._hint = []
        model = solver.compute(
            time_limit=time_limit,
            assumptions=[*map(self._posting.literal, self._assumptions)],
            hint=hint,
            on_improve=None if display is None else show,
            **kwargs,
        )
        self._assign(None if model is None else solver.plan)
        self.cpm_status = SolverStatus(self.name)
        self.cpm_status.solve_time = time.monotonic() - began
        is_decision = model is not None and not self.has_objective()
        self.cpm_status.exitstatus = ExitStatus.FEASIBLE if is_decision else _STATUSES[solver.status]
        return model is not None

    def _assign(self, plan: Mapping[Hashable, int] | None) -> None:
        for variable in self.user_vars:
            variable._value = None if plan is None else self._posting.value(variable, plan)
        has_value = plan is not None and self.has_objective()
        self.objective_value_ = int(self._objective.value()) if has_value else None

    def solveAll(
        self,
        display: Any = None,
        time_limit: float | None = None,
        solution_limit: int | None = None,
        call_from_model: bool = False,
        **kwargs: Any,
    ) -> int:
        """Counts the solutions, or with an objective the optimal ones. The solver can be used afterwards."""
        if time_limit is not None and time_limit <= 0:
            raise OptionError("the time limit must be positive")
        began = time.monotonic()
        switch = boolvar()  # the solutions so far are excluded only while it is assumed
        assumptions = [*(kwargs.pop("assumptions", None) or ()), switch]
        variables = sorted(self.user_vars, key=str)
        count = 0
        best = last = None
        left = time_limit
        status = ExitStatus.UNKNOWN
        while count != solution_limit and (left is None or left > 0):
            found = self.solve(left, assumptions, **kwargs)
            self.user_vars.discard(switch)
            if self.native_model.proof is None:
                break
            if not found or (count and self.objective_value_ != best):
                status = ExitStatus.OPTIMAL if count else ExitStatus.UNSATISFIABLE
                break
            count += 1
            best = self.objective_value_
            last = self.native_model.plan
            differences = [literal for variable in variables for literal in self._posting.departures(variable)]
            self.print_display(display)
            self.native_model.add_clause([-self._posting.literal(switch), *differences])
            left = time_limit and began + time_limit - time.monotonic()
        self.native_model.add_clause([-self._posting.literal(switch)])
        self._assign(last)
        self.cpm_status.solve_time = time.monotonic() - began
        self.cpm_status.exitstatus = ExitStatus.FEASIBLE if count and status is ExitStatus.UNKNOWN else status
        return count

    def get_core(self) -> list[Any]:
        """After an unsatisfiable call, a minimal set of its assumptions that clash."""
        if self.cpm_status.exitstatus is not ExitStatus.UNSATISFIABLE:
            raise RbmSatError("get_core needs a call that ended unsatisfiable")
        core = set(self.native_model.get_core())
        return [variable for variable in self._assumptions if self._posting.literal(variable) in core]
