"""From the optimum for rounded weights to a problem whose weights are the bits that were rounded away.

The exact cost is `(rounded << shift) + rest`. Once the least rounded cost is proved, a better model can exceed
it only by a little. New variables count that excess in binary, and a hard constraint ties them to the rounded
cost. The new weights are about 60 bits shorter, so repeating this ends with weights that need no rounding.
"""

import math
from itertools import chain

import numpy as np

from rbmsat._problem.formula import HARD, Assignment, Formula, from_dimacs, join, to_dimacs
from rbmsat._problem.linear import LinearBuilder, Relation, Term, implied
from rbmsat._problem.problem import Instance, Problem


def refined(instance: Instance, best: Assignment) -> tuple[Instance, Assignment]:
    """`best` is optimal for the rounded weights. It comes back extended, as a model of the new instance.

    That has the same exact optimum, and its first variables are the old ones.
    """
    problem, rounding, formula = instance.problem, instance.rounding, instance.formula
    assert rounding is not None
    shift, least = rounding.shift, problem.cost(best)
    rests = [weight and weight % (1 << shift) for weight in rounding.weights]
    rounded = [0 if weight == HARD else weight for weight in problem.weights.tolist()]
    unit = math.gcd(*rounded) or 1

    negated, starts = to_dimacs(formula.literals ^ 1).tolist(), formula.starts.tolist()
    costs: list[Term] = [
        (rounded[i] // unit, negated[starts[i] : starts[i + 1]]) for i in range(len(formula)) if rounded[i]
    ]
    values, prices = best.tolist(), list[int | None]()  # a new variable has a price, for being true
    rows, row_weights = LinearBuilder(), list[int | None]()
    if problem.linear:
        false = problem.linear.unsatisfied(best).tolist()
        for index, constraint in enumerate(problem.linear.constraints(), len(formula)):
            parts, weight = [constraint], rests[index]
            if rounded[index]:  # a variable has to stand for its failure
                values.append(false[index - len(formula)])
                prices.append(weight)
                costs.append((rounded[index] // unit, [len(values)]))
                parts, weight = implied([-len(values)], constraint), None
            for part in parts:
                rows.add(*part)
                row_weights.append(weight)
    most_excess = ((instance.exact_cost(best, least) >> shift) - least) // unit
    for bit in range(most_excess.bit_length()):
        values.append(0)
        prices.append(unit << (shift + bit))
        costs.append((-(1 << bit), [len(values)]))
    rows.add(costs, Relation.AT_MOST, least // unit)

    new = from_dimacs(-np.arange(formula.variables + 1, len(values) + 1))
    units = Formula(len(values), new, np.arange(len(new) + 1), np.zeros(len(new), np.uint64))
    linear = rows.build(np.zeros(len(rows), np.uint64), len(values))
    names, offset = np.arange(len(values), dtype=np.int32), instance.cost(least << shift)
    finer = Instance(Problem(join([formula, units]), linear), names, len(values), offset=offset, step=instance.step)
    return finer.weighed([*chain(rests[: len(formula)], prices, row_weights), None]), np.array(values, np.uint8)
