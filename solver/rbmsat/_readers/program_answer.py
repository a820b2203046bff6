"""Models of MPS and LP files, which give each variable its value: `x=3 y=0`."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from rbmsat._problem.formula import Assignment
from rbmsat._problem.integers import digits_of
from rbmsat._problem.problem import Integer
from rbmsat._readers.numbers import Exact
from rbmsat._readers.program import number
from rbmsat._readers.reading import quoted

PIECE = 1 << 14  # variables that are formatted at once

_WORD = re.compile(r'"(?:[^"\\]|\\.)*+"=\S*|\S+')


def _written(name: str) -> str:
    return json.dumps(name, ensure_ascii=False) if " " in name or name[0] == '"' else name


def assignments(integers: Sequence[Integer], model: Assignment) -> Iterator[bytes]:
    """In pieces, each word with a space before it."""
    bits = model.tolist()
    for first in range(0, len(integers), PIECE):
        yield "".join(f" {_written(each.name)}={each.value(bits)}" for each in integers[first : first + PIECE]).encode()


def assigned_pairs(line: str) -> Iterator[tuple[str, Exact]]:
    """Raises ValueError."""
    for word in _WORD.findall(line):
        name, _, value = word.rpartition("=")
        if not name:
            raise ValueError(f"expected NAME=VALUE, found {quoted(word)}")
        yield json.loads(name) if len(name) > 1 and name[0] == name[-1] == '"' else name, number(value)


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
