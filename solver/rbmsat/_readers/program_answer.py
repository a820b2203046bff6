"""Models of MPS and LP files, which give each variable its value: `x=3 y=0`."""

import json
import re
from collections.abc import Iterator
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


def labelled_values(problem: Problem, model: Array) -> dict[Any, int]:
    values = model.tolist()
    return {label: values[variable] for label, variable in problem.names.labels.items()}


def assignments(problem: Problem, model: Array) -> Iterator[bytes]:
    """In pieces, each word with a space before it."""
    return in_pieces(f" {_written(name)}={value}" for name, value in labelled_values(problem, model).items())


def assigned_pairs(line: str) -> Iterator[tuple[str, Exact]]:
    """Raises ValueError."""
    for word in _WORD.findall(line):
        name, _, value = word.rpartition("=")
        if not name:
            raise ValueError(f"expected NAME=VALUE, found {quoted(word)}")
        yield json.loads(name) if len(name) > 1 and name[0] == name[-1] == '"' else name, number(value)
