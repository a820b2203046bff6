"""Reads a solver's output, or a bare model, and checks it against a formula."""

import contextlib
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from rbmsat._errors import InputError
from rbmsat._formats.opb_answer import values_from_names, words_of
from rbmsat._formats.program_answer import is_assignments, values_from_assignments
from rbmsat._formats.source import StoppedError, UnreadableError, display_name, file_chunks, text_chunks, until
from rbmsat._formula.formula import FREE, HARD, Array, Assignment, offsets
from rbmsat._formula.problem import Instance
from rbmsat._result import Status

_TIMESTAMP = re.compile(rb"^\d+\.\d+/\d+\.\d+\s")  # runsolver puts one before each line
_COLOUR = re.compile(rb"\x1b\[[\d;]*m")
_KIND = re.compile(rb"([osv])(?::?\s+|:?$|(?<=o)(?=\d+$)|(?<=v)(?=[01]+$|-?\d+\s))", re.IGNORECASE)
_COST = re.compile(rb"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,3})?|[-+]?inf(?:inity)?)[,;]?(?:\s|$)", re.IGNORECASE)
_LITERAL = re.compile(rb"([-~]?)\+?(x?)(\d{1,18})", re.IGNORECASE)
_LIST_MARKS = bytes.maketrans(b"[],", b"   ")
_LITERAL_BYTES = b"0123456789-+~xX \t[],"
_STATUSES = {
    "OPTIMUM": Status.OPTIMUM,
    "OPTIMAL": Status.OPTIMUM,
    "SATISFIABLE": Status.SATISFIABLE,
    "SAT": Status.SATISFIABLE,
    "UNSATISFIABLE": Status.UNSATISFIABLE,
    "UNSAT": Status.UNSATISFIABLE,
    "UNKNOWN": Status.UNKNOWN,
    "INDETERMINATE": Status.UNKNOWN,
    "TIMEOUT": Status.UNKNOWN,
    "UNSUPPORTED": Status.UNKNOWN,
}


@dataclass
class Answer:
    model: Assignment | None = None  # on the instance's variables in use
    cost: int | Decimal | None = None  # the last `o` value; a Decimal if it is huge or not whole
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


def _literal(word: bytes) -> int:
    match = _LITERAL.fullmatch(word)
    if match is None:
        raise ValueError(f"expected a literal, found {word[:30].decode(errors='replace')!a}")
    sign, name, digits = match.groups()
    if (sign or name) and not int(digits):
        raise ValueError(f"the model sets {word.decode()}, but variables start at 1")
    return -int(digits) if sign else int(digits)


def _last_literals(lines: list[list[bytes]]) -> Array:
    """A line that returns to the first variable starts a new model, if as many literals came before it."""
    rows = [[_literal(word) for word in words] for words in lines if words]
    literals = np.array([literal for row in rows for literal in row], np.int64)
    starts = offsets(np.array([len(row) for row in rows], np.int64))[:-1]
    restart = starts[np.abs(literals[starts]) == np.abs(literals[:1])].max(initial=0)
    return literals[restart:] if 2 * restart >= len(literals) - 1 else literals


def _values(instance: Instance, texts: list[bytes]) -> Assignment:
    """From the lines of a model: bits or, as before 2020, literals. Raises ValueError."""
    if instance.integers is not None:
        return values_from_assignments(instance.integers, texts)
    if instance.notation:
        return values_from_names(instance, texts)
    lines = [text.translate(_LIST_MARKS).split() for text in texts]
    words = [word for line in lines for word in line]
    bits = b"".join(words)
    only_literal_one = words in ([b"1"], [b"1", b"0"]) and len(bits) != instance.width
    if bits.strip(b"01") or only_literal_one:
        return values_from_literals(instance, _last_literals(lines))
    closed = words[-1:] == [b"0"] and all(len(word) > 1 for word in words[:-1])
    for choice in (b"".join(lines[-1]), bits, bits[:-1] if closed else bits):
        if len(choice) == instance.width:
            values: Assignment = np.frombuffer(choice, np.uint8)[instance.names] - np.uint8(ord("0"))
            return values
    raise ValueError(f"the model has {len(bits)} bits, but the formula has {instance.width} variables")


