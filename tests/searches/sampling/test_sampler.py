import itertools

import jax
import numpy as np
import pytest

from brute_force import PROBLEMS, solve_with
from helpers import Problem, context_for, random_sat, sampler_for, sampling
from rbmsat._rbm.samplers import building
from rbmsat._searches.pool import Pool


@pytest.mark.usefixtures("one_device")
def test_a_round_of_annealing_does_not_depend_on_the_models_of_others():
    formula = random_sat(200, 2000).formula()

    def third_round(injected):
        sampler, steps = sampler_for("collapsed", Pool(formula), context_for("collapsed"))
        sampler.incumbent, ends = lambda: injected, []
        sampler.harvest = lambda _, fresh: [ends.append(sampler.chains.bits)] if fresh else []
        while len(ends) < 3:
            next(steps)
        return ends[-1]

    assert np.array_equal(third_round(None), third_round(np.ones((1, 200), np.uint8)))


@pytest.mark.usefixtures("one_device")
@pytest.mark.parametrize("name", ["block", "collapsed"])
def test_samplers_reach_the_optimum(name):
    for problem in PROBLEMS[:6] + PROBLEMS[-2:]:
        solve_with(lambda pool, *_: sampling(name, pool, context_for(name, "propagate")), problem, 1500)


@pytest.mark.usefixtures("one_device")
def test_light_weights_count_beside_weights_past_2_to_the_53():
    heavy = [(2**60, [v, v + 1]) for v in range(1, 4)] + [(2**60, [5]), (2**60, [-5, 6]), (2**60, [-6])]
    problem = Problem([], heavy + [(v, [-v]) for v in range(1, 5)] + [(1, [v, -1]) for v in range(7, 13)])
    solve_with(lambda pool, *_: sampling("collapsed", pool, context_for("collapsed")), problem, 300)


@pytest.mark.usefixtures("one_device")
def test_a_device_out_of_memory_gets_fewer_chains(monkeypatch):
    build, notes = building.build, []

    def small_device(energy, machine, found, setup, rng):
        if setup.chains > 64:
            raise jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: Out of memory")
        return build(energy, machine, found, setup, rng)

    monkeypatch.setattr(building, "build", small_device)
    monkeypatch.setattr("rbmsat._rbm.plugins.absent", lambda: False)
    pool = Pool(random_sat(30, 200).formula())
    list(itertools.islice(sampling("collapsed", pool, context_for("collapsed", notes=notes, chains=256)), 5))
    assert [note.split()[-2] for note in notes] == ["256", "128", "64"]
    assert pool.best is not None


@pytest.mark.usefixtures("one_device")
def test_nothing_compiles_after_the_first_step():
    compiles = []

    def listen(event, *_, **__):
        compiles.append("backend_compile" in event)

    jax.monitoring.register_event_duration_secs_listener(listen)
    steps = sampling("block", Pool(random_sat(30, 200).formula()), context_for("block", "propagate"))
    next(steps)
    first = sum(compiles)
    list(itertools.islice(steps, 300))
    jax.monitoring.unregister_event_duration_listener(listen)
    assert sum(compiles) == first > 0
