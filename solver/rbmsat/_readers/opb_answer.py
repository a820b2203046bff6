"""Models of OPB and WBO files, which name their variables: `x1 -x2`."""

import functools
import re
from collections.abc import Iterator, Mapping

import numpy as np

from rbmsat._problem.formula import FREE, Array, Assignment
from rbmsat._problem.problem import Instance
from rbmsat._readers.numbers import Exact
from rbmsat._readers.opb_tokens import NUMBERED
from rbmsat._readers.reading import quoted

PIECE = 1 << 16  # variables that are formatted at once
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


def named_model(instance: Instance, model: Assignment) -> Iterator[bytes]:
    """In pieces, each word with a space before it."""
    assert instance.notation is not None
    if instance.notation.listed:
        yield from _numbered_model(instance.notation.listed, instance.names[model == 1] + 1)
        return
    for first in range(0, len(model), PIECE):
        places, values = (part[first : first + PIECE].tolist() for part in (instance.names, model))
        pairs = zip(places, values, strict=True)
        yield "".join((" " if value else " -") + instance.notation.label(place) for place, value in pairs).encode()


def named_pairs(line: str) -> list[tuple[str, Exact]]:
    return [(word.lstrip("-~+"), word[0] not in "-~") for word in _WORD.findall(line)]


def values_from_names(instance: Instance, truths: Mapping[str, Exact]) -> Assignment:
    """Raises ValueError."""
    assert instance.notation is not None
    variables = {instance.notation.label(place): index for index, place in enumerate(instance.names.tolist())}
    values = np.full(len(variables), FREE, np.uint8)
    for name, truth in truths.items():
        if name in variables:
            values[variables[name]] = bool(truth)
        elif instance.notation.labels or not NUMBERED.fullmatch(name) or int(name[1:]) > instance.width:
            raise ValueError(f"the model sets {quoted(name)}, which is no variable of the file")
    if (values == FREE).any():
        raise ValueError(f"the model leaves {list(variables)[values.argmax()]} unset")
    return values
