"""What a worker's searches share for the whole run, across rebuilds of the simplified formula."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from rbmsat._messages import Job
from rbmsat._searches.pool import BasePool, Pool
from rbmsat._searches.proving import Proving


@dataclass
class Context:
    job: Job
    note: Callable[[str], None]
    rng: np.random.Generator
    on_child: Callable[[int], None] = lambda pid: None  # is told of each process that a search starts
    seconds: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    updates: Counter[str] = field(default_factory=Counter)
    steps: int = 0  # of all samplers
    accelerated: bool = False
    elapsed: float = 0  # seconds of all turns
    gained: float = 0  # those seconds, when the cost last fell
    proving: Proving | None = None  # on the formula
    program_proving: Proving | None = None

    def proving_for(self, pool: BasePool) -> Proving:
        proving = self.proving if isinstance(pool, Pool) else self.program_proving
        assert proving is not None
        return proving

    def uses(self, name: str) -> bool:
        """Whether an engine, or a technique inside one, is switched on."""
        return name not in self.job.options.without

    @property
    def steps_left(self) -> float:
        return (self.job.options.steps or np.inf) - self.steps
