"""What the statements of an OPB or WBO file add up to."""

import re
import unicodedata
from array import array
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rbmsat._problem.formula import HARD, Array, Formula, from_dimacs, offsets
from rbmsat._problem.linear import LinearBuilder, Relation, exclusive_clauses
from rbmsat._problem.problem import Instance, Notation
from rbmsat._readers.opb_statements import Statement
from rbmsat._readers.opb_tokens import NUMBERED, check_letters
from rbmsat._readers.reading import Reading, check_name, quoted
from rbmsat._readers.wcnf import MOST_VARIABLES

LONGEST_EXPANDED = 8  # literals of a product with a negative cost that becomes clauses, which grow with the square
MOST_LISTED = 2**24  # declared variables that an answer lists though nothing uses them: 180 MB
ENTRY_BYTES = 200  # what a name or a clause of the objective takes while the file is read

_HEADER = re.compile(r"\*\s*#variable=\s*(\d{1,18})\s+#constraint=\s*(\d{1,18})", re.ASCII)
_SCIP_SCALING = re.compile(r"\* *Obj\. (?:(scale) *: *+(?!\+?1\.?0*\s*$)|(offset) *: *+(?![-+]?0\.?0*\s*$))\S")


class Header(NamedTuple):
    line: int
    variables: int
    constraints: int


class OpbProblem:
    """Until `instance`, variables count in the order of their first use. A bad statement raises ValueError."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._header: Header | None = None
        self._scalings: dict[str, int] = {}  # the line of each of SCIP's comments that changes its objective
        self._numbers: dict[str, int] = {}
        self._spellings: dict[str, str] = {}  # each name, by its composed form without quotes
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
            check_letters(name)
            if (twin := self._spellings.setdefault(unicodedata.normalize("NFC", name.strip('"')), name)) != name:
                raise ValueError(f"{quoted(name)} and {quoted(twin)} may be one variable or two; write it in one way")
            number = self._numbers[name] = len(self._numbers) + 1
            self._bytes += len(name)
        return number

    def add_comment(self, text: str) -> None:
        if self._header is None and (header := _HEADER.match(text)):
            self._header = Header(self._reading.line, int(header[1]), int(header[2]))
        elif scaling := _SCIP_SCALING.match(text):
            self._scalings.setdefault(scaling[1] or scaling[2], self._reading.line)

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
            self._rows.add(self._reading.until_stopped(terms), relation, bound)
            self._weights.append(statement.weight)
            self._origins.append(self._count)

    def _add_objective(self, statement: Statement) -> None:
        self.sense, terms = statement.sense, statement.left.terms
        if self.sense == "soft":
            self._top = statement.left.constant("TOP") if terms else None
            if (self._top or 0) < 0:
                raise ValueError("TOP is negative")
            return
        for factor, product in self._reading.until_stopped(terms):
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

    def _warnings(self) -> Iterator[str]:
        warning, variables = self._reading.warning, len(self._numbers)
        for kind, line in self._scalings.items():
            yield warning(f"SCIP's 'Obj. {kind}' is a comment, so the objective's values do not heed it", line)
        line, declared, constraints = self._header or (0, variables, self._count)
        if declared < variables:
            yield warning(f"the header declares {declared} variables, but the file uses {variables}", line)
        if declared > max(MOST_LISTED, variables):
            yield warning("the header declares more than 2^24 variables, so the answer lists only those in use", line)
        if constraints < self._count:
            yield warning(f"the header declares {constraints} constraints, but the file has {self._count}", line)
        if not self._count and not self.sense:
            yield warning("the file has no constraints and no objective", 1)

    def _places(self) -> tuple[Array, Notation]:
        """Where each variable stands in the user's model. The name x7 is the seventh if all names are of that kind."""
        names, sign = list(self._numbers), {"": 0, "max": -1}.get(self.sense, 1)
        numbered = (name for name in self._reading.until_stopped(names) if NUMBERED.fullmatch(name))
        places, origins = np.array([int(name[1:]) - 1 for name in numbered], np.int32), np.array(self._origins)
        if len(places) < len(names) or places.max(initial=0) >= MOST_VARIABLES:
            return np.arange(len(names), dtype=np.int32), Notation(names, 0, sign, origins, self._lines)
        declared = self._header.variables if self._header else 0
        listed = declared * (int(places.max(initial=0)) < declared <= MOST_LISTED)
        return places, Notation(None, listed, sign, origins, self._lines)

    def instance(self) -> Instance:
        if self._header and self._header.constraints > self._count:
            cause = f"the header declares {self._header.constraints} constraints, but the file has {self._count}"
            self._reading.fail(f"{cause}; it may be truncated", self._header.line)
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
        literals = [literal for clause in self._reading.until_stopped(clauses) for literal in clause]
        formula = placed(from_dimacs(np.array(literals, np.int32)), offsets(np.fromiter(map(len, clauses), np.int64)))
        warnings = tuple(self._warnings())
        instance = Instance.of(formula, max(notation.listed, int(places.max(initial=-1)) + 1), warnings, linear)
        instance = replace(instance, offset=self._offset, notation=notation)
        return instance.weighed([*clauses.values(), *self._weights], self._top)
