"""A problem as a WCNF or OPB file with the same best models."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
from xopen import xopen

from rbmsat._errors import InputError, OptionError, shown, within_memory
from rbmsat._problem.formula import HARD, Array, Formula, join
from rbmsat._problem.problem import Problem
from rbmsat._provers.live.mirror import off_the_main_thread
from rbmsat._readers.detection import extension_of
from rbmsat._reductions.digits import Digits
from rbmsat._reductions.encoding.encoding import Encoding
from rbmsat._reductions.encoding.inequalities import Inequalities
from rbmsat._reductions.linearisation import Linearisation
from rbmsat._reductions.rounding import fits
from rbmsat._writers.numbering import completed, kept_numbers
from rbmsat._writers.opb import opb_lines
from rbmsat._writers.wcnf import wcnf_lines


class _BooleanForm:
    """The problem as a program on Boolean variables."""

    def __init__(self, problem: Problem, for_clauses: bool) -> None:
        self._problem = problem
        self._linearisation = Linearisation(problem)
        source = self._linearisation.program
        self._digits = Digits.for_clauses(source) if for_clauses else Digits(source, source.upper != 1)
        self._program = self._digits.program
        # What every model pays in whole weights, beyond its cost in the program. It may be negative.
        self._constant = self._linearisation.offset + problem.objective.whole.lowest
        self.left_out = 0  # the part of that which the file lacks

    def _numbers(self, variables: int) -> Array:
        """In the file, for the program's variables and then for further ones."""
        names = self._problem.names
        own = kept_numbers(names.numbers.items, self._linearisation.kept)
        return completed(kept_numbers(own, self._digits.kept), variables, names.width)

    def _comments(self, numbers: Array) -> Iterator[str]:
        """How to read the cost and the integers off a model."""
        units = self._problem.objective.units
        whole = f"(objective - {-self.left_out})" if self.left_out else "objective"
        if len(units.ranks) > 1:
            ranks = " + ".join(f"{rank.unit} * (cost of rank {rank.number})" for rank in units.ranks)
            yield f"{ranks} = {units.step} * {whole}"
        else:
            yield f"cost = {units.step} * {whole}"
        places = np.argsort(self._linearisation.kept)
        for label, variable in self._problem.names.labels.items():
            digits = slice(*self._digits.starts[places[variable] :][:2])
            pairs = zip(self._digits.values[digits].tolist(), numbers[digits].tolist(), strict=True)
            terms = "".join(f" + {value} x{number}" for value, number in pairs)
            yield f"{label!a} = {self._problem.bounds[0, variable]}{terms}"

    def opb(self) -> Iterator[str]:
        program = self._program
        numbers = self._numbers(program.variables)
        constant = self._constant - int(np.minimum(program.costs, 0).sum())
        return opb_lines(program, constant, self._linearisation.weights, numbers, list(self._comments(numbers)))

    def wcnf(self) -> Iterator[str]:
        """The format has no negative cost, so a negative constant is left out."""
        self.left_out = min(self._constant, 0)
        constant = self._constant - self.left_out
        formula = self._program.formula
        weights = self._linearisation.weights
        weights = np.append(weights, np.zeros(len(formula) - len(weights), object))  # ordered digits add hard clauses
        if not fits(self._program, np.append(weights, np.array([constant], object)), 1):
            raise InputError(
                "on a common scale, the weights are too large for WCNF, which has 63 bits; "
                "give fractions as Fraction or Decimal, or write OPB"
            )
        formula = formula.with_weights(np.where(formula.hard, np.uint64(HARD), weights.astype(np.uint64)))
        inequalities = Inequalities(replace(self._program, formula=formula), self._digits.chains)
        encoding = Encoding(inequalities)
        for _ in off_the_main_thread(chain(inequalities.build(), encoding.build())):
            pass
        formula = encoding.formula
        if constant:  # not every solver reads an empty soft clause, so a new variable is fixed, and pays
            fixed = 2 * formula.variables
            paying = Formula.of_lists([[fixed], [fixed ^ 1]]).with_weights(np.array([HARD, constant], np.uint64))
            formula = join([formula, paying])
        numbers = self._numbers(formula.variables)
        renamed = formula.renamed(numbers - 1, int(numbers.max(initial=0)))
        return wcnf_lines(renamed, list(self._comments(numbers)))


def write(problem: Problem, path: str) -> Callable[[int], Any]:
    """Returns the function that gives the user's cost for the file's objective."""
    extension = extension_of(path)
    if extension not in ("wcnf", "opb"):
        raise OptionError(f"the name of the file must end in .wcnf or .opb, not {shown(path)}")
    with within_memory():
        form = _BooleanForm(problem, for_clauses=extension == "wcnf")
        lines = form.wcnf() if extension == "wcnf" else form.opb()
        with xopen(path, "wt", threads=0) as file:
            file.writelines(lines)
    units = problem.objective.units
    shift = form.left_out - problem.objective.whole.lowest
    return lambda objective: units.value(objective + shift)
