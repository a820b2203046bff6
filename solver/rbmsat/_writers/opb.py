"""A program on Boolean variables as an OPB file, in the strict dialect that VeriPB and the competition's solvers read.

It has one statement a line, only `>=`, only names like `x7`, and neither `~` nor a bare number in the objective.
The constraints come in this order: the sides of the rows that `written_sides` marks, the clauses that are neither soft
units nor free of cost, and the one that fixes the variable of the objective's constant, if there is a constant.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from rbmsat._problem.formula import Array
from rbmsat._problem.program import Program
from rbmsat._problem.rows import Factors, Term, collected


def written_sides(program: Program) -> Array:
    """For each row, whether its lower side can fail, and whether its upper one can. No other side is written."""
    lowest, highest = program.linear.extremes(program.upper)
    return np.column_stack([program.linear.least > lowest, program.linear.most < highest])


class _Statements:
    """New variables come after the program's: one for each longer soft clause, which is true where that may fail."""

    def __init__(self, numbers: Array) -> None:
        self.constraints: list[str] = []
        self.costs: list[Term] = []
        self.highest_number = int(numbers.max(initial=1))
        self._names = [f"x{number}" for number in numbers.tolist()]

    def text(self, factors: Factors) -> str:
        """The format has no empty sum."""
        return " ".join([f"{factor:+} {self._names[variable]}" for variable, factor in factors.items()]) or "+0 x1"

    def add_row(self, factors: Factors, least: int) -> None:
        self.constraints.append(f"{self.text(factors)} >= {least} ;\n")

    def add_clause(self, literals: list[int]) -> None:
        factors, constant = collected((1, literal) for literal in literals)
        self.add_row(factors, 1 - constant)

    def paying_literal(self, weight: int) -> int:
        """A new one."""
        literal = 2 * len(self._names)
        self.highest_number += 1
        self._names.append(f"x{self.highest_number}")
        self.costs.append((weight, literal))
        return literal


def opb_lines(
    program: Program,
    constant: int = 0,
    weights: Array | None = None,
    numbers: Array | None = None,
    comments: Sequence[str] = (),
) -> Iterator[str]:
    """The objective is `constant`, plus each variable times its signed cost, plus the weights of the false clauses.

    `weights` stand in for those of the soft clauses, and may have any size, as the costs may.
    Variable v is `x{numbers[v]}`, and by default `x{v + 1}`. The lines have their ends.
    """
    if (program.upper != 1).any():
        raise ValueError("OPB has only Boolean variables")
    statements = _Statements(np.arange(program.variables) + 1 if numbers is None else numbers)
    statements.costs += ((cost, 2 * variable) for variable, cost in enumerate(program.costs.tolist()) if cost)
    for row, sides in zip(program.linear, written_sides(program).tolist(), strict=True):
        for half, is_written in zip(row.halves(), sides, strict=True):
            if is_written:
                statements.add_row(half.factors, half.least)

    formula = program.formula
    literals = formula.literals.tolist()
    starts = formula.starts.tolist()
    prices = (formula.weights if weights is None else weights).tolist()
    for index, (is_hard, weight) in enumerate(zip(formula.hard.tolist(), prices, strict=True)):
        clause = literals[starts[index] : starts[index + 1]]
        if is_hard:
            statements.add_clause(clause)
        elif len(clause) == 1:
            statements.costs.append((weight, clause[0] ^ 1))
        elif weight:
            statements.add_clause([*clause, statements.paying_literal(weight)])
    if fixed := constant + collected(statements.costs)[1]:
        statements.add_clause([statements.paying_literal(fixed)])

    yield f"* #variable= {statements.highest_number} #constraint= {len(statements.constraints)}\n"
    yield from (f"* {comment}\n" for comment in comments)
    yield f"min: {statements.text(collected(statements.costs)[0])} ;\n"
    yield from statements.constraints
