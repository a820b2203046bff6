"""The problem as VeriPB holds it: Boolean variables with names, hard constraints, and a linear objective."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rbmsat._certificates.wording import Wording
from rbmsat._problem.formula import Formula
from rbmsat._problem.linear import NO_ROWS
from rbmsat._problem.program import Program, costs_of
from rbmsat._reductions.digits import Digits
from rbmsat._reductions.reduction import Reduction, Stack
from rbmsat._reductions.selectors import SelectorForm
from rbmsat._writers.numbering import completed, kept_numbers
from rbmsat._writers.opb import opb_lines, written_sides
from rbmsat._writers.wcnf import wcnf_lines

MARK = "RbmSAT wrote this plain form of a problem for a certificate. The translation is not certified."


class Statement:
    """As in VeriPB's reading of WCNF, a soft unit is a term of the objective, and a longer clause has a selector."""

    def __init__(self, problem: Formula | Program, wording: Wording) -> None:
        self.wording = wording
        digits = Reduction()
        if isinstance(problem, Formula):
            upper = np.ones(problem.variables, np.int64)
            problem = Program(problem, NO_ROWS, upper, np.zeros_like(upper))
        elif (problem.upper != 1).any():
            digits = Digits(problem, problem.upper != 1)
            problem = digits.program

        formula = problem.clauses()
        self._formula = formula if wording.given else formula.select(formula.weights > 0)
        is_constant = ~self._formula.hard & (self._formula.lengths == 0)
        form = SelectorForm(self._formula.select(~is_constant))
        costs, unavoidable = costs_of(form.selectors ^ 1, form.soft.weights, form.variables)
        if np.abs(costs).max(initial=0) < 2**63:
            costs = costs.astype(np.int64)
        hard = replace(form.hard(), variables=form.variables)
        self.program = Program(hard, problem.linear, np.ones(form.variables, np.int64), costs)
        self.reduction = Stack(digits, form)  # it takes models both ways
        self.offset = unavoidable + int(self._formula.weights[is_constant].sum())  # on top of the program's costs
        self._numbers = completed(kept_numbers(wording.numbers, digits.kept), form.variables)

    def value(self, cost: int) -> int:
        """The objective in the file, for a cost in the program."""
        return self.wording.offset + self.wording.step * (self.offset + cost)

    @property
    def fixed_cost(self) -> int:
        """In a plain form in OPB, the last variable has this cost, and the last constraint makes it true."""
        if self.wording.given or self.wording.format == "wcnf":
            return 0
        return self.value(sum(-cost for cost in self.program.costs.tolist() if cost < 0))

    @property
    def fixed_name(self) -> str:
        return f"x{self._numbers.max(initial=1) + 1}"

    @property
    def constraints(self) -> int:
        """As VeriPB counts them."""
        given = self.wording.given
        if given and given.format == "opb":
            return given.inequalities
        return int(written_sides(self.program).sum()) + len(self.program.formula) + bool(self.fixed_cost)

    def names(self) -> list[str]:
        """Of the program's variables."""
        labels = self.wording.labels
        names = [labels.get(number) or f"x{number}" for number in self._numbers.tolist()]
        if self.wording.format == "wcnf":
            guarded = np.flatnonzero(~self._formula.hard & (self._formula.lengths > 1))
            names[self._formula.variables :] = [f"_b{place + 1}" for place in guarded.tolist()]
        return names

    def plain_form(self) -> Iterator[str]:
        """Its lines."""
        if self.wording.format == "wcnf":
            numbers = self._numbers[: self._formula.variables]
            return wcnf_lines(self._formula.renamed(numbers - 1, int(numbers.max(initial=0))), [MARK])
        program = replace(self.program, costs=self.program.costs.astype(object) * self.wording.step)
        return opb_lines(program, self.fixed_cost, numbers=self._numbers, comments=[MARK])
