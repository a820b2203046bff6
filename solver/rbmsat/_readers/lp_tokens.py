"""The words of CPLEX's LP format."""

import re
from collections.abc import Container, Iterable, Iterator
from typing import NamedTuple

from rbmsat._readers.reading import Reading, quoted

SECTIONS = {
    "min": r"min(?:imi[sz]e|imum)?",
    "max": r"max(?:imi[sz]e|imum)?",
    "constraints": r"subject\s++to|such\s++that|s\.t\.?|st\.?",
    "lazy": r"lazy\s++constraints(?:\s++-?\d++\s*+$)?",  # Gurobi adds a level
    "bounds": r"bounds?",
    "binary": r"binary|binaries|bin",
    "other": r"gen(?:eral)?\s++constraints?|gencons|user\s++cuts|pwlobj|scenario",
    "general": r"generals?|gen|integers?|int",
    "semi": r"semi-continuous|semis?",
    "sos": r"sos[12]?",
    "end": r"end",
}
_REST = r"(?:[^\s;+\-*^<>=:\[\]\\\u2212\u2264\u2265]++|;(?=\w)|\[[^\s\[\]]*+\])*+"
NAME = re.compile(r"[^\s\d.,;/+\-*^<>=:\[\]\\\u2212\u2264\u2265]" + _REST)
# A keyword before a relation is a variable.
_SECTION = re.compile(
    r"\s*+(?:{})(?=[\s:]|$)(?!\s*+[<>=])".format("|".join(f"(?P<{kind}>{words})" for kind, words in SECTIONS.items())),
    re.IGNORECASE,
)
_TOKEN = re.compile(
    r"\s*+(?:(?P<label>[^\s:<>=+\-][^\s:<>=+]{0,4096}+)\s*+:"
    r"|(?P<number>(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?)"
    r"|(?P<objectives>(?i:multi-objectives?)\b)"
    rf"|(?P<name>{NAME.pattern})|(?P<arrow><?->)|(?P<sign>[-+\u2212])"
    r"|(?P<relation>[<>=]=|=[<>]|[<>=\u2264\u2265])|(?P<mark>\S))"
)
_BOUND_AHEAD = re.compile(r"[-+]\s*+(?:\.?\d[-+\w.]*+|inf\w*+)\s*+[<>=]", re.IGNORECASE)
_NAME_AHEAD = re.compile(rf"\s++{NAME.pattern}|\s*+\*")


class Token(NamedTuple):
    kind: str  # a group of _TOKEN, a key of SECTIONS, or "" at the end of the file
    word: str
    line: int


class Lexer:
    def __init__(self, variables: Container[str], reading: Reading) -> None:
        """`variables` are those that the file has used so far."""
        self._variables, self._reading = variables, reading
        self._has_constraints = False  # their section has begun
        self._margin: int | None = None  # of the first section's keyword
        self.exponents: dict[str, Token] = {}  # for a name such as e1, the first word, such as 3e1, that may hide it

    def _starts_sum(self, kind: str, word: str, rest: str) -> bool:
        """Whether a keyword cannot start its section here, so that it is a variable, as in `end - start >= 3`."""
        if kind == "constraints":
            return self._has_constraints and len(word.split()) == 1
        return rest.startswith(("+", "-", "*")) and not (kind == "bounds" and _BOUND_AHEAD.match(rest))

    def _section(self, text: str, line: int) -> tuple[Token, int] | None:
        """The keyword that starts a line, and where it ends."""
        if (match := _SECTION.match(text)) is None:
            return None
        assert match.lastgroup is not None
        word, margin, rest = match[match.lastgroup], match.start(match.lastgroup), text[match.end() :].strip()
        if self._margin is None:
            self._margin = margin
        elif rest[:1] == ":" and len(word.split()) == 1 and (rest != ":" or margin > self._margin):
            return None  # a label
        elif self._starts_sum(match.lastgroup, word, rest):
            return None
        elif word in self._variables:
            if margin > self._margin:
                return None
            self._reading.fail(f"{quoted(word)} may be the variable or start a section; rename the variable", line)
        if match.lastgroup == "constraints":
            if self._has_constraints:
                self._reading.fail("the constraints begin a second time; rename any variable called 'st'", line)
            self._has_constraints = True
        return Token(match.lastgroup, word, line), text.index(":") + 1 if rest[:1] == ":" else match.end()

    def _note_exponent(self, token: Token, text: str, start: int) -> None:
        at = token.word.lower().find("e")
        if at > 0 and not _NAME_AHEAD.match(text, start + len(token.word)) and (name := NAME.match(text, start + at)):
            self.exponents.setdefault(name[0], token)

    def tokens(self, chunks: Iterable[str]) -> Iterator[Token]:
        """The last one repeats for ever."""
        token = Token("", "", 1)
        for line, text in self._reading.lines(chunks):
            text, at = text.partition("\\")[0].rstrip(), 0
            if section := self._section(text, line):
                token, at = section
                yield token
            for match in _TOKEN.finditer(text, at):
                self._reading.spend()
                kind = match.lastgroup
                assert kind is not None
                follows_relation, token = token.kind == "relation", Token(kind, match[kind], line)
                if kind == "number" and not follows_relation and not token.word.isdigit():
                    self._note_exponent(token, text, match.start(kind))
                yield token
        while True:
            yield Token("", "", token.line)
