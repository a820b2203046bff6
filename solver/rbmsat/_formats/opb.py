"""The reader of OPB and WBO, the formats of the Pseudo-Boolean Competition."""

import re
from array import array
from collections.abc import Callable
from typing import NoReturn

from rbmsat._errors import InputError
from rbmsat._formats.opb_doubts import Evidence, Reading, both_readings
from rbmsat._formats.opb_problem import Header, OpbProblem
from rbmsat._formats.opb_statements import Statement
from rbmsat._formats.opb_tokens import Lexer, Token, pieces
from rbmsat._formats.source import too_large, until
from rbmsat._formula.problem import Instance

BYTES_PER_CHARACTER = 30  # what the text of a statement takes as terms, until the statement ends
HELD_TOKEN_BYTES, HELD_WORD_BYTES = 16, 200  # for each use of a token that is held back, and for each distinct one

_HEADER = re.compile(r"\*\s*#variable=\s*(\d{1,18})\s+#constraint=\s*(\d{1,18})", re.ASCII)
_SCIP_SCALING = re.compile(r"\*\s*Obj\. (?:(scale)\s*:\s*+(?!\+?1\.?0*\s)|(offset)\s*:\s*+(?![-+]?0\.?0*\s))\S")


class OpbReader:
    """From the first word that has two readings, tokens are held back until the whole file can decide."""

    def __init__(self, name: str, memory: int, cancelled: Callable[[], bool]) -> None:
        self._name, self._memory, self._cancelled = name, memory, cancelled
        self._lexer, self._evidence, self._problem = Lexer(), Evidence(), OpbProblem(cancelled)
        self._statement, self._statement_bytes = Statement(self._problem.variable), 0
        self._held, self._held_lines, self._held_bytes = list[Token](), array("q"), 0
        self._distinct: dict[Token, Token] = {}

    @property
    def size(self) -> int:
        return self._problem.size + self._statement_bytes + self._held_bytes

    def fail(self, cause: str, line: int | None = None) -> NoReturn:
        raise InputError(f"{self._name}:{line or self._lexer.line}: {cause}")

    def feed(self, text: bytes) -> None:
        """Read a chunk that ends in white space."""
        lexer, evidence = self._lexer, self._evidence
        try:
            for token in until(self._cancelled, lexer.tokens(text)):
                if token.kind == "comment":
                    self._comment(token.word)
                    continue
                token = evidence.note(token)
                if evidence.uses:
                    self._hold(token)
                else:
                    self._take(token, lexer.line)
        except ValueError as error:
            self.fail(str(error))

    def _comment(self, text: str) -> None:
        if self._problem.header is None and (header := _HEADER.match(text)):
            self._problem.header = Header(self._lexer.line, int(header[1]), int(header[2]))
        elif scaling := _SCIP_SCALING.match(text):
            cause = f"SCIP's 'Obj. {scaling[1] or scaling[2]}' is a comment, so the objective's values do not heed it"
            self._problem.slips.setdefault(cause, self._lexer.line)

    def _hold(self, token: Token) -> None:
        self._held_bytes += HELD_TOKEN_BYTES + (token not in self._distinct) * (HELD_WORD_BYTES + len(token.word))
        self._held.append(self._distinct.setdefault(token, token))
        self._held_lines.append(self._lexer.line)

    def _take(self, token: Token, line: int) -> None:
        if token.word != ";":
            self._statement.take(token, line)
            if token.kind == "label" and self._statement.sense and self._problem.sense:
                raise ValueError("this is a second objective, and a file may have only one")
            self._statement_bytes += BYTES_PER_CHARACTER * len(token.word)
            return
        statement, self._statement, self._statement_bytes = self._statement, Statement(self._problem.variable), 0
        statement.close()
        if statement.starts_like_comment(self._problem.number_of("c")):
            cause = "'c' is read as a variable of a product here; a comment starts with '*'"
            self._problem.slips.setdefault(cause, statement.first_line)
        self._problem.add(statement)

    def _take_as_read(self, token: Token, line: int, readings: dict[str, Reading]) -> None:
        reading = readings[token.word] if token.kind in ("hyphenated", "numeral") else Reading.ONE_WORD
        if reading is Reading.UNDECIDED:
            raise ValueError(both_readings(token.word))
        if reading is Reading.ONE_WORD:
            self._take(token, line)
            return
        for piece in pieces(token.word) or ():
            self._take_as_read(piece, line, readings)
            if piece.kind == "name" and not self._evidence.is_plainly_difference(token.word):
                self._statement.split[self._problem.variable(piece.word)] = token.word

    def _take_held(self) -> None:
        readings = self._evidence.readings(self._cancelled) if self._held else {}
        for token, line in until(self._cancelled, zip(self._held, self._held_lines, strict=True)):
            try:
                self._take_as_read(token, line, readings)
            except ValueError as error:
                self.fail(str(error), line)
            if token.word == ";" and self._problem.size > self._memory:
                self.fail(too_large(self._memory), line)
        self._held, self._distinct = [], {}

    def finish(self) -> Instance:
        self._take_held()
        if line := self._statement.line:
            self.fail(self._statement.unclosed(), line)
        return self._problem.instance(self._name)
