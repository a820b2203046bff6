"""A step for each continuous variable, such that some optimum has only whole multiples of the steps.

The arguments hold for every objective, and for each choice of the integers by itself. So they also keep a model
of every program that has one.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from rbmsat._problem.objective import Exact

FINEST_STEP = Fraction(1, 10**40)  # a chain of equations could make steps whose digits grow with its length

Graph = dict[int, dict[int, int]]  # for each variable v, and each row r as ~r: the signs of its factors, by neighbour


class RealRow(NamedTuple):
    factors: Mapping[int, Exact]  # by variable; none is 0
    sides: tuple[Exact, ...]  # the finite ones
    is_equation: bool  # one that always counts


class NoStepError(ValueError):
    def __init__(self, variable: int) -> None:
        self.variable = variable


def common_step(numbers: Iterable[Exact]) -> Exact:
    """The largest number of which all are whole multiples, or 0 if all are 0."""
    distinct = set(numbers)
    above = math.gcd(*(number.numerator for number in distinct))
    below = math.lcm(*(number.denominator for number in distinct))
    return above if below == 1 else Fraction(above, below)


def _leaves_removed(graph: Graph) -> Graph:
    """Without the rows and the variables that have one factor at most, for as long as there are such."""
    core = {node: dict(signs) for node, signs in graph.items()}
    leaves = [node for node, signs in core.items() if len(signs) <= 1]
    for leaf in leaves:
        for neighbour in core.pop(leaf):
            del core[neighbour][leaf]
            if len(core[neighbour]) == 1:
                leaves.append(neighbour)
    return core


def _is_balanced(graph: Graph, edges: set[int]) -> bool:
    """Whether the other nodes can be negated so that each of these, which have two factors, gets a 1 and a -1."""
    flips: dict[int, int] = {}
    for root in graph.keys() - edges:
        if root in flips:
            continue
        flips[root] = 1
        reached = [root]
        for node in reached:
            for edge in graph[node]:
                (other,) = graph[edge].keys() - {node}
                flip = -flips[node] * graph[edge][node] * graph[edge][other]
                if other not in flips:
                    reached.append(other)
                if flips.setdefault(other, flip) != flip:
                    return False
    return True


class _Steps:
    def __init__(
        self, bounds: Mapping[int, tuple[Exact, ...]], rows: Sequence[RealRow], check: Callable[[], None]
    ) -> None:
        self._bounds = bounds
        self._rows = rows
        self._check = check
        # A fixed variable is its own step.
        self.steps = {variable: common_step(own) for variable, own in bounds.items() if len(set(own)) < len(own)}
        self._graph: Graph = defaultdict(dict)  # of the variables that have no step yet
        for index, row in enumerate(rows):
            for variable, factor in row.factors.items():
                if row.sides and variable in bounds and variable not in self.steps:
                    self._graph[variable][~index] = self._graph[~index][variable] = 1 if factor > 0 else -1

    def _size(self, node: int, variable: int) -> Exact:
        return self._rows[~node].factors[variable] * self._graph[node][variable]

    def _rest_step(self, node: int) -> Exact:
        """The step of a row's sides and of its terms whose steps are known."""
        self._check()
        row = self._rows[~node]
        known = row.factors.keys() - self._graph[node].keys()
        return common_step([*row.sides, *(row.factors[v] * self.steps.get(v, 1) for v in known)])

    def _settle(self, variable: int, step: Exact) -> None:
        if step.denominator > FINEST_STEP.denominator:
            raise NoStepError(variable)
        self.steps[variable] = step

    def follow_equations(self) -> None:
        """An equation with one unknown step gives it: in every model, that term is what the rest leaves."""
        waiting = [node for node in self._graph if node < 0]
        for node in waiting:
            if len(self._graph[node]) == 1 and self._rows[~node].is_equation:
                (variable,) = self._graph[node]
                step = Fraction(self._rest_step(node), self._size(node, variable))
                self._settle(variable, common_step([step, 1]))
                for row in self._graph.pop(variable):
                    del self._graph[row][variable]
                    waiting.append(row)

    def _scales(self, root: int) -> dict[int, Exact]:
        """For all that the root is connected to: the size of a factor is its row's scale over its variable's."""
        scales: dict[int, Exact] = {root: 1}
        reached = [root]
        for node in reached:
            self._check()
            for neighbour in self._graph[node]:
                variable = max(node, neighbour)
                size = self._size(min(node, neighbour), variable)
                scale = scales[node] * size if node == variable or size == 1 else Fraction(scales[node], size)
                if neighbour not in scales:
                    reached.append(neighbour)
                is_extreme = max(scale.numerator, scale.denominator) > FINEST_STEP.denominator
                if scales.setdefault(neighbour, scale) != scale or is_extreme:
                    raise NoStepError(variable)
        return scales

    def _is_whole(self, node: int) -> bool:
        numbers = self._bounds[node] if node >= 0 else (*self._rows[~node].factors.values(), *self._rows[~node].sides)
        return all(number.denominator == 1 for number in numbers)

    def follow_vertices(self, root: int) -> None:
        """With the integers fixed, a linear program is left, and each of its minimal faces has a point that solves
        a square system of its rows and bounds. Let all factors be 1 or -1 after scaling, and the right sides be whole.

        That point is whole if the matrix is totally unimodular. It is so if each row has a 1 and a -1, as the rows
        of start times do, or each variable has, as flows do. With two factors of any signs, the point is a multiple
        of a half. A row or a variable with one factor, such as a slack, changes neither, so those are peeled off
        first. Nor does an indicator, which only leaves its row out. See Schrijver, Theory of Linear and Integer
        Programming, chapter 19.

        Flows must have whole data. A network of rounded decimals may balance only by the tolerances of many rows
        together, and is a job for a solver of linear programs.
        """
        scales = self._scales(root)
        core = _leaves_removed({node: self._graph[node] for node in scales})
        variables = {node for node in core if node >= 0}
        edges = core.keys() - variables
        if any(len(core[row]) > 2 for row in edges):
            edges = variables
            if any(len(core[variable]) > 2 for variable in edges) or not all(map(self._is_whole, scales)):
                raise NoStepError(min(variables))
        step = common_step(
            side if scale == 1 else Fraction(side, scale)
            for node, scale in scales.items()
            for side in (self._bounds[node] if node >= 0 else [self._rest_step(node)])
        )
        if not _is_balanced(core, edges):
            step = Fraction(step, 2)
        for node, scale in scales.items():
            if node >= 0:
                self._settle(node, step * scale)


def infer_steps(
    bounds: Mapping[int, tuple[Exact, ...]], rows: Sequence[RealRow], check: Callable[[], None] = lambda: None
) -> dict[int, Exact]:
    """`bounds` has the finite bounds of each continuous variable, and all other variables are integers.

    Each step is 1 over a whole number. `check` is called often, and may raise. Raises NoStepError.
    """
    inference = _Steps(bounds, rows, check)
    inference.follow_equations()
    for variable in bounds:
        if variable not in inference.steps:
            inference.follow_vertices(variable)
    return {variable: common_step([step, 1]) for variable, step in inference.steps.items()}
