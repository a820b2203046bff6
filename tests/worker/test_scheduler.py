from collections import Counter
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks import generate
from cut_proofs import integer_program
from helpers import Clock, context_for, normalised
from rbmsat._options import ENGINES
from rbmsat._problem.formula import HARD
from rbmsat._reductions import structure
from rbmsat._searches.pool import Pool, ProgramPool
from rbmsat._searches.proving import Run
from rbmsat._worker import arms, needs, priors, proof_priors, table
from rbmsat._worker.scheduler import DEPOSIT, REWARD, Arm, Scheduler, Signal

PROVERS = [name for name, search in table.SEARCHES.items() if search.is_prover]


def scheduler_of(members, pool, clock):
    scheduler = Scheduler(clock)
    scheduler.restart([replace(arm, pool=pool) for arm in members])
    return scheduler


def make_scheduler(pool, context, clock=None):
    return scheduler_of(arms.make_arms(pool, context)[0], pool, clock)


def run_for(scheduler, clock, seconds):
    """Each search's share of that time."""
    spent, end = Counter(), clock.now + seconds
    while clock.now < end:
        arm, turn = scheduler.turn()
        spent[arm.name] += turn / seconds
    return spent


def pool_and_gain():
    pool = SimpleNamespace(cost=10**12, closed=False)

    def gain(fraction, when=lambda: True):
        return lambda: when() and setattr(pool, "cost", round(pool.cost * (1 - fraction)))

    return pool, gain


def test_time_goes_to_what_gains_and_nothing_starves():
    clock, (pool, gain) = Clock(), pool_and_gain()
    members = [
        Arm("gains", "", clock.work(gain(1e-3)), lambda _: 1),
        Arm("gains less", "", clock.work(gain(2e-4)), lambda _: 1),
        Arm("barren", "", clock.work(), lambda _: 1),
        Arm("reserved", "", clock.work(), lambda _: 1e-9, reserved=0.025),
        Arm("asleep", "", clock.work(), lambda _: 0),
    ]
    shares = run_for(scheduler_of(members, pool, clock), clock, 100)
    assert shares["gains"] == pytest.approx((1 + REWARD) * shares["barren"], rel=0.1)
    assert shares["gains"] > 3 * shares["gains less"] > 6 * shares["barren"] > 0.3
    assert (shares["reserved"], shares["asleep"]) == (pytest.approx(0.025, abs=0.002), 0)


def test_old_gains_fade_and_the_priors_return():
    clock, (pool, gain) = Clock(), pool_and_gain()
    members = [
        Arm("early", "", clock.work(gain(1e-3, lambda: clock.now < 2)), lambda _: 1),
        Arm("late", "", clock.work(gain(1e-4, lambda: 4 < clock.now < 12)), lambda _: 1),
        Arm("favoured", "", clock.work(), lambda _: 2),
    ]
    scheduler = scheduler_of(members, pool, clock)
    leaders = [run_for(scheduler, clock, seconds).most_common(1)[0][0] for seconds in (2, 6, 4, 200)]
    assert (leaders[0], leaders[2]) == ("early", "late")
    assert run_for(scheduler, clock, 20) == pytest.approx({"early": 0.25, "late": 0.25, "favoured": 0.5}, abs=0.02)


def test_a_busy_search_keeps_the_core_and_pays_for_it():
    clock, held = Clock(), []

    def episodes():
        while True:
            held.append(True)
            for _ in range(31):
                clock.now += 0.007
                yield Signal.BUSY
            held.pop()
            yield None

    interruptions = []
    members = [
        Arm("busy", "", episodes(), lambda _: 1),
        Arm("other", "", clock.work(lambda: interruptions.extend(held)), lambda _: 3),
    ]
    shares = run_for(scheduler_of(members, pool_and_gain()[0], clock), clock, 50)
    assert (interruptions, shares["busy"]) == ([], pytest.approx(0.25, abs=0.02))


def test_loading_is_not_held_against_a_share():
    clock = Clock()

    def loads():
        clock.now += 2
        yield Signal.READY
        yield from clock.work()

    members = [Arm("loads", "", loads(), lambda _: 1), Arm("other", "", clock.work(), lambda _: 1)]
    assert run_for(scheduler_of(members, pool_and_gain()[0], clock), clock, 4)["loads"] == pytest.approx(0.75, abs=0.02)


