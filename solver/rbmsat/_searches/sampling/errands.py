"""What a sampler's schedule asks of the pool: at once on a CPU, and beside the schedule on an accelerator.

Checking and crossing a large model takes longer than many dispatches. So an accelerator's schedule gets a thread of
its own, which only feeds the device, and the worker's thread does the errands. Only that thread changes the best model.
"""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from itertools import islice
from typing import NamedTuple

from rbmsat._searches.search import Signal, Steps

POLL = 0.01  # seconds after which the worker's thread looks for the models of others
HUNG_POLLS = 3000  # in a row without a dispatch. The worker then falls silent, and the supervisor replaces it


def pause() -> Iterator[Signal]:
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

    def await_harvest(self) -> None:
        """Returns when the latest harvest is done."""


class _Harvest(NamedTuple):
    steps: Iterator[None]
    size: int
    done: threading.Event


class Feeder(Errands):
    def __init__(self) -> None:
        self._offers: deque[Callable[[], object]] = deque(maxlen=1)
        self._harvests: deque[_Harvest] = deque(maxlen=1)
        self._latest_done = threading.Event()
        self._news = threading.Event()
        self._dispatches = 0
        self._is_wanted = True

    def offer(self, errand: Callable[[], object]) -> None:
        self._offers.append(errand)
        self._news.set()

    def harvest(self, steps: Iterator[None], size: int) -> Iterator[None]:
        if all(size >= waiting.size for waiting in list(self._harvests)):
            self._latest_done = threading.Event()
            self._harvests.append(_Harvest(steps, size, self._latest_done))
            self._news.set()
        return iter(())

    def await_harvest(self) -> None:
        self._latest_done.wait()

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
                if self._offers:
                    self._offers.pop()()
                if self._harvests and (current is None or self._harvests[0].size >= current.size):
                    current = self._harvests.pop()
                if current is None:
                    polls = polls + 1 if seen == self._dispatches else 0
                    seen = self._dispatches
                    self._news.wait(POLL if polls < HUNG_POLLS else None)
                    yield Signal.IDLE
                elif list(islice(current.steps, 1)):  # it has taken one more step
                    yield None
                else:
                    current.done.set()
                    current = None
            end.result()
        finally:
            self._is_wanted = False
