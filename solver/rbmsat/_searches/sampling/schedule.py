"""Temperatures that need no user: population annealing in rounds of growing length, and parallel tempering.

Every round corrects the range of beta. From random states, its hot end is where the chains stop forgetting their
past within a stage: any hotter is wasted, and a longer round can start colder. From the best model, its hot end is
where the chains just fail to find their way back. `paces` says which rounds a sampler takes, and how long.
"""

from collections.abc import Generator, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from rbmsat._problem.formula import Array
from rbmsat._rbm.samplers.plan import RUNGS
from rbmsat._searches.alternatives.pool import Gathering
from rbmsat._searches.bandit import Bandit
from rbmsat._searches.sampling.paces import Pace, Round
from rbmsat._searches.sampling.sampler import Sampler

ANNEAL_SEGMENT = 16  # steps between changes of beta
STEPS_PER_HARVEST = 12  # a round offers at most one chain for as many steps: crossover costs about three
GLANCE = 16  # steps of a quench that only shows where the chains stand
GLANCE_EVERY = 3  # stages

# The range of beta.
HOT_MARGIN = 1.1  # the next round starts this much hotter than where the chains stuck
EARLY_STAGES = 2  # chains that stuck within these may have been stuck from the start,
WIDE_HOT_MARGIN = 1.4  # so they get this margin
WARMER, COLDER = 1.6, 0.7  # factors on the temperature after a round that found its way back, or did not
HOTTEST = 1 / 2048  # beta, at least

# The nearer to the best cost a kind of round has ended, the more often it is chosen.
REWARD = 3  # of the bandit: more explores less
SHARPNESS = 20  # an end 1% above the best cost loses a fifth of the prior
LEAST_PRIOR = 0.05

# The best penalty is the lowest at which a broken clause gains nothing over its repair, as the chains then move
# freely through both. It has three factors: for no feasible chain, for a penalty that is too low, and for any other.
ROUND_FACTORS = (4, 1.15, 0.95)
DISPATCH_FACTORS = (1.5, 1.1, 0.9)
FEASIBLE = 0.5  # `broken` is below this exactly when every hard clause holds
NEGLIGIBLE = 5e-4  # of the energy: repairs that cost less do not raise the penalty
MENDING_STEPS = 2  # of each further try, while a quench keeps halving what is broken

# Tempering.
EXCHANGE_SEGMENT = 8  # steps between exchanges
TEMPERING_SHARE = (0.1, 0.7)  # of a round's length: the more often exchanges succeed, the more
LADDER_UPDATES = 4  # in each period
LEAST_REJECTION = 0.01  # added to each gap's, so that no two rungs coincide

DRIFT_COOLING = 3  # the factor on beta in a round that looks for alternatives
DRIFT_CHANGE = 1.4  # the factor between the starts of two such rounds


def even_ladder(places: Array, acceptance: Array) -> Array:
    """Move rungs halfway to where every gap rejects exchanges equally often (Syed et al., 2022)."""
    barrier = np.concatenate([[0], np.cumsum(1 + LEAST_REJECTION - acceptance)])
    even: Array = np.interp(np.linspace(0, barrier[-1], len(places)), barrier, places)
    moved: Array = (places + even) / 2
    return moved


