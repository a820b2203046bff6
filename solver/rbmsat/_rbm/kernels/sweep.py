"""What every inner sweep offers the driver, and the form of the chains that it works on.

Chains come in groups of 32. `bits[g, v]` is a word whose bit i is variable v in chain 32 g + i.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from rbmsat._problem.formula import Array, Assignment

GROUP = 32
NOISE_ENTRIES = 1 << 13  # fits the first cache levels; events rarer than 1 / (2 * this) never happen
GIBBS_SHARE = 1 / 16  # see `flip_noise`


class Outcome(NamedTuple):
    bits: Any  # [groups, variables]
    best_bits: Any  # each chain's cheapest feasible state of those that were scored
    cost: Any  # [chains]
    broken: Any  # [chains]
    best_cost: Any  # [chains]; infinite where no state was feasible
    logits: Any = None  # [groups, variables, GROUP]: `block`'s, in the last step


# (tables, bits, beta [chains], penalty [chains], key [2] uint32, steps) -> Outcome. All groups have the same
# betas, and all chains the same penalty.
Advance = Callable[[Any, Any, Any, Any, Any, Any], Outcome]


class Sweep(NamedTuple):
    """Tables are arguments and not constants, so that compile time does not grow with the formula."""

    advance: Advance
    tables: Any
    compiler_options: dict[str, Any] | None = None
    load: Callable[[], None] = lambda: None  # must return before the first step


def chain(bits: Array, index: int) -> Assignment:
    state: Assignment = (bits[index // GROUP] >> np.uint32(index % GROUP) & 1).astype(np.uint8)
    return state


def _noise_table(quantiles: Array, window: int) -> Array:
    """One random offset into a shuffled table of quantiles gives the noise of `window` chains."""
    return np.resize(np.random.default_rng(0).permutation(quantiles), NOISE_ENTRIES + window)


def _grid(points: int) -> Array:
    return (np.arange(points) + 0.5) / points


def _logistic(points: int) -> Array:
    quantiles: Array = np.log(_grid(points) / (1 - _grid(points)))
    return quantiles


@cache
def logistic_noise(window: int, unit: int) -> Array:
    """`logit > noise` holds with chance sigmoid(logit / unit), for a whole number `logit`."""
    return _noise_table(np.floor(_logistic(NOISE_ENTRIES) * unit), window).astype(np.int16)


@cache
def flip_noise(window: int) -> Array:
    """A variable flips when beta times the rise in energy is below the noise.

    Logistic noise is a plain Gibbs update. Exponential noise is its Metropolised form (Liu, 1996),
    which keeps the distribution and flips up to twice as often, but would flip a free variable in
    every step; a small share of plain updates breaks that period.
    """
    plain = int(NOISE_ENTRIES * GIBBS_SHARE)
    quantiles = np.concatenate([_logistic(plain), -np.log(_grid(NOISE_ENTRIES - plain))])
    return _noise_table(quantiles, window).astype(np.float32)


@cache
def gumbel_noise(window: int) -> Array:
    """The value with the highest sum of log weight and noise is a draw by those weights."""
    return _noise_table(-np.log(-np.log(_grid(NOISE_ENTRIES))), window).astype(np.float32)
