"""Temperatures that need no user: annealing in rounds of growing length, and parallel tempering.

The range of beta starts wide and is measured again in every round. Its hot end is where the chains
stop forgetting their past within a stage; any hotter is wasted, and a longer round can start colder.
"""

from collections.abc import Callable, Generator, Iterator
from itertools import pairwise
from typing import Any, NamedTuple, Protocol

import numpy as np

from rbmsat._problem.formula import Array
from rbmsat._rbm.samplers.ensemble import Ensemble
from rbmsat._rbm.samplers.plan import RUNGS, Report

STAGES = 24  # of a round; the population is resampled between them
FIRST_STAGE = 4  # steps; the first round only finds the range
# From this many literals on, steps are so slow that a round has few stages, and the first round one step in each.
HUGE, HUGE_STAGES = 1_000_000, 12
FEWEST_PARENTS = 8  # that resampling must leave, as the effective sample size counts them
GROWTH = 2  # at any moment, the longest finished round has had a quarter to a half of the time
FORGETFUL = 0.8  # see `Operations.forgetting`: above this, the chains are in equilibrium
FROZEN = 14  # beta times the lightest weight, at which nothing moves uphill any more
ANNEAL_SEGMENT, EXCHANGE_SEGMENT = 16, 8  # steps between changes of beta, and between exchanges
NEGLIGIBLE = 5e-4  # of the energy: repairs that cost less do not raise the penalty
STEPS_PER_HARVEST = 12  # a round offers at most one chain for as many steps: crossover costs about three
GLANCE = 16  # steps of a quench that only shows where the chains stand
TEMPERING_SHARE = (0.1, 0.7)  # of a round's length: the more often exchanges succeed, the more
LADDER_UPDATES = 4  # in each period of tempering
GLANCE_STAGE, GLANCE_EVERY = 6 * GLANCE, 3  # stages of more steps than the first get a glance, once in so many
LEAST_REJECTION = 0.01  # added to each gap's, so that no two rungs coincide
FIRST_HOT = 0.5  # beta times the largest typical gain, at the start of the first round: every variable still moves
HOT_MARGIN, WIDE_HOT_MARGIN = 1.1, 1.4  # the next round starts this much hotter than where the chains stuck
EARLY_STAGES = 2  # chains that stuck within these may have been stuck from the start, so they get the wide margin
QUENCH_PENALTY, QUENCH_COOLING = 2, 3  # a quench's factor on the penalty, and its least factor on beta
MENDING_STEPS = 2  # of each further try, while a quench keeps halving what is broken
FEASIBLE = 0.5  # `broken` is below this exactly when every hard clause holds
# Factors on the penalty after a round: no chain became feasible, repairs raised the cost, or they were free.
PENALTY_LEAP, PENALTY_RISE, PENALTY_FALL = 4, 1.15, 0.95
# A round that looks for alternatives: its steps, its factor on beta, and the factor between two rounds' starts.
DRIFT_STEPS, DRIFT_COOLING, DRIFT_CHANGE = 600, 3, 1.4
DRIFT_START = 30  # the first round is so many times warmer than frozen


class Pace(NamedTuple):
    """How a round of annealing spends its time."""

    span: float = 2.5  # cold over hot
    resamplings: int = 1  # in a stage, at most
    # The last round before a time limit is stretched or shortened to end in time, if it then beats the one before.
    stretch: float = 3  # times its length, at most: more room holds this round, tempering and a longer round
    tail: float = 4  # stages' worth of time kept for its quench and harvest


FEW_CHAINS = Pace()
BLOCK = Pace(span=4)  # block Gibbs leaves equilibrium earlier and gains for longer
# Thousands of chains go on gaining by selection where each alone is frozen. Frequent resampling judges them by their
# mean energy, and not by one moment's.
CROWD = Pace(span=3.8, resamplings=16, tail=2)


class Runner(Protocol):
    """What a schedule needs of the search around it."""

    def advance(
        self, ladder: Array | float, steps: int, segment: int, cooling: float = 1, exchange: bool = False
    ) -> Iterator[Report]:
        """Take steps, in dispatches of a suitable length. Beta changes by the factor `cooling` in all."""

    def harvest(self, count: int, fresh: bool) -> Iterator[None]:
        """Up to `count` chains, the best first, have ended a search.

        A fresh one began at random states, and was long enough to judge the sampler by.
        """

    def dispatch_steps(self) -> int:
        """Those that are worth a dispatch."""

    def room(self) -> float:
        """The steps that are likely to fit before the time limit."""

    def incumbent(self) -> Array | None:
        """The best model of any engine."""

    def uses(self, technique: str) -> bool: ...


