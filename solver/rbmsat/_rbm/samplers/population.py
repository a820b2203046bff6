"""What is done to all chains between dispatches. It runs in NumPy and in JAX, so a device keeps its chains."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rbmsat._problem.formula import Array, Assignment
from rbmsat._rbm.kernels.sweep import GROUP, chain

PIECE = 1 << 18  # variables that `select` copies at once, as NumPy takes a word for each of their bits


def draw_parents(odds: Array, rng: np.random.Generator) -> Array:
    """One for each chain, by systematic resampling."""
    sums = odds.cumsum()
    parents: Array = np.searchsorted(sums, (np.arange(len(odds)) + rng.random()) / len(odds) * sums[-1])
    return parents


def _select(bits: Any, parents: Any) -> Any:
    """Chain i becomes a copy of chain parents[i]."""
    xp, parents = bits.__array_namespace__(), parents.reshape(-1, GROUP, 1)
    places = xp.arange(GROUP, dtype=xp.uint32)[:, None]
    pieces = (bits[parents[..., 0] // GROUP, first : first + PIECE] for first in range(0, bits.shape[1], PIECE))
    return xp.concat([((piece >> parents % GROUP & 1) << places).sum(1, dtype=xp.uint32) for piece in pieces], axis=1)


def _forgetting(bits: Any, before: Any, importance: Any) -> Any:
    """How far the chains have moved since `before`, over how far they are from each other."""
    xp, count = bits.__array_namespace__(), len(importance)
    share = xp.bitwise_count(bits[:, :count]).sum(0) / (GROUP * len(bits))
    moved = xp.bitwise_count(bits[:, :count] ^ before[:, :count]).sum(0) / (GROUP * len(bits))
    return (importance * moved).sum() / xp.maximum((importance * 2 * share * (1 - share)).sum(), 1e-30)


def _group(bits: Any, index: Any) -> Any:
    return bits[index]


class Operations(NamedTuple):
    """NumPy's, or compiled for a device."""

    select: Callable[[Any, Any], Any] = _select
    forgetting: Callable[[Any, Any, Any], Any] = _forgetting
    group: Callable[[Any, Any], Any] = _group
    place: Callable[[Array], Any] = np.asarray  # moves an array to where the chains are

    def chain(self, bits: Any, index: int) -> Assignment:
        group, place = divmod(int(index), GROUP)
        return chain(np.asarray(self.group(bits, np.uint32(group)))[None], place)


IN_NUMPY = Operations()
