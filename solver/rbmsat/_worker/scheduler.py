"""Shares one CPU among searches: time follows recent gain for each second, from priors by structure."""

from collections.abc import Callable
from dataclasses import dataclass

from rbmsat._problem.formula import HARD
from rbmsat._searches.bandit import Bandit
from rbmsat._searches.pool import BasePool
from rbmsat._searches.search import Signal, Steps

TURN = 0.015  # seconds that a search keeps the CPU, at least: shorter turns lose more to cold caches
REWARD = 10  # the search that has lately gained most for each second gets this many times its prior on top
NEGLIGIBLE = 1e-4  # of the cost: recent gains below this, or below 1, leave the shares near the priors
DEPOSIT = 0.5  # a search starts once its share would have paid for this much of its loading
LEAST_STARTED = 0.25  # while the searches that have started hold less than this share, the others save faster


@dataclass(eq=False)
class Arm:
    name: str
    engine: str
    steps: Steps
    prior: Callable[["Arm"], float]  # 0 while it cannot run
    loading: float = 0  # seconds, roughly
    solver: str | None = None  # what it shares with others, which then need not load it
    reserved: float = 0  # a fraction of the CPU that it gets whatever it gains
    pool: BasePool | None = None  # whose cost it is to lower
    seconds: float = 0  # of its turns, since it last signalled that it was ready
    fruitful: float = 0  # those seconds, when it last lowered the cost
    has_gained: bool = False  # in its last turn
    saved: float = 0  # the seconds that its share would have given it, before its first turn

    @property
    def cost(self) -> int:
        return self.pool.cost if self.pool else HARD


class Scheduler:
    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        self.restart([])

    def restart(self, arms: list[Arm]) -> None:
        """Earlier gains say little about new rivals. Call it only between turns."""
        self.arms = arms
        self._bandit = Bandit[Arm](REWARD)
        self._busy: Arm | None = None

    def turn(self) -> tuple[Arm, float] | None:
        """Give one turn, and return who had it and for how long. None when no arm can run."""
        priors = {arm: prior for arm in self.arms if (prior := arm.prior(arm))}
        if not priors:
            return None
        shares = self._bandit.shares(priors, NEGLIGIBLE + 1 / (min(arm.cost for arm in priors) + 1))
        shares = {arm: max(share, arm.reserved) for arm, share in shares.items()}
        started = {arm: share for arm, share in shares.items() if arm.saved >= DEPOSIT * arm.loading}
        if self._busy in shares:
            arm = self._busy
        elif started:
            arm = self._bandit.due(started)
        else:
            arm = min(shares, key=lambda arm: arm.loading)
        before = arm.cost
        start = self._clock()
        signal = None
        for signal in arm.steps:
            released = arm is self._busy and signal is not Signal.BUSY
            is_closed = arm.pool is not None and arm.pool.closed
            if is_closed or released or signal in (Signal.IDLE, Signal.READY) or self._clock() - start >= TURN:
                break
        else:
            self.arms.remove(arm)
        seconds = self._clock() - start
        self._busy = arm if signal is Signal.BUSY else None
        waited = seconds * max(1, LEAST_STARTED / (sum(started.values()) or shares[arm]))
        for other, share in shares.items():
            other.saved += share * waited
        for other in self.arms:
            if other is arm or (arm.solver and other.solver == arm.solver):
                other.loading = 0
        arm.seconds = 0 if signal is Signal.READY else arm.seconds + seconds
        gain = (before - arm.cost) / before if arm.cost < before < HARD else 0
        arm.has_gained = arm.cost < before
        arm.fruitful = arm.seconds if gain else min(arm.fruitful, arm.seconds)
        charged = 0 if signal is Signal.READY else max(seconds, TURN) if signal is Signal.IDLE else seconds
        self._bandit.record(arm, started | {arm: shares[arm]}, seconds, gain, charged)
        return arm, seconds
