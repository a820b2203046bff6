"""Population annealing on the decisions of a circuit, in rounds of growing length.

A round starts from the best model: warm, to refine it, or hot, to forget it. A hot one may also let the hard
clauses break, at a penalty that adapts. The nearer to the best cost a kind of round has ended, the more
often it is chosen.
"""

from collections.abc import Generator, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rbmsat._problem.formula import HARD
from rbmsat._rbm.kernels.sweep import GROUP
from rbmsat._rbm.samplers.tempering import FEASIBLE
from rbmsat._searches.alternatives.pool import Gathering
from rbmsat._searches.bandit import Bandit
from rbmsat._searches.pool import Pool
from rbmsat._searches.sampling.circuit_chains import CircuitChains
from rbmsat._searches.search import Steps

COLD, NEVER = 1 / 16, 1e5  # of a light weight, for a descent; and in median weights, a rise that is never taken
STALLS, DESCENT_END = 10, 0.99  # a descent ends after so many dispatches that leave more than this of the cost
MOST_STALLS = 40  # while no try has shown a rise
WARM, HOT = 0.15, 2.5  # a round starts at this share of the median rise, or so many times hotter
WARMER, COLDER, HOTTEST = 1.6, 0.7, 2048  # factors on it after a round that found its way back, or did not; a limit
COOLING = 0.2  # a round ends at this times the warm temperature,
QUENCH, QUENCH_COOLING = 0.15, 3  # and then comes a quench, of this share and from this much colder
FIRST_DISPATCHES, GROWTH = 40, 1.6  # of a round. A few long rounds end lower than many short ones
FEASIBLE_SHARE = 0.3  # of the chains, which the penalty aims at
FIRST_PENALTY = 4  # warm temperatures, at least
PENALTY_LEAP, PENALTY_RISE, PENALTY_FALL = 1.5, 1.1, 0.9  # after a dispatch with no such chain, too few, or enough
REWARD, SHARPNESS, LEAST = 3, 20, 0.05  # of the bandit over rounds, and of the priors that their ends give
DRIFT_DISPATCHES, DRIFT_COOLING = 24, 0.1  # of a round that looks for alternatives
HARVEST = 2  # chains that the pool crosses with its best after a round


class _Round(NamedTuple):
    hot: bool = False
    penalised: bool = False


class Rounds:
    def __init__(self, chains: CircuitChains, pool: Pool, rng: np.random.Generator) -> None:
        self._chains, self._pool, self._rng = chains, pool, rng
        energy = chains.energy
        soft = energy.weights[~energy.formula.hard]
        self._coldest = float(np.quantile(soft, 0.1)) * COLD if len(soft) else 1
        self._strict = float(soft.sum()) + NEVER  # the penalty that no move can pay
        self._penalty = energy.penalty

    def _descend(self) -> Generator[None, None, float | None]:
        """From the best model, while that gains. Returns the warm temperature, or None if no move raises the cost."""
        chains, stalls, least = self._chains, 0, np.inf
        chains.start(GROUP)
        while stalls < STALLS or (stalls < MOST_STALLS and not chains.median_rise(self._coldest)):
            chains.advance(self._coldest, self._strict)
            cost = float(chains.costs.min())
            stalls, least = 0 if cost < DESCENT_END * least else stalls + 1, min(least, cost)
            yield
        rise = chains.median_rise(self._coldest)
        return rise and WARM * rise

    def _anneal(self, first: float, last: float, dispatches: int, penalised: bool) -> Iterator[None]:
        chains, length = self._chains, round(QUENCH * dispatches)
        quench = last / np.geomspace(QUENCH_COOLING, QUENCH_COOLING**3, length + 1)
        for now, later in pairwise([*np.geomspace(first, last, dispatches - length), *quench]):
            penalty = self._penalty if penalised and now >= last else self._strict
            chains.advance(now, penalty)
            if penalty < self._strict:
                feasible = np.mean(chains.broken < FEASIBLE)
                factor = PENALTY_FALL if feasible >= FEASIBLE_SHARE else PENALTY_RISE if feasible else PENALTY_LEAP
                self._penalty = min(self._penalty * factor, self._strict / 2)
            chains.resample(1 / later - 1 / now, penalty)
            yield

    def drift(self, pool: Gathering) -> Steps:
        """Chains that never meet start from the alternatives, as warm as most of them can be and still come back."""
        chains, heat = self._chains, 1 / 8
        while True:
            chains.start(1, [member.model for member in pool.spread.members])
            for temperature in np.geomspace(heat, DRIFT_COOLING * heat, DRIFT_DISPATCHES):
                chains.advance(temperature, self._strict)
                yield None
            back = sum(cost <= pool.limit for cost in chains.harvest(GROUP))
            heat = float(np.clip(heat * (WARMER if back > GROUP // 2 else COLDER), self._coldest / 32, HOTTEST))

    def run(self) -> Steps:
        """Ends at once where the chains cannot move."""
        chains, pool, bandit, dispatches = self._chains, self._pool, Bandit[_Round](REWARD), float(FIRST_DISPATCHES)
        if not (warm := (yield from self._descend())):
            return
        width = yield from chains.best_width(warm, self._strict)
        self._penalty, kinds = max(self._penalty, FIRST_PENALTY * warm), [_Round(), _Round(hot=True)]
        if chains.energy.formula.hard.any():
            kinds.append(_Round(hot=True, penalised=True))
        priors = dict.fromkeys(kinds, 1.0)
        while True:
            shares = bandit.shares(priors)
            kind = bandit.due(shares)
            chains.start(width)
            before, first = pool.cost, warm * HOT if kind.hot else warm
            yield from self._anneal(first, COOLING * warm, round(dispatches), kind.penalised)
            end = min(chains.harvest(HARVEST))
            bandit.record(kind, shares, 1, max(before - end, 0) / (before + 1))
            priors[kind] = max(((pool.cost + 1) / (end + 1)) ** SHARPNESS, LEAST)
            if kind.hot:
                pool.records["structured"] = min(pool.records.get("structured", HARD - 1), end)
            if end == before or (end > before and kind == _Round()):
                warm = min(warm * (WARMER if end == before else COLDER), HOTTEST)
            dispatches *= GROWTH
            yield None
