"""The interface of a search.

A search is a generator function `(pool, context, rng) -> Steps`. It reads its problem from the pool, and gives
the pool its models and bounds. It yields after each small piece of work, of a few milliseconds, so that the
scheduler can give the CPU to another. It returns when it has nothing left to do.

To add one, write it in a file of its own and give it a row in `rbmsat._worker.table`.
"""

import enum
from collections.abc import Iterator


class Signal(enum.Enum):
    """What a search may yield in place of None."""

    IDLE = enum.auto()  # it has nothing to do for now
    BUSY = enum.auto()  # it holds a solver that others share, so the next turn must be its own too
    READY = enum.auto()  # it has been loading, which is not held against its share


Steps = Iterator[Signal | None]
