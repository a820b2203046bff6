"""The search on the inequalities themselves, and a worker's run where they do not all fit as clauses."""

import itertools
import math
import random
from types import SimpleNamespace

import numpy as np
import pytest

from linear_problems import Constraint, assignments, cost, opb, random_constraint
from rbmsat._messages import Job, Usage
from rbmsat._options import Options
from rbmsat._problem.formula import HARD
from rbmsat._readers.files import parse
from rbmsat._reductions.encoding.encoding import Encoding
from rbmsat._reductions.encoding.inequalities import Inequalities
from rbmsat._reductions.top import reduce_problem
from rbmsat._searches.integer import jumps
from rbmsat._searches.pool import ProgramPool
from rbmsat._worker import exchange, loop, table, translation
from rbmsat._worker.needs import Needs
from stub_supervisor import StubSupervisor


def problem_of(constraints):
    return parse([opb(constraints, "soft: ;").encode()], "test")


def inequalities_of(constraints):
    inequalities = Inequalities(reduce_problem(problem_of(constraints)).result)
    list(inequalities.build())
    return inequalities


def terms(factors, sign=1):
    return [(factor, [sign * v]) for v, factor in enumerate(factors, 1)]


def costs(weights, sign=1):
    """Each variable costs its weight where it is true, or with a negative sign where it is false."""
    return [Constraint([(1, literals)], "<=", 0, weight) for weight, literals in terms(weights, sign)]


@pytest.fixture(autouse=True)
def short_rounds(monkeypatch):
    monkeypatch.setattr(jumps, "LEAST_PATIENCE", 0)


def searched(constraints, rounds):
    program, stack, _ = reduce_problem(problem := problem_of(constraints))
    search = jumps.LocalSearch(pool := ProgramPool(program), np.random.default_rng(0))
    next(_ for _ in search.run(jumps.JUMPS) if search.rounds >= rounds)
    return problem.cost(stack.lift(pool.best))


@pytest.mark.parametrize("weight", [None, 10**7, 5])
def test_local_search_takes_the_cheapest_half(weight):
    weights = random.Random(0).choices(range(1, 1000), k=2000)
    found = searched([*costs(weights), Constraint(terms([1] * 2000), "==", 1000, weight)], 3)
    assert found == min(sum(sorted(weights)[:1000]), weight or HARD)


@pytest.mark.parametrize("largest", [1000, 2**100])
def test_local_search_fills_a_knapsack_as_well_as_greed(largest):
    rng = random.Random(0)
    profits, sizes = ([rng.randint(1, most) for _ in range(2000)] for most in (1000, largest))
    order, room = sorted(range(2000), key=lambda item: sizes[item] / profits[item]), sum(sizes) // 2
    loads = itertools.accumulate(sizes[item] for item in order)
    lost = sum(profits[item] for item, load in zip(order, loads, strict=True) if load > room)
    assert searched([*costs(profits, -1), Constraint(terms(sizes), "<=", room)], 1) <= lost


