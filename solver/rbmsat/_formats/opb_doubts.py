"""Settles the words of an OPB file that have two readings, by the whole file.

`day-1` is a name or a difference, and `3e1` is 30 or a term. The evidence is which names also stand alone,
and how the file writes its other terms. A word for which that does not suffice is refused.
"""

import enum
import re
from collections import Counter
from collections.abc import Callable

from rbmsat._formats.opb_tokens import Token, is_number, pieces, term_words
from rbmsat._formats.source import quoted, until

ARROWS = ("==>", "<==", "<==>")
_VARIABLES = ("name", "hyphenated", "terms")  # the kinds of token that end in one
_MINUS_NUMBER = r"-\d[\d._]*(?:[eE]\d+)?"
_X = re.compile(r"x\d+")
_SYMBOL = re.compile(r"[A-Za-z](?:_?\d+|\[.*\])?")  # as in algebra, where nobody joins names by a hyphen


class Reading(enum.Enum):
    ONE_WORD = enum.auto()
    PIECES = enum.auto()
    UNDECIDED = enum.auto()


def both_readings(word: str) -> str:
    apart = quoted(" ".join(piece.word for piece in pieces(word) or ()))
    if word[0].isdigit():
        return f"{quoted(word)} may be a number or the term {apart}; write the number in plain digits, or add a space"
    return f"{quoted(word)} may be one name or the difference {apart}; put the name in double quotes, or add spaces"


def _variables(word: str) -> list[str]:
    return [piece.word for piece in pieces(word) or () if piece.kind == "name"]


