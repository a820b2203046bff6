import itertools
import random
import re

import numpy as np
import pytest

from helpers import ROOT, Problem, context_for, normalised, random_sat
from rbmsat import InputError, MaxSAT, OptionError, Status
from rbmsat._problem.spread import Spread
from rbmsat._searches.alternatives.pool import Gathering
from rbmsat._searches.sampling import collapsed, structured


def distances(models):
    return [sum(a != b for a, b in zip(one, other, strict=True)) for one, other in itertools.combinations(models, 2)]


def test_a_spread_keeps_the_cheapest_and_the_far_ones():
    spread, rng = Spread(4, np.arange(6)), random.Random(0)
    spread.add(np.array([1, 1, 1, 0, 0, 0, 0], np.uint8), 1)
    for _ in range(600):
        spread.add(np.array([rng.random() < 0.5 for _ in range(7)], np.uint8), rng.randint(2, 3))
    assert spread.smallest == min(distances([member.model[:6] for member in spread.members])) >= 3
    assert (len(spread.members), spread.members[0].cost) == (4, 1)
    assert len(spread.limit(1)) == 3


def test_all_that_exist_are_found_in_order_and_only_the_lowest_rank_may_give_way():
    solver = MaxSAT()
    solver.add_linear([(1, variable) for variable in (9, 7, 5, 3)], "==", 1)
    for variable, price in ((9, 0.1), (7, 0.25), (5, 0.5), (3, 0.1)):
        solver.add_clause([-variable], price)
    solver.add_clause([-3], 0.01, rank=1)
    solver.add_clause([11, -11])
    results = solver.alternatives(9, within=0.25, over=[3, 5, 7, 9, 11], time_limit=30)
    assert [(result.cost, result.status) for result in results] == [(0.1, Status.OPTIMUM)] * 2 + [
        (0.25, "SATISFIABLE")
    ] * 2
    assert sorted(result.model[2:] for result in results) == [[-7, 9, -11], [-7, 9, 11], [7, -9, -11], [7, -9, 11]]
    assert (results[-1].costs, solver.cost, solver.status) == ({1: 0, 0: 0.25}, 0.1, Status.OPTIMUM)


def test_a_model_counts_although_a_flip_would_improve_it_for_free():
    solver = MaxSAT()
    solver.add_clause([3, 4])  # 3 can become false only once 4, which does not count, is true
    for variable in 1, 2, 3:
        solver.add_clause([variable], weight=variable)
    results = solver.alternatives(7, within=5, time_limit=30, threads=1)
    assert [result.cost for result in results] == [0, 1, 2, 3, 3, 4, 5]


def test_bad_arguments_and_a_problem_without_a_model():
    solver = MaxSAT()
    solver.add_clause([1])
    for count, within in ((0, 1), (2, -1), (2, None)):
        with pytest.raises(OptionError):
            solver.alternatives(count, within=within)
    with pytest.raises(InputError, match="2 is no variable"):
        solver.alternatives(2, within=0, over=[2])
    assert [result.model for result in solver.alternatives(1, within=0)] == [[1]]
    solver.add_clause([-1])
    assert (solver.alternatives(2, within=0), solver.status) == ([], Status.UNSATISFIABLE)


def colouring():
    """A ring of 12 with 8 colours, and a gate for each edge and colour."""
    colours = np.arange(1, 97).reshape(12, 8).tolist()
    hard = [*colours, *([-a, -b] for group in colours for a, b in itertools.combinations(group, 2))]
    pairs = [pair for node in range(12) for pair in zip(colours[node], colours[node - 1], strict=True)]
    hard += [c for gate, (a, b) in enumerate(pairs, 97) for c in ([-a, -b, gate], [a, -gate], [b, -gate])]
    return Problem(hard, [(1, [-gate]) for gate in range(97, 193)]), [*[1, 0, 0, 0, 0, 0, 0, 0] * 24]


@pytest.mark.parametrize("sampler", [collapsed, structured])
def test_the_chains_alone_fill_a_spread(sampler, one_device):
    problem, start = colouring() if sampler is structured else (random_sat(60, 200), [0] * 60)
    formula = normalised(problem.formula())
    pool = Gathering(formula, Spread(8, np.arange(60)), within=2)
    pool.offer(np.array(start, np.uint8), "start")
    steps = sampler(pool, context_for("collapsed"), np.random.default_rng(0))
    assert any(len(pool.spread.members) == 8 and pool.spread.smallest >= 8 for _ in itertools.islice(steps, 3000))
    assert all(pool.cost <= problem.cost(member.model) <= pool.cost + 2 for member in pool.spread.members)


def test_the_rota_of_the_manual_prints_what_the_manual_says(capsys):
    text, names = (ROOT / "docs" / "modelling.md").read_text(), {}
    blocks = re.findall(r"```python\n(.*?)```", text.partition("\n## Reference")[0], re.DOTALL)
    for block in blocks:
        exec(block, names)
        assert capsys.readouterr().out.splitlines() == re.findall(r"^# (.*)", block, re.MULTILINE)
    assert len(blocks) == 5 and min(distances([plan.model for plan in names["plans"]])) >= 6


def test_a_fixed_integer_has_no_alternative():
    solver = MaxSAT()
    solver.add_objective([(1, solver.add_integer("fixed", 2, 2))])
    assert [result.values for result in solver.alternatives(2, within=1)] == [{"fixed": 2}]
    assert solver.log == ()
