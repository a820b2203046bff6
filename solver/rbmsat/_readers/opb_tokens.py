"""Cuts the text of an OPB or WBO file into tokens."""

import functools
import re
import string
import unicodedata
from collections.abc import Callable, Iterator
from itertools import chain

import numpy as np

from rbmsat._errors import InputError
from rbmsat._problem.formula import Array, offsets, spans
from rbmsat._problem.rows import RELATIONS
from rbmsat._readers.numbers import decimal_of
from rbmsat._readers.reading import LONGEST_NAME, Reading, quoted
from rbmsat._readers.tokens import Lexeme, Lexicon
from rbmsat._readers.words import LINE_FEED, Words

MOST_DIGITS = 4000  # of a number: Python converts no more than 4,300
DEEPEST_INDEX = 8  # brackets within brackets


def _characters(allowed: str) -> str:
    """These, and all beyond ASCII but the relations and the minus sign. `check_letters` narrows that for each name.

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
_NUMBER = r"(?:\d+\.\d*|\.\d+)(?:[eE][-+\u2212]?\d+(?!\w))?|\d+"
_TOKEN = rf"""(?xa)\s*+(?:(?P<plain_mark>[-+;])
    |(?P<double>\d[eE][-+]\d\d++(?=[ \t*]++~?(?:"|{_FIRST})))
    |(?P<numeral>\d++(?:[eE][-+\u2212]\d++(?!{_IN_NAME})|(?:[eE]\d|_\d){_NAME_REST})|0[xX][\da-fA-F]++(?=[ ]\w))
    |(?P<number>{_NUMBER})
    |(?:(?P<name>{_NAME})(?P<hyphen>(?=-(?!~)))?|(?P<in_quotes>"[^"]*+"))(?P<label>(?:-{_NAME_REST}){{0,32}}+[ \t]*:)?
    |(?P<at_label>@\S+)
    |(?P<relation>[<>=!≤≥≠]+)
    |(?P<mark>\S)|\Z)"""
_SPACE = " \t\n\r\f\v"
DIRECTIVES = {"preserved": "VeriPB's 'preserved:'", "models": "the competition's 'models:'"}
_LABELS = {
    **{sense + ending: sense for sense in ("min", "max") for ending in ("", "imize", "imise")},
    **dict.fromkeys(DIRECTIVES, "directive"),
    "soft": "soft",
}
_SYMBOLS = {**dict.fromkeys(RELATIONS, "relation"), **{mark: mark for mark in (*"+-;~*[]", "==>", "<==", "<==>")}}
_SAME_KIND = {"double": "number", "hyphen": "name", "in_quotes": "name", "at_label": "label", "relation": "no relation"}
# A `numeral`, such as `3e1`, may be a number or a term. The text of an `error` is its cause.
KINDS = dict.fromkeys(
    [*_LABELS.values(), *_SYMBOLS.values(), *_SAME_KIND.values(), "letters", "numeral", "mark", "error", "in context"]
)
_IN_CONTEXT = [("in context", "")]
_LETTERS = re.compile(r"[^\W\d]+")  # a name that could start a line of prose
_DOUBTFUL = re.compile(r'["\s]|0[xX]|[^<>=+]-')
NUMBERED = re.compile(r"x[1-9][0-9]{0,8}")
_NUMBERED_DIFFERENCE = re.compile(r"x\d++-\d*+[ *]*+x\d")
_FACTOR_APART = re.compile(r"\d\s++~?\Z")
# A line that would pass for a product: a comment of DIMACS, unless `c` goes on as a term does, or a title.
_PROSE = re.compile(r"[cC](?!\S)(?!\s*+(?=[-+*:;<>=!≤≥≠]).*?[;<>=≤≥≠])|[^\W\d]++(?:\s++[^\W\d]++)++[.\s]*+$")


@functools.cache
def _token_pattern() -> re.Pattern[str]:
    """A run on WCNF does not pay for compiling it."""
    return re.compile(_TOKEN)


def number_or_term(numeral: str) -> str:
    """What is wrong with a word such as `3e1`, where it has two readings."""
    factor = re.split(r"\D", numeral, maxsplit=1)[0]
    term = quoted(f"{factor} {numeral[len(factor) :]}")
    return f"{quoted(numeral)} may be a number or the term {term}; write the number in plain digits, or add a space"


def whole(word: str) -> int:
    """Raises ValueError."""
    if len(word) < MOST_DIGITS and word.isdigit():
        return int(word)
    number = decimal_of(word.replace("_", "") if word.replace("_", "").isdigit() else word)
    if number is None and not re.fullmatch(r"[\d.]+[eE][-+]?\d+", word):  # or else its exponent is vast
        raise ValueError(number_or_term(word))
    if number is None or len(word) > MOST_DIGITS or number.adjusted() >= MOST_DIGITS:
        raise ValueError(f"a number has more than {MOST_DIGITS} digits")
    if number != int(number):
        raise ValueError(f"the number {quoted(word)} is not an integer; scale all factors to whole numbers")
    return int(number)


def check_letters(name: str) -> None:
    """Outside of quotes, a name takes only letters, marks and digits from beyond ASCII. Raises ValueError."""
    if name.isascii() or name[0] == '"':
        return
    for at, character in enumerate(name):
        if not character.isascii() and unicodedata.category(character)[0] not in ("LMN" if at else "L"):
            raise ValueError(f"found {quoted(character)}, which cannot {'stand in' if at else 'start'} a name")


def _check_difference(line: str, start: int) -> None:
    """A minus touches the name that starts here. VeriPB takes it for a part of the name, and people subtract.

    Only the competition's own names leave no doubt, unless the term is also written in its style, as `+1 x1-x2` is.
    """
    if _NUMBERED_DIFFERENCE.match(line, start) and not _FACTOR_APART.search(line[max(start - 80, 0) : start]):
        return
    word = re.split(r"[\s+;<>=!]", line[start : start + 80], maxsplit=1)[0]
    readings = f"{quoted(word)} may be one name or the difference {quoted(word.replace('-', ' - ').strip())}"
    raise ValueError(f"{readings}; put the name in double quotes, or add spaces")


def label_name(label: str) -> str:
    return label.rstrip(" \t:").lower()


def _label_kind(label: str) -> str:
    return _LABELS.get(label_name(label), "label")


def _lexemes(text: str, may_comment: bool) -> Iterator[Lexeme]:
    """A comment may start a line, and follow a `;`. Raises ValueError."""
    for match in _token_pattern().finditer(text):
        if (kind := match.lastgroup) is None:
            return
        word = match[0].lstrip(_SPACE)
        if may_comment:
            start = match.end() - len(word)
            if word in "*#%":
                yield "comment", text[start:]
                return
            if kind == "name" and _PROSE.match(text, start):
                readings = f"{quoted(text[start:].rstrip())} may be a comment or a term"
                raise ValueError(f"{readings}; start a comment with '*', or put the term's factor before it")
        if kind == "label":
            kind = _label_kind(word)
        elif kind != "name":
            if word == '"':
                raise ValueError("a name lacks its closing '\"' on its line")
            if kind == "hyphen":
                _check_difference(text, match.end() - len(word))
            elif kind in ("mark", "number", "numeral"):
                word = word.replace("\N{MINUS SIGN}", "-")
            kind = _SYMBOLS.get(word) or _SAME_KIND.get(kind, kind)
        yield kind, word
        may_comment = word == ";"


def _alone(word: str) -> list[Lexeme]:
    """The tokens of a word, or one that says that they depend on what stands around it."""
    if len(word) > 2 * LONGEST_NAME or word[0] == '"' or word.isspace():
        return _IN_CONTEXT
    first = _token_pattern().match(word)
    if first and first.end() == len(word):  # nearly all distinct words are one name or one label
        if first.lastgroup == "label":
            return [(_label_kind(word), word)]
        if first.lastgroup == "name":
            return [("letters" if _LETTERS.fullmatch(word) else "name", word)]
    try:
        lexemes = list(_lexemes(word, may_comment=False))
    except ValueError:
        return _IN_CONTEXT
    is_doubtful = _DOUBTFUL.search(word) or any(kind in ("mark", "numeral") for kind, _ in lexemes)
    return _IN_CONTEXT if is_doubtful else lexemes


class Lexer:
    """It cuts each distinct word by itself. From a word that needs its context on, it cuts the line as a whole."""

    def __init__(self, reading: Reading, on_comment: Callable[[str, int], None]) -> None:
        self.lexicon = Lexicon(KINDS, _alone, Words(reading, _SPACE, marks="*;"), reading)
        self._reading = reading
        self._on_comment = on_comment

    def _doubts(self, kinds: Array) -> Array:
        """Whether each token may be another in its context: as a comment, a line of prose, or the end of a label."""
        codes = self.lexicon.codes
        before = np.append(np.uint8(LINE_FEED), kinds[:-1])
        is_first = (before == LINE_FEED) | (before == codes[";"])
        is_star = kinds == codes["*"]
        doubts: Array = (kinds == codes["in context"]) | (is_first & (is_star | (kinds == codes["letters"])))
        doubts |= (before == codes["label"]) & (is_star | (kinds == codes[";"]))
        return doubts

    def _in_context(self, text: str, line: int) -> list[int]:
        """The tokens of a line from the start of a statement on."""
        tokens = []
        try:
            for lexeme in self._reading.until_stopped(_lexemes(text, may_comment=True)):
                if lexeme[0] == "comment":
                    self._on_comment(lexeme[1], line)
                else:
                    tokens.append(self.lexicon.single(lexeme))
        except InputError:
            raise
        except ValueError as error:
            tokens.append(self.lexicon.single(("error", str(error))))
        return tokens

    def tokens(self, block: str, first_line: int) -> Array:
        tokens = self.lexicon.tokens(block)
        kinds = self.lexicon.kinds.items.take(tokens)
        doubts = np.flatnonzero(self._doubts(kinds))
        if not len(doubts):
            return tokens
        line_ends = np.flatnonzero(kinds == LINE_FEED)
        lines, firsts = np.unique(np.searchsorted(line_ends, doubts), return_index=True)
        line_starts = np.append(0, line_ends + 1)[lines]
        statement_starts = np.append(0, np.flatnonzero(kinds == self.lexicon.codes[";"]) + 1)
        latest = np.searchsorted(statement_starts, doubts[firsts], "right")
        passed = latest - np.searchsorted(statement_starts, line_starts, "right")  # semicolons of the line
        starts = np.maximum(statement_starts[latest - 1], line_starts)

        texts = block.split("\n")
        again = [
            self._in_context(texts[line].split(";", count)[-1], first_line + line) if texts[line].strip() else []
            for line, count in zip(lines.tolist(), passed.tolist(), strict=True)
        ]
        lengths = line_ends[lines] - starts
        places = np.repeat(starts - offsets(lengths)[:-1], list(map(len, again)))
        return np.insert(np.delete(tokens, spans(starts, lengths)), places, list(chain.from_iterable(again)))