@pytest.mark.parametrize("hard", [False, True])
def test_ten_million_clauses_earn_the_built_in_solver_within_a_minute_only_if_they_need_no_selectors(hard):
    clauses = 10**7
    formula = SimpleNamespace(
        size=3 * clauses, lengths=np.broadcast_to(3, clauses), hard=np.broadcast_to(hard, clauses)
    )
    assert (DEPOSIT * needs.MOVER.loading(formula) < 50) == hard


def simulated(formula, engines=ENGINES, memory=2**34, notes=None, **options):
    """The real table and priors, on searches that only take time."""
    clock, pool, first, context = Clock(), Pool(formula), {}, context_for(*engines, notes=notes, **options)
    pool.best, pool.cost, context.job = np.zeros(formula.variables, np.uint8), 1000, replace(context.job, memory=memory)
    scheduler = make_scheduler(pool, context, clock)
    scheduler.arms[:] = [arm for arm in scheduler.arms if arm.name != "greedy starts"]
    for arm in scheduler.arms:
        arm.steps = clock.work(lambda name=arm.name: first.setdefault(name, clock.now))
    return SimpleNamespace(
        run=lambda seconds: run_for(scheduler, clock, seconds), pool=pool, first=first, context=context
    )


def test_the_run_goes_on_while_every_search_waits_for_its_moment():
    pool = Pool(normalised(generate.three_sat(200, 2000)))
    scheduler = make_scheduler(pool, context_for("sat", "collapsed"), Clock())
    scheduler.arms[:] = [replace(arm, steps=iter([None])) for arm in scheduler.arms if arm.engine != "sat"]
    assert scheduler.turn()[0].name == "collapsed"
    assert scheduler.turn() is None


def test_structure_decides_which_sampler_leads_and_block_loads_jax_late_for_its_share():
    flat, circuit = simulated(normalised(generate.three_sat(200, 2000))), simulated(normalised(generate.factoring(8)))
    with_provers(circuit, seconds=20, cores=(100, 1), branch_and_bound=(0, 0))
    shares = flat.run(100), circuit.run(100)
    assert all(0.015 < own["block"] < 0.05 for own in shares)
    assert [own.most_common(1)[0][0] for own in shares] == ["collapsed", "structured"]
    assert flat.first["collapsed"] < 0.5
    assert min(flat.first["block"], circuit.first["block"]) > 15


def test_searches_that_are_slow_to_load_come_last(monkeypatch):
    formula = normalised(generate.factoring(8))
    for name in PROVERS:
        slow = table.Needs(seconds_per_literal=6 / len(formula.literals))
        monkeypatch.setitem(table.SEARCHES, name, table.SEARCHES[name]._replace(needs=slow))
    run = simulated(formula)
    run.run(100)
    assert max(run.first["local"], run.first["neighbourhoods"]) < 1
    assert run.first["cores"] > 10


def with_provers(run, seconds=2, **progress):
    """Each prover has an estimate, against a cost of 1000, which it may have raised a little of late."""
    names = {name: name.replace("_", " ") for name in progress}
    runs = {names[name]: Run(None, None, seconds, [(0, 0), (seconds, part)]) for name, (_, part) in progress.items()}
    estimates = {names[name]: estimate for name, (estimate, _) in progress.items()}
    run.context.proving = SimpleNamespace(runs=runs, estimate=estimates.__getitem__)
    return run


def test_a_proof_gets_little_while_it_is_far_off_and_more_once_the_searches_stall():
    def share(estimate, part, idle=0):
        run = with_provers(simulated(normalised(generate.factoring(8))), cores=(estimate, part))
        run.context.elapsed = idle
        return run.run(60)["cores"]

    assert share(100, 0) < share(100, 1) < 0.06 < share(990, 1) < 0.3 < share(990, 1, idle=10)
    assert share(100, 0, idle=10) < 0.02


@pytest.mark.parametrize(("ahead", "behind"), [("cores", "linear_programming"), ("linear_programming", "cores")])
def test_an_exact_run_goes_to_the_prover_that_is_ahead(ahead, behind):
    run = simulated(normalised(generate.vertex_cover(500)), exact=True)
    with_provers(run, **{ahead: (500, 110), behind: (100, 110)}).context.elapsed = 1000
    shares = run.run(60)
    assert shares[ahead.replace("_", " ")] > 2 * shares[behind.replace("_", " ")] > 0.1
    assert sum(shares[name] for name in PROVERS) > 0.95


