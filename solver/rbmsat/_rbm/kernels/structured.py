"""The moves on a circuit's inputs in XLA. Unlike the vector kernel, it evaluates the whole circuit for each value."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from rbmsat._formula.circuit import Circuit, Kind
from rbmsat._formula.formula import Array
from rbmsat._rbm.kernels import xla
from rbmsat._rbm.kernels.sweep import GROUP, Outcome, Sweep
from rbmsat._rbm.model.energy import Energy


class _Tables(NamedTuple):
    outputs: Any
    inputs: Any
    readers: Any  # the gate of each entry of `inputs`
    literals: Any  # of the remaining clauses
    owners: Any
    weights: Any  # [2, clauses]
    moves: Any  # [moves, 3]: kind, first member, size
    members: Any


def _truth(state: jax.Array, literals: jax.Array) -> jax.Array:
    return state[literals >> 1] ^ (literals & 1).astype(bool)[:, None]


def _any(state: jax.Array, literals: jax.Array, owners: jax.Array, count: int) -> jax.Array:
    return jax.ops.segment_max(_truth(state, literals).astype(jnp.uint8), owners, count, True) > 0


def _assign(state: jax.Array, literals: jax.Array, truth: jax.Array) -> jax.Array:
    return state.at[literals >> 1].set(truth ^ (literals & 1).astype(bool)[:, None], mode="drop")


def _evaluate(tables: _Tables, state: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The state with its gates set, and [cost, broken]. Each pass settles one more level of gates."""

    def one_pass(carry: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        new = _assign(carry[0], tables.outputs, _any(carry[0], tables.inputs, tables.readers, len(tables.outputs)))
        return new, (new != carry[0]).any()

    state = jax.lax.while_loop(lambda carry: carry[1], one_pass, (state, jnp.bool_(True)))[0]
    false = ~_any(state, tables.literals, tables.owners, tables.weights.shape[1])
    return state, jnp.dot(tables.weights, false.astype(jnp.float32), precision="highest")


def move_table(circuit: Circuit) -> Array:
    starts = circuit.members[1]
    return np.stack([circuit.kinds, starts[:-1], np.diff(starts)], axis=1).astype(np.int32)


def xla_sweep(circuit: Circuit, energy: Energy) -> Sweep:
    """Every move is a Gibbs draw: a flip has the values false and true, and a swap is made or not.

    `energy` is that of the circuit's remaining clauses. The tables come with the order of the moves.
    """
    moves = move_table(circuit)
    places = np.arange(moves[:, 2].max())

    def advance(
        given: Any, bits: jax.Array, beta: jax.Array, penalty: jax.Array, key: jax.Array, steps: jax.Array
    ) -> Outcome:
        tables, order = given

        def step(index: jax.Array, carry: tuple[jax.Array, ...]) -> tuple[jax.Array, ...]:
            before, score, best, best_cost = carry
            kind, first, size = tables.moves[order[index % len(order)]]
            members = jnp.where(places < size, tables.members.at[first + places].get(mode="clip"), 2 * len(before))
            own_key = xla.fold(key, index)
            draws = (xla.random_words(~own_key, 2) >> 1).astype(jnp.int32)
            a = draws[0] % size
            b = (a + 1 + draws[1] % jnp.maximum(size - 1, 1)) % size

            def try_value(value: jax.Array, kept: tuple[jax.Array, ...]) -> tuple[jax.Array, ...]:
                exchanged = jnp.where((value == 0) & ((places == a) | (places == b)), a + b - places, places)
                pattern = jnp.where(kind == Kind.THRESHOLD, places <= value, places == value)[:, None]
                truth = jnp.where(kind == Kind.SWAP, _truth(before, members[exchanged]), pattern)
                state, sums = _evaluate(tables, _assign(before, members, truth))
                gumbel = -jnp.log(-jnp.log(xla.uniform(xla.fold(own_key, value + 1), beta.shape)))
                rank = beta * (sums[0] - score[0] + penalty * (sums[1] - score[1])) - gumbel
                return tuple(
                    jnp.where(rank < kept[2], new, old) for new, old in zip((state, sums, rank), kept, strict=True)
                )

            values = jnp.where(kind == Kind.EXACTLY_ONE, 0, -1), jnp.where(kind == Kind.SWAP, 1, size)
            state, score, _ = jax.lax.fori_loop(*values, try_value, (before, score, unknown))
            better = (score[0] < best_cost) & (score[1] < 0.5)
            return state, score, jnp.where(better, state, best), jnp.where(better, score[0], best_cost)

        unknown = jnp.full(beta.shape, jnp.inf, jnp.float32)
        state = (bits.T[..., None] >> jnp.arange(GROUP, dtype=jnp.uint32) & 1).astype(bool).reshape(bits.shape[1], -1)
        state, score, best, best_cost = jax.lax.fori_loop(0, steps, step, (*_evaluate(tables, state), state, unknown))
        return Outcome(xla.pack(state), xla.pack(best), score[0], score[1], best_cost)

    inputs, starts = circuit.inputs
    gates = circuit.outputs, inputs, np.repeat(np.arange(len(circuit.outputs)), np.diff(starts))
    clauses = circuit.rest.literals, circuit.rest.owners, energy.by_kind()
    return Sweep(advance, (_Tables(*gates, *clauses, moves, circuit.members[0]), np.arange(len(moves), dtype=np.int32)))
