"""What `MaxSAT` offers a planner: integers, shortfalls, violations, earlier plans and files."""

import itertools
import random
from decimal import Decimal
from fractions import Fraction
from types import SimpleNamespace

import pytest

import rbmsat
from rbmsat import InputError, MaxSAT, OptionError, RbmSatError, Status
from rbmsat._api.call import ApiCall
from rbmsat._options import Options
from rbmsat._run import proving
from rbmsat._run.solver import Solver


def shop():
    """Tables earn 5 and chairs 3. The best plan has 4 and 2, with the extra shift, and costs -26 + 2 + 1."""
    solver = MaxSAT()
    tables, chairs = solver.add_integer("tables", 0, 4), solver.add_integer(("chairs", 1), 0, 9)
    solver.add_linear([(2, tables), (1, chairs), (-4, 7)], "<=", 6, name="hours")
    solver.add_objective([(5, tables), (3, chairs)], -1, name="profit")
    solver.add_linear([(1, chairs)], "<=", 1, weight=2, per_unit=True, name="storage")
    solver.add_clause([-7], weight=1, name="extra shift")
    return solver


def test_values_and_violations_come_by_name():
    solver, seen = shop(), []
    assert (solver.compute(on_improve=seen.append), solver.cost) == ([7], -23)
    assert solver.values == seen[-1].values == {"tables": 4, ("chairs", 1): 2}
    assert solver.violations() == solver.violations(seen[-1]) == {"storage": 2, "extra shift": 1}
    assert solver.violations({7: False, "tables": 0, ("chairs", 1): 5}) == {"storage": 8}


@pytest.mark.parametrize("half", [0.5, Fraction(1, 2), Decimal("0.5")])
def test_a_shortfall_costs_in_the_type_of_its_fractions(half):
    solver = MaxSAT()
    solver.add_linear([(1, solver.add_integer("x", 0, 2))], ">=", 2 + half, weight=1, per_unit=True, name="goal")
    solver.set_weight("goal", 3)
    solver.compute()
    assert solver.cost == solver.violations()["goal"] == 1.5
    assert type(solver.cost) is type(solver.violations()["goal"]) is type(half)


def test_staying_near_a_plan_changes_only_what_is_asked_for():
    solver = shop()
    solver.stay_near({7: False, "tables": 1, ("chairs", 1): 0}, rank=1, over=[7, "tables"], name="as before")
    solver.add_linear([(1, "tables")], ">=", 2)
    assert (solver.compute(), solver.values) == ([-7], {"tables": 2, ("chairs", 1): 2})
    assert solver.violations() == {"storage": 2, "as before": 1}


def test_an_enumeration_tells_models_apart_by_their_integers():
    solver = MaxSAT()
    solver.add_linear([(1, solver.add_integer("a", -1, 2)), (1, solver.add_integer("b", 0, 1)), (1, 1)], "<=", 2)
    found = [(*model, *solver.values.values()) for model in solver.enumerate()]
    assert sorted(found) == [
        p for p in itertools.product((-1, 1), range(-1, 3), (0, 1)) if (p[0] > 0) + sum(p[1:]) <= 2
    ]


def test_alternatives_differ_in_their_integers():
    solver = MaxSAT()
    names = [solver.add_integer(f"x{index}", 0, 9) for index in range(4)]
    solver.add_linear([(1, name) for name in names], "==", 18, weight=1, per_unit=True)
    plans = solver.alternatives(3, within=0, over=names, time_limit=20, threads=1)
    assert len({tuple(plan.values.values()) for plan in plans}) == 3
    assert all(sum(plan.values.values()) == 18 and not solver.violations(plan) for plan in plans)


@pytest.mark.parametrize("highest", [12, 5000])
def test_a_hint_for_the_decisions_comes_back_at_its_true_cost(monkeypatch, highest):
    """Through the live prover. The slacks have ordered digits in one case, and binary ones in the other."""
    monkeypatch.setattr("rbmsat._run.proving.ALONE", 1e9)
    solver, rng, costs, true_cost, hint = MaxSAT(), random.Random(0), [], 0, []
    for day in range(10):
        staff = [rng.choice((1, -1)) * number for number in range(12 * day + 1, 12 * day + 13)]
        under, over = (solver.add_integer((side, day), 0, highest) for side in ("under", "over"))
        solver.add_linear([*((1, abs(x)) for x in staff), (1, under), (-1, over)], "==", 6)
        solver.add_objective([(100, under), (1, over)])
        excess = sum(x > 0 for x in staff) - 6
        true_cost += max(excess, -100 * excess)
        hint += staff
    solver.compute(hint=hint, on_improve=lambda result: costs.append(result.cost) or result.cost <= true_cost)
    assert len(costs) <= 2 and (solver.cost, solver.model) == (true_cost, hint)


def test_the_seed_and_the_threads_reach_the_solver(monkeypatch):
    seen, optimise = [], Solver.optimise

    def spying(self, call, *rest):
        seen.append((call.options.seed, call.options.threads))
        optimise(self, call, *rest)

    monkeypatch.setattr(Solver, "optimise", spying)
    solver = shop()
    solver.compute(seed=5)
    solver.compute(threads=1)
    solver.alternatives(1, within=0, seed=6, threads=2)
    next(solver.enumerate(seed=7, threads=3))
    assert seen == [(5, None), (0, 1), (6, 2), (7, 3)]
    with pytest.raises(OptionError, match="threads"):
        solver.compute(threads=0)


