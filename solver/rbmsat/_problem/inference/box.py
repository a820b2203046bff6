"""Bounds on integers, of which some may be missing, and what the rows imply for them.

An *end* is a variable v, coded as 2v, or its negation, coded as 2v + 1. Each end has only a highest value, its
*top*, so that a rule is written once for both directions.
"""

from collections import deque
from collections.abc import Callable, Iterable, Sequence

from rbmsat._problem.rows import Half

Tops = list[int | None]  # None where there is none

FARTHEST = 2**96  # a top beyond this is not taken, so that numbers stay short along a chain of rows
SEARCH_TERMS = 300_000  # that a search for a model may visit, besides those below: about a quarter of a second
SEARCH_PASSES = 10  # over all terms


def ends_of(half: Half) -> dict[int, int]:
    """The positive factor of each end."""
    return {2 * variable + (factor < 0): abs(factor) for variable, factor in half.factors.items()}


class Box:
    def __init__(self, halves: Sequence[Half], tops: Tops, check: Callable[[], None]) -> None:
        """`check` is called often, and may raise."""
        self.halves = halves
        self.tops = tops
        self.check = check
        self.terms = [ends_of(half) for half in halves]
        self.holders: list[list[int]] = [[] for _ in tops]  # the halves that may need each end to be high
        self._excused: dict[int, list[int]] = {}  # the halves that each literal excuses
        self.visited = 0  # terms, by propagation
        # For each half, its highest sum and its negated lowest sum, and how many terms each lacks for want of a top.
        self.sums = [[0] * len(halves), [0] * len(halves)]
        self.lacking = [[len(terms) for terms in self.terms] for _ in range(2)]
        for index, terms in enumerate(self.terms):
            check()
            for end in terms:
                self.holders[end].append(index)
            for literal in halves[index].unless:
                self._excused.setdefault(literal, []).append(index)
        for end, top in enumerate(tops):
            tops[end] = None
            self.set(end, top)

    def set(self, end: int, top: int | None) -> None:
        old = self.tops[end]
        self.tops[end] = top
        rise = (top or 0) - (old or 0)
        loss = (top is None) - (old is None)
        for side in (0, 1):
            sums = self.sums[side]
            lacking = self.lacking[side]
            for index in self.holders[end ^ side]:
                sums[index] += self.terms[index][end ^ side] * rise
                lacking[index] += loss

    def rest(self, index: int, without: Iterable[int], side: int) -> int | None:
        """The highest sum of a half's other terms, or with `side` 1 their negated lowest sum."""
        total = self.sums[side][index]
        lacking = self.lacking[side][index]
        for end in without:
            top = self.tops[end ^ side]
            total -= self.terms[index][end] * (top or 0)
            lacking -= top is None
        return None if lacking else total

    def _counts(self, index: int) -> bool:
        """Whether all literals that would excuse the half are false."""
        return all(self.tops[literal] == -(literal & 1) for literal in self.halves[index].unless)

    def propagate(self, indices: Iterable[int], accepts: Callable[[int], bool]) -> bool:
        """A term must give at least what the others cannot. This loses no model. Returns False if there is none.

        It starts from these halves, and lowers the top of an end only if `accepts(end)`.
        """
        queue = deque(indices)
        queued = set(queue)
        tops = self.tops
        while queue:
            index = queue.popleft()
            queued.discard(index)
            lacking = self.lacking[0][index]
            if lacking > 1 or not self._counts(index):
                continue
            self.check()
            self.visited += len(self.terms[index])
            spare = self.sums[0][index] - self.halves[index].least
            if spare < 0 and not lacking:
                return False
            for end, factor in self.terms[index].items():
                if lacking and tops[end] is not None:
                    continue
                top = spare // factor - (tops[end] or 0)
                old = tops[end ^ 1]
                if (old is None or top < old) and abs(top) < FARTHEST and accepts(end ^ 1):
                    self.set(end ^ 1, top)
                    woken = set(self.woken(end ^ 1)) - queued
                    queue.extend(woken)
                    queued |= woken
        return True

    def woken(self, end: int) -> list[int]:
        """The halves that may imply more once this top has fallen."""
        self.visited += len(self.holders[end])
        return self.holders[end] + self._excused.get(end, [])


def find_model(
    halves: Sequence[Half], bounds: Sequence[tuple[int, int]], wanted: Sequence[int], check: Callable[[], None]
) -> list[int] | None:
    """A short search in depth, which gives each variable in turn the value nearest to the wanted one."""
    tops = [top for lowest, highest in bounds for top in (highest, -lowest)]
    box = Box(halves, tops, check)  # type: ignore[arg-type]  # it keeps the list, and none of these gets lost
    limit = SEARCH_TERMS + SEARCH_PASSES * sum(map(len, box.terms))
    trail: list[tuple[int, int]] = []

    def accepts(end: int) -> bool:
        trail.append((end, tops[end]))
        return box.visited < limit

    untried: list[tuple[int, int, int]] = []  # the length of the trail, an end, and the top to give it
    woken: Iterable[int] = range(len(halves))
    variable = 0
    while box.visited < limit:
        if box.propagate(woken, accepts):
            while variable < len(bounds) and tops[2 * variable] == -tops[2 * variable + 1]:
                variable += 1
            if variable == len(bounds):
                return tops[::2]
            value = min(max(wanted[variable], -tops[2 * variable + 1]), tops[2 * variable])
            end, top = (2 * variable, value) if value < tops[2 * variable] else (2 * variable + 1, -value)
            untried.append((len(trail), end ^ 1, -top - 1))
        elif untried:
            length, end, top = untried.pop()
            while len(trail) > length:
                box.set(*trail.pop())
            variable = end >> 1
        else:
            return None
        trail.append((end, tops[end]))
        box.set(end, top)
        box.visited += 1
        woken = box.woken(end)
    return None