def test_local_search_meets_an_equation_among_clauses_without_an_objective():
    rng = random.Random(0)
    sizes = [rng.randint(1, 10_000) for _ in range(1000)]
    literals = ([v * rng.choice((1, -1)) for v in rng.sample(range(1, 1001), 3)] for _ in range(2000))
    clauses = [Constraint([(1, [x]) for x in clause], ">=", 1) for clause in literals]
    assert searched([*clauses, Constraint(terms(sizes), "==", sum(sizes) // 2)], 3) == 0


def test_short_of_room_an_encoding_shrinks_and_then_omits_the_largest():
    rng = random.Random(0)
    rows = [Constraint(terms(rng.choices(range(1, 8), k=count)), "<=", 2 * count) for count in (500, 50, 50)]
    inequalities = inequalities_of(rows)
    for room, left_out in ((math.inf, 0), (70_000, 0), (20_000, 1), (0, 3)):
        encoding = Encoding(inequalities, room)
        list(encoding.build())
        assert encoding.left_out == left_out and len(encoding.formula.literals) <= room
    assert not len(inequalities.clauses.formula())


class Enough(BaseException):
    pass


def run(
    constraints, beats, without=("diving", "subprograms", "branch and cut"), engines=("local", "sat"), memory=2**34
):
    """A worker in this process, until a proof or so many heartbeats. A false claim raises."""
    supervisor, left = StubSupervisor(problem_of(constraints)), itertools.count(beats, -1)
    incumbent = supervisor.incumbent

    def receive(message):
        supervisor.receive(message)
        assert not supervisor.defects
        if incumbent.proved or (isinstance(message, Usage) and not next(left)):
            raise Enough

    job = Job(Options(without=frozenset(without)), supervisor.board.layout, 0, 1, (0,), memory, None, engines)
    with pytest.raises(Enough):
        loop.work(job, supervisor.board, receive)
    supervisor.board.close()
    cost = HARD if incumbent.cost is None else incumbent.cost
    return SimpleNamespace(cost=cost, bound=cost if incumbent.proved else incumbent.bound)


@pytest.fixture
def cramped(monkeypatch):
    """Returns the inequalities that each built encoding left out."""
    limits = {"PLAIN_LITERALS": 100, "PLAIN_GROWTH": 0, "ENCODED_BYTES_PER_LITERAL": 10**7, "PATIENCE_SECONDS": 0.01}
    for name, value in (limits | {"MUCH_LINEAR": math.inf}).items():
        monkeypatch.setattr(translation, name, value)
    monkeypatch.setattr(exchange, "USAGE_INTERVAL", 0)
    monkeypatch.setattr("rbmsat._worker.scheduler.TURN", 0.002)
    monkeypatch.setattr(jumps, "SLICE", 3000)
    left_out, build = [], Encoding.build
    monkeypatch.setattr(Encoding, "build", lambda self: (yield from build(self)) or left_out.append(self.left_out))
    return left_out


def test_a_run_without_some_inequalities_claims_nothing_false(cramped):
    optimal = 0
    for seed in range(40):
        rng = random.Random(seed)
        constraints = [random_constraint(rng, 6, rng.choice((None, 2, 3, 7)), 2) for _ in range(5)]
        optimum = min(HARD, *(cost(constraints, true) for true in assignments(6)))
        incumbent = run(constraints, 25, memory=2**50)
        assert incumbent.bound <= optimum <= incumbent.cost
        optimal += incumbent.cost == optimum
    assert sum(map(bool, cramped)) > 20 and optimal > 25


def test_without_a_model_everything_is_encoded_after_all(cramped):
    rows = [Constraint(terms([1] * 12), relation, bound) for relation, bound in ((">=", 7), ("<=", 6))]
    assert run(rows, 10_000, memory=2**50).bound == HARD
    assert cramped == [2, 0]


def test_clauses_are_refuted_without_the_long_inequality(cramped):
    clauses = [Constraint([(1, [a]), (1, [b])], ">=", 1) for a in (1, -1) for b in (2, -2)]
    assert run([*clauses, Constraint(terms([1] * 50), ">=", 25)], 10_000).bound == HARD
    assert cramped == [1]


def test_a_large_knapsack_gets_a_model_but_no_clauses_and_no_branching(monkeypatch):
    rng, sizes = random.Random(0), []
    factors, build = [rng.randint(1, 2**60) for _ in range(3000)], Encoding.build
    monkeypatch.setattr(Encoding, "build", lambda self: (yield from build(self)) or sizes.append(self.size))
    for name in ("diving", "subprograms"):
        too_large = table.SEARCHES[name]._replace(needs=Needs(2**22), steps=lambda *_: pytest.fail("it ran"))
        monkeypatch.setitem(table.SEARCHES, name, too_large)
    incumbent = run(
        [*costs([1] * 3000, -1), Constraint(terms(factors), "<=", sum(sorted(factors)[:2000]) + 10**9)],
        15,
        ["branch and cut"],
    )
    assert incumbent.cost == 1000 and not sizes
