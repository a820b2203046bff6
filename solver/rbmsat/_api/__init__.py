"""The Python API. Pickles name `Result` and `Clash` in this module."""

from collections.abc import Iterable, Mapping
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
    values: dict[Any, int] | None = field(default=None, repr=False, compare=False)  # of the integers, by name

    @property
    def plan(self) -> dict[Any, int] | None:
        """The model as one dict: a truth value for each number, and a value for the name of each integer."""
        return plan_of(self.model, self.values)


Plan = Iterable[int] | Mapping[Any, int] | Result  # values for some variables: literals, or a dict like `Result.plan`


def plan_of(model: list[int] | None, values: dict[Any, int] | None) -> dict[Any, int] | None:
    return None if model is None else {**{abs(literal): literal > 0 for literal in model}, **(values or {})}
