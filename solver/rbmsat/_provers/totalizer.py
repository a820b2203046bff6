"""Totalizers (Bailleux and Boufkhad, 2003) that count false literals, and get their outputs only as they are needed."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

LEAST_SHARED = 4  # inputs that two cores must have in common to share a node: fewer only unbalance the trees


class Sink(NamedTuple):
    """Where variables come from, where clauses go, and who hears of each node that has got a new output."""

    fresh: Callable[[], int]
    add_clause: Callable[[list[int]], object]
    counted: Callable[["Totalizer"], None] | None = None


class Totalizer:
    """A node of the tree. `outputs[k]` is true where more than k of its inputs are false."""

    __slots__ = ("children", "outputs", "size")

    def __init__(self, size: int, outputs: list[int], children: Sequence["Totalizer"] = ()) -> None:
        self.size, self.outputs, self.children = size, outputs, children

    @classmethod
    def over(cls, nodes: Sequence["Totalizer"]) -> "Totalizer":
        if len(nodes) == 1:
            return nodes[0]
        left, right = cls.over(nodes[: len(nodes) // 2]), cls.over(nodes[len(nodes) // 2 :])
        return cls(left.size + right.size, [], (left, right))

    def alias(self) -> "Totalizer":
        """The same sum, with outputs of its own."""
        return Totalizer(self.size, [], self.children)

    def more_than(self, count: int, sink: Sink) -> int:
        """The output for a count below the size."""
        if count >= len(self.outputs):
            self._extend(count + 1, sink)
        return self.outputs[count]

    def _extend(self, length: int, sink: Sink) -> None:
        """To so many outputs, or to all. On small problems, this is where core-guided search spends its time."""
        fresh, add_clause, counted = sink
        for child in self.children:
            if length > len(child.outputs) < child.size:
                child._extend(length, sink)
        left = self.children[0].outputs
        right = self.children[1].outputs
        for total in range(len(self.outputs), min(length, self.size)):
            output = fresh()
            self.outputs.append(output)
            if total < len(left):
                add_clause([-left[total], output])
            if total < len(right):
                add_clause([-right[total], output])
            for part in range(max(total - len(right), 0), min(total, len(left))) if total else ():
                add_clause([-left[part], -right[total - 1 - part], output])
            if counted:
                counted(self)


def totalizers(cores: Sequence[Sequence[int]]) -> list[Totalizer]:
    """One for each core. Cores that overlap share nodes (Ihalainen, Berg and Järvisalo, 2021)."""
    if len(cores) == 1:
        return [Totalizer.over([Totalizer(1, [-literal]) for literal in cores[0]])]
    leaves = {literal: Totalizer(1, [-literal]) for core in cores for literal in core}
    inputs = [dict.fromkeys(leaves[literal] for literal in core) for core in cores]
    users: dict[Totalizer, set[int]] = defaultdict(set)
    for index, nodes in enumerate(inputs):
        for node in nodes:
            users[node].add(index)
    for index, nodes in enumerate(inputs):
        while overlaps := Counter(other for node in nodes for other in users[node] if other > index):
            partner, overlap = overlaps.most_common(1)[0]
            if overlap < LEAST_SHARED:
                break
            common = [node for node in nodes if node in inputs[partner]]
            shared, sharers = Totalizer.over(common), set.intersection(*(users[node] for node in common))
            users[shared] = sharers
            for node in common:
                users[node] -= sharers
                for sharer in sharers:
                    del inputs[sharer][node]
            for sharer in sharers:
                inputs[sharer][shared] = None
    return [Totalizer.over(list(nodes)) for nodes in inputs]
