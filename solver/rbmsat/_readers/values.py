"""What a Python value means as a collection, as literals or as a model. An ambiguous value is refused."""

import io
import operator
from array import array
from collections.abc import Callable, Iterator, Mapping, Set
from typing import Any

import numpy as np

from rbmsat import _native
from rbmsat._errors import InputError, shown
from rbmsat._problem.formula import Array, Assignment
from rbmsat._problem.integers import Binary
from rbmsat._problem.names import Names
from rbmsat._problem.problem import Problem
from rbmsat._readers.answer import values_from_labels, values_from_literals
from rbmsat._readers.numbers import as_written
from rbmsat._readers.wcnf import MOST_VARIABLES

_TRUTHS = (bool, np.bool_)


def raised_by_callee(error: Exception) -> bool:
    """Whether Python code below the handler raised it, such as the user's generator."""
    return error.__traceback__ is not None and error.__traceback__.tb_next is not None


def items_of(value: Any) -> Iterator[Any] | None:
    """None unless the value is a collection. Iteration would misread text, bytes, a file and a dict with values."""
    if type(value) is np.ndarray and value.ndim == 1 and value.dtype.kind in "iu":
        value = value.tolist()  # Python's integers are several times faster
    if isinstance(value, str | bytes | bytearray | io.IOBase):
        return None
    if isinstance(value, memoryview) and value.format == "B":
        return None
    if isinstance(value, Mapping) and any(entry is not None for entry in value.values()):
        return None
    try:
        items: Iterator[Any] = iter(value)
    except TypeError as error:
        if raised_by_callee(error):
            raise
        return None
    return items


def _integer(value: Any) -> int | None:
    """A float counts if it is whole, and too small to have been rounded from its neighbour."""
    if isinstance(value, _TRUTHS):
        return None
    if isinstance(value, float | np.floating):
        return int(value) if value.is_integer() and abs(np.spacing(value)) <= 1 else None
    try:
        return operator.index(value)
    except TypeError:
        return None


def _literal(value: Any) -> int:
    """0 for what is no literal."""
    number = _integer(value)
    return number if number is not None and abs(number) <= MOST_VARIABLES else 0


def as_literals(values: list[Any], place: Callable[[int], str]) -> Array:
    """DIMACS literals. `place` names the argument that holds the value at an index."""
    try:
        signed = np.frombuffer(array("q", values), np.int64)
    except (TypeError, OverflowError):
        signed = np.array([_literal(value) for value in values], np.int64)
    bad = (signed == 0) | (signed > MOST_VARIABLES) | (signed < -MOST_VARIABLES)
    for index in np.flatnonzero(signed == 1).tolist():  # True passes for 1
        if isinstance(values[index], _TRUTHS):
            bad[index] = True
    if bad.any():
        index = int(bad.argmax())
        if (number := _integer(values[index])) is None:
            raise InputError(f"{place(index)}: expected an integer literal, not {shown(values[index])}")
        raise InputError(f"{place(index)}: {shown(number)} is no literal; variables count from 1 to 2^28")
    return signed


def clause_from(value: Any, argument: str) -> list[int]:
    if _native.is_plain_clause(value, MOST_VARIABLES):
        return [*value]
    if (items := items_of(value)) is None:
        raise InputError(f"{argument}: expected a list of integer literals, not {shown(value)}")
    literals = list(items)
    if _native.is_plain_clause(literals, MOST_VARIABLES):
        return literals
    checked: list[int] = as_literals(literals, lambda _: argument).tolist()
    return checked


def literals_of_dict(truths: Mapping[Any, Any], argument: str) -> list[int]:
    """`{1: False, 2: True}` means -1 and 2."""
    literals = []
    for key, truth in truths.items():
        if not (literal := _literal(key)):
            raise InputError(f"{argument}: the key {shown(key)} is no variable; variables count from 1 to 2^28")
        if not _is_bit(truth):
            raise InputError(f"{argument}: the value of {literal} must be True or False, not {shown(truth)}")
        literals.append(literal if truth else -literal)
    return literals


def _is_bit(value: Any) -> bool:
    return isinstance(value, _TRUTHS) or _integer(value) in (0, 1)


def model_from(initial: Any, problem: Problem) -> Array:
    """For an MPS or LP file it is a dict of the variables' values, or else it speaks of their binary digits."""
    if problem.notation.format != "program":
        return problem.define_products(_truths_from(initial, problem.names))
    if isinstance(initial, Mapping) and (not initial or any(isinstance(name, str) for name in initial)):
        named = (name for name in initial if isinstance(name, str))  # a result's plan has the digits too
        try:
            return values_from_labels(problem, {name: as_written(initial[name], "value") for name in named})
        except ValueError as error:
            raise InputError(f"initial: {error}") from None
    lowest, highest = problem.bounds
    binary = Binary(highest - lowest)
    bits = _truths_from(initial, Names(np.arange(len(binary.values)) + 1, 0))
    model: Array = lowest + binary.numbers(bits).astype(lowest.dtype)
    return model


def _truths_from(initial: Any, names: Names) -> Assignment:
    """From literals, from a dict of truth values, or from one truth value for each number."""
    items = items_of(initial)
    if items is None and not isinstance(initial, Mapping):
        raise InputError(f"initial must be literals, truth values, a Result or a path, not {shown(initial)}")
    values = [] if items is None else list(items)
    if values and not isinstance(initial, Set | Mapping) and all(map(_is_bit, values)):
        if len(values) == names.width:
            truths: Assignment = np.array([0, *values], np.uint8)[names.numbers.items]
            return truths
        if values != [1] or isinstance(values[0], _TRUTHS):  # or else it is the literal 1
            counts = f"{len(values)} truth values, but the formula has {names.width} variables"
            raise InputError(f"initial: {shown(initial)} has {counts}")
    literals = as_literals(literals_of_dict(initial, "initial") if items is None else values, lambda _: "initial")
    try:
        return values_from_literals(names, literals)
    except ValueError as error:
        raise InputError(f"initial: {error}, in {shown(initial)}") from None
