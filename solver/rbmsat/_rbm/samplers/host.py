"""One dispatch of the vector kernel of `collapsed`, in NumPy: loading JAX would delay it by over a second."""

from functools import partial

import numpy as np

from rbmsat._rbm.kernels.sweep import GROUP
from rbmsat._rbm.kernels.vector import HostSweep, collapsed_sweep
from rbmsat._rbm.model.energy import Energy
from rbmsat._rbm.samplers.ensemble import Ensemble
from rbmsat._rbm.samplers.plan import RUNGS, Chains, Plan, Report, exchange


def build(energy: Energy, chains: int, rng: np.random.Generator) -> Ensemble:
    return Ensemble(energy, None, partial(dispatch, collapsed_sweep(energy)), chains, rng)


def dispatch(sweep: HostSweep, chains: Chains, plan: Plan) -> tuple[Chains, Report]:
    """As `driver.dispatch`, but the acceptance is measured only where the plan lets chains exchange."""
    rng, ladder = np.random.default_rng(plan.key), plan.ladder
    bits, best_bits, acceptance = chains.bits.copy(), chains.bits.copy(), np.zeros(RUNGS - 1, np.float32)
    cost, broken, best_cost = np.full((3, len(bits), GROUP), np.inf, np.float32)
    arrays = {"bits": bits, "best_bits": best_bits, "cost": cost, "broken": broken, "best_cost": best_cost}
    numbers = {"steps": int(plan.steps), "penalty": float(plan.penalty)}
    groups = [{name: array[i] for name, array in arrays.items()} | numbers for i in range(len(bits))]
    for index, seeds in enumerate(rng.integers(2**63, size=(plan.segments, len(bits))).tolist()):
        for group, seed in zip(groups, seeds, strict=True):
            sweep(group | {"seed": seed, "beta": ladder})
        if plan.exchange:
            uniform, now = rng.random((len(bits), RUNGS - 1)), plan._replace(ladder=ladder)
            bits[:], cost[:], broken[:], chance = exchange(bits, cost, broken, now, index % 2, uniform)
            acceptance += chance / plan.segments
        ladder = ladder * plan.cooling
    return Chains(bits, None), Report(cost.ravel(), broken.ravel(), best_bits, best_cost.ravel(), acceptance)
