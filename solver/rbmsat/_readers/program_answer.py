"""Models of MPS and LP files, which give each variable its value: `x=3 y=0`."""

import json
import re
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from typing import Any

from rbmsat._problem.formula import Array
from rbmsat._problem.problem import Problem
from rbmsat._readers.numbers import Exact
from rbmsat._readers.opb_answer import in_pieces
from rbmsat._readers.reading import quoted
from rbmsat._readers.sections import number

_WORD = re.compile(r'"(?:[^"\\]|\\.)*+"=\S*|\S+')


def _written(name: str) -> str:
    return json.dumps(name, ensure_ascii=False) if " " in name or name[0] == '"' else name


def _value_text(value: Any) -> str:
    return f"{value:f}" if isinstance(value, Decimal) else str(value)


def value_of(word: str) -> Exact:
    """A number, or a fraction such as 7/3. Raises ValueError."""
    above, slash, below = word.partition("/")
    if slash and not number(below):
        raise ValueError(f"expected a number, found {quoted(word)}")
    return Fraction(number(above), number(below)) if slash else number(word)


def assignments(problem: Problem, model: Array) -> Iterator[bytes]:
    """In pieces, each word with a space before it."""
    values = problem.names.labelled_values(model)
    return in_pieces(f" {_written(name)}={_value_text(value)}" for name, value in values.items())


def assigned_pairs(line: str) -> Iterator[tuple[str, Exact]]:
    """Raises ValueError."""
    for word in _WORD.findall(line):
        name, _, value = word.rpartition("=")
        if not name:
            raise ValueError(f"expected NAME=VALUE, found {quoted(word)}")
        yield json.loads(name) if len(name) > 1 and name[0] == name[-1] == '"' else name, value_of(value)
