"""`rbmsat.MaxSAT`: the questions that can be asked of a problem that changes between calls."""

import contextlib
import os
import time
from collections.abc import Hashable, Iterable, Iterator
from typing import Any

import numpy as np

from rbmsat._api import Plan, Result, blocking
from rbmsat._api.call import ApiCall, Callback
from rbmsat._api.calling import Calling
from rbmsat._api.stating import read_plan
from rbmsat._errors import OptionError, RbmSatError, shown, within_memory
from rbmsat._options import Options
from rbmsat._problem.formula import Array
from rbmsat._provers.live.clash import ClashSearch
from rbmsat._provers.live.full_mirror import FullMirror, full_prover
from rbmsat._provers.live.mirror import Mirror
from rbmsat._provers.live.prover import LiveProver
from rbmsat._readers import plans
from rbmsat._readers.numbers import as_written
from rbmsat._readers.values import clause_from
from rbmsat._result import Clash, Status
from rbmsat._run.alternatives import Alternatives

_DEFAULTS = Options()


class MaxSAT(Calling):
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

    def compute(
        self,
        *,
        time_limit: float | None = None,
        assumptions: Iterable[int] | None = None,
        on_improve: Callback = None,
        exact: bool = False,
        hint: Plan | None = None,
        target: Any = None,
        gap: float | None = None,
        on_bound: Callback = None,
        seed: int = 0,
        threads: int | None = None,
        certificate: str | os.PathLike[str] | None = None,
    ) -> list[int] | None:
        """The best model found, or None. `status` tells whether it is proved best, or whether there is none.

        `assumptions` are literals that must hold in this call only, and `hint` has values to start from. The other
        arguments are as in `solve`, and `interrupt` also ends the search.
        """
        solver = self._solver
        names = solver.problem.names
        is_default = exact is False and seed is _DEFAULTS.seed and time_limit is target is gap is threads is None
        options = _DEFAULTS
        if certificate is not None or not is_default:
            options = Options(time_limit, threads, seed, exact=exact, target=target, gap=gap, certificate=certificate)
        call = ApiCall(options, on_improve, on_bound)
        wanted = call.certificate()
        given = [] if assumptions is None else list(dict.fromkeys(clause_from(assumptions, "assumptions")))
        settings = None if hint is None else read_plan(solver.problem, hint, "hint")
        assumed = names.coded(given, assumed=True)
        hinted = None if settings is None else settings.by_variable(solver.problem)
        if wanted:
            wanted.prepare(solver.problem)

        def work() -> None:
            solver.optimise(call, assumed, hinted)
            if wanted:
                wanted.write(solver, assumed)

        self._search(call, given, work)
        return None if call.incumbent.model is None or self.model is None else self.model.copy()

    def alternatives(
        self,
        count: int,
        *,
        within: Any,
        time_limit: float = 10,
        over: Iterable[Hashable] | None = None,
        seed: int = 0,
        threads: int | None = None,
    ) -> list[Result]:
        """Up to `count` results that cost at most `within` more than the best, which comes first.

        They differ as much as possible on the variables `over`, or else on those of the soft constraints.
        """
        solver = self._solver
        options = Options(time_limit, threads, seed, alternatives=count, within=within)
        if options.alternatives is None or options.within is None:
            raise OptionError("alternatives need a count, and a cost for within")
        slack = as_written(options.within, "within")
        call = ApiCall(options)
        alternatives = Alternatives(solver, call, options.alternatives, None if over is None else self._variables(over))

        def work() -> None:
            solver.optimise(call)
            alternatives.gather(slack)

        self._search(call, [], work)
        return [call.alternative(member.model, member.cost) for member in alternatives.chosen(slack)]

    def _variables(self, over: Iterable[Hashable]) -> Array:
        problem = self._solver.problem
        numbers, integers = plans.variables_from(problem, over)
        return np.array([literal >> 1 for literal in problem.names.coded(numbers, assumed=True)] + integers, np.int64)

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

        def work() -> None:
            with within_memory(), contextlib.closing(search.steps()) as steps:
                for _ in steps:
                    if call.clock.out_of_time:
                        break

        self._perform(call, work)
        return Clash([candidates[member] for member in search.clash], search.clash.minimal)

    def enumerate(
        self, block: int = 0, *, time_limit: float | None = None, seed: int = 0, threads: int | None = None
    ) -> Iterator[list[int]]:
        """All models, the cheapest first. Ends early at the time limit, Ctrl-C or `interrupt`.

        Before a model is yielded, it is excluded for good: with `block=0` the model alone, with 1 all that satisfy
        the soft clauses that it satisfies, and with -1 all that falsify those that it falsifies.
        Two models may differ only in their integers, which are in `values`.
        """
        if block not in (0, 1, -1):
            raise OptionError(f"block must be 0, 1 or -1, not {shown(block)}")
        left = Options(time_limit).time_limit
        end = left and time.monotonic() + left
        while left is None or left > 0:
            if block and blocking.has_soft_rows(self._solver.problem):
                raise OptionError("with soft linear constraints or an objective, block must be 0")
            model = self.compute(time_limit=left, seed=seed, threads=threads)
            if model is None or self.status is not Status.OPTIMUM:
                return
            blocking.block(self._solver.problem, model, block, self.values)
            yield model
            left = end and end - time.monotonic()
        self.status = Status.UNKNOWN
        self.proof = None
