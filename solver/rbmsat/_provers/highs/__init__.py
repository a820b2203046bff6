"""What the process of HiGHS (Huangfu and Hall, 2018) is asked and answers. All of it is in floating point."""

import math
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


class Load(NamedTuple):
    """Keep this program for the next `Resolve`. There is no reply."""

    matrix: Matrix
    seed: int


class Resolve(NamedTuple):
    """Solve the loaded program's relaxation within these bounds, from the last basis. The reply is `Vertex`."""

    lower: Array
    upper: Array


class Branch(NamedTuple):
    """Search for whole solutions. Each better one is a reply, and the last reply is `Ended`."""

    matrix: Matrix
    seed: int
    start: Array | None = None  # a solution to beat
    seconds: float = math.inf  # on the wall clock, which also runs while the process is stopped


class Solution(NamedTuple):
    values: Array


class Vertex(NamedTuple):
    """Both arrays are empty if no optimum was found."""

    values: Array
    reduced_costs: Array


class Multipliers(NamedTuple):
    """One for each row."""

    values: Array
    is_ray: bool  # whether they are to show that there is no solution


class Ended(NamedTuple):
    is_complete: bool  # whether HiGHS thinks that nothing better is left, which proves nothing


Request = Relax | Load | Resolve | Branch
Reply = Multipliers | Vertex | Solution | Ended
