"""CPMpy's solver interface. Its own transformations make integers and global constraints Boolean and linear."""

import time
from collections.abc import Iterable
from typing import Any, Self

from cpmpy.exceptions import NotSupportedError
from cpmpy.expressions.globalfunctions import FloatSum
from cpmpy.expressions.utils import flatlist, is_int
from cpmpy.expressions.variables import _BoolVarImpl, boolvar
from cpmpy.solvers.pysat import CPM_pysat
from cpmpy.solvers.solver_interface import ExitStatus, SolverInterface, SolverStatus
from cpmpy.transformations.decompose_global import decompose_in_tree, decompose_objective
from cpmpy.transformations.get_variables import get_variables
from cpmpy.transformations.int2bool import _decide_encoding, _encode_int_var
from cpmpy.transformations.negation import push_down_negation, push_down_negation_objective
from cpmpy.transformations.normalize import toplevel_list
from cpmpy.transformations.safening import no_partial_functions, safen_objective
from cpmpy.transformations.to_cnf import to_cnf_objective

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
        self.ivarmap: dict[str, Any] = {}  # CPMpy's transformations keep each integer's encoding here
        self.encoding = "auto"
        self._objective: Any = None
        self._sign, self._constant = 1, 0  # the objective is the sign times the sum of this and the cost
        self._hint: list[int] = []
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
        """The literal of a Boolean variable, or the literals that encode an integer."""
        if isinstance(cpm_var, _BoolVarImpl):
            return self._posting.literal(cpm_var)
        return cpm_var if is_int(cpm_var) else [*map(self._posting.literal, self._encoded(cpm_var).vars())]

    def transform(self, cpm_expr: Any) -> Any:
        """As for PySAT, once the constants are integers and the global constraints are decomposed."""
        constraints = decompose_in_tree(
            push_down_negation(no_partial_functions(with_integers(toplevel_list(cpm_expr)))),
            csemap=self._csemap,
            decompose_custom=wide.DECOMPOSITIONS,
            decompose_custom_positive=wide.POSITIVE_DECOMPOSITIONS,
        )
        return CPM_pysat.transform(self, constraints)

    def add(self, cpm_expr: Any) -> Self:
        get_variables(cpm_expr, collect=self.user_vars)
        self._post(cpm_expr)
        return self

    __add__ = add

    def _post(self, constraints: Any) -> None:
        for constraint in self.transform(constraints):
            self._posting.post(constraint)

    def _encoded(self, integer: Any) -> Any:
        """An integer gets its encoding in the first constraint that needs it, or else here."""
        encoding, domain = _encode_int_var(self.ivarmap, integer, _decide_encoding(integer), csemap=self._csemap)
        self._post(domain)
        return encoding

    def objective(self, expr: Any, minimize: bool = True) -> None:
        """It replaces any earlier one, and what was learnt still counts."""
        if isinstance(expr, FloatSum):
            raise NotSupportedError("rbmsat takes only integer objectives through CPMpy")
        cost, guards = safen_objective(with_integers(expr if minimize else -expr))
        cost, definitions = decompose_objective(
            push_down_negation_objective(cost), csemap=self._csemap, decompose_custom=wide.DECOMPOSITIONS
        )
        weights, variables, constant, needed = to_cnf_objective(cost, self.encoding, self._csemap, self.ivarmap)
        self._post([*guards, *definitions, *needed])
        get_variables(expr, collect=self.user_vars)
        self._objective, self._sign = expr, 1 if minimize else -1
        self._constant = int(constant)
        self.native_model.clear_objective()
        for weight, variable in zip(weights, variables, strict=True):
            self.native_model.add_clause([-self._posting.literal(variable)], int(weight))

    def has_objective(self) -> bool:
        return self._objective is not None

    def solution_hint(self, cpm_vars: Any, vals: Any) -> None:
        """The next call starts from these values, and repairs them if it must."""
        self._hint = []
        for variable, value in zip(flatlist(cpm_vars), flatlist(vals), strict=True):
            if isinstance(variable, _BoolVarImpl):
                members = [variable if value else ~variable]
            else:
                members = self._encoded(variable).encode_comparison("==", int(value))
            self._hint += (self._posting.literal(member) for member in members if isinstance(member, _BoolVarImpl))

    def solve(
        self,
        time_limit: float | None = None,
        assumptions: Iterable[Any] | None = None,
        display: Any = None,
        **kwargs: Any,
    ) -> bool:
        """Whether a solution was found. `display` is shown or called for each better one, with the values set.

        The other keywords go to `MaxSAT.compute`. A `target` is a value of the objective.
        """
        began, solver = time.monotonic(), self.native_model
        unused = (
            each for each in self.user_vars if not isinstance(each, _BoolVarImpl) and each.name not in self.ivarmap
        )
        for integer in sorted(unused, key=str):
            self._encoded(integer)
        wide.check_bits(self.ivarmap.values())
        self._assumptions = [] if assumptions is None else list(assumptions)
        get_variables(self._assumptions, collect=self.user_vars)
        if kwargs.get("target") is not None:
            kwargs["target"] = self._sign * kwargs["target"] - self._constant

        def show(result: Result) -> None:
            self._assign(result.model)
            self.print_display(display)

        hint, self._hint = self._hint, []
        literals, on_improve = [*map(self._posting.literal, self._assumptions)], None if display is None else show
        model = solver.compute(time_limit=time_limit, assumptions=literals, hint=hint, on_improve=on_improve, **kwargs)
        self._assign(model)
        self.cpm_status = SolverStatus(self.name)
        self.cpm_status.solve_time = time.monotonic() - began
        is_decision = model is not None and not self.has_objective()
        self.cpm_status.exitstatus = ExitStatus.FEASIBLE if is_decision else _STATUSES[solver.status]
        return model is not None

    def _assign(self, model: list[int] | None) -> None:
        true = set(model or ())

        def value(variable: Any) -> bool:
            """A variable that no constraint has is false."""
            return ((literal := self._posting.literal(variable)) > 0) == (abs(literal) in true)

        for variable in self.user_vars:
            if model is None:
                variable._value = None
            elif isinstance(variable, _BoolVarImpl):
                variable._value = value(variable)
            else:
                terms, lowest = self.ivarmap[variable.name].encode_term()
                variable._value = int(lowest + sum(factor for factor, member in terms if value(member)))
        has_value = model is not None and self.has_objective()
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
        began, count, switch, best, last = time.monotonic(), 0, boolvar(), None, None
        assumptions, variables = [*(kwargs.pop("assumptions", None) or ()), switch], set(self.user_vars)
        left, status = time_limit, ExitStatus.UNKNOWN
        while count != solution_limit and (left is None or left > 0):
            found = self.solve(left, assumptions, **kwargs)
            self.user_vars.discard(switch)
            if self.native_model.proof is None:
                break
            if not found or (count and self.objective_value_ != best):
                status = ExitStatus.OPTIMAL if count else ExitStatus.UNSATISFIABLE
                break
            count, best, last = count + 1, self.objective_value_, self.native_model.model
            self.print_display(display)
            self.native_model.add_clause([-self._posting.literal(switch), *self._differing(variables, last)])
            left = time_limit and began + time_limit - time.monotonic()
        self.native_model.add_clause([-self._posting.literal(switch)])
        self._assign(last)
        self.cpm_status.solve_time = time.monotonic() - began
        self.cpm_status.exitstatus = ExitStatus.FEASIBLE if count and status is ExitStatus.UNKNOWN else status
        return count

    def _differing(self, variables: Iterable[Any], model: list[int] | None) -> list[int]:
        """Literals of which one is true wherever one of the variables has another value than in the model."""
        true = set(model or ())
        parts = ([v] if isinstance(v, _BoolVarImpl) else self.ivarmap[v.name].vars() for v in variables)
        numbers = {abs(self._posting.literal(member)) for part in parts for member in part}
        return [-number if number in true else number for number in sorted(numbers)]

    def get_core(self) -> list[Any]:
        """After an unsatisfiable call, a minimal set of its assumptions that clash."""
        if self.cpm_status.exitstatus is not ExitStatus.UNSATISFIABLE:
            raise RbmSatError("get_core needs a call that ended unsatisfiable")
        core = set(self.native_model.get_core())
        return [variable for variable in self._assumptions if self._posting.literal(variable) in core]
