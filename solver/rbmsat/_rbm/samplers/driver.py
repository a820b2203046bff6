"""One dispatch to the device, for every sampler and sweep: many steps, and what happens between them.

Chains stand on ladders of RUNGS temperatures. An ensemble is a ladder whose chains stay where they
are, tempering lets neighbours exchange, and annealing is a flat ladder that cools.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from rbmsat._rbm.kernels import xla
from rbmsat._rbm.kernels.sweep import GROUP, Advance

RUNGS = GROUP


class Chains(NamedTuple):
    bits: Any  # [groups, variables]
    rungs: Any  # [groups, RUNGS]: each chain's rung; every group is one ladder
    variance: Any  # [groups, variables, GROUP]: moving average of rho (1 - rho); None for `collapsed`


class Plan(NamedTuple):
    key: Any  # [2] uint32
    segments: Any  # calls of the sweep
    steps: Any  # in each segment
    ladder: Any  # [RUNGS] betas
    cooling: Any  # the factor on every beta after each segment
    penalty: Any
    exchange: Any  # whether neighbouring rungs may exchange their chains after each segment
    forgetting: Any  # the weight of each segment in the moving average of the variance


class Report(NamedTuple):
    cost: Any  # [chains], at the end
    broken: Any
    best_bits: Any  # each chain's cheapest feasible state of any step
    best_cost: Any
    acceptance: Any  # [RUNGS - 1]: the mean chance of an exchange across each gap


def _exchange(
    rungs: jax.Array, energy: jax.Array, ladder: jax.Array, parity: jax.Array, key: jax.Array
) -> tuple[jax.Array, jax.Array]:
    """Replica exchange across every other gap. Alternating the gaps lets chains drift, not diffuse."""
    seat = rungs[..., None] == jnp.arange(RUNGS)  # [ladder, chain, rung]
    by_rung = jnp.where(seat, energy[..., None], 0).sum(1)
    chance = jnp.exp(jnp.minimum(jnp.diff(ladder) * jnp.diff(by_rung), 0))
    swaps = ((xla.uniform(key, chance.shape) < chance) & (jnp.arange(RUNGS - 1) % 2 == parity)).astype(jnp.int32)
    moves = jnp.pad(swaps, ((0, 0), (0, 1))) - jnp.pad(swaps, ((0, 0), (1, 0)))
    return rungs + jnp.take_along_axis(moves, rungs, 1), chance.mean(0)


def dispatch(advance: Advance, tables: Any, chains: Chains, plan: Plan) -> tuple[Chains, Report]:
    count = len(chains.bits) * GROUP
    penalty = jnp.full(count, plan.penalty, jnp.float32)

    def segment(index: jax.Array, carry: tuple[Chains, Report, jax.Array]) -> tuple[Chains, Report, jax.Array]:
        chains, report, ladder = carry
        key = xla.fold(plan.key, index)
        outcome = advance(tables, chains.bits, ladder[chains.rungs.ravel()], penalty, key, plan.steps)

        better = (outcome.best_cost < report.best_cost).reshape(-1, GROUP).astype(jnp.uint32)
        mask = (better << jnp.arange(GROUP, dtype=jnp.uint32)).sum(1, dtype=jnp.uint32, keepdims=True)
        best_bits = outcome.best_bits & mask | report.best_bits & ~mask

        variance = chains.variance
        if outcome.logits is not None:
            rho = jax.nn.sigmoid(outcome.logits)
            variance += plan.forgetting * (rho * (1 - rho) - variance)

        energy = (outcome.cost + penalty * outcome.broken).reshape(-1, RUNGS)
        exchanged, chance = _exchange(chains.rungs, energy, ladder, index % 2, ~key)
        return (
            Chains(outcome.bits, jnp.where(plan.exchange, exchanged, chains.rungs), variance),
            Report(
                outcome.cost,
                outcome.broken,
                best_bits,
                jnp.minimum(outcome.best_cost, report.best_cost),
                report.acceptance + chance / plan.segments,
            ),
            ladder * plan.cooling,
        )

    unknown = jnp.full(count, jnp.inf, jnp.float32)
    report = Report(unknown, unknown, chains.bits, unknown, jnp.zeros(RUNGS - 1, jnp.float32))
    chains, report, _ = jax.lax.fori_loop(0, plan.segments, segment, (chains, report, plan.ladder))
    return chains, report
