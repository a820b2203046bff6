import itertools
import random

import numpy as np
import pytest

from linear_problems import models_of, opb, random_constraint, random_terms, written
from rbmsat._readers.files import parse
from rbmsat._reductions.refinement import refined


def test_a_common_divisor_spares_the_rounding():
    instance = parse([f"min: {3 * 10**21} x1 + {2 * 10**21} x2 ;".encode()], "f")
    assert (instance.rounding, instance.step, instance.formula.weights.tolist()) == (None, 10**21, [3, 2])


@pytest.mark.parametrize("seed", range(12))
def test_refining_ends_with_the_exact_optimum(seed):
    rng = random.Random(seed)
    size = 2 ** rng.choice((66, 100, 130))
    if seed % 2:
        text = opb([random_constraint(rng, 2, size + rng.randrange(9)) for _ in range(3)], "soft: ;")
    else:
        text = f"min: {written(random_terms(rng, 3, size, 2))} +{size} x1 +{size + 1} ~x1 ;"
    instance = parse([text.encode()], "f")
    optimum = min(instance.cost(exact) for _, exact in models_of(instance))
    assert instance.rounding
    while instance.rounding:
        models = map(np.uint8, itertools.product((0, 1), repeat=instance.formula.variables))
        best = min(models, key=instance.problem.cost)
        finer, start = refined(instance, best)
        costs = [one.cost(one.exact_cost(x, one.problem.cost(x))) for one, x in ((instance, best), (finer, start))]
        assert costs[0] == costs[1]
        instance = finer
    assert min(instance.cost(exact) for _, exact in models_of(instance)) == optimum
