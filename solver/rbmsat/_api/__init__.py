"""The Python API. Pickles name `Result` and `Clash` in this module."""

from dataclasses import dataclass, field
from typing import Any

from rbmsat._result import Clash as Clash
from rbmsat._result import Improvement, Status


@dataclass(frozen=True)
class Result:
    """`cost` and `model` are None when no model is known. `model[i]` is `i + 1` or `-(i + 1)`."""

    status: Status
    cost: Any  # an int, unless some weight is a float, Fraction or Decimal that is not whole
    lower_bound: Any
    model: list[int] | None = field(repr=False)
    history: tuple[Improvement, ...] = field(repr=False)
    log: tuple[str, ...] = field(repr=False)  # what the command would print as `c` lines
    proof: str | None = field(default=None, repr=False, compare=False)  # what an optimum or a refutation rests on
    costs: dict[int, Any] | None = field(default=None, repr=False, compare=False)  # by rank, the highest first
    values: dict[Any, int] | None = field(default=None, repr=False, compare=False)  # of an MPS or LP file, by name
