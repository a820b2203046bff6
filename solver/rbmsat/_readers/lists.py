"""Formulas from Python objects."""

import io
from array import array
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from types import GeneratorType
from typing import Any, NamedTuple

import numpy as np

from rbmsat._errors import InputError, shown, within_memory
from rbmsat._problem.formula import HARD, Formula, from_dimacs
from rbmsat._problem.problem import Instance
from rbmsat._readers.numbers import exact
from rbmsat._readers.values import as_literals, items_of, raised_by_callee
from rbmsat._readers.wcnf import MOST_VARIABLES, WEIGHT_LIMIT

BATCH = 1 << 14  # literals converted at once: enough to hide NumPy's overhead, few enough to stay in the cache
_PLAIN = frozenset({list, tuple, set, frozenset, range, map, GeneratorType})  # they hold what they iterate over


class Collected(NamedTuple):
    """In the user's numbering."""

    formula: Formula
    declared: int
    unusual: dict[int, Any]  # by clause, the weights that no WCNF file could hold. The formula has 0 in their place
    at_most: Sequence[Any] = ()  # PySAT's cardinality constraints

    @property
    def is_plain(self) -> bool:
        """Whether a WCNF file could hold it."""
        soft = self.formula.weights[~self.formula.hard]
        return not self.unusual and not self.at_most and sum(soft.tolist()) < HARD

    def instance(self) -> Instance:
        return Instance.of(self.formula, self.declared)


def _entries(value: Any, wanted: str, cancelled: Callable[[], bool]) -> Iterable[Any]:
    items = items_of(value)
    if items is None:
        raise InputError(f"{wanted}, not {shown(value)}")
    return items if isinstance(value, list | tuple) else _until(cancelled, items)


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
        self._unusual: dict[int, Any] = {}
        self._hard: int | None = None  # how many, once all are in

    def add_hard(self, clauses: Iterable[Any]) -> None:
        pending, starts, done = self._pending, self._starts, len(self._literals)
        for clause in clauses:
            pending.extend(clause if type(clause) in _PLAIN else self._clause(clause))
            starts.append(done + len(pending))
            if len(pending) > BATCH:
                done = self._convert()
        self._hard = len(starts) - 1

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
        with within_memory():
            signed = as_literals(self._pending, lambda i: self._place(bisect_right(self._starts, done + i) - 1))
            self._literals.frombytes(from_dimacs(signed).tobytes())
        self._pending.clear()
        return len(self._literals)

    def finish(self, declared: int) -> Collected:
        self._convert()
        weights = np.concatenate([np.full(self._hard or 0, HARD, np.uint64), np.array(self._weights, np.uint64)])
        formula = Formula.of(np.array(self._literals, np.int32), np.array(self._starts, np.int64), weights)
        return Collected(formula, declared, self._unusual)


def from_lists(hard: Any, soft: Any, declared: int = 0, cancelled: Callable[[], bool] = lambda: False) -> Collected:
    collector = _Collector()
    collector.add_hard(_entries(hard, "hard must be a list of clauses", cancelled))
    collector.add_soft(_entries(soft, "soft must be a list of pairs (weight, literals)", cancelled))
    with within_memory():
        return collector.finish(declared)


def _declared(problem: Any) -> int:
    if not isinstance(problem.nv, int | np.integer) or problem.nv > MOST_VARIABLES:
        raise InputError(f"the problem's nv must be a number of variables up to 2^28, not {shown(problem.nv)}")
    return int(problem.nv)


def from_pysat(problem: Any, cancelled: Callable[[], bool] = lambda: False) -> Collected:
    """By attributes, so that the caller's process need not import PySAT."""
    if all(hasattr(problem, name) for name in ("hard", "soft", "wght", "nv")):
        if len(problem.soft) != len(problem.wght):
            raise InputError("the WCNF has not one weight for each soft clause")
        clauses = from_lists(problem.hard, zip(problem.wght, problem.soft, strict=True), _declared(problem), cancelled)
        return clauses._replace(at_most=getattr(problem, "atms", ()))
    if all(hasattr(problem, name) for name in ("clauses", "nv")):
        clauses = from_lists((), ((1, clause) for clause in problem.clauses), _declared(problem), cancelled)
        return clauses._replace(at_most=getattr(problem, "atmosts", ()))
    is_file = isinstance(problem, io.IOBase) or hasattr(problem, "read")
    advice = "pass the file's path" if is_file else "pass lists as hard= and soft="
    raise InputError(f"a problem is a path, a WCNF or a CNF, not {shown(problem)}; {advice}")