class _ModelLine(NamedTuple):
    number: int
    text: bytes
    marked: bool  # by a `v`


def _model(instance: Instance, before: list[_ModelLine], last: list[_ModelLine]) -> Assignment:
    """From the last run of model lines. If that is no model, it may have begun `before` an `s` line."""
    # Numbers alone after a `v` line are noise, such as a time, unless the model needs them.
    marked = [line for line in last if line.marked] or last
    for lines in (marked, last, before + marked):
        with contextlib.suppress(ValueError):
            return _values(instance, [line.text for line in lines])
    return _values(instance, [line.text for line in marked])


def _lines(path: str, cancelled: Callable[[], bool]) -> Iterator[tuple[int, bytes]]:
    """Numbered lines, without time stamps, colours and outer white space."""
    pieces, number, after_cr = [], 0, False
    try:
        for chunk in until(cancelled, text_chunks(file_chunks(path), longest_word=2**28)):
            pieces.append(chunk.removeprefix(b"\n") if after_cr else chunk)
            after_cr = chunk.endswith(b"\r")
            if after_cr or chunk.endswith(b"\n"):
                for line in b"".join(pieces).splitlines():
                    number += 1
                    yield number, _TIMESTAMP.sub(b"", _COLOUR.sub(b"", line).strip()).strip()
                pieces = []
    except UnreadableError as error:
        raise InputError(f"{display_name(path)}:{number + 1}: {error}") from error
    except StoppedError:
        raise InputError(f"{display_name(path)}: reading was stopped") from None


def _cost(text: bytes) -> int | Decimal:
    """The value of an `o` line. Some solvers put a time after it. Raises ValueError."""
    match = _COST.match(text)
    if match is None:
        raise ValueError(f"expected a cost after 'o', found {text[:30].decode(errors='replace')!a}")
    cost = Decimal(match[1].decode())
    return int(cost) if cost.copy_abs() < 2**128 and cost == int(cost) else cost


def _status(text: bytes) -> str:
    said = text.decode(errors="replace")
    return str(_STATUSES.get(re.split("[^A-Z]", said.upper(), maxsplit=1)[0], said))


def _is_named_model(text: bytes, labels: set[str]) -> bool:
    """Whether a line has only the file's names. Those may look like the start of an `o`, `s` or `v` line."""
    if not (labels and text and all(word.lstrip("-~+") in labels for word in words_of(text))):
        return False
    names = [word.lstrip("-~+") for word in words_of(text)]
    return text.split(maxsplit=1)[0] != b"v" or len(names) == len(set(names)) == len(labels)


def _is_numbered_model(text: bytes) -> bool:
    return not text.translate(None, _LITERAL_BYTES) and bool(re.search(rb"\d", text))


def read_answer(path: str, instance: Instance, cancelled: Callable[[], bool] = lambda: False) -> Answer:
    """The last model, the last `o` line and the last `s` line count. Other lines are skipped."""
    answer = Answer()
    labels = set((instance.notation and instance.notation.labels) or ())
    names = {integer.name for integer in instance.integers or ()}
    before: list[_ModelLine] = []
    last: list[_ModelLine] = []
    cost_line, status_line, cost_text = 0, 0, b""
    for number, text in _lines(path, cancelled):
        named = _is_named_model(text, labels) if instance.integers is None else is_assignments(text, names)
        match = None if named else _KIND.match(text)
        kind, rest = (match[1].lower(), text[match.end() :]) if match else (b"", text)
        if kind == b"o":
            cost_line, cost_text = number, rest
        elif kind == b"s":
            status_line, answer.status = number, _status(rest)
        elif kind == b"v" or named or (not labels and not names and _is_numbered_model(text)):
            marked = kind == b"v"
            if last and last[0].marked and not marked and last[-1].number != number - 1:
                continue
            if last and (last[-1].number < cost_line or (marked and not last[0].marked)):
                before, last = [], []
            elif last and last[-1].number < status_line:
                before, last = last, []
            last.append(_ModelLine(number, rest, marked))
    place = cost_line
    try:
        if cost_line:
            answer.cost = _cost(cost_text)
        if last:
            place = last[0].number
            answer.model = _model(instance, before, last)
    except ValueError as error:
        raise InputError(f"{display_name(path)}:{place}: {error}") from error
    return answer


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
