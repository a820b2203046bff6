"""What all readers share: the place in the file, the errors, and the limits on memory and on idle text."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from typing import NoReturn, TypeVar

from rbmsat._errors import InputError, printable
from rbmsat._readers.source import text_chunks, with_line_feeds

# A small compressed file can hold gigabytes of comments. So reading may take only so much effort, counted in
# characters: a fixed amount that passes in seconds, and more as the problem grows.
IDLE_EFFORT = 2**29
EFFORT_PER_BYTE = 64  # of the problem
STEP = 128  # the effort of a line or a word that Python handles
ACCENT = 32  # and of a character beyond ASCII, which the decoder may have handed to Python
LONGEST_LINE = 2**29  # characters: a clause of 50 million literals fits
LONGEST_PARSED = 2**27  # of a line that Python parses, which holds up the thread that keeps the time limit
LONGEST_NAME = 4096

_Item = TypeVar("_Item")
_IDLE = (
    "too much of the file adds nothing, as comments and blank lines do; "
    f"the limit is {IDLE_EFFORT >> 20} MiB or {IDLE_EFFORT // STEP // 10**6} million lines of such text"
)


def quoted(word: str) -> str:
    return ascii(word if len(word) <= 30 else word[:30] + "...")


def check_name(name: str) -> None:
    """An answer repeats a name as it is, so all of it must be visible text. Raises ValueError."""
    if len(name) > LONGEST_NAME:
        raise ValueError(f"the name {quoted(name)} has more than {LONGEST_NAME} characters")
    if not name.isprintable():
        raise ValueError(f"the name {quoted(name)} has an invisible character")
    if "\N{REPLACEMENT CHARACTER}" in name:
        raise ValueError(f"the name {quoted(name)} has lost a character; save the file in UTF-8")


class Reading:
    """One pass over a file. Its methods raise InputError."""

    def __init__(self, name: str, memory: int, cancelled: Callable[[], bool]) -> None:
        self.name, self._memory, self._cancelled = name, memory, cancelled
        self.line = 1  # the one at hand, which a reader keeps up to date
        self._effort = self._largest = 0

    def fail(self, cause: str, line: int | None = None) -> NoReturn:
        raise InputError(f"{self.name}:{line or self.line}: {cause}") from None

    def warning(self, cause: str, line: int) -> str:
        return printable(f"{self.name}:{line}: {cause}")

    @contextlib.contextmanager
    def placing_errors(self) -> Iterator[None]:
        """A ValueError is about the line at hand."""
        try:
            yield
        except InputError:
            raise
        except ValueError as error:
            self.fail(str(error))

    def need(self, size: int) -> None:
        """Something takes so many bytes now, which need not add to the problem."""
        if size > self._memory:
            self.fail(f"the formula is too large: its clauses may take {self._memory >> 20} MiB of the memory here")

    def hold(self, size: int) -> None:
        """The problem takes so many bytes now."""
        self.need(size)
        if size > self._largest:
            self._largest = size

    def spend(self, effort: int = STEP) -> None:
        self._effort += effort
        if self._effort > IDLE_EFFORT + EFFORT_PER_BYTE * self._largest:
            self.fail(_IDLE)
        if self._cancelled():
            raise InputError(f"{self.name}: reading was stopped")

    def until_stopped(self, items: Iterable[_Item]) -> Iterator[_Item]:
        for item in items:
            self.spend(0)
            yield item

    def text(self, chunks: Iterable[bytes]) -> Iterator[str]:
        """Chunks of whole lines."""
        longest = min(self._memory, LONGEST_LINE)
        pieces, length = list[str](), 0  # of the line that has not ended
        for text in text_chunks(chunks):
            if cut := max(text.rfind("\n"), text.rfind("\r", 0, -1)) + 1:  # a last CR may be half of a CRLF
                whole = "".join([*pieces, text[:cut]])
                pieces, length = [], 0
                yield whole
            pieces.append(text[cut:])
            length += len(text) - cut
            if length > longest:
                self.fail(f"a line is longer than {longest >> 20} MiB")
            self.spend(len(text) + (0 if text.isascii() else ACCENT * (len(text.encode()) - len(text))))

    def blocks(self, text: Iterable[str], longest: int = LONGEST_PARSED) -> Iterator[tuple[int, str]]:
        """Lines that end in line feeds, with the number of the first."""
        first = 1
        for chunk in text:
            if len(chunk) > longest:
                self.fail(f"a line is longer than {longest >> 20} MiB", first)
            block = with_line_feeds(chunk)
            count = block.count("\n")
            self.spend(STEP * count)
            yield first, block
            first += count

    def lines(self, text: Iterable[str], longest: int = LONGEST_PARSED) -> Iterator[tuple[int, str]]:
        """Those that are not blank, with their numbers."""
        for first, block in self.blocks(text, longest):
            lines = enumerate(block.split("\n"), first)
            yield from self.until_stopped((number, line) for number, line in lines if line.strip())
