"""What a prover finds out. Literals are as in DIMACS. Some facts also travel between processes, as messages."""

from dataclasses import dataclass

from rbmsat._problem.formula import Array
from rbmsat._result import Basis


@dataclass(frozen=True)
class Bound:
    """No model costs less."""

    cost: int
    basis: Basis


@dataclass(frozen=True)
class Refutation:
    """There is no model."""

    basis: Basis


@dataclass(frozen=True)
class Model:
    values: Array  # unchecked; they may go on past the problem's variables


@dataclass(frozen=True)
class Fixed:
    """All of these are true in every model that costs less than the cutoff."""

    literals: list[int]
    cutoff: int | None  # None: in every model


@dataclass(frozen=True)
class Core:
    """One of these is false in every model that costs less than the cutoff."""

    literals: list[int]
    cutoff: int | None


Fact = Bound | Refutation | Model | Fixed | Core
