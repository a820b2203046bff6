"""An inequality as a reduced decision diagram (Abío, Nieuwenhuis, Oliveras, Rodríguez-Carbonell and Mayer-Eichberger).

A node says that the false literals from its layer on weigh at most some slack. Many slacks say the same, so a node is
kept with the whole interval of them, and is made only once. Unit propagation on its clauses finds all that is implied.
"""

from bisect import bisect_right, insort
from collections.abc import Iterator
from itertools import accumulate
from operator import attrgetter
from typing import NamedTuple, Protocol

from rbmsat._reductions.encoding.inequalities import ClauseSink, Inequality

_LOWEST = attrgetter("lowest")


class DiagramObserver(Protocol):
    def made_node(self, variable: int, terms: list[tuple[int, int]], slack: int) -> None:
        """The variable says that the false literals of these terms weigh at most the slack. Its clauses follow."""


class _Node(NamedTuple):
    lowest: int  # of its slacks
    highest: int
    literals: list[int] | None  # the node as a clause: its variable, or no literal if it is false. None if it is true


class _Diagram:
    def __init__(self, row: Inequality, clauses: ClauseSink, observer: DiagramObserver | None) -> None:
        self._clauses = clauses
        self._observer = observer
        self._terms = sorted(zip(row.factors, row.literals, strict=True), key=lambda term: -term[0])
        rests = list(accumulate((factor for factor, _ in reversed(self._terms)), initial=0))[::-1]
        far = 2 * rests[0]  # past any slack that occurs, also when a factor is added
        self._layers = [[_Node(-far, -1, []), _Node(rest, far, None)] for rest in rests]

    def _find(self, layer: int, slack: int) -> _Node | None:
        nodes = self._layers[layer]
        node = nodes[bisect_right(nodes, slack, key=_LOWEST) - 1]
        return node if slack <= node.highest else None

    def _join(self, layer: int, if_true: _Node, if_false: _Node) -> None:
        """`if_false` implies `if_true`, so the clause for the latter needs no literal."""
        factor, literal = self._terms[layer]
        lowest = max(if_true.lowest, if_false.lowest + factor)
        highest = min(if_true.highest, if_false.highest + factor)
        literals = if_true.literals
        if if_true is not if_false:
            variable = self._clauses.fresh()
            if self._observer:
                self._observer.made_node(variable, self._terms[layer:], highest)
            if if_true.literals is not None:
                self._clauses.add([-variable, *if_true.literals])
            assert if_false.literals is not None
            self._clauses.add([-variable, literal, *if_false.literals])
            literals = [variable]
        insort(self._layers[layer], _Node(lowest, highest, literals), key=_LOWEST)

    def root(self, slack: int) -> _Node:
        """Makes the nodes, each after its two children."""
        wanted = [(0, slack)]
        while (root := self._find(0, slack)) is None:
            layer, left = wanted[-1]
            less = left - self._terms[layer][0]
            if (if_true := self._find(layer + 1, left)) is None:
                wanted.append((layer + 1, left))
            elif (if_false := self._find(layer + 1, less)) is None:
                wanted.append((layer + 1, less))
            else:
                self._join(layer, if_true, if_false)
                wanted.pop()
        return root


def diagram(row: Inequality, clauses: ClauseSink, observer: DiagramObserver | None = None) -> Iterator[None]:
    root = _Diagram(row, clauses, observer).root(sum(row.factors) - row.least)
    if root.literals is not None:
        clauses.add([*root.literals, *row.unless])
    yield
