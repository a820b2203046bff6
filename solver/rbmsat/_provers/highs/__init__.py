"""What the process of HiGHS (Huangfu and Hall, 2018) is asked and answers. All of it is in floating point."""

from typing import NamedTuple

from rbmsat._problem.formula import Array


class Matrix(NamedTuple):
    """Minimise `costs` times x, from 0 to `upper`, where each row times x lies from `least` to `most`."""

    costs: Array
    upper: Array
    least: Array
    most: Array
    starts: Array
    columns: Array
    factors: Array


class Relax(NamedTuple):
    """Solve the linear relaxation. The reply is `Multipliers`."""

    matrix: Matrix


class Branch(NamedTuple):
    """Search for whole solutions that cost at most `most`. The last reply is `Ended`."""

    matrix: Matrix
    most: float
    seed: int


class Solution(NamedTuple):
    """It goes either way, during a `Branch`."""

    values: Array


class Multipliers(NamedTuple):
    """One for each row."""

    values: Array
    is_ray: bool  # whether they are to show that there is no solution


class Progress(NamedTuple):
    bound: float


class Ended(NamedTuple):
    """It gives no reason, as none could be believed."""


Request = Relax | Branch | Solution
Reply = Multipliers | Solution | Progress | Ended
