"""Models of OPB and WBO files, which name their variables: `x1 -x2`."""

import functools
import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from rbmsat._problem.formula import Array, Assignment
from rbmsat._problem.names import Names
from rbmsat._readers.numbers import Exact

PIECE = 1 << 14  # variables that are formatted at once
BLOCK = 1000  # numbered variables that share all digits but the last three

_WORD = re.compile(r'(?:"[^"]*"|\S)+')  # a quoted name may hold spaces


@functools.cache
def _false_block(shared_digits: int) -> bytes:
    return b"".join(b" -x%0*d" % (shared_digits + 3, last) for last in range(BLOCK))


def _numbered_model(listed: int, true: Array) -> Iterator[bytes]:
    """Of x1 to x`listed`. A header may declare millions that nothing uses, so a block starts from a template."""
    edges = np.searchsorted(true, np.arange(0, listed + BLOCK + 1, BLOCK)).tolist()
    for block, first in enumerate(range(0, listed + 1, BLOCK)):
        chosen = true[edges[block] : edges[block + 1]].tolist()
        if not block or first + BLOCK > listed:
            numbers, ones = range(max(first, 1), min(first + BLOCK, listed + 1)), set(chosen)
            yield b"".join((b" x%d" if number in ones else b" -x%d") % number for number in numbers)
            continue
        digits = b"%d" % block
        text = bytearray(_false_block(len(digits)))
        width = len(text) // BLOCK
        for column, digit in enumerate(digits, len(" -x")):
            text[column::width] = bytes([digit]) * BLOCK
        for number in reversed(chosen):
            del text[(number - first) * width + 1]  # its minus sign
        yield bytes(text)


def labels_of(names: Names) -> dict[str, int]:
    """The variable of each name, in the order of an answer."""
    if names.labels:
        return {str(label): variable for label, variable in names.labels.items()}
    variables, numbers = names.numbered()
    return {f"x{number}": variable for variable, number in zip(variables.tolist(), numbers.tolist(), strict=True)}


def in_pieces(words: Iterator[str]) -> Iterator[bytes]:
    while piece := "".join(islice(words, PIECE)):
        yield piece.encode()


def named_model(names: Names, model: Assignment) -> Iterator[bytes]:
    """In pieces, each word with a space before it."""
    if names.declared:
        variables, numbers = names.numbered()
        return _numbered_model(names.declared, numbers[model[variables] == 1])
    values = model.tolist()
    return in_pieces((" " if values[variable] else " -") + label for label, variable in labels_of(names).items())


def named_pairs(line: str) -> list[tuple[str, Exact]]:
    return [(word.lstrip("-~+"), word[0] not in "-~") for word in _WORD.findall(line)]
