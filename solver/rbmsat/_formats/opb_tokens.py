"""Cuts the text of an OPB or WBO file into tokens."""

import functools
import re
import string
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

from rbmsat._formats.source import quoted

MOST_DIGITS = 4000  # of a number: Python converts no more than 4,300
LONGEST_NAME = 4096  # characters
DEEPEST_INDEX = 8  # brackets within brackets


def _characters(allowed: str) -> str:
    """These, and all beyond ASCII but the relations and the minus sign. `check_name` narrows that, once for each name.

    The class names what it leaves out, as one with wide ranges takes milliseconds to compile.
    """
    return f"[^{re.escape(''.join(c for c in map(chr, range(128)) if c not in allowed))}≤≥≠\N{MINUS SIGN}]"


_FIRST = _characters(string.ascii_letters + "_")
_IN_NAME = _characters(string.ascii_letters + string.digits + "_.^$#'")


def _index(depth: int) -> str:
    """Round brackets take a minus only before a number of a list, because `x(1-y)` may be arithmetic."""
    if not depth:
        return "(?!)"
    inner = _index(depth - 1)
    return rf"[\[{{(](?:{_IN_NAME}|,|(?<=[(,])-|[-+=<>:/](?![^\s()\[\]{{}}]{{0,64}}[()])|{inner})*+[\]}})]"


_NAME_REST = rf"(?:{_IN_NAME}++|{_index(DEEPEST_INDEX)})*+"
_NAME = _FIRST + _NAME_REST
# Before a negation, a space and a term, or a number like 1e+3, it is a minus.
_HYPHEN = r"-(?!~|\s++[^-+<>=!;]|\s*+\Z|[\d.]++[eE][-+]\d)"
_NUMBER = r"(?:\d+\.\d*|\.\d+)(?:[eE][-+\u2212]?\d+(?!\w))?|\d+"
_USUAL_TERM = r"[+-]\d{1,18}[ *]~?[A-Za-z]\w{0,30}+(?:[ ]|(?=;))"  # many make one token, for speed
_TOKEN = rf"""\s*+(?:(?P<terms>(?:{_USUAL_TERM}){{1,1000}}+)
    |(?P<plain_mark>[-+;])
    |(?P<numeral>\d++(?:[eE][-+\u2212]\d++(?!{_IN_NAME})|(?:[eE]\d|_\d){_NAME_REST})|0[xX][\da-fA-F]++(?=[ ]\w))
    |(?P<number>{_NUMBER})
    |(?:(?P<name>{_NAME})(?P<hyphenated>(?:{_HYPHEN}{_NAME_REST})++)?|(?P<in_quotes>"[^"\r\n]*+"))(?P<label>[ \t]*:)?
    |(?P<at_label>@\S+)
    |(?P<relation>[<>=!≤≥≠]+)
    |(?P<mark>\S)|\Z)"""
