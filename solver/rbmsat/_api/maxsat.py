"""`rbmsat.MaxSAT`: a problem that changes between calls."""

import contextlib
import copy
import time
from collections.abc import Hashable, Iterable, Iterator
from typing import Any, Self

import numpy as np

from rbmsat._api import Result, blocking
from rbmsat._api.call import ApiCall, Callback
from rbmsat._api.listing import Listing
from rbmsat._errors import InputError, OptionError, RbmSatError, shown, within_memory
from rbmsat._options import Options
from rbmsat._problem.formula import Array
from rbmsat._problem.objective import Weight
from rbmsat._problem.problem import Problem
from rbmsat._provers.live.clash import ClashSearch
from rbmsat._provers.live.full_mirror import FullMirror, full_prover
from rbmsat._provers.live.mirror import Mirror
from rbmsat._provers.live.prover import LiveProver
from rbmsat._readers import stated
from rbmsat._readers.lists import from_pysat
from rbmsat._readers.numbers import as_written
from rbmsat._readers.values import clause_from
from rbmsat._result import Clash, Status
from rbmsat._run.alternatives import Alternatives
from rbmsat._run.solver import Solver

_DEFAULTS = Options()


class MaxSAT:
    """An incremental MaxSAT solver. Each call goes on from what the earlier ones have learnt.

    >>> with MaxSAT() as solver:
    ...     solver.add_linear([(1, 1), (1, 2), (1, 3)], ">=", 2)
    ...     for variable, price in ((1, 2.5), (2, 1.25), (3, 4)):
    ...         solver.add_clause([-variable], weight=price)
    ...     solver.compute(), solver.cost
    ([1, 2, -3], 3.75)

    `formula` is PySAT's `WCNF` or `WCNFPlus`, which is left as it is. A copy or a pickle has the problem, the
    last model and the bounds, but not what the live prover has learnt.
    One thread at a time may use an object, but any may call `interrupt`.
    """

    def __init__(self, formula: object | None = None) -> None:
        problem = Problem() if formula is None else from_pysat(formula)
        self._held: Solver | None = Solver(problem, new_prover=full_prover, lasting=True)
        self.model: list[int] | None = None
        self.cost: Any = 0
        self.costs: dict[int, Any] = {}
        self.status = Status.UNKNOWN
        self.log: tuple[str, ...] = ()
        self.lower_bound: Any = 0
        self.proof: str | None = None
        self._assumptions: list[int] = []  # of the last call
        self._call: ApiCall | None = None
        self._listing: Listing | None = None
        self._interrupted = False
        self._seconds = 0.0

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
        terms: Iterable[tuple[Any, int]],
        relation: str,
        bound: Any,
        weight: Any = None,
        *,
        only_if: Iterable[int] = (),
        name: Hashable = None,
        rank: int = 0,
    ) -> None:
        """Compare the sum of the factors of the true literals with `bound`, by `<=`, `>=` or `==`.

        `terms` are pairs of a factor and a literal. With a weight, a model that fails the comparison costs that once.
        The constraint applies only where all literals of `only_if` are true.
        """
        problem = self._solver.problem
        label = stated.Label(weight, name, rank)
        label.attach(problem, stated.add_linear(problem, terms, relation, bound, only_if))

    def set_weight(self, name: Hashable, weight: Any) -> None:
        """Give each soft constraint of this name a new weight. 0 switches it off."""
        problem = self._solver.problem
        checked = stated.weight_from(weight)
        stated.check_name(name)
        soft = [key for key in problem.names.constraints.get(name, ()) if key in problem.objective.weights]
        if not soft:
            raise InputError(f"no soft constraint has the name {shown(name)}")
        problem.objective.reweigh(soft, checked)

    def clear_objective(self) -> None:
        """Switch all soft constraints off."""
        objective = self._solver.problem.objective
        objective.reweigh(list(objective.weights), Weight(0))

    @contextlib.contextmanager
    def _calling(self, call: ApiCall) -> Iterator[None]:
        solver = self._solver
        self._call = call
        if self._interrupted:
            call.clock.stop()
        try:
            with call, contextlib.closing(solver):
                yield
        finally:
            self._call = None

    @contextlib.contextmanager
    def _solving(self, call: ApiCall, assumptions: list[int]) -> Iterator[None]:
        """A variable that was only ever assumed is listed just if these assumptions have it."""
        problem = self._solver.problem
        names = problem.names
        hidden = {number for number in names.only_assumed if number > names.declared}.difference(map(abs, assumptions))
        if self._listing is None or self._listing.made_for != (problem.variables, hidden):
            self._listing = Listing(problem, names.declared, hidden)
        call.list_by(self._listing)
        try:
            with self._calling(call):
                yield
        finally:
            self._assumptions = assumptions
            self._learn(call)

    def compute(
        self,
        *,
        time_limit: float | None = None,
        assumptions: Iterable[int] | None = None,
        on_improve: Callback = None,
        exact: bool = False,
        hint: Iterable[int] = (),
        target: Any = None,
        gap: float | None = None,
        on_bound: Callback = None,
    ) -> list[int] | None:
        """The best model found, or None. `status` tells whether it is proved best, or whether there is none.

        `assumptions` are literals that must hold in this call only, and `hint` has those to try first. The other
        arguments are as in `solve`, and `interrupt` also ends the search.
        """
        solver = self._solver
        names = solver.problem.names
        is_default = exact is False and time_limit is None and target is None and gap is None
        options = _DEFAULTS if is_default else Options(time_limit, exact=exact, target=target, gap=gap)
        call = ApiCall(options, on_improve, on_bound)
        given = [] if assumptions is None else list(dict.fromkeys(clause_from(assumptions, "assumptions")))
        assumed = names.coded(given, assumed=True)
        hinted = {names.variables[abs(x)]: int(x > 0) for x in clause_from(hint, "hint") if abs(x) in names.variables}
        with self._solving(call, given):
            solver.optimise(call, assumed, hinted)
        return None if call.incumbent.model is None or self.model is None else self.model.copy()

    def _learn(self, call: ApiCall) -> None:
        result = call.result()
        self.status = result.status
        self.lower_bound = result.lower_bound
        self.proof = result.proof
        self.log = result.log
        if result.costs is not None:
            self.model = result.model
            self.cost = result.cost
            self.costs = result.costs
        self._seconds += time.monotonic() - call.clock.began

    def alternatives(
        self, count: int, *, within: Any, time_limit: float = 10, over: Iterable[int] | None = None
    ) -> list[Result]:
        """Up to `count` results that cost at most `within` more than the best, which comes first.

        They differ as much as possible on the variables `over`, or else on those of the soft constraints.
        """
        solver = self._solver
        options = Options(time_limit, alternatives=count, within=within)
        if options.alternatives is None or options.within is None:
            raise OptionError("alternatives need a count, and a cost for within")
        slack = as_written(options.within, "within")
        call = ApiCall(options)
        alternatives = Alternatives(solver, call, options.alternatives, None if over is None else self._variables(over))
        with self._solving(call, []):
            solver.optimise(call)
            alternatives.gather(slack)
        return [call.alternative(member.model, member.cost) for member in alternatives.chosen(slack)]

    def _variables(self, over: Iterable[int]) -> Array:
        names = self._solver.problem.names
        numbers = clause_from(over, "over")
        for number in numbers:
            if number < 0 or not (number in names.variables or number <= names.declared):
                raise InputError(f"over: {number} is no variable of the problem")
        return np.array(names.coded(numbers, assumed=True), np.int64) >> 1

    def get_core(self, time_limit: float | None = None) -> Clash:
        """After an unsatisfiable call, some of its assumptions that have no model together, none of which can go."""
        solver = self._solver
        call = ApiCall(Options(time_limit))
        prover = solver.prover if isinstance(solver.prover, LiveProver) else full_prover(solver.problem)
        solver.prover = None  # Ctrl-C would leave it in no known state
        core = self._shrink(call, prover.mirror, None, self._assumptions)
        solver.prover = None if call.log else prover
        return core

    def explain(self, time_limit: float | None = None) -> Clash:
        """After an unsatisfiable call, names whose hard constraints have no model together, none of which can go.

        The constraints without a name always hold, and so do that call's assumptions.
        """
        problem = self._solver.problem
        soft = problem.objective.weights
        hard = {name: [key for key in ids if key not in soft] for name, ids in problem.names.constraints.items()}
        names = [name for name, ids in hard.items() if ids]
        groups = [hard[name] for name in names]
        return self._shrink(ApiCall(Options(time_limit)), FullMirror(problem, groups), groups, names)

    def _shrink(self, call: ApiCall, mirror: Mirror, groups: list[list[int]] | None, candidates: list[Any]) -> Clash:
        if self.status is not Status.UNSATISFIABLE:
            raise RbmSatError(f"nothing is known to clash: the status of the last call is {self.status}")
        search = ClashSearch(mirror, mirror.problem.names.coded(self._assumptions, assumed=True), groups)
        with self._calling(call), within_memory(), contextlib.closing(search.steps()) as steps:
            for _ in steps:
                if call.clock.out_of_time:
                    break
        return Clash([candidates[member] for member in search.clash], search.clash.minimal)

    def enumerate(self, block: int = 0, *, time_limit: float | None = None) -> Iterator[list[int]]:
        """All models, the cheapest first. Ends early at the time limit, Ctrl-C or `interrupt`.

        Before a model is yielded, it is excluded for good: with `block=0` the model alone, with 1 all that satisfy
        the soft clauses that it satisfies, and with -1 all that falsify those that it falsifies.
        """
        if block not in (0, 1, -1):
            raise OptionError(f"block must be 0, 1 or -1, not {shown(block)}")
        left = Options(time_limit).time_limit
        end = left and time.monotonic() + left
        while left is None or left > 0:
            if block and blocking.has_soft_rows(self._solver.problem):
                raise OptionError("with soft linear constraints, block must be 0")
            model = self.compute(time_limit=left)
            if model is None or self.status is not Status.OPTIMUM:
                return
            blocking.block(self._solver.problem, model, block)
            yield model
            left = end and end - time.monotonic()
        self.status = Status.UNKNOWN
        self.proof = None

    def interrupt(self) -> None:
        """End the running call with its best model. Later calls return at once, until `clear_interrupt`."""
        self._interrupted = True
        if call := self._call:
            call.clock.stop()

    def clear_interrupt(self) -> None:
        self._interrupted = False

    def oracle_time(self) -> float:
        """The seconds spent in `compute`."""
        return self._seconds
