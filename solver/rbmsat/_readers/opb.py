"""The reader of OPB and WBO, the formats of the Pseudo-Boolean Competition."""

import re
import unicodedata
from array import array
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from rbmsat._problem.names import Names, Notation
from rbmsat._problem.objective import Weight
from rbmsat._problem.problem import Problem
from rbmsat._problem.rows import Term, collected
from rbmsat._readers.opb_statements import Statement
from rbmsat._readers.opb_tokens import NUMBERED, check_letters, tokens
from rbmsat._readers.reading import Reading, check_name, quoted
from rbmsat._readers.wcnf import MOST_VARIABLES

MOST_LISTED = 2**24  # declared variables that an answer lists though nothing uses them: 180 MB
VARIABLE_BYTES = 200  # what a variable takes while the file is read, and so does a soft constraint
TERM_BYTES = 28  # and a term or a row
BYTES_PER_CHARACTER = 30  # what the text of a statement takes as terms, until the statement ends

_HEADER = re.compile(r"\*\s*#variable=\s*(\d{1,18})\s+#constraint=\s*(\d{1,18})", re.ASCII)
_SCIP_SCALING = re.compile(r"\* *Obj\. (?:(scale) *: *+(?!\+?1\.?0*\s*$)|(offset) *: *+(?![-+]?0\.?0*\s*$))\S")


class Header(NamedTuple):
    line: int
    variables: int
    constraints: int


class _Reader:
    """A bad statement raises ValueError."""

    def __init__(self, reading: Reading) -> None:
        self.sense = ""
        self._reading = reading
        self._problem = Problem()
        self._header: Header | None = None
        self._scalings: dict[str, int] = {}  # the line of each of SCIP's comments that changes its objective
        self._literals: dict[str, int] = {}  # the positive one of each name
        self._spellings: dict[str, str] = {}  # each name, by its composed form without quotes
        self._origins = array("q")  # for each row, its constraint in the file, or 0 for the objective
        self._lines = array("q")  # where each constraint of the file starts
        self._name_bytes = 0

    @property
    def size(self) -> int:
        problem = self._problem
        entries = problem.variables + len(problem.objective.weights)
        return self._name_bytes + TERM_BYTES * (problem.size + problem.rows) + VARIABLE_BYTES * entries

    def variable(self, name: str) -> int:
        if name not in self._literals:
            check_name(name)
            check_letters(name)
            if (twin := self._spellings.setdefault(unicodedata.normalize("NFC", name.strip('"')), name)) != name:
                raise ValueError(f"{quoted(name)} and {quoted(twin)} may be one variable or two; write it in one way")
            self._literals[name] = 2 * self._problem.names.add()
            self._name_bytes += len(name)
        return self._literals[name]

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
        self._lines.append(statement.first_line)
        terms, constant = self._terms(statement.left.terms)
        for sides, conditions in statement.constraints():
            for row in self._problem.add_row(terms, sides.shifted(-constant), conditions):
                self._origins.append(len(self._lines))
                if statement.weight is not None:
                    self._problem.objective.set(row, Weight(statement.weight))

    def _terms(self, products: list[tuple[int, list[int]]]) -> tuple[list[Term], int]:
        """Their terms, and their constant."""
        terms = []
        constant = 0
        for factor, product in products:
            if len(product) == 1:
                terms.append((factor, product[0]))
            elif product:
                self._reading.spend(0)
                terms.append((factor, self._problem.product(product)))
            else:
                constant += factor
        return terms, constant

    def _add_objective(self, statement: Statement) -> None:
        """A product costs where the clause of its negations is false, so it needs no variable."""
        problem = self._problem
        self.sense = statement.sense
        if self.sense == "soft":
            problem.top = statement.left.constant("TOP") if statement.left.terms else None
            if (problem.top or 0) < 0:
                raise ValueError("TOP is negative")
            return
        sign = -1 if self.sense == "max" else 1
        for factor, product in self._reading.until_stopped(statement.left.terms):
            if len(product) > 1:
                clause = problem.add_clause([literal ^ 1 for literal in product])
                problem.objective.set(clause, Weight(sign * factor))
        terms, constant = self._terms([term for term in statement.left.terms if len(term[1]) <= 1])
        factors, negated = collected(terms)
        problem.objective.constant = sign * (constant + negated)
        problem.objective.set(problem.add_sum(factors), Weight(sign))
        self._origins.append(0)

    def _warnings(self) -> Iterator[str]:
        warning = self._reading.warning
        variables = len(self._literals)
        for kind, line in self._scalings.items():
            yield warning(f"SCIP's 'Obj. {kind}' is a comment, so the objective's values do not heed it", line)
        line, declared, constraints = self._header or (0, variables, len(self._lines))
        if declared < variables:
            yield warning(f"the header declares {declared} variables, but the file uses {variables}", line)
        if declared > max(MOST_LISTED, variables):
            yield warning("the header declares more than 2^24 variables, so the answer lists only those in use", line)
        if constraints < len(self._lines):
            yield warning(f"the header declares {constraints} constraints, but the file has {len(self._lines)}", line)
        if not self._lines and not self.sense:
            yield warning("the file has no constraints and no objective", 1)

    def _names(self) -> Names:
        """The name x7 has the number 7 if all names are of that kind. Otherwise they count by their first use."""
        variables = np.fromiter(self._literals.values(), np.int64) >> 1
        numbers = np.zeros(self._problem.variables, np.int64)
        own = [int(name[1:]) for name in self._reading.until_stopped(self._literals) if NUMBERED.fullmatch(name)]
        highest = max(own, default=0)
        if len(own) == len(variables) and highest <= MOST_VARIABLES:
            numbers[variables] = own
            declared = self._header.variables if self._header else 0
            return Names(numbers, declared if highest <= declared <= MOST_LISTED else 0)
        numbers[variables] = np.arange(len(variables)) + 1
        names = Names(numbers, 0)
        names.labels.update(zip(self._literals, variables.tolist(), strict=True))
        return names

    def problem(self) -> Problem:
        if self._header and self._header.constraints > len(self._lines):
            cause = f"the header declares {self._header.constraints} constraints, but the file has {len(self._lines)}"
            self._reading.fail(f"{cause}; it may be truncated", self._header.line)
        sign = {"": 0, "max": -1}.get(self.sense, 1)
        self._problem.names = self._names()
        self._problem.notation = Notation("opb", sign, tuple(self._warnings()), None, self._origins, self._lines)
        return self._problem


def read_opb(text: Iterable[str], reading: Reading) -> Problem:
    """Raises ValueError for the line at hand."""
    reader = _Reader(reading)
    statement = Statement(reader.variable)
    size = 0  # of the problem and the statement at hand
    for number, line in reading.lines(text):
        reading.line = number
        for kind, word in tokens(line):
            reading.spend()
            if kind == "comment":
                reader.add_comment(word)
            elif word == ";":
                statement.close()
                reader.add(statement)
                statement = Statement(reader.variable)
                size = reader.size
            else:
                statement.take(kind, word, number)
                if kind == "label" and statement.sense and reader.sense:
                    raise ValueError("this is a second objective, and a file may have only one")
                size += BYTES_PER_CHARACTER * len(word)
            reading.hold(size)
    if statement.line:
        reading.fail("the last statement has no closing ';'; the file may be truncated", statement.line)
    return reader.problem()
