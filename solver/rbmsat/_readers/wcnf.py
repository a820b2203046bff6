"""The WCNF and CNF reader. The native tokeniser takes well-formed clauses; the rest is decided here."""

import re
from collections.abc import Iterable, Iterator
from decimal import Decimal

import numpy as np

from rbmsat._native import Halt, Tokeniser
from rbmsat._problem.formula import HARD, Formula
from rbmsat._problem.names import Notation
from rbmsat._problem.problem import Problem
from rbmsat._readers.detection import extension_of
from rbmsat._readers.numbers import LARGEST_EXPONENT, decimal_of
from rbmsat._readers.reading import Reading, quoted

MOST_VARIABLES = 2**28
WEIGHT_LIMIT = 2**63
LONGEST_ODD = 4096  # bytes of a header, or of a word that the tokeniser hands back

_WORD = re.compile(rb"\S+")
_LINE = re.compile(rb"[^\r\n]*")
_LONE_ZERO = re.compile(rb"0\s*(?:[cC#%].*)?")
_FROM_ONE = "variables start at 1, and 0 ends a clause"
_OTHER_FORMATS = {"<": "HTML or XML", "{": "JSON", "version": "a Git LFS pointer", "PK\x03\x04": "a zip archive"}


def _number(word: str) -> Decimal | None:
    number = decimal_of(word)
    return None if number is None or abs(number.adjusted()) > LONGEST_ODD + LARGEST_EXPONENT else number


