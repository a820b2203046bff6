"""`rbmsat.MaxSAT`: a problem that grows between calls, with the interface of PySAT's RC2."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import Any, Self

import numpy as np

from rbmsat._api import Result
from rbmsat._api.call import Call
from rbmsat._errors import OptionError, RbmSatError, shown, within_memory
from rbmsat._formats.lists import from_pysat
from rbmsat._formats.statement import Statement
from rbmsat._formats.values import clause_from, items_of
from rbmsat._formula.formula import FREE, HARD, Array, Assignment
from rbmsat._formula.problem import Instance
from rbmsat._formula.scaled import Scaled
from rbmsat._options import Options
from rbmsat._proofs.facts import Bound
from rbmsat._result import Basis, Status


class MaxSAT:
    """An incremental MaxSAT solver, which can take the place of `pysat.examples.rc2.RC2`.

    >>> with MaxSAT() as solver:
    ...     solver.add_linear([(1, 1), (1, 2), (1, 3)], ">=", 2)
    ...     for variable, price in ((1, 2.5), (2, 1.25), (3, 4)):
    ...         solver.add_clause([-variable], weight=price)
    ...     solver.compute(), solver.cost
    ([1, 2, -3], 3.75)

    `formula` is PySAT's `WCNF` or `WCNFPlus`, which is left as it is. RC2's other arguments are ignored.
    One thread at a time may use an object, but any may call `interrupt`.
    """

    def __init__(
        self,
        formula: object | None = None,
        solver: str = "g3",
        adapt: bool = False,
        exhaust: bool = False,
        incr: bool = False,
        minz: bool = False,
        process: int = 0,
        trim: int = 0,
        verbose: int = 0,
    ) -> None:
        self._statement: Statement | None = Statement(None if formula is None else from_pysat(formula))
        self.model: list[int] | None = None
        self.cost: Any = 0
        self.status = Status.UNKNOWN
        self.lower_bound: Any = 0
        self.proof: str | None = None
        self._last: tuple[Array, Assignment] | None = None  # the last model, with the names of its variables
        self._floor = Fraction(0)  # what every model pays above the offset. No addition can lower it
        self._basis = Basis.SIMPLIFICATION  # of the floor, or of the refutation
        self._refuted = self._interrupted = False
        self._call: Call | None = None
        self._seconds = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.delete()

    def delete(self) -> None:
        """Release the problem. The attributes keep their values."""
        self._statement = self._last = None

    @property
    def _problem(self) -> Statement:
        if self._statement is None:
            raise RbmSatError("this solver has been deleted")
        return self._statement

    def add_clause(self, clause: Iterable[Any], weight: Any = None) -> None:
        """A clause is hard without a weight, and otherwise costs that where it is false.

        As in RC2, `[literals, k]` says that at most k of the literals are true.
        """
        if isinstance(clause, list | tuple) and clause and items_of(clause[0]) is not None:
            self._problem.add_at_most(clause, weight)
        else:
            self._problem.add_clause(clause, weight)

    def add_linear(self, terms: Iterable[tuple[Any, int]], relation: str, bound: Any, weight: Any = None) -> None:
        """Compare the sum of the factors of the true literals with `bound`, by `<=`, `>=` or `==`.

        `terms` are pairs of a factor and a literal. With a weight, a model that fails the comparison costs that once.
        """
        self._problem.add_linear(terms, relation, bound, weight)

    def _start(self, instance: Instance, assumptions: list[int]) -> Assignment | None:
        """The last model, under the assumptions. A new variable helps a clause that would be false."""
        if self._last is None:
            return None
        (names, values), formula = self._last, instance.formula
        start = np.full(formula.variables, FREE, np.uint8)
        _, here, there = np.intersect1d(instance.names, names, assume_unique=True, return_indices=True)
        start[here] = values[there]
        signed = np.array(assumptions, np.int64)
        start[np.searchsorted(instance.names, np.abs(signed) - 1)] = signed > 0
        if (start == FREE).any():
            rest = formula.restrict(start)
            rest = rest.take(np.argsort(rest.weights, kind="stable"))  # the heaviest has the last word
            start[rest.literals >> 1] = 1 - (rest.literals & 1)
        return start & np.uint8(1)

    def compute(
        self,
        expect_interrupt: bool = False,
        *,
        time_limit: float | None = None,
        assumptions: Iterable[int] | None = None,
        on_improve: Callable[[Result], object] | None = None,
        exact: bool = False,
        integer_proofs: bool = False,
    ) -> list[int] | None:
        """The best model found, or None. `status` tells whether it is proved best, or whether there is none.

        The search ends at a proof, the time limit, Ctrl-C, `interrupt`, or when `on_improve` returns True.
        `assumptions` are literals that must hold in this call only. The last two arguments are as in `solve`.
        """
        began, statement = time.monotonic(), self._problem
        options = Options(time_limit, exact=exact, integer_proofs=integer_proofs)
        call = Call(options, on_improve, filled=statement.declared)
        given = clause_from(() if assumptions is None else assumptions, "assumptions")
        if options.integer_proofs and self._basis is Basis.FLOATING_POINT:
            self._floor, self._refuted, self._basis = Fraction(0), False, Basis.SIMPLIFICATION
        if self._refuted:
            return None
        with within_memory():
            scaled = statement.scaled(given)
        start = self._start(scaled.instance, given)
        if start is not None and scaled.instance.problem.cost(start) == HARD:
            call.supervisor.hint, start = start, None
        self._call = call
        try:
            if self._interrupted:
                call.supervisor.stop()
            call.run(lambda: (scaled, start), Bound(math.ceil(self._floor / scaled.units.step), self._basis))
        finally:
            self._call, self._seconds = None, self._seconds + time.monotonic() - began
            result = self._learn(call, scaled, bool(given))
        return result.model

    def _learn(self, call: Call, scaled: Scaled, assumed: bool) -> Result:
        result = call.result()
        self.status, self.lower_bound, self.proof = result.status, result.lower_bound, result.proof
        if call.model is not None and result.model is not None:
            self.model, self.cost, self._last = result.model.copy(), result.cost, (scaled.instance.names, call.model)
        if not assumed and call.supervisor.instance is not None:
            self._refuted = result.status is Status.UNSATISFIABLE
            self._floor, self._basis = call.bound * scaled.units.step, call.basis
        return result

    def enumerate(self, block: int = 0, expect_interrupt: bool = False) -> Iterator[list[int]]:
        """All models, the cheapest first. Ends early at Ctrl-C or `interrupt`.

        Before a model is yielded, it is excluded for good: with `block=0` the model alone, with 1 all that satisfy
        the soft clauses that it satisfies, and with -1 all that falsify those that it falsifies.
        """
        if block not in (0, 1, -1):
            raise OptionError(f"block must be 0, 1 or -1, not {shown(block)}")
        while True:
            if block and self._problem.has_soft_linear:
                raise OptionError("with soft linear constraints, block must be 0")
            if (model := self.compute()) is None or self.status is not Status.OPTIMUM:
                return
            if block:
                self._problem.block(model, satisfied=block == 1)
            else:
                self.add_clause([-literal for literal in model])
            yield model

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
