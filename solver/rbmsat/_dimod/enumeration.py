"""A ground state of a tiny model, from the energies of all its states."""

import numpy as np

from rbmsat._dimod.biases import Biases
from rbmsat._problem.formula import Array, Assignment

MOST_VARIABLES = 24  # each one more doubles the time, which no deadline cuts short
MOST_RIVALS = 256  # states within the rounding error of the lowest. Each is compared in Python's integers
BLOCK = 4  # rows of the table of energies at a time. With more, BLAS starts threads, which stall on a busy machine


def _all_states(spins: int) -> Array:
    return 2.0 * (np.arange(2**spins)[:, None] >> np.arange(spins) & 1) - 1


def _lowest_states(whole: Biases, margin: int) -> Array:
    """As spins, those within `margin` of the lowest energy. It stops once there are more than MOST_RIVALS.

    A state is a row for the first half of the spins and a column for the rest, so the table of energies is one
    product of matrices. All its sums are whole and below 2^53, and hence exact.
    """
    half, fields = whole.variables // 2, whole.fields()
    upper = np.zeros((whole.variables, whole.variables))
    upper[np.minimum(whole.rows, whole.columns), np.maximum(whole.rows, whole.columns)] = whole.quadratic
    first, rest = _all_states(half), _all_states(whole.variables - half)
    within_first = ((first @ upper[:half, :half] + fields[:half]) * first).sum(1)
    within_rest = ((rest @ upper[half:, half:] + fields[half:]) * rest).sum(1)
    left = np.column_stack([first @ upper[:half, half:], within_first, np.ones(len(first))])
    right = np.vstack([rest.T, np.ones(len(rest)), within_rest])
    lows = np.concatenate([(left[row : row + BLOCK] @ right).min(1) for row in range(0, len(left), BLOCK)])
    highest, found = lows.min() + margin, list[Array]()
    for row in np.flatnonzero(lows <= highest):
        columns = np.flatnonzero(left[row] @ right <= highest)[: MOST_RIVALS + 1 - len(found)]
        found += [np.concatenate([first[row], rest[column]]) for column in columns]
        if len(found) > MOST_RIVALS:
            break
    return np.array(found, np.int64)


def ground_state(biases: Biases, preferred: Assignment) -> Assignment | None:
    """For the user's own biases, and `preferred` if that is one. None where enumeration cannot tell."""
    if biases.variables > MOST_VARIABLES or not biases.exact:
        return None
    rounded = biases.rounded()
    # Rounding moves a bias by up to 1/2. That moves the gap between two states by twice as much on spins, and by
    # four times as much on 0 and 1, where `fields` has multiplied the model by four.
    rivals = _lowest_states(rounded, 0 if rounded.exact else 2 * (biases.variables + biases.pairs))
    if len(rivals) > MOST_RIVALS and not rounded.exact:
        return None
    whole = rounded if rounded.exact else biases.unrounded()
    spins = np.vstack([2 * preferred.astype(np.int64) - 1, rivals])
    energies = spins @ whole.fields() + (spins[:, whole.rows] * spins[:, whole.columns]) @ whole.quadratic
    state: Assignment = (spins[np.argmin(energies)] > 0).astype(np.uint8)
    return state
