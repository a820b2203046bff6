"""What a sampler's schedule asks of the pool: at once on a CPU, and beside the schedule on an accelerator.

Checking and crossing a large model takes longer than many dispatches. So an accelerator's schedule gets a thread of
its own, which only feeds the device, and the worker's thread does the errands. Only that thread changes the best model.
"""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import Any, NamedTuple, TypeVar

from rbmsat._searches.search import Signal, Steps

T = TypeVar("T")
POLL = 0.01  # seconds after which the worker's thread looks for the models of others
HUNG_POLLS = 3000  # in a row without a dispatch. The worker then falls silent, and the supervisor replaces it


def pause() -> Steps:
    """For a process that only feeds an accelerator, and so has no other search to give the time to."""
    time.sleep(POLL)
    yield Signal.IDLE


class Errands:
    """Done at once."""

    def drive(self, schedule: Steps) -> Steps:
        return schedule

    def offer(self, errand: Callable[[], object]) -> None:
        """For a better state than that of any earlier offer, which it makes needless."""
        errand()

    def harvest(self, steps: Iterator[None], size: int) -> Iterator[None]:
        """For a longer errand. A later one of at least its size makes it needless."""
        return steps

    def ask(self, errand: Callable[[], T]) -> T:
        """For an errand whose result the schedule needs."""
        return errand()


class _Harvest(NamedTuple):
    steps: Iterator[None]
    size: int


class Feeder(Errands):
    def __init__(self) -> None:
        self._offers: deque[Callable[[], object]] = deque(maxlen=1)
        self._harvests: deque[_Harvest] = deque(maxlen=1)
        self._questions: deque[tuple[Callable[[], Any], Future[Any]]] = deque()
        self._news = threading.Event()
        self._dispatches = 0
        self._is_wanted = True

    def offer(self, errand: Callable[[], object]) -> None:
        self._offers.append(errand)
        self._news.set()

    def harvest(self, steps: Iterator[None], size: int) -> Iterator[None]:
        if all(size >= waiting.size for waiting in list(self._harvests)):
            self._harvests.append(_Harvest(steps, size))
            self._news.set()
        return iter(())

    def ask(self, errand: Callable[[], T]) -> T:
        answer: Future[T] = Future()
        self._questions.append((errand, answer))
        self._news.set()
        return answer.result()

    def _feed(self, schedule: Steps, end: Future[None]) -> None:
        try:
            for _ in schedule:
                self._dispatches += 1
                if not self._is_wanted:
                    break
            end.set_result(None)
        except Exception as error:  # `drive` raises it
            end.set_exception(error)
        self._news.set()

    def drive(self, schedule: Steps) -> Steps:
        """A device's error is raised once the errands that came before it are done."""
        end: Future[None] = Future()
        threading.Thread(target=self._feed, args=(schedule, end), name="feeder", daemon=True).start()
        current: _Harvest | None = None
        seen = polls = 0
        try:
            while not end.done() or self._offers or self._harvests or current:
                self._news.clear()
                self._do_short_errands()
                if self._harvests and (current is None or self._harvests[0].size >= current.size):
                    current = self._harvests.pop()
                if current is None:
                    polls = polls + 1 if seen == self._dispatches else 0
                    seen = self._dispatches
                    self._news.wait(POLL if polls < HUNG_POLLS else None)
                    yield Signal.IDLE
                elif next(current.steps, Signal.IDLE) is Signal.IDLE:
                    current = None
                else:
                    yield None
            end.result()
        finally:
            self._is_wanted = False

    def _do_short_errands(self) -> None:
        if self._offers:
            self._offers.pop()()
        if self._questions:
            errand, answer = self._questions.popleft()
            answer.set_result(errand())