def test_a_high_bound_that_hardly_rises_gives_way():
    run = simulated(normalised(generate.vertex_cover(500)), exact=True)
    with_provers(run, seconds=5, linear_programming=(900, 1), cores=(500, 50)).context.elapsed = 1000
    shares = run.run(60)
    assert shares["cores"] > 3 * shares["linear programming"]


@pytest.mark.parametrize(
    ("seconds", "rise", "exact", "factor"),
    [(0.1, 0, False, 1), (5, 15, False, 1), (5, 5, False, 0.16), (5, 0, False, 0.01), (5, 0, True, 0.2)],
)
def test_branch_and_cut_on_a_program_has_time_as_far_as_it_closes_its_gap(seconds, rise, exact, factor):
    pool = ProgramPool(integer_program(0))
    pool.cost = 1001
    runs = {"branch and cut": Run(None, None, seconds, [(0, 900 - rise), (seconds, 900)])}
    proving = SimpleNamespace(runs=runs, estimate=lambda _: 900)
    job = SimpleNamespace(options=SimpleNamespace(exact=exact))
    context = SimpleNamespace(program_proving=proving, proving_for=lambda _: proving, job=job, elapsed=9, gained=9)
    assert proof_priors.program_factor("branch and cut", pool, context) == pytest.approx(factor)


def test_an_exact_run_searches_for_models_while_the_cost_falls():
    run = simulated(normalised(generate.vertex_cover(500)), exact=True)
    run.context.elapsed = run.context.gained = 1000
    assert 0.6 < sum(map(run.run(5).__getitem__, PROVERS)) < 0.95


def test_a_search_loses_its_prior_with_the_time_since_its_last_gain():
    pool = Pool(normalised(generate.factoring(4)))
    never, long_ago, lately = (Arm("", "", iter([]), lambda _: 1, seconds=9, fruitful=at) for at in (0, 4, 9))
    assert [priors.promise(pool, arm, True) for arm in (never, long_ago, lately)] == pytest.approx(
        [0.043, 0.47, 1], abs=0.01
    )
    assert priors.promise(pool, never, True, rounds=3) > 2.5 * priors.promise(pool, never, True)
    assert priors.promise(pool, never, False) == 1


def test_a_sampler_that_stays_far_from_the_best_cost_gives_way():
    shares = []
    for record in (1000, 1300, HARD - 1):
        run = simulated(normalised(generate.three_sat(200, 2000)))
        run.pool.records["collapsed"] = record
        shares.append(run.run(60)["collapsed"])
    assert shares[0] > 0.6 > 0.2 > max(shares[1:])


def test_the_kinds_of_formula(monkeypatch):
    formulas = [normalised(f) for f in (generate.factoring(8), generate.vertex_cover(500), generate.max_cut(100, 400))]
    assert [structure.Kind.of(formula) for formula in formulas] == list(structure.Kind)
    monkeypatch.setattr(structure, "HUGE", 10)
    assert structure.Kind.of(formulas[1]) is structure.Kind.FLAT


def test_the_built_in_solver_is_counted_once_and_left_out_when_it_does_not_fit():
    formula = normalised(generate.factoring(8))
    memory = table.MOVER.bytes(formula)
    assert set(simulated(formula, ["sat"], memory).run(10)) >= {"annealing", "neighbourhoods"}
    assert set(simulated(formula, ["sat"], memory - 1, notes := []).run(10)) - {*PROVERS} == set()
    assert "sat (annealing), sat (neighbourhoods)" in notes[0]


def test_each_prover_runs_on_one_worker_and_the_seeded_searches_on_all():
    pool, names = Pool(normalised(generate.vertex_cover(50))), []
    for index in range(3):
        context = context_for(*ENGINES)
        context.job = replace(context.job, index=index, workers=3)
        names.append({arm.name for arm in make_scheduler(pool, context).arms})
    common = set.intersection(*names)
    assert common >= {"local", "collapsed", "neighbourhoods", "first model"}
    assert [own - common for own in names] == [{"cores"}, {"linear programming"}, {"branch and bound", "block"}]


def test_two_workers_lead_with_different_searches_on_a_structured_formula():
    leaders = []
    for index in range(2):
        run = simulated(normalised(generate.factoring(8)))
        run.context.job = replace(run.context.job, index=index, workers=2)
        with_provers(run, seconds=20, cores=(100, 1), branch_and_bound=(0, 0))
        leaders.append(run.run(5))
    assert leaders[0]["neighbourhoods"] > 2 * leaders[0]["structured"]
    assert leaders[1]["structured"] > 4 * leaders[1]["neighbourhoods"]
