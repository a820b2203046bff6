"""The grammar of OPB and WBO, as `tokens.py` runs it. Everything here raises ValueError."""

import enum
from typing import NamedTuple

from rbmsat._readers.opb_tokens import DIRECTIVES, label_name, number_or_term
from rbmsat._readers.reading import quoted
from rbmsat._readers.tokens import END_OF_FILE, NEW_LINE, NO_ROLE, Token

MANY = 2  # a state counts no further


class Role(enum.IntEnum):
    NONE = NO_ROLE
    FACTOR = enum.auto()  # it starts a term, which is a constant unless literals follow
    FIRST = enum.auto()  # a variable that starts a term
    FURTHER = enum.auto()  # any other variable
    NEGATION = enum.auto()
    WEIGHT = enum.auto()
    RIGHT_SIDE = enum.auto()
    RELATION = enum.auto()
    ARROW = enum.auto()  # the term before it is the condition
    SENSE = enum.auto()


class Sum(NamedTuple):
    """The terms so far, on one side of a relation or in the brackets of a weight."""

    terms: int = 0
    literals: int = 0
    is_bare: bool = True  # nothing but literals was written
    sign: int = 0  # of the term that comes next, if one was written
    last: str = ""  # the kind of the last token
    may_be_constant: bool = True

    def begun(self) -> "Sum":
        return self._replace(terms=min(self.terms + 1, MANY), sign=0, may_be_constant=bool(self.sign) or not self.terms)

    def close_term(self, token: Token, before: Token) -> None:
        if self.last in ("~", "*"):
            raise ValueError(f"expected a variable after '{self.last}', found {quoted(token.word)}")
        if self.last == "number" and not self.may_be_constant:
            raise ValueError(f"expected a variable after {quoted(before.word)}; a constant needs its sign")

    def close(self, token: Token, before: Token) -> None:
        self.close_term(token, before)
        if self.sign:
            raise ValueError(f"expected a term after the sign, found {quoted(token.word)}")

    def check_constant(self, what: str) -> None:
        if self.terms != 1 or self.literals:
            raise ValueError(f"{what} must be one integer")


class State(NamedTuple):
    """Within an objective or a constraint, which ends at its `;`."""

    file_sense: str = ""  # of the objective that has ended
    sense: str = ""  # min, max or soft; empty for a constraint
    side: str = "left"  # or weight, or right
    sum: Sum = Sum()
    has_begun: bool = False
    has_weight: bool = False
    has_arrow: bool = False
    is_new_line: bool = False
    role: int = Role.NONE
    sign: int = 1
    opens: bool = False


_NUMBER_ROLES = {"left": Role.FACTOR, "weight": Role.WEIGHT, "right": Role.RIGHT_SIDE}


def _number(state: State, token: Token, before: Token) -> State:
    terms = state.sum
    if token.kind == "numeral" and state.side == "left" and state.sense != "soft":
        raise ValueError(number_or_term(token.word))
    if terms.last == "number":
        raise ValueError(f"expected a variable or a sign after a number, found {quoted(token.word)}")
    terms.close_term(token, before)
    longer = terms.begun()._replace(last="number", is_bare=False)
    return state._replace(sum=longer, role=_NUMBER_ROLES[state.side], sign=terms.sign or 1)


def _variable(state: State) -> State:
    terms = state.sum
    begins = bool(terms.sign) or not terms.terms
    longer = (terms.begun() if begins else terms)._replace(last="name", literals=min(terms.literals + 1, MANY))
    return state._replace(sum=longer, role=Role.FIRST if begins else Role.FURTHER, sign=terms.sign or 1)


def _mark(state: State, token: Token, before: Token) -> State:
    terms = state.sum
    kind = token.kind
    if kind in ("+", "-"):
        terms.close_term(token, before)
        terms = terms._replace(sign=(terms.sign or 1) * (1 if kind == "+" else -1), is_bare=False)
    elif not ((kind == "~" and terms.last != "~") or (kind == "*" and terms.last in ("number", "name"))):
        raise ValueError(f"expected a term, a relation or ';', found {quoted(token.word)}")
    return state._replace(sum=terms._replace(last=kind), role=Role.NEGATION if kind == "~" else Role.NONE)


