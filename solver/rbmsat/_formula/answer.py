"""Reads a solver's output, or a bare model, and checks it against a formula."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rbmsat._errors import InputError
from rbmsat._formula.formula import FREE, Array, Assignment, Instance
from rbmsat._formula.source import display_name, text_chunks
from rbmsat._result import Status

_TIMESTAMP = re.compile(rb"^\d+\.\d+/\d+\.\d+\s")  # runsolver puts one before each line
_WORDS = re.compile(rb"[-+\d\s]*")


@dataclass
class Answer:
    model: Assignment | None = None  # on the instance's variables in use
    cost: int | None = None  # the last `o` value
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


def _values(instance: Instance, lines: list[bytes]) -> Assignment:
    """From consecutive `v` lines: bits or, as before 2020, literals. Raises ValueError."""
    words = b" ".join(lines).split()
    is_bits = not b"".join(words).strip(b"01") and not (instance.width == 1 and words == [b"1", b"0"])
    if not is_bits:
        return values_from_literals(instance, np.array([int(word) for word in words], np.int64))
    bits = b"".join(lines[-1].split())
    if len(bits) != instance.width:
        bits = b"".join(words)
    if len(bits) != instance.width:
        raise ValueError(f"the model has {len(bits)} bits, but the formula has {instance.width} variables")
    values: Assignment = np.frombuffer(bits, np.uint8)[instance.names] - np.uint8(ord("0"))
    return values


def _lines(path: str) -> Iterator[bytes]:
    pieces = []
    for chunk in text_chunks(path, longest_word=2**28):
        pieces.append(chunk)
        if chunk.endswith((b"\n", b"\r")):
            yield from b"".join(pieces).splitlines()
            pieces = []


def read_answer(path: str, instance: Instance) -> Answer:
    """The last model in a file counts."""
    answer, name = Answer(), display_name(path)
    group: list[bytes] = []
    first, open_group = 0, False
    for number, raw in enumerate(_lines(path), 1):
        text = _TIMESTAMP.sub(b"", raw.strip()).strip()
        kind, rest = text[:1], text[1:].strip()
        if kind == b"v" or (text and _WORDS.fullmatch(text)):
            if not open_group:
                group, first, open_group = [], number, True
            group.append(rest if kind == b"v" else text)
        elif kind == b"o" and rest.isdigit():
            answer.cost, open_group = int(rest), False
        elif kind == b"s":
            answer.status, open_group = rest.decode(errors="replace"), False
    try:
        answer.model = _values(instance, group) if group else None
    except (ValueError, OverflowError) as error:
        raise InputError(f"{name}:{first}: {error}") from error
    return answer


def read_model(path: str, instance: Instance) -> Assignment:
    model = read_answer(path, instance).model
    if model is None:
        raise InputError(f"{display_name(path)}: there is no model in it")
    return model


def faults(instance: Instance, answer: Answer) -> list[str]:
    """What is wrong with an answer. Claims of a proof cannot be checked, and pass."""
    found, formula = [], instance.formula
    if answer.status is not None and answer.status not in tuple(Status):
        found.append(f"'s {answer.status}' is no known status")
    claims_none = answer.status in (Status.UNKNOWN, Status.UNSATISFIABLE)
    if answer.model is None:
        if answer.status == Status.UNSATISFIABLE and not formula.hard.any():
            found.append("a formula without hard clauses cannot be unsatisfiable")
        return found if claims_none else [*found, "there is no model"]
    if claims_none:
        found.append(f"there is a model, but the status is {answer.status}")
    broken = np.flatnonzero(formula.unsatisfied(answer.model) & formula.hard)
    if len(broken):
        found.append(f"{len(broken)} hard clauses are false, the first being clause {broken[0] + 1}")
    elif answer.cost is not None and answer.cost != formula.cost(answer.model):
        found.append(f"the last o line says {answer.cost}, but the model costs {formula.cost(answer.model)}")
    return found
