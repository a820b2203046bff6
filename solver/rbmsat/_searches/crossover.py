"""The best of two models, part by part (partition crossover: Tinós, Whitley and Chicano, 2015)."""

import numpy as np

from rbmsat._problem.formula import FREE, Assignment, Formula, components


def cross(formula: Formula, model: Assignment, other: Assignment) -> Assignment:
    """`model`, with the values of `other` wherever they are no worse.

    Once the variables on which the two agree are fixed, the rest of the formula falls into parts
    that share no clause, and each part can choose its parent. `other` may break hard clauses.
    """
    differ = model != other
    rest = formula.restrict(np.where(differ, np.uint8(FREE), model))
    rest = rest.select(rest.lengths > 0)
    part = components((rest.literals >> 1, rest.starts), formula.variables)
    change = rest.unsatisfied(other).astype(np.int8) - rest.unsatisfied(model)
    rise = np.bincount(
        part[rest.literals[rest.starts[:-1]] >> 1], change * rest.weights.astype(np.float64), formula.variables
    )
    return np.where(rise[part] <= 0, other, model)
