"""Reads a solver's output, or a bare model, and checks it against a formula."""

import json
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from rbmsat._errors import InputError
from rbmsat._problem.formula import FREE, HARD, Array, Assignment
from rbmsat._problem.problem import Instance
from rbmsat._readers.numbers import Exact, exact
from rbmsat._readers.opb_answer import named_pairs, values_from_names
from rbmsat._readers.program_answer import assigned_pairs, bits_of
from rbmsat._readers.reading import LONGEST_LINE, Reading, quoted
from rbmsat._readers.source import display_name, file_chunks
from rbmsat._result import Status

_KIND = re.compile(r"\s*+(?:\d+\.\d+/\d+\.\d+\s+)?([cosv])(?:\s++|$)")  # runsolver puts times before each line
_COST = re.compile(r"[-+]?(?:\d++\.?\d*+|\.\d++)(?:e[-+]?\d{1,3})?(?!\S)", re.IGNORECASE | re.ASCII)
_VARIABLE = re.compile(r"[1-9][0-9]{0,17}")
_LIST_MARKS = str.maketrans("[],", "   ")  # as Python prints a model


@dataclass
class Answer:
    model: Assignment | None = None  # on the instance's variables in use
    cost: Decimal | None = None  # the last `o` value
    status: str | None = None


def values_from_literals(instance: Instance, literals: Array) -> Assignment:
    """From DIMACS literals, which must set every variable that a clause uses. Raises ValueError."""
    if np.abs(literals).max(initial=0) > instance.width:
        raise ValueError(f"the model sets variable {np.abs(literals).max()}, but the formula has {instance.width}")
    literals = literals[np.isin(np.abs(literals) - 1, instance.names)]
    places = np.searchsorted(instance.names, np.abs(literals) - 1)
    values = np.full(len(instance.names), FREE, np.uint8)
    values[places] = literals > 0
    if (clash := values[places] != (literals > 0)).any():
        raise ValueError(f"the model sets variable {abs(literals[clash][0])} both ways")
    if (values == FREE).any():
        raise ValueError(f"the model leaves variable {instance.names[values.argmax()] + 1} unset")
    return values


def _assignment(instance: Instance, values: Mapping[str, Exact]) -> Assignment:
    """From each variable's value, by its name or its number. Raises ValueError."""
    if instance.integers is not None:
        return bits_of(instance.integers, values)
    if instance.notation:
        return values_from_names(instance, values)
    if (other := next((name for name in values if not _VARIABLE.fullmatch(name)), None)) is not None:
        raise ValueError(f"expected a literal, found {quoted(other)}")
    literals = [int(name) if truth else -int(name) for name, truth in values.items()]
    return values_from_literals(instance, np.array(literals, np.int64))


def _last_values(rows: list[list[tuple[str, Exact]]]) -> dict[str, Exact]:
    """A line that returns to the first variable starts a new model. Raises ValueError."""
    rows = [row for row in rows if row]
    restart = max((at for at, row in enumerate(rows) if row[0][0] == rows[0][0][0]), default=0)
    values: dict[str, Exact] = {}
    for row in rows[restart:]:
        for name, value in row:
            if values.setdefault(name, value) != value:
                raise ValueError(f"the model gives {name} two values")
    return values


def model_of(instance: Instance, lines: list[str]) -> Assignment:
    """From the lines of a model, without their `v`. WCNF has bits or, as before 2020, literals. Raises ValueError."""
    if instance.notation:
        pairs = named_pairs if instance.integers is None else assigned_pairs
        return _assignment(instance, _last_values([list(pairs(line)) for line in lines]))
    lines = [line.translate(_LIST_MARKS) for line in lines]
    words = " ".join(lines).split()
    bits = "".join(words)
    only_literal_one = words in (["1"], ["1", "0"]) and len(bits) != instance.width
    if bits.strip("01") or only_literal_one:
        rows = [[pair for pair in named_pairs(line) if pair != ("0", True)] for line in lines]
        return _assignment(instance, _last_values(rows))
    for choice in ("".join(lines[-1].split()), bits):
        if len(choice) == instance.width:
            values: Assignment = np.frombuffer(choice.encode(), np.uint8)[instance.names] - np.uint8(ord("0"))
            return values
    raise ValueError(f"the model has {len(bits)} bits, but the formula has {instance.width} variables")


def _cost(text: str) -> Decimal:
    """The value of an `o` line. Some solvers put a time after it. Raises ValueError."""
    if (match := _COST.match(text)) is None:
        raise ValueError(f"expected a cost after 'o', found {quoted(text)}")
    return Decimal(match[0])


