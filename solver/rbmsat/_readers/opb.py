"""The reader of OPB and WBO, the formats of the Pseudo-Boolean Competition."""

import re
import unicodedata
from array import array
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from rbmsat._problem.formula import Array
from rbmsat._problem.linear import Sums, narrowed, summable
from rbmsat._problem.names import Names, Notation
from rbmsat._problem.objective import Weight
from rbmsat._problem.problem import Case, Problem
from rbmsat._problem.rows import RELATIONS, Sides
from rbmsat._readers.opb_statements import Role, State, next_state
from rbmsat._readers.opb_tokens import NUMBERED, Lexer, check_letters, whole
from rbmsat._readers.reading import STEP, Reading, check_name, quoted
from rbmsat._readers.tokens import Machine, Parsed
from rbmsat._readers.wcnf import MOST_VARIABLES
from rbmsat._readers.words import LINE_FEED

MOST_LISTED = 2**24  # declared variables that an answer lists though nothing uses them: 180 MB
VARIABLE_BYTES = 200  # what a variable takes while the file is read, and so does a soft constraint
TOKEN_BYTES = 16  # and each factor, literal, relation and right side

_RELATIONS = list(RELATIONS)
_HEADER = re.compile(r"\*\s*#variable=\s*(\d{1,18})\s+#constraint=\s*(\d{1,18})", re.ASCII)
_SCIP_SCALING = re.compile(r"\* *Obj\. (?:(scale) *: *+(?!\+?1\.?0*\s*$)|(offset) *: *+(?![-+]?0\.?0*\s*$))\S")


class Header(NamedTuple):
    line: int
    variables: int
    constraints: int


class _Terms(NamedTuple):
    tokens: Array  # where each starts
    factors: Array
    starts: Array  # of its literals
    lengths: Array
    literals: Array  # with a spare one, for a constant to point at

    def product(self, term: int) -> list[int]:
        literals: list[int] = self.literals[self.starts[term] : self.starts[term] + self.lengths[term]].tolist()
        return literals


def _signed(parsed: Parsed, numbers: Array, tokens: Array) -> Array:
    signed: Array = numbers[parsed.values[tokens]] * parsed.signs[tokens]
    return signed


def _terms_of(parsed: Parsed, numbers: Array) -> _Terms:
    roles = parsed.roles
    is_first = roles == Role.FIRST
    is_literal = is_first | (roles == Role.FURTHER)
    variables = np.flatnonzero(is_literal)
    literals = parsed.values[variables] + (roles[variables - 1] == Role.NEGATION)
    tokens = np.flatnonzero(is_first | (roles == Role.FACTOR))
    is_bare = is_first[tokens]
    factors = numbers[np.where(is_bare, 0, parsed.values[tokens])] * parsed.signs[tokens]
    starts = np.cumsum(is_literal, dtype=np.int32)[tokens] - is_bare
    lengths = np.diff(starts, append=len(variables))
    return _Terms(tokens, summable(factors), starts, lengths, np.append(literals, 0))


def _implications(arrow: str, conditions: list[int], sides: Sides) -> list[Case]:
    """One of them fails at most."""
    forward: list[Case] = [(sides, conditions)] if arrow != "<==" else []
    backward: list[Case] = [(~sides, [conditions[0] ^ 1])] if arrow != "==>" else []
    return forward + backward


