"""What programs reach through `RC2.oracle`, with the methods of a PySAT solver."""

from collections.abc import Iterable
from typing import Any, NoReturn

from rbmsat._errors import RbmSatError
from rbmsat._rc2.inner import Inner
from rbmsat._readers.stated import is_at_most
from rbmsat._result import Status


class NotOfferedError(RbmSatError, AttributeError):
    """For a part of RC2 that belongs to its own algorithm."""


class Oracle:
    def __init__(self, inner: Inner) -> None:
        self._inner = inner
        self.interrupt, self.clear_interrupt, self.delete = inner.interrupt, inner.clear_interrupt, inner.delete
        self.accum_stats, self.time_accum = inner.statistics, inner.oracle_time
        self.nof_vars, self.nof_clauses = inner.highest, inner.count

    def __getattr__(self, name: str) -> NoReturn:
        raise NotOfferedError(f"the oracle of rbmsat.rc2 has no {name}: it stands for several solvers")

    def add_clause(self, clause: Iterable[int], no_return: bool = True) -> bool | None:
        self._inner.add_clause(self._inner.using(clause))
        return None if no_return else self.solve()

    def append_formula(self, formula: Iterable[Any], no_return: bool = True) -> bool | None:
        """Clauses, and at-most constraints as `[literals, k]` or `[literals, k, weights]`."""
        for constraint in formula:
            if is_at_most(constraint):
                self.add_atmost(*constraint)
            else:
                self.add_clause(constraint)
        return None if no_return else self.solve()

    def add_atmost(
        self, lits: Iterable[int], k: int, weights: Iterable[int] = (), no_return: bool = True
    ) -> bool | None:
        literals = self._inner.using(lits)
        self._inner.add_clause([literals, k, list(weights) or [1] * len(literals)])
        return None if no_return else self.solve()

    def supports_atmost(self) -> bool:
        return True

    def set_phases(self, literals: Iterable[int] = (), hard: bool = False) -> None:
        """They are a hint for the next call, whether or not they are `hard`."""
        self._inner.phases.update((abs(literal), literal) for literal in literals)

    def solve(self, assumptions: Iterable[int] = ()) -> bool | None:
        """Whether the hard clauses have a model under the assumptions. None after an interrupt."""
        self._inner.answer(assumptions)
        return self.get_status()

    def get_status(self) -> bool | None:
        return None if self._inner.status is Status.UNKNOWN else self._inner.status is not Status.UNSATISFIABLE

    def get_model(self) -> list[int] | None:
        return self._inner.full_model() if self.get_status() else None

    def get_core(self) -> list[int] | None:
        return self._inner.get_core() if self.get_status() is False else None