def _label(state: State, token: Token, before: Token) -> State:
    """A constraint may have a name, which changes nothing."""
    is_sense = token.kind in ("min", "max", "soft")
    has_left_terms = state.side == "right" or (state.side == "left" and state.sum.terms)
    if state.sense or has_left_terms or (is_sense and state.has_begun):
        raise ValueError(f"found {quoted(token.word)} inside a statement; line {before.line} may lack its ';'")
    if token.kind == "directive":
        raise ValueError(f"{DIRECTIVES[label_name(token.word)]} is not supported; remove that statement")
    if is_sense and state.file_sense:
        raise ValueError("this is a second objective, and a file may have only one")
    return state._replace(sense=token.kind, role=Role.SENSE) if is_sense else state


def _relation(state: State, token: Token, before: Token) -> State:
    if state.sense:
        raise ValueError(f"'{state.sense}:' takes no relation; it may lack its closing ';'")
    if token.kind == "no relation" or (token.kind != "relation" and state.has_arrow) or state.side != "left":
        raise ValueError(f"{quoted(token.word)} is no relation here; use >=, <=, =, >, < or != once")
    state.sum.close(token, before)
    if token.kind == "relation":
        return state._replace(side="right", sum=Sum(), role=Role.RELATION)
    takes_many = token.kind == "==>"
    if not state.sum.is_bare or not state.sum.literals or (state.sum.literals > 1 and not takes_many):
        raise ValueError(f"expected {'literals' if takes_many else 'one literal'} and no factor before '{token.word}'")
    return state._replace(has_arrow=True, sum=Sum(), role=Role.ARROW)


def _bracket(state: State, token: Token, before: Token) -> State:
    if token.kind == "]" and state.side == "weight":
        state.sum.close(token, before)
        state.sum.check_constant("a weight")
        return state._replace(side="left", sum=Sum(), has_weight=True)
    if token.kind == "]" or state.side != "left" or state.sum != Sum() or state.has_arrow or state.has_weight:
        raise ValueError(f"found '{token.word}', but a weight comes once, before its constraint, as in [3]")
    if state.sense:
        raise ValueError(f"'{state.sense}:' takes no weight; it may lack its closing ';'")
    return state._replace(side="weight")


def _closed(state: State, token: Token, before: Token) -> State:
    state.sum.close(token, before)
    if state.has_begun and not state.sense and state.side != "right":
        raise ValueError("this statement has no relation; an objective starts with 'min:' or 'max:'")
    if state.has_weight and state.file_sense != "soft":
        raise ValueError("a soft constraint needs 'soft: ;' or 'soft: TOP ;' before it, and no other objective")
    if state.side == "right":
        state.sum.check_constant("the right side")
    elif state.sense == "soft" and state.sum.terms:
        state.sum.check_constant("TOP")
    return State(state.file_sense or state.sense)


def _within(state: State, token: Token, before: Token) -> State:
    if state.side == "right" and state.sum.terms:
        if state.is_new_line:
            raise ValueError(f"expected ';', found {quoted(token.word)}; line {before.line} may lack it")
        raise ValueError(f"the right side must be one integer, but {quoted(token.word)} follows")
    match token.kind:
        case "name" | "letters":
            return _variable(state)
        case "number" | "numeral":
            return _number(state, token, before)
        case "label" | "min" | "max" | "soft" | "directive":
            return _label(state, token, before)
        case "relation" | "==>" | "<==" | "<==>" | "no relation":
            return _relation(state, token, before)
        case "[" | "]":
            return _bracket(state, token, before)
    return _mark(state, token, before)


def next_state(state: State, token: Token, before: Token) -> State:
    state = state._replace(role=Role.NONE, sign=1, opens=False)
    if token.kind == "error":
        raise ValueError(token.word)
    if token.kind == END_OF_FILE and state.has_begun:
        raise ValueError("the last statement has no closing ';'; the file may be truncated")
    if token.kind in (NEW_LINE, END_OF_FILE):
        return state._replace(is_new_line=True)
    if token.kind == ";":
        return _closed(state, token, before)
    return _within(state, token, before)._replace(opens=not state.has_begun, has_begun=True, is_new_line=False)
