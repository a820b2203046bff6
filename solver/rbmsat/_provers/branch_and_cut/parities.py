"""Sums of rows with an odd right side and next to no odd factor, by elimination modulo 2 (Koster et al., 2009).

Half of such a sum, rounded up, is broken by a point at which the rows are tight.
"""

from collections.abc import Iterator

import numpy as np

from rbmsat._problem.formula import Array
from rbmsat._problem.linear import Linear

MOST_SUMS = 200
MOST_LOSS = 0.9  # the slacks of the rows and the distances of the odd variables. At 1 the cut is no longer broken


def _places(bits: int) -> Array:
    octets = np.frombuffer(bits.to_bytes(bits.bit_length() // 8 + 1, "little"), np.uint8)
    return np.flatnonzero(np.unpackbits(octets, bitorder="little"))


def odd_sums(rows: Linear, slacks: Array, anchors: Array, point: Array) -> Iterator[Array | None]:
    """The rows of each sum, or None after a piece of work. Each variable is measured from its anchor.

    A row is a set of bits: bit 0 for its right side, and one for each variable that lies off its anchor. The farthest
    have the highest bits, and so are eliminated first. The first rows are preferred.
    """
    distances = np.abs(point - anchors)
    order = np.argsort(distances, kind="stable")[np.count_nonzero(distances < 1e-6) :]
    bits = np.zeros(len(point), np.int64)
    bits[order] = 1 + np.arange(len(order))
    losses = np.append(0, distances[order])
    term_bits = np.where(rows.factors & 1, bits[rows.columns], 0)
    is_odd = ((rows.least - rows.sums(anchors)) & 1).tolist()
    pivots: dict[int, tuple[int, int]] = {}  # by its highest bit: a sum, and the set of its rows
    found = 0
    for row, own in enumerate(np.split(term_bits, rows.starts[1:-1]) if len(rows) else ()):
        total = sum(1 << bit for bit in own[own > 0].tolist()) | is_odd[row]
        members = 1 << row
        while (highest := total.bit_length() - 1) in pivots:
            total ^= pivots[highest][0]
            members ^= pivots[highest][1]
        if highest > 0:
            pivots[highest] = total, members
        if total & 1 and losses[_places(total)].sum() + slacks[_places(members)].sum() < MOST_LOSS:
            yield _places(members)
            found += 1
        if found == MOST_SUMS:
            return
        yield None
