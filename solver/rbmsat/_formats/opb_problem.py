"""What the statements of an OPB or WBO file add up to."""

import unicodedata
from array import array
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rbmsat._formats.opb_statements import Statement
from rbmsat._formats.opb_tokens import NUMBERED, check_name
from rbmsat._formats.source import quoted, until
from rbmsat._formats.wcnf import MOST_VARIABLES
from rbmsat._formula.formula import HARD, Array, Formula, from_dimacs, offsets
from rbmsat._formula.linear import LinearBuilder, Relation, exclusive_clauses
from rbmsat._formula.problem import Instance, Notation

LONGEST_EXPANDED = 8  # literals of a product with a negative cost that becomes clauses, which grow with the square
MOST_LISTED = 2**24  # declared variables that an answer lists though nothing uses them: 180 MB
ENTRY_BYTES = 200  # what a name or a clause of the objective takes while the file is read


class Header(NamedTuple):
    line: int
    variables: int
    constraints: int


class OpbProblem:
    """Until `instance`, variables have numbers in the order of their first use. Slips in the file raise ValueError."""

    def __init__(self, cancelled: Callable[[], bool]) -> None:
        self._cancelled = cancelled
        self.header: Header | None = None
        self.slips: dict[str, int] = {}  # the first line of each
        self._numbers: dict[str, int] = {}
        self._rows, self._weights = LinearBuilder(), list[int | None]()
        self._origins: list[int] = []  # for each row, its constraint in the file, or 0 for the objective
        self._lines = array("q")  # where each constraint of the file starts
        self._count = self._bytes = 0
        self.sense = ""
        self._top: int | None = None
        self._clauses, self._offset = Counter[tuple[int, ...]](), 0

    @property
    def size(self) -> int:
        return self._rows.size + self._bytes + ENTRY_BYTES * (len(self._clauses) + len(self._numbers))

    def variable(self, name: str) -> int:
        if (number := self._numbers.get(name)) is None:
            check_name(name)
            if (twin := name[1:-1] if name[0] == '"' else f'"{name}"') in self._numbers:
                raise ValueError(f"{quoted(name)} and {quoted(twin)} may be one variable or two; write it in one way")
            number = self._numbers[name] = len(self._numbers) + 1
            self._bytes += len(name)
        return number

    def number_of(self, name: str) -> int | None:
        return self._numbers.get(name)

    def add(self, statement: Statement) -> None:
        if statement.sense:
            self._add_objective(statement)
        elif statement.relation:
            self._add_constraint(statement)

    def _add_constraint(self, statement: Statement) -> None:
        if statement.weight is not None and self.sense != "soft":
            raise ValueError("a soft constraint needs 'soft: ;' or 'soft: TOP ;' before it, and no other objective")
        self._count += 1
        self._lines.append(statement.first_line)
        for terms, relation, bound in statement.constraints():
            self._rows.add(until(self._cancelled, terms), relation, bound)
            self._weights.append(statement.weight)
            self._origins.append(self._count)

    def _add_objective(self, statement: Statement) -> None:
        self.sense, terms = statement.sense, statement.left.terms
        if self.sense == "soft":
            self._top = statement.left.constant("TOP") if terms else None
            if (self._top or 0) < 0:
                raise ValueError("TOP is negative")
            return
        for factor, product in until(self._cancelled, terms):
            self._add_cost(-factor if self.sense == "max" else factor, product)

    def _add_cost(self, cost: int, product: list[int]) -> None:
        """A negative cost is paid in any case, and its opposite where the product is false."""
        if cost >= 0 and product:  # also for 0, as the answer lists its variables
            self._clauses[tuple(-literal for literal in product)] += cost
            return
        self._offset += cost
        if len(product) > LONGEST_EXPANDED:
            self._rows.add([(1, product)], Relation.AT_LEAST, 1)
            self._weights.append(-cost)
            self._origins.append(0)
            return
        for clause in exclusive_clauses(product):
            self._clauses[clause] -= cost

    def _slips(self) -> Iterator[tuple[int, str]]:
        yield from ((line, cause) for cause, line in self.slips.items())
        variables = len(self._numbers)
        line, declared, constraints = self.header or (0, variables, self._count)
        if declared < variables:
            yield line, f"the header declares {declared} variables, but the file uses {variables}"
        if declared > max(MOST_LISTED, variables):
            yield line, "the header declares more than 2^24 variables, so the answer lists only those in use"
        if constraints != self._count:
            yield line, f"the header declares {constraints} constraints, but the file has {self._count}"
        if not self._count and not self.sense:
            yield 1, "the file has no constraints and no objective"
        for spelling, ways in ((str.lower, "both upper and lower case"), (_composed, "two forms of Unicode")):
            spellings = Counter(map(spelling, until(self._cancelled, self._numbers)))
            if twin := next((name for name, count in spellings.items() if count > 1), None):
                yield 1, f"{quoted(twin)} is written in {ways}, and these are different variables"

    def _places(self) -> tuple[Array, Notation]:
        """Where each variable stands in the user's model. The name x7 is the seventh if all names are of that kind."""
        names, sign = list(self._numbers), {"": 0, "max": -1}.get(self.sense, 1)
        numbered = (name for name in until(self._cancelled, names) if NUMBERED.fullmatch(name))
        places, origins = np.array([int(name[1:]) - 1 for name in numbered], np.int32), np.array(self._origins)
        if len(places) < len(names) or places.max(initial=0) >= MOST_VARIABLES:
            return np.arange(len(names), dtype=np.int32), Notation(names, 0, sign, origins, self._lines)
        declared = self.header.variables if self.header else 0
        listed = declared * (int(places.max(initial=0)) < declared <= MOST_LISTED)
        return places, Notation(None, listed, sign, origins, self._lines)

    def instance(self, name: str) -> Instance:
        if self._top is not None and not self._rows:
            self._rows.add([], Relation.EQUAL, 0)  # only a problem with linear constraints has a top
            self._weights.append(None)
            self._origins.append(0)
        places, notation = self._places()

        def placed(literals: Array, starts: Array) -> Formula:
            weights = np.full(len(starts) - 1, HARD, np.uint64)
            return Formula.of(2 * places[literals >> 1] + (literals & 1), starts, weights)

        linear, clauses = self._rows.build(np.zeros(len(self._rows), np.uint64)), self._clauses
        linear = replace(linear, terms=placed(*linear.terms.rows))
        literals = [literal for clause in until(self._cancelled, clauses) for literal in clause]
        formula = placed(from_dimacs(np.array(literals, np.int32)), offsets(np.fromiter(map(len, clauses), np.int64)))
        warnings = tuple(f"{name}:{line}: {cause}" for line, cause in sorted(self._slips()))
        instance = Instance.of(formula, max(notation.listed, int(places.max(initial=-1)) + 1), warnings, linear)
        instance = replace(instance, offset=self._offset, notation=notation)
        return instance.weighed([*clauses.values(), *self._weights], self._top)


def _composed(name: str) -> str:
    return unicodedata.normalize("NFC", name)
