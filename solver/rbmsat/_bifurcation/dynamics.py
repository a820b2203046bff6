"""Discrete simulated bifurcation (Goto et al., 2021).

On a dense graph every spin has a colour of its own, so a Gibbs sweep cannot use a card. Here each spin is a particle
between two walls, and all move at once: a step is one bfloat16 product of the couplings and the spins of all replicas.
"""

import time
from collections.abc import Iterator

import jax
import jax.numpy as jnp
import numpy as np

from rbmsat._problem.formula import Array, Assignment

REPLICAS = 256  # enough to fill the matrix units. Beyond that, more steps gain more
STEPS = 100  # of one call. XLA need not wait for the host within a loop of fixed length
FIRST_CALLS, GROWTH = 4, 8  # of a round. A round that would leave no time for the next one takes it all
SPARE = 0.9  # of the time that is left, which a last round is planned for
TIME_STEP, START = 1.0, 0.1  # the particles begin within this distance of rest
PULLS = 0.15, 0.8  # of the couplings, against their typical sum. The replicas span this range, as no value suits all


def _matrix(count: int, rows: jax.Array, columns: jax.Array, couplings: jax.Array) -> jax.Array:
    half = jnp.zeros((count, count), jnp.bfloat16).at[rows, columns].set(couplings.astype(jnp.bfloat16))
    return half + half.T


def _forces(matrix: jax.Array, positions: jax.Array) -> tuple[jax.Array, jax.Array]:
    spins = jnp.where(positions > 0, 1, -1).astype(jnp.bfloat16)
    return jnp.dot(matrix, spins, preferred_element_type=jnp.float32), spins


@jax.jit
def _advance(
    matrix: jax.Array, fields: jax.Array, state: tuple[jax.Array, jax.Array], first: float, last: float
) -> tuple[tuple[jax.Array, jax.Array], jax.Array]:
    """The spring that holds each particle at rest weakens from `first` to `last`. Also returns the best spins."""
    pulls = np.geomspace(*PULLS, REPLICAS, dtype=np.float32)

    def step(index: jax.Array, state: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        positions, speeds = state
        spring = first + (last - first) * index / STEPS
        speeds -= TIME_STEP * (spring * positions + pulls * (_forces(matrix, positions)[0] + fields))
        positions += TIME_STEP * speeds
        return jnp.clip(positions, -1, 1), jnp.where(jnp.abs(positions) > 1, 0, speeds)

    state = jax.lax.fori_loop(0, STEPS, step, state)
    forces, spins = _forces(matrix, state[0])
    return state, spins[:, ((forces / 2 + fields) * spins).sum(0).argmin()] > 0


def search(
    fields: Array, rows: Array, columns: Array, couplings: Array, deadline: float, seed: int
) -> Iterator[Assignment]:
    """The best state of each round. The couplings and fields are scaled so that a spin's typical force is 1."""
    count, rng = -(-len(fields) // 8) * 8, np.random.default_rng(seed)  # the matrix units take multiples of 8
    matrix = jax.jit(_matrix, static_argnums=0)(count, rows, columns, couplings)
    padded = jnp.asarray(np.pad(fields, (0, count - len(fields)))[:, None])
    calls, rounds = FIRST_CALLS, 0
    while calls:
        positions, speeds = jnp.asarray(rng.uniform(-START, START, (2, count, REPLICAS)).astype(np.float32))
        state, began = (positions, speeds), time.monotonic()
        for call in range(calls):
            state, best = _advance(matrix, padded, state, 1 - call / calls, 1 - (call + 1) / calls)
        yield np.asarray(best, np.uint8)[: len(fields)]
        now, rounds = time.monotonic(), rounds + 1
        fitting = int(SPARE * calls * (deadline - now) / (now - began))
        if rounds > 1:  # the first has also compiled
            calls = GROWTH * calls if fitting > GROWTH**2 * calls else max(fitting, 0) * (fitting >= calls)
