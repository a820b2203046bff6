"""Reads a solver's output, or a bare model, and checks it against a formula."""

import json
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

import numpy as np

from rbmsat._errors import InputError
from rbmsat._problem.formula import FREE, HARD, Array, Assignment
from rbmsat._problem.inference.nearby import nearby_model
from rbmsat._problem.names import Names
from rbmsat._problem.problem import Problem
from rbmsat._readers.numbers import LARGEST_EXPONENT, Exact, decimal_of, exact
from rbmsat._readers.opb_answer import labels_of, named_pairs
from rbmsat._readers.opb_tokens import NUMBERED
from rbmsat._readers.program_answer import assigned_pairs, value_of
from rbmsat._readers.reading import LONGEST_LINE, Reading, quoted
from rbmsat._readers.source import display_name, file_chunks
from rbmsat._readers.whole_rows import TOLERANCE, snapped
from rbmsat._result import Status

_KIND = re.compile(r"\s*+(?:\d+\.\d+/\d+\.\d+\s+)?([cosv])(?:\s++|$)")  # runsolver puts times before each line
_VARIABLE = re.compile(r"[1-9][0-9]{0,17}")
_LIST_MARKS = str.maketrans("[],", "   ")  # as Python prints a model


@dataclass
class Answer:
    model: Array | None = None
    cost: Decimal | None = None  # the last `o` value
    status: str | None = None
    pinned: Problem | None = None  # what the model is of, if the problem has inferred bounds that it need not keep
    is_rounded: bool = False  # whether a value was given that is not whole


def values_from_literals(names: Names, literals: Array) -> Assignment:
    """From DIMACS literals, which must set every variable that has a number. Raises ValueError."""
    if np.abs(literals).max(initial=0) > names.width:
        raise ValueError(f"the model sets variable {np.abs(literals).max()}, but the formula has {names.width}")
    variables, numbers = names.numbered()
    literals = literals[np.isin(np.abs(literals), numbers)]
    places = np.searchsorted(numbers, np.abs(literals))
    truths = np.full(len(numbers), FREE, np.uint8)
    truths[places] = literals > 0
    both_ways = literals[truths[places] != (literals > 0)]
    if len(both_ways):
        raise ValueError(f"the model sets variable {abs(both_ways[0])} both ways")
    if (truths == FREE).any():
        raise ValueError(f"the model leaves variable {numbers[truths.argmax()]} unset")
    values = np.zeros(len(names.numbers), np.uint8)
    values[variables] = truths
    return values


def values_from_labels(problem: Problem, values: Mapping[str, Exact]) -> Array:
    """OPB may also name variables that nothing uses, up to its highest number. Raises ValueError."""
    if problem.notation.inferred:
        pinned = problem.notation.inferred.pinned(values)
        is_model = pinned.cost(values_from_labels(pinned, values)) is not None
        return nearby_model(problem, [values[str(name)] for name in problem.names.labels], is_model)
    variables = labels_of(problem.names)
    highest_number = 0 if problem.names.labels else problem.names.width
    for name in values:
        if name not in variables and not (NUMBERED.fullmatch(name) and int(name[1:]) <= highest_number):
            raise ValueError(f"the model sets {quoted(name)}, which is no variable of the file")
    model: Array = np.zeros_like(problem.bounds[0])
    for name, variable in variables.items():
        value = values.get(name)
        lowest, highest = problem.domains.get(variable, (0, 1))
        if value is None:
            raise ValueError(f"the model leaves {name} unset")
        if variable in problem.names.steps:
            value = Fraction(value, problem.names.steps[variable])
        elif problem.notation.format == "program":
            value = snapped(value)
        if value.denominator != 1 or not lowest <= value <= highest:
            raise ValueError(f"the model's value of {name} is no whole number from {lowest} to {highest}")
        model[variable] = int(value)
    return problem.define_products(model)


def _assignment(problem: Problem, values: Mapping[str, Exact]) -> Answer:
    """From each variable's value, by its name or its number. Raises ValueError."""
    if problem.notation.format != "wcnf":
        pinned = problem.notation.inferred.pinned(values) if problem.notation.inferred else None
        is_rounded = any(value.denominator != 1 for value in values.values())
        return Answer(values_from_labels(pinned or problem, values), pinned=pinned, is_rounded=is_rounded)
    for name in values:
        if not _VARIABLE.fullmatch(name):
            raise ValueError(f"expected a literal, found {quoted(name)}")
    literals = [int(name) if truth else -int(name) for name, truth in values.items()]
    return Answer(values_from_literals(problem.names, np.array(literals, np.int64)))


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


