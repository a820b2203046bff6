from collections import Counter

import numpy as np

from cut_proofs import integer_program, models_of, program_of, replay_presolve
from rbmsat._problem.rows import Row
from rbmsat._reductions.presolve import Presolve
from rbmsat._reductions.propagation import Box


def test_models_lift_and_project_with_their_costs():
    seen = Counter()
    for seed in range(150):
        source = integer_program(seed)
        rng = np.random.default_rng(seed)
        lower = rng.integers(source.upper + 1) * (rng.random(source.variables) < 0.3)
        presolve = Presolve(source, Box(lower, source.upper))
        replay_presolve(presolve, [*zip(lower.tolist(), source.upper.tolist(), strict=True)])
        within = [model for model in models_of(source)[0] if (model >= lower).all()]
        seen.update(type(step).__name__ for step in presolve.steps)
        if presolve.conflict is not None:
            assert not within
            seen["conflict"] += 1
            continue
        for model in within[:: len(within) // 20 + 1]:
            assert presolve.lift_cost(presolve.program.cost(presolve.project(model))) <= source.cost(model)
        models, costs = models_of(presolve.program)
        assert len(models) <= len(within)
        for model, cost in [*zip(models, costs, strict=True)][:: len(models) // 20 + 1]:
            assert source.cost(presolve.lift(model)) == presolve.lift_cost(cost)
    assert min(seen[kind] for kind in ("Tightened", "Settled", "conflict")) > 10


def test_a_large_factor_shrinks_to_what_the_row_needs_and_a_common_one_goes():
    rows = [([1, 1, -1000], None, 0), ([4, 6, 0], 3, 13), ([1, 1, 1], None, 7)]
    presolve = Presolve(program_of([3, 2, 1], [-2, -4, 10], rows))
    assert [*presolve.program.linear] == [Row({0: 1, 1: 1, 2: -5}, -5, 0), Row({0: 2, 1: 3}, 2, 6)]
    assert (presolve.step, presolve.program.costs.tolist()) == (2, [-1, -2, 5])
