"""The WCNF and CNF reader. The native tokeniser takes well-formed clauses; the rest is decided here."""

import re
from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import NoReturn

import numpy as np

from rbmsat._errors import InputError
from rbmsat._formula.formula import HARD, Formula, Instance
from rbmsat._formula.source import display_name, text_chunks
from rbmsat._native import Halt, Tokeniser

MOST_VARIABLES = 2**28
WEIGHT_LIMIT = 2**63
LONGEST_LINE = 2**29  # bytes: a clause of 50 million literals fits, and an endless line ends in about a second

_WORD = re.compile(rb"\S+")
_LINE = re.compile(rb"[^\r\n]*")
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d{1,3})?", re.IGNORECASE | re.ASCII)
_OTHER_FORMATS = {"*": "OPB", "min:": "OPB", "<": "HTML or XML", "{": "JSON", "version": "a Git LFS pointer"}


def _shown(word: str) -> str:
    return ascii(word if len(word) <= 30 else word[:30] + "...")


class _Reader:
    def __init__(self, name: str) -> None:
        self._name = name
        self._tokeniser = Tokeniser()
        self._declared: tuple[int, int] | None = None  # variables, clauses
        # A bytearray grows in place, so the formula is never held twice.
        self._arrays = bytearray(), bytearray(8), bytearray()

    @property
    def size(self) -> int:
        return sum(map(len, self._arrays))

    def fail(self, cause: str, line: int | None = None) -> NoReturn:
        raise InputError(f"{self._name}:{line or self._tokeniser.line}: {cause}")

    def feed(self, text: bytes) -> bool:
        """Read a chunk. False once a `%` line has ended the formula."""
        at, more = 0, True
        while more:
            halt, at = self._tokeniser.feed(text, at)
            if halt is Halt.END:
                break
            if halt is Halt.WEIGHT_SUM:
                self.fail("the soft weights must sum to less than 2^64 - 1; scale them down")
            match = (_LINE if halt is Halt.LINE_START else _WORD).match(text, at)
            assert match is not None
            found, at = match[0].decode(errors="replace"), match.end()
            if halt is Halt.TOKEN:
                self._odd_word(found)
            elif found.startswith("%"):
                more = False
            else:
                self._header(found)
        for array, part in zip(self._arrays, self._tokeniser.drain(), strict=True):
            array.extend(part)
        return more

    def _header(self, line: str) -> None:
        words = line.lower().split()
        if words[0] != "p":
            self._odd_word(line.split()[0])
        if self._declared or self._tokeniser.clause_line:
            self.fail("a 'p' line must come once, before the clauses")
        if words[1:2] not in (["cnf"], ["wcnf"]):
            self.fail(f"the format {_shown(' '.join(words[:2]))} is not 'p cnf' or 'p wcnf'")
        weighted = words[1] == "wcnf"
        numbers = [Decimal(word) if _NUMBER.fullmatch(word) else Decimal(-1) for word in words[2:]]
        if not 2 <= len(numbers) <= 2 + weighted or any(n < 0 or n != int(n) for n in numbers):
            self.fail(f"expected 'p {words[1]} VARIABLES CLAUSES{' TOP' * weighted}', in whole numbers")
        if numbers[0] > MOST_VARIABLES:
            self.fail("the header declares more than 2^28 variables")
        self._declared = int(numbers[0]), min(int(numbers[1]), HARD)
        self._tokeniser.weighted = weighted
        if len(numbers) == 3:
            self._tokeniser.has_top, self._tokeniser.top = True, min(int(numbers[2]), HARD)

    def _odd_word(self, word: str) -> None:
        """Take a whole weight in scientific notation; say what is wrong with anything else."""
        tokeniser, shown = self._tokeniser, _shown(word)
        if tokeniser.in_clause or not tokeniser.weighted:
            if re.fullmatch(r"[+-]?[0-9]+", word):
                self.fail(f"the variable in {shown} is above the limit of 2^28")
            hint = "; the clause before it lacks its closing 0" if word.lower() == "h" else ""
            self.fail(f"expected a literal or 0, found {shown}{hint if tokeniser.in_clause else ''}")
        if not _NUMBER.fullmatch(word):
            kind = next((name for start, name in _OTHER_FORMATS.items() if word.startswith(start)), None)
            hint = f"; this looks like {kind}, not WCNF" if kind and not tokeniser.clause_line else ""
            self.fail(f"expected a weight or 'h', found {shown}{hint}")
        weight = Decimal(word)
        if weight < 0:
            hint = "" if self._declared else "; a CNF file needs its 'p cnf' header"
            self.fail(f"the weight {shown} is negative{hint}")
        if weight != weight.to_integral_value():
            self.fail(f"the weight {shown} is not an integer; scale all weights to whole numbers")
        if weight >= WEIGHT_LIMIT and not (tokeniser.has_top and weight >= tokeniser.top):
            self.fail(f"the weight {shown} is not below 2^63; a hard clause starts with 'h'")
        self.feed(b"%d " % min(int(weight), HARD))

    def finish(self) -> Instance:
        if self._tokeniser.in_clause:
            self.fail("the last clause has no closing 0; the file may be truncated", self._tokeniser.clause_line)
        literals = np.frombuffer(self._arrays[0], np.int32)
        formula = Formula(
            (int(literals.max(initial=-2)) >> 1) + 1,
            literals,
            np.frombuffer(self._arrays[1], np.int64),
            np.frombuffer(self._arrays[2], np.uint64),
        )
        variables, clauses = self._declared or (formula.variables, len(formula))
        warnings = []
        if variables < formula.variables:
            warnings.append(f"the header declares {variables} variables, but the file uses {formula.variables}")
        if clauses != len(formula):
            warnings.append(f"the header declares {clauses} clauses, but the file has {len(formula)}")
        return Instance.of(formula, variables, tuple(warnings))


def parse(chunks: Iterable[bytes], name: str, memory: int = HARD) -> Instance:
    """Read chunks that end in white space. Refuse a formula whose arrays pass `memory` bytes."""
    reader = _Reader(name)
    line_bytes = 0
    for chunk in chunks:
        if not reader.feed(chunk):
            break
        line_bytes = 0 if chunk.endswith((b"\n", b"\r")) else line_bytes + len(chunk)
        if line_bytes > min(memory, LONGEST_LINE):
            reader.fail(f"a line is longer than {min(memory, LONGEST_LINE) >> 20} MiB")
        if reader.size > memory:
            reader.fail(f"the formula is too large: its clauses may take {memory >> 20} MiB of the memory here")
    return reader.finish()


def read(path: str, memory: int = HARD, cancelled: Callable[[], bool] = lambda: False) -> Instance:
    """Read a file, or stdin for `-`."""

    def chunks() -> Iterable[bytes]:
        for chunk in text_chunks(path):
            if cancelled():
                raise InputError(f"{display_name(path)}: reading was stopped")
            yield chunk

    return parse(chunks(), display_name(path), memory)
