"""The words of CPLEX's LP format."""

import re
from collections.abc import Container, Iterator

import numpy as np

from rbmsat._problem.formula import Array
from rbmsat._problem.rows import RELATIONS
from rbmsat._readers.reading import STEP, Reading, quoted
from rbmsat._readers.sections import INFINITIES
from rbmsat._readers.tokens import Lexeme, Lexicon, Token
from rbmsat._readers.words import LINE_FEED, Words, with_plain_spaces

SECTION_EFFORT = 100 * STEP  # each one interrupts the work on whole arrays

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
    r"(?P<label>[^:<>=+\-][^:<>=+]{0,4096}+):"
    r"|(?P<number>(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?)"
    r"|(?P<objectives>(?i:multi-objectives?)\b)"
    rf"|(?P<name>{NAME.pattern})|(?P<arrow><?->)|(?P<sign>[-+\u2212])"
    r"|(?P<relation>[<>=]=|=[<>]|[<>=\u2264\u2265])|(?P<mark>.)"
)
_BOUND_AHEAD = re.compile(r"[-+]\s*+(?:\.?\d[-+\w.]*+|inf\w*+)\s*+[<>=]", re.IGNORECASE)
_MAY_START_SECTION = re.compile(r"\n(?=[^\S\n]*+(?:{})[\s:])".format("|".join(SECTIONS.values())), re.IGNORECASE)
_COMMENT = re.compile(r"\\.*")
_SPACE_AFTER_LABEL = re.compile(r"(?<![^\S\n])[^\S\n]++:")
_SPECIAL = {
    **dict.fromkeys(INFINITIES, "infinity"),
    **{word: "<=" if sides.least is None else ">=" if sides.most is None else "=" for word, sides in RELATIONS.items()},
    **{word: word for word in ("free", "+", "-", "*", "->", "<->")},
    "\N{MINUS SIGN}": "-",
}
KINDS = dict.fromkeys([*SECTIONS, *_SPECIAL.values(), "label", "number", "objectives", "name", "mark"])
NAME_KINDS = ("name", "infinity", "free")


class Lexer:
    def __init__(self, variables: Container[str], reading: Reading) -> None:
        """`variables` are those that the file has used so far."""
        self.lexicon = Lexicon(KINDS, self._lexemes, Words(reading), reading)
        self.exponents: dict[str, Token] = {}  # for a name such as e1, the first word, such as 3e1, that may hide it
        self._variables = variables
        self._reading = reading
        self._has_constraints = False  # their section has begun
        self._margin: int | None = None  # of the first section's keyword
        self._hidden: dict[int, str] = {}  # the name that each token of that kind may hide
        self._last_kind = LINE_FEED  # of the text so far

    def _lexemes(self, word: str) -> Iterator[Lexeme]:
        """The lexicon numbers each one before it asks for the next."""
        at = 0
        while at < len(word):
            match = _TOKEN.match(word, at)
            assert match is not None and match.lastgroup is not None
            kind = match.lastgroup
            text = match[kind]
            if kind == "number" and "e" in text.lower() and (name := NAME.match(word, at + text.lower().find("e"))):
                self._hidden[len(self.lexicon.texts)] = name[0]
            yield kind if kind == "label" else _SPECIAL.get(text.lower(), kind), text
            at = match.end()

    def _starts_sum(self, kind: str, word: str, rest: str) -> bool:
        """Whether a keyword cannot start its section here, so that it is a variable, as in `end - start >= 3`."""
        if kind == "constraints":
            return self._has_constraints and len(word.split()) == 1
        return rest.startswith(("+", "-", "*")) and not (kind == "bounds" and _BOUND_AHEAD.match(rest))

    def _keyword(self, text: str) -> re.Match[str] | None:
        """The one that starts a line, unless it is plainly a label or a variable."""
        match = _SECTION.match(text)
        if match is None or self._margin is None:
            return match
        assert match.lastgroup is not None
        word = match[match.lastgroup]
        is_indented = match.start(match.lastgroup) > self._margin
        rest = text[match.end() :].strip()
        is_label = rest[:1] == ":" and len(word.split()) == 1 and (rest != ":" or is_indented)
        if is_label or self._starts_sum(match.lastgroup, word, rest) or (is_indented and word in self._variables):
            return None
        return match

    def _starts_section(self, keyword: re.Match[str], line: int) -> bool:
        """It needs to know the variables of all lines before."""
        assert keyword.lastgroup is not None
        word = keyword[keyword.lastgroup]
        margin = keyword.start(keyword.lastgroup)
        if self._margin is None:
            self._margin = margin
        elif word in self._variables:
            if margin > self._margin:
                return False
            self._reading.fail(f"{quoted(word)} may be the variable or start a section; rename the variable", line)
        if keyword.lastgroup == "constraints":
            if self._has_constraints:
                self._reading.fail("the constraints begin a second time; rename any variable called 'st'", line)
            self._has_constraints = True
        return True

    def _note_exponents(self, tokens: Array, first_line: int) -> None:
        """A number hides no name where it is a side, or where a variable follows it."""
        lexicon = self.lexicon
        kinds = lexicon.kinds.items.take(tokens)
        words = np.flatnonzero(kinds != LINE_FEED)
        before = np.append(self._last_kind, kinds[words])
        self._last_kind = before[-1]
        if not self._hidden:
            return
        is_side = np.isin(before[:-1], [lexicon.codes[kind] for kind in ("<=", ">=", "=")])
        numbers = words[(kinds[words] == lexicon.codes["number"]) & ~is_side]
        is_factor = np.isin(kinds[numbers + 1], [lexicon.codes[kind] for kind in (*NAME_KINDS, "*")])
        lines = np.searchsorted(np.flatnonzero(kinds == LINE_FEED), numbers) + first_line
        for token, line, has_variable in zip(tokens[numbers].tolist(), lines.tolist(), is_factor.tolist(), strict=True):
            name = self._hidden.get(token)
            if name and not (has_variable and lexicon.texts[token].endswith(name)):
                self.exponents.setdefault(name, Token("number", lexicon.texts[token], line))

    def _piece(self, text: str, first_line: int) -> tuple[Array, int]:
        if " :" in text or "\t:" in text:
            text = _SPACE_AFTER_LABEL.sub(":", text)
        tokens = self.lexicon.tokens(text)
        self._note_exponents(tokens, first_line)
        return tokens, first_line

    def pieces(self, block: str, line: int) -> Iterator[tuple[Array, int]]:
        """Tokens, and the line of the first. Each piece must be parsed before the next one is cut."""
        block = _COMMENT.sub("", with_plain_spaces(block))
        done = 0
        for match in _MAY_START_SECTION.finditer("\n" + block):
            start = match.start()
            text = block[start : block.index("\n", start)].rstrip()
            if (keyword := self._keyword(text)) is None:
                continue
            if start > done:
                yield self._piece(block[done:start], line)
                line += block.count("\n", done, start)
                done = start
            if self._starts_section(keyword, line):
                self._reading.spend(SECTION_EFFORT)
                assert keyword.lastgroup is not None
                yield np.array([self.lexicon.single((keyword.lastgroup, keyword[keyword.lastgroup]))]), line
                self._last_kind = LINE_FEED
                has_colon = text[keyword.end() :].lstrip().startswith(":")
                done += text.index(":") + 1 if has_colon else keyword.end()
        yield self._piece(block[done:], line)
