"""A cheap completion of a hint. A SAT solver alone would leave each slack that the hint lacks at any value."""

import time
from collections import Counter
from collections.abc import Iterable, Iterator

from rbmsat._provers.cores import CONFLICTS
from rbmsat._provers.facts import Model
from rbmsat._provers.live.mirror import Mirror

SECONDS = 1.0  # of the solver's time, at most: a hint that leaves more than slacks open is better left to the searches


def complete(mirror: Mirror, settled: list[int], terms: Iterable[tuple[int, int]]) -> Iterator[Model | None]:
    """The `settled` literals have a model. Each of the terms' literals, the heaviest first, joins them if it can.

    That gives every variable its best value whose cost depends on the settled ones alone.
    """
    weights = Counter[int]()
    for literal, weight in terms:
        weights[literal] += weight
    taken = {abs(literal) for literal in settled}
    wanted = [literal for literal, _ in weights.most_common() if abs(literal) not in taken]
    places = {literal: place for place, literal in enumerate(wanted)}
    assumptions = settled + wanted
    seconds = 0.0
    while places and seconds < SECONDS:
        began = time.thread_time()
        verdict = mirror.solver.solve(assumptions, CONFLICTS)
        if verdict:
            yield Model(mirror.model())
            return
        if verdict is False:
            assumptions.remove(max(places.keys() & mirror.solver.core(), key=places.__getitem__))
        seconds += time.thread_time() - began
        yield None
