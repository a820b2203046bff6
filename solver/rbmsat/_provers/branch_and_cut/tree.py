"""The open nodes of a search, and the bounds that each has on its variables."""

import heapq
from dataclasses import dataclass

import numpy as np

from rbmsat._problem.formula import Array
from rbmsat._provers.branch_and_cut.branching import Split
from rbmsat._reductions.propagation import Box

MOST_BYTES = 64 << 20  # for the open nodes. Beyond that the search goes depth first, which needs next to none
NODE_BYTES = 1000  # besides its arrays


@dataclass(eq=False, slots=True)
class Fork:
    """A node that has been branched on, with what its two children share."""

    parent: "Fork | None"
    depth: int
    places: Array  # in `Box.bounds`, of those that are tighter than its parent's
    bounds: Array
    split: Split
    bound: int  # no model below it costs less
    estimate: float  # the same before it is rounded up
    reason: int  # the number of the sum that shows this
    value: float  # of its relaxation
    basis: object  # of its relaxation, until its second child has used it


@dataclass(eq=False, slots=True)
class Node:
    number: int
    fork: Fork
    is_up: bool

    def __lt__(self, other: "Node") -> bool:
        """Among equal bounds the latest goes first, as its relaxation is the most like the last one."""
        mine, theirs = self.fork, other.fork
        return (mine.bound, mine.estimate, other.number) < (theirs.bound, theirs.estimate, self.number)

    def inherited(self, root: Box) -> Box:
        """The bounds of its parent, within those that the root has by now."""
        forks = []
        fork: Fork | None = self.fork
        while fork:
            forks.append(fork)
            fork = fork.parent
        places = np.concatenate([fork.places for fork in forks])
        bounds = np.concatenate([fork.bounds for fork in forks])
        is_upper = places >= len(root.lower)
        box = root.copy()
        np.minimum.at(box.bounds, places[is_upper], bounds[is_upper])
        np.maximum.at(box.bounds, places[~is_upper], bounds[~is_upper])
        return box

    def decide(self, box: Box) -> None:
        column, value, _ = self.fork.split
        if self.is_up:
            box.lower[column] = max(box.lower[column], value + 1)
        else:
            box.upper[column] = min(box.upper[column], value)


class OpenNodes:
    """The node with the lowest bound comes first, as long as there is memory for that."""

    def __init__(self, basis_bytes: int) -> None:
        self._heap: list[Node] = []
        self._stack: list[Node] = []  # all lie below one node, so the first has the lowest bound
        self._basis_bytes = basis_bytes
        self._bytes = 0

    def __bool__(self) -> bool:
        return bool(self._heap or self._stack)

    def _size(self, node: Node) -> int:
        return NODE_BYTES + self._basis_bytes + node.fork.places.nbytes + node.fork.bounds.nbytes

    def push(self, node: Node) -> None:
        if self._stack or self._bytes > MOST_BYTES:
            self._stack.append(node)
        else:
            heapq.heappush(self._heap, node)
            self._bytes += self._size(node)

    def pop(self) -> Node:
        if self._stack:
            return self._stack.pop()
        node = heapq.heappop(self._heap)
        self._bytes -= self._size(node)
        return node

    def lowest(self, other: Node) -> Fork:
        """That of the node with the lowest bound, among these and one more."""
        return min([other, *self._heap[:1], *self._stack[:1]]).fork
