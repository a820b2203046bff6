"""What a dispatch takes and gives, with JAX or without: many steps, and what happens between them.

Each group of chains is a ladder, on which chain i has the temperature of rung i. An ensemble is a ladder whose states
stay where they are, tempering lets neighbours exchange them, and annealing is a flat ladder that cools.
"""

from typing import Any, NamedTuple

from rbmsat._rbm.kernels.sweep import GROUP

RUNGS = GROUP


class Chains(NamedTuple):
    bits: Any  # [groups, variables]
    variance: Any  # [groups, variables, GROUP]: moving average of rho (1 - rho); None for `collapsed`


class Plan(NamedTuple):
    key: Any  # [2] uint32
    segments: Any  # calls of the sweep
    steps: Any  # in each segment
    ladder: Any  # [RUNGS] betas
    cooling: Any  # the factor on every beta after each segment
    penalty: Any
    exchange: Any  # whether neighbouring rungs may exchange their states after each segment
    forgetting: Any  # the weight of each segment in the moving average of the variance


class Report(NamedTuple):
    cost: Any  # [lanes], at the end
    broken: Any
    best_bits: Any  # each lane's cheapest feasible state of any step
    best_cost: Any
    acceptance: Any = None  # [RUNGS - 1]: the mean chance of an exchange across each gap


def exchange(bits: Any, cost: Any, broken: Any, plan: Plan, parity: Any, uniform: Any) -> tuple[Any, Any, Any, Any]:
    """Replica exchange across every other gap. Alternating the gaps lets states drift, not diffuse.

    Returns the bits, costs and broken levels after it, and the mean chance of an exchange across each gap.
    """
    xp = bits.__array_namespace__()
    energy = cost + plan.penalty * broken  # [groups, RUNGS]
    chance = xp.exp(xp.minimum((plan.ladder[1:] - plan.ladder[:-1]) * (energy[:, 1:] - energy[:, :-1]), 0))
    gaps = xp.arange(RUNGS - 1, dtype=xp.uint32)
    swaps = ((uniform < chance) & (gaps % 2 == parity) & plan.exchange).astype(xp.uint32)
    lower = (swaps << gaps).sum(1, dtype=xp.uint32, keepdims=True)
    differing = (bits ^ bits >> 1) & lower
    rungs = xp.arange(RUNGS, dtype=xp.uint32)
    groups = xp.arange(len(bits))[:, None]
    sources = rungs + (lower >> rungs & 1) - (lower << 1 >> rungs & 1)
    return bits ^ differing ^ differing << 1, cost[groups, sources], broken[groups, sources], chance.mean(0)
