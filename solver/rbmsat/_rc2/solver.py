"""`RC2` and `RC2Stratified`, with the arguments, results and numbering of PySAT's."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple, NoReturn, Self

from pysat.formula import IDPool

from rbmsat._errors import OptionError, shown
from rbmsat._native import is_plain_clause
from rbmsat._rc2.inner import Inner
from rbmsat._rc2.oracle import NotOfferedError, Oracle
from rbmsat._readers.stated import is_at_most
from rbmsat._readers.values import clause_from
from rbmsat._result import Status

# The state and the steps of RC2's own search.
_STATE = (
    "sels sels_set sall smap s2cl sneg wght owgt sums bnds tobj swgt core minw rels garbage filt processor blop levl"
)
_STEPS = (
    "init compute_ _call_oracle active_assumps get_core process_core adapt_am1 process_am1 trim_core minimize_core "
    "exhaust_core process_sels process_sums create_sum update_sum set_bound filter_assumps init_wstr next_level "
    "activate_clauses finish_level"
)


class VariableMap(NamedTuple):
    """Between the program's variables and the oracle's."""

    e2i: dict[int, int]
    i2e: dict[int, int]


class RC2:
    """`compute` returns an optimum or None. The arguments after `formula` only tune RC2, and change nothing here.

    `best_model` and `best_cost` are those of the last call, also when it was interrupted.
    """

    def __init__(
        self,
        formula: Any,
        solver: str = "g3",
        adapt: bool = False,
        exhaust: bool = False,
        incr: bool = False,
        minz: bool = False,
        process: int = 0,
        trim: int = 0,
        verbose: int = 0,
    ) -> None:
        self._inner = Inner(formula)
        self.oracle: Oracle | None = Oracle(self._inner)
        self.solver, self.adapt, self.exhaust, self.minz = solver, adapt, exhaust, minz
        self.process, self.trim, self.verbose = process, trim, verbose
        self._declared: int = formula.nv  # the variables that have the same number in the oracle
        self._is_identity = True  # whether all have
        self.pool = IDPool(start_from=formula.nv + 1 + len(self._inner.unused))
        self.model: list[int] | None = None
        self.best_model: list[int] | None = None
        self.cost: Any = 0
        self.best_cost: Any = None
        self.interrupted = self.expect_interrupt = False

    @cached_property
    def vmap(self) -> VariableMap:
        """Most programs never need it."""
        same = {variable: variable for variable in range(1, self._declared + 1)}
        return VariableMap(same, same.copy())

    def __init_subclass__(cls) -> None:
        if replaced := sorted(vars(cls).keys() & _STEPS.split()):
            raise NotOfferedError(f"rbmsat.rc2 would never call {replaced[0]}, a step of RC2's own search")

    def __getattr__(self, name: str) -> NoReturn:
        if name in f"{_STATE} {_STEPS}".split():
            raise NotOfferedError(f"rbmsat.rc2 has no {name}, which belongs to RC2's own search")
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.delete()

    def delete(self) -> None:
        self._inner.delete()
        self.oracle = None

    def _map_extlit(self, literal: int) -> int:
        """Programs call this too."""
        if (inner := self.vmap.e2i.get(variable := abs(literal))) is None:
            self.vmap.e2i[variable] = inner = self.pool.id()
            self.vmap.i2e[inner] = variable
            self._is_identity &= inner == variable
        return inner if literal > 0 else -inner

    def add_clause(self, clause: Iterable[Any], weight: Any = None) -> int | None:
        """A soft clause returns its selector, under the oracle's numbering. `[literals, k]` is at-most-k."""
        if is_plain_clause(clause, self._declared):
            literals = [*clause]
        elif is_at_most(clause):
            literals, *rest = clause
            self._inner.add_clause([[*map(self._map_extlit, clause_from(literals, "clause"))], *rest], weight)
            return None
        else:
            literals = [*map(self._map_extlit, clause_from(clause, "clause"))]
        if weight is None:
            self._inner.add_hard(literals)
            return None
        selector: int | None = None if len(literals) == 1 else self.pool.id()
        self._inner.add_soft(literals, weight, selector)
        return selector or literals[0]

    def _external(self, model: list[int]) -> list[int]:
        if "vmap" not in vars(self) and len(model) == self._declared:
            return model
        names = self.vmap.i2e
        if self._is_identity and len(model) == len(names) and (not model or abs(model[-1]) in names):
            return model
        true = set(model)
        return sorted((name if inner in true else -name for inner, name in names.items()), key=abs)

    def compute(self, expect_interrupt: bool = False) -> list[int] | None:
        """An optimum. None if there is no model, or after an interrupt: then `cost` is a lower bound."""
        solver, self.expect_interrupt, self.interrupted = self._inner, expect_interrupt, False
        try:
            solver.answer()
        finally:
            found = solver.model if solver.status in (Status.OPTIMUM, Status.SATISFIABLE) else None
            self.best_model, self.best_cost = (None, None) if found is None else (self._external(found), solver.cost)
        if solver.status is Status.OPTIMUM and self.best_model is not None:
            self.model, self.cost = self.best_model.copy(), solver.cost
            return self.model
        if solver.status is not Status.UNSATISFIABLE:
            self.interrupted, self.cost = True, solver.lower_bound
            solver.clear_interrupt()
        return None

    def enumerate(self, block: int = 0, expect_interrupt: bool = False) -> Iterator[list[int]]:
        """Optima, each of which is then excluded: alone, or with 1 its satisfied clauses, or with -1 its false ones."""
        while (model := self.compute(expect_interrupt)) is not None:
            if block in (1, -1):
                self._inner.block(block)
            else:
                self.add_clause([-literal for literal in model])
            yield model

    def interrupt(self) -> None:
        self._inner.interrupt()
        self.interrupted = True

    def clear_interrupt(self) -> None:
        self._inner.clear_interrupt()

    def oracle_time(self) -> float:
        return self._inner.oracle_time()


class RC2Stratified(RC2):
    """The same solver. It never hardens a soft clause, as if `nohard` were set."""

    def __init__(
        self,
        formula: Any,
        solver: str = "g3",
        adapt: bool = False,
        blo: str = "div",
        exhaust: bool = False,
        incr: bool = False,
        minz: bool = False,
        nohard: bool = False,
        process: int = 0,
        trim: int = 0,
        verbose: int = 0,
    ) -> None:
        if blo not in ("none", "basic", "div", "cluster", "full"):
            raise OptionError(f"blo must be none, basic, div, cluster or full, not {shown(blo)}")
        super().__init__(formula, solver, adapt, exhaust, incr, minz, process, trim, verbose)
