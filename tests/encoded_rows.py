"""Formulas in which encoders have written known rows."""

import numpy as np
from pysat.card import CardEnc

from helpers import Problem
from rbmsat._reductions.encoding.inequalities import Clauses, Inequality
from rbmsat._reductions.recovery.recovered import recover


class Encoded:
    """The decisions are the first variables. Each row is factors, DIMACS literals and the least sum."""

    def __init__(self, decisions):
        self.decisions = decisions
        self.sink = Clauses(decisions)
        self.rows = []

    def add_weighted(self, encode, factors, literals, least):
        list(encode(Inequality(factors, literals, least, ()), self.sink))
        self.rows.append((factors, literals, least))

    def add_count(self, encoding, literals, least, most):
        if least > 0:
            self._add_by_pysat(CardEnc.atleast(literals, least, self.sink.variables, encoding=encoding))
        if most < len(literals):
            self._add_by_pysat(CardEnc.atmost(literals, most, self.sink.variables, encoding=encoding))
        ones = [1] * len(literals)
        self.rows += [(ones, literals, least), (ones, [-literal for literal in literals], len(literals) - most)]

    def _add_by_pysat(self, encoded):
        self.sink.variables = max(self.sink.variables, encoded.nv)
        for clause in encoded.clauses:
            self.sink.add(clause)

    def holds(self, values):
        return all(
            sum(factor for factor, x in zip(factors, literals, strict=True) if values[abs(x) - 1] == (x > 0)) >= least
            for factors, literals, least in self.rows
        )

    def problem(self, soft):
        return Problem([clause for batch in self.sink.formula().dimacs() for clause in batch], soft)


def signed_sample(rng, decisions, count):
    return [variable * rng.choice((1, -1)) for variable in rng.sample(range(1, decisions + 1), count)]


def result_of(steps):
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value


def recovered_from(problem):
    return result_of(recover(problem.formula(), np.random.default_rng(0)))
