from dataclasses import replace
from types import SimpleNamespace

import jax
import numpy as np
import pytest

from helpers import Problem, context_for, random_sat
from rbmsat._board import Board
from rbmsat._messages import Accelerated, Candidate, Job
from rbmsat._options import ENGINES, Options
from rbmsat._rbm.samplers import devices, setups
from rbmsat._reductions.simplify import simplify
from rbmsat._run import workers
from rbmsat._worker import loop, optimisation
from rbmsat._worker.scheduler import Arm, Scheduler


@pytest.mark.parametrize(("settled", "starts"), [(1e9, 2), (0, 1)])
def test_a_late_model_does_not_make_the_samplers_compile_again(monkeypatch, settled, starts):
    """The first model makes the heavy clauses hard, which is otherwise worth simplifying again."""
    problem = Problem([], [(10**6, [v, v + 1]) for v in range(1, 30)] + random_sat(30, 300).soft)
    shared, calls = Board.create(problem.formula()), []
    monkeypatch.setattr(optimisation, "SETTLED", settled)
    monkeypatch.setattr(optimisation, "simplify", lambda *arguments: calls.append(1) or simplify(*arguments))

    def one_turn(pool, context, taken):
        context.steps += 1
        offers = (pool.offer(np.ones(30, np.uint8), "") and None for _ in range(1))
        return [Arm("", "local", offers, lambda _: 1, pool=pool)], 0

    monkeypatch.setattr(optimisation, "make_arms", one_turn)
    loop.work(context_for("local").job, shared, lambda _: None)
    shared.close()
    assert len(calls) == starts


def test_with_an_accelerator_the_cpu_engines_move_to_another_process(monkeypatch):
    shared = Board.create(random_sat(100, 1000).formula())
    monkeypatch.setattr("rbmsat._rbm.plugins.absent", lambda: False)
    monkeypatch.setattr(devices, "start", lambda _: jax.devices()[:1])
    monkeypatch.setattr(devices, "is_accelerator", lambda _: True)
    monkeypatch.setattr(setups, "setups", lambda *_: [setups.Setup("gather", 32)])
    turns, turn = [], Scheduler.turn
    monkeypatch.setattr(Scheduler, "turn", lambda self: turns.append(result := turn(self)) or result)
    job = Job(Options(steps=3000), shared.layout, 0, 1, (0,), 2**34, None, ENGINES, True)
    loop.work(job, shared, lambda message: message == Accelerated(("local", "sat")) and turns.append(None))
    engines = {arm.engine for arm, _ in turns[turns.index(None) + 1 :]}
    assert engines and engines <= {"block", "collapsed"}

    started = []
    monkeypatch.setattr(
        workers, "WorkerProcess", lambda job, _: started.append(SimpleNamespace(job=job)) or started[-1]
    )
    monkeypatch.setattr(workers.WorkerGroup, "_move", lambda *_, **__: None)
    group = workers.WorkerGroup(replace(job, options=Options(threads=1), accelerator=False), print, print, False)
    group.handle(started[0], Accelerated(("local", "sat")))
    assert [(w.job.engines, w.job.accelerator) for w in started] == [
        (("block", "propagate", "collapsed"), True),
        (("local", "sat"), False),
    ]
    shared.close()


def test_an_easy_first_model_is_sent_before_the_formula_is_simplified(monkeypatch):
    problem = Problem([[1, 2], [-1, -2], [2, 3, -4], [-3, 4]], [(1, [v]) for v in range(1, 5)])
    shared, messages, seen = Board.create(problem.formula()), [], []
    monkeypatch.setattr(optimisation, "QUICK_START", range(100))
    monkeypatch.setattr(optimisation.Optimisation, "_budget", lambda *_: seen.extend(messages) or (lambda: True))
    loop.work(context_for("sat").job, shared, messages.append)
    shared.close()
    first = next(message for message in seen if isinstance(message, Candidate))
    assert (first.engine, problem.cost(np.unpackbits(np.frombuffer(first.packed, np.uint8)))) == ("sat", first.cost)
