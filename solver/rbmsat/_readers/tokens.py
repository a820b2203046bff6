"""The tokens of LP and OPB in arrays, and the machine that takes them through a grammar.

A grammar is a function from a state and a token to the next state. Only the token's kind may decide, so the
function is asked once for each state and kind, and a table answers from then on. The state says what the token is
for. A reader then builds its problem from the arrays of those roles.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from rbmsat import _native
from rbmsat._problem.formula import Array, spans
from rbmsat._problem.growing import Growing
from rbmsat._readers.reading import Reading
from rbmsat._readers.words import LINE_FEED, SLICE, WORD_BYTES, FirstFault, Meanings, Words

NEW_LINE = "new line"  # a kind in every grammar
END_OF_FILE = "end of file"  # and another
NO_ROLE = 0

Lexeme = tuple[str, str]  # a kind and a text


class Token(NamedTuple):
    kind: str
    word: str
    line: int


class Lexicon:
    """Numbers the tokens. Equal tokens of different words have different numbers."""

    def __init__(self, kinds: Iterable[str], lex: Callable[[str], Iterable[Lexeme]], words: Words, reading: Reading):
        """`lex` gives the tokens of a word."""
        self.kind_names = [NEW_LINE, END_OF_FILE, *kinds]
        self.codes = {kind: code for code, kind in enumerate(self.kind_names)}
        self.texts = ["\n"]  # its number and its kind's are both LINE_FEED
        self.kinds = Growing(np.array([LINE_FEED], np.uint8))
        self._lex = lex
        self._words = words
        self._reading = reading
        self._firsts = Growing(np.array([LINE_FEED], np.int32))  # the first token of each word
        self._counts = Growing(np.ones(1, np.int32))
        self._singles: dict[Lexeme, int] = {}

    def single(self, lexeme: Lexeme) -> int:
        """The number of a token that comes from no word."""
        if lexeme not in self._singles:
            self._singles[lexeme] = len(self.texts)
            self.kinds.pending.append(self.codes[lexeme[0]])
            self.texts.append(lexeme[1])
        return self._singles[lexeme]

    def _check(self) -> None:
        self._reading.need(WORD_BYTES * len(self.texts))
        self._reading.spend(0)

    def tokens(self, text: str) -> Array:
        words = self._words.cut(text)
        texts = self.texts
        kinds = self.kinds.pending
        starts = [len(texts)]
        for lexemes in map(self._lex, self._words.texts[len(self._firsts) :]):
            for kind, piece in lexemes:
                kinds.append(self.codes[kind])
                texts.append(piece)
                if not len(texts) % SLICE:
                    self._check()
            starts.append(len(texts))
        self._firsts.pending.fromlist(starts[:-1])
        self._counts.pending.fromlist(np.diff(starts).tolist())
        firsts = self._firsts.items.take(words)
        counts = self._counts.items.take(words)
        return firsts if counts.max(initial=1) == 1 else spans(firsts, counts)


class Earlier(ValueError):
    """A refusal that is about the line of the token before."""


class Outcome(Protocol):
    """What a grammar's state says of the token that led to it."""

    @property
    def role(self) -> int: ...
    @property
    def sign(self) -> int: ...
    @property
    def opens(self) -> bool: ...


class Parsed(NamedTuple):
    """The tokens that have a role or open a statement."""

    roles: Array
    signs: Array
    opens: Array
    values: Array  # their meanings
    lines: Array

    @classmethod
    def joined(cls, parts: Sequence["Parsed"]) -> "Parsed":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


_State = TypeVar("_State", bound=Outcome)


class Machine(Generic[_State]):
    def __init__(
        self,
        start: _State,
        grammar: Callable[[_State, Token, Token], _State],
        lexicon: Lexicon,
        meanings: Mapping[tuple[int, ...], Callable[[str], int]],
        reading: Reading,
    ) -> None:
        """`grammar` also gets the token before, for its messages. `meanings` has those of the texts, by roles."""
        self._grammar = grammar
        self._lexicon = lexicon
        self._fault = FirstFault(reading)
        self._meanings = {roles: Meanings(lexicon.texts, meaning, self._fault) for roles, meaning in meanings.items()}
        self._states: list[_State] = []
        self._numbers: dict[_State, int] = {}
        self._table = np.zeros((0, len(lexicon.kind_names)), np.int32)
        self._outcomes = np.zeros((4, 0), np.int8)  # by state: the role, the sign, `opens`, and which meaning from 1
        self._state = self._number(start)
        self._last = Token(NEW_LINE, "", 1)  # of the text so far

    def _number(self, state: _State) -> int:
        if state not in self._numbers:
            self._numbers[state] = len(self._states)
            self._states.append(state)
            self._table = np.vstack([self._table, np.full((1, self._table.shape[1]), -1, np.int32)])
            meaning = next((at for at, roles in enumerate(self._meanings, 1) if state.role in roles), 0)
            outcome = np.array([state.role, state.sign, state.opens, meaning], np.int8)
            self._outcomes = np.column_stack([self._outcomes, outcome])
        return self._numbers[state]

    def _walk(self, tokens: Array, kinds: Array, lines: Array) -> tuple[Array, tuple[int, str] | None]:
        """The state after each token, up to a refusal, and that refusal."""

        def token(at: int) -> Token:
            return Token(self._lexicon.kind_names[kinds[at]], self._lexicon.texts[tokens[at]], int(lines[at]))

        def before(at: int) -> Token:
            return next((token(other) for other in range(at - 1, -1, -1) if kinds[other] != LINE_FEED), self._last)

        states = np.empty(len(tokens), np.int32)
        at = 0
        while True:
            at = _native.follow(self._table.ravel(), self._table.shape[1], self._state, kinds, states, at)
            if at:
                self._state = int(states[at - 1])
            if at == len(tokens):
                self._last = before(at)
                return states, None
            try:
                following = self._number(self._grammar(self._states[self._state], token(at), before(at)))
            except ValueError as error:
                return states[:at], (before(at).line if isinstance(error, Earlier) else int(lines[at]), str(error))
            self._table[self._state, kinds[at]] = following

    def take(self, tokens: Array, first_line: int) -> Parsed:
        """Raises ValueError for the line that the reading is then at."""
        kinds = self._lexicon.kinds.items.take(tokens)
        lines = np.cumsum(kinds == LINE_FEED) + first_line
        states, refusal = self._walk(tokens, kinds, lines)
        is_kept = (self._outcomes[0] != NO_ROLE) | (self._outcomes[2] != 0)
        kept = np.flatnonzero(is_kept.take(states))
        roles, signs, opens, which = self._outcomes.take(states.take(kept), axis=1)
        values = tokens.take(kept).astype(np.int32)  # without a meaning, a token keeps its number
        lines = lines.take(kept)
        for number, meanings in enumerate(self._meanings.values(), 1):
            own = np.flatnonzero(which == number)
            values[own] = meanings.of(values.take(own), lines.take(own))
        if refusal:
            self._fault.note(*refusal)
        self._fault.settle()
        self._fault.reading.line = self._last.line
        return Parsed(roles, signs, opens.view(np.bool_), values, lines)

    def finish(self) -> Parsed:
        return self.take(np.array([self._lexicon.single((END_OF_FILE, ""))]), self._last.line)