class _Reader:
    """Its methods raise ValueError for the line at hand."""

    def __init__(self, reading: Reading, keeps_lines: bool) -> None:
        self._reading = reading
        self._tokeniser = Tokeniser()
        self._tokeniser.keeps_lines = keeps_lines
        self._declared: tuple[int, int] | None = None  # variables, clauses
        self._header_line = 0
        self._top: Decimal | None = None
        self._trailer_line = 0  # of a lone 0 after a `%` line, as SATLIB's files end
        # A bytearray grows in place, so the formula is never held twice.
        self._arrays = bytearray(), bytearray(8), bytearray(), bytearray()

    def feed(self, text: bytes) -> None:
        """Read whole lines, or a word and a space."""
        halt, at = self._tokeniser.feed(text, 0)
        while halt is not Halt.END:
            self._reading.line = self._tokeniser.line
            self._reading.spend()
            halt, at = self._tokeniser.feed(text, self._settle(halt, text, at))
        self._tokeniser.drain(*self._arrays)
        self._reading.line = self._tokeniser.line
        self._reading.hold(sum(map(len, self._arrays)))

    def _settle(self, halt: Halt, text: bytes, at: int) -> int:
        """Deal with what has halted the tokeniser. Returns where it goes on."""
        if halt is Halt.WEIGHT_SUM:
            raise ValueError("the soft weights must sum to less than 2^64 - 1; scale them down")
        if halt is Halt.VARIABLE_ZERO:
            raise ValueError(
                f"a 0 is doubled or stands for a variable; {_FROM_ONE} (an empty clause needs its own line)"
            )
        match = (_WORD if halt is Halt.TOKEN else _LINE).match(text, at)
        assert match is not None
        odd = match[0][:LONGEST_ODD].decode(errors="replace")
        if halt is not Halt.TRAILER and len(match[0]) > LONGEST_ODD:
            raise ValueError(f"{quoted(odd)} is longer than {LONGEST_ODD} bytes, which no header and no number may be")
        if halt is Halt.TOKEN:
            self._odd_word(odd)
        elif halt is Halt.HEADER:
            self._header(odd)
        elif _LONE_ZERO.fullmatch(match[0]):
            self._trailer_line = self._tokeniser.line
        elif self._trailer_line:
            raise ValueError(f"the '%' and the 0 on line {self._trailer_line} may end the file, but more follows")
        else:  # the `%` line was a comment
            self._tokeniser.after_percent = False
            return at
        return match.end()

    def _header(self, line: str) -> None:
        words = re.split(r"[#%]|\sc\s", line.lower() + " ")[0].split()
        if words[0] != "p":
            self._odd_word(line.split()[0])
        if self._declared or self._tokeniser.clause_line:
            raise ValueError("a 'p' line must come once, before the clauses")
        if words[1:2] not in (["cnf"], ["wcnf"]):
            raise ValueError(f"the format {quoted(' '.join(words[:2]))} is not 'p cnf' or 'p wcnf'")
        weighted = words[1] == "wcnf"
        numbers = [n for n in map(_number, words[2:]) if n is not None and n >= 0 and n == int(n)]
        if not 2 <= len(numbers) <= 2 + weighted or len(numbers) < len(words) - 2:
            raise ValueError(f"expected 'p {words[1]} VARIABLES CLAUSES{' TOP' * weighted}', in whole numbers")
        if numbers[0] > MOST_VARIABLES:
            raise ValueError("the header declares more than 2^28 variables")
        self._declared = int(numbers[0]), min(int(numbers[1]), HARD)
        self._header_line, self._tokeniser.weighted = self._tokeniser.line, weighted
        if len(numbers) == 3:
            if numbers[2] == 0 and numbers[1]:
                raise ValueError("a TOP of 0 may make every clause hard, or none; remove it, or raise it")
            self._top = numbers[2]
            self._tokeniser.set_top(f"{self._top.to_integral_value().copy_abs():f}")

    def _odd_word(self, word: str) -> None:
        """Take a whole weight in scientific notation; say what is wrong with anything else."""
        tokeniser, shown = self._tokeniser, quoted(word)
        if tokeniser.in_clause or not tokeniser.weighted:
            may_be_open = tokeniser.in_clause and (tokeniser.line_start or word.lower() == "h")
            hint = f"; the clause of line {tokeniser.clause_line} may lack its closing 0" if may_be_open else ""
            if re.fullmatch(r"[+-]?[0-9]+", word):
                raise ValueError(f"the variable in {shown} is above the limit of 2^28{hint}")
            raise ValueError(f"expected a literal or 0, found {shown}{hint}")
        weight = _number(word)
        if weight is None:
            kind = next((name for start, name in _OTHER_FORMATS.items() if word.startswith(start)), None)
            hint = f"; this looks like {kind}, not WCNF" if kind and not tokeniser.clause_line else ""
            raise ValueError(f"expected a weight or 'h', found {shown}{hint}")
        if weight < 0:
            hint = "" if self._declared else "; a CNF file needs its 'p cnf' header"
            raise ValueError(f"the weight {shown} is negative{hint if tokeniser.line_start else '; ' + _FROM_ONE}")
        if weight != weight.to_integral_value():
            raise ValueError(f"the weight {shown} is not an integer; scale all weights to whole numbers")
        hard = self._top is not None and weight >= self._top
        if weight >= WEIGHT_LIMIT and not hard:
            hint = "a hard clause starts with 'h'" if self._top is None else "it is below TOP, so its clause is soft"
            raise ValueError(f"the weight {shown} is not below 2^63; {hint}")
        self.feed(b"h " if hard else b"%d " % int(weight))

    def _check_layout(self, clauses: int) -> None:
        """A lost or a stray 0 changes the number of clauses, so a header that has it right settles the layout."""
        tokeniser = self._tokeniser
        declared = self._declared[1] if self._declared else None
        if tokeniser.in_clause:
            self._reading.fail("the last clause has no closing 0; the file may be truncated", tokeniser.clause_line)
        if declared == clauses:
            return
        if tokeniser.unclosed_line:
            cause = "this line may lack its closing 0, or its clause may go on in the next; add the 0, or join them"
            self._reading.fail(cause, tokeniser.unclosed_line)
        if declared is None:
            return
        if declared > clauses:
            cause = f"the header declares {declared} clauses, but the file has {clauses}; it may be truncated"
            self._reading.fail(cause, self._header_line)
        if tokeniser.shared_line:
            cause = f"this line has several clauses, and the file more than its header declares; {_FROM_ONE}"
            self._reading.fail(cause, tokeniser.shared_line)

    def _warnings(self, formula: Formula) -> Iterator[str]:
        warning, line = self._reading.warning, self._header_line
        variables, clauses = self._declared or (formula.variables, len(formula))
        if variables < formula.variables:
            yield warning(f"the header declares {variables} variables, but the file uses {formula.variables}", line)
        if clauses < len(formula):
            yield warning(f"the header declares {clauses} clauses, but the file has {len(formula)}", line)
        if not self._declared and not len(formula):
            yield warning("the file has no clauses", 1)

    def finish(self) -> Problem:
        literals, starts, weights, lines = self._arrays
        self._check_layout(len(weights) // 8)
        formula = Formula.of(
            np.frombuffer(literals, np.int32), np.frombuffer(starts, np.int64), np.frombuffer(weights, np.uint64)
        )
        if extension_of(self._reading.name) == "cnf" and not self._declared and len(formula) and not formula.hard.any():
            cause = "there is no 'p cnf' header, so the first numbers may be literals or weights"
            self._reading.fail(f"{cause}; add the header, or name the file .wcnf", self._tokeniser.first_clause_line)
        problem = Problem(formula, self._declared[0] if self._declared else 0)
        kept_lines = np.frombuffer(lines, np.int64) if self._tokeniser.keeps_lines else None
        problem.notation = Notation(warnings=tuple(self._warnings(formula)), lines=kept_lines)
        return problem


def read_wcnf(text: Iterable[str], reading: Reading, keeps_lines: bool) -> Problem:
    reader = _Reader(reading, keeps_lines)
    for chunk in text:
        reader.feed(chunk.encode())
    return reader.finish()