class Evidence:
    """What the tokens of a file say of its doubtful words."""

    def __init__(self) -> None:
        self.uses = Counter[str]()  # of each doubtful word
        self._alone: set[str] = set()  # names outside of doubtful words
        self._final: set[str] = set()  # doubtful words that somewhere have no variable after them
        self._crowded: set[str] = set()  # numerals that would be one of several constants of a sum
        self._constants: list[str] = []  # the final numerals of this statement
        self._loose = False  # some term is not a factor, a space and literals, as the competition and VeriPB demand
        self._tight = False  # somewhere a `+` touches the term before it, or a factor its variable
        self._spaced = False  # somewhere a sign has spaces on both sides
        self._signs_apart = False  # somewhere a space parts a term from the sign or the factor of the next
        self._has_difference = False
        self._last, self._lacks_factor, self._on_right = Token("mark", ";"), False, False
        self._after_tilde = False  # that has a space before it

    def note(self, token: Token) -> Token:
        """The token, or its reading where only one is legal."""
        kind, word, last = token.kind, token.word, self._last
        if last.kind in ("hyphenated", "numeral") and kind not in ("name", "hyphenated") and word not in "~*":
            self._final.add(last.word)
            self._constants += [last.word] * (last.kind == "numeral")
        if kind == "numeral" and (self._on_right or last.word == "[") and is_number(word):
            token = Token(kind := "number", word, token.glued)
        if kind == "terms":
            self._alone.update(term_words(word.replace("~", ""))[1::2])
            self._loose |= "*" in word
        elif kind == "name":
            self._alone.add(word)
        elif kind in ("hyphenated", "numeral"):
            self.uses[word] += 1
        elif kind == "relation" or word == ";":
            self._loose |= self._lacks_factor and word not in ARROWS
            self._crowded.update(self._constants if len(self._constants) > 1 else ())
            self._constants, self._lacks_factor, self._on_right = [], False, word not in (*ARROWS, ";")
        elif kind == "label":
            self._on_right = word.lower().startswith("soft") and word[4:].strip() == ":"
        if not (self._on_right or self._tight):  # a tight file is judged by nothing else
            self._note_style(token)
        if word != "~":
            self._last = token
        return token

    def _note_style(self, token: Token) -> None:
        kind, word, glued, last = token.kind, token.word, token.glued, self._last
        after_factor = last.kind in ("number", "numeral")
        if last.word in "+-" and not glued:
            self._spaced |= not last.glued
            self._loose = True
        if last.kind in _VARIABLES and not glued and (kind in ("number", "terms") or word in "+-"):
            self._signs_apart = True
        if kind in ("name", "hyphenated") and last.kind not in _VARIABLES:
            self._lacks_factor |= not after_factor
            self._tight |= glued and last.kind == "number" and not self._after_tilde
        elif glued and word[0] == "+":
            self._tight |= after_factor or last.kind in _VARIABLES
        self._after_tilde = word == "~" and not glued

    def readings(self, cancelled: Callable[[], bool]) -> dict[str, Reading]:
        """Of each doubtful word, once the file has ended."""
        kin = {name.rstrip("0123456789") for name in self._alone}
        words = [word for word in self.uses if not word[0].isdigit()]
        numerals = [word for word in self.uses if word[0].isdigit()]
        for word in until(cancelled, words):  # as in x1-1e3
            for numeral in (piece.word for piece in pieces(word) or () if piece.kind == "numeral"):
                numerals.append(numeral)
                if word in self._final or not word.endswith(numeral):
                    self._final.add(numeral)
        found = {word: self._of_hyphenated(word) for word in until(cancelled, words)}
        if differences := [word for word in words if found[word] is Reading.PIECES and not self._leaves_constant(word)]:
            self._has_difference = True  # so the other words get a second look
            self._alone.update(name for word in until(cancelled, differences) for name in _variables(word))
            found = {word: self._of_hyphenated(word) for word in until(cancelled, words)}
        elif Reading.ONE_WORD in found.values():  # this file has names with hyphens
            for word in until(cancelled, words):
                if found[word] is not Reading.ONE_WORD:
                    found[word] = Reading.ONE_WORD if self._alone.isdisjoint(_variables(word)) else Reading.UNDECIDED
        return found | {word: self._of_numeral(word, kin) for word in until(cancelled, numerals)}

    @property
    def _subtracts(self) -> bool:
        """Whether the file is known to write arithmetic without spaces."""
        return self._tight or self._has_difference

    def _leaves_constant(self, word: str) -> bool:
        return bool(
            re.search(f"{_MINUS_NUMBER}-", word) or (word in self._final and re.search(f"{_MINUS_NUMBER}$", word))
        )

    def is_plainly_difference(self, word: str) -> bool:
        """Whether it stays one in a sum that has one of its variables a second time."""
        if word[0].isdigit() or self._leaves_constant(word):
            return False
        return self._tight or all(map(_X.fullmatch, _variables(word)))

    def _of_hyphenated(self, word: str) -> Reading:
        if not (variables := _variables(word)):
            return Reading.ONE_WORD
        alone, constant = [name in self._alone for name in variables], self._leaves_constant(word)
        numbered = all(map(_X.fullmatch, variables))
        if not constant and re.search(f"{_MINUS_NUMBER}$", word):  # its end may be the factor of the next variable
            if numbered or all(alone) or self._subtracts or all(map(_SYMBOL.fullmatch, variables)):
                return Reading.UNDECIDED if self._signs_apart and not numbered else Reading.PIECES
            return Reading.UNDECIDED
        if not (self._loose or self._subtracts):
            if numbered and not constant:
                return Reading.UNDECIDED if self._signs_apart and not any(alone) else Reading.PIECES
            if all(alone) or not (constant or self._signs_apart):
                return Reading.UNDECIDED
            return Reading.ONE_WORD
        if all(alone):
            return Reading.PIECES
        if all(known or _SYMBOL.fullmatch(name) for name, known in zip(variables, alone, strict=True)) and (
            not constant or self._subtracts or (numbered and len(self.uses) == 1)
        ):
            return Reading.PIECES
        if self._subtracts:
            return Reading.PIECES if any(alone) or re.search(r"-\d+[^-\d]", word) else Reading.UNDECIDED
        recurs = self.uses[word] > 1 or (constant and len(self.uses) > 1)
        return Reading.ONE_WORD if self._spaced and recurs and not any(alone) else Reading.UNDECIDED

    def _of_numeral(self, word: str, kin: set[str]) -> Reading:
        """`kin` are the file's names without their last digits."""
        variable, final = "".join(_variables(word)), word in self._final
        if not is_number(word):  # as in 1e3x1 and 0x1F
            is_term = variable in self._alone or (final and not re.search(r"\dx\d+$", word))
            return Reading.PIECES if is_term else Reading.UNDECIDED
        if variable in self._alone:
            return Reading.PIECES if final and not re.search("[-+]", word) else Reading.UNDECIDED
        suspect = self._tight or word in self._crowded or variable.rstrip("0123456789") in kin or not self._alone
        return Reading.UNDECIDED if final and suspect else Reading.ONE_WORD