_SPACE = " \t\n\r\f\v"
_PIECE = rf"(?P<numeral>(?<=-)\d++(?:[eE]\d|_\d){_NAME_REST})|(?P<number>{_NUMBER})|(?P<name>{_NAME})|(?P<mark>[-+])|."
_SAME_KIND = {"plain_mark": "mark", "in_quotes": "name", "at_label": "label"}
_WHOLE = re.compile(r"\d+(?:_\d+)+|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)
NUMBERED = re.compile(r"x[1-9][0-9]{0,8}")


@dataclass(slots=True, unsafe_hash=True)  # twice as fast to make as a frozen one
class Token:
    """The kinds `hyphenated`, as in `a-b`, and `numeral`, as in `3e1`, may be one word or several."""

    kind: str  # terms, number, name, label, relation, mark, comment, hyphenated or numeral
    word: str
    glued: bool = False  # to the token before it


@functools.cache
def _compiled(pattern: str) -> re.Pattern[str]:
    """On first use, so that a run on WCNF does not pay for it."""
    return re.compile(pattern, re.VERBOSE | re.ASCII)


def pieces(word: str) -> list[Token] | None:
    """A doubtful word as numbers, names and signs, if it can be read so. After a minus there may be a numeral."""
    found = [Token(match.lastgroup or "", match[0], True) for match in _compiled(_PIECE).finditer(word)]
    return found if all(piece.kind for piece in found) else None


def term_words(terms: str) -> list[str]:
    """Of a `terms` token: factors and literals in turn."""
    return terms.replace("*", " ").split()


def is_number(word: str) -> bool:
    return bool(_WHOLE.fullmatch(word))


def whole(word: str) -> int:
    """Raises ValueError."""
    if len(word) < MOST_DIGITS and word.isdigit():
        return int(word)
    exponent = word.lower().partition("e")[2].lstrip("+-0")
    if len(word) > MOST_DIGITS or len(exponent) > 4 or (number := Decimal(word)).adjusted() >= MOST_DIGITS:
        raise ValueError(f"a number has more than {MOST_DIGITS} digits")
    if number != int(number):
        raise ValueError(f"the number {quoted(word)} is not an integer; scale all factors to whole numbers")
    return int(number)


def check_name(name: str) -> None:
    """The answer repeats a name as it is, so all of it must be visible text. Raises ValueError."""
    if len(name) > LONGEST_NAME:
        raise ValueError(f"the name {quoted(name)} has more than {LONGEST_NAME} characters")
    if name.isascii() and name.isprintable():
        return
    for at, character in enumerate(name):
        category = unicodedata.category(character)
        if category == "Cs":
            raise ValueError(f"the name {quoted(name)} is not in UTF-8; save the file in that encoding")
        may_stand = name[0] == '"' or character.isascii() or category[0] in ("LMN" if at else "L")
        if not (may_stand and character.isprintable()):
            raise ValueError(f"found {quoted(character)}, which cannot {'stand in' if at else 'start'} a name")


class Lexer:
    def __init__(self) -> None:
        self.line = 1
        self._in_comment = self._after_cr = False
        self._may_comment = True  # at the start of a line, and after a `;`
        self._open_quote = ""  # the start of a quoted name at which a long line was cut

    def tokens(self, chunk: bytes) -> Iterator[Token]:
        """Of a chunk that ends in white space."""
        for piece in (chunk.removeprefix(b"\n") if self._after_cr else chunk).splitlines(keepends=True):
            ends_line = piece.endswith((b"\n", b"\r"))
            if not self._in_comment:
                yield from self._scan(piece.decode(errors="surrogateescape"), ends_line)
            if ends_line:
                self.line, self._in_comment, self._may_comment = self.line + 1, False, True
        self._after_cr = chunk.endswith(b"\r")

    def _scan(self, text: str, ends_line: bool) -> Iterator[Token]:
        text, self._open_quote, end = self._open_quote + text, "", -1
        for match in _compiled(_TOKEN).finditer(text):
            if (kind := match.lastgroup) is None:
                return
            word = match[0].lstrip(_SPACE)
            start = match.end() - len(word)
            if self._may_comment and word in "*#%":
                self._in_comment = True
                yield Token("comment", text[start:])
                return
            if word == '"':
                if ends_line or len(text) - start > LONGEST_NAME:
                    raise ValueError(f"a name lacks its closing '\"' within {LONGEST_NAME} characters of its line")
                self._open_quote = text[start:]
                return
            if kind == "hyphenated" and len(word) > LONGEST_NAME:  # no name is that long
                yield from pieces(word) or [Token("name", word)]
            elif kind in ("mark", "number", "numeral"):
                yield Token(kind, word.replace("\N{MINUS SIGN}", "-"), start == end)
            else:
                yield Token(_SAME_KIND.get(kind, kind), word, start == end)
            self._may_comment, end = word == ";", -1 if kind == "terms" else match.end()