class Schedule:
    def __init__(self, sampler: Sampler, pace: Pace) -> None:
        self._sampler = sampler
        self._chains = sampler.chains
        self._uses = sampler.context.uses
        self._pace = pace
        self._hot = 0.0  # beta at the hot end of the range
        self._bandit = Bandit[Round](REWARD)
        has_hard = self._chains.energy.formula.hard.any()
        self._priors = {kind: 1.0 for kind in pace.rounds if has_hard or not kind.feasible_share}
        self._penalties: dict[Round, float] = {}
        self._last_length = 0  # of a stage, in the latest round
        self._places = np.linspace(0, 1, RUNGS)  # of the rungs, from hot to cold in log beta
        self._tempered: Any = None  # the bits, kept between periods
        self._acceptance = 0.0

    def run(self) -> Iterator[None]:
        """Ends only where the chains cannot move."""
        chains = self._chains
        pace = self._pace
        if isinstance(self._sampler.pool, Gathering):
            yield from self._drift(self._sampler.pool)
        self._hot = yield from chains.calibrate(self._sampler.incumbent, lambda beta: self._sampler.advance(beta, 1, 1))
        job = self._sampler.context.job
        staggered = round(pace.second_length * pace.growth ** (job.index / job.workers))  # so workers end apart
        length = pace.first_length
        seeds = chains.rng
        while self._hot:
            # Tempering follows the other searches. With its own stream, a round does not depend on their luck.
            (chains.rng,) = seeds.spawn(1)
            tempers = length * pace.stages > pace.tempering_from and self._uses("tempering")
            if self._uses("rounds") or not tempers:
                yield from self._round(length)
            if tempers:
                yield from self._temper(round(length * pace.stages * np.clip(self._acceptance**2, *TEMPERING_SHARE)))
            length = max(round(length * pace.growth), staggered)

    def _round(self, length: int) -> Iterator[None]:
        chains = self._chains
        pace = self._pace
        shares = self._bandit.shares(self._priors)
        kind = self._bandit.due(shares)
        before = self._sampler.pool.cost
        chains.start(self._sampler.incumbent() if kind.from_best else None)
        first_penalty = np.clip(kind.penalty / self._hot, chains.energy.penalty, chains.energy.strict_penalty)
        chains.penalty = self._penalties.get(kind, float(first_penalty))

        is_probe = length == pace.first_length and not kind.from_best
        cold = chains.frozen if is_probe else self._hot * pace.span
        betas = np.geomspace(self._hot / kind.heat, cold, pace.stages + 1)
        longest = pace.stretch * length
        fits = not is_probe and self._uses("fitting") and self._last_length < self._fitting_length(0) < longest
        self._last_length = length
        forgetful: list[bool] = []
        for stage in range(pace.stages):
            if fits:
                length = round(np.clip(self._fitting_length(stage), 1, longest))
            was_stuck = not forgetful[-1] if forgetful else kind.from_best
            parts = int(np.clip(length // self._sampler.size.steps, 1, pace.resamplings)) if was_stuck else 1
            ladder = np.geomspace(betas[stage], betas[stage + 1], parts + 1)
            forgetful.append((yield from self._stage(kind, ladder, length // parts, is_probe)))
            if length > pace.glance_from and stage % GLANCE_EVERY == 1:
                yield from self._quench(betas[stage + 1], GLANCE, is_record=True)

        count = int(np.clip(length * pace.stages // STEPS_PER_HARVEST, 1, pace.most_harvested))
        is_record = kind.heat > 1 if kind.from_best else fits or length > 1
        steps = max(pace.quench.stages * length, 2)
        chains.penalty *= yield from self._quench(cold, steps, count, is_record, pace.quench.resamples)
        self._penalties[kind] = chains.penalty
        if kind.from_best:
            self._judge_return(kind, shares, before)
        else:
            self._follow_freezing(betas, forgetful, is_probe)

    def _fitting_length(self, stage: int) -> float:
        return self._sampler.rate.room() / (self._pace.stages - stage + self._pace.tail)

    def _stage(self, kind: Round, betas: Array, steps: int, is_probe: bool) -> Generator[None, None, bool]:
        """Cool from each beta to the next. Returns whether the chains forget their past; if not, they are resampled."""
        chains = self._chains
        before = chains.bits
        forgets = None
        for first, last in pairwise(betas):
            yield from self._sampler.advance(first, steps, ANNEAL_SEGMENT, last / first)
            if forgets is None:
                forgets = chains.has_forgotten(before)
            if kind.feasible_share:
                factor = self._penalty_factor(DISPATCH_FACTORS, np.mean(chains.broken < FEASIBLE) < kind.feasible_share)
                chains.penalty = min(chains.penalty * factor, chains.energy.strict_penalty)
            if not (is_probe or forgets) and self._uses("resampling"):
                chains.resample(last - first, self._pace.fewest_parents)
        return bool(forgets)

    def _penalty_factor(self, factors: tuple[float, float, float], is_too_low: bool | np.bool_) -> float:
        leap, rise, fall = factors
        if self._chains.broken.min() > FEASIBLE:
            return leap
        return rise if is_too_low else fall

    def _quench(
        self, beta: float, steps: int, count: int = 1, is_record: bool = False, resamples: bool = False
    ) -> Generator[None, None, float]:
        """Cool a copy of the chains to a standstill under a higher penalty, and harvest `count` of them.

        Returns the factor by which the penalty should change.
        """
        chains = self._chains
        quench = self._pace.quench
        bits, energies, penalty = chains.bits, chains.energies, chains.penalty
        chains.penalty = min(penalty * quench.penalty, chains.energy.strict_penalty)
        coldest = max(chains.frozen, beta * quench.end)
        parts = steps if resamples else 1
        for first, last in pairwise(np.geomspace(beta * quench.start, coldest, parts + 1)):
            yield from self._sampler.advance(first, steps // parts, 1, last / first)
            if resamples:
                chains.resample(last - first, self._pace.fewest_parents)
        earlier = np.inf
        while FEASIBLE < chains.broken.min() < earlier / 2:  # one repair can break another clause
            earlier = chains.broken.min()
            yield from self._sampler.advance(coldest, MENDING_STEPS, MENDING_STEPS)
        yield from self._sampler.harvest(count, is_record)
        repairs_cost = np.median(chains.energies - (1 + NEGLIGIBLE) * energies) > 0
        chains.bits, chains.energies, chains.penalty = bits, energies, penalty
        return self._penalty_factor(ROUND_FACTORS, repairs_cost)

    def _follow_freezing(self, betas: Array, forgetful: list[bool], is_probe: bool) -> None:
        """Correct the range after a round from random states."""
        if is_probe:  # very hot chains flip almost every variable in every step, and so seem not to move
            stuck = len(forgetful) - forgetful[::-1].index(True) if any(forgetful) else 0
        else:
            stuck = forgetful.index(False) if not all(forgetful) else len(forgetful) // 2
        margin = WIDE_HOT_MARGIN if stuck < EARLY_STAGES else HOT_MARGIN
        self._hot = min(betas[stuck] / margin, self._chains.frozen * self._pace.span)

    def _judge_return(self, kind: Round, shares: dict[Round, float], before: int) -> None:
        """Correct the range and the kind's prior after a round from a model that cost `before`."""
        end = min(self._sampler.harvested())
        self._bandit.record(kind, shares, 1, max(before - end, 0) / (before + 1))
        self._priors[kind] = max(((self._sampler.pool.cost + 1) / (end + 1)) ** SHARPNESS, LEAST_PRIOR)
        if end == before:
            self._hot = max(self._hot / WARMER, HOTTEST)
        elif end > before and kind.heat == 1:
            self._hot /= COLDER

    def _temper(self, steps: int) -> Iterator[None]:
        chains = self._chains
        if self._tempered is not None:
            chains.bits = self._tempered
        if (best := self._sampler.incumbent()) is not None:
            chains.put(np.arange(RUNGS - 1, chains.count, RUNGS), best)
        for _ in range(LADDER_UPDATES):
            ladder = self._hot * self._pace.span**self._places
            chances = yield from self._sampler.advance(ladder, steps // LADDER_UPDATES, EXCHANGE_SEGMENT, exchange=True)
            self._places = even_ladder(self._places, np.mean(chances, 0))
            self._acceptance = float(np.mean(chances))
            yield from self._quench(self._hot * self._pace.span, GLANCE, count=2)
        self._tempered = chains.bits

    def _drift(self, pool: Gathering) -> Iterator[None]:
        """Chains that never meet start from the alternatives, as hot as they can be and still come back."""
        chains = self._chains
        drift = self._pace.drift
        beta = chains.frozen / drift.heat
        while True:
            chains.start(np.array([self._sampler.reduction.project(member.model) for member in pool.spread.members]))
            yield from self._sampler.advance(beta, drift.steps, ANNEAL_SEGMENT, DRIFT_COOLING)
            chains.penalty *= yield from self._quench(DRIFT_COOLING * beta, drift.quench_steps, chains.count)
            returned = sum(cost <= pool.limit for cost in self._sampler.harvested())
            beta *= DRIFT_CHANGE if returned < drift.returning * chains.count else 1 / DRIFT_CHANGE
            beta = float(np.clip(beta, HOTTEST, chains.frozen))
