"""Small 0-1 programs of the kinds on which HiGHS errs, with their models by brute force.

`python tests/small_programs.py 20000 1000 10000` checks branch and cut alone on so many programs with equations,
knapsacks, and programs with general integers. It prints how many steps of each kind it has replayed.
"""

import random
import sys
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cut_proofs import check, integer_program, program_of
from linear_problems import COMPARE, Constraint, opb, written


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

    def program(self):
        rows = [
            (factors, None if sign == "<=" else side, None if sign == ">=" else side)
            for factors, sign, side in self.rows
        ]
        return program_of([1] * len(self.costs), self.costs, rows)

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


if __name__ == "__main__":
    for make, number in zip((with_equations, near_equal_knapsack), sys.argv[1:3], strict=True):
        print(make.__name__, dict(sum((check(make(seed).program()) for seed in range(int(number))), Counter())))
    print("integer_program", dict(sum((check(integer_program(seed)) for seed in range(int(sys.argv[3]))), Counter())))
