"""Models of MPS and LP files, which give each variable its value: `x=3 y=0`."""

import json
import re
from collections.abc import Container, Iterator, Mapping, Sequence

import numpy as np

from rbmsat._formats.numbers import Exact
from rbmsat._formats.program import number
from rbmsat._formats.source import quoted
from rbmsat._formula.formula import Assignment
from rbmsat._formula.integers import digits_of
from rbmsat._formula.problem import Integer

PIECE = 1 << 14  # variables that are formatted at once
INTEGER_SECONDS = 3e-6  # to print one

_WORD = re.compile(r'"(?:[^"\\]|\\.)*+"=\S*|\S+')


def _written(name: str) -> str:
    return json.dumps(name, ensure_ascii=False) if " " in name or name[0] == '"' else name


def assignments(integers: Sequence[Integer], model: Assignment) -> Iterator[bytes]:
    """In pieces, each word with a space before it."""
    bits = model.tolist()
    for first in range(0, len(integers), PIECE):
        yield "".join(f" {_written(each.name)}={each.value(bits)}" for each in integers[first : first + PIECE]).encode()


def _words(line: bytes) -> list[str]:
    return _WORD.findall(line.decode(errors="backslashreplace"))


def _pair(word: str) -> tuple[str, Exact]:
    name, _, value = word.rpartition("=")
    if not name:
        raise ValueError(f"expected NAME=VALUE, found {quoted(word)}")
    return json.loads(name) if len(name) > 1 and name[0] == name[-1] == '"' else name, number(value)


def is_assignments(line: bytes, names: Container[str]) -> bool:
    """Whether a line does nothing but give values to these names."""
    try:
        return bool(line) and all(_pair(word)[0] in names for word in _words(line))
    except ValueError:
        return False


def bits_of(integers: Sequence[Integer], values: Mapping[str, Exact]) -> Assignment:
    """Raises ValueError."""
    names, bits = {integer.name for integer in integers}, list[bool]()
    if (unknown := next((name for name in values if name not in names), None)) is not None:
        raise ValueError(f"the model sets {quoted(unknown)}, which is no variable of the file")
    for name, lowest, span, _ in integers:
        if (value := values.get(name)) is None:
            raise ValueError(f"the model leaves {name} unset")
        if value.denominator != 1 or not lowest <= value <= lowest + span:
            raise ValueError(f"the model's value of {name} is no whole number from {lowest} to {lowest + span}")
        bits += digits_of(int(value) - lowest, span)
    return np.array(bits, np.uint8)


def values_from_assignments(integers: Sequence[Integer], lines: list[bytes]) -> Assignment:
    """A line that returns to the first variable starts a new model. Raises ValueError."""
    rows = [row for line in lines if (row := list(map(_pair, _words(line))))]
    restart = max((at for at, row in enumerate(rows) if row[0][0] == rows[0][0][0]), default=0)
    values: dict[str, Exact] = {}
    for name, value in (pair for row in rows[restart:] for pair in row):
        if values.setdefault(name, value) != value:
            raise ValueError(f"the model gives {name} two values")
    return bits_of(integers, values)
