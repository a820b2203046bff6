"""The end of the command's output, as lines or as one JSON object."""

import json
from collections.abc import Iterator
from decimal import Decimal
from itertools import chain
from typing import Any, NamedTuple

from rbmsat._cli.output import Text, line, model_line
from rbmsat._problem.formula import Array
from rbmsat._problem.names import Place
from rbmsat._problem.problem import Problem
from rbmsat._problem.spread import Member
from rbmsat._readers.opb_answer import labels_of
from rbmsat._result import Clash, Status
from rbmsat._run.incumbent import Incumbent

USED_SECONDS = 6e-7  # to print a named variable that is in use
UNUSED_SECONDS = 5e-8  # and one that a header only declares
LITERAL_SECONDS = 1e-8  # for JSON to check a literal
CONSTRAINT_SECONDS = 1e-7  # to look at a constraint
FAILED_SECONDS = 8e-7  # and to list one that fails


class _Written(str):
    """JSON that is text already."""


class Answer(NamedTuple):
    incumbent: Incumbent
    problem: Problem | None
    clash: Clash | None = None  # of places
    alternatives: list[Member] | None = None

    @property
    def status(self) -> Status:
        """Without an objective, there is no optimum."""
        decides = self.problem is not None and not self.problem.notation.sign
        return Status.SATISFIABLE if decides and self.incumbent.model is not None else self.incumbent.status

    @property
    def proof(self) -> str | None:
        return self.incumbent.proof if self.status in (Status.OPTIMUM, Status.UNSATISFIABLE) else None


def printing_seconds(problem: Problem, is_json: bool) -> float:
    """For one model, at most."""
    seconds = USED_SECONDS * problem.variables
    if not is_json:
        has_bits = problem.notation.format == "wcnf" and not problem.notation.lists_literals
        return 0 if has_bits else seconds + UNUSED_SECONDS * problem.names.width
    constraints = problem.clauses + problem.rows
    soft = constraints - len(problem.hard())
    return seconds + LITERAL_SECONDS * problem.size + CONSTRAINT_SECONDS * constraints + FAILED_SECONDS * soft


def as_lines(answer: Answer, with_model: bool) -> Iterator[Text]:
    incumbent, problem, clash, alternatives = answer
    if clash:
        kind = "lines" if all(isinstance(place, int) for place in clash) else "rows"
        yield line(f"c clash, {'' if clash.minimal else 'perhaps not '}minimal: {kind} {', '.join(map(str, clash))}")
    for number, member in enumerate(alternatives or (), 1):
        assert problem is not None
        cost = problem.notation.objective_text(incumbent.units.value(member.cost))
        title = f"c alternative {number}, cost {cost}: " if problem.notation.sign else f"c alternative {number}: "
        yield chain([title.encode()], model_line(problem, member.model))
    if answer.proof:
        yield line(f"c proof: {answer.proof}")
    yield line(f"s {answer.status}")
    if with_model and incumbent.model is not None and problem is not None:
        yield model_line(problem, incumbent.model)


def _values(problem: Problem, model: Array) -> dict[Any, Any]:
    """Of each variable that the file uses, by its name or, in WCNF, its number."""
    if problem.notation.format == "program":
        return problem.names.labelled_values(model)
    truths = (model == 1).tolist()
    if problem.notation.format == "opb":
        return {label: truths[variable] for label, variable in labels_of(problem.names).items()}
    return dict(zip(problem.names.numbers.items.tolist(), truths, strict=True))


def _solution(problem: Problem, model: Array, cost: int) -> dict[str, Any]:
    notation = problem.notation
    failed: dict[Place, Any] = {}
    for constraint in problem.amounts(model):
        place = notation.place(constraint)
        weight = problem.objective.weight(constraint)
        if place is not None and weight:
            failed[place] = failed.get(place, 0) + weight
    entries = (f'{{"line": {place}, "cost": {weight}}}' for place, weight in failed.items())
    values = _values(problem, model)
    return {
        "cost": notation.objective(problem.objective.units.value(cost)) if notation.sign else None,
        "values": values if problem.names.steps else _Written(json.dumps(values)),
        "failed": _Written(f"[{', '.join(entries)}]"),
    }


def _text(value: Any) -> str:
    """`json` has no exact decimals. A fraction becomes a string, such as "7/3"."""
    if isinstance(value, _Written):
        return value
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(str(key))}: {_text(entry)}" for key, entry in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_text, value)) + "]"
    return f"{Decimal(value):f}" if type(value) in (int, Decimal) else json.dumps(value, default=str)


def as_json(answer: Answer, notes: list[str]) -> Text:
    incumbent, problem, clash, alternatives = answer
    fields: dict[str, Any] = {"status": answer.status.value, "cost": None, "bound": None, "proof": answer.proof}
    fields |= {"values": None, "failed": None}
    if problem and problem.notation.sign and answer.status is not Status.UNSATISFIABLE:
        fields["bound"] = problem.notation.objective(incumbent.lower_bound)
    if problem and incumbent.model is not None and incumbent.cost is not None:
        fields |= _solution(problem, incumbent.model, incumbent.cost)
    if clash:
        fields["clash"] = {"places": list(clash), "minimal": clash.minimal}
    if alternatives is not None:
        fields["alternatives"] = [_solution(problem, each.model, each.cost) for each in alternatives if problem]
    return [_text(fields | {"notes": notes}).encode() + b"\n"]
