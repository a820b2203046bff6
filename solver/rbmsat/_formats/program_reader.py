"""What the readers of MPS and LP share. They hold the text, as the whole file decides how to read a line."""

from collections.abc import Callable, Iterator
from typing import NoReturn

from rbmsat._errors import InputError
from rbmsat._formats.program import LineError, Program
from rbmsat._formats.program_problem import instance_of
from rbmsat._formats.source import until
from rbmsat._formula.problem import Instance

Lines = Callable[[], Iterator[tuple[int, str]]]  # each call starts at line 1
Grammar = Callable[[Lines, int], Program]  # also takes the bytes that it may use. Raises LineError


class ProgramReader:
    def __init__(self, grammar: Grammar, name: str, memory: int, cancelled: Callable[[], bool]) -> None:
        self._grammar, self._name, self._memory, self._cancelled = grammar, name, memory, cancelled
        self._chunks: list[bytes] = []
        self._line, self._after_cr = 1, False
        self.size = 0

    def fail(self, cause: str, line: int | None = None) -> NoReturn:
        raise InputError(f"{self._name}:{line or self._line}: {cause}") from None

    def feed(self, text: bytes) -> None:
        rest, self._after_cr = text.removeprefix(b"\n") if self._after_cr else text, text.endswith(b"\r")
        self._chunks.append(rest.replace(b"\r\n", b"\n").replace(b"\r", b"\n"))
        self._line += self._chunks[-1].count(b"\n")
        self.size += len(text)

    def _texts(self) -> Iterator[str]:
        unfinished: list[str] = []
        for chunk in self._chunks:
            *lines, rest = chunk.decode(errors="backslashreplace").split("\n")
            if lines:
                lines[0], unfinished = "".join([*unfinished, lines[0]]), []
            yield from lines
            unfinished.append(rest)

    def _lines(self) -> Iterator[tuple[int, str]]:
        return enumerate(until(self._cancelled, self._texts()), 1)

    def finish(self) -> Instance:
        try:
            program = self._grammar(self._lines, self._memory - self.size)
            self._chunks.clear()
            return instance_of(program, self._name, self._cancelled)
        except LineError as error:
            self.fail(error.cause, error.line)