@pytest.mark.parametrize(("threads", "share"), [(None, proving.FIRST_SHARE), (1, proving.LEAST_SHARE)])
def test_the_live_prover_leaves_a_single_thread_to_the_worker(monkeypatch, threads, share):
    """On a clock that only the prover's step moves."""
    now = [0.0]
    monkeypatch.setattr(proving, "time", SimpleNamespace(monotonic=lambda: now[0]))
    call = ApiCall(Options(threads=threads))
    call.clock.began = 0.0
    prover = SimpleNamespace(steps=lambda *_: (now.__setitem__(0, 1.0) for _ in range(2)))
    assert proving.LiveProof(call, None, prover, ()).go_beside() == pytest.approx(1 / share - 1)


@pytest.mark.parametrize("name", ["shop.opb", "shop.wcnf.xz"])
def test_a_file_with_whole_weights_has_the_same_optimum(tmp_path, name):
    solver = shop()
    solver.add_clause([], weight=100)
    solver.add_objective([(1, solver.add_integer("rent", 50, 50))])
    cost_of = solver.write(tmp_path / name)
    result = rbmsat.solve(tmp_path / name)
    assert (result.status, result.cost, cost_of(result.cost)) == (Status.OPTIMUM, 127, 127) and 7 in result.model


def test_a_files_comments_say_how_to_read_the_cost_and_the_integers(tmp_path):
    solver = MaxSAT()
    solver.add_linear([(1, solver.add_integer("x", 3, 8)), (1, 2)], "<=", 7)
    solver.add_objective([(Fraction(-1, 4), "x")])
    solver.write(tmp_path / "a.opb")
    assert "* cost = 1/4 * objective\n* 'x' = 3 + 1 x3 + 2 x4 + 2 x5\n" in (tmp_path / "a.opb").read_text()
    assert solver.write(tmp_path / "a.wcnf")(rbmsat.solve(tmp_path / "a.wcnf").cost) == Fraction(-7, 4)
    assert (tmp_path / "a.wcnf").read_text().startswith("c cost = 1/4 * (objective - 8)\n")


REFUSALS = [
    (lambda solver: solver.add_integer(3, 0, 1), "no number"),
    (lambda solver: solver.add_integer(None, 0, 1), "no number"),
    (lambda solver: solver.add_integer(["x"], 0, 1), "hashable"),
    (lambda solver: solver.add_integer("tables", 0, 1), "already"),
    (lambda solver: solver.add_integer("x", 0, float("inf")), "upper bound of 'x' must be a whole number"),
    (lambda solver: solver.add_integer("x", 0.5, 2), "lower bound"),
    (lambda solver: solver.add_integer("x", 2, 1), "no value"),
    (lambda solver: solver.add_linear([(1, 9), (1, "stools")], "<=", 1), "add_integer, not 'stools'"),
    (lambda solver: solver.add_linear([(1, 9)], "<=", 1, per_unit=True), "needs a weight"),
    (lambda solver: solver.add_linear([(1, 9)], "<=", 1, -1, per_unit=True), "negative"),
    (lambda solver: solver.add_linear([(1, 9)], "!=", 1, 1, per_unit=True), "relation"),
    (lambda solver: solver.add_linear([(1, 9)], "<=", 1, only_if=["tables"]), "only_if"),
    (lambda solver: solver.add_clause([9, "tables"]), "integer literal"),
    (lambda solver: solver.add_objective([(1, 9)], None), "weight"),
    (lambda solver: solver.set_weight("storage", -1), "negative"),
    (lambda solver: solver.stay_near([9], -1), "negative"),
    (lambda solver: solver.stay_near({9: True, "tables": 1.5}), "whole number"),
    (lambda solver: solver.stay_near([7], over=["stools"]), "stools"),
    (lambda solver: solver.compute(hint={7: 2}), "True or False"),
    (lambda solver: solver.compute(hint={"stools": 2}), "stools"),
    (lambda solver: solver.violations([7]), "no value for the variable 'tables'"),
    (lambda solver: solver.violations({"tables": 5}), "outside the bounds"),
    (lambda solver: solver.violations(), "no call has found a model"),
    (lambda solver: solver.write("shop.lp"), r"\.wcnf or \.opb"),
    (lambda solver: next(solver.enumerate(block=1)), "block must be 0"),
]


@pytest.mark.parametrize(("call", "cause"), REFUSALS)
def test_a_refusal_gives_its_cause_and_changes_nothing(call, cause):
    solver = shop()
    with pytest.raises(RbmSatError, match=cause):
        call(solver)
    assert (solver.compute(), solver.cost, len(solver.values)) == ([7], -23, 2)


def test_weights_that_wcnf_cannot_hold_leave_no_file(tmp_path):
    solver = MaxSAT()
    solver.add_clause([1], 0.1)
    solver.add_clause([-1], 1000)
    with pytest.raises(InputError, match="Fraction or Decimal, or write OPB"):
        solver.write(tmp_path / "a.wcnf")
    assert not list(tmp_path.iterdir())
    assert solver.write(tmp_path / "a.opb")(rbmsat.solve(tmp_path / "a.opb").cost) == 0.1