class _Reader:
    """A bad statement raises ValueError."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._lexer = Lexer(reading, self._add_comment)
        self._problem = Problem()
        self._sense = ""
        self._header: Header | None = None
        self._scalings: dict[str, int] = {}  # the line of each of SCIP's comments that changes its objective
        self._literals: dict[str, int] = {}  # the positive one of each name
        self._spellings: dict[str, str] = {}  # each name, by its composed form without quotes
        self._numbers = [1]  # that the file has; the first is the factor of a term without one
        self._origins = array("q")  # for each row, its constraint in the file, or 0 for the objective
        self._lines = array("q")  # where each constraint of the file starts
        self._size = 0  # in bytes, without products

    def _literal(self, name: str) -> int:
        if name not in self._literals:
            check_name(name)
            check_letters(name)
            if (twin := self._spellings.setdefault(unicodedata.normalize("NFC", name.strip('"')), name)) != name:
                raise ValueError(f"{quoted(name)} and {quoted(twin)} may be one variable or two; write it in one way")
            self._literals[name] = 2 * self._problem.names.add()
            self._size += VARIABLE_BYTES + len(name)
        return self._literals[name]

    def _add_comment(self, text: str, line: int) -> None:
        if self._header is None and (header := _HEADER.match(text)):
            self._header = Header(line, int(header[1]), int(header[2]))
        elif scaling := _SCIP_SCALING.match(text):
            self._scalings.setdefault(scaling[1] or scaling[2], line)

    def _number(self, word: str) -> int:
        self._numbers.append(whole(word))
        return len(self._numbers) - 1

    def parse(self, text: Iterable[str]) -> Parsed:
        reading = self._reading
        meanings: dict[tuple[int, ...], Callable[[str], int]] = {
            (Role.FIRST, Role.FURTHER): self._literal,
            (Role.FACTOR, Role.WEIGHT, Role.RIGHT_SIDE): self._number,
            (Role.RELATION,): _RELATIONS.index,
        }
        machine = Machine(State(), next_state, self._lexer.lexicon, meanings, reading)
        parts = []
        for first_line, block in reading.blocks(text):
            tokens = self._lexer.tokens(block, first_line)
            parts.append(machine.take(tokens, first_line))
            roles = parts[-1].roles
            self._size += TOKEN_BYTES * len(roles) + VARIABLE_BYTES * int(np.count_nonzero(roles == Role.WEIGHT))
            reading.hold(self._size)
            reading.spend(STEP * int(np.count_nonzero(tokens != LINE_FEED)))
        return Parsed.joined([*parts, machine.finish()])

    def _product(self, terms: _Terms, term: int) -> int:
        problem = self._problem
        self._reading.spend(0)
        literal = problem.product(terms.product(term))
        self._reading.hold(self._size + 2 * TOKEN_BYTES * problem.size + VARIABLE_BYTES * len(problem.products))
        return literal

    def _sums(self, terms: _Terms, chosen: Array, owners: Array, count: int) -> tuple[Sums, Array]:
        """Of the chosen terms, which belong to so many sums. The second result has the constant of each."""
        lengths = terms.lengths[chosen]
        factors = terms.factors[chosen]
        literals = terms.literals.take(terms.starts[chosen], mode="clip")
        for at in np.flatnonzero(lengths > 1).tolist():
            literals[at] = self._product(terms, chosen[at])
        is_constant = lengths == 0
        shifting = np.flatnonzero(is_constant | (literals & 1 == 1))
        constants = np.zeros(count, factors.dtype)
        np.add.at(constants, owners[shifting], factors[shifting])
        factors[shifting] = np.where(is_constant[shifting], 0, -factors[shifting])
        return Sums.collected(owners, literals >> 1, factors, count), constants

    def _add_objective(self, terms: _Terms, own: Array, line: int) -> None:
        """A product costs where the clause of its negations is false, so it needs no variable."""
        problem = self._problem
        if self._sense == "soft":
            problem.top = int(terms.factors[own[0]]) if len(own) else None
            if (problem.top or 0) < 0:
                self._reading.fail("TOP is negative", line)
            return
        sign = -1 if self._sense == "max" else 1
        is_product = terms.lengths[own] > 1
        self._reading.hold(self._size + VARIABLE_BYTES * int(is_product.sum()))
        for term in self._reading.until_stopped(own[is_product].tolist()):
            clause = problem.add_clause([literal ^ 1 for literal in terms.product(term)])
            problem.objective.set(clause, Weight(sign * int(terms.factors[term])))
        linear = own[~is_product]
        sums, constants = self._sums(terms, linear, np.zeros_like(linear), 1)
        problem.objective.constant = sign * int(constants[0])
        problem.objective.set(problem.add_sum(sums.terms(0)), Weight(sign))
        self._origins.append(0)

    def _add_constraints(self, parsed: Parsed, numbers: Array, terms: _Terms, owners: Array, chosen: Array) -> Array:
        """`owners` has the constraint of each token, and `chosen` marks the terms. Returns that of each row."""
        relations = parsed.values[parsed.roles == Role.RELATION]
        arrows = np.flatnonzero(parsed.roles == Role.ARROW)
        conditions = np.searchsorted(terms.tokens, arrows) - 1
        chosen[conditions] = False
        own = np.flatnonzero(chosen)
        sums, constants = self._sums(terms, own, owners[terms.tokens[own]], len(relations))
        bounds = _signed(parsed, numbers, np.flatnonzero(parsed.roles == Role.RIGHT_SIDE)) - constants

        def sides_of(constraint: int) -> Sides:
            return RELATIONS[_RELATIONS[relations[constraint]]].shifted(int(bounds[constraint]))

        is_outside = np.array([sides.outside for sides in RELATIONS.values()])[relations]
        cases: dict[int, list[Case]] = {at: [(sides_of(at), [])] for at in np.flatnonzero(is_outside).tolist()}
        for at, term in self._reading.until_stopped(zip(arrows.tolist(), conditions.tolist(), strict=True)):
            arrow = self._lexer.lexicon.texts[parsed.values[at]]
            cases[int(owners[at])] = _implications(arrow, terms.product(term), sides_of(owners[at]))
        shifts = np.array([[side or 0 for side in sides[:2]] for sides in RELATIONS.values()])
        given = np.array([[side is not None for side in sides[:2]] for sides in RELATIONS.values()])
        self._reading.spend(0)
        return self._problem.add_rows(sums, shifts[relations].T + bounds, given[relations].T, cases)

    def _add_weights(self, parsed: Parsed, numbers: Array, owners: Array, origins: Array) -> None:
        tokens = np.flatnonzero(parsed.roles == Role.WEIGHT)
        weights = _signed(parsed, numbers, tokens)
        for at in np.flatnonzero(weights < 0)[:1]:
            self._reading.fail(f"the weight {quoted(str(weights[at]))} is negative", int(parsed.lines[tokens[at]]))
        places = np.full(len(self._lines), -1)
        places[owners[tokens]] = np.arange(len(tokens))
        rows = np.flatnonzero(places[origins] >= 0)
        if len(rows):
            self._problem.objective.set_whole((~rows).tolist(), weights[places[origins[rows]]].tolist())

    def build(self, parsed: Parsed) -> None:
        numbers = narrowed(self._numbers)
        terms = _terms_of(parsed, numbers)
        senses = np.flatnonzero(parsed.roles == Role.SENSE)
        opens = parsed.opens.copy()
        opens[senses] = False
        starts = np.flatnonzero(opens)
        self._lines.frombytes(parsed.lines[starts].tobytes())
        owners = np.cumsum(opens, dtype=np.int32) - 1
        in_objective = np.zeros(len(terms.tokens), np.bool_)
        for at in senses:
            end = np.append(starts, len(opens))[np.searchsorted(starts, at)]
            in_objective = (at < terms.tokens) & (terms.tokens < end)
        origins = self._add_constraints(parsed, numbers, terms, owners, ~in_objective)
        self._origins.frombytes((origins + 1).tobytes())
        self._add_weights(parsed, numbers, owners, origins)
        for at in senses:
            lexicon = self._lexer.lexicon
            self._sense = lexicon.kind_names[lexicon.kinds.items[parsed.values[at]]]
            self._add_objective(terms, np.flatnonzero(in_objective), int(parsed.lines[at]))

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
        if not self._lines and not self._sense:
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
        sign = {"": 0, "max": -1}.get(self._sense, 1)
        self._problem.names = self._names()
        self._problem.notation = Notation("opb", sign, tuple(self._warnings()), None, self._origins, self._lines)
        return self._problem


def read_opb(text: Iterable[str], reading: Reading) -> Problem:
    """Raises ValueError for the line at hand."""
    reader = _Reader(reading)
    reader.build(reader.parse(text))
    return reader.problem()