def _of_json(text: str, instance: Instance) -> Answer:
    """From the output of `--json`. Raises ValueError."""
    try:
        fields = json.loads(text, parse_float=_cost)
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"the JSON is damaged: {error}") from None
    status, cost, values = (fields.get(key) for key in ("status", "cost", "values"))
    if not isinstance(status, str) or not isinstance(cost, int | Decimal | None) or not isinstance(values, dict | None):
        raise ValueError("expected the status, the cost and the values that --json prints")
    for name, value in (values or {}).items():
        if not isinstance(value, int | Decimal) or (instance.integers is None and value not in (0, 1)):
            raise ValueError(f"the model's value of {quoted(name)} is none that it can have")
    model = None if values is None else _assignment(instance, {name: exact(values[name]) for name in values})
    return Answer(model, None if cost is None else Decimal(cost), status)


def _read(path: str, instance: Instance, reading: Reading) -> Answer:
    answer = Answer()
    cost: tuple[int, str] | None = None
    model: list[tuple[int, str]] = []  # the `v` lines that no `o` line parts
    bare: list[tuple[int, str]] = []  # the lines of a file that is no solver's output
    for number, line in reading.lines(reading.text(file_chunks(path)), LONGEST_LINE):
        reading.line = number
        match = _KIND.match(line)
        kind, rest = (match[1], line[match.end() :]) if match else ("", line)
        if kind == "o":
            cost = number, rest
        elif kind == "s":
            answer.status = " ".join(rest.upper().split())
        elif kind == "v":
            if model and cost and model[-1][0] < cost[0]:
                model = []
            model.append((number, rest))
            reading.spend(-len(line))  # a long run prints any number of models
        elif not kind:
            bare.append((number, line))
    if cost:
        reading.line = cost[0]
        answer.cost = _cost(cost[1])
    if not (model or cost or answer.status):
        model = bare
    if model:
        reading.line = model[0][0]
        lines = [line for _, line in model]
        if lines[0].lstrip().startswith("{"):
            return _of_json("\n".join(lines), instance)
        answer.model = model_of(instance, lines)
    return answer


def read_answer(path: str, instance: Instance, cancelled: Callable[[], bool] = lambda: False) -> Answer:
    """The last model, `o` line and `s` line count. A file without such lines is a bare model, or JSON."""
    reading = Reading(display_name(path), HARD, cancelled)
    reading.hold(instance.names.nbytes)  # so that each variable may have a line of its own
    with reading.placing_errors():
        return _read(path, instance, reading)


def read_model(path: str, instance: Instance, cancelled: Callable[[], bool] = lambda: False) -> Assignment:
    model = read_answer(path, instance, cancelled).model
    if model is None:
        raise InputError(f"{display_name(path)}: there is no model in it")
    return model


def faults(instance: Instance, answer: Answer) -> list[str]:
    """What is wrong with an answer. Claims of a proof cannot be checked, and pass."""
    found, problem = [], instance.problem
    if answer.status is not None and answer.status not in tuple(Status):
        found.append(f"'s {answer.status}' is no known status")
    claims_none = answer.status in (Status.UNKNOWN, Status.UNSATISFIABLE)
    if answer.model is None:
        has_top = problem.top < HARD or (instance.rounding and instance.rounding.top is not None)
        if answer.status == Status.UNSATISFIABLE and not has_top and (problem.weights != HARD).all():
            found.append("a formula without hard clauses cannot be unsatisfiable")
        return found if claims_none else [*found, "there is no model"]
    if claims_none:
        found.append(f"there is a model, but the status is {answer.status}")
    broken = np.flatnonzero(problem.unsatisfied(answer.model) & (problem.weights == HARD))
    if len(broken) and instance.notation:
        first = instance.notation.constraint(broken[0] - len(problem.formula))
        found.append(f"{len(broken)} hard constraints are false, the first being constraint {first}")
    elif len(broken):
        found.append(f"{len(broken)} hard clauses are false, the first being clause {broken[0] + 1}")
    elif not instance.admits(cost := instance.exact_cost(answer.model, problem.cost(answer.model))):
        found.append("the model's cost is not below TOP")
    elif answer.cost is not None and answer.cost != instance.objective(cost):
        right = instance.objective_text(instance.units.value(cost))
        found.append(f"the last o line says {answer.cost}, but the model costs {right}")
    return found
