"""Cuts the text of an OPB or WBO file into tokens."""

import re
import string
import unicodedata
from collections.abc import Iterator

from rbmsat._readers.numbers import decimal_of
from rbmsat._readers.reading import quoted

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
_USUAL_TERM = r"[+-]\d{1,18}[ *]~?[A-Za-z]\w{0,30}+(?:[ ]|(?=;))"  # many make one token, for speed
# It stays a string, so that a run on WCNF does not pay for compiling it.
_TOKEN = rf"""(?xa)\s*+(?:(?P<terms>(?:{_USUAL_TERM}){{1,1000}}+)
    |(?P<plain_mark>[-+;])
    |(?P<double>\d[eE][-+]\d\d++(?=[ \t*]++~?(?:"|{_FIRST})))
    |(?P<numeral>\d++(?:[eE][-+\u2212]\d++(?!{_IN_NAME})|(?:[eE]\d|_\d){_NAME_REST})|0[xX][\da-fA-F]++(?=[ ]\w))
    |(?P<number>{_NUMBER})
    |(?:(?P<name>{_NAME})(?P<hyphen>(?=-(?!~)))?|(?P<in_quotes>"[^"]*+"))(?P<label>(?:-{_NAME_REST}){{0,32}}+[ \t]*:)?
    |(?P<at_label>@\S+)
    |(?P<relation>[<>=!≤≥≠]+)
    |(?P<mark>\S)|\Z)"""
_SPACE = " \t\n\r\f\v"
_SAME_KIND = {"plain_mark": "mark", "double": "number", "hyphen": "name", "in_quotes": "name", "at_label": "label"}
NUMBERED = re.compile(r"x[1-9][0-9]{0,8}")
_NUMBERED_DIFFERENCE = re.compile(r"x\d++-\d*+[ *]*+x\d")
_FACTOR_APART = re.compile(r"\d\s++~?\Z")
# A line that would pass for a product: a comment of DIMACS, unless `c` goes on as a term does, or a title.
_PROSE = re.compile(r"[cC](?!\S)(?!\s*+(?=[-+*:;<>=!≤≥≠]).*?[;<>=≤≥≠])|[^\W\d]++(?:\s++[^\W\d]++)++[.\s]*+$")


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


def tokens(line: str) -> Iterator[tuple[str, str]]:
    """Kinds and words. A `numeral`, such as `3e1`, may be a number or a term. Raises ValueError.

    The other kinds are terms, number, name, label, relation, mark and comment.
    """
    may_comment = True  # at the start of a line, and after a `;`
    for match in re.finditer(_TOKEN, line):
        if (kind := match.lastgroup) is None:
            return
        word = match[0].lstrip(_SPACE)
        start = match.end() - len(word)
        if may_comment and word in "*#%":
            yield "comment", line[start:]
            return
        if may_comment and kind == "name" and _PROSE.match(line, start):
            readings = f"{quoted(line[start:].rstrip())} may be a comment or a term"
            raise ValueError(f"{readings}; start a comment with '*', or put the term's factor before it")
        if word == '"':
            raise ValueError("a name lacks its closing '\"' on its line")
        if kind == "hyphen":
            _check_difference(line, start)
        elif kind in ("mark", "number", "numeral"):
            word = word.replace("\N{MINUS SIGN}", "-")
        yield _SAME_KIND.get(kind, kind), word
        may_comment = word == ";"
