"""The grammar of CPLEX's LP format, as `tokens.py` runs it. Everything here raises ValueError.

A state's `place` is the function that takes the next token. It hands a token that is not its own to another.
"""

import enum
from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn

from rbmsat._readers.lp_tokens import NAME_KINDS, SECTIONS
from rbmsat._readers.reading import quoted
from rbmsat._readers.sections import unsupported
from rbmsat._readers.tokens import END_OF_FILE, NEW_LINE, NO_ROLE, Earlier, Token

_SIGNS = {"+": 1, "-": -1}
_DIRECTIONS = {">=": 1, "<=": -1, "=": 0}  # to every solver, `<` means `<=`
_LIMITS = ("number", "infinity")
_OTHER_DIALECT = (
    "; LP as CPLEX defines it has no ';'. This may be lp_solve's format, which is not supported, "
    "or OPB, which needs --format opb"
)
_HINTS = {";": _OTHER_DIALECT, "/": _OTHER_DIALECT, ",": "; write decimals with a point, and no commas"}
_RIGHT_SIDE = "a number on the right side, and variables on the left"
_NO_RANGE = "variables belong on the left side, or between two '<=' or two '>='"


class Role(enum.IntEnum):
    """The sign of a relation is its direction, and that of the sense is 1 to minimise."""

    NONE = NO_ROLE
    SENSE = enum.auto()
    LABEL = enum.auto()
    NUMBER = enum.auto()  # a factor, a constant or a side
    VARIABLE = enum.auto()  # without a factor
    SCALED = enum.auto()  # a variable whose factor is the number before it
    RELATION = enum.auto()
    RANGE = enum.auto()  # the second relation of `1 <= x + y <= 3`
    ARROW = enum.auto()
    BOUNDED = enum.auto()  # a variable in the section of bounds
    BOUND = enum.auto()  # a number there
    BOUND_RELATION = enum.auto()
    FREE = enum.auto()
    BINARY = enum.auto()
    GENERAL = enum.auto()


class State(NamedTuple):
    place: Callable[["State", Token, Token], "State"]
    section: str = ""
    signs: int = 1  # the product of those since the last number or variable
    direction: int | None = None  # of the comparison's first relation
    has_variable: bool = False  # in this comparison
    has_arrow: bool = False
    is_new_line: bool = False
    role: int = Role.NONE
    sign: int = 1
    opens: bool = False

    def at(self, place: Callable[["State", Token, Token], "State"], role: int = Role.NONE, **changes: Any) -> "State":
        """After a token of this role, which takes the signs before it."""
        return self._replace(**{"place": place, "role": role, "sign": self.signs, "signs": 1, **changes})

    def signed(self, token: Token, place: Callable[["State", Token, Token], "State"]) -> "State":
        return self._replace(place=place, signs=self.signs * _SIGNS[token.kind])

    def line_goes_on(self, token: Token) -> bool:
        return not self.is_new_line and token.kind not in ("label", END_OF_FILE)


def _expected(what: str, token: Token) -> NoReturn:
    if token.kind == END_OF_FILE:
        raise ValueError(f"expected {what}, but the file ends; it may be truncated")
    if token.kind == "objectives":
        raise ValueError(unsupported("a list of objectives"))
    if token.word in ("[", "^", "*"):
        raise ValueError(unsupported("a quadratic term"))
    word = token.word + ":" * (token.kind == "label")
    raise ValueError(f"expected {what}, found {quoted(word)}{_HINTS.get(token.word, '')}")


def _is_heading(token: Token) -> bool:
    return token.kind in SECTIONS or token.kind == END_OF_FILE


def _check_variable(token: Token) -> None:
    if token.kind not in NAME_KINDS:
        _expected("a variable", token)


def _direction(token: Token) -> int:
    if token.kind not in _DIRECTIONS:
        _expected("+, - or a relation", token)
    return _DIRECTIONS[token.kind]


def _limit(state: State, token: Token, role: int, following: Callable[[State, Token, Token], State]) -> State:
    if token.kind in _SIGNS:
        return state.signed(token, state.place)
    if token.kind not in _LIMITS:
        _expected("a number", token)
    return state.at(following, role)


# Sums


def _term(state: State, token: Token, _: Token) -> State:
    if token.kind in _SIGNS:
        return state.signed(token, _term)
    if token.kind == "number":
        return state.at(_after_number, Role.NUMBER)
    _check_variable(token)
    return state.at(_after_term, Role.VARIABLE, has_variable=True)


def _after_number(state: State, token: Token, before: Token) -> State:
    if token.kind == "*":
        return state.at(_after_factor)
    return (_after_factor if token.kind in NAME_KINDS else _after_term)(state, token, before)


def _after_factor(state: State, token: Token, _: Token) -> State:
    _check_variable(token)
    return state.at(_after_term, Role.SCALED, has_variable=True)


def _after_term(state: State, token: Token, before: Token) -> State:
    if token.kind in _SIGNS:
        return _term(state, token, before)
    if state.section == "objective":
        if not _is_heading(token):
            _expected("+, - or 'Subject To'", token)
        return _entry(state, token, before)
    if state.direction is None:
        return state.at(_right_side, Role.RELATION, sign=_direction(token), direction=_direction(token))
    if token.kind not in _DIRECTIONS or not state.direction:
        raise Earlier(_NO_RANGE)
    if _direction(token) != state.direction:
        raise ValueError(_NO_RANGE)
    return state.at(_end_of_range, Role.RANGE, sign=state.direction)


def _objective(state: State, token: Token, before: Token) -> State:
    return state.at(_objective_terms) if token.kind == "label" else _objective_terms(state, token, before)


