"""The closing lines on what each engine did."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from rbmsat._options import ENGINES, SAMPLERS
from rbmsat._run.call import Call


def engine_lines(call: Call) -> Iterator[str]:
    """An engine's seconds are the most that one worker, with those that took its place, spent on it."""
    improvements = Counter(entry.engine for entry in call.incumbent.history)
    for name in ENGINES:
        seconds: dict[int, float] = defaultdict(float)
        for (index, _), usage in call.usage.items():
            if name in usage.seconds:
                seconds[index] += usage.seconds[name]
        if seconds or improvements[name]:
            updates = sum(usage.updates.get(name, 0) for usage in call.usage.values())
            text = f"c engine {name} seconds {max(seconds.values(), default=0):.3f} improvements {improvements[name]}"
            yield text + f" updates {updates}" * (name in SAMPLERS)
