"""Encodes a program's rows as clauses, and derives each clause from its row (as in Gocht et al., 2022).

PySAT's encoders do not tell what their variables mean, so a diagram takes their place here.
"""

from collections.abc import Iterator
from itertools import combinations

from rbmsat._certificates.proof import Definition, Proof, Terms
from rbmsat._problem.program import Program
from rbmsat._problem.rows import Half
from rbmsat._reductions.encoding.adder import adder
from rbmsat._reductions.encoding.diagram import diagram
from rbmsat._reductions.encoding.encoders import PAIRWISE
from rbmsat._reductions.encoding.inequalities import Clauses, Inequality, at_least, unless_clause

LARGEST_DIAGRAM = 2_000_000  # cells times literals, which is about what the definitions of its nodes take


def encode(program: Program, clauses: Clauses, proof: Proof) -> Iterator[None]:
    """A row at each step. The checker's unit propagation on a row finds what it would find on simple clauses for it."""
    for row in program.linear:
        for half in row.halves():
            sums = {variable + 1: factor for variable, factor in half.factors.items()}
            inequality = unless_clause(at_least(sums, half.least, ()), clauses)
            if inequality:
                yield from _encode(inequality, half, clauses, proof)
        yield


def _encode(row: Inequality, half: Half, clauses: Clauses, proof: Proof) -> Iterator[None]:
    count = len(row.literals)
    slack = sum(row.factors) - row.least
    if slack == 0 or (slack == 1 and count <= PAIRWISE and max(row.factors) == 1):
        for literals in combinations(row.literals, slack + 1):
            clauses.add([*literals, *row.unless])
        return
    terms = [(factor, variable + 1) for variable, factor in half.factors.items()]
    side = proof.given(proof.inequality(terms, half.least))
    # The row is that side, saturated and divided. Its first factor shows by what.
    degree = half.least - sum(factor for factor, _ in terms if factor < 0)
    divisor = min(abs(half.factors[abs(row.literals[0]) - 1]), degree) // row.factors[0]
    constraint = proof.derive(side, "s", divisor, "d")
    log: _RowLog
    if count * count * min(slack, row.least, 1 << count // 2) <= LARGEST_DIAGRAM:
        log = _DiagramLog(proof, clauses, constraint)
        yield from diagram(row, log, log)
    else:
        log = _AdderLog(proof, clauses, constraint)
        yield from adder(row, log, log)
    proof.delete([side, *log.definitions])


class _RowLog:
    """A sink for the encoder of one row. The definitions are needed only until that has made its clauses."""

    def __init__(self, proof: Proof, clauses: Clauses, row: int) -> None:
        self.definitions = [row]
        self.variables = clauses.variables
        self.fresh = clauses.fresh
        self._proof = proof
        self._clauses = clauses
        self._row = row


class _DiagramLog(_RowLog):
    def __init__(self, proof: Proof, clauses: Clauses, row: int) -> None:
        super().__init__(proof, clauses, row)
        self._nodes: dict[int, Definition] = {}

    def made_node(self, variable: int, terms: Terms, slack: int) -> None:
        self._nodes[variable] = self._proof.define(variable, terms, sum(factor for factor, _ in terms) - slack)
        self.definitions += self._nodes[variable]

    def add(self, literals: list[int]) -> None:
        """A node implies a child, and the row implies the root."""
        proof = self._proof
        reason = self._nodes[-literals[0]].if_true if -literals[0] in self._nodes else self._row
        for literal in literals:
            if literal in self._nodes:
                reason = proof.derive(reason, self._nodes[literal].if_false, "+")
                self.definitions.append(reason)
        proof.add(f"ia {proof.count(literals)} : {reason}")
        self._clauses.add(literals)


class _AdderLog(_RowLog):
    def __init__(self, proof: Proof, clauses: Clauses, row: int) -> None:
        super().__init__(proof, clauses, row)
        self._parts = [(1, row)]  # and for each adder, that its outputs are worth no more than its inputs

    def made_adder(self, inputs: list[int], total: int, carry: int, place: int) -> None:
        proof = self._proof
        terms = [(1, literal) for literal in inputs]
        high = proof.define(carry, terms, 2)
        low = proof.define(total, [*terms, (2, -carry)], 3)
        worth = proof.derive(high.if_true, 2, "*", low.if_true, "+", 3, "d")
        self._parts.append((1 << place, worth))
        self.definitions += [*high, *low, worth]

    def made_sum(self) -> None:
        self.definitions.append(self._proof.derive(self._proof.weighted_sum(self._parts)))

    def add(self, literals: list[int]) -> None:
        self._proof.clause(literals)
        self._clauses.add(literals)
