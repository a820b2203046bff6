"""Brings rows on Boolean variables into one form: a sum of literals with positive factors is at least a bound."""

import math
from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import NamedTuple, Protocol

import numpy as np

from rbmsat._problem.formula import HARD, Formula, from_dimacs, join, offsets
from rbmsat._problem.program import Program

MOST_CONDITIONS = 3  # each is added to the clauses of an encoding
Chains = Mapping[int, range]  # for each ordered digit of an integer, all its digits. Each implies the one before it


class Inequality(NamedTuple):
    """Literals are as in DIMACS. Each factor is positive, and at most `least`."""

    factors: list[int]
    literals: list[int]
    least: int
    unless: tuple[int, ...]  # literals, of which any true one lifts the inequality
    # If the literals include ordered digits, the lengths of the runs into which they fall. The literals of a run have
    # one factor, and each implies the one before it.
    runs: tuple[int, ...] = ()


class ClauseSink(Protocol):
    """Hands out new variables, and takes clauses over them."""

    @property
    def variables(self) -> int: ...
    @variables.setter
    def variables(self, count: int) -> None: ...
    def fresh(self) -> int: ...
    def add(self, literals: list[int], /) -> None: ...


class Clauses:
    """A sink that collects them as a formula."""

    def __init__(self, variables: int) -> None:
        self.variables = variables
        self._parts: list[Formula] = []
        self._literals: list[int] = []
        self._lengths: list[int] = []

    def fresh(self) -> int:
        self.variables += 1
        return self.variables

    def add(self, literals: list[int]) -> None:
        self._literals += literals
        self._lengths.append(len(literals))
        if len(self._lengths) > 100_000:
            self._pack()

    def _pack(self) -> None:
        literals = from_dimacs(np.array(self._literals, np.int32))
        starts = offsets(np.array(self._lengths, np.int64))
        self._parts.append(Formula(self.variables, literals, starts, np.full(len(starts) - 1, HARD, np.uint64)))
        self._literals = []
        self._lengths = []

    def formula(self) -> Formula:
        self._pack()
        self._parts = [join(self._parts)]
        return self._parts[0]


def _needed_digits(sums: dict[int, int], least: int, chains: Chains) -> dict[int, int]:
    """Of each integer only the digits that it takes to meet the bound alone, in the order in which they help."""
    needed = {}
    for variable, factor in sums.items():
        chain = chains.get(variable)
        if chain is None:
            needed[variable] = factor
        elif variable == chain.start:
            digits = chain if factor > 0 else chain[::-1]
            needed.update(dict.fromkeys(digits[: -(-least // abs(factor))], factor))
    return needed


def _runs(literals: list[int], chains: Chains) -> tuple[int, ...]:
    runs = tuple(len(list(run)) for _, run in groupby(literals, lambda literal: chains.get(abs(literal), literal)))
    return runs if len(runs) < len(literals) else ()


def at_least(
    sums: dict[int, int], least: int, unless: tuple[int, ...], chains: Chains | None = None
) -> Inequality | None:
    """From the factor of each variable. None if it always holds."""
    least -= sum(factor for factor in sums.values() if factor < 0)
    if least <= 0:
        return None
    if chains and chains.keys().isdisjoint(sums):
        chains = None
    if chains:
        sums = _needed_digits(sums, least, chains)
    literals = [variable if factor > 0 else -variable for variable, factor in sums.items() if factor]
    factors = [min(abs(factor), least) for factor in sums.values() if factor]
    lighter = [factor for factor in factors if factor < least]
    if 0 < len(factors) - len(lighter) <= MOST_CONDITIONS and sum(lighter) >= least:
        # A literal that meets the bound alone is a condition on the rest, which may then have a better encoding.
        unless += tuple(literal for literal, factor in zip(literals, factors, strict=True) if factor == least)
        literals = [literal for literal, factor in zip(literals, factors, strict=True) if factor < least]
        factors = lighter
    divisor = math.gcd(*factors) or 1
    runs = _runs(literals, chains) if chains else ()
    return Inequality([factor // divisor for factor in factors], literals, -(-least // divisor), unless, runs)


def unless_clause(row: Inequality | None, clauses: ClauseSink) -> Inequality | None:
    """The inequality, if it needs an encoding. One that is a clause goes to the sink."""
    if row is None:
        return None
    if sum(row.factors) < row.least:
        clauses.add([*row.unless])
    elif row.least == 1:
        clauses.add([*row.literals, *row.unless])
    else:
        return row
    return None


class Inequalities:
    """The rows of a program on Boolean variables, as `clauses` and as the `rows` that are no clauses."""

    def __init__(self, program: Program, chains: Chains | None = None) -> None:
        self.program = program
        self._chains = chains
        self.clauses = Clauses(program.variables)
        self.rows: list[Inequality] = []

    def build(self) -> Iterator[None]:
        """A row at each step."""
        for row in self.program.linear:
            for factors, least, _ in row.halves():
                sums = {variable + 1: factor for variable, factor in factors.items()}
                if inequality := unless_clause(at_least(sums, least, (), self._chains), self.clauses):
                    self.rows.append(inequality)
            yield
