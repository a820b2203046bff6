"""The steps of a proof by branch and cut, as an observer gets them. Each can be stated in cutting planes.

A proof shows that the prover's `RowForm` has no model under the last `Cutoff`. It begins with `Presolved`, and is
whole when a presolve ends in a conflict, or when node 0 is closed. A node is also closed when both its children are.

Inequalities go by numbers. Those of the current program are its sides: 2r is row r with its `least`, and 2r + 1 is the
negated row with its negated `most`. A derived inequality gets an even number beyond those.
"""

from collections.abc import Callable
from typing import NamedTuple

from rbmsat._problem.formula import Array
from rbmsat._reductions.presolve import Presolve
from rbmsat._reductions.propagation import Tightened

ROOT = 0


class Inequality(NamedTuple):
    """The terms sum to at least `least`."""

    columns: Array
    factors: Array
    least: int


class Presolved(NamedTuple):
    """The proof goes on with `presolve.program`: its variables, its sides and a new node 0. All else is dropped.

    The presolve began with the bounds of the former node 0. Its source is the former program, with some cuts as
    further rows, and `numbers` has the number that each side of that source had.
    """

    presolve: Presolve
    numbers: Array


class Cutoff(NamedTuple):
    """From now on, the current program's `costs` times its variables sum to at most this."""

    most: int


class Sum(NamedTuple):
    """Inequalities, each times a whole number."""

    numbers: Array
    multipliers: Array


class Rounding(NamedTuple):
    """Mixed-integer rounding (Nemhauser and Wolsey, 1990) under the bounds of node 0.

    Each variable is replaced by its distance y from its lower bound, or from its upper one if it is `flipped`, and
    the fixed variables are dropped. With d the divisor and r the remainder, the sum of a * y >= b then becomes

        the sum of (r * (a // d) + min(a % d, r)) * y >= r * q,    where q = ceil(b / d) and 1 <= r <= b - d * (q - 1).

    A remainder of 1 makes this a division that rounds up. A divisor beyond all numbers, with r = b, is a saturation.

    It follows by contradiction. Let T be the sum of y times a // d, or times one more where a % d >= r. Let C be the
    sum of (a % d) * y over the others, so that C >= 0 and d * T + C >= b. The result reads r * T + C >= r * q. Its
    negation and C >= 0 give T <= q - 1 by division, and d - r times that, with the negation, gives d * T + C < b.
    """

    flipped: Array  # columns
    divisor: int
    remainder: int


class Cut(NamedTuple):
    """The `inequality` is a sum, after some roundings. It holds at every node.

    The multipliers of `plain` are positive. Those of `with_slacks` have either sign, as each of these inequalities
    enters as the equation "terms - slack = least". In the first rounding such a slack counts as one more y, and is
    then replaced by "terms - least" again. That makes Gomory's mixed-integer cuts.
    """

    number: int
    plain: Sum
    with_slacks: Sum
    roundings: tuple[Rounding, ...]
    inequality: Inequality


class Combined(NamedTuple):
    """A sum with positive multipliers, plus `scale` times the cutoff's inequality, "-costs >= -most".

    Wherever it is a reason, it is meant with the latest cutoff. Only `node` and the nodes below it use it.
    One of node 0 may also be a part of a cut.
    """

    number: int
    node: int
    parts: Sum
    scale: int


class Propagated(NamedTuple):
    """These bounds hold at a node and at all nodes below it, also at those that exist already."""

    node: int
    bounds: Tightened


class Branched(NamedTuple):
    """The variable is at most `value` at the node `down`, and more than that at the node `up`."""

    node: int
    column: int
    value: int
    down: int
    up: int


class Closed(NamedTuple):
    """The inequality cannot hold within the node's bounds. Where those have crossed, the reason may be anything."""

    node: int
    reason: int


Step = Presolved | Cutoff | Cut | Combined | Propagated | Branched | Closed
Observer = Callable[[Step], None]
