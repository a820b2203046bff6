"""The only writer of stdout. It has its own thread, so a slow reader never holds up the search."""

import errno
import os
import select
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import chain

import numpy as np

from rbmsat._errors import printable
from rbmsat._problem.formula import Array
from rbmsat._problem.problem import Problem
from rbmsat._readers.opb_answer import named_model
from rbmsat._readers.program_answer import assignments

OUTPUT_SHARE = 0.02  # of the time, at most, for printing improvements and bounds
PIECE = 1 << 22  # bits of a model that are formatted at once
LITERALS_PIECE = 1 << 16  # and literals
STALLED = 0.5  # seconds without a byte taken, after which a signalled run gives up on its reader
Text = Iterable[bytes]


def line(text: str) -> Text:
    return [printable(text).encode("ascii", "backslashreplace") + b"\n"]


def model_line(problem: Problem, model: Array) -> Iterator[bytes]:
    """In pieces, because the highest variable may be far above the number in use."""
    if problem.notation.format != "wcnf":
        words = named_model(problem.names, model) if problem.notation.format == "opb" else assignments(problem, model)
        yield from chain([b"v"], words, [b"\n"])
        return
    yield b"v" if problem.notation.lists_literals else b"v "
    numbers = problem.names.numbers.items
    end = problem.names.width + 1
    piece = LITERALS_PIECE if problem.notation.lists_literals else PIECE
    for first in range(1, end, piece):
        bits = np.zeros(min(piece, end - first), np.uint8)
        low, high = np.searchsorted(numbers, [first, first + piece])
        bits[numbers[low:high] - first] = model[low:high]
        yield _as_literals(bits, first) if problem.notation.lists_literals else (bits + ord("0")).tobytes()
    yield b"\n"


def _as_literals(bits: Array, first: int) -> bytes:
    numbers = np.arange(first, first + len(bits))
    return b" %d" * len(bits) % tuple(np.where(bits, numbers, -numbers).tolist())


class Output:
    def __init__(self, on_closed: Callable[[], None], before_writing: Callable[[], None], descriptor: int = 1) -> None:
        self._on_closed, self._before_writing, self._descriptor = on_closed, before_writing, descriptor
        self._queue: deque[Text] = deque()
        self._newest: dict[str, Text] = {}  # by kind
        self._not_before = 0.0
        self._finishing = False
        self.idle = True  # not in the middle of a line
        self._progress = time.monotonic()
        self.error: OSError | None = None  # a failure other than a reader that went away
        self._changed = threading.Condition()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def write(self, text: Text) -> None:
        with self._changed:
            if self._newest and time.monotonic() >= self._not_before and not self._queue:
                self._queue.append(self._take_newest())
            self._queue.append(text)
            self._changed.notify()

    def write_newest(self, kind: str, text: Text) -> None:
        """Write unless a newer text of its kind comes before there is time for this one."""
        with self._changed:
            self._newest[kind] = text
            self._changed.notify()

    def _take_newest(self) -> Text:
        texts, self._newest = self._newest.values(), {}
        return chain.from_iterable(texts)

    def finish(self, last: list[Text], signalled: Callable[[], bool]) -> None:
        with self._changed:
            self._queue.extend([self._take_newest(), *last])
            self._finishing, self._progress = True, time.monotonic()
            self._changed.notify()
        while self._thread.is_alive() and not (signalled() and time.monotonic() - self._progress > STALLED):
            self._thread.join(0.02)

    def _next(self) -> Text | None:
        hangup = select.poll()
        hangup.register(self._descriptor, 0)
        with self._changed:
            while not self._queue:
                wait = self._not_before - time.monotonic()
                if self._newest and wait <= 0:
                    return self._take_newest()
                if self._finishing:
                    return None
                if hangup.poll(0):
                    raise BrokenPipeError
                self._changed.wait(wait if self._newest else 0.2)
            return self._queue.popleft()

    def _run(self) -> None:
        try:
            while (text := self._next()) is not None:
                began, pending = time.thread_time(), bytearray()
                self.idle = False
                self._before_writing()
                for piece in text:  # one write for each text of ordinary size
                    pending += piece
                    if len(pending) > PIECE:
                        self._write(pending)
                        pending = bytearray()
                self._write(pending)
                self.idle = True
                self._not_before = max(self._not_before, time.monotonic() + (time.thread_time() - began) / OUTPUT_SHARE)
        except OSError as error:
            if not isinstance(error, ConnectionError) and error.errno not in (errno.EBADF, errno.EIO):
                self.error = error
            self._on_closed()

    def _write(self, data: bytearray) -> None:
        view = memoryview(data)
        while view:
            try:
                view = view[os.write(self._descriptor, view[: 1 << 16]) :]
                self._progress = time.monotonic()
            except BlockingIOError:  # the caller left it non-blocking
                select.select([], [self._descriptor], [])
