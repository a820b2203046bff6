"""From values that ignore the inferred bounds and steps to a model that keeps them."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from rbmsat._problem.formula import Array
from rbmsat._problem.inference.box import find_model
from rbmsat._problem.objective import Exact
from rbmsat._problem.problem import Problem


def nearby_model(problem: Problem, values: Sequence[Exact], repair: bool) -> Array:
    """Only the variables with inferred bounds or steps change. Rounding them may break a row, and with `repair` a
    short search mends that. The result need not be a model."""
    assert problem.notation.inferred is not None
    lowest, highest = problem.bounds
    wanted = [math.floor(Fraction(value, problem.names.steps.get(v, 1))) for v, value in enumerate(values)]
    model: Array = np.clip(np.array(wanted, object), lowest, highest).astype(lowest.dtype)
    if not repair or problem.cost(model) is not None:
        return model
    bounds = [(value, value) for value in wanted]
    for variable in problem.notation.inferred.variables:
        bounds[variable] = int(lowest[variable]), int(highest[variable])
    halves = [half for row in problem.linear for half in row.halves()]
    found = find_model(halves, bounds, wanted, lambda: None)
    return model if found is None else np.array(found, model.dtype)
