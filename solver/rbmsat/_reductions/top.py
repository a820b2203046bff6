"""The top of the stack: from the user's problem to what the workers get."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from rbmsat._problem.formula import Array, Formula
from rbmsat._problem.problem import Problem
from rbmsat._problem.program import Program
from rbmsat._reductions.digits import Digits
from rbmsat._reductions.linearisation import Linearisation
from rbmsat._reductions.reduction import Reduction, Stack
from rbmsat._reductions.refinement import Refinement
from rbmsat._reductions.rounding import Rounding, common_divisor, fits

WIDEST = 2**52  # values of an integer that stays one, so that a float holds each of them


class Reduced(NamedTuple):
    result: Formula | Program
    stack: Stack
    rounding: Rounding | None = None  # the last reduction, if it has lost some bits


def reduce_problem(problem: Problem, assumed: Sequence[int] = (), without: Collection[int] | None = None) -> Reduced:
    """The arguments are those of `Linearisation`."""
    if problem.is_adopted and not assumed and without is None:
        return Reduced(problem.adopted, Stack())
    linearisation = Linearisation(problem, assumed, without)
    return _narrowed([linearisation], linearisation.program, linearisation.weights)


def refine(reduced: Reduced, least: int, best: Array) -> Reduced:
    """`least` is the optimum for the rounded weights, and `best` is the problem's best model."""
    assert reduced.rounding is not None
    refinement = Refinement(reduced.rounding, least, reduced.stack.project(best))
    weights = np.zeros(len(refinement.program.formula), object)
    return _narrowed([*reduced.stack.reductions[:-1], refinement], refinement.program, weights)


def _narrowed(reductions: list[Reduction], program: Program, weights: Array) -> Reduced:
    """Brings the values and the costs into 64 bits. Only a digit's cost can be rounded without a large error."""
    chosen = program.upper > WIDEST
    if not fits(program, weights, common_divisor(program, weights)):
        chosen |= (program.upper != 1) & (program.costs != 0)
    if chosen.any():
        digits = Digits(program, chosen)
        reductions.append(digits)
        program = digits.program
    rounding = Rounding(program, weights)
    program = rounding.program
    is_formula = not len(program.linear) and (program.upper == 1).all()
    result = program.clauses() if is_formula else program
    return Reduced(result, Stack(*reductions, rounding), rounding if rounding.shift else None)
