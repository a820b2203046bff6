"""The end of the command's output, as lines or as one JSON object."""

import json
from collections.abc import Iterator
from decimal import Decimal
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from rbmsat._cli.extras import ClashPlaces
from rbmsat._cli.output import Text, line, model_line
from rbmsat._problem.formula import HARD, Assignment
from rbmsat._problem.problem import Instance, Place
from rbmsat._problem.spread import Member
from rbmsat._result import Status
from rbmsat._run.incumbent import Incumbent

# Seconds to print a named variable that is in use, one that a header only declares, and an integer.
USED_SECONDS, UNUSED_SECONDS, INTEGER_SECONDS = 6e-7, 5e-8, 3e-6
# Seconds that JSON takes to check a literal, to look at a constraint, and to list one that fails.
LITERAL_SECONDS, CONSTRAINT_SECONDS, FAILED_SECONDS = 1e-8, 1e-7, 8e-7


class _Written(str):
    """JSON that is text already."""


class Answer(NamedTuple):
    incumbent: Incumbent
    instance: Instance | None
    clash: ClashPlaces | None
    alternatives: list[Member] | None

    @property
    def status(self) -> Status:
        """Without an objective, there is no optimum."""
        decides = self.instance is not None and not self.instance.sign
        return Status.SATISFIABLE if decides and self.incumbent.model is not None else self.incumbent.status

    @property
    def proof(self) -> str | None:
        return self.incumbent.basis.value if self.status in (Status.OPTIMUM, Status.UNSATISFIABLE) else None


def printing_seconds(instance: Instance, is_json: bool) -> float:
    """For one model, at most."""
    notation, problem = instance.notation, instance.problem
    seconds = USED_SECONDS * len(instance.names) + INTEGER_SECONDS * len(instance.integers or ())
    if not is_json:
        return seconds + UNUSED_SECONDS * notation.listed if notation else 0
    soft = int(np.count_nonzero(problem.weights != HARD))
    return seconds + LITERAL_SECONDS * problem.size + CONSTRAINT_SECONDS * len(problem.weights) + FAILED_SECONDS * soft


def as_lines(answer: Answer, with_model: bool) -> Iterator[Text]:
    instance, model, clash = answer.instance, answer.incumbent.model, answer.clash
    if clash:
        kind = "lines" if all(isinstance(place, int) for place in clash.places) else "rows"
        yield line(
            f"c clash, {'' if clash.is_minimal else 'perhaps not '}minimal: {kind} {', '.join(map(str, clash.places))}"
        )
    for number, member in enumerate(answer.alternatives or (), 1):
        assert instance is not None
        cost = f", cost {instance.objective_text(instance.units.value(member.cost))}" * bool(instance.sign)
        yield chain([f"c alternative {number}{cost}: ".encode()], model_line(instance, member.model))
    if answer.proof:
        yield line(f"c proof: {answer.proof}")
    yield line(f"s {answer.status}")
    if with_model and model is not None and instance is not None:
        yield model_line(instance, model)


def _solution(instance: Instance, model: Assignment, cost: int) -> dict[str, Any]:
    places, weights, failed = instance.places(), instance.exact_weights, dict[Place, int]()
    for index in np.flatnonzero(instance.problem.unsatisfied(model)).tolist():
        if (place := places[index]) is not None and (weight := weights[index]):
            failed[place] = failed.get(place, 0) + weight * instance.step
    entries = (f'{{"line": {place}, "cost": {weight}}}' for place, weight in failed.items())
    return {
        "cost": instance.objective(cost) if instance.sign else None,
        "values": _Written(json.dumps(instance.values(model))),
        "failed": _Written(f"[{', '.join(entries)}]"),
    }


def _text(value: Any) -> str:
    """`json` has no exact decimals."""
    if isinstance(value, _Written):
        return value
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(str(key))}: {_text(entry)}" for key, entry in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_text, value)) + "]"
    return f"{Decimal(value):f}" if type(value) in (int, Decimal) else json.dumps(value)


def as_json(answer: Answer, notes: list[str]) -> Text:
    incumbent, instance, clash, alternatives = answer
    fields: dict[str, Any] = {"status": answer.status.value, "cost": None, "bound": None, "proof": answer.proof}
    fields |= {"values": None, "failed": None}
    if instance and instance.sign and answer.status is not Status.UNSATISFIABLE:
        fields["bound"] = instance.objective(incumbent.bound)
    if instance and incumbent.model is not None and incumbent.cost is not None:
        fields |= _solution(instance, incumbent.model, incumbent.cost)
    if clash:
        fields["clash"] = {"places": clash.places, "minimal": clash.is_minimal}
    if alternatives is not None:
        fields["alternatives"] = [_solution(instance, each.model, each.cost) for each in alternatives if instance]
    return [_text(fields | {"notes": notes}).encode() + b"\n"]