def answer_of(problem: Problem, lines: list[str]) -> Answer:
    """From the lines of a model, without their `v`. WCNF has bits or, as before 2020, literals. Raises ValueError."""
    if problem.notation.format != "wcnf":
        pairs = named_pairs if problem.notation.format == "opb" else assigned_pairs
        return _assignment(problem, _last_values([list(pairs(line)) for line in lines]))
    lines = [line.translate(_LIST_MARKS) for line in lines]
    words = " ".join(lines).split()
    bits = "".join(words)
    width = problem.names.width
    only_literal_one = words in (["1"], ["1", "0"]) and len(bits) != width
    if bits.strip("01") or only_literal_one:
        rows = [[pair for pair in named_pairs(line) if pair != ("0", True)] for line in lines]
        return _assignment(problem, _last_values(rows))
    for choice in ("".join(lines[-1].split()), bits):
        if len(choice) == width:
            values: Assignment = np.frombuffer(choice.encode(), np.uint8)[problem.names.numbers.items - 1] - ord("0")
            return Answer(values)
    raise ValueError(f"the model has {len(bits)} bits, but the formula has {width} variables")


def _cost(text: str) -> Decimal:
    """The value of an `o` line. Some solvers put a time after it. Raises ValueError."""
    cost = decimal_of("".join(text.split()[:1]))
    if cost is None or abs(cost.adjusted()) > len(text) + LARGEST_EXPONENT:
        raise ValueError(f"expected a cost after 'o', found {quoted(text)}")
    return cost


def _of_json(text: str, problem: Problem) -> Answer:
    """From the output of `--json`. Raises ValueError."""
    try:
        fields = json.loads(text, parse_float=_cost)
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"the JSON is damaged: {error}") from None
    status, cost, values = (fields.get(key) for key in ("status", "cost", "values"))
    if not isinstance(status, str) or not isinstance(cost, int | Decimal | None) or not isinstance(values, dict | None):
        raise ValueError("expected the status, the cost and the values that --json prints")
    numbers = {}
    for name, value in (values or {}).items():
        is_fraction = isinstance(value, str) and "/" in value
        if not (is_fraction or isinstance(value, int | Decimal)) or (
            problem.notation.format != "program" and value not in (0, 1)
        ):
            raise ValueError(f"the model's value of {quoted(name)} is none that it can have")
        numbers[name] = value_of(value) if is_fraction else exact(value)
    answer = Answer() if values is None else _assignment(problem, numbers)
    return replace(answer, cost=None if cost is None else Decimal(cost), status=status)


def _read(path: str, problem: Problem, reading: Reading) -> Answer:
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
            return _of_json("\n".join(lines), problem)
        return replace(answer_of(problem, lines), cost=answer.cost, status=answer.status)
    return answer


def read_answer(path: str, problem: Problem, cancelled: Callable[[], bool] = lambda: False) -> Answer:
    """The last model, `o` line and `s` line count. A file without such lines is a bare model, or JSON."""
    reading = Reading(display_name(path), HARD, cancelled)
    reading.hold(problem.names.numbers.items.nbytes)  # so that each variable may have a line of its own
    with reading.placing_errors():
        return _read(path, problem, reading)


def read_model(path: str, problem: Problem, cancelled: Callable[[], bool] = lambda: False) -> Array:
    answer = read_answer(path, problem, cancelled)
    if answer.model is None:
        raise InputError(f"{display_name(path)}: there is no model in it")
    if answer.pinned is None:
        return answer.model
    values = answer.pinned.names.labelled_values(answer.model)
    return values_from_labels(problem, {name: exact(value) for name, value in values.items()})


def faults(problem: Problem, answer: Answer) -> list[str]:
    """What is wrong with an answer. Claims of a proof cannot be checked, and pass."""
    problem = answer.pinned or problem
    found = []
    if answer.status is not None and answer.status not in tuple(Status):
        found.append(f"'s {answer.status}' is no known status")
    claims_none = answer.status in (Status.UNKNOWN, Status.UNSATISFIABLE)
    if answer.model is None:
        hard = problem.hard()
        stated = hard[hard < 0] if problem.products else hard  # the hard clauses of OPB only define its products
        if answer.status == Status.UNSATISFIABLE and problem.top is None and not len(stated):
            found.append("a formula without hard clauses cannot be unsatisfiable")
        return found if claims_none else [*found, "there is no model"]
    if claims_none:
        found.append(f"there is a model, but the status is {answer.status}")
    cost = problem.cost(answer.model)
    if cost is None:
        broken = [key for key in problem.amounts(answer.model) if problem.objective.weight(key) is None]
        if not broken:
            return [*found, "the model's cost is not below TOP"]
        kind = "clauses" if problem.notation.format == "wcnf" else "constraints"
        return [*found, f"{len(broken)} hard {kind} are false, the first being {problem.notation.title(broken[0])}"]
    value = problem.objective.units.value(cost)
    objective = Fraction(problem.notation.objective(value))
    tolerance = TOLERANCE * max(abs(objective), Fraction(1)) if answer.is_rounded else 0
    if answer.cost is not None and abs(Fraction(answer.cost) - objective) > tolerance:
        right = problem.notation.objective_text(value)
        found.append(f"the last o line says {answer.cost}, but the model costs {right}")
    return found
