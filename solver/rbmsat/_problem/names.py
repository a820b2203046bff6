"""The side tables of a problem: what the user calls its variables and constraints, and how a file speaks of them."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from decimal import Decimal
from functools import cached_property
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np

from rbmsat._problem.formula import Array
from rbmsat._problem.growing import Growing
from rbmsat._problem.objective import Exact
from rbmsat._problem.units import decimal_or_fraction

Place = int | str  # of a constraint in its file: a line number, or the name of a row


class Names:
    """Variables count from 0 in the order of their first use. The user knows one by a number or a label."""

    def __init__(self, numbers: Array, declared: int) -> None:
        self.numbers = Growing(numbers.astype(np.int32))  # for each variable, as in DIMACS; 0 if it has none
        self.declared = declared  # numbers that a model has even if nothing uses them
        self.labels: dict[Hashable, int] = {}  # the variable of each
        self.steps: dict[int, Exact] = {}  # what a unit of a variable is to the user, where that is not 1
        self.only_assumed: set[int] = set()  # the numbers that no constraint has
        self.constraints: dict[Hashable, list[int]] = defaultdict(list)  # the ids of each name

    @cached_property
    def variables(self) -> dict[int, int]:
        """The variable of each number."""
        return {number: variable for variable, number in enumerate(self.numbers.items.tolist()) if number}

    @property
    def width(self) -> int:
        """The highest number."""
        return max(self.declared, int(self.numbers.items.max(initial=0)))

    def numbered(self) -> tuple[Array, Array]:
        """The variables that have a number, and those numbers, in their order."""
        numbers = self.numbers.items
        order = numbers.argsort(kind="stable")[len(numbers) - np.count_nonzero(numbers) :]
        return order, numbers[order]

    def labelled_values(self, model: Array) -> dict[Any, Any]:
        """The value of each label. One that is not whole is a Decimal, or a Fraction if no decimal is exact."""
        values = model.tolist()
        for variable, step in self.steps.items():
            values[variable] = decimal_or_fraction(values[variable] * step)
        return {label: values[variable] for label, variable in self.labels.items()}

    def add(self, number: int = 0, label: Hashable = None) -> int:
        """A new variable."""
        variable = len(self.numbers)
        self.numbers.pending.append(number)
        if number:
            self.variables[number] = variable
        if label is not None:
            self.labels[label] = variable
        return variable

    def coded(self, literals: Sequence[int], assumed: bool = False) -> list[int]:
        """From DIMACS literals under the user's numbers. A number that is new gets its variable."""
        if not literals:
            return []  # without making the dict
        variables = self.variables
        if self.only_assumed and not assumed:
            self.only_assumed.difference_update(map(abs, literals))
        try:
            return [2 * variables[x] if x > 0 else 2 * variables[-x] + 1 for x in literals]
        except KeyError:
            for number in map(abs, literals):
                if number not in variables:
                    self.add(number)
                    if assumed:
                        self.only_assumed.add(number)
            return self.coded(literals, assumed)


class Inferred(Protocol):
    """A file that has more models than its problem, since some of the bounds or steps were inferred."""

    variables: frozenset[int]  # that have such
    places: list[Place]  # of the constraints that they were inferred from

    def pinned(self, values: Mapping[str, Exact]) -> Any:
        """The problem with those variables fixed at these values, and nothing inferred. Raises ValueError."""


class Notation(NamedTuple):
    """How a file speaks of its objective and its constraints. The defaults suit a problem from Python."""

    format: Literal["wcnf", "opb", "program"] = "wcnf"  # WBO counts as OPB, and MPS and LP are programs
    sign: int = 1  # the objective is this times the cost; 0 if there is none
    warnings: tuple[str, ...] = ()
    lines: Array | None = None  # where each clause of a WCNF file starts, if that was asked for
    origins: Sequence[int] = ()  # for each row, the number of the file's constraint; 0 for the objective
    places: Sequence[Place] = ()  # of the file's constraints
    inferred: Inferred | None = None
    lists_literals: bool = False  # whether the `v` line of WCNF has literals, and not bits

    def objective(self, cost: Any) -> Any:
        """The value of an `o` line. A Decimal keeps all its digits, which its minus sign would round."""
        if not cost or self.sign >= 0:
            return cost
        return cost.copy_negate() if isinstance(cost, Decimal) else -cost

    def objective_text(self, cost: Any, separator: str = "") -> str:
        """`separator` goes between thousands."""
        return f"{Decimal(self.objective(cost)):{separator}f}"

    def place(self, constraint: int) -> Place | None:
        """A part of the objective has none, nor has a clause of WCNF without `lines`."""
        if constraint >= 0:
            return None if self.lines is None else int(self.lines[constraint])
        origin = self.origins[~constraint]
        return self.places[origin - 1] if origin else None

    def title(self, constraint: int) -> str:
        """What a message calls the file's constraint that has this id."""
        if constraint >= 0:
            return f"clause {constraint + 1}"
        if self.format == "opb":
            return f"constraint {self.origins[~constraint]}"
        place = self.place(constraint)
        return f"constraint {place}" if isinstance(place, str) else f"constraint on line {place}"
