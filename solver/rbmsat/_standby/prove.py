"""Core-guided search on a problem as it is, with weights of any size."""

import time
from collections.abc import Iterator

import numpy as np

from rbmsat._encoding.encoding import Encoding
from rbmsat._encoding.inequalities import Inequalities
from rbmsat._formula.formula import HARD, Assignment
from rbmsat._formula.selectors import SelectorForm
from rbmsat._messages import Candidate, Message, Prove
from rbmsat._proofs.cores import CoreSearch
from rbmsat._proofs.facts import Bound, Model, Refutation
from rbmsat._proofs.oracle import PUNCTUAL
from rbmsat._proofs.prover import Known
from rbmsat._result import Basis
from rbmsat._searches.sat.first_model import refute

REPORT_INTERVAL = 0.02


def _steps(request: Prove) -> Iterator[list[Message]]:
    problem, weights, start = request.problem, request.weights, request.model
    is_soft = np.array([weight is not None for weight in weights], np.bool_)
    exact = [weight or 0 for weight in weights]
    tags = np.where(is_soft, np.arange(1, len(weights) + 1, dtype=np.uint64), np.uint64(HARD))
    tags[[weight == 0 for weight in weights]] = 0
    tagged = problem.with_weights(tags)
    formula = tagged.formula
    if problem.linear:
        inequalities = Inequalities(tagged)
        encoding = Encoding(inequalities)
        yield from ([] for steps in (inequalities.build, encoding.build) for _ in steps())
        formula = encoding.formula
        if start is not None and (start := encoding.extend(start)) is None:
            raise AssertionError("the encoding has lost a model")
    formula, known = formula.select(formula.weights > 0), Known()
    form = SelectorForm(formula)

    def exact_cost(values: Assignment) -> int:
        false = formula.unsatisfied(values)
        if formula.hard[false].any():
            raise AssertionError("a model breaks a hard clause")
        return sum(exact[tag - 1] for tag in formula.weights[false].tolist())

    if start is not None:
        known.offer(start, exact_cost(start))
    sent, bound, due = known.model, request.bound, time.monotonic() + REPORT_INTERVAL

    def news() -> list[Message]:
        nonlocal sent
        messages: list[Message] = []
        if known.model is not sent and (sent := known.model) is not None:
            values = sent[: problem.formula.variables]
            cost = sum(exact[index] for index in np.flatnonzero(problem.unsatisfied(values)).tolist())
            messages.append(Candidate("sat", cost, np.packbits(values).tobytes()))
        return [*messages, Bound(bound, Basis.CORES)]

    for fact in CoreSearch(form, known, PUNCTUAL, [exact[tag - 1] for tag in form.soft.weights.tolist()]).steps():
        if isinstance(fact, Model):
            known.offer(fact.values, exact_cost(fact.values))
        elif isinstance(fact, Bound):
            bound = max(bound, fact.cost)
        elif isinstance(fact, Refutation) and known.model is not None:
            raise AssertionError("a formula with a model was refuted")
        if known.cost is not None and bound >= known.cost:
            break
        if time.monotonic() > due:
            due = time.monotonic() + REPORT_INTERVAL
            yield news()
    if known.model is not None:
        yield news()
        return
    for verdict in refute(formula):
        if isinstance(verdict, np.ndarray):
            raise AssertionError("the second solver has found a model")
        yield []
    yield [Refutation(Basis.SAT_SOLVER)]


def prove(request: Prove) -> Iterator[Message]:
    end = time.monotonic() + request.seconds
    for messages in _steps(request):
        yield from messages
        if time.monotonic() > end:
            return
