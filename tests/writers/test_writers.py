import itertools
import math
import re

import numpy as np
import pytest

from mixed_problems import Mixed, encode
from rbmsat._problem.formula import HARD, Formula
from rbmsat._problem.program import Program
from rbmsat._readers.files import read
from rbmsat._reductions.digits import Digits
from rbmsat._reductions.top import reduce_problem
from rbmsat._writers.opb import opb_lines
from rbmsat._writers.wcnf import wcnf_lines

SUM = r"(?:[-+]\d+ x[1-9]\d* )+"
STRICT_OPB = re.compile(rf"\* #variable= \d+ #constraint= \d+\nmin: {SUM};\n(?:{SUM}>= -?\d+ ;\n)*")


def programs(seeds):
    for seed in seeds:
        result = reduce_problem(Mixed(seed).problem).result
        if isinstance(result, Program):
            yield Digits(result, result.upper != 1).program


def optimum(variables, cost):
    return min(cost(np.array(values, np.uint8)) for values in itertools.product((0, 1), repeat=variables))


def test_an_opb_file_is_strict_and_has_the_optimum_of_its_program(tmp_path):
    checked = 0
    for program in programs(range(40)):
        text = "".join(opb_lines(program, constant=-7))
        assert STRICT_OPB.fullmatch(text)
        (tmp_path / "a.opb").write_text(text)
        problem = read(str(tmp_path / "a.opb"))
        assert not problem.notation.warnings
        if problem.variables <= 9:

            def objective(values, problem=problem):
                cost = problem.cost(values)
                return math.inf if cost is None else problem.objective.units.value(cost)

            best = optimum(program.variables, program.cost)
            expected = math.inf if best == HARD else best - 7 + int(np.minimum(program.costs, 0).sum())
            assert optimum(problem.variables, objective) == expected
            checked += 1
    assert checked >= 10


def test_opb_takes_no_integers():
    results = (reduce_problem(Mixed(seed).problem).result for seed in itertools.count())
    program = next(result for result in results if isinstance(result, Program) and result.upper.max() > 1)
    with pytest.raises(ValueError, match="Boolean"):
        list(opb_lines(program))


def test_a_wcnf_file_has_the_clauses_of_its_formula(tmp_path):
    def listed(formula: Formula):
        pairs = zip(formula.weights.tolist(), itertools.chain(*formula.dimacs()), strict=True)
        return [(weight, clause) for weight, clause in pairs if weight]

    for program in programs(range(10)):
        formula, _ = encode(program)
        (tmp_path / "a.wcnf").write_text("".join(wcnf_lines(formula, ["a remark"])))
        problem = read(str(tmp_path / "a.wcnf"))
        assert listed(problem.adopted.renamed(problem.names.numbers.items - 1, formula.variables)) == listed(formula)
