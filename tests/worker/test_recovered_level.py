import random

import numpy as np
import pytest

from encoded_rows import Encoded
from helpers import context_for
from rbmsat._messages import Note
from rbmsat._problem.formula import HARD
from rbmsat._reductions.encoding.adder import adder
from rbmsat._reductions.recovery import recovered
from rbmsat._result import Basis, Status
from rbmsat._worker import loop, optimisation
from stub_supervisor import StubSupervisor


def knapsack():
    """With its optimum. The items that are left out pay."""
    rng = random.Random(1)
    sizes = [rng.randint(100, 999) for _ in range(11)]
    prices = [size + rng.randint(0, 50) for size in sizes]
    encoded = Encoded(11)
    encoded.add_weighted(adder, sizes, list(range(-1, -12, -1)), sum(sizes) // 2)
    left_out = np.arange(2**11)[:, None] >> np.arange(11) & 1
    optimum = (left_out @ prices)[left_out @ sizes >= sum(sizes) // 2].min()
    return encoded.problem([(price, [item]) for item, price in enumerate(prices, 1)]), optimum


def work_on(problem):
    """Returns the supervisor's verdict and the worker's messages."""
    supervisor = StubSupervisor(problem)
    messages = []

    def send(message):
        messages.append(message)
        supervisor.receive(message)

    loop.work(context_for("sat", "local").job, supervisor.board, send)
    verdict = supervisor.verdict
    supervisor.board.close()
    return verdict, messages


def test_the_rows_alone_find_and_prove_the_optimum(monkeypatch):
    problem, optimum = knapsack()
    monkeypatch.setattr(optimisation.Optimisation, "_enter", lambda *_: None)
    verdict, messages = work_on(problem)
    assert verdict == (Status.OPTIMUM, optimum, False)
    assert Note("recovered 1 rows on 11 variables") in messages


@pytest.mark.parametrize("error", [-700, 700, -(10**6)])
def test_a_wrong_guess_costs_no_optimum_and_proves_nothing(monkeypatch, error):
    """The row is too strict, too lax, or has no model."""
    problem, optimum = knapsack()
    fit_adders = recovered.fit_adders

    def guess(block):
        fit = fit_adders(block)
        side = "most" if fit.factors[0] > 0 else "least"
        moved = getattr(fit, side) + (error if side == "most" else -error)
        return fit._replace(is_proved=False, **{side: moved})

    monkeypatch.setattr(recovered, "fit_adders", guess)
    monkeypatch.setattr("rbmsat._worker.recovery.HEAD_START_PER_LITERAL", 5e-5)
    verdict, messages = work_on(problem)
    assert verdict == (Status.OPTIMUM, optimum, False)
    assert [message.text for message in messages if isinstance(message, Note)] == [
        "recovered 1 rows on 11 variables, some of them guessed"
    ]
    assert Basis.BRANCH_AND_CUT not in [getattr(message, "basis", None) for message in messages]


def test_proved_rows_refute_a_formula(monkeypatch):
    sizes = list(range(500, 999, 45))
    encoded = Encoded(len(sizes))
    for sign in (1, -1):
        encoded.add_weighted(adder, sizes, [sign * item for item in range(1, len(sizes) + 1)], sum(sizes) // 2 + 9)
    monkeypatch.setattr(optimisation.Optimisation, "_enter", lambda *_: None)
    verdict, _ = work_on(encoded.problem([(1, [item]) for item in range(1, len(sizes) + 1)]))
    assert verdict == (Status.UNSATISFIABLE, HARD, False)
