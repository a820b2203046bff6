"""The last round of annealing ends shortly before the time limit."""

import math
from dataclasses import replace

import pytest

from helpers import context_for, random_sat, sampler_for
from rbmsat._searches.pool import Pool
from rbmsat._searches.sampling.step_rate import StepRate


def room_after(rates, deadline=None, **options):
    """`rates` holds the steps of each second since the run began."""
    now = 0
    rate = StepRate(replace(context_for("collapsed", **options).job, began=0, deadline=deadline), lambda: now)
    for steps in rates:
        now += 1
        rate.count(steps)
    return rate.room()


@pytest.mark.parametrize(("seconds", "deadline", "room"), [(20, 25, 50), (20, None, 400), (70, None, 2300)])
def test_room_reaches_to_the_limit_or_to_the_next_usual_one(seconds, deadline, room):
    assert room_after([10] * seconds, deadline) == pytest.approx(room)


def test_room_follows_the_recent_rate():
    assert 100 < room_after([100] * 20 + [10] * 30) < 150


def test_room_has_no_end_without_a_rate_or_a_limit_and_under_a_step_limit():
    assert room_after([]) == room_after([10] * 301) == room_after([10] * 20, 25, steps=1000) == math.inf


@pytest.mark.usefixtures("one_device")
@pytest.mark.parametrize("limit", [1100, 1500, 2000])
def test_a_round_ends_shortly_before_the_limit(limit):
    context, ends = context_for("collapsed"), []
    sampler, steps = sampler_for("collapsed", Pool(random_sat(200, 2000).formula()), context)
    sampler.rate.room = lambda: limit - context.steps
    sampler.harvest = lambda _, fresh: [ends.append(context.steps)] if fresh else []
    for _ in steps:
        if context.steps > limit:
            break
    assert 0.85 * limit < ends[-1] <= limit
