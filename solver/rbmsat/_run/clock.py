"""The time of a call, and the one place where its thread waits."""

import math
import queue
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import TypeVar

TICK = 0.1  # seconds that a wait may last
MARGIN = 0.15  # seconds kept back from a time limit, for ending the workers, printing and exiting
T = TypeVar("T")


class Clock:
    def __init__(self, began: float, time_limit: float | None) -> None:
        self.began = began
        self.deadline = began + (time_limit or math.inf)
        self.stopped = False
        self.raised_aside: BaseException | None = None  # by the work that `wait_for` was given
        self._events: queue.SimpleQueue[Callable[[], object]] = queue.SimpleQueue()
        self.reserve(MARGIN)

    def reserve(self, seconds: float) -> None:
        """End that much earlier, but leave at least half of the time."""
        self.deadline -= min(seconds, (self.deadline - self.began) / 2)

    def stop(self) -> None:
        """Safe in a signal handler and on any thread."""
        self.stopped = True
        self.post(lambda: None)

    @property
    def out_of_time(self) -> bool:
        return self.stopped or time.monotonic() > self.deadline

    def post(self, event: Callable[[], object]) -> None:
        """From any thread. The waiting thread then calls it."""
        self._events.put(event)

    def take_event(self, timeout: float = 0) -> bool:
        try:
            event = self._events.get(timeout=timeout)
        except queue.Empty:
            return False
        event()
        return True

    def wait_until(self, ended: Callable[[], object], tick: Callable[[], float]) -> None:
        """`tick` is called after each event, and returns the seconds for which it can do without the next call."""
        wait = 0.0
        while not (self.out_of_time or ended()):
            self.take_event(max(min(wait, TICK, self.deadline - time.monotonic()), 0))
            wait = tick()

    def wait_for(self, work: Callable[[], T], tick: Callable[[], float]) -> T | None:
        """None if the time ends first. It runs on its own thread, so that this one can answer a signal at once."""
        results: list[T] = []

        def fail(error: BaseException) -> None:
            self.raised_aside = error
            raise error

        def run() -> None:
            try:
                self.post(partial(results.append, work()))
            except BaseException as error:  # a user's generator may raise SystemExit
                self.post(partial(fail, error))

        try:
            threading.Thread(target=run, daemon=True).start()
            self.wait_until(lambda: results, tick)
        finally:
            self.stopped |= not results  # the thread must leave the caller's objects alone, and share nothing
        return results.pop() if results else None
