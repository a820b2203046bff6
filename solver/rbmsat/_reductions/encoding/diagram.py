"""An inequality as a reduced decision diagram (Abío, Nieuwenhuis, Oliveras, Rodríguez-Carbonell and Mayer-Eichberger).

A node says that the false literals from its layer on weigh at most some slack. Many slacks say the same, so a node is
kept with the whole interval of them, and is made only once. Unit propagation on its clauses finds all that is implied.
A layer has one literal, or the run of an integer in the order encoding, and branches on how many are false (Abío and
Stuckey, 2014).
"""

from bisect import bisect_right
from collections.abc import Generator, Iterator
from itertools import accumulate, pairwise
from typing import Any, NamedTuple, Protocol, cast

from rbmsat._reductions.encoding.inequalities import ClauseSink, Inequality

NODES_IN_STEP = 1000
Layer = tuple[int, list[int]]  # a factor, and a run of literals that each have it


class DiagramObserver(Protocol):
    def made_node(self, variable: int, terms: list[tuple[int, int]], slack: int) -> None:
        """The variable says that the false literals of these terms weigh at most the slack. Its clauses follow."""


class _Node(NamedTuple):
    lowest: int  # of its slacks
    highest: int
    literals: list[int] | None  # the node as a clause: its variable, or no literal if it is false. None if it is true


def _layers(row: Inequality) -> list[Layer]:
    """Large factors come first, which leaves few nodes. The longest run comes last, where it needs none."""
    starts = accumulate(row.runs or [1] * len(row.literals), initial=0)
    layers = [(row.factors[first], row.literals[first:end]) for first, end in pairwise(starts)]
    return sorted(layers, key=lambda layer: (len(layer[1]), -layer[0]))


def diagram_edges(row: Inequality) -> int:
    """At most. A layer has no more nodes than there are sums of the layers before it, or of those from it on."""
    width = min(sum(row.factors) - row.least, row.least) + 1
    layers = _layers(row)

    def sums_of(some: list[Layer]) -> list[int]:
        counts = [1]
        total = 0
        for factor, literals in some:
            total += factor * len(literals)
            counts.append(min(counts[-1] * (len(literals) + 1), total + 1, width))
        return counts

    nodes = list(map(min, sums_of(layers), reversed(sums_of(layers[::-1]))))
    return sum(nodes[at] * min(len(literals), width + 1) + nodes[at] for at, (_, literals) in enumerate(layers[:-1]))


class Diagram:
    """On the left side of an inequality. The roots for several slacks share their nodes."""

    def __init__(self, row: Inequality, clauses: ClauseSink, observer: DiagramObserver | None = None) -> None:
        self._clauses = clauses
        self._observer = observer
        self._layers = layers = _layers(row)
        rests = list(accumulate((factor * len(literals) for factor, literals in reversed(layers)), initial=0))[::-1]
        self._far = far = 2 * rests[0]  # past any slack that occurs, also when a factor is added
        self._nodes = [[_Node(-far, -1, []), _Node(rest, far, None)] for rest in rests]
        if row.runs:  # each literal of the last run says itself that at most so many are false
            factor, literals = layers[-1]
            ends = enumerate(reversed(literals))
            self._nodes[-2][1:1] = [_Node(false * factor, (false + 1) * factor - 1, [x]) for false, x in ends]
        self._lowest = [[node.lowest for node in nodes] for nodes in self._nodes]

    def _find(self, layer: int, slack: int) -> _Node | None:
        node = self._nodes[layer][bisect_right(self._lowest[layer], slack) - 1]
        return node if slack <= node.highest else None

    def _make(self, layer: int, slack: int) -> Generator[int, _Node, _Node]:
        """A new node. It yields the slack of each child that does not exist yet, and is then sent that child."""
        factor, run = self._layers[layer]
        most_false = len(run)
        branches = []  # the fewest false literals that lead to a child, and that child's clause
        lowest = -self._far
        highest = self._far
        false = 0
        while false <= most_false:
            left = slack - false * factor
            child_lowest, child_highest, literals = self._find(layer + 1, left) or (yield left)
            branches.append((false, literals))
            if child_highest + false * factor < highest:
                highest = child_highest + false * factor
            false += (left - child_lowest) // factor  # up to here, more false literals lead to the same child
            if false > most_false:
                false = most_false
            if child_lowest + false * factor > lowest:
                lowest = child_lowest + false * factor
            false += 1
        node = _Node(lowest, highest, literals if len(branches) == 1 else [self._join(layer, branches, highest)])
        place = bisect_right(self._lowest[layer], lowest)
        self._nodes[layer].insert(place, node)
        self._lowest[layer].insert(place, lowest)
        return node

    def _join(self, layer: int, branches: list[tuple[int, list[int] | None]], slack: int) -> int:
        """Each child implies those before it, so its clause asks only whether at least so many literals are false."""
        variable = self._clauses.fresh()
        if self._observer:
            terms = [(factor, literal) for factor, run in self._layers[layer:] for literal in run]
            self._observer.made_node(variable, terms, slack)
        _, run = self._layers[layer]
        for false, child in branches:
            if child is not None:
                self._clauses.add([-variable, run[-false], *child] if false else [-variable, *child])
        return variable

    def root(self, slack: int) -> Generator[None, None, _Node]:
        """Makes the nodes, each after its children. Recursion would overflow Python's stack on a long row."""
        node: Any = self._find(0, slack)
        unfinished = [] if node else [self._make(0, slack)]  # one for each layer so far
        made = 0
        while unfinished:
            try:
                wanted = unfinished[-1].send(node)
            except StopIteration as finished:
                unfinished.pop()
                node = finished.value
                made += 1
                if made % NODES_IN_STEP == 0:
                    yield
            else:
                unfinished.append(self._make(len(unfinished), wanted))
                node = None
        return cast(_Node, node)


def diagram(row: Inequality, clauses: ClauseSink, observer: DiagramObserver | None = None) -> Iterator[None]:
    root = yield from Diagram(row, clauses, observer).root(sum(row.factors) - row.least)
    if root.literals is not None:
        clauses.add([*root.literals, *row.unless])
    yield
