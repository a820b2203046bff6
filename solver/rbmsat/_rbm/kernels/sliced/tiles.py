"""The form of all tables, as `tiles.hpp` reads them.

A tile has a row for each of a warp's 32 lanes, and all its rows have the depth of the longest. Entries are stored
as [chunks, lanes, DEPTH], so a warp's loads lie side by side. A long row may be split among neighbouring lanes.
"""

import enum
from typing import NamedTuple

import numpy as np

from rbmsat._problem.formula import Array, offsets
from rbmsat._rbm.model.energy import Energy

LANES, DEPTH = 32, 4
SHORT_ITEMS = 1 << 14  # words that items of 16 bits can name
TOTALS_BYTES = 512  # of `Totals`
HEAVIEST_SCORED = 2**32 - 1


class Kind(enum.IntEnum):
    SOFT = 0
    HARD = 1
    OR = 2
    PAIRED = 3


def falseness(literals: Array) -> Array:
    """The items that hold where these literals are false. Word v holds where variable v is true."""
    items: Array = (literals >> 1 << 2) | (~literals & 1)
    return items


def item_type(words: int) -> type[np.unsignedinteger]:
    return np.uint16 if words <= SHORT_ITEMS else np.uint32


def whole_unit(energy: Energy) -> float:
    """The least factor that makes the soft weights of the energy whole."""
    formula = energy.formula
    return energy.scale / max(int(np.gcd.reduce(formula.weights[~formula.hard])), 1)


def scored_weights(energy: Energy) -> tuple[Array, float]:
    """Each clause's weight or level in 32 bits, exact if it fits, and the energy of a soft weight of 1."""
    hard = energy.formula.hard
    unit = min(whole_unit(energy), HEAVIEST_SCORED / energy.weights.max(where=~hard, initial=1e-30))
    return np.rint(energy.weights * np.where(hard, 1, unit)).astype(np.uint32), 1 / unit


class Tiling(NamedTuple):
    lanes: Array  # of each row: its first, counted through all tiles
    leaders: Array  # of each tile: its first row
    starts: Array  # [tiles + 1], in chunks

    @classmethod
    def of(cls, runs: Array, lengths: Array, splits: Array | int = 1) -> "Tiling":
        """Rows keep their order, and a tile ends where `runs` changes. Within a run, the splits must not rise."""
        widths = np.broadcast_to(splits, len(runs))
        before = offsets(widths)
        firsts = np.flatnonzero(np.diff(runs, prepend=-1))
        tiles = -(-np.diff(before[firsts], append=before[-1]) // LANES)
        shifts = LANES * offsets(tiles)[:-1] - before[firsts]
        lanes = before[:-1] + np.repeat(shifts, np.diff(firsts, append=len(runs)))
        leaders = np.flatnonzero(lanes % LANES == 0)
        return cls(lanes, leaders, offsets(np.maximum.reduceat(-(-lengths // (DEPTH * widths)), leaders)))

    @property
    def tiles(self) -> int:
        return len(self.leaders)

    @property
    def entries(self) -> int:
        return int(self.starts[-1]) * LANES * DEPTH

    def headers(self, kinds: Array | int = 0, splits: Array | int = 1) -> Array:
        """[tiles] of `Tile`, from each row's kind and split."""
        own = [np.broadcast_to(column, len(self.lanes))[self.leaders] for column in (kinds, splits)]
        return np.column_stack([self.starts[:-1], np.diff(self.starts), *own]).astype(np.int32)

    def origins(self, rows: slice = slice(None)) -> Array:
        """Where the first entry of each row is stored."""
        lanes = self.lanes[rows]
        origins: Array = (self.starts[lanes // LANES] * LANES + lanes % LANES) * DEPTH
        return origins

    def by_lane(self, values: Array, padding: int) -> Array:
        table = np.full(self.tiles * LANES, padding, values.dtype)
        table[self.lanes] = values
        return table


def displacements(ranks: Array, split_bits: Array | int = 0) -> Array:
    """How far from its row's origin the entry of each rank is stored. The lanes of a split row take chunks in turn."""
    chunks = ranks // DEPTH
    rounds = chunks >> split_bits
    places: Array = (rounds * LANES + chunks - (rounds << split_bits)) * DEPTH + ranks % DEPTH
    return places
