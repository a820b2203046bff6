"""Problems from Python objects."""

import io
from array import array
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from types import GeneratorType
from typing import Any

import numpy as np

from rbmsat import _native
from rbmsat._errors import InputError, shown, within_memory
from rbmsat._problem.formula import HARD, Formula, from_dimacs
from rbmsat._problem.problem import Problem
from rbmsat._readers.numbers import exact
from rbmsat._readers.stated import add_at_most, weight_from
from rbmsat._readers.values import as_literals, items_of, raised_by_callee
from rbmsat._readers.wcnf import MOST_VARIABLES, WEIGHT_LIMIT

BATCH = 1 << 14  # literals converted at once: enough to hide NumPy's overhead, few enough to stay in the cache
_PLAIN = frozenset({list, tuple, set, frozenset, range, map, GeneratorType})  # they hold what they iterate over


def _entries(value: Any, wanted: str, cancelled: Callable[[], bool]) -> Iterable[Any]:
    items = items_of(value)
    if items is None:
        raise InputError(f"{wanted}, not {shown(value)}")
    return value if isinstance(value, list | tuple) else _until(cancelled, items)


def _until(cancelled: Callable[[], bool], items: Iterator[Any]) -> Iterator[Any]:
    """A generator may be slow or endless, and must be left alone once the call has returned."""
    for item in items:
        yield item
        if cancelled():
            raise InputError("reading was stopped")


class _Collector:
    """Takes all hard clauses, then all soft ones. No handler surrounds the user's own iterators."""

    def __init__(self) -> None:
        self._literals, self._starts, self._weights = array("i"), array("q", [0]), array("Q")
        self._pending: list[Any] = []  # literals that are not checked yet
        self._unusual: dict[int, Any] = {}  # by clause, the weights that no WCNF file could hold
        self._hard: int | None = None  # how many, once all are in

    def _add_plain(self, clauses: Iterable[Any]) -> bool:
        """All at once, if they are lists of ints. That is several times as fast."""
        with within_memory():
            plain = _native.plain_clauses(clauses, MOST_VARIABLES, self._convert())
            if plain:
                self._literals.frombytes(plain[0])
                self._starts.frombytes(plain[1])
        return plain is not None

    def add_hard(self, clauses: Iterable[Any]) -> None:
        rest = () if self._add_plain(clauses) else clauses
        pending, starts, done = self._pending, self._starts, len(self._literals)
        for clause in rest:
            pending.extend(clause if type(clause) in _PLAIN else self._clause(clause))
            starts.append(done + len(pending))
            if len(pending) > BATCH:
                done = self._convert()
        self._hard = len(starts) - 1

    def add_weighted(self, clauses: Any, weights: Any) -> None:
        """Soft clauses as PySAT holds them."""
        are_plain = {*map(type, weights)} == {int} and min(weights) >= 0 and max(weights) < WEIGHT_LIMIT
        if are_plain and self._add_plain(clauses):
            self._weights.extend(weights)
        else:
            self.add_soft(zip(weights, clauses, strict=True))

    def add_soft(self, pairs: Iterable[Any]) -> None:
        pending, starts, weights, done = self._pending, self._starts, self._weights, len(self._literals)
        for pair in pairs:
            try:
                weight, clause = pair
            except (TypeError, ValueError) as error:
                if raised_by_callee(error):
                    raise
                raise self._no_pair(pair) from None
            pending.extend(clause if type(clause) in _PLAIN else self._clause(clause, pair))
            if type(weight) is not int or not 0 <= weight < WEIGHT_LIMIT:
                weight = self._weight(weight)
            weights.append(weight)
            starts.append(done + len(pending))
            if len(pending) > BATCH:
                done = self._convert()

    def _weight(self, weight: Any) -> int:
        try:
            number = exact(weight)
        except ValueError as error:
            raise self._error(str(error)) from None
        if type(number) is int and 0 <= number < WEIGHT_LIMIT:
            return number
        self._unusual[len(self._starts) - 1] = weight
        return 0

    def _clause(self, clause: Any, pair: Any = None) -> Any:
        if (items := items_of(clause)) is not None:
            return items
        if pair is not None:
            raise self._no_pair(pair)
        raise self._error(f"expected a list of integer literals, not {shown(clause)}")

    def _place(self, clause: int) -> str:
        return f"hard[{clause}]" if self._hard is None or clause < self._hard else f"soft[{clause - self._hard}]"

    def _error(self, cause: str) -> InputError:
        return InputError(f"{self._place(len(self._starts) - 1)}: {cause}")

    def _no_pair(self, pair: Any) -> InputError:
        return self._error(f"expected a pair (weight, literals), not {shown(pair)}")

    def _convert(self) -> int:
        """Returns the number of literals so far."""
        done = len(self._literals)
        if not self._pending:
            return done
        with within_memory():
            signed = as_literals(self._pending, lambda i: self._place(bisect_right(self._starts, done + i) - 1))
            self._literals.frombytes(from_dimacs(signed).tobytes())
        self._pending.clear()
        return len(self._literals)

    def finish(self, declared: int) -> Problem:
        self._convert()
        weights = np.array(array("Q", [HARD]) * (self._hard or 0) + self._weights, np.uint64)
        formula = Formula.of(np.array(self._literals, np.int32), np.array(self._starts, np.int64), weights)
        problem = Problem(formula, declared)
        problem.objective.is_adopted = sum(self._weights) < HARD
        for clause, weight in self._unusual.items():
            problem.objective.set(clause, weight_from(weight))
        return problem


def from_lists(hard: Any, soft: Any, declared: int = 0, cancelled: Callable[[], bool] = lambda: False) -> Problem:
    collector = _Collector()
    collector.add_hard(_entries(hard, "hard must be a list of clauses", cancelled))
    collector.add_soft(_entries(soft, "soft must be a list of pairs (weight, literals)", cancelled))
    with within_memory():
        return collector.finish(declared)


def _declared(formula: Any) -> int:
    if not isinstance(formula.nv, int | np.integer) or formula.nv > MOST_VARIABLES:
        raise InputError(f"the problem's nv must be a number of variables up to 2^28, not {shown(formula.nv)}")
    return int(formula.nv)


def from_pysat(formula: Any, cancelled: Callable[[], bool] = lambda: False) -> Problem:
    """By attributes, so that the caller's process need not import PySAT."""
    if all(hasattr(formula, name) for name in ("hard", "soft", "wght", "nv")):
        if len(formula.soft) != len(formula.wght):
            raise InputError("the WCNF has not one weight for each soft clause")
        declared = _declared(formula)
        collector = _Collector()
        collector.add_hard(_entries(formula.hard, "hard must be a list of clauses", cancelled))
        collector.add_weighted(formula.soft, formula.wght)
        with within_memory():
            problem = collector.finish(declared)
    elif all(hasattr(formula, name) for name in ("clauses", "nv")):
        problem = from_lists((), ((1, clause) for clause in formula.clauses), _declared(formula), cancelled)
    else:
        is_file = isinstance(formula, io.IOBase) or hasattr(formula, "read")
        advice = "pass the file's path" if is_file else "pass lists as hard= and soft="
        raise InputError(f"a problem is a path, a WCNF or a CNF, not {shown(formula)}; {advice}")
    for constraint in getattr(formula, "atms", getattr(formula, "atmosts", ())):
        add_at_most(problem, constraint)
    return problem