def even_ladder(places: Array, acceptance: Array) -> Array:
    """Move rungs halfway to where every gap rejects exchanges equally often (Syed et al., 2022)."""
    barrier = np.concatenate([[0], np.cumsum(1 + LEAST_REJECTION - acceptance)])
    even: Array = np.interp(np.linspace(0, barrier[-1], len(places)), barrier, places)
    moved: Array = (places + even) / 2
    return moved


class Schedule:
    def __init__(self, ensemble: Ensemble, runner: Runner, pace: Pace, coldest_gate: float | None = None) -> None:
        self._ensemble, self._runner, self._pace = ensemble, runner, pace
        energy, formula = ensemble.energy, ensemble.energy.formula
        weights = np.where(formula.hard, energy.penalty, 1) * energy.weights
        # The typical size of each variable's gain. Heavy variables freeze first, and matter most.
        importance = np.sqrt(formula.support(weights**2).reshape(-1, 2).sum(1))
        self._importance = ensemble.operations.place((importance / importance.max()).astype(np.float32))
        self._stages, self._first_stage = (HUGE_STAGES, 1) if len(formula.literals) > HUGE else (STAGES, FIRST_STAGE)
        self._hot = FIRST_HOT / importance.max()
        self._cold = self._frozen = (coldest_gate or FROZEN) / weights.min()
        self._places = np.linspace(0, 1, RUNGS)  # of the rungs, from hot to cold in log beta
        self._tempered: Any = None  # the bits, kept between periods
        self._acceptance = 0.0
        self._last_length = 0  # of a stage, in the latest round

    def run(self, phase: float = 0) -> Iterator[None]:
        """Schedules with different phases in [0, 1) end their rounds at different moments."""
        length, seeds = self._first_stage, self._ensemble.rng
        while True:
            # Tempering follows the other searches. With its own stream, a round does not depend on their luck.
            (self._ensemble.rng,) = seeds.spawn(1)
            if length == self._first_stage or self._runner.uses("rounds"):
                yield from self._anneal(length)
            if length * self._stages > FIRST_STAGE * STAGES and self._runner.uses("tempering"):
                yield from self._temper(round(length * self._stages * np.clip(self._acceptance**2, *TEMPERING_SHARE)))
            length = max(length * GROWTH, round(FIRST_STAGE * GROWTH ** (1 + phase)))

    def drift(self, states: Callable[[], Array], returned: Callable[[], int]) -> Iterator[None]:
        """Chains that never meet start from these states, as hot as most can be and still be `returned` as good."""
        ensemble, beta = self._ensemble, self._frozen / DRIFT_START
        while True:
            ensemble.put(np.arange(ensemble.count), states())
            for _ in self._runner.advance(beta, DRIFT_STEPS, ANNEAL_SEGMENT, DRIFT_COOLING):
                yield
            ensemble.penalty *= yield from self._quench(DRIFT_COOLING * beta, GLANCE, ensemble.count, False)
            beta = np.clip(
                beta * (DRIFT_CHANGE if 4 * returned() < ensemble.count else 1 / DRIFT_CHANGE), self._hot, self._frozen
            )

    def _quench(self, beta: float, steps: int, count: int, fresh: bool) -> Generator[None, None, float]:
        """Cool a copy of the chains to a standstill, under a penalty that mends broken hard clauses.

        Returns the factor by which the penalty should change. The best penalty is the lowest at which
        a broken clause gains nothing over its repair, as the chains then move freely through both.
        """
        ensemble = self._ensemble
        bits, energies, penalty = ensemble.bits, ensemble.energies, ensemble.penalty
        ensemble.penalty *= QUENCH_PENALTY
        broken = earlier = np.inf
        for report in self._runner.advance(beta, steps, 1, max(self._frozen / beta, QUENCH_COOLING)):
            broken = report.broken.min()
            yield
        while FEASIBLE < broken < earlier / 2:  # one repair can break another clause, and a short quench ends too soon
            earlier = broken
            for report in self._runner.advance(max(self._frozen, QUENCH_COOLING * beta), MENDING_STEPS, MENDING_STEPS):
                broken = report.broken.min()
                yield
        yield from self._runner.harvest(count, fresh)
        repairs_cost = np.median(ensemble.energies - (1 + NEGLIGIBLE) * energies) > 0
        ensemble.bits, ensemble.energies, ensemble.penalty = bits, energies, penalty
        return PENALTY_LEAP if broken > FEASIBLE else PENALTY_RISE if repairs_cost else PENALTY_FALL

    def _fitting_length(self, stage: int) -> float:
        return self._runner.room() / (self._stages - stage + self._pace.tail)

    def _stage(
        self, hot: float, cold: float, steps: int, probing: bool, was_stuck: bool
    ) -> Generator[None, None, bool]:
        """Returns whether the chains forget their past. Where they do not, they are resampled."""
        ensemble, runner, forgets = self._ensemble, self._runner, None
        parts = int(np.clip(steps // runner.dispatch_steps(), 1, self._pace.resamplings)) if was_stuck else 1
        before = ensemble.bits
        for first, last in pairwise(np.geomspace(hot, cold, parts + 1)):
            for _ in runner.advance(first, steps // parts, ANNEAL_SEGMENT, last / first):
                yield
            if forgets is None:
                forgets = float(ensemble.operations.forgetting(ensemble.bits, before, self._importance)) >= FORGETFUL
            if not (probing or forgets) and runner.uses("resampling"):
                # In a large formula one chain would replace all others, for a gain that crossover far exceeds.
                ensemble.resample(last - first, FEWEST_PARENTS)
        return bool(forgets)

    def _anneal(self, length: int) -> Iterator[None]:
        ensemble, runner, probing = self._ensemble, self._runner, length == self._first_stage
        ensemble.bits = ensemble.random_bits()
        betas = np.geomspace(self._hot, self._cold, self._stages + 1)
        forgetful: list[bool] = []
        longest = self._pace.stretch * length
        fits = not probing and runner.uses("fitting") and self._last_length < self._fitting_length(0) < longest
        self._last_length = length
        for stage in range(self._stages):
            if fits:
                length = round(np.clip(self._fitting_length(stage), 1, longest))
            was_stuck = bool(forgetful) and not forgetful[-1]
            forgetful.append((yield from self._stage(betas[stage], betas[stage + 1], length, probing, was_stuck)))
            if length > GLANCE_STAGE and stage % GLANCE_EVERY == 1:
                yield from self._quench(betas[stage + 1], GLANCE, 1, True)
        chains = max(length * self._stages // STEPS_PER_HARVEST, 1)
        ensemble.penalty *= yield from self._quench(self._cold, max(length, 2), chains, fits or length >= FIRST_STAGE)
        if probing:  # very hot chains flip almost every variable in every step, and so seem not to move
            stuck = self._stages - forgetful[::-1].index(True) if any(forgetful) else 0
        else:
            stuck = forgetful.index(False) if not all(forgetful) else self._stages // 2
        self._hot = min(
            betas[stuck] / (WIDE_HOT_MARGIN if stuck < EARLY_STAGES else HOT_MARGIN), self._frozen * self._pace.span
        )
        self._cold = self._hot * self._pace.span

    def _temper(self, steps: int) -> Iterator[None]:
        ensemble = self._ensemble
        if self._tempered is not None:
            ensemble.bits = self._tempered
        if (best := self._runner.incumbent()) is not None:
            ensemble.put(np.arange(RUNGS - 1, ensemble.count, RUNGS), best[None])
        for _ in range(LADDER_UPDATES):
            ladder, acceptances = self._hot * (self._cold / self._hot) ** self._places, []
            for report in self._runner.advance(ladder, steps // LADDER_UPDATES, EXCHANGE_SEGMENT, exchange=True):
                acceptances.append(report.acceptance)
                yield
            self._places = even_ladder(self._places, np.mean(acceptances, 0))
            self._acceptance = float(np.mean(acceptances))
            yield from self._quench(self._cold, GLANCE, 2, False)
        self._tempered = ensemble.bits
