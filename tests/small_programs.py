"""Small 0-1 programs of the kinds on which HiGHS errs, and the LP prover alone on them against brute force.

`python tests/small_programs.py 20000 1000` checks so many programs with equations, and so many knapsacks.
"""

import contextlib
import random
import sys
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from linear_problems import COMPARE, Constraint, opb, written
from rbmsat._problem.formula import HARD
from rbmsat._provers.facts import Bound, Fixed, Model, Refutation
from rbmsat._provers.highs.models import whole_solutions
from rbmsat._provers.highs.process import HighsProcess
from rbmsat._provers.linear_programming import LinearProgramming
from rbmsat._provers.prover import Known
from rbmsat._readers.files import parse
from rbmsat._reductions.row_form import RowForm
from rbmsat._reductions.top import reduce_problem


def _terms(factors):
    return [(factor, [variable]) for variable, factor in enumerate(factors, 1) if factor]


@dataclass
class SmallProgram:
    costs: list  # of each variable, and never 0
    rows: list  # of (factors, relation, bound)

    @cached_property
    def models(self):
        """All of them, the cheapest first."""
        count = len(self.costs)
        bits = np.arange(2**count)[:, None] >> np.arange(count) & 1
        for factors, relation, bound in self.rows:
            bits = bits[COMPARE[relation](bits @ factors, bound)]
        return bits[np.argsort(bits @ self.costs, kind="stable")]

    @cached_property
    def objectives(self):
        return self.models @ self.costs

    def text(self):
        rows = [Constraint(_terms(factors), relation, bound) for factors, relation, bound in self.rows]
        return opb(rows, f"min: {written(_terms(self.costs))};")


def with_equations(seed):
    """Most of them have a model."""
    rng = random.Random(seed)
    count = rng.randint(8, 12)
    largest = rng.choice((5, 5, 1000, 10**6 - 1))
    planted = [rng.randint(0, 1) for _ in range(count)]
    rows = []
    for relation in ["=="] * rng.randint(1, 2) + rng.choices(("<=", ">="), k=rng.randint(0, 3)):
        factors = [0] * count
        for place in rng.sample(range(count), rng.randint(2, count)):
            factors[place] = rng.choice((1, -1)) * rng.randint(1, largest)
        room = {"==": int(rng.random() < 0.1), "<=": rng.randint(0, largest), ">=": -rng.randint(0, largest)}
        rows.append((factors, relation, int(np.dot(factors, planted)) + room[relation]))
    return SmallProgram([rng.choice((1, -1)) * rng.randint(1, max(largest, 1000)) for _ in range(count)], rows)


def near_equal_knapsack(seed):
    """Its sizes and its worths lie a few units apart. Every other one is a cover."""
    rng = random.Random(seed)
    count = rng.randint(12, 17)
    largest = rng.choice((10**5, 10**5, 10**6, 10**6, 10**6, 10**9, 10**15))
    spread = rng.choice((5, 10, 20))
    sizes = [largest - rng.randint(1, spread) for _ in range(count)]
    worths = [largest - rng.randint(1, spread) for _ in range(count)]
    capacity = sum(rng.sample(sizes, rng.randint(3, count - 3)))
    if seed % 2:
        return SmallProgram(worths, [(sizes, ">=", capacity)])
    return SmallProgram([-worth for worth in worths], [(sizes, "<=", capacity)])


# HiGHS 1.16.1 ends its search on each of these without the optimum, although their numbers are below a million.
MISLEADING = [
    *((with_equations, seed) for seed in (189, 12406, 13386)),
    *((near_equal_knapsack, seed) for seed in (27, 229, 506, 913)),
]


def bounds_and_models(problem, known, highs):
    """The facts of the relaxation, and then the models of HiGHS."""
    yield from LinearProgramming(problem, known, highs).steps()
    form = RowForm(problem)
    for values in whole_solutions(highs, form.program):
        yield None if values is None else Model(form.lift(values))


def follow(program, highs, start=None):
    """Asserts each fact of the prover. Returns whether it ends with the optimum, and whether it has proved that."""
    stated = parse([program.text().encode()], "small.opb")
    (problem, stack, _), count = reduce_problem(stated), len(program.costs)
    known = Known()
    if start is not None:
        known.offer(start.astype(np.uint8), problem.cost(start.astype(np.uint8)))

    def objective(cost):
        return stated.objective.units.value(stack.lift_cost(cost))

    optimum = program.objectives[0] if len(program.models) else None
    proved = False
    for fact in bounds_and_models(problem, known, highs):
        match fact:
            case Model(values) if (cost := problem.cost(values[:count])) < HARD:
                assert objective(cost) == values[:count] @ program.costs
                known.offer(values, cost)
            case Bound(cost) if optimum is not None:
                assert objective(cost) <= optimum
                proved |= objective(cost) == optimum
            case Refutation():
                assert optimum is None
                proved = True
            case Fixed(literals, cutoff):
                cheaper = program.models[program.objectives < objective(cutoff)]
                assert all((cheaper[:, abs(x) - 1] == (x > 0)).all() for x in literals if abs(x) <= count)
    found = (None if known.cost is None else objective(known.cost)) == optimum
    return bool(found), bool(found and proved)


def check(make, seeds, highs):
    """Each program from no model, and from the cheapest that is not the best. Returns counts of the outcomes."""
    counts = Counter()
    for seed in seeds:
        program = make(seed)
        dearer = program.models[program.objectives > program.objectives[:1]] if len(program.models) else []
        for start in (None, *dearer[:1]):
            found, proved = follow(program, highs, start)
            counts.update(runs=1, found=found, proved=proved)
            if not found:
                print(f"HiGHS has missed the optimum of {make.__name__}({seed})")
    return counts


if __name__ == "__main__":
    with contextlib.closing(HighsProcess()) as process:
        for kind, number in zip((with_equations, near_equal_knapsack), sys.argv[1:], strict=True):
            print(f"{kind.__name__}: no false fact in", dict(check(kind, range(int(number)), process)))
