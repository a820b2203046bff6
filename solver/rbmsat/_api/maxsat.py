"""`rbmsat.MaxSAT`: a problem that changes between calls."""

import contextlib
import copy
import time
from collections.abc import Hashable, Iterable, Iterator
from typing import Any, Self

from rbmsat._api import Clash, Result
from rbmsat._api.call import LITERAL_SECONDS, Call, Callback
from rbmsat._api.session import Session
from rbmsat._errors import OptionError, RbmSatError, shown, within_memory
from rbmsat._options import Options
from rbmsat._provers.live.clash import ClashSearch
from rbmsat._provers.live.mirror import Mirror
from rbmsat._provers.live.prover import live_solver
from rbmsat._readers.constraints import Constraints
from rbmsat._readers.numbers import as_written
from rbmsat._readers.values import clause_from
from rbmsat._result import Status
from rbmsat._run import alternatives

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
        self._held: tuple[Constraints, Session] | None = (given := Constraints(formula)), Session(given.statement)
        self.model: list[int] | None = None
        self.cost: Any = 0
        self.costs: dict[int, Any] = {}
        self.status, self.log = Status.UNKNOWN, tuple[str, ...]()
        self.lower_bound: Any = 0
        self.proof: str | None = None
        self._assumptions: list[int] = []  # of the last call
        self._call: Call | None = None
        self._interrupted, self._seconds = False, 0.0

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
    def _parts(self) -> tuple[Constraints, Session]:
        if self._held is None:
            raise RbmSatError("this solver has been deleted")
        return self._held

    def add_clause(self, clause: Iterable[Any], weight: Any = None, *, name: Hashable = None, rank: int = 0) -> None:
        """A clause is hard without a weight, and otherwise costs that where it is false.

        `[literals, k]` says that at most k of the literals are true. Several constraints may share a `name`.
        Any cost of a higher `rank` counts before all costs of the lower ones.
        """
        self._parts[0].add_clause(clause, weight, name, rank)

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
        self._parts[0].add_linear(terms, relation, bound, only_if, weight, name, rank)

    def set_weight(self, name: Hashable, weight: Any) -> None:
        """Give each soft constraint of this name a new weight. 0 switches it off."""
        self._parts[0].set_weight(name, weight)

    def clear_objective(self) -> None:
        """Switch all soft constraints off."""
        self._parts[0].clear_objective()

    def _begin(self, call: Call) -> Call:
        self._call = call
        if self._interrupted:
            call.supervisor.stop()
        return call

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
        (constraints, session), options = self._parts, _DEFAULTS
        if exact is not False or any(x is not None for x in (time_limit, target, gap)):
            options = Options(time_limit, exact=exact, target=target, gap=gap)
        call = Call(options, on_improve, on_bound)
        given = [] if assumptions is None else list(dict.fromkeys(clause_from(assumptions, "assumptions")))
        assumed, hinted = session.statement.coded(given, assumed=True), constraints.known(clause_from(hint, "hint"))
        call.literals, call.incumbent.units = constraints.lister(given), session.statement.weights.whole.units
        call.supervisor.reserve(LITERAL_SECONDS * session.statement.declared)
        try:
            with self._begin(call):
                session.optimise(call, assumed, hinted)
        finally:
            self._assumptions = given
            result = self._learn(call)
        return result.model

    def _learn(self, call: Call) -> Result:
        result, self._call = call.result(), None
        self.status, self.lower_bound, self.proof, self.log = (
            result.status,
            result.lower_bound,
            result.proof,
            result.log,
        )
        if result.model is not None and result.costs is not None:
            self.model, self.cost, self.costs = result.model.copy(), result.cost, result.costs
        self._seconds += time.monotonic() - call.supervisor.began
        return result

    def alternatives(
        self, count: int, *, within: Any, time_limit: float = 10, over: Iterable[int] | None = None
    ) -> list[Result]:
        """Up to `count` results that cost at most `within` more than the best, which comes first.

        They differ as much as possible on the variables `over`, or else on those of the soft constraints.
        """
        (constraints, session), options = self._parts, Options(time_limit, alternatives=count, within=within)
        if options.alternatives is None or options.within is None:
            raise OptionError("alternatives need a count, and a cost for within")
        places = None if over is None else constraints.places(clause_from(over, "over"))
        call, view, slack = Call(options), session.statement.view(), as_written(options.within, "within")
        call.literals, call.incumbent.units = constraints.lister([]), session.statement.weights.whole.units
        try:
            with self._begin(call):
                alternatives.leave_time(call.supervisor)
                session.optimise(call, [], given=view)
                alternatives.gather(call.supervisor, view, options.alternatives, slack, places)
        finally:
            self._assumptions = []
            session.remember(call, [])
            self._learn(call)
        members = alternatives.chosen(call.supervisor, view, options.alternatives, slack)
        return [call.alternative(member.model, member.cost) for member in members]

    def get_core(self, time_limit: float | None = None) -> Clash:
        """After an unsatisfiable call, some of its assumptions that have no model together, none of which can go."""
        session = self._parts[1]
        prover, session.prover = session.prover, None  # Ctrl-C would leave it in no known state
        call, mirror = Call(Options(time_limit)), prover.mirror if prover else Mirror(session.statement, live_solver())
        core = self._shrink(call, mirror, None, self._assumptions)
        session.prover = None if call.log else prover
        return core

    def explain(self, time_limit: float | None = None) -> Clash:
        """After an unsatisfiable call, names whose hard constraints have no model together, none of which can go.

        The constraints without a name always hold, and so do that call's assumptions.
        """
        constraints, session = self._parts
        groups = list((named := constraints.hard_by_name()).values())
        return self._shrink(
            Call(Options(time_limit)), Mirror(session.statement, live_solver(), groups), groups, [*named]
        )

    def _shrink(self, call: Call, mirror: Mirror, groups: list[list[int]] | None, candidates: list[Any]) -> Clash:
        if self.status is not Status.UNSATISFIABLE:
            raise RbmSatError(f"nothing is known to clash: the status of the last call is {self.status}")
        assumed = mirror.statement.coded(self._assumptions, assumed=True)
        search = ClashSearch(mirror, assumed, groups)
        members, minimal = list(range(len(candidates))), not candidates
        with self._begin(call), within_memory(), contextlib.closing(search.steps()) as steps:
            for clash in steps:
                members, minimal = clash or (members, minimal)
                if call.supervisor.out_of_time:
                    break
        return Clash([candidates[member] for member in members], minimal)

    def enumerate(self, block: int = 0, *, time_limit: float | None = None) -> Iterator[list[int]]:
        """All models, the cheapest first. Ends early at the time limit, Ctrl-C or `interrupt`.

        Before a model is yielded, it is excluded for good: with `block=0` the model alone, with 1 all that satisfy
        the soft clauses that it satisfies, and with -1 all that falsify those that it falsifies.
        """
        if block not in (0, 1, -1):
            raise OptionError(f"block must be 0, 1 or -1, not {shown(block)}")
        end = (left := Options(time_limit).time_limit) and time.monotonic() + left
        while left is None or left > 0:
            if block and self._parts[0].has_soft_linear:
                raise OptionError("with soft linear constraints, block must be 0")
            if (model := self.compute(time_limit=left)) is None or self.status is not Status.OPTIMUM:
                return
            self._parts[0].block(model, block)
            yield model
            left = end and end - time.monotonic()
        self.status, self.proof = Status.UNKNOWN, None

    def interrupt(self) -> None:
        """End the running call with its best model. Later calls return at once, until `clear_interrupt`."""
        self._interrupted = True
        if call := self._call:
            call.supervisor.stop()

    def clear_interrupt(self) -> None:
        self._interrupted = False

    def oracle_time(self) -> float:
        """The seconds spent in `compute`."""
        return self._seconds
