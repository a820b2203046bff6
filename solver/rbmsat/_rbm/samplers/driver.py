"""One dispatch to a device, for every sweep that JAX runs."""

from typing import Any

import jax
import jax.numpy as jnp

from rbmsat._rbm.kernels import xla
from rbmsat._rbm.kernels.sweep import GROUP, Advance
from rbmsat._rbm.samplers.plan import RUNGS, Chains, Plan, Report, exchange


def dispatch(advance: Advance, tables: Any, chains: Chains, plan: Plan) -> tuple[Chains, Report]:
    count = len(chains.bits) * GROUP
    penalty = jnp.full(count, plan.penalty, jnp.float32)

    def segment(index: jax.Array, carry: tuple[Chains, Report, jax.Array]) -> tuple[Chains, Report, jax.Array]:
        chains, report, ladder = carry
        key = xla.fold(plan.key, index)
        outcome = advance(tables, chains.bits, jnp.tile(ladder, len(chains.bits)), penalty, key, plan.steps)

        better = (outcome.best_cost < report.best_cost).reshape(-1, GROUP).astype(jnp.uint32)
        mask = (better << jnp.arange(GROUP, dtype=jnp.uint32)).sum(1, dtype=jnp.uint32, keepdims=True)
        best_bits = outcome.best_bits & mask | report.best_bits & ~mask

        variance = chains.variance
        if outcome.logits is not None:
            rho = jax.nn.sigmoid(outcome.logits)
            variance += plan.forgetting * (rho * (1 - rho) - variance)

        scores = outcome.cost.reshape(-1, RUNGS), outcome.broken.reshape(-1, RUNGS)
        uniform = xla.uniform(~key, (len(chains.bits), RUNGS - 1))
        bits, cost, broken, chance = exchange(outcome.bits, *scores, plan._replace(ladder=ladder), index % 2, uniform)
        return (
            Chains(bits, variance),
            Report(
                cost.ravel(),
                broken.ravel(),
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
