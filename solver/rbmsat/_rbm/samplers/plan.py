"""What a dispatch takes and gives, with JAX or without: many steps, and what happens between them.

Chains stand on ladders of RUNGS temperatures. An ensemble is a ladder whose chains stay where they
are, tempering lets neighbours exchange, and annealing is a flat ladder that cools.
"""

from typing import Any, NamedTuple

from rbmsat._rbm.kernels.sweep import GROUP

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


def exchange_rungs(rungs: Any, energy: Any, ladder: Any, parity: Any, uniform: Any) -> tuple[Any, Any]:
    """Replica exchange across every other gap. Alternating the gaps lets chains drift, not diffuse."""
    xp = rungs.__array_namespace__()
    seat = rungs[..., None] == xp.arange(RUNGS)  # [ladder, chain, rung]
    by_rung = xp.where(seat, energy[..., None], 0).sum(1)
    chance = xp.exp(xp.minimum(xp.diff(ladder) * xp.diff(by_rung), 0))
    swaps = ((uniform < chance) & (xp.arange(RUNGS - 1) % 2 == parity)).astype(xp.int32)
    moves = xp.pad(swaps, ((0, 0), (0, 1))) - xp.pad(swaps, ((0, 0), (1, 0)))
    return rungs + xp.take_along_axis(moves, rungs, 1), chance.mean(0)
