"""The bounds that integers lack. Each rule keeps an optimum of the program as the rules before it have left it,
and a model if there is one. `box.py` says what ends and tops are."""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable, Sequence

from rbmsat._problem.inference.box import FARTHEST, Box, Tops, find_model
from rbmsat._problem.rows import Half

Bounds = tuple[int | None, int | None]  # the lowest and the highest value

MOST_TIGHTENINGS = 4  # of one top. Rows in a circle could go on for ever, one unit at a time
TURNS = 4  # for the rules on pairs and on start times, each of which reads all that is left
TRIAL_WIDTHS = (2**4, 2**10, 2**24)  # of the ranges in which a first model is sought; a narrow one is searched sooner


class NoBoundError(ValueError):
    def __init__(self, end: int, is_ray: bool) -> None:
        self.variable = end >> 1
        self.side = "lower" if end & 1 else "upper"
        self.is_ray = is_ray  # whether every model can be made cheaper without limit


class _NoModelError(Exception):
    pass


class _Rules:
    def __init__(self, box: Box, costs: Sequence[int | None]) -> None:
        """`costs` has that of a unit of each end, and None for one that only propagation may bound."""
        self._box = box
        self._costs = costs
        self._tightenings = Counter(dict.fromkeys(self.missing(), MOST_TIGHTENINGS))
        self._known_needs = Counter[int]()  # how many of an end's first halves have one
        self._changed: list[int] = []  # the ends that have just got a top

    def missing(self) -> list[int]:
        return [end for end, top in enumerate(self._box.tops) if top is None]

    def _accepts(self, end: int) -> bool:
        if not self._tightenings[end]:
            return False
        self._tightenings[end] -= 1
        if self._box.tops[end] is None:
            self._changed.append(end)
        return True

    def _propagate(self, indices: Iterable[int]) -> None:
        if not self._box.propagate(indices, self._accepts):
            raise _NoModelError

    def _give(self, tops: dict[int, int]) -> bool:
        """Returns whether any of them was new."""
        new = [end for end, top in tops.items() if self._box.tops[end] is None and abs(top) < FARTHEST]
        for end in new:
            self._box.set(end, tops[end])
        self._changed += new
        self._propagate({index for end in new for index in self._box.woken(end)})
        return bool(new)

    def _may_fall(self, end: int) -> bool:
        """Whether the end lacks a top, and lowering it costs nothing."""
        cost = self._costs[end]
        return self._box.tops[end] is None and cost is not None and cost >= 0

    def _lowest(self, end: int) -> list[int]:
        opposite = self._box.tops[end ^ 1]
        return [] if opposite is None else [-opposite]

    def _need(self, index: int, end: int, *others: int) -> int | None:
        """The value of the end from which on a half holds, whatever its terms are. The `others` count as 0."""
        rest = self._box.rest(index, (end, *others), side=1)
        return None if rest is None else -((self._box.halves[index].least + rest) // -self._box.terms[index][end])

    def _bound_by_needs(self, end: int) -> None:
        """An end that may fall need not be above all that its halves can ever ask of it: a model stays one if the
        end is lowered to that value. This bounds a makespan, a one-sided slack, and the counts of a covering."""
        holders = self._box.holders[end]
        while self._known_needs[end] < len(holders):
            if self._need(holders[self._known_needs[end]], end) is None:
                return
            self._known_needs[end] += 1
        needs = [*self._lowest(end), *(self._need(index, end) or 0 for index in holders)]
        if needs or not self._costs[end]:
            self._give({end: max(needs, default=0)})

    def _bound_all_by_needs(self) -> None:
        box = self._box
        queue = deque(self.missing())
        queued = set(queue)
        while queue or self._changed:
            box.check()
            while self._changed:
                changed = self._changed.pop()
                ready = [index for index in box.holders[changed ^ 1] if box.lacking[1][index] <= 1]
                woken = {changed ^ 1, *(end for index in ready for end in box.terms[index])} - queued
                queue.extend(woken)
                queued |= woken
            if queue:
                queued.discard(end := queue.popleft())
                if self._may_fall(end):
                    self._bound_by_needs(end)

    def _lags(self, end: int, members: set[int]) -> dict[int | None, int] | None:
        """How far each other member can force the end to lie above itself, and under None how high the end must be
        anyway. None if a half of the end says something else."""
        box = self._box
        lags: dict[int | None, int] = {None: self._lowest(end)[0]}
        for index in box.holders[end]:
            terms = box.terms[index]
            lacking = box.lacking[1][index]
            if lacking > 1 or (lacking and any(other in members for other in terms if other != end)):
                return None
            earlier = [other for other in terms if other ^ 1 in members] if lacking else []
            need = self._need(index, end, *earlier)
            if need is None or any(terms[other] != terms[end] for other in earlier):
                return None
            key = earlier[0] ^ 1 if earlier else None
            lags[key] = max(lags.get(key, need), need)
        return lags

    def _bound_start_times(self) -> bool:
        """Take ends that may fall and have a lowest value, and whose halves say `end >= another + lag` or `end >= lag`.

        Lower all of them as far as a model allows. Then a chain of tight halves leads from each to one of the second
        kind, or else the chain's members could fall together. It passes each member once. So none is above the
        highest such start plus the sum of each member's longest lag, which for a job shop is the sum of its times.
        """
        box = self._box
        members = {end for end in self.missing() if self._may_fall(end) and self._lowest(end)}
        lags = {end: self._lags(end, members) for end in members}
        followers = defaultdict(list)
        for end, own in lags.items():
            box.check()
            for earlier in own or ():
                followers[earlier].append(end)
        dropped = [end for end, own in lags.items() if own is None]
        for end in dropped:
            if end in members:
                members.discard(end)
                dropped += followers[end]
        longest = Counter[int | None]()
        starts = []
        for own in filter(None, map(lags.get, members)):
            starts.append(own.pop(None))
            for earlier, lag in own.items():
                longest[earlier] = max(longest[earlier], lag)
        return self._give(dict.fromkeys(members, max(starts, default=0) + longest.total()))

    def _pairs(self) -> dict[tuple[int, int], tuple[int, int]]:
        """Ends without a top whose factors are opposite in all halves, and the ratio of those, in lowest terms."""
        box = self._box
        unpaired: dict[frozenset[tuple[int, int]], tuple[int, int]] = {}
        pairs = {}
        for end in filter(self._lowest, self.missing()):
            box.check()
            column = {index: box.terms[index][end] for index in box.holders[end]}
            column |= {index: -box.terms[index][end ^ 1] for index in box.holders[end ^ 1]}
            if not column or self._costs[end] is None:
                continue
            size = math.gcd(*column.values())
            partner = unpaired.pop(frozenset((index, -factor // size) for index, factor in column.items()), None)
            if partner is None:
                unpaired[frozenset((index, factor // size) for index, factor in column.items())] = end, size
            else:
                divisor = math.gcd(size, partner[1])
                pairs[end, partner[0]] = size // divisor, partner[1] // divisor
        return pairs

    def _bound_pairs(self) -> bool:
        """In `sum + under - over = demand`, the rows see only the net `a * under - b * over`.

        Lowering `under` by b and `over` by a keeps it. If that costs nothing, do so until one of them is too near
        its lowest value. The other is then bounded by the net, whose range the rules find with the net as a variable.
        """
        box = self._box
        pairs = self._pairs()
        if not pairs:
            return False
        nets = {}  # for the first variable of a pair: the net's variable, and what its own factors are to the net's
        for net, ((first, second), (a, b)) in enumerate(pairs.items(), len(box.tops) // 2):
            if (self._costs[first] or 0) * b + (self._costs[second] or 0) * a < 0:
                raise NoBoundError(first if (self._costs[first] or 0) < 0 else second, is_ray=True)
            nets[first >> 1] = net, -a if first & 1 else a
        paired = {end >> 1 for pair in pairs for end in pair}
        halves = []
        for half in box.halves:
            factors = {variable: factor for variable, factor in half.factors.items() if variable not in paired}
            factors |= {nets[v][0]: factor // nets[v][1] for v, factor in half.factors.items() if v in nets}
            halves.append(half._replace(factors=factors))
        costs = [None if end >> 1 in paired else cost for end, cost in enumerate(self._costs)]
        unknown = [None] * (2 * len(pairs))
        merged = Box(halves, [*box.tops, *unknown], box.check)
        _Rules(merged, [*costs, *unknown]).apply(with_pairs=False)

        found = {end: top for end in self.missing() if (top := merged.tops[end]) is not None}
        for (first, second), (a, b) in pairs.items():
            net = 2 * nets[first >> 1][0]
            for end, other, own, others, top in ((first, second, a, b, net), (second, first, b, a, net + 1)):
                if (highest_net := merged.tops[top]) is not None:
                    through_net = (highest_net + others * (self._lowest(other)[0] + own - 1)) // own
                    found[end] = max(self._lowest(end)[0] + others - 1, through_net)
        return self._give(found)

    def apply(self, with_pairs: bool = True) -> None:
        """A pair of slacks would also pass for start times, but get far wider bounds that way."""
        self._propagate(range(len(self._box.halves)))
        self._bound_all_by_needs()
        for _ in range(TURNS):
            if not (with_pairs and self._bound_pairs()) and not self._bound_start_times():
                return
            self._bound_all_by_needs()


def _first_model(box: Box, others: Sequence[Half], costs: Sequence[int]) -> list[int] | None:
    """The bounds that are made up here only narrow the search. What it finds is a model in any case."""
    for width in TRIAL_WIDTHS:
        bounds = []
        for highest, negated in zip(box.tops[::2], box.tops[1::2], strict=True):
            lowest = min(highest or 0, 0) - width if negated is None else -negated
            bounds.append((lowest, max(lowest, 0) + width if highest is None else highest))
        wanted = [0 if not cost else own[cost < 0] for cost, own in zip(costs, bounds, strict=True)]
        if (model := find_model([*box.halves, *others], bounds, wanted, box.check)) is not None:
            return model
    return None


def _tops(
    halves: Sequence[Half], others: Iterable[Half], tops: Tops, costs: Sequence[int], check: Callable[[], None]
) -> Tops:
    end_costs = [sign * cost for cost in costs for sign in (1, -1)]
    box = Box(halves, tops, check)
    rules = _Rules(box, end_costs)
    rules.apply()
    for end in rules.missing():
        if end_costs[end] < 0 and not box.holders[end ^ 1]:
            raise NoBoundError(end, is_ray=True)
    has_cost = any(end_costs[end] > 0 for end in rules.missing())
    if has_cost and (model := _first_model(box, list(others), costs)) is not None:
        # No optimum costs more than a model.
        savings = {variable: -cost for variable, cost in enumerate(costs) if cost}
        cutoff = Half(savings, sum(saving * model[variable] for variable, saving in savings.items()))
        rules = _Rules(Box([*halves, cutoff], tops, check), end_costs)
        rules.apply()
    if missing := rules.missing():
        raise NoBoundError(min(missing, key=lambda end: end_costs[end] >= 0), is_ray=False)
    return tops


def infer_bounds(
    bounds: Sequence[Bounds],
    halves: Sequence[Half],
    others: Iterable[Half],
    costs: Sequence[int],
    check: Callable[[], None] = lambda: None,
) -> list[tuple[int, int]]:
    """Bounds within which the sum of the variables' `costs` is as low as it can be. Given ones stay as they are,
    and must not cross. The literals that excuse a half must be of Boolean variables.

    `others` are the halves whose variables all have bounds, which are seldom needed. `check` is called often, and may
    raise. Raises NoBoundError.
    """
    given = [top for lowest, highest in bounds for top in (highest, None if lowest is None else -lowest)]
    try:
        tops = _tops(halves, others, given.copy(), costs, check)
    except _NoModelError:  # then no bounds can lose one
        tops = [-(given[end ^ 1] or 0) if top is None else top for end, top in enumerate(given)]
    return [(-(negated or 0), highest or 0) for highest, negated in zip(tops[::2], tops[1::2], strict=True)]
