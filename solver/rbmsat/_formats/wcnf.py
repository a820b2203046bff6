"""The WCNF and CNF reader. The native tokeniser takes well-formed clauses; the rest is decided here."""

import re
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from typing import NoReturn

import numpy as np

from rbmsat._errors import InputError
from rbmsat._formats.source import WHOLE_LINE, quoted
from rbmsat._formula.formula import HARD, Formula
from rbmsat._formula.problem import Instance
from rbmsat._native import Halt, Lines, Tokeniser

MOST_VARIABLES = 2**28
WEIGHT_LIMIT = 2**63
LONGEST_TRAILER = 1000  # lines after a `%` that are held back, in case no clause follows

_WORD = re.compile(rb"\S+")
_LINE = re.compile(rb"[^\r\n]*")
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d{1,3})?", re.IGNORECASE | re.ASCII)
# A line after a `%` that was meant for the formula, even if mistyped, by its first or last word.
_FORMULA_LINE = re.compile(rb"(?!0\s*([c#%]|$))([-+.]*\d|[hp]\s|h$|.*\s0\s*$)", re.IGNORECASE)
_CNF_NAME = re.compile(r"\.(cnf|dimacs)(\.(gz|gzip|xz|bz2|txt))*$", re.IGNORECASE)
_FROM_ONE = "variables start at 1, and 0 ends a clause"
_OTHER_FORMATS = {"<": "HTML or XML", "{": "JSON", "version": "a Git LFS pointer"}


def _slip(lines: Lines, cause: str) -> tuple[int, str]:
    return lines.first, cause + f" ({lines.count} such lines)" * (lines.count > 1)


