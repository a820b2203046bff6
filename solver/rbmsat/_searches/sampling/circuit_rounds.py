"""Population annealing on the inputs of a circuit, in rounds of growing length. Imports JAX.

A round starts warm, to refine the best model; hot, to forget it; or from random models, which can differ in what
no move changes. It keeps the hard clauses, or lets them break at a penalty that adapts. The nearer to the best
cost a kind of round has ended, the more often it is chosen.
"""

from collections.abc import Generator, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rbmsat._formula.formula import HARD
from rbmsat._rbm.kernels.sweep import GROUP
from rbmsat._rbm.samplers.tempering import FEASIBLE
from rbmsat._searches.alternatives.pool import Gathering
from rbmsat._searches.bandit import Bandit
from rbmsat._searches.pool import Pool
from rbmsat._searches.sampling.circuit_chains import CircuitChains
from rbmsat._searches.sat.first_model import random_models
from rbmsat._searches.search import Steps

LADDER = np.geomspace(1 / 32, 2048, GROUP)  # the temperatures of the probe, in median weights
NEVER = 20 * LADDER[-1]  # a rise in energy that none of them allows
DESCENT_SWEEPS, PROBE_SWEEPS = 3, 2
SETTLED = GROUP // 8  # so many of the probe's chains may still be descending
WARM, HOT = 0.08, 0.4  # a round starts where the cost has made this share of its rise over the ladder
WARMER, COLDER = 1.5, 0.4  # factors on the warm temperature, after a round that found its way back, or did not
COOLING = 0.1  # a round ends at this times the warm temperature,
QUENCH, QUENCH_COOLING = 0.15, 3  # and then comes a quench, of this share and from this much colder
FIRST_DISPATCHES, GROWTH = 16, 1.25  # of a round
FEASIBLE_SHARE = 0.3  # of the chains, which the penalty aims at
PENALTY_LEAP, PENALTY_RISE, PENALTY_FALL = 1.5, 1.1, 0.9  # after a dispatch with no such chain, too few, or enough
REWARD, SHARPNESS, LEAST = 3, 20, 0.05  # of the bandit over rounds, and of the priors that their ends give
DRIFT_DISPATCHES, DRIFT_COOLING = 8, 0.1  # of a round that looks for alternatives
RANDOM_MODELS, HARVEST = 16, 2  # that start a round; and chains that join the elite after one


class _Round(NamedTuple):
    hot: bool = False
    penalised: bool = False
    random: bool = False


class Rounds:
    def __init__(self, chains: CircuitChains, pool: Pool, rng: np.random.Generator) -> None:
        self._chains, self._pool, self._rng = chains, pool, rng
        energy = chains.energy
        self._strict = float(energy.weights[~energy.formula.hard].sum()) + NEVER  # the penalty that no move can pay
        self._penalty = energy.penalty

    def _sweeps(self, count: int) -> Iterator[None]:
        """From the best model."""
        self._chains.start()
        end = self._chains.order.sweeps + count
        while self._chains.order.sweeps <= end:
            yield

    def _probe(self) -> Generator[None, None, tuple[float, float] | None]:
        """The warm and the hot temperature. None when no move that keeps the hard clauses raises the cost."""
        for _ in self._sweeps(DESCENT_SWEEPS):
            self._chains.advance(LADDER[0], self._strict)
            self._chains.resample(1 / LADDER[0])
            yield
        for _ in self._sweeps(PROBE_SWEEPS):
            costs = np.sort(self._chains.advance(LADDER, self._strict).cost)
            yield
        rise = costs - costs[SETTLED]
        warm, hot = LADDER[np.searchsorted(rise, np.array([WARM, HOT]) * rise[-1])]
        return (warm, hot) if rise[-1] > 0 else None

    def _anneal(self, first: float, last: float, dispatches: int, penalised: bool) -> Iterator[None]:
        length = round(QUENCH * dispatches)
        quench = last / np.geomspace(QUENCH_COOLING, QUENCH_COOLING**3, length + 1)
        for now, later in pairwise([*np.geomspace(first, last, dispatches - length), *quench]):
            if penalised and now >= last:
                feasible = np.mean(self._chains.advance(now, self._penalty).broken < FEASIBLE)
                factor = PENALTY_FALL if feasible >= FEASIBLE_SHARE else PENALTY_RISE if feasible else PENALTY_LEAP
                self._penalty = min(self._penalty * factor, self._strict)
            else:
                self._chains.advance(now, self._strict)
            self._chains.resample(1 / later - 1 / now)
            yield

    def drift(self, pool: Gathering) -> Steps:
        """Chains that never meet start from the alternatives, as warm as most of them can be and still come back."""
        chains, heat = self._chains, 1 / 8
        while True:
            chains.start([member.model for member in pool.spread.members][:GROUP])
            for temperature in np.geomspace(heat, DRIFT_COOLING * heat, DRIFT_DISPATCHES):
                chains.advance(temperature, self._strict)
                yield None
            back = sum(cost <= pool.limit for cost in chains.costs())
            heat = float(np.clip(heat * (WARMER if back > GROUP // 2 else COLDER), LADDER[0] / 32, LADDER[-1]))

    def run(self) -> Steps:
        """Ends at once where the chains cannot move."""
        chains, pool, bandit, dispatches = self._chains, self._pool, Bandit[_Round](REWARD), float(FIRST_DISPATCHES)
        if not (probed := (yield from self._probe())):
            return
        warm, hot = probed
        self._penalty, kinds = max(self._penalty, hot), [_Round(), _Round(hot=True)]
        if chains.energy.formula.hard.any():
            kinds += [_Round(random=True), _Round(penalised=True), _Round(hot=True, penalised=True)]
        priors = dict.fromkeys(kinds, 1.0)
        while True:
            shares = bandit.shares(priors)
            kind = bandit.due(shares)
            if not kind.random:
                chains.start()
            elif models := (yield from random_models(pool, self._rng, RANDOM_MODELS)):
                chains.start(models)
                chains.order.forget()
            else:
                del priors[kind]
                continue
            before = pool.cost
            yield from self._anneal(hot if kind.hot else warm, COOLING * warm, round(dispatches), kind.penalised)
            end = chains.harvest(HARVEST)
            bandit.record(kind, shares, 1, max(before - end, 0) / (before + 1))
            priors[kind] = max(((pool.cost + 1) / (end + 1)) ** SHARPNESS, LEAST)
            if kind.hot or kind.random:
                pool.records["structured"] = min(pool.records.get("structured", HARD - 1), end)
            elif not kind.penalised and end >= before:
                warm = float(np.clip(warm * (WARMER if end == before else COLDER), LADDER[0], hot))
            dispatches *= GROWTH
            yield None
