"""The process that feeds an NVIDIA card, with the twin in the card's place."""

import threading
from dataclasses import replace

import jax
import numpy as np
import pytest
from test_structured import colouring, with_first_model

from helpers import context_for, normalised, random_sat
from rbmsat._rbm.kernels.sliced import cuda
from rbmsat._rbm.kernels.sliced.program import Program
from rbmsat._rbm.samplers import building, devices
from rbmsat._searches import sampling
from rbmsat._searches.pool import Pool
from rbmsat._searches.sampling.errands import Feeder

PROBLEM = random_sat(40, 400)


@pytest.fixture
def card(monkeypatch):
    device = jax.devices()[1]
    monkeypatch.setattr(devices, "find", lambda: ([device], None))
    monkeypatch.setattr(devices, "is_accelerator", lambda other: other == device)
    monkeypatch.setattr(devices, "is_nvidia", lambda other: other == device)
    monkeypatch.setattr(cuda, "obstacle", lambda _: None)


def feed(pool, until):
    """Runs `collapsed` as that process does. Returns its notes, and the threads that gave the pool a better model."""
    notes, threads = [], set()
    context = context_for("collapsed", notes=notes, chains=64)
    context.job = replace(context.job, device_only=True)
    pool.on_improve = lambda: threads.add(threading.current_thread())
    steps = sampling.collapsed(pool, context, np.random.default_rng(0))
    for _ in zip(range(5000), steps, strict=False):
        if until(context):
            break
    steps.close()
    for thread in threading.enumerate():
        if thread.name == "feeder":
            thread.join(1)
    return notes, threads


@pytest.mark.usefixtures("card")
def test_a_flat_formula_is_sampled_on_the_card_and_only_the_workers_thread_changes_the_pool():
    pool = Pool(normalised(PROBLEM.formula()))
    notes, threads = feed(pool, lambda context: context.steps > 2000 and pool.best is not None)
    assert notes == ["collapsed: device cpu x 1, kernel sliced, 64 chains"]
    assert threads == {threading.current_thread()}
    assert pool.formula.cost(pool.best) == pool.cost < len(pool.formula) / 16  # half of a random state's


@pytest.mark.usefixtures("card")
def test_an_encoding_is_sampled_as_a_circuit():
    problem, optimum = colouring()
    pool = with_first_model(problem)
    notes, threads = feed(pool, lambda _: pool.cost == optimum)
    assert notes == ["collapsed: 6 moves on a circuit of 0 gates: device cpu x 1, kernel sliced, 64 lanes"]
    assert (problem.cost(pool.best), threads) == (optimum, {threading.current_thread()})


@pytest.mark.usefixtures("card")
def test_a_circuit_that_does_not_fit_is_sampled_flat(monkeypatch):
    monkeypatch.setattr("rbmsat._rbm.kernels.sliced.program.TWIN_CARD", cuda.Card(90, 1, 4000))
    notes, _ = feed(with_first_model(colouring()[0]), lambda context: context.steps > 0)
    assert notes[0].endswith("it does not fit in the shared memory of cpu")
    assert notes[1:] == ["collapsed: device cpu x 1, kernel sliced, 64 chains"]


@pytest.mark.usefixtures("card")
def test_without_a_first_model_the_card_finds_one_and_then_turns_to_the_circuit(monkeypatch):
    monkeypatch.setattr(sampling, "MODEL_SECONDS", 0)
    pool = Pool(normalised(colouring()[0].formula()))
    notes, _ = feed(pool, lambda _: "structured" in pool.records)
    assert ["circuit" in note for note in notes] == [False, True]


@pytest.mark.usefixtures("card")
@pytest.mark.parametrize("stage", ["compile", "launch"])
def test_a_failed_kernel_gets_one_line_with_its_cause_and_keeps_the_best_model(stage, monkeypatch):
    error, build = cuda.CudaError("CUDA_ERROR_LAUNCH_FAILED"), building.build

    def fail(*_):
        raise error

    def failing_later(*arguments):
        ensemble = build(*arguments)
        programs = iter([ensemble._program] * 30)
        ensemble._program = lambda *inputs: next(programs, fail)(*inputs)
        return ensemble

    monkeypatch.setattr(*((Program, "on", fail) if stage == "compile" else (building, "build", failing_later)))
    pool = Pool(normalised(PROBLEM.formula()))
    notes, _ = feed(pool, lambda _: False)
    assert [note for note in notes if "chains" not in note] == [
        "collapsed: the kernel sliced failed on cpu (CudaError: CUDA_ERROR_LAUNCH_FAILED), so sampling runs on the CPU"
    ]
    assert (pool.best is not None) == (stage == "launch")


@pytest.mark.usefixtures("card")
def test_a_card_that_cannot_run_the_kernel_is_named_with_the_reason(monkeypatch):
    monkeypatch.setattr(cuda, "obstacle", lambda _: "it is old")
    notes, _ = feed(Pool(normalised(PROBLEM.formula())), lambda context: context.steps > 0)
    assert notes[0] == "collapsed: the kernel sliced cannot run on cpu, as it is old"


def test_the_schedule_never_waits_for_an_errand_and_later_ones_replace_those_that_wait():
    feeder, done, started, finished = Feeder(), [], threading.Event(), threading.Event()

    def harvest(name):
        done.append(name)
        yield

    def schedule():
        feeder.offer(lambda: started.set() or done.append(finished.wait(20)))
        started.wait(20)
        for cost in (3, 2, 1):
            feeder.offer(lambda cost=cost: done.append(cost))
        for name, size in (("early", 5), ("round", 5), ("glance", 1)):
            yield from feeder.harvest(harvest(name), size)
        finished.set()

    list(feeder.drive(schedule()))
    assert sorted(done, key=str) == [1, True, "round"]


def test_the_schedule_can_wait_for_a_harvest():
    feeder, costs, seen = Feeder(), [], []

    def schedule():
        yield from feeder.harvest((costs.append(cost) for cost in (3, 2)), 2)
        feeder.await_harvest()
        seen.extend(costs)

    list(feeder.drive(schedule()))
    assert seen == [3, 2]