class WcnfReader:
    def __init__(self, name: str, keeps_lines: bool = False) -> None:
        self._name = name
        self._tokeniser = Tokeniser()
        self._tokeniser.keeps_lines = keeps_lines
        self._declared: tuple[int, int] | None = None  # variables, clauses
        self._header_line = 0
        self._top: Decimal | None = None
        self._trailer: list[tuple[int, bytes]] = []  # line numbers and lines
        # A bytearray grows in place, so the formula is never held twice.
        self._arrays = bytearray(), bytearray(8), bytearray(), bytearray()

    @property
    def size(self) -> int:
        return sum(map(len, self._arrays))

    def fail(self, cause: str, line: int | None = None) -> NoReturn:
        raise InputError(f"{self._name}:{line or self._tokeniser.line}: {cause}")

    def feed(self, text: bytes) -> None:
        """Read a chunk that ends in white space."""
        at = 0
        while True:
            halt, at = self._tokeniser.feed(text, at)
            if halt is Halt.END:
                break
            if halt is Halt.WEIGHT_SUM:
                self.fail("the soft weights must sum to less than 2^64 - 1; scale them down")
            if halt is Halt.VARIABLE_ZERO:
                self.fail(f"a 0 is doubled or stands for a variable; {_FROM_ONE} (an empty clause needs its own line)")
            match = (_WORD if halt is Halt.TOKEN else _LINE).match(text, at)
            assert match is not None
            whole = match.end() < len(text) and len(match[0]) <= WHOLE_LINE
            if halt is Halt.TOKEN:
                self._odd_word(match[0].decode(errors="replace"))
            elif halt is Halt.HEADER:
                self._header(match[0], whole)
            elif whole and len(self._trailer) < LONGEST_TRAILER and not _FORMULA_LINE.match(match[0]):
                self._trailer.append((self._tokeniser.line, match[0]))
            else:
                self._resume()
                continue
            at = match.end()
        for array, part in zip(self._arrays, self._tokeniser.drain(), strict=True):
            array.extend(part)

    def _resume(self) -> None:
        """A clause follows the `%`, so that was a comment, and the lines since then belong to the formula."""
        tokeniser, line, held = self._tokeniser, self._tokeniser.line, self._trailer
        tokeniser.after_percent, self._trailer = False, []
        for number, text in held:
            tokeniser.line = number
            self.feed(text + b"\n")
        tokeniser.line = line

    def _header(self, line: bytes, whole: bool) -> None:
        first = line.split()[0].decode(errors="replace")
        words = [word.decode(errors="replace") for word in re.split(rb"[#%]|\sc\s", line.lower() + b" ")[0].split()]
        if words[0] != "p":
            self._odd_word(first)
        if self._declared or self._tokeniser.clause_line:
            self.fail("a 'p' line must come once, before the clauses")
        if not whole:
            self.fail(f"the 'p' line is longer than {WHOLE_LINE} bytes")
        if words[1:2] not in (["cnf"], ["wcnf"]):
            self.fail(f"the format {quoted(' '.join(words[:2]))} is not 'p cnf' or 'p wcnf'")
        weighted = words[1] == "wcnf"
        numbers = [Decimal(word) if _NUMBER.fullmatch(word) else Decimal(-1) for word in words[2:]]
        if not 2 <= len(numbers) <= 2 + weighted or any(n < 0 or n != int(n) for n in numbers):
            self.fail(f"expected 'p {words[1]} VARIABLES CLAUSES{' TOP' * weighted}', in whole numbers")
        if numbers[0] > MOST_VARIABLES:
            self.fail("the header declares more than 2^28 variables")
        self._declared = int(numbers[0]), min(int(numbers[1]), HARD)
        self._header_line, self._tokeniser.weighted = self._tokeniser.line, weighted
        if len(numbers) == 3:
            self._top = numbers[2]
            self._tokeniser.set_top(f"{self._top.to_integral_value().copy_abs():f}")

    def _odd_word(self, word: str) -> None:
        """Take a whole weight in scientific notation; say what is wrong with anything else."""
        tokeniser, shown = self._tokeniser, quoted(word)
        if tokeniser.in_clause or not tokeniser.weighted:
            hint = ""
            if tokeniser.in_clause and tokeniser.weighted and word.lower() == "h":
                hint = "; the clause before it lacks its closing 0"
            elif tokeniser.in_clause and tokeniser.line_start:
                hint = f"; line {tokeniser.word_line} may lack its closing 0"
            if re.fullmatch(r"[+-]?[0-9]+", word):
                self.fail(f"the variable in {shown} is above the limit of 2^28{hint}")
            self.fail(f"expected a literal or 0, found {shown}{hint}")
        if not _NUMBER.fullmatch(word):
            kind = next((name for start, name in _OTHER_FORMATS.items() if word.startswith(start)), None)
            hint = f"; this looks like {kind}, not WCNF" if kind and not tokeniser.clause_line else ""
            self.fail(f"expected a weight or 'h', found {shown}{hint}")
        weight = Decimal(word)
        if weight < 0:
            hint = "" if self._declared else "; a CNF file needs its 'p cnf' header"
            self.fail(f"the weight {shown} is negative{hint if tokeniser.line_start else '; ' + _FROM_ONE}")
        if weight != weight.to_integral_value():
            self.fail(f"the weight {shown} is not an integer; scale all weights to whole numbers")
        hard = self._top is not None and weight >= self._top
        if weight >= WEIGHT_LIMIT and not hard:
            hint = "a hard clause starts with 'h'" if self._top is None else "it is below TOP, so its clause is soft"
            self.fail(f"the weight {shown} is not below 2^63; {hint}")
        self.feed(b"h " if hard else b"%d " % int(weight))

    def _slips(self, formula: Formula) -> Iterator[tuple[int, str]]:
        """What is legal but probably changes the formula that was meant: one line and cause for each kind."""
        tokeniser = self._tokeniser
        variables, clauses = self._declared or (formula.variables, None)
        if variables < formula.variables:
            yield self._header_line, f"the header declares {variables} variables, but the file uses {formula.variables}"
        if clauses not in (None, len(formula)):
            yield self._header_line, f"the header declares {clauses} clauses, but the file has {len(formula)}"
        if self._top == 0 and len(formula):
            yield self._header_line, "TOP is 0, so every clause is hard; without TOP, every clause is soft"
        if not self._declared and not len(formula):
            yield 1, "the file has no clauses"
        elif not self._declared and _CNF_NAME.search(self._name) and not formula.hard.any():
            cause = "there is no 'p cnf' header, so the first number of each clause is read as its weight"
            yield tokeniser.first_clause_line, cause
        if text := [line for line, held in self._trailer if held.split()[0] != b"0"]:
            yield text[0], "the '%' line before this text ends the file, so the text is ignored"
        if clauses == len(formula):  # a lost or stray 0 would have changed the count
            return
        if tokeniser.unclosed.count and not tokeniser.one_word_a_line:
            yield _slip(tokeniser.unclosed, "this line has no closing 0, so its clause goes on in the next line")
        unshared_lines = len(formula) - tokeniser.mid_line_clauses - tokeniser.shared.count
        if 0 < tokeniser.shared.count < unshared_lines:
            yield _slip(tokeniser.shared, f"this line is read as several clauses; {_FROM_ONE}")
        if tokeniser.zero_weight.count:
            yield _slip(tokeniser.zero_weight, "a second 0 is read as the weight of another clause")

    def finish(self) -> Instance:
        if self._tokeniser.in_clause:
            self.fail("the last clause has no closing 0; the file may be truncated", self._tokeniser.clause_line)
        formula = Formula.of(
            np.frombuffer(self._arrays[0], np.int32),
            np.frombuffer(self._arrays[1], np.int64),
            np.frombuffer(self._arrays[2], np.uint64),
        )
        warnings = tuple(f"{self._name}:{line}: {cause}" for line, cause in sorted(self._slips(formula)))
        instance = Instance.of(formula, self._declared[0] if self._declared else 0, warnings)
        return replace(
            instance, lines=np.frombuffer(self._arrays[3], np.int64) if self._tokeniser.keeps_lines else None
        )
