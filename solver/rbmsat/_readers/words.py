"""Text as arrays of numbered words. A file repeats its words, so Python looks only at each distinct one."""

import re
from collections.abc import Callable

import numpy as np

from rbmsat import _native
from rbmsat._problem.formula import Array
from rbmsat._readers.reading import Reading

LINE_FEED = 0  # its number as a word
SLICE = 1 << 16  # words that are cut between two looks at the limits
WORD_BYTES = 120  # what a distinct word takes, besides its text
PLACE_BYTES = 40  # and each word of the block at hand

_OTHER_SPACE = re.compile(r"[^\S \t\n]")


def with_plain_spaces(text: str) -> str:
    """With a blank for each rare character at which Python splits."""
    is_plain = text.isascii() and not any(space in text for space in "\f\v\x1c\x1d\x1e\x1f")
    return text if is_plain else _OTHER_SPACE.sub(" ", text)


class Words:
    def __init__(self, reading: Reading, spaces: str = " \t", marks: str = "") -> None:
        """Each of the `marks` is a word by itself."""
        self.texts = ["\n"]
        self._reading = reading
        self._table = _native.WordTable(spaces, marks)
        self._size = 0

    def cut(self, text: str) -> Array:
        pieces: list[bytes] = []
        offset = 0
        has_ended = False
        while not has_ended:
            numbers, new, offset, has_ended = self._table.cut(text, offset, SLICE)
            pieces.append(numbers)
            self.texts += new.split("\n")[:-1]
            self._size += 2 * len(new)
            self._reading.need(self._size + WORD_BYTES * len(self.texts) + PLACE_BYTES * SLICE * (len(pieces) - 1))
            self._reading.spend(0)
        return np.frombuffer(b"".join(pieces), np.int32)


class FirstFault:
    """Each check looks at many lines at once. Of all that they find, the earliest counts."""

    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self._first: tuple[int, str] | None = None

    def note(self, line: int, cause: str) -> None:
        if self._first is None or line < self._first[0]:
            self._first = line, cause

    def check(self, is_bad: Array, lines: Array, cause: Callable[[int], str]) -> None:
        """`cause` gets the index of the first bad item."""
        if is_bad.any():
            index = int(is_bad.argmax())
            self.note(int(lines[index]), cause(index))

    def settle(self) -> None:
        """Raises ValueError for the fault's line, if there is one."""
        if self._first is not None:
            self.reading.line, cause = self._first
            raise ValueError(cause)


class Meanings:
    """A number for each text, which is worked out at the text's first use."""

    def __init__(self, texts: list[str], meaning: Callable[[str], int], fault: FirstFault) -> None:
        """`meaning` is not negative. It may raise ValueError, and the reading is at the line of that use."""
        self._texts = texts
        self._meaning = meaning
        self._fault = fault
        self._known = np.zeros(0, np.int32)

    def of(self, indices: Array, lines: Array) -> Array:
        """-1 for the texts that are new from a fault on."""
        if len(self._known) < len(self._texts):
            self._known = np.append(self._known, np.full(len(self._texts), -1, np.int32))
        found: Array = self._known.take(indices)
        unknown = np.flatnonzero(found < 0)
        if not len(unknown):
            return found
        firsts = unknown[np.sort(np.unique(indices[unknown], return_index=True)[1])]
        for start in range(0, len(firsts), SLICE):
            self._fault.reading.spend(0)
            if not self._learn(indices[firsts[start : start + SLICE]], lines[firsts[start : start + SLICE]]):
                break
        return self._known.take(indices)

    def _learn(self, indices: Array, lines: Array) -> bool:
        reading = self._fault.reading
        meanings = []
        try:
            for index, reading.line in zip(indices.tolist(), lines.tolist(), strict=True):
                meanings.append(self._meaning(self._texts[index]))
        except ValueError as error:
            self._fault.note(reading.line, str(error))
        self._known[indices[: len(meanings)]] = meanings
        return len(meanings) == len(indices)
