"""Clause updates a second of each sweep on one core, against plain JAX. `make bench` runs it."""

import argparse
import os
import time
from collections.abc import Callable
from functools import partial

os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})  # before JAX sizes its thread pool

import jax
import jax.numpy as jnp
import numpy as np

from benchmarks import generate
from rbmsat._problem.formula import Formula
from rbmsat._rbm.kernels import block, collapsed, vector, vector_block
from rbmsat._rbm.kernels.sweep import GROUP, Sweep
from rbmsat._rbm.model.energy import Energy
from rbmsat._rbm.model.gates import load_gates
from rbmsat._rbm.model.machine import Machine
from rbmsat._rbm.samplers import driver, host
from rbmsat._rbm.samplers.plan import Chains, Plan

CHAINS = 128
BETA = 0.518
SEGMENT = 32  # steps between the driver's updates of the variance and the ladder, as under --paper
INSTANCES = {
    "MaxCut 1,260": partial(generate.max_cut, 140, 630),
    "3-SAT 16,000": partial(generate.three_sat, 2000, 16_000),
    "3-SAT 100,000": partial(generate.three_sat, 10_000, 100_000),
}
Runner = Callable[[], int]  # runs, and returns the steps that it took


def baseline(formula: Formula) -> Runner:
    """Block Gibbs as the paper describes it: float32, gather, segment_sum, jax.random, clauses padded to 3."""
    literals = formula.literals[np.minimum(formula.starts[:-1, None] + np.arange(3), formula.starts[1:, None] - 1)]
    gates = load_gates()
    gate = gates.parameters[2, np.abs(gates.targets - BETA).argmin()]
    signs = (1 - 2 * (literals & 1)).astype(np.float32)
    weights = signs[..., None] * gate[:3, :3]
    hidden_bias = gate[-1, :3] + (1 - signs) / 2 @ gate[:3, :3]
    visible_bias = np.bincount((literals >> 1).ravel(), (signs * gate[:3, -1]).ravel(), formula.variables)
    steps = max(2, 100_000 // len(formula))

    @jax.jit
    def run(state, key, variables, signs, weights, hidden_bias, visible_bias):
        def step(carry, key):
            state, best, variance = carry
            inputs = state[:, variables]
            best = jnp.maximum(best, (inputs == (signs > 0)).any(2).sum(1))
            hidden_key, visible_key = jax.random.split(key)
            chance = jax.nn.sigmoid(jnp.einsum("bck,ckh->bch", inputs, weights) + hidden_bias)
            hidden = jax.random.bernoulli(hidden_key, chance).astype(jnp.float32)
            messages = jnp.einsum("bch,ckh->ckb", hidden, weights).reshape(-1, CHAINS)
            rho = jax.nn.sigmoid(jax.ops.segment_sum(messages, variables.ravel(), state.shape[1]).T + visible_bias)
            state = jax.random.bernoulli(visible_key, rho).astype(jnp.float32)
            return (state, best, 0.99 * variance + 0.01 * rho * (1 - rho)), None

        return jax.lax.scan(step, (state, jnp.zeros(CHAINS, int), state), jax.random.split(key, steps))[0]

    state = jnp.zeros((CHAINS, formula.variables))
    arguments = jax.device_put((state, jax.random.key(0), literals >> 1, signs, weights, hidden_bias, visible_bias))
    return lambda: jax.block_until_ready(run(*arguments)) and steps


def through_driver(sweep: Sweep | vector.HostSweep, formula: Formula, has_variance: bool) -> Runner:
    groups, segments = CHAINS // GROUP, max(1, 20_000 // len(formula))
    bits = np.random.default_rng(0).integers(2**32, size=(groups, formula.variables), dtype=np.uint32)
    variance = np.zeros((*bits.shape, GROUP), np.float32) if has_variance else None
    chains = Chains(bits, variance)
    plan = Plan(np.array([1, 2], np.uint32), segments, SEGMENT, np.full(GROUP, BETA, np.float32), 1.0, 1.0, False, 0.1)
    if not isinstance(sweep, Sweep):
        return lambda: host.dispatch(sweep, chains, plan) and segments * SEGMENT
    run, arguments = jax.jit(partial(driver.dispatch, sweep.advance)), jax.device_put((sweep.tables, chains, plan))
    return lambda: jax.block_until_ready(run(*arguments)) and segments * SEGMENT


def runners(formula: Formula) -> dict[str, Callable[[], Runner]]:
    energy = Energy.of(formula)
    machine = Machine.of(energy, load_gates())
    sweeps = {f"block vector {s}": partial(vector_block.block_sweep, machine, s) for s in vector.INSTRUCTION_SETS}
    sweeps["block gather"] = partial(block.xla_sweep, machine, CHAINS, "gather")
    sweeps |= {f"collapsed vector {s}": partial(vector.collapsed_sweep, energy, s) for s in vector.INSTRUCTION_SETS}
    sweeps["collapsed gather"] = partial(collapsed.gather_sweep, energy, CHAINS, device=jax.devices()[0])
    if formula.lengths.max() <= 2:
        sweeps["block matmul"] = partial(block.xla_sweep, machine, CHAINS, "matmul")
    made = {name: lambda n=name: through_driver(sweeps[n](), formula, n.startswith("block")) for name in sweeps}
    return {"plain JAX": partial(baseline, formula), **made}


def rate(run: Runner, clauses: int, repeats: int) -> float:
    """The best of several timings, after one that compiles."""
    run()
    rates = []
    for _ in range(repeats):
        start = time.perf_counter()
        rates.append(run() * clauses * CHAINS / (time.perf_counter() - start))
    return max(rates)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="keep the sweeps whose name holds this text")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    table: dict[str, list[float]] = {}
    for make in INSTANCES.values():
        formula = make()
        for name, runner in runners(formula).items():
            if arguments.only in name or name == "plain JAX":
                table.setdefault(name, []).append(rate(runner(), len(formula), arguments.repeats))
    print(f"| million clause updates a second | {' | '.join(INSTANCES)} | times plain JAX |\n{'|---' * 5}|")
    for name, rates in table.items():
        cells = [f"{r / 1e6:,.0f}" for r in rates] + [""] * (len(INSTANCES) - len(rates))
        ratio = np.exp(np.mean(np.log(rates) - np.log(table["plain JAX"][: len(rates)])))
        print(f"| {name} | {' | '.join(cells)} | {ratio:,.1f} |")


if __name__ == "__main__":
    main()
