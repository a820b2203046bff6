"""The grammar of OPB and WBO: from tokens to statements. Everything here raises ValueError."""

import re
from collections.abc import Callable

from rbmsat._problem.rows import RELATIONS, Sides
from rbmsat._readers.opb_tokens import number_or_term, whole
from rbmsat._readers.reading import quoted

_ARROWS = ("==>", "<==", "<==>")
_SENSE = re.compile(r"(min|max)(?:imi[sz]e)?|soft")
_DIRECTIVES = {"preserved": "VeriPB's 'preserved:'", "models": "the competition's 'models:'"}


class Sum:
    """The terms on one side of a relation."""

    def __init__(self) -> None:
        self.terms: list[tuple[int, list[int]]] = []
        self.is_bare = True  # nothing but literals was written
        self._sign = 0  # of the term that comes next, if one was written
        self._last = ""  # the kind of the last token
        self._may_be_constant = True

    def _begin(self, factor: int) -> None:
        self._may_be_constant = bool(self._sign) or not self.terms
        self.terms.append((factor * (self._sign or 1), []))
        self._sign = 0

    def _close_term(self, before: str) -> None:
        if self._last in ("~", "*"):
            raise ValueError(f"expected a variable after '{self._last}', found {quoted(before)}")
        if self._last == "number" and not self._may_be_constant:
            raise ValueError(f"expected a variable after {quoted(str(self.terms[-1][0]))}; a constant needs its sign")

    def close(self, before: str) -> None:
        self._close_term(before)
        if self._sign:
            raise ValueError(f"expected a term after the sign, found {quoted(before)}")

    def extend(self, terms: list[tuple[int, list[int]]]) -> None:
        factor, product = terms[0]
        self._close_term(f"{factor:+}")
        self.terms += [(factor * (self._sign or 1), product), *terms[1:]]
        self._sign, self._last, self.is_bare = 0, "name", False

    def number(self, value: int) -> None:
        if self._last == "number":
            raise ValueError(f"expected a variable or a sign after a number, found {quoted(str(value))}")
        self._close_term(str(value))
        self._begin(value)
        self._last, self.is_bare = "number", False

    def variable(self, literal: int) -> None:
        if self._sign or not self.terms:
            self._begin(1)
        self.terms[-1][1].append(literal ^ (self._last == "~"))
        self._last = "name"

    def mark(self, text: str) -> None:
        if text in "+-":
            self._close_term(text)
            self._sign, self.is_bare = (self._sign or 1) * (1 if text == "+" else -1), False
        elif not ((text == "~" and self._last != "~") or (text == "*" and self._last in ("number", "name"))):
            raise ValueError(f"expected a term, a relation or ';', found {quoted(text)}")
        self._last = text

    def constant(self, what: str) -> int:
        if len(self.terms) != 1 or self.terms[0][1]:
            raise ValueError(f"{what} must be one integer")
        return self.terms[0][0]


class Statement:
    """An objective or a constraint, up to its `;`. `variable` gives the coded literal of a name."""

    def __init__(self, variable: Callable[[str], int]) -> None:
        self._variable = variable
        self.sense = ""  # min, max or soft; empty for a constraint
        self.weight: int | None = None
        self.left = self._side = Sum()
        self.relation: Sides | None = None
        self._arrow, self._conditions = "", list[int]()
        self.first_line = self.line = 0  # of its first and its latest token, or 0 while it has none

    def take(self, kind: str, word: str, line: int) -> None:
        """Any token but the closing `;`."""
        if self.relation and self._side.terms:
            if self.line < line:
                raise ValueError(f"expected ';', found {quoted(word.partition(' ')[0])}; line {self.line} may lack it")
            raise ValueError(f"the right side must be one integer, but {quoted(word)} follows")
        if kind == "terms":
            words = word.replace("*", " ").split()
            literal = self._variable
            pairs = zip(words[::2], words[1::2], strict=True)
            self._side.extend([(int(f), [literal(x[1:]) ^ 1 if x[0] == "~" else literal(x)]) for f, x in pairs])
        elif kind == "name":
            self._side.variable(self._variable(word))
        elif kind == "numeral" and self._side is self.left and self.sense != "soft":
            raise ValueError(number_or_term(word))
        elif kind in ("number", "numeral"):
            self._side.number(whole(word))
        elif kind == "label":
            self._label(word)
        elif kind == "relation":
            self._relation(word)
        elif word in "[]":
            self._bracket(word)
        else:
            self._side.mark(word)
        self.first_line, self.line = self.first_line or line, line

    def _label(self, word: str) -> None:
        """A constraint may have a name, which changes nothing."""
        name = word.rstrip(" \t:").lower()
        sense = _SENSE.fullmatch(name)
        if self.sense or self.left.terms or self.relation or (sense and self.line):
            raise ValueError(f"found {quoted(word)} inside a statement; line {self.line} may lack its ';'")
        if name in _DIRECTIVES:
            raise ValueError(f"{_DIRECTIVES[name]} is not supported; remove that statement")
        self.sense = (sense[1] or "soft") if sense else ""

    def _relation(self, word: str) -> None:
        if self.sense:
            raise ValueError(f"'{self.sense}:' takes no relation; it may lack its closing ';'")
        known = word in RELATIONS or (word in _ARROWS and not self._arrow)
        if not known or self.relation or self._side is not self.left:
            raise ValueError(f"{quoted(word)} is no relation here; use >=, <=, =, >, < or != once")
        self.left.close(word)
        if word in RELATIONS:
            self.relation, self._side = RELATIONS[word], Sum()
            return
        literals = self.left.terms[0][1] if self.left.terms and self.left.is_bare else []
        if not literals or (len(literals) > 1 and word != "==>"):
            raise ValueError(f"expected {'literals' if word == '==>' else 'one literal'} and no factor before '{word}'")
        self._arrow, self._conditions = word, literals
        self.left = self._side = Sum()

    def _bracket(self, word: str) -> None:
        is_open = self._side is not self.left and not self.relation
        if word == "]" and is_open:
            self._side.close(word)
            self.weight, self._side = self._side.constant("a weight"), self.left
            if self.weight < 0:
                raise ValueError(f"the weight {quoted(str(self.weight))} is negative")
        elif word == "]" or is_open or self.left.terms or self.relation or self._arrow or self.weight is not None:
            raise ValueError(f"found '{word}', but a weight comes once, before its constraint, as in [3]")
        elif self.sense:
            raise ValueError(f"'{self.sense}:' takes no weight; it may lack its closing ';'")
        else:
            self._side = Sum()

    def close(self) -> None:
        self._side.close(";")
        if self.line and not (self.sense or self.relation):
            raise ValueError("this statement has no relation; an objective starts with 'min:' or 'max:'")

    def constraints(self) -> list[tuple[Sides, list[int]]]:
        """The sides of the left sum, each with the literals under which it counts. One of them fails at most."""
        assert self.relation is not None
        sides = self.relation.shifted(self._side.constant("the right side"))
        forward = [(sides, self._conditions)] if self._arrow != "<==" else []
        backward = [(~sides, [self._conditions[0] ^ 1])] if self._arrow.startswith("<") else []
        return forward + backward
