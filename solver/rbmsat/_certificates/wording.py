"""How the file that VeriPB reads speaks of the workers' problem. That is the user's file, or a plain form of it."""

from typing import Literal, NamedTuple

from rbmsat._certificates.given import GivenFile
from rbmsat._problem.formula import Array
from rbmsat._problem.problem import Problem
from rbmsat._reductions.reduction import Stack
from rbmsat._writers.numbering import kept_numbers

Format = Literal["wcnf", "opb"]


class Wording(NamedTuple):
    format: Format
    given: GivenFile | None  # without one, a plain form has to be written
    numbers: Array  # for each of the workers' variables, the user's number, or 0
    labels: dict[int, str]  # by number, the names in a given file that does not call its variables x1, x2 and so on
    has_objective: bool
    offset: int  # the file's objective is this, plus `step` times the workers' cost
    step: int


def format_for(problem: Problem, given: GivenFile | None, is_file: bool) -> Format:
    """The plain form of a WCNF file is WCNF, so that the two can be compared."""
    if given:
        return given.format
    return "wcnf" if is_file and problem.notation.format == "wcnf" else "opb"


def stated_value(problem: Problem, cost: int) -> int:
    """The file's objective for a whole cost. It is the user's cost, unless that has fractions or ranks."""
    units = problem.objective.units
    is_whole = units.step == 1 and units.offset.denominator == 1 and not units.ranks
    return cost + int(units.offset) * is_whole


def word(problem: Problem, stack: Stack, format: Format, given: GivenFile | None) -> Wording:
    """The stack leads from the problem to the workers', and must not have rounded any weight."""
    own = problem.names.numbers.items
    numbers = own
    for reduction in stack.reductions:
        numbers = kept_numbers(numbers, reduction.kept)
    labels = {int(own[variable]): str(label) for label, variable in problem.names.labels.items()} if given else {}
    has_objective = bool(problem.notation.sign) or not given
    return Wording(format, given, numbers, labels, has_objective, stated_value(problem, stack.offset), stack.step)