def _objective_terms(state: State, token: Token, before: Token) -> State:
    return (_entry if _is_heading(token) else _term)(state, token, before)


# Constraints


def _comparison(state: State, token: Token, before: Token) -> State:
    return (_after_term if token.kind in _DIRECTIONS else _first_term)(state, token, before)


def _first_term(state: State, token: Token, before: Token) -> State:
    if token.kind in _SIGNS:
        return state.signed(token, _first_term)
    return state.at(_after_infinity, Role.NUMBER) if token.kind == "infinity" else _term(state, token, before)


def _after_infinity(state: State, token: Token, _: Token) -> State:
    return state.at(_middle, Role.RELATION, sign=_direction(token), direction=_direction(token))


def _right_side(state: State, token: Token, before: Token) -> State:
    """Or, after a left side without variables, the middle of a range."""
    if token.kind in _SIGNS:
        return state.signed(token, state.place)
    if token.kind in _LIMITS:
        return state.at(_side_or_factor if token.kind == "number" else _compared, Role.NUMBER)
    if state.has_variable:
        _expected(_RIGHT_SIDE, token)
    return _term(state, token, before)


def _side_or_factor(state: State, token: Token, before: Token) -> State:
    is_range = not state.has_variable and state.line_goes_on(token)
    return (_after_number if is_range else _compared)(state, token, before)


def _middle(state: State, token: Token, before: Token) -> State:
    """After `-inf <=`, only a range may follow."""
    following = _right_side(state, token, before)
    if token.kind in _LIMITS:
        return following._replace(place=_factor_in_middle if token.kind == "number" else _no_range)
    return following


def _factor_in_middle(state: State, token: Token, before: Token) -> State:
    return (_after_number if state.line_goes_on(token) else _no_range)(state, token, before)


def _no_range(_state: State, token: Token, _before: Token) -> State:
    _expected(_RIGHT_SIDE, token)


def _end_of_range(state: State, token: Token, _: Token) -> State:
    return _limit(state, token, Role.NUMBER, _compared)


def _compared(state: State, token: Token, before: Token) -> State:
    if token.kind == "<->" and not state.has_arrow:
        raise ValueError(unsupported("an equivalence ('<->')"))
    if token.kind == "->" and not state.has_arrow:
        return State(_comparison, state.section, has_arrow=True, role=Role.ARROW)
    if state.line_goes_on(token):
        _expected("the line to end after the number on the right side", token)
    return _entry(state, token, before)


# Bounds


def _first_bound(state: State, token: Token, _: Token) -> State:
    return _limit(state._replace(place=_first_bound), token, Role.BOUND, _after_first_bound)


def _after_first_bound(state: State, token: Token, _: Token) -> State:
    return state.at(_bounded, Role.BOUND_RELATION, sign=_direction(token))


def _bounded(state: State, token: Token, _: Token) -> State:
    _check_variable(token)
    return state.at(_after_bounded, Role.BOUNDED)


def _after_bounded(state: State, token: Token, before: Token) -> State:
    return (_after_bare_variable if token.kind in _DIRECTIONS else _entry)(state, token, before)


def _after_bare_variable(state: State, token: Token, _: Token) -> State:
    if token.kind == "free":
        return state.at(_entry, Role.FREE)
    return state.at(_last_bound, Role.BOUND_RELATION, sign=_direction(token))


def _last_bound(state: State, token: Token, _: Token) -> State:
    return _limit(state, token, Role.BOUND, _after_last_bound)


def _after_last_bound(state: State, token: Token, before: Token) -> State:
    if token.kind in _SIGNS and not state.is_new_line:
        _expected("the line to end after the bound", token)
    return _entry(state, token, before)


# Sections


def _entry(state: State, token: Token, before: Token) -> State:
    """The start of a section, or of an entry in one."""
    if token.kind in (END_OF_FILE, "min", "max"):
        _expected("'End'", token)
    if token.kind in SECTIONS:
        return State(_after_end if token.kind == "end" else _entry, token.kind)
    fresh = State(_comparison, state.section)
    match state.section:
        case "constraints" | "lazy":
            first = fresh._replace(role=Role.LABEL) if token.kind == "label" else _comparison(fresh, token, before)
            return first._replace(opens=True)
        case "bounds":
            is_variable = token.kind in ("name", "free")
            return fresh.at(_after_bare_variable, Role.BOUNDED) if is_variable else _first_bound(fresh, token, before)
        case "binary" | "general":
            _check_variable(token)
            return fresh.at(_entry, Role[state.section.upper()])
        case "semi":
            raise ValueError(unsupported(f"a semi-continuous variable ({quoted(token.word)})"))
    raise Earlier(unsupported("an SOS section" if state.section == "sos" else f"the section {quoted(before.word)}"))


def _after_end(state: State, token: Token, _: Token) -> State:
    if token.kind != END_OF_FILE:
        _expected("nothing after 'End'", token)
    return state


def _start(state: State, token: Token, before: Token) -> State:
    if token.kind in ("min", "max"):
        return State(_objective, "objective", role=Role.SENSE, sign=1 if token.kind == "min" else -1)
    if token.kind != "constraints":
        _expected("'Minimize' or 'Maximize'", token)
    return _entry(state, token, before)


START = State(_start)


def next_state(state: State, token: Token, before: Token) -> State:
    state = state._replace(role=Role.NONE, sign=1, opens=False)
    if token.kind == NEW_LINE:
        return state._replace(is_new_line=True)
    return state.place(state, token, before)._replace(is_new_line=False)
